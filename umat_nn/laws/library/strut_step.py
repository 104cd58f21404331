"""A strut's step, reduced to one equation for its stress. Stored networks depend on every detail.

The stress n is over the yield stress, strains are over the yield strain, and heights over M_p / N_p.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    maximum,
    minimum,
    select,
    sign,
    sqrt,
    substitute,
    variable,
)
from ..derive.reduction import OUTPUT, Reduction

SINE = 8 / math.pi**2  # the height of the half sine in a kink of height 1
LEAST_STRESS = 1e-9
# A start that is off by more than such a factor moves by it, as after a deep snap-back.
STRIDES = (1.4, 1.18)


class Bar(NamedTuple):
    """One step: the ``strain`` less the old ε_p, the old ``kink``, and the numbers of ``Strut``."""

    strain: Node
    kink: Node
    bow: Node
    beta: Node
    modulus: Node
    exponent: Node

    @property
    def chord(self) -> Node:
        """The shortening by a half sine of height 1."""
        return self.modulus**2 / (4 * self.beta)

    def bend(self, n: Node, kink: Node) -> Node:
        """a − a₀, where its force is zero."""
        return -(self.bow + SINE * kink) * self.beta * n / (1 + self.beta * n)

    def hinge(self, n: Node) -> Node:
        """The plastic strain that goes with a change of the kink by 1."""
        return 2 * SINE * self.chord * self.exponent * abs(n) ** self.exponent / abs(n)

    def misfit(self, n: Node, kink: Node) -> Node:
        """The strain of a step that ends with this stress and kink, less the given one."""
        bend = self.bend(n, kink)
        squares = bend * (2 * self.bow + bend) + SINE * kink * (2 * (self.bow + bend) + kink)
        return n - self.hinge(n) * (kink - self.kink) - self.chord * squares - self.strain

    def moment(self, n: Node, kink: Node) -> Node:
        """Its size in the yield function."""
        amplified = (select(n < 0, self.bow, 0) + SINE * kink) / (1 + self.beta * n)
        return abs(n) * (amplified + (1 - SINE) * kink)

    def trial_stress(self) -> Node:
        """Where the kink stays, y = 1 + β n is the positive root of y³ − r y² = q. The last line
        keeps the digits of a small n.
        """
        unloaded = self.chord * SINE * self.kink * (2 * self.bow + self.kink)
        q = self.beta * self.chord * (self.bow + SINE * self.kink) ** 2
        r = 1 + self.beta * (self.strain + unloaded) - q
        y = q ** (1 / 3) * _cubic_root(r / q ** (1 / 3))
        return (self.strain + unloaded) / (1 + q * (1 + y) / y**2)

    def on_surface(self, n: Node, kink: Node) -> Node:
        """Roughly the size of the stress at which this kink yields: a logarithmic step from n."""
        moment, axial = self.moment(n, kink), abs(n) ** self.exponent
        load = moment + axial
        return minimum(abs(n) * load ** (-load / (moment + self.exponent * axial)), 1)

    def yielding_kink(self, n: Node) -> Node:
        """The kink that yields at this stress. The moment is linear in it."""
        straight = self.moment(n, ZERO)
        return (1 - abs(n) ** self.exponent - straight) / (self.moment(n, ONE) - straight)

    def kink_change(self, n: Node) -> Node:
        """The one that fits the strain at this stress. The misfit is a parabola in it."""
        return _parabola(lambda kink: self.misfit(n, kink), self.kink).step


def reduced_step(
    strain: Node, height: Node, multiplier: Node, deflection: Node, *numbers: Node
) -> Reduction:
    """The first three are units, and ``deflection`` is the old one. Elastic steps and the yielding of
    a straight bar are exact. Other steps meet all equations but the yield function at any stress.
    """
    bar = Bar(*numbers)
    trial = bar.trial_stress()
    yields = bar.moment(trial, bar.kink) + abs(trial) ** bar.exponent > 1
    stretch = maximum(-bar.misfit(ONE, ZERO) / bar.hinge(ONE), 0)
    is_bending = yields & (stretch <= 0)
    bent, gate, features = _bending_stress(bar, sign(trial), maximum(abs(trial), LEAST_STRESS))

    n = select(is_bending, bent, select(yields, 1, trial))
    change = select(is_bending, bar.kink_change(bent), select(yields, -bar.kink, 0))
    growth = select(n < 0, maximum(change, 0), stretch / 2)
    straightening = select(n < 0, 0, maximum(stretch / 2 - change, 0))
    kink = bar.kink + growth - straightening
    increments = [
        strain * select(yields, sign(n) * bar.hinge(n) * (growth + straightening), 0),
        height * (growth - straightening),
        height * (bar.bend(n, kink) + kink) - deflection,
    ]
    multipliers = [multiplier * growth, multiplier * straightening]
    return Reduction(increments, multipliers, select(is_bending, gate, 0), features)


def _bending_stress(bar: Bar, side: Node, trial: Node) -> tuple[Node, Node, list[Node]]:
    """The stress of a yielding kink, with the network's gate and inputs.

    On the yield surface the misfit is nearly a parabola in u = 1 / abs(n). Its falling root lies past
    any snap-back. Two such steps leave an error of third order in the last, which the network gives.
    """
    first = bar.on_surface(side * trial, bar.kink)
    second = bar.on_surface(side * first, maximum(bar.kink + bar.kink_change(side * first), 0))
    least = 1 / minimum(trial, 1)
    # In compression the second comes closer. In tension the two lie on either side of the root.
    u = maximum(1 / select(side < 0, second, sqrt(first * second)), least)

    def misfit(u: Node) -> Node:
        return bar.misfit(side / u, bar.yielding_kink(side / u))

    for stride in STRIDES:
        further = maximum(u * select(misfit(u) > 0, stride, 1 / stride), least)
        u = select(misfit(u) * misfit(further) > 0, further, u)
    for _ in range(2):
        last = _parabola(misfit, u)
        u = maximum(u + last.step, least)

    share, scale = last.step / u, abs(last.slope) + abs(last.curvature) * u
    gate = share**3 * scale / (last.fall + abs(last.curvature * last.step) + LEAST_STRESS)
    n = side / u
    logarithms = bar.beta, u, 1 + bar.beta * n, 1 + bar.kink, 1 + bar.bow
    features = [side, share, last.curvature * u / scale, bar.modulus, bar.exponent - 2]
    features += [abs(n) ** bar.exponent]
    features += [apply("log", each) / 3 for each in logarithms]
    return side / maximum(u * (1 + gate * OUTPUT), least), gate, features


class Parabola(NamedTuple):
    """The ``step`` to the root that a function's parabola falls through, and its ``fall`` there."""

    step: Node
    fall: Node
    slope: Node
    curvature: Node


def _parabola(function: Callable[[Node], Node], at: Node) -> Parabola:
    x = variable("x")
    (slope,) = derivative([function(x)], {x: ONE})
    (curvature,) = derivative([slope], {x: ONE})
    value, slope, curvature = substitute([function(x), slope, curvature], {x: at})
    fall = sqrt(maximum(slope**2 - 2 * value * curvature, 0))
    step = select(slope < 0, 2 * value / (fall - slope), -(fall + slope) / curvature)
    return Parabola(step, fall, slope, curvature)


def _cubic_root(r: Node) -> Node:
    """The positive root of y³ − r y² = 1, by Cardano's formula or, of three real ones, by Viète's."""
    discriminant = 1 / 4 + (r / 3) ** 3
    cardano = (1 / 2 + sqrt(maximum(discriminant, 0))) ** (1 / 3)
    radius = sqrt(maximum(-r / 3, 0.5))
    angle = apply("acos", minimum(1 / (2 * radius**3), 1)) / 3
    one_root = cardano**2 + r / 3 + (r / (3 * cardano)) ** 2
    return select(discriminant > 0, one_root, 1 / (2 * radius * apply("cos", angle)))
