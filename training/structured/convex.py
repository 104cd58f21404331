"""Training a network for a convex surface, by lowering the step's incremental potential.

The potential and its gradient by the network's outputs run as compiled code, and SciANN carries that
gradient back to the weights. No solution enters.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from umat_nn.codegen.graphs.calculus import derivative
from umat_nn.codegen.graphs.graph import ONE, Node, dot, names, sqrt, substitute
from umat_nn.laws.derive.convex import convex_step, is_convex
from umat_nn.laws.derive.equations import Equations, equations_of
from umat_nn.networks.formats.convex import MARK, ansatz_of, radial_return
from umat_nn.networks.formats.surface import has_surface
from umat_nn.networks.formats.version2 import step_for
from umat_nn.solvers.projection import Projection

from .. import backend
from ..batches import Compiled, Steps
from ..checks import choice
from ..monitor import Monitor
from ..ranges import Ranges
from .model import Model, Trained
from .options import Options
from .soap import Soap
from .walks import MARGIN, Walks, yields_soundly

BATCH, ROUND = 256, 25  # points in a batch, and batches in an iteration
ITERATIONS = 500  # by default
RATE, WARM_UP = 2e-2, 200  # the learning rate rises over so many batches, and then falls to zero
FRESH = 250  # iterations, after which new walks follow the network's own answers
WALKS, SETS = 5, 200  # for each of the option's points, and sets of parameters where they vary
# The loss is the root of the potential's excess, as a share of the step's dissipation. Below this it
# turns into the square.
FLOOR = 1e-4
OF_MULTIPLIER = 0.01  # the weight of Δλ, which only starts the scalar equation
SCALAR_STEPS = 3


def suits(equations: Equations, inputs: Sequence[str] | None) -> bool:
    """On a symmetric surface, the ansatz of format 2 has the smaller worst error."""
    if not is_convex(equations):
        return False
    return MARK in inputs if inputs else not has_surface(step_for(equations))


def learn(ranges: Ranges, options: Options, random: Any, monitor: Monitor) -> Trained:
    inputs = _inputs(ranges, options.inputs)
    hidden = options.hidden or ((24,) * 4 if len(ranges.law.components) > 3 else (16,) * 3)
    iterations = ITERATIONS if options.iterations is None else options.iterations
    done = np.arange(iterations * ROUND).reshape(iterations, ROUND)
    rates = RATE * np.minimum((done + 1) / WARM_UP, 1 - done / max(done.size, 1))
    with backend.session("float32"):
        learner = Learner(ConvexWalks(ranges, inputs), hidden, WALKS * options.points, random)
        with monitor.interruptible(), monitor.stage("SOAP", iterations) as record:
            for iteration, own in enumerate(rates):
                if iteration % FRESH == FRESH // 10:
                    learner.walk()
                record(loss=np.median([learner.learn(rate) for rate in own]))
    return Trained(learner.model, learner.x, iterations, inputs, np.ones(len(inputs)))


def _inputs(ranges: Ranges, given: Sequence[str] | None) -> tuple[str, ...]:
    """The trial, and the law's groups or else all that varies of the surface and the elasticity."""
    equations = equations_of(ranges.law)
    step, known = convex_step(equations), ansatz_of(equations).quantities
    if given:
        return tuple(choice("input", name, known) for name in given)
    shaping = names([step.size, step.give])
    offered = [f"parameter:{i}" for i in ranges.varying()] + list(ranges.conditions)
    shape = [name for name in known if name.startswith("group")]
    shape = shape or [name for name in offered if known[name].value in shaping]
    return *(name for name in known if name.startswith(("convex", "trial"))), *shape


class ConvexWalks(Walks):
    """The state follows the answers of a ``model``, or the radial return before there is one."""

    def __init__(self, ranges: Ranges, inputs: Sequence[str]) -> None:
        super().__init__(ranges)
        self.model: Model | None = None
        self.ansatz, self.step = ansatz_of(self.equations), convex_step(self.equations)
        self.features = Compiled(ranges, [self.ansatz.quantities[name] for name in inputs])
        self._projection, self._values = Projection(self.step), dict(self.ansatz.values)
        for _ in range(SCALAR_STEPS):
            (nearer,) = substitute([self._projection.nearer_multiplier()], self._values)
            self._values[self._projection.unknown] = nearer
        step = self.step
        flags = *yields_soundly(self.equations, step.multiplier, step.state), step.final_radius > 0
        found = substitute([*flags, *step.state], self._values)
        self._answer = Compiled(ranges, found, self.ansatz.outputs)

    def advance(self, steps: Steps) -> np.ndarray:
        if self.model is None:
            return self._answer(steps, np.zeros((len(steps.old), len(self.ansatz.outputs))))
        return self._answer(steps, self.model(self.features(steps)))

    def loss(self) -> list[Node]:
        """A point's loss, then its gradient by the outputs.

        The potential's least value is not known, but Newton's decrement estimates the excess over it.
        """
        step, projection, proposed = self.step, self._projection, self.ansatz.values
        length, hardening = step.final_radius / step.size, radial_return(step).hardening
        dissipation = step.final_radius * (step.multiplier + hardening * step.work)
        slopes = [length * residual / dissipation for residual in step.flow_rules.values()]
        errors = [projection.system.errors[v] for v in step.direction]
        loss = sqrt(abs(dot(slopes, errors)) + FLOOR**2)
        own, moved = proposed[projection.unknown], [proposed[v] for v in step.direction]
        turns = self.ansatz.outputs[:-1]
        gradient = [dot(slopes, derivative(moved, {y: ONE})) / loss for y in turns]
        miss = (own - step.multiplier) / (own + step.multiplier + 0.01 * step.work)
        return substitute([loss, *gradient, OF_MULTIPLIER * miss], self._values)


class Learner:
    """A model with its weights ``x``, their optimisers, and the steps of ``count`` walks."""

    def __init__(
        self, walks: ConvexWalks, hidden: Sequence[int], count: int, random: np.random.Generator
    ) -> None:
        self.walks, self.count, self.random = walks, count, random
        self.loss = Compiled(walks.ranges, walks.loss(), walks.ansatz.outputs)
        self.walk()
        centre, spread = self.features.mean(axis=0), self.features.std(axis=0)
        outputs = len(walks.ansatz.outputs)
        self.model = walks.model = Model(centre, spread, hidden, outputs, "squareplus", random)
        self.x = self.model.weights().astype(float)
        self.tables = self.model.tables(self.x)
        self.tables[-1][:] = 0  # start from the radial return
        self.optimisers = [Soap(*table.shape) for table in self.tables]

    def walk(self) -> None:
        sets = self.walks.ranges.sets(self.random, SETS)
        self.steps = self.walks.steps(sets, self.random, self.count, MARGIN)
        self.features = self.walks.features(self.steps)

    def learn(self, rate: float) -> float:
        """From one batch, whose mean loss is returned."""
        rows = self.random.integers(len(self.features), size=BATCH)
        self.model.load(self.x)
        found = self.loss(self.steps.take(rows), self.model(self.features[rows]))
        found[~np.isfinite(found).all(axis=1)] = 0
        gradients = self.model.tables(self.model.gradient(self.features[rows], found[:, 1:]))
        for table, optimiser, gradient in zip(self.tables, self.optimisers, gradients, strict=True):
            table -= rate * optimiser.step(gradient)
        return found[:, 0].mean()
