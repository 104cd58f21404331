"""From a step to its system, and from its unknowns to what a scheme answers: stress, state,
tangent, energy and status.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from ..codegen.graphs.calculus import derivative
from ..codegen.graphs.graph import (
    TRUE,
    ZERO,
    Node,
    Value,
    every,
    finite,
    lift,
    maximum,
    select,
    some,
    unsigned,
    variable,
)
from ..codegen.scheme import (
    CORRECTIONS,
    STEP_ERROR,
    TOLERANCE,
    Answer,
    Assign,
    Scheme,
    Statement,
    Status,
)
from ..laws.derive.energy import DT
from ..laws.derive.equations import Equations
from ..laws.derive.step import Step
from . import centre, check
from .newton import COUNT
from .system import System, Values


@cache
def system_of(step: Step) -> System:
    """Where a step is not radial, all its derivatives share one evaluation of the curvature."""
    missing = centre.shortfall(step)
    constraints = {u: excess - missing.get(u, ZERO) for u, excess in step.constraints.items()}
    forces = step.equations.forces(step.state) if step.unknowns else []
    dependent = len(constraints) if len(constraints) > 1 else 0
    return System(step.flow_rules, constraints, list(map(unsigned, forces)), dependent=dependent)


def consistent_rates(step: Step) -> list[Values]:
    """For each column of the tangent, the unknowns' derivatives that keep the equations satisfied."""
    return [system_of(step).rates(seeds) for seeds in step.seeds()]


def solution(step: Step, done: Node) -> Answer:
    """Return mapping's answer, at unknowns that solve the equations if ``done``.

    Even a start that is already right counts as an iteration.
    """
    sound = select(check.creates_energy(step), Status.NEGATIVE_DISSIPATION, Status.DONE)
    status = select(done & check.admissible(step), sound, Status.FAILED)
    found = answer(step, consistent_rates(step), status, Status.FAILED)
    return centre.extended(step, system_of(step), replace(found, iterations=maximum(COUNT, 1)))


def answer(
    step: Step, rates: Sequence[Values], status: Node, bad: Status, is_consistent: bool = True
) -> Answer:
    """The results at the unknowns, given their derivatives by each strain component."""
    stress, columns = step.stress_and_tangent(rates, is_consistent)
    found = _complete(step.equations, step.state, stress, columns, status, bad)
    return replace(found, state=check.settled_state(step))


def elastic(equations: Equations) -> Answer:
    """The results of the trial, in which the state stays as it is."""
    return at_state(equations, equations.old, Status.DONE)


def at_state(
    equations: Equations,
    z: list[Node],
    status: Value,
    bad: Status = Status.FAILED,
    stress: Sequence[Node] = (),
    rates: Sequence[Values] = (),
) -> Answer:
    """The results for a given state, which stays as the strain changes unless it has ``rates``."""
    stress = list(stress) or equations.stress(z)
    rows = [*stress, *z] if equations.tracks_state else stress
    seeds = zip(equations.seeds, rates or [{}] * len(stress), strict=True)
    columns = [derivative(rows, own | more) for own, more in seeds]
    return _complete(equations, z, stress, columns, status, bad)


def _complete(
    equations: Equations,
    z: list[Node],
    stress: list[Node],
    columns: list[list[Node]],
    status: Value,
    bad: Status,
) -> Answer:
    """The status is ``bad`` where a result is not finite."""
    energy = equations.energy(z)
    sound = finite([energy, *stress, *(column[i] for i, column in enumerate(columns))])
    tangent = [entry for row in zip(*columns, strict=True) for entry in row]
    return Answer(stress, z, tangent, energy, select(sound, status, bad))


def yields(equations: Equations) -> Node:
    """Whether the state may change: as a rule, where the trial lies beyond a surface.

    In no time at all, it must do so even at an infinite rate.
    """
    if equations.definition.rates or equations.definition.free:
        return TRUE
    beyond = []
    for mechanism in equations.mechanisms:
        is_beyond = mechanism.overstress > 0
        if DT in equations.conditions:
            is_beyond &= (DT > 0) | (mechanism.excess(equations.old, lift(math.inf)) > 0)
        beyond.append(is_beyond)
    return some(beyond)


def is_defined(excesses: Iterable[Node]) -> Node:
    return every((excess <= 0) | (excess > 0) for excess in excesses)


def scheme(equations: Equations, steps: list[Statement], found: Answer) -> Scheme:
    """The scheme that runs ``steps`` where the trial state yields."""
    is_number = is_defined(mechanism.overstress for mechanism in equations.mechanisms)
    seeds = equations.seeds if equations.tracks_state else []
    return Scheme(
        constants=[*equations.parameters, TOLERANCE, CORRECTIONS, STEP_ERROR],
        strain=equations.strain,
        old=equations.old,
        conditions=[*equations.conditions, *(rate for each in seeds for rate in each.values())],
        seeds=seeds,
        valid=equations.sound_input() & equations.within_bounds(equations.old),
        active=yields(equations),
        steps=steps,
        answer=found,
        otherwise=at_state(equations, equations.old, select(is_number, Status.DONE, Status.FAILED)),
    )


def closed_form(equations: Equations) -> Scheme:
    """The step of a law that needs no solver."""
    law = equations.definition
    exact = [law.exact_step.get(j, z) for j, z in enumerate(law.state)]
    new = equations.graphs(exact, equations.old)
    return replace(scheme(equations, [], at_state(equations, new, Status.DONE)), active=TRUE)


def frozen(equations: Equations) -> Scheme:
    """The results with the state frozen, even beyond the yield surface. Free variables follow."""
    old, settled = equations.old, settled_free_variables(equations)
    moved = {j: variable(f"moved{j}") for j in equations.definition.free}
    rates = [_free_system(equations).rates(seeds) for seeds in equations.seeds]
    rates = [{x: each[old[j]] for j, x in moved.items()} for each in rates]
    state = [moved.get(j, z) for j, z in enumerate(old)]
    found = at_state(equations, state, Status.DONE, rates=rates)
    steps: list[Statement] = [Assign({x: settled[j] for j, x in moved.items()})]
    return replace(scheme(equations, steps, found), valid=TRUE, active=TRUE)


def settled_free_variables(equations: Equations) -> list[Node]:
    """The old state, after one Newton step of its free variables."""
    errors = _free_system(equations).errors
    return [z - errors[z] if z in errors else z for z in equations.old]


def _free_system(equations: Equations) -> System:
    forces = equations.forces(equations.old)
    return System({equations.old[j]: forces[j] for j in equations.definition.free}, {})
