"""Networks of format version 3 for laws with several mechanisms, rates or free variables.

The predictor is staggered: the free variables, the rates and each violated mechanism move in turn, each
as if it were alone. Then all take one Newton step together. The network sees that step, and gives
what is left after it, which is of second order in it.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import compress

from ...codegen.graphs.calculus import Factors, derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dot,
    exp,
    maximum,
    minimum,
    select,
    sqrt,
    substitute,
    total,
    variable,
    variables,
)
from ...laws.derive.energy import DT
from ...laws.derive.equations import Equations
from ...laws.derive.mechanism import Mechanism
from ...laws.derive.radial import step_of
from ...laws.derive.step import Step
from .inputs import numbered, parameters_and_conditions
from .predictors import SMALLEST, positive_or
from .proposal import Ansatz

Values = dict[Node, Node]

POWER_STEPS = 3  # of Newton's method, on the logarithms of a power law
HIGHEST_POWER = 100
SLOW = 1e-6  # a share of the way to rest below which a linear step will do
TINY = 1e-300
DISTANCE = variable("distance")


def first_multiplier(mechanism: Mechanism, z: Sequence[Node]) -> Node:
    """The Δλ at which a mechanism alone would bring its φ from the state ``z`` to zero, roughly.

    Where φ starts steep, it follows the power law that touches its fall, a few times over.
    """
    energy, multiplier = mechanism.energy, mechanism.multiplier
    flow, overstress = mechanism.flow(energy.state), mechanism.excess(energy.state)
    if mechanism.is_creep:  # its potential falls steadily
        potential = total(mechanism.rule.potential)
        (stress,) = energy.at([potential], energy.state)
        (fall,) = derivative([stress], dict(zip(energy.state, flow, strict=True)))
        relieved = substitute([mechanism.rule.excess], {potential: stress + DISTANCE * fall})
        (speed,) = energy.at(relieved, energy.state)
        return substitute([_relaxed(speed)], dict(zip(energy.state, z, strict=True)))[0]
    driven = dict(compress(zip(energy.state, flow, strict=True), energy.coupled))
    modulus = -derivative([overstress], driven)[0]
    hardened = [
        x if x in driven else x + multiplier * rate
        for x, rate in zip(energy.state, flow, strict=True)
    ]
    fall = overstress - mechanism.excess(hardened, mechanism.rate) + modulus * multiplier
    (slope,) = derivative([fall], {multiplier: ONE})
    first = overstress / abs(modulus)
    if mechanism.is_steep:
        nearer = multiplier * exp(apply("log", overstress / fall) * fall / (slope * multiplier))
        for _ in range(POWER_STEPS):
            first = positive_or(substitute([nearer], {multiplier: first})[0], first)
    else:
        first = positive_or(overstress / substitute([slope], {multiplier: ZERO})[0], first)
    return substitute([first], dict(zip(energy.state, z, strict=True)))[0]


class StaggeredAnsatz(Ansatz):
    """Each unknown is the predictor's, plus gate · N times the size of its variable's Newton step.

    Attributes:
        sizes: For each unknown, how far the predictor moves its variable.
        raw: The unknowns before a negative multiplier is put to zero, which leaves it idle.
        values: Those after, and the sides of the kinks.
    """

    def __init__(self, step: Step) -> None:
        self.step, equations = step, step.equations
        start = staggered(step)
        errors = _newton_errors(step, start)
        families = {each.multiplier: [each.multiplier] for each in step.mechanisms}
        for j, unknown in step.unknowns.items():
            families[unknown] = [
                step.unknowns[i] for i in equations.variable_of(j) if i in step.unknowns
            ]
        steps = {u: total(abs(errors[x]) for x in family) for u, family in families.items()}
        self.sizes = {
            u: total(abs(start[x]) for x in family) + steps[u] + TINY
            for u, family in families.items()
        }
        relative = {u: errors[u] / self.sizes[u] for u in errors}
        square = total(x * x for x in relative.values())
        gate = sqrt(square / (1 + square) + TINY)

        self.outputs = variables("output", len(errors))
        self.raw = {
            u: start[u] - errors[u] + gate * steps[u] * y
            for u, y in zip(errors, self.outputs, strict=True)
        }
        multipliers = [each.multiplier for each in step.mechanisms]
        self.values = start | self.raw | {u: maximum(self.raw[u], 0) for u in multipliers}

        flowed = total(start[u] for u in multipliers) + TINY
        trial = equations.stress(equations.old)
        stress = substitute(equations.stress(step.state), start)
        relief = total(abs(a - b) for a, b in zip(trial, stress, strict=True))
        self.depth = relief / (relief + total(map(abs, stress)) + TINY)
        self.quantities = {
            **{f"newton:{j}": relative[u] for j, u in step.unknowns.items()},
            **numbered("newton multiplier", [relative[u] for u in multipliers]),
            **numbered("share", [start[u] / flowed for u in multipliers]),
            "depth": self.depth,
            **numbered("state", equations.old),
            **parameters_and_conditions(equations),
        }


@cache
def ansatz_of(equations: Equations, solved: tuple[int, ...] = ()) -> StaggeredAnsatz:
    return StaggeredAnsatz(step_of(equations, solved))


def staggered(step: Step) -> Values:
    """The unknowns and the sides of the kinks, before the Newton step.

    Creep comes last where the law yields in spite of it, since yielding then sets its stress.
    """
    values, equations = dict(step.origin), step.equations
    for mechanism in step.mechanisms:
        values.update(zip(mechanism.sides, mechanism.sides_at(equations.old), strict=True))
    if free := [step.unknowns[j] for j in equations.definition.free]:
        errors = _newton_errors(step, values)
        values.update({u: -errors[u] for u in free})
    values = _after_rates(step, values)
    creeping = [each for each in step.mechanisms if each.is_creep]
    yielding = [each for each in step.mechanisms if not each.is_creep]
    in_turn = _after_mechanisms(step, values, [*yielding, *creeping])
    if not creeping:
        return in_turn
    crept = _after_mechanisms(step, values, creeping)
    yields = equations.yield_value(substitute(step.state, crept)) > 0
    return {u: select(yields, in_turn[u], crept[u]) for u in values}


def _after_rates(step: Step, values: Values) -> Values:
    """Each variable relaxes along the rate that it has."""
    equations, values = step.equations, dict(values)
    moving = [j for j in step.unknowns if j in equations.definition.rates]
    rates = equations.at(equations.rates, equations.state)
    for components in dict.fromkeys(map(equations.variable_of, moving)):
        state, places = substitute(step.state, values), [j for j in components if j in moving]
        first = {j: equations.at([equations.rates[j]], state)[0] for j in places}
        size = total(map(abs, first.values())) + TINY
        direction = {j: rate / size for j, rate in first.items()}
        moved = [z + DISTANCE * direction.get(j, ZERO) for j, z in enumerate(state)]
        along = dot([rates[j] for j in places], list(direction.values()))
        along /= dot(list(direction.values()), list(direction.values())) + TINY
        (speed,) = substitute([along], dict(zip(equations.state, moved, strict=True)))
        distance = positive_or(_relaxed(speed), ZERO)
        values.update({step.unknowns[j]: distance * direction[j] for j in places})
    return values


def _relaxed(speed: Node) -> Node:
    """Roughly, the ``DISTANCE`` that equals dt times the ``speed`` there.

    The speed is taken for a power v (1 − x)ⁿ of the share x of the way to rest, with the same slope and
    curvature at the start. Then ln x = c + n ln(1 − x) is convex in ln(x / (1 − x)), and all but
    straight on either side, so a few Newton steps in that solve it from anywhere.
    """
    (slope,) = derivative([speed], {DISTANCE: ONE})
    (curvature,) = derivative([slope], {DISTANCE: ONE})
    speed, slope, curvature = substitute([speed, slope, curvature], {DISTANCE: ZERO})
    n = 1 / minimum(maximum(1 - (speed / slope) * (curvature / slope), 1 / HIGHEST_POWER), 1)
    explicit = -DT * slope / n  # x, if the speed stayed as it is
    c = apply("log", explicit)
    logit = select(c < 0, c, c / n) - apply("log", 1 + (n - 1) * minimum(explicit, 1) / 2)
    for _ in range(POWER_STEPS):
        odds = exp(logit)
        logit -= (logit + (n - 1) * apply("log", 1 + odds) - c) / (1 + (n - 1) * odds / (1 + odds))
    share = exp(logit) / (1 + exp(logit))
    linear = DT * speed / (1 + n * maximum(explicit, 0))
    return select(explicit > SLOW, share * n * speed / -slope, linear)


def _after_mechanisms(step: Step, values: Values, mechanisms: Sequence[Mechanism]) -> Values:
    values = dict(values)
    for mechanism in mechanisms:
        state = substitute(step.state, values)
        is_violated = mechanism.excess(state, select(DT > 0, SMALLEST / DT, math.inf)) > 0
        first = maximum(first_multiplier(mechanism, state), SMALLEST)
        flow = mechanism.flow(state, first / DT)
        values.update(zip(mechanism.sides, mechanism.sides_at(state), strict=True))
        values[mechanism.multiplier] = select(is_violated, first, 0)
        for j, u in step.unknowns.items():
            values[u] += select(is_violated, first * flow[j], 0)
    return values


def _newton_errors(step: Step, values: Values) -> Values:
    residuals = {**step.flow_rules, **step.constraints}
    roots = list(residuals.values())
    jacobian = Factors([derivative(roots, {u: ONE}) for u in residuals], len(step.constraints))
    return dict(zip(residuals, substitute(jacobian.solve(roots), values), strict=True))
