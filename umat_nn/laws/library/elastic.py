"""Linear elasticity."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ...parameters.bounds import POISSON, POSITIVE
from ...parameters.fields import Varying
from ...parts.elasticity import Elasticity
from ...tensors import elastic_energy
from ..law import Law
from ..voigt import SOLID


def strain_energy(E: Any, nu: Any, strain: Any) -> Any:
    """Where ``E`` is Young's modulus, or an anisotropic elasticity."""
    return E.energy(strain) if isinstance(E, Elasticity) else elastic_energy(E, nu, strain)


def check_elasticity(law: Any) -> None:
    """Raise unless the fields ``E`` and ``nu`` go together."""
    name, E = type(law).__name__, law.E
    if not isinstance(E, float | Varying | Elasticity):
        raise TypeError(f"{name}: E must be a number, a Curve, Orthotropic or Cubic, not {E!r}")
    if isinstance(E, Elasticity) and law.nu is not None:
        raise ValueError(f"{name}: {type(E).__name__} has its own Poisson's ratios, so give no nu")


@dataclass(frozen=True)
class Elastic(Law):
    """Linear elasticity: 1D, or in 3D with ``nu`` or with ``parts.Orthotropic`` or ``parts.Cubic`` as ``E``.

    The stress is $σ = E ε$, or $σ = C : ε$. It has no state, takes any solver's name and needs no network.

    >>> import umat_nn as un
    >>> print(un.drive(un.Material(un.Elastic(E=2e5)), [0.001]).stress)
    [200.]
    """

    E: float | Elasticity
    nu: float | None = None

    bounds: ClassVar = {"E": POSITIVE, "nu": POISSON}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_elasticity(self)

    @property
    def components(self) -> tuple[str, ...]:  # type: ignore[override]
        return SOLID if self.nu is not None or isinstance(self.E, Elasticity) else ("11",)

    def free_energy(self, eps: Any, z: Any) -> Any:
        return strain_energy(self.E, self.nu, eps)
