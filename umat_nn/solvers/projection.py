"""Newton's method for a ``ConvexStep``: it turns the direction of the stress, and searches each line
for a lower incremental potential.
"""

from dataclasses import replace

from ..codegen.graphs.calculus import chained, derivative
from ..codegen.graphs.graph import (
    FALSE,
    ONE,
    ZERO,
    Node,
    Value,
    dot,
    every,
    maximum,
    minimum,
    select,
    sqrt,
    variable,
    variables,
)
from ..codegen.scheme import CORRECTIONS, TOLERANCE, Assign, Scheme, Statement, Status, Until
from ..laws.derive.convex import ConvexStep
from ..laws.derive.mechanism import ROUND_OFF
from . import results
from .centre import SHORT
from .newton import COUNT, SMALLEST, StepRule, logarithmic_step, newton
from .system import System

ROUNDS, SCALAR_ROUNDS = 60, 200  # the second counts those for Δλ alone, in the whole step
BEFORE_LAST_STEP = 1e-8  # the last Newton step squares this error, in all but the tangent
# Turns of the direction, in radians. On a flat side Newton's step goes far beyond the next edge, so
# it is cut to the longest. One below the safe size is taken without a look at the potential.
LONGEST, SAFE = 0.22, 1e-3
STRAIGHT = 0.25  # while Δλ changes by less than this share, the radius is taken as straight in it
NO_STRESS = 1e-100  # below this, the squares of a stress could underflow

SCALAR_COUNT = variable("scalar_count")


class Projection:
    """The pieces of that method.

    Attributes:
        turn: The size of the Newton step.
    """

    def __init__(self, step: ConvexStep) -> None:
        self.step, self.unknown = step, step.mechanisms[0].multiplier
        self.system = System(step.flow_rules, step.constraints, step.shared)
        errors = [self.system.errors[v] for v in step.direction]
        self.turn = sqrt(dot(errors, errors) / dot(step.direction, step.direction))

    def solved(self, predictor: list[Statement]) -> Scheme:
        """To round-off."""
        done, step = self.converged(BEFORE_LAST_STEP), self.step
        loop = newton(self.line_search(), done, ROUNDS, self.along_ray(STRAIGHT))
        errors, flow = self.system.errors, step.flow
        for v in step.direction:  # the Jacobian has these slopes already
            slopes = chained(step.flow, step.shared, {v: ONE})
            flow = [rate - slope * errors[v] for rate, slope in zip(flow, slopes, strict=True)]
        state, error = [], errors[self.unknown]
        for z, rate, new_rate in zip(step.equations.old, step.flow, flow, strict=True):
            change = step.multiplier * new_rate - error * rate
            state.append(z + select(step.multiplier > error, change, 0))
        return self._scheme([*predictor, *loop], state, done, Status.FAILED, COUNT + 1)

    def corrected(self, predictor: list[Statement]) -> Scheme:
        """After a set number of steps, checked against a network's tolerance."""
        straight = select(COUNT < CORRECTIONS, STRAIGHT, TOLERANCE / 10)
        loop = newton(self.line_search(), FALSE, CORRECTIONS, self.along_ray(straight))
        moved = zip(self.step.state, self.step.equations.old, strict=True)
        state = [select(self.step.multiplier > 0, z, old) for z, old in moved]
        done = self.converged(TOLERANCE)
        return self._scheme([*predictor, *loop], state, done, Status.MISSED, COUNT)

    def along_ray(self, share: Value) -> list[Statement]:
        """Δλ for the present direction, until it would change by less than that share."""
        step, unknown = self.step, self.unknown
        change = step.multiplier - unknown
        is_far = (abs(change) > share * unknown) & (abs(step.excess) > ROUND_OFF * step.work)
        stops = ~is_far | self._is_least() | (SCALAR_COUNT >= SCALAR_ROUNDS)
        advance = Assign({unknown: self.nearer_multiplier(), SCALAR_COUNT: SCALAR_COUNT + 1})
        return [Until(stops, [advance])]

    def nearer_multiplier(self) -> Node:
        """After one Newton step for Δλ alone."""
        step = self.step
        if not step.mechanisms[0].is_steep:
            return maximum(step.multiplier, SMALLEST)
        reach = step.work - step.give * step.radius_after(ZERO)
        _, logarithmic = logarithmic_step(System({}, {self.unknown: step.excess}), reach)
        return select(reach > 0, logarithmic, SMALLEST)

    def converged(self, tolerance: Value) -> Node:
        """Whether the stress is within that share of its return, or of itself if that is less."""
        step, unknown = self.step, self.unknown
        radius, slope = step.final_radius, abs(self.system.slopes[unknown])
        noise = 10 * ROUND_OFF * step.work / step.give
        allowed = tolerance * minimum(slope * unknown, radius) + noise
        change = step.multiplier - unknown - self.system.errors[unknown]
        is_met = (abs(change) * slope <= allowed) | self._is_least()
        return is_met & (self.turn * radius <= allowed)

    def newton_step(self) -> tuple[list[Node], Node]:
        """What it subtracts from the unit direction once it is cut short, and the Δλ to expect."""
        step, errors = self.step, self.system.errors
        share = minimum(1, LONGEST / self.turn)
        expected = maximum(step.multiplier - share * errors[self.unknown], step.multiplier / 4)
        return [share / step.size * errors[v] for v in step.direction], maximum(expected, SMALLEST)

    def line_search(self) -> StepRule:
        """A step that has raised the potential is halved."""
        step, size = self.step, len(self.step.direction)
        base, back = variables("base", size), variables("back", size)
        work, give, radius, taken = map(variable, ("work", "give", "radius", "taken"))
        mean_radius = (radius + step.final_radius) / 2
        rise = mean_radius * (step.give - give) / 2 - (step.work - work)
        is_better = (taken < SAFE) | (rise < 0)

        steps, expected = self.newton_step()
        new = {work: step.work, give: step.give, radius: step.final_radius, self.unknown: expected}
        new |= dict(zip(base, step.unit, strict=True))
        judge = {old: select(is_better, value, old) for old, value in new.items()}
        for old, value in zip([taken, *back], [minimum(self.turn, LONGEST), *steps], strict=True):
            judge[old] = select(is_better, value, old / 2)
        move = {v: u - d for v, u, d in zip(step.direction, base, back, strict=True)}
        begin = dict.fromkeys([work, give, radius, taken, SCALAR_COUNT, *base, *back], ZERO)
        return StepRule([Assign(judge), Assign(move)], begin)

    def _is_least(self) -> Node:
        """Whether even the smallest step goes too far."""
        return (self.unknown <= SMALLEST) & (self.step.excess < 0)

    def _scheme(
        self, steps: list[Statement], state: list[Node], done: Node, bad: Status, iterations: Node
    ) -> Scheme:
        """An answer at the surface's centre, or on a part that is not convex, is left to others."""
        step, equations, slopes = self.step, self.step.equations, self.system.slopes
        is_minimum = every(slopes[v] > 0 for v in step.direction) & (slopes[self.unknown] < 0)
        has_direction = step.final_radius * step.give > SHORT * step.work
        new = variables("new", len(state))
        is_right = done & is_minimum & has_direction & equations.within_bounds(new)
        rates = []
        for seeds in step.seeds():
            changes = derivative(step.state, seeds | self.system.rates(seeds))
            rates.append(dict(zip(new, changes, strict=True)))
        found = results.at_state(equations, new, select(is_right, Status.DONE, bad), bad, (), rates)
        steps = [*steps, Assign(dict(zip(new, state, strict=True)))]
        scheme = results.scheme(equations, steps, replace(found, iterations=iterations))
        return replace(scheme, active=scheme.active & (step.trial_size() > NO_STRESS))
