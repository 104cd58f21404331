"""Other slip systems: a BCC crystal that also slips on {112}, and a hexagonal one.

In a material file these are law = "slip_systems.py:Ferrite" and "slip_systems.py:Hexagonal". They use
return mapping until `umat-nn train` has made a network for them.
"""

from dataclasses import dataclass
from math import cos, pi, sin

import umat_nn as un

C_OVER_A = 1.587  # of titanium


@dataclass(frozen=True)
class Ferrite(un.Crystal):
    """24 systems: each ⟨111⟩ direction lies in three planes {110} and three planes {112}."""

    def slip_systems(self) -> list:
        planes = [(1, -1, 0), (1, 0, -1), (0, 1, -1), (-2, 1, 1), (1, -2, 1), (1, 1, -2)]
        systems = []
        for direction in [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)]:
            for plane in planes:  # those of [111], which are mirrored with it
                normal = [p * d for p, d in zip(plane, direction, strict=True)]
                systems.append((normal, direction))
        return systems


@dataclass(frozen=True)
class Hexagonal(un.Crystal):
    """Basal and prismatic ⟨a⟩, and second-order pyramidal ⟨c + a⟩. The third axis is c."""

    def slip_systems(self) -> list:
        systems: list[tuple] = []
        for sixth in range(6):
            x, y = cos(sixth * pi / 3), sin(sixth * pi / 3)
            if sixth < 3:  # the others are the same, backwards
                systems += [((0, 0, 1), (x, y, 0)), ((-y, x, 0), (x, y, 0))]
            systems.append(((C_OVER_A * x, C_OVER_A * y, 1), (-x, -y, C_OVER_A)))
        return systems


if __name__ == "__main__":
    for kind in (un.Crystal, Ferrite, Hexagonal):
        law = kind(E=200_000, nu=0.3, hardening=un.parts.Linear(100), n=50, rate0=1e-3)
        pulled = un.drive(un.Material(law), [0.01, 0.02], ["33"], time=[10, 20])
        print(f"{kind.__name__} along its third axis flows at {pulled.stress[-1, 2]:.1f} MPa")
