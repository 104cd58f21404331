"""Newton's method for a law with several mechanisms, rates or free variables.

It works on the active mechanisms. One is dropped where a step would take its multiplier below zero.
Once the equations are nearly met, those whose φ is positive set in. That is Lawson and Hanson's
method, which also copes with surfaces whose normals are dependent: the step then points along a
combination of multipliers that changes nothing, until one of them is dropped.
"""

import math
from functools import reduce

from ..codegen.graphs.graph import ONE, Node, maximum, minimum, select, some, total, variable
from ..codegen.scheme import Assign, Statement, When
from ..laws.derive.energy import DT
from ..laws.derive.mechanism import Mechanism
from ..laws.derive.step import Step
from ..networks.formats.mechanisms import first_multiplier
from . import check, results
from .newton import BEST, CLOSE, COUNT, LOOSE, SMALLEST, TIGHT, StepRule, line_search, newton
from .system import System, Values

ROUNDS, PATIENCE = 200, 150  # a stiff power law takes a round for each factor of e in its rate
# The merit may at first grow by this factor: between two mechanisms it has curved valleys.
BOLD, BOLD_ROUNDS = 1e3, 15
ROUGH = 1e-2  # the error at which more mechanisms may set in


def begin(step: Step) -> Assign:
    """No step at all, with every mechanism idle."""
    values = dict(step.origin)
    for mechanism in step.mechanisms:
        values |= dict(zip(mechanism.sides, mechanism.sides_at(step.equations.old), strict=True))
    return Assign(values)


def solve(step: Step) -> tuple[list[Statement], Node]:
    """The statements that solve the step from the present unknowns, and whether they have."""
    system, violated = results.system_of(step), some(violations(step).values())
    done = check.converged(step, system, select(COUNT < PATIENCE, TIGHT, LOOSE)) & ~violated
    grows = check.converged(step, system, ROUGH) & violated

    weights = _weights(step, system)
    held = {u: variable(f"weight_{u.value}") for u in weights}
    merit = total((residual * held[u]) ** 2 for u, residual in system.residuals.items())
    is_lower = merit <= select(COUNT < BOLD_ROUNDS, BOLD, 1 + 1e-9) * BEST
    is_better = is_lower | check.converged(step, system, CLOSE)
    search = line_search(_feasible_steps(system), {u: u for u in weights}, merit, is_better)
    weigh = Assign({held[u]: select(math.inf > BEST, held[u], weights[u]) for u in weights})

    choice = variable("grows")
    advance: list[Statement] = [
        Assign({choice: select(grows, 1, 0)}),
        When(choice <= 0, [weigh, *search.advance]),
        When(choice > 0, [setting_in(step), Assign(search.begin)]),
    ]
    begun = search.begin | dict.fromkeys(held.values(), ONE)
    rule = StepRule(advance, begun, is_stuck=check.is_unstable(step, system))
    return newton(rule, done, ROUNDS), done & is_complete(step)


def is_complete(step: Step) -> Node:
    """Whether every idle mechanism is rightly so."""
    return ~some(violations(step).values()) & results.is_defined(_idle_excesses(step).values())


def violations(step: Step) -> dict[Mechanism, Node]:
    """Whether each mechanism is idle, though its φ is positive."""
    excesses = _idle_excesses(step).items()
    return {each: ~step.is_active(each) & (x > each.noise(step.state)) for each, x in excesses}


def _idle_excesses(step: Step) -> dict[Mechanism, Node]:
    """Each φ at the present state, and at the least rate."""
    least = select(DT > 0, SMALLEST / DT, math.inf)
    return {each: each.excess(step.state, least) for each in step.mechanisms}


def sides_now(step: Step, mechanism: Mechanism, sets_in: Node) -> Values:
    pairs = zip(mechanism.sides, mechanism.sides_at(step.state), strict=True)
    return {side: select(sets_in, now, side) for side, now in pairs}


def setting_in(step: Step) -> Assign:
    """The violated mechanisms share the return, so that together they do not overshoot."""
    violated = violations(step)
    count = total(select(each, 1, 0) for each in violated.values())
    changes = {unknown: unknown for unknown in step.unknowns.values()}
    for mechanism, sets_in in violated.items():
        share = maximum(first_multiplier(mechanism, step.state) / count, SMALLEST)
        changes |= sides_now(step, mechanism, sets_in)
        changes[mechanism.multiplier] = select(sets_in, share, mechanism.multiplier)
        flow = mechanism.flow(step.state, share / DT)
        for j, unknown in step.unknowns.items():
            changes[unknown] += select(sets_in, share * flow[j], 0)
    return Assign(changes)


def _feasible_steps(system: System) -> Values:
    """The Newton step, as far as no multiplier passes zero. The one that stops it ends at zero exactly."""
    errors = system.errors
    reaches = {u: select((u > 0) & (errors[u] > u), u / errors[u], 1) for u in system.constraints}
    share = reduce(minimum, reaches.values(), ONE)
    steps = {u: share * error for u, error in errors.items()}
    for u, reach in reaches.items():
        steps[u] = select((u <= 0) | ((reach < 1) & (reach <= share)), u, minimum(steps[u], u))
    return steps


def _weights(step: Step, system: System) -> Values:
    """Of the residuals in the merit: each over a size of its own kind."""
    flowed = total(each.multiplier for each in step.mechanisms)
    sizes = {}
    for mechanism in step.mechanisms:
        u = mechanism.multiplier
        sizes[u] = mechanism.threshold + abs(system.constraints[u]) + abs(system.slopes[u]) * flowed
    for j, unknown in step.unknowns.items():
        moved = total(map(abs, step.siblings(j)))
        if j in step.equations.definition.free:
            moved *= abs(system.slopes[unknown])
        sizes[unknown] = moved + total(abs(system.flow_rules[u]) for u in check.family(step, j))
    return {u: select(size > SMALLEST, 1 / size, 0) for u, size in sizes.items()}
