"""Checks of a training's settings. Each gives its value a plain type, as a network file needs."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from umat_nn.support.messages import unknown


def require(
    condition: Any, name: str, demand: str, value: Any, error: type[Exception] = ValueError
) -> None:
    if not condition:
        raise error(f"{name} must {demand}, not {value!r}")


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def positive(name: str, value: Any, or_zero: bool = False) -> float:
    demand = "be a positive number or zero" if or_zero else "be a positive number"
    require(is_number(value) and (value > 0 or or_zero and value == 0), name, demand, value)
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: int = 10**9) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    demand = f"be a whole number from {least} to {most:,}"
    require(is_whole and least <= value <= most, name, demand, value)
    return int(value)


def widths(value: Any, most_layers: int, widest: int) -> tuple[int, ...]:
    is_list = isinstance(value, tuple | list) and 0 < len(value) <= most_layers
    demand = f"list from 1 to {most_layers} layer widths, such as [16, 16]"
    require(is_list, "hidden", demand, value)
    return tuple(whole("a hidden width", width, most=widest) for width in value)


def choice(kind: str, value: Any, known: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ValueError(unknown(kind, value, known))
    return value
