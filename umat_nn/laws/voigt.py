"""Which entries of a symmetric tensor a law's strain components are, read from their names."""

from collections.abc import Sequence
from typing import Any

from . import Law

SOLID = ("11", "22", "33", "12", "13", "23")
PLANE_STRESS = ("11", "22", "12")


def positions(components: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where each wanted component lies among a law's (``zx`` is ``13``); None if it has others."""
    names = [name.lower().translate(str.maketrans("xyz", "123")) for name in components]
    names = ["".join(sorted(name)) if name.isdigit() else name for name in names]
    return [names.index(name) for name in wanted] if sorted(names) == sorted(wanted) else None


def standard_names(law: Law) -> tuple[str, ...]:
    """``SOLID`` or ``PLANE_STRESS``, if those are its components in any order; else nothing."""
    return next((each for each in (SOLID, PLANE_STRESS) if positions(law.components, each)), ())


def solid_layout(law: Law) -> tuple[tuple[str, ...], list[int]]:
    """``SOLID`` or ``PLANE_STRESS``, and where each of those components lies among the law's."""
    if (wanted := standard_names(law)) and (order := positions(law.components, wanted)):
        return wanted, order
    raise ValueError(
        f"a solid needs a law with the components {' '.join(SOLID)}, or {' '.join(PLANE_STRESS)} in plane stress, "
        f"and {components_in_words(law)}"
    )


def components_in_words(law: Law) -> str:
    name = type(law).__name__
    if len(law.components) > 1:
        return f"{name} has {' '.join(law.components)}"
    advice = ": give it nu and a surface, such as parts.Mises()" if hasattr(law, "surface") else ""
    return f"this {name} is 1D{advice}"


def axes(name: str) -> tuple[int, int]:
    """The row and the column of a component such as ``13``, from 0."""
    return int(name[0]) - 1, int(name[1]) - 1


def rotation(components: Sequence[str], R: Sequence[Any]) -> list[list[Any]]:
    """The matrix that takes a strain ε to Rᵀ ε R, with engineering shear. ``R`` is flat, row by row.

    Its transpose takes a stress back.
    """
    known = SOLID if len(components) == len(SOLID) else PLANE_STRESS
    by_place = dict(zip(positions(components, known) or (), map(axes, known), strict=True))
    pairs = [by_place[place] for place in range(len(known))]

    def entry(a: int, b: int, i: int, j: int) -> Any:
        if a == b:
            return R[3 * i + a] * R[3 * j + a]
        return R[3 * i + a] * R[3 * j + b] + R[3 * j + a] * R[3 * i + b]

    return [[entry(*local, *outer) for outer in pairs] for local in pairs]
