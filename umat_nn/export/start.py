"""Where a point starts whose host brings a stress and a state, but no strain."""

import math
from functools import reduce

from ..codegen.graphs.calculus import Factors
from ..codegen.graphs.graph import ZERO, lift, maximum, norm, select, variable, variables
from ..codegen.scheme import Answer, Assign, Call, Scheme, Statement, Status, Until
from ..laws.derive.equations import Equations
from ..wrappers.substeps.path import Path
from .status import Refusal

BEYOND = 0.01  # of the stress: a mapped one may lie so far outside the yield surface
NIL = 1e-9  # a strain whose stress does not count
ROUNDS = 1000  # halved steps included


def first_strain(equations: Equations, frozen: Scheme, whole: Scheme) -> Scheme:
    """It takes a stress for the strain, and gives the strain for the stress. Its ``dt`` must be zero."""
    wanted, size = equations.strain, len(equations.strain)
    strain, change = variables("sought", size), variables("change", size)
    best, count = variable("least_gap"), variable("rounds")
    virgin, there = frozen.answer.named("virgin"), frozen.answer.named("there")
    at_rest = dict.fromkeys(wanted, ZERO) | dict(zip(equations.old, equations.initial, strict=True))
    at_strain = dict(zip(wanted, strain, strict=True))

    # Newton's method with halved steps. A trace of the virgin stiffness leads out of a slack range.
    misfit = [a - b for a, b in zip(wanted, there.stress, strict=True)]
    gap = norm(misfit)
    firm = [a + NIL * b for a, b in zip(there.tangent, virgin.tangent, strict=True)]
    newton = Factors([firm[j::size] for j in range(size)]).solve(misfit)
    is_better = gap <= best
    step = {best: select(is_better, gap, best), count: count + 1}
    for x, last, new in zip(strain, change, newton, strict=True):
        step[x] = x + select(is_better, new, -last / 2)
        step[last] = select(is_better, new, last / 2)
    stiffness = reduce(maximum, map(abs, there.tangent))
    round_off = 1e-13 * norm(wanted) + 1e-14 * stiffness * norm(strain)
    has_ended = (gap <= round_off) | (count >= ROUNDS)

    # An instantaneous step that does not move tells whether the law admits this stress.
    old, tried = there.state, whole.answer.named("tried")
    if len(whole.old) > len(old):
        old = old + Path(equations, ()).new_extra(strain)
    steps: list[Statement] = [
        Call(frozen, virgin, at_rest),
        Assign({**dict.fromkeys([*strain, *change, count], ZERO), best: lift(math.inf)}),
        Until(has_ended, [Assign(step)], before=[Call(frozen, there, at_strain)]),
        Call(whole, tried, at_strain | dict(zip(whole.old, old, strict=True))),
    ]
    nil = NIL * reduce(maximum, map(abs, virgin.tangent))
    drop = norm([a - b for a, b in zip(wanted, tried.stress, strict=True)])
    is_admitted = (tried.status <= Status.MISSED) & (drop <= nil + BEYOND * norm(wanted))
    is_found = (gap <= nil) & (maximum(virgin.status, there.status) <= Status.DONE)
    status = select(is_found, select(is_admitted, Status.DONE, Refusal.OUTSIDE), Refusal.NO_STRAIN)
    status = select(tried.status >= Status.BAD_INPUT, tried.status, status)
    # That step's state knows the strain, if it keeps one. A return to the surface is left to the host.
    state = [select(drop <= nil, new, before) for new, before in zip(tried.state, old, strict=True)]
    purpose = "Gives the strain of a stress in place of the stress, and the state to start from."
    return whole.calling(steps, Answer(strain, state, [], ZERO, status), purpose=purpose)
