"""What a host hands over for a comparison, and the load curve that follows from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Mesh:
    """The undeformed structure."""

    labels: NDArray  # (nodes,)
    points: NDArray  # (nodes, 2 or 3)
    cells: NDArray  # (cells, corners) rows of points: 2 for bars, 4 for quadrilaterals, 8 for hexahedra


@dataclass(frozen=True)
class Solution:
    """One solver's answer, with a row for the unloaded state and then one for each increment."""

    reactions: NDArray  # (rows, nodes, 2 or 3), 0 where free
    displacements: NDArray  # the same shape
    stresses: NDArray  # (rows, cells)
    iterations: int  # Newton iterations of the structure
    missed: int  # points that the network missed, in any iteration
    seconds: float
    deflections: NDArray | None = None  # (rows, cells): of bars, at their middle


@dataclass(frozen=True)
class Curve:
    """Reaction against displacement: which of each to show."""

    moved: tuple[int, int]  # (node, axis)
    weights: NDArray  # (nodes, axes), of the reactions
    displacement_name: str
    reaction_name: str

    @classmethod
    def choose(cls, reference: Solution, imposed: NDArray, mesh: Mesh) -> "Curve":
        """The force that does work on the imposed displacements, or else the largest reaction.

        Under forces alone the sum of the reactions is the load, whatever the material does.
        """

        def largest(values: NDArray) -> tuple[int, int]:
            peaks = np.abs(values).reshape(-1, imposed.size).max(axis=0)
            return divmod(int(peaks.argmax()), imposed.shape[1])

        def name(place: tuple[int, int]) -> str:
            return f"node {mesh.labels[place[0]]} in {'xyz'[place[1]]}"

        if imposed.any():
            moved = largest(imposed)
            weights, reaction = imposed / imposed[moved], "reaction of the moved nodes"
        else:
            moved, support = largest(reference.displacements), largest(reference.reactions)
            weights, reaction = np.zeros(imposed.shape), f"reaction of {name(support)}"
            weights[support] = 1
        return cls(moved, weights, f"displacement of {name(moved)}", reaction)

    def of(self, solution: Solution) -> tuple[NDArray, NDArray]:
        """The displacement and the reaction in each row."""
        node, axis = self.moved
        reaction = (solution.reactions * self.weights).sum(axis=(1, 2))
        return solution.displacements[:, node, axis], reaction


def differences(values: NDArray, reference: NDArray) -> NDArray:
    """The largest difference in each row, over the peak of ``reference`` in all rows."""
    peak = np.abs(reference).max() or 1
    return np.abs(values - reference).reshape(len(values), -1).max(axis=1) / peak
