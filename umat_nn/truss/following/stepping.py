"""A truss taken from one load to the next, in smaller steps where Newton's method fails."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...support.errors import ConvergenceError
from ..equilibrium.bars import Bars, Configuration, Origin, dot, norm, work
from ..equilibrium.freedom import Freedom
from ..equilibrium.mechanisms import find_mechanism
from ..equilibrium.newton import Newton
from ..model.checks import refuse
from ..model.loading import Load
from ..model.structure import AXES
from .jumps import examine

TOLERANCE = 1e-10
MAX_CUTS = 10
BRANCH_CUTS = 16  # enough to follow a column that leans by a ten-millionth of its height
# At 0.2, l/L - 1 and the logarithmic strain differ by a tenth. A spring may mean more.
LARGE_FLOW, LARGE_STRAIN = 0.2, 0.5
NO_LENGTH = 1e-2  # of a bar's own


@dataclass(frozen=True)
class Increment:
    """An equilibrium, and what it took to reach it."""

    at: Configuration
    iterations: int  # failed attempts included
    missed: int
    stable: bool
    jumped: bool


def large_strain(bars: Bars, at: Configuration) -> str:
    """Words on a stressed bar whose strain a small-strain law cannot mean, or nothing."""
    strain = at.material_strain
    flow = strain - at.stress / bars.modulus
    is_large = (np.abs(strain) > LARGE_STRAIN) | (np.abs(flow) > LARGE_FLOW)
    is_large &= (at.stress != 0) & ~bars.members.at_large_strain
    if not is_large.any():
        return ""
    bar = np.abs(strain * is_large).argmax()
    return (
        f"takes bar {bars.structure.bars[bar]} to a strain of {strain[bar]:.0%}, which a small-strain law cannot "
        "mean: the truss may have collapsed, or the units may not agree"
    )


class Stepper:
    """Holds the committed equilibrium of a truss, and the stage that it is in.

    Attributes:
        supported: (nodes, 3) bool: the axes that are fixed or ``prescribed``.
        offset: (bars,) what is added to the strain of a bar that has joined a deformed truss.
        weight: (nodes, 3), of the active bars.
    """

    def __init__(self, bars: Bars, prescribed: NDArray, tolerance: float = TOLERANCE) -> None:
        self.bars, self.prescribed, self.tolerance = bars, prescribed, tolerance
        self.supported = bars.structure.fixed | prescribed
        self.committed, self.offset = bars.rest, np.zeros_like(bars.length)
        self.stable = True
        self._heading: list[NDArray] | None = None  # how the load changed in the last step

    def start(
        self, active: NDArray, first: Load | None = None, driven: NDArray | bool = False
    ) -> Increment:
        """Commit the equilibrium under prestress and weight alone.

        Raise if the truss is then a mechanism, unless the ``driven`` axes hold it or the cold of
        the ``first`` load pulls it taut.
        """
        self._enter(active)
        rest, prestrain = self.committed, self.bars.members.prestrain
        increment = Increment(rest, iterations=0, missed=0, stable=True, jumped=False)
        held = self.newton.freedom.held | driven
        if prestrain.any() or rest.force.any() or self.weight.any():
            self._loosen()
            try:
                increment = self.advance(replace(self.bars.rest.load, strain=prestrain))
            except ConvergenceError as error:
                if mechanism := find_mechanism(self.newton, rest, held):
                    raise ValueError(mechanism) from None
                problem = f"the prestress and weight alone did not converge: {error}"
                raise ConvergenceError(problem) from None
            self._heading = None
        self._require_stiffness(held, first)
        return increment

    def restage(self, active: NDArray, first: Load) -> None:
        """Add and remove bars, ahead of the load ``first``. Raise if that leaves a mechanism."""
        self._enter(active)
        self._require_stiffness(self.newton.freedom.held, first)

    def complete(self, load: Load) -> Load:
        """The user's load with what the stage adds to it."""
        imposed = load.imposed
        if self._parked.any():
            loaded = (self._parked & (load.forces != 0)).any(axis=1)
            refuse("node", self.bars.structure.nodes[loaded], "loaded while no active bar holds it")
            imposed = np.where(self._parked, self.committed.displacement, imposed)
        forces, strain = load.forces + self.weight, load.strain + self.offset
        return Load(load.factor, forces, imposed, strain, load.temperature, load.time)

    def is_under(self, load: Load) -> bool:
        """Whether the committed displacements are in equilibrium under this completed load too."""
        at = self.committed
        imposed = self.newton.freedom.held_motion(load.imposed - at.displacement)
        placed = self.bars.deform(at.displacement + imposed, at, load, flows=False)
        unbalanced = np.abs(self.newton.freedom.reduce(placed.unbalanced)).max(initial=0)
        return bool(unbalanced <= 1e-5 * at.peak_force)

    def advance(self, load: Load) -> Increment:
        """Commit the equilibrium under the user's ``load``.

        A long step can cross from the branch that an imperfection chooses to an unstable one. So a
        step that loses stability is tried again in parts that must all be stable.
        """
        target, before = self.complete(load), (self.committed, self._heading)
        jumped = self._reach(target, MAX_CUTS, keep_stable=False)
        stable = self.newton.is_stable(self.committed)
        if self.stable and not stable:
            after = self.committed, self._heading, self._effort
            self.committed, self._heading = before
            try:
                jumped, stable = self._reach(target, BRANCH_CUTS, keep_stable=True), True
            except ConvergenceError:
                self.committed, self._heading, self._effort = after
        return self.report(jumped, stable)

    def commit(self, at: Configuration) -> None:
        """Accept an equilibrium, unless a bar has been turned inside out on the way."""
        old, bars = self.committed, self.bars
        reversed_ = dot(old.direction, at.direction) < 0
        if reversed_.any():
            rows = np.flatnonzero(reversed_ & at.active & ~bars.cables)
            first = old.direction[rows] * (1 + old.strain[rows, None])
            last = at.direction[rows] * (1 + at.strain[rows, None])
            shortest = norm(np.cross(first, last)) / norm(last - first)
            if shortest.min(initial=1) < NO_LENGTH:
                raise bars.inside_out(rows[shortest.argmin()])
        self.committed = at

    def report(self, jumped: bool, stable: bool) -> Increment:
        """The committed equilibrium, with the effort since the last report."""
        increment = Increment(self.committed, *self._effort, stable, jumped)
        self.stable, self._effort = stable, (0, 0)
        self.newton.tangent.loose = self.bars.cables
        return increment

    @property
    def _effort(self) -> tuple[int, int]:
        """The iterations and the points missed since the last report."""
        return self.newton.tangent.solves, self.bars.members.missed

    @_effort.setter
    def _effort(self, counts: tuple[int, int]) -> None:
        self.newton.tangent.solves, self.bars.members.missed = counts

    def _enter(self, active: NDArray) -> None:
        """Begin a stage at the committed displacements. Nodes without an active bar are parked.

        What removed bars and supports carried is put on as forces, which the next step takes away.
        """
        bars, old, ends = self.bars, self.committed, self.bars.structure.ends
        unused = np.zeros(len(self.supported), dtype=bool)
        unused[ends], unused[ends[active]] = True, False
        self._parked = unused[:, None] & ~self.supported
        freedom = Freedom(self.supported | self._parked, bars.rigid)
        for node, axis in np.argwhere(freedom.blocked & self.prescribed):
            label = bars.structure.nodes[node]
            raise ValueError(f"node {label} cannot be moved in {AXES[axis]}: a support holds it")
        self.newton = Newton(bars, freedom, self.tolerance)
        self.weight, self._heading = bars.weight(active), None
        if old is bars.rest and active.all():
            return

        added = active & ~old.active
        heat = bars.members.expansion * (old.load.temperature - bars.rest.load.temperature)
        self.offset = np.where(added, heat - old.strain, self.offset)
        strain = np.where(added, -old.strain, old.load.strain)
        state = np.where((active & old.active)[:, None], old.state, bars.rest.state)
        load = replace(old.load, imposed=old.displacement * freedom.held, strain=strain)
        origin = Origin(load, state, active, old.peak_force)
        at = bars.deform(old.displacement, origin, load, flows=False)
        forces = load.forces - freedom.free_part(at.unbalanced)
        self.committed = replace(at, load=replace(load, forces=forces))

    def _require_stiffness(self, held: NDArray, first: Load | None) -> None:
        mechanism = find_mechanism(self.newton, self.committed, held)
        if mechanism and not (first and self._is_taut_under(first.strain + self.offset, held)):
            raise ValueError(mechanism)

    def _is_taut_under(self, strain: NDArray, held: NDArray) -> bool:
        old = self.committed
        if not (strain > old.load.strain).any():
            return False
        self._loosen()
        try:
            pulled = self.newton.solve(old, old, replace(old.load, strain=strain))
        except ConvergenceError:
            return False
        self.newton.tangent.solves = 0
        return not find_mechanism(self.newton, pulled, held)

    def _loosen(self) -> None:
        """Until the next increment has made it taut, any bar may hang without stiffness."""
        self.newton.tangent.loose = np.ones_like(self.bars.cables)

    def _reach(self, target: Load, cuts: int, keep_stable: bool) -> bool:
        """Commit the equilibrium under ``target``, in halved steps if need be. True if it jumps."""
        origin, done, size, jumped = self.committed.load, 0.0, 1.0, False
        while done < 1:
            share = min(done + size, 1)
            try:
                jumped |= self._step(origin.towards(target, share), keep_stable)
            except ConvergenceError as error:
                self._heading = None
                size = (share - done) / 2
                if size < 2.0**-cuts:
                    factor, scaled = self.committed.load.factor, target.factor != origin.factor
                    reached = f"factor {factor:.6g}" if scaled else f"{done:.1%} of the step"
                    raise ConvergenceError(f"{error} beyond {reached}") from None
            else:
                done, size = share, 2 * size
        return jumped

    def _step(self, load: Load, keep_stable: bool) -> bool:
        """Commit the equilibrium under ``load``, and say whether the truss jumped to it."""
        old = self.committed
        parts = ("forces", "imposed", "strain")
        heading = [getattr(load, part) - getattr(old.load, part) for part in parts]
        # Loading that goes on keeps its tangent, which would overshoot where the bars unload.
        start = old if self._goes_on(heading) else self.bars.elastic(old)
        end = self.newton.solve(old, start, load)
        if keep_stable and not self.newton.is_stable(end):
            raise ConvergenceError("the equilibrium is unstable")
        effort = self._effort
        end, jumped = examine(self.newton, start, end)
        self._effort = effort  # that check is no part of the solution
        if keep_stable and jumped:
            raise ConvergenceError("the truss jumps")
        self.commit(end)
        self._heading = heading
        return jumped

    def _goes_on(self, heading: list[NDArray]) -> bool:
        """Whether the load changes, and each part that does keeps the sense of the last step."""
        if self._heading is None:
            return False
        pairs = zip(heading, self._heading, strict=True)
        senses = [work(now, before) for now, before in pairs if np.count_nonzero(now)]
        return min(senses, default=0) > 0
