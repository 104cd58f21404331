"""What a caller wants from a test file, and what the user says about it."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real

from .. import units

Names = str | int | Sequence[str | int] | None
Size = float | str | None
NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


class Request:
    """The options of ``umat_nn.fit`` that concern a file, checked and in one form.

    Attributes:
        components: The law's components of strain. ``main`` is the one that a uniaxial test loads.
        needs: Those of "strain", "stress", "time", "temperature" and "length" that it must give.
        names: For each quantity, the columns that the user names, with their component if given.
        constants: The value and the unit that stand for a column, by quantity and component.
        area, gauge_length: In mm² and mm.
    """

    def __init__(
        self,
        components: Sequence[str],
        needs: Iterable[str],
        strain_unit: str | None = None,
        area: Size = None,
        gauge_length: Size = None,
        **columns: Names,
    ) -> None:
        if strain_unit is not None and units.key(strain_unit) not in units.STRAIN:
            raise ValueError(f"unknown strain unit {strain_unit!r}. Known: 1, %, mm/m, microstrain")
        self.components, self.strain_unit = components, strain_unit
        self.main = "n" if "n" in components else components[0]
        self.area = _size("area", area, units.AREA, "28.3 for mm² or 0.2in2")
        self.gauge_length = _size("gauge length", gauge_length, units.LENGTH, "50 for mm or 2in")
        self.names: dict[str, list[tuple[str | None, str]]] = {}
        self.constants: dict[tuple[str, str], tuple[float, str]] = {}
        for quantity in ("strain", "stress", "time", "temperature"):
            self.names[quantity] = []
            for component, name in map(self._split, listed(columns.get(quantity))):
                if constant := constant_of(quantity, name):
                    self.constants[quantity, component or self.main] = constant
                else:
                    self.names[quantity].append((component, name))
        self.held = {quantity for quantity, _ in self.constants}
        self.needs = set(needs) - self.held

    def _split(self, name: str) -> tuple[str | None, str]:
        """The component and the column in ``COMPONENT=COLUMN``."""
        component, equals, rest = (part.strip() for part in name.partition("="))
        return (component, rest) if equals and component in self.components else (None, name)


def listed(names: Names) -> list[str]:
    if names is None:
        return []
    return [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]


def constant_of(quantity: str, text: str) -> tuple[float, str] | None:
    """The value and the unit of a text such as "600C" or "80MPa". Any other names a column."""
    parts = NUMBER_AND_UNIT.fullmatch(text)
    if not parts or quantity not in ("stress", "temperature"):
        return None
    value, unit = float(parts[1]), parts[2]
    is_known = units.key(unit) in units.KINDS[quantity]
    return (value, unit) if is_known and math.isfinite(value) else None


def _size(name: str, size: Size, known: dict[str, float], example: str) -> float | None:
    """A number, or a text with a number and perhaps one of the ``known`` units, in mm or mm²."""
    if size is None:
        return None
    value = math.nan
    if isinstance(size, Real) and not isinstance(size, bool):
        value = float(size)
    elif isinstance(size, str) and (parts := NUMBER_AND_UNIT.fullmatch(size)):
        value = float(parts[1]) * (known.get(units.key(parts[2]), math.nan) if parts[2] else 1)
    if not 0 < value < math.inf:
        raise ValueError(f"the {name} must be a positive number, as in {example}, not {size!r}")
    return value


def row_range(rows: str | tuple[int | None, int | None] | None) -> slice | None:
    """The rows "FIRST:LAST" or (FIRST, LAST), counted from 1 and with both ends, as a slice."""
    if rows is None:
        return None
    ends = rows if isinstance(rows, tuple | list) else str(rows).split(":")
    texts = ["" if end is None else str(end).strip() for end in ends]
    if len(texts) == 2 and all(text.isdecimal() or not text for text in texts):
        first, last = int(texts[0] or 1), int(texts[1]) if texts[1] else None
        if first >= 1 and (last is None or last >= first):
            return slice(first - 1, last)
    raise ValueError(f"rows must be FIRST:LAST, counted from 1, as in 5:120 or :120, not {rows!r}")
