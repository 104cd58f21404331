"""The quadrature points of one rank, as rows of arrays that the DOLFINx functions share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from ..laws.voigt import axes, solid_layout
from ..material import engine_of
from ..material.arrays import Response
from ..material.hosting import Hosted, frozen
from ..material.large_strain import LargeStrain
from ..material.rotations import matrices
from ..support.errors import ConvergenceError
from .ranks import for_one_rank


class Quadrature:
    """One rule on all cells of a displacement's space."""

    def __init__(self, space: Any, degree: int | None) -> None:
        self.mesh = mesh = space.mesh
        self.order = space.ufl_element().degree
        if degree is None:  # that of a product of gradients, which lose a degree only on simplices
            degree = 2 * (self.order - 1) if mesh.ufl_cell().is_simplex else 2 * self.order
        self.degree = degree
        self.reference_points, self._weights = basix.make_quadrature(mesh.basix_cell(), degree)
        cells = mesh.topology.index_map(mesh.topology.dim)
        self.own_cells = np.arange(cells.size_local, dtype=np.int32)

    def function(self, name: str, *shape: int) -> Any:
        """A function with values of this shape at each point."""
        element = basix.ufl.quadrature_element(self.mesh.basix_cell(), shape, degree=self.degree)
        return fem.Function(fem.functionspace(self.mesh, element), name=name)

    def expression(self, value: Any) -> Any:
        """A UFL expression, compiled for the points."""
        return fem.Expression(value, self.reference_points, comm=self.mesh.comm)

    def evaluate(self, expression: Any, cells: NDArray) -> NDArray:
        """A row for each point of the cells."""
        return expression.eval(self.mesh, cells).reshape(-1, *expression.value_shape)

    @cached_property
    def volumes(self) -> NDArray:
        """What each point stands for, (own cells, points)."""
        ratio = self.expression(abs(ufl.JacobianDeterminant(self.mesh)))
        return self.evaluate(ratio, self.own_cells).reshape(-1, len(self._weights)) * self._weights

    def lengths(self) -> NDArray:
        """The side of a square or a cube of each cell's size, (own cells, points)."""
        sides = self.volumes.sum(axis=1, keepdims=True) ** (1 / self.mesh.topology.dim)
        return np.broadcast_to(sides, self.volumes.shape)

    def axes(self, given: Any) -> NDArray:
        """(own cells, points, 3, 3), from any form that ``SolidMaterial`` takes."""
        own, points = len(self.own_cells), len(self._weights)
        if getattr(given, "ufl_shape", None) == (3, 3):
            return self.evaluate(self.expression(given), self.own_cells).reshape(own, points, 3, 3)
        R, ghosts = matrices(given), self.mesh.topology.index_map(self.mesh.topology.dim).num_ghosts
        if R.shape != (3, 3):
            if R.shape[1:] not in ((3, 3), (points, 3, 3)) or len(R) not in (own, own + ghosts):
                raise ValueError(
                    f"axes must have the shape (3, 3), ({own}, 3, 3) or ({own}, {points}, 3, 3) for this "
                    f"rank's cells, not {R.shape}"
                )
            R = R[:own, None] if R.ndim == 3 else R[:own]
        return np.broadcast_to(R, (own, points, 3, 3))


class Region:
    """One material at the points of its cells.

    Args:
        functions: Stress, tangent and state, of which it fills its rows.
        varying: Expressions of the ``strain``, any ``shrinkage`` of F, and the conditions that change.
        fixed: The other conditions, (own cells, points, …).
    """

    def __init__(
        self,
        material: Hosted,
        cells: NDArray,
        quadrature: Quadrature,
        functions: Sequence[Any],
        varying: dict[str, Any],
        fixed: dict[str, NDArray],
    ) -> None:
        self.material, self.cells = for_one_rank(material), cells
        self._quadrature, self._varying = quadrature, varying
        self._fixed = {name: x[cells].reshape(-1, *x.shape[2:]) for name, x in fixed.items()}
        self._rows = _rows(functions[0], cells)
        tables = [each.x.array.reshape(-1, *each.ufl_shape) for each in functions]
        self._stress, self._tangent, state = tables
        self._state = state[:, : engine_of(material).state_size]

        # Slices copy nothing. With them, as for a single material, the kernel writes into the
        # functions themselves.
        self._components, places = solid_layout(material.law)
        in_order = places == sorted(places) or isinstance(material, LargeStrain)
        self._from_law = slice(None) if in_order else places
        self._to_law = slice(None) if in_order else np.argsort(places)
        count = len(self.state)
        self._trial = Response(
            stress=self._stress[self._rows],
            state=material.initial_state(count),
            tangent=self._tangent[self._rows],
            energy=np.empty(count),
            missed=np.empty(count, bool),
            iterations=np.empty(count, np.int32),
        )
        self.commit()

    @property
    def state(self) -> NDArray:
        """The committed one."""
        return self._state[self._rows]

    def update(self, dt: float | None, is_elastic: bool) -> int:
        """One call of the material, from the committed state. Returns the number of misses."""
        material, state, conditions = self.material, self.state, self._evaluated() | self._fixed
        strain = conditions.pop("strain")[:, self._to_law]
        shrinkage = conditions.pop("shrinkage", None)
        try:
            if isinstance(material, LargeStrain):
                self._trial = material.update(strain, state, dt=dt, **conditions)
            else:
                material.update(strain, state, dt=dt, out=self._trial, **conditions)
        except ConvergenceError as error:
            place = self._place(error.points[0])
            raise ConvergenceError(f"in the cell at {place}, {error}") from None
        stiff = frozen(material, strain, state, **conditions) if is_elastic else self._trial
        self._stress[self._rows] = self._trial.stress[:, self._from_law]
        self._tangent[self._rows] = stiff.tangent[:, self._from_law][:, :, self._from_law]
        if shrinkage is not None:  # by the chain rule, for F itself
            self._stress[self._rows] *= shrinkage[:, None, None]
            self._tangent[self._rows] *= shrinkage[:, None, None, None, None] ** 2
        return int(np.count_nonzero(self._trial.missed))

    def true_stress(self) -> NDArray:
        """(points, 3, 3). At large strain P Fᵀ / J, where only heat changes a sheet's volume J."""
        stress = self._stress[self._rows]
        true = np.zeros((len(stress), 3, 3))
        if isinstance(self.material, LargeStrain):
            now, size = self._evaluated(), stress.shape[1]
            F = now["strain"] / now["shrinkage"][:, None, None]
            volume = np.linalg.det(F) if size == 3 else now["shrinkage"] ** -3
            true[:, :size, :size] = stress @ F.mT / volume[:, None, None]
        else:
            rows, columns = zip(*map(axes, self._components), strict=True)
            true[:, rows, columns] = true[:, columns, rows] = stress
        return true

    def commit(self) -> None:
        self._state[self._rows] = self._trial.state

    def _evaluated(self) -> dict[str, NDArray]:
        return {name: self._quadrature.evaluate(x, self.cells) for name, x in self._varying.items()}

    def _place(self, point: int) -> str:
        """The middle of the point's cell."""
        cell = self.cells[point * len(self.cells) // len(self._trial.state)]
        geometry = self._quadrature.mesh.geometry
        corners = geometry.x[geometry.dofmaps[0][cell], : geometry.dim]
        return f"({', '.join(f'{x:g}' for x in corners.mean(axis=0))})"


def _rows(function: Any, cells: NDArray) -> NDArray | slice:
    """The rows of the cells' points in the table of any quadrature function."""
    rows = function.function_space.dofmap.list[cells].ravel()
    if len(rows) and (np.diff(rows) == 1).all():
        return slice(rows[0], rows[-1] + 1)
    return rows
