"""The return to a cone's apex, where the smooth equations have no root."""

from dataclasses import replace
from itertools import compress

from ...codegen.graphs.calculus import derivative, gradient
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    names,
    sqrt,
    stop_gradient,
    substitute,
    total,
    variable,
    variables,
)
from ...codegen.scheme import Answer, Assign, Scheme, Statement, Until
from ...laws.derive.energy import Energy
from ...laws.derive.equations import Equations
from ...laws.derive.mechanism import ROUND_OFF, Mechanism
from ...laws.derive.rule import Rule
from ...laws.derive.step import Step
from .. import check, results
from ..newton import COUNT, TIGHT, bracketed_steps, newton

# How much stiffer than the material the spring is that holds the stress on the cone's axis. Its
# inverse is the share of the shear stiffness that the tangent keeps, and its product with an ulp is
# the round-off error of the stress.
PENALTY = 1e6
TIP = 1e-7  # the radius of a rounded tip, as a share of the trial stress
ROUNDS, MOST_SHIFTS = 100, 8
SHIFTS = variable("shifts")


def is_pointed(mechanism: Mechanism) -> bool:
    """Whether φ has one norm, and depends on the stress besides it."""
    rule, energy = mechanism.rule, mechanism.energy
    if len(rule.cones) != 1:
        return False
    rest = rule.replacing({rule.cones[0]: ZERO}).excess
    return not rest.variables.isdisjoint(names(compress(energy.force, energy.coupled)))


def has_apex(equations: Equations) -> bool:
    return any(map(is_pointed, equations.mechanisms))


def rounded(mechanism: Mechanism) -> Mechanism:
    """With a small hyperbola in place of the cone's tip."""
    rule, tip = mechanism.rule, _tip(mechanism.energy)
    cones = {*rule.cones, *_cones_of_potential(rule)}
    return mechanism.solving(rule.replacing({q: sqrt(q.args[0] + tip * tip) for q in cones}))


def sharpened(step: Step, found: Answer) -> Answer:
    """The answer on rounded cones, extended to sharp ones. At a tip it is linear in the rounding."""
    tip = _tip(step.equations)
    return found.moved(results.system_of(step).rates({tip: -tip}))


def _tip(energy: Energy) -> Node:
    return stop_gradient(TIP * total(map(abs, compress(energy.forces(energy.old), energy.coupled))))


def _cones_of_potential(rule: Rule) -> list[Node]:
    return replace(rule, terms=rule.potential).cones


def apex_return(equations: Equations) -> Scheme:
    """The return to the apex of a cone.

    There the norm q = √Q vanishes, and its gradient may be any vector of at most unit length. With
    q replaced by Q / 2r in the potential, the flow has ∂Q/∂A / 2r, which is linear and pulls Q
    towards zero. For r = Δλ / κ that is a stiff spring. Its stretch is added up in a shift of the
    forces, as in the method of multipliers, so that Q itself goes to zero. The gradient is short
    enough if √Q of the shifted forces is at most r.
    """
    (mechanism,) = equations.mechanisms
    rule = mechanism.rule
    cone, *_ = *_cones_of_potential(rule), *rule.cones
    inside = [force for force in rule.forces if force.value in cone.variables]
    shifts = dict(zip(inside, variables("shift", len(inside)), strict=True))
    (square,) = substitute(cone.args, {force: force + shift for force, shift in shifts.items()})
    stiffness = stop_gradient(_stiffness(equations, cone.args[0]))
    radius = mechanism.multiplier * (stiffness / PENALTY)
    pulling = rule.replacing({cone: square / (2 * radius)})
    on_axis = replace(pulling, terms=rule.replacing({rule.cones[0]: ZERO}).terms)
    step = Step(equations, mechanisms=[mechanism.solving(on_axis)])
    system = results.system_of(step)

    left, stretch, *forces = equations.at([cone, square, *inside], step.state)
    depth = 1 + mechanism.overstress / mechanism.resistance(step.state, mechanism.rate)
    is_balanced = check.converged(step, system, PENALTY * ROUND_OFF * depth)
    is_on_axis = left <= TIGHT * mechanism.overstress + 10 * mechanism.noise(step.state)
    (overstress,) = equations.at([on_axis.excess], equations.old)
    # Each shift is followed by at least one Newton step.
    balance = newton(bracketed_steps(system, overstress), is_balanced & (COUNT > 0), ROUNDS)
    shift = {s: s + force for s, force in zip(shifts.values(), forces, strict=True)}

    begin = {**step.origin, **dict.fromkeys([*shifts.values(), SHIFTS], ZERO)}
    begin[mechanism.multiplier] = mechanism.overstress / stiffness
    again: list[Statement] = [Assign({**shift, SHIFTS: SHIFTS + 1}), *balance]
    loop = Until(is_on_axis | ~is_balanced | (SHIFTS >= MOST_SHIFTS), again)
    done = is_balanced & is_on_axis & (stretch <= (1 + 1e-8) * radius * radius)
    found = results.solution(step, done)
    return results.scheme(equations, [Assign(begin), *balance, loop], found)


def _stiffness(equations: Equations, square: Node) -> Node:
    """The size of ∂²Q/∂A² times the elastic stiffness: its trace."""
    pull = equations.at(gradient(square, equations.force), equations.old)
    pairs = zip(pull, equations.old, strict=True)
    return total(abs(derivative([each], {z: ONE})[0]) for each, z in pairs)
