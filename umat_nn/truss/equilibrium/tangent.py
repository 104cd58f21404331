"""The truss linearised at one configuration: its motion under a small load, and its stability."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...support.errors import ConvergenceError
from ..model.loading import Load, Pattern
from .bars import Bars, Configuration, spring_blocks
from .freedom import Freedom
from .stiffness import Assembler, LinearSolver

ROUND_OFF = 16 * np.finfo(float).eps
SAME_FORCE = 1e-5  # of the largest; and the same for a direction
SAME_MODULUS = 1e-3
LEAST_MODULUS = 1e-9  # of the elastic one, so that a plateau has a direction


class Tangent:
    """The stiffness against the motions that are free.

    Attributes:
        loose: (bars,) bool: those that may hang without stiffness, and are steadied in every solve.
        round_off: A stiffness that cannot be told from none.
        solves: Counts the linear solves.
    """

    def __init__(self, bars: Bars, freedom: Freedom) -> None:
        self.bars, self.freedom = bars, freedom
        self.linear = LinearSolver(Assembler(bars.structure.ends, freedom.basis, bars.springs))
        self.loose = bars.cables
        self.round_off = ROUND_OFF * max(bars.stiffest, bars.springs.data.max(initial=0))
        self.solves = 0
        self._slope: tuple = ()
        # Where the latest blocks were computed, and where last used.
        self._linearised = self._served = bars.rest
        self._latest_blocks = bars.blocks(bars.rest)

    def predict(self, at: Configuration, load: Load, reuse: bool = True) -> NDArray:
        """(nodes, 3): the motion to the equilibrium under ``load``, if the tangent were to stay."""
        self.solves += 1
        with suppress(np.linalg.LinAlgError):
            return self._motion(at, load, self._blocks(at, reuse))
        # Bars that flow without hardening can leave a node with no stiffness at all.
        elastic = self.bars.elastic(at)
        with suppress(np.linalg.LinAlgError):
            return self._motion(elastic, load, self.bars.blocks(elastic))
        raise ConvergenceError("the stiffness matrix is singular")

    def correct_and_load(self, at: Configuration, pattern: Pattern) -> tuple[NDArray, NDArray]:
        """Newton's correction and the motion per unit of the factor, from one factorisation."""
        self.solves += 1
        bars, freedom = self.bars, self.freedom
        least = LEAST_MODULUS * bars.modulus
        plateau = (np.abs(at.tangent) < least) & (at.force != 0)
        blocks = bars.blocks(replace(at, tangent=np.where(plateau, least, at.tangent)))
        unbalanced, held = freedom.reduce(at.unbalanced), freedom.held_motion(pattern.imposed)
        forces = freedom.reduce(pattern.forces - bars.force_change(blocks, held))
        try:
            invert = self._factorise(at, blocks, unbalanced)
        except np.linalg.LinAlgError as error:
            raise ConvergenceError(str(error)) from None
        per_factor = held + freedom.expand(invert(forces))
        self._slope = at, pattern, per_factor, self.linear.negative_pivots
        return freedom.expand(invert(unbalanced)), per_factor

    def slope(self, at: Configuration, pattern: Pattern) -> tuple[NDArray, int]:
        """The motion per unit of the factor, and the number of unstable modes.

        Those of the last iteration may do for its equilibrium.
        """
        known = self._slope
        is_known = known and known[1] is pattern and _is_alike(at, known[0])
        if not is_known or self.needs_steadying(at):
            self.correct_and_load(at, pattern)
        return self._slope[2:]

    def is_definite(self, at: Configuration, noise: float) -> bool:
        """Whether no stiffness is negative by more than ``noise``."""
        if self.linear.is_definite(self._blocks(at, reuse=True)):
            return True
        return self.linear.is_definite(self.bars.blocks(at), shift=noise)

    def needs_steadying(self, at: Configuration) -> bool:
        return bool(self.loose.any() or at.slack.any())

    def steadying(self, at: Configuration, tension: float) -> NDArray:
        """The blocks that a ``tension`` would add to loose and slack bars; a slack one gets as much
        along itself.

        It enters no force, so it changes the way to the equilibrium but not the equilibrium.
        """
        stiffness = tension / self.bars.length + self.round_off
        hanging = self.loose & at.active | at.slack
        return spring_blocks(at.direction, stiffness * at.slack, stiffness * hanging)

    def _motion(self, at: Configuration, load: Load, blocks: NDArray) -> NDArray:
        bars, forces, motion = self.bars, load.forces - at.internal, np.zeros_like(at.internal)
        if load is not at.load:
            motion = self.freedom.held_motion(load.imposed - at.displacement)
            strain = load.strain - at.load.strain
            if motion.any():
                forces -= bars.force_change(blocks, motion)
            if strain.any():
                forces -= bars.nodal(at.tangent * strain * bars.structure.area, at.direction)
        unbalanced = self.freedom.reduce(forces)
        if np.count_nonzero(unbalanced):
            motion += self.freedom.expand(self._factorise(at, blocks, unbalanced)(unbalanced))
        return motion

    def _factorise(
        self, at: Configuration, blocks: NDArray, unbalanced: NDArray
    ) -> Callable[[NDArray], NDArray]:
        """Steadied by the out-of-balance force, so that it fades as the iteration converges."""
        if self.needs_steadying(at):
            blocks = blocks + self.steadying(at, np.abs(unbalanced).max(initial=0))
        return self.linear.factorise(blocks)

    def _blocks(self, at: Configuration, reuse: bool) -> NDArray:
        """Those of the last iteration, which are factorised already, may do for its equilibrium."""
        if at is not self._served and not (reuse and _is_alike(at, self._linearised)):
            self._linearised, self._latest_blocks = at, self.bars.blocks(at)
        self._served = at
        return self._latest_blocks


def _is_alike(one: Configuration, other: Configuration) -> bool:
    """Whether both have the same stiffness, as far as a prediction or stability can tell."""
    return bool(
        np.abs(one.force - other.force).max() <= SAME_FORCE * np.abs(one.force).max()
        and np.abs(one.direction - other.direction).max() <= SAME_FORCE
        and (np.abs(one.tangent - other.tangent) <= SAME_MODULUS * np.abs(one.tangent)).all()
    )
