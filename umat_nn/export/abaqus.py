"""The export to Abaqus/Standard and CalculiX: one fixed-form file with the subroutine UMAT."""

from dataclasses import replace
from pathlib import Path

from ..codegen.graph import TRUE, Node
from ..codegen.scheme import Status
from ..laws.equations import values_of
from ..laws.law import bounds_of
from ..material import Material, engine_of
from ..solvers.step import step_of
from .description import introduction, listing, paragraph, parameter_rows, plain
from .elements import DROT, family_of, turned_state
from .fortran import Fortran, comment, fixed, string
from .solver import BAD_PARAMETER, REJECTED, Solver

UMAT = """\
      SUBROUTINE UMAT(STRESS, STATEV, DDSDDE, SSE, SPD, SCD,
     &  RPL, DDSDDT, DRPLDE, DRPLDT,
     &  STRAN, DSTRAN, TIME, DTIME, TEMP, DTEMP, PREDEF, DPRED, CMNAME,
     &  NDI, NSHR, NTENS, NSTATV, PROPS, NPROPS, COORDS, DROT, PNEWDT,
     &  CELENT, DFGRD0, DFGRD1, NOEL, NPT, LAYER, KSPT, JSTEP, KINC)
      IMPLICIT NONE
      CHARACTER(80) CMNAME
      INTEGER NDI, NSHR, NTENS, NSTATV, NPROPS, NOEL, NPT, LAYER, KSPT,
     &  JSTEP(*), KINC
      DOUBLE PRECISION STRESS(NTENS), STATEV(NSTATV),
     &  DDSDDE(NTENS, NTENS), SSE, SPD, SCD, RPL, DDSDDT(NTENS),
     &  DRPLDE(NTENS), DRPLDT, STRAN(NTENS), DSTRAN(NTENS), TIME(2),
     &  DTIME, TEMP, DTEMP, PREDEF(*), DPRED(*), PROPS(NPROPS),
     &  COORDS(3), DROT(3, 3), PNEWDT, CELENT, DFGRD0(3, 3),
     &  DFGRD1(3, 3)

C     The law has NP parameters, NS state variables and NC components.
C     The host's component I is the law's ORDER(I).
      INTEGER, PARAMETER :: NP = {parameters}, NS = {state}, NC = {size}
      INTEGER, PARAMETER :: ORDER(NC) = (/ {order} /)
      INTEGER, EXTERNAL :: NN_CHECK, NN_UPDATE, NN_ELASTIC
      INTEGER STATUS, I
      DOUBLE PRECISION BEFORE(NC), STRAIN(NC), OLD(NS), SIGMA(NC),
     &  STATE(NS), TANGENT(NC, NC), ENERGY(1), REST(1), LOST(1)

{guards}
      BEFORE = 0.0D0
      STRAIN = 0.0D0
      BEFORE(ORDER(:NTENS)) = STRAN
      STRAIN(ORDER(:NTENS)) = STRAN + DSTRAN
      OLD = STATEV(:NS)
{rotation}
C     The stress follows from the total strain, so an initial stress
C     would vanish without a word.
      IF (MAXVAL(ABS(BEFORE)) + MAXVAL(ABS(OLD)) <= 0.0D0) THEN
        IF (NN_ELASTIC(PROPS, BEFORE, OLD, SIGMA, STATE, TANGENT,
     &    ENERGY) == {done} .AND. MAXVAL(ABS(STRESS)) > 0.0D0) THEN
          IF (MAXVAL(ABS(STRESS - SIGMA(ORDER(:NTENS))))
     &      > 1.0D-9 * MAXVAL(ABS(TANGENT))) CALL NN_STOP(CMNAME,
     &      NOEL, NPT, 'an initial stress is not supported')
        END IF
      END IF

      STATUS = NN_UPDATE(PROPS, STRAIN, OLD, SIGMA, STATE, TANGENT,
     &  ENERGY, LOST)
      IF (STATUS == {bad_input} .AND. ALL(ABS(STRAIN) <= HUGE(STRAIN)))
     &  CALL NN_STOP(CMNAME, NOEL, NPT,
     &  'STATEV is not finite, or outside the bounds of the law')
      IF (STATUS == {rejected}) CALL NN_STOP(CMNAME, NOEL, NPT,
     &  'the network missed its tolerance, and on_miss is "raise"')
      IF (STATUS <= {missed}) THEN
        STRESS = SIGMA(ORDER(:NTENS))
        STATEV(:NS) = STATE
        IF (STATUS == {missed}) STATEV(NS + 1) = STATEV(NS + 1) + 1.0D0
        CALL NN_REST(PROPS, REST)
        SSE = ENERGY(1) - REST(1)
        SPD = SPD + LOST(1)
      ELSE
        PNEWDT = 0.25D0
      END IF

C     With no increment, round-off would choose between the elastic and
C     the plastic tangent, and the plastic one overshoots at a reversal.
      IF (STATUS > {missed} .OR. ALL(ABS(DSTRAN) <= 0.0D0)) THEN
        IF (NN_ELASTIC(PROPS, BEFORE, OLD, SIGMA, STATE, TANGENT,
     &    ENERGY) /= {done}) TANGENT = 0.0D0
      END IF
C     The routines below store the tangent row by row.
      DO I = 1, NTENS
        DDSDDE(I, :) = TANGENT(ORDER(:NTENS), ORDER(I))
      END DO
      END

C     End the analysis with a message.
      SUBROUTINE NN_STOP(CMNAME, NOEL, NPT, WHY)
      IMPLICIT NONE
      CHARACTER(*) CMNAME, WHY
      INTEGER NOEL, NPT
      WRITE (*, '(3A, I0, A, I0, 2A)') 'UMAT error in material ',
     &  TRIM(CMNAME), ', element ', NOEL, ', point ', NPT, ': ', WHY
      STOP 1
      END
"""

TURNED = """\
C     The host has turned STRAN already. Some leave DROT at zero.
      IF (MAXVAL(ABS(DROT)) > 0.0D0) CALL NN_TURN(STATEV, DROT, OLD)
"""
UNTURNED = """\
      IF (ABS(DROT(1, 2)) + ABS(DROT(1, 3)) + ABS(DROT(2, 3)) > 1.0D-10)
     &  CALL NN_STOP(CMNAME, NOEL, NPT,
     &  'this law cannot be turned by DROT: give the section an ' //
     &  '*ORIENTATION, whose axes turn with the material')
"""


def abaqus_files(material: Material, path: Path) -> dict[Path, str]:
    """The one file: its description, UMAT, and the routines that it calls."""
    equations, solver = engine_of(material).equations, Solver(material, Fortran)
    family, order = family_of(material.law)
    turned = turned_state(material.law) if family.spatial else None
    step = step_of(equations)
    stress = equations.stress(equations.old)
    frozen = step.results(equations.old, stress, [{} for _ in order], Status.DONE, Status.FAILED)
    elastic = replace(step.scheme([], frozen), valid=TRUE, active=TRUE)
    rest = solver.at_rest(equations.energy(equations.old))
    routines = [
        *reversed(solver.routines()),
        solver.scheme("elastic", "The results with the state frozen.", elastic),
        _formula(solver, "rest", "The free energy at zero strain and state.", ["params"], [rest]),
    ]
    rotation = "" if not family.spatial else TURNED if turned else UNTURNED
    if turned:
        routines.append(_formula(solver, "turn", "The state after the rotation DROT.", ["old", "drot"], turned))
    umat = UMAT.format(
        parameters=len(equations.parameters),
        state=len(equations.old),
        size=len(order),
        order=", ".join(str(i + 1) for i in order),
        guards=_guards(material),
        rotation=rotation,
        rejected=REJECTED,
        **{status.name.lower(): status.value for status in Status},
    )
    return {path: "\n".join([comment(_description(material)), umat, *routines])}


def _formula(solver: Solver, name: str, purpose: str, reads: list[str], values: list[Node]) -> str:
    routine = solver.begin(name, purpose, reads, ["values"], values)
    if "drot" in reads:
        routine.load("drot", DROT)
    routine.store("values", values)
    return routine.source()


def _guards(material: Material) -> str:
    """The statements that stop at a mistake in the input deck."""
    law, (family, _) = engine_of(material).equations.definition, family_of(material.law)
    name, count = plain(law.name), len(law.parameters)
    fits = " .OR. ".join(f"NDI == {ndi} .AND. NSHR == {nshr}" for ndi, nshr in family.sizes)
    sizes = " or ".join(f"NTENS = {ndi + nshr} with NDI = {ndi}" for ndi, nshr in family.sizes)
    deck = {
        f"NTENS /= NDI + NSHR .OR. .NOT. ({fits})": f"{name} is for {family.name}: {sizes}",
        "NPROPS < NP": f"too few PROPS: {name} needs *USER MATERIAL, CONSTANTS={count}",
        "NSTATV < NS + 1": f"too few STATEV: {name} needs *DEPVAR {len(law.state) + 1}",
    }
    values = {
        f"I == {i}": f"PROPS({i}), {plain(parameter)}, must be {bounds_of(law.cls, parameter)}"
        for i, parameter in enumerate(law.parameter_names, 1)
    } | {"I > NP": f"with these PROPS, {name} would yield at rest"}

    def stops(guards: dict[str, str]) -> str:
        return "".join(fixed(f"IF ({c}) CALL NN_STOP(CMNAME, NOEL, NPT, {string(why)})") for c, why in guards.items())

    return stops(deck) + fixed("I = NN_CHECK(PROPS)") + stops(values)


def _description(material: Material) -> list[str]:
    law, (family, _) = engine_of(material).equations.definition, family_of(material.law)
    # CalculiX reads no more than 20 characters of a number.
    values = [repr(x) if len(repr(x)) <= 20 else f"{x:.12e}" for x in values_of(material.law).tolist()]
    symmetric = len(law.strain) == 1 or (law.potential == law.yield_function and not law.potential.has(*law.state))
    statuses = ", ".join(f"{status.value} {status.name.lower().replace('_', ' ')}" for status in Status)
    return [
        *introduction(material),
        *paragraph(f"For {family.name}, with the components {' '.join(family.components)}. In the input deck:"),
        f"*USER MATERIAL, CONSTANTS={len(values)}" + ("" if symmetric else ", UNSYMM"),
        *(", ".join(values[start : start + 8]) for start in range(0, len(values), 8)),
        "*DEPVAR",
        str(len(law.state) + 1),
        "",
        *listing("PROPS({})", parameter_rows(material), 1),
        "",
        *listing("STATEV({})", [*map(plain, law.state_names), "the number of increments that the network missed"], 1),
        "",
        *paragraph(
            "Shear strains are engineering strains. SSE is the free energy, which includes what hardening stores, "
            "and SPD the dissipated energy. A point without an answer cuts the increment through PNEWDT."
        ),
        *paragraph(f"The routines give a status: {statuses}, {BAD_PARAMETER} bad parameter, {REJECTED} rejected.")[:-1],
    ]
