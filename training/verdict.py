"""Judging a trained network against return mapping, on fresh points and paths."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from umat_nn import ConvergenceError, Material, Network, NetworkSolver, drive
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.codegen.scheme import Status
from umat_nn.material import engine_of
from umat_nn.material.arrays import Results
from umat_nn.networks.formats.convex import MARK
from umat_nn.solvers.settings import AUTO

from .advice import RUNAWAY
from .batches import Steps
from .ranges import Ranges
from .structured.convex import ConvexWalks
from .structured.walks import Walks

SETS, WALKS = 24, 6000  # sets of parameters where they vary, and random walks in all
STEPS = (10, 100, 1000)
CORRECTIONS: tuple[int | str, ...] = (0, 1, 2, 3, 4, 5, AUTO)
TIMED, REPEATS = 20_000, 7  # points in a timed batch, and how often it runs

Arrays = dict[str, Any]


@dataclass(frozen=True)
class Errors:
    """In stress as shares of the peak, and in the tangent as shares of the elastic stiffness.

    Attributes:
        paths: By number of steps, the stress errors along each path.
        speed: Over return mapping's, for each of the ``CORRECTIONS``.
        stress, missed: A row for each of those, and a column for each point.
        iterations: The corrections that ``"auto"`` takes at each point.
        estimate: The stress errors of a structured network's predictor alone.
    """

    paths: dict[int, list[np.ndarray]]
    speed: np.ndarray
    stress: np.ndarray
    missed: np.ndarray
    tangent: np.ndarray
    iterations: np.ndarray
    estimate: np.ndarray | None = None

    def summary(self) -> dict[str, Any]:
        """What the network file records."""
        *missed, auto_missed = self.missed.mean(axis=1).tolist()
        *speed, auto_speed = (float(f"{ratio:.3g}") for ratio in self.speed)
        iterations = float(f"{np.where(self.missed[-1], 0, self.iterations).mean():.3g}")
        paths = [errors for paths in self.paths.values() for errors in paths]
        return {
            "points": len(self.tangent),
            "paths": len(paths),
            "stress": _worst(self.stress[0]),
            "path_stress": _worst(*paths),
            "runaway": self.runaway(),
            "tangent": _worst(self.tangent),
            "tolerance": NetworkSolver.tolerance,
            "missed": missed[0],
            "corrections": missed.index(0) if 0 in missed else None,
            "corrected_stress": [_worst(errors) for errors in self.stress[1:3]],
            "speed": speed,
            AUTO: {"corrections": iterations, "missed": auto_missed, "speed": auto_speed},
            **({} if self.estimate is None else {"estimate_stress": _worst(self.estimate)}),
        }

    def runaway(self) -> int | None:
        """The fewest steps of a path along which the network runs away, if there is one."""
        for count, paths in self.paths.items():
            worst = _worst(*paths)
            if worst is None or worst > RUNAWAY:
                return count
        return None


def _worst(*errors: np.ndarray) -> float | None:
    """None where the network's answer is not even finite."""
    worst = np.concatenate([[0.0], *errors]).max()
    return float(worst) if np.isfinite(worst) else None


def measure(network: Network, ranges: Ranges, random: np.random.Generator) -> Errors:
    walks = ConvexWalks(ranges, network.inputs) if MARK in network.inputs else Walks(ranges)
    sets, limits = ranges.sets(random, SETS), ranges.state_limits()
    at_points = []
    paths: dict[int, list[np.ndarray]] = {count: [] for count in STEPS}
    for values in sets:
        exact = Material(ranges.law_with(values), "return_mapping")
        solvers = [NetworkSolver(network, n, on_miss="ignore") for n in CORRECTIONS]
        materials = [Material(exact.law, solver) for solver in solvers]
        steps = walks.steps(values[None], random, WALKS // len(sets), 1.0)
        # A step that the law itself cannot take says nothing about the network.
        steps = steps.take(_attempt(exact, steps).status == Status.DONE)
        errors, peak = _point_errors(network, exact, materials, steps)
        at_points.append(errors)
        for count in STEPS:
            strains = [_path(ranges, values, random, count) for _ in range(max(1, 8 // len(sets)))]
            # It changes the state in every call, so standing still is a test too.
            if network.recipe == "paper":
                strains += [_with_pauses(path) for path in strains]
            for path in strains:
                loading = {"strains": path, **_history(ranges, random, count)}
                paths[count].append(_path_errors(materials[0], exact, loading, limits, peak))
    times = _times([exact, *materials], steps)
    joined = {name: np.hstack([each[name] for each in at_points]) for name in errors}
    return Errors(paths, times[0] / times[1:], **joined)


def _point_errors(
    network: Network, exact: Material, materials: list[Material], steps: Steps
) -> tuple[Arrays, float]:
    """The fields of ``Errors`` at these steps, and their peak stress."""
    reference, *answers = (_attempt(material, steps) for material in (exact, *materials))
    engine = engine_of(exact)
    strain, conditions = steps.strain.reshape(-1, *engine.strain_shape), _conditions(exact, steps)
    conditions.pop("dt", None)
    peak = _peak(reference.stress, engine.frozen(strain, steps.old, **conditions).stress)
    virgin = 0 * steps.old + engine.initial
    stiffness = np.abs(engine.frozen(0 * strain, virgin, **conditions).tangent).max()

    def off(answer: Results) -> np.ndarray:
        return np.abs(answer.stress - reference.stress).max(axis=1) / peak

    errors = {
        "stress": [off(answer) for answer in answers],
        "missed": [answer.status != Status.DONE for answer in answers],
        "tangent": np.abs(answers[0].tangent - reference.tangent).max(axis=1) / stiffness,
        "iterations": answers[-1].iterations,
    }
    if network.recipe == "structured":
        *hidden, (weights, biases) = network.layers[0]
        silent = replace(network, layers=((*hidden, (0 * weights, 0 * biases)),))
        predictor = Material(exact.law, NetworkSolver(silent, 0, on_miss="ignore"))
        errors["estimate"] = off(_attempt(predictor, steps))
    return errors, peak


@without_drafts()
def _times(materials: list[Material], steps: Steps) -> np.ndarray:
    """The materials take turns on one batch, into existing results. Each keeps its best time."""
    batch, best = steps.take(np.arange(TIMED) % len(steps.strain)), np.full(len(materials), np.inf)
    engine, conditions = engine_of(materials[0]), _conditions(materials[0], batch)
    strain, results = batch.strain.reshape(-1, *engine.strain_shape), engine.empty(TIMED)
    points = engine.points(strain, batch.old, *map(conditions.get, ("dt", "temperature", "length")))
    for _ in range(REPEATS):
        for i, material in enumerate(materials):
            start = perf_counter()
            engine_of(material).solve(points, results)
            best[i] = min(best[i], perf_counter() - start)
    return best


def _peak(stress: np.ndarray, trial: np.ndarray) -> float:
    """The largest stress along its return, so that a pressure, which never yields, flatters nothing."""
    back = trial.reshape(stress.shape) - stress
    lengths = np.linalg.norm(back, axis=1).clip(min=1e-300)
    return float(np.max(np.abs((stress * back).sum(axis=1)) / lengths))


def _conditions(material: Material, steps: Steps) -> Arrays:
    return dict(zip(engine_of(material).needs, steps.conditions.T, strict=True))


def _attempt(material: Material, steps: Steps) -> Results:
    """Stress and tangent with a row for each point, and its status instead of an exception."""
    results = engine_of(material).attempt(steps.strain, steps.old, **_conditions(material, steps))
    stress, tangent = (x.reshape(len(x), -1) for x in (results.stress, results.tangent))
    return results._replace(stress=stress, tangent=tangent)


def _history(ranges: Ranges, random: np.random.Generator, steps: int) -> Arrays:
    """For ``drive``: equal time steps, a temperature that changes steadily, and one length."""
    ends = dict(zip(ranges.conditions, ranges.draw_conditions(random, 2).T, strict=True))
    history = {"time": ends["dt"][0] * np.arange(1, steps + 1)} if "dt" in ends else {}
    if "temperature" in ends:
        first, last = ends["temperature"]
        history["temperature"] = np.linspace(first, last, steps)
    if "length" in ends:
        history["length"] = np.full(steps, ends["length"][0])
    return history


def _path(ranges: Ranges, values: np.ndarray, random: Any, steps: int) -> np.ndarray:
    """Straight legs between five random strains, shrunk if a step would be beyond its range."""
    size, most = len(ranges.law.components), ranges.reach(values)[1].item()
    corners = np.vstack([np.zeros(size), random.uniform(-most * ranges.signed, most, (5, size))])
    times = np.linspace(0, 5, steps + 1)
    path = np.column_stack([np.interp(times, np.arange(6), column) for column in corners.T])
    return path[1:] * min(1, (ranges.step or np.inf) / np.abs(np.diff(path, axis=0)).max())


def _with_pauses(path: np.ndarray) -> np.ndarray:
    """As many steps: a quarter at rest, the first half of the path, and a quarter held at its end."""
    rest = len(path) // 4
    half = path[: len(path) - 2 * rest]
    return np.vstack([np.zeros_like(path[:rest]), half, np.tile(half[-1], (rest, 1))])


def _path_errors(
    material: Material, exact: Material, loading: Arrays, limits: np.ndarray, peak: float
) -> np.ndarray:
    """Along the part of the path that the law can follow with its state in range."""

    def first(count: int) -> Arrays:
        return {name: values[:count] for name, values in loading.items()}

    try:
        reference = drive(exact, **loading)
    except ConvergenceError:
        return _path_errors(material, exact, first(len(loading["strains"]) // 2), limits, peak)
    count = int(np.cumprod((np.abs(reference.state) <= limits).all(axis=1)).sum())
    if not (stress := reference.stress[:count]).any():  # nothing but a rest is within the range
        return np.zeros(0)
    try:
        difference = drive(material, **first(count)).stress - stress
    except ConvergenceError:
        return np.full(count, np.inf)
    return np.abs(difference).reshape(count, -1).max(axis=1) / min(peak, np.abs(stress).max())
