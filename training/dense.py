"""A dense network in SciANN, whose weights go in and out as arrays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from umat_nn.codegen.graphs.graph import evaluate, variable
from umat_nn.codegen.scheme import ACTIVATIONS
from umat_nn.networks.network import Layer

from . import backend


class Dense:
    """One network with scalar ``outputs``. Build it inside a ``backend.session``.

    Its weights are one vector of *tables*: for each layer the weights, and the biases as a last row.

    Attributes:
        hidden, heads: Keras' layers. Each output has a head of its own.
        weights, load: Read the vector, and set it.
    """

    def __init__(
        self, inputs: list[Any], hidden: Sequence[int], outputs: int, activation: str, random: Any
    ) -> None:
        lib = backend.load()
        names = [lib.K.get_graph().unique_name("output") for _ in range(outputs)]
        functional = lib.sn.Functional(names, inputs, list(hidden), _function(activation))
        self.outputs: list[Any] = lib.tf.nest.flatten(functional)
        dense = [[each for each in out.layers if hasattr(each, "kernel")] for out in self.outputs]
        self.hidden, self.heads = dense[0][:-1], [layers[-1] for layers in dense]
        self.variables = [w for each in self.hidden + self.heads for w in (each.kernel, each.bias)]

        self._shapes = [(m + 1, n) for m, n in pairwise([len(inputs), *hidden, outputs])]
        self.size = sum(m * n for m, n in self._shapes)
        *tables, last = self.tables(np.arange(self.size))
        tables += np.hsplit(last, outputs)
        self._places = [part for table in tables for part in (table[:-1], table[-1])]
        vector = lib.K.placeholder((self.size,))
        pairs = zip(self.variables, self._places, strict=True)
        updates = [each.assign(lib.tf.gather(vector, places)) for each, places in pairs]
        self.load = backend.quick([vector], self.joined(updates))
        self.weights = backend.quick([], self.joined(self.variables))
        self.set([_glorot(m - 1, n, random) for m, n in self._shapes])

    def joined(self, tensors: list[Any]) -> Any:
        """One tensor in the order of the weights, from one for each of the ``variables``."""
        return backend.load().tf.dynamic_stitch(self._places, tensors)

    def tables(self, x: np.ndarray) -> list[np.ndarray]:
        """Views of an array that has a row for each weight."""
        parts = np.split(x, np.cumsum([m * n for m, n in self._shapes])[:-1])
        pairs = zip(parts, self._shapes, strict=True)
        return [part.reshape(*shape, *x.shape[1:]) for part, shape in pairs]

    def layers(self, x: np.ndarray) -> list[Layer]:
        return [(table[:-1], table[-1]) for table in self.tables(x)]

    def get(self) -> list[Layer]:
        return self.layers(self.weights())

    def set(self, layers: Sequence[Layer]) -> None:
        self.load(np.concatenate([np.vstack(layer).ravel() for layer in layers]))


def _glorot(inputs: int, outputs: int, random: np.random.Generator) -> Layer:
    """Initial weights, drawn here so that no global random state is involved."""
    weights = random.normal(0, np.sqrt(2 / (inputs + outputs)), (inputs, outputs))
    return weights, random.uniform(-0.05, 0.05, outputs)


def _function(activation: str) -> Any:
    """TensorFlow's own, where it has one, is a single operation."""
    tf, x = backend.load().tf, variable("x")

    def activate(tensor: Any) -> Any:
        return evaluate([ACTIVATIONS[activation](x)], {x: tensor}, backend.operations())[0]

    return getattr(tf.nn, activation, tf.autograph.experimental.do_not_convert(activate))
