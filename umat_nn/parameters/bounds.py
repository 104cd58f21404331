"""The values that a parameter or a state variable may take."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp

POSITIVE = sp.Interval.open(0, sp.oo)
NOT_NEGATIVE = sp.Interval(0, sp.oo)
POISSON = sp.Interval.open(-1, 0.5)


class Bounds(NamedTuple):
    """Each end is a number, or an expression in the parameters. Infinity is always outside."""

    low: Any = -math.inf
    high: Any = math.inf
    low_open: bool = True
    high_open: bool = True

    def holds(self, x: Any) -> Any:
        """Whether a number, or each number of an array, lies within the bounds."""
        above = x > self.low if self.low_open else x >= self.low
        return above & (x < self.high if self.high_open else x <= self.high)

    def numeric(self) -> "Bounds":
        """Without the ends that are expressions."""
        bounds = self
        if not isinstance(self.low, float):
            bounds = bounds._replace(low=-math.inf, low_open=True)
        if not isinstance(self.high, float):
            bounds = bounds._replace(high=math.inf, high_open=True)
        return bounds

    def __str__(self) -> str:
        limits = []
        if math.isfinite(self.low):
            limits.append(f"{'above' if self.low_open else 'at least'} {self.low:g}")
        if math.isfinite(self.high):
            limits.append(f"{'below' if self.high_open else 'at most'} {self.high:g}")
        return " and ".join(limits) or "finite"


def declared(owner: Any) -> Any:
    """The ``bounds`` of a law or a part, whether they are a mapping, a property or a method."""
    bounds = owner.bounds() if callable(owner.bounds) else owner.bounds
    if not isinstance(bounds, Mapping):
        raise TypeError(f'{type(owner).__name__}.bounds must be a mapping, such as {{"n": (0, 1)}}')
    return bounds


def read_bounds(owner: Any, name: str) -> Bounds:
    """What a law or a part declares for one name."""
    given = declared(owner).get(name, (-math.inf, math.inf))
    if isinstance(given, sp.Interval):
        low, high = _end(given.start), _end(given.end)
        return Bounds(low, high, bool(given.left_open), bool(given.right_open))
    try:
        low, high = map(_end, given)
    except (TypeError, ValueError):
        raise TypeError(
            f"{type(owner).__name__}.bounds[{name!r}] must be a pair (lowest, highest), not {given!r}"
        ) from None
    return Bounds(low, high, is_infinite(low), is_infinite(high))


def _end(value: Any) -> Any:
    return value if isinstance(value, sp.Expr) and value.free_symbols else float(value)


def is_infinite(end: Any) -> bool:
    return isinstance(end, float) and math.isinf(end)
