"""The answer of the paper's networks, as it is, and its check."""

from dataclasses import replace

from ..codegen.graphs.graph import TRUE, ZERO, every, norm, select, variables
from ..codegen.scheme import TOLERANCE, Assign, Forward, Scheme, Statement, Status
from ..laws.derive.equations import Equations
from ..networks.formats.paper import inputs_and_outputs
from ..networks.formats.predictors import flow_size
from ..networks.formats.version1 import step_for
from ..networks.network import Design
from . import results
from .network import corrected, is_right
from .predictors import from_state
from .settings import AUTO


def paper_step(equations: Equations, design: Design, corrections: bool | str) -> Scheme:
    """The networks' answer, any corrections, the tangent and the check."""
    step, old, (mechanism,) = step_for(equations), equations.old, equations.mechanisms
    inputs, outputs = inputs_and_outputs(equations, design)
    carriers = equations.seeds if design.tangent == "automatic" and not corrections else []
    input_rates = [[seeds.get(x, ZERO) for x in inputs] for seeds in carriers]
    output_rates = [variables(f"slope{d}_", len(outputs)) for d in range(len(carriers))]
    state, yields = outputs[: len(old)], mechanism.overstress > 0
    stress = outputs[len(old) :] or equations.stress(state)
    steps: list[Statement] = [
        Forward(design.shapes, design.activation, inputs, input_rates, outputs, output_rates),
        Assign(from_state(step, state)),
    ]
    if corrections:
        return corrected(step, steps, corrections == AUTO)

    moves = every(
        abs(z - exact) <= TOLERANCE * mechanism.multiplier * flow_size(step, j)
        for j, (z, exact) in enumerate(zip(state, step.state, strict=True))
    )
    rests = every(abs(z - before) <= 0 for z, before in zip(state, old, strict=True))
    mismatch = norm([a - b for a, b in zip(stress, equations.stress(state), strict=True)])
    is_good = (yields & moves & is_right(step)) | (~yields & rests)
    status = select(is_good & (mismatch <= TOLERANCE * norm(stress)), Status.DONE, Status.MISSED)

    rates = [dict(zip(outputs, row, strict=True)) for row in output_rates]
    answer = results.at_state(equations, state, status, Status.MISSED, stress, rates)
    if design.tangent == "analytical":
        flowing = results.answer(step, results.consistent_rates(step), ZERO, Status.MISSED).tangent
        resting = results.elastic(equations).tangent
        tangent = [select(yields, a, b) for a, b in zip(flowing, resting, strict=True)]
        answer = replace(answer, tangent=tangent)
    # Such a network drifts out of the state's bounds by itself: that is a miss, not a mistake of
    # the caller's.
    scheme = results.scheme(equations, steps, answer)
    return replace(scheme, valid=equations.sound_input(), active=TRUE)
