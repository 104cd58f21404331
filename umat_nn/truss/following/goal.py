"""Where a trace ends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..equilibrium.bars import Configuration
from ..model.loading import read_nodal
from ..model.structure import Structure

FACTOR = -1  # its place, after the displacements


@dataclass(frozen=True)
class Goal:
    """Any of some ``values``, of displacements or of the factor."""

    places: NDArray  # in the flat displacements, and last any FACTOR
    values: NDArray

    @classmethod
    def read(cls, until: Any, structure: Structure) -> "Goal":
        if not (isinstance(until, Mapping) and until):
            example = "{(2, 'y'): -200} or {'factor': 1}"
            raise TypeError(f"until must be a dict like {example}, not {until!r:.60}")
        nodal = {key: value for key, value in until.items() if key != "factor"}
        goals = read_nodal("goal", nodal, structure, np.ones(1))
        places = np.ravel_multi_index(goals.places, structure.coords.shape)
        if "factor" not in until:
            return cls(places, goals.values[0])
        if not (isinstance(factor := until["factor"], Real) and math.isfinite(factor)):
            raise ValueError(f"the factor in until must be a finite number, not {factor!r:.60}")
        return cls(np.append(places, FACTOR), np.append(goals.values, float(factor)))

    def measure(self, motion: NDArray, factor: float) -> NDArray:
        """Those of the displacements and the factor that have a goal."""
        return np.append(motion, factor)[self.places]

    def left(self, at: Configuration) -> NDArray:
        return self.values - self.measure(at.displacement, at.load.factor)
