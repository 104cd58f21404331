"""Adam, then Levenberg–Marquardt, on points that the worst of a larger pool keep joining."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..batches import Steps
from ..monitor import Monitor
from . import levenberg
from .model import Model
from .options import Options
from .residuals import Linear, Residuals

ROUND = 40  # iterations between two looks at the whole pool of points
HELD = 4  # iterations between two evaluations of the equations
UNSOUND = 1e3  # the error of an answer that is no number
WORK = 2e12  # floating-point operations that the default number of iterations may take
# By default. The most is for one error at each point, and shared where a point has several.
FEWEST_ITERATIONS, MOST_ITERATIONS = 200, 1200


class Descent:
    """One model's training on a ``pool`` of steps, with the network's ``features`` at each.

    Attributes:
        best, error: The weights with the smallest worst error on the pool so far, and that error.
    """

    def __init__(
        self,
        residuals: Residuals,
        pool: Steps,
        features: np.ndarray,
        hidden: Sequence[int],
        random: np.random.Generator,
    ) -> None:
        self.residuals, self.pool, self.features, self.random = residuals, pool, features, random
        low, high = features.min(axis=0), features.max(axis=0)
        centre, spread = (high + low) / 2, (high - low) / 2
        self.model = Model(centre, spread, hidden, residuals.outputs, "rational", random)
        *layers, (weights, biases) = self.model.get()
        self.model.set([*layers, (weights / 100, 0 * biases)])  # start from the predictor itself
        self.best, self.error = self.model.weights(), np.inf

    def iterations(self, options: Options) -> int:
        if options.iterations is not None:
            return options.iterations
        rank = self.residuals.rank
        rows = 1.5 * options.points * rank  # of the Jacobian, on average, as points join
        affordable = min(WORK / (rows * self.model.size**2), MOST_ITERATIONS / rank)
        return int(max(affordable, FEWEST_ITERATIONS))

    def run(self, options: Options, goal: float, monitor: Monitor) -> None:
        model, iterations = self.model, self.iterations(options)
        rows = np.arange(min(options.points, len(self.features)))
        if options.epochs:
            with monitor.stage("Adam", options.epochs) as record:
                model.adam(*self._linear(rows, self.best), options.epochs, record)

        x, damping = model.weights(), 1e-3
        # In all, as many as there were.
        joining = max(1, options.points * ROUND // max(iterations, 10 * ROUND))
        with monitor.stage("Levenberg-Marquardt", iterations) as record:
            for iteration in range(iterations):
                if iteration % ROUND == 0:
                    errors = self._judge(x)
                    if self.error < goal:
                        return
                    odds = (errors / errors.max()) ** 4
                    rows = np.r_[rows, self.random.choice(len(odds), joining, p=odds / odds.sum())]
                if iteration % HELD == 0:
                    held = self._linear(rows, x)
                residual, linearise = partial(model.errors, *held), partial(model.linearise, *held)
                x, damping, loss = levenberg.improve(x, damping, residual, linearise)
                record(loss=loss, worst=self.error)
            self._judge(x)

    def _linear(self, rows: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, Linear]:
        """The features at some points, and their errors near those of the weights ``x``."""
        self.model.load(x)
        features = self.features[rows]
        return features, self.residuals.linear(self.pool.take(rows), self.model(features))

    def _judge(self, x: np.ndarray) -> np.ndarray:
        """The error of each point of the pool. The weights are kept if they are the best so far."""
        self.model.load(x)
        errors = self.residuals.worst(self.pool, self.model(self.features))
        errors = np.nan_to_num(errors, nan=UNSOUND, posinf=UNSOUND)
        if errors.max() < self.error:
            self.best, self.error = x, errors.max()
        return errors
