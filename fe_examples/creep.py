"""Three hot steel bars hold one load, in N, mm and hours.

As they creep by Norton's law, the middle one sheds force to the others. The script prints the last
stresses beside the closed form of the steady state.
"""

import argparse

import numpy as np
import trusspy
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import parts, truss

EXPONENT = 5
LAW = un.Plasticity(E=160_000, hardening=parts.Linear(0), rate=parts.Norton(K=1300, n=EXPONENT))
HEIGHT, AREA, LIFE = 1000, 100, 5000


def setup(
    material: un.Material, yield_strain: float = 1e-3
) -> tuple[trusspy.Model, NDArray, dict, dict, NDArray]:
    """The model, factors, displacements, forces and time for ``truss.solve`` or ``truss.compare``."""
    coords = [(-HEIGHT, HEIGHT, 0), (0, HEIGHT, 0), (HEIGHT, HEIGHT, 0), (0, 0, 0)]
    fixed = [(True, True, True)] * 3 + [(False, False, True)]
    model = truss.from_arrays(coords, [(1, 4), (2, 4), (3, 4)], AREA, fixed)
    truss.attach(model, material)

    exact = un.Material(material.law, "return_mapping")  # so both solvers get the same load
    strength = un.drive(exact, [5 * yield_strain], time=[LIFE]).stress[-1]
    time = np.linspace(0, LIFE, 51)  # the first increment takes none, so the load comes on at once
    return model, np.ones_like(time), {}, {(4, "y"): -2 * AREA * strength}, time


def steady_stresses(load: float, deflection: float) -> NDArray:
    """Of an outer bar and the middle one, once all strain is creep: stress goes with strain rate to the 1/n."""
    cosine = (HEIGHT + deflection) / np.hypot(HEIGHT, HEIGHT + deflection)
    # An outer bar lengthens by the cosine, and is √2 times as long.
    ratio = (cosine / np.sqrt(2)) ** (1 / EXPONENT)
    return np.array([ratio, 1]) * load / (AREA * (1 + 2 * ratio * cosine))


def known_answers(displacements: NDArray, reactions: NDArray, stresses: NDArray) -> str:
    """The results beside the closed form."""
    outer, middle = steady_stresses(reactions[-1, :, 1].sum(), -displacements[-1, 3, 1])
    return (
        f"outer bars: {stresses[1, 0]:.2f} MPa at first, {stresses[-1, 0]:.2f} at last (steady state: {outer:.2f})\n"
        f"middle bar: {stresses[1, 1]:.2f} MPa at first, {stresses[-1, 1]:.2f} at last (steady state: {middle:.2f})"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material = un.Material(LAW, solver=parser.parse_args().solver)
    model, factors, displacements, forces, time = setup(material)
    truss.solve(model, factors, displacements, forces, time)
    moved = np.array([result.U for result in model.Results.R])
    stresses = np.array([result.element_stress[:, 0] for result in model.Results.R])
    print(known_answers(moved, truss.reactions(model), stresses))
