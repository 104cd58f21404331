"""Lattice towers whose bars soften in compression, for ``truss.trace`` and its tests."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy
import trusspy

import umat_nn as un
from umat_nn import truss

from .timing import timed


@dataclass(frozen=True)
class Crushing(un.Law):
    """Past its peak in compression, the stress falls towards a share of it, at first with the
    modulus -E fall / (1 - fall). With a fall above 1 the stress drops at one strain.
    """

    fall: float
    peak: float = 300
    residual: float = 0.3
    E: float = 200_000

    state = ("eps_p",)

    def free_energy(self, eps: Any, z: Any) -> Any:
        return self.E * (eps - z.eps_p) ** 2 / 2

    def yield_function(self, force: Any, z: Any) -> Any:
        lost = (1 - self.residual) * self.peak
        return (
            -force.eps_p - self.peak + lost * (1 - sympy.exp(self.fall * self.E * z.eps_p / lost))
        )


def tower(
    storeys: int, bays: int = 1, scatter: float = 0, force: tuple = (10, 0, -10_000)
) -> tuple[trusspy.Model, int]:
    """A cross-braced square tower of cells of 1000, and the label of a node at its top.

    Each node there carries the ``force``. The areas ``scatter`` by that share.
    """
    shape = storeys + 1, bays + 1, bays + 1
    node = np.arange(1, np.prod(shape) + 1).reshape(shape)
    coords = 1000.0 * np.indices(shape).reshape(3, -1).T[:, ::-1]
    ends = [(node[:-1], node[1:])]
    for plan in (node, node.swapaxes(1, 2)):
        ends += [(plan[:-1, :-1], plan[1:, 1:]), (plan[:-1, 1:], plan[1:, :-1])]
        ends += [(plan[1:, :-1], plan[1:, 1:])]
    ends += [(node[1:, :-1, :-1], node[1:, 1:, 1:]), (node[1:, :-1, 1:], node[1:, 1:, :-1])]
    bars = np.vstack([np.column_stack([first.ravel(), last.ravel()]) for first, last in ends])
    areas = 100 * (1 + scatter * np.random.default_rng(0).uniform(-1, 1, len(bars)))
    forces = np.zeros_like(coords)
    forces[node[-1].ravel() - 1] = force
    fixed = np.tile(coords[:, 2:] == 0, 3)
    return truss.from_arrays(coords, bars, areas, fixed, forces=forces), int(node[-1, 0, 0])


def collapse(bars: str, material: un.Material, force: tuple, sway: float) -> None:
    """Time the trace of a tower of 10,070 ``bars``, until it has swayed far past its peak."""
    model, top = tower(95, bays=3, scatter=0.01, force=force)
    truss.attach(model, material)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the jumps are counted below
        seconds, _ = timed(partial(truss.trace, model, {(top, "x"): -sway}))
    results = model.Results.R
    left = results[-1].lpf / max(result.lpf for result in results)
    print(f"truss.trace on {len(model.Elements.labels):,} {bars}")
    print(f"  {seconds:.0f} s to {left:.0%} of the peak load, with {len(results)} results")
    for name in ("jumped", "iterations", "missed"):
        print(f"  {name}: {sum(getattr(result, name) for result in results)}")
