"""One plastic increment with a million quadrature points in FEniCSx, on one rank and on two:
``make bench-fenicsx``.
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import umat_nn as un
from umat_nn.codegen.llvm.cache import without_drafts

from .timing import timed

LAW = un.J2Plasticity(E=206_900, nu=0.3, sigma_y0=450, h1=265, h2=16.93, H=129.24)
CELLS, STRAIN = 50, 0.004  # along each edge of a clamped cube; it has eight points in each cell
NEWTON = {
    "snes_linesearch_type": "none",
    "snes_rtol": 1e-6,
    "ksp_type": "cg",
    "ksp_rtol": 1e-4,
    "pc_type": "gamg",
}


class Clock:
    """Adds up the time that is spent in the method ``update`` of a class."""

    seconds = 0.0

    def around(self, cls: Any) -> AbstractContextManager:
        update = cls.update

        def clocked(*arguments: Any, **keywords: Any) -> Any:
            seconds, result = timed(lambda: update(*arguments, **keywords))
            self.seconds += seconds
            return result

        return mock.patch.object(cls, "update", clocked)


def resident() -> float:
    """The most memory that this process has held, in MB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def pulled_cube(
    material: un.Material, cells: int, newton: dict, clamped: bool, axes: Callable | None = None
) -> tuple[Any, Any, Any]:
    """The solid of a unit cube, its problem, and the constant that moves its face at x = 1.

    Unless its ends are ``clamped``, it has three planes of symmetry. ``axes`` takes the cells' middles.
    """
    from umat_nn.fenicsx import SolidMaterial

    # isort: split
    from dolfinx import fem, mesh
    from dolfinx.fem.petsc import NonlinearProblem
    from mpi4py import MPI

    cube = mesh.create_unit_cube(MPI.COMM_WORLD, cells, cells, cells, mesh.CellType.hexahedron)
    space = fem.functionspace(cube, ("Lagrange", 1, (3,)))
    u, move = fem.Function(space), fem.Constant(cube, 0.0)

    def held(axis: int, normal: int, place: float, value: Any = 0.0) -> Any:
        face = mesh.locate_entities_boundary(cube, 2, lambda x: np.isclose(x[normal], place))
        dofs = fem.locate_dofs_topological(space.sub(axis), 2, face)
        return fem.dirichletbc(value, dofs, space.sub(axis))

    bcs = [held(0, 0, 0), held(0, 0, 1, move)]
    for axis in (1, 2):
        bcs += [held(axis, 0, 0), held(axis, 0, 1)] if clamped else [held(axis, axis, 0)]
    own = np.arange(cube.topology.index_map(3).size_local, dtype=np.int32)
    solid = SolidMaterial(material, u, axes=axes and axes(mesh.compute_midpoints(cube, 3, own)))
    solid.update(dt=0)  # so that loading the kernels is not timed
    options = {"petsc_options_prefix": "cube_", "petsc_options": newton}
    return solid, NonlinearProblem(solid.residual, u, J=solid.jacobian, bcs=bcs, **options), move


@without_drafts()
def increment(cells: int) -> None:
    """Run under mpiexec. Prints the figures as JSON."""
    solid, problem, move = pulled_cube(un.Material(LAW, threads=1), cells, NEWTON, clamped=True)
    comm, move.value = problem.u.function_space.mesh.comm, STRAIN
    in_material, in_adapter = Clock(), Clock()
    with in_material.around(un.Material), in_adapter.around(type(solid)):
        seconds, iterations = timed(lambda: solid.solve(problem))
    xi = solid.state.x.array[6::7]
    figures = {
        "seconds": seconds,
        "iterations": iterations,
        "material": max(comm.allgather(in_material.seconds)),
        "adapter": max(comm.allgather(in_adapter.seconds)),
        "memory": comm.allreduce(resident()),
        "yielding": comm.allreduce(np.count_nonzero(xi)) / comm.allreduce(len(xi)),
        "missed": solid.missed,
    }
    if comm.rank == 0:
        print(json.dumps(figures))


def on_ranks(count: int, module: str, *arguments: str) -> str:
    """What a module prints under mpiexec."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-n", str(count), sys.executable, "-m", module, *arguments]
    return subprocess.check_output(command, text=True, timeout=900)


def main(cells: int) -> None:
    arguments = "benchmarks.fenicsx", "--cells", str(cells), "--increment"
    one, two = (json.loads(on_ranks(count, *arguments)) for count in (1, 2))
    print(f"{8 * cells**3:,} points, {one['yielding']:.0%} yielding, {one['missed']} missed")
    for count, run in enumerate((one, two), 1):
        print(
            f"{count} rank(s): {run['seconds']:.1f} s for {run['iterations']} iterations; "
            f"the material takes {run['material'] / run['seconds']:.1%}, "
            f"and with the rest of the adapter {run['adapter'] / run['seconds']:.1%}; {run['memory']:.0f} MB"
        )
    print(f"gain from the second rank: {one['seconds'] / two['seconds']:.2f} in all, ", end="")
    print(f"{one['material'] / two['material']:.2f} in the material")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=CELLS, help="along each edge of the cube")
    parser.add_argument("--increment", action="store_true", help="be one of the ranks")
    arguments = parser.parse_args()
    (increment if arguments.increment else main)(arguments.cells)
