"""A path followed by arc length, with the load factor as an unknown.

A step goes along the path's tangent, and is corrected in the plane normal to it (Riks). It counts
only if it ends as the tangent foretold. No such plane leads around a sharp peak, where the path may
double back. There the strain of the bar that causes the kink takes over, since it goes on through
its kink whichever way the nodes and the factor turn: one step ends on the kink, and a short one
crosses it. Where even that fails, the truss jumps as it would in a stiff testing machine.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...support.errors import ConvergenceError
from ..equilibrium.bars import Configuration, work
from ..equilibrium.controls import BarStrain, Plane
from ..model.loading import Load, Pattern
from .goal import FACTOR, Goal
from .jumps import releases_energy
from .kinks import LEAST_CHANGE, Kink, first_kink
from .stepping import Increment, Stepper

# Sizes of steps are shares of a full one, which the three limits in ``_size`` set.
MAX_TURN = 0.05  # of a bar's length: how far its ends move against each other
PEAKS = 10  # a falling factor may change by this many times its peak in all full steps
BACKWARDS = 4  # how much longer a step may be that leads away from the goal
SMALLEST, SHORT, AFTER_KINK = 2.0**-24, 2.0**-12, 2.0**-4
CROSSINGS = (1e-2, 1e-4, 1.0)  # how far a bar is taken past its kink, over its step
MAX_RETURNS = 2  # to one bar's kink with no plain step between; more is going round in circles
JUMPS = (1 / 16, 1 / 2, 2)
KINKS = 500  # times the increments, over the bars: so many are crossed one by one
LARGEST_LOSS = 0.05  # of the peak, in a leap
LOCALISED = 0.3  # of the fastest bar's strain rate
FACTOR_ERROR = 0.02  # of the peak: how far the tangent may be off
MOTION_ERROR = 0.3  # of the step
LEAST_COSINE = 0.5  # between the tangents at both ends of a step
# Of the peak: how closely the first and the later limit points and bifurcations are located.
FIRST_CRITICAL, LATER_CRITICAL = 1e-5, 1e-3
TAUT_STRAIN = 1e-7  # of cables, under the load that gives them their shape


@dataclass(frozen=True)
class Point:
    """An equilibrium, and the direction in which the path goes on from it."""

    at: Configuration  # with the bars' tangents for that direction
    pattern: Pattern  # what the factor scales
    motion: NDArray  # (nodes, 3), while the factor changes by ``sense``
    sense: float  # 1 or -1
    unstable_modes: int
    jumped: bool = False


class Tracer:
    """Takes a stepper's truss along its path, in about ``increments`` steps if that is straight."""

    def __init__(self, stepper: Stepper, pattern: Pattern, goal: Goal, increments: int) -> None:
        self.stepper, self.bars, self.newton = stepper, stepper.bars, stepper.newton
        self.pattern, self.goal, self.increments = pattern, goal, increments
        self._distance = goal.left(stepper.committed)
        self._peak, self._next_size, self._on_kink = 0.0, 1.0, False
        self._crossed: list[int] = []
        self._kinks_left = self._kinks = math.ceil(KINKS * increments / len(self.bars.length))
        self._was_refused = False
        self.point: Point | None = None
        self._least_left = np.ones_like(self._distance)
        # In which the factor changes while the truss is stable.
        self.sense = np.sign(self._distance[0]) if goal.places[0] == FACTOR else 1.0

    def steps(self, load: Load, earlier: Point | None) -> Iterator[Increment]:
        """From the user's ``load`` to the goal. ``earlier`` is where the last trace ended."""
        at, sense = self.stepper.committed, self.sense
        if earlier and not earlier.pattern.equals(self.pattern):
            earlier = None
        if earlier and earlier.unstable_modes:
            self.point, self.sense = earlier, 1.0
        elif earlier and earlier.sense == sense:
            self.point = earlier
        else:
            if (self.bars.cables & at.active & (at.force == 0)).any() and self.pattern.forces.any():
                yield self.stepper.advance(self.pattern.added(load, sense * self._taut_factor()))
            at = self.stepper.committed
            if self._left(at).min() < 0:
                raise ConvergenceError("the cables pass it as they take up their slack")
            motion, modes = self.newton.tangent.slope(at, self.pattern)
            self.point = Point(at, self.pattern, sense * motion, sense, modes)
        while (left := self._left(self.point.at)).min() > 1e-9:
            self._least_left = np.minimum(self._least_left, left)
            self._peak = max(self._peak, abs(self.point.at.load.factor))
            end = self._next(self.point)
            self.stepper.commit(end.at)
            self.point = end
            # A first negative pivot may be round-off, which the stepper's own test allows for.
            in_doubt = end.unstable_modes and self.stepper.stable
            stable = self.newton.is_stable(end.at) if in_doubt else not end.unstable_modes
            yield self.stepper.report(end.jumped, stable)

    def _next(self, start: Point) -> Point:
        """A plain step, or else one to or across the first kink, or else a shorter one."""
        size, on_kink, self._on_kink = self._next_size, self._on_kink, False
        full = 1 / self._size(start.motion, start.sense, start.at)
        while size >= SMALLEST:
            step = size * full
            if not on_kink and (end := self._attempt(self._along, start, step, size <= SHORT)):
                self._next_size, self._crossed = min(2 * size, 1), []
                return end
            self._next_size = max(size / 2, AFTER_KINK)
            change = self.bars.stretching(start.at, step * start.motion)
            kink = first_kink(self.bars, start.at, change)
            if kink and not on_kink and self._kinks_left <= 0 and (end := self._leap(start)):
                return end
            if kink and (kink.before * size < SMALLEST or (on_kink and kink.before < CROSSINGS[0])):
                return self._cross(start, kink) or self._jump(start)
            if kink and (end := self._attempt(self._land, start, step, kink)):
                self._on_kink = True
                return end
            size, on_kink = size / 2, False
        return self._jump(start)

    def _attempt(self, step: Callable, start: Point, *arguments: object) -> Point | None:
        """A step that stops at the goal; None if it fails or leaves the path."""
        try:
            end = step(start, *arguments)
            return end and self._within_goal(start, end)
        except ConvergenceError:
            return None

    def _along(self, start: Point, step: float, is_short: bool) -> Point | None:
        """A step of Riks' method. A short one without a kink need not be as foretold."""
        motion = step * start.motion
        shift = self.bars.difference(motion) / np.square(self.bars.length)[:, None]
        normal = self.bars.nodal(self._measuring(start), shift)
        at = self.newton.follow(start.at, motion, step * start.sense, Plane(self.pattern, normal))
        end = self._point(start, at, normal)
        return end if self._is_foretold(start, end, step, is_short) else None

    def _measuring(self, point: Point) -> NDArray:
        """(bars,) bool: those whose motion is the arc length.

        Where a fall of the load localises in softening bars, it is they alone: the others unload,
        and turn back sharply where the load is least.
        """
        rates = np.abs(self.bars.stretching(point.at, point.motion)) * point.at.active
        localised = (point.at.tangent < 0) & (rates > LOCALISED * rates.max())
        return localised if point.unstable_modes and localised.any() else point.at.active

    def _land(self, start: Point, step: float, kink: Kink) -> Point | None:
        """The step that ends just short of a kink."""
        step *= kink.before
        end = self._stretch(start, kink, kink.before, step * start.motion, step * start.sense)
        return end if self._is_foretold(start, end, step, is_short=False) else None

    def _stretch(
        self, start: Point, kink: Kink, share: float, motion: NDArray, factor: float
    ) -> Point:
        """Where the kinked bar has made this share of its change, sought from a predicted step."""
        strain = start.at.strain[kink.bar] + share * kink.change
        control = BarStrain(self.pattern, self.bars, kink.bar, strain)
        at = self.newton.follow(start.at, motion, factor, control)
        return self._point(start, at, kink.change * control.gap(at)[1])

    def _cross(self, start: Point, kink: Kink) -> Point | None:
        """The step across a kink, if the path goes on there.

        Bars that flow may go on flowing or unload, so both are tried. Of two ways, that which loses
        less stability is the one that a real truss takes.
        """
        self._crossed.append(kink.bar)
        self._kinks_left -= 1
        if self._crossed.count(kink.bar) > MAX_RETURNS:
            return None
        found, tangents = [], (start.at.tangent, self.bars.elastic(start.at).tangent)
        for beyond in CROSSINGS:
            for tangent in tangents:
                if end := self._attempt(self._beyond, start, kink, kink.after + beyond, tangent):
                    found.append(end)
                    if end.unstable_modes <= 1:
                        break
            if found:
                return min(found, key=lambda end: end.unstable_modes)
        return None

    def _beyond(self, start: Point, kink: Kink, share: float, tangent: NDArray) -> Point | None:
        """Predicted with the kinked bar's secant, which spans a drop of stress too. Other bars that
        are at their peaks count as elastic, so only those follow that this one loads.
        """
        at, bar, bars = start.at, kink.bar, self.bars
        change, secant = np.zeros_like(at.strain), tangent.copy()
        change[bar] = share * kink.change
        stress = bars.respond(at.material_strain + change, at, at.load, among=change != 0)[0]
        secant[bar] = (stress[bar] - at.stress[bar]) / change[bar]
        motion = self.newton.tangent.slope(replace(at, tangent=secant), self.pattern)[0]
        if not (rate := bars.stretching(at, motion)[bar]):
            return None  # the load does not reach the bar
        factor = change[bar] / rate
        end = self._stretch(start, kink, share, factor * motion, factor)
        return end if bars.stretching(end.at, end.motion)[bar] * kink.change >= 0 else None

    def _leap(self, start: Point) -> Point | None:
        """A jump over many kinks at once.

        If it loses much load, the path has its peak here, and gets another round of kinks first.
        """
        end = self._attempt(self._push, start, 1.0)
        loss = self.sense * (start.at.load.factor - end.at.load.factor) if end else np.inf
        if loss <= LARGEST_LOSS * self._peak or (end and self._was_refused):
            self._was_refused = False
            return end
        self._kinks_left, self._was_refused = self._kinks, True
        return None

    def _jump(self, start: Point) -> Point:
        for size in JUMPS[:-1]:
            if end := self._attempt(self._push, start, size):
                return end
        return self._within_goal(start, self._push(start, JUMPS[-1]))

    def _push(self, start: Point, size: float) -> Point:
        """Move the loaded nodes on by a step, and let the others go downhill in energy."""
        at, pattern = self.bars.elastic(start.at), self.pattern
        motion = self.sense * self.newton.tangent.slope(at, pattern)[0]
        step = size / self._size(motion, self.sense, at)
        if pattern.imposed.any():
            end = self.newton.solve(at, at, pattern.added(at.load, step * self.sense))
        else:
            end = self.newton.follow(at, step * motion, 0, Plane(pattern, pattern.forces))
            motion = self.sense * pattern.forces
        jumped = releases_energy(self.newton, at, at, end)
        self._next_size, self._crossed = min(size, 1), []
        return replace(self._point(start, end, motion), jumped=jumped)

    def _within_goal(self, start: Point, end: Point) -> Point:
        """The ``end``, or the point before it at which the path meets the goal."""
        before, after = self._left(start.at), self._left(end.at)
        if after.min() >= 0:
            return end
        shares = np.where(after < 0, before / np.maximum(before - after, 1e-300), np.inf)
        place, share = self.goal.places[shares.argmin()], shares.min()
        motion = end.at.displacement - start.at.displacement
        factor = share * (end.at.load.factor - start.at.load.factor)
        if place != FACTOR:
            normal = np.zeros_like(motion)
            normal.flat[place] = 1
            at = self.newton.follow(start.at, share * motion, factor, Plane(self.pattern, normal))
        else:
            load = self.pattern.added(start.at.load, factor)
            guess = self.bars.deform(start.at.displacement + share * motion, start.at, load)
            at = self.newton.solve(start.at, guess, load)
        return replace(self._point(start, at, end.motion), jumped=end.jumped)

    def _point(self, start: Point, at: Configuration, forwards: NDArray) -> Point:
        """The equilibrium ``at`` with its tangent, which does positive work on ``forwards``.

        Bars that have flowed, and whose strain that tangent turns back, are made elastic. Such bars
        could always unload all together, but a stable truss that takes less load is off the path.
        """
        tangent, elastic = self.newton.tangent, self.bars.elastic(at).tangent
        flowing = elastic - LEAST_CHANGE * self.bars.modulus
        has_flowed = (np.minimum(at.tangent, start.at.tangent) < flowing).any()
        heading = np.sign(at.strain - start.at.strain)
        for _ in range(3):
            motion, modes = tangent.slope(at, self.pattern)
            is_rising = has_flowed and not modes
            sense = self.sense if is_rising else np.copysign(1, work(forwards, motion))
            point = Point(at, self.pattern, sense * motion, sense, modes)
            turns_back = self.bars.stretching(at, point.motion) * heading < 0
            unloads = (at.tangent < flowing) & turns_back
            if not unloads.any():
                break
            at = replace(at, tangent=np.where(unloads, elastic, at.tangent))
        return point

    def _is_foretold(self, start: Point, end: Point, step: float, is_short: bool) -> bool:
        """Whether the step ends near its prediction, and has passed no critical point unresolved."""
        peak = max(self._peak, abs(end.at.load.factor))
        factor = start.sense * (end.at.load.factor - start.at.load.factor)
        bars = self._measuring(start)
        motions = step * start.motion, end.at.displacement - start.at.displacement, end.motion
        foretold, moved, onward = (
            self.bars.difference(motion)[bars] / self.bars.length[bars, None] for motion in motions
        )
        square, error = work(foretold, foretold), moved - foretold
        is_near = (
            abs(factor - step) <= FACTOR_ERROR * peak
            and work(error, error) <= MOTION_ERROR**2 * square
            and work(foretold, onward) >= LEAST_COSINE * np.sqrt(square * work(onward, onward))
        )
        resolution = peak * (LATER_CRITICAL if start.unstable_modes else FIRST_CRITICAL)
        is_alike = (start.unstable_modes, start.sense) == (end.unstable_modes, end.sense)
        # The load's dip after a peak is no strength, so it need not be located.
        recovers = start.unstable_modes == 1 and end.unstable_modes == 0
        is_dip = recovers and start.sense * end.at.load.factor < 0
        if is_near and (is_dip or (is_alike and factor > -resolution)):
            return True
        is_resolved = (is_near or is_short) and step <= resolution
        change = end.at.strain - start.at.strain
        return is_resolved and first_kink(self.bars, start.at, change) is None

    def _size(self, motion: NDArray, factor: float, at: Configuration) -> float:
        """That of a step, over a full one. Ground that has been covered before does not count."""
        progress = self.goal.measure(motion, factor) / self._distance
        covered = np.maximum(self._left(at) - self._least_left, 0) * self.increments
        towards_goal = np.maximum(progress / (1 + covered), -progress / BACKWARDS).max()
        of_peak = abs(factor) / (PEAKS * self._peak) if abs(at.load.factor) < self._peak else 0
        turn = self.bars.relative_motion(motion)[at.active].max()
        size = max(self.increments * max(towards_goal, of_peak), turn / MAX_TURN)
        if not 0 < size < np.inf:
            raise ConvergenceError("the factor moves neither a bar nor what `until` names")
        return size

    def _left(self, at: Configuration) -> NDArray:
        """The share of the way to each goal that is still to go."""
        return self.goal.left(at) / self._distance

    def _taut_factor(self) -> float:
        """Slack cables have no tangent to follow, so the first step is to a light load."""
        stiffness = (self.bars.modulus * self.bars.structure.area)[self.bars.cables].min()
        factor = TAUT_STRAIN * stiffness / np.abs(self.pattern.forces).max()
        if FACTOR not in self.goal.places:
            return factor
        return min(factor, abs(self._distance[-1]) / self.increments)
