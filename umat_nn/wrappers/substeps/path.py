"""The straight path of a step, and the law's elastic response along it."""

from collections.abc import Sequence
from functools import cache

from ...codegen.graphs.graph import ONE, ZERO, Node, names, select, substitute, variables
from ...laws.derive.energy import DT, TEMPERATURE
from ...laws.derive.equations import Equations
from ...laws.derive.step import Step
from ...solvers.results import settled_free_variables


@cache
def is_exact(equations: Equations) -> bool:
    """Whether one backward Euler step already follows any straight path.

    It does if there is no time and no temperature, and the state moves along one fixed curve.
    """
    law = equations.definition
    if not (equations.mechanisms or law.rates):
        return True
    if TEMPERATURE in equations.conditions:
        return False
    if DT in equations.conditions or not law.is_simple:
        return bool(law.exact_step) and not law.free  # the strains of a sheet do not go straight
    step, sides = Step(equations), dict.fromkeys(equations.mechanisms[0].sides, ONE)
    forms = step.closed.values()
    flow = substitute([node for form in forms for node in (*form.rates, *form.slopes)], sides)
    is_fixed = not step.unknowns and names(flow).isdisjoint(names(equations.strain))
    return is_fixed and (law.exact_recovery or not any(form.recovers for form in forms))


def extra_names(equations: Equations) -> list[str]:
    """Of the columns that follow the law's state: where the last step has ended."""
    components = equations.definition.components
    columns = [f"last_strain_{name}" for name in components] if components[1:] else ["last_strain"]
    if TEMPERATURE in equations.conditions:
        columns += ["last_temperature", "has_temperature"]
    return columns


class Path:
    """From 0 at the start of a step to 1 at its end. A virgin point starts at its first temperature.

    Args:
        free: The components whose stress is prescribed, and goes straight instead. For those, the
            strain that a point comes with is the elastic change to expect.

    Attributes:
        extra: Variables for the old values of the extra columns.
        wanted: Variables for the prescribed stresses at the end.
    """

    def __init__(self, equations: Equations, free: Sequence[int]) -> None:
        self.equations, self.free = equations, free
        self.extra = variables("extra", len(extra_names(equations)))
        self.wanted = variables("wanted", len(free))
        self.before = self.extra[: len(equations.strain)]
        self._ends = {}
        for i, (e, last) in enumerate(zip(equations.strain, self.before, strict=True)):
            self._ends[e] = last, last + e if i in free else e
        if TEMPERATURE in equations.conditions:
            last, is_known = self.extra[len(self.before) :]
            self._ends[TEMPERATURE] = select(is_known > 0, last, TEMPERATURE), TEMPERATURE

    def inputs(self, share: Node, carried: Sequence[Node]) -> dict[Node, Node]:
        """A point's inputs there. What is ``carried`` along is the law's state, then how far each free
        strain has drifted from its elastic path.
        """
        old, strain = self.equations.old, self.equations.strain
        given = {x: end - (1 - share) * (end - start) for x, (start, end) in self._ends.items()}
        for i, drift in zip(self.free, carried[len(old) :], strict=True):
            given[strain[i]] += drift
        return given | dict(zip(old, carried, strict=False))

    def strain(self, share: Node, carried: Sequence[Node]) -> list[Node]:
        return substitute(self.equations.strain, self.inputs(share, carried))

    def start(self) -> list[Node]:
        return [*self.equations.old, *[ZERO] * len(self.free)]

    def new_extra(self, strain: Sequence[Node]) -> list[Node]:
        return [*strain, TEMPERATURE, ONE] if TEMPERATURE in self._ends else list(strain)

    def prescribed(self, share: Node) -> dict[int, Node]:
        first = self.stress(ZERO, self.start())
        ends = zip(self.free, self.wanted, strict=True)
        return {i: end - (1 - share) * (end - first[i]) for i, end in ends}

    def stress(self, share: Node, carried: Sequence[Node]) -> list[Node]:
        """With the state as it is."""
        return substitute(self.equations.stress(self.equations.old), self.inputs(share, carried))

    def excess(self, share: Node, carried: Sequence[Node]) -> Node:
        """φ, with the state as it is but for its free variables."""
        excess = self.equations.yield_value(settled_free_variables(self.equations))
        return substitute([excess], self.inputs(share, carried))[0]
