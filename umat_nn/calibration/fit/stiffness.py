"""The modulus comes from the elastic stretches, and is not traded for a closer fit of the rest."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ...laws import Law
from ...laws.derive.equations import equations_of
from ...material import engine_of
from ...material.history import drive
from ...material.material import unchecked
from ...support.errors import ConvergenceError
from ..prepare.elastic import Line, unloadings
from .experiment import Experiment
from .problem import LEAST_NOISE, Problem, drift_of, rows_per_reading
from .search import Minimum, finish, search

NUDGE, ALONE = 1e-3, 0.04
OUTLYING = 1.3  # a stretch whose slope is further than this factor from the median is not elastic
APART = 0.15  # of the first loading's slope: unloadings that differ by more do not count
EXACT = 2e-4  # an RMS error, over the peak, that is too small to bend the modulus
MOST_NOISE = 0.02  # likewise; more is no noise, but rows too far apart to show a pattern


class Slope(NamedTuple):
    """The slope of some elastic ``stretches``, with its standard error."""

    value: float
    error: float
    stretches: int


class Stretches(NamedTuple):
    first: list[Line]  # the first loading, if it has a line
    later: list[Line]  # the unloadings
    counting: list[Line]  # those of both that give E


def stretches_of(test: Experiment, law: Law | None = None) -> Stretches:
    """Unloadings are left out where heat, or the law's damage, changes the stiffness."""
    changes = test.data.is_heated or (law is not None and _degrades(law, test))
    first = [_fair(test, test.elastic_line)] if test.elastic_line else []
    later = [] if changes else [_fair(test, line) for line in unloadings(test.strain, test.stress)]
    # After its peak load, a specimen may have necked or cracked.
    peak_row = np.abs(test.stress).argmax()
    early = [line for line in later if line.rows.start <= peak_row]
    disagree = differ(pooled(first), pooled(early), APART)
    return Stretches(first, later, first if disagree else first + early)


def differ(one: Slope | None, other: Slope | None, share: float) -> bool:
    """By more than a share of the ``one``, and than its error explains."""
    if one is None or other is None:
        return False
    return abs(other.value - one.value) > max(share * one.value, 3 * one.error)


def _fair(test: Experiment, line: Line) -> Line:
    """A line is known less well than it scatters if it bends, drifts or has few rows (Student's t)."""
    misfit = line.misfit(test.strain[line.rows], test.stress[line.rows])
    scatter = line.scatter * np.sqrt(rows_per_reading(misfit))
    scatter = max(scatter, drift_of(misfit, parameters=2), LEAST_NOISE * np.abs(test.stress).max())
    return line._replace(scatter=scatter * stdtrit(line.size - 2, ndtr(1)))


def pooled(lines: Sequence[Line]) -> Slope | None:
    """The slope that fits all stretches, each with an origin of its own."""
    if not lines:
        return None
    table = np.array([(line.slope, line.leverage, line.scatter) for line in lines])
    median = np.quantile(table[:, 0], 0.5, weights=table[:, 1], method="inverted_cdf")
    slopes, weights, scatters = table[np.abs(np.log(table[:, 0] / median)) < np.log(OUTLYING)].T
    slope = np.average(slopes, weights=weights)
    within = np.sum(weights * scatters**2) / weights.sum() ** 2
    between = np.average((slopes - slope) ** 2, weights=weights) / max(len(slopes) - 1, 1)
    return Slope(float(slope), float(np.sqrt(max(within, between))), len(slopes))


def is_always_viscous(law: Law) -> bool:
    """Whether the slope of a test tells as much of its pace as of the stiffness."""
    equations = equations_of(law)
    return bool(equations.definition.rates) and not equations.mechanisms


def stiffness_of(law: Law, test: Experiment) -> float:
    """The slope of the virgin law, under the test's first conditions and in no time."""
    touch = 1e-30 * test.strain[np.abs(test.strain).argmax()]
    return float(drive(unchecked(law), [touch], time=[0], **test.first_conditions).tangent[0])


def _degrades(law: Law, test: Experiment) -> bool:
    """Whether the law's stiffness depends on its state."""
    engine = engine_of(unchecked(law))
    states = np.array([engine.initial, engine.initial + 0.1])
    virgin, later = engine.frozen(np.ones(2), states, **test.first_conditions).tangent
    return not np.isclose(virgin, later, rtol=1e-9, atol=0)


def stiffness_powers(problem: Problem, values: np.ndarray) -> np.ndarray:
    """The power of each free parameter in the stiffness at each test: 1 for E, else mostly 0."""

    def stiffness(values: np.ndarray) -> np.ndarray:
        return np.array([stiffness_of(problem.form.law(values), test) for test in problem.tests])

    plain, powers = stiffness(values), np.zeros((len(values), len(problem.tests)))
    if is_always_viscous(problem.form.template):
        return powers
    for i, factors in enumerate(1 + NUDGE * np.eye(len(values))):
        with suppress(ValueError, ConvergenceError), np.errstate(all="ignore"):  # at its limit
            powers[i] = (stiffness(values * factors) / plain - 1) / NUDGE
    return powers.round(6)


def measured_moduli(problem: Problem, values: np.ndarray) -> dict[str, Slope]:
    """Each free parameter that alone sets the stiffness of tests that have elastic stretches."""
    try:
        law, powers = problem.form.law(values), stiffness_powers(problem, values)
    except (ValueError, ConvergenceError):
        return {}
    # A test need not be exactly at the temperature of a point of a curve.
    sets, moduli = np.abs(powers - 1) + np.abs(powers).sum(axis=0) - np.abs(powers) < ALONE, {}
    for name, value, own in zip(problem.form.names, values, sets, strict=True):
        lines = []
        for test in compress(problem.tests, own):
            factor = value / stiffness_of(law, test)  # heat may have lowered the stiffness
            for line in stretches_of(test, law).counting:
                slope, scatter = line.slope * factor, line.scatter * factor
                lines.append(line._replace(slope=slope, scatter=scatter))
        if (modulus := pooled(lines)) and problem.form.bounds[name].holds(modulus.value):
            moduli[name] = modulus
    return moduli


def search_with_moduli(
    problem: Problem, options: Mapping[str, Sequence[float]]
) -> tuple[Minimum, dict[str, Slope]]:
    """The best fit, and the moduli that were held at their measured slopes.

    They are set free again only for a law that then follows the tests to within their noise:
    nothing is traded there, and all rows tell more than a few.
    """
    form = problem.form
    moduli = measured_moduli(problem, np.array([options[name][0] for name in form.names]))
    slopes = {name: slope.value for name, slope in moduli.items()}
    held = search(replace(problem, form=replace(form, fixed={**form.fixed, **slopes})), options)
    if not moduli:
        return held, {}

    def with_slopes(values: np.ndarray) -> np.ndarray:
        named = slopes | dict(zip(held.problem.form.names, values, strict=True))
        return np.array([named[name] for name in form.names])

    freed = replace(held.problem, form=form)
    free = finish(freed, with_slopes(held.values), with_slopes(held.sizes))
    return (free, {}) if follows(free) else (held, moduli)


def follows(best: Minimum) -> bool:
    """Whether the errors are tiny, or mere noise."""
    residuals = best.problem.residuals(best.values)
    is_noise = len(residuals) >= 3 * len(best.values) and rows_per_reading(residuals) == 1
    return best.error < (MOST_NOISE if is_noise else EXACT)
