"""The material update against hand-written return mapping:
``python -m benchmarks.materials [LAW...]``.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numba
import numpy as np

import umat_nn as un
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.laws.derive.equations import values_of

from . import arrays, loops
from .timing import in_turns, spread, timed
from .workload import workload

POINTS, INTERPRETED_POINTS, REPEATS = 1_000_000, 1000, 15
# Of stress, state, tangent and energy, as shares of the largest.
AGREEMENT = (1e-5, 1e-5, 1e-3, 1e-5)
LAWS = {
    "voce": un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93, H=129.24),
    "j2": un.J2Plasticity(E=206_900, nu=0.3, sigma_y0=450, h1=265, h2=16.93, H=129.24),
    "cohesive": un.CohesiveDamage(K=5, Y0=0.1, h1=2, h2=100),
    "cohesive3d": un.CohesiveDamage3D(Ks1=0.5, Ks2=2, Kn=5, Y0=0.1, h1=2, h2=100),
    "chaboche": un.ChabochePlasticity(
        185_115, 255.416, 91.727, 9.595, 1761.991, 3.549, 17_430.519, 157.279
    ),
}

Run = Callable[[], tuple[np.ndarray, ...]]  # gives stress, state, tangent and energy


def ours(law: un.Law, solver: str, threads: int, strain: np.ndarray, state: np.ndarray) -> Run:
    material = un.Material(
        law, un.NetworkSolver(on_miss="raise") if solver == "network" else solver, threads
    )
    out = material.update(strain, state)

    def run() -> tuple[np.ndarray, ...]:
        material.update(strain, state, out=out)
        return out.stress, out.state, out.tangent, out.energy

    return run


def require_agreement(
    label: str, found: tuple[np.ndarray, ...], reference: tuple[np.ndarray, ...]
) -> None:
    for a, b, allowed in zip(found, reference, AGREEMENT, strict=True):
        if not np.abs(a - b[: len(a)]).max() <= allowed * np.abs(b).max():
            raise SystemExit(f"{label} and return mapping disagree")


def race(name: str, yielding: float) -> None:
    """Both solvers against the compiled loop. All three write into arrays that exist."""
    law = LAWS[name]
    values, (strain, state) = tuple(values_of(law).tolist()), workload(law, POINTS, yielding)
    compiled = numba.njit(
        getattr(loops, name), error_model="numpy", fastmath={"contract", "arcp", "nsz", "reassoc"}
    )
    runs = {
        "return mapping": ours(law, "return_mapping", 1, strain, state),
        "network": ours(law, "network", 1, strain, state),
        "compiled loop": loops.bound(compiled, values, strain, state),
        "two threads": ours(law, "return_mapping", 2, strain, state),
    }
    for label, run in runs.items():
        require_agreement(f"{name}: {label}", run(), runs["return mapping"]())
    exact, network, loop, together = in_turns(list(runs.values()), REPEATS) * 1e9 / POINTS
    print(
        f"{name}, {yielding:.0%} yielding: return mapping {spread(exact)} ns a point, network {spread(network)}"
    )
    print(
        f"  times as fast as the compiled loop: return mapping {spread(loop / exact)}, network {spread(loop / network)}"
    )
    print(
        f"  network over return mapping {spread(exact / network)}; gain from a second thread {spread(exact / together)}"
    )


def against_python(name: str) -> None:
    """Return mapping against NumPy and plain Python, with all points yielding."""
    law, few = LAWS[name], slice(INTERPRETED_POINTS)
    values, (strain, state) = tuple(values_of(law).tolist()), workload(law, POINTS, 1)
    plain = loops.bound(getattr(loops, name), values, strain[few], state[few])

    def as_in_the_paper() -> Any:
        with mock.patch.object(loops, "divide", loops.by_least_squares):
            return plain()

    exact = ours(law, "return_mapping", 1, strain, state)
    rivals: dict[str, Run] = {
        "NumPy": partial(getattr(arrays, name), values, strain, state),
        "plain Python": plain,
        "the paper's": as_in_the_paper,
    }
    for label, run in rivals.items():
        require_agreement(f"{name}: {label}", run(), exact())
    own, *others = (
        in_turns([exact, *rivals.values()], 3)
        / np.c_[[POINTS, POINTS, INTERPRETED_POINTS, INTERPRETED_POINTS]]
    )
    print(
        f"{name}: times as fast as",
        ", ".join(f"{k} {spread(t / own)}" for k, t in zip(rivals, others, strict=True)),
    )


def small_calls(name: str, solver: str) -> None:
    """A call on three points, and a step of a long history."""
    material = un.Material(LAWS[name], solver)
    strain, state = workload(material.law, 3, 1)
    path = np.multiply.outer(np.sin(np.linspace(0, 300, 200_000)), strain[0])
    un.drive(material, path[:1])
    calls = [
        timed(lambda: [material.update(strain, state) for _ in range(1000)])[0] * 1e3
        for _ in range(REPEATS)
    ]
    steps = [timed(lambda: un.drive(material, path))[0] * 1e9 / len(path) for _ in range(REPEATS)]
    print(f"{name}, {solver}: 3 points take {spread(calls)} µs, a step of drive {spread(steps)} ns")


@without_drafts()
def main(names: list[str] | None = None) -> None:
    for name in names or LAWS:
        for yielding in (1, 0.5):
            race(name, yielding)
        against_python(name)
        for solver in ("return_mapping", "network"):
            small_calls(name, solver)


if __name__ == "__main__":
    main(sys.argv[1:])
