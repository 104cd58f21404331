"""The crystal's network against return mapping and NEML, on one thread: single steps, and Taylor's
average. With ``--fenicsx``, the benchmark ``polycrystal`` on two ranks instead.

The network and return mapping share their Newton's method, and both go to round-off.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn.codegen.graphs.graph import variables
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.codegen.scheme import Assign, Scheme
from umat_nn.fe_examples import polycrystal
from umat_nn.laws.derive.convex import convex_step
from umat_nn.laws.derive.equations import Equations
from umat_nn.material import engine_of
from umat_nn.material.arrays import Points
from umat_nn.networks.formats.convex import radial_return
from umat_nn.solvers.plan import Plan, Stage
from umat_nn.solvers.return_mapping import return_mapping, solved_from

from .fenicsx import Clock, on_ranks, pulled_cube
from .timing import in_turns, spread, timed

POINTS, REPEATS, NEML_POINTS, GRAINS = 8000, 9, 40, 10_000
YIELD_STRAIN = 1.2e-3  # of this copper: about 2.45 g / E
SOLVERS = ("network", "return_mapping")
NEWTON = {
    "snes_linesearch_type": "none",
    "snes_rtol": 1e-8,
    "ksp_type": "cg",
    "ksp_rtol": 1e-5,
    "pc_type": "jacobi",
}
ORDER, MANDEL = [0, 1, 2, 5, 4, 3], np.array([1, 1, 1, *[2**0.5] * 3])  # NEML's vectors


def histories() -> Iterator[tuple[str, np.ndarray]]:
    """Strains (steps, points, 6), of which the last step is timed."""
    random = np.random.default_rng(0)
    steps = random.normal(size=(2, POINTS, 6))
    steps *= YIELD_STRAIN / np.linalg.norm(steps, axis=2, keepdims=True)
    yield "random", (steps * random.uniform(1, 10, (2, POINTS, 1))).cumsum(axis=0)
    yield "steady", np.array([*[3 * steps[0]] * 8, 3 * steps[0] + 0.15 * steps[1]]).cumsum(axis=0)


def _from_old_stress(equations: Equations) -> Scheme:
    """The package's Newton's method from a stress that comes with each point's conditions."""
    step, stress = convex_step(equations), variables("old_stress", 6)
    start = dict(zip(step.direction, step.reduced(stress), strict=True))
    start[step.mechanisms[0].multiplier] = radial_return(step).multiplier
    scheme = solved_from([Assign(start)], step)
    return replace(scheme, conditions=[*scheme.conditions, *stress])


def neml_steps(law: un.Crystal, strains: np.ndarray, dt: float) -> tuple[Callable, np.ndarray]:
    """The last step in NEML's batch routine, without lattice rotation; and its stress."""
    from neml import elasticity
    from neml.cp import batch, crystallography, inelasticity, kinematics
    from neml.cp.singlecrystal import SingleCrystalModel
    from neml.cp.slipharden import VoceSlipHardening
    from neml.cp.sliprules import PowerLawSlipRule

    voce: Any = law.hardening
    rule = PowerLawSlipRule(VoceSlipHardening(voce.h1, voce.h2, voce.sigma_y0), law.rate0, law.n)
    mandel = law.E.C11, law.E.C12, 2 * law.E.C44
    elastic = elasticity.CubicLinearElasticModel(*mandel, "components")
    lattice = crystallography.CubicLattice(1.0)
    lattice.add_slip_system([1, 1, 0], [1, 1, 1])
    flow = kinematics.StandardKinematicModel(elastic, inelasticity.AsaroInelasticity(rule))
    model = SingleCrystalModel(flow, lattice, update_rotation=False, linesearch=True, max_divide=10)

    count = strains.shape[1]
    spin, zeros, before = np.zeros((count, 3)), np.zeros(count), np.zeros((count, 6))
    stress, state = before, batch.init_history_batch(model, count)
    for strain in np.ascontiguousarray((strains / MANDEL)[..., ORDER]):
        motion = strain, before, spin, spin
        conditions = zeros, zeros, dt, 0.0  # both temperatures and both times
        history = stress, state, zeros, zeros
        last = partial(batch.evaluate_crystal_batch, model, *motion, *conditions, *history)
        (stress, state, *_), before = last(), strain
    return last, stress[:, ORDER] / MANDEL


def single_steps(law: un.Crystal, name: str, strains: np.ndarray, dt: float = 3.0) -> str:
    network, exact = (engine_of(un.Material(law, solver, threads=1)) for solver in SOLVERS)
    state = np.zeros((POINTS, 7))
    for strain in strains[:-1]:
        before = exact.attempt(strain, state, dt)
        state = before.state
    points = exact.points(strains[-1], state, dt, None)
    with_stress = Points(*points[:2], np.hstack([points.conditions, before.stress]))
    results = [exact.empty(POINTS) for _ in range(4)]

    def alone(build: Callable[[Equations], Scheme], given: Points, out: Any) -> Callable:
        kernel = Plan(exact.equations, exact.plan.constants, (Stage(build),)).kernel(1)
        return partial(kernel, 0, POINTS, (exact.plan.constants, *given, *out))

    runs: list[Callable] = [
        partial(network.solve, points, results[0]),
        partial(exact.solve, points, results[1]),
        alone(_from_old_stress, with_stress, results[2]),
        alone(return_mapping, points, results[3]),
    ]
    own, *rivals = in_turns(runs, 1 + REPEATS)[:, 1:] * 1e9 / POINTS
    reference = results[1].stress
    if any(each.status.any() for each in results[:2]):
        raise RuntimeError("a point has missed or failed")
    cells = [
        f"{law.n:g}",
        name,
        f"{np.abs(results[0].stress - reference).max() / np.abs(reference).max():.0e}",
    ]
    cells += [f"{results[0].iterations.mean():.1f}", f"{np.median(own):.3g}"]
    for rival, found in zip(rivals, results[1:], strict=True):
        failed = np.mean(found.status > 0)
        cells.append(spread(rival / own) + (f", fails at {failed:.1%}" if failed else ""))
    if find_spec("neml"):
        last, stress = neml_steps(law, strains[:, :NEML_POINTS], dt)
        differences = np.abs(stress - reference[:NEML_POINTS]).max(axis=1) / law.hardening.sigma_y0  # type: ignore[attr-defined]
        mine, theirs = in_turns([runs[0], last], 3)
        cells.append(
            f"{spread(theirs / NEML_POINTS / (mine / POINTS))}, off by {np.median(differences):.0e} g"
        )
    return " | ".join(cells)


def taylor(material: un.Material, axes: np.ndarray) -> np.ndarray:
    """The mean axial stress of grains that all take the benchmark's strain, at constant volume."""
    strains, times = polycrystal.loading()
    result = material.update(np.zeros((GRAINS, 6)), material.initial_state(GRAINS), dt=0, axes=axes)
    stresses = []
    for strain, dt in zip(strains, np.diff(times, prepend=0), strict=True):
        each = np.tile(strain * np.array([1, -0.5, -0.5, 0, 0, 0]), (GRAINS, 1))
        material.update(each, result.state, dt=dt, axes=axes, out=result)
        stresses.append(result.stress.mean(axis=0) @ [1, -0.5, -0.5, 0, 0, 0])
    return np.array(stresses)


@without_drafts()
def on_a_rank(solver: str) -> None:
    """The benchmark in FEniCSx. Run under mpiexec."""
    material, clock = un.Material(polycrystal.LAW, solver, threads=1), Clock()
    solid, problem, move = pulled_cube(
        material, polycrystal.GRAINS, NEWTON, clamped=False, axes=polycrystal.grain_axes
    )
    strains, times = polycrystal.loading()

    def run() -> int:
        iterations = 0
        for move.value, dt in zip(strains, np.diff(times, prepend=0), strict=True):
            iterations += solid.solve(problem, dt)
        return iterations

    with clock.around(un.Material):
        seconds, iterations = timed(run)
    from dolfinx import fem  # after the adapter, which loads MPI

    comm = problem.u.function_space.mesh.comm
    share = max(comm.allgather(clock.seconds)) / seconds
    stress = comm.allreduce(fem.assemble_scalar(fem.form(solid.stress[0] * solid.dx)))
    if comm.rank == 0:
        print(
            f"{solver}: {seconds:.1f} s for {iterations} iterations, {share:.1%} in the material; "
            f"{solid.missed} missed; last reaction {stress:.10g}"
        )


def in_fenicsx() -> None:
    for solver in SOLVERS:
        print(on_ranks(2, "benchmarks.crystals", "--rank", solver), end="")


@without_drafts()
def main() -> None:
    print(
        "n | steps | error | corrections | ns a point | speed over return mapping | old stress | general solver | NEML"
    )
    for name, strains in histories():
        for n in (20, 50):
            print(single_steps(replace(polycrystal.LAW, n=n), name, strains), flush=True)
    axes = Rotation.random(GRAINS, np.random.default_rng(0)).as_matrix()
    runs: list[Callable] = [
        partial(taylor, un.Material(polycrystal.LAW, each, threads=1), axes) for each in SOLVERS
    ]
    network, exact = (run() for run in runs)
    own, rival = in_turns(runs, 3)
    print(
        f"Taylor's average of {GRAINS:,} grains: {spread(own)} s with the network, {spread(rival)} s without; "
        f"they differ by {np.abs(network - exact).max() / np.abs(exact).max():.0e}"
    )


@without_drafts()
def in_felupe() -> None:
    from umat_nn.felupe.comparing import solution

    for solver in SOLVERS:
        material, clock = un.Material(polycrystal.LAW, solver, threads=1), Clock()
        *arguments, options = polycrystal.setup(material)
        material.update(np.zeros((1, 6)), np.zeros((1, 7)), dt=0, axes=np.eye(3))
        with clock.around(un.Material):
            found = solution(*arguments, **options)
        print(
            f"FElupe, {solver}: {found.seconds:.1f} s, {clock.seconds / found.seconds:.1%} in the material"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--felupe", action="store_true")
    parser.add_argument("--fenicsx", action="store_true")
    parser.add_argument("--rank", choices=SOLVERS, help="be one of FEniCSx's ranks")
    arguments = parser.parse_args()
    if arguments.rank:
        on_a_rank(arguments.rank)
    else:
        (in_fenicsx if arguments.fenicsx else in_felupe if arguments.felupe else main)()
