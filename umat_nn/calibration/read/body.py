"""The rows of a table below its header: which of them are data, and their cells."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import dropwhile
from typing import NamedTuple

from .header import Column, is_comment
from .layout import Layout
from .numbers import is_number, is_value, joined
from .rows import MOST_ROWS, Row, too_many_rows

BLOCK = 500  # rows whose cells are separate strings at a time; more keep the garbage collector busy


class Body(NamedTuple):
    lines: Sequence[int]  # of each row of data
    cells: dict[Column, str]
    footer: int | None  # the line where text below the data begins


def read_body(table: Layout, used: Sequence[Column], others: Iterable[Column]) -> Body:
    """The ``used`` columns tell data from text. The ``others`` may hold anything."""
    lines = array("q")
    columns: dict[Column, list[str]] = {column: [] for column in (*used, *others)}
    indices = [column.index for column in used]
    first, width = indices[0], len(table.columns)
    block: list[list[str]] = []
    footer: Row | None = None

    def flush() -> None:
        for column, texts in columns.items():
            texts.append(joined([row[column.index] for row in block]))
        block.clear()

    for line, cells in dropwhile(lambda row: row[0] < table.start, table.source.rows()):
        # Nearly every row passes this first test, which keeps a million of them quick.
        is_plain = len(cells) == width and cells[first][-1:].isdigit()
        if footer or not is_plain or cells[0][:1] in "#%/!":
            if _is_blank(cells):
                continue
            padded = cells + [""] * (width - len(cells))
            if lines and not any(is_value(padded[i]) for i in indices):
                footer = footer or (line, padded)
                continue
            # Data follows, so it was a damaged row: read it last, to be reported as a bad cell.
            if footer:
                _refuse_second_header(table, footer)
                lines.extend([footer[0], line])
                block.extend([footer[1], padded])
                footer = None
                break
            _refuse_ragged(table, line, cells)
            cells = padded
        lines.append(line)
        block.append(cells)
        if len(block) == BLOCK:
            flush()
    if len(lines) > MOST_ROWS:
        raise too_many_rows()
    flush()
    texts = {column: "".join(columns.pop(column)) for column in list(columns)}
    return Body(lines, texts, footer[0] if footer else None)


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\xa0\0\x1a") or is_comment([cell.strip() for cell in cells])


def _refuse_second_header(table: Layout, row: Row) -> None:
    line, cells = row
    labels = [column.label for column in table.columns]
    if [cell.strip() for cell in cells[: len(labels)]] == labels:
        raise ValueError(f"{table.place(line)} repeats the header: give each test its own file")


def _refuse_ragged(table: Layout, line: int, cells: list[str]) -> None:
    """Raise if a row's cells may have slipped into other columns."""
    width, separator = len(table.columns), table.source.separator
    named = max((column.index + 1 for column in table.columns if column.label), default=table.width)
    too_long = len(cells) > width and any(map(is_number, cells[named:]))
    too_short = separator == " " and len(cells) < table.width
    if table.source.sheet is None and (too_long or too_short):
        advice = "A number with a comma needs quotes" if separator == "," else "Mend that row"
        raise ValueError(f"line {line} has {len(cells)} cells for {width} columns. {advice}")
