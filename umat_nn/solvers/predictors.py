"""Where Newton's method starts. A predictor gives the statements that set a step's unknowns, or
None if it does not suit the step. A network is one more: see ``network.py``.

Some borrow the closed forms that networks correct.
"""

from ..codegen.graphs.graph import ZERO, Node, dot, maximum, minimum, substitute, variable
from ..codegen.scheme import Assign, Statement, Until
from ..laws.derive.convex import ConvexStep
from ..laws.derive.step import Step
from ..networks.formats import reduced
from ..networks.formats.convex import radial_return
from ..networks.formats.inputs import groups
from ..networks.formats.mechanisms import staggered
from ..networks.formats.predictors import Ray, linear_predictor, root_of_tangent
from ..networks.formats.secant import secant
from ..networks.formats.surface import Surface, has_surface
from . import active_set
from .centre import SHORT
from .newton import SMALLEST, bracketed_steps, halley_step, newton
from .projection import SCALAR_COUNT, STRAIGHT, Projection
from .results import system_of
from .system import System, Values

ROUGH = 1e-3  # the error that a start may have, as a share of the radius that it adds
ROUNDS = 30
# The first exponent for the deepest return, its factor from step to step, and the factor from which
# the law's own follows at once.
ROUNDEST, SHARPER, NEAR_ENOUGH = 4.0, 2.0, 1.3
EXPONENT = variable("exponent")


def for_mechanisms(step: Step) -> list[Statement] | None:
    """For a law that is not simple. Power laws need a good start; surfaces alone just set in, after
    any free variables.
    """
    law = step.equations.definition
    if law.is_simple:
        return None
    if step.equations.reduction:
        return [Assign(reduced.predictor(step.equations))]
    if any(mechanism.is_creep for mechanism in step.mechanisms) or (law.rates and not law.free):
        return [Assign(staggered(step))]
    if law.free:
        return [active_set.begin(step)]
    return [active_set.begin(step), active_set.setting_in(step)]


def halley_from_zero(step: Step) -> list[Statement] | None:
    """For Δλ alone."""
    (mechanism,) = step.mechanisms
    if step.unknowns or mechanism.is_steep:
        return None
    (first,) = substitute(list(halley_step(system_of(step)).values()), step.origin)
    return [Assign({mechanism.multiplier: first})]


def for_steep_start(step: Step) -> list[Statement] | None:
    """For Δλ alone, where φ has no slope to follow at zero: the law's own, or a linear one."""
    if step.unknowns:
        return None
    (mechanism,), own = step.mechanisms, groups(step)
    first = own[0] if own else linear_predictor(step)
    return [Assign({mechanism.multiplier: maximum(SMALLEST, first)})]


def on_quadratic_surface(step: Step) -> list[Statement] | None:
    """On a surface such as Hill's, the increments follow from Δλ exactly."""
    (mechanism,) = step.mechanisms
    if not has_surface(step) or not (surface := Surface(step)).is_quadratic:
        return None
    if mechanism.is_steep:
        steps = _multiplier_on(Ray(step), step)
    else:
        steps = [Assign({mechanism.multiplier: secant(step).multiplier})]
    return [*steps, Assign(surface.unknowns(mechanism.multiplier, []))]


def on_ray(step: Step) -> list[Statement]:
    """For any non-radial step."""
    ray, multiplier = Ray(step), step.mechanisms[0].multiplier
    pairs = zip(step.unknowns.values(), ray.direction, strict=True)
    return [*_multiplier_on(ray, step), Assign({u: multiplier * along for u, along in pairs})]


# From the best to the most general: return mapping takes the first that suits.
PREDICTORS = [for_mechanisms, halley_from_zero, for_steep_start, on_quadratic_surface, on_ray]


def best_predictor(step: Step) -> list[Statement]:
    return next(filter(None, (predictor(step) for predictor in PREDICTORS)))


def towards_centre(step: ConvexStep) -> list[Statement]:
    """For a ``ConvexStep``: the trial's direction.

    Where an exponent sharpens the surface, one Newton step on each of some ever sharper ones follows.
    A shallow return turns the stress too little to need the roundest of them.
    """
    start, equations = radial_return(step), step.equations
    values = dict(zip(step.direction, start.unit, strict=True))
    values[step.mechanisms[0].multiplier] = start.multiplier
    law = equations.definition
    if law.cls._exponent not in law.parameter_names:
        return [Assign(values)]
    exponent = equations.parameters[law.parameter_names.index(law.cls._exponent)]
    rounder = Projection(ConvexStep(equations, {exponent: EXPONENT}))
    steps, expected = rounder.newton_step()
    moved = {v: u - d for v, u, d in zip(step.direction, rounder.step.unit, steps, strict=True)}
    advance = Assign({**moved, rounder.unknown: expected, EXPONENT: SHARPER * EXPONENT})
    return [
        Assign({**values, EXPONENT: ROUNDEST / start.depth, SCALAR_COUNT: ZERO}),
        Until(~(exponent > NEAR_ENOUGH * EXPONENT), [*rounder.along_ray(STRAIGHT), advance]),
    ]


def from_state(step: Step, z: list[Node]) -> Values:
    """The unknowns that lead to a given state, or nearest to it."""
    change = [new - old for new, old in zip(z, step.equations.old, strict=True)]
    values = {unknown: change[j] for j, unknown in step.unknowns.items()}
    for mechanism in step.mechanisms:
        flow = mechanism.flow(z)
        counters = [j for j, rate in enumerate(flow) if rate.op == "number" and rate is not ZERO]
        if counters:
            values[mechanism.multiplier] = change[counters[-1]] / flow[counters[-1]]
        else:
            values[mechanism.multiplier] = dot(flow, change) / dot(flow, flow)
    return values


def _multiplier_on(ray: Ray, step: Step) -> list[Statement]:
    """Δλ where the ray meets the surface, roughly, and short of the centre."""
    (mechanism,) = step.mechanisms
    multiplier, overstress = mechanism.multiplier, mechanism.overstress
    unhardened = overstress / ray.modulus
    steps: list[Statement]
    if mechanism.is_steep:
        radius = abs(overstress - ray.modulus * multiplier)
        is_close = abs(ray.excess) <= ROUGH * radius + SHORT * overstress + mechanism.noise()
        is_least = (multiplier <= SMALLEST) & (ray.excess < 0)
        rule = bracketed_steps(System({}, {multiplier: ray.excess}), overstress)
        start = Assign({multiplier: maximum(SMALLEST, unhardened)})
        steps = [start, *newton(rule, is_close | is_least, ROUNDS)]
    else:
        steps = [Assign({multiplier: root_of_tangent(step, ray.excess, unhardened)})]
    if step.is_scalable:
        steps.append(Assign({multiplier: minimum(multiplier, unhardened * (1 - SHORT))}))
    return steps
