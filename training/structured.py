"""The structured recipe: Adam through SciANN, then Levenberg–Marquardt on the same graph."""

from dataclasses import asdict, dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from umat_nn.codegen.graph import Node, substitute
from umat_nn.laws import Law
from umat_nn.laws.equations import equations_of
from umat_nn.networks import Network
from umat_nn.networks.network import Layer
from umat_nn.solvers import check
from umat_nn.solvers.released import version_1_step
from umat_nn.solvers.step import Step
from umat_nn.solvers.structured import Ansatz
from umat_nn.solvers.turning import Turn, vector_components

from . import backend, levenberg
from .collocation import Points, yielding_points
from .inputs import choose_inputs
from .monitor import Monitor, whole
from .ranges import Ranges

ACTIVATION = "rational"
MARGIN = 1.1  # training reaches a little beyond the ranges, since a network is worst at the edge of its points
ROUND = 40  # iterations between two looks at the whole pool of points
GOAL = 3e-7  # a worst error at which training stops early
WORK = 1e12  # floating-point operations that the default number of iterations may take


@dataclass(frozen=True)
class Options:
    """Settings of the structured recipe; what is None follows from the law.

    Attributes:
        hidden: Widths of the hidden layers.
        points: Collocation points to start with; those with the worst residuals join them from a larger pool.
        epochs: Of Adam.
        iterations: Of Levenberg–Marquardt.
    """

    hidden: tuple[int, ...] | None = None
    points: int = 3000
    epochs: int = 30
    iterations: int | None = None

    def __post_init__(self) -> None:
        if self.hidden is not None:
            if not isinstance(self.hidden, tuple | list) or not 0 < len(self.hidden) <= 6:
                raise ValueError(f"hidden must list from 1 to 6 layer widths, such as [16, 16], not {self.hidden!r}")
            object.__setattr__(self, "hidden", tuple(whole("a hidden width", n, 1, 64) for n in self.hidden))
        whole("points", self.points, 100, 50_000)
        whole("epochs", self.epochs, 0)
        whole("iterations", self.iterations or 0, 0)


class Graph:
    """The SciANN model from a step's inputs to its errors, which are the equations' residuals over their slopes.

    Each is weighted by how far the step goes beyond yield, so that it measures the relative error of the stress.
    """

    def __init__(
        self,
        step: Step,
        inputs: tuple[str, ...],
        scales: np.ndarray,
        pool: Points,
        hidden: tuple[int, ...],
        random: Any,
    ) -> None:
        lib, equations, ansatz = backend.load(), step.equations, Ansatz(step, inputs)
        self._fixed = {
            node: Node("number", value=float(scale)) for node, scale in zip(ansatz.scales, scales, strict=True)
        }
        features = substitute(ansatz.features, self._fixed)
        values = equations.compute(features, *pool)
        self.centre, self.spread = (values.max(axis=0) + values.min(axis=0)) / 2, np.ptp(values, axis=0) / 2
        self.spread[self.spread < 1e-9] = 1

        nodes = [*equations.parameters, *equations.strain, *equations.old]
        self.variables = {node: lib.sn.Variable(node.value, dtype="float64") for node in nodes}
        scaled = [(f - float(c)) / float(s) for f, c, s in zip(features, self.centre, self.spread, strict=True)]
        self.network = backend.Dense(
            backend.functionals(scaled, self.variables), hidden, len(ansatz.outputs), ACTIVATION, random
        )
        *layers, (weights, biases) = self.network.get()
        self.network.set([*layers, (weights / 100, 0 * biases)])  # start from the estimate itself
        self._shapes = list(pairwise([len(inputs), *hidden, len(ansatz.outputs)]))

        self._outputs = dict(zip(ansatz.outputs, self.network.outputs, strict=True))
        self._answer = dict(zip(step.unknowns, substitute(ansatz.unknowns, self._fixed), strict=True))
        (resistance,) = substitute([check.resistance(step)], Turn(step, ansatz.estimate).values)
        # An error in Δλ is made good by the next step, while errors in the direction of small steps add up. Where a
        # vector turns, its increment follows Δλ so that no step, however large, amplifies an error in Δλ.
        beyond = step.overstress / resistance
        amplified = beyond / (1 + beyond) if vector_components(step) else beyond
        shares = [*[1 + beyond] * len(step.turning), 0.1 + amplified]
        errors = self.functionals(
            [w * e for w, e in zip(shares, check.relative_errors(step, ansatz.estimate), strict=True)]
        )
        self.model = lib.sn.SciModel(
            list(self.variables.values()), list(errors), optimizer=lib.keras.optimizers.legacy.Adam()
        )

        # Points are independent, so the gradient of an error's sum by a layer's output holds each point's own.
        tensors, dense = [e.outputs[0] for e in errors], [*self.network.hidden, *self.network.heads]
        slopes = [lib.tf.gradients(e, [layer.output for layer in dense], unconnected_gradients="zero") for e in tensors]
        feeds = [layer.input for layer in dense[: len(hidden) + 1]]
        self._errors = lib.K.function(self.model.model.inputs, tensors)
        self._linearised = lib.K.function(self.model.model.inputs, [tensors, feeds, slopes])

    def functionals(self, roots: list[Node]) -> list[Any]:
        """Graphs in a step's unknowns as functionals, with the network's answer for those unknowns."""
        return backend.functionals(substitute(roots, self._answer), {**self.variables, **self._outputs})

    def weights(self) -> np.ndarray:
        return np.concatenate([np.vstack(layer).ravel() for layer in self.network.get()])

    def layers(self, x: np.ndarray) -> list[Layer]:
        parts = np.split(x, np.cumsum([(m + 1) * n for m, n in self._shapes])[:-1])
        tables = [part.reshape(m + 1, n) for part, (m, n) in zip(parts, self._shapes, strict=True)]
        return [(table[:-1], table[-1]) for table in tables]

    def unscaled_layers(self, x: np.ndarray) -> tuple[Layer, ...]:
        """With the centring of the inputs folded into the first layer."""
        (weights, biases), *rest = self.layers(x)
        return (weights / self.spread[:, None], biases - (self.centre / self.spread) @ weights), *rest

    def errors(self, x: np.ndarray, columns: list[np.ndarray]) -> np.ndarray:
        """The first error of every point, then the second, and so on."""
        self.network.set(self.layers(x))
        return np.vstack(self._errors(columns)).ravel()

    def worst(self, x: np.ndarray, columns: list[np.ndarray]) -> np.ndarray:
        """The largest error of each point."""
        return np.abs(self.errors(x, columns)).reshape(-1, len(columns[0])).max(axis=0)

    def linearise(self, x: np.ndarray, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The flat errors, and their Jacobian with a row for each weight."""
        self.network.set(self.layers(x))
        errors, feeds, slopes = self._linearised(columns)
        depth, count = len(feeds) - 1, len(columns[0])
        jacobian, row = np.empty((len(x), len(errors), count)), 0
        for k, (feed, (m, n)) in enumerate(zip(feeds, self._shapes, strict=True)):
            slope = np.stack([(each[k] if k < depth else np.hstack(each[k:])).T for each in slopes], axis=1)
            block = jacobian[row : row + (m + 1) * n].reshape(m + 1, n, len(errors), count)
            np.multiply(np.ascontiguousarray(feed.T)[:, None, None], slope, out=block[:-1])
            block[-1], row = slope, row + (m + 1) * n
        return np.hstack(errors).T.ravel(), jacobian.reshape(len(x), -1)


def fit(law: Law, given: dict[str, Any], options: Options, random: Any, monitor: Monitor) -> tuple[Network, Ranges]:
    """Train, and return the network with the smallest worst error on the pool of points."""
    ranges, equations = Ranges.read(law, given), equations_of(law)
    step = version_1_step(equations)
    pool = yielding_points(
        ranges, ranges.draw(random, 1500 if ranges.parameters else 1), random, 10 * options.points, MARGIN
    )
    inputs, scales = choose_inputs(step, pool)
    hidden = options.hidden or (
        (12, 12) if equations.definition.groups and len(inputs) < 3 else (16, 16) if len(inputs) < 4 else (20, 20)
    )
    with backend.session():
        graph = Graph(step, inputs, scales, pool, hidden, random)
        best = graph.weights()
        work = 1.5 * options.points * len(step.unknowns) * len(best) ** 2
        iterations = int(np.clip(WORK / work, 400, 2000)) if options.iterations is None else options.iterations
        with monitor.interruptible():
            for x in _descend(graph, pool, options, iterations, random, monitor):
                best = x
    settings = {**asdict(options), "hidden": list(hidden), "iterations": iterations}
    law_facts = equations.definition.name, equations.definition.fingerprint
    layers = (graph.unscaled_layers(best),)
    return Network(
        *law_facts, "structured", ACTIVATION, inputs, layers, scales, ranges=ranges.record(), training=settings
    ), ranges


def _descend(graph: Graph, pool: Points, options: Options, iterations: int, random: Any, monitor: Monitor) -> Any:
    """Yield each set of weights that is the best so far."""
    everything = pool.columns()
    sound = np.isfinite(graph.worst(graph.weights(), everything))
    everything = [column[sound] for column in everything]
    active = np.arange(min(options.points, sound.sum()))
    columns = [column[active] for column in everything]
    if options.epochs:
        with monitor.stage("Adam", options.epochs) as record:
            backend.adam(graph.model, columns, options.epochs, 128, 3e-3, lambda logs: record(loss=logs["loss"]))

    x, damping, record_error = graph.weights(), 1e-3, np.inf
    joining = max(1, options.points * ROUND // max(iterations, 10 * ROUND))  # in all, as many as there were
    with monitor.stage("Levenberg-Marquardt", iterations) as record:
        for iteration in range(iterations + 1):
            if iteration % ROUND == 0 or iteration == iterations:
                errors = np.nan_to_num(graph.worst(x, everything), nan=1e3, posinf=1e3)
                if errors.max() < record_error:
                    record_error = errors.max()
                    yield x
                if record_error < GOAL or iteration == iterations:
                    return
                odds = (errors / errors.max()) ** 4
                active = np.r_[active, random.choice(len(errors), joining, p=odds / odds.sum())]
                columns = [column[active] for column in everything]
            residual, linearise = partial(graph.errors, columns=columns), partial(graph.linearise, columns=columns)
            x, damping, loss = levenberg.improve(x, damping, residual, linearise)
            record(loss=loss, worst=record_error)
