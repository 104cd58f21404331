"""A network's answer that lies on the yield surface, for the non-radial, associated flow of one
vector.

Write φ = f(s) − R(Δλ) for the stress s = s₀ − M w, less any backstress, with the vector's
increments w. In a large step s is a small difference of two large terms. So the network gives the
direction u of s, not w. Then

    s = R u / f(u),    w = M⁻¹ (s₀ − s),    Δλ = w · u / f(u),

where the last is the plastic work. That is largest at the true s, so an error in u hardly reaches
Δλ.
"""

from collections.abc import Sequence

from ...codegen.graphs.calculus import Factors, derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    evaluate,
    lift,
    maximum,
    names,
    select,
    substitute,
    total,
    variables,
)
from ...laws.derive.radial import RadialStep
from ...laws.derive.rule import agree, samples
from ...laws.derive.step import Step
from .inputs import numbered
from .mirrors import folding_signs, mirrors_of, vector_places
from .predictors import felt

# A return by less than this share of the stress follows the trial's normal, as s₀ − s would cancel.
SHALLOW = 1e-6
SHORT = 1e-7  # the least radius, as a share of the trial's equivalent stress
Vector = list[Node]


def has_surface(step: Step) -> bool:
    """Whether the step has the form above."""
    (mechanism,) = step.mechanisms
    if isinstance(step, RadialStep) or not (step.is_scalable and mechanism.is_separate):
        return False
    return all(mechanism.sided.flow[j] is mechanism.sided.normal[j] for j in step.unknowns)


class Surface:
    """The pieces of such a step, as graphs in its Δλ.

    Attributes:
        trial, stiffness: s₀, and the rows of M. Both leave out what the surface does not feel, such
            as the pressure.
        is_quadratic: Whether f² is, as Hill's. Then u follows from Δλ, which is all that the
            network gives.
        free: How many outputs of the network correct u.
    """

    def __init__(self, step: Step) -> None:
        (mechanism,), equations = step.mechanisms, step.equations
        self.step, self.mechanism = step, mechanism
        # The projector's rows.
        self._felt = [felt(step, [lift(i == j) for j in step.unknowns]) for i in step.unknowns]
        forces = equations.forces(step.state)
        resting = dict.fromkeys(step.increments.values(), ZERO)
        followers = {j: form for j, form in step.closed.items() if form.leader is not None}
        stress = [
            forces[j]
            + total(form.share * forces[i] for i, form in followers.items() if form.leader == j)
            for j in step.unknowns
        ]
        stress = _times(self._felt, stress)
        self.trial = substitute(stress, resting)
        self.stiffness = [
            [-slope for slope in derivative(stress, {w: ONE})] for w in step.increments.values()
        ]
        self.normal = [mechanism.normal(equations.old)[j] for j in step.unknowns]

        self._vector = variables("vector", len(stress))
        self._centre = {mechanism.sided.forces[j]: ZERO for j in [*step.unknowns, *followers]}
        unloaded = self._rule_at(mechanism.sided.excess)
        at_centre = equations.at([unloaded], step.state, mechanism.rate)
        self.radius = -substitute(at_centre, resting)[0]
        self._square = self._quadratic_form()
        self.is_quadratic = self._square is not None
        self.free = 0 if self.is_quadratic else len(stress)

        size = dot(self.normal, self.trial)
        *start, self._size = substitute([*self.trial, size], {mechanism.multiplier: ZERO})
        self._unit = [x / self._size for x in start]
        self._mirrors = mirrors_of(step)
        self.signs = folding_signs(self._mirrors, start)

    def features(self, predicted: Node) -> dict[str, Node]:
        """On a flat side the normal hardly changes while the answer does, and near a corner the
        stress: take both.
        """
        step, mechanism, places = self.step, self.mechanism, vector_places(self.step)
        (radius,) = substitute([self.radius], {mechanism.multiplier: predicted})
        depth = 1 - radius / self._size
        hardening = 1 - depth * self._size / mechanism.overstress
        vectors = self._unit, self.normal
        folded = [sign * x for each in vectors for sign, x in zip(self.signs, each, strict=True)]
        states = {
            f"folded state:{j}": self.signs[place] * step.equations.old[j]
            for j, place in places.items()
        }
        return {**numbered("surface", [depth, hardening, *folded]), **states}

    def unknowns(self, multiplier: Node, outputs: Sequence[Node]) -> dict[Node, Node]:
        """The increments and Δλ, from the network's own Δλ and its corrections of u."""
        step, mechanism = self.step, self.mechanism
        size = dot(self.normal, self.trial)
        radius = maximum(self.radius, SHORT * size)
        if self._square is None:
            direction = self._direction(size, 1 - radius / size, outputs)
        else:
            direction = self._exact_direction(self._square, radius)
        equivalent = self._equivalent(direction)
        unit = [x / equivalent for x in direction]
        compliance = self._compliance()
        whole, back = compliance.solve(self.trial), compliance.solve(unit)  # w = whole − R back

        # The work is linear in R, and so is R in Δλ, near the network's own.
        (slope,) = derivative([radius], {mechanism.multiplier: ONE})
        give = dot(unit, back)
        change = (dot(unit, whole) - radius * give - mechanism.multiplier) / (1 + slope * give)
        increments = [a - (radius + slope * change) * b for a, b in zip(whole, back, strict=True)]
        deep = [*increments, mechanism.multiplier + change]
        shallow = [*(mechanism.multiplier * n for n in self.normal), mechanism.multiplier]
        is_deep = mechanism.multiplier > SHALLOW * dot(unit, whole)
        found = [select(is_deep, a, b) for a, b in zip(deep, shallow, strict=True)]
        values = substitute(found, {mechanism.multiplier: multiplier})
        return dict(zip([*step.unknowns.values(), mechanism.multiplier], values, strict=True))

    def _direction(self, size: Node, depth: Node, outputs: Sequence[Node]) -> Vector:
        """x + d (t + d N), for x = s₀ / f(s₀), depth d = 1 − R / f(s₀), t = x − M n / (n · M n).

        That is exact to first order in small steps, and bounded in large ones.
        """
        pushed = _times(self.stiffness, self.normal)
        modulus = dot(self.normal, pushed)
        corrections = _times(self._felt, [self._parity(i) * y for i, y in enumerate(outputs)])
        turns = [x - size * p / modulus for x, p in zip(self.trial, pushed, strict=True)]
        return [
            x + depth * (t + depth * size * y)
            for x, t, y in zip(self.trial, turns, corrections, strict=True)
        ]

    def _parity(self, i: int) -> Node:
        """What unfolds an output. A component with its own mirror stays zero where it is zero."""
        alone = tuple(-1 if j == i else 1 for j in range(len(self.signs)))
        return self._unit[i] + self.normal[i] / 4 if alone in self._mirrors else self.signs[i]

    def _exact_direction(self, square: list[Vector], radius: Node) -> Vector:
        """With f² = s · P s the flow rule is w = Δλ P s / R, so (R + Δλ M P) s = R s₀."""
        columns = [_times(self.stiffness, column) for column in square]
        share = self.mechanism.multiplier / radius
        matrix = [
            [float(i == j) + share * x for i, x in enumerate(column)]
            for j, column in enumerate(columns)
        ]
        return Factors(matrix).solve(self.trial)

    def _compliance(self) -> Factors:
        """The inverse of M, completed by any stiffness where the surface feels nothing."""
        size = range(len(self.trial))
        rows = [_times(self._felt, [self.stiffness[j][i] for j in size]) for i in size]
        unfelt = [[float(i == j) - self._felt[i][j] for j in size] for i in size]
        return Factors([[rows[i][j] + unfelt[i][j] * rows[0][0] for i in size] for j in size])

    def _rule_at(self, template: Node, stress: Sequence[Node] = ()) -> Node:
        """A graph of the rule at a stress; by default at the surface's centre."""
        forces = [self.mechanism.sided.forces[j] for j in self.step.unknowns]
        given = self._centre | dict(zip(forces, stress, strict=False))
        return substitute([template], given)[0]

    def _equivalent(self, stress: Sequence[Node]) -> Node:
        equations, excess = self.step.equations, self.mechanism.sided.excess
        rise = self._rule_at(excess, self._vector) - self._rule_at(excess)
        (value,) = equations.at([rise], equations.old)
        return substitute([value], dict(zip(self._vector, stress, strict=True)))[0]

    def _quadratic_form(self) -> list[Vector] | None:
        """The columns of P, if f n = P s for a P that depends on the parameters alone."""
        rule = self.mechanism.sided
        normal = [self._rule_at(rule.normal[j], self._vector) for j in self.step.unknowns]
        product = [dot(normal, self._vector) * n for n in normal]
        somewhere = {x: lift(0.3 + 0.7**i) for i, x in enumerate(self._vector)}
        columns = [substitute(derivative(product, {x: ONE}), somewhere) for x in self._vector]
        if not names(product) <= names([*self._vector, *self.step.equations.parameters]):
            return None
        point, linear = samples(product), _times(columns, self._vector)
        return columns if agree(evaluate(product, point), evaluate(linear, point)) else None


def _times(rows: Sequence[Sequence[Node]], vector: Sequence[Node]) -> Vector:
    return [dot(row, vector) for row in rows]
