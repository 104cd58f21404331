"""Cells as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence, Set

import numpy as np

GAP = "\0"  # before each cell of a column, which is kept as one string to save memory and time
GROUPING = " '’\u00a0\u202f\u2009"
OTHER = {".": ",", ",": "."}
UNSTORED = "=\ufffd"  # in place of a workbook's formula whose value was not saved with it


def _pattern(mark: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{OTHER[mark]}{GROUPING}]\d{{3}})+)"
    return rf"\s*[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+−]?\d+)?\s*(?:%\s*)?"


_NUMBER = re.compile(f"{_pattern('.')}|{_pattern(',')}")
_BAD = {  # the usual spelling is tried first, which is much quicker
    mark: re.compile(f"{GAP}(?!-?[0-9]+[{mark}][0-9]+{GAP}|{_pattern(mark)}(?:{GAP}|$))")
    for mark in OTHER
}
_NO_PERCENT = re.compile(f"{GAP}(?=[^{GAP}]*[1-9])[^{GAP}%]*(?:{GAP}|$)")
_EMPTY = re.compile(r"\s*(?:nan|#?n/?a|null|-*)\s*", re.IGNORECASE)
_SOME_CELLS = re.compile(f".{{1,500000}}[^{GAP}]*", re.DOTALL)
_SIGNS = {"−": "-", "d": "e", "D": "e", **dict.fromkeys(f"{GROUPING}%")}
_PLAIN = {mark: str.maketrans({**_SIGNS, mark: ".", OTHER[mark]: None}) for mark in OTHER}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or cell == UNSTORED


def joined(cells: Sequence[str]) -> str:
    if GAP in "".join(cells):
        cells = [cell.replace(GAP, "\ufffd") for cell in cells]
    return GAP.join(["", *cells])


def filled(cells: str) -> int:
    """The number of cells, without the empty ones at the end."""
    end = len(cells)
    while end and _EMPTY.fullmatch(cells, cells.rfind(GAP, 0, end) + 1, end):
        end = cells.rfind(GAP, 0, end)
    return cells.count(GAP, 0, end)


def part(cells: str, rows: slice) -> str:
    # With the gaps of all earlier rows overwritten, the first that is left begins the row.
    start, stop = (cells.replace(GAP, " ", row).find(GAP) for row in (rows.start, rows.stop))
    return cells[start:] if stop < 0 else cells[start:stop]


def _first(pattern: re.Pattern[str], cells: str) -> tuple[int, str] | None:
    """The row and the text of the first cell at whose start the pattern matches."""
    if not (found := pattern.search(cells)):
        return None
    text = cells[found.start() + 1 :].partition(GAP)[0]
    return cells.count(GAP, 0, found.start()), text.strip()


class BadCell(ValueError):
    """Its arguments are the row within the column, and what is wrong."""


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cells prove: 0,5 proves the comma, and 1,234 proves nothing."""
    fits = ([mark for mark in OTHER if not _BAD[mark].match(GAP + cell)] for cell in cells)
    return {marks[0] for marks in fits if len(marks) == 1}


def read_numbers(cells: str, usual: Set[str]) -> tuple[np.ndarray, bool]:
    """The values, and whether they carry a %. The file's ``usual`` marks decide in doubt."""
    faults = {mark: _first(_BAD[mark], cells) for mark in OTHER}
    marks = [mark for mark in OTHER if not faults[mark]]
    if not marks:
        row, text = max(fault for fault in faults.values() if fault)
        if text == UNSTORED:
            advice = "open the workbook in a spreadsheet program, and save it again"
            raise BadCell(row, f"the cell is a formula with no stored value: {advice}")
        if is_number(text):
            raise BadCell(row, f"{text!r} has another decimal mark than the cells above it")
        raise BadCell(row, f"{text[:40]!r} is not a number" if text else "the cell is empty")
    if len(marks) == 2 and len(usual) == 1:
        marks = list(usual)
    if len(marks) == 2 and (unclear := _first(re.compile(f"{GAP}[^{GAP}.,]*[.,]"), cells)):
        reason = "may have a decimal mark or a thousands separator: save the file without thousands separators"
        raise BadCell(unclear[0], f"{unclear[1]!r} {reason}, and with other than three decimals")
    blocks = (found[0].translate(_PLAIN[marks[0]]) for found in _SOME_CELLS.finditer(cells))
    values = np.concatenate([np.array(block.split(GAP)[1:], float) for block in blocks])
    if not np.isfinite(values).all():
        raise BadCell(int(np.isfinite(values).argmin()), "the number is too large")
    if "%" in cells and (bare := _first(_NO_PERCENT, cells)):
        raise BadCell(bare[0], f"{bare[1]!r} lacks the % that other cells of the column have")
    return values, "%" in cells
