"""The step that ends at a closed bound of the state, as damage does at 1."""

from dataclasses import replace

import numpy as np

from ...codegen.graphs.graph import FALSE, evaluate, every, select
from ...codegen.scheme import Assign, Scheme, Status
from ...laws.derive.equations import Equations
from ...laws.derive.mechanism import ROUND_OFF
from ...laws.derive.rule import samples
from ...laws.derive.step import Step
from .. import check, results
from ..newton import COUNT, LOOSE, full_steps, newton

# The share of the way to a bound at which a step stops short, since the law may be singular on it.
NEAR = 1e-9
ROUNDS = 60


def closed_bounds(equations: Equations) -> list[tuple[int, bool]]:
    """Each scalar that the strain drives towards a closed bound, and whether that is above."""
    found: list[tuple[int, bool]] = []
    if not equations.definition.is_simple:
        return found
    flow = equations.mechanisms[0].rule.flow
    for j, (low, high, low_open, high_open) in enumerate(equations.limits):
        if equations.coupled[j] and len(equations.variable_of(j)) == 1:
            (rate,) = evaluate([flow[j]], samples([flow[j]]))
            if high is not None and not high_open and np.any(rate > 0):
                found.append((j, True))
            if low is not None and not low_open and np.any(rate < 0):
                found.append((j, False))
    return found


def bound_step(equations: Equations, j: int, upper: bool) -> Scheme:
    """The step that stops at a closed bound of the state.

    φ is still positive there. That is the answer if nothing else could relieve the stress, or if no
    stress is left.
    """
    (mechanism,), old = equations.mechanisms, equations.old
    step, multiplier = Step(equations), mechanism.multiplier
    limit = equations.limits[j].high if upper else equations.limits[j].low
    way = limit - old[j]
    at_bound = step.state[j] - old[j] - (1 - NEAR) * way
    system = replace(results.system_of(step), constraints={multiplier: at_bound})
    stays = abs(way) <= 0
    has_arrived = abs(at_bound) <= NEAR / 4 * abs(way) + ROUND_OFF / 10 * abs(limit)
    done = stays | (has_arrived & check.are_small(step, system.errors, LOOSE))
    steps = [Assign(step.origin), *newton(full_steps(system), done, ROUNDS)]

    state = [limit if i == j else select(stays, old[i], z) for i, z in enumerate(step.state)]
    is_outwards = mechanism.trial_flow[j] > 0 if upper else mechanism.trial_flow[j] < 0
    is_alone = is_outwards if sum(equations.coupled) == 1 else FALSE
    is_broken = every(abs(s) <= 0 for s in equations.stress(state))
    still_yields = step.constraints[multiplier] >= -mechanism.noise() - NEAR * mechanism.overstress
    is_beyond = stays | ((multiplier > 0) & still_yields)
    is_solved = done & is_beyond & (is_alone | is_broken) & equations.within_bounds(state)
    found = results.at_state(equations, state, select(is_solved, Status.DONE, Status.FAILED))
    scheme = results.scheme(equations, steps, replace(found, iterations=COUNT))
    name = f"{'upper' if upper else 'lower'}_bound{j + 1}"
    return replace(scheme, name=name, active=~(mechanism.overstress <= 0))  # there φ may be 0/0
