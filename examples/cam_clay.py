"""A soil: nonlinear elasticity, and a surface that grows or shrinks with the plastic volume."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

import umat_nn as un
from umat_nn.tensors import deviator, mises, trace


@dataclass(frozen=True)
class CamClay(un.Law):
    """Modified Cam-Clay, at rest under the pressure p0 and consolidated to pc0.

    Tension is positive. The volume strain falls with ln p at the slope ``lam`` on first loading,
    and at ``kappa`` on reloading.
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
        volume, shape = trace(eps - z.eps_p), deviator(eps - z.eps_p)
        distortion = sum(x**2 for x in shape[:3]) + sum(x**2 for x in shape[3:]) / 2
        return self.p0 * self.kappa * sp.exp(-volume / self.kappa) + self.G * distortion

    def yield_function(self, force: Any, z: Any) -> Any:
        q, p = mises(force.eps_p), -trace(force.eps_p) / 3
        pc = self.pc0 * sp.exp(-trace(z.eps_p) / (self.lam - self.kappa))
        return (q**2 / self.M**2 + p * (p - pc)) / self.pc0
