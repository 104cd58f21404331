"""A plastic tie with one bay of damaging bars, in N and mm, is pulled past its peak and let back.

Past the peak the damage grows in that bay, and the other bars unload. The solver warns that this
equilibrium is unstable, since the two chords could also part unevenly.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss

LAW = un.CohesiveDamage(K=20_000, Y0=0.02, h1=0.1, h2=5)


def setup(
    material: un.Material, yield_strain: float = (LAW.Y0 / LAW.K) ** 0.5, solver: str = "network"
) -> tuple[trusspy.Model, NDArray, dict]:
    """The model, factors and displacements for ``truss.solve`` or ``truss.compare``.

    ``material`` is that of the middle bay, and ``solver`` that of the plastic bars around it.
    """
    coords = np.array([(100 * x, 100 * y, 0) for x in range(6) for y in range(2)])
    bars = [(left, left + 1) for left in range(1, 12, 2)]
    for left in range(1, 10, 2):
        bars += [(left, left + 2), (left + 1, left + 3), (left, left + 3), (left + 1, left + 2)]
    fixed = np.zeros(coords.shape, dtype=bool)
    fixed[:, 2] = fixed[:2] = fixed[-2:] = True
    model = truss.from_arrays(coords, bars, 50, fixed)

    # The plastic bars are stiff enough that their unloading does not snap the tie back.
    onset = un.drive(material, [yield_strain]).stress[-1]
    modulus = onset / yield_strain
    plastic = un.VocePlasticity(
        E=10 * modulus, sigma_y0=0.7 * onset, h1=onset, h2=0.5 / yield_strain, H=modulus
    )
    truss.attach(model, un.Material(plastic, solver))
    truss.attach(model, material, elements=[15, 16, 17, 18])
    factors = np.concatenate([np.linspace(0, 1, 41)[1:], np.linspace(1, 0.6, 9)[1:]])
    return model, factors, {(label, "x"): 1000 * yield_strain for label in (11, 12)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    solver = parser.parse_args().solver
    model, factors, displacements = setup(un.Material(LAW, solver), solver=solver)
    truss.solve(model, factors, displacements)
    print("factor  reaction, N  damage")
    for result, reactions in zip(model.Results.R, truss.reactions(model), strict=True):
        print(f"{result.lpf:6.3f} {reactions[-2:, 0].sum():12.2f} {result.state_v[14, 0]:7.3f}")
