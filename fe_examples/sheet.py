"""A shear test of an aluminium sheet with Barlat's Yld2000-2d surface, in N and mm: plane stress in FElupe.

The long edges are clamped. One moves along the rolling direction well past yield, and then back until it yields again.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import parts
from umat_nn.felupe import SolidMaterial

# isort: split
import felupe as fem  # after the adapter, which says how to install it

# AA2090-T3, from Barlat et al. (2003).
SURFACE = parts.Barlat2000(
    alpha=(0.4865, 1.3783, 0.7536, 1.0246, 1.0363, 0.9036, 1.2321, 1.4858), a=8
)
HARDENING = parts.Voce(sigma_y0=280, h1=190, h2=12.4)
LAW = un.Plasticity(E=70_000, hardening=HARDENING, nu=0.33, surface=SURFACE, plane_stress=True)
# The network of examples/barlat.toml, installed with this file. It needs one correction.
SOLVER = un.NetworkSolver(Path(__file__).with_suffix(".safetensors"), corrections=1)
LENGTH, WIDTH = 50, 10


def setup(
    material: un.Material, yield_strain: float = HARDENING.sigma_y0 / LAW.E
) -> tuple[un.Material, Any, dict, NDArray]:
    """The material, the field, its boundaries, and the displacements of the boundary ``"move"``."""
    mesh = fem.Rectangle(b=(LENGTH, WIDTH), n=(31, 7))
    field = fem.FieldContainer([fem.Field(fem.RegionQuad(mesh), dim=2)])
    boundaries = {
        "bottom": fem.Boundary(field[0], fy=0),
        "top": fem.Boundary(field[0], fy=WIDTH, skip=(True, False)),
        "move": fem.Boundary(field[0], fy=WIDTH, skip=(False, True)),
    }
    factors = np.interp(np.arange(1, 31), [0, 20, 30], [0, 1, 0.5])
    return material, field, boundaries, factors * 10 * yield_strain * WIDTH


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    solver = SOLVER if parser.parse_args().solver == "network" else "return_mapping"
    material, field, boundaries, moves = setup(un.Material(LAW, solver))
    solid = fem.SolidBody(SolidMaterial(material), field)
    step = fem.Step([solid], ramp={boundaries["move"]: moves}, boundaries=boundaries)
    curve = fem.CharacteristicCurve([step], boundaries["move"])
    curve.evaluate(verbose=False)
    print("shear strain  mean shear stress, MPa")
    for moved, reaction in zip(curve.x, curve.y, strict=True):
        print(f"{moved[0] / WIDTH:12.4f} {reaction[0] / LENGTH:23.1f}")
