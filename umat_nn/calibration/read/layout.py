"""Where the table is: its separator or sheet, its header, and its first row of numbers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from itertools import groupby, islice

from ..units import PERCENT_OR_COMMENT
from .header import Column, columns_of, is_comment, is_units, split_spaced, uncommented
from .numbers import decimal_marks, is_value
from .rows import HEAD, Row, Source

MOST_HEADER = 20  # rows between the column names and the numbers
_NO_VALUE = re.compile(r"[-+]?(?:nan|inf|infinity)|#?n/?a|null|#\S+[!?]", re.IGNORECASE)
Wanted = Callable[[Sequence[Column]], bool]  # whether a header names the history that is wanted


@dataclass(frozen=True)
class Layout:
    """A table in a source."""

    source: Source
    columns: list[Column]
    start: int  # the line of the first row of data
    width: int  # the usual number of cells in a row
    rows: list[Row]  # the first of its data
    digits: int = 0  # in the numbers of the source's first rows; a wrong separator loses some
    marks: Set[str] = frozenset()  # the decimal marks that its first rows prove
    preamble: Sequence[Row] = ()

    def place(self, line: int) -> str:
        sheet = self.source.sheet
        return f"line {line}" if sheet is None else f"sheet {sheet!r}, row {line}"

    @property
    def named(self) -> bool:
        return any(column.label for column in self.columns)


def find_table(sources: Sequence[Source], sheet: str | None, wanted: Wanted) -> Layout:
    sheets = [source.sheet for source in sources if source.sheet is not None]
    if sheets and sheet is not None:
        sources = [source for source in sources if str(source.sheet).casefold() == sheet.casefold()]
        if not sources:
            known = ", ".join(map(repr, sheets))
            raise ValueError(f"it has no sheet {sheet!r}. Its sheets are {known}")
    layouts, problems = [], []
    for source in sources:
        rows: list[Row] = []
        try:
            for line, cells in islice(source.rows(), HEAD):
                rows.append((line, [cell.strip() for cell in cells]))
        except ValueError as problem:  # perhaps a wrong separator; if not, the body meets it again
            problems.append(problem)
        if layout := _layout(source, [row for row in rows if any(row[1])], wanted):
            layouts.append(layout)
    if not layouts:
        where = f" in its first {HEAD:,} lines" if sources and len(sources[0].lines) == HEAD else ""
        raise problems[0] if problems else ValueError(f"it has no rows of numbers{where}")
    if sheets:
        layouts = [layout for layout in layouts if wanted(layout.columns)] or layouts
        if len(layouts) > 1:
            names = ", ".join(repr(layout.source.sheet) for layout in layouts)
            raise ValueError(f"several sheets hold a table: {names}. Choose one with --sheet")
    most = max(layout.digits for layout in layouts)

    def merits(layout: Layout) -> tuple[bool, ...]:
        is_covered = layout.named and len(layout.columns) >= layout.width
        has_several = layout.named and layout.width > 1
        return layout.digits >= 0.7 * most, is_covered, has_several, wanted(layout.columns)

    return max(layouts, key=merits)


def _layout(source: Source, rows: list[Row], wanted: Wanted) -> Layout | None:
    numbers = {line: list(filter(is_value, cells)) for line, cells in rows if _holds_values(cells)}
    if not any(numbers.values()):
        return None
    usual = _commonest([len(found) for found in numbers.values() if found])
    data = {line for line, found in numbers.items() if 2 * len(found) >= usual}

    tables: list[Layout] = []
    above: list[Row] = []
    for is_data, group in groupby(rows, lambda row: row[0] in data):
        if not is_data:
            above = list(group)[-MOST_HEADER:]
            continue
        table = _table(source, above, list(group), wanted)
        continues = tables and tables[-1].width == table.width and not table.named
        if continues and all(is_comment(cells) for _, cells in above):
            tables[-1].rows.extend(table.rows)
        else:
            tables.append(table)

    def is_wanted(table: Layout) -> bool:
        return table.named and wanted(table.columns)

    # A preamble may hold tables too. Take the longest wanted one, from its header's first showing.
    best = max(tables, key=lambda table: (is_wanted(table), len(table.rows)))
    if not is_wanted(best) and rows[-1][0] not in data:
        for line, cells in above:  # the last rows, so the numbers so far were a preamble
            if len(cells) > 1 and not _holds_values(cells) and wanted(columns_of(cells, [])):
                raise ValueError(f"it has no rows of numbers below its header in line {line}")
    table = next(table for table in tables if table.columns == best.columns)
    digits = sum(letter.isdigit() for line in data for cell in numbers[line] for letter in cell)
    marks = decimal_marks([cell for line, _ in table.rows for cell in numbers[line]])
    preamble = [row for row in rows if row[0] < table.start]
    return replace(table, digits=digits, marks=marks, preamble=preamble)


def _table(source: Source, above: list[Row], run: list[Row], wanted: Wanted) -> Layout:
    """A ``run`` of rows of numbers, with the best header ``above`` it. The nearest wins a tie."""
    width = _commonest([max(i for i, cell in enumerate(cells) if cell) + 1 for _, cells in run])
    least = _commonest([sum(map(is_value, cells)) for _, cells in run])
    labels = [_labels(source, row, width) for row in above]

    def start(rows: list[Row]) -> int:
        return next((line for line, cells in rows if _holds_values(cells)), run[0][0])

    options = []
    for i in reversed(range(len(above))):
        cells, below = above[i][1], zip(labels[i + 1 :], above[i + 1 :], strict=True)
        further = [own for own, (_, raw) in below if is_units(own) or not is_comment(raw)]
        columns = columns_of(labels[i], further + list(filter(is_units, labels[:i][-1:])))
        plain, wide, named = not is_comment(cells), len(columns) >= least, wanted(columns)
        has_a_unit = any(is_units([cell]) for cell in labels[i])
        is_setting = _holds_values(cells) and (not named or has_a_unit)
        if not any(labels[i]) or is_units(labels[i]) or is_setting:
            continue
        if not columns[0].unit and re.match(r"(?i)% ?(strain|elongation)", " ".join(cells)):
            columns[0] = replace(columns[0], unit=PERCENT_OR_COMMENT)
        if plain + wide + named >= 2 or len(columns) == width > 1:
            table = Layout(source, columns, start(above[i + 1 :]), width, run)
            options.append(((wide and named, wide, plain), table))
    if options:
        return max(options, key=lambda option: option[0])[1]
    nameless = columns_of([""] * width, list(filter(is_units, labels[-1:])))
    as_wide = [row for row in above if len(row[1]) == width]
    return Layout(source, nameless, start(as_wide), width, run)


def _labels(source: Source, row: Row, width: int) -> list[str]:
    line, cells = row
    if source.separator == " " and line <= len(source.lines):
        return split_spaced(source.lines[line - 1], cells, width)
    return uncommented(cells)


def _holds_values(cells: list[str]) -> bool:
    """Whether a row is data, however damaged."""
    if is_comment(cells) or is_units(cells):
        return False
    return any(map(is_value, cells)) or all(_NO_VALUE.fullmatch(cell) for cell in cells if cell)


def _commonest(values: list[int]) -> int:
    return Counter(values).most_common(1)[0][0]
