"""Following the solution of the flow rules from Δλ = 0 upwards, to the first root of φ.

Each round evaluates the system once. While the increments are not settled for the present Δλ, they
take a Newton step. Once they are, the point narrows the bracket around the root, and Δλ moves on:
by Newton's method where that stays inside the bracket, and by no more than a factor. A point that
is not finite, out of bounds or on another branch, or that will not settle, was too far: the factor
shrinks, and Δλ starts again from the last good point.
"""

import math
from collections.abc import Callable

from ...codegen.graphs.graph import (
    ZERO,
    Node,
    apply,
    finite,
    lift,
    maximum,
    minimum,
    select,
    sqrt,
    variable,
)
from ...codegen.scheme import Assign, Statement
from ...laws.derive.step import Step
from .. import check
from ..newton import COUNT, HIGH, LOOSE, LOW, SMALLEST, TIGHT, StepRule, newton
from ..system import System, Values

ROUNDS = 5000
INNER_ROUNDS = 12  # in which the increments must settle
SETTLED = 1e-8  # their relative error by then
FIRST = 1e-3  # Δλ to begin with, as a share of the linearised step
WIDEST = 10.0  # the largest factor from one Δλ to the next
# Rounds after which a bracket is only halved, since Newton's method may cycle inside it.
PATIENT = 2500
NARROWEST = 1e-14  # a bracket or a factor that has shrunk to this is at its end

FACTOR, INNER = variable("factor"), variable("inner")


class Path:
    """The solution of a system's flow rules, as the unknown of its one constraint grows.

    Args:
        is_root: Whether the constraint is met, to a tolerance.

    Attributes:
        good, heading: Variables for the increments at ``LOW``, and for their slopes by ln Δλ there.
        projection: What is put right in the unknowns after each move.
    """

    def __init__(self, step: Step, system: System, is_root: Callable[[Node], Node]) -> None:
        (self.parameter,), self.system = system.constraints, system
        self.good = {u: variable(f"good_{u.value}") for u in system.flow_rules}
        self.heading = {u: variable(f"heading_{u.value}") for u in system.flow_rules}
        self.projection: Values = {}
        self.errors = system.inner_errors()
        self.slopes = system.inner_rates({self.parameter: self.parameter})
        self.excess = system.defects[self.parameter]

        is_sound = finite([self.excess, *self.errors.values(), *self.slopes.values()])
        if step.equations.definition.is_simple:
            is_settled = check.are_small(step, self.errors, SETTLED)
        else:
            noise = system.inner_rates(check.round_off(step))
            is_settled = check.are_small(step, self.errors, SETTLED, noise)
            for u in (mechanism.multiplier for mechanism in step.mechanisms):
                is_settled &= abs(self.errors[u]) <= SETTLED * u + abs(noise[u])
        is_inside = step.equations.within_bounds(check.settled_state(step))
        self.is_good = is_sound & is_settled & is_inside & check.flow_continues(step, system)
        self.is_waiting = is_sound & ~is_settled & (INNER < INNER_ROUNDS)
        self.is_waiting &= ~check.is_unstable(step, system)

        is_narrow = HIGH - LOW <= NARROWEST * LOW
        self.is_solved = self.is_good & is_root(select(is_narrow, LOOSE, TIGHT))
        at_a_jump = is_narrow & (INNER <= 0) & self.is_good
        self.is_stuck = (FACTOR <= 1 + NARROWEST) | at_a_jump | ~(self.parameter >= SMALLEST)

    def follow(self, expected: Node) -> list[Statement]:
        """From the present increments, to a root that may be about as large as ``expected``."""
        begin = dict.fromkeys([*self.heading.values(), LOW, INNER], ZERO)
        begin |= {good: u for u, good in self.good.items()}
        begin |= {self.parameter: maximum(SMALLEST, FIRST * expected)}
        begin |= {HIGH: lift(math.inf), FACTOR: lift(WIDEST)}
        project = Assign(self.projection)
        rule = StepRule([Assign(self._round()), project], {}, self.is_stuck)
        return [Assign(begin), project, *newton(rule, self.is_solved, ROUNDS)]

    def _round(self) -> Values:
        parameter, is_waiting = self.parameter, self.is_waiting
        below, above = self.is_good & (self.excess > 0), self.is_good & ~(self.excess > 0)
        low, high = select(below, parameter, LOW), select(above, parameter, HIGH)
        factor = self._factor(low)
        following = self._following(low, high, factor)
        changes = {LOW: low, HIGH: high, INNER: select(is_waiting, INNER + 1, 0)}
        changes[parameter] = select(is_waiting, parameter, following)
        changes[FACTOR] = select(is_waiting, FACTOR, factor)

        # Between good points the increments go on as the logarithm of Δλ. That never overshoots a
        # saturating flow.
        from_here = self.is_good & (below | (following > parameter / 2))
        origin = select(from_here, parameter, low)
        distance = select(origin > 0, apply("log", following / origin), 0)
        for u, error in self.errors.items():
            settled, good, heading = u - error, self.good[u], self.heading[u]
            changes[good] = select(below, settled, good)
            changes[heading] = select(below, self.slopes[u], heading)
            start = select(from_here, settled, good)
            slope = select(from_here, self.slopes[u], heading)
            changes[u] = select(is_waiting, settled, start + slope * distance)
        return changes

    def _factor(self, low: Node) -> Node:
        """Until there is a good point Δλ falls ever faster.

        After that the factor halves its logarithm, or grows.
        """
        wider = minimum(FACTOR * sqrt(FACTOR), WIDEST)
        narrower = sqrt(minimum(self.parameter / low, WIDEST))
        faster = minimum(FACTOR * FACTOR, 1e50)
        return select(low > 0, select(self.is_good, wider, narrower), faster)

    def _following(self, low: Node, high: Node, factor: Node) -> Node:
        parameter = self.parameter
        by_newton = parameter - self.system.errors[parameter]
        is_trusted = (COUNT < PATIENT) | ~(high < math.inf)
        is_usable = self.is_good & (by_newton > low) & (by_newton < high) & is_trusted
        middle = select(high > 4 * low, sqrt(low) * sqrt(high), (low + high) / 2)
        onwards = minimum(select(is_usable, by_newton, middle), low * factor)
        downwards = select(parameter > SMALLEST, maximum(parameter / factor, SMALLEST), 0)
        return select(low > 0, onwards, downwards)
