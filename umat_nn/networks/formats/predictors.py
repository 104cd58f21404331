"""Closed-form predictors of a step, from the trial state alone."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...codegen.graphs.calculus import Factors, derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    evaluate,
    finite,
    lift,
    maximum,
    minimum,
    norm,
    select,
    substitute,
    total,
)
from ...laws.derive.rule import samples
from ...laws.derive.step import Step

SMALLEST = 1e-250  # Δλ


def positive_or(value: Node, otherwise: Node) -> Node:
    return select((value > 0) & finite([value]), value, otherwise)


def linear_predictor(step: Step) -> Node:
    """The linearised Δλ; without hardening if that starts infinitely steep, or softens too fast."""
    (mechanism,) = step.mechanisms
    return positive_or(mechanism.linearised(), mechanism.linearised(hardening=False))


def root_of_tangent(step: Step, excess: Node, otherwise: Node) -> Node:
    """The same for any ``excess`` in Δλ."""
    (mechanism,) = step.mechanisms
    slopes = derivative([excess], {mechanism.multiplier: ONE})
    (slope,) = substitute(slopes, {mechanism.multiplier: ZERO})
    return positive_or(mechanism.overstress / -slope, otherwise)


def passive(step: Step, j: int) -> bool:
    """Whether only the potential or its own equation drives an unknown, as with ductile damage."""
    (mechanism,) = step.mechanisms
    normal = [mechanism.sided.normal[i] for i in step.equations.variable_of(j)]
    return j in step.unknowns and all(n is ZERO for n in normal)


@cache
def heading(step: Step) -> list[Node]:
    """The flow to expect: that of the trial state, as a rule.

    A passive variable flows far too fast at the trial stress: its flow is taken after the others'
    linear step.
    """
    (mechanism,), old = step.mechanisms, step.equations.old
    waiting, early = [j for j in range(len(old)) if passive(step, j)], mechanism.trial_flow
    if not waiting:
        return early
    multiplier = linear_predictor(step)
    moved = [z if j in waiting else z + multiplier * early[j] for j, z in enumerate(old)]
    late = mechanism.flow(moved)
    return [late[j] if j in waiting else early[j] for j in range(len(old))]


def along_heading(step: Step, multiplier: Node) -> dict[Node, Node]:
    """The unknowns of a step that keeps its heading."""
    increments = {u: multiplier * heading(step)[j] for j, u in step.unknowns.items()}
    return {**increments, step.mechanisms[0].multiplier: multiplier}


def flow_size(step: Step, j: int) -> Node:
    """How far the variable of component ``j`` moves for each unit of Δλ."""
    return norm([heading(step)[i] for i in step.equations.variable_of(j)])


class Ray:
    """A straight way from the trial to the surface, for a non-radial step.

    Where the surface allows it, the stress s (less any backstress) is scaled towards the centre.
    The increments are then along y = M⁻¹ s for the stiffness M = −∂s/∂Δz. The plastic work s · Δz =
    f Δλ, with the equivalent stress f = n · s, fixes their size: Δz = Δλ y f / (s · y), and φ falls
    by f² / (s · y) for each unit of Δλ. In a large step on a surface with flat sides, that is a far
    better start than the trial's normal, which is right in a small one. So the two share the fall
    of φ, the normal as the radius is to f. All other laws take the normal alone.

    Attributes:
        direction: The increments for each unit of Δλ.
        modulus: How fast φ falls along it, without hardening.
        excess: φ on it, in Δλ, with the hardening and the rate as they really are.
    """

    def __init__(self, step: Step) -> None:
        (mechanism,), equations = step.mechanisms, step.equations
        if step.is_scalable:
            self.direction, self.modulus = _towards_centre(step)
        else:
            flow = mechanism.trial_flow
            self.direction = [ZERO if passive(step, j) else flow[j] for j in step.unknowns]
            self.modulus = mechanism.modulus(hardening=False)
        alone = [j for j, form in step.closed.items() if form.leader is None]
        hardens = [j for j in alone if not equations.coupled[j]]
        hardened = [step.state[j] if j in hardens else z for j, z in enumerate(equations.old)]
        fall = self.modulus * mechanism.multiplier
        self.excess = mechanism.excess(hardened, mechanism.rate) - fall


def _towards_centre(step: Step) -> tuple[list[Node], Node]:
    (mechanism,), equations = step.mechanisms, step.equations
    forces, normal = equations.forces(equations.old), mechanism.normal(equations.old)
    movers = [_moving_with(step, j) for j in step.unknowns]
    stress = [total(share * forces[j] for j, share in group.items()) for group in movers]
    seeds = [{equations.old[j]: share for j, share in group.items()} for group in movers]
    stiffness = Factors([[-slope for slope in derivative(stress, each)] for each in seeds])
    compliant = stiffness.solve(felt(step, stress))
    equivalent = dot([normal[j] for j in step.unknowns], stress)
    size = equivalent / dot(stress, compliant)
    radial, radial_modulus = [size * y for y in compliant], size * equivalent

    normal_modulus = mechanism.modulus(hardening=False)
    near = minimum(maximum(1 - mechanism.overstress / equivalent, 0), 1)  # R over the trial's f
    share = near * radial_modulus / (near * radial_modulus + (1 - near) * normal_modulus)
    direction = [y + share * (normal[j] - y) for j, y in zip(step.unknowns, radial, strict=True)]
    return direction, radial_modulus + share * (normal_modulus - radial_modulus)


def _moving_with(step: Step, leader: int) -> dict[int, Node]:
    """An unknown component and those that follow it, each with its share."""
    followers = {j: form.share for j, form in step.closed.items() if form.leader == leader}
    return {leader: ONE, **followers}


def felt(step: Step, stress: Sequence[Node]) -> list[Node]:
    """The stress without the part along which no normal points, such as the pressure."""
    normal = [step.mechanisms[0].sided.normal[j] for j in step.unknowns]
    normals = np.nan_to_num(np.array(np.broadcast_arrays(*evaluate(normal, samples(normal)))))
    projector = (normals @ np.linalg.pinv(normals, rcond=1e-9)).round(12)
    return [dot([lift(weight) for weight in row], stress) for row in projector]
