"""A solid's law for a sheet or a bar: the strains that these do not have are free variables."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ...parameters.symbols import shaped
from ..law import Law
from ..voigt import PLANE_STRESS, components_in_words, positions, standard_names
from .enclosing import Enclosing


@dataclass(frozen=True)
class Condensed(Enclosing):
    """Its state is that of the ``law``, then the strains whose stress is zero."""

    components: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        name, law = type(self).__name__, self.law
        if not isinstance(law, Law):
            raise TypeError(f"{name} takes a law, such as J2Plasticity(...), not {law!r}")
        if len(standard_names(self.law)) <= len(self.components):
            also = ", or 11 22 12" if len(self.components) == 1 else ""
            raise ValueError(
                f"{name} takes a law with the components 11 22 33 12 13 23{also}, and "
                + components_in_words(law)
            )
        if taken := set(self._strains()) & set(law.state):
            raise ValueError(f"{name} adds the state variable {min(taken)}: rename that of the law")

    def places(self) -> dict[str, int]:
        """Where each component of the strain lies among the inner law's: its own, then the others."""
        names = standard_names(self.law)
        found = dict(zip(names, positions(self.law.components, names) or (), strict=True))
        return {name: found[name] for name in (*self.components, *found)}

    @property
    def free(self) -> tuple[str, ...]:  # type: ignore[override]
        return *super().free, *self._strains()

    @property
    def state(self) -> dict[str, int]:  # type: ignore[override]
        return {**super().state, **dict.fromkeys(self._strains(), 1)}

    def _strains(self) -> list[str]:
        return [f"eps_{name}" for name in self.places() if name not in self.components]

    def _inner_strain(self, eps: Any, z: Any, conditions: Any) -> Any:
        own = eps if isinstance(eps, sp.MatrixBase) else [eps]
        values = [*own, *(getattr(z, name) for name in self._strains())]
        by_place = dict(zip(self.places().values(), values, strict=True))
        return shaped([by_place[place] for place in range(len(values))])

    def _exact_step(self, eps: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        """The free strains have no closed form. Once they are found, the dissipation has one."""
        exact = super()._exact_step(eps, z, _conditions=_conditions)
        return exact and ({}, exact[1])


@dataclass(frozen=True)
class PlaneStress(Condensed):
    """Any 3D ``law`` as one of the components 11 22 12, with σ33 = σ13 = σ23 = 0.

    The tangent is the condensed one, and a network of the 3D law serves it. The state is the law's,
    then ``eps_33``, ``eps_13`` and ``eps_23``.

    >>> import umat_nn as un
    >>> sheet = un.Material(un.PlaneStress(un.Elastic(1000, 0.25)))
    >>> print(un.drive(sheet, [[0.003, 0.003, 0]]).stress.round(6))
    [[4. 4. 0.]]
    """

    components = PLANE_STRESS


@dataclass(frozen=True)
class Uniaxial(Condensed):
    """Any 3D or plane-stress ``law`` as a 1D law of the component 11, with all other stresses zero.

    The state is the law's, then the other strains: ``eps_22``, …

    >>> import umat_nn as un
    >>> bar = un.Material(un.Uniaxial(un.J2Plasticity(2e5, 0.3, 200, 0, 0)))
    >>> print(un.drive(bar, [0.01]).stress.round(6))
    [200.]
    """

    components = ("11",)
