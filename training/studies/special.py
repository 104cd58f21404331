"""The studies' measurements that are no single path: losses, costs, step counts and the truss."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

import numpy as np
from matplotlib.figure import Figure

from umat_nn import ConvergenceError, Material, drive, truss
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.comparison.pictures import stress_figure
from umat_nn.comparison.solution import Curve
from umat_nn.material import engine_of

from ..paper.options import TERMS
from .along import Errors, Materials, h2_of, law_of, reference, response, worst_error
from .result import REFERENCE, Panel, Result, Row

REPEATS, LEAST = 5, 0.03  # timings of each solver, and the seconds that one of them takes at least
# Of the timed path, as in the paper, and points of the timed batch. With far more, fresh memory
# costs more than a step.
STEPS = 2000


def losses(materials: Materials) -> Result:
    """The loss of one network, and the unweighted mean square of each term, over the epochs."""
    (material,) = materials.values()
    h2, network = h2_of(material.law), engine_of(material).plan.network
    assert network is not None
    title = "plasticity" if h2 is None else f"h2 = {h2:g}"
    history = network.training["history"]["Adam"]
    series = {term: np.array(history[term]) for term in ("loss", *TERMS) if term in history}
    curves = {term: (history["epoch"], np.where(y > 0, y, np.nan)) for term, y in series.items()}
    row = {"network": title, **{term: values[-1] for term, values in series.items()}}
    return Result([[Panel(title, "epoch", "mean square", curves, log="y")]], [row])


def drift(materials: Materials, path: str, steps: Sequence[int]) -> Result:
    """The worst stress error against return mapping with the same steps."""
    h2 = h2_of(law_of(materials))
    title = "plasticity" if h2 is None else f"damage, h2 = {h2:g}"
    curves, table = {}, []
    for label, material in materials.items():
        worst = {f"{count:,} steps": worst_error(material, path, count) for count in steps}
        curves[label] = steps, np.clip(list(worst.values()), 1e-14, 1e4)
        table.append({"law": title, "worst % of peak": label, **worst})
    panel = Panel(title, "steps", "worst stress error, % of peak", curves, "xy", "points")
    return Result([[panel]], table)


def convergence(materials: Materials, path: str, steps: Sequence[int]) -> Result:
    """Against return mapping with the most steps, which the other counts must divide."""
    law = law_of(materials)
    h2, converged = h2_of(law), reference(law, path, max(steps))
    panels, table = [], []
    for count in steps:
        stride = max(steps) // count
        exact = converged["stresses"][stride - 1 :: stride]
        runs = {label: response(material, path, count) for label, material in materials.items()}
        for label, run in runs.items():
            row = Errors.between(run["stresses"], exact).row(pointwise=False)
            table.append({"h2": h2, "Δt": 1 / count, "solver": label, **row})
        runs = {REFERENCE: converged, **runs}
        curves = {label: (run["t"], run["stress n"]) for label, run in runs.items()}
        panels.append(Panel(f"h2 = {h2:g}, Δt = {1 / count:g}", "t", "normal traction", curves))
    return Result([panels], table)


def costs(materials: Materials, path: str) -> Result:
    """CPU time of one thread for equal work: stress, state, tangent and energy, from kernels.

    Once for a point along the path, and once for a batch of its steps from return mapping's states.
    """
    law = law_of(materials)
    exact = reference(law, path, STEPS)
    strains, states = exact["strain"], np.column_stack([exact[name] for name in law.state])
    rows = np.random.default_rng(0).integers(1, STEPS, STEPS)
    timings = {
        "along a path": _step_times(materials, drive, strains),
        "in a batch": _step_times(materials, Material.update, strains[rows], states[rows - 1]),
    }
    labels, panels = list(materials), []
    table: list[Row] = [{"solver": label} for label in labels]
    for kind, times in timings.items():
        ratios = times / times[0]
        bars = {kind: (labels, ratios)}
        panels.append(Panel(kind, "", f"CPU time / {labels[0]}", bars, style="bars"))
        for row, each, ratio in zip(table, times, ratios, strict=True):
            row.update({f"ns a step {kind}": round(1e9 * each), f"ratio {kind}": ratio})
    for row, material in zip(table, materials.values(), strict=True):
        row["worst % of peak, 50 steps"] = worst_error(material, path, 50)
    return Result([panels], table)


def _step_times(materials: Materials, work: Callable, *arrays: np.ndarray) -> np.ndarray:
    """Seconds a step for each material, less Python's cost of a call with one step."""
    inputs = arrays, [array[:1] for array in arrays]
    calls = [partial(work, material, *each) for material in materials.values() for each in inputs]
    # The solvers take turns, so that a busy moment slows them alike.
    with without_drafts():
        seconds = np.min([[_seconds(call) for call in calls] for _ in range(REPEATS)], axis=0)
    return (seconds[::2] - seconds[1::2]) / (STEPS - 1)


def _seconds(call: Callable[[], object]) -> float:
    call()
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < LEAST:
        call()
        count += 1
    return spent / count


def lattice(materials: Materials) -> Result:
    """The truss with each material and with return mapping. The first also shows its stresses."""
    setup = import_module("umat_nn.fe_examples.lattice").setup
    reactions, misfits = {}, {}
    table: list[Row] = []
    figures: dict[str, Figure] = {}
    for label, material in materials.items():
        try:
            found = truss.compare(*setup(material))
        except ConvergenceError as error:
            table.append({"solver": label, "failure": str(error).split(". ")[0]})
            continue
        curve = Curve.choose(found.return_mapping, found.imposed, found.mesh)
        _, exact = reactions[REFERENCE] = curve.of(found.return_mapping)
        _, reaction = reactions[label] = curve.of(found.network)
        misfit = 100 * np.abs(reaction - exact)[1:] / np.abs(exact).max()
        misfits[label] = np.arange(1, len(exact)), misfit.clip(min=1e-14)
        row = {
            "solver": label,
            "reaction, worst % of peak": float(misfit.max()),
            "bar stress, worst % of peak": 100 * found.differences["stresses"],
            "Newton iterations": found.network.iterations,
            "with return mapping": found.return_mapping.iterations,
            "missed": found.network.missed,
        }
        table.append(row)
        if not figures:
            figures["stresses"] = stress_figure(found.network, found.return_mapping, found.mesh)
    panels = [
        Panel("Lattice", "displacement of the right edge", "reaction", reactions),
        Panel("Lattice", "increment", "reaction error, % of peak", misfits, log="y"),
    ]
    return Result([panels], table, figures)
