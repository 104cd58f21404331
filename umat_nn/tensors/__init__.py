"""Formulas for writing a law, on the symbols that its methods get.

A tensor is a scalar in 1D, the components 11 22 12 in plane stress, or 11 22 33 12 13 23. A strain
has engineering shear.
"""

from typing import Any

import sympy as sp

__all__ = ["deviator", "elastic_energy", "mises", "trace"]


def trace(tensor: Any) -> Any:
    """The sum of the normal components.

    >>> from umat_nn import tensors
    >>> tensors.trace([1, 2, 3, 4, 5, 6])
    6
    """
    normals, _ = _split(tensor)
    return sum(normals)


def deviator(tensor: Any, engineering: bool = False) -> Any:
    """The tensor less a third of its trace on each normal component, in the same components.

    With ``engineering`` the shears are doubled, which makes a direction of strain from a stress:
    Mises' flow is ``1.5 * deviator(stress, engineering=True) / mises(stress)``.

    >>> from umat_nn import tensors
    >>> list(tensors.deviator([3, 0, 0, 5, 0, 0], engineering=True))
    [2, -1, -1, 10, 0, 0]
    """
    normals, shears = _split(tensor)
    parts = [x - sp.S(sum(normals)) / 3 for x in normals]
    parts += [2 * x if engineering else x for x in shears]
    return sp.Matrix(parts) if shears else parts[0]


def mises(stress: Any) -> Any:
    r"""The equivalent stress $\sqrt{3 J_2}$.

    >>> from umat_nn import tensors
    >>> tensors.mises([0, 0, 0, 100, 0, 0])
    100*sqrt(3)
    """
    normals, shears = _split(stress)
    if not shears:
        return abs(normals[0])
    s11, s22, s33 = [*normals, 0][:3]
    differences = (s11 - s22) ** 2 + (s22 - s33) ** 2 + (s33 - s11) ** 2
    return sp.sqrt(sp.S(differences) / 2 + 3 * sum(x**2 for x in shears))


def elastic_energy(E: Any, nu: Any, strain: Any) -> Any:
    """Of linear, isotropic elasticity with Young's modulus ``E`` and Poisson's ratio ``nu``.

    That is $λ (ε_{kk})^2 / 2 + G ε_{ij} ε_{ij}$ with Lamé's constants, or $E ε^2 / 2$ in 1D.

    >>> from umat_nn import tensors
    >>> tensors.elastic_energy(1000, 0.25, [0, 0, 0, 0.5, 0, 0])
    50.0
    """
    normals, shears = _split(strain)
    if not shears:
        return E * normals[0] ** 2 / 2
    shear = shear_modulus(E, nu)
    lame = 2 * shear * nu / (1 - 2 * nu if len(normals) == 3 else 1 - nu)
    squares = sum(x**2 for x in normals) + sum(x**2 for x in shears) / 2
    return lame * sum(normals) ** 2 / 2 + shear * squares


def shear_modulus(E: Any, nu: Any) -> Any:
    return E / (1 + nu) / 2


def _split(tensor: Any) -> tuple[list[Any], list[Any]]:
    """The normal components, and the shears."""
    components = list(tensor) if hasattr(tensor, "__len__") else [tensor]
    normals = {1: 1, 3: 2, 6: 3}.get(len(components))
    if normals is None:
        raise ValueError(f"a tensor has 1, 3 or 6 components, not {len(components)}")
    return components[:normals], components[normals:]
