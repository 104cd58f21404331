"""Where a uniaxial test stops telling of its material: at fracture, at a fault of the extensometer, or at necking.

Each function returns the index of the first row to leave out, or None.
"""

import numpy as np

from .elastic import Line, noise_of

# The steepness of a fall is its share of the peak stress over its share of the strain so far. Necking has up to 2.
BREAKING, FALLING = 4, 2  # the steepness of a fracture, and of the rows that lead into it
COLLAPSE = 0.4  # of the peak stress: a loss in one row that is a fracture however far the strain flies
LOOK_BACK = 100_000  # rows


def fracture(strain: np.ndarray, stress: np.ndarray, line: Line, may_relax: bool) -> int | None:
    """The start of a steep fall from which the stress does not recover, and which is no unloading."""
    # After a fracture the load cell may ring, or part of the specimen may hold on.
    remains = (0.1,) if may_relax else (0.1, 0.5)
    starts = [_fall_below(share, strain, stress, line, may_relax) for share in remains]
    return min((start + 1 for start in starts if start is not None), default=None)


def _fall_below(share: float, strain: np.ndarray, stress: np.ndarray, line: Line, may_relax: bool) -> int | None:
    """The row from which the stress falls steeply to the end, or for good below a ``share`` of its peak."""
    peak = np.abs(stress).max()
    last = int(np.flatnonzero(np.abs(stress) > share * peak)[-1])
    stretch, load = np.sign(stress[last]) * strain, np.sign(stress[last]) * stress
    end = min(last + 1, len(load) - 1)
    secant = peak / (np.ptp(strain[: last + 1]) or np.ptp(strain))
    tolerance = max(0.02 * peak, 6 * noise_of(stress))

    def is_steep(upper: int, lower: int, steepness: float) -> bool:
        drop, advance = load[upper] - load[lower], stretch[lower] - stretch[upper]
        # Unloading takes the strain back elastically, or after softening at most along the secant.
        compliance = max(3 / line.slope, 1.1 * stretch[upper] / load[upper] if load[upper] < 0.9 * peak else 0)
        if 0.3 * drop / line.slope < -advance < compliance * drop:
            return False
        return bool(drop > steepness * secant * advance or (lower == upper + 1 and drop > COLLAPSE * peak))

    start, steepness = end, BREAKING
    while True:  # walk back up the fall, a tolerance at a time
        earlier = max(start - LOOK_BACK, 0)
        higher = earlier + np.flatnonzero(load[earlier:start] > max(load[start], 0) + tolerance)
        if not len(higher) or not is_steep(higher[-1], start, steepness):
            break
        start, steepness = int(higher[-1]), FALLING

    drop = load[start] - load[end]
    is_relaxation = may_relax and abs(stretch[end] - stretch[start]) * line.slope < 0.2 * drop
    if drop < max(0.05 * peak, tolerance) or is_relaxation or start < line.rows.stop - 1:
        return None
    return start


def backward_jump(strain: np.ndarray, stress: np.ndarray, line: Line) -> int | None:
    """A step back in the strain that would have unloaded the specimen, but did not."""
    peak, sign = np.abs(stress).max(), np.sign(stress[:-1])
    back, lost = -sign * np.diff(strain), -sign * np.diff(stress)
    jumps = (np.abs(stress[:-1]) > peak / 4) & _stays_loaded(back, lost, strain[:-1], stress[:-1], line, strain, peak)
    jumps[: line.rows.start] = False
    return int(jumps.argmax()) + 1 if jumps.any() else None


def _stays_loaded(
    back: np.ndarray, lost: np.ndarray, start: np.ndarray, load: np.ndarray, line: Line, strain: np.ndarray, peak: float
) -> np.ndarray:
    """Where the strain goes far ``back`` from its ``start``, and less stress is ``lost`` than even damage explains."""
    least = max(0.5 * peak / line.slope, 10 * noise_of(strain))
    with np.errstate(all="ignore"):
        softest = np.fmin(np.abs(load / start), line.slope / 10)
    return (back > least) & (lost < 0.3 * softest * back)


def standstill(strain: np.ndarray, stress: np.ndarray, line: Line) -> int | None:
    """The row after the farthest strain, if the stress goes on rising there, or stays while the strain swings back."""
    peak, sign = np.abs(stress).max(), np.sign(line.top)
    stretch, load = sign * strain, sign * stress
    farthest = int(np.argmax(stretch >= stretch.max() - min(5 * noise_of(strain), 0.1 * peak / line.slope)))
    unloaded = np.flatnonzero(load[farthest:] < load[farthest] / 2)
    rows = slice(farthest, farthest + int(unloaded[0]) if len(unloaded) else None)
    later = stretch[farthest:]
    if np.any(later - np.minimum.accumulate(later) > stretch[farthest] / 2 + 10 * noise_of(strain)):
        return None  # it goes on to follow further cycles
    back, lost = stretch[farthest] - stretch[rows], load[farthest] - load[rows]
    gain = -lost - line.slope * np.maximum(-back, 0)
    rises = gain > max(0.01 * peak, 8 * noise_of(stress))
    swings = _stays_loaded(back, lost, strain[farthest], stress[farthest], line, strain, peak)
    return farthest + 1 if farthest >= line.rows.stop and (rises.any() or swings.any()) else None


def forward_jump(strain: np.ndarray, stress: np.ndarray, line: Line) -> int | None:
    """A lone, long step that lacks the hardening which the rows on both sides of it show.

    A burst of strain on a yield plateau is none: the slopes before and after it differ, or are both level.
    """
    steps, peak = np.abs(np.diff(strain)), np.abs(stress).max()
    least = max(0.005 * peak, 5 * noise_of(stress))
    lone = np.flatnonzero(steps[1:-1] > 4 * np.maximum(steps[:-2], steps[2:])) + 1
    lone = lone[(lone > line.rows.start + 2) & (lone < len(steps) - 3) & (steps[lone] * line.slope > 0.1 * peak)]
    for row in np.sort(lone[np.argsort(-steps[lone])[:100]]).tolist():
        step, gain = strain[row + 1] - strain[row], stress[row + 1] - stress[row]
        before, after = _slope_beside(strain, stress, row, -1, step), _slope_beside(strain, stress, row + 1, 1, step)
        expected = min(before, after) * abs(step)
        if 0 < max(before, after) < 3 * min(before, after) and expected > least and np.sign(step) * gain < expected / 3:
            return row + 1
    return None


def _slope_beside(strain: np.ndarray, stress: np.ndarray, row: int, side: int, step: float) -> float:
    """The slope of the chord from a row to the one that lies about the ``step`` further to one ``side``, or zero."""
    x, y = (values[row::side][:10_000] - values[row] for values in (strain, stress))
    distance = side * np.sign(step) * x
    other = int(np.argmax(distance >= min(abs(step), distance.max())))
    return float(y[other] / x[other]) if other else 0.0


def necking(strain: np.ndarray, stress: np.ndarray) -> int | None:
    """The row after the largest force of a tensile test, unless the strain goes no further."""
    if stress.max() <= 0 or goes_into_compression(stress):
        return None
    end = int(np.flatnonzero(stress >= stress.max())[-1]) + 1
    return end if end < len(stress) and strain[end:].max() > strain[end - 1] else None


def goes_into_compression(stress: np.ndarray) -> bool:
    """The last rows do not count: a load cell rings at fracture."""
    return bool(stress[:-2].min(initial=0) < -0.2 * stress.max())


def shows_necking(strain: np.ndarray, stress: np.ndarray) -> bool:
    """Whether the stress falls clearly while the strain goes on, after hardening over a good part of the test."""
    end, farthest = necking(strain, stress), int(strain.argmax())
    if end is None or farthest < end or strain[end - 1] < 0.2 * strain[farthest]:
        return False
    goes_on = strain[farthest] - strain[end - 1] > max(0.01 * strain[farthest], 8 * noise_of(strain))
    falls = stress[end - 1] - stress[farthest] > max(0.01 * stress.max(), 6 * noise_of(stress))
    return bool(goes_on and falls)
