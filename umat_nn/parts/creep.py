"""Creep: flow at any stress, beside plasticity."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ..codegen.graphs.symbols import Whole
from ..parameters.bounds import NOT_NEGATIVE
from ..parameters.fields import Part


class Creep(Part):
    """Subclass it as a frozen dataclass with ``creep_rate``, which is called once, with SymPy symbols.

    That is the rate of the equivalent creep strain at the Mises stress q. It must be zero at q = 0,
    and grow with q.

    >>> from dataclasses import dataclass
    >>> from umat_nn import parts
    >>> @dataclass(frozen=True)
    ... class Viscous(parts.Creep):
    ...     def creep_rate(self, q, temperature):
    ...         return q / 1e9
    """

    def creep_rate(self, q: Any, temperature: Any) -> Any:
        raise TypeError(f"{type(self).__name__} needs a method creep_rate(self, q, temperature)")


@dataclass(frozen=True)
class PowerCreep(Creep):
    r"""The creep rate is $A q^n \exp(−Q / T)$ at the Mises stress $q$.

    ``Q`` is the activation energy over the gas constant, so T must be an absolute temperature. With
    Q = 0 no temperature is needed.

    >>> import umat_nn as un
    >>> law = un.Plasticity(2e5, un.parts.Linear(200), creep=un.parts.PowerCreep(1e-12, 3))
    >>> print(un.drive(un.Material(law), None, time=[1000], stresses={"11": 100}).strain.round(6))
    [0.0015]
    """

    A: float
    n: float
    Q: float = 0

    bounds: ClassVar = {"A": NOT_NEGATIVE, "n": (1, sp.oo), "Q": NOT_NEGATIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.Q == 0:  # a whole number is no parameter: the law's form then has no temperature
            object.__setattr__(self, "Q", 0)

    def creep_rate(self, q: Any, temperature: Any) -> Any:
        if isinstance(self.Q, int):
            return self.A * q**self.n
        # Through the logarithm, so that a negative temperature gives no number.
        return self.A * q**self.n * sp.exp(-self.Q * sp.exp(-Whole(sp.log(temperature))))
