"""A material driven through a file's history, in pieces, so that the results need little memory."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...laws import Law
from ...material import Material
from ...material.history import end_of
from ...material.planning import has_substeps
from ...support.errors import ConvergenceError
from ..measurement import Measurement
from ..prepare.preparing import prepare
from ..read.reader import read_measurement
from ..read.request import Request, row_range
from ..steps import conditions_of, driven, units_of

PIECE = 50_000  # steps at a time
COARSE, FINE = 1e-3, 1e-4  # of the peak: an error worth a remark, and the step_error that shows it
RESULTS = ("strain", "stress", "state", "tangent", "energy", "dissipation")
Answer = dict[str, np.ndarray]  # each of the results, and "missed", with a row for each row


class Piece(NamedTuple):
    """Some rows of the file, with the material's answer and perhaps return mapping's."""

    data: Measurement
    answer: Answer
    reference: Answer | None


def read_history(path: Path, law: Law, follow: str | None, **options: Any) -> Measurement:
    """Prepared as ``fit`` prepares a test, and with the same options."""
    rows, units = row_range(options.pop("rows")), units_of(law, options.pop("law_units"))
    steps = {name: options.pop(name) for name in ("engineering", "keep_origin")}
    is_held = "stress" in Request(law.components, (), stress=options["stress"]).held
    follow = follow or ("stress" if is_held else "strain")
    needs = follow, *conditions_of(law)
    data = read_measurement(path, law.components, needs, rows=rows, **options)
    data = prepare(data.in_units(units.or_those_of([data.units])), rows, **steps)
    if data.temperature is not None and data.units.temperature and not units.temperature:
        guess = f"the law's parameters are taken to be in {data.units.temperature}"
        data = data.noting(f"{guess}; if not, pass --law-units")
    return replace(data, followed=tuple(data.stress)) if follow == "stress" else data


def pieces(
    material: Material, reference: Material | None, data: Measurement, parts: int
) -> Iterator[Piece]:
    others = _answers(reference, data, parts) if reference else None
    for rows, answer in _answers(material, data, parts):
        yield Piece(data.rows(rows), answer, next(others)[1] if others else None)


def _answers(material: Material, data: Measurement, parts: int) -> Iterator[tuple[slice, Answer]]:
    path, size = data.loaded_at_once(), max(PIECE // parts, 1)
    added = len(path) - len(data)
    start = end_of(driven(material, path.rows(slice(added)))) if added else None
    for first in range(0, len(data), size):
        rows = slice(first, first + size)
        divided = path.divided(slice(rows.start + added, rows.stop + added), parts)
        history = driven(material, divided, start)
        start = end_of(history, 0.0 if data.time is None else data.time[rows][-1])
        steps, at_rows = len(history.state), slice(parts - 1, None, parts)
        answer = {name: getattr(history, name).reshape(steps, -1)[at_rows] for name in RESULTS}
        answer["missed"] = history.missed.reshape(-1, parts).any(axis=1)
        yield rows, answer


def compared(data: Measurement) -> str:
    """The quantity in which two solvers can differ."""
    return "stress" if data.strained else "strain"


def remark_on_steps(material: Material, data: Measurement, last: Piece) -> str | None:
    """Advice, if a history of one piece has a result that depends much on its steps."""
    depends = material.solver == "explicit" or has_substeps(material.law, FINE, bool(data.followed))
    if material.step_error or len(last.data) < len(data) or not depends:
        return None
    quantity = compared(data)
    try:
        finer = material.with_(solver="return_mapping", step_error=FINE)
        fine = next(_answers(finer, data, parts=1))[1][quantity]
    except (ValueError, ConvergenceError):  # of steps that nobody asked for
        return None
    error = np.abs(last.answer[quantity] - fine).max() / (np.abs(fine).max() or 1)
    if error < COARSE:
        return None
    return (
        f"Fine steps change the {quantity} by up to {100 * error:.2g} % of its peak: "
        f"put step_error = {FINE:g} at the top of the material file, or pass --substeps"
    )
