"""A predictor of Δλ for any law, from one evaluation of φ along the way. What it sees there serves
as a network's inputs, which files name ``probe`` and ``second``.

The *fall* is F(Δλ) = φ(0) − φ(Δλ), and the step solves F = φ(0). Its *power* is d ln F / d ln Δλ.
"""

from typing import NamedTuple

from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import ONE, ZERO, Node, apply, exp, maximum, select, sqrt, substitute
from ...laws.derive.energy import DT
from ...laws.derive.step import Step
from .inputs import groups, numbered
from .predictors import SMALLEST, Ray, linear_predictor, root_of_tangent

CLEAR = 1e7  # times the round-off of φ: of a smaller fall, one would see too much noise
TINY = 1e-30  # keeps a ratio of two vanishing terms a number


class Prediction(NamedTuple):
    """Δλ, and a ``gate`` that vanishes wherever that is exact. The ``features`` have no unit."""

    multiplier: Node
    gate: Node
    features: dict[str, Node]


def secant(step: Step) -> Prediction:
    excess, unhardened = _fall(step)
    if step.mechanisms[0].is_steep:
        return _from_above(step, excess, unhardened)
    if own := groups(step):
        return _by_secant(step, excess, own[0])
    if step.unknowns:
        return _by_secant(step, excess, root_of_tangent(step, excess, unhardened))
    return _by_secant(step, excess, linear_predictor(step))


def _fall(step: Step) -> tuple[Node, Node]:
    """φ in Δλ alone, and the Δλ of a step without hardening."""
    (mechanism,) = step.mechanisms
    if step.unknowns:
        ray = Ray(step)
        return ray.excess, mechanism.overstress / ray.modulus
    return step.constraints[mechanism.multiplier], mechanism.linearised(hardening=False)


def _look(step: Step, excess: Node, start: Node) -> tuple[Node, Node, Node, Node]:
    """At Δλ = start: φ(0) / F, the power, Δλ² F″ / F, and whether these mean anything."""
    (mechanism,) = step.mechanisms
    (slope,) = derivative([-excess], {mechanism.multiplier: ONE})
    (curvature,) = derivative([slope], {mechanism.multiplier: ONE})
    roots = [mechanism.overstress - excess, slope, curvature]
    fall, slope, curvature = substitute(roots, {mechanism.multiplier: start})
    is_clear = (fall > CLEAR * mechanism.noise()) & (slope > 0)
    power, bend = start * slope / fall, start * (start * curvature) / fall
    return mechanism.overstress / fall, power, bend, is_clear


def _by_secant(step: Step, excess: Node, start: Node) -> Prediction:
    """Along the secant of F through a first value of Δλ.

    What is left is the move times how far F is from straight.
    """
    ratio, power, bend, is_clear = _look(step, excess, start)
    move, sag = ratio - 1, 1 - power
    crooked = sqrt(sag * sag + bend * bend + TINY)
    seen = [select(is_clear, each, 0) for each in (move, sag, sag / crooked, bend / crooked)]
    gate = select(is_clear, move * crooked, 0)
    return Prediction(start * (1 + seen[0]), gate, numbered("probe", seen))


def _from_above(step: Step, excess: Node, unhardened: Node) -> Prediction:
    """For an F that may start infinitely steep. All is in shares of the step without hardening,
    where it looks.

    The predictor is the root of the power law that touches F there. That falls short where F starts
    with a finite slope and bends far below that, so the linearised step takes over as the
    power law departs from the secant.
    """
    chord, power, _, is_clear = _look(step, excess, unhardened)
    is_viscous = DT in step.equations.conditions
    linear = ZERO if is_viscous else root_of_tangent(step, excess, ZERO) / unhardened
    distance = -apply("log", chord)
    kept = exp(distance * (1 - 1 / power))  # the power law's root over the secant's
    share = chord * kept + linear * maximum(1 - kept, 0) ** 3
    far = distance / sqrt(4 + distance * distance)
    seen = [select(is_clear, each, 0) for each in (share, far, power, linear / (linear + share))]
    gate = select(is_clear, far * (1 - kept), 0)
    return Prediction(unhardened * select(is_clear, share, linear), gate, numbered("probe", seen))


def second_secant(step: Step) -> Prediction:
    """For an F that is far from one power law between the first look and the root.

    It looks again, at the first prediction, and follows the power law that touches F there. What is
    left is the square of that move, in ln Δλ, times how fast the power drifts.
    """
    excess, unhardened = _fall(step)
    start = maximum(secant(step).multiplier, SMALLEST)
    ratio, power, bend, is_clear = _look(step, excess, start)
    move = select(is_clear, apply("log", ratio) / power, 0)
    far = move / sqrt(1 + move * move)
    drift = bend / power + 1 - power  # d ln(power) / d ln Δλ
    seen = [select(is_clear, each, 0) for each in (start / unhardened, far, power, drift)]
    return Prediction(start * exp(move), far * far, numbered("second", seen))
