"""The search for the best minimum of a problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...support.errors import ConvergenceError
from .problem import REFUSED, Problem, rms
from .start import is_factor

SEARCH_ROWS = 1000  # of a test, while looking for the right valley
DRAWS, STARTS = 20, 6  # draws for each parameter, and descents
LEAST_GAIN = 1e-6  # of the squared error, in a step: less only creeps along an endless valley
STEP_ERRORS = (1e-3, 1e-4, 1e-5)
DECADES = 40  # by which a factor may move


class Minimum(NamedTuple):
    problem: Problem
    values: np.ndarray
    error: float  # the RMS residual
    sizes: np.ndarray  # the parameters' orders of magnitude, which serve near zero
    converged: bool


def search(problem: Problem, named: Mapping[str, Sequence[float]]) -> Minimum:
    """Descend in plain steps from promising combinations of the values, and finish the best."""
    options = [named[name] for name in problem.form.names]
    if not options:
        return finish(problem, np.zeros(0), np.zeros(0))
    rough = replace(problem, tests=[test.thinned(SEARCH_ROWS) for test in problem.tests])
    usual_sizes, minima = [abs(values[-1]) or 1.0 for values in options], []
    for start in islice(filter(rough.is_sound, _starts(rough, options)), STARTS):
        sizes = np.where(start, np.abs(start), usual_sizes)
        minima.append(_descend(rough, start, sizes, steps=25, tolerance=1e-4))
        best = min(minima, key=lambda minimum: minimum.error)
        # Settled by an error below any test's noise, or by three descents that agree.
        if best.error < 1e-5 or sum(other.error < 1.001 * best.error for other in minima) >= 3:
            break
    if not minima:
        raise _no_start(replace(problem, careful=True), np.array([values[0] for values in options]))
    return finish(problem, best.values, best.sizes)


def finish(problem: Problem, start: np.ndarray, sizes: np.ndarray) -> Minimum:
    """Descend to the nearest minimum, with a step error of a hundredth of the fit's own."""
    best = _descend(_refined(problem, start, STEP_ERRORS[0]), start, sizes)
    step_error = next((each for each in STEP_ERRORS if each <= best.error / 100), STEP_ERRORS[-1])
    finer = _refined(best.problem, best.values, step_error)
    return best if finer is best.problem else _descend(finer, best.values, sizes)


def _refined(problem: Problem, values: np.ndarray, step_error: float) -> Problem:
    """With that step error, if it matters and the law can follow the tests so."""
    if not problem.depends_on_steps or step_error >= (problem.step_error or 1):
        return problem
    finer = replace(problem, step_error=step_error)
    return finer if finer.error(values) < REFUSED else problem


def _no_start(problem: Problem, start: np.ndarray) -> ConvergenceError:
    try:
        problem.predicted(start)
        cause = "its answer is far too large"
    except (ValueError, ConvergenceError) as error:
        cause = str(error)
    values = ", ".join(map("{} = {:g}".format, problem.form.names, start))
    return ConvergenceError(
        f"none of the starting values tried lets the law follow the tests: give some with --start. "
        f"With {values}: {cause}"
    )


def _starts(problem: Problem, options: Sequence[Sequence[float]]) -> Iterator[np.ndarray]:
    """The likeliest values and the best of a seeded draw, also after changing one at a time."""
    error = cache(lambda values: problem.error(np.array(values)))

    def swept(best: tuple[float, ...]) -> tuple[float, ...]:
        for i, values in enumerate(options):
            changed = [(*best[:i], value, *best[i + 1 :]) for value in values]
            best = min([best, *changed], key=error)
        return best

    likeliest = tuple(values[0] for values in options)
    yield np.array(first := swept(likeliest))
    random, draws = np.random.default_rng(0), range(DRAWS * len(options))
    drawn = sorted((tuple(_draw(random, values) for values in options) for _ in draws), key=error)
    others = dict.fromkeys([swept(drawn[0]), likeliest, *drawn])
    yield from (np.array(values) for values in others if values != first)


def _draw(random: np.random.Generator, values: Sequence[float]) -> float:
    weights = 1 / np.arange(1, len(values) + 1)
    return float(random.choice(values, p=weights / weights.sum()))


def _descend(
    problem: Problem,
    start: np.ndarray,
    sizes: np.ndarray,
    steps: int = 500,
    tolerance: float = 1e-9,
) -> Minimum:
    if not len(start):
        return Minimum(problem, start, problem.error(start), sizes, converged=True)
    # In asinh(value / unit) a parameter moves by factors, and can still reach zero and pass it.
    names = problem.form.names
    span = np.where(list(map(is_factor, names, start)), 10.0**DECADES, 1)
    unit, most = sizes / 100 / span, 1e9 * sizes * span
    bounds = [problem.form.bounds[name] for name in names]
    lowest = [np.nextafter(b.low, np.inf) if b.low_open else b.low for b in bounds]
    highest = [np.nextafter(b.high, -np.inf) if b.high_open else b.high for b in bounds]
    low, high = np.clip(lowest, -most, start), np.clip(highest, start, most)
    origin = np.arcsinh(start / unit)  # from zero, the first step is at most a factor e

    def values(x: np.ndarray) -> np.ndarray:
        return (unit * np.sinh(x + origin)).clip(low, high)

    result = least_squares(
        lambda x: problem.residuals(values(x)),
        np.zeros(len(start)),
        bounds=(np.arcsinh(low / unit) - origin, np.arcsinh(high / unit) - origin),
        max_nfev=steps,
        ftol=max(tolerance, LEAST_GAIN),
        xtol=tolerance,
        gtol=1e-15,
    )
    return Minimum(problem, values(result.x), rms(result.fun), sizes, result.status > 0)
