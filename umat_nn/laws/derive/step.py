"""One backward Euler step of any law, as equations in unknowns."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import ONE, TRUE, ZERO, Node, every, select, substitute, variable
from .closed import closed_forms, flowed
from .energy import DT
from .equations import Equations
from .mechanism import Mechanism
from .rule import scales_by


class Step:
    """The flow rules z = z_old + Σ Δλ · flow(z) + dt · rates(z), with the constraint φ(z) = 0 of each
    mechanism. A free variable's rule is that its force is zero.

    Unless the law is simple, a mechanism is *active* where its Δλ is positive. The constraint of an
    idle one keeps that at zero.

    The unknowns are the multipliers, and the increments of the components that have no closed form.

    Args:
        solved: Components that get an unknown even if they have one.
        absolute: A scalar's unknown is its new value instead, which keeps its digits when it all but
            vanishes.
        mechanisms: In place of the law's own.
        progress: From 0 to 1, how far time has passed and the free variables have been let go.

    Attributes:
        unknowns, increments: By component: its unknown, and its change.
        origin: The values of all unknowns in no step at all.
        state: The new state, in the unknowns.
        flows: By multiplier, the flow at that state.
        excesses: By multiplier, φ at that state.
        flow_rules, constraints: The residuals, each by the unknown that it decides.
    """

    def __init__(
        self,
        equations: Equations,
        solved: Iterable[int] = (),
        absolute: bool = False,
        mechanisms: Sequence[Mechanism] | None = None,
        progress: Node = ONE,
    ) -> None:
        self.equations, self.mechanisms = equations, mechanisms or equations.mechanisms
        old, self.progress = equations.old, progress
        self.directions = {
            each.multiplier: equations.at(self._direction(each), equations.state, each.rate)
            for each in self.mechanisms
        }
        if equations.definition.rates:
            self.directions[progress * DT] = equations.at(equations.rates, equations.state)
        self.closed = closed_forms(equations, self.directions, solved)
        unclosed = [j for j in range(len(old)) if j not in self.closed]
        self.unknowns = {j: variable(f"increment{j}") for j in unclosed}
        self.absolute = [j for j in unclosed if absolute and len(equations.variable_of(j)) == 1]
        self.origin = {u: old[j] if j in self.absolute else ZERO for j, u in self.unknowns.items()}
        self.origin.update({each.multiplier: ZERO for each in self.mechanisms})
        self.increments = {j: u - self.origin[u] for j, u in self.unknowns.items()}

        known = self._known()
        self.state = substitute([self._component(j) for j in range(len(old))], known)
        at_end = known | dict(zip(equations.state, self.state, strict=True))
        self.flows = {by: substitute(flow, at_end) for by, flow in self.directions.items()}
        self.flow_rules = {unknown: self._flow_rule(j) for j, unknown in self.unknowns.items()}
        self.excesses = {each.multiplier: self._excess(each) for each in self.mechanisms}
        self.constraints = {
            each.multiplier: select(
                self.is_active(each), self.excesses[each.multiplier], -each.multiplier
            )
            for each in self.mechanisms
        }

    def is_active(self, mechanism: Mechanism) -> Node:
        return TRUE if self.equations.definition.is_simple else mechanism.multiplier > 0

    @cached_property
    def is_scalable(self) -> bool:
        """Whether it solves for one vector, on one surface that is symmetric about its centre and
        the same at every size.
        """
        vector = list(self.unknowns)
        is_one_vector = len(vector) > 1 and vector == list(self.equations.variable_of(vector[0]))
        if not (is_one_vector and self.equations.definition.is_simple):
            return False
        (mechanism,) = self.mechanisms
        normal = [mechanism.sided.normal[j] for j in vector]
        is_symmetric = scales_by(normal, self.equations.force, -1.7, -1)
        return is_symmetric and self.equations.is_linear_elastic

    def siblings(self, j: int) -> list[Node]:
        """The increments of the variable that component ``j`` belongs to."""
        return [self.increments.get(i, ZERO) for i in self.equations.variable_of(j)]

    def assumptions(self) -> Node:
        """Whether the answer bears out what the equations took for granted."""
        return every(~self.is_active(each) | self._bears_out(each) for each in self.mechanisms)

    def seeds(self) -> list[dict[Node, Node]]:
        """For each column of the tangent."""
        return self.equations.seeds

    def stress_and_tangent(
        self, rates: Sequence[dict[Node, Node]], is_consistent: bool
    ) -> tuple[list[Node], list[list[Node]]]:
        """The tangent comes by columns, from the unknowns' ``rates`` for each.

        They are *consistent* if they keep the equations satisfied, or depend on the trial's φ alone.
        """
        stress = self.equations.stress(self.state)
        rows = [*stress, *self.state] if self.equations.tracks_state else stress
        pairs = zip(self.seeds(), rates, strict=True)
        return stress, [derivative(rows, own | more) for own, more in pairs]

    def _direction(self, mechanism: Mechanism) -> list[Node]:
        """The template of a mechanism's flow."""
        return mechanism.sided.flow

    def _known(self) -> dict[Node, Node]:
        """The values of any variables that ``_direction`` has brought in."""
        return {}

    def _excess(self, mechanism: Mechanism) -> Node:
        return self.equations.at([mechanism.sided.excess], self.state, mechanism.rate)[0]

    def _bears_out(self, mechanism: Mechanism) -> Node:
        """Each kink has kept its side."""
        pairs = zip(mechanism.sides, self.equations.at(mechanism.kinked, self.state), strict=True)
        return every(side * x >= -mechanism.noise() for side, x in pairs)

    def _flow_rule(self, j: int) -> Node:
        """A free variable that is not yet let go is held by a spring as stiff as itself."""
        equations, change = self.equations, self.increments[j]
        if j not in equations.definition.free:
            return change - flowed(list(self.flows), [flow[j] for flow in self.flows.values()])
        (stiffness,) = derivative([equations.forces(equations.old)[j]], {equations.old[j]: ONE})
        force = equations.forces(self.state)[j]
        return (1 - self.progress) * abs(stiffness) * change - self.progress * force

    def _component(self, j: int) -> Node:
        old, exact = self.equations.old[j], self.equations.definition.exact_recovery
        if j in self.closed:
            return old + self.closed[j].increment(exact, self.increments)
        return self.unknowns[j] if j in self.absolute else old + self.increments[j]
