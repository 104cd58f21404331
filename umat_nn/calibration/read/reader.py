"""A test file as arrays of strain, stress, time and temperature."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...support.files import PathLike
from ...support.text import read_bytes
from .. import units
from ..measurement import MUCH, Measurement, rows_text
from .body import Body, read_body
from .choice import Choice, names_a_history
from .columns import with_short_unit
from .header import Column
from .layout import Layout, find_table
from .numbers import BadCell, filled, part, read_numbers
from .request import Request
from .rows import MOST_BYTES, sources
from .scaling import Scaler
from .specimen import gauge_length_of

SPELLINGS = ("mm²", "µm", "µε", "°C", "МПа", "кН")  # which tell one code page from another
Numbers = dict[Column, tuple[Column, np.ndarray]]  # with the unit % if the cells carry that sign


def read_measurement(
    path: PathLike,
    components: Sequence[str] = ("11",),
    needs: Iterable[str] = ("strain",),
    *,
    sheet: str | None = None,
    rows: slice | None = None,
    **options: Any,
) -> Measurement:
    """Read a text file or an .xlsx workbook, with the ``options`` of a ``Request``.

    Strain and stress are read wherever the file has them, and time and temperature only if they are
    needed or named. Bad cells do no harm outside ``rows``.
    """
    request = Request(components, needs, **options)
    try:
        return _read(path, request, sheet, rows)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: PathLike, request: Request, sheet: str | None, rows: slice | None) -> Measurement:
    content = read_bytes(path, MOST_BYTES, "test file")
    names = [name for _, name in request.names["strain"] + request.names["stress"]]
    wanted = partial(names_a_history, request=request)
    table = find_table(sources(content, [*names, *SPELLINGS]), sheet, wanted)
    if table.width == 1 and not table.named and not names and "stress" not in request.held:
        request.names["strain" if "strain" in request.needs else "stress"] = [(None, "1")]
    choice = Choice(list(map(with_short_unit, table.columns)), request)
    scaler = Scaler(table, choice)
    remarks = _settle(scaler)
    used, witnesses = list(choice.columns.values()), choice.witnesses()
    body = read_body(table, used, witnesses.values())

    # A strain's column goes empty for good when the extensometer is removed.
    count = len(body.lines)
    end = min((filled(body.cells[column]) for column in choice.of("strain")), default=0) or count
    try:
        span, numbers = slice(0, end), _numbers(table, body, used, slice(0, end))
    except ValueError:
        if rows is None or rows.start >= end:
            raise
        span = slice(rows.start, min(rows.stop or end, end))
        numbers = _numbers(table, body, used, span)
    data = _measurement(str(path), scaler, numbers, span, remarks)
    if "length" in request.needs:
        data = data.with_length(request.gauge_length or gauge_length_of(table, False).value)
    for name, column in witnesses.items():
        with suppress(ValueError):
            values: Any = _numbers(table, body, [column], span)[column][1]
            data = replace(data, **{name: values})

    if body.footer:
        place = table.place(body.footer)
        data = data.doubting(f"from {place} on, the columns in use hold no numbers; the data ends")
    if end < count:
        cut = f"{rows_text(end + 1, count)} left out: no strain, as after an extensometer's removal"
        data = data.noting(cut)
        if end < (1 - MUCH) * count and rows is None:
            data = data.doubting(f"{cut}. To use them, name another column with --strain")
    return data


def _settle(scaler: Scaler) -> list[str]:
    """Do without columns that are not needed and cannot be scaled, and say so; or raise with all
    that stands in the way."""
    table, request, choice = scaler.table, scaler.request, scaler.choice
    sentences, remarks = list(choice.problems), []
    for (quantity, component), column in list(choice.columns.items()):
        lack = scaler.lacks(quantity, column)
        if lack and (quantity in request.needs or request.names[quantity]):
            sentences.append(lack)
        elif lack:
            remarks.append(f"no {quantity}, since {lack}")
            del choice.columns[quantity, component]
    if not sentences and not choice.columns:
        sentences = ["no column is used, so there are no rows: name one with --strain or --time"]
    if choice.problems:
        if not table.named:
            sentences.insert(0, "no header names its columns")
        if choice.of("stress") and not choice.of("strain") and "stress" not in request.needs:
            sentences.append("to prescribe the stress instead, pass --follow stress")
        shown = [c for c in table.columns[:50] if c.label or c.index < table.width]
        sentences.append(f"the columns are: {', '.join(map(str, shown))}")
    if sentences:
        first, *others = sentences
        raise ValueError(". ".join([first, *(other[0].upper() + other[1:] for other in others)]))
    return remarks


def _numbers(table: Layout, body: Body, columns: list[Column], span: slice) -> Numbers:
    # Where points prove nothing, only a semicolon or a comma suggests that they group thousands.
    has_commas = table.source.separator == ";" or any("," in body.cells[c] for c in columns)
    usual, numbers = table.marks or (set() if has_commas else {"."}), {}
    for column in columns:
        try:
            values, percent = read_numbers(part(body.cells[column], span), usual)
        except BadCell as error:
            row, fault = error.args
            if filled(body.cells[column]) == 1 < len(body.lines):
                fault += ". A constant is given as an option, as in --stress 80MPa"
            place = table.place(body.lines[span.start + row])
            raise ValueError(f"{place}, column {column}: {fault}") from None
        numbers[column] = replace(column, unit="%") if percent else column, values
    return numbers


def _measurement(
    name: str, scaler: Scaler, numbers: Numbers, span: slice, remarks: list[str]
) -> Measurement:
    request, chosen, count = scaler.request, scaler.choice.columns, span.stop - span.start
    found = {}  # by quantity and component: the values, their unit and their source
    for (quantity, component), column in chosen.items():
        values, unit, how = scaler.scaled(quantity, *numbers[column])
        found[quantity, component] = values, unit, f"from column {numbers[column][0]}{how}"
    for key, (value, unit) in request.constants.items():
        found[key] = np.full(count, value), unit, f"{value:g} {unit}"

    signals: dict[str, Any] = {"strain": {}, "stress": {}}
    own_units, parts = {"stress": "", "time": "", "temperature": ""}, []
    for (quantity, component), (values, unit, source) in found.items():
        if quantity in own_units:
            own_units[quantity] = own_units[quantity] or unit
            values = units.convert(values, unit, own_units[quantity])
        if quantity in ("strain", "stress"):
            signals[quantity][component] = values
            quantity += f" {component}" if len(request.components) > 1 else ""
        else:
            signals[quantity] = values
        parts.append(f"{quantity} {source}")

    sheet = scaler.table.source.sheet
    place = name if sheet is None else f"{name}, sheet {sheet!r}"
    return Measurement(
        name,
        **signals,
        units=units.Units(**own_units),
        is_held="stress" in request.held,
        first_row=span.start + 1,
        engineering=_is_engineering(scaler),
        gaps=scaler.choice.gaps,
        has_thermometer=bool(scaler.choice.offers("temperature")),
        notes=(f"{place}: {count:,} rows; {'; '.join(parts + remarks)}",),
        doubts=tuple(f"{name}: {doubt}" for doubt in scaler.doubts),
    )


def _is_engineering(scaler: Scaler) -> bool | None:
    chosen = [(q, column) for q in ("strain", "stress") for column in scaler.choice.of(q)]
    if any(column.is_named(r"\btrue|true\b") for _, column in chosen):
        return False
    is_named = any(column.is_named(r"\b(?:eng|engineering|nominal)\b") for _, column in chosen)
    return True if is_named or any(scaler.size(*pair) for pair in chosen) else None
