"""The paper's loss terms, for any law: each is a list of residuals, whose mean squares add up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from umat_nn.codegen.graphs import graph
from umat_nn.codegen.graphs.graph import Node, dot, maximum, minimum, substitute
from umat_nn.laws.derive.energy import symbolic_gradient
from umat_nn.laws.derive.equations import Equations
from umat_nn.laws.derive.radial import step_of
from umat_nn.networks.formats.predictors import linear_predictor

from ..batches import Steps
from .options import Options


def conjugates(equations: Equations) -> tuple[list[Node], list[int]]:
    """The stress and each force that differs from it, in the old state; and each force's place."""
    law = equations.definition
    distinct, places = symbolic_gradient(law.energy, law.strain), []
    for force in equations.force_expressions:
        same = [i for i, other in enumerate(distinct) if sp.expand(force - other) == 0]
        places.append(same[0] if same else len(distinct))
        if not same:
            distinct.append(force)
    return equations.graphs(distinct, equations.old), places


@dataclass(frozen=True)
class Units:
    """The sizes that count as one in the loss."""

    overstress: float
    change: np.ndarray  # of each state component
    multiplier: float
    conjugate: np.ndarray  # of each of the conjugates
    # Limits of the state at which the law is evaluated, since it may be undefined beyond them.
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def plain(cls, equations: Equations) -> "Units":
        ones, forces = np.ones(len(equations.old)), np.ones(len(conjugates(equations)[0]))
        return cls(1.0, ones, 1.0, forces, -np.inf * ones, np.inf * ones)

    @classmethod
    def typical(cls, equations: Equations, points: Steps, predicted: np.ndarray) -> "Units":
        """Those of a typical yielding step, from each point's ``predicted`` state."""
        step, change = step_of(equations), predicted - points.old
        rows = np.isfinite(change).all(axis=1) & change.any(axis=1)
        if not rows.any():
            name = equations.definition.name
            raise ValueError(f"{name} yields at none of the points: take more, or wider ranges")
        points, predicted = points.take(rows), predicted[rows]
        steps = equations.compute([step.mechanisms[0].overstress, linear_predictor(step)], *points)
        overstress, multiplier = np.abs(steps).mean(axis=0)
        sizes = np.abs(change[rows]).mean(axis=0)
        for part in equations.definition.slices.values():
            sizes[part] = sizes[part].max() or 1
        forces = equations.compute(conjugates(equations)[0], *points._replace(old=predicted))
        forces = np.abs(forces).mean(axis=0)
        forces = np.where(forces > 0, forces, 1)
        has_low, has_high = np.isfinite([each[:2] for each in equations.bounds]).T
        least, most = predicted.min(axis=0), predicted.max(axis=0)
        low = np.where(least >= 0, 0, np.where(has_low, least, -np.inf))
        high = np.where(has_high, most, np.inf)
        return cls(float(overstress), sizes, float(multiplier), forces, low, high)

    def limited(self, old: Sequence[Node], change: Sequence[Node]) -> list[Node]:
        """The new state, within its limits."""
        new = []
        for z, dz, low, high in zip(old, change, self.low, self.high, strict=True):
            above = maximum(z + dz, low) if np.isfinite(low) else z + dz
            new.append(minimum(above, high) if np.isfinite(high) else above)
        return new


def physics(
    equations: Equations, change: list[Node], forces: list[Node], units: Units, options: Options
) -> dict[str, list[Node]]:
    """The six terms for a ``change`` of the state, with the ``forces`` at the new state.

    Where the trial is elastic, neither the variables that the strain drives (ue) nor the hardening
    ones (ux) change. Where it yields, the flow rule (ev) and φ = 0 (yl) hold. Everywhere φ ≤ 0 (ke)
    and Δλ ≥ 0 (ky).
    """
    (mechanism,), law = equations.mechanisms, equations.definition
    rule = mechanism.rule

    def sigmoid(x: Node) -> Node:
        # Exp would overflow in single precision.
        return 0.5 + 0.5 * graph.apply("tanh", options.sharpness / 2 * x)

    def ramp(x: Node) -> Node:
        return x * sigmoid(x) if options.switch == "smooth" else maximum(x, 0)

    def switch(x: Node) -> Node:
        return graph.select(x > 0, 1, 0) if options.switch == "step" else ramp(x)

    def direction(x: Node) -> Node:
        if options.sign == "exact":
            return graph.sign(x)
        return sigmoid(x) if options.sign == "printed" else 2 * sigmoid(x) - 1

    new = units.limited(equations.old, change)
    at_new = dict(zip([*equations.state, *rule.forces], [*new, *forces], strict=True))
    given = dict(zip(law.forces, forces, strict=True))
    (excess,) = equations.graphs([mechanism.surface.yield_function / units.overstress], new, given)
    kinks = [each.args[0] for each in rule.of_forces(rule.potential, "abs")]
    signs = {graph.sign(x): direction(x / units.overstress) for x in kinks}
    flow = substitute(substitute(rule.flow, signs), at_new)

    # A component that flows at a constant rate, as ξ does, counts Δλ. Without one, Δλ is the change
    # along the flow.
    counters = [j for j, rate in enumerate(flow) if rate.op == "number" and rate.value]
    counter = max(counters, default=None)
    if counter is not None:
        multiplier = change[counter] / flow[counter]
    else:
        multiplier = dot(flow, change) / dot(flow, flow)
    trial = mechanism.overstress / units.overstress
    rests, yields = switch(-trial), switch(trial)
    moved = [dz / float(unit) for dz, unit in zip(change, units.change, strict=True)]
    due = [multiplier * rate / float(unit) for rate, unit in zip(flow, units.change, strict=True)]
    coupled = equations.coupled
    return {
        "ue": [dz * rests for dz, driven in zip(moved, coupled, strict=True) if driven],
        "ux": [dz * rests for dz, driven in zip(moved, coupled, strict=True) if not driven],
        "ev": [(moved[j] - due[j]) * yields for j in range(len(moved)) if j != counter],
        "yl": [excess * yields],
        "ke": [ramp(excess)],
        "ky": [ramp(-multiplier / units.multiplier)],
    }
