"""Adam on a SciANN model, an epoch in each call, and its learning rate."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import backend
from .model import DTYPE, Model

LEAST_PATIENCE = 10  # epochs, as in SciANN


class Adam:
    """Epochs of ``batches`` steps, each on ``batch`` points. Build it in the model's session.

    The loop over the batches runs inside the graph, ``compiled`` by XLA if that is worth a few
    seconds: on small batches ``SciModel.train`` takes several times as long.
    """

    def __init__(self, model: Model, batches: int, batch: int, compiled: bool) -> None:
        tf, K = backend.load().tf, backend.load().K
        network = model.model.model
        self._rate = tf.compat.v1.placeholder(DTYPE, ())
        self._points = tf.compat.v1.placeholder(DTYPE, (batches, len(network.inputs), batch))
        optimizer = tf.compat.v1.train.AdamOptimizer(self._rate, epsilon=K.epsilon())

        def step(i: Any, total: Any) -> tuple[Any, Any]:
            targets = tf.nest.flatten(network(tf.unstack(self._points[i][..., None])))
            loss = model.mean_squares(targets)["loss"]
            update = optimizer.minimize(loss, var_list=network.trainable_weights)
            with tf.control_dependencies([update]):
                return i + 1, total + loss

        def epoch() -> Any:
            start = [0, tf.zeros((), DTYPE)]
            _, total = tf.while_loop(lambda i, _: i < batches, step, start, parallel_iterations=1)
            return total / batches

        # This is never run, but makes Adam's variables outside the loop.
        optimizer.apply_gradients((tf.zeros_like(w), w) for w in network.trainable_weights)
        self._session = tf.compat.v1.get_default_session()
        self._session.run([each.initializer for each in optimizer.variables()])
        self._variables = [*network.trainable_weights, *optimizer.variables()]
        self._epoch = tf.function(epoch, jit_compile=compiled, autograph=False)()

    def run(self, rate: float, points: np.ndarray) -> float:
        """One epoch on ``points`` (batches, inputs, batch), and the mean loss of its batches."""
        return float(self._session.run(self._epoch, {self._rate: rate, self._points: points}))

    def get(self) -> list[np.ndarray]:
        """All that the next step depends on: the weights, and their gradients' running means."""
        return [np.asarray(value) for value in self._session.run(self._variables)]

    def set(self, values: list[np.ndarray]) -> None:
        backend.load().K.batch_set_value(list(zip(self._variables, values, strict=True)))


@dataclass
class Plateau:
    """Counts how often the loss has stalled, by the rule of SciANN's ``train``."""

    lowest: float = math.inf
    waited: int = 0
    stalls: int = 0

    def observe(self, loss: float, epochs: int) -> None:
        """Take the loss of one of so many ``epochs``."""
        if loss < self.lowest:
            self.lowest, self.waited = loss, 0
            return
        self.waited += 1
        if self.waited >= max(LEAST_PATIENCE, epochs / 10):
            self.waited, self.stalls = 0, self.stalls + 1


def learning_rate(options: Any, epoch: int, plateau: Plateau) -> float:
    """Half a cosine from the first rate to the last; with ``halving``, halved after each stall."""
    first, last = np.broadcast_to(options.learning_rate, 2)
    rate = last + (first - last) * (1 + np.cos(np.pi * epoch / max(options.epochs - 1, 1))) / 2
    return rate / 2**plateau.stalls if options.halving else rate
