"""Any material at large strain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..codegen.llvm.cache import compiled
from ..codegen.llvm.kernel import batch_kernel
from ..codegen.scheme import Scheme
from ..laws.voigt import solid_layout
from ..support.errors import ConvergenceError
from ..wrappers.large_strain import first_piola, logarithmic_strain
from .arrays import NO_CONDITIONS, Points, Response, Results, point_array
from .material import Material, engine_of, require_material


@dataclass(frozen=True, eq=False)
class LargeResponse(Response):
    """``stress`` is the first Piola stress P, ``tangent[n, i, J, k, L]`` is ∂P_iJ/∂F_kL, and ``energy``
    is per initial volume. ``cauchy`` is the true stress.
    """

    cauchy: np.ndarray


class LargeStrain:
    """Gives a ``material`` the Lagrangian logarithmic strain E = ½ ln FᵀF. Hosts take it as a material.

    The law's stress T does work on E, so P = T : ∂E/∂F. The tangent is exact, also at equal stretches.
    The state stays in the initial axes. A sheet and a bar keep their volume, so that T is the true
    stress along a fixed stretch.

    Plastic strains add up in E. That is close to F = Fᵉ Fᵖ as long as the principal axes turn little in
    the material. In simple shear a perfectly plastic law is 3 % too weak at γ = 1, and 17 % at γ = 2.
    Backstresses and anisotropy do not follow the material's texture.

    >>> import umat_nn as un
    >>> bar = un.LargeStrain(un.Material(un.Elastic(1000)))
    >>> found = bar.update([2.0], bar.initial_state(1))
    >>> print(found.cauchy.round(1), found.stress.round(1))
    [693.1] [346.6]
    """

    def __init__(self, material: Material) -> None:
        require_material(material)
        self.material, self._engine = material, engine_of(material)
        self.law, self.solver, self.step_error = material.law, material.solver, material.step_error
        names, places = ("11",), [0]
        if len(material.law.components) > 1:
            names, places = solid_layout(material.law)  # type: ignore[assignment]
        self._components = tuple(names[i] for i in np.argsort(places))
        self._shape = {1: (), 3: (2, 2), 6: (3, 3)}[len(names)]

    def with_(self, **changes: Any) -> "LargeStrain":
        return LargeStrain(self.material.with_(**changes))

    def __repr__(self) -> str:
        return f"LargeStrain({self.material!r})"

    def __reduce__(self) -> tuple:
        return type(self), (self.material,)

    def initial_state(self, n: int) -> np.ndarray:
        return self.material.initial_state(n)

    def update(self, F: ArrayLike, state: ArrayLike, **conditions: Any) -> LargeResponse:
        """Take n points from their old ``state`` to the deformation gradient ``F``.

        An inverted point raises ``ConvergenceError``, so that a host cuts its increment.

        Args:
            F: (n, 3, 3); for a law in plane stress (n, 2, 2); for a 1D law the stretch, (n,).
            conditions: ``dt``, ``temperature``, ``length`` and ``axes``, as in ``Material.update``.
        """
        return self._around(partial(self.material.update, state=state, **conditions), F)

    def _around(self, respond: Callable[[np.ndarray], Response], F: ArrayLike) -> LargeResponse:
        F, shape = point_array("F", F, self._shape), self._shape
        size = shape[0] if shape else 1
        outputs = self._engine.strain_shape, (2 * size**2 + size,), (0,)
        before = self._run(logarithmic_strain, Points(F, NO_CONDITIONS, NO_CONDITIONS), *outputs)
        if before.status.any():
            raise _inverted(F, np.flatnonzero(before.status))
        small = respond(before.stress)
        points = Points(small.tangent, before.state, small.stress)
        after = self._run(first_piola, points, shape, shape, 2 * shape)
        large = {"stress": after.stress, "tangent": after.tangent, "cauchy": after.state}
        return LargeResponse(**vars(small) | large)

    def _run(
        self, build: Callable[[tuple[str, ...]], Scheme], points: Points, *shapes: tuple
    ) -> Results:
        """With these shapes for a point's stress, state and tangent."""
        results, components = Results.empty(len(points.strain), *shapes), self._components
        kernel = compiled(f"{build.__name__} {components}", lambda: batch_kernel(build(components)))
        self._engine.run(kernel, points, results)
        return results


def _inverted(F: np.ndarray, points: np.ndarray) -> Exception:
    first = f"F of point {points[0]}, {F[points[0]].tolist()},"
    if not np.isfinite(F[points[0]]).all():
        return ValueError(f"{first} is not finite")
    error = ConvergenceError(
        f"{first} is inverted, as at {len(points)} point(s) in all: take a smaller step"
    )
    error.points = tuple(points.tolist())
    return error
