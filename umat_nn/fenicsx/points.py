"""The quadrature points of one rank, as rows of arrays that the DOLFINx functions share."""

from collections.abc import Mapping
from typing import Any

import basix.ufl
import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from ..material import Material


class Quadrature:
    """One rule on all cells of a mesh."""

    def __init__(self, mesh: Any, degree: int) -> None:
        self.mesh, self.degree = mesh, degree
        self.reference_points, _ = basix.make_quadrature(mesh.basix_cell(), degree)
        self.own_cells = np.arange(mesh.topology.index_map(mesh.topology.dim).size_local, dtype=np.int32)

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


def table(function: Any) -> NDArray:
    """A quadrature function's values with a row for each point. Writing to it changes the function."""
    return function.x.array.reshape(-1, *function.ufl_shape)


def rows_of(function: Any, cells: NDArray) -> NDArray | slice:
    """The rows of the cells' points in the function's table: a slice where that can be, which copies nothing."""
    rows = function.function_space.dofmap.list[cells].ravel()
    if len(rows) and (np.diff(rows) == 1).all():
        return slice(rows[0], rows[-1] + 1)
    return rows


def cells_by_tag(materials: Mapping[int, Material], tags: Any, quadrature: Quadrature) -> dict[int, NDArray]:
    """The cells of this rank for each material's tag. Every cell must have one."""
    own = quadrature.own_cells
    if tags.dim != quadrature.mesh.topology.dim:
        raise ValueError(f"the tags must mark cells, of dimension {quadrature.mesh.topology.dim}, not {tags.dim}")
    if untagged := len(np.setdiff1d(own, tags.indices)):
        raise ValueError(f"{untagged} cells have no tag, and so no material")
    if unknown := sorted(set(tags.values.tolist()) - set(materials)):
        raise ValueError(f"no material is given for the cells with the tag {unknown[0]}")
    return {tag: np.intersect1d(own, tags.find(tag)).astype(np.int32) for tag in materials}
