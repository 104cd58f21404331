"""The material update against hand-written return mapping: ``python -m benchmarks.materials``."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numba
import numpy as np

import umat_nn as un
from umat_nn.laws.equations import equations_of, values_of
from umat_nn.laws.scales import first_yield

from . import arrays, loops
from .timing import spread, timed

POINTS, INTERPRETED_POINTS, REPEATS = 1_000_000, 1000, 15
AGREEMENT = (1e-5, 1e-5, 1e-3, 1e-5)  # of stress, state, tangent and energy, as shares of the largest
LAWS = {
    "voce": un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93, H=129.24),
    "j2": un.J2Plasticity(E=206_900, nu=0.3, sigma_y0=450, h1=265, h2=16.93, H=129.24),
    "cohesive": un.CohesiveDamage(K=5, Y0=0.1, h1=2, h2=100),
    "cohesive3d": un.CohesiveDamage3D(Ks1=0.5, Ks2=2, Kn=5, Y0=0.1, h1=2, h2=100),
    "chaboche": un.ChabochePlasticity(185_115, 255.416, 91.727, 9.595, 1761.991, 3.549, 17_430.519, 157.279),
}


def workload(law: un.Law, count: int, yielding: float) -> tuple[np.ndarray, np.ndarray]:
    """Points preloaded to between 1.2 and 10 times first yield. The share ``yielding`` of them, in random order, is
    then strained by 5 to 100 % more; the others unload by a tenth of that first yield."""
    random, material, size = np.random.default_rng(0), un.Material(law, "return_mapping"), len(law.components)
    directions = random.normal(size=(500, size))
    directions *= first_yield(equations_of(law), values_of(law), directions, refinements=2)[:, None]
    first = directions[random.integers(len(directions), size=count)]
    before = random.uniform(1.2, 10, (count, 1))
    after = np.where(random.random((count, 1)) < yielding, before * random.uniform(1.05, 2, (count, 1)), before - 0.1)
    shape = (count,) if size == 1 else (count, size)
    state = material.update((before * first).reshape(shape), material.initial_state(count)).state
    return (after * first).reshape(shape), state


def results(material: un.Material, strain: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, ...]:
    r = material.update(strain, state)
    return r.stress, r.state, r.tangent, r.energy


def network(law: un.Law, threads: int) -> un.Material:
    return un.Material(law, un.NetworkSolver(on_miss="raise"), threads)


def race(name: str, yielding: float) -> None:
    """Each rival's time for a point over the network's, from runs that take turns."""
    law, loop = LAWS[name], getattr(loops, name)
    values, (strain, state) = tuple(values_of(law).tolist()), workload(law, POINTS, yielding)
    compiled = numba.njit(loop, error_model="numpy", fastmath={"contract", "arcp", "nsz", "reassoc"})
    interpreted = loops.as_update(loop, values)

    def as_in_the_paper(*inputs: np.ndarray) -> Any:
        with mock.patch.object(loops, "divide", loops.by_least_squares):
            return interpreted(*inputs)

    ours, together = partial(results, network(law, 1)), partial(results, network(law, 2))
    rivals: dict[str, tuple[Callable[..., Any], int]] = {
        "compiled Newton loop": (loops.as_update(compiled, values), POINTS),
        "own return mapping": (partial(results, un.Material(law, "return_mapping", 1)), POINTS),
        "vectorised NumPy": (partial(getattr(arrays, name), values), POINTS),
        "plain Python loop": (interpreted, INTERPRETED_POINTS),
        "Python as in the paper": (as_in_the_paper, INTERPRETED_POINTS),
    }
    reference = ours(strain, state)
    if not all(map(np.array_equal, reference, together(strain, state))):
        raise SystemExit(f"{name}: two threads give other results than one")
    for label, (rival, n) in rivals.items():
        for a, b, allowed in zip(rival(strain[:n], state[:n]), reference, AGREEMENT, strict=True):
            if not np.abs(a - b[:n]).max() <= allowed * np.abs(b).max():
                raise SystemExit(f"{name}: {label} and the network disagree")

    runs: list[tuple[Callable[..., Any], int]] = [(ours, POINTS), (together, POINTS), *rivals.values()]
    seconds = np.array([[timed(partial(f, strain[:n], state[:n]))[0] / n for f, n in runs] for _ in range(REPEATS)]).T
    print(f"{name}, {yielding:.0%} yielding: the network takes {spread(1e9 * seconds[0])} ns a point")
    for label, row in zip(rivals, seconds[2:], strict=True):
        print(f"  times as fast as {label:<24}{spread(row / seconds[0])}")
    print(f"  gain from a second thread{'':<16}{spread(seconds[0] / seconds[1])}")


def small_calls(name: str) -> None:
    """A call on three points, a step of a long history, and whether the kernel has vector instructions."""
    material = network(LAWS[name], 1)
    strain, state = workload(material.law, 3, 1)
    path = np.multiply.outer(np.sin(np.linspace(0, 300, 200_000)), strain[0])
    un.drive(material, path[:1])
    calls = [timed(lambda: [material.update(strain, state) for _ in range(1000)])[0] * 1e3 for _ in range(REPEATS)]
    steps = [timed(lambda: un.drive(material, path))[0] * 1e6 / len(path) for _ in range(REPEATS)]
    print(f"{name}: 3 points take {spread(calls)} µs, a step of drive {spread(steps)} µs")


def main() -> None:
    for name in LAWS:
        for yielding in (1, 0.5, 0.1):
            race(name, yielding)
    for name in LAWS:
        small_calls(name)


if __name__ == "__main__":
    main()
