"""What a structured network may take as an input, by the names that its file records."""

from collections.abc import Sequence

from ...codegen.graphs.graph import Node, sign
from ...laws.derive.equations import Equations
from ...laws.derive.step import Step

DIMENSIONLESS = (
    "group",
    "normal",
    "sign",
    "probe",
    "second",
    "surface",
    "newton",
    "share",
    "depth",
)


def groups(step: Step) -> list[Node]:
    """The law's own predictor, gate and features, if it has any."""
    (mechanism,), law = step.mechanisms, step.equations.definition
    given = {law.overstress: mechanism.overstress}
    return step.equations.graphs(law.groups, step.equations.old, given)


def plain_quantities(step: Step) -> dict[str, Node]:
    """Those that every law has, before scaling."""
    (mechanism,), equations = step.mechanisms, step.equations
    side = mechanism.sides[0] if mechanism.sides else sign(equations.strain[0])
    found = {
        "step": mechanism.linearised(),
        "sign": side,
        **numbered("group", groups(step)[2:]),
        **numbered("normal", mechanism.normal(equations.old)),
        **parameters_and_conditions(equations),
    }
    for kind, nodes in (("state", equations.old), ("strain", equations.strain)):
        found.update(numbered(kind, nodes))
        found.update(numbered(f"mirrored {kind}", [side * node for node in nodes]))
    return found


def parameters_and_conditions(equations: Equations) -> dict[str, Node]:
    conditions = {condition.value: condition for condition in equations.conditions}
    return numbered("parameter", equations.parameters) | conditions


def numbered(kind: str, nodes: Sequence[Node]) -> dict[str, Node]:
    return {f"{kind}:{i}": node for i, node in enumerate(nodes)}


def is_compressed(name: str) -> bool:
    """Whether an input spans decades, and so enters as asinh(value / scale) instead of as it is."""
    return not name.startswith(DIMENSIONLESS)
