"""The bodies and laws that the tests of FElupe share."""

from dataclasses import replace

import numpy as np
import pytest
from cases import CASES

import umat_nn as un
from umat_nn import parts

fem = pytest.importorskip("felupe")

J2 = un.J2Plasticity(E=200_000, nu=0.3, sigma_y0=400, h1=265, h2=17)
VOCE = un.VocePlasticity(E=200_000, sigma_y0=400, h1=265, h2=17)
HEAT = parts.Reduction([20, 800], stiffness=[1, 0.5], strength=[1, 0.3])
HOT = un.Plasticity(
    200_000, parts.Voce(400, 265, 17), 0.3, parts.Mises(), rate=parts.Norton(300, 4), thermal=HEAT
)
HOT_BAR = replace(HOT, nu=None, surface=None)
SHEET = un.Material(CASES["hill48"].law, "return_mapping")
MOVES, TIMES, TEMPERATURES = (
    [0.004, 0.008, 0.008, 0.008, 0.002],
    [0, 1, 10, 1000, 1001],
    [20, 100, 100, 500, 600],
)


def cube():
    return fem.FieldContainer([fem.Field(fem.RegionHexahedron(fem.Cube(n=3)), dim=3)])


def square(kind=fem.FieldPlaneStrain, n=3):
    return fem.FieldContainer([kind(fem.RegionQuad(fem.Rectangle(n=n)), dim=2)])


def pull(umat, field, moves, clamped, ramp=None, plugins=()):
    """The force on the moved face in each increment, and the solid."""
    boundaries = fem.dof.uniaxial(field, clamped=clamped, return_loadcase=False)
    solid = fem.SolidBody(umat, field)
    step = fem.Step(
        [solid], ramp={boundaries["move"]: moves, **(ramp or {})}, boundaries=boundaries
    )
    curve = fem.CharacteristicCurve([step], boundaries["move"], plugins=list(plugins))
    curve.evaluate(verbose=False, tol=1e-10)
    return np.array(curve.y)[:, 0], solid


def pull_bar(umat, moves, ramp=None):
    """The force in a bar of the length 2 and the area 1."""
    field = fem.Field(fem.RegionTruss(fem.mesh.Line(b=2, n=2)), dim=1).as_container()
    boundaries = {"fixed": fem.Boundary(field[0], fx=0), "move": fem.Boundary(field[0], fx=2)}
    step = fem.Step(
        [fem.TrussBody(umat, field, area=1.0)],
        {boundaries["move"]: moves, **(ramp or {})},
        boundaries,
    )
    return np.array(
        [result.fun[-1] for result in step.generate(x0=field, verbose=False, tol=1e-10)]
    )
