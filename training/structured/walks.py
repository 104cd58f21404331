"""Random walks in strain, whose yielding steps are the structured recipe's collocation points."""

from functools import cached_property

import numpy as np

from umat_nn.codegen.graphs.graph import Node, finite
from umat_nn.laws.derive.equations import Equations, equations_of
from umat_nn.laws.derive.scales import initial_state
from umat_nn.networks.formats.inputs import groups
from umat_nn.networks.formats.version2 import ansatz_of, step_for

from ..batches import Compiled, Steps
from ..ranges import Ranges
from . import mechanisms

# Times the round-off of φ: a smaller overstress, or yield stress, would teach noise.
CLEAR, REMAINING = 1e8, 1e5
# Steps of the longest walk, which goes on until the state reaches its range.
SHORTEST, LONGEST = 60, 3000
# Training reaches a little beyond the ranges, since a network is worst at the edge of its points.
MARGIN = 1.1
FEWEST = 50  # walks that go on to the end
GRAZING = 0.25  # the share of the steps into yield that are cut short, to end just beyond it


class Walks:
    """The state follows each step's predictor, which keeps it admissible and solves nothing."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges, self.equations = ranges, equations_of(ranges.law)
        self._excess = Compiled(ranges, [self.equations.yield_value(self.equations.old)])

    def advance(self, steps: Steps) -> np.ndarray:
        """Whether each step yields, is sound and is worth learning; then its new state."""
        return self._predictor(steps)

    @cached_property
    def _predictor(self) -> Compiled:
        graphs = _advance if self.equations.definition.is_simple else mechanisms.advance
        return Compiled(self.ranges, graphs(self.equations))

    def steps(
        self, sets: np.ndarray, random: np.random.Generator, walks: int, margin: float
    ) -> Steps:
        """The yielding steps in random order, for these parameters and the ranges times ``margin``.

        Step sizes spread over decades, and ever fewer walks go on, so that young states are as
        common as old ones.
        """
        ranges, which = self.ranges, random.integers(len(sets), size=walks)
        first, most = (column[which, None] for column in ranges.reach(sets))
        box = first * (margin * most / first) ** random.uniform(0, 1.5, (walks, 1)).clip(max=1)
        longest = np.minimum(2 * box, margin * (ranges.step or np.inf))
        limits = margin * ranges.state_limits()
        heading = np.zeros((walks, len(self.equations.strain)))
        rest = initial_state(self.equations, sets[which])
        now = Steps(sets[which], 0 * heading, rest, ranges.draw_conditions(random, walks))
        alive, reached, found = np.arange(walks), np.isinf(limits), []
        for age in range(LONGEST):
            if not len(alive) or (age >= SHORTEST and self._all_reached(reached)):
                break
            alive = alive[: max(walks // (1 + age), FEWEST)]
            turn = alive[(random.random(len(alive)) < 0.5) | (age == 0)]
            heading[turn] = box[turn] * _targets(random, heading[turn].shape) - now.strain[turn]
            before = now.take(alive)._replace(conditions=ranges.draw_conditions(random, len(alive)))
            strain = before.strain + _moves(random, heading[alive], longest[alive])
            strain = np.clip(strain, -box[alive] * ranges.signed, box[alive])
            here = self._grazing(before, strain, random)

            results = self.advance(here)
            yields, sound, clear = results[:, :3].T > 0
            found.append(here.take(yields & sound & clear))
            now.strain[alive] = here.strain
            now.old[alive[yields & sound]] = results[yields & sound, 3:]
            beyond = np.abs(now.old[alive]) > limits
            reached |= beyond.any(axis=0)
            alive = alive[~beyond.any(axis=1) & (sound | ~yields)]
        steps = Steps(*map(np.concatenate, zip(*found, strict=True)))
        if len(steps.strain) < walks / 20:
            problem = "almost no yielding step that a network could learn within these ranges"
            raise ValueError(f"{type(ranges.law).__name__} has {problem}")
        return steps.take(random.permutation(len(steps.strain)))

    def _grazing(self, before: Steps, strain: np.ndarray, random: np.random.Generator) -> Steps:
        """The steps to these strains. Some that cross the surface end just beyond, as fine steps do."""
        start, end = self._excess(before), self._excess(before._replace(strain=strain))
        cut = (start < 0) & (end > 0) & (random.random(start.shape) < GRAZING)
        crossing = np.divide(start, start - end, out=np.ones_like(start), where=cut)
        share = crossing + (1 - crossing) * 10 ** random.uniform(-4, 0, start.shape)
        return before._replace(strain=before.strain + share * (strain - before.strain))

    def _all_reached(self, reached: np.ndarray) -> bool:
        return all(reached[part].any() for part in self.equations.definition.slices.values())


def _advance(equations: Equations) -> list[Node]:
    """For a law with one surface."""
    step, (mechanism,) = step_for(equations), equations.mechanisms
    ansatz = ansatz_of(equations, "group" if len(groups(step)) > 2 else "probe")
    at_end = [mechanism.multiplier, mechanism.resistance(step.state, mechanism.rate), *step.state]
    multiplier, resistance, *new = ansatz.without_network(at_end)
    is_clear = resistance > REMAINING * mechanism.noise()
    return [*yields_soundly(equations, multiplier, new), is_clear, *new]


def yields_soundly(equations: Equations, multiplier: Node, new: list[Node]) -> tuple[Node, Node]:
    """Whether the trial clearly yields, and whether this answer is admissible."""
    (mechanism,) = equations.mechanisms
    yields = mechanism.overstress > CLEAR * mechanism.noise()
    return yields, (multiplier > 0) & finite(new) & equations.within_bounds(new)


def _targets(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Within ±1, often at an end, and for a vector often with components that are zero."""
    targets = random.uniform(-1.3, 1.3, shape).clip(-1, 1)
    return np.where(random.random(shape) < 0.2 * (shape[1] > 1), 0, targets)


def _moves(random: np.random.Generator, heading: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Half of them go all the way, or as far as a step may; the others down to a thousandth."""
    share = 10 ** -random.uniform(-3, 3, longest.shape).clip(min=0)
    span = np.abs(heading).max(axis=1, keepdims=True)
    return heading * share * longest / np.maximum(span, longest)
