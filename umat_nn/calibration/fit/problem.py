"""The least-squares problem: how far a law's predictions lie from what the tests measured."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import dct

from ...laws.derive import scales
from ...material.material import unchecked
from ...material.planning import has_substeps
from ...support.errors import ConvergenceError
from .experiment import Experiment
from .form import Form

REFUSED = 1e3  # the residual where the law cannot follow a test
LEAST_NOISE = 1e-4  # of the peak: computed data determines no more than the finest measurement
PATTERN = 0.4  # a correlation of neighbouring errors above this is more than noise
SLOW_WAVES = 4  # more would reach beyond a slow drift, and fewer scatter too much


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the free parameters of a ``form``. Only a ``careful`` search checks each law."""

    form: Form
    tests: Sequence[Experiment]
    step_error: float | None = None
    careful: bool = False

    @cached_property
    def measured(self) -> np.ndarray:
        return np.concatenate([test.measured for test in self.tests])

    @cached_property
    def peaks(self) -> np.ndarray:
        """For each row the largest value that any test measured of its quantity."""
        peaks: dict[str, float] = defaultdict(float)
        for test in self.tests:
            peaks[test.quantity] = max(peaks[test.quantity], np.abs(test.measured).max())
        return np.concatenate([np.full(len(t.measured), peaks[t.quantity]) for t in self.tests])

    def predicted(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            material = unchecked(self.form.law(values), self.step_error)
            if self.careful:
                scales.check(material.law)
            return np.concatenate([test.predicted(material) for test in self.tests])

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """The error of each row over its peak."""
        try:
            return ((self.predicted(values) - self.measured) / self.peaks).clip(-REFUSED, REFUSED)
        except (ValueError, ConvergenceError):
            return np.full(len(self.measured), REFUSED)

    def error(self, values: np.ndarray) -> float:
        return rms(self.residuals(values))

    def is_sound(self, values: np.ndarray) -> bool:
        """Whether the law passes its check, and can follow the tests."""
        return replace(self, careful=True).error(values) < REFUSED

    @property
    def depends_on_steps(self) -> bool:
        is_mixed = any(test.data.followed for test in self.tests)
        return has_substeps(self.form.template, LEAST_NOISE, is_mixed)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def rows_per_reading(errors: np.ndarray) -> float:
    """How many rows tell as much as one independent reading: 1 if the errors are mere noise.

    With a correlation r between neighbours, the variance of a mean is (1 + r) / (1 - r) times that
    of independent errors.
    """
    correlation = 1 - np.mean(np.diff(errors) ** 2) / (2 * np.mean(errors**2) or 1)
    if correlation <= PATTERN:
        return 1.0
    return float(min((1 + correlation) / max(1 - correlation, 1e-12), len(errors)))


def drift_of(errors: np.ndarray, parameters: int) -> float:
    """The size of independent errors whose slowest waves would be as strong as those of these.

    Slow waves are what moves a fit, and neighbours hardly show them under fast noise. Independent
    errors give each cosine their own variance, and a fit takes up about one for each parameter.
    """
    slowest = dct(errors, norm="ortho")[: parameters + SLOW_WAVES]
    return float(np.sqrt(slowest @ slowest / SLOW_WAVES))
