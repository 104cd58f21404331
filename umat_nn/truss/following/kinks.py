"""Where a path has a corner: at the strain where a bar's tangent or stress changes abruptly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..equilibrium.bars import Bars, Configuration

ABRUPT = 0.25  # of a bar's tangent
LEAST_CHANGE = 1e-3  # of its elastic modulus
NOISE = 1e-5  # of the largest stress; a network's answers are no smoother
BISECTIONS = 20


@dataclass(frozen=True)
class Kink:
    """A bar's kink lies between two shares of a step, which changes its strain by ``change``."""

    bar: int
    change: float
    before: float
    after: float


def first_kink(bars: Bars, at: Configuration, change: NDArray) -> Kink | None:
    """The first that the bars meet as their strains ``change`` from the committed ``at``.

    This asks only the materials, so it costs far less than halving the step itself.
    """
    allowed = ABRUPT * np.abs(at.tangent) + LEAST_CHANGE * bars.modulus
    noise = NOISE * np.abs(at.stress).max()

    def kinked(share: float, among: NDArray) -> NDArray:
        strain = share * change
        stress, tangent, _ = bars.respond(at.material_strain + strain, at, at.load, among)
        bent = (np.abs(tangent - at.tangent) > allowed) & (bars.modulus * np.abs(change) > noise)
        off_tangent = np.abs(stress - at.stress - at.tangent * strain)
        return among & (bent | (off_tangent > allowed * np.abs(strain) + noise))

    before, after, found = 0.0, 1.0, kinked(1, at.active)
    if not found.any():
        return None
    for _ in range(BISECTIONS):
        middle = (before + after) / 2
        if (earlier := kinked(middle, found)).any():
            after, found = middle, earlier
        else:
            before = middle
    bar = int(np.argmax(found * np.abs(change)))
    strains = (at.material_strain + share * change for share in (before, after))
    ends = [bars.respond(strain, at, at.load, found) for strain in strains]
    stress, tangent = np.ptp([(stress[bar], tangent[bar]) for stress, tangent, _ in ends], axis=0)
    if before and tangent < allowed[bar] / 2 and stress < noise / 2:
        return None  # a bend, which shorter steps can follow
    margin = after - before
    return Kink(bar, change[bar], max(before - margin, 0), after + margin)
