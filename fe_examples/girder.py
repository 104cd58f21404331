"""The middle of a clamped steel space girder is bent up and down in growing cycles.

It has 291 bars, and is in N, m and Pa. The shipped network serves it as it is, because it works in
any units.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=206.9e9, sigma_y0=450e6, h1=265e6, h2=16.93, H=129.24e6)
BAYS = 24


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    coords = np.array(
        [(x, y, z) for x in range(BAYS + 1) for y, z in ((-0.75, 0), (0.75, 0), (0, 1.5))]
    )
    node = np.arange(1, len(coords) + 1).reshape(BAYS + 1, 3)
    beside = np.roll(node, 1, axis=1)
    members = [  # start, end, area
        (node[:-1], node[1:], 20e-4),
        (node, beside, 10e-4),
        (node[:-1], beside[1:], 5e-4),
        (beside[:-1], node[1:], 5e-4),
    ]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end, _ in members])
    areas = np.concatenate([np.full(start.size, area) for start, _, area in members])
    fixed = np.zeros(coords.shape, dtype=bool)
    fixed[np.isin(coords[:, 0], (0, BAYS))] = True

    model = truss.from_arrays(coords, bars, areas, fixed)
    truss.attach(model, material)
    turns = np.array([0, 6, -6, 10, -10, 0])
    steps = np.append(0, np.abs(np.diff(turns)).cumsum())
    factors = np.interp(np.arange(1, steps[-1] + 1), steps, turns) / 10
    return model, factors, {(label, "z"): 250 * yield_strain for label in node[BAYS // 2]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    print("factor  reaction, kN")
    for result, reactions in zip(model.Results.R, truss.reactions(model), strict=True):
        force = sum(reactions[label - 1, 2] for label, _ in displacements)
        print(f"{result.lpf:6.2f} {force / 1e3:13.2f}")
