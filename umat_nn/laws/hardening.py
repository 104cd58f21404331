"""Voce's saturating hardening q = h1 (1 − exp(−h2 ξ)), which all built-in laws share."""

from typing import Any

import sympy as sp

from .bounds import NOT_NEGATIVE

BOUNDS = {"h1": NOT_NEGATIVE, "h2": NOT_NEGATIVE, "xi": NOT_NEGATIVE}


def energy(law: Any, xi: Any) -> Any:
    """The energy whose derivative by ξ is q."""
    return sp.Piecewise((law.h1 * (xi + (sp.exp(-law.h2 * xi) - 1) / law.h2), law.h2 > 0), (0, True))


def modulus(law: Any, xi: Any) -> Any:
    """dq/dξ."""
    return law.h1 * law.h2 * sp.exp(-law.h2 * xi)


def groups(law: Any, overstress: Any, stiffness: Any, xi: Any) -> Any:
    """The dimensionless form of a step in which φ falls by stiffness · Δλ and by the growth of q.

    With x = h2 Δλ the step solves x + b (1 − exp(−x)) = a. Putting x / (1 + x) for the bracket leaves a quadratic,
    whose root is right for very small and very large steps. The network corrects it in between.
    """
    plain = overstress / stiffness
    a, b = law.h2 * plain, modulus(law, xi) / stiffness
    half = (1 + b - a) / 2
    wide = abs(half) + sp.sqrt(half**2 + a)  # the roots are a / wide and wide in size: this form never cancels
    estimate = sp.Piecewise((plain / wide, half > 0), (wide / sp.Max(law.h2, 1e-300), True))
    x = law.h2 * estimate
    saturation, share = x / (1 + x), b / (b + (1 + x) ** 2)
    return estimate, saturation * share, [saturation, share]
