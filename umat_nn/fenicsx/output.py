"""Values at quadrature points as functions that DOLFINx can write, plot and interpolate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from ..material import engine_of
from ..support.messages import unknown
from .points import Quadrature, Region


def named_values(region: Region) -> dict[str, NDArray]:
    """All that can be shown of a region."""
    stress = region.true_stress()
    deviator = stress - np.einsum("nii->n", stress)[:, None, None] / 3 * np.eye(3)
    mises = np.sqrt(1.5 * np.einsum("nij,nij->n", deviator, deviator))
    state = dict(zip(engine_of(region.material).state_names, region.state.T, strict=True))
    return state | {"stress": stress, "mises": mises}


def chosen(regions: Sequence[Region], names: Sequence[str]) -> list[str]:
    """With its components in place of each state variable. No name stands for all."""
    known = {"stress": ["stress"], "mises": ["mises"]}
    for region in regions:
        law = engine_of(region.material).equations.definition
        for variable, part in law.slices.items():
            known[variable] = [*known.get(variable, []), *law.state_names[part]]
        known |= {name: [name] for name in law.state_names if name not in known}
    for name in names:
        if name not in known:
            raise ValueError(unknown("field", name, known))
    return list(dict.fromkeys(each for name in names or known for each in known[name]))


class Projection:
    """Least squares in each cell, onto discontinuous polynomials of a ``degree``."""

    def __init__(self, quadrature: Quadrature, degree: int | None) -> None:
        degree = quadrature.order - 1 if degree is None else degree
        self.mesh, self.degree = quadrature.mesh, degree
        element = fem.functionspace(self.mesh, ("DG", degree)).element.basix_element
        basis = element.tabulate(0, quadrature.reference_points)[0, :, :, 0]
        if np.linalg.matrix_rank(basis) < basis.shape[1]:
            raise ValueError(
                f"{len(basis)} points a cell do not fix a field of degree {degree}: take a lower one"
            )
        weighted = basis.T * quadrature.volumes[:, None, :]
        self.weights = np.linalg.solve(weighted @ basis, weighted)

    def function(self, name: str, values: dict[Region, dict[str, NDArray]]) -> Any:
        """From the regions' named values. Where a region lacks the name, it is NaN."""
        parts = [(region.cells, each[name]) for region, each in values.items() if name in each]
        shape = parts[0][1].shape[1:]
        function = fem.Function(fem.functionspace(self.mesh, ("DG", self.degree, shape)), name=name)
        table, dofs = function.x.array.reshape(-1, *shape), function.function_space.dofmap.list
        table[:] = np.nan
        for cells, rows in parts:
            by_cell = rows.reshape(len(cells), self.weights.shape[2], *shape)
            table[dofs[cells]] = np.einsum("cdp,cp...->cd...", self.weights[cells], by_cell)
        function.x.scatter_forward()
        return function
