"""Temperature: a curve in place of any number, or factors on the stiffness E and on the yield stress R."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ..codegen.graphs.symbols import Interpolated
from ..parameters.bounds import NOT_NEGATIVE, POSITIVE
from ..parameters.fields import Part, Varying
from .tables import Tabulated, rules_of_table


@dataclass(frozen=True)
class Curve(Varying, Tabulated):
    """In place of any number of a law or part: straight between the points, and level outside.

    >>> import umat_nn as un
    >>> law = un.Elastic(E=un.parts.Curve([20, 620], [2e5, 1e5]))
    >>> print(un.drive(un.Material(law), [0.001], temperature=320).stress)
    [150.]
    """

    temperature: Sequence[float]
    values: Sequence[float]

    def requirements(self) -> Iterator[tuple[Any, str]]:
        return rules_of_table(self, "temperature", "values")


class Thermal(Part):
    """Subclass it as a frozen dataclass with ``stiffness_factor`` on $E$, ``strength_factor`` on $R$, or
    both. They are called once, with SymPy symbols.

    >>> from dataclasses import dataclass
    >>> from umat_nn import parts
    >>> @dataclass(frozen=True)
    ... class Weakening(parts.Thermal):
    ...     def strength_factor(self, temperature):
    ...         return 1 - temperature / 1500
    """

    def stiffness_factor(self, temperature: Any) -> Any:
        return 1

    def strength_factor(self, temperature: Any) -> Any:
        return 1


@dataclass(frozen=True)
class Softening(Thermal):
    """Johnson and Cook's $R (1 − θ^m)$, with $θ = (T − T_0) / (T_m − T_0)$ held between 0 and 1.

    >>> from umat_nn import parts
    >>> float(parts.Softening(T0=20, Tm=1520, m=2).strength_factor(770))
    0.75
    """

    T0: float
    Tm: float
    m: float

    bounds: ClassVar = {"m": POSITIVE}

    def strength_factor(self, temperature: Any) -> Any:
        homologous = (temperature - self.T0) / (self.Tm - self.T0)
        cold, molten = temperature <= self.T0, temperature >= self.Tm
        return sp.Piecewise((1, cold), (0, molten), (1 - homologous**self.m, True))

    def requirements(self) -> Iterator[tuple[Any, str]]:
        yield self.Tm > self.T0, "the melting temperature Tm must be above T0"


@dataclass(frozen=True)
class Reduction(Thermal, Tabulated):
    """Factors on the ``stiffness`` $E$ and the ``strength`` $R$, straight between the points of
    ``temperature`` and level outside them.

    >>> import umat_nn as un
    >>> fire = un.parts.Reduction([20, 600], stiffness=[1, 0.31], strength=[1, 0.47])
    >>> steel = un.Material(un.Plasticity(2e5, un.parts.Linear(300), thermal=fire))
    >>> print(un.drive(steel, [0.001, 0.02], temperature=600).stress.round())
    [ 62. 141.]
    """

    temperature: Sequence[float]
    stiffness: Sequence[float]
    strength: Sequence[float]

    bounds: ClassVar = dict.fromkeys(("stiffness", "strength"), NOT_NEGATIVE)

    def stiffness_factor(self, temperature: Any) -> Any:
        return Interpolated(temperature, *self.temperature, *self.stiffness)

    def strength_factor(self, temperature: Any) -> Any:
        return Interpolated(temperature, *self.temperature, *self.strength)

    def requirements(self) -> Iterator[tuple[Any, str]]:
        return rules_of_table(self, "temperature", "stiffness", "strength")
