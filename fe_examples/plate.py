"""A quarter of a plate with a hole, in N and mm, pulled well past yield and let back: plane strain in FElupe.

Von Mises plasticity spreads in a band from the edge of the hole.
``SolidMaterial`` is all that FElupe's own ``SolidBody`` needs.
"""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import umat_nn as un
from umat_nn.felupe import SolidMaterial

# isort: split
import felupe as fem  # after the adapter, which says how to install it

LAW = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=265, h2=16.93, H=129.24)
HALF_WIDTH, RADIUS = 50, 15


def setup(
    material: un.Material, yield_strain: float = LAW.sigma_y0 * (1 + LAW.nu) / LAW.E
) -> tuple[un.Material, Any, dict, NDArray]:
    """The material, the field, its boundaries, and the displacements of the boundary ``"move"``."""
    mesh = fem.Rectangle(b=(1, np.pi / 2), n=(9, 13)).add_midpoints_edges()
    outward, angle = mesh.points.T
    ray = np.column_stack([np.cos(angle), np.sin(angle)])
    mesh.update(points=ray * (RADIUS * (HALF_WIDTH / ray.max(axis=1) / RADIUS) ** outward)[:, None])
    field = fem.FieldContainer([fem.FieldPlaneStrain(fem.RegionQuadraticQuad(mesh), dim=2)])
    boundaries = {
        "left": fem.Boundary(field[0], fx=0, skip=(False, True)),
        "bottom": fem.Boundary(field[0], fy=0, skip=(True, False)),
        "move": fem.Boundary(field[0], fx=HALF_WIDTH, skip=(False, True)),
    }
    factors = np.interp(np.arange(1, 26), [0, 20, 25], [0, 1, 0.7])
    return material, field, boundaries, factors * 3 * yield_strain * HALF_WIDTH


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material, field, boundaries, moves = setup(un.Material(LAW, solver=parser.parse_args().solver))
    solid = fem.SolidBody(SolidMaterial(material), field)
    step = fem.Step([solid], ramp={boundaries["move"]: moves}, boundaries=boundaries)
    curve = fem.CharacteristicCurve([step], boundaries["move"])
    curve.evaluate(verbose=False)
    print("displacement, mm  reaction, N/mm")
    for moved, reaction in zip(curve.x, curve.y, strict=True):
        print(f"{moved[0]:16.4f} {reaction[0]:15.1f}")
