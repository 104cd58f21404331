"""The SciANN model of the paper's recipe: a network for each output, and the loss terms."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from umat_nn import Network
from umat_nn.codegen.graphs.graph import Node, lift, substitute, variable, variables
from umat_nn.laws.derive.equations import equations_of
from umat_nn.networks.formats.paper import quantities
from umat_nn.networks.network import Layer, Weights
from umat_nn.parameters.fields import parameters

from .. import backend
from ..batches import Steps
from ..dense import Dense
from ..ranges import Ranges
from .frame import Frame, carrying, without_carriers
from .losses import Units, conjugates, physics
from .points import predicted

SAMPLE = 50_000  # points that set the scales
DTYPE = "float32"


class Model:
    """Build it inside a ``backend.session``, from completed options.

    Attributes:
        names: Of the networks' inputs.
        terms: How many residuals each loss term has.
    """

    def __init__(self, ranges: Ranges, options: Any, points: Steps, random: Any) -> None:
        lib = backend.load()
        self.ranges, self.options = ranges, options
        self.equations = equations = equations_of(ranges.law)
        values = zip(equations.parameters, parameters(ranges.law).items(), strict=True)
        self._fixed = {node: lift(x) for node, (name, x) in values if name not in ranges.parameters}
        known = {name: x for name, x in quantities(equations).items() if x not in self._fixed}
        self.names, self._nodes = tuple(known), list(known.values())

        sample = points.take(random.permutation(len(points.old))[:SAMPLE])
        self._sizes = np.abs(sample.old).max(axis=0)
        if options.scaled:
            self.frame = Frame.whitening(self._inputs(sample))
            units = Units.typical(equations, sample, predicted(ranges, sample))
            features = variables("feature", len(known))
        else:
            self.frame, units, features = Frame.plain(len(known)), Units.plain(equations), []
        self.units = [*units.change, *(units.conjugate if options.architecture == "B" else ())]

        data = []
        if options.loss != "physics":
            data = [*variables("label", len(equations.old)), variable("labelled")]
        fed = (*self._nodes, *features, *data)
        self._given = {node: lib.sn.Variable(node.value, dtype=DTYPE) for node in fed}
        seen = [self._given[node] for node in features or self._nodes]
        design = options.hidden, 1, options.activation
        self.networks = [Dense(seen, *design, random) for _ in self.units]
        self._initialise(sample)

        residuals = self._residuals(units, data)
        self.terms = {name: len(each) for name, each in residuals.items() if each}
        targets = self._functionals([r for each in residuals.values() for r in each])
        self.model = lib.sn.SciModel([self._given[node] for node in fed], targets)
        keras = self.model.model
        self._losses = lib.K.function(keras.inputs, self.mean_squares(keras.outputs))

    def _functionals(self, roots: Sequence[Node], by: Sequence[Node] = ()) -> list[Any]:
        return backend.functionals(substitute(roots, self._fixed), self._given, by)

    def _named(self, name: str, functionals: list[Any]) -> list[Node]:
        """Variables that stand for these functionals in the graphs to come."""
        nodes = variables(name, len(functionals))
        self._given.update(zip(nodes, functionals, strict=True))
        return nodes

    def _residuals(self, units: Units, data: list[Node]) -> dict[str, list[Node]]:
        """Those of each loss term. The ``data`` are the labels, then the weight of their point."""
        equations, options, count = self.equations, self.options, len(self.equations.old)
        outputs = self._named("output", [network.outputs[0] for network in self.networks])
        answers = [float(unit) * output for unit, output in zip(self.units, outputs, strict=True)]
        change = answers[:count]
        if not options.scaled:
            change = [new - old for new, old in zip(change, equations.old, strict=True)]
        new, residuals = units.limited(equations.old, change), {}
        if options.architecture == "A":
            state = self._named("new", self._functionals(new))
            forces = self._named("force", self._functionals([-equations.energy(state)], by=state))
        elif options.architecture == "B":
            exact, places = conjugates(equations)
            exact = substitute(exact, dict(zip(equations.old, new, strict=True)))
            forces = [answers[count + place] for place in places]
            residuals["force"] = _misfits(answers[count:], exact, units.conjugate)
        else:
            forces = equations.forces(new)
        if options.loss != "data":
            residuals = {**physics(equations, change, forces, units, options), **residuals}
        if data:
            *labels, weight = data
            residuals["data"] = [each * weight for each in _misfits(change, labels, units.change)]
        return residuals

    def mean_squares(self, residuals: list[Any]) -> dict[str, Any]:
        """Each term from the tensors of the model's targets, and their weighted sum, the "loss"."""
        tf = backend.load().tf
        squares = (tf.reduce_mean(tf.square(residual)) for residual in residuals)
        terms = {name: tf.add_n(list(islice(squares, n))) for name, n in self.terms.items()}
        loss = tf.add_n([self.options.weights[name] * term for name, term in terms.items()])
        return {"loss": loss, **terms}

    def table(self, points: Steps, labels: np.ndarray) -> np.ndarray:
        """A row for each input and a column for each point. The last points have the ``labels``."""
        inputs, count = self._inputs(points), len(points.old)
        parts = [inputs, *([self.frame.features(inputs)] if self.options.scaled else [])]
        if len(labels):
            data = np.zeros((count, labels.shape[1] + 1))
            data[-len(labels) :, :-1] = labels - points.old[-len(labels) :]
            # So that the mean is over the labelled points.
            data[-len(labels) :, -1] = np.sqrt(count / len(labels))
            parts.append(data)
        return np.ascontiguousarray(np.hstack(parts, dtype=DTYPE).T)

    def losses(self, table: np.ndarray) -> dict[str, float]:
        """The loss, then each term."""
        values = self._losses(list(table[..., None]))
        return {name: float(values[name]) for name in ("loss", *self.terms)}

    def weights(self) -> Weights:
        return [network.get() for network in self.networks]

    def plain_layers(self, weights: Weights) -> tuple[tuple[Layer, ...], ...]:
        """Networks from the raw inputs to the new state and, for architecture B, the stress."""
        strains, count, result = len(self.equations.strain), len(self.equations.old), []
        for j, layers in enumerate(weights[: count + strains]):
            layers = self.frame.fold(layers, self.units[j])
            if self.options.scaled:
                source, size = (strains + j, self._sizes[j] or 1) if j < count else (None, 0)
                layers = carrying(layers, self.options.activation, source, size)
            result.append(tuple(layers))
        return tuple(result)

    def _inputs(self, points: Steps) -> np.ndarray:
        columns = self.equations.given(*points)
        return np.column_stack([columns[node] for node in self._nodes])

    def _initialise(self, sample: Steps) -> None:
        """Start from an earlier network, or near a constant state at which nothing overflows."""
        options, count = self.options, len(self.equations.old)
        # Training never touches the weights along a direction in which no point varies, such as d −
        # ξ. Left random, they can amplify the difference between two outputs from step to step.
        features = self.frame.features(self._inputs(sample))
        moments = features.T @ features
        varying = moments @ np.linalg.pinv(moments, rcond=1e-12, hermitian=True)
        for j, network in enumerate(self.networks):
            (first, biases), *hidden, (last, _) = network.get()
            middle = 0 if options.scaled or j >= count else sample.old[:, j].mean()
            network.set([(varying @ first, biases), *hidden, (last / 10, np.array([middle]))])
        if isinstance(start := options.start, Network):
            if start.inputs != self.names or len(start.layers) < count:
                theirs, ours = ", ".join(start.inputs), ", ".join(self.names)
                raise ValueError(f"start has the inputs {theirs}, and not {ours}")
            for network, layers, unit in zip(self.networks, start.layers, self.units, strict=False):
                trained = without_carriers(layers) if options.scaled else layers
                network.set(self.frame.unfold(trained, unit))


def _misfits(values: list[Node], exact: list[Node], units: np.ndarray) -> list[Node]:
    return [(x - y) / float(unit) for x, y, unit in zip(values, exact, units, strict=True)]
