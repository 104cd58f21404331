"""Small trusses and laws that several tests, and the script for OpenSeesPy's answers, share."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy

import umat_nn as un
from umat_nn import truss

E = 200_000
HELD, IN_PLANE, UPRIGHT = (1, 1, 1), (0, 1, 0), (1, 1, 0)


@dataclass(frozen=True)
class Rope(un.Law):
    """A tension-only law as a user writes it."""

    E: float = E
    sigma_y0: float = 1e6
    H: float = 1000

    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return self.E * sympy.Max(eps - z.eps_p, 0) ** 2 / 2 + self.H * z.xi**2 / 2

    def yield_function(self, force):
        return force.eps_p + force.xi - self.sigma_y0


@cache
def exact(law):
    return un.Material(law, "return_mapping")


def linear(sigma_y0=1e6, H=0):
    """Linear hardening, and by default elastic as far as any test goes."""
    return exact(un.VocePlasticity(E, sigma_y0, h1=0, h2=1, H=H))


def two_bars(rise, middle=IN_PLANE, force=(0, 0, 0), area=100):
    """From (0, 0, 0) over (1000, 0, rise) to (2000, 0, 0)."""
    coords, forces = [(0, 0, 0), (1000, 0, rise), (2000, 0, 0)], [(0, 0, 0), force, (0, 0, 0)]
    return truss.from_arrays(coords, [(1, 2), (2, 3)], area, [HELD, middle, HELD], forces=forces)


def sprung_arch():
    """Half an arch, loaded through a soft bar on its apex, which is node 2."""
    coords, fixed = [(0, 0, 0), (1000, 100, 0), (1000, 1100, 0)], [HELD, (1, 0, 1), (1, 0, 1)]
    forces = [(0, 0, 0), (0, 0, 0), (0, -1000, 0)]
    return truss.from_arrays(coords, [(1, 2), (2, 3)], [100, 0.2], fixed, forces=forces)


def leaning_column(lean):
    """An elastic lattice cantilever whose top leans so far, under 1.2 times its Euler load."""
    coords = [
        (lean * (1 - np.cos(np.pi * i / 40)) + x, 500 * i, 0) for i in range(21) for x in (0, 300)
    ]
    bay = np.array([(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)])
    bars = np.vstack([first + bay for first in range(1, 40, 2)])
    fixed, forces = np.zeros((42, 3), dtype=bool), np.zeros((42, 3))
    fixed[:, 2] = fixed[:2] = True
    forces[-2:, 1] = -0.6 * np.pi**2 * E * 800 * 150**2 / 20_000**2
    model = truss.from_arrays(coords, bars, [400, 400, 100, 100, 100] * 20, fixed, forces=forces)
    truss.attach(model, exact(un.Elastic(E)))
    return model


def net(size, rise):
    """A square saddle of cables with size × size nodes, held at its edge, and the labels of the
    inner nodes.
    """
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, size)] * 2, indexing="ij"))
    node = np.arange(1, size**2 + 1).reshape(size, size)
    pairs = [(node[:-1, 1:-1], node[1:, 1:-1]), (node[1:-1, :-1], node[1:-1, 1:])]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end in pairs])
    edge = np.maximum(np.abs(x), np.abs(y)) == 1
    coords = np.column_stack([5000 * x, 5000 * y, rise * (x**2 - y**2)])
    return truss.from_arrays(coords, bars, 100, np.tile(edge[:, None], 3)), node[1:-1, 1:-1].ravel()


def loaded_net():
    """A net with uneven prestrains, and its forces: snow until the arched cables go slack, then
    uplift and wind.
    """
    model, inner = net(5, 1000)
    prestrain = np.linspace(8e-4, 1.2e-3, len(model.Elements.labels))
    snow = np.array([2, 6, 12, 20, 10, 0, -8, -20, -5, 0]) * -1000.0
    forces = {(label, "z"): snow for label in inner} | {(inner[0], "x"): np.linspace(0, 6000, 10)}
    return model, prestrain, forces
