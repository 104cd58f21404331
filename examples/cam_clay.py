"""A soil: nonlinear elasticity, and a surface that grows or shrinks with the plastic volume."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

import umat_nn as un


@dataclass(frozen=True)
class CamClay(un.Law):
    """Modified Cam-Clay, at rest under the pressure p0 and consolidated to pc0. Tension is
    positive.

    ``kappa`` and ``lam`` are the slopes of the volume strain over ln p, on unloading and on first
    loading.
    """

    G: float
    kappa: float
    lam: float
    M: float
    p0: float
    pc0: float

    components = ("11", "22", "33", "12", "13", "23")
    state: ClassVar = {"eps_p": 6}

    def bounds(self) -> Any:
        return {"lam": sp.Interval.open(self.kappa, sp.oo), "pc0": (self.p0, sp.oo)}

    def free_energy(self, eps: Any, z: Any) -> Any:
        e = eps - z.eps_p
        volume = sum(e[:3])
        distortion = sum((x - volume / 3) ** 2 for x in e[:3]) + sum(x**2 for x in e[3:]) / 2
        return self.p0 * self.kappa * sp.exp(-volume / self.kappa) + self.G * distortion

    def yield_function(self, force: Any, z: Any) -> Any:
        s = force.eps_p
        normal = (s[0] - s[1]) ** 2 + (s[1] - s[2]) ** 2 + (s[2] - s[0]) ** 2
        q_squared, p = normal / 2 + 3 * sum(x**2 for x in s[3:]), -sum(s[:3]) / 3
        pc = self.pc0 * sp.exp(-sum(z.eps_p[:3]) / (self.lam - self.kappa))
        return (q_squared / self.M**2 + p * (p - pc)) / self.pc0
