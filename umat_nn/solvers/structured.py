"""The structured network: it corrects an estimate of the step, and what is known of the answer is built in."""

from collections.abc import Sequence

from ..codegen.calculus import derivative
from ..codegen.graph import ONE, ZERO, Node, apply, exp, sign, variables
from ..codegen.scheme import Assign, Forward, Scheme, Status
from ..laws.equations import Equations
from ..networks.network import Design
from . import results
from .corrections import checked, corrected
from .estimates import flow_size, heading, linearised
from .released import version_1_step
from .step import Step
from .turning import Turn, vector_components


def quantities(step: Step) -> dict[str, Node]:
    """All that a network of this law may take as an input, before scaling, by the name that its file records."""
    equations = step.equations
    side = step.signs[0] if step.signs else sign(equations.strain[0])
    found = {
        "step": linearised(step),
        "sign": side,
        **{f"group:{i}": node for i, node in enumerate(_groups(step)[2:])},
        **{f"parameter:{i}": node for i, node in enumerate(equations.parameters)},
        **{f"normal:{i}": node for i, node in enumerate(equations.normal(equations.old))},
    }
    for kind, nodes in (("state", equations.old), ("strain", equations.strain)):
        found.update({f"{kind}:{i}": node for i, node in enumerate(nodes)})
        found.update({f"mirrored {kind}:{i}": side * node for i, node in enumerate(nodes)})
    return found


def estimate(step: Step) -> Node:
    """The Δλ that the network corrects: the law's own estimate if it has groups, and else the linearised step."""
    return _groups(step)[0] if step.equations.definition.groups else linearised(step)


def compressed(name: str) -> bool:
    """Whether an input spans decades, and so enters as asinh(value / scale) instead of as it is."""
    return not name.startswith(("group", "normal", "sign"))


class Ansatz:
    """Δλ = estimate · exp(gate · N): never negative, and exact in the limit of small steps, where the gate closes.

    Where the flow turns, further outputs correct the increments that go with this Δλ.
    """

    def __init__(self, step: Step, inputs: Sequence[str]) -> None:
        known = quantities(step)
        if strangers := [name for name in inputs if name not in known]:
            raise ValueError(f"the network takes the input {strangers[0]!r}, which this law does not have")
        self.scales = variables("scale", len(inputs))
        self.features = [
            apply("asinh", known[name] / scale) if compressed(name) else known[name]
            for name, scale in zip(inputs, self.scales, strict=True)
        ]
        self.estimate, groups = estimate(step), _groups(step)
        gate = groups[1] if groups else self.estimate / (self.estimate + self.scales[0])  # the first input is "step"
        self.outputs = variables("output", len(step.unknowns))
        multiplier = self.estimate * exp(gate * self.outputs[-1])
        self._turn = turn = Turn(step, multiplier)
        increments = [
            w + multiplier / turn.stretch * gate * y * flow_size(step, j)
            if j in vector_components(step)
            else multiplier * (heading(step)[j] * exp(gate * y))
            for j, w, y in zip(step.turning, turn.values.values(), self.outputs, strict=False)
        ]
        self.unknowns = [*increments, multiplier]

    def rates(self, seeds: dict[Node, Node]) -> list[Node]:
        """The unknowns' derivatives, in forward mode."""
        return derivative(self.unknowns, self._turn.rates(seeds))


def structured(equations: Equations, design: Design, corrections: bool) -> Scheme:
    """The network's step and the check. Without corrections, the tangent is the derivative through the network."""
    step = version_1_step(equations)
    ansatz, strain = Ansatz(step, design.inputs), step.equations.strain
    if [shape[-1] for shape in design.shapes] != [len(step.unknowns)]:
        raise ValueError(f"a structured network of this law has {len(step.unknowns)} outputs, and this one does not")
    answer = Assign(dict(zip(step.unknowns, ansatz.unknowns, strict=True)))
    if corrections:
        values = Forward(design.shapes, design.activation, ansatz.features, [], ansatz.outputs, [])
        return corrected(step, [values, answer], ansatz.scales)

    # Where the strain acts through φ alone, one direction through the network serves all its components.
    bypass = [derivative([*ansatz.features, *ansatz.unknowns], {e: ONE, step.overstress: ZERO}) for e in strain]
    through_overstress = all(rate is ZERO for rates in bypass for rate in rates)
    carriers = [step.overstress] if through_overstress else strain

    output_rates = [variables(f"slope{d}_", len(ansatz.outputs)) for d in range(len(carriers))]
    input_rates = [derivative(ansatz.features, {carrier: ONE}) for carrier in carriers]
    forward = Forward(design.shapes, design.activation, ansatz.features, input_rates, ansatz.outputs, output_rates)
    rates = [
        ansatz.rates({carrier: ONE, **dict(zip(ansatz.outputs, row, strict=True))})
        for carrier, row in zip(carriers, output_rates, strict=True)
    ]
    if through_overstress:
        rates = [[rate * derivative(carriers, seeds)[0] for rate in rates[0]] for seeds in step.strain_seeds()]
    found = results.answer(step, rates, checked(step), Status.MISSED, step.flow.is_symmetric and through_overstress)
    return results.scheme(equations, [forward, answer], found, ansatz.scales)


def _groups(step: Step) -> list[Node]:
    law = step.equations.definition
    return step.equations.graphs(law.groups, step.equations.old, {law.overstress: step.overstress})
