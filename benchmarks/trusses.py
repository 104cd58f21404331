"""Truss speed against stock trusspy and OpenSeesPy, and its growth with size:
``python -m benchmarks.trusses``.
"""

import io
import resource
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout, suppress
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.fe_examples import lattice

from .timing import spread, timed
from .towers import Crushing, collapse

REPEATS = 3
STEEL = un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93)
TOLERANCE = 1e-10  # out-of-balance force over the largest bar force
# OpenSees' (system, numberer, algorithm). All are tried, and the fastest that converges is
# measured.
CANDIDATES = (
    ("Mumps", "AMD", "Newton"),
    ("Mumps", "AMD", "KrylovNewton"),
    ("BandSPD", "Plain", "Newton"),
    ("BandSPD", "Plain", "KrylovNewton"),
    ("UmfPack", "Plain", "KrylovNewton"),
)


def race(
    title: str, ours: Callable[[], NDArray], theirs: Callable[[], NDArray], agreement: float
) -> None:
    """Time both in turn, and stop if they differ by more than ``agreement`` of the peak."""
    seconds = np.zeros((REPEATS, 2))
    for row in seconds:
        (row[0], answer), (row[1], reference) = timed(ours), timed(theirs)
        difference = np.abs(answer - reference).max() / np.abs(reference).max()
        if not difference <= agreement:
            raise SystemExit(f"{title}: the answers differ by {difference:.1e} of the peak")
    print(f"{title}\n  times as fast: {spread(seconds[:, 1] / seconds[:, 0])}")
    print(
        f"  seconds: {spread(seconds[:, 0])} against {spread(seconds[:, 1])}; answers differ by {difference:.1e}"
    )


def fastest(candidates: Iterable, run: Callable[[Any], object]) -> Any:
    """The settings with which a rival converges soonest."""
    trials = {}
    for settings in candidates:
        with suppress(un.ConvergenceError):
            trials[settings] = timed(partial(run, settings))[0]
    print("Seconds of each configuration:", "; ".join(f"{s}: {t:.3g}" for s, t in trials.items()))
    return min(trials, key=trials.__getitem__)


def follow_path(material: un.Material | None, columns: int = 25, rows: int = 10) -> NDArray:
    """Displacements from trusspy's own build() and run(), with a material attached or with its own
    type 2.
    """
    model, moved = lattice.structure(columns, rows)
    for label in moved:
        model.ExtForces.add_force(label, (1, 0, 0))
    if material:
        truss.attach(model, material)
    else:
        model.Elements.assign_material("all", [1000, 100, 1], mtype=2)
    model.Settings.incs, model.Settings.nfev = 10, 20
    model.Settings.dlpf, model.Settings.du = 0.25, 1
    with redirect_stdout(io.StringIO()):
        model.build()
        model.run()
    if len(model.Results.R) != 11 or not model.Results.R[-1].state_v[:, 1].any():
        raise SystemExit("the path was not followed into yielding")
    return np.array([result.U for result in model.Results.R])


def problem(cells: int) -> tuple:
    return lattice.setup(un.Material(STEEL, "network"), STEEL.sigma_y0 / STEEL.E, cells, cells)


def solve(cells: int) -> NDArray:
    """The reactions of a square steel lattice, building included."""
    model, factors, displacements = problem(cells)
    truss.solve(model, factors, displacements, tolerance=TOLERANCE)
    if any(result.missed for result in model.Results.R):
        raise SystemExit("the network missed points, so return mapping would be timed in its place")
    return truss.reactions(model)[1:, :, :2]


def against_trusspy() -> None:
    material = un.Material(un.VocePlasticity(E=1000, sigma_y0=1, h1=0, h2=1, H=100), "network")
    follow_path(material, 4, 2)
    title = "attach and run() against stock trusspy, 1,035 bars, 10 increments"
    race(title, partial(follow_path, material), partial(follow_path, None), 1e-8)


def against_opensees() -> None:
    try:
        from . import opensees
    except (ImportError, RuntimeError) as error:
        print(
            f"truss.solve against OpenSeesPy: not measured, since openseespy does not load ({error})"
        )
        return
    model, factors, displacements = problem(50)
    truss.solve(model, factors, displacements)
    force = TOLERANCE * max(np.abs(result.element_force).max() for result in model.Results.R)
    theirs = partial(opensees.solve, model, STEEL, factors, displacements, force)
    best = fastest((opensees.Settings(*each) for each in CANDIDATES), theirs)
    title = f"truss.solve against OpenSeesPy ({best}), 10,100 bars, 30 increments"
    race(title, partial(solve, 50), partial(theirs, best), 1e-5)


def growth() -> tuple[NDArray, float]:
    """Seconds for a small and a large lattice, (repeats, 2), and the peak memory of this process in
    GB.
    """
    solve(4)
    seconds = np.array(
        [[timed(partial(solve, cells))[0] for cells in (50, 158)] for _ in range(REPEATS)]
    )
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


@without_drafts()
def main() -> None:
    print(f"Trusses, with the network: median (least to most) of {REPEATS} runs")
    # first, since a child inherits the peak memory.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        seconds, memory = fresh.submit(growth).result()
    print("truss.solve on 100,172 bars against 10,100, 30 increments, building included")
    print(f"  times as long: {spread(seconds[:, 1] / seconds[:, 0])}")
    print(
        f"  seconds: {spread(seconds[:, 1])} against {spread(seconds[:, 0])}; peak memory {memory:.2f} GB"
    )
    against_opensees()
    against_trusspy()
    for fall in (0.05, 0.9, 3):  # gentle, steep and vertical
        material = un.Material(Crushing(fall, peak=40), "return_mapping")
        collapse(f"bars with a fall of {fall}", material, (-10, -3, -1000), sway=1000)


if __name__ == "__main__":
    main()
