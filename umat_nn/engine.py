"""The inside of a material: what hosts, exporters and training may use beyond its public methods."""

import os
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .codegen.scheme import Status
from .errors import ConvergenceError, MissError, MissWarning
from .laws import Law, scales
from .laws.equations import equations_of
from .solvers import NetworkSolver
from .solvers.classical import frozen
from .solvers.plan import Pass, make_plan

FLOAT = np.dtype(np.float64)
POINTS_PER_PART = 20_000  # below this, starting a thread costs more than it saves
PARTS_PER_THREAD = 12  # cores differ in speed from moment to moment, and the faster one then takes more parts


@dataclass(frozen=True, eq=False)
class Response:
    """The results at n points, for a law with k strain components, in the units of its parameters.

    Attributes:
        stress: (n,) for a 1D law, else (n, k).
        state: (n, state size).
        tangent: d stress / d strain; (n,) for a 1D law, else (n, k, k).
        energy: The free energy, (n,).
        missed: Where the network's answer failed the check, bool (n,).
    """

    stress: np.ndarray
    state: np.ndarray
    tangent: np.ndarray
    energy: np.ndarray
    missed: np.ndarray


class Results(NamedTuple):
    """What a kernel writes."""

    stress: np.ndarray
    state: np.ndarray
    tangent: np.ndarray
    energy: np.ndarray
    status: np.ndarray


class Engine:
    """A law's equations with the plan that solves them."""

    def __init__(self, law: Law, solver: str | NetworkSolver, threads: int | None) -> None:
        self.plan, self.equations = make_plan(law, solver), equations_of(law)
        self._threads, self._warned = threads, False
        size = len(law.components)
        self.strain_shape, self.state_size = () if size == 1 else (size,), len(self.equations.old)

    def attempt(self, strain: np.ndarray, state: np.ndarray) -> Results:
        """The solver's own answers with each point's status: nothing is redone, and nothing raised."""
        results = self.empty(len(strain))
        self.run(self.kernels, strain, state, results)
        return results

    def frozen(self, strain: np.ndarray, state: np.ndarray) -> Response:
        """The response with the state frozen: what a host wants at a committed state, whichever solver led there."""
        kernel = Pass(self.equations, frozen).kernel()
        strain, state, results = real_array("strain", strain), real_array("state", state), self.empty(len(strain))
        if strain.shape != results[0].shape or state.shape != results[1].shape:
            raise ValueError(f"strain {strain.shape} and state {state.shape} do not fit the law")
        self.run([kernel], strain, state, results)
        return Response(results[0], results[1], results[2], results[3], np.zeros(len(strain), bool))

    @cached_property
    def kernels(self) -> list[Any]:
        return [one.kernel() for one in self.plan.passes]

    def empty(self, n: int) -> Results:
        """Room for stress, state, tangent, energy and status."""
        shape, empty = self.strain_shape, np.empty
        return Results(
            empty((n, *shape)),
            empty((n, self.state_size)),
            empty((n, *shape, *shape)),
            empty(n),
            empty(n, np.uint8),
        )

    def run(self, kernels: list[Any], strain: np.ndarray, state: np.ndarray, results: tuple[np.ndarray, ...]) -> int:
        """Fill the results, and return the worst status."""
        arrays, most = (strain, state, *results), len(strain) // POINTS_PER_PART
        if most < 2 or (threads := min(most, self._threads or _cores())) < 2:
            return self._run_part(kernels, *arrays)
        size = -(-len(strain) // min(most, PARTS_PER_THREAD * threads))
        starts = deque(range(0, len(strain), size))

        def work(take: Callable[[], int]) -> int:
            worst = 0
            while True:
                try:
                    start = take()
                except IndexError:
                    return worst
                worst = max(worst, self._run_part(kernels, *(array[start : start + size] for array in arrays)))

        # This thread starts at the other end than its helpers, so that they do not wait for the same new memory pages.
        with ThreadPoolExecutor(threads - 1) as pool:
            helpers = [pool.submit(work, starts.pop) for _ in range(threads - 1)]
            return max(work(starts.popleft), *(helper.result() for helper in helpers))

    def _run_part(self, kernels: list[Any], *arrays: np.ndarray) -> int:
        flat = tuple(map(np.ndarray.ravel, arrays))
        for kernel in kernels:
            worst = kernel(self.plan.constants, *flat)
        return worst

    def settle(self, strain: np.ndarray, state: np.ndarray, results: tuple[np.ndarray, ...]) -> None:
        """Deal with the points that did not simply succeed."""
        status = results[-1]
        if status.max() == Status.MISSED and self.plan.on_miss == "fallback":
            missed = np.flatnonzero(status)
            again = self.empty(len(missed))
            self.run([self.plan.fallback.kernel()], strain[missed], state[missed], again)
            np.maximum(again[-1], Status.MISSED.value, out=again[-1])
            for array, values in zip(results, again, strict=True):
                array[missed] = values
        worst = int(status.argmax())
        self.report(status, f"point {worst}", strain[worst], state[worst], status[worst])

    def report(self, status: np.ndarray, place: str, strain: np.ndarray, state: np.ndarray, worst: int) -> None:
        """Raise or warn, for the worst point of a batch or a history."""
        law = self.equations.definition
        where = f"{place} (strain {strain.tolist()}, old state {state.tolist()})"
        if worst == Status.BAD_INPUT:
            if not np.isfinite(strain).all():
                raise ValueError(f"the strain of {place} is not finite: {strain.tolist()}")
            for name, bounds, value in zip(law.state_names, self.equations.bounds, state, strict=True):
                if not bounds.holds(value):
                    limit = bounds if np.isfinite(value) else "finite"
                    raise ValueError(f"the state of {place} is impossible: {name} must be {limit}, not {value}")
        if worst == Status.NEGATIVE_DISSIPATION:
            raise ValueError(f"{scales.negative_dissipation(law.name)}. It happens at {where}")
        if worst != Status.MISSED:
            raise ConvergenceError(f"{law.name} has no finite, admissible state that the solver could find at {where}")
        what = f"the network for {law.name} missed its tolerance at {np.count_nonzero(status)} of {len(status)} points"
        advice = "Train a network for this range, or allow NetworkSolver(corrections=1)"
        if self.plan.on_miss == "raise":
            raise MissError(f"{what}, first at {where}. {advice}")
        if self.plan.on_miss == "fallback" and not self._warned:
            warnings.warn(
                f"{what}; return mapping redoes such points, and `missed` flags them. {advice}", MissWarning, 4
            )
            self._warned = True


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    """A C-ordered float64 array, copied only if need be."""
    if type(values) is np.ndarray and values.dtype is FLOAT and values.flags.carray:
        return values
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers, with rows of equal length") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return np.require(array, FLOAT, ["C", "A"])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
