"""Networks of format version 3 for a convex surface: they turn the direction of the trial stress.

    direction = x₀ / f(x₀) + depth · N(inputs)

The depth is the share of the trial stress that returns. The inputs have no unit, and are folded by
the law's symmetries, so that the network learns only one of up to 96 equal sectors.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import prod
from typing import NamedTuple

from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import (
    ONE,
    Node,
    dot,
    evaluate,
    maximum,
    select,
    sqrt,
    substitute,
    total,
    variables,
)
from ...laws.derive.convex import ConvexStep, Vector, convex_step, is_convex
from ...laws.derive.equations import Equations
from ...laws.derive.rule import agree, samples
from .inputs import groups, numbered, parameters_and_conditions
from .predictors import SMALLEST
from .proposal import Ansatz
from .surface import SHORT
from .version2 import growth

MARK = "convex:depth"  # the input by which these networks are known


class ConvexAnsatz(Ansatz):
    """The last output corrects Δλ, and the others turn the direction."""

    def __init__(self, step: ConvexStep) -> None:
        start, fold = radial_return(step), folding(step)
        self.step, self.outputs = step, variables("output", len(step.direction) + 1)
        self.quantities = {
            MARK: start.depth,
            "convex:hardening": start.hardening,
            **numbered("trial", step.reduced(fold.done(step.whole(start.unit)))),
            **numbered("group", groups(step)[2:]),
            **parameters_and_conditions(step.equations),
        }
        *turns, last = self.outputs
        turns = step.reduced(fold.undone(step.whole(turns)))
        turned = [u + start.depth * y for u, y in zip(start.unit, turns, strict=True)]
        self.values = dict(zip(step.direction, turned, strict=True))
        multiplier = maximum(start.multiplier * growth(last), SMALLEST)
        self.values[step.mechanisms[0].multiplier] = multiplier

    def feature(self, name: str, scale: Node) -> Node:
        return self.quantities[name] / scale


def ansatz_of(equations: Equations) -> ConvexAnsatz:
    if not is_convex(equations):
        raise ValueError("the network is for one convex surface, which this law does not have")
    return ConvexAnsatz(convex_step(equations))


class RadialReturn(NamedTuple):
    """The trial stress scaled towards the surface, roughly. ``hardening`` is d ln R / d ln Δλ."""

    unit: Vector
    depth: Node
    multiplier: Node
    hardening: Node


@cache
def radial_return(step: ConvexStep) -> RadialReturn:
    """R is taken after the step without hardening, and as a power of Δλ from there.

    That leaves the depth 1 − R / f(x₀) where this is well above the power. Below, as in slow creep,
    the depth fades: a hyperbola joins the two.
    """
    (mechanism,), size = step.mechanisms, step.trial_size()
    work = dot(step.trial, step.strain_of(step.trial)) / size
    unhardened = maximum(work * mechanism.overstress / size, SMALLEST)
    radius = maximum(step.radius_after(mechanism.multiplier), SHORT * size)
    (slope,) = derivative([radius], {mechanism.multiplier: ONE})
    power = abs(slope) * mechanism.multiplier / radius
    radius, power = substitute([radius, power], {mechanism.multiplier: unhardened})
    gap = 1 - radius / size
    joined = (gap + sqrt(gap * gap + 16 * power * power)) / 2
    depth = joined * joined / (joined + power + SMALLEST)
    unit = [x / size for x in step.trial]
    return RadialReturn(unit, depth, maximum(depth * work, SMALLEST), power)


class Mirror(NamedTuple):
    """It reverses some components of a stress and swaps others, and is its own inverse."""

    reversed: Sequence[int] = ()
    swapped: Sequence[tuple[int, int]] = ()

    def image(self, stress: Vector) -> Vector:
        image = [-x if i in self.reversed else x for i, x in enumerate(stress)]
        for i, j in self.swapped:
            image[i], image[j] = image[j], image[i]
        return image


class Folding(NamedTuple):
    """Mirrors in their order, each with the condition on the trial under which it acts."""

    folds: list[tuple[Mirror, Node]]

    def done(self, stress: Vector) -> Vector:
        for mirror, acts in self.folds:
            pairs = zip(mirror.image(stress), stress, strict=True)
            stress = [select(acts, new, old) for new, old in pairs]
        return stress

    def undone(self, stress: Vector) -> Vector:
        return Folding(self.folds[::-1]).done(stress)


@cache
def folding(step: ConvexStep) -> Folding:
    """As the law allows: reverse the stress, sort its normal components, make its shears positive."""
    trial, found = step.whole(step.trial), Folding([])

    def fold(side: Callable[[Vector], Node], *candidates: Mirror) -> None:
        for mirror in [each for each in candidates if _is_symmetry(step, each)][:1]:
            found.folds.append((mirror, side(found.done(trial)) < 0))

    everything = Mirror(range(len(trial)))
    if len(trial) == 3:
        fold(lambda s: s[0] + s[1], everything)
        fold(lambda s: s[0] - s[1], Mirror(swapped=[(0, 1)]))
        fold(lambda s: s[2], Mirror([2]))
    elif len(trial) == 6:
        first, second = Mirror(swapped=[(0, 1), (4, 5)]), Mirror(swapped=[(1, 2), (3, 4)])
        if _is_symmetry(step, first) and _is_symmetry(step, second):
            fold(lambda s: prod((3 * x - total(s[:3]) for x in s[:3]), start=ONE), everything)
        else:
            fold(lambda s: s[0] + s[1] - 2 * s[2], everything)
        fold(lambda s: s[0] - s[1], first)
        fold(lambda s: s[1] - s[2], second)
        fold(lambda s: s[0] - s[1], first)
        fold(lambda s: s[3], Mirror([3]), Mirror([3, 5]))
        fold(lambda s: s[4], Mirror([4]), Mirror([4, 5]))
        fold(lambda s: s[5], Mirror([5]))
    return found


def _is_symmetry(step: ConvexStep, mirror: Mirror) -> bool:
    """Of both the surface and the elasticity."""
    image = step.reduced(mirror.image(step.whole(step.direction)))
    here, there = ([step.equivalent(x), dot(x, step.strain_of(x))] for x in (step.direction, image))
    point = samples([*here, *there])
    return agree(evaluate(here, point), evaluate(there, point))
