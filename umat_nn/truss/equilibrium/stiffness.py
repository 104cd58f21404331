"""The sparse stiffness matrix. Its pattern and ordering are found once; only the numbers change."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

PIVOTS_ALONE = 6  # CHOLMOD's number for the system D x = b


class Assembler:
    """Adds up the bars' blocks and the springs, in the unknowns of a ``Freedom``'s ``basis``."""

    def __init__(self, ends: NDArray, basis: sparse.csr_array, springs: sparse.csr_array) -> None:
        self.size, count = basis.shape[1], len(ends)
        axis, unknown, weight = (table[ends.T].swapaxes(1, 2) for table in _by_node(basis))
        # Each entry p of the basis at a bar's end a meets each entry q at its end b.
        width = axis.shape[1]
        a, b, p, q = np.indices((2, 2, width, width)).reshape(4, -1)
        row, column = unknown[a, p], unknown[b, q]
        kept = (column >= 0) & (row >= column)
        sources = (3 * axis[a, p] + axis[b, q]) * count + np.arange(count)
        weights = np.where(a == b, 1.0, -1.0)[:, None] * weight[a, p] * weight[b, q]
        sprung = (sparse.tril(basis.T @ springs @ basis) if springs.nnz else springs).tocoo()
        places = [
            np.arange(self.size) * (self.size + 1),  # the diagonal, for a node without bars too
            sprung.col.astype(np.int64) * self.size + sprung.row,
            column[kept] * self.size + row[kept],
        ]
        entries, slots = np.unique(np.concatenate(places), return_inverse=True)
        self.columns, self.rows = np.divmod(entries, self.size)
        self._diagonal, self._sprung, of_bars = np.split(slots, [self.size, self.size + sprung.nnz])
        self._springs = sprung.data
        terms = weights[kept], (of_bars, sources[kept])
        self._sum = sparse.csr_array(terms, shape=(len(entries), 9 * count))

    def lower(self, blocks: NDArray, shift: float = 0) -> NDArray:
        """The entries of the lower triangle, column by column, with ``shift`` on the diagonal."""
        lower = self._sum @ blocks.ravel()
        lower[self._sprung] += self._springs
        if shift:
            lower[self._diagonal] += shift
        return lower


class LinearSolver:
    """CHOLMOD's supernodal Cholesky, or its slower LDLᵀ where the matrix is indefinite."""

    def __init__(self, assembler: Assembler) -> None:
        self.assembler = assembler
        if size := assembler.size:
            self._lower = cvxopt.spmatrix(1.0, assembler.rows, assembler.columns, (size, size))
            self._factor = cholmod.symbolic(self._lower)
        self._factorised: NDArray | None = None  # the blocks, unshifted, that the factor belongs to
        self.negative_pivots = 0  # as many as the matrix last factorised has negative eigenvalues

    def __reduce__(self) -> tuple:
        return LinearSolver, (self.assembler,)  # CHOLMOD's factors cannot be copied

    def factorise(self, blocks: NDArray, shift: float = 0) -> Callable[[NDArray], NDArray]:
        """A function from forces to displacements, good until the next call; or a LinAlgError."""
        if not self.assembler.size:
            return np.copy
        # After an indefinite matrix, Cholesky's method would most likely be tried in vain.
        if not self.negative_pivots and self.is_definite(blocks, shift):
            return partial(_substitute, self._factor)
        self._lower.V = cvxopt.matrix(self.assembler.lower(blocks, shift))
        try:
            cholmod.numeric(self._lower, self._ldl)
        except ArithmeticError:
            raise np.linalg.LinAlgError("the stiffness matrix is singular") from None
        inverse_pivots = _substitute(self._ldl, np.ones(self.assembler.size), PIVOTS_ALONE)
        self.negative_pivots = int(np.count_nonzero(inverse_pivots < 0))
        return partial(_substitute, self._ldl)

    def is_definite(self, blocks: NDArray, shift: float = 0) -> bool:
        """Whether the matrix is positive definite. Its factor serves the next increment too."""
        if not self.assembler.size or (not shift and blocks is self._factorised):
            return True
        self._lower.V, self._factorised = cvxopt.matrix(self.assembler.lower(blocks, shift)), None
        try:
            cholmod.numeric(self._lower, self._factor)
        except ArithmeticError:
            return False
        self._factorised = None if shift else blocks
        return True

    @cached_property
    def _ldl(self) -> Any:
        """CHOLMOD takes the better of its own ordering and a banded one, which suits towers."""
        places = self.assembler.rows, self.assembler.columns
        pattern = sparse.csr_array((np.ones(len(self.assembler.rows)), places))
        banded = cvxopt.matrix(reverse_cuthill_mckee(pattern).astype(int))
        options = dict(cholmod.options)  # they belong to the whole process
        cholmod.options["supernodal"] = 0
        try:
            return cholmod.symbolic(self._lower, banded)
        finally:
            cholmod.options.clear()
            cholmod.options.update(options)


def _substitute(factor: Any, forces: NDArray, system: int = 0) -> NDArray:
    solution = cvxopt.matrix(forces)
    cholmod.solve(factor, solution, sys=system)
    return np.asarray(solution).ravel()


def _by_node(basis: sparse.csr_array) -> tuple[NDArray, NDArray, NDArray]:
    """The axis, unknown and value of the basis' entries: a row a node, padded with unknown -1."""
    entries, starts = basis.tocoo(), basis.indptr[::3]
    node, shape = entries.row // 3, (len(starts) - 1, np.diff(starts).max())
    place = node, np.arange(entries.nnz) - starts[node]
    axis, unknown, value = np.zeros(shape, np.int64), np.full(shape, -1, np.int64), np.zeros(shape)
    axis[place], unknown[place], value[place] = entries.row % 3, entries.col, entries.data
    return axis, unknown, value
