"""Where a uniaxial test begins: the origin of its elastic line, and the first row that lies on it."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .elastic import Line, line_through

CLOSE = 0.02  # of the elastic line's top stress: an origin that is nearer than this is right as it stands
ROUGHLY = 0.1  # how far small cycles before the first yield may stray from the line, as a share of the stress
NO_STRAIN = 3e-5  # about the noise of an extensometer


class Offset(NamedTuple):
    strain: float
    cause: str


def steepest_step(strain: np.ndarray, stress: np.ndarray) -> Line | None:
    """In place of an elastic line that too few rows show: the first large step, with the steepest one's slope."""
    large = np.flatnonzero(np.abs(np.diff(stress)) > 0.1 * np.abs(stress).max())[:1000]
    lines = [line for row in large if (line := line_through(strain, stress, slice(int(row), int(row) + 2)))]
    return lines[0]._replace(slope=max(line.slope for line in lines)) if lines else None


def starts_under_load(strain: np.ndarray, stress: np.ndarray) -> bool:
    """Whether the first row has a stress, but no strain to speak of."""
    return bool(abs(stress[0]) > 0.05 * np.abs(stress).max() and abs(strain[0]) <= min(NO_STRAIN, np.ptp(strain) / 200))


def offset_of(strain: np.ndarray, stress: np.ndarray, line: Line) -> Offset | None:
    """The strain at the line's origin, unless that is zero to within the noise and the line's own curvature."""
    first, top = line.rows.start, abs(line.top)
    if line.size == 2:  # no line to trust, but an unloaded first row is the origin itself
        is_offset = first == 0 and abs(stress[0]) <= CLOSE * top and abs(strain[0]) * line.slope > 2 * CLOSE * top
        return Offset(float(strain[0] - stress[0] / line.slope), "an offset") if is_offset else None

    middle = strain[line.rows].mean() - line.origin
    error = line.scatter * np.sqrt(1 / line.size + middle**2 / line.leverage)  # of the line's stress at its origin
    least = max(CLOSE * top, min(stdtrit(line.size - 2, 0.9995), 10) * error)
    near_zero = np.maximum(np.abs(stress[[0, first]]), np.abs(strain[[0, first]]) * line.slope) <= least
    if near_zero[0] and np.min(stress[: first + 1] / line.top) < -ROUGHLY:  # a cycle from the origin led here
        least = max(least, ROUGHLY * top)
    if near_zero[1] or abs(line.origin) * line.slope <= least:
        return None
    if abs(stress[0] - line.stress_at(strain[0])) > max(CLOSE * top, 4 * line.scatter):
        return Offset(line.origin, "slack or a toe")
    if abs(strain[0]) < abs(line.origin) / 10:
        return Offset(line.origin, f"a preload of {stress[0]:.3g}")
    return Offset(line.origin, "an offset")


def first_sound_row(strain: np.ndarray, stress: np.ndarray, line: Line, was_shifted: bool) -> int:
    """The row after the last one that lies off the elastic line, among those before it."""
    if line.size == 2:
        return 0
    least = CLOSE * abs(line.top) if was_shifted else ROUGHLY * np.abs(stress).max()
    early = slice(line.rows.start)
    distance = np.abs(stress[early] - line.stress_at(strain[early]))
    astray = np.flatnonzero(distance > max(least, 5 * line.scatter))
    return int(astray[-1]) + 1 if len(astray) else 0
