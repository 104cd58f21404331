"""Porous plasticity: a state that starts from a parameter, and has equations of its own."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

import umat_nn as un
from umat_nn.tensors import elastic_energy, mises, trace


@dataclass(frozen=True)
class Gurson(un.Law):
    """Gurson, Tvergaard and Needleman's law.

    The porosity f grows from f0, and the matrix hardens linearly in xi.
    """

    E: float
    nu: float
    sigma_y0: float
    H: float
    f0: float
    q1: float = 1.5
    q2: float = 1.0

    components = ("11", "22", "33", "12", "13", "23")
    state: ClassVar = {"eps_p": 6, "xi": 1, "f": 1}

    def bounds(self) -> Any:
        # At 1 / q1 the surface has shrunk to a point.
        return {"f": sp.Interval.Ropen(0, 1 / self.q1)}

    def initial_state(self) -> Any:
        return {"f": self.f0}

    def free_energy(self, eps: Any, z: Any) -> Any:
        return elastic_energy(self.E, self.nu, eps - z.eps_p)

    def yield_function(self, force: Any, z: Any) -> Any:
        matrix, tension = self._matrix(force, z)
        voids = 2 * self.q1 * z.f * sp.cosh(tension) - (self.q1 * z.f) ** 2
        return self.sigma_y0 / 2 * (mises(force.eps_p) ** 2 / matrix**2 + voids - 1)

    def evolution(self, force: Any, z: Any, flow: Any) -> Any:
        matrix, tension = self._matrix(force, z)
        # The trace of flow.eps_p, written out: the sum's round-off would swamp voids that pressure
        # has all but closed.
        swelling = 1.5 * self.q1 * self.q2 * z.f * sp.sinh(tension) * self.sigma_y0 / matrix
        return {"xi": force.eps_p.dot(flow.eps_p) / ((1 - z.f) * matrix), "f": (1 - z.f) * swelling}

    def _matrix(self, force: Any, z: Any) -> tuple[Any, Any]:
        """Its yield stress, and the mean stress in the measure that the voids feel."""
        matrix = self.sigma_y0 + self.H * z.xi
        return matrix, self.q2 * trace(force.eps_p) / (2 * matrix)
