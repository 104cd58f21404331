"""A block of one or more materials, pulled along x. The tests on one rank and on two share it."""

from itertools import count

import numpy as np

from umat_nn.fenicsx import SolidMaterial

# isort: split
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem, assemble_vector
from mpi4py import MPI

NUMBERS = count()  # PETSc remembers the options of a prefix
NEWTON = {
    "snes_linesearch_type": "none",
    "snes_rtol": 1e-12,
    "ksp_type": "preonly",
    "pc_type": "lu",
}


class Bar:
    """The unit square or cube, with the tags 1 for x < 0.5 and 2 beyond.

    Unless clamped, it is free to contract.
    """

    def __init__(
        self,
        material,
        dim=3,
        clamped=False,
        comm=MPI.COMM_WORLD,
        newton=None,
        fields=None,
        **options,
    ):
        if dim == 3:
            self.mesh = mesh.create_unit_cube(comm, 4, 2, 2, mesh.CellType.hexahedron)
        else:
            self.mesh = mesh.create_unit_square(comm, 4, 2, mesh.CellType.quadrilateral)
        self.space = fem.functionspace(self.mesh, ("Lagrange", 1, (dim,)))
        self.u, self.move = fem.Function(self.space), fem.Constant(self.mesh, 0.0)
        cells = np.arange(len(self.space.dofmap.list), dtype=np.int32)
        self.middles = mesh.compute_midpoints(self.mesh, dim, cells)
        tags = mesh.meshtags(
            self.mesh, dim, cells, np.where(self.middles[:, 0] < 0.5, 1, 2).astype(np.int32)
        )
        self.solid = SolidMaterial(
            material, self.u, **{"tags": tags, **options, **(fields(self) if fields else {})}
        )

        held = [(axis, 0 if clamped else axis) for axis in range(dim)]
        supports = [
            fem.dirichletbc(0.0, self.dofs(axis, face, 0), self.space.sub(axis))
            for axis, face in held
        ]
        self.problem = NonlinearProblem(
            self.solid.residual,
            self.u,
            J=self.solid.jacobian,
            bcs=[*supports, fem.dirichletbc(self.move, self.dofs(0, 0, 1), self.space.sub(0))],
            petsc_options_prefix=f"bar{next(NUMBERS)}_",
            petsc_options={**NEWTON, **(newton or {})},
        )

    def dofs(self, axis, face, place):
        """Those along the axis, on the face where that coordinate has this value."""
        facet = self.mesh.topology.dim - 1
        facets = mesh.locate_entities_boundary(
            self.mesh, facet, lambda x: np.isclose(x[face], place)
        )
        return fem.locate_dofs_topological(self.space.sub(axis), facet, facets)

    def pull(self, moves, **inputs):
        """The force in each increment."""
        forces, end = [], self.dofs(0, 0, 1)
        for move in moves:
            self.move.value = move
            self.iterations = self.solid.solve(self.problem, **inputs)
            internal = assemble_vector(self.problem.F)
            internal.ghostUpdate(addv=True, mode=True)
            forces.append(
                self.mesh.comm.allreduce(internal.array[end[end < internal.local_size]].sum())
            )
        return np.array(forces)

    def by_cell(self, function):
        """A quadrature function's mean in each cell, from all ranks, in an order that no partition
        changes.
        """
        cells = self.mesh.topology.index_map(self.mesh.topology.dim).size_local
        rows = function.function_space.dofmap.list[:cells]
        means = function.x.array.reshape(-1, *function.ufl_shape)[rows].mean(axis=1)
        middles, means = (
            np.concatenate(self.mesh.comm.allgather(x)) for x in (self.middles[:cells], means)
        )
        return means[np.lexsort(middles.round(9).T[::-1])]
