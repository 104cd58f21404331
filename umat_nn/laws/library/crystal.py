"""Crystal plasticity at small strain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ... import parts
from ...codegen.graphs.symbols import StopGradient, Whole
from ...parameters.bounds import NOT_NEGATIVE, POISSON, POSITIVE
from ...parameters.fields import require_part
from ...parts.elasticity import Elasticity
from ...support.messages import unknown
from ..law import Law
from ..voigt import SOLID, axes
from .elastic import check_elasticity, strain_energy

SlipSystem = tuple[Sequence[float], Sequence[float]]  # the plane's normal, and the direction

LATTICES = ("fcc", "bcc")
BODY_DIAGONALS = [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)]
FACE_DIAGONALS = [(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)]
IDLE = 1e-30  # the least share of the stress that a system carries, so that it has a logarithm


@dataclass(frozen=True)
class Crystal(Law):
    """A single crystal at small strain, with one slip resistance and no rotation of the lattice.

    Each system slips at rate0 |τ / g|ⁿ under its resolved shear stress τ, where g is the
    ``hardening``'s yield stress at ``xi``, the sum of all slip. That is the same as flow normal to
    one smooth surface, f = (Σ |τ|ⁿ⁺¹)^(1/(n+1)), whose yield stress is g (rate / rate0)^(1/n).

    Args:
        E: Young's modulus with ``nu``, or ``parts.Cubic`` without.
        lattice: ``"fcc"`` slips on {111}⟨110⟩ and ``"bcc"`` on {110}⟨111⟩, with the cube's edges as
            the material's axes. For other systems, override ``slip_systems``.

    Along [100], eight systems have the Schmid factor 1/√6:

    >>> import umat_nn as un
    >>> copper = un.Crystal(un.parts.Cubic(168e3, 121e3, 75e3), un.parts.Linear(60), 20, 1e-3)
    >>> pulled = un.drive(un.Material(copper), [0.01, 0.02], ["11"], time=[10, 20])
    >>> print(pulled.stress[-1, 0].round(1), round(60 * 6**0.5 * (6**0.5 / 8) ** (1 / 20), 1))
    138.5 138.5
    """

    E: Any  # a number, or an Elasticity
    hardening: parts.Hardening
    n: float
    rate0: float
    nu: float | None = None
    lattice: str = "fcc"

    components = SOLID
    state: ClassVar = {"eps_p": 6, "xi": 1}
    bounds: ClassVar = {
        "E": POSITIVE,
        "n": (1, 150),  # higher powers would leave the range of floats
        "rate0": POSITIVE,
        "nu": POISSON,
        "xi": NOT_NEGATIVE,
    }
    _exponent = "n"

    def slip_systems(self) -> Sequence[SlipSystem]:
        """Each system's plane normal and direction, of any length. It slips both ways."""
        pairs = [(p, d) for p, d in product(BODY_DIAGONALS, FACE_DIAGONALS) if not np.dot(p, d)]
        return pairs if self.lattice == "fcc" else [(d, p) for p, d in pairs]

    def free_energy(self, eps: Any, z: Any) -> Any:
        return strain_energy(self.E, self.nu, eps - z.eps_p)

    def yield_function(self, force: Any, z: Any, *, rate: Any) -> Any:
        equivalent, _ = self._equivalent_and_slip(force.eps_p)
        viscous = _power(rate / self.rate0, 1 / self.n)
        return equivalent - self.hardening.yield_stress(z.xi) * viscous

    def evolution(self, force: Any, z: Any, flow: Any) -> Any:
        _, slip = self._equivalent_and_slip(force.eps_p)
        return {"xi": slip}

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        """All that shapes the return: the exponent, and Zener's ratio of the two shear moduli."""
        if not self._is_cubic():
            return None
        zener = 1 if self.nu is not None else 2 * self.E.C44 / (self.E.C11 - self.E.C12)
        return 0, 0, [sp.log(self.n), sp.log(zener)]

    def _equivalent_and_slip(self, stress: Any) -> tuple[Any, Any]:
        """f, and Σ |τ / f|ⁿ: the slip of all systems for each unit of the multiplier.

        The powers are those of shares of the stress, so that no unit overflows.
        """
        resolved = [Whole(_resolved(stress, *system)) for system in self.slip_systems()]
        size = StopGradient(sp.sqrt(sum(tau**2 for tau in resolved)))
        shares = [Whole(abs(tau) / Whole(size + 1e-140) + IDLE) for tau in resolved]
        powers = [_power(share, self.n + 1) for share in shares]
        total = Whole(sum(powers))
        root = _power(total, 1 / (self.n + 1))
        slips = Whole(sum(power / share for power, share in zip(powers, shares, strict=True)))
        return size * root, slips * root / total

    def _is_cubic(self) -> bool:
        return type(self.E) is parts.Cubic or not isinstance(self.E, Elasticity)

    def _same_steps(self) -> Law | None:
        """Both lattices resolve the same stresses."""
        is_served = type(self) is Crystal and self._is_cubic()
        return Crystal(parts.Cubic(3, 1, 1), parts.Linear(1), 1, 1) if is_served else None

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        yield self.lattice in LATTICES, unknown("lattice", self.lattice, LATTICES)
        has_contraction = self.nu is not None or isinstance(self.E, Elasticity)
        yield has_contraction, "give Poisson's ratio nu, or parts.Cubic in place of E"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_part(self, "hardening", parts.Hardening)
        check_elasticity(self)
        for normal, direction in self.slip_systems():
            is_pair = len(normal) == len(direction) == 3
            lengths = math.hypot(*normal) * math.hypot(*direction)
            if not (is_pair and abs(np.dot(normal, direction)) < 1e-9 * lengths):
                raise ValueError(
                    f"{type(self).__name__}: a slip system is a plane's normal and a direction within that plane, "
                    f"each with three Cartesian components, and {normal}, {direction} is not"
                )


def _resolved(stress: Any, normal: Sequence[float], direction: Sequence[float]) -> Any:
    """Schmid's law: direction · stress · normal, for unit vectors."""
    dyad = np.outer(direction, normal).astype(float)
    largest = np.abs(dyad).max()
    weights = (dyad + dyad.T - np.diag(dyad.diagonal())) / largest
    shear = sum(weights[axes(name)] * s for name, s in zip(SOLID, stress, strict=True))
    return largest / np.linalg.norm(dyad) * Whole(shear)


def _power(x: Any, exponent: Any) -> Any:
    """At half the cost of ``**``, whose last digits the rounding of x has spoilt anyway."""
    return Whole(sp.exp(Whole(exponent) * Whole(sp.log(x))))
