"""The motions that the supports leave free."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import null_space

from ..model.structure import Support

PARALLEL = 1e-10  # the angle below which two directions are one


class Freedom:
    """Splits the motion of the nodes into a free part and a held part.

    Args:
        held: (nodes, 3) bool: the axes in which a displacement is given.
        supports: Each holds its node along its direction.

    Attributes:
        basis: (3 nodes, unknowns): orthonormal columns that span the free motions.
    """

    def __init__(self, held: NDArray, supports: list[Support]) -> None:
        self.held = held
        directions: dict[int, list[NDArray]] = {}
        for support in supports:
            directions.setdefault(support.node, []).append(np.array(support.direction))
        frames = np.eye(3) * ~held[:, None, :]  # a column for each free direction, or zeros
        self._skew = np.array(list(directions), dtype=int)
        # How a node slides along its supports when one of its held axes moves.
        self._sliding = np.zeros((len(directions), 3, 3))
        self.blocked = np.zeros_like(held)  # the held axes that those supports do not let move
        for sliding, (node, given) in zip(self._sliding, directions.items(), strict=True):
            normals = np.where(np.abs(given) > PARALLEL, given, 0)
            free = null_space(np.vstack([normals, np.eye(3)[held[node]]]), PARALLEL)
            frames[node] = 0
            frames[node, :, : free.shape[1]] = free * ~held[node, :, None]
            sliding -= np.linalg.pinv(normals * ~held[node], PARALLEL) @ (normals * held[node])
            violation = normals @ sliding + normals * held[node]
            self.blocked[node] = (np.abs(violation) > PARALLEL).any(axis=0)
        nodes, axes, columns = np.nonzero(frames)
        kept, unknowns = np.unique(3 * nodes + columns, return_inverse=True)
        entries = frames[nodes, axes, columns], (3 * nodes + axes, unknowns)
        self.basis = sparse.csr_array(entries, shape=(held.size, len(kept)))
        self._transposed = self.basis.T.tocsr()

    def reduce(self, table: NDArray) -> NDArray:
        """(unknowns,): the free components of (nodes, 3) forces or displacements."""
        return self._transposed @ table.ravel()

    def expand(self, unknowns: NDArray) -> NDArray:
        """(nodes, 3): the inverse of ``reduce``, with nothing in the held directions."""
        return (self.basis @ unknowns).reshape(-1, 3)

    def free_part(self, table: NDArray) -> NDArray:
        return self.expand(self.reduce(table))

    def held_motion(self, imposed: NDArray) -> NDArray:
        """(nodes, 3): the least motion that has the ``imposed`` values in the held axes."""
        motion = imposed * self.held
        if len(self._skew):
            motion[self._skew] += np.einsum("nij,nj->ni", self._sliding, motion[self._skew])
        return motion
