"""Return mapping's sure way: continuation from no step at all, to the answer that lies on its branch."""

import math
from dataclasses import replace
from functools import partial

from ...codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    lift,
    maximum,
    select,
    some,
    substitute,
    total,
    variable,
)
from ...codegen.scheme import Assign, Scheme, Statement, Until, When
from ...laws.derive.equations import Equations
from ...laws.derive.radial import step_of
from ...laws.derive.step import Step
from ...networks.formats.mechanisms import first_multiplier
from .. import active_set, check, results
from ..newton import COUNT, LOW
from ..system import System, Values
from .apex import is_pointed, rounded, sharpened
from .path import Path

MOST_LEGS = 40
LEG_ERROR = 1e-7  # of the amount that a leg ends at

PROGRESS, AMOUNT, EXPECTED = variable("progress"), variable("amount"), variable("expected")
LEG, LEGS, SPENT, IS_OVER = map(variable, ("leg", "legs", "spent", "is_over"))


def continuation(equations: Equations) -> Scheme:
    """Follows the flow from a zero step upwards, to the first root of the yield function.

    Where it fails, its state is the last good one, which tells why.
    """
    if not equations.definition.is_simple:
        return _leg_by_leg(equations)
    step = _rounded_step(equations, absolute=True)
    (mechanism,), system = step.mechanisms, results.system_of(step)
    path = Path(step, system, partial(check.converged, step, system))
    steps = path.follow(abs(mechanism.linearised(hardening=False)))
    found = sharpened(step, results.solution(step, path.is_solved))
    last_good = substitute(step.state, {**path.good, path.parameter: LOW})
    state = [select(path.is_solved, *pair) for pair in zip(found.state, last_good, strict=True)]
    return results.scheme(equations, [Assign(step.origin), *steps], replace(found, state=state))


def _rounded_step(equations: Equations, absolute: bool = False, progress: Node = ONE) -> Step:
    """With the tip of any cone rounded off, so that the path may end there too."""
    if not any(map(is_pointed, equations.mechanisms)):
        return step_of(equations, (), absolute, progress)
    mechanisms = [rounded(each) if is_pointed(each) else each for each in equations.mechanisms]
    return Step(equations, (), absolute, mechanisms, progress)


def _leg_by_leg(equations: Equations) -> Scheme:
    """For a law that is not simple, the first leg lets time pass and the free variables go. Each
    further one follows the multiplier of the most violated mechanism, while the active ones stay on their
    surfaces or are dropped. Newton's method finishes.
    """
    law, step = equations.definition, _rounded_step(equations, progress=PROGRESS)
    inner, violated = results.system_of(step), active_set.violations(step)
    # The leg is 0 for the first, and else the number of its mechanism.
    is_on = {
        each.multiplier: (n - 0.5 < LEG) & (n + 0.5 > LEG)
        for n, each in enumerate(step.mechanisms, 1)
    }
    is_on[PROGRESS] = LEG <= 0
    held = {**inner.constraints, PROGRESS: 1 - PROGRESS}
    rules = {u: select(is_on[u], AMOUNT - u, residual) for u, residual in held.items()}
    excesses = {**step.excesses, PROGRESS: 1 - PROGRESS}
    excess = total(select(is_on[u], left, 0) for u, left in excesses.items())
    system = System(inner.flow_rules | rules, {AMOUNT: excess}, inner.shared)

    path = Path(step, system, lambda _: abs(system.errors[AMOUNT]) <= LEG_ERROR * AMOUNT)
    path.projection = {u: select(is_on[u], AMOUNT, maximum(u, 0)) for u in is_on}
    choose = Assign(_next_leg(step))
    one_leg: list[Statement] = [
        When(LEGS > 0 if law.rates or law.free else TRUE, [choose]),
        *path.follow(EXPECTED),
        Assign({SPENT: SPENT + COUNT, LEGS: LEGS + 1}),
        When(~path.is_solved, [Assign(path.good)]),
        Assign({IS_OVER: select(some(violated.values()) & (LEGS < MOST_LEGS), 0, 1)}),
    ]
    start = {**dict.fromkeys([LEG, LEGS, SPENT, IS_OVER], ZERO), PROGRESS: ONE, EXPECTED: ONE}
    steps: list[Statement] = [active_set.begin(step), Assign(start), Until(IS_OVER > 0, one_leg)]

    step = _rounded_step(equations)
    finish, done = active_set.solve(step)
    continues = check.flow_continues(step, results.system_of(step))
    found = sharpened(step, results.solution(step, done & continues))
    return results.scheme(equations, [*steps, *finish], replace(found, iterations=SPENT + COUNT))


def _next_leg(step: Step) -> Values:
    """The most violated mechanism, and the multiplier to expect of it. Creep goes first."""
    leg, expected, worst = lift(len(step.mechanisms)), ONE, ZERO
    sides: Values = {}
    for number, (mechanism, is_violated) in enumerate(active_set.violations(step).items(), 1):
        overstress = lift(math.inf) if mechanism.is_creep else mechanism.excess(step.state)
        is_worst = is_violated & ~(overstress < worst)
        worst = select(is_worst, overstress, worst)
        leg = select(is_worst, number, leg)
        expected = select(is_worst, first_multiplier(mechanism, step.state), expected)
        sides |= active_set.sides_now(step, mechanism, is_violated)
    return {LEG: leg, EXPECTED: expected, **sides}
