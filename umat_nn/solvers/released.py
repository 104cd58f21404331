"""The step as networks of format version 1 know it. Their outputs belong to its unknowns, so it must never change."""

from functools import cache

import sympy as sp

from ..codegen.graph import names
from ..laws.equations import Equations, gradient
from .flow import Flow
from .step import Step, step_of


@cache
def version_1_step(equations: Equations) -> Step:
    """Only a flow that SymPy finds constant, or linear in its own component alone, has no unknown of its own."""
    law, plain = equations.definition, step_of(equations)
    if law.evolution or equations.conditions or names(plain.flow.rates).isdisjoint(names(equations.state)):
        return plain
    flow = _flow(equations)
    turning = [
        j for j, own in enumerate(law.state) if flow[j].has(*law.state) and not _is_linear(flow[j], own, law.state)
    ]
    return plain if turning == plain.turning else Step(Flow(equations, turning=turning))


def _flow(equations: Equations) -> list[sp.Expr]:
    law = equations.definition
    if law.fixed_direction and not equations.kinks:
        flow = gradient(law.potential - law.yield_function, law.forces)
    else:
        smooth = {kink: sp.Dummy(real=True) * kink.args[0] for kink in equations.kinks}
        flow = gradient(law.potential.xreplace(smooth), law.forces)
    forces = dict(zip(law.forces, equations.force_expressions, strict=True))
    return [sp.S(rate).xreplace(forces) for rate in flow]


def _is_linear(rate: sp.Expr, own: sp.Symbol, state: list[sp.Symbol]) -> bool:
    alone = not rate.has(*(set(state) - {own}))
    return alone and not rate.diff(own).has(own) and rate.is_polynomial(own) is True
