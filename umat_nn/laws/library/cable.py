"""A cable or a tension-only brace."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ...parameters.bounds import NOT_NEGATIVE, POSITIVE
from ...parameters.fields import require_part
from ...parts import Hardening
from ..law import Law
from . import hardening as voce
from .plasticity import as_voce
from .voce import VocePlasticity


@dataclass(frozen=True)
class Cable(Law):
    r"""1D, and slack in compression.

    The stress is $σ = E \max(ε − ε_p, 0)$. It is elastic without a ``hardening``, and with one it
    stretches for good.

    >>> import umat_nn as un
    >>> print(un.drive(un.Material(un.Cable(E=1.6e5)), [0.001, -0.001]).stress)
    [160.   0.]
    """

    E: float
    hardening: Hardening | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_part(self, "hardening", Hardening, optional=True)

    @property
    def state(self) -> tuple[str, ...]:  # type: ignore[override]
        return () if self.hardening is None else ("eps_p", "xi")

    @property
    def bounds(self) -> dict[str, Any]:  # type: ignore[override]
        return {"E": POSITIVE, **({"xi": NOT_NEGATIVE} if self.state else {})}

    def free_energy(self, eps: Any, z: Any) -> Any:
        return self.E * sp.Max(eps - z.eps_p if self.state else eps, 0) ** 2 / 2

    def yield_function(self, force: Any, z: Any) -> Any:
        assert self.hardening is not None
        return force.eps_p - self.hardening.yield_stress(z.xi)

    def evolution(self, force: Any, z: Any, flow: Any) -> Any:
        return {"xi": 1} if self.state else {}

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        curve = as_voce(self.hardening)
        return curve and voce.groups(curve, overstress, self.E + curve.H, z.xi)

    def _same_steps(self) -> Law | None:
        is_served = as_voce(self.hardening) and self._is_current("groups")
        return VocePlasticity(1, 1, 1, 1) if is_served else None
