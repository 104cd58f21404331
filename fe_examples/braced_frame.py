"""The roof of a cross-braced steel frame, in N and mm, drifts in growing cycles.

Each brace is one ``Strut``, which buckles and straightens again. The script prints the base shear
and the deflections of the lowest braces.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.Strut(E=210_000, sigma_y0=355, radius=48, bow=1 / 500)
BESIDE = {"without buckling": un.VocePlasticity(LAW.E, LAW.sigma_y0, h1=0, h2=1)}
BAY, STOREY = 5000, 3500
COLUMN, BEAM, BRACES = 12_000, 8000, (2000, 2400, 2800)  # areas; the braces from the ground up


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E, bays: int = 1
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``.

    The braces are the first bars, and have the ``material``. The others are elastic.
    """
    floors = len(BRACES) + 1
    node = np.arange(1, floors * (bays + 1) + 1).reshape(floors, -1)
    coords = [(BAY * x, STOREY * floor, 0) for floor in range(floors) for x in range(bays + 1)]
    members = [  # start, end, area
        (node[:-1, :-1], node[1:, 1:], np.repeat(BRACES, bays)),
        (node[:-1, 1:], node[1:, :-1], np.repeat(BRACES, bays)),
        (node[:-1], node[1:], COLUMN),
        (node[1:, :-1], node[1:, 1:], BEAM * bays**2),  # a floor spreads the load over all bays
    ]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end, _ in members])
    areas = np.concatenate([np.full(start.size, area) for start, _, area in members])
    model = truss.from_arrays(coords, bars, areas, [(y == 0, y == 0, True) for _, y, _ in coords])
    braces, others = np.split(model.Elements.labels, [2 * len(BRACES) * bays])
    truss.attach(model, material, braces)
    truss.attach(model, un.Material(un.Elastic(LAW.sigma_y0 / yield_strain)), others)

    factors = np.interp(
        np.arange(1, 201), [0, 15, 45, 85, 135, 200], [0, 0.45, -0.45, 0.75, -0.75, 1]
    )
    return model, factors, {(node[-1, 0], "x"): 60_000 * yield_strain}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    print("drift, mm  base shear, kN  the lowest braces' deflections, mm")
    for result, reactions, deflections in zip(
        model.Results.R, truss.reactions(model), truss.deflections(model), strict=True
    ):
        shear = -reactions[:2, 0].sum() / 1e3
        print(f"{result.U[-2, 0]:9.1f} {shear:15.1f} {deflections[0]:9.1f} {deflections[3]:7.1f}")
