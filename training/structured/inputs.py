"""A network's inputs on a single surface: the fewest that determine a step, and their scales."""

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from umat_nn.codegen.graphs.calculus import derivative
from umat_nn.codegen.graphs.graph import ONE, ZERO, Node, evaluate, select, variables
from umat_nn.laws.derive.energy import DT
from umat_nn.laws.derive.equations import Equations
from umat_nn.networks.formats.inputs import groups, is_compressed, parameters_and_conditions
from umat_nn.networks.formats.predictors import flow_size
from umat_nn.networks.formats.secant import secant, second_secant
from umat_nn.networks.formats.version2 import SingleAnsatz, ansatz_of, step_for
from umat_nn.solvers.results import system_of

from ..batches import Steps

# The scale of a state over the step's Δλ: a steep start is felt from far below one step.
FIRST_STEPS = 1e-3
# Inputs from the state, the strain and the like: more would hinder a small network.
MOST_PLAIN = 6
# A secant that misses Δλ by more than this share is followed by a second. Else that would do the
# network's work, at a higher cost.
ROUGH = 0.5


def choose_inputs(equations: Equations, steps: Steps) -> tuple[str, ...]:
    """A law's own groups; or else what the secant sees, and whatever else the step depends on."""
    if len(own := groups(step_for(equations))) > 2:
        return tuple(f"group:{i}" for i in range(len(own) - 2))
    sample, signed = steps.take(slice(600)), steps.old.min(axis=0) < 0
    has_second = _needs_second_secant(equations, steps.take(slice(4000)))
    ansatz = ansatz_of(equations, "second" if has_second else "probe")
    if has_second and _is_one_power(ansatz, sample):
        return tuple(ansatz.prediction.features)
    if ansatz.surface:
        seen = list(ansatz.prediction.features) if has_second else []
        kept = [name for name in ansatz.quantities if name.startswith("surface")]
    else:
        seen, kept = list(ansatz.prediction.features), ["step", *_varying_normals(equations)]
        has_sides = equations.mechanisms[0].sides or len(equations.strain) == 1
        if has_sides and not _symmetric(ansatz, sample, signed):
            kept.append("sign")
    plain = _needed(ansatz, kept, _optional(ansatz, steps, signed), sample)
    if len(plain) > MOST_PLAIN:
        return *seen, *(name for name in kept if not name.startswith("normal"))
    if _hardens_steeply(ansatz, sample):  # a step depends on how many like it the state amounts to
        plain += [x.replace("state", "steps so far") for x in plain if x.startswith("state")]
    return *seen, *kept, *plain


def _needs_second_secant(equations: Equations, steps: Steps) -> bool:
    step = step_for(equations)
    if not step.mechanisms[0].is_steep:
        return False
    move = secant(step).multiplier / second_secant(step).multiplier - 1
    return bool(np.any(np.abs(equations.compute([move], *steps)) > ROUGH))


def _is_one_power(ansatz: SingleAnsatz, steps: Steps) -> bool:
    """Whether Δλ is the only unknown, and φ is steep in the hardening or the rate, but not in both.

    Then a second secant sees all that matters, and further inputs only hinder.
    """
    has_both = DT in ansatz.step.equations.conditions and _hardens_steeply(ansatz, steps)
    return not ansatz.step.unknowns and not has_both


def _hardens_steeply(ansatz: SingleAnsatz, steps: Steps) -> bool:
    """Whether hardening starts infinitely steep, as ξⁿ does. A first linearised step is zero then."""
    if not ansatz.step.mechanisms[0].is_steep:
        return False
    linear = ansatz.step.equations.compute([ansatz.step.mechanisms[0].linearised()], *steps)
    return not np.all(np.abs(linear) > 0)


def _needed(
    ansatz: SingleAnsatz, kept: list[str], optional: list[list[str]], steps: Steps
) -> list[str]:
    """Variables are dropped in their order, while the rest still determines the predictor's errors."""
    step, equations = ansatz.step, ansatz.step.equations
    beyond = equations.compute([step.mechanisms[0].overstress / _resistance(ansatz)], *steps)[:, 0]
    clear = steps.take(np.argsort(-beyond)[: len(beyond) // 2 : 3])  # of round-off
    everything = names = [*kept, *chain(*optional)]
    roots = [*(ansatz.quantities[name] for name in names), *_errors(ansatz)]
    slopes = _gradients(equations, roots, clear)
    wanted = slopes[:, len(names) :]
    for candidate in optional:
        rest = [name for name in names if name not in candidate]
        if _spans(slopes[:, [everything.index(name) for name in rest]], wanted):
            names = rest
    return names[len(kept) :]


def varying(equations: Equations, steps: Steps) -> list[str]:
    """The names of the parameters and conditions that differ between these steps."""
    spreads = np.ptp(np.hstack([steps.parameters, steps.conditions]), axis=0)
    return list(compress(parameters_and_conditions(equations), spreads))


def choose_scales(ansatz: SingleAnsatz, inputs: Sequence[str], steps: Steps) -> np.ndarray:
    """Below its scale an input enters as it is, and above by its logarithm."""
    if not any(map(is_compressed, inputs)):
        return np.ones(len(inputs))
    step, sample = ansatz.step, steps.take(slice(4000))
    equations = step.equations
    # The Δλ of a step to twice the yield stress sets the scale of the step and of the state.
    typical = [_resistance(ansatz) / step.mechanisms[0].modulus(hardening=False)]
    unit = float(np.quantile(np.abs(equations.compute(typical, *sample)), 0.1))
    flows = [flow_size(step, j) for j in range(len(equations.old))]
    flow = np.median(np.abs(equations.compute(flows, *sample)), axis=0)

    def scale(name: str) -> float:
        if not is_compressed(name):
            return 1.0
        size = np.abs(equations.compute([ansatz.quantities[name]], *sample))
        if name == "step" or "state" in name:
            own = unit
            if name != "step":
                own = unit * flow[int(name.partition(":")[2])] or size.max() or 1
            if step.mechanisms[0].is_steep and size.any():  # it looks alike at every magnification
                own = min(own, np.quantile(size[size > 0], 0.01))
            return float(own)
        if name.startswith("steps so far"):
            return FIRST_STEPS
        spans_decades = name == "dt" or name.startswith("parameter")
        return float((size.min() if spans_decades else 0) or size.max() or 1)

    return np.array([scale(name) for name in inputs])


def _errors(ansatz: SingleAnsatz) -> list[Node]:
    """Of the predictor's unknowns, as shares of the step."""
    step, multiplier = ansatz.step, ansatz.step.mechanisms[0].multiplier
    sizes = {unknown: flow_size(step, j) for j, unknown in step.unknowns.items()}
    sizes[multiplier], errors = ONE, system_of(step).errors
    shares = [errors[u] / (multiplier * select(s > 0, s, 1)) for u, s in sizes.items()]
    return ansatz.without_network(shares)


def _resistance(ansatz: SingleAnsatz) -> Node:
    """The yield stress after the predictor's step."""
    (mechanism,) = ansatz.step.mechanisms
    return ansatz.without_network([mechanism.resistance(ansatz.step.state, mechanism.rate)])[0]


def _varying_normals(equations: Equations) -> list[str]:
    normal = equations.mechanisms[0].normal(equations.old)
    slopes = zip(*(derivative(normal, {e: ONE}) for e in equations.strain), strict=True)
    return [f"normal:{j}" for j, row in enumerate(slopes) if any(x is not ZERO for x in row)]


def _optional(ansatz: SingleAnsatz, steps: Steps, signed: np.ndarray) -> list[list[str]]:
    """The names of each variable that may be left out, the least wanted first."""
    equations = ansatz.step.equations
    mirror = "mirrored " if len(equations.mechanisms[0].sides) == 1 else ""

    def state(j: int) -> str:
        if f"folded state:{j}" in ansatz.quantities:
            return f"folded state:{j}"
        return f"{mirror}state:{j}" if signed[j] else f"state:{j}"

    parts = [range(part.start, part.stop) for part in equations.definition.slices.values()]
    parts.sort(key=lambda part: not signed[part].any())
    return [
        [f"{mirror}strain:{i}" for i in range(len(equations.strain))],
        *([state(j) for j in part] for part in parts),
        *([name] for name in varying(equations, steps)),
    ]


def _symmetric(ansatz: SingleAnsatz, steps: Steps, signed: np.ndarray) -> bool:
    """Whether tension and compression mirror each other."""
    equations, errors = ansatz.step.equations, _errors(ansatz)
    mirrored = steps._replace(strain=-steps.strain, old=np.where(signed, -steps.old, steps.old))
    here, there = (np.abs(equations.compute(errors, *each)) for each in (steps, mirrored))
    return bool(np.allclose(here, there, rtol=1e-6, atol=1e-9))


def _gradients(equations: Equations, roots: list[Node], steps: Steps) -> np.ndarray:
    """(points, roots, inputs), with each input measured by its spread over the points.

    All inputs share one derivative, whose seeds are unit vectors along a further axis.
    """
    inputs = [*equations.parameters, *equations.strain, *equations.old, *equations.conditions]
    table = np.hstack(steps)
    moving = np.flatnonzero(spreads := np.ptp(table, axis=0))
    seeds = variables("seed", len(moving))
    rates = derivative(roots, {inputs[i]: seed for i, seed in zip(moving, seeds, strict=True)})
    sizes = np.where([inputs[i] is DT for i in moving], table[:, moving], spreads[moving])
    given = {node: table[:, [i]] for i, node in enumerate(inputs)}
    given.update({seed: unit * sizes for seed, unit in zip(seeds, np.eye(len(seeds)), strict=True)})
    slopes = [np.broadcast_to(slope, sizes.shape) for slope in evaluate(rates, given)]
    return np.nan_to_num(np.stack(slopes, axis=1), posinf=0, neginf=0)


def _spans(offered: np.ndarray, wanted: np.ndarray) -> bool:
    """Whether, at nearly every point, the wanted gradients are combinations of the offered ones."""
    offered = offered / np.linalg.norm(offered, axis=-1, keepdims=True).clip(min=1e-300)
    left = wanted - wanted @ np.linalg.pinv(offered, rcond=1e-9) @ offered
    is_spanned = np.abs(left).max(axis=(1, 2)) <= 1e-7 * np.abs(wanted).max(axis=(1, 2)) + 1e-11
    return bool(is_spanned.mean() > 0.95)
