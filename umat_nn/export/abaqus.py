"""The export to Abaqus/Standard and CalculiX: one fixed-form file with the subroutine UMAT."""

import re
from collections.abc import Mapping
from itertools import product
from pathlib import Path

from ..codegen.graphs.graph import variables
from ..codegen.scheme import Scheme, Status
from ..laws.derive.equations import values_of
from ..material import Material, engine_of
from ..material.planning import solid_law
from .deck import CALCULIX_MOST, file_header, material_header
from .description import filled, plain
from .elements import DROT, Layout, family_of, is_isotropic, turned_state, turned_strain
from .fortran import Fortran, comment, data, fixed, string
from .rules import parameter_rules
from .solver import Solver
from .status import MEANINGS, Refusal

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
ARGUMENTS = (
    "STRESS, STATEV, DDSDDE, SSE, SPD, STRAN, DSTRAN, TIME, DTIME, TEMP, DTEMP, CMNAME, NDI, NSHR, NTENS, NSTATV, "
    "PROPS, NPROPS, DROT, CELENT, NOEL, NPT, JSTEP, CALCULIX, LINEAR, TURNS, FAILED"
)
BAD_INPUTS = {
    "state": "STATEV is not finite, or outside the bounds of the law",
    "dt": "DTIME is negative or not finite",
    "temperature": "TEMP + DTEMP is not finite",
    "length": "CELENT is not positive",
}
# Each condition of a law: at the end of an increment, and where an analysis starts.
CONDITIONS = {
    "dt": ("DTIME", "0.0D0"),
    "temperature": ("TEMP + DTEMP", "TEMP"),
    "length": ("CELENT", "CELENT"),
}
LABELS = {3: "SHEET_", 1: "BAR_"}  # of the routines for so many of a law's components
UNTURNED = "this law cannot be turned by DROT: give the section an *ORIENTATION, whose axes turn with the material"
STEADY_STATE = 90  # from here on, Abaqus' keys of perturbation procedures are those of vibration


def abaqus_files(materials: Material | Mapping[str, Material], path: Path) -> dict[Path, str]:
    """The one file: how to use each material, UMAT, and each material's routines.

    A single material serves under any name. Those of a mapping are chosen by theirs.
    """
    named = {"": materials} if isinstance(materials, Material) else _by_deck_name(materials)
    layouts = {name: Layout(material) for name, material in named.items()}
    prefixes = {name: f"NN{number}_" for number, name in enumerate(named, 1)}
    header = file_header()
    for name, layout in layouts.items():
        header += material_header(layout, name)
    parts = [comment(header), filled("umat.f", calls=_calls(prefixes), calculix_most=CALCULIX_MOST)]
    for name, layout in layouts.items():
        parts += _material(layout, prefixes[name])
    return {path: "\n".join(parts)}


def _by_deck_name(materials: Mapping[str, Material]) -> dict[str, Material]:
    """The materials by their names in capitals, as both solvers pass them."""
    named = {}
    for name, material in materials.items():
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot name a material: use up to 40 letters, digits, _ and -, a letter first"
            )
        if name.upper() in named:
            raise ValueError(f"two materials have the name {name.upper()}: a deck ignores the case")
        named[name.upper()] = material
    return named


def _calls(prefixes: dict[str, str]) -> str:
    """The statements that hand a point to its material."""
    calls = {name: f"CALL {prefix}MATERIAL({ARGUMENTS})" for name, prefix in prefixes.items()}
    if "" in calls:
        return fixed(calls[""])
    names = sorted(calls, key=len, reverse=True)  # STEEL_HOT must be tried before STEEL
    unknown = f"no exported material has this name. They are {', '.join(calls)}"
    return _choice({f"NN_NAMED(CMNAME, '{name}')": calls[name] for name in names}, unknown)


def _material(layout: Layout, prefix: str) -> list[str]:
    """The source of one material's ``MATERIAL``, and of all that it calls."""
    material = layout.forms[0]
    written: dict[str, list[Scheme]] = {}
    calls, served, routines = {}, [], []
    for form in layout.forms:
        label = "" if form is material else LABELS[len(form.law.components)]
        solver, (family, _) = Solver(form, Fortran, prefix, label, written), family_of(form.law)
        fits = " .OR. ".join(f"NDI == {ndi} .AND. NSHR == {nshr}" for ndi, nshr in family.sizes)
        arguments = ARGUMENTS.replace("PROPS, NPROPS", "PARAMS, NP")
        calls[f"NTENS == NDI + NSHR .AND. ({fits})"] = f"CALL {prefix}{label}POINT({arguments})"
        sizes = " or ".join(f"NTENS = {ndi + nshr} with NDI = {ndi}" for ndi, nshr in family.sizes)
        served.append(f"for {family.name}: {sizes}")
        routines += _point(layout, form, solver)

    values, room = values_of(layout.law).tolist(), layout.last - layout.misses
    cramped = (
        f"an initial stress or state needs *DEPVAR {layout.last}, with the last {room} left at zero. "
        "So does an element with fewer components than the law"
    )
    head = filled(
        "material.f",
        prefix=prefix,
        head=_head(f"RECURSIVE SUBROUTINE {prefix}MATERIAL"),
        count=len(values),
        exported=fixed(*data("EXPORTED", values)),
        guards=_stops(_deck_mistakes(layout)),
        calls=_choice(calls, f"{plain(engine_of(material).name)} is {'; and '.join(served)}"),
        refusals=_stops(_refusals(material)),
        cramped=fixed(_stop(cramped)),
    )
    return [head, *routines]


def _point(layout: Layout, form: Material, solver: Solver) -> list[str]:
    """``POINT`` for one form of the material, and the routines that it is the first to call."""
    family, order = family_of(form.law)
    label = solver.prefix + solver.label
    routines, rotation = [*solver.routines(), *solver.host_routines()], []
    if family.spatial and is_isotropic(solid_law(form.law)):
        routines.append(_turning(solver))
        rotation = [f"IF (TURNS) CALL {label}TURN(DROT, OFFSET, OLD)"]
    elif family.spatial:
        angle = "ABS(DROT(1, 2)) + ABS(DROT(1, 3)) + ABS(DROT(2, 3))"
        rotation = [f"IF (TURNS .AND. {angle} > 1.0D-10) {_stop(UNTURNED)}"]
    columns = layout.state_columns(form)
    state, offset = _statev(columns), _statev(layout.strain_columns(form)[: len(order)])
    sizes = [
        f"NS = {len(columns)}, NC = {len(order)}, LAST_OF_STATE = {max(columns, default=0)}",
        f"MISSES = {layout.misses}, MARK = {layout.mark}, LAST = {layout.last}",
        f"ORDER(NC) = (/ {', '.join(str(i + 1) for i in order)} /)",
    ]
    point = filled(
        "point.f",
        prefix=solver.prefix,
        label=label,
        head=_head(f"SUBROUTINE {label}POINT"),
        sizes=fixed(*(f"INTEGER, PARAMETER :: {each}" for each in sizes)),
        now=_conditions(form, 0),
        at_start=_conditions(form, 1),
        load_state=fixed(f"OLD = {state}"),
        load_offset=fixed(f"  OFFSET = {offset}"),
        store_state=fixed(f"  {state} = STATE"),
        store_offset=fixed(f"  IF (ROOM) {offset} = OFFSET"),
        tangent="\n".join(_tangent(order[: sum(size)]) for size in family.sizes),
        rotation=fixed(*rotation),
        done=Status.DONE,
        missed=Status.MISSED,
    )
    return [point, *reversed(routines)]


def _statev(columns: list[int]) -> str:
    """As a section where that is possible, which is quicker than a list."""
    first = min(columns, default=1)
    if columns == list(range(first, first + len(columns))):
        return f"STATEV({first}:{first + len(columns) - 1})"
    return f"STATEV((/ {', '.join(map(str, columns))} /))"


def _tangent(order: list[int]) -> str:
    entries = enumerate(product(order, repeat=2), 1)
    copies = [f"  COLUMNS({k}) = TANGENT({j + 1}, {i + 1})" for k, (j, i) in entries]
    return fixed(f"IF (NTENS == {len(order)}) THEN", *copies, "END IF")


def _head(subroutine: str) -> str:
    return fixed(f"{subroutine}({ARGUMENTS})") + "\n" + filled("arguments.f").rstrip()


def _conditions(material: Material, column: int) -> str:
    needs = enumerate(engine_of(material).needs, 1)
    return fixed("NOW = 0.0D0", *(f"NOW({i}) = {CONDITIONS[need][column]}" for i, need in needs))


def _turning(solver: Solver) -> str:
    """The strains that a sheet finds need no turning: a step only starts its search from them."""
    law, equations = solver.engine.law, solver.equations
    old = variables("old", solver.engine.state_size)
    strain, state = turned_strain(law, equations.strain), turned_state(solid_law(law), old)
    if len(old) > (own := len(equations.old)):  # sub-steps keep the last strain there
        last = slice(own, own + len(strain))
        state[last] = turned_strain(law, old[last])
    purpose = "Turns a strain and a state by DROT, in place."
    reads = {"drot": DROT, "strain": equations.strain, "old": old}
    return solver.formula(f"{solver.label}turn", purpose, reads, {"strain": strain, "old": state})


def _deck_mistakes(layout: Layout) -> dict[str, str]:
    """Conditions on UMAT's arguments, each with its message."""
    engine = engine_of(layout.forms[0])
    name, count = plain(engine.name), len(engine.equations.parameters)
    constants = f"PROPS: {name} needs *USER MATERIAL, CONSTANTS={count}"
    mistakes = {
        "NPROPS > 0 .AND. NPROPS < NP": f"too few {constants}",
        "NPROPS > NP": f"too many {constants}",
        f"NSTATV < {layout.misses}": f"too few STATEV: {name} needs *DEPVAR {layout.last}",
    }
    if "length" in engine.needs:
        mistakes["CALCULIX"] = f"{name} needs an element length, and CalculiX gives no CELENT"
    if engine.equations.definition.rates:
        mistakes[f"LINEAR .AND. JSTEP(2) >= {STEADY_STATE}"] = (
            f"{name} relaxes in time, and the UMAT has no moduli in the frequency domain: use *DYNAMIC"
        )
    return mistakes


def _refusals(material: Material) -> dict[str, str]:
    """The same for a ``STATUS``, and for the number ``I`` that the check of the parameters gives."""
    engine = engine_of(material)
    rules = enumerate(parameter_rules(engine.equations), 1)
    causes = "; or ".join(BAD_INPUTS[each] for each in ("state", *engine.needs))
    refusals = {f"I == {number}": rule.words for number, rule in rules}
    refusals[f"STATUS == {Status.BAD_INPUT}"] = causes
    return refusals | {f"STATUS == {status}": MEANINGS[status] for status in Refusal}


def _choice(statements: dict[str, str], otherwise: str) -> str:
    """The first statement whose condition holds, or else a stop."""
    lines: list[str] = []
    for condition, statement in statements.items():
        lines += [f"{'ELSE IF' if lines else 'IF'} ({condition}) THEN", f"  {statement}"]
    return fixed(*lines, "ELSE", f"  {_stop(otherwise)}", "END IF")


def _stop(why: str) -> str:
    return f"CALL NN_STOP(CMNAME, NOEL, NPT, {string(why)})"


def _stops(messages: dict[str, str]) -> str:
    return fixed(*(f"IF ({condition}) {_stop(why)}" for condition, why in messages.items()))
