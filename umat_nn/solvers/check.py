"""The check of a step's unknowns, whoever has found them: whether they solve its equations, and
whether that solution is the right one.
"""

import math
from itertools import compress

from ..codegen.graphs.calculus import degree, size
from ..codegen.graphs.graph import (
    ZERO,
    Node,
    Value,
    dot,
    every,
    maximum,
    minimum,
    names,
    select,
    some,
    total,
)
from ..laws.derive.energy import DT
from ..laws.derive.mechanism import ROUND_OFF, Mechanism
from ..laws.derive.step import Step
from .newton import SMALLEST
from .system import System, Values

STRICT = 2.5e-12  # a tolerance below this also expects less round-off than that, in proportion
SLACK = 2e-6  # negative dissipation counts from this share of the yield stress
# An increment below this share of the others counts as that large, since it may be all round-off.
NEGLIGIBLE = 1e-3


def converged(step: Step, system: System, tolerance: Value, is_rough: bool = False) -> Node:
    """Whether the unknowns' estimated errors are within ``tolerance`` of the step, or at round-off.

    In a step far beyond yield an error counts for more, since it is a larger share of the stress
    that remains. A tolerance that ``is_rough``, as a network's, always gets the step's hardening too.
    """
    tests, shares = [], []
    for mechanism in step.mechanisms:
        multiplier = mechanism.multiplier
        excess, fall = system.defects[multiplier], abs(system.slopes[multiplier] * multiplier)
        resistance, noise = _scales(step, mechanism, is_rough)
        allowed = tolerance * minimum(fall, resistance) + minimum(1, tolerance / STRICT) * noise
        is_met = abs(excess) <= allowed
        if mechanism.is_steep:  # even the smallest step may go too far
            is_met |= (multiplier <= SMALLEST) & (excess < 0)
        tests.append(~step.is_active(mechanism) | is_met)
        shares.append(allowed / (fall + SMALLEST))  # a correction may end at no step at all
    if step.equations.definition.is_simple:
        return every(tests) & are_small(step, system.errors, shares[0])
    return every(tests) & are_small(step, system.errors, tolerance, _noise(step, system))


def _noise(step: Step, system: System) -> Values:
    """How far round-off moves the unknowns: that of the strain, and that of each φ, which tells where
    two surfaces meet at a small angle.
    """
    loads = {
        each.multiplier: select(step.is_active(each), math.cos(2.4 * i) * each.threshold, 0)
        for i, each in enumerate(step.mechanisms)
    }
    of_strain, of_excess = system.rates(round_off(step)), system.response(loads)
    return {u: abs(of_strain[u]) + ROUND_OFF * abs(of_excess[u]) for u in of_strain}


def round_off(step: Step) -> Values:
    """Changes of the strain as large as its round-off in the forces, in no special direction."""
    equations = step.equations
    scale = total(map(abs, [*equations.strain, *compress(equations.old, equations.coupled)]))
    return {e: ROUND_OFF * math.cos(2.4 * i) * scale for i, e in enumerate(equations.strain)}


def _scales(step: Step, mechanism: Mechanism, is_rough: bool) -> tuple[Node, Node]:
    """The yield stress and the round-off of φ. Where they change little in the step, they are the
    trial's, which cost less.
    """
    equations, at_end = step.equations, mechanism.resistance(step.state, mechanism.rate)
    driven = compress(equations.forces(equations.old), equations.coupled)
    is_plain = mechanism.is_separate and all(degree(f, names(equations.old)) <= 1 for f in driven)
    is_plain &= not mechanism.is_creep
    noise = mechanism.noise() if is_plain else mechanism.noise(step.state)
    if step.unknowns and not step.is_scalable:  # φ need not have a term that is a yield stress
        work = dot(mechanism.normal(step.state, mechanism.rate), equations.forces(step.state))
        return maximum(at_end, abs(work)), noise
    changes = is_rough or step.unknowns or mechanism.is_steep or mechanism.is_creep
    return at_end if changes else mechanism.resistance(equations.old), noise


def are_small(step: Step, errors: Values, share: Value, noise: Values | None = None) -> Node:
    """Whether errors of the increments are within a share of them, or below what the state can
    hold and their ``noise``.
    """
    overall = total(map(abs, step.increments.values()))
    tests = []
    for j, unknown in step.unknowns.items():
        moved = total(map(abs, step.siblings(j))) + NEGLIGIBLE * overall
        so_far = total(abs(step.equations.old[i]) for i in step.equations.variable_of(j))
        allowed = share * moved + ROUND_OFF * so_far
        if noise:
            allowed += total(abs(noise[u]) for u in family(step, j))
        if j in step.absolute:
            left = abs(step.state[j])
            lost = ROUND_OFF * (1 + overall / so_far)
            allowed = select(left < so_far / 2, (share + lost) * left, allowed)
        tests.append(abs(errors[unknown]) <= allowed)
    return every(tests)


def family(step: Step, j: int) -> list[Node]:
    """The unknowns of the variable that component ``j`` belongs to."""
    return [step.unknowns[i] for i in step.equations.variable_of(j) if i in step.unknowns]


def settled_state(step: Step) -> list[Node]:
    """The new state, put on a closed bound where round-off alone has carried it beyond."""
    state = list(step.state)
    overall = total(map(abs, step.increments.values()))
    for j in step.unknowns:
        low, high, low_open, high_open = step.equations.limits[j]
        slack = ROUND_OFF * (abs(step.equations.old[j]) + NEGLIGIBLE * overall)
        if low is not None and not low_open:
            state[j] = select(state[j] >= low - slack, maximum(state[j], low), state[j])
        if high is not None and not high_open:
            state[j] = select(state[j] <= high + slack, minimum(state[j], high), state[j])
    return state


def admissible(step: Step) -> Node:
    """Whether the step goes forward, bears out what it has assumed, and ends within bounds."""
    is_forward = every(mechanism.multiplier >= 0 for mechanism in step.mechanisms)
    return is_forward & step.assumptions() & step.equations.within_bounds(settled_state(step))


def flow_continues(step: Step, system: System) -> Node:
    """Whether the flow rules' solution lies on the branch that starts at the old state.

    There their Jacobian is the identity. If its determinant, up to any variable, has changed its
    sign on the way, the solution has passed a pole, as porosity does on its way to a negative
    value, or a fold, as ductile damage does in a large step.
    """
    families = dict.fromkeys(tuple(family(step, j)) for j in step.unknowns)
    return every(_signed_product([system.slopes[u] for u in each]) > 0 for each in families)


def is_unstable(step: Step, system: System) -> Node:
    """Whether a free variable has no stiffness. A Newton step from there leads to another branch, as
    of a bar that buckles against its bow.
    """
    return some(system.slopes[step.unknowns[j]] <= 0 for j in step.equations.definition.free)


def continues(step: Step, system: System) -> Node:
    """Whether the whole solution does: φ then falls through its root.

    Where bounds rule out a pole, it is enough that the whole determinant has kept its sign.
    """
    equations = step.equations
    falls = [-system.slopes[mechanism.multiplier] for mechanism in step.mechanisms]
    if not equations.definition.is_simple:
        return flow_continues(step, system) & every(fall > 0 for fall in falls)
    scalars = [j for j in step.unknowns if len(equations.variable_of(j)) == 1]
    unbounded = [j for j in scalars if equations.limits[j][:2] == (None, None)]
    if any(all(each.sided.normal[j] is ZERO for each in step.mechanisms) for j in unbounded):
        return flow_continues(step, system) & (_signed_product(falls) > 0)
    return _signed_product([*falls, *(system.slopes[u] for u in system.flow_rules)]) > 0


def _signed_product(factors: list[Node]) -> Node:
    """A value with the sign of their product, which itself could overflow."""
    product, *others = factors
    for factor in others:
        product = select(factor < 0, -product, product)
    return product


def creates_energy(step: Step) -> Node:
    """Whether the forces times any flow are negative, even with all the work of plain hardening
    counted as lost.

    How much of that work a law stores is its author's choice, which no stress depends on. Creep
    flows along its stress, and so needs no test.
    """
    equations, forces, faults = step.equations, step.equations.forces(step.state), []
    for mechanism in (each for each in step.mechanisms if not each.is_creep):
        stored, rest, flow = ZERO, ZERO, step.flows[mechanism.multiplier]
        for force, rate, normal in zip(forces, flow, mechanism.sided.normal, strict=True):
            if rate.steady and rate is normal:
                stored += force * rate
            else:
                rest += force * rate
        slack = SLACK * mechanism.resistance(equations.old) + 200 * mechanism.noise()
        faults.append(step.is_active(mechanism) & (rest + maximum(stored, 0) < -slack))
    if equations.definition.rates:
        rates = equations.at(equations.rates, step.state)
        powers = [force * rate for force, rate in zip(forces, rates, strict=True)]
        slack = SLACK * dot(list(map(size, forces)), list(map(abs, rates)))
        driven = total(compress(powers, equations.coupled))
        faults.append((maximum(total(powers), driven) < -slack) & (DT > 0))
    return some(faults)
