"""SOAP (Vyas et al., arXiv:2409.11321): Adam in the eigenbases of a layer's gradients.

On small networks it ends far below Adam, at about the same cost for a step.
"""

import numpy as np

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH = 20  # steps between two eigendecompositions


class Soap:
    """For one matrix of weights."""

    def __init__(self, rows: int, columns: int) -> None:
        self._mean, self._square = np.zeros((2, rows, columns))
        self._left, self._right = np.zeros((rows, rows)), np.zeros((columns, columns))
        self._count = 0

    def step(self, gradient: np.ndarray) -> np.ndarray:
        """What to subtract from the weights, at a learning rate of 1."""
        self._left = MEMORY * self._left + gradient @ gradient.T
        self._right = MEMORY * self._right + gradient.T @ gradient
        if self._count % REFRESH == 0:
            self._bases = np.linalg.eigh(self._left)[1], np.linalg.eigh(self._right)[1]
        self._count += 1
        left, right = self._bases
        self._mean += (1 - MOMENTUM) * (gradient - self._mean)
        self._square += (1 - MEMORY) * ((left.T @ gradient @ right) ** 2 - self._square)
        spread = np.sqrt(self._square / (1 - MEMORY**self._count)) + 1e-30
        return left @ (left.T @ self._mean @ right / spread).clip(-1, 1) @ right.T
