"""A material as FElupe's ``umat``, for solids and for bars."""

from functools import cached_property
from typing import Any

import felupe
import numpy as np
from numpy.typing import NDArray

from ..laws import voigt
from ..laws.library.condensed import PlaneStress
from ..material import engine_of
from ..material.hosting import Hosted, for_bars
from ..material.large_strain import LargeStrain
from ..material.rotations import matrices
from .points import Points, spread

FRAMEWORKS = ("small-strain", "total-lagrange", "co-rotational")


class SolidMaterial(Points, felupe.MaterialStrain):
    """The ``umat`` of a ``felupe.SolidBody``: 3D, plane strain, axisymmetric or plane stress.

    The body's ``results.statevars`` has the law's state in its first rows, and FElupe's strain and
    stress in its last. For a ``LargeStrain`` these are F − I and the first Piola stress.

    Args:
        material: With a law of the components 11 22 33 12 13 23, in any order, and engineering
            shear; or of 11 22 12. On a plain 2D ``Field``, either is in plane stress.
        framework: FElupe's strain measure: ``"small-strain"``, ``"total-lagrange"`` or
            ``"co-rotational"``.
        axes: The material's, as the columns of a rotation: (3, 3), (cells, 3, 3), (points, cells, 3, 3)
            or a SciPy ``Rotation``.
        region: The field's, for a law that needs a ``length``. That is the side of a square or a cube
            of each cell's size.

    >>> import felupe as fem
    >>> import umat_nn as un
    >>> from umat_nn.felupe import SolidMaterial
    >>> field = fem.FieldContainer([fem.Field(fem.RegionHexahedron(fem.Cube(n=2)), dim=3)])
    >>> solid = fem.SolidBody(SolidMaterial(un.Material(un.Elastic(2e5, 0.3))), field)
    """

    def __init__(
        self,
        material: Hosted,
        framework: str = "small-strain",
        *,
        axes: Any = None,
        region: Any = None,
    ) -> None:
        Points.__init__(self, material)
        engine, (components, order) = engine_of(material), voigt.solid_layout(material.law)
        dim = 2 if components == voigt.PLANE_STRESS else 3
        if framework not in FRAMEWORKS:
            raise ValueError(f"framework must be one of {', '.join(FRAMEWORKS)}, not {framework!r}")
        if isinstance(material, LargeStrain) and framework != "small-strain":
            raise ValueError(f"LargeStrain has its own strain measure, not {framework!r}")
        if dim == 2 and framework != "small-strain":
            raise ValueError(f"FElupe has {framework!r} only in 3D, and this is plane stress")
        # The law's component for each entry of a tensor.
        self._component = np.empty((dim, dim), int)
        for (i, j), position in zip(map(voigt.axes, components), order, strict=True):
            self._component[i, j] = self._component[j, i] = position
        settings = {"statevars": ((self._rows,),), "framework": framework}
        felupe.MaterialStrain.__init__(self, self._respond, dim, **settings)

        self._axes, self._region = None if axes is None else matrices(axes), region
        if "length" in engine.needs and region is None:
            raise ValueError(f"{engine.name} needs the size of each cell: pass region=field.region")
        has_axes_by_cell = self._axes is not None and self._axes.ndim > 2
        if has_axes_by_cell or {"temperature", "length"} & set(engine.needs):
            self.chunksize = None  # FElupe would not say which cells a chunk has

    @cached_property
    def _sheet(self) -> "SolidMaterial":
        """The same in plane stress. Its rows fit into the first of these."""
        material = self._material.with_(law=PlaneStress(self._material.law))
        sheet = SolidMaterial(material, self.framework, axes=self._axes, region=self._region)
        sheet.time, sheet.temperature, sheet._misses = self.time, self.temperature, self._misses
        return sheet

    def _gradient(self, x: list[NDArray]) -> list[NDArray]:
        F, statevars = x
        if self._is_cut(F):
            count = len(self._sheet.x[-1])
            stress, new = self._sheet._gradient([F, statevars[:count]])
            return [stress, np.concatenate([new, statevars[count:]])]
        if isinstance(self._material, LargeStrain):
            return self._large(F, statevars, tangent=False)
        return super()._gradient(x)

    def _hessian(self, x: list[NDArray]) -> list[NDArray]:
        F, statevars = x
        if self._is_cut(F):
            return self._sheet._hessian([F, statevars[: len(self._sheet.x[-1])]])
        if isinstance(self._material, LargeStrain):
            return self._large(F, statevars, tangent=True)
        return super()._hessian(x)

    def _is_cut(self, F: NDArray) -> bool:
        """Whether a solid's law is on a plain 2D field."""
        if len(F) not in (2, self.dim):
            raise ValueError("a law in plane stress needs a plain felupe.Field with dim=2")
        return len(F) < self.dim

    def _conditions(self, rows: NDArray) -> dict[str, NDArray]:
        conditions, points = {}, rows.shape[1:]
        if self._axes is not None:
            conditions["axes"] = spread("array of axes", self._axes, points, (3, 3))
        if "length" in engine_of(self._material).needs:
            sizes = self._region.dV.sum(axis=0) ** (1 / self._region.mesh.dim)
            conditions["length"] = spread("region", sizes, points)
        return conditions

    def _respond(
        self, increment: NDArray, before: NDArray, stress: NDArray, states: list, tangent: bool
    ) -> tuple[NDArray | None, NDArray, list[NDArray]]:
        """With the tangent FElupe also wants the stress, for its geometric stiffness."""
        component, (rows,) = self._component, states
        tensor = (before + increment).reshape(*component.shape, -1)
        # Both entries of a shear add up to the engineering strain.
        strain = [tensor[component == i].sum(axis=0) for i in range(component.max() + 1)]
        size = np.abs(increment).max(axis=(0, 1)) if tangent else None
        response, new_rows = self._step(np.column_stack(strain), rows, size, self._conditions(rows))
        stress = response.stress.T[component].reshape(increment.shape)
        if not tangent:
            return None, stress, [new_rows]
        slopes = response.tangent.transpose(1, 2, 0)[component[:, :, None, None], component]
        return slopes.reshape(*component.shape, *increment.shape), stress, [new_rows]

    def _large(self, F: NDArray, statevars: NDArray, tangent: bool) -> list[NDArray]:
        """What ``hessian`` or else ``gradient`` gives."""
        dim = self.dim
        rows, before, _ = np.split(statevars, [self._rows, self._rows + dim**2])
        moved = (F - felupe.math.identity(F)).reshape(before.shape)
        size = np.abs(moved - before).max(axis=0) if tangent else None
        by_point = F.reshape(dim, dim, -1).transpose(2, 0, 1)
        response, new_rows = self._step(by_point, rows, size, self._conditions(rows))
        if tangent:
            return [np.moveaxis(response.tangent, 0, -1).reshape(dim, dim, *F.shape)]
        stress = np.moveaxis(response.stress, 0, -1).reshape(F.shape)
        return [stress, np.concatenate([new_rows, moved, stress.reshape(moved.shape)])]


class TrussMaterial(Points):
    """The ``umat`` of a ``felupe.TrussBody``. The strain is the stretch less 1, or its logarithm for a
    ``LargeStrain``. A law of a solid or a sheet is in uniaxial stress.

    The body's ``results.statevars`` has the law's state in its first rows, and the stretch less 1 in its
    last.

    >>> import numpy as np
    >>> import umat_nn as un
    >>> from umat_nn.felupe import TrussMaterial
    >>> umat = TrussMaterial(un.Material(un.Elastic(2e5)))
    >>> print(umat.gradient([np.array([1.001]), np.zeros((1, 1))])[0].round())
    [200.]
    """

    def __init__(self, material: Hosted) -> None:
        super().__init__(for_bars(material))
        self.x = [np.ones(1), np.zeros(self._rows + 1)]  # FElupe reads the state's shape here

    def gradient(self, x: list[NDArray]) -> list[NDArray]:
        """The stress and the new state."""
        response, new_rows = self._bars(x, None)
        return [response.stress, np.vstack([new_rows, x[0] - 1])]

    def hessian(self, x: list[NDArray]) -> list[NDArray]:
        """The tangent."""
        return [self._bars(x, np.abs(x[0] - 1 - x[-1][-1]))[0].tangent]

    def _bars(self, x: list[NDArray], increment: NDArray | None) -> Any:
        stretch, *geometry, statevars = x  # the present lengths and directions
        strain = stretch if isinstance(self._material, LargeStrain) else stretch - 1
        conditions = {"length": geometry[0] / stretch} if geometry else {}
        return self._step(strain, statevars[:-1], increment, conditions)
