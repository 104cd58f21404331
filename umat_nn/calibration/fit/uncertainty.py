"""What the tests determine, and what they leave open."""

import numpy as np

from .problem import LEAST_NOISE, REFUSED, drift_of, rows_per_reading
from .search import Minimum
from .start import is_factor
from .stiffness import stiffness_powers

STEP = 1e-4


def standard_errors(best: Minimum) -> tuple[np.ndarray, np.ndarray]:
    """Each parameter's, from the linearised problem, and whether the tests leave it open."""
    if not len(best.values):
        return np.zeros(0), np.zeros(0, bool)
    errors = best.problem.residuals(best.values)

    def noise_of(readings: float) -> float:
        return max(np.sqrt(errors @ errors / max(readings - len(best.values), 1)), LEAST_NOISE)

    noise, fair_noise = noise_of(len(errors)), noise_of(len(errors) / rows_per_reading(errors))
    fair_noise = max(fair_noise, drift_of(errors, len(best.values)))
    # A parameter is judged against its value, or its order of magnitude if it is as good as zero.
    sizes, columns = np.abs(best.values), []
    for i, unit in enumerate(np.eye(len(sizes))):
        column = _slopes(best, errors, sizes[i] * unit)
        if np.linalg.norm(column) < 2 * noise and sizes[i] < best.sizes[i] / 100:
            sizes[i] = best.sizes[i] / 100
            column = _slopes(best, errors, sizes[i] * unit)
        columns.append(column)
    _, singular, directions = np.linalg.svd(np.column_stack(columns), full_matrices=False)
    singular = np.maximum(singular, 1e-9 * singular[0] or 1e-30)
    sensitivity = np.linalg.norm(directions.T / singular, axis=1)
    limits = np.where(list(map(is_factor, best.problem.form.names, best.values)), 3, 0.5)
    is_open = (noise * sensitivity > limits) | _beyond_the_tests(best)
    return fair_noise * sensitivity * sizes, is_open


def _slopes(best: Minimum, errors: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The linearised change of the ``errors`` at the minimum, for a ``change`` of its values."""
    sides = {sign: best.problem.residuals(best.values + sign * STEP * change) for sign in (1, -1)}
    slopes = [sign * (side - errors) / STEP for sign, side in sides.items() if side[0] < REFUSED]
    # At a kink the flatter side counts: a yield stress that no test reaches may be any higher one.
    flattest = min(slopes, key=np.linalg.norm, default=0 * errors)
    return np.mean(slopes, axis=0) if flattest.any() else flattest


def _beyond_the_tests(best: Minimum) -> np.ndarray:
    """If a straight line fits as well as the law, all but the elastic parameters fit noise."""
    problem = best.problem
    strain = np.concatenate([test.strain for test in problem.tests])
    stress = np.concatenate([test.stress for test in problem.tests])
    misfit = (stress - strain * (strain @ stress) / (strain @ strain)) / np.abs(stress).max()
    by_chance = best.error**2 * (1 + 5 * len(best.values) / len(strain)) + LEAST_NOISE**2
    is_straight = np.mean(misfit**2) <= by_chance
    return is_straight & ~stiffness_powers(problem, best.values).any(axis=1)
