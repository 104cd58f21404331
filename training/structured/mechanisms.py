"""Walks, inputs and loss terms for a law with several mechanisms, rates or free variables."""

import numpy as np

from umat_nn.codegen.graphs.calculus import degree, derivative
from umat_nn.codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    finite,
    lift,
    maximum,
    minimum,
    names,
    select,
    substitute,
    total,
)
from umat_nn.laws.derive.equations import Equations
from umat_nn.laws.derive.radial import step_of
from umat_nn.laws.derive.reduction import OUTPUT
from umat_nn.networks.formats.inputs import is_compressed
from umat_nn.networks.formats.mechanisms import StaggeredAnsatz, ansatz_of, first_multiplier
from umat_nn.networks.formats.proposal import Ansatz
from umat_nn.solvers import active_set
from umat_nn.solvers.results import system_of

from ..batches import Steps
from .inputs import varying
from .residuals import Term

# So that small steps pass the check, a relative error counts this much even where it is no share of
# the stress.
FLOOR, MOST_WEIGHT = 0.02, 10.0
CLEAR = 1e-9  # the least depth of a step that teaches more than round-off
ROUGH = 0.1  # the error of a predictor that a walk may still follow
MOST_STATES = 8  # more inputs from the state would hinder a small network


def is_linear(equations: Equations) -> bool:
    """Whether one Newton step is exact."""
    step = step_of(equations)
    is_affine = all(degree(rule, names(step.flow_rules)) <= 1 for rule in step.flow_rules.values())
    return bool(equations.definition.exact_step) or (is_affine and not step.mechanisms)


def advance(equations: Equations) -> list[Node]:
    """As ``Walks.advance``. Where the predictor is far off, the old state stays."""
    if reduction := equations.reduction:
        changes = zip(equations.old, reduction.increments, strict=True)
        new = substitute([z + change for z, change in changes], {OUTPUT: ZERO})
        return [TRUE, finite(new), TRUE, *new]
    ansatz = ansatz_of(equations)
    errors = [error for error, _, _ in terms(ansatz)]
    error, *new = ansatz.without_network([total(map(abs, errors)), *ansatz.step.state])
    is_sound = finite([error, *new]) & equations.within_bounds(new)
    is_near = (error < ROUGH) & ansatz.without_network([active_set.is_complete(ansatz.step)])[0]
    new = [select(is_near, z, old) for z, old in zip(new, equations.old, strict=True)]
    return [ansatz.depth > 0, is_sound, ansatz.depth > CLEAR, *new]


def choose_inputs(ansatz: Ansatz, steps: Steps) -> tuple[str, ...]:
    """What the predictor sees, a small state, and whatever else varies."""
    equations = ansatz.step.equations
    inputs = [name for name in ansatz.quantities if not is_compressed(name)]
    if len(equations.old) <= MOST_STATES:
        inputs += [f"state:{j}" for j in range(len(equations.old))]
    return *inputs, *varying(equations, steps)


def choose_scales(ansatz: Ansatz, inputs: tuple[str, ...], steps: Steps) -> np.ndarray:
    """The size that a tenth of each input's values stay below. Above it, an input enters by its logarithm."""
    roots = [ansatz.quantities[name] for name in inputs if is_compressed(name)]
    sizes = iter(np.abs(ansatz.step.equations.compute(roots, *steps.take(slice(4000)))).T)
    columns = (next(sizes) if is_compressed(name) else np.ones(1) for name in inputs)
    return np.array([np.quantile(size[size > 0], 0.1) if size.any() else 1.0 for size in columns])


def terms(ansatz: StaggeredAnsatz) -> list[Term]:
    """An idle multiplier is right anywhere below zero, unless its mechanism is violated."""
    step, errors = ansatz.step, dict(system_of(ansatz.step).errors)
    for mechanism, is_violated in active_set.violations(step).items():
        u, raw = mechanism.multiplier, ansatz.raw[mechanism.multiplier]
        could_flow = ansatz.sizes[u] > 1e-290
        missing = select(is_violated & could_flow, raw - first_multiplier(mechanism, step.state), 0)
        errors[u] = select(u > 0, errors[u], maximum(missing, -ansatz.sizes[u]))
    stress, found = step.equations.stress(step.state), []
    for u, error in errors.items():
        size = ansatz.sizes[u]
        relief = total(map(abs, derivative(stress, {u: size}))) / (total(map(abs, stress)) + 1e-300)
        found.append((error / size, ansatz.raw[u] / size, FLOOR + minimum(relief, MOST_WEIGHT)))
    return found


def terms_of_reduction(ansatz: Ansatz) -> list[Term]:
    """For the stress, and for the sum of the multipliers."""
    step, errors = ansatz.step, system_of(ansatz.step).errors
    flowed = total(each.multiplier for each in step.mechanisms)
    weights = {**dict.fromkeys(step.equations.stress(step.state), ONE), flowed: lift(FLOOR)}
    return [
        (derivative([x], errors)[0] / x, substitute([x], ansatz.values)[0] / x, weight)
        for x, weight in weights.items()
    ]
