"""A braced steel frame, in N and mm, keeps its dead load while the roof drifts in growing cycles.

The weight is given for each increment, so the factor scales only the drift. The braces yield in
tension and in compression, and do not buckle.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=206_900, sigma_y0=355, h1=200, h2=20)
BAY, STOREY, STOREYS = 5000, 3500, 3
COLUMN, BEAM, BRACES = 9000, 6000, (1200, 1100, 1000)  # areas; the braces from the ground up


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict, dict]:
    """The model, factors, displacements and forces for ``truss.solve`` or ``truss.compare``."""
    coords = np.array(
        [(BAY * x, STOREY * floor, 0) for floor in range(STOREYS + 1) for x in range(2)]
    )
    bars, areas = [], []
    for left, brace in zip(range(1, 2 * STOREYS, 2), BRACES, strict=True):
        bars += [(left, left + 2), (left + 1, left + 3), (left + 2, left + 3)]
        bars += [(left, left + 3), (left + 1, left + 2)]
        areas += [COLUMN, COLUMN, BEAM, brace, brace]
    fixed = np.zeros(coords.shape, dtype=bool)
    fixed[:, 2] = fixed[:2] = True
    model = truss.from_arrays(coords, bars, areas, fixed)
    truss.attach(model, material)

    # The factor stays at 0 for four increments while the dead load comes on, and then scales the drift.
    factors = np.interp(np.arange(1, 101), [0, 4, 12, 28, 52, 84, 100], [0, 0, 0.5, -0.5, 1, -1, 0])
    weight = 0.1 * COLUMN * un.drive(material, [yield_strain]).stress[-1]
    dead_load = -weight * np.minimum(np.arange(1, 101) / 4, 1)
    roof = len(coords) - 1
    drift = {(roof, "x"): 12 * STOREYS * STOREY * yield_strain}
    return model, factors, drift, {(label, "y"): dead_load for label in range(3, len(coords) + 1)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material = un.Material(LAW, solver=parser.parse_args().solver)
    model, factors, displacements, forces = setup(material)
    truss.solve(model, factors, displacements, forces)
    print("drift, mm  base shear, kN  weight, kN")
    for result, reactions in zip(model.Results.R, truss.reactions(model), strict=True):
        along, up, _ = reactions[:2].sum(axis=0) / 1e3
        print(f"{result.U[-2, 0]:9.1f} {-along:15.1f} {up:11.1f}")
