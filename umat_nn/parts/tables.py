"""What the parts that are given by points have in common."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy as sp

from ..parameters.fields import Part, knots


class Tabulated(Part):
    """A part whose numbers are looked up side by side, so that none of them may be a curve."""

    def __post_init__(self) -> None:
        if knots(vars(self).values()):
            raise TypeError(
                f"{type(self).__name__} holds plain numbers, and no Curve. For a hardening table at each temperature, "
                "use parts.Tables"
            )
        super().__post_init__()


def is_sequence(values: Any, kind: Any = float | sp.Symbol) -> bool:
    """Whether a field holds one or more of that kind; by default, of plain numbers."""
    return isinstance(values, tuple) and values != () and all(isinstance(x, kind) for x in values)


def rules_of_table(part: Any, argument: str, *columns: str) -> Iterator[tuple[Any, str]]:
    """The fields of these names must be equally long sequences, and the first must increase."""
    points = getattr(part, argument)
    for name in (argument, *columns):
        values = getattr(part, name)
        yield is_sequence(values), f"{name} must be a sequence of at least one plain number"
        rule = f"{name} has {len(values)} values and {argument} has {len(points)}: they go in pairs"
        yield len(values) == len(points), rule
    for point, (before, here) in enumerate(pairwise(points), 2):
        rises = here > before if isinstance(here, float) else sp.Gt(here, before, evaluate=False)
        yield rises, f"{argument} must increase from point to point, and does not at point {point}"
