"""What ties a network file to its law's equations. Stored files depend on every detail here."""

import hashlib
import math
from functools import cache
from typing import TYPE_CHECKING, Any

import sympy as sp

from ...codegen.graphs.symbols import Magnitude, Sign

if TYPE_CHECKING:
    from .definition import Definition

# The size and the sign of the strain and the forces.
SAMPLES = [(0.4, 1), (0.4, -1), (0.01, 1), (30, -1)]


def fingerprint(law: "Definition") -> str:
    """A hash of the equations' values at fixed points, so that a new spelling does not move it."""
    words = [f"{len(law.strain)} {len(law.state)} {law.fixed_direction}"]
    if law.exact_recovery:
        words.append("exact")
    symbols = [*law.parameters, law.overstress, *law.state, *law.strain, *law.forces, *law.flows]
    symbols += [law.conditions[name] for name in ("rate", "temperature", "dt", "length")]
    expressions = [law.energy, *(each for s in law.surfaces for each in s[:2]), *law.groups]
    expressions += [each for surface in law.surfaces for each in surface.evolution.values()]
    if not law.is_simple:
        words.append(f"{list(law.rates)} {law.free} {[list(s.evolution) for s in law.surfaces]}")
        expressions += law.rates.values()
    for sample, (scale, sign) in enumerate(SAMPLES):
        point = {}
        for i, symbol in enumerate(symbols):
            size = 0.1 + math.fmod((i + 1) * 0.6180339887 + sample * 0.4142135623, 1) * 0.9
            signed = symbol in law.strain or symbol in law.forces
            point[symbol] = sp.Float(size * (scale * sign if signed else 0.4), 30)
        words += [f"{x.real + 0.0:.9e} {x.imag + 0.0:.9e}" for x in _values(expressions, point)]
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


def _values(expressions: list[sp.Expr], point: dict[sp.Symbol, sp.Float]) -> list[complex]:
    @cache  # the expressions share most of their pieces
    def value(x: Any) -> Any:
        function = {Magnitude: sp.Abs, Sign: sp.sign}.get(x.func, x.func)
        return function(*map(value, x.args)) if x.args else point.get(x, x)

    def number(expression: sp.Expr) -> complex:
        try:
            return complex(value(expression))
        except (TypeError, ValueError):  # outside the law's domain, complex numbers are compared
            return complex(math.nan)

    return list(map(number, expressions))
