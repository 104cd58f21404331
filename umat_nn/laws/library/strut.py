"""A bar that buckles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ...parameters.bounds import POSITIVE
from ...support.messages import unknown
from ..law import Law
from .strut_step import reduced_step

# Z / (A r) for the plastic modulus Z, and the exponent p that fits the section's fully plastic
# states. Walls are thin, and an I has a quarter of its area in the web.
SECTIONS = {
    "tube": (0.900, 1.7),
    "box": (0.919, 1.55),
    "I": (0.75, 2.8),
    "I-strong": (0.959, 1.25),
    "solid": (0.849, 2.1),
    "flat": (0.866, 2.0),
}
IMPERFECTION_FACTORS = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}
CURVES = (*IMPERFECTION_FACTORS, "aisc")
HIGHEST_PEAK = 0.999  # of the squash load: a bar with no bow at all would never buckle


@dataclass(frozen=True)
class Strut(Law):
    r"""A pinned bar that buckles in compression, and straightens and yields in tension.

    Its shape is an elastic half sine of height a, at first the bow a₀, and a plastic kink of height
    b at its middle, both over the buckling length. With the slenderness λ = K · length / radius,

    $$ψ = \frac{E}{2} \left(ε − ε_p + \frac{π^2}{4} (a^2 − a_0^2) + 4 a b + 2 b^2\right)^2
    + \frac{E π^4}{4 λ^2} (a − a_0)^2,$$

    and the kink yields at ±M/M_p + abs(N/N_p)^p = 1. The host gives each bar's ``length``.

    Args:
        radius: Of gyration, about the axis of bending.
        section: "tube", "box", "I" (bent about its weak axis), "I-strong", "solid" (round), "flat",
            or a pair (Z / (A · radius), p) with the plastic modulus Z.
        curve: The buckling curve that the first peak lies on: "a0", "a", "b", "c" or "d" of
            EN 1993-1-1, or "aisc" for AISC 360.
        bow: a₀, in place of the curve.
        K: The buckling length over the length.

    The state is ``eps_p``, the ``kink``, and the ``deflection`` from the bow, which includes the kink.
    Both are shares of the bar's length.

    >>> import umat_nn as un
    >>> strut = un.Material(un.Strut(E=210_000, sigma_y0=355, radius=30))
    >>> print(un.drive(strut, [-0.0005, -0.001, -0.004], length=3000).stress.round())
    [ -85. -135.  -75.]
    """

    E: float
    sigma_y0: float
    radius: float
    section: str | tuple[float, float] = "tube"
    curve: str = "b"
    bow: float | None = None
    K: float = 1

    state = ("eps_p", "kink", "deflection")
    free = ("deflection",)
    bounds: ClassVar = {
        **dict.fromkeys(("E", "sigma_y0", "radius", "K"), POSITIVE),
        "bow": sp.Interval.Lopen(0, 0.02),
    }

    def free_energy(self, eps: Any, z: Any, *, length: Any) -> Any:
        bow, kink, bend = self._bow(length), z.kink / self.K, (z.deflection - z.kink) / self.K
        shortening = sp.pi**2 * bend * (2 * bow + bend) / 4 + 4 * (bow + bend) * kink + 2 * kink**2
        bending = sp.pi**4 * bend**2 / (4 * self._slenderness(length) ** 2)
        return self.E * ((eps - z.eps_p + shortening) ** 2 / 2 + bending)

    def yield_function(self, force: Any, *, length: Any) -> Any:
        """In tension the moment counts from that of a new strut. So a pull takes the kink out but
        leaves the bow, and no strut becomes stronger than it was.
        """
        pull = sp.Max(force.eps_p / self.sigma_y0, 0)
        when_new = pull * self._bow(length) / self._arm(length) / (1 + self._beta(length) * pull)
        plus, minus = self.flow_potential(force, length=length)
        return [plus + when_new - 1, minus - when_new - 1]

    def flow_potential(self, force: Any, *, length: Any) -> Any:
        moment = self.K * force.kink / (4 * self.sigma_y0 * self._arm(length))
        axial = abs(force.eps_p / self.sigma_y0) ** self._section[1]
        return [axial + moment, axial - moment]

    @property
    def _section(self) -> tuple[Any, Any]:
        return SECTIONS[self.section] if isinstance(self.section, str) else self.section

    def _slenderness(self, length: Any) -> Any:
        return self.K * length / self.radius

    def _beta(self, length: Any) -> Any:
        """The squash load over Euler's load."""
        return self.sigma_y0 / self.E * (self._slenderness(length) / sp.pi) ** 2

    def _arm(self, length: Any) -> Any:
        """M_p / N_p, over the buckling length."""
        return self._section[0] / self._slenderness(length)

    def _bow(self, length: Any) -> Any:
        """The first peak χ is where the kink forms, under the bow amplified by 1 / (1 − β χ)."""
        if self.bow is not None:
            return self.bow
        beta = self._beta(length)
        peak = sp.Min(_design_peak(self.curve, beta), HIGHEST_PEAK)
        return self._arm(length) * (1 - peak ** self._section[1]) * (1 - beta * peak) / peak

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        yield self.curve in CURVES, unknown("curve", self.curve, CURVES)
        if not (isinstance(self.section, tuple) and len(self.section) == 2):
            known = unknown("section", self.section, SECTIONS)
            yield self.section in SECTIONS, f"{known}, or a pair (Z / (A radius), p)"
        else:
            modulus, exponent = self.section
            yield (modulus > 0) & (modulus <= 1), "Z / (A radius) must be above 0 and at most 1"
            yield exponent > 1, "the section's exponent must be above 1"

    def _reduction(self, eps: Any, z: Any, *, length: Any) -> Any:
        arm, strain = self._arm(length), self.sigma_y0 / self.E
        bar = (eps - z.eps_p) / strain, z.kink / (self.K * arm), self._bow(length) / arm
        units = strain, self.K * arm, 4 * self.sigma_y0 * arm**2
        return reduced_step, [*units, z.deflection, *bar, self._beta(length), *self._section]

    def _same_steps(self) -> Law | None:
        return Strut(1, 1, 1, section=(1, 2), bow=0.01) if type(self) is Strut else None


def _design_peak(curve: str, beta: Any) -> Any:
    """The buckling stress over the yield stress: EN 1993-1-1 (6.49), or AISC 360 (E3-2) and (E3-3)."""
    if curve == "aisc":
        return sp.Piecewise((0.658**beta, beta <= 2.25), (0.877 / beta, True))
    phi = (1 + IMPERFECTION_FACTORS[curve] * (sp.sqrt(beta) - 0.2) + beta) / 2
    return 1 / (phi + sp.sqrt(phi**2 - beta))
