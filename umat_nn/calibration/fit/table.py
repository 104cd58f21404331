"""A hardening table from a tensile test, thinned to a stated error."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_lsq_spline

from ...laws.library.plasticity import Plasticity
from ...parts import Table
from ..prepare.engineering import goes_into_compression
from ..prepare.signals import noise_of
from .experiment import Experiment
from .result import Outcome
from .stiffness import pooled, stretches_of

USUAL_ERROR = 0.002  # of the peak stress
USUAL_POINTS, MOST_POINTS = 30, 100


class Polyline(NamedTuple):
    x: np.ndarray
    y: np.ndarray


def check_table_options(
    fix: Mapping[str, Any], others: Sequence[str], tolerance: Any, follow: str | None
) -> None:
    """``others`` are the parameters that the user wants to free or to start."""
    if others or fix.keys() - {"E"}:
        raise ValueError("a table has no parameters to fix, free or start, except E to fix")
    if follow == "stress":
        raise ValueError("a table is fitted on the stress: leave out --follow stress")
    given = {**fix, **({} if tolerance is None else {"--table-error": tolerance})}
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise ValueError(f"{name} must be a positive stress, not {value!r}")


def fit_table(tests: list[Experiment], fix: Mapping[str, Any], tolerance: float | None) -> Outcome:
    test, *others = tests
    if others:
        rule = "a table is made from one tensile test at each --temperature"
        raise ValueError(f"{rule}, not from {len(tests)}")
    slope = None if fix else pooled(stretches_of(test).counting)
    if not fix and not slope:
        raise ValueError(f"{test.name} has no straight elastic part that shows E: give --fix E=")
    modulus = slope.value if slope else fix["E"]
    table, error = _hardening_table(test, modulus, tolerance)
    size, doubts = f"{error:.3g} {test.data.units.stress}".strip(), []
    method = f"The table has {len(table.y)} points, and misses no row of plastic loading by more than {size}."
    if np.any(np.diff(table.y) < 0):
        doubts.append("the table's stress falls, so a simulation may localise or fail to converge")
    law = Plasticity(modulus, Table(table.x.tolist(), table.y.tolist()))
    errors = {"E": slope.error} if slope else {}
    return Outcome(law, errors, tuple(errors), (), doubts, method=method)


def _hardening_table(
    test: Experiment, modulus: float, tolerance: float | None
) -> tuple[Polyline, float]:
    """The stress over the plastic strain, and its largest distance from the plastic rows.

    Without a ``tolerance``, that is the usual one, or as much more as the noise needs.
    """
    strain, stress = _loading_rows(test, modulus)
    noise = noise_of(stress) if len(stress) >= 50 else 0.0  # in fewer, the bend passes for noise
    error = tolerance or max(USUAL_ERROR * stress.max(), 4 * noise)
    most = MOST_POINTS if tolerance else USUAL_POINTS
    while not (found := _table(test.name, strain, stress, modulus, error, most)):
        if tolerance:
            raise ValueError(
                f"{test.name}: no table of up to {MOST_POINTS} points stays within {tolerance:g} of its rows, whose "
                f"noise is about {noise_of(stress):.2g}. Allow more with --table-error, or leave that out"
            )
        error *= 1.25
    return found


def _loading_rows(test: Experiment, modulus: float) -> tuple[np.ndarray, np.ndarray]:
    """As a tensile test, in rising order of strain, and without its unloadings."""
    sign = np.sign(test.stress[np.abs(test.stress).argmax()])
    strain, stress = sign * test.strain, sign * test.stress
    if goes_into_compression(stress):
        raise ValueError(f"{test.name} reverses the load: choose its tensile part with --rows")
    slack = min(5 * noise_of(strain), 0.05 * stress.max() / modulus)
    loading = np.flatnonzero(strain >= np.maximum.accumulate(strain) - slack)
    rows = loading[np.argsort(strain[loading], kind="stable")]
    return strain[rows], stress[rows]


def _table(
    name: str, strain: np.ndarray, stress: np.ndarray, modulus: float, error: float, most: int
) -> tuple[Polyline, float] | None:
    """A polyline in the total strain is one in the plastic strain too, with the law's errors."""
    elastic = np.flatnonzero(modulus * strain - stress <= error / 2)
    first = int(elastic[-1]) + 1 if len(elastic) else 0
    if len(strain) - first < 2 or strain[first] == strain[-1]:
        raise ValueError(f"{name} has fewer than two rows past yield. Check E and the units")
    line = _thinned(strain[first:], stress[first:], error, most - 1)
    if line is None:
        return None
    # First yield is where the first segment meets the elastic line, or else at the last elastic row.
    slope = (line.y[1] - line.y[0]) / (line.x[1] - line.x[0])
    meeting = (line.y[0] - slope * line.x[0]) / (modulus - slope) if slope < modulus else 0.0
    for start, skipped in ((meeting, 1), (strain[first - 1] if first else 0.0, 0)):
        x, y = np.r_[start, line.x[skipped:]], np.r_[modulus * start, line.y[skipped:]]
        plastic = np.r_[0, x[1:] - y[1:] / modulus]
        if start > 0 and np.all(np.diff(plastic) > 0) and np.all(np.diff(x) > 0):
            worst = float(np.abs(np.interp(strain, x, y) - stress)[strain > start].max())
            if worst <= error * (1 + 1e-9):
                return Polyline(plastic, y), worst
    return None


def _thinned(x: np.ndarray, y: np.ndarray, tolerance: float, most: int) -> Polyline | None:
    """A line near points in rising order of ``x``; None if that takes more than ``most`` corners.

    Corners are added where the points bend most, and those that prove needless are dropped. Their
    heights come from least squares, so that they do not sit on the peaks of the noise.
    """
    corners = np.array([x[0], x[-1]])
    while np.abs(errors := _errors(x, y, corners)).max() > tolerance:
        corner = _next_corner(x, y, corners, x[np.abs(errors).argmax()])
        if corner is None or len(corners) >= 2 * most:
            return None
        corners = np.sort(np.r_[corners, corner])
    for corner in corners[1:-1]:
        fewer = corners[corners != corner]
        if np.abs(_errors(x, y, fewer)).max() <= tolerance:
            corners = fewer
    return Polyline(corners, _heights(x, y, corners)) if len(corners) <= most else None


def _heights(x: np.ndarray, y: np.ndarray, corners: np.ndarray) -> np.ndarray:
    return make_lsq_spline(x, y, np.r_[corners[0], corners, corners[-1]], k=1).c


def _errors(x: np.ndarray, y: np.ndarray, corners: np.ndarray) -> np.ndarray:
    return np.interp(x, corners, _heights(x, y, corners)) - y


def _next_corner(x: np.ndarray, y: np.ndarray, corners: np.ndarray, worst: float) -> float | None:
    """The point furthest from its segment's chord, among the segments at the ``worst`` point."""
    distance = np.abs(y - np.interp(x, corners, np.interp(corners, x, y)))
    is_free = ~np.isin(x, corners)
    low = corners[corners < worst].max(initial=x[0])
    high = corners[corners > worst].min(initial=x[-1])
    for allowed in (is_free & (low < x) & (x < high), is_free):
        if allowed.any():
            return float(x[allowed][distance[allowed].argmax()])
    return None
