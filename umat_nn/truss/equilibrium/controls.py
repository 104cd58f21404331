"""What is held while Newton's method finds the load factor along with the displacements."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.loading import Pattern
from .bars import Bars, Configuration


@dataclass(frozen=True)
class Plane:
    """The motion along ``normal``, (nodes, 3), stays that of the first trial.

    If the normal is the pattern's forces, the equilibria are the stationary points of the energy in
    the plane, and Newton's method can go downhill.
    """

    pattern: Pattern
    normal: NDArray

    def gap(self, at: Configuration) -> tuple[float, NDArray]:
        """The work that the next correction must do on the returned vectors."""
        return 0.0, self.normal


@dataclass(frozen=True)
class BarStrain:
    """One bar has the given l/L - 1."""

    pattern: Pattern
    bars: Bars
    bar: int
    strain: float

    def gap(self, at: Configuration) -> tuple[float, NDArray]:
        gradient, along = np.zeros_like(at.displacement), at.direction[self.bar]
        ends, length = self.bars.structure.ends[self.bar], self.bars.length[self.bar]
        gradient[ends] = np.outer([-1, 1], along / length)
        return self.strain - at.strain[self.bar], gradient


Control = Plane | BarStrain
