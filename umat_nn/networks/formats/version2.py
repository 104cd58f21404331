"""Structured networks of format version 2: a network corrects a predictor of the step, and what is
known of the answer is built in.
"""

from collections.abc import Sequence
from functools import cache

from ...codegen.graphs.calculus import degree
from ...codegen.graphs.graph import Node, maximum, names, sqrt, variables
from ...laws.derive.closed import LEAD, with_lead
from ...laws.derive.equations import Equations
from ...laws.derive.radial import step_of
from ...laws.derive.step import Step
from .inputs import groups, numbered, plain_quantities
from .nonradial import corrected_return
from .predictors import SMALLEST
from .proposal import Ansatz, Proposal
from .secant import Prediction, secant, second_secant
from .surface import Surface, has_surface


def proposal(equations: Equations, inputs: Sequence[str]) -> Proposal:
    return ansatz_for(equations, inputs).proposal(inputs)


@cache
def step_for(equations: Equations) -> Step:
    """The network gives every component but those whose flow is linear in themselves and in the flow
    of an earlier one that it gives.
    """
    (flow,), state = step_of(equations).directions.values(), equations.state
    solved: list[int] = []
    for j, own in enumerate(state):
        forms = [flow[j], *(with_lead(flow[j], flow[leader]) for leader in solved)]
        alone = [rate for rate in forms if rate.variables & names(state) <= {own.value}]
        if all(degree(rate, names([own, LEAD])) > 1 for rate in alone):
            solved.append(j)
    return step_of(equations, tuple(solved))


def growth(x: Node) -> Node:
    """exp(asinh x): a positive factor that costs less than exp x."""
    return x + sqrt(1 + x * x)


def _laws_own(step: Step) -> Prediction:
    multiplier, gate, *_ = groups(step)
    return Prediction(multiplier, gate, {})


# Each is named as the inputs that go with it.
PREDICTORS = {"group": _laws_own, "probe": secant, "second": second_secant}


class SingleAnsatz(Ansatz):
    """For a single surface. Δλ = predictor · growth(gate · N): never negative, and exact wherever the
    predictor is, as the gate closes there.

    In a non-radial return, further outputs give the increments that go with this Δλ.

    Args:
        source: Which of the ``PREDICTORS`` it corrects.

    Attributes:
        multiplier: The network's own Δλ. On a ``surface``, that among the ``values`` of the unknowns
            follows from the plastic work.
    """

    def __init__(self, step: Step, source: str) -> None:
        (mechanism,), old = step.mechanisms, step.equations.old
        self.step = step
        self.prediction = predicted, gate, seen = PREDICTORS[source](step)
        self.surface = surface = Surface(step) if has_surface(step) else None
        self.quantities = {**plain_quantities(step), **seen}
        if mechanism.is_steep:  # its linearised step may be zero
            self.quantities["step"] = mechanism.linearised(hardening=False)
            size = maximum(predicted, SMALLEST)
            self.quantities.update(numbered("steps so far", [z / size for z in old]))
        if surface:
            self.quantities.update(surface.features(predicted))
            gate = gate + self.quantities["surface:0"] * (1 - self.quantities["surface:0"] / 2)
        elif step.unknowns:
            # From 0 for a small step to 1 for one that goes far beyond yield.
            fall = predicted / mechanism.linearised(hardening=False) * mechanism.overstress
            gate = gate + fall / (fall + mechanism.resistance(old))

        self.outputs = variables("output", 1 + (surface.free if surface else len(step.unknowns)))
        *others, last = self.outputs
        multiplier = predicted * growth(gate * last)
        self.multiplier = maximum(multiplier, SMALLEST) if mechanism.is_steep else multiplier
        if surface:
            self.values = surface.unknowns(self.multiplier, others)
        else:
            corrections = [gate * y for y in others]
            self.values = corrected_return(step, self.multiplier, corrections, growth)


@cache
def ansatz_of(equations: Equations, source: str) -> SingleAnsatz:
    return SingleAnsatz(step_for(equations), source)


def ansatz_for(equations: Equations, inputs: Sequence[str]) -> SingleAnsatz:
    """A network corrects the predictor whose inputs it takes; by default the secant."""
    kinds = {name.partition(":")[0] for name in inputs}
    if "group" in kinds and equations.definition.groups:
        return ansatz_of(equations, "group")
    return ansatz_of(equations, "second" if "second" in kinds else "probe")
