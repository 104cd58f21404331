"""Cohesive damage of an interface. The strain is the gap and the stress is the traction."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ...parameters.bounds import POSITIVE
from ..law import Law
from . import hardening


class _Cohesive(Law):
    """Damage ``d`` grows while (1 − d) gᵀKg exceeds Y0 + h1 (1 − exp(−h2 xi))."""

    Y0: float  # declared by each subclass, in its own order of fields

    state = ("d", "xi")
    bounds: ClassVar = {"Y0": POSITIVE, "d": sp.Interval.Ropen(0, 1), **hardening.BOUNDS}

    def _work(self, gap: Any) -> Any:
        """gᵀKg."""
        raise NotImplementedError

    def free_energy(self, eps: Any, z: Any) -> Any:
        return (1 - z.d) ** 2 * self._work(eps) / 2 + hardening.energy(self, z.xi)

    def yield_function(self, force: Any) -> Any:
        return force.d - (self.Y0 - force.xi)

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        # gᵀKg, in the overstress: the network is then differentiated in one direction only.
        work = (overstress + self.Y0 - force.xi) / (1 - z.d)
        return hardening.groups(self, overstress, work, z.xi)


@dataclass(frozen=True)
class CohesiveDamage(_Cohesive):
    r"""1D damage with the traction (1 − d)² K g. ``Y0`` and ``h1`` are energies per area.

    At the gap $g$, the damage $d$ and its measure $ξ$ grow together, in compression too, so that

    $$(1 − d) K g^2 ≤ Y_0 + h_1 (1 − \exp(−h_2 ξ))$$

    >>> import umat_nn as un
    >>> glue = un.Material(un.CohesiveDamage(K=100, Y0=1, h1=0, h2=0), "return_mapping")
    >>> print(un.drive(glue, [0.1, 0.2]).stress.round(3))
    [10.    1.25]
    """

    K: float
    Y0: float
    h1: float
    h2: float

    components = ("n",)
    bounds: ClassVar = {"K": POSITIVE, **_Cohesive.bounds}

    def _work(self, gap: Any) -> Any:
        return self.K * gap**2


@dataclass(frozen=True)
class CohesiveDamage3D(_Cohesive):
    """Damage with a stiffness for each component of the gap: two shears, then the opening.

    It is ``CohesiveDamage`` with $K_{s1} g_{s1}^2 + K_{s2} g_{s2}^2 + K_n g_n^2$ in place of $K g^2$.

    >>> import umat_nn as un
    >>> law = un.CohesiveDamage3D(Ks1=50, Ks2=50, Kn=100, Y0=1, h1=0, h2=0)
    >>> print(un.drive(un.Material(law, "return_mapping"), [[0, 0, 0.2]]).stress.round(3))
    [[0.   0.   1.25]]
    """

    Ks1: float
    Ks2: float
    Kn: float
    Y0: float
    h1: float
    h2: float

    components = ("s1", "s2", "n")
    bounds: ClassVar = {"Ks1": POSITIVE, "Ks2": POSITIVE, "Kn": POSITIVE, **_Cohesive.bounds}

    def _work(self, gap: Any) -> Any:
        return self.Ks1 * gap[0] ** 2 + self.Ks2 * gap[1] ** 2 + self.Kn * gap[2] ** 2
