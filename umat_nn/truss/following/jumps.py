"""Whether a step jumped through a limit point, although both its ends may be stable.

Cheap signs single out the bars that may have snapped, and most steps have none. The step is then
bisected towards their largest motion. On a continuous path that motion shrinks with the interval.
Across a jump it stays, and the loads do more work than the bars take up: a real truss would turn
the rest into speed.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...support.errors import ConvergenceError
from ..equilibrium.bars import Bars, Configuration, dot, work
from ..equilibrium.newton import Newton

BISECTIONS = 14
MAX_LEAPS = 4
SMALLEST_JUMP = 0.05  # of the suspects' motion in the whole step
# The shortening of a turning bar, over the largest elastic strain in the truss.
SMALLEST_TURN = 4e-4
SMALLEST_DIP = 0.1  # of a bar's secant modulus below its tangents
SMALLEST_RELEASE = 1e-4  # of the work that the bars exchange
SAMPLES = 32  # of each bar's stress, for its work


def examine(newton: Newton, start: Configuration, end: Configuration) -> tuple[Configuration, bool]:
    """The equilibrium that follows the committed ``start``, and whether the truss jumps to it.

    That is ``end``, unless Newton's method leapt there although the path leads on to a stable
    equilibrium.
    """
    bars = newton.bars
    suspects = _turned(bars, start, end) | _softened(bars, start, end)
    if suspects.any():
        suspects &= _outran_a_tangent(newton, start, end)
    if not suspects.any():
        return end, False

    def distance(first: Configuration, second: Configuration) -> float:
        return bars.relative_motion(second.displacement - first.displacement)[suspects].max()

    # Every solve has the state of the start, so that these equilibria lead to the end itself.
    before, after, gap = start, end, SMALLEST_JUMP * distance(start, end)
    with suppress(ConvergenceError):  # next to a limit point; the interval so far has to tell
        for _ in range(MAX_LEAPS):
            after = end
            for _ in range(BISECTIONS):
                middle = newton.solve(start, before, before.load.towards(after.load, 0.5))
                if distance(before, middle) > distance(middle, after):
                    after = middle
                else:
                    before = middle
                if distance(before, after) <= gap:
                    return end, False
            onward = newton.solve(start, before, after.load)
            if distance(before, onward) > gap or not newton.is_stable(onward):
                break
            if after is end:
                return onward, False
            before = onward  # the gap was a leap of Newton's method, so look beyond it
    return end, releases_energy(newton, start, before, after)


def _turned(bars: Bars, start: Configuration, end: Configuration) -> NDArray:
    """Bars that turned far, and may have pushed meanwhile: a straight move that turns a bar by a
    shortens it by a²/2 at most."""
    turn = end.direction - start.direction
    shortening = dot(turn, turn) / 2
    elastic_strain = np.array([start.stress, end.stress]) / bars.modulus
    may_push = end.active & ~bars.cables & (elastic_strain.min(axis=0) < shortening)
    return may_push & (shortening > SMALLEST_TURN * np.abs(elastic_strain).max())


def _softened(bars: Bars, start: Configuration, end: Configuration) -> NDArray:
    """Bars that soften at either end of the step, or are softer on the way than at both ends."""
    stress, tangent = start.stress, start.tangent
    # Creep and heat lower a stress without any softening.
    if bars.members.needs:
        stress, tangent, _ = bars.respond(start.material_strain, start, end.load)
    least = np.minimum(tangent, end.tangent)
    strain = end.material_strain - start.material_strain
    dip = (1 - SMALLEST_DIP) * least * np.abs(strain) - (end.stress - stress) * np.sign(strain)
    return (least < 0) | (dip > SMALLEST_RELEASE * np.abs(end.stress).max())


def _outran_a_tangent(newton: Newton, start: Configuration, end: Configuration) -> NDArray:
    """Bars whose motion the tangent at one end of the step misses by more than half."""
    motion, relative = end.displacement - start.displacement, newton.bars.relative_motion
    try:
        if (forwards := newton.prediction) is None:
            forwards = newton.tangent.predict(start, end.load)
        backwards = -newton.tangent.predict(end, start.load)
    except ConvergenceError:
        return relative(motion) > 0
    error = np.maximum(relative(motion - forwards), relative(motion - backwards))
    return error > relative(motion) / 2


def releases_energy(
    newton: Newton, old: Configuration, before: Configuration, after: Configuration
) -> bool:
    """Whether the bars take up less work than the loads do. Slack or a plateau releases none."""
    bars, motion = newton.bars, after.displacement - before.displacement
    supplied = min(work(before.internal, motion), work(after.internal, motion))
    supplied -= work((before.sprung + after.sprung) / 2, motion)
    strain = after.strain - before.strain
    strains = (before.material_strain + (n + 0.5) / SAMPLES * strain for n in range(SAMPLES))
    stress = sum(bars.respond(each, old, before.load)[0] for each in strains) / SAMPLES
    taken = stress * strain * bars.structure.area * bars.length
    noise = newton.allowed_force(after) * np.abs(motion).sum()
    return bool(supplied - taken.sum() > noise + SMALLEST_RELEASE * np.abs(taken).sum())
