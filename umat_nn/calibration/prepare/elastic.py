"""The elastic stretches of a uniaxial test, whose rows are distinct: the steepest straight part of
its first loading, and of each unloading."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .signals import noise_of, turning_points

REVERSAL = 0.1  # of the peak stress: a smaller step back is noise or serration
RESOLUTION = 5e-4  # of the peak stress: nothing counts as straighter, so that a long stretch wins
MOST_NOISE = 0.003  # likewise; rows that seem noisier may just be far apart on a curve
MOST_CROOKED = 0.1  # scatter about a line, over its range of stress
METALS_REACH = 0.005  # a line that needs less strain than this is hardly a piece of hardening
LEAST_ROWS = 3  # two rows always lie on a line
PROOF_STRAIN = 0.002


class Line(NamedTuple):
    """The least-squares line through some rows."""

    rows: slice
    slope: float
    origin: float  # the strain at which it has no stress
    scatter: float  # the standard deviation of the stress about it
    leverage: float  # the sum of the squared distances of the rows' strains from their mean
    bottom: float  # the stress of its first row
    top: float  # and of its last

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start

    @property
    def span(self) -> float:
        return abs(self.top - self.bottom)

    @property
    def reach(self) -> float:
        """The elastic strain at its top."""
        return abs(self.top) / self.slope

    def misfit(self, strain: np.ndarray, stress: np.ndarray) -> np.ndarray:
        return stress - self.slope * (strain - self.origin)


def line_through(strain: np.ndarray, stress: np.ndarray, rows: slice) -> Line | None:
    """None unless the stress rises with the strain."""
    strain, stress = strain[rows], stress[rows]
    x, y = strain - strain.mean(), stress - stress.mean()
    if not (x @ x > 0 and x @ y > 0):
        return None
    slope = (x @ y) / (x @ x)
    origin = strain.mean() - stress.mean() / slope
    scatter = np.sqrt(np.sum((y - slope * x) ** 2) / max(len(x) - 2, 1))
    return Line(rows, *map(float, (slope, origin, scatter, x @ x, stress[0], stress[-1])))


def first_loading(strain: np.ndarray, stress: np.ndarray) -> Line | None:
    """The elastic line that leads to first yield, if any. Small cycles before it are passed over."""
    peak, found = float(np.abs(stress).max()), None
    turns = turning_points(stress, REVERSAL * peak)
    for i, (start, end) in enumerate(pairwise(turns)):
        is_loading = np.sign(stress[end] - stress[start]) * stress[end] > REVERSAL * peak
        line = _first_stretch(strain, stress, turns[i:]) if is_loading else None
        # A leg that went nearly as far may have yielded unseen, and moved the origin.
        if line and (i == 0 or np.abs(stress[: start + 1]).max() < 0.75 * abs(line.top)):
            found = line
            if _ends_in_a_knee(strain, stress, line, end + 1):
                break
        if max(abs(stress[start]), abs(stress[end])) >= peak / 2:
            break
    return found


def _first_stretch(strain: np.ndarray, stress: np.ndarray, turns: list[int]) -> Line | None:
    """The elastic line between the first two ``turns``.

    A straight piece of hardening must not pass for it. So it must point to the origin, or rise from
    no load, perhaps out of a softer toe, or end in a knee.
    """
    start, end = turns[:2]
    sign, peak = np.sign(stress[end] - stress[start]), np.abs(stress).max()
    # An extensometer may be set to zero on the way, or turn back when it fails.
    stretch = sign * strain[start : end + 1]
    is_lost = stretch < np.maximum.accumulate(stretch) - np.ptp(stretch) / 10
    is_lost &= sign * stress[start : end + 1] > peak / 2
    farthest = start + int(np.argmax(stretch[: np.argmax(np.r_[is_lost, True])]))
    nearest = start + int(np.argmin(stretch[: farthest - start + 1]))
    line = _straightest(strain, stress, slice(nearest, farthest + 1), peak)
    if line is None or sign * line.top <= 0:
        return None
    before = slice(nearest, line.rows.start + 1)
    misfit = sign * line.misfit(strain[before], stress[before])
    has_toe = misfit.min() > -max(4 * line.scatter, 0.01 * peak)
    preload = (stress[nearest] if has_toe else line.bottom) / line.top
    if preload < 0.1 or abs(line.origin) < 0.05 * line.reach:
        return line
    stop = turns[2] + 1 if len(turns) > 2 else len(strain)
    is_long_enough = preload < (0.75 if line.reach < METALS_REACH else 0.25)
    return line if is_long_enough and _ends_in_a_knee(strain, stress, line, stop) else None


def _ends_in_a_knee(strain: np.ndarray, stress: np.ndarray, line: Line, stop: int) -> bool:
    """Whether the slope falls well off within four times the line's reach, before row ``stop``."""
    last, sign = line.rows.stop - 1, np.sign(line.top - line.bottom)
    further = sign * (strain[last:stop] - strain[last])
    row = int(np.argmax(further >= min(4 * line.reach, further.max())))
    gain = sign * (stress[last + row] - line.top)
    share = 1 / 2 if line.reach < METALS_REACH else 1 / 3
    return bool(further[row] > line.reach / 2 and gain < share * line.slope * further[row])


def unloadings(strain: np.ndarray, stress: np.ndarray) -> Iterator[Line]:
    """The straight part of each unloading from a good share of the peak stress."""
    peak = float(np.abs(stress).max())
    for start, end in pairwise(turning_points(stress, REVERSAL * peak)):
        sign = np.sign(stress[start])
        if abs(stress[start]) < peak / 4 or sign * stress[end] > sign * stress[start]:
            continue
        # The stress may fall before the strain turns, as in softening or relaxation.
        start = end - int(np.argmax(sign * strain[start : end + 1][::-1]))
        # Reverse yielding may begin soon after the stress has changed its sign.
        size = np.argmax(np.r_[sign * stress[start : end + 1] < -0.1 * abs(stress[start]), True])
        rows = slice(start, min(start + max(int(size), LEAST_ROWS), end + 1))
        if LEAST_ROWS <= size <= LEAST_ROWS + 1:  # too few to choose from
            line = line_through(strain, stress, rows)
        else:
            line = _straightest(strain, stress, rows, peak)
        if line and line.span > REVERSAL * peak:
            yield line


def _straightest(strain: np.ndarray, stress: np.ndarray, rows: slice, peak: float) -> Line | None:
    """The steep, straight part of rows along which the stress rises, or along which it falls."""
    found = (line_through(strain, stress, part) for part in _narrowing(strain, stress, rows))
    lines = [line for line in found if line and line.span >= 0.03 * peak]
    if not lines:
        return None
    # A few rows may lie on a line by chance. So their scatter is at least the noise of all, and
    # counts with its upper 90 % confidence bound.
    slope = max(line.slope for line in lines)
    noise = min(np.hypot(noise_of(stress[rows]), slope * noise_of(strain[rows])), MOST_NOISE * peak)
    lines = [line._replace(scatter=max(line.scatter, noise)) for line in lines]
    # What is clearly less steep than a part of itself is bent.
    steepest = max(line.slope - 8 * line.scatter / np.sqrt(line.leverage) for line in lines)
    lines = [line for line in lines if line.size >= LEAST_ROWS and line.slope > 0.8 * steepest]

    def crookedness(line: Line) -> float:
        bound = line.scatter * np.sqrt((line.size - 2) / chdtri(line.size - 2, 0.9))
        return (bound + RESOLUTION * peak) / line.span

    best = min(lines, key=crookedness, default=None)
    return best if best and crookedness(best) < MOST_CROOKED else None


def _narrowing(strain: np.ndarray, stress: np.ndarray, rows: slice) -> Iterator[slice]:
    """Ever shorter parts: each lacks the last one's knee or toe, whichever lay further off."""
    first, last = rows.start, rows.stop - 1
    sign = np.sign(stress[last] - stress[first])
    for _ in range(100):
        yield slice(first, last + 1)
        if last - first < 2:
            return
        x, y = (sign * (values[first : last + 1] - values[first]) for values in (strain, stress))
        above = (y * x[-1] - x * y[-1])[1:-1]  # the distance from the chord, times its length
        if above.max() >= -above.min():
            last = first + 1 + int(above.argmax())
        else:
            first += 1 + int(above.argmin())


def proof_stress(strain: np.ndarray, stress: np.ndarray, line: Line) -> float | None:
    """The size of the stress at 0.2 % of plastic strain, if the first loading gets that far."""
    sign, rows = np.sign(line.top), slice(line.rows.start, None)
    plastic = -sign * line.misfit(strain[rows], stress[rows]) / line.slope
    past = int(np.argmax(plastic >= PROOF_STRAIN))
    loading = sign * stress[rows][: past + 1]
    if past == 0 or np.any(loading < np.maximum.accumulate(loading) - abs(line.top) / 2):
        return None
    return float(np.interp(PROOF_STRAIN, plastic[past - 1 : past + 1], loading[-2:]))
