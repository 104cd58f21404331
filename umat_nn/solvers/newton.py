"""Newton's method on any system: one loop, and the rules by which it may take its steps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..codegen.graphs.calculus import derivative
from ..codegen.graphs.graph import (
    FALSE,
    ONE,
    ZERO,
    Node,
    Value,
    apply,
    exp,
    finite,
    lift,
    maximum,
    minimum,
    select,
    sqrt,
    variable,
)
from ..codegen.scheme import Assign, Statement, Until, When
from .system import System, Values

# The relative error to stop at. After PATIENCE rounds the second will do, since round-off may stand
# in the way.
TIGHT, LOOSE, PATIENCE = 5e-13, 1e-10, 10
SMALLEST = 1e-250  # Δλ; a smaller one changes nothing, and its powers' slopes would overflow
NEAR = 0.02  # a Newton step below this share of Δλ is near the root
CLOSE = 1e-6  # nearer to the root than this, round-off decides a line search's merit

COUNT = variable("count")  # the rounds so far
LOW, HIGH = variable("low"), variable("high")  # a bracket: φ falls through zero between them
BEST, LENGTH = variable("best"), variable("length_of_step")  # of a line search


class StepRule(NamedTuple):
    """How the unknowns ``advance`` in a round, and how the rule's own variables ``begin``."""

    advance: list[Statement]
    begin: Values
    is_stuck: Node = FALSE


def newton(
    rule: StepRule, done: Node, rounds: Value, evaluation: Sequence[Statement] = ()
) -> list[Statement]:
    """From the present values of the unknowns until ``done``, which the caller must ask again.

    ``evaluation`` computes residuals that are no formulas.
    """
    stops = done | rule.is_stuck | (rounds <= COUNT)
    one_round = [*rule.advance, Assign({COUNT: COUNT + 1})]
    return [Assign({**rule.begin, COUNT: ZERO}), Until(stops, one_round, list(evaluation))]


def tolerance() -> Node:
    return select(COUNT < PATIENCE, TIGHT, LOOSE)


def full_steps(system: System, forbidden: Node = FALSE) -> StepRule:
    """Plain Newton steps; none where that is ``forbidden``."""
    moved = {u: select(forbidden, u, u - error) for u, error in system.errors.items()}
    return StepRule([Assign(moved)], {})


def halley_step(system: System) -> Values:
    """For one unknown: Newton's step with Halley's correction, which triples the digits instead of
    doubling them.

    Far from the root the correction means little, so it may change the step by a factor of two at
    most.
    """
    ((unknown, excess),), slope = system.residuals.items(), *system.slopes.values()
    (curvature,) = derivative([slope], {unknown: ONE})
    if curvature is ZERO:
        return {unknown: unknown - excess / slope}
    square = slope * slope
    corrected = minimum(maximum(square - 0.5 * excess * curvature, 0.5 * square), 2 * square)
    return {unknown: unknown - excess * slope / corrected}


def halley_steps(system: System) -> StepRule:
    (unknown,) = system.residuals
    return StepRule([Assign(halley_step(system))], {}, is_stuck=~(unknown > 0))


def logarithmic_step(system: System, overstress: Node) -> tuple[Node, Node]:
    """For one constraint, whose φ falls from ``overstress``: whether it is far from its root, and Δλ
    after Newton's step on the logarithms of Δλ and of that fall.

    That is exact where φ falls as a power of Δλ. For a sum of powers it is convex, so the steps close
    in from above and never pass zero. Near the root a plain step does as well, and costs less.
    """
    (multiplier,) = system.constraints
    excess, slope = system.defects[multiplier], system.slopes[multiplier]
    fall, change = overstress - excess, slope * multiplier
    is_far = (abs(excess) > -NEAR * change) & (fall > 0) & (slope < 0) & (overstress > 0)
    factor = exp(apply("log", fall / overstress) * (fall / change))
    return is_far, maximum(multiplier * factor, SMALLEST)


def bracketed_steps(system: System, overstress: Node) -> StepRule:
    """For one constraint, whose φ may fall steeply or with kinks. Steps are logarithmic far from the
    root. Where they swing around a kink, the bracket is halved instead.
    """
    (multiplier,), following = system.constraints, variable("following")
    excess, slope = system.defects[multiplier], system.slopes[multiplier]
    is_far, logarithmic = logarithmic_step(system, overstress)
    bracket = {LOW: select(excess > 0, multiplier, LOW), HIGH: select(excess > 0, HIGH, multiplier)}
    swings = (COUNT >= PATIENCE / 2) & (abs(following - multiplier) > 0.5 * (HIGH - LOW))
    is_inside = (following >= LOW) & (following <= HIGH)
    middle = maximum(sqrt(LOW) * sqrt(HIGH), SMALLEST)
    rates = system.inner_rates({multiplier: following - multiplier})
    increments = {u: u - error + rates[u] for u, error in system.inner_errors().items()}
    advance: list[Statement] = [
        Assign({**bracket, following: maximum(multiplier - excess / slope, SMALLEST)}),
        When(is_far, [Assign({following: logarithmic})]),
        When((swings | ~is_inside) & finite([HIGH]), [Assign({following: middle})]),
        Assign({**increments, multiplier: following}),
    ]
    return StepRule(advance, {LOW: lift(SMALLEST / 2), HIGH: lift(math.inf)})


def line_search(steps: Values, origin: Values, merit: Node, is_better: Node) -> StepRule:
    """The ``steps`` are subtracted, and one whose end ``is_better`` no longer is halved.

    That is to compare the ``merit`` with the ``BEST`` so far. The start counts as a step from the
    ``origin``.
    """
    base = {u: variable(f"base_{u.value}") for u in steps}
    direction = {u: variable(f"direction_{u.value}") for u in steps}
    begin, accept = {LENGTH: ONE, BEST: lift(math.inf)}, {BEST: merit}
    for u, step in steps.items():
        begin |= {base[u]: origin[u], direction[u]: origin[u] - u}
        accept |= {base[u]: u, direction[u]: step}
    judge = {old: select(is_better, new, old) for old, new in accept.items()}
    judge[LENGTH] = select(is_better, 1, LENGTH / 2)
    move = {u: base[u] - LENGTH * direction[u] for u in steps}
    return StepRule([Assign(judge), Assign(move)], begin)
