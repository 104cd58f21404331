"""The specimen's area and gauge length, from the lines above the table."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .. import units
from . import words
from .header import is_units, plain_words, uncommented
from .layout import Layout
from .numbers import BadCell, is_number, joined, read_numbers

_SETTING = re.compile(  # within one text, as in "Area: 28.3 mm²"
    r"([^\W\d][^:=;]*?)\s*[:=\s]\s*([-+]?\d(?:[\d.,]*\d)?(?:[eE][-+]?\d+)?)(?![\d.,]*\s*[:=])\s*([^\s,;]*)"
)


class Entry(NamedTuple):
    """A size that stands above the table, in mm or mm²."""

    label: str
    value: float
    text: str


class Size(NamedTuple):
    """A size in mm or mm² with its ``origin`` in words; or None, with what was found instead."""

    value: float | None
    origin: str


def area_of(table: Layout) -> Size:
    """The stated area, or else that of a stated diameter, or of a width and a thickness."""
    if areas := _entries(table, units.AREA):
        return _agreed(_labelled(areas, words.AREA) or areas)
    lengths = _entries(table, units.LENGTH)
    lengths = [entry for entry in lengths if not _labelled([entry], r"\bgrips?\b")]
    if _labelled(lengths, words.HOLLOW):
        return Size(None, "")
    names = words.DIAMETER, words.WIDTH, words.THICKNESS
    diameter, width, thickness = sizes = [_agreed(_labelled(lengths, name)) for name in names]
    origin = " and ".join(size.origin for size in sizes if size.origin)
    if diameter.value and not width.origin and not thickness.origin:
        return Size(math.pi * diameter.value**2 / 4, origin)
    if width.value and thickness.value and not diameter.origin:
        return Size(width.value * thickness.value, origin)
    return Size(None, origin)


def gauge_length_of(table: Layout, crosshead: bool) -> Size:
    """The crosshead stretches the whole parallel length, and an extensometer only its own."""
    lengths = _entries(table, units.LENGTH)
    gauges = _labelled(lengths, words.GAUGE_LENGTH)
    if not crosshead:
        return _agreed(_labelled(gauges, "extensom|aufnehmer|^l ?e$") or gauges)
    across = _labelled(lengths, f"{words.WIDTH}|{words.DIAMETER}")
    along = [entry for entry in lengths if entry not in across]
    return _agreed(_labelled(along, words.PARALLEL_LENGTH) or gauges)


def _labelled(entries: Sequence[Entry], pattern: str) -> list[Entry]:
    return [entry for entry in entries if re.search(pattern, plain_words(entry.label))]


def _agreed(entries: Sequence[Entry]) -> Size:
    values = [entry.value for entry in entries]
    if values and max(values) <= 1.001 * min(values):
        return Size(values[0], entries[0].text)
    return Size(None, " and ".join(entry.text for entry in entries))


def _entries(table: Layout, known: dict[str, float]) -> list[Entry]:
    """The sizes of the specimen before the test that have one of the ``known`` units."""
    rows, lines = [uncommented(cells) for _, cells in table.preamble], table.source.lines
    texts = [cell for cells in rows for cell in cells]
    if table.source.separator == " ":
        texts = [lines[line - 1] for line, _ in table.preamble if line <= len(lines)]
    settings = [found for text in texts for found in _SETTING.findall(text[:500].replace('"', " "))]
    entries = []
    for label, number, unit in (*settings, *_in_rows(rows), *_in_tables(rows)):
        name, own_unit = units.split_unit(label.strip(" :="))
        unit = own_unit or unit.strip("()[] ")
        try:
            value = read_numbers(joined([number]), table.marks)[0].item()
        except BadCell:  # its decimal mark is unclear
            continue
        is_initial = not re.search(words.NOT_INITIAL, plain_words(name))
        if value > 0 and is_initial and (factor := known.get(units.key(unit))):
            entries.append(Entry(name, value * factor, f"{name[:60]!r} = {value:g} {unit}"))
    return entries


def _in_rows(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str, str]]:
    """A label, then its value and its unit in either order, in the cells of one row."""
    for cells in rows:
        filled = [cell for cell in cells if cell]
        for label, second, third in zip(filled, filled[1:], [*filled[2:], ""], strict=False):
            number, _, unit = second.partition(" ")
            if is_number(label) or units.key(label) in units.KNOWN:
                continue
            if is_number(second):
                yield label, second, third
            elif is_number(number):
                yield label, number, unit
            elif is_number(third):
                yield label, third, second


def _in_tables(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str, str]]:
    """A row of labels above a row of values, perhaps with a row of units between them."""
    for top, labels in enumerate(rows):
        if any(map(is_number, labels)) or is_units(labels) or top + 1 == len(rows):
            continue
        has_units = is_units(rows[top + 1])
        unit_row = rows[top + 1] if has_units else [""] * len(labels)
        # Several specimens give several values, and so none.
        for values in rows[top + 1 + has_units :]:
            if len(values) != len(labels) or not any(map(is_number, values)):
                break
            for label, number, unit in zip(labels, values, unit_row, strict=False):
                if is_number(number):
                    yield label, number, unit
