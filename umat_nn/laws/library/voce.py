"""Plasticity with isotropic hardening, in one dimension and in three."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ...parameters.bounds import NOT_NEGATIVE, POISSON, POSITIVE
from ...tensors import elastic_energy, mises, shear_modulus
from ..law import Law
from ..voigt import SOLID
from . import hardening


@dataclass(frozen=True)
class VocePlasticity(Law):
    r"""1D plasticity with Voce and linear hardening.

    $$σ = E (ε − ε_p), \quad |σ| ≤ σ_{y0} + h_1 (1 − \exp(−h_2 ξ)) + H ξ$$

    ``E``, ``sigma_y0``, ``h1`` and ``H`` are stresses in any one unit. The state is the plastic
    strain ``eps_p`` and the accumulated plastic strain ``xi``.

    >>> import umat_nn as un
    >>> steel = un.Material(un.VocePlasticity(E=2e5, sigma_y0=200, h1=100, h2=10))
    >>> print(un.drive(steel, [0.0005, 1]).stress.round())
    [100. 300.]
    """

    E: float
    sigma_y0: float
    h1: float
    h2: float
    H: float = 0.0

    state = ("eps_p", "xi")
    bounds: ClassVar = {"E": POSITIVE, "sigma_y0": POSITIVE, "H": NOT_NEGATIVE, **hardening.BOUNDS}

    def free_energy(self, eps: Any, z: Any) -> Any:
        elastic = self.E * (eps - z.eps_p) ** 2 / 2
        return elastic + hardening.energy(self, z.xi) + self.H * z.xi**2 / 2

    def yield_function(self, force: Any) -> Any:
        return abs(force.eps_p) - (self.sigma_y0 - force.xi)

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        return hardening.groups(self, overstress, self.E + self.H, z.xi)


@dataclass(frozen=True)
class J2Plasticity(Law):
    r"""Von Mises plasticity with Voce and linear hardening.

    $$\sqrt{3 J_2} ≤ σ_{y0} + h_1 (1 − \exp(−h_2 ξ)) + H ξ$$

    ``E`` is Young's modulus and ``nu`` Poisson's ratio. Strain and the plastic strain ``eps_p`` are
    ordered 11 22 33 12 13 23, with engineering shear. ``xi`` is the equivalent plastic strain.

    >>> import umat_nn as un
    >>> steel = un.Material(un.J2Plasticity(E=2e5, nu=0.3, sigma_y0=300, h1=0, h2=0))
    >>> print(un.drive(steel, [[0, 0, 0, 0.01, 0, 0]]).stress[0, 3].round(1))  # 300 / √3
    173.2
    """

    E: float
    nu: float
    sigma_y0: float
    h1: float
    h2: float
    H: float = 0.0

    components = SOLID
    state: ClassVar = {"eps_p": 6, "xi": 1}
    bounds: ClassVar = {**VocePlasticity.bounds, "nu": POISSON}
    fixed_direction = True

    def free_energy(self, eps: Any, z: Any) -> Any:
        elastic = elastic_energy(self.E, self.nu, eps - z.eps_p)
        return elastic + hardening.energy(self, z.xi) + self.H * z.xi**2 / 2

    def yield_function(self, force: Any) -> Any:
        return mises(force.eps_p) - (self.sigma_y0 - force.xi)

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        return hardening.groups(self, overstress, 3 * shear_modulus(self.E, self.nu) + self.H, z.xi)
