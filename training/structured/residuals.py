"""The loss: the equations' residuals over their slopes, at the network's own answer.

That Newton step is held fixed as the answer's error. Near the answer the error then changes only as
the unknowns do, linearly in the network's outputs. So no solution enters, and nothing is
differentiated through the equations.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from umat_nn.codegen.graphs.calculus import derivative
from umat_nn.codegen.graphs.graph import ONE, Node, select, substitute
from umat_nn.laws.derive.energy import DT
from umat_nn.networks.formats.predictors import flow_size
from umat_nn.networks.formats.proposal import Ansatz
from umat_nn.networks.formats.version2 import SingleAnsatz
from umat_nn.solvers.results import system_of

from ..batches import Compiled, Steps
from ..ranges import Ranges

# Errors count as shares of the stress. Besides, so that small steps pass the check, a relative
# error counts this much:
OF_MULTIPLIER = 0.03  # the next step makes it good
OF_LASTING = 0.4  # errors of creep, and of a direction, add up from step to step
OF_WORK = 0.03  # on a surface, the network's own Δλ only sets the radius
# A longer Newton step says little more than its direction: on a flat side it goes much too far.
TRUSTED = 0.05
REACH, NEGLIGIBLE = 5.0, 1e-6  # the size of an output, and an error that does not count

# Of one unknown: its estimated error and the network's value for it, both over its size; and its weight.
Term = tuple[Node, Node, Node]


class Linear(NamedTuple):
    """The errors as ``slopes @ outputs + offsets``."""

    slopes: np.ndarray  # (points, errors, outputs)
    offsets: np.ndarray  # (points, errors)

    def errors(self, outputs: np.ndarray) -> np.ndarray:
        """The first error of every point, then the second, and so on."""
        return (np.einsum("peo,po->ep", self.slopes, outputs) + self.offsets.T).ravel()


class Residuals:
    """The errors of a network's ``outputs`` at any steps. A point has ``rank`` independent ones."""

    def __init__(
        self, ranges: Ranges, ansatz: Ansatz, terms: Sequence[Term], sample: Steps
    ) -> None:
        errors, judged, weights = zip(*terms, strict=True)
        slopes = [derivative([value], {y: ONE})[0] for value in judged for y in ansatz.outputs]
        roots = substitute([*errors, *weights, *slopes], ansatz.values)
        self.outputs, self._count = len(ansatz.outputs), len(terms)
        self._compiled = Compiled(ranges, roots, ansatz.outputs)

        _, matrices = self._errors(sample)
        singular = np.linalg.svd(np.nan_to_num(matrices), compute_uv=False)
        typical = np.quantile(singular, 0.9, axis=0)
        self.rank = max(1, int(np.sum(typical > 1e-9 * typical[0])))

    def worst(self, steps: Steps, outputs: np.ndarray | None = None) -> np.ndarray:
        """The largest error of each point; not a number where the answer is none."""
        errors, slopes = self._errors(steps, outputs)
        return np.abs(errors).max(axis=1) + 0 * slopes.sum(axis=(1, 2))

    def is_within_reach(self, steps: Steps) -> np.ndarray:
        """Whether outputs of a moderate size could remove each point's errors."""
        errors, slopes = self._errors(steps)
        reach = np.minimum(REACH * np.abs(slopes).sum(axis=2), TRUSTED)
        return (np.abs(errors) <= reach + NEGLIGIBLE).all(axis=1)

    def linear(self, steps: Steps, outputs: np.ndarray) -> Linear:
        """Each point's errors are turned, so that ``rank`` are all that the outputs can change."""
        errors, slopes = (
            np.nan_to_num(x, posinf=0, neginf=0) for x in self._errors(steps, outputs)
        )
        errors *= TRUSTED / np.maximum(np.abs(errors).max(axis=1, keepdims=True), TRUSTED)
        if self.rank < self._count:
            _, vectors = np.linalg.eigh(slopes @ slopes.swapaxes(1, 2))
            basis = vectors[..., -self.rank :].swapaxes(1, 2)
            errors, slopes = (basis @ errors[..., None])[..., 0], basis @ slopes
        return Linear(slopes, errors - (slopes @ outputs[..., None])[..., 0])

    def _errors(self, steps: Steps, outputs: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """With their slopes by the outputs; by default those of the predictor alone."""
        if outputs is None:
            outputs = np.zeros((len(steps.strain), self.outputs))
        found, count = self._compiled(steps, outputs), self._count
        relative, weights, slopes = np.hsplit(found, [count, 2 * count])
        with np.errstate(all="ignore"):
            return weights * relative, weights[..., None] * slopes.reshape(-1, count, self.outputs)


def terms_of_surface(ansatz: SingleAnsatz) -> list[Term]:
    """A step far beyond yield magnifies the relative errors in the stress that remains."""
    step, (mechanism,) = ansatz.step, ansatz.step.mechanisms
    multiplier, errors = mechanism.multiplier, system_of(step).errors
    resistance = mechanism.resistance(step.state, mechanism.rate)
    beyond = mechanism.overstress / resistance
    found = []
    for j, unknown in step.unknowns.items():
        size = multiplier * select(flow_size(step, j) > 0, flow_size(step, j), 1)
        found.append((errors[unknown] / size, ansatz.values[unknown] / size, OF_LASTING + beyond))

    returned = abs(mechanism.modulus(hardening=False)) * multiplier / resistance
    floor = OF_LASTING if DT in step.equations.conditions else OF_MULTIPLIER
    weight = ONE * OF_WORK if ansatz.surface else returned + floor * (1 + beyond)
    error = errors[multiplier] + (ansatz.multiplier - multiplier)
    return [*found, (error / multiplier, ansatz.multiplier / multiplier, weight)]
