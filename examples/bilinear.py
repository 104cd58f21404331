"""A cohesive law that breaks: damage may reach its bound, since the bounds include it."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

import umat_nn as un


@dataclass(frozen=True)
class Bilinear(un.Law):
    """The traction rises with the slope K up to the gap g0, then falls straight to zero at gf."""

    K: float
    g0: float
    gf: float

    components = ("n",)
    state = ("d",)

    def bounds(self) -> Any:
        return {"d": (0, 1), "gf": sp.Interval.open(self.g0, sp.oo)}

    def free_energy(self, eps: Any, z: Any) -> Any:
        return (1 - z.d) * self.K * eps**2 / 2

    def yield_function(self, force: Any, z: Any) -> Any:
        # The gap that causes this damage.
        widest = self.g0 * self.gf / (self.gf - z.d * (self.gf - self.g0))
        return force.d - self.K * widest**2 / 2
