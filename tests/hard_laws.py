"""Users' laws on which plain Newton iteration fails."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import sympy as sp
from cases import EXAMPLES

import umat_nn as un
from umat_nn.laws.lookup import find_law
from umat_nn.tensors import elastic_energy

Gurson, CamClay, Bilinear = (
    find_law(name, EXAMPLES)
    for name in ("gurson.py:Gurson", "cam_clay.py:CamClay", "bilinear.py:Bilinear")
)
ONE = np.array([1.0, 1, 1, 0, 0, 0])
SOLID = ("11", "22", "33", "12", "13", "23")
POROUS = Gurson(200e3, 0.3, 400, 1000, 0.001)


def mises_squared(s):
    return ((s[0] - s[1]) ** 2 + (s[1] - s[2]) ** 2 + (s[2] - s[0]) ** 2) / 2 + 3 * (
        s[3] ** 2 + s[4] ** 2 + s[5] ** 2
    )


def variant(base, **members):
    return type(base.__name__, (base,), members)


@dataclass(frozen=True)
class Cone(un.Law):
    """Drucker and Prager's, as a user would write it."""

    dilation: float = 0.4
    H: float = 100

    components = SOLID
    state: ClassVar = {"eps_p": 6, "xi": 1}

    def free_energy(self, eps, z):
        return elastic_energy(30e3, 0.2, eps - z.eps_p) + self.H * z.xi**2 / 2

    def yield_function(self, force):
        return sp.sqrt(mises_squared(force.eps_p)) + 1.2 * sum(force.eps_p[:3]) / 3 - 10 + force.xi

    def flow_potential(self, force):
        return (
            sp.sqrt(mises_squared(force.eps_p))
            + self.dilation * sum(force.eps_p[:3]) / 3
            + force.xi
        )


@dataclass(frozen=True)
class Recovering(un.Law):
    """Mises with Armstrong and Frederick's backstress, by backward Euler."""

    gamma: float = 300

    components = SOLID
    state: ClassVar = {"eps_p": 6, "alpha": 6}

    def free_energy(self, eps, z):
        weighted = sum(x**2 for x in z.alpha[:3]) + sum(x**2 for x in z.alpha[3:]) / 2
        return elastic_energy(200e3, 0.3, eps - z.eps_p) + 20e3 * weighted

    def yield_function(self, force):
        return sp.sqrt(mises_squared(force.eps_p + force.alpha)) - 250

    def flow_potential(self, force, z):
        return self.yield_function(force) - self.gamma * z.alpha.dot(force.alpha)
