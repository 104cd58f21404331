"""A log that skips cycles. Its rows are no continuous history: the material went on between them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..measurement import Measurement
from .signals import turning_points

MOST_FILLED = 200_000  # rows, with those of the cycles that are filled in
ALIKE = 0.05  # of a cycle's range of strain


def with_skips_settled(data: Measurement, fill: bool) -> Measurement:
    """It keeps its ``cycle`` only if that is to be ``filled_in``. Other skips get a warning."""
    cycle, clock = data.cycle, data.clock if data.time is None else data.time
    plain = replace(data, cycle=None, clock=None)
    if (cycle is None and clock is None) or not _is_cyclic(data):
        return plain
    if cycle is not None and cycle[-1] > cycle[0] and np.all(np.diff(cycle) >= 0):
        rows, sign = np.flatnonzero(np.diff(cycle) > 1), "the count of cycles"
        if len(rows) and fill and _can_be_filled(data, cycle):
            skips = f"the log skips {np.sum(np.diff(cycle)[rows] - 1):,.0f} cycles"
            note = f"{skips}; the law repeats the cycle before each gap in their place"
            return replace(plain, cycle=cycle).noting(note)
    elif clock is not None and len(data.strain) == 1:
        rows, sign = _pauses(data.strain[data.strained[0]], clock), "the time"
    else:
        return plain
    if not len(rows):
        return plain
    last = data.first_row + rows[0]
    return plain.doubting(
        f"{sign} has gaps, the first after row {last}, so the log seems to skip cycles. The law does not go through "
        f"those, and hardens or softens less than the specimen: --rows {data.first_row}:{last} keeps the rows before"
    )


def _is_cyclic(data: Measurement) -> bool:
    signals = (*data.stress.values(), *data.strain.values())
    return any(len(turning_points(values, np.ptp(values) / 2)) > 3 for values in signals)


def _pauses(strain: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The rows of a cyclic test after which a whole cycle's time passes, other than in a dwell."""
    turns = turning_points(strain, np.ptp(strain) / 2)
    if len(turns) < 4:
        return np.zeros(0, int)
    intervals, half_cycle = np.diff(clock), np.quantile(np.diff(clock[turns][1:]), 0.25)
    at_extreme = np.abs(strain - (strain.min() + strain.max()) / 2) > (0.5 - ALIKE) * np.ptp(strain)
    dwells = at_extreme[1:] & (np.abs(np.diff(strain)) < 0.002 * np.ptp(strain))
    return np.flatnonzero((intervals > 2 * half_cycle) & (half_cycle > 0) & ~dwells)


def _logged(cycle: np.ndarray) -> list[tuple[np.ndarray, int]]:
    """The rows of each logged cycle, and the number of cycles for which it stands."""
    starts = np.flatnonzero(np.diff(cycle)) + 1
    counts = np.r_[np.diff(cycle)[starts - 1], 1].astype(int).tolist()
    return list(zip(np.split(np.arange(len(cycle)), starts), counts, strict=True))


def _can_be_filled(data: Measurement, cycle: np.ndarray) -> bool:
    """Whether each cycle before a gap is closed, and has the strains of the one after the gap."""
    if np.any(cycle % 1) or np.ptp(cycle) > MOST_FILLED:
        return False
    strain, logged = data.curve[0], _logged(cycle)
    for (rows, count), (later, _) in pairwise(logged):
        own, tolerance = strain[rows], ALIKE * np.ptp(strain[rows])
        is_closed = abs(own[-1] - own[0]) <= np.abs(np.diff(own)).max(initial=0) + tolerance
        change = max(abs(own.max() - strain[later].max()), abs(own.min() - strain[later].min()))
        if count > 1 and not (is_closed and change < tolerance):
            return False
    return sum(len(rows) * count for rows, count in logged) <= MOST_FILLED


def filled_in(data: Measurement) -> tuple[Measurement, np.ndarray]:
    """The history with the skipped cycles, and where the logged rows are in it."""
    if data.cycle is None:
        return data, np.arange(len(data))
    logged = _logged(data.cycle)
    rows = np.concatenate([np.tile(own, count) for own, count in logged])
    history, places = data.rows(rows), np.unique(rows, return_index=True)[1]
    if data.time is not None:
        # Each row takes as long as it did in the logged cycle, and a gap no longer than the next.
        intervals, gaps = np.diff(data.time, prepend=0), np.flatnonzero(np.diff(data.cycle) > 1) + 1
        intervals[gaps] = intervals[np.minimum(gaps + 1, len(data) - 1)]
        history = replace(history, time=np.cumsum(intervals[rows]))
    return history, places
