"""One-dimensional plasticity with isotropic and kinematic hardening."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ...parameters.bounds import NOT_NEGATIVE, POSITIVE
from ..law import Law
from . import hardening


@dataclass(frozen=True)
class ChabochePlasticity(Law):
    r"""1D plasticity with Voce hardening and two Armstrong–Frederick backstresses.

    $$|σ − X_1 − X_2| ≤ σ_{y0} + h_1 (1 − \exp(−h_2 ξ)), \quad dX_i = C_i dε_p − γ_i X_i dξ$$

    A backstress is $X = C α$. ``E``, ``sigma_y0``, ``h1``, ``C1`` and ``C2`` are stresses in any one
    unit. The backstresses recover by backward Euler, so the answer depends on the step size.
    ``Plasticity`` with ``parts.Backstress`` is the same law, exact at any step size.

    >>> import umat_nn as un
    >>> law = un.ChabochePlasticity(2e5, 200, h1=0, h2=0, C1=1e4, gamma1=100, C2=0, gamma2=0)
    >>> print(un.drive(un.Material(law, "return_mapping"), [0.01125]).stress.round())
    [250.]
    """

    E: float
    sigma_y0: float
    h1: float
    h2: float
    C1: float
    gamma1: float
    C2: float
    gamma2: float

    state = ("eps_p", "xi", "alpha1", "alpha2")
    bounds: ClassVar = {
        "E": POSITIVE,
        "sigma_y0": POSITIVE,
        **dict.fromkeys(("C1", "gamma1", "C2", "gamma2"), NOT_NEGATIVE),
        **hardening.BOUNDS,
    }

    def free_energy(self, eps: Any, z: Any) -> Any:
        kinematic = (self.C1 * z.alpha1**2 + self.C2 * z.alpha2**2) / 2
        return self.E * (eps - z.eps_p) ** 2 / 2 + hardening.energy(self, z.xi) + kinematic

    def yield_function(self, force: Any) -> Any:
        return abs(force.eps_p + force.alpha1 + force.alpha2) - (self.sigma_y0 - force.xi)

    def flow_potential(self, force: Any, z: Any) -> Any:
        recovery = self.gamma1 * z.alpha1 * force.alpha1 + self.gamma2 * z.alpha2 * force.alpha2
        return self.yield_function(force) - recovery

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        # Three saturating terms resist the step. The estimate takes each as modulus · Δλ / (1 +
        # rate · linear step).
        direction = sp.sign(force.eps_p + force.alpha1 + force.alpha2)
        rates = [self.h2, self.gamma1, self.gamma2]
        moduli = [
            hardening.modulus(self, z.xi),
            self.C1 * (1 - direction * self.gamma1 * z.alpha1),
            self.C2 * (1 - direction * self.gamma2 * z.alpha2),
        ]
        initial = self.E + sum(moduli)
        linear = overstress / initial
        shares = [1 / (1 + rate * linear) for rate in rates]
        saturations = [rate * linear * share for rate, share in zip(rates, shares, strict=True)]
        secants = [modulus * share for modulus, share in zip(moduli, shares, strict=True)]
        bends = [secant * s for secant, s in zip(secants, saturations, strict=True)]
        secant, bend = self.E + sum(secants), sp.Max(sum(bends), 1e-100 * self.E)
        gate, bend_shares = bend / secant, (bends[0] / bend, (bends[1] - bends[2]) / bend)
        return overstress / secant, gate, [*saturations, *bend_shares, gate, 1 - secant / initial]
