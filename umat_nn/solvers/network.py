"""A structured network as the predictor of a step: its answer, any Newton corrections, the tangent
and the check.
"""

from dataclasses import replace

from ..codegen.graphs.calculus import derivative
from ..codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    dot,
    every,
    finite,
    select,
    some,
    unsigned,
    variables,
)
from ..codegen.scheme import CORRECTIONS, TOLERANCE, Assign, Forward, Scheme, Statement, Status
from ..laws.derive.convex import ConvexStep
from ..laws.derive.equations import Equations
from ..laws.derive.radial import step_of
from ..laws.derive.step import Step
from ..networks.formats import version1, version2, version3
from ..networks.formats.proposal import Proposal
from ..networks.formats.surface import has_surface
from ..networks.network import Design
from . import active_set, check, results
from .newton import COUNT, full_steps, newton
from .predictors import from_state
from .projection import Projection
from .return_mapping import solved_from
from .settings import AUTO
from .system import Values

FORMATS = {1: version1.proposal, 2: version2.proposal, 3: version3.proposal}
# A slope is less accurate than a value: the tangent may err by this many tolerances, as a share of
# the elastic stiffness.
TANGENT_SLACK = 50


def network_step(equations: Equations, design: Design, corrections: bool | str) -> Scheme:
    """The network's step, any corrections, the tangent and the check."""
    proposal = FORMATS[design.version](equations, design.inputs)
    step = proposal.step
    if [shape[-1] for shape in design.shapes] != [count := len(proposal.outputs)]:
        raise ValueError(
            f"a structured network of this law has {count} outputs, and this one does not"
        )
    if corrections or isinstance(step, ConvexStep):
        scheme = corrected(step, _predictor(proposal, design, []), corrections == AUTO)
    elif equations.tracks_state or (design.tangent == "analytical" and design.version > 1):
        scheme = _checked(step, _predictor(proposal, design, []))
    else:
        scheme = _differentiated(proposal, design)
    return replace(scheme, constants=[*scheme.constants, *proposal.scales])


def corrected(step: Step, predictor: list[Statement], to_the_end: bool = False) -> Scheme:
    """Newton steps from a network's answer: as return mapping takes them ``to_the_end``, or else a
    set number of plain ones, unless one would take a multiplier below zero.
    """
    if to_the_end:
        return solved_from(predictor, step).relabelled(Status.FAILED, Status.MISSED)
    if isinstance(step, ConvexStep):
        return Projection(step).corrected(predictor)
    system = results.system_of(step)
    reverses = some(u - system.errors[u] < 0 for u in system.constraints)
    scheme = _checked(step, [*predictor, *newton(full_steps(system, reverses), ~TRUE, CORRECTIONS)])
    return replace(scheme, answer=replace(scheme.answer, iterations=COUNT))


def is_right(step: Step) -> Node:
    """The check of a network's answer."""
    system = results.system_of(step)
    is_solved = check.converged(step, system, TOLERANCE, is_rough=True) & check.admissible(step)
    if step.equations.definition.is_simple:
        return is_solved
    return is_solved & active_set.is_complete(step) & check.continues(step, system)


def can_resume(equations: Equations, design: Design) -> bool:
    """On a convex surface a step has one answer, from any start. Other laws keep the start that picks
    their first root, and networks of later formats have corrections of their own.
    """
    return design.version == 2 and has_surface(step_of(equations))


def resumed_step(equations: Equations, missed: list[Node]) -> Scheme:
    """Newton's method from the state that a network has missed with, if that is admissible."""
    step = step_of(equations)
    start = from_state(step, missed)
    is_forward = every(start[mechanism.multiplier] > 0 for mechanism in step.mechanisms)
    is_usable = is_forward & finite(start.values()) & equations.within_bounds(missed)
    scheme = solved_from([Assign(start)], step)
    return replace(
        scheme,
        conditions=[*equations.conditions, *missed],
        active=scheme.active & is_usable,
        otherwise=replace(scheme.otherwise, status=ONE * Status.FAILED),
    )


def _predictor(proposal: Proposal, design: Design, carriers: list[Node]) -> list[Statement]:
    """It also takes the network's derivative by each of the ``carriers``."""
    features, outputs = proposal.features, proposal.outputs
    rates = [derivative(features, {carrier: ONE}) for carrier in carriers]
    slopes = [_slopes(proposal, direction) for direction in range(len(carriers))]
    forward = Forward(design.shapes, design.activation, features, rates, outputs, slopes)
    return [forward, Assign(proposal.values)]


def _slopes(proposal: Proposal, direction: int) -> list[Node]:
    return variables(f"slope{direction}_", len(proposal.outputs))


def _checked(step: Step, steps: list[Statement]) -> Scheme:
    """With the tangent of the equations, whose slopes the check needs anyway."""
    rates = results.consistent_rates(step)
    status = select(is_right(step), Status.DONE, Status.MISSED)
    return results.scheme(step.equations, steps, results.answer(step, rates, status, Status.MISSED))


def _differentiated(proposal: Proposal, design: Design) -> Scheme:
    """With the derivative through the network as the tangent, checked against that of the
    equations.
    """
    step, values = proposal.step, list(proposal.values.values())
    strain, trial = step.equations.strain, unsigned(step.mechanisms[0].overstress)
    # Where the strain acts through the trial's φ alone, one direction through the network serves all
    # its components.
    bypass = [derivative([*proposal.features, *values], {e: ONE, trial: ZERO}) for e in strain]
    is_direct = all(rate is ZERO for rates in bypass for rate in rates)
    carriers = [trial] if is_direct else strain
    rates = []
    for direction, carrier in enumerate(carriers):
        seeds = dict(zip(proposal.outputs, _slopes(proposal, direction), strict=True))
        changes = derivative(values, {carrier: ONE, **seeds})
        rates.append(dict(zip(proposal.values, changes, strict=True)))

    is_scalar = len(carriers) == len(values) == 1
    if is_scalar:
        rates[0], has_right_tangent = _keeping_hardening(step, *carriers, *rates[0].values())
    if is_direct:
        rates = [{u: x * slope for u, x in rates[0].items()} for slope in _by_strain(step, trial)]
    if not is_scalar:
        has_right_tangent = _gives_same_tangent(step, rates)

    status = select(is_right(step) & has_right_tangent, Status.DONE, Status.MISSED)
    found = results.answer(step, rates, status, Status.MISSED, is_consistent=is_direct)
    return results.scheme(step.equations, _predictor(proposal, design, carriers), found)


def _by_strain(step: Step, value: Node) -> list[Node]:
    return [derivative([value], seeds)[0] for seeds in step.seeds()]


def _keeping_hardening(step: Step, carrier: Node, rate: Node) -> tuple[Values, Node]:
    """The rate of Δλ by the ``carrier`` to use, and whether the network's is near the equations'.

    The return takes a share of a change in the trial's φ, and leaves the rest to hardening. Where
    even a small error would turn hardening into softening, or the reverse, the equations' stands in.
    """
    (mechanism,), slopes = step.mechanisms, _by_strain(step, carrier)
    exact = [row[mechanism.multiplier] for row in results.consistent_rates(step)]
    right = dot(slopes, exact) / dot(slopes, slopes)
    (change,) = derivative([mechanism.overstress], {carrier: ONE})
    modulus = mechanism.modulus(hardening=False)
    own_rest, right_rest = change - modulus * rate, change - modulus * right
    is_near = abs(own_rest - right_rest) <= TANGENT_SLACK * TOLERANCE * abs(change)
    flips = is_near & (own_rest * right_rest < 0)
    return {mechanism.multiplier: select(flips, right, rate)}, is_near


def _gives_same_tangent(step: Step, rates: list[Values]) -> Node:
    """Whether the tangent that these rates give is near that of the equations."""
    equations, exact = step.equations, results.consistent_rates(step)
    stress, trial = equations.stress(step.state), equations.stress(equations.old)
    errors, stiffness = [], ZERO
    for e, own, right, s in zip(equations.strain, rates, exact, trial, strict=True):
        errors += derivative(stress, {u: own[u] - right[u] for u in own})
        stiffness += abs(derivative([s], {e: ONE})[0]) / len(trial)
    return every(abs(error) <= TANGENT_SLACK * TOLERANCE * stiffness for error in errors)
