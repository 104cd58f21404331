"""Anisotropic elasticity, which stands in place of E and nu; and the branches of viscoelasticity."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from ..codegen.graphs.symbols import Whole
from ..parameters.bounds import POSITIVE
from ..parameters.fields import Part

INDEFINITE = "the stiffness is not positive definite"


class Elasticity(Part):
    """Linear elasticity whose axes are those of the material."""

    def moduli(self) -> tuple[list[list[Any]], list[Any]]:
        """The 3 by 3 stiffness of the normal components, and the shear moduli 12, 13 and 23."""
        raise NotImplementedError

    def energy(self, strain: Any) -> Any:
        """Of the components 11 22 33 12 13 23, or of 11 22 12 in plane stress."""
        C, G = self.moduli()
        normals = 3 if len(strain) == 6 else 2
        if normals == 2:
            C = [[C[i][j] - C[i][2] * C[j][2] / C[2][2] for j in range(2)] for i in range(2)]
        places = range(normals)
        normal = sum(Whole(C[i][j]) * strain[i] * strain[j] for i in places for j in places)
        return (normal + sum(g * x**2 for g, x in zip(G, strain[normals:], strict=False))) / 2


@dataclass(frozen=True)
class Orthotropic(Elasticity):
    """Young's moduli along the three axes, Poisson's ratios and shear moduli, as Abaqus' engineering
    constants: under a stress along i alone, ``nuij`` is $−ε_j / ε_i$.

    >>> import umat_nn as un
    >>> ply = un.parts.Orthotropic(140e3, 10e3, 10e3, 0.3, 0.3, 0.4, 5e3, 5e3, 3.5e3)
    >>> print(un.drive(un.Material(un.Elastic(ply)), [0.01], ["22"]).stress[0, 1].round())
    100.0
    """

    E1: float
    E2: float
    E3: float
    nu12: float
    nu13: float
    nu23: float
    G12: float
    G13: float
    G23: float

    bounds: ClassVar = dict.fromkeys(("E1", "E2", "E3", "G12", "G13", "G23"), POSITIVE)

    def _cofactors(self) -> tuple[list[list[Any]], Any]:
        """Of the compliance times E1, and its determinant."""
        S = [
            [1, -self.nu12, -self.nu13],
            [-self.nu12, self.E1 / self.E2, -self.nu23 * self.E1 / self.E2],
            [-self.nu13, -self.nu23 * self.E1 / self.E2, self.E1 / self.E3],
        ]
        others = (1, 2), (2, 0), (0, 1)
        cofactors = [[S[a][c] * S[b][d] - S[a][d] * S[b][c] for c, d in others] for a, b in others]
        return cofactors, sum(s * cofactor for s, cofactor in zip(S[0], cofactors[0], strict=True))

    def moduli(self) -> tuple[list[list[Any]], list[Any]]:
        cofactors, determinant = self._cofactors()
        stiffness = [[self.E1 * each / Whole(determinant) for each in row] for row in cofactors]
        return stiffness, [self.G12, self.G13, self.G23]

    def requirements(self) -> Iterator[tuple[Any, str]]:
        cofactors, determinant = self._cofactors()
        rule = f"{INDEFINITE}: nu12, nu13 and nu23 are too large for these E1, E2 and E3"
        yield (cofactors[2][2] > 0) & (determinant > 0), rule


@dataclass(frozen=True)
class Cubic(Elasticity):
    """The three constants of a cubic crystal. It is isotropic where $C_{44} = (C_{11} − C_{12}) / 2$.

    >>> import umat_nn as un
    >>> copper = un.Elastic(un.parts.Cubic(168e3, 121e3, 75e3))
    >>> print(un.drive(un.Material(copper), [0.001], ["11"]).stress[0, 0].round(1))
    66.7
    """

    C11: float
    C12: float
    C44: float

    bounds: ClassVar = {"C11": POSITIVE, "C44": POSITIVE}

    def moduli(self) -> tuple[list[list[Any]], list[Any]]:
        normal = [[self.C11 if i == j else self.C12 for j in range(3)] for i in range(3)]
        return normal, [self.C44] * 3

    def requirements(self) -> Iterator[tuple[Any, str]]:
        rule = f"{INDEFINITE}: C12 must lie between −C11 / 2 and C11"
        yield (self.C12 < self.C11) & (2 * self.C12 > -self.C11), rule


@dataclass(frozen=True)
class Maxwell(Part):
    r"""A term of a Prony series: a ``share`` of the instantaneous modulus, which relaxes as
    $\exp(−t / τ)$ with $τ$ = ``time``.

    >>> import umat_nn as un
    >>> polymer = un.Viscoelastic(1000, [un.parts.Maxwell(share=0.3, time=10)])
    >>> print(un.drive(un.Material(polymer), [0.01, 0.01], time=[0, 1e6]).stress.round(3))
    [10.  7.]
    """

    share: float
    time: float

    bounds: ClassVar = {"share": (0, 1), "time": POSITIVE}
