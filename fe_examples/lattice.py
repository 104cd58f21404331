"""The paper's truss: a cross-braced lattice, fixed on the left, pulled on the right, then unloaded.

Its 140 bars have Voce hardening, with the paper's parameters, which have no units.
This is the model that ``make demo`` solves with both solvers.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.VocePlasticity(E=3.0, sigma_y0=0.6, h1=0.4, h2=10.0)


def structure(columns: int, rows: int) -> tuple[trusspy.Model, NDArray]:
    """A lattice of unit cells and areas with no material yet, and the labels of the nodes on its right edge."""
    coords = np.array([(x, y, 0) for x in range(columns + 1) for y in range(rows + 1)])
    node = np.arange(1, len(coords) + 1).reshape(columns + 1, rows + 1)
    pairs = [
        (node[:-1], node[1:]),
        (node[:, :-1], node[:, 1:]),
        (node[:-1, :-1], node[1:, 1:]),
        (node[:-1, 1:], node[1:, :-1]),
    ]
    bars = np.vstack([np.column_stack([start.ravel(), end.ravel()]) for start, end in pairs])
    fixed = np.zeros(coords.shape, dtype=bool)
    fixed[:, 2] = fixed[coords[:, 0] == 0] = True
    return truss.from_arrays(coords, bars, 1.0, fixed), node[-1]


def setup(
    material: un.Material,
    yield_strain: float = LAW.sigma_y0 / LAW.E,
    columns: int = 8,
    rows: int = 4,
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``."""
    model, edge = structure(columns, rows)
    truss.attach(model, material)
    factors = np.concatenate([np.linspace(0, 1, 21)[1:], np.linspace(1, 0.25, 11)[1:]])
    return model, factors, {(label, "x"): 2.25 * yield_strain * columns for label in edge}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    model, factors, displacements = setup(un.Material(LAW, solver=parser.parse_args().solver))
    truss.solve(model, factors, displacements)
    print("factor  reaction")
    for result, reactions in zip(model.Results.R, truss.reactions(model), strict=True):
        pull = sum(reactions[label - 1, 0] for label, _ in displacements)
        print(f"{result.lpf:6.2f} {pull:9.5f}")
