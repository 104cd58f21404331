"""A braced steel tower, in N and mm, is swayed in growing cycles.

After each reversal its braces yield early. The law's two backstresses carry the yield range along
with the plastic strain.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.ChabochePlasticity(
    E=185_115,
    sigma_y0=255.416,
    h1=91.727,
    h2=9.595,
    C1=1761.991,
    gamma1=3.549,
    C2=17_430.519,
    gamma2=157.279,
)


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    coords = np.array([(4000 * x, 3000 * storey, 0) for storey in range(4) for x in range(2)])
    frame, braces = [], []
    for left in (1, 3, 5):
        frame += [(left, left + 2), (left + 1, left + 3), (left + 2, left + 3)]
        braces += [(left, left + 3), (left + 1, left + 2)]
    fixed = np.zeros(coords.shape, dtype=bool)
    fixed[:, 2] = fixed[:2] = True

    areas = [8000] * len(frame) + [1000] * len(braces)
    model = truss.from_arrays(coords, frame + braces, areas, fixed)
    truss.attach(model, material)
    turns = np.array([0, 10, -10, 20, -20, 20])
    steps = np.append(0, np.abs(np.diff(turns)).cumsum())
    factors = np.interp(np.arange(1, steps[-1] + 1), steps, turns) / 20
    return model, factors, {(label, "x"): 12 * 9000 * yield_strain for label in (7, 8)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    print("sway, mm  shear, kN  stress in the first brace, MPa")
    for result, reactions in zip(model.Results.R, truss.reactions(model), strict=True):
        shear = reactions[-2:, 0].sum() / 1e3
        print(f"{result.U[-1, 0]:8.1f} {shear:10.2f} {result.element_stress[9, 0]:9.1f}")
