"""What ``step_error`` gains and costs on the plate with a hole: ``python -m benchmarks.steps``.

With a path, it draws the error of the reactions against the run time there.
"""

import sys
from collections.abc import Sequence
from functools import partial
from time import process_time
from typing import Any, NamedTuple

import felupe as fem
import numpy as np

import umat_nn as un
from fe_examples import plate
from umat_nn import parts
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.felupe import SolidMaterial
from umat_nn.support.plotting import figure, save

from .timing import in_turns, spread

ROUGH, STEP_ERROR, FINEST = 1e-2, 1e-3, 1e-4
PLAIN, IN_SUBSTEPS, REFERENCE = (8, 16, 32, 64, 128, 256), (8, 16, 32, 64), 256  # increments
MOVE = 0.15  # mm; the plate without its hole would yield at 0.12
STEEL = partial(un.Plasticity, 206_900, parts.Voce(450, 265, 16.93), 0.29, parts.Mises())


class Case(NamedTuple):
    """The right edge's and the top edge's displacement, and the time, at the corners of a path."""

    law: un.Law
    x: Sequence[float]
    y: Sequence[float] | None
    time: Sequence[float]


CASES = {
    "box path": Case(STEEL(), (0, 1, 1, 0, 0), (0, 0, -1, -1, 0), range(5)),
    "cycle with holds": Case(
        STEEL(rate=parts.Norton(600, 5)), (0, 1, 1, -1, -1), None, (0, 1, 101, 103, 203)
    ),
}


class Timed(un.Material):
    seconds = 0.0

    def update(self, *arguments: Any, **options: Any) -> un.Response:
        start = process_time()
        response = super().update(*arguments, **options)
        self.seconds += process_time() - start
        return response


class Run(NamedTuple):
    reactions: np.ndarray  # at the ends of the fewest increments
    seconds: float
    iterations: int
    in_material: float  # seconds for each iteration


def solve(case: Case, increments: int, step_error: float | None) -> Run:
    material = Timed(case.law, "return_mapping", 1, step_error=step_error)
    material.update(np.full((1, 6), 0.01), material.initial_state(1), dt=1)
    _, field, boundaries, _ = plate.setup(material)
    umat, material.seconds = SolidMaterial(material), 0.0
    solid = fem.SolidBody(umat, field)

    along = partial(np.interp, np.linspace(0, 4, increments + 1)[1:], range(5))
    ramp = {boundaries["move"]: MOVE * along(case.x), umat.time: along(case.time)}
    if case.y is not None:
        boundaries["top"] = fem.Boundary(field[0], fy=plate.HALF_WIDTH, skip=(True, False))
        ramp[boundaries["top"]] = MOVE * along(case.y)
    edges = [boundaries[name].dof for name in ("move", "top") if name in boundaries]

    step = fem.Step([solid], ramp=ramp, boundaries=boundaries)
    reactions, iterations, start = [], 0, process_time()
    for result in step.generate(x0=field, tol=1e-8, maxiter=40, verbose=False):
        reactions.append([result.fun.ravel()[edge].sum() for edge in edges])
        iterations += result.iterations
    seconds, stride = process_time() - start, increments // PLAIN[0]
    common = np.array(reactions)[stride - 1 :: stride]
    return Run(common, seconds, iterations, material.seconds / iterations)


def elastic_cost() -> str:
    """The time of elastic steps with ``step_error``, over that without."""
    strain, runs = np.random.default_rng(0).normal(0, 1e-4, (20_000, 6)), []
    for step_error in (None, STEP_ERROR):
        material = un.Material(STEEL(), "return_mapping", 1, step_error=step_error)
        state = material.initial_state(len(strain))
        runs.append(partial(material.update, strain, state, out=material.update(strain, state)))
    plain, in_substeps = in_turns(runs, 31)
    return spread(in_substeps / plain)


@without_drafts()
def main(picture: str | None = None) -> None:
    print(f"elastic steps with step_error: {elastic_cost()} times as long")
    drawing, axes = figure(1, len(CASES), size=(8, 3.6), sharey=True)
    for panel, (name, case) in zip(axes[0], CASES.items(), strict=True):
        exact = solve(case, REFERENCE, FINEST).reactions
        for step_error, counts in {
            None: PLAIN,
            STEP_ERROR: IN_SUBSTEPS,
            ROUGH: IN_SUBSTEPS,
        }.items():
            runs = [solve(case, count, step_error) for count in counts]
            errors = [
                100 * np.abs(run.reactions - exact).max() / np.abs(exact).max() for run in runs
            ]
            label = f"step_error={step_error}"
            legend = f"{label}, {counts[0]} to {counts[-1]} increments"
            panel.loglog([run.seconds for run in runs], errors, "o-", label=legend)
            for count, run, error in zip(counts, runs, errors, strict=True):
                print(
                    f"{name}, {label}, {count} increments: {error:.2g} % in {run.seconds:.2f} s, "
                    f"{run.iterations} iterations with {run.in_material * 1e3:.2f} ms in the material"
                )
        panel.set(title=name, xlabel="CPU time, s")
    axes[0, 0].set_ylabel("worst error of the reactions, % of peak")
    axes[0, 1].legend(loc="lower left", title="increments double from point to point")
    if picture:
        save(drawing, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
