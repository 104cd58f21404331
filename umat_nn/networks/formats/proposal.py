"""What a structured network proposes for a step: all that a solver, or a training, knows of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...codegen.graphs.graph import ZERO, Node, apply, substitute, variables
from ...laws.derive.step import Step
from .inputs import is_compressed


@dataclass(frozen=True)
class Proposal:
    """An ansatz with its inputs chosen: the network takes the ``features``, which read the file's
    ``scales``.
    """

    step: Step
    scales: list[Node]
    features: list[Node]
    outputs: list[Node]
    values: dict[Node, Node]


@dataclass(eq=False)
class Ansatz:
    """The ``values`` of a step's unknowns in a network's ``outputs``, and by name the ``quantities``
    that it may take as inputs.
    """

    step: Step
    quantities: dict[str, Node]
    outputs: list[Node]
    values: dict[Node, Node]

    def proposal(self, inputs: Sequence[str]) -> Proposal:
        if strangers := [name for name in inputs if name not in self.quantities]:
            problem = f"the network takes the input {strangers[0]!r}, which this law does not have"
            raise ValueError(problem)
        scales = variables("scale", len(inputs))
        features = list(map(self.feature, inputs, scales))
        return Proposal(self.step, scales, features, self.outputs, self.values)

    def feature(self, name: str, scale: Node) -> Node:
        """An input as the network gets it."""
        value = self.quantities[name]
        return apply("asinh", value / scale) if is_compressed(name) else value

    def without_network(self, roots: Sequence[Node]) -> list[Node]:
        """Graphs in the unknowns, at the predictor alone."""
        return substitute(substitute(roots, self.values), dict.fromkeys(self.outputs, ZERO))
