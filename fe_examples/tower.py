"""A tapered lattice tower, in N and mm, is pushed at its top until it collapses.

Every bar is a ``Strut``, so none needs a node at its middle to buckle. The load peaks and then
falls, in jumps that ``solve`` warns of.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.Strut(E=210_000, sigma_y0=355, radius=28, curve="a")
BESIDE = {"without buckling": un.VocePlasticity(LAW.E, LAW.sigma_y0, h1=0, h2=1)}
STOREYS, STOREY, BASE, TOP = 5, 3000, 4000, 2000
LEG, DIAGONAL, RING = 2400, 400, 1200  # areas


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    corners, widths = [(1, 1), (-1, 1), (-1, -1), (1, -1)], np.linspace(BASE, TOP, STOREYS + 1)
    coords = [
        (width * x / 2, width * y / 2, STOREY * floor)
        for floor, width in enumerate(widths)
        for x, y in corners
    ]
    node = np.arange(1, len(coords) + 1).reshape(-1, 4)
    beside = np.roll(node, 1, axis=1)
    members = [  # start, end, area
        (node[:-1], node[1:], LEG),
        (node[:-1], beside[1:], DIAGONAL),
        (beside[:-1], node[1:], DIAGONAL),
        (node[1:], beside[1:], RING),
        (node[1:, :2], node[1:, 2:], DIAGONAL),
    ]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end, _ in members])
    areas = np.concatenate([np.full(start.size, area) for start, _, area in members])
    model = truss.from_arrays(coords, bars, areas, [(z == 0,) * 3 for _, _, z in coords])
    truss.attach(model, material)

    sway = 8 * STOREYS * STOREY * yield_strain
    pushed = {(label, "x"): sway for label in node[-1, 1:3]}
    return model, np.linspace(0, 1, 61)[1:], pushed | {(node[-1, 2], "y"): sway / 4}


def known_answers(displacements: NDArray, reactions: NDArray, stresses: NDArray) -> str:
    """The load at the peak and at the end."""
    shear = reactions[:, -4:, 0].sum(axis=1) / 1e3
    return f"The tower carries {shear.max():.1f} kN at its peak, and {shear[-1]:.1f} kN at the end."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    moved = np.array([result.U for result in model.Results.R])
    stresses = np.array([result.element_stress[:, 0] for result in model.Results.R])
    print(known_answers(moved, truss.reactions(model), stresses))
    print(f"Its most bent bar has moved sideways by {truss.deflections(model)[-1].max():.0f} mm.")
