"""Judging a trained network against return mapping, on points and paths that took no part in its training."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from umat_nn import ConvergenceError, Material, Network, NetworkSolver, drive
from umat_nn.codegen.scheme import Status
from umat_nn.laws.law import parameters
from umat_nn.material import elastic_response, engine_of

from .collocation import yielding_points
from .ranges import Ranges

SETS, WALKS = 24, 6000  # sets of parameters where they vary, and random walks in all
STEPS = (10, 100, 1000)
MOST_CORRECTIONS = 5
RUNAWAY = 0.5  # of the peak stress: a network that is further off than this no longer follows the law


@dataclass
class Errors:
    """Stress errors are shares of the peak stress, and tangent errors shares of the elastic stiffness.

    Attributes:
        missed: With no correction, then with one and so on, whether each point was missed.
        paths: By number of steps, the stress errors along each path.
    """

    stress: list[np.ndarray] = field(default_factory=list)
    tangent: list[np.ndarray] = field(default_factory=list)
    missed: list[list[np.ndarray]] = field(default_factory=lambda: [[] for _ in range(MOST_CORRECTIONS + 1)])
    paths: dict[int, list[np.ndarray]] = field(default_factory=lambda: {count: [] for count in STEPS})

    def summary(self) -> dict[str, Any]:
        """What the network file records."""
        missed = [float(np.concatenate(flags).mean()) for flags in self.missed]
        return {
            "points": sum(map(len, self.stress)),
            "paths": sum(map(len, self.paths.values())),
            "stress": _worst(self.stress),
            "path_stress": _worst([errors for paths in self.paths.values() for errors in paths]),
            "runaway": self.runaway(),
            "tangent": _worst(self.tangent),
            "tolerance": NetworkSolver.tolerance,
            "missed": missed[0],
            "corrections": missed.index(0) if 0 in missed else None,
        }

    def runaway(self) -> int | None:
        """The fewest steps of a path along which the network runs away, if there is one."""
        for count, paths in self.paths.items():
            worst = _worst(paths)
            if worst is None or worst > RUNAWAY:
                return count
        return None


def _worst(errors: list[np.ndarray]) -> float | None:
    """None where the network's answer is not even finite."""
    worst = np.concatenate([[0.0], *errors]).max()
    return float(worst) if np.isfinite(worst) else None


def runaway_notice(steps: int) -> str:
    return (
        f"The network runs away: on a path of {steps:,} steps its stress is off by more than {RUNAWAY:.0%} of "
        'the peak. With on_miss = "ignore", do not use it for so many steps. Train longer, or with another seed.'
    )


def describe(errors: Any) -> str:
    """A network's recorded errors, in plain words."""

    def figure(name: str) -> str:
        return "unbounded" if errors[name] is None else f"{errors[name]:.1e}"

    count = errors["corrections"]
    advice = {
        0: "The network alone meets the tolerance.",
        None: f"Even {MOST_CORRECTIONS} corrections leave misses. Narrow the ranges, or train longer.",
    }.get(count, f"Set corrections = {count} to meet the tolerance everywhere; else return mapping redoes the misses.")
    if errors.get("runaway"):
        advice = runaway_notice(errors["runaway"])
    return (
        f"Network alone against return mapping, on {errors['points']:,} held-out points and {errors['paths']} paths:\n"
        f"  worst stress error   {figure('stress')} of the peak stress at points, {figure('path_stress')} along paths\n"
        f"  worst tangent error  {figure('tangent')} of the elastic stiffness\n"
        f"  points missed        {100 * errors['missed']:.3g} % at the tolerance {errors['tolerance']:g}\n"
        f"  corrections needed   {f'more than {MOST_CORRECTIONS}' if count is None else count}\n{advice}"
    )


def measure(network: Network, ranges: Ranges, random: np.random.Generator) -> Errors:
    errors, sets = Errors(), ranges.draw(random, SETS if ranges.parameters else 1)
    for values in sets:
        law = type(ranges.law)(**dict(zip(parameters(ranges.law), values, strict=True)))
        exact = Material(law, "return_mapping")
        materials = [Material(law, NetworkSolver(network, n, on_miss="ignore")) for n in range(MOST_CORRECTIONS + 1)]
        _, strain, old = yielding_points(ranges, values[None], random, WALKS // len(sets), 1.0)
        stress, tangent, status = _attempt(exact, strain, old)
        solved = status == Status.DONE  # a step that the law itself cannot take says nothing about the network
        strain, old, stress, tangent = strain[solved], old[solved], stress[solved], tangent[solved]
        answers = [_attempt(material, strain, old) for material in materials]
        peak = _peak(stress, elastic_response(exact, strain.reshape(-1, *engine_of(exact).strain_shape), old).stress)
        stiffness = np.abs(_attempt(exact, 0 * strain[:1], 0 * old[:1])[1]).max()
        errors.stress.append(np.abs(answers[0][0] - stress).max(axis=1) / peak)
        errors.tangent.append(np.abs(answers[0][1] - tangent).max(axis=1) / stiffness)
        for flags, answer in zip(errors.missed, answers, strict=True):
            flags.append(answer[2] != Status.DONE)
        for count in STEPS:
            paths = list(_paths(ranges, values, random, count, max(1, 8 // len(sets))))
            if network.recipe == "paper":  # it changes the state in every call, so standing still is a test too
                paths += [_with_pauses(path) for path in paths]
            for path in paths:
                errors.paths[count].append(_path_errors(materials[0], exact, path, ranges.state_limits(), peak))
    return errors


def _peak(stress: np.ndarray, trial: np.ndarray) -> float:
    """The largest stress in the direction of its return, so that a pressure, which never yields, flatters nothing."""
    back = trial.reshape(stress.shape) - stress
    return float(np.max(np.abs((stress * back).sum(axis=1)) / np.linalg.norm(back, axis=1).clip(min=1e-300)))


def _attempt(material: Material, strain: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stress and tangent with a row for each point, and each point's status instead of an exception."""
    results = engine_of(material).attempt(strain, old)
    stress, tangent, status = results.stress, results.tangent, results.status
    return stress.reshape(len(strain), -1), tangent.reshape(len(strain), -1), status


def _paths(ranges: Ranges, values: np.ndarray, random: Any, steps: int, count: int) -> Iterator[np.ndarray]:
    """Straight legs between five random strains, shrunk if a step would be beyond its range."""
    size, most = len(ranges.law.components), ranges.reach(values)[1].item()
    for _ in range(count):
        corners = np.vstack([np.zeros(size), random.uniform(-most * ranges.signed, most, (5, size))])
        path = np.column_stack([np.interp(np.linspace(0, 5, steps + 1), np.arange(6), c) for c in corners.T])
        yield path[1:] * min(1, (ranges.step or np.inf) / np.abs(np.diff(path, axis=0)).max())


def _with_pauses(path: np.ndarray) -> np.ndarray:
    """As many steps: a quarter at rest, then the first half of the path, and a quarter held where that ends."""
    rest = len(path) // 4
    half = path[: len(path) - 2 * rest]
    return np.vstack([np.zeros_like(path[:rest]), half, np.tile(half[-1], (rest, 1))])


def _path_errors(material: Material, exact: Material, path: np.ndarray, limits: np.ndarray, peak: float) -> np.ndarray:
    """Along the part of the path that the law can follow with its state in range."""
    try:
        reference = drive(exact, path)
    except ConvergenceError:
        return _path_errors(material, exact, path[: len(path) // 2], limits, peak)
    count = int(np.cumprod((np.abs(reference.state) <= limits).all(axis=1)).sum())
    if not count:
        return np.zeros(0)
    try:
        difference = drive(material, path[:count]).stress - reference.stress[:count]
    except ConvergenceError:
        return np.full(count, np.inf)
    return np.abs(difference).reshape(count, -1).max(axis=1) / min(peak, np.abs(reference.stress[:count]).max())
