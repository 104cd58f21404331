"""A material at the quadrature points of a DOLFINx mesh. DOLFINx and PETSc do all else."""

from collections.abc import Mapping
from numbers import Real
from typing import Any
from zlib import crc32

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem

from ..laws import voigt
from ..material import engine_of
from ..material.hosting import Hosted
from ..material.large_strain import LargeStrain
from .newton import iterate
from .output import Projection, chosen, named_values
from .placing import alike, cells_of
from .points import Quadrature, Region
from .ranks import failing_together, on_any


class SolidMaterial:
    """Stress, tangent and state of a solid, in quadrature functions.

    On a 2D mesh, a law with the components 11 22 33 12 13 23 is in plane strain. With a law of 11 22 12,
    all are in plane stress. All ranks must call the constructor and the methods together. An error on
    one of them is raised on all.

    Args:
        material: A material or a ``LargeStrain``, or a mapping from each value of ``tags`` to one.
        displacement: The unknown ``dolfinx.fem.Function``.
        tags: ``MeshTags`` of the cells, for several materials.
        degree: Of the quadrature. By default the stiffness of undistorted cells is integrated
            exactly.
        temperature: For laws that need it: a number, a ``Constant``, a ``Function`` or any scalar
            UFL expression.
        thermal_strain: The same kinds; it is subtracted from the normal strains.
        axes: The material's, as the columns of a rotation: (3, 3), (cells, 3, 3) or (cells, points, 3, 3)
            for this rank's cells, a SciPy ``Rotation``, or a UFL expression of the shape (3, 3).
        axisymmetric: Whether x is the radius and y the axis. The forms then hold the factor 2 π x.

    Attributes:
        stress: A function with the components above, in that order. At large strain, the first
            Piola stress as a matrix.
        tangent: d stress / d strain, with engineering shear; or by the deformation gradient.
        state: The committed state. A law with fewer variables than another has the first ones.
        dx: The measure with the functions' quadrature, and with the ``tags``.
        residual: The form of the internal forces.
        jacobian: Its derivative.
        missed: How many points the network has missed, on all ranks and over all updates.

    >>> import umat_nn as un
    >>> from umat_nn.fenicsx import SolidMaterial
    >>> from dolfinx import fem, mesh
    >>> from mpi4py import MPI
    >>> space = fem.functionspace(mesh.create_unit_square(MPI.COMM_WORLD, 2, 2), ("Lagrange", 1, (2,)))
    >>> solid = SolidMaterial(un.Material(un.Elastic(2e5, 0.3)), fem.Function(space))
    """

    def __init__(
        self,
        material: Hosted | Mapping[int, Hosted],
        displacement: Any,
        tags: Any = None,
        degree: int | None = None,
        temperature: Any = None,
        thermal_strain: Any = 0,
        *,
        axes: Any = None,
        axisymmetric: bool = False,
    ) -> None:
        _check_displacement(displacement)
        space = displacement.function_space
        mesh, dim = space.mesh, space.mesh.topology.dim
        self._displacement, self._comm = displacement, mesh.comm
        self._quadrature = quadrature = Quadrature(space, degree)
        with failing_together(self._comm):
            materials = alike(material, dim, axisymmetric)
            shares = cells_of(material, tags, quadrature.own_cells, dim)
        first, engines = materials[0], list(map(engine_of, materials))

        strain = _strain(displacement, first, axisymmetric)
        self.stress = quadrature.function("stress", *strain.ufl_shape)
        self.tangent = quadrature.function("tangent", *strain.ufl_shape, *strain.ufl_shape)
        self.state = quadrature.function("state", max(1, *(each.state_size for each in engines)))
        self.missed = 0

        metadata = {"quadrature_degree": quadrature.degree, "quadrature_rule": "default"}
        self.dx = ufl.Measure("dx", mesh, subdomain_data=tags, metadata=metadata)
        virtual = _strain(ufl.TestFunction(space), first, axisymmetric)
        change = _strain(ufl.TrialFunction(space), first, axisymmetric)
        if axisymmetric:
            virtual *= 2 * np.pi * ufl.SpatialCoordinate(mesh)[0]
        i, j = (ufl.indices(len(strain.ufl_shape)) for _ in range(2))
        self.residual = ufl.inner(self.stress, virtual) * self.dx
        self.jacobian = self.tangent[(*i, *j)] * change[j] * virtual[i] * self.dx

        inputs = _less_thermal(strain, _scalar("thermal_strain", thermal_strain, mesh), first)
        if temperature is not None:
            inputs["temperature"] = _scalar("temperature", temperature, mesh)
        varying = {name: quadrature.expression(each) for name, each in inputs.items()}
        needs_length = any("length" in each.needs for each in engines)
        fixed = {"length": quadrature.lengths()} if needs_length else {}
        with failing_together(self._comm):
            if axes is not None:
                fixed["axes"] = quadrature.axes(axes)
            functions = self.stress, self.tangent, self.state
            self._regions = [
                Region(each, cells, quadrature, functions, varying, fixed)
                for each, cells in zip(materials, shares, strict=True)
            ]
        self._current = False  # whether the last update succeeded, and has not been committed
        self._remember()

    def solve(self, problem: Any, dt: float | None = None) -> int:
        """Solve and commit one increment of a ``NonlinearProblem``, and count its iterations.

        On an error, displacement, stress and state are as they were, so a smaller increment may be
        tried.
        """
        if not isinstance(problem, NonlinearProblem) or problem.u is not self._displacement:
            raise ValueError(
                "expected a dolfinx.fem.petsc.NonlinearProblem whose unknown is this displacement. "
                "For any other, call update() before each assembly and commit() after convergence"
            )
        if self._is_restarted():
            self.update(dt=0)
        displacement, stress = self._displacement.x.array.copy(), self.stress.x.array.copy()
        try:
            iterate(problem, lambda: self.update(dt))
        except BaseException:
            self._displacement.x.array[:] = displacement
            self.stress.x.array[:] = stress
            self._current = False
            raise
        self.commit()
        return problem.solver.getIterationNumber()

    def update(self, dt: float | None = None) -> None:
        """Compute stress and tangent for the displacement as it is now, from the committed state.

        While the displacement is the committed one, the tangent is elastic. If ``state`` has been
        written to, as in a restart, the displacement as it is now counts as committed with it.
        """
        self._current = False
        self._displacement.x.scatter_forward()
        if self._is_restarted():
            self._remember()
        moved = self._has_moved()
        with failing_together(self._comm):
            missed = sum(region.update(dt, is_elastic=not moved) for region in self._regions)
        self.missed += self._comm.allreduce(missed)
        self._current = True

    def commit(self) -> None:
        """Accept the last update as a converged increment."""
        if not self._current:
            raise ValueError("there is nothing to commit: call update() first")
        for region in self._regions:
            region.commit()
        self._current = False
        self.stress.x.scatter_forward()
        self.state.x.scatter_forward()
        self._remember()

    def fields(self, *names: str, degree: int | None = None) -> list[Any]:
        """Stress and state as discontinuous functions, for DOLFINx's writers and for interpolation.

        Args:
            names: ``"stress"``, the true one as a 3 × 3 tensor; ``"mises"``; or a state variable, which
                gives a function for each component, with NaN where a law lacks it. By default all.
            degree: Of the polynomial that is fitted in each cell: by default the displacement's less
                1. With 0 it is the cell's mean, which never overshoots.
        """
        wanted = chosen(self._regions, names)
        if self._is_restarted() or (self._has_moved() and not self._current):
            self.update(dt=0)
        projection = Projection(self._quadrature, degree)
        values = {region: named_values(region) for region in self._regions}
        return [projection.function(name, values) for name in wanted]

    def _remember(self) -> None:
        """The displacement and the state as they are now belong together."""
        self._committed = self._displacement.x.array.copy()
        self._checksum = crc32(self.state.x.array)

    def _has_moved(self) -> bool:
        return on_any(self._comm, not np.array_equal(self._displacement.x.array, self._committed))

    def _is_restarted(self) -> bool:
        return on_any(self._comm, crc32(self.state.x.array) != self._checksum)


def _check_displacement(displacement: Any) -> None:
    if not isinstance(displacement, fem.Function):
        kind = type(displacement).__name__
        raise TypeError(f"the displacement must be a dolfinx.fem.Function, not {kind}")
    mesh = displacement.function_space.mesh
    dim = mesh.topology.dim
    if dim < 2 or mesh.geometry.dim != dim or displacement.ufl_shape != (dim,):
        raise ValueError(
            f"a solid needs 2 or 3 displacement components on a mesh of as many dimensions, not the shape "
            f"{displacement.ufl_shape} on {dim}D cells in {mesh.geometry.dim}D space"
        )
    if displacement.dtype != np.float64:
        raise TypeError(f"the displacement holds {displacement.dtype}: use a real float64 PETSc")


def _strain(u: Any, material: Hosted, axisymmetric: bool) -> Any:
    """The small strain as a vector with engineering shear, or else the displacement's gradient."""
    components, _ = voigt.solid_layout(material.law)
    size = 2 if components == voigt.PLANE_STRESS else 3
    H = [[u[i].dx(j) if max(i, j) < len(u) else 0 for j in range(size)] for i in range(size)]
    if axisymmetric:
        H[2][2] = u[0] / ufl.SpatialCoordinate(u.ufl_function_space().ufl_domain())[0]
    if isinstance(material, LargeStrain):
        return ufl.as_matrix(H)
    pairs = map(voigt.axes, components)
    return ufl.as_vector([H[i][i] if i == j else H[i][j] + H[j][i] for i, j in pairs])


def _less_thermal(strain: Any, thermal: Any, material: Hosted) -> dict[str, Any]:
    """The ``strain`` that the material takes. Taking θ off the normal logarithmic strains is
    multiplying F by the ``shrinkage`` exp(−θ).
    """
    if isinstance(material, LargeStrain):
        F = ufl.Identity(strain.ufl_shape[0]) + strain
        return {"strain": ufl.exp(-thermal) * F, "shrinkage": ufl.exp(-thermal)}
    is_normal = [float(i == j) for i, j in map(voigt.axes, voigt.solid_layout(material.law)[0])]
    return {"strain": strain - thermal * ufl.as_vector(is_normal)}


def _scalar(name: str, value: Any, mesh: Any) -> Any:
    if isinstance(value, Real):
        return fem.Constant(mesh, float(value))
    if getattr(value, "ufl_shape", None) != ():
        raise TypeError(
            f"{name} must be a number, or a scalar Constant, Function or UFL expression, not {value!r}"
        )
    return value
