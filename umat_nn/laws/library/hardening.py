"""Voce's saturating hardening q = h1 (1 − exp(−h2 ξ)), and the groups of a step against it."""

from typing import Any

import sympy as sp

from ...codegen.graphs.symbols import Whole
from ...parameters.bounds import NOT_NEGATIVE

BOUNDS = {"h1": NOT_NEGATIVE, "h2": NOT_NEGATIVE, "xi": NOT_NEGATIVE}
# Below this, three terms of a series are more precise than the difference that they replace.
SMALL = 1e-4


def energy(law: Any, xi: Any) -> Any:
    """The energy whose derivative by ξ is q."""
    stored = law.h1 * (xi + (sp.exp(-law.h2 * xi) - 1) / law.h2)
    return sp.Piecewise((stored, law.h2 > 0), (0, True))


def modulus(law: Any, xi: Any) -> Any:
    """dq/dξ."""
    return law.h1 * law.h2 * sp.exp(-law.h2 * xi)


def groups(law: Any, overstress: Any, stiffness: Any, xi: Any) -> Any:
    """The dimensionless form of a step in which φ falls by stiffness · Δλ and by the growth of q.

    With x = h2 Δλ the step solves x + b (1 − exp(−x)) = a. Putting x / (1 + x) for the bracket
    leaves a quadratic, whose root is right for very small and very large steps. The network
    corrects it in between.
    """
    plain = overstress / stiffness
    a, b = law.h2 * plain, modulus(law, xi) / stiffness
    half = (1 + b - a) / 2
    # The roots are a / wide and wide in size: this form never cancels.
    wide = abs(half) + sp.sqrt(half**2 + a)
    estimate = sp.Piecewise((plain / wide, half > 0), (wide / sp.Max(law.h2, 1e-300), True))
    x = law.h2 * estimate
    saturation, share = x / (1 + x), b / (b + (1 + x) ** 2)
    return estimate, saturation * share, [saturation, share]


def norton_groups(law: Any, norton: Any, overstress: Any, stiffness: Any, xi: Any, dt: Any) -> Any:
    """The same for a step in which φ also falls by K (Δλ / dt)^(1/n).

    The estimate is a share of the step without a rate. A shorter step meets a steeper secant of the
    hardening, which counts as far as the stiffness, and not the viscosity, holds the step back.
    """
    n, hardening = norton.n, Whole(modulus(law, xi))
    static = secant_estimate(overstress, stiffness, [(hardening, law.h2)], rounds=2)
    age = _age(n, Whole(dt * sp.exp(n * Whole(sp.log(overstress / norton.K))) / static))
    decay = Whole(age / n)
    left = sp.exp(-decay)
    series = decay * (1 - decay / 2 + decay**2 / 6)
    relaxed = Whole(sp.Piecewise((series, decay < SMALL), (1 - left, True)))
    held = Whole(n * relaxed / (n * relaxed + left))
    fresh = Whole(_mean_decay(Whole(law.h2 * (static * relaxed))))
    fresh_at_rest = Whole(_mean_decay(Whole(law.h2 * static)))
    steeper = Whole(hardening * (fresh - fresh_at_rest) / (stiffness + hardening * fresh_at_rest))

    lateness, share = Whole(age / (3 + age)), Whole(hardening / (hardening + stiffness))
    bend = Whole(held * share * fresh * (1 - fresh))
    gate = Whole(lateness * left + bend + 1e-100)
    features = [relaxed, lateness, 1 / sp.sqrt(n), share, fresh, steeper, bend / gate]
    return static * relaxed / (1 + held * steeper), gate, features


def _age(n: Any, explicit: Any) -> Any:
    """Roughly a = −n ln(1 − u) for the root of u = explicit · (1 − u)ⁿ, which is that share under
    linear hardening.

    It solves a = ln(1 + n · explicit / g), where g = n (1 − exp(−a / n)) / (1 − exp(−a)) grows
    slowly from 1 to n. So a rough a will do in g: where g still grows, a is about 0.78 of its value
    for g = 1.
    """
    rough = Whole(0.78 * sp.log(1 + n * explicit))
    growth = Whole(n * explicit * _mean_decay(rough) / _mean_decay(Whole(rough / n)))
    return Whole(_log_of_one_plus(growth))


def _log_of_one_plus(x: Any) -> Any:
    """With the rounding error of the sum put back, so that it is right for a tiny x."""
    rounded = Whole(1 + x)
    return sp.log(rounded) + (x - Whole(rounded - 1)) / rounded


def secant_estimate(overstress: Any, stiffness: Any, terms: list[tuple], rounds: int = 1) -> Any:
    """Δλ against saturating terms, each a modulus and a rate: by their tangents, then secants."""
    step = Whole(overstress / (stiffness + sum(modulus for modulus, _ in terms)))
    for _ in range(rounds):
        secants = [modulus * _mean_decay(Whole(rate * step)) for modulus, rate in terms]
        step = Whole(overstress / (stiffness + sum(secants)))
    return step


def _mean_decay(x: Any) -> Any:
    """(1 − exp(−x)) / x within 1 %, and right for a very small or large x."""
    return (12 + x * (4 + x)) / (12 + x * (10 + x * (4 + x)))
