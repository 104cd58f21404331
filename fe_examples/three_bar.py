"""Three bars without hardening, in lb and in, are loaded to their limit and left with residual stress.

The model is built with trusspy's own calls, and ``attach`` gives it the material. The script prints
a deflection and the residual stress beside their known values.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=30e6, sigma_y0=30_000, h1=0, h2=1)
ELASTIC_LOAD, LIMIT_LOAD = 51_961.5, 81_961.5


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 / LAW.E
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    spread = 100 * np.tan(np.radians(30))
    model = trusspy.Model(log=0)
    with model.Nodes as nodes:
        nodes.add_node(1, (-spread, 100, 0))
        nodes.add_node(2, (0, 100, 0))
        nodes.add_node(3, (spread, 100, 0))
        nodes.add_node(4, (0, 0, 0))
    for label in (1, 2, 3):
        model.Elements.add_element(label, (label, 4), gprop=[1.0])
        model.Boundaries.add_bound_U(label, (0, 0, 0))
    model.Boundaries.add_bound_U(4, (1, 1, 0))
    strength = un.drive(material, [yield_strain]).stress[-1] / LAW.sigma_y0  # 1 for the law above
    model.ExtForces.add_force(4, (0, -strength, 0))

    truss.attach(model, material)
    loads = np.interp(np.arange(1, 26), [0, 5, 15, 25], [0, ELASTIC_LOAD, LIMIT_LOAD, 0])
    return model, loads, {}


def known_answers(displacements: NDArray, reactions: NDArray, stresses: NDArray) -> str:
    """The results beside those of small-displacement theory."""
    return (
        f"deflection at {ELASTIC_LOAD:,} lb: {-displacements[5, 3, 1]:.5f} in (known: 0.07533)\n"
        f"centre bar after unloading from {LIMIT_LOAD:,} lb: {stresses[-1, 1]:,.0f} psi (known: -5,650)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    moved = np.array([result.U for result in model.Results.R])
    stresses = np.array([result.element_stress[:, 0] for result in model.Results.R])
    print(known_answers(moved, truss.reactions(model), stresses))
