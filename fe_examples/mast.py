"""A guyed steel mast, in N and mm, is prestressed and then takes a storm from each side.

The guys are a ``Cable`` with a prestrain, attached beside the plastic steel of the mast. Those on
the lee side go slack.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=206_900, sigma_y0=235, h1=200, h2=20, H=2000)
BAYS, BAY, RADIUS, ANCHORS = 12, 2000, 1000, 16_000
LEG, DIAGONAL, GUY = 1200, 400, 100  # areas
GUYED_FLOORS = (6, 12)


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict, dict]:
    """The model, factors, displacements and forces for ``truss.solve`` or ``truss.compare``."""
    corners = [(np.cos(angle), np.sin(angle)) for angle in np.radians([0, 120, 240])]
    coords = [
        (RADIUS * x, RADIUS * y, BAY * floor) for floor in range(BAYS + 1) for x, y in corners
    ]
    coords += [(ANCHORS * x, ANCHORS * y, 0) for x, y in corners]
    labels = np.arange(1, len(coords) + 1).reshape(-1, 3)
    node, anchor = labels[:-1], labels[-1]
    beside = np.roll(node, 1, axis=1)
    members = [  # start, end, area
        (node[:-1], node[1:], LEG),
        (node[1:], beside[1:], DIAGONAL),
        (node[:-1], beside[1:], DIAGONAL),
        (beside[:-1], node[1:], DIAGONAL),
        *((node[floor], anchor, GUY) for floor in GUYED_FLOORS),
    ]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end, _ in members])
    areas = np.concatenate([np.full(start.size, area) for start, _, area in members])
    fixed = [(z == 0,) * 3 for _, _, z in coords]
    model = truss.from_arrays(coords, bars, areas, fixed)

    strength = un.drive(material, [yield_strain]).stress[-1]
    rope = un.Material(un.Cable(E=0.8 * strength / yield_strain))
    truss.attach(model, material)
    guys = model.Elements.labels[-3 * len(GUYED_FLOORS) :]
    truss.attach(model, rope, guys, prestrain=yield_strain)

    factors = np.interp(np.arange(1, 41), [0, 10, 30, 40], [0, 1, -1, 0])
    return model, factors, {}, {(label, "x"): 18 * strength for label in node[1:].ravel()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material = un.Material(LAW, solver=parser.parse_args().solver)
    model, factors, displacements, forces = setup(material)
    truss.solve(model, factors, displacements, forces)
    print(" wind  sway, mm  the three lower and the three upper guys, kN")
    for result in model.Results.R:
        guys = "".join(f"{force / 1e3:7.1f}" for force in result.element_force[-6:, 0])
        print(f"{result.lpf:5.1f} {result.U[3 * BAYS, 0]:9.1f} {guys}")
