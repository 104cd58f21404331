"""Plasticity with damage, after Lemaitre: the flow potential is not the yield function."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

import umat_nn as un


@dataclass(frozen=True)
class DuctileDamage(un.Law):
    """The effective stress, stress / (1 − d), yields and hardens.

    Damage grows as (Y / S) times the plastic strain.
    """

    E: float
    sigma_y0: float
    h1: float
    h2: float
    S: float

    state = ("eps_p", "xi", "d")
    bounds: ClassVar = {"xi": (0, sp.oo), "d": sp.Interval.Ropen(0, 1)}

    def free_energy(self, eps: Any, z: Any) -> Any:
        hardening = self.h1 * (z.xi + (sp.exp(-self.h2 * z.xi) - 1) / self.h2)
        return (1 - z.d) * self.E * (eps - z.eps_p) ** 2 / 2 + hardening

    def yield_function(self, force: Any, z: Any) -> Any:
        return abs(force.eps_p) / (1 - z.d) - (self.sigma_y0 - force.xi)

    def flow_potential(self, force: Any, z: Any) -> Any:
        return self.yield_function(force, z) + force.d**2 / (2 * self.S * (1 - z.d))
