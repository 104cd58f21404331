"""Yield surfaces whose strength grows with the pressure: cones, with an apex in tension."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ..codegen.graphs.symbols import StopGradient, Whole
from ..parameters.bounds import NOT_NEGATIVE
from ..tensors import mises, trace
from .principal import Tensor, deviator, power_sums
from .surfaces import Surface

ROUNDING = 0.018  # the share of its strength that Mohr and Coulomb's surface loses at a corner


@dataclass(frozen=True)
class _Frictional(Surface):
    """Its potential has the ``dilation`` in place of the ``friction``, if one is given."""

    friction: float
    dilation: float | None = None

    def _cone(self, s: Tensor, friction: Any) -> Any:
        raise NotImplementedError

    def equivalent_stress(self, s: Tensor) -> Any:
        return self._cone(s, self.friction)

    def potential(self, s: Tensor) -> Any:
        return None if self.dilation is None else self._cone(s, self.dilation)

    def requirements(self) -> Iterator[tuple[Any, str]]:
        if self.dilation is not None:
            rule = "dilation must not exceed friction, or flow under pressure makes energy"
            yield self.dilation <= self.friction, rule


@dataclass(frozen=True)
class DruckerPrager(_Frictional):
    r"""$f = \sqrt{3 J_2} + μ p$, with $μ$ = ``friction`` and the mean stress $p$, positive in tension.

    The potential has ``dilation`` instead, if given.

    >>> from umat_nn import parts
    >>> print(round(parts.DruckerPrager(friction=0.6).equivalent_stress([-100, 0, 0, 0, 0, 0])))
    80
    """

    bounds: ClassVar = dict.fromkeys(("friction", "dilation"), NOT_NEGATIVE)

    def _cone(self, s: Tensor, friction: Any) -> Any:
        return mises(s) + friction * trace(s) / 3


@dataclass(frozen=True)
class MohrCoulomb(_Frictional):
    r"""$f = (σ_1 − σ_3) + (σ_1 + σ_3) \sin φ$, of the largest and the smallest principal stress.

    The ``friction`` $φ$ is in degrees, and 0 gives Tresca's surface. The hardening's yield stress is
    $2 c \cos φ$ for the cohesion $c$. The corners are rounded, which takes less than 2 % off the
    strength there. The potential has the angle ``dilation`` instead, if given.

    >>> import umat_nn as un
    >>> sand = un.Plasticity(3e4, un.parts.Linear(10), 0.3, un.parts.MohrCoulomb(30, dilation=5))
    >>> stress = un.drive(un.Material(sand), [-0.05], ["11"], stresses={"22": -100, "33": -100}).stress
    >>> print(round(stress[0, 0]))  # −320 without the rounding
    -316
    """

    bounds: ClassVar = dict.fromkeys(("friction", "dilation"), (0, 70))

    def _cone(self, s: Tensor, friction: Any) -> Any:
        """With Lode's angle θ it is 2 √J2 (cos θ − sin θ sin φ / √3) + 2 p sin φ.

        A factor just below 1 on sin 3θ keeps θ a margin δ away from the corners. That is smooth and
        convex (Bigoni and Piccolroaz, Int. J. Solids Struct. 41 (2004) 2855), and in triaxial
        compression it costs the share δ (1 + sin φ) / (√3 (1 − sin φ)) of the strength.
        """
        sine = Whole(sp.sin(sp.pi / 180 * friction))
        margin = ROUNDING * sp.sqrt(3) * (1 - sine) / (1 + sine)
        size = StopGradient(sum(map(abs, deviator(s))) + 1e-100)  # so that no unit overflows
        unit = deviator([x / size for x in deviator(s)])  # again, since it may be all round-off
        squares = Whole(sum(x**2 for x in unit[:3]) + 2 * sum(x**2 for x in unit[3:]))
        cubes = power_sums(unit, 3, traceless=True)[3]
        lode_sine = Whole(-sp.sqrt(6) * cubes / Whole(squares + 1e-20) ** sp.Rational(3, 2))
        angle = Whole(sp.asin(sp.cos(3 * margin) * lode_sine) / 3)
        shape = Whole(sp.cos(angle) - sp.sin(angle) * sine / sp.sqrt(3))
        return sp.sqrt(Whole(2 * squares * Whole(size * shape) ** 2)) + 2 * sine * trace(s) / 3
