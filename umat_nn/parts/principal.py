"""Sums of even powers of principal values, without the principal values.

Such sums are polynomials in a tensor's components, and so smooth where principal values are equal.
"""

from collections.abc import Callable, Sequence
from math import comb
from typing import Any

import sympy as sp

from ..codegen.graphs.symbols import StopGradient, Whole

Tensor = Sequence[Any]  # 11 22 33 12 13 23


def root_of(polynomial: Callable[[Tensor], Any], degree: int, stress: Tensor) -> Any:
    """The root of a homogeneous polynomial, of the stress over its size: no unit overflows."""
    size = StopGradient(sum(abs(component) for component in stress) + 1e-300)
    scaled = [Whole(component / size) for component in stress]
    return size * Whole(polynomial(scaled)) ** sp.Rational(1, degree)


def deviator(s: Tensor) -> list[Any]:
    """As that of ``umat_nn.tensors``, in pieces that SymPy leaves whole."""
    mean = Whole(sum(s[:3]) / 3)
    return [*(Whole(normal - mean) for normal in s[:3]), *s[3:]]


def power_sums(s: Tensor, highest: int, traceless: bool = False) -> list[Any]:
    """The sums of the principal values' powers from 0 to the highest, by Newton's identities."""
    s11, s22, s33, s12, s13, s23 = map(Whole, s)
    first = 0 if traceless else Whole(s11 + s22 + s33)
    minor = Whole(s22 * s33 - s23**2)
    second = Whole(minor + s11 * Whole(s22 + s33) - s12**2 - s13**2)
    third = Whole(s11 * minor - s22 * s13**2 - s33 * s12**2 + 2 * s12 * s13 * s23)
    sums = [3, first, Whole(first**2 - 2 * second)]
    while len(sums) <= highest:
        sums.append(Whole(first * sums[-1] - second * sums[-2] + third * sums[-3]))
    return sums


def sum_of_differences(these: Sequence[Any], those: Sequence[Any], a: int) -> Any:
    """Σ (x − y)ᵃ over all nine pairs of principal values of two tensors, from their power sums."""
    return sum((-1) ** k * comb(a, k) * these[a - k] * those[k] for k in range(a + 1))


def either_side(centre: Any, radius_squared: Any, a: int) -> Any:
    """(c + r)ᵃ + (c − r)ᵃ, in which the odd powers of r cancel."""
    square, result = Whole(centre**2), sp.S.One
    for k in range(2, a + 1, 2):
        result = Whole(result * square + comb(a, k) * radius_squared ** (k // 2))
    return 2 * result
