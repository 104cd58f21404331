"""One plastic increment with a million quadrature points in FEniCSx, on one rank and on two:
``make bench-fenicsx``.
"""

import argparse
import json
import resource
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np

import umat_nn as un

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
    """Adds up the time that a function takes."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def clocked(*arguments: Any, **keywords: Any) -> Any:
            start = perf_counter()
            result = function(*arguments, **keywords)
            self.seconds += perf_counter() - start
            return result

        return clocked


def resident() -> float:
    """The most memory that this process has held, in MB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def increment(cells: int) -> None:
    """Run under mpiexec. Prints the figures as JSON."""
    from umat_nn.fenicsx import SolidMaterial

    # isort: split
    from dolfinx import fem, mesh
    from dolfinx.fem.petsc import NonlinearProblem
    from mpi4py import MPI

    comm, material = MPI.COMM_WORLD, un.Material(LAW, threads=1)
    cube = mesh.create_unit_cube(comm, cells, cells, cells, mesh.CellType.hexahedron)
    space = fem.functionspace(cube, ("Lagrange", 1, (3,)))
    u = fem.Function(space)
    left = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0))
    right = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 1))
    bcs = [
        fem.dirichletbc(np.zeros(3), left, space),
        fem.dirichletbc(np.array([STRAIN, 0, 0]), right, space),
    ]
    solid = SolidMaterial(material, u)
    solid.update()  # so that loading the kernels is not timed
    problem = NonlinearProblem(
        solid.residual,
        u,
        J=solid.jacobian,
        bcs=bcs,
        petsc_options_prefix="cube_",
        petsc_options=NEWTON,
    )

    in_material, in_adapter = Clock(), Clock()
    with (
        mock.patch.object(un.Material, "update", in_material.around(un.Material.update)),
        mock.patch.object(SolidMaterial, "update", in_adapter.around(SolidMaterial.update)),
    ):
        seconds, iterations = timed(lambda: solid.solve(problem))
    xi = solid.state.x.array[6::7]
    figures = {
        "seconds": seconds,
        "iterations": iterations,
        "material": comm.allreduce(in_material.seconds, MPI.MAX),
        "adapter": comm.allreduce(in_adapter.seconds, MPI.MAX),
        "memory": comm.allreduce(resident()),
        "yielding": comm.allreduce(np.count_nonzero(xi)) / comm.allreduce(len(xi)),
        "missed": solid.missed,
    }
    if comm.rank == 0:
        print(json.dumps(figures))


def on_ranks(count: int, cells: int) -> dict[str, float]:
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [str(mpiexec) if mpiexec.exists() else "mpiexec", "-n", str(count), sys.executable]
    command += ["-m", "benchmarks.fenicsx", "--cells", str(cells), "--increment"]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=900).stdout
    )


def main(cells: int) -> None:
    one, two = on_ranks(1, cells), on_ranks(2, cells)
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
