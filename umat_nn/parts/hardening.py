"""Hardening: the yield stress R of the accumulated plastic strain ξ, and backstresses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar

import sympy as sp

from ..codegen.graphs.symbols import Interpolated, Whole
from ..parameters.bounds import NOT_NEGATIVE, POSITIVE
from ..parameters.fields import Part
from ..parameters.symbols import TEMPERATURE
from .tables import Tabulated, is_sequence, rules_of_table


class Hardening(Part):
    """Subclass it as a frozen dataclass with ``yield_stress``, which is called once, with SymPy
    symbols. It gives $R$ at the accumulated plastic strain $ξ$.

    >>> from dataclasses import dataclass
    >>> from umat_nn import parts
    >>> @dataclass(frozen=True)
    ... class Parabolic(parts.Hardening):
    ...     def yield_stress(self, xi):
    ...         return 200 + 500 * xi**0.5
    """

    def yield_stress(self, xi: Any) -> Any:
        raise TypeError(f"{type(self).__name__} needs a method yield_stress(self, xi)")


@dataclass(frozen=True)
class Linear(Hardening):
    """$R = σ_{y0} + H ξ$, at the accumulated plastic strain $ξ$.

    >>> from umat_nn import parts
    >>> parts.Linear(sigma_y0=200, H=1000).yield_stress(0.1)
    300.0
    """

    sigma_y0: float
    H: float = 0.0

    bounds: ClassVar = dict.fromkeys(("sigma_y0", "H"), NOT_NEGATIVE)

    def yield_stress(self, xi: Any) -> Any:
        return self.sigma_y0 + self.H * xi


@dataclass(frozen=True)
class Voce(Hardening):
    r"""$R = σ_{y0} + h_1 (1 − \exp(−h_2 ξ)) + H ξ$: it rises by ``h1``, at the pace ``h2``.

    >>> from umat_nn import parts
    >>> print(round(parts.Voce(sigma_y0=200, h1=100, h2=10).yield_stress(0.1)))
    263
    """

    sigma_y0: float
    h1: float
    h2: float
    H: float = 0.0

    bounds: ClassVar = dict.fromkeys(("sigma_y0", "h1", "h2", "H"), NOT_NEGATIVE)

    def yield_stress(self, xi: Any) -> Any:
        return self.sigma_y0 + self.h1 * (1 - sp.exp(-self.h2 * xi)) + self.H * xi


@dataclass(frozen=True)
class Swift(Hardening):
    """$R = K (ε_0 + ξ)^n$, with $ε_0$ = ``eps0``.

    >>> from umat_nn import parts
    >>> parts.Swift(K=500, eps0=0.01, n=0.5).yield_stress(0.24)
    250.0
    """

    K: float
    eps0: float
    n: float

    bounds: ClassVar = {"K": POSITIVE, "eps0": NOT_NEGATIVE, "n": POSITIVE}

    def yield_stress(self, xi: Any) -> Any:
        return self.K * (self.eps0 + xi) ** self.n


@dataclass(frozen=True)
class Ludwik(Hardening):
    """$R = σ_{y0} + K ξ^n$. With ``sigma_y0=0`` it is Ramberg and Osgood's curve.

    >>> from umat_nn import parts
    >>> parts.Ludwik(sigma_y0=200, K=500, n=0.5).yield_stress(0.04)
    300.0
    """

    sigma_y0: float
    K: float
    n: float

    bounds: ClassVar = {"sigma_y0": NOT_NEGATIVE, "K": NOT_NEGATIVE, "n": POSITIVE}

    def yield_stress(self, xi: Any) -> Any:
        return self.sigma_y0 + self.K * xi**self.n


@dataclass(frozen=True)
class Table(Hardening, Tabulated):
    """$R$ is straight between the points (``plastic_strain``, ``stress``), and level after the last.

    >>> import umat_nn as un
    >>> law = un.Plasticity(2e5, un.parts.Table(plastic_strain=[0, 0.1], stress=[200, 400]))
    >>> print(un.drive(un.Material(law), [0.0515, 0.5]).stress.round())
    [300. 400.]
    """

    plastic_strain: Sequence[float]
    stress: Sequence[float]

    bounds: ClassVar = {"stress": NOT_NEGATIVE}

    def yield_stress(self, xi: Any) -> Any:
        return Interpolated(xi, *self.plastic_strain, *self.stress)

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield from rules_of_table(self, "plastic_strain", "stress")
        starts_at_zero = abs(self.plastic_strain[0]) <= 0
        yield starts_at_zero, "plastic_strain must start at zero, with the first yield stress"


@dataclass(frozen=True)
class Tables(Hardening, Tabulated):
    """One ``Table`` for each temperature, as Abaqus' ``*PLASTIC``: R is straight between them, and
    level outside.

    >>> import umat_nn as un
    >>> cold, hot = un.parts.Table([0, 0.1], [300, 400]), un.parts.Table([0], [100])
    >>> law = un.Plasticity(2e5, un.parts.Tables([20, 620], [cold, hot]))
    >>> print(un.drive(un.Material(law), [0.5], temperature=320).stress)
    [250.]
    """

    temperature: Sequence[float]
    tables: Sequence[Table]

    def yield_stress(self, xi: Any) -> Any:
        stresses = [table.yield_stress(xi) for table in self.tables]
        result = stresses[0]
        spans = zip(pairwise(self.temperature), pairwise(stresses), strict=True)
        for (low, high), (cold, hot) in spans:
            share = Whole(sp.Min(sp.Max(Whole((TEMPERATURE - low) / (high - low)), 0), 1))
            result += share * Whole(hot - cold)
        return result

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield from rules_of_table(self, "temperature")
        count = len(self.temperature)
        is_paired = is_sequence(self.tables, Table) and len(self.tables) == count
        yield is_paired, f"tables must hold a Table for each of the {count} temperatures"


@dataclass(frozen=True)
class Backstress(Part):
    """Armstrong and Frederick's: $dX = C dε_p − γ X dξ$ in a uniaxial test. It saturates at $C / γ$.

    >>> import umat_nn as un
    >>> law = un.Plasticity(2e5, un.parts.Linear(200), backstresses=[un.parts.Backstress(1e4, 100)])
    >>> print(un.drive(un.Material(law, "return_mapping"), [0.2, -0.2]).stress.round())
    [ 300. -300.]
    """

    C: float
    gamma: float = 0.0

    bounds: ClassVar = dict.fromkeys(("C", "gamma"), NOT_NEGATIVE)


@dataclass(frozen=True)
class RecoveringBackstress(Backstress):
    """A ``Backstress`` that also loses $A X^m$ in a unit of time, yielding or not.

    $X$ is its Mises value. It is integrated by backward Euler.

    >>> import umat_nn as un
    >>> back = un.parts.RecoveringBackstress(C=2e4, gamma=0, A=0.1, m=1)
    >>> law = un.Plasticity(2e5, un.parts.Linear(200), backstresses=[back])
    >>> print(un.drive(un.Material(law), [0.012, 0.012], time=[0, 1e9]).stress.round())
    [400. 200.]
    """

    C: float
    gamma: float = field()  # without the default that it would inherit
    A: float  # type: ignore[misc]
    m: float  # type: ignore[misc]

    bounds: ClassVar = {**Backstress.bounds, "A": NOT_NEGATIVE, "m": (1, sp.oo)}
