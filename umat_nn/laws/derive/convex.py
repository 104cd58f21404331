"""A reduction: on a convex surface, a step is the search for the direction of its stress.

Write φ = f(x) − R for the stress x = x₀ − C⁻¹ w, where w is the plastic strain's increment and f
doubles with x. The flow rule is w = Δλ n for the normal n = ∂f/∂x. Take any direction u with
f(u) = 1, and put x = R u. Since n · u = 1, the flow rule along u is one equation for Δλ:

    Δλ = a − b R(Δλ),    a = u · C x₀,    b = u · C u.

What is left of the flow rule is the gradient of the step's incremental potential, which the right
direction minimises. That potential changes by R (R db / 2 − da).
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress

import numpy as np

from ...codegen.graphs.calculus import Factors, derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    evaluate,
    lift,
    names,
    ordered,
    stop_gradient,
    substitute,
    total,
    variables,
)
from ...codegen.graphs.symbols import signed_sum
from .energy import RATE
from .equations import Equations
from .rule import agree, samples, scales_by
from .step import Step

Vector = list[Node]


@cache
def convex_step(equations: Equations) -> "ConvexStep":
    return ConvexStep(equations)


@cache
def is_convex(equations: Equations) -> bool:
    """Whether the step has the form above, on a closed surface that has no better reduction.

    Besides the plastic strain, the state may have scalars that only harden.
    """
    law, vector = equations.definition, _vector(equations)
    if not law.is_simple or law.fixed_direction or not equations.is_linear_elastic:
        return False
    (mechanism,), forces = equations.mechanisms, equations.forces(equations.state)
    rule, stress = mechanism.rule, [equations.force[j] for j in vector]
    if len(vector) < 2 or vector != list(equations.variable_of(vector[0])):
        return False
    if mechanism.kinks or rule.cones or names(rule.terms) & names(equations.strain):
        return False

    scalars = [j for j in range(len(forces)) if j not in vector]
    equivalent, _ = _equivalent_and_radius(equations)
    others = [*equations.state, *equations.strain, RATE, *(equations.force[j] for j in scalars)]
    needs_stress_alone = names([equivalent, *rule.flow]).isdisjoint(names(others))
    hardening = names(equations.state[j] for j in scalars)
    is_uncoupled = hardening.isdisjoint(names(forces[j] for j in vector))
    is_associated = all(
        flow is normal or force is ZERO
        for flow, normal, force in zip(rule.flow, rule.normal, forces, strict=True)
    )
    if not (needs_stress_alone and is_uncoupled and is_associated):
        return False
    if not (scales_by([equivalent], stress, 1.7, 1.7) and scales_by(rule.flow, stress, 1.7, 1)):
        return False
    point = samples([equivalent, *stress])
    both_sides = point, point | {s: -point[s] for s in stress}
    return all(np.all(evaluate([equivalent], each)[0] > 0) for each in both_sides)


def _vector(equations: Equations) -> list[int]:
    return list(compress(range(len(equations.old)), equations.coupled))


def _equivalent_and_radius(equations: Equations) -> tuple[Node, Node]:
    """The templates of f and R."""
    stress = names(compress(equations.force, equations.coupled))
    terms = equations.mechanisms[0].rule.terms
    return (
        signed_sum([term for term in terms if term.variables & stress]),
        -signed_sum([term for term in terms if not term.variables & stress]),
    )


class ConvexStep(Step):
    """The unknowns are Δλ and a ``direction`` of any length. Its equations are those of the stress on
    that ray whose Δλ solves the equation above, with R as a straight line in Δλ.

    Where the surface feels no pressure, a stress has five components: 33 is taken from 11 and 22.

    Args:
        given: Other nodes for some parameters of f.

    Attributes:
        trial, unit: x₀ and u.
        work, give: a and b.
        radius, excess: R at the unknown Δλ, and a − b R − Δλ.
        multiplier, final_radius: Δλ and R once that excess is gone.
        flow: That of the state, for one unit of Δλ. The ``state`` itself has the stress R u.
        shared: The sum under the root of f.
    """

    def __init__(self, equations: Equations, given: Mapping[Node, Node] | None = None) -> None:
        super().__init__(equations)
        (mechanism,), old, self.vector = self.mechanisms, equations.old, _vector(equations)
        unknown, self._given = mechanism.multiplier, given or {}
        self._equivalent, self._radius = _equivalent_and_radius(equations)
        self.is_deviatoric = self._is_deviatoric()
        self.trial = self.reduced([equations.forces(old)[j] for j in self.vector])
        self.compliance = self._compliance()

        self.direction = variables("direction", len(self.trial))
        self.size = self.equivalent(self.direction)
        self.unit = [v / self.size for v in self.direction]
        pulled, strained = self.strain_of(self.trial), self.strain_of(self.direction)
        self.work = dot(self.direction, pulled) / self.size
        self.give = dot(self.direction, strained) / self.size / self.size

        self.flow = self._at(mechanism.rule.flow, self.direction)
        normal = self._kept([self.flow[j] for j in self.vector])
        for j, n in zip(self.vector, self.whole_strain(normal), strict=True):
            self.flow[j] = n  # which keeps the volume exactly
        self.radius = self.radius_after(unknown, self.direction)
        self.excess = self.work - self.give * self.radius - unknown
        (hardening,) = derivative([self.radius], {unknown: ONE})
        fall = 1 + self.give * hardening
        self.multiplier = unknown + stop_gradient(self.excess / fall)
        self.final_radius = (self.radius + hardening * (self.work - unknown)) / fall
        length = stop_gradient(self.final_radius / self.size)

        increments = [a - length * b for a, b in zip(pulled, strained, strict=True)]
        rules = (self.multiplier * n - w for n, w in zip(normal, increments, strict=True))
        self.flow_rules = dict(zip(self.direction, rules, strict=True))
        # Only the slopes of this count, since the stress is on the surface.
        distance = length * self.size - self.radius
        self.constraints = {unknown: distance - stop_gradient(distance)}
        self.state = [z + self.multiplier * rate for z, rate in zip(old, self.flow, strict=True)]
        for j, w in zip(self.vector, self.whole_strain(increments), strict=True):
            self.state[j] = old[j] + w
        roots = [node for node in ordered([self.size]) if node.op in ("log", "pow", "sqrt")]
        self.shared = [root.args[0] for root in roots[-1:]]

    def equivalent(self, stress: Sequence[Node]) -> Node:
        return self._at([self._equivalent], stress)[0]

    def trial_size(self) -> Node:
        """f(x₀), in the nodes of the test for yield."""
        return self.equations.at([self._equivalent], self.equations.old)[0]

    def radius_after(self, multiplier: Node, direction: Sequence[Node] = ()) -> Node:
        """R after flow in that direction; by default in the trial's."""
        (mechanism,), equations = self.mechanisms, self.equations
        flow = self._at(mechanism.rule.flow, direction) if direction else mechanism.trial_flow
        state = [z + multiplier * rate for z, rate in zip(equations.old, flow, strict=True)]
        (rate,) = substitute([mechanism.rate], {mechanism.multiplier: multiplier})
        return equations.at([self._radius], state, ZERO if multiplier is ZERO else rate)[0]

    def strain_of(self, stress: Sequence[Node]) -> Vector:
        return [dot(row, stress) for row in self.compliance]

    def reduced(self, stress: Sequence[Node]) -> Vector:
        """From all components of a stress to those of a direction."""
        if not self.is_deviatoric:
            return list(stress)
        return [stress[0] - stress[2], stress[1] - stress[2], *stress[3:]]

    def whole(self, stress: Sequence[Node]) -> Vector:
        """And back, but for a pressure."""
        return [*stress[:2], ZERO, *stress[2:]] if self.is_deviatoric else list(stress)

    def _kept(self, strain: Vector) -> Vector:
        return [*strain[:2], *strain[3:]] if self.is_deviatoric else strain

    def whole_strain(self, w: Vector) -> Vector:
        return [*w[:2], -w[0] - w[1], *w[2:]] if self.is_deviatoric else w

    def _at(self, templates: Sequence[Node], stress: Sequence[Node]) -> Vector:
        forces = [self.equations.force[j] for j in self.vector]
        given = dict(zip(forces, self.whole(stress), strict=True))
        return substitute(templates, {**given, **self._given})

    def _is_deviatoric(self) -> bool:
        normal = [self.mechanisms[0].rule.normal[j] for j in self.vector]
        if len(normal) < 4:
            return False
        sides = evaluate([total(normal[:2]), -normal[2]], samples(normal))
        return agree(sides[:1], sides[1:])

    def _compliance(self) -> list[Vector]:
        size, plastic = len(self.trial), [self.equations.old[j] for j in self.vector]
        units = [[lift(i == j) for i in range(size)] for j in range(size)]
        seeds = (dict(zip(plastic, self.whole_strain(unit), strict=True)) for unit in units)
        stiffness = Factors([[-slope for slope in derivative(self.trial, each)] for each in seeds])
        return [stiffness.solve(unit) for unit in units]
