"""A cube of 216 copper grains with random axes, in N, mm and s, pulled to 1 % and pushed to −1 % in FElupe.

Three faces are planes of symmetry. Each grain is one cell, which is enough to compare the solvers.
"""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import parts

LAW = un.Crystal(
    E=parts.Cubic(C11=168_400, C12=121_400, C44=75_400),
    hardening=parts.Voce(sigma_y0=60, h1=80, h2=8),
    n=20,
    rate0=1e-3,
)
GRAINS = 6  # along each edge of the unit cube
REACH, RATE = 10, 1e-3  # the largest strain in yield strains, and the strain's rate


def grain_axes(positions: NDArray) -> NDArray:
    """The axes (n, 3, 3) of the grains at some positions (n, 3)."""
    quaternions = np.random.default_rng(0).normal(size=(GRAINS, GRAINS, GRAINS, 4))
    i, j, k = (positions * GRAINS).astype(int).T
    return Rotation.from_quat(quaternions[i, j, k]).as_matrix()


def loading(yield_strain: float = 1e-3) -> tuple[NDArray, NDArray]:
    """The strain and the time after each increment."""
    strains = REACH * yield_strain * np.interp(np.arange(1, 31), [0, 10, 30], [0, 1, -1])
    return strains, np.abs(np.diff(strains, prepend=0)).cumsum() / RATE


def setup(material: un.Material, yield_strain: float = 1e-3) -> tuple[Any, ...]:
    """The material, the field, its boundaries, the displacements of the boundary ``"move"``, and the
    times and each cell's axes as options for the comparison.
    """
    import felupe as fem

    mesh = fem.Cube(n=GRAINS + 1)
    field = fem.FieldContainer([fem.Field(fem.RegionHexahedron(mesh), dim=3)])
    boundaries = fem.dof.symmetry(field[0])
    boundaries["move"] = fem.Boundary(field[0], fx=1, skip=(False, True, True))
    axes = grain_axes(mesh.points[mesh.cells].mean(axis=1))
    moves, times = loading(yield_strain)
    return material, field, boundaries, moves, {"times": times, "axes": axes}


if __name__ == "__main__":
    from umat_nn.felupe import SolidMaterial

    # isort: split
    import felupe as fem  # after the adapter, which says how to install it

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material = un.Material(LAW, parser.parse_args().solver)
    _, field, boundaries, moves, options = setup(material)
    umat = SolidMaterial(material, axes=options["axes"])
    ramp = {boundaries["move"]: moves, umat.time: options["times"]}
    step = fem.Step([fem.SolidBody(umat, field)], ramp=ramp, boundaries=boundaries)
    curve = fem.CharacteristicCurve([step], boundaries["move"])
    curve.evaluate(verbose=False)
    print("strain  mean stress, MPa")
    for moved, reaction in zip(curve.x, curve.y, strict=True):
        print(f"{moved[0]:6.3f} {reaction[0]:17.1f}")
