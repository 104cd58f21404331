"""What hosts, exporters and training may use of a material, beyond its public methods."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..codegen.llvm.machine import Kernel
from ..codegen.scheme import Status
from ..laws import Law
from ..laws.derive import scales
from ..laws.derive.energy import AXES
from ..laws.derive.equations import equations_of, values_of
from ..solvers import NetworkSolver
from ..solvers.plan import Plan, Stage
from ..solvers.results import frozen
from ..wrappers.substeps import extra_names
from .arrays import (
    NO_CONDITIONS,
    Points,
    Response,
    Results,
    condition_column,
    point_array,
    real_array,
)
from .planning import has_substeps, plan_of, solid_law, turned
from .rotations import rotations

POINTS_PER_PART = 20_000  # below this, starting a thread costs more than it saves
# Cores differ in speed from moment to moment, and the faster one then takes more parts.
PARTS_PER_THREAD = 12


class Engine:
    """A law's equations with the plan that solves them.

    Attributes:
        needs: Those of ``"dt"``, ``"temperature"`` and ``"length"`` that the law depends on.
        state_names: Those of the law's state, then of any columns that sub-steps need.
        initial: The state of a virgin point.
        threads: The most threads for a large batch; None for one for each core.
        warned: Whether the user has been told of a miss.
    """

    def __init__(
        self,
        law: Law,
        solver: str | NetworkSolver,
        threads: int | None,
        step_error: float | None = None,
    ) -> None:
        self.law, self.solver, self.threads, self.step_error = law, solver, threads, step_error
        self.plan, self.equations = plan_of(law, solver, step_error), equations_of(law)
        self.name, self.warned = type(law).__name__, False
        extra = extra_names(self.equations) if has_substeps(law, step_error) else []
        self.state_names = (*self.equations.definition.state_names, *extra)
        size = len(self.equations.strain)
        self.strain_shape, self.state_size = () if size == 1 else (size,), len(self.state_names)
        self.needs = tuple(each.value for each in self.equations.conditions if each not in AXES)
        virgin = scales.initial_state(self.equations, values_of(law))
        self.initial = np.r_[virgin, np.zeros(len(extra))]
        self._first: Kernel | None = None
        self._deepest = 0  # of the plan's kernels so far. It gives what any shallower one does

    @cached_property
    def turned(self) -> "Engine":
        """The engine for points with ``axes``, whose conditions end in those."""
        if AXES[0] in self.equations.conditions:
            return self
        engine = Engine(turned(self.law), self.solver, self.threads, self.step_error)
        engine.name = self.name
        return engine

    def points(
        self,
        strain: ArrayLike,
        state: ArrayLike,
        dt: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        length: ArrayLike | None = None,
        axes: Any = None,
    ) -> Points:
        """A caller's inputs in the shapes that kernels rely on."""
        strain, state = point_array("strain", strain, self.strain_shape), real_array("state", state)
        if state.shape != (wanted := (len(strain), self.state_size)):
            raise ValueError(
                f"state must have the shape {wanted}, as from initial_state(n), not {state.shape}"
            )
        if not self.equations.conditions:
            return Points(strain, state, NO_CONDITIONS)
        table = self.conditions(len(strain), axes, dt=dt, temperature=temperature, length=length)
        return Points(strain, state, table)

    def conditions(self, n: int, axes: Any, **given: ArrayLike | None) -> np.ndarray:
        """(n, conditions), from numbers or arrays."""
        table = np.empty((n, len(self.equations.conditions)))
        for column, name in enumerate(self.needs):
            table[:, column] = condition_column(self.name, name, given[name], n)
        if axes is not None:
            is_flat = len(solid_law(self.law).components) < 6
            table[:, len(self.needs) :] = rotations(axes, n, is_flat).reshape(-1, 9)
        return table

    def empty(self, n: int) -> Results:
        return Results.empty(n, self.strain_shape, (self.state_size,), 2 * self.strain_shape)

    def solve(self, points: Points, results: Results) -> bool:
        """Fill the results by the whole plan, and tell whether any point has a status to report."""
        if self._first is None:
            self._first = self.plan.kernel(self.plan.depths[0])
        if not self.run(self._first, points, results):
            return False
        for depth in self.plan.depths[1:]:
            rows = np.flatnonzero(results.status == Status.FAILED)
            if len(rows) and depth >= self._deepest:
                self._deepest = depth
                again = self.empty(len(rows))
                self.run(self.plan.kernel(depth), points.take(rows), again)
                for array, values in zip(results, again, strict=True):
                    array[rows] = values
        return bool(results.status.any())

    def attempt(
        self, strain: np.ndarray, state: ArrayLike, *conditions: Any, **named: Any
    ) -> Results:
        """The plan's answers with each point's status, and nothing raised. It takes what ``points``
        does, and a 1D law's strain may be a column.
        """
        engine = self if named.get("axes") is None else self.turned
        results = self.empty(len(strain))
        strain = np.reshape(strain, results.stress.shape)
        engine.solve(engine.points(strain, state, *conditions, **named), results)
        return results

    def frozen(self, strain: ArrayLike, state: ArrayLike, **conditions: Any) -> Response:
        """The response with the state frozen: what a host wants at a committed state, whichever
        solver led there.
        """
        engine = self if conditions.get("axes") is None else self.turned
        points = engine.points(strain, state, **conditions | {"dt": 0.0})
        results = engine.alone(Stage(frozen), points)
        results.status[:] = Status.DONE
        state = np.hstack([results.state, points.old[:, len(self.equations.old) :]])
        return results._replace(state=state).response()

    def alone(self, stage: Stage, points: Points) -> Results:
        """What one stage makes of the points, in the law's own columns of the state."""
        own = np.ascontiguousarray(points.old[:, : len(self.equations.old)])
        results = self.empty(len(own))._replace(state=np.empty_like(own))
        kernel = Plan(self.equations, self.plan.constants, (stage,)).kernel(1)
        self.run(kernel, points._replace(old=own), results)
        return results

    def run(self, kernel: Kernel, points: Points, results: Results) -> bool:
        """Run a kernel on all points, and tell whether any of them is not done."""
        n, arrays = len(points.strain), (self.plan.constants, *points, *results)
        parts = n // POINTS_PER_PART
        if parts < 2 or (threads := min(parts, self.threads or _cores())) < 2:
            return kernel(0, n, arrays) != 0
        size = -(-n // min(parts, PARTS_PER_THREAD * threads))
        starts = deque(range(0, n, size))

        def work(take: Callable[[], int]) -> bool:
            flagged = False
            while True:
                try:
                    start = take()
                except IndexError:
                    return flagged
                flagged |= kernel(start, min(start + size, n), arrays) != 0

        # This thread starts at the other end than its helpers, so that they do not wait for the
        # same new memory pages.
        with ThreadPoolExecutor(threads - 1) as pool:
            helpers = [pool.submit(work, starts.pop) for _ in range(threads - 1)]
            return any([work(starts.popleft), *(helper.result() for helper in helpers)])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
