"""Newton's method with a line search: under a given load, or with the factor as one more unknown."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...support.errors import ConvergenceError
from ..model.loading import Load
from .bars import Bars, Configuration, work
from .controls import Control
from .freedom import Freedom
from .tangent import Tangent

MAX_ITERATIONS = 50
MAX_LOOSE_ITERATIONS = 80  # a net finds its shape a few cables at a time
MAX_PATH_ITERATIONS = 10  # with no energy to lower, a shorter step is the better remedy
PATIENCE = 10  # iterations, after which only corrections that lower the energy are taken
MAX_SEARCHES = 12
MAX_STRETCH = 0.5  # of a bar's length, in one correction
SLOPE_LEFT = 0.5  # a line search ends when this share of the slope along its direction is left
SAME_STRAIN = 1e-13
SOFT_STRAIN = 1e-2  # of softened cables under the largest force at a node


class Newton:
    """Finds where no force is left along any free motion, beyond a share of the peak bar force.

    Attributes:
        prediction: The motion that the tangent foretold for the latest ``solve``, if that used it.
    """

    def __init__(self, bars: Bars, freedom: Freedom, tolerance: float) -> None:
        self.bars, self.freedom, self.tolerance = bars, freedom, tolerance
        self.tangent = Tangent(bars, freedom)
        self.prediction: NDArray | None = None

    def solve(self, old: Configuration, start: Configuration, load: Load) -> Configuration:
        """The equilibrium that follows the committed ``old``, sought from ``start``'s tangent."""
        trial = self._first_trial(old, start, load)
        try:
            return self._iterate(self.bars, old, trial)
        except ConvergenceError:
            if not (shares := self._soft_shares(load)):
                raise
        displacement = trial.displacement
        for bars in (*map(self.bars.with_soft_cables, shares), self.bars):
            trial = self._iterate(bars, old, bars.deform(displacement, old, load))
            displacement = trial.displacement
        return trial

    def follow(
        self, old: Configuration, motion: NDArray, factor: float, control: Control
    ) -> Configuration:
        """The equilibrium that meets the ``control``, sought from a step beyond ``old``."""
        load = control.pattern.added(old.load, factor)
        trial = self.bars.deform(old.displacement + motion, old, load)
        return self._iterate(self.bars, old, trial, control)

    def allowed_force(self, at: Configuration) -> float:
        """The largest out-of-balance force that counts as none."""
        reach = max(np.abs(at.displacement).max(), np.abs(at.load.strain * self.bars.length).max())
        return self.tolerance * at.peak_force + self.tangent.round_off * reach

    def is_stable(self, at: Configuration) -> bool:
        """Whether no small motion releases energy. One that takes none, as in slack, is stable."""
        noise = self.allowed_force(at) / self.bars.length.min() + self.tangent.round_off
        return self.tangent.is_definite(at, 10 * noise)

    def _first_trial(self, old: Configuration, start: Configuration, load: Load) -> Configuration:
        motion = None if self.tangent.needs_steadying(start) else self.tangent.predict(start, load)
        if motion is not None and self.bars.relative_motion(motion).max() <= MAX_STRETCH:
            self.prediction = motion
        else:  # with little stiffness a new force would fling the nodes: the line search takes it
            self.prediction = None
            motion = self.tangent.predict(start, replace(load, forces=start.internal))
        free = self.freedom.free_part(start.displacement + motion)
        return self.bars.deform(free + self.freedom.held_motion(load.imposed), old, load)

    def _iterate(
        self, bars: Bars, old: Configuration, trial: Configuration, control: Control | None = None
    ) -> Configuration:
        has_energy = control is None or control.gap(trial)[1] is control.pattern.forces
        limit = MAX_LOOSE_ITERATIONS if self.tangent.needs_steadying(trial) else MAX_ITERATIONS
        errors = [np.inf] * 2
        for iteration in range(limit if has_energy else MAX_PATH_ITERATIONS):
            errors.append(np.abs(self.freedom.reduce(trial.unbalanced)).max(initial=0))
            gap = abs(control.gap(trial)[0]) if control else 0
            if errors[-1] <= self.allowed_force(trial) and gap <= SAME_STRAIN:
                return trial
            if not has_energy and iteration > 2 and errors[-1] > errors[-3] / 2:
                break  # it goes to and fro across a kink
            if iteration < PATIENCE:
                trial, direction = self._correction(trial, control)
            else:  # plain Newton can circle an unstable state or a rough material's dents
                convex = replace(trial, tangent=np.abs(trial.tangent))
                trial, direction = self._correction(convex, control)
                direction *= np.sign(work(trial.unbalanced, direction))
            if has_energy:
                trial = _line_search(bars, old, trial, direction)
            elif bars.relative_motion(direction).max() <= MAX_STRETCH:
                trial = bars.deform(trial.displacement + direction, old, trial.load)
            else:
                break
        raise ConvergenceError("no equilibrium was found")

    def _correction(
        self, at: Configuration, control: Control | None
    ) -> tuple[Configuration, NDArray]:
        """The configuration under the corrected load, and the correction of its displacements."""
        if control is None:
            return at, self.tangent.predict(at, at.load, reuse=False)
        correction, per_factor = self.tangent.correct_and_load(at, control.pattern)
        gap, normal = control.gap(at)
        if not (rate := work(normal, per_factor)):
            raise ConvergenceError("the iteration stalled")
        factor = (gap - work(normal, correction)) / rate
        loaded = replace(at, load=control.pattern.added(at.load, factor))
        return loaded, correction + factor * per_factor

    def _soft_shares(self, load: Load) -> list[float]:
        """Growing shares of the cables' stiffness, by which a lightly loaded net finds its shape.

        A straight move stretches the cables that it turns. The stiffer they are against their load,
        the shorter each move must be, so a smaller load step would only make it worse.
        """
        stiffest = (self.bars.modulus * self.bars.structure.area)[self.bars.cables].max(initial=0)
        force = np.abs(self.freedom.reduce(load.forces)).max(initial=0)
        if not 0 < force < SOFT_STRAIN * stiffest:
            return []
        return (10 ** np.arange(np.log10(force / (SOFT_STRAIN * stiffest)), 0)).tolist()


def _line_search(
    bars: Bars, old: Configuration, start: Configuration, direction: NDArray
) -> Configuration:
    """Go along ``direction`` to about where the out-of-balance forces do no work on it."""
    stretch, initial = bars.relative_motion(direction).max(), work(start.unbalanced, direction)
    if not (np.isfinite(stretch) and stretch and initial):
        raise ConvergenceError("the iteration stalled")
    longest = MAX_STRETCH / stretch
    size, short, long = min(1, longest), (0.0, 1.0), None  # (size, slope) before and after the root
    for _ in range(MAX_SEARCHES):
        trial = bars.deform(start.displacement + size * direction, old, start.load)
        slope = work(trial.unbalanced, direction) / initial
        if abs(slope) <= SLOPE_LEFT:
            break
        if slope > 0:
            short = size, slope
        else:
            long = size, slope
        if long:
            secant = np.clip(short[1] / (short[1] - long[1]), 0.1, 0.9)
            size = short[0] + (long[0] - short[0]) * secant
        elif initial > 0 and size < longest:  # downhill in energy, so going further is safe
            size = min(2 * size, longest)
        else:
            break
    return trial
