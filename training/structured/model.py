"""The structured recipe's SciANN model: a network's outputs, and derivatives by its weights ``x``."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from umat_nn.codegen.graphs.graph import dot, variables
from umat_nn.networks.network import Layer

from .. import backend
from ..dense import Dense
from .residuals import Linear


class Model(Dense):
    """A network that sees each feature less its ``centre``, over its ``spread``."""

    def __init__(
        self,
        centre: np.ndarray,
        spread: np.ndarray,
        hidden: Sequence[int],
        outputs: int,
        activation: str,
        random: np.random.Generator,
    ) -> None:
        lib = backend.load()
        self.centre, self.spread = centre, np.where(spread < 1e-9, 1, spread)
        self.activation = activation
        names = [f"feature{i}" for i in range(len(centre))]
        self._inputs = [lib.sn.Variable(name, dtype=lib.K.floatx()) for name in names]
        super().__init__(self._inputs, hidden, outputs, activation, random)
        self._seen, self._tensors = self.hidden[0].input, [y.outputs[0] for y in self.outputs]
        self._answer = lib.tf.concat(self._tensors, axis=1)
        self._forward = backend.quick([self._seen], self._answer)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """The outputs, with the weights that were loaded last."""
        return self._forward(self._centred(features))

    def gradient(self, features: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Of a loss by those weights, from its ``slopes`` by each point's outputs."""
        return self._backward(self._centred(features), slopes).astype(float)

    def errors(self, features: np.ndarray, linear: Linear, x: np.ndarray) -> np.ndarray:
        self.load(x)
        return linear.errors(self(features))

    def linearise(
        self, features: np.ndarray, linear: Linear, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The errors, and their Jacobian with a row for each weight."""
        self.load(x)
        outputs, feeds, slopes = self._by_layer(self._centred(features))
        by_neuron = [*(linear.slopes @ each for each in slopes), linear.slopes]
        jacobian = np.empty((self.size, *linear.offsets.T.shape))  # (weights, errors, points)
        for feed, slope, table in zip(feeds, by_neuron, self.tables(jacobian), strict=True):
            table[-1] = slope.T
            np.multiply(feed[:, None, None], table[-1], out=table[:-1])
        return linear.errors(outputs), jacobian.reshape(self.size, -1)

    def adam(self, features: np.ndarray, linear: Linear, epochs: int, record: Callable) -> None:
        """``SciModel.train`` on the same errors."""
        lib, outputs = backend.load(), variables("output", len(self.outputs))
        table = np.concatenate([linear.slopes, linear.offsets[..., None]], axis=2)
        rows = [variables(f"error{i}_", len(outputs) + 1) for i in range(table.shape[1])]
        given = {node: lib.sn.Variable(node.value, dtype="float64") for row in rows for node in row}
        known = {**given, **dict(zip(outputs, self.outputs, strict=True))}
        errors = backend.functionals([dot(row[:-1], outputs) + row[-1] for row in rows], known)
        optimizer = lib.keras.optimizers.legacy.Adam()
        model = lib.sn.SciModel([*self._inputs, *given.values()], errors, optimizer=optimizer)
        data = np.hstack([self._centred(features), table.reshape(len(table), -1)])
        backend.adam(model, np.hsplit(data, data.shape[1]), epochs, record)

    def plain_layers(self, x: np.ndarray) -> tuple[Layer, ...]:
        """For the network's file, with the centring of the features folded into the first."""
        (weights, biases), *rest = self.layers(x)
        first = weights / self.spread[:, None], biases - (self.centre / self.spread) @ weights
        return first, *rest

    def _centred(self, features: np.ndarray) -> np.ndarray:
        return (features - self.centre) / self.spread

    @cached_property
    def _backward(self) -> Any:
        tf, K = backend.load().tf, backend.load().K
        slopes = K.placeholder((None, None))
        gradient = self.joined(tf.gradients(self._answer, self.variables, slopes))
        return backend.quick([self._seen, slopes], gradient)

    @cached_property
    def _by_layer(self) -> Any:
        """The outputs, each layer's input, and the outputs' slopes by each hidden layer's neurons.

        Points are independent, so the gradient of an output's sum holds each point's own.
        """
        tf, K = backend.load().tf, backend.load().K
        by_output = [tf.gradients(y, [each.output for each in self.hidden]) for y in self._tensors]
        slopes = [tf.stack(layer, axis=1) for layer in zip(*by_output, strict=True)]
        feeds = [tf.transpose(layer.input) for layer in (*self.hidden, self.heads[0])]
        return K.function(self._seen, [self._answer, feeds, slopes])


class Trained(NamedTuple):
    """The weights ``x`` of a model after so many ``iterations``, and its inputs."""

    model: Model
    x: np.ndarray
    iterations: int
    inputs: tuple[str, ...]
    scales: np.ndarray
