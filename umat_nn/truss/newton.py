"""Equilibrium under one load: Newton's method with a line search."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import ConvergenceError
from .bars import Bars, Configuration, spring_blocks
from .loading import Load
from .stiffness import LinearSolver

MAX_ITERATIONS = 50
MAX_LOOSE_ITERATIONS = 80  # a net finds its shape a few cables at a time
PATIENCE = 10  # iterations, after which only corrections that lower the energy are taken
MAX_SEARCHES = 12
MAX_STRETCH = 0.5  # of a bar's length, in one correction
SLOPE_LEFT = 0.5  # a line search ends when this share of the slope along its direction is left
SOFT_STRAIN = 1e-2  # of softened cables under the largest force at a node
ALIKE = 1e-5
ROUND_OFF = 16 * np.finfo(float).eps


class Newton:
    """Finds where the ``free`` degrees of freedom, a (nodes, 3) mask, are in equilibrium.

    Attributes:
        loose: (bars,) bool: those that may hang without stiffness, and are steadied while the iteration lasts.
        peak_force: The largest bar force so far, which the ``tolerance`` is a share of.
        iterations: Counts the linear solves.
        prediction: The motion that the latest ``solve`` took from ``predict``, unless it had to do without.
    """

    def __init__(self, bars: Bars, free: NDArray, tolerance: float) -> None:
        self.bars, self.free, self.tolerance = bars, free, tolerance
        self.linear = LinearSolver(bars.structure.ends, free)
        self.loose = bars.cables
        self.peak_force = 0.0
        self.iterations = 0
        self.prediction: NDArray | None = None
        self._linearised = bars.rest, bars.blocks(bars.rest)
        self._round_off = ROUND_OFF * (bars.modulus * bars.structure.area / bars.length).max()  # force per length

    def solve(self, old: Configuration, start: Configuration, load: Load) -> Configuration:
        """The equilibrium under ``load`` that follows the committed ``old``, sought from ``start`` with its tangent."""
        trial = self._first_trial(old, start, load)
        try:
            return self._iterate(old, trial)
        except ConvergenceError:
            if not self.bars.cables.any():
                raise
        return self._iterate(old, self.bars.deform(self._find_shape(old, trial), old, load))

    def predict(self, at: Configuration, load: Load) -> NDArray:
        """(nodes, 3): the motion from ``at`` to the equilibrium under ``load``, if the tangent were to stay."""
        motion = np.where(self.free, 0, load.imposed - at.displacement)
        return motion + self._correction(at, load.forces - at.internal, motion, load.strain - at.load.strain)

    def allowed_force(self, at: Configuration) -> float:
        """The largest out-of-balance force that counts as none."""
        peak = max(self.peak_force, np.abs(at.force).max())
        reach = max(np.abs(at.displacement).max(), np.abs(at.load.strain * self.bars.length).max())
        return self.tolerance * peak + self._round_off * reach

    def is_stable(self, at: Configuration) -> bool:
        """Whether no small motion releases energy. One that takes none, as of a slack cable, is no instability."""
        if self.linear.is_definite(self._blocks(at, reuse=True)):
            return True
        noise = 10 * (self.allowed_force(at) / self.bars.length.min() + self._round_off)
        return self.linear.is_definite(self.bars.blocks(at), shift=noise)

    def steadying(self, at: Configuration, unbalanced: float) -> NDArray:
        """The stiffness that loose and slack bars would have under a tension as large as the ``unbalanced`` force.

        It enters no force, so it changes the way to the equilibrium but not the equilibrium, and it fades on the way.
        """
        stiffness = unbalanced / self.bars.length + self._round_off
        return spring_blocks(at.direction, stiffness * at.slack, stiffness * (self.loose | at.slack))

    def _first_trial(self, old: Configuration, start: Configuration, load: Load) -> Configuration:
        def moved(motion: NDArray) -> Configuration:
            return self.bars.deform(np.where(self.free, start.displacement + motion, load.imposed), old, load)

        self.prediction = None
        if not self._is_loose(start):
            motion = self.predict(start, load)
            if self.bars.relative_motion(motion).max() <= MAX_STRETCH:
                self.prediction = motion
                return moved(motion)
        # With little stiffness a new force would fling the nodes away, so it is left to the line search.
        return moved(self.predict(start, replace(load, forces=start.internal)))

    def _iterate(self, old: Configuration, trial: Configuration) -> Configuration:
        for iteration in range(MAX_LOOSE_ITERATIONS if self._is_loose(trial) else MAX_ITERATIONS):
            residual = (trial.load.forces - trial.internal) * self.free
            if np.abs(residual).max() <= self.allowed_force(trial):
                return trial
            correct = self._correction if iteration < PATIENCE else self._descent
            trial = self._search(old, trial, correct(trial, residual))
        raise ConvergenceError("no equilibrium was found")

    def _find_shape(self, old: Configuration, trial: Configuration) -> NDArray:
        """A better start for a net under a light load: its displacement with soft cables that are then stiffened.

        A straight move stretches the cables that it turns. The stiffer they are against their load, the shorter each
        move must be, so a smaller load step would make it worse.
        """
        bars, load, displacement = self.bars, trial.load, trial.displacement
        stiffest = (bars.modulus * bars.structure.area)[bars.cables].max()
        share = np.abs(load.forces[self.free]).max() / (SOFT_STRAIN * stiffest)
        if not 0 < share < 1:
            raise ConvergenceError("no equilibrium was found")
        try:
            while share < 1:
                self.bars = bars.with_soft_cables(share)
                displacement = self._iterate(old, self.bars.deform(displacement, old, load)).displacement
                share *= 10
        finally:
            self.bars = bars
        return displacement

    def _is_loose(self, at: Configuration) -> bool:
        some_without_stiffness = np.count_nonzero(at.tangent) < len(at.tangent)
        return bool(np.count_nonzero(self.loose) or (some_without_stiffness and at.slack.any()))

    def _correction(
        self, at: Configuration, residual: NDArray, motion: NDArray | None = None, strain: NDArray | None = None
    ) -> NDArray:
        """The linearised move of the free nodes, while the others move by ``motion`` and the bars gain ``strain``."""
        self.iterations += 1
        for attempt in range(2):
            # Bars that flow without hardening can leave a node with no stiffness at all.
            at = self.bars.elastic(at) if attempt else at
            blocks, forces = self._blocks(at, reuse=motion is not None), residual
            if motion is not None and motion.any():
                forces = forces - self.bars.force_change(blocks, motion)
            if strain is not None and strain.any():
                forces = forces - self.bars.nodal(at.tangent * strain * self.bars.structure.area, at.direction)
            correction = np.zeros_like(forces)
            if not forces[self.free].any():
                return correction
            if self._is_loose(at):
                blocks = blocks + self.steadying(at, np.abs(forces[self.free]).max())
            with suppress(np.linalg.LinAlgError):
                correction[self.free] = self.linear.factorise(blocks)(forces[self.free])
                return correction
        raise ConvergenceError("the stiffness matrix is singular")

    def _blocks(self, at: Configuration, reuse: bool) -> NDArray:
        """The bars' stiffness. That of the last iteration, which is factorised already, may do for its equilibrium."""
        earlier, blocks = self._linearised
        if not (reuse and _is_alike(at, earlier)):
            blocks = self.bars.blocks(at)
            self._linearised = at, blocks
        return blocks

    def _descent(self, at: Configuration, residual: NDArray) -> NDArray:
        """A correction downhill in energy: plain Newton can circle an unstable state or a rough material's dents."""
        correction = self._correction(replace(at, tangent=np.abs(at.tangent)), residual)
        return correction * np.sign(np.vdot(residual, correction))

    def _search(self, old: Configuration, start: Configuration, direction: NDArray) -> Configuration:
        """Go along ``direction`` to about where the out-of-balance forces do no work on it."""

        def work(at: Configuration) -> float:
            return np.vdot(at.load.forces - at.internal, direction)

        stretch, initial = self.bars.relative_motion(direction).max(), work(start)
        if not (np.isfinite(stretch) and stretch and initial):
            raise ConvergenceError("the iteration stalled")
        longest = MAX_STRETCH / stretch
        size, short, long = min(1, longest), (0.0, 1.0), None  # (size, slope) before and after the root
        for _ in range(MAX_SEARCHES):
            trial = self.bars.deform(start.displacement + size * direction, old, start.load)
            slope = work(trial) / initial
            if abs(slope) <= SLOPE_LEFT:
                break
            if slope > 0:
                short = size, slope
            else:
                long = size, slope
            if long:
                size = short[0] + (long[0] - short[0]) * np.clip(short[1] / (short[1] - long[1]), 0.1, 0.9)
            elif initial > 0 and size < longest:  # downhill in energy, so going further is safe
                size = min(2 * size, longest)
            else:
                break
        return trial


def _is_alike(one: Configuration, other: Configuration) -> bool:
    """Whether both have the same stiffness, as far as a prediction or a verdict on stability can tell."""
    return one is other or bool(
        np.abs(one.force - other.force).max() <= ALIKE * np.abs(one.force).max()
        and np.abs(one.direction - other.direction).max() <= ALIKE
        and (np.abs(one.tangent - other.tangent) <= 100 * ALIKE * np.abs(one.tangent)).all()
    )
