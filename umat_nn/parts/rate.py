"""Rate dependence: the yield stress at the rate of ξ, from the static one R."""

from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ..parameters.bounds import NOT_NEGATIVE, POSITIVE
from ..parameters.fields import Part


class Rate(Part):
    r"""Subclass it as a frozen dataclass with ``yield_stress``, which is called once, with SymPy
    symbols. It gives the yield stress from the ``static`` one $R$ and the ``rate`` $\dot ξ$.

    >>> from dataclasses import dataclass
    >>> from umat_nn import parts
    >>> @dataclass(frozen=True)
    ... class Bingham(parts.Rate):
    ...     def yield_stress(self, static, rate):
    ...         return static + 50 * rate
    """

    def yield_stress(self, static: Any, rate: Any) -> Any:
        raise TypeError(f"{type(self).__name__} needs a method yield_stress(self, static, rate)")


@dataclass(frozen=True)
class Norton(Rate):
    r"""The yield stress $R + K \dot ξ^{1/n}$: Perzyna's flow, and Norton's creep where $R$ is zero.

    >>> from umat_nn import parts
    >>> parts.Norton(K=1000, n=4).yield_stress(static=200, rate=1e-4)
    300.0
    """

    K: float
    n: float

    bounds: ClassVar = {"K": POSITIVE, "n": POSITIVE}

    def yield_stress(self, static: Any, rate: Any) -> Any:
        return static + self.K * rate ** (1 / self.n)


@dataclass(frozen=True)
class CowperSymonds(Rate):
    r"""The yield stress $R (1 + (\dot ξ / D)^{1/p})$, which doubles at the rate ``D``.

    >>> from umat_nn import parts
    >>> parts.CowperSymonds(D=40, p=5).yield_stress(static=200, rate=40)
    400.0
    """

    D: float
    p: float

    bounds: ClassVar = {"D": POSITIVE, "p": POSITIVE}

    def yield_stress(self, static: Any, rate: Any) -> Any:
        return static * (1 + (rate / self.D) ** (1 / self.p))


@dataclass(frozen=True)
class JohnsonCook(Rate):
    r"""The yield stress $R (1 + C \max(0, \ln(\dot ξ / \dot ξ_0)))$, with $\dot ξ_0$ = ``rate0``.

    >>> from umat_nn import parts
    >>> print(round(parts.JohnsonCook(C=0.014, rate0=1).yield_stress(static=800, rate=1000)))
    877
    """

    C: float
    rate0: float

    bounds: ClassVar = {"C": NOT_NEGATIVE, "rate0": POSITIVE}

    def yield_stress(self, static: Any, rate: Any) -> Any:
        # Without C, even an infinite rate adds nothing.
        faster = sp.And(rate > self.rate0, self.C > 0)
        return static * (1 + sp.Piecewise((self.C * sp.log(rate / self.rate0), faster), (0, True)))
