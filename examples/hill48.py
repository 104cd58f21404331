"""Hill's anisotropic plasticity in plane stress: the direction of flow turns during a step."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

import umat_nn as un


@dataclass(frozen=True)
class Hill48(un.Law):
    """A rolled sheet with the Lankford ratios r0, r45 and r90, and Voce hardening.

    Shear is engineering shear.
    """

    E: float
    nu: float
    sigma_y0: float
    h1: float
    h2: float
    r0: float
    r45: float
    r90: float

    components = ("11", "22", "12")
    state: ClassVar = {"eps_p": 3, "xi": 1}

    def free_energy(self, eps: Any, z: Any) -> Any:
        e, nu = eps - z.eps_p, self.nu
        stiffness = self.E / (1 - nu**2) * sp.Matrix([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
        return e.dot(stiffness * e) / 2 + self.h1 * (z.xi + (sp.exp(-self.h2 * z.xi) - 1) / self.h2)

    def yield_function(self, force: Any) -> Any:
        s11, s22, s12 = force.eps_p
        G, H = 1 / (1 + self.r0), self.r0 / (1 + self.r0)
        F = H / self.r90
        N = (F + G) * (self.r45 + 0.5)
        equivalent = sp.sqrt(F * s22**2 + G * s11**2 + H * (s11 - s22) ** 2 + 2 * N * s12**2)
        return equivalent - (self.sigma_y0 - force.xi)
