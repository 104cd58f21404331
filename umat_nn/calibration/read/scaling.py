"""From a column's numbers to a quantity: by its unit, or by the specimen's gauge length or area."""

import numpy as np

from .. import units
from .choice import Choice, has_only_a_unit
from .columns import kind_by_unit, kind_of
from .header import Column
from .layout import Layout
from .specimen import Size, area_of, gauge_length_of
from .words import CROSSHEAD, EXTENSOMETER, GAP

RAW = {  # what a machine measures in place of each, and the size and the option that convert it
    "strain": ("length", "gauge length", "--gauge-length"),
    "stress": ("force", "area", "--area"),
}
MACHINE = "the strain and a fitted E include the machine and the grips"
Scaled = tuple[np.ndarray, str, str]  # the values, their unit, and in words what was done to them


class Scaler:
    """Scales the chosen columns of a table, and collects the ``doubts`` about that."""

    def __init__(self, table: Layout, choice: Choice) -> None:
        self.table, self.choice, self.request = table, choice, choice.request
        self.given = {"strain": self.request.gauge_length, "stress": self.request.area}
        self.doubts = [
            f"{option} is not used, since the {quantity} does not come from a {kind}"
            for quantity, (kind, _, option) in RAW.items()
            if self.given[quantity] and kind not in self.request.needs
            if not any(self.size(quantity, column) for column in choice.of(quantity))
        ]

    def size(self, quantity: str, column: Column) -> Size | None:
        """The size of the specimen by which a column must be divided, if it must."""
        if quantity not in RAW:
            return None
        (kind, _, option), given = RAW[quantity], self.given[quantity]
        is_named = bool(self.request.names[quantity])
        if quantity == "strain":
            is_meant = is_named or column.is_named(rf"strain|^(?:{GAP})")
            if self.choice.gaps or (self.request.strain_unit is not None and is_meant):
                return None
        if kind_of(column) != kind and not (kind_of(column) is None and is_named and given):
            return None
        if given:
            return Size(given, option)
        if quantity == "stress":
            return area_of(self.table)
        return gauge_length_of(self.table, crosshead=column.is_named(CROSSHEAD))

    def lacks(self, quantity: str, column: Column) -> str | None:
        """What to say if that size is not known."""
        size = self.size(quantity, column)
        if size is None or size.value:
            return None
        kind, name, option = RAW[quantity]
        option += " in mm" if quantity == "strain" else " in mm²"
        if quantity == "strain" and column.is_named(GAP) and not column.is_named(CROSSHEAD):
            option += ", or --strain-unit 1 if the law takes a gap"
        elif quantity == "strain" and not column.unit:
            option += ", or --strain and --strain-unit if it is a strain already"
        if size.origin:
            name += f", which {size.origin} above the table do not settle"
        return f"column {column} is a {kind}, and must be divided by the {name}: give {option}"

    def scaled(self, quantity: str, column: Column, values: np.ndarray) -> Scaled:
        size = self.size(quantity, column)
        if quantity == "strain":
            self._doubt_its_source(column, is_travel=size is not None)
            return self._travel(column, values, size) if size else self._strain(column, values)
        if quantity == "stress" and kind_by_unit(column) == "strain":
            raise ValueError(f"column {column} is no stress, by its unit: choose one with --stress")
        if size and size.value:
            how = f", divided by an area of {size.value:.6g} mm² ({size.origin})"
            return values * self._factor(column, units.FORCE, "N") / size.value, "MPa", how
        if quantity != "stress" and not column.unit:
            doubt = f"column {column} has no known unit, and is taken to be in the law's"
            self.doubts.append(doubt)
        return values, "" if units.key(column.unit) in units.PLAIN else column.unit, ""

    def _doubt_its_source(self, column: Column, is_travel: bool) -> None:
        advice = "Name an extensometer's column with --strain if there is one"
        is_a_guess = has_only_a_unit(column, self.request) and not self.request.names["strain"]
        if column.is_named(CROSSHEAD):
            self.doubts.append(f"column {column} is the crosshead's travel, so {MACHINE}. {advice}")
        elif is_travel and not column.is_named(EXTENSOMETER):
            doubt = f"if column {column} is the crosshead's travel and not an extensometer's"
            self.doubts.append(f"{doubt}, {MACHINE}")
        elif is_a_guess and column.unit == "%":
            doubt = f"only its unit says that column {column} is the strain"
            self.doubts.append(f"{doubt}. Name the strain's column with --strain")

    def _strain(self, column: Column, values: np.ndarray) -> Scaled:
        unit = self.request.strain_unit or column.unit
        if not unit and column.is_named("microstrain"):
            unit = "microstrain"
        is_gap = self.choice.gaps or column.is_named(GAP)
        if unit == units.PERCENT_OR_COMMENT:
            doubt = f"the % before {column.name!r} may be its unit or begin a comment"
            raise ValueError(f"{doubt}: pass --strain-unit % or 1")
        is_length = is_gap and kind_of(column) == "length"
        if units.key(unit) not in ("", *units.STRAIN) and not is_length:
            advice = "Choose another column with --strain, or give the true unit with --strain-unit"
            raise ValueError(f"column {column} is no strain, by its unit. {advice}")
        if not unit and not is_gap and (reach := np.abs(values).max()) > 1:
            advice = "If that is percent, pass --strain-unit %; if not, --strain-unit 1"
            self.doubts.append(f"the strain has no unit and reaches {reach:g}. {advice}")
        divisor = round(1 / units.STRAIN.get(units.key(unit), 1.0))
        how = "" if unit == column.unit else f" in {unit}"
        return values / divisor, "", "" if divisor == 1 else f"{how}, divided by {divisor:,}"

    def _travel(self, column: Column, values: np.ndarray, size: Size) -> Scaled:
        assert size.value is not None
        millimetres, how = self._factor(column, units.LENGTH, "mm"), ""
        is_far_off = abs(values[0]) > np.ptp(values) > 0 and "time" not in self.request.needs
        if is_far_off or abs(values[0]) * millimetres > size.value / 2:  # a position
            values, how = values - values[0], f", counted from {values[0]:g}"
        how += f", divided by a gauge length of {size.value:.6g} mm ({size.origin})"
        return values * millimetres / size.value, "", how

    def _factor(self, column: Column, known: dict[str, float], usual: str) -> float:
        unit = units.key(column.unit)
        if unit and unit not in known:
            raise ValueError(f"column {column} has an unknown unit: save it in {usual}")
        if not unit:
            self.doubts.append(f"column {column} has no unit, and is taken to be in {usual}")
        return known.get(unit, 1.0)
