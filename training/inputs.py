"""Choosing a structured network's inputs: the fewest quantities that determine a step, and their scales."""

import numpy as np

from umat_nn.codegen.calculus import derivative
from umat_nn.codegen.graph import ONE, ZERO, Node, substitute
from umat_nn.solvers import check, estimates
from umat_nn.solvers.step import Step
from umat_nn.solvers.structured import compressed, estimate, quantities
from umat_nn.solvers.turning import Turn

from .collocation import Points


def choose_inputs(step: Step, points: Points) -> tuple[tuple[str, ...], np.ndarray]:
    """Names of the inputs and a scale for each. A law's own groups are taken as they are."""
    known, equations = quantities(step), step.equations
    if groups := tuple(name for name in known if name.startswith("group")):
        return groups, np.ones(len(groups))

    guess = estimate(step)
    at_guess = Turn(step, guess).values
    *errors, resistance = substitute([*check.relative_errors(step, guess), check.resistance(step)], at_guess)
    sample = points.take(slice(4000))
    typical, overstress = equations.compute(
        [guess * resistance / step.overstress, step.overstress / resistance], *sample
    ).T
    signed = points.old.min(axis=0) < 0
    mirror = "mirrored " if len(step.signs) == 1 else ""
    turns = [
        any(derivative([n], {e: ONE})[0] is not ZERO for e in equations.strain) for n in equations.normal(equations.old)
    ]
    kept = ["step", *(f"normal:{j}" for j in np.flatnonzero(turns))]
    if (mirror or len(equations.strain) == 1) and not _symmetric(step, errors, sample, signed):
        kept.append("sign")

    # Whole variables are dropped, the least wanted first, while the rest still determines the estimate's error.
    varying = np.flatnonzero(np.ptp(points.parameters, axis=0))
    parts = [range(part.start, part.stop) for part in equations.definition.slices.values()]
    states = [
        [f"{mirror * int(signed[j])}state:{j}" for j in part] for part in sorted(parts, key=lambda p: not signed[p[0]])
    ]
    optional = [
        [f"{mirror}strain:{i}" for i in range(len(equations.strain))],
        *states,
        *([f"parameter:{i}"] for i in varying),
    ]
    clear = sample.take(np.argsort(-overstress)[: len(overstress) // 2 : 10])  # of round-off
    wanted = _gradients(step, errors, clear)
    for candidate in list(optional):
        rest = kept + [name for group in optional if group is not candidate for name in group]
        if _spans(_gradients(step, [known[name] for name in rest], clear), wanted):
            optional.remove(candidate)
    names = (*kept, *(name for group in optional for name in group))

    # The Δλ of a step to twice the yield stress sets the scale of the step and of the state.
    unit = float(np.quantile(np.abs(typical), 0.1))
    sizes = np.abs(equations.compute([known[name] for name in names], *sample))
    flow = np.median(
        np.abs(equations.compute([estimates.flow_size(step, j) for j in range(len(signed))], *sample)), axis=0
    )

    def scale(name: str, size: np.ndarray) -> float:
        if not compressed(name):
            return 1.0
        if name == "step":
            return unit
        own = unit * flow[int(name.partition(":")[2])] if "state" in name else size.min() * name.startswith("parameter")
        return float(own or size.max() or 1)

    return names, np.array([scale(name, size) for name, size in zip(names, sizes.T, strict=True)])


def _symmetric(step: Step, errors: list[Node], points: Points, signed: np.ndarray) -> bool:
    """Whether tension and compression mirror each other."""
    mirrored = Points(points.parameters, -points.strain, np.where(signed, -points.old, points.old))
    here, there = (np.abs(step.equations.compute(errors, *each)) for each in (points, mirrored))
    return bool(np.allclose(here, there, rtol=1e-6, atol=1e-9))


def _gradients(step: Step, roots: list[Node], points: Points) -> np.ndarray:
    """(points, roots, inputs), with each input measured by its spread over the points."""
    equations, table = step.equations, np.hstack(points)
    inputs = [*equations.parameters, *equations.strain, *equations.old]
    columns = [
        equations.compute(derivative(roots, {x: ONE}), *points) * spread
        for x, spread in zip(inputs, np.ptp(table, axis=0), strict=True)
        if spread > 0
    ]
    return np.nan_to_num(np.stack(columns, axis=-1), posinf=0, neginf=0)


def _spans(offered: np.ndarray, wanted: np.ndarray) -> bool:
    """Whether, at nearly every point, the wanted gradients are combinations of the offered ones."""
    offered = offered / np.linalg.norm(offered, axis=-1, keepdims=True).clip(min=1e-300)
    left = wanted - wanted @ np.linalg.pinv(offered, rcond=1e-9) @ offered
    return bool(np.mean(np.abs(left).max(axis=(1, 2)) <= 1e-7 * np.abs(wanted).max(axis=(1, 2)) + 1e-11) > 0.98)
