"""The studies' measurements that are no single path: losses, costs, step counts and the truss."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module

import numpy as np
from matplotlib.figure import Figure

from umat_nn import ConvergenceError, Material, Network, drive, truss
from umat_nn.comparison import pictures
from umat_nn.comparison.solution import Curve

from ..paper.options import TERMS
from .along import Errors, Loading, errors, response
from .result import REFERENCE, Panel, Result, Row

REPEATS, LEAST = 5, 0.03  # timings of each solver, and the seconds that one of them takes at least
# Of the timed path, as in the paper, and points of the timed batch. With far more, fresh memory costs more than a step.
STEPS = 2000


def losses(networks: Mapping[str, Network]) -> Result:
    """The loss, and the unweighted mean square of each term, over the epochs."""
    panels, table = [], []
    for label, network in networks.items():
        history = network.training["history"]["Adam"]
        epochs, series = (
            history["epoch"],
            {term: history[term] for term in ("loss", *TERMS) if term in history},
        )
        curves = {
            term: (epochs, np.where(np.array(values) > 0, values, np.nan))
            for term, values in series.items()
        }
        panels.append(Panel(label, "epoch", "mean square", curves, log="y"))
        table.append({"network": label, **{term: values[-1] for term, values in series.items()}})
    return Result([panels], table)


def by_steps(
    materials: Mapping[str, Material], loading: Loading, counts: Sequence[int], title: str
) -> Result:
    """The worst stress error against return mapping with the same steps."""
    worst = {
        label: [float(errors(material, loading, count).of_peak.max()) for count in counts]
        for label, material in materials.items()
    }
    curves = {label: (counts, np.clip(values, 1e-14, 1e4)) for label, values in worst.items()}
    table = [
        {
            "law": title,
            "worst % of peak": label,
            **{f"{n:,} steps": e for n, e in zip(counts, values, strict=True)},
        }
        for label, values in worst.items()
    ]
    return Result(
        [[Panel(title, "steps", "worst stress error, % of peak", curves, "xy", "points")]], table
    )


def against_converged(
    materials: Mapping[str, Material], loading: Loading, counts: Sequence[int]
) -> Result:
    """Each solver at each step size, against return mapping with the finest steps, which the others must divide."""
    law, finest = next(iter(materials.values())).law, max(counts)
    converged, h2 = response(Material(law, "return_mapping"), loading.at(finest)), vars(law)["h2"]
    panels, table = [], []
    for count in counts:
        curves = {REFERENCE: (converged["t"], converged["stresses"][:, -1])}
        for label, material in materials.items():
            run, exact = (
                response(material, loading.at(count)),
                converged["stresses"][finest // count - 1 :: finest // count],
            )
            curves[label] = run["t"], run["stresses"][:, -1]
            row = Errors.between(run["stresses"], exact).row(pointwise=False)
            table.append({"h2": h2, "Δt": 1 / count, "solver": label, **row})
        panels.append(Panel(f"h2 = {h2:g}, Δt = {1 / count:g}", "t", "normal traction", curves))
    return Result([panels], table)


def costs(materials: Mapping[str, Material], loading: Loading) -> Result:
    """CPU time of one thread for equal work: stress, state, tangent and energy, each from its compiled kernel.

    Once for a point along the path, and once for a batch of the path's steps, from return mapping's old states.
    """
    law, strains = next(iter(materials.values())).law, loading.at(STEPS)
    states = drive(Material(law, "return_mapping"), strains).state
    rows = np.random.default_rng(0).integers(1, STEPS, STEPS)
    works: dict[str, tuple[Callable, list[np.ndarray]]] = {
        "along a path": (drive, [strains]),
        "in a batch": (Material.update, [strains[rows], states[rows - 1]]),
    }
    panels: list[Panel] = []
    table: list[Row] = [{"solver": label} for label in materials]
    for kind, (work, arrays) in works.items():
        # The solvers take turns, so that a busy moment slows them alike. Python's cost of a call is taken off.
        calls = [
            partial(work, each, *(a[:n] for a in arrays))
            for each in materials.values()
            for n in (STEPS, 1)
        ]
        seconds = np.min([[_seconds(call) for call in calls] for _ in range(REPEATS)], axis=0)
        times = (seconds[::2] - seconds[1::2]) / (STEPS - 1)
        ratios = times / times[0]
        panels.append(
            Panel(
                kind,
                "",
                f"CPU time / {table[0]['solver']}",
                {kind: (list(materials), ratios)},
                style="bars",
            )
        )
        for row, each, ratio in zip(table, times, ratios, strict=True):
            row.update({f"ns a step {kind}": round(1e9 * each), f"ratio {kind}": ratio})
    return Result([panels], table)


def _seconds(call: Callable[[], object]) -> float:
    call()
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < LEAST:
        call()
        count += 1
    return spent / count


def in_lattice(materials: Mapping[str, Material]) -> Result:
    """The truss with each material, and with return mapping in its place. The first also shows its stresses."""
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
        reactions[REFERENCE], reactions[label] = (
            curve.of(found.return_mapping),
            curve.of(found.network),
        )
        exact = reactions[REFERENCE][1]
        misfit = 100 * np.abs(reactions[label][1] - exact)[1:] / np.abs(exact).max()
        misfits[label] = np.arange(1, len(exact)), misfit.clip(min=1e-14)
        table.append(
            {
                "solver": label,
                "reaction, worst % of peak": float(misfit.max()),
                "bar stress, worst % of peak": 100 * found.differences["stresses"],
                "Newton iterations": found.network.iterations,
                "with return mapping": found.return_mapping.iterations,
                "missed": found.network.missed,
            }
        )
        figures = figures or {
            "stresses": pictures.stress_figure(found.network, found.return_mapping, found.mesh)
        }
    panels = [
        Panel("Lattice", "displacement of the right edge", "reaction", reactions),
        Panel("Lattice", "increment", "reaction error, % of peak", misfits, log="y"),
    ]
    return Result([panels], table, figures)
