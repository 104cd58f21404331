"""Where the paper's losses are taken: on grids, along random paths, and at labelled data."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from umat_nn import Material
from umat_nn.codegen.graphs.graph import Node, finite, substitute
from umat_nn.codegen.scheme import Status
from umat_nn.laws.derive.equations import Equations, equations_of
from umat_nn.laws.derive.scales import initial_state
from umat_nn.material import engine_of
from umat_nn.networks.formats import version1, version2
from umat_nn.networks.formats.nonradial import nonradial_return

from ..batches import Steps
from ..checks import choice
from ..ranges import Ranges
from ..structured.walks import LONGEST

MOST_POINTS = 40_000_000
SETS = 200  # of parameters, where they vary
DIVISIONS = 20  # of each range, on a grid with no given spacing


@cache
def _predictor(equations: Equations) -> tuple[Node, ...]:
    """Whether a step is elastic, whether its predictor is sound, and the state that this gives."""
    step = version2.step_for(equations)
    multiplier = version1.predictor(step)
    new = substitute(step.state, nonradial_return(step, multiplier)[0])
    is_sound = (multiplier > 0) & finite(new) & equations.within_bounds(new)
    return equations.yield_value(equations.old) <= 0, is_sound, *new


def predicted(ranges: Ranges, points: Steps) -> np.ndarray:
    """The new state by the closed-form predictor, which is admissible without solving anything."""
    equations = equations_of(ranges.law)
    is_elastic, is_sound, new = np.hsplit(equations.compute(_predictor(equations), *points), [1, 2])
    return np.where(is_elastic, points.old, np.where(is_sound, new, np.nan))


def on_paths(ranges: Ranges, random: Any, paths: int, steps: int) -> Steps:
    """Collocation points: the steps of random loading paths. They carry no answers."""
    sets = ranges.sets(random, SETS)
    return _walk(ranges, sets, random, paths, steps, lambda points, _: predicted(ranges, points))[0]


def labelled(ranges: Ranges, random: Any, paths: int, steps: int) -> tuple[Steps, np.ndarray]:
    """Data: the steps of random loading paths, and return mapping's new state for each."""
    sets = ranges.sets(random, SETS)
    materials = [Material(ranges.law_with(values), "return_mapping") for values in sets]

    def advance(points: Steps, which: np.ndarray) -> np.ndarray:
        new = np.empty_like(points.old)
        for i in np.unique(which):
            material, rows = materials[i], which == i
            results = engine_of(material).attempt(points.strain[rows], points.old[rows])
            new[rows] = np.where(results.status[:, None] == Status.DONE, results.state, np.nan)
        return new

    return _walk(ranges, sets, random, paths, steps, advance)


def _walk(
    ranges: Ranges, sets: np.ndarray, random: Any, paths: int, steps: int, advance: Callable
) -> tuple[Steps, np.ndarray]:
    """Straight legs towards random strains, with sizes and speeds that spread over decades.

    ``advance(points, index of each one's set)`` gives the new states, or NaN where there is none.
    A path that leaves the state's ranges starts again from rest. While few get that far and the
    state still grows, all go on, and as many of their steps are kept as were asked for.
    """
    if paths * steps > MOST_POINTS:
        asked = f"{paths:,} paths of {steps:,} steps"
        raise ValueError(f"{asked} are more than {MOST_POINTS:,} points: take fewer")
    size, limits = len(ranges.law.components), ranges.state_limits()
    which = random.integers(len(sets), size=paths)
    values, (first, most) = sets[which], (column[which, None] for column in ranges.reach(sets))
    most = first * (most / first) ** random.uniform(0, 2, (paths, 1)).clip(max=1)
    low = -most * ranges.signed
    fastest = np.minimum(ranges.step or np.inf, most - low)
    slowest = np.minimum(first, fastest) / 10
    strain, target, speed = np.zeros((paths, size)), np.zeros((paths, size)), np.zeros((paths, 1))
    rest = initial_state(equations_of(ranges.law), values)
    state, restarts, found, progress = rest, 0, [], []
    for age in range(max(steps, min(LONGEST, MOST_POINTS // 10 // paths))):
        progress.append(np.mean(np.abs(state) / limits))
        if age >= steps and (restarts >= paths / 4 or progress[-1] <= 1.3 * progress[age // 2]):
            break
        arrived = np.abs(target - strain).max(axis=1, keepdims=True) <= 1e-9 * most
        turn = (random.random((paths, 1)) < 0.3) | arrived
        target = np.where(turn, random.uniform(low, most, (paths, size)), target)
        speed = np.where(turn, slowest * (fastest / slowest) ** random.random((paths, 1)), speed)
        span = np.abs(target - strain).max(axis=1, keepdims=True)
        move = (target - strain) * speed / np.maximum(span, speed)
        points = Steps(values, strain + move, state, np.empty((paths, 0)))
        new = advance(points, which)
        found.append((*points, new))
        inside = (np.abs(new) <= limits).all(axis=1, keepdims=True)
        strain, state = np.where(inside, points.strain, 0), np.where(inside, new, rest)
        restarts += int(np.sum(~inside))
    *columns, new = map(np.concatenate, zip(*found, strict=True))
    rows = np.flatnonzero(np.isfinite(new).all(axis=1))
    if len(rows) > paths * steps:
        rows = np.sort(random.choice(rows, paths * steps, replace=False))
    return Steps(*columns).take(rows), new[rows]


def on_grid(ranges: Ranges, random: Any, spacing: Any, sample: Steps) -> Steps:
    """Every combination of evenly spaced strains and states that the flow rule can reach.

    The components that flow at a constant rate all count the same multiplier, so d = ξ. No other
    can have gone further than its fastest flow allows, so |ε_p| ≤ ξ. The ``sample`` shows the
    rates, and the ranges that were not given.
    """
    equations = equations_of(ranges.law)
    slices, limits = equations.definition.slices, ranges.state_limits()
    if not isinstance(spacing, Mapping):
        spacing = dict.fromkeys(("strain", *slices), spacing)
    for name in spacing:
        choice("spacing", name, ("strain", *slices))
    gaps = [spacing.get(name) for name, part in slices.items() for _ in limits[part]]
    flow = equations.compute(equations.mechanisms[0].trial_flow, *sample)
    flow = flow[np.isfinite(flow).all(axis=1)]
    rates = np.abs(flow).max(axis=0)
    steady = np.flatnonzero((np.ptp(flow, axis=0) == 0) & (flow[0] != 0))
    if np.isfinite(limits[steady]).any():
        limits = np.minimum(limits, rates * np.min(limits[steady] / rates[steady]))
    limits = np.where(np.isfinite(limits), limits, np.abs(sample.old).max(axis=0))

    most = ranges.reach(sample.parameters[:1])[1].item()
    free = [j for j in range(len(limits)) if j not in steady[:-1]]
    spans = [(most, spacing.get("strain"), ranges.signed)] * len(equations.strain)
    spans += [(limits[j], gaps[j], sample.old[:, j].min() < 0) for j in free]
    spans = [(end, gap or end / DIVISIONS or 1, signed) for end, gap, signed in spans]
    count = np.prod([1 + end / gap * (1 + signed) for end, gap, signed in spans])
    if count > MOST_POINTS:
        remedy = 'widen its spacing, or use collocation="paths"'
        raise ValueError(f"this grid has {count:.1e} points: {remedy}")
    axes = [_axis(*span) for span in spans]
    table = np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))

    strain, old = table[:, : -len(free)], np.zeros((len(table), len(limits)))
    old[:, free] = table[:, -len(free) :]
    if len(steady):
        multiplier = old[:, steady[-1:]] / flow[0, steady[-1]]
        old[:, steady] = multiplier * flow[0, steady]
        reachable = (np.abs(old) <= multiplier * rates * (1 + 1e-9)).all(axis=1)
        strain, old = strain[reachable], old[reachable]
    points = Steps(ranges.draw(random, len(old)), strain, old, np.empty((len(old), 0)))
    overstress = equations.compute([equations.yield_value(equations.old)], *points)
    return points.take(np.isfinite(overstress[:, 0]))


def _axis(end: float, gap: float, signed: bool) -> np.ndarray:
    count = int(end / gap + 1e-9)
    return gap * np.arange(-count if signed else 0, count + 1)
