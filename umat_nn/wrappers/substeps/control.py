"""Where sub-steps begin and end.

Every choice here is continuous in the strain, and is differentiated with the rest. Were the number
of sub-steps to jump, so would the stress, and a host's Newton method would never settle.
"""

from collections.abc import Sequence

from ...codegen.duals import Duals
from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    maximum,
    minimum,
    select,
    sqrt,
    stop_gradient,
    total,
    variable,
)
from ...codegen.scheme import Assign, Statement, When
from ...laws.derive.energy import DT
from ...solvers.newton import StepRule, newton
from .path import Path

# A sub-step goes from START to END, as shares of the whole step, and aims to be SIZE long.
START, END, SIZE = variable("start_share"), variable("end_share"), variable("size_share")
ONSET = variable("onset")
LIMIT = variable("error_limit")  # of the squared error, up to which an attempt is accepted

GRAZING = 0.05  # of the allowed error: so far beyond the surface, a path still counts as elastic
RELAXED = 0.01  # of the stress at the start: the error is never a share of less
ROUND_OFF = 1e-13  # of the trial stress: an error that no sub-step can resolve
TINY = 1e-150
ONSET_ROUNDS, ONSET_ERROR = 50, 1e-9
SAFETY, MOST_GROWTH, MOST_SHRINKAGE = 0.8, 6.0, 0.02
LENIENCE, HIGHEST_LIMIT = 0.15, 9
UNEVEN = 4  # times the first half's flow: more in the second has escaped the comparison


class Control:
    """Of the sub-steps of a ``path``, whose state is ``carried``, to the relative ``error``."""

    def __init__(self, path: Path, carried: list[Node], error: Node) -> None:
        self.path, self.carried, self.error = path, carried, error
        equations = path.equations
        self.is_viscous = DT in equations.conditions
        yielding = [each for each in equations.mechanisms if not each.is_creep]
        self.has_elastic_range = len(yielding) == len(equations.mechanisms) > 0
        self.has_elastic_range &= not equations.definition.rates
        self.threshold = total(each.threshold for each in yielding[:1])

    def beyond(self, share: Node, carried: Sequence[Node]) -> Node:
        """How far the elastic path lies outside the surface there."""
        return self.path.excess(share, carried) - GRAZING * self.error * self.threshold

    def pass_elastic_part(self, duals: Duals, is_first: Node) -> list[Statement]:
        """Moves the ``START`` on to where the law yields.

        Two halves tell nothing of an error if the first is elastic. Along a straight path φ is convex,
        so Newton's method closes in on its last root from the end.
        """
        if not self.has_elastic_range:
            return []
        excess = self.beyond(ONSET, self.carried)
        (slope,) = derivative([excess], {ONSET: ONE})
        has_root = (slope > 0) & (ONSET > START)
        done = (excess <= ONSET_ERROR * slope) | ~has_root
        search = newton(StepRule([Assign({ONSET: ONSET - excess / slope})], {}), done, ONSET_ROUNDS)
        # One more step, whose derivative is that of the root.
        root = minimum(maximum(ONSET - excess / stop_gradient(slope), START), 1)
        onset = select((ONSET >= 1) & (excess <= 0), 1, select(has_root & done, root, START))
        is_inside = self.beyond(START, self.carried) <= 0 if self.is_viscous else is_first
        return [When(is_inside, [Assign({ONSET: ONE}), *search, duals.assign({START: onset})])]

    def squared_error(
        self, whole: list[Node], middle: list[Node], halves: list[Node], held: Sequence[Node] = ()
    ) -> Node:
        """Of one step against two halves, over the allowed error: in the stress, and in φ, which also
        feels the hardening. ``held`` is the state after half the time with the load of the start.
        """
        path, count = self.path, len(self.path.equations.old)

        def stress_with(state: list[Node]) -> list[Node]:
            return path.stress(END, [*state[:count], *halves[count:]])

        stress, first = stress_with(halves), path.stress(ZERO, path.start())
        loaded = path.stress(END, [ZERO] * count + halves[count:])
        scale = dot(stress, stress) + RELAXED**2 * dot(first, first) + TINY
        scale += (ROUND_OFF / self.error) ** 2 * dot(loaded, loaded)
        gap = [a - b for a, b in zip(stress_with(whole), stress, strict=True)]
        square = dot(gap, gap) / scale
        if self.threshold is not ZERO:
            change = path.excess(END, [*whole[:count], *halves[count:]]) - path.excess(END, halves)
            size = self.threshold + abs(path.excess(END, halves))
            square += select(self.threshold > 0, (change / size) ** 2, 0)
        if not path.equations.definition.is_simple:
            square += self._late_flow(middle, halves, scale)
        if self.is_viscous:
            square += self._early_flow(held, middle) / scale
        return square / self.error**2

    def _late_flow(self, middle: list[Node], halves: list[Node], scale: Node) -> Node:
        """Where one of several mechanisms sets in late, the square of the second half's surplus of flow
        stands for the error that it may hide.
        """
        first, second = self._relief(self.carried, middle), self._relief(middle, halves)
        return maximum((dot(second, second) - UNEVEN**2 * dot(first, first)) / scale, 0) ** 2

    def _early_flow(self, held: Sequence[Node], middle: list[Node]) -> Node:
        """Viscous flow that dies out early in a sub-step escapes both halves, which see only their ends.

        What flows under the load of the start counts as an error, as far as the first half falls short
        of half of it.
        """
        early, first = self._relief(self.carried, held), self._relief(self.carried, middle)
        square = dot(early, early)
        unseen = 1 - 2 * dot(early, first) / (square + TINY)
        return square * minimum(maximum(unseen, 0), 1) ** 2

    def _relief(self, these: list[Node], those: Sequence[Node]) -> list[Node]:
        """The stress that the flow from one state to another takes away."""
        law = self.path.equations.definition
        flowing = set(range(len(law.state))) - set(law.free)
        flowed = [those[j] if j in flowing else z for j, z in enumerate(these)]
        before, after = self.path.stress(END, these), self.path.stress(END, flowed)
        return [a - b for a, b in zip(before, after, strict=True)]

    def next_size(self, square: Node) -> Node:
        """After a sub-step with that squared error, which grows as the fourth power of its size.

        A sub-step that has only just failed is repeated at all but the same size, and one that was cut
        short leaves the rest of its size to the next.
        """
        taken, factor = END - START, SAFETY / sqrt(sqrt(square + MOST_GROWTH**-4))
        again = maximum(maximum(factor, 1 - 2 * (square / LIMIT - 1)), MOST_SHRINKAGE)
        rest = maximum(1 - square, 0) * (SIZE - taken)
        return select(square <= LIMIT, factor * taken + rest, again * taken)

    def next_limit(self, square: Node) -> Node:
        """It rises with each failure in a row, so that an attempt that has only just failed then passes.

        In a stiff transient a shorter sub-step may have the larger error. A fixed limit would reject one
        after the other, and the answer would jump.
        """
        return select(square <= LIMIT, 1, LIMIT + LENIENCE)

    def extrapolated(self, whole: list[Node], halves: list[Node]) -> list[Node]:
        """Richardson's, which is of second order. It goes at most half the way to a bound."""
        state = [2 * fine - coarse for coarse, fine in zip(whole, halves, strict=True)]
        for j, (low, high, *_) in enumerate(self.path.equations.limits):
            if low is not None:
                state[j] = maximum(state[j], (halves[j] + low) / 2)
            if high is not None:
                state[j] = minimum(state[j], (halves[j] + high) / 2)
        return state
