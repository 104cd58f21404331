"""A training by the structured recipe, from the law to the network."""

from dataclasses import asdict
from typing import Any

import numpy as np

from umat_nn import Law, Network
from umat_nn.codegen.graphs.graph import lift
from umat_nn.codegen.graphs.symbols import Interpolated, pieces
from umat_nn.laws.derive.energy import RATE
from umat_nn.laws.derive.equations import Equations, equations_of, values_of
from umat_nn.laws.derive.scales import initial_state
from umat_nn.networks.formats import reduced
from umat_nn.networks.formats.proposal import Ansatz
from umat_nn.networks.formats.version2 import ansatz_for

from .. import backend
from ..batches import Compiled, Steps
from ..checks import choice
from ..monitor import Monitor
from ..ranges import Ranges
from . import convex, mechanisms
from .descent import Descent
from .inputs import choose_inputs, choose_scales
from .model import Trained
from .options import Options
from .residuals import Residuals, Term, terms_of_surface
from .walks import MARGIN, Walks

SETS = 1000  # of parameters, where they vary
WALKS = 10  # for each collocation point
GOAL = 3e-7  # the default
# Training aims at this share of the goal, since new points are a little worse than its own.
SAFETY = 0.7
# Of the two hidden layers, in the order in which a goal tries them.
WIDTHS = (3, 4, 6, 8, 12, 16, 20)


def fit(
    law: Law, given: dict[str, Any], options: Options, random: Any, monitor: Monitor
) -> tuple[Network, Ranges]:
    equations, ranges = equations_of(law), Ranges.read(law, given)
    is_convex = convex.suits(equations, options.inputs)
    learn = convex.learn if is_convex else _learn
    model, x, iterations, inputs, scales = learn(ranges, options, random, monitor)
    layers = model.plain_layers(x)
    hidden = [len(biases) for _, biases in layers[:-1]]
    chosen = {"hidden": hidden, "iterations": iterations, "inputs": list(inputs)}
    version = 2 if equations.definition.is_simple and not is_convex else 3
    network = Network(
        law=equations.definition.name,
        fingerprint=equations.definition.fingerprint,
        recipe="structured",
        activation=model.activation,
        inputs=inputs,
        layers=(layers,),
        scales=scales,
        tangent=options.tangent if version == 2 else "analytical",
        ranges=ranges.record(),
        training={**asdict(options), **chosen},
        format_version=version,
    )
    return network, ranges


def _learn(ranges: Ranges, options: Options, random: Any, monitor: Monitor) -> Trained:
    """Train ever wider networks until one meets the goal, and take that with the least worst error."""
    equations = equations_of(ranges.law)
    _refuse_kinks(equations)
    if equations.definition.is_simple:
        _refuse_infinite_flow(ranges)
    elif options.inputs:
        raise ValueError("inputs can be chosen only for a law with one surface and nothing else")
    steps = Walks(ranges).steps(ranges.sets(random, SETS), random, WALKS * options.points, MARGIN)
    if equations.reduction:  # most of its steps are exact, and teach nothing
        gates = Compiled(ranges, [equations.reduction.gate])(steps)[:, 0]
        steps = steps.take(np.abs(gates) > mechanisms.CLEAR)
    ansatz, inputs, scales, terms = _setup(equations, options, steps)
    residuals = Residuals(ranges, ansatz, terms, steps.take(slice(1000)))
    features = Compiled(ranges, list(map(ansatz.feature, inputs, map(lift, scales))))(steps)
    if equations.definition.is_simple:
        rows = np.isfinite(residuals.worst(steps) + features.sum(axis=1))
    else:  # a point that no network could mend would spoil the rest
        rows = residuals.is_within_reach(steps)

    goal, descents = SAFETY * (options.goal or GOAL), []
    with monitor.interruptible():
        for hidden in _candidates(options, ansatz, len(inputs)):
            with backend.session():
                descent = Descent(residuals, steps.take(rows), features[rows], hidden, random)
                descents.append(descent)
                descent.run(options, goal, monitor)
            if descent.error < goal:
                break
    if not descents:  # interrupted before there was any network
        raise KeyboardInterrupt
    best = min(descents, key=lambda descent: descent.error)
    return Trained(best.model, best.best, best.iterations(options), inputs, scales)


def _setup(
    equations: Equations, options: Options, steps: Steps
) -> tuple[Ansatz, tuple[str, ...], np.ndarray, list[Term]]:
    """The law's kind of ansatz, the names and the scales of its inputs, and the terms of its loss."""
    if equations.definition.is_simple:
        inputs = options.inputs or choose_inputs(equations, steps)
        single = ansatz_for(equations, list(map(str, inputs)))
        inputs = tuple(choice("input", name, single.quantities) for name in inputs)
        return single, inputs, choose_scales(single, inputs, steps), terms_of_surface(single)
    if equations.reduction:
        own = reduced.ansatz_of(equations)
        inputs = tuple(own.quantities)
        return own, inputs, np.ones(len(inputs)), mechanisms.terms_of_reduction(own)
    ansatz = mechanisms.ansatz_of(equations)
    inputs = mechanisms.choose_inputs(ansatz, steps)
    return ansatz, inputs, mechanisms.choose_scales(ansatz, inputs, steps), mechanisms.terms(ansatz)


def _candidates(options: Options, ansatz: Ansatz, inputs: int) -> list[tuple[int, ...]]:
    """The hidden layers to try."""
    if options.hidden:
        return [options.hidden]
    if options.goal:
        return [(width, width) for width in WIDTHS]
    has_vectors = len(ansatz.step.equations.strain) > 1
    if has_vectors and len(ansatz.outputs) > 2:
        return [(20, 20)]
    return [(16, 16) if inputs > 7 else (12, 12)]


def _refuse_kinks(equations: Equations) -> None:
    law = equations.definition
    everything = pieces(law.energy, *(each.yield_function for each in law.surfaces))
    tables = [each for each in everything if isinstance(each, Interpolated)]
    if any(pieces(table) & {*law.state, *law.strain, *law.forces} for table in tables):
        raise ValueError(
            "a network has nothing to gain here: the law's table has kinks, which a smooth network cannot follow, and "
            'between them return mapping is exact in one step. Use solver = "return_mapping", or fit a smooth '
            "hardening to the table, such as Voce"
        )


def _refuse_infinite_flow(ranges: Ranges) -> None:
    """A network corrects the flow of the trial state, in which the rate is still zero."""
    equations, values = equations_of(ranges.law), values_of(ranges.law)
    (mechanism,), rest = equations.mechanisms, initial_state(equations, values)
    strain = 2 * ranges.reach(values)[0] * np.ones(len(equations.strain))
    flow = equations.compute(mechanism.trial_flow, values, strain, rest)
    for j, name in enumerate(equations.definition.state_names):
        if RATE.value in mechanism.rule.flow[j].variables and not np.isfinite(flow[j]):
            raise ValueError(
                f"the evolution of {name} is not finite at the rate 0, where a network's step starts. Keep the rate "
                'off zero there, as with sympy.Max(rate, 1e-12), or use solver = "return_mapping"'
            )
