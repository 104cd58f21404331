"""Structured networks of format version 1."""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from ...codegen.graphs.graph import Node, exp, names, variable, variables
from ...laws.derive.energy import symbolic_gradient
from ...laws.derive.equations import Equations
from ...laws.derive.radial import RadialStep, step_of
from ...laws.derive.step import Step
from . import version2
from .inputs import groups, plain_quantities
from .nonradial import corrected_return
from .proposal import Ansatz, Proposal


def proposal(equations: Equations, inputs: Sequence[str]) -> Proposal:
    """Δλ = predictor · exp(gate · N): never negative, and exact in the limit of small steps, where
    the gate closes.

    In a non-radial return, further outputs correct the increments that go with this Δλ.
    """
    step = step_for(equations)
    predicted, own = predictor(step), groups(step)
    gate = own[1] if own else predicted / (predicted + variable("scale0"))  # that of "step"
    outputs = variables("output", len(step.origin))
    *others, last = (gate * output for output in outputs)
    values = corrected_return(step, predicted * exp(last), others, exp)
    return Ansatz(step, plain_quantities(step), outputs, values).proposal(inputs)


def predictor(step: Step) -> Node:
    """The law's own Δλ if it has groups, and else the linearised one."""
    return groups(step)[0] if step.equations.definition.groups else step.mechanisms[0].linearised()


@cache
def step_for(equations: Equations) -> Step:
    """Only a flow that SymPy finds constant, or linear in its own component alone, has no output of
    its own.
    """
    law, plain = equations.definition, version2.step_for(equations)
    (direction,) = plain.directions.values()
    is_constant = names(direction).isdisjoint(names(equations.state))
    if law.surfaces[0].evolution or equations.conditions or is_constant:
        return plain
    solved = [
        j
        for j, (rate, own) in enumerate(zip(_flow(plain), law.state, strict=True))
        if rate.has(*law.state) and not _is_linear(rate, own, law.state)
    ]
    return step_of(equations, tuple(solved))


def _flow(step: Step) -> list[sp.Expr]:
    law, surface = step.equations.definition, step.mechanisms[0].surface
    if isinstance(step, RadialStep):
        potential = surface.potential - surface.yield_function
    else:
        smooth = {kink: sp.Dummy(real=True) * kink.args[0] for kink in step.mechanisms[0].kinks}
        potential = surface.potential.xreplace(smooth)
    forces = dict(zip(law.forces, step.equations.force_expressions, strict=True))
    return [sp.S(rate).xreplace(forces) for rate in symbolic_gradient(potential, law.forces)]


def _is_linear(rate: sp.Expr, own: sp.Symbol, state: list[sp.Symbol]) -> bool:
    alone = not rate.has(*(set(state) - {own}))
    return alone and not rate.diff(own).has(own) and rate.is_polynomial(own) is True
