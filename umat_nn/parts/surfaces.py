"""Yield surfaces: the equivalent stress of a stress with the components 11 22 33 12 13 23."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ..codegen.graphs.symbols import Whole
from ..parameters.bounds import POSITIVE
from ..parameters.fields import Part
from ..tensors import mises
from .principal import Tensor, deviator, either_side, power_sums, root_of, sum_of_differences

HIGHEST = 40  # exponent; the terms of a polynomial cancel more, the higher it is
OPEN = "these coefficients do not close the surface: some stress would never yield"


class Surface(Part):
    """Subclass it as a frozen dataclass with ``equivalent_stress``, which is called once, with
    SymPy symbols.

    It must be convex, and double with the stress. In plane stress the components 33, 13 and 23 are
    zero.

    >>> from dataclasses import dataclass
    >>> from umat_nn import parts, tensors
    >>> @dataclass(frozen=True)
    ... class Elliptic(parts.Surface):
    ...     def equivalent_stress(self, s):
    ...         return (tensors.mises(s) ** 2 + tensors.trace(s) ** 2 / 9) ** 0.5
    """

    def equivalent_stress(self, s: Tensor) -> Any:
        raise TypeError(f"{type(self).__name__} needs a method equivalent_stress(self, s)")

    def potential(self, s: Tensor) -> Any:
        """Optional: the plastic strain flows along its gradient, and not along that of f."""
        return None


def _rule_of_exponent(a: int) -> tuple[bool, str]:
    rule = f"the exponent a must be an even whole number from 2 to {HIGHEST}, not {a}"
    return a % 2 == 0 and 2 <= a <= HIGHEST, rule


def _rule_of_count(name: str, values: Any, count: int) -> tuple[bool, str]:
    is_complete = isinstance(values, tuple) and len(values) == count
    return is_complete, f"{name} must be a sequence of {count} numbers"


@dataclass(frozen=True)
class Mises(Surface):
    r"""$f = \sqrt{3 J_2}$.

    >>> from umat_nn import parts
    >>> parts.Mises().equivalent_stress([0, 0, 0, 100, 0, 0])
    100*sqrt(3)
    """

    def equivalent_stress(self, s: Tensor) -> Any:
        return mises(s)


@dataclass(frozen=True)
class Hill48(Surface):
    """Hill's orthotropic surface. With 0.5, 0.5, 0.5, 1.5, 1.5, 1.5 it is that of Mises.

    $$f^2 = F (σ_{22} − σ_{33})^2 + G (σ_{33} − σ_{11})^2 + H (σ_{11} − σ_{22})^2
    + 2 L σ_{23}^2 + 2 M σ_{13}^2 + 2 N σ_{12}^2$$

    >>> from umat_nn import parts
    >>> sheet = parts.Hill48(F=0.21, G=0.4, H=0.6, L=1.5, M=1.5, N=1.4)
    >>> print(round(sheet.equivalent_stress([0, 100, 0, 0, 0, 0])))
    90
    """

    F: float
    G: float
    H: float
    L: float
    M: float
    N: float

    bounds: ClassVar = dict.fromkeys("LMN", POSITIVE)

    def equivalent_stress(self, s: Tensor) -> Any:
        s11, s22, s33, s12, s13, s23 = s
        normal = self.F * (s22 - s33) ** 2 + self.G * (s33 - s11) ** 2 + self.H * (s11 - s22) ** 2
        return sp.sqrt(normal + 2 * self.L * s23**2 + 2 * self.M * s13**2 + 2 * self.N * s12**2)

    def requirements(self) -> Iterator[tuple[Any, str]]:
        F, G, H = self.F, self.G, self.H
        rule = "it is not convex and closed: F + G + H and F G + G H + H F must be positive"
        yield (F + G + H > 0) & (F * G + G * H + H * F > 0), rule


@dataclass(frozen=True)
class Hosford(Surface):
    """Isotropic, between Mises and Tresca. ``a`` is an even whole number from 2 to 40.

    $$2 f^a = (σ_1 − σ_2)^a + (σ_2 − σ_3)^a + (σ_3 − σ_1)^a$$

    >>> from umat_nn import parts
    >>> print(round(parts.Hosford(a=8).equivalent_stress([0, 0, 0, 100.0, 0, 0])))
    184
    """

    a: int

    def equivalent_stress(self, s: Tensor) -> Any:
        return root_of(self._polynomial, self.a, deviator(s))

    def _polynomial(self, s: Tensor) -> Any:
        sums = power_sums(s, self.a, traceless=True)
        return sum_of_differences(sums, sums, self.a) / 4

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield _rule_of_exponent(self.a)


@dataclass(frozen=True)
class Barlat2000(Surface):
    """Yld2000-2d, for plane stress, with an even exponent ``a`` from 2 to 40.

    $$2 f^a = (X_1 − X_2)^a + (2 Y_2 + Y_1)^a + (2 Y_1 + Y_2)^a$$

    $X$ and $Y$ are the principal values of two linear maps of the stress, which the eight ``alpha``
    define. With ones it is Hosford's surface:

    >>> from umat_nn import parts
    >>> print(round(parts.Barlat2000([1] * 8, a=8).equivalent_stress([0, 0, 0, 100.0, 0, 0])))
    184
    """

    alpha: Sequence[float]
    a: int

    def equivalent_stress(self, s: Tensor) -> Any:
        return root_of(self._polynomial, self.a, [s[0], s[1], s[3]])

    def _circles(self, s11: Any, s22: Any, s12: Any) -> list[Any]:
        """Mohr's circles: the legs of X1 − X2, those of (Y1 − Y2) / 2, and 3 (Y1 + Y2) / 2."""
        a1, a2, a3, a4, a5, a6, a7, a8 = self.alpha
        return [
            (2 * a1 + a2) / 3 * s11 - (a1 + 2 * a2) / 3 * s22,
            2 * a7 * s12,
            (-2 * a3 + 2 * a4 + 4 * a5 - a6) / 6 * s11 + (a3 - 4 * a4 - 2 * a5 + 2 * a6) / 6 * s22,
            a8 * s12,
            (2 * a3 - 2 * a4 + 4 * a5 - a6) / 6 * s11 + (-a3 + 4 * a4 - 2 * a5 + 2 * a6) / 6 * s22,
        ]

    def _polynomial(self, s: Tensor) -> Any:
        x_normal, x_shear, y_normal, y_shear, centre = map(Whole, self._circles(*s))
        first = Whole(x_normal**2 + x_shear**2) ** (self.a // 2)
        return (first + either_side(centre, Whole(y_normal**2 + y_shear**2), self.a)) / 2

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield _rule_of_exponent(self.a)
        yield _rule_of_count("alpha", self.alpha, 8)
        if isinstance(self.alpha[0], float):
            yield np.linalg.matrix_rank([self._circles(*unit) for unit in np.eye(3)]) == 3, OPEN


@dataclass(frozen=True)
class Barlat2004(Surface):
    r"""Yld2004-18p, with an even exponent ``a`` from 2 to 40.

    $$4 f^a = \sum_{i,j} (X_i − Y_j)^a$$

    $X$ and $Y$ are the principal values of two linear maps of the deviator. ``c1`` and ``c2`` are each
    c12 c13 c21 c23 c31 c32 c44 c55 c66, where 44, 55 and 66 are the shears 23, 13 and 12. With ones it
    is Hosford's surface:

    >>> from umat_nn import parts
    >>> surface = parts.Barlat2004([1] * 9, [1] * 9, a=8)
    >>> print(round(surface.equivalent_stress([0, 0, 0, 100.0, 0, 0])))
    184
    """

    c1: Sequence[float]
    c2: Sequence[float]
    a: int

    def equivalent_stress(self, s: Tensor) -> Any:
        return root_of(self._polynomial, self.a, deviator(s))

    @staticmethod
    def _mapped(c: Sequence[Any], s: Tensor) -> list[Any]:
        c12, c13, c21, c23, c31, c32, c44, c55, c66 = c
        s11, s22, s33, s12, s13, s23 = s
        normal = [-c12 * s22 - c13 * s33, -c21 * s11 - c23 * s33, -c31 * s11 - c32 * s22]
        return [*normal, c66 * s12, c55 * s13, c44 * s23]

    def _polynomial(self, s: Tensor) -> Any:
        first, second = (power_sums(self._mapped(c, s), self.a) for c in (self.c1, self.c2))
        return sum_of_differences(first, second, self.a) / 4

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield _rule_of_exponent(self.a)
        yield _rule_of_count("c1", self.c1, 9)
        yield _rule_of_count("c2", self.c2, 9)
        if isinstance(self.c1[0], float):
            # The sum vanishes only where both maps give the same multiple of the identity.
            deviators = [[1, -1, 0, 0, 0, 0], [0, 1, -1, 0, 0, 0], *np.eye(6)[3:]]
            images = [self._mapped(self.c1, s) + self._mapped(self.c2, s) for s in deviators]
            yield np.linalg.matrix_rank([*images, [1, 1, 1, 0, 0, 0] * 2]) == 6, OPEN
