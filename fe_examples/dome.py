"""The apex of a star dome of 24 soft aluminium bars, in N and mm, is pushed through its limit point.

The load rises, falls below zero as the top snaps through, and rises again. A prescribed
displacement follows all of it.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=70_000, sigma_y0=70, h1=190, h2=12.4)


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    # Strain goes with the square of the heights.
    steepness = np.sqrt(yield_strain * LAW.E / LAW.sigma_y0)
    angles = np.radians(np.arange(0, 360, 60))
    ring = [(250 * np.cos(angle), 250 * np.sin(angle), 62.16 * steepness) for angle in angles]
    base = [(500 * np.cos(angle), 500 * np.sin(angle), 0) for angle in angles + np.radians(30)]
    bars = []
    for side in range(6):
        here, following, support = 2 + side, 2 + (side + 1) % 6, 8 + side
        bars += [(1, here), (here, following), (here, support), (following, support)]
    fixed = np.zeros((13, 3), dtype=bool)
    fixed[7:] = True

    model = truss.from_arrays([(0, 0, 82.16 * steepness), *ring, *base], bars, 317, fixed)
    truss.attach(model, material)
    return model, np.linspace(0, 1, 51)[1:], {(1, "z"): -50 * steepness}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    print("deflection, mm   load, N")
    for result, reactions in zip(model.Results.R[1:], truss.reactions(model)[1:], strict=True):
        print(f"{-result.U[0, 2]:14.1f} {-reactions[0, 2]:9.1f}")
