"""What ``solve`` and ``trace`` share: checks, the start, results, warnings and resuming."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import trusspy
from numpy.typing import NDArray
from tqdm import tqdm

from ..support.errors import ConvergenceError
from .equilibrium.bars import Bars, Configuration
from .following.arc_length import Point, Tracer
from .following.goal import Goal
from .following.stepping import Increment, Stepper, large_strain
from .hooks import assignments, install
from .model.checks import refuse
from .model.groups import Members
from .model.loading import Loading, Pattern
from .model.structure import Structure
from .output.results import add_result, layout, open_results

MAX_STEPS = 50  # of a trace, for each of its increments
MAX_STRAIN = 10  # a trace that gets this far is running away from its goal
_progress = partial(tqdm, unit="increment", delay=1, leave=False, disable=None)


@dataclass(frozen=True)
class Checkpoint:
    """What ``resume`` needs beyond a model's last result."""

    results: int
    loading: Loading
    at: Configuration
    offset: NDArray
    point: Point | None  # if a trace led there


class Analysis:
    """One call of ``solve`` or ``trace``. Both yield on their way what the user must be warned of.

    The model is not changed until all has been checked.
    """

    def __init__(
        self, model: trusspy.Model, loading: Loading, tolerance: float, resume: bool = False
    ) -> None:
        if not (isinstance(tolerance, float | Real) and 0 < tolerance < 1):
            raise ValueError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
        if (steps := model.Settings.nsteps) != 1:
            raise ValueError(f"the model has {steps} load steps, which only model.run() takes")
        members = Members(model, assignments(model))
        earlier = last_checkpoint(model, loading.structure) if resume else None
        if earlier:
            forces = model.Results.R[-1].ExtForces.forces_const
            loading = loading.after(earlier.loading, earlier.at.load, forces, earlier.at.active)
        members.require(loading.time is not None, loading.temperature is not None)
        bars = Bars(loading.structure, members, loading.reference_temperature)
        stepper = Stepper(bars, loading.prescribed, tolerance)
        self.model, self.loading, self.earlier, self.stepper = model, loading, earlier, stepper
        self.first = loading.at(0, members)
        self._was_stable, self._strains_are_small, self._has_jumped = True, True, False
        if earlier:
            _require_same_laws(bars, layout(model)[1])
            stepper.committed, stepper.offset = earlier.at, earlier.offset
            self._was_stable = model.Results.R[-1].stable

    def solve(self) -> Iterator[str]:
        stepper, loading = self.stepper, self.loading
        if not self.earlier:
            _require_a_load(stepper.bars, loading)
        yield from self._open(self._start())
        for row in _progress(range(len(loading.factors))):
            load, active = loading.at(row, stepper.bars.members), loading.active.at(row)
            name = self._name(load.factor)
            try:
                if (active != stepper.committed.active).any():
                    stepper.restage(active, load)
                increment = stepper.advance(load)
            except ConvergenceError as error:
                raise ConvergenceError(
                    f"{name} did not converge: {error}. The results before it are kept. Past a limit load, "
                    "prescribe a displacement or use truss.trace"
                ) from None
            except ValueError as error:
                raise ValueError(f"{name}: {error}. The results before it are kept") from None
            yield from self._record(increment)

    def trace(self, pattern: Pattern, goal: Goal, increments: int) -> Iterator[str]:
        stepper, earlier = self.stepper, self.earlier
        start = self._start()
        _require_a_path(stepper, pattern, goal)
        yield from self._open(start)
        point = earlier.point if earlier else None
        try:
            target = stepper.complete(self.first)
            if earlier and not stepper.is_under(target):  # the model has been edited
                yield from self._record(stepper.advance(self.first))
                point = None
            tracer = Tracer(stepper, pattern, goal, increments)
            for steps, increment in enumerate(_progress(tracer.steps(self.first, point)), 1):
                yield from self._record(increment, tracer)
                strain = increment.at.material_strain * increment.at.active
                if strain.max() > MAX_STRAIN:
                    bar = stepper.bars.structure.bars[strain.argmax()]
                    raise ConvergenceError(f"bar {bar} has been stretched by {strain.max():.0%}")
                if steps >= MAX_STEPS * max(increments, 100):
                    raise ConvergenceError(f"{steps} steps have not led there; raise `increments`")
        except ConvergenceError as error:
            last = self.model.Results.R[-1]
            raise ConvergenceError(
                f"the path ends short of `until`, after increment {len(self.model.Results.R) - 1} (factor "
                f"{last.lpf:.6g}): {error}. The results so far are kept"
            ) from None

    def _start(self) -> Increment | None:
        """Commit the equilibrium to start from, and return it if it is a new result."""
        active, increment = self.loading.active.at(0), None
        if self.earlier:
            self.stepper.restage(active, self.first)
        else:
            increment = self.stepper.start(active, self.first)
        self.stepper.complete(self.first)  # refuses a force that no bar holds
        return increment

    def _open(self, start: Increment | None) -> Iterator[str]:
        install(self.model).built = None  # run() needs trusspy's dense matrix
        open_results(self.model, self.stepper, resume=start is None)
        if start:
            yield from self._record(start)

    def _record(self, increment: Increment, tracer: Tracer | None = None) -> Iterator[str]:
        """Add a result, and yield what is new: a jump, a loss of stability, a large strain."""
        model, stepper, at = self.model, self.stepper, increment.at
        name = self._name(at.load.factor)
        add_result(model, increment, self.loading, stepper.weight)
        count, point = len(model.Results.R), tracer.point if tracer else None
        model.Results.checkpoint = Checkpoint(count, self.loading, at, stepper.offset, point)
        if increment.jumped and not (tracer and self._has_jumped):
            advice = (
                "Each result says whether it `jumped`. With more increments, more kinks are crossed one by one"
                if tracer
                else "To follow it, prescribe a displacement or use truss.trace"
            )
            yield (
                f"{name} jumped through a limit point: the truss snaps to a distant equilibrium, and the path between "
                f"is not in the results. {advice}"
            )
        self._has_jumped |= increment.jumped
        # Past a limit point, instability is what a trace is for.
        has_turned = tracer and point and point.sense != tracer.sense
        if self._was_stable and not increment.stable and not has_turned:
            yield (
                f"{name} is an unstable equilibrium: a real truss may buckle, sway through its slack or localise here. "
                "Give it a small imperfection, or a larger one, to follow that. Each result says whether it is `stable`"
            )
        if self._strains_are_small and (doubt := large_strain(stepper.bars, at)):
            self._strains_are_small = False
            yield f"{name} {doubt}"
        self._was_stable = increment.stable

    def _name(self, factor: float) -> str:
        """That of the next result."""
        number = len(self.model.Results.R)
        load = f"factor {factor:.6g}" if number else "prestress and weight alone"
        return f"increment {number} ({load})"


def last_checkpoint(model: trusspy.Model, structure: Structure) -> Checkpoint:
    checkpoint = getattr(getattr(model, "Results", None), "checkpoint", None)
    if checkpoint is None or checkpoint.results != len(model.Results.R):
        raise ValueError("resume needs the results of truss.solve or truss.trace, unchanged")
    if not structure.has_layout_of(checkpoint.loading.structure):
        raise ValueError(
            "nodes, bars or supports have changed since the last result, so it cannot be resumed. Define all "
            "bars from the start and switch them with active=; a prescribed displacement can add a support"
        )
    return checkpoint


def _require_same_laws(bars: Bars, earlier: NDArray) -> None:
    """The state of one law means nothing to another."""
    pairs = zip(bars.members.state_names, earlier, strict=True)
    changed = [" ".join(now).strip() != " ".join(then).strip() for now, then in pairs]
    refuse("bar", bars.structure.bars[changed], "the material's state is not that of the results")


def _require_a_path(stepper: Stepper, pattern: Pattern, goal: Goal) -> None:
    freedom = stepper.newton.freedom
    size = np.abs(freedom.reduce(pattern.forces)).max(initial=0)
    if not (size > 1e-12 * np.abs(pattern.forces).max() or pattern.imposed.any()):
        raise ValueError("the factor scales no load: add a force, or pass forces or displacements")
    free = abs(freedom.basis).sum(axis=1).reshape(-1, 3) > 1e-12
    moves = free | (freedom.held_motion(pattern.imposed) != 0)
    nodes = stepper.bars.structure.nodes[goal.places[goal.measure(moves, 1) == 0] // 3]
    refuse("node", nodes, "until names a direction in which it is held")
    if not goal.left(stepper.committed).all():
        raise ValueError("until names a value at which the truss is already")


def _require_a_load(bars: Bars, loading: Loading) -> None:
    nodal = bars.structure.forces[:, :3].any() or (loading.forces.named | loading.prescribed).any()
    prestress = bars.members.prestrain.any() or bars.members.weight.any() or bars.rest.force.any()
    heat = loading.temperature is not None and bars.members.expansion.any()
    if not (nodal or prestress or heat):
        raise ValueError(
            "nothing loads the model: add a force, pass displacements or forces, or give truss.attach a weight, "
            "a prestrain, or an expansion to go with a temperature"
        )
