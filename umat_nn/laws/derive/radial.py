"""A reduction: in a radial return the normal is known beforehand, so the flow along it is closed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property

from ...codegen.graphs.calculus import degree, derivative, gradient, size
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    evaluate,
    maximum,
    names,
    ordered,
    stop_gradient,
    substitute,
    total,
    variables,
)
from .equations import Equations
from .mechanism import ROUND_OFF, Mechanism
from .rule import Rule, agree, samples
from .step import Step

TURN = 1e-7  # how far the normal may end from the one that the step has followed


@cache
def step_of(
    equations: Equations, solved: tuple[int, ...] = (), absolute: bool = False, progress: Node = ONE
) -> Step:
    """A law's step, with all reductions that it allows."""
    has_kinks = any(mechanism.kinks for mechanism in equations.mechanisms)
    is_radial = equations.definition.fixed_direction and equations.mechanisms and not has_kinks
    return (RadialStep if is_radial else Step)(equations, solved, absolute, progress=progress)


class RadialStep(Step):
    """The step of a law with ``fixed_direction``: each normal stays that of the ``start``."""

    @cached_property
    def start(self) -> list[Node]:
        """The trial state, after any exact recovery."""
        state = list(self.equations.old)
        if self.equations.definition.exact_recovery:
            for j in (j for j, form in self.closed.items() if form.recovers):
                state[j] = self._component(j)
        return substitute(state, dict.fromkeys(self._normals(state), ZERO))

    @cached_property
    def square(self) -> Node | None:
        """On a cone, the quadratic form under its root at the start."""
        cones = {cone for each in self.mechanisms for cone in each.rule.cones}
        return self.equations.at(cones.pop().args, self.start)[0] if len(cones) == 1 else None

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it has one associated flow, in linear elasticity: any Δλ(φ of the trial) then has
        a symmetric tangent.
        """
        mechanism, equations = self.mechanisms[0], self.equations
        flow, normal = self.directions[mechanism.multiplier], _stand_ins(mechanism)
        parts = zip(flow, normal, self.equations.coupled, strict=True)
        is_associated = all(rate is n or (n.steady and not coupled) for rate, n, coupled in parts)
        has_strain = names(mechanism.rule.terms) & names(equations.strain)
        is_of_forces = mechanism.is_separate and not has_strain
        is_simple = equations.definition.is_simple and not self.unknowns and is_of_forces
        return is_associated and is_simple and equations.is_linear_elastic

    def seeds(self) -> list[dict[Node, Node]]:
        """Those of the ``square`` come cheaper all at once."""
        if self.square is None or self.equations.tracks_state:
            return super().seeds()
        slopes = gradient(self.square, self.equations.strain)
        return [own | {self.square: s} for own, s in zip(super().seeds(), slopes, strict=True)]

    def stress_and_tangent(
        self, rates: Sequence[dict[Node, Node]], is_consistent: bool
    ) -> tuple[list[Node], list[list[Node]]]:
        """Of a symmetric tangent half is computed. Other columns share the stress's slopes by the
        unknowns and by the ``square``.
        """
        if self.equations.tracks_state:
            return super().stress_and_tangent(rates, is_consistent)
        seeds = [own | more for own, more in zip(self.seeds(), rates, strict=True)]
        if self.is_symmetric and is_consistent:
            stress, places = self._returned_stress(), range(len(seeds))
            columns = [derivative(stress, each) for each in seeds]
            return stress, [[columns[max(i, j)][min(i, j)] for i in places] for j in places]
        if self.square is None:
            return super().stress_and_tangent(rates, is_consistent)
        stress, shared = self.equations.stress(self.state), [*self.origin, self.square]
        slopes = list(zip(*(derivative(stress, {node: ONE}) for node in shared), strict=True))
        columns = []
        for e, each in zip(self.equations.strain, seeds, strict=True):
            direct = derivative(stress, {e: ONE, self.square: ZERO})
            through = [dot(row, [each[node] for node in shared]) for row in slopes]
            columns.append([own + more for own, more in zip(direct, through, strict=True)])
        return stress, columns

    def _direction(self, mechanism: Mechanism) -> list[Node]:
        rule, flow = mechanism.rule, _stand_ins(mechanism)
        if not mechanism.is_creep:
            excess, potential, _ = mechanism.surface
            drift = rule.gradient(self.equations.templates([potential - excess]))
            flow = [n + rest for n, rest in zip(flow, drift, strict=True)]
        return rule.evolving(flow)

    def _known(self) -> dict[Node, Node]:
        return self._normals(self.start)

    def _normal(self, mechanism: Mechanism, z: list[Node], rate: Node = ZERO) -> list[Node]:
        return self.equations.at(_fixed(mechanism).normal, z, rate)

    def _normals(self, z: list[Node]) -> dict[Node, Node]:
        pairs = (zip(_stand_ins(m), self._normal(m, z), strict=True) for m in self.mechanisms)
        return {x: n for pair in pairs for x, n in pair if not x.steady}

    def _excess(self, mechanism: Mechanism) -> Node:
        """Along a fixed normal n, φ is linear in the forces: φ(A, z) = φ(B, z) + n · (A − B), for
        the forces B at the start. That form has no corner where the return passes the centre.
        """
        if not mechanism.is_separate:
            return super()._excess(mechanism)
        equations, linear = self.equations, _fixed(mechanism).excess
        moved = [j for j, form in self.closed.items() if names(form.rates) & names(self._known())]
        if self._is_linear_in(moved):
            rest = [self.start[j] if j in moved else z for j, z in enumerate(self.state)]
            value = equations.at([linear], rest, mechanism.rate)[0] + self._fall(mechanism, moved)
        else:
            before, after = equations.forces(self.start), equations.forces(self.state)
            at_start = substitute([linear], dict(zip(equations.force, before, strict=True)))
            changes = [a - b for a, b in zip(after, before, strict=True)]
            value = equations.at(at_start, self.state, mechanism.rate)[0]
            value += dot(self._normal(mechanism, self.start), changes)
        excess = substitute([mechanism.rule.excess], {linear: value})
        return equations.at(excess, self.state, mechanism.rate)[0]

    def _is_linear_in(self, moved: list[int]) -> bool:
        """Whether all is closed, and these components reach each φ only through forces that are
        linear in them, with slopes that no other component changes.
        """
        equations = self.equations
        among, state = names([equations.state[j] for j in moved]), names(equations.state)
        touched = [f for f in equations.forces(equations.state) if f.variables & among]
        is_hidden = among.isdisjoint(names(each.rule.excess for each in self.mechanisms))
        return not self.unknowns and is_hidden and all(degree(f, state) <= 1 for f in touched)

    def _fall(self, mechanism: Mechanism, moved: Iterable[int]) -> Node:
        """n · (A − B), as a sum of moduli that do not change while the multipliers are sought."""
        equations, old = self.equations, self.equations.old
        exact, trial = equations.definition.exact_recovery, self._normals(old)
        shares: dict[Node, dict[Node, Node]] = {}  # the components' flow, by the factor on it
        for j in moved:
            form = self.closed[j]
            for multiplier, rate in zip(form.multipliers, form.rates, strict=True):
                if exact and form.recovers:  # the recovery itself is part of the start
                    flow = self.directions[multiplier][j]
                    (rate,) = substitute([flow], {equations.state[j]: ZERO})
                factor = multiplier * form.fade(exact)
                shares.setdefault(factor, {})[old[j]] = substitute([rate], trial)[0]
        normal, forces = self._normal(mechanism, old), equations.forces(old)
        moduli = [dot(normal, derivative(forces, seeds)) for seeds in shares.values()]
        # A return that does not turn the normal has the same modulus in every direction.
        if exact or self.is_symmetric:
            moduli = [stop_gradient(modulus) for modulus in moduli]
        return substitute([dot(list(shares), moduli)], self._known())[0]

    def _returned_stress(self) -> list[Node]:
        """The stress in a form that is cheap to differentiate: it returns along the trial's ∂φ/∂ε.

        On a cone √Q that is a multiple of ∂Q/∂ε, which is linear, and a constant rest.
        """
        (mechanism,), equations, square = self.mechanisms, self.equations, self.square
        trial, multiplier = equations.stress(equations.old), mechanism.multiplier
        if square is None:
            slopes = gradient(mechanism.overstress, equations.strain)
            return [s - multiplier * g for s, g in zip(trial, slopes, strict=True)]
        excess = [mechanism.overstress]
        share = multiplier * derivative(excess, {square: ONE})[0]
        rests = [derivative(excess, {e: ONE, square: ZERO})[0] for e in equations.strain]
        parts = zip(trial, gradient(square, equations.strain), rests, strict=True)
        return [s - share * g - multiplier * rest for s, g, rest in parts]

    def _bears_out(self, mechanism: Mechanism) -> Node:
        """The normal has not turned. That exposes a wrong hint, and a cone's apex.

        Near the surface's centre the normal is mostly round-off, so its turn is weighed by the
        distance from there.
        """
        equations, cones, slack = self.equations, _fixed(mechanism).cones, 10 * mechanism.noise()
        if self._can_only_flip(mechanism):
            without_cone = mechanism.rule.replacing({cones[0]: ZERO}).excess
            (on_axis,) = equations.at([without_cone], self.state, mechanism.rate)
            return on_axis <= maximum(self.constraints[mechanism.multiplier], 0) + slack
        if mechanism.is_creep:  # the round-off of its φ is no stress
            slack = 10 * ROUND_OFF * total(size(force) for force in equations.forces(equations.old))
        ends = self._normal(mechanism, self.state, mechanism.rate)
        starts = self._normal(mechanism, self.start)
        pairs = dict.fromkeys((end, n) for end, n in zip(ends, starts, strict=True) if end is not n)
        turn, length = total(abs(end - n) for end, n in pairs), total(abs(n) for _, n in pairs)
        radii = equations.at(cones[:1], self.state)
        radius = radii[0] if radii else mechanism.resistance(self.state, mechanism.rate)
        return ~(turn * radius > length * (TURN * radius + slack))

    def _can_only_flip(self, mechanism: Mechanism) -> bool:
        """Whether the hint holds in every state, unless the return passes the cone's axis."""
        equations = self.equations
        is_cone = mechanism.is_separate and len(mechanism.rule.cones) == 1
        if not (is_cone and equations.is_linear_elastic):
            return False
        if equations.definition.exact_recovery:
            return True
        normal = mechanism.normal(equations.old)
        flow = dict(zip(equations.old, mechanism.trial_flow, strict=True))
        turned = [n + change for n, change in zip(normal, derivative(normal, flow), strict=True)]
        point = samples([*normal, *turned])
        stays = agree(evaluate(normal, point), evaluate(turned, point))
        has_cases = any(node.op == "select" for node in ordered(normal))
        return stays and equations.definition.is_simple and not has_cases


def _fixed(mechanism: Mechanism) -> Rule:
    """The rule whose normal stays. In creep, φ is a function of the potential that has it."""
    rule = mechanism.rule
    return replace(rule, terms=rule.potential) if mechanism.is_creep else rule


def _stand_ins(mechanism: Mechanism) -> list[Node]:
    """For each component of the normal a variable, or the constant that it is."""
    normal = _fixed(mechanism).normal
    unknown = variables(f"normal_{mechanism.multiplier.value}_", len(normal))
    return [n if n.steady else x for n, x in zip(normal, unknown, strict=True)]
