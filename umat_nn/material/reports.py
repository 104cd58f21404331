"""From a kernel's statuses to the error or the warning that a user sees."""

import warnings

import numpy as np

from ..codegen.scheme import Status
from ..laws.derive import scales
from ..parameters.fields import bounds_of
from ..solvers.fallbacks.continuation import continuation
from ..solvers.fallbacks.failures import Failure
from ..solvers.plan import Stage
from ..support.errors import ConvergenceError, MissError, MissWarning
from .arrays import Points
from .engine import Engine


def report(
    engine: Engine, points: Points, status: np.ndarray, noun: str = "point", first: int = 0
) -> None:
    """Raise or warn, for the worst point of a batch or step of a history."""
    worst = int(status.argmax())
    point, place = points.take([worst]), f"{noun} {first + worst}"
    where = f"{place} ({_described(engine, point)})"
    name = engine.name
    if status[worst] == Status.BAD_INPUT:
        _refuse(engine, point, place)
    if status[worst] == Status.NEGATIVE_DISSIPATION:
        raise ValueError(f"{scales.negative_dissipation(name)}. It happens at {where}")
    if status[worst] != Status.MISSED:
        failed = tuple(np.flatnonzero(status > Status.MISSED).tolist())
        message = f"{name} has no finite, admissible state at {where}: {_cause(engine, point)}."
        if len(failed) > 1:
            message += (
                f" It fails at {len(failed)} points in all, which the error's `points` lists."
            )
        error = ConvergenceError(message)
        error.points = failed
        raise error

    what = f"the network for {name} missed its tolerance at {np.count_nonzero(status)} of {len(status)} points"
    advice = 'Train a network for this range, or allow NetworkSolver(corrections="auto")'
    if engine.plan.on_miss == "raise":
        raise MissError(f"{what}, first at {where}. {advice}")
    if engine.plan.on_miss == "fallback" and not engine.warned:
        message = f"{what}; return mapping redoes such points, and `missed` flags them. {advice}"
        warnings.warn(message, MissWarning, stacklevel=3 if noun == "point" else 4)
        engine.warned = True


def _described(engine: Engine, point: Points) -> str:
    given = zip(engine.needs, point.conditions[0], strict=False)
    conditions = "".join(f", {name} {value:g}" for name, value in given)
    return f"strain {point.strain[0].tolist()}, old state {point.old[0].tolist()}{conditions}"


def _refuse(engine: Engine, point: Points, place: str) -> None:
    if not np.isfinite(point.strain).all():
        raise ValueError(f"the strain of {place} is not finite: {point.strain[0].tolist()}")
    for name, value in zip(engine.needs, point.conditions[0], strict=False):
        if not np.isfinite(value):
            raise ValueError(f"the {name} of {place} is {value:g}, which is not finite")
        if name == "dt" and value < 0:
            raise ValueError(
                f"the dt of {place} is {value:g}, which is negative: time must not run backwards"
            )
        if name == "length" and value <= 0:
            raise ValueError(f"the length of {place} is {value:g}, and must be positive")
    law = engine.equations.definition
    for variable, part in law.slices.items():
        bounds = bounds_of(engine.law, variable)
        for name, value in zip(law.state_names[part], point.old[0, part], strict=True):
            if not bounds.holds(value):
                limit = bounds if np.isfinite(value) else "finite"
                raise ValueError(
                    f"the state of {place} is impossible: {name} must be {limit}, not {value}"
                )
    if not np.isfinite(point.old).all():
        raise ValueError(f"the state of {place} is not finite: {point.old[0].tolist()}")


def _cause(engine: Engine, point: Points) -> str:
    whole = engine.empty(1)
    engine.solve(point, whole)
    if whole.status[0] <= Status.MISSED:
        return "no strain gives the prescribed stresses. They may exceed the material's strength, or lie beyond a peak"
    last = engine.alone(Stage(continuation), point) if engine.state_size else whole
    if last.status[0] == Status.DONE and engine.solver == "explicit":
        return 'the explicit step overshoots. Take smaller steps, or solver="return_mapping"'
    if last.status[0] == Status.DONE and engine.state_size > len(engine.equations.old):
        return (
            f"the step has an answer, but sub-steps cannot follow it to step_error = {engine.step_error:g}. "
            "Allow a larger error, or take smaller steps"
        )
    failure = Failure(engine.law, [array[0] for array in point], last.state[0])
    return failure.cause(last.iterations[0])
