"""Collocation points: admissible inputs at which the equations are enforced. They carry no answers."""

from functools import cache
from typing import NamedTuple

import numpy as np

from umat_nn.codegen.graph import Node, finite, substitute
from umat_nn.laws.equations import equations_of
from umat_nn.solvers import check
from umat_nn.solvers.released import version_1_step
from umat_nn.solvers.step import Step
from umat_nn.solvers.structured import estimate
from umat_nn.solvers.turning import Turn

from .ranges import Ranges

CLEAR = 1e8  # times the round-off of φ: a smaller overstress would teach noise
SHORTEST, LONGEST = 60, 3000  # steps of the longest walk; it goes on until the state reaches its range


class Points(NamedTuple):
    """Inputs of single steps, a row each."""

    parameters: np.ndarray
    strain: np.ndarray
    old: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Points":
        return Points(*(array[rows] for array in self))

    def columns(self) -> list[np.ndarray]:
        return [array[:, [i]] for array in self for i in range(array.shape[1])]


@cache
def estimated_step(step: Step) -> tuple[Node, ...]:
    """Whether the closed-form estimate of a yielding step is sound, then the state that it leads to."""
    guess = estimate(step)
    new = substitute(step.state, Turn(step, guess).values)
    return (guess > 0) & finite(new) & step.equations.within_bounds(new), *new


def yielding_points(ranges: Ranges, sets: np.ndarray, random: np.random.Generator, walks: int, margin: float) -> Points:
    """The yielding steps of random walks in strain, in random order, for the given sets of parameters.

    The state follows the closed-form estimate of each step, which keeps it admissible without solving anything. Step
    sizes spread over decades, and ever fewer walks go on, so that young states are as common as old ones. The ranges
    are stretched by the factor ``margin``.
    """
    equations = equations_of(ranges.law)
    step, size = version_1_step(equations), len(equations.strain)
    roots = [step.overstress > CLEAR * check.noise(step), *estimated_step(step)]

    which = random.integers(len(sets), size=walks)
    values, (first, most) = sets[which], (column[which, None] for column in ranges.reach(sets))
    most = margin * most
    box = first * (most / first) ** random.uniform(0, 1.5, (walks, 1)).clip(max=1)
    longest = np.minimum(2 * box, margin * (ranges.step or np.inf))
    limits = margin * ranges.state_limits()
    strain, state, heading = np.zeros((walks, size)), np.zeros((walks, len(limits))), np.zeros((walks, size))
    alive, reached, found = np.arange(walks), np.isinf(limits), []
    for age in range(LONGEST):
        if not len(alive) or (age >= SHORTEST and _all_reached(ranges, reached)):
            break
        alive = alive[: max(walks // (1 + age), 50)]
        n = len(alive)
        turn = alive[(random.random(n) < 0.5) | (age == 0)]
        target = box[turn] * random.uniform(-1.3, 1.3, (len(turn), size)).clip(-1, 1)
        heading[turn] = target * np.where(random.random(target.shape) < 0.2 * (size > 1), 0, 1) - strain[turn]
        share = 10 ** -random.uniform(-3, 3, (n, 1)).clip(min=0)
        span = np.abs(heading[alive]).max(axis=1, keepdims=True)
        move = heading[alive] * share * longest[alive] / np.maximum(span, longest[alive])
        strain[alive] = np.clip(strain[alive] + move, -box[alive] * ranges.signed, box[alive])
        results = equations.compute(roots, values[alive], strain[alive], state[alive])
        yields, sound, moved = results[:, 0] > 0, results[:, 1] > 0, results[:, 2:]
        rows = alive[yields & sound]
        found.append((values[rows], strain[rows], state[rows]))
        state[rows] = moved[yields & sound]
        beyond = np.abs(state[alive]) > limits
        reached |= beyond.any(axis=0)
        alive = alive[~beyond.any(axis=1) & (sound | ~yields)]
    points = Points(*map(np.concatenate, zip(*found, strict=True)))
    if len(points.strain) < walks / 20:
        raise ValueError(
            f"{type(ranges.law).__name__} has almost no yielding step that a network could learn within these ranges. "
            "Widen them; and if its hardening starts infinitely steep, as xi**n does, write (eps0 + xi)**n"
        )
    return points.take(random.permutation(len(points.strain)))


def _all_reached(ranges: Ranges, reached: np.ndarray) -> bool:
    return all(reached[part].any() for part in equations_of(ranges.law).definition.slices.values())
