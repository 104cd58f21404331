"""Networks of format version 3 for a law that brings its own ``Reduction``."""

from ...codegen.graphs.graph import Node
from ...laws.derive.equations import Equations
from ...laws.derive.radial import step_of
from ...laws.derive.reduction import OUTPUT
from .inputs import numbered
from .proposal import Ansatz


def ansatz_of(equations: Equations) -> Ansatz:
    step, reduction = step_of(equations), equations.reduction
    if reduction is None:
        raise ValueError("the network corrects a predictor that this law does not have")
    multipliers = [mechanism.multiplier for mechanism in step.mechanisms]
    values = {u: reduction.increments[j] for j, u in step.unknowns.items()}
    values.update(zip(multipliers, reduction.multipliers, strict=True))
    return Ansatz(step, numbered("group", reduction.features), [OUTPUT], values)


def predictor(equations: Equations) -> dict[Node, Node]:
    """The unknowns without a network."""
    ansatz = ansatz_of(equations)
    return dict(zip(ansatz.values, ansatz.without_network(list(ansatz.values)), strict=True))
