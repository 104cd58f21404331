"""Simo's round bar, in N and mm, pulled until it necks: large strain and axial symmetry in FElupe.

Half of its length is modelled, with 200 elements of constant pressure and volume, which do not lock.
The last millimetre is far from converged on any mesh: a finer one necks further.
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
HALF_LENGTH, RADIUS, WAIST = 26.667, 6.413, 0.982  # the radius tapers to this share in the middle
PULL, INCREMENTS = 7, 35
NECK = WAIST * RADIUS - 3.74  # Simo's, of 1992


def bar() -> Any:
    """The axis is x, and the middle of the bar is at 0."""
    rows = np.interp(np.arange(21), [0, 10, 20], [0, HALF_LENGTH / 3, HALF_LENGTH])
    mesh = fem.Grid(rows, np.linspace(0, RADIUS, 11))
    mesh.points[:, 1] *= np.interp(mesh.points[:, 0], [0, HALF_LENGTH], [WAIST, 1])
    return mesh


def setup(material: un.Material, yield_strain: float = 0) -> tuple[Any, ...]:
    """The material, the field, its boundaries, the displacements of the boundary ``"move"``, and
    options for the comparison.
    """
    field = fem.FieldsMixed(fem.RegionQuad(bar()), n=3, axisymmetric=True)
    boundaries = {
        "middle": fem.Boundary(field[0], fx=0, skip=(False, True)),
        "axis": fem.Boundary(field[0], fy=0, skip=(True, False)),
        "move": fem.Boundary(field[0], fx=HALF_LENGTH, skip=(False, True)),
    }
    moves = np.linspace(0, PULL, INCREMENTS + 1)[1:]
    return un.LargeStrain(material), field, boundaries, moves, {"extrapolate": True}


def peak_and_neck(displacements: NDArray, reactions: NDArray) -> tuple[float, float]:
    """The largest force, and the last radius in the middle."""
    x, radius = bar().points.T
    peak = reactions[:, np.isclose(x, HALF_LENGTH), 0].sum(axis=1).max()
    return peak, (radius + displacements[-1, :, 1])[x == 0].max()


def known_answers(displacements: NDArray, reactions: NDArray, stresses: NDArray) -> str:
    peak, neck = peak_and_neck(displacements, reactions)
    return f"Peak load {peak / 1000:.2f} kN. Radius of the neck {neck:.3f} mm, against Simo's {NECK:.3f} mm."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    material, field, boundaries, moves, _ = setup(un.Material(LAW, parser.parse_args().solver))
    solid = fem.SolidBody(fem.ThreeFieldVariation(SolidMaterial(material)), field)
    step = fem.Step([solid], ramp={boundaries["move"]: moves}, boundaries=boundaries)
    before = field[0].values.copy()
    print("displacement, mm  reaction, kN")
    for move, result in zip(moves, step.generate(x0=field, verbose=False), strict=True):
        print(f"{move:16.3f} {result.fun[boundaries['move'].dof].sum() / 1000:13.2f}")
        # Past the peak, Newton's method needs a start that knows which points unload.
        now = field[0].values.copy()
        field[0].values += now - before
        before = now
