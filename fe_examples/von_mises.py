"""Two shallow steel bars, in N and mm, snap through as their apex is pushed below the supports.

They yield in compression, then in tension. The script prints the snap-through load, and how far the
curve is from its closed form.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray
from scipy.special import lambertw

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93)
HALF_SPAN, RISE, AREA = 1000, 150, 100


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    rise = RISE * np.sqrt(yield_strain * LAW.E / LAW.sigma_y0)  # strain goes with its square
    coords = [(-HALF_SPAN, 0, 0), (0, rise, 0), (HALF_SPAN, 0, 0)]
    fixed = [(True, True, True), (True, False, True), (True, True, True)]
    model = truss.from_arrays(coords, [(1, 2), (2, 3)], AREA, fixed)
    truss.attach(model, material)
    return model, np.arange(1, 46) / 20, {(2, "y"): -rise}


def closed_form(height: NDArray) -> NDArray:
    """The upward force that holds the apex at each height, on its way down from RISE."""

    def flow(trial: NDArray, xi: NDArray | float) -> NDArray:
        """The plastic strain that brings a trial stress back to the yield stress, by Lambert's W."""
        a = LAW.h2 * (np.abs(trial) - LAW.sigma_y0 - LAW.h1) / LAW.E
        b = LAW.h2 * LAW.h1 * np.exp(-LAW.h2 * xi) / LAW.E
        return np.maximum(a + lambertw(b * np.exp(-a)).real, 0) / LAW.h2

    def strain(height: NDArray) -> NDArray:
        return np.hypot(HALF_SPAN, height) / np.hypot(HALF_SPAN, RISE) - 1

    shortened = flow(LAW.E * strain(np.maximum(height, 0)), 0)  # until the bars lie flat
    trial = LAW.E * (strain(height) + shortened)
    stress = trial - LAW.E * flow(np.maximum(trial, 0), shortened)
    return 2 * AREA * stress * height / np.hypot(HALF_SPAN, height)


def known_answers(displacements: NDArray, reactions: NDArray, stresses: NDArray) -> str:
    """The results beside the closed form."""
    force, exact = reactions[:, 1, 1], closed_form(RISE + displacements[:, 1, 1])
    return (
        f"snap-through load: {-force.min(initial=0, where=displacements[:, 1, 1] > -RISE):,.1f} N\n"
        f"worst difference from the closed form / peak: {np.abs(force - exact).max() / np.abs(exact).max():.1e}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    moved = np.array([result.U for result in model.Results.R])
    stresses = np.array([result.element_stress[:, 0] for result in model.Results.R])
    print(known_answers(moved, truss.reactions(model), stresses))
