"""The steps from a file's rows to a test. Each decision leaves a note, and each doubt a warning."""

from dataclasses import replace

import numpy as np

from ..measurement import MUCH, Measurement
from . import origin
from .cycles import with_skips_settled
from .elastic import first_loading
from .ending import UNLOADED, Fault, faults_of
from .engineering import to_true_values, until_necking, with_advice
from .signals import distinct_rows


def prepare(
    data: Measurement,
    rows: slice | None = None,
    engineering: bool = False,
    keep_origin: bool = False,
    fill: bool = False,
) -> Measurement:
    """The test itself, from its origin.

    ``rows`` of the table replace the search for its start and its end. ``fill`` says that the
    caller can fill in skipped cycles.
    """
    whole = data
    if rows is not None:
        data = _chosen(data, rows)
    if data.is_uniaxial:
        data = _trimmed(data, cut=rows is None, shift=not keep_origin)
    if data.time is not None:
        data = _from_time_zero(data, data.time)
    data = with_skips_settled(data, fill)
    if rows is None and data.is_uniaxial:
        data = _with_loss_stated(whole, until_necking(data) if engineering else data)
    return to_true_values(data) if engineering else with_advice(data)


def _chosen(data: Measurement, rows: slice) -> Measurement:
    if rows.start >= data.last_row:
        starts = f"--rows starts at row {rows.start + 1}"
        raise ValueError(f"{data.name}: {starts}, and the data ends at row {data.last_row}")
    data = data.without(0, rows.start + 1 - data.first_row, "by --rows")
    return data.without(rows.stop - rows.start, len(data), "by --rows") if rows.stop else data


def _trimmed(data: Measurement, cut: bool, shift: bool) -> Measurement:
    rows = distinct_rows(*data.curve)
    strain, stress = data.rows(rows).curve
    line = first_loading(strain, stress) or origin.steepest_step(strain, stress)
    if shift and (line is None or line.size == 2) and origin.starts_under_load(strain, stress):
        data = data.doubting(
            f"it starts with a stress of {stress[0]:.4g} at zero strain, and has no elastic line that would show the "
            "true origin. Check that the strain is the total strain, and was not zeroed under a preload"
        )
    if line is None:
        return data
    if found := origin.offset_of(strain, stress, line) if shift else None:
        offset, cause = found
        note = f"strain shifted by {-offset:+.4g} to the origin of the elastic line, for {cause}"
        data = data.mapped(lambda strain, stress: (strain - offset, stress)).noting(note)
        strain, line = strain - offset, line._replace(origin=line.origin - offset)
    if not cut:
        return data

    # An interface's fall is what its law describes, and heat can mimic any fault.
    if not data.gaps and not data.is_heated:
        data = _ended(data, rows, faults_of(data.rows(rows), line))
    if shift:
        start = rows[origin.first_sound_row(strain, stress, line, was_shifted=bool(found))]
        data = data.without(0, start, "slack, or a phase before the test, off the elastic line")
    return data


def _ended(data: Measurement, rows: np.ndarray, faults: list[Fault]) -> Measurement:
    if faults and not faults[0].is_certain:
        last = data.first_row + rows[faults[0].row] - 1
        advice = f"The rows are kept; --rows {data.first_row}:{last} ends the test there"
        data = data.doubting(f"after row {last} {faults[0].reason}. {advice}")
    if faults and faults[-1].is_certain:
        data = data.without(rows[faults[-1].row], len(data), faults[-1].reason)
    return data


def _with_loss_stated(whole: Measurement, kept: Measurement) -> Measurement:
    """Strain counts only under load: an extensometer may fly anywhere after a fracture."""
    strain, stress = np.hstack([kept.curve, *kept.left_out])
    reach = np.ptp(np.r_[kept.curve[0], strain[np.abs(stress) > UNLOADED * np.abs(stress).max()]])
    rows_lost = 1 - len(kept) / len(whole)
    strain_lost = 1 - np.ptp(kept.curve[0]) / reach if reach else 0
    if max(rows_lost, strain_lost) <= MUCH:
        return kept
    notes = (note.removeprefix(f"{kept.name}: ") for note in kept.notes[len(whole.notes) :])
    cuts = "; ".join(note for note in notes if " left out: " in note)
    return kept.doubting(
        f"{rows_lost:.0%} of the rows and {strain_lost:.0%} of the strain are not used ({cuts}). "
        f"If they belong to the test, pass --rows {whole.first_row}:{whole.last_row}"
    )


def _from_time_zero(data: Measurement, time: np.ndarray) -> Measurement:
    """A history runs from time zero to its first row, unless the clock evidently ran before."""
    intervals = np.diff(time)
    if np.any(intervals < 0):
        row = int(np.argmax(intervals < 0)) + 1
        raise ValueError(
            f"{data.name}: time runs backwards in row {data.first_row + row}, from {time[row - 1]:g} to {time[row]:g}. "
            "Choose one test with --rows, or the column of the total time with --time"
        )
    start, usual = time[0], intervals[:10].max(initial=0)
    is_late = start > 10 * usual > 0 or (start > 0 and data.first_row > 1)
    if start < 0 or is_late:
        data = data.noting(f"time counted from {start:.10g}, that of its first row")
        return replace(data, time=time - start)
    return data
