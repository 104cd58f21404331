"""One material point through a history of strain and stress."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..codegen.graphs.graph import evaluate, variables
from ..codegen.llvm.serial import serial_kernel
from ..codegen.scheme import Status
from ..laws import Law
from ..laws.derive.equations import equations_of, values_of
from ..support.errors import ConvergenceError
from .arrays import Points, Response
from .loading import Loading, Start
from .material import Material, engine_of, require_material
from .planning import plan_of
from .reports import report

CHUNK = 50_000  # rows at a time, where NumPy's temporaries would outgrow the results


@dataclass(frozen=True, eq=False)
class History(Response):
    """A ``Response`` with a row for each step, and the ``strain`` with all its components."""

    strain: np.ndarray
    _law: Law = field(repr=False)
    _start: Start = field(repr=False)
    _conditions: np.ndarray = field(repr=False)

    @cached_property
    def dissipation(self) -> np.ndarray:
        """The energy dissipated up to each step, (n,)."""
        equations, values, n = equations_of(self._law), values_of(self._law), len(self.state)
        new = variables("new", len(equations.old))
        root, steps = equations.dissipation(new), np.zeros(n)
        old = np.vstack([self._start.state, self.state[:-1]])
        strain = self.strain.reshape(n, len(equations.strain))
        for rows in (slice(start, start + CHUNK) for start in range(0, n, CHUNK)):
            given = equations.given(values, strain[rows], old[rows], self._conditions[rows])
            given.update(zip(new, self.state[rows].T, strict=False))
            (steps[rows],) = evaluate([root], given)
        return self._start.dissipation + np.cumsum(steps)


def drive(
    material: Material,
    strains: ArrayLike | None,
    components: Sequence[str] | None = None,
    *,
    time: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    stresses: Mapping[str, ArrayLike] | None = None,
    length: ArrayLike | None = None,
    axes: Any = None,
) -> History:
    """Take one virgin point through the total ``strains``, a row for each step: (n,) for a 1D law,
    else (n, k).

    Args:
        components: The components of the law's strain that the columns are, such as ``["11"]``. By
            default, all that ``stresses`` does not name. The others are held at zero stress.
        time: At the end of each step, (n,), counted from 0. Equal times make an instantaneous step.
        temperature: A number, or (n,).
        stresses: For components whose stress is prescribed, a number or (n,). ``strains`` may then
            be None.
        length: Of the bar or element, for a law that needs it.
        axes: The material's axes, as the columns of a (3, 3) rotation or a SciPy ``Rotation``.

    The result has a ``Response``'s fields with a row for each step, and ``strain`` and ``dissipation``.

    >>> import umat_nn as un
    >>> tension = un.drive(un.Material(un.Elastic(E=2e5, nu=0.3)), [0.001], ["11"])
    >>> print(tension.stress[0, 0].round(), tension.strain[0, 1].round(6))
    200.0 -0.0003
    """
    loads = strains, components, stresses, time, temperature, length
    return drive_from(None, material, *loads, axes=axes)


def end_of(history: History, time: float = 0.0) -> Start:
    """The start of what follows a history that ended at that time."""
    strain, stress = np.atleast_1d(history.strain[-1]), np.atleast_1d(history.stress[-1])
    step = history._start.step + len(history.state)
    state, dissipation = history.state[-1].copy(), float(history.dissipation[-1])
    return Start(strain.copy(), stress.copy(), state, time, dissipation, step)


def drive_from(start: Start | None, material: Material, *loads: Any, **named: Any) -> History:
    """``drive`` from any start, so that a long history can go in pieces. ``Loading`` takes the rest."""
    require_material(material)
    engine = engine_of(material) if named.get("axes") is None else engine_of(material).turned
    loading = Loading(engine, start, *loads, **named)
    n, start, conditions = loading.steps, loading.start, loading.conditions
    plan, strains, first, given = engine.plan, loading.given(), start.state, conditions
    own = len(engine.equations.old)  # the strain that mixed control finds follows these columns
    if loading.free:
        plan = plan_of(engine.law, engine.solver, engine.step_error, loading.free)
        given = np.hstack([conditions, loading.wanted])
        if engine.state_size == own:
            first = np.r_[start.state, start.strain]

    state = np.empty((n + 1, len(first)))  # each step reads the row before its own
    state[0] = first
    results, done = engine.empty(n)._replace(state=state[1:]), 0
    for depth in plan.depths:  # a later stage is compiled only once a step needs it
        kernel = plan.kernel(depth, serial_kernel)
        done = kernel(done, n, (plan.constants, strains, state, given, *results))
        if done == n or results.status[done] != Status.FAILED:
            break
    if loading.free:
        strains = np.ascontiguousarray(state[1:, own : own + len(start.strain)])
        state = np.ascontiguousarray(state[:, : engine.state_size])
        results = results._replace(state=state[1:])

    strains = strains.reshape(results.stress.shape)
    status = results.status[: done + 1]
    # The inputs are sound, so the solver's own state is not.
    if done < n and status[done] == Status.BAD_INPUT:
        step = start.step + done
        raise ConvergenceError(
            f"the solver's state has become impossible before step {step}: {state[done].tolist()}"
        )
    if status.any():
        report(engine, Points(strains, state, conditions), status, "step", start.step)
    fields = vars(results.response())
    return History(**fields, strain=strains, _law=engine.law, _start=start, _conditions=conditions)
