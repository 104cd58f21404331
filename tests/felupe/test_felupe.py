"""The adapters against FElupe's own laws, closed forms and the Python material."""

import pickle
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
from mechanisms import OF_PARTS, OWN, Band
from scipy.spatial.transform import Rotation

import umat_nn as un
from tests.felupe.bodies import (
    HOT,
    HOT_BAR,
    J2,
    MOVES,
    SHEET,
    TEMPERATURES,
    TIMES,
    VOCE,
    cube,
    fem,
    pull,
    pull_bar,
    square,
)
from umat_nn import parts, truss
from umat_nn.felupe import SolidMaterial, TrussMaterial


@dataclass(frozen=True)
class Preloaded(un.Law):
    """A bar whose yield stress is a state variable, which starts from a parameter."""

    E: float
    start: float

    state: ClassVar = ("eps_p", "strength")

    def initial_state(self):
        return {"strength": self.start}

    def free_energy(self, eps, z):
        return self.E * (eps - z.eps_p) ** 2 / 2

    def yield_function(self, force, z):
        return abs(force.eps_p) - z.strength

    def evolution(self, force, z, flow):
        return {"strength": self.E / 10}


@pytest.mark.parametrize("solver", ["network", "return_mapping"])
@pytest.mark.parametrize("field", [cube, square])
def test_linear_hardening_gives_the_forces_of_felupe_own_plasticity(field, solver):
    """The clamped ends bring in shear."""
    moves, umat = (
        [0.002, 0.004, 0.006, 0.008],
        SolidMaterial(un.Material(replace(J2, h1=0, H=20_000), solver)),
    )
    own = fem.LinearElasticPlasticIsotropicHardening(E=J2.E, nu=J2.nu, sy=J2.sigma_y0, K=20_000)
    np.testing.assert_allclose(
        pull(umat, field(), moves, True)[0], pull(own, field(), moves, True)[0], rtol=1e-8
    )
    assert umat.missed == 0


def test_a_cube_follows_the_1d_law_through_large_reversals():
    """With the plastic tangent at the start of an increment, Newton's method would diverge at the
    reversal.
    """
    moves = [0.005, 0.01, 0.02, 0.018, 0.01, 0, -0.01, -0.008]
    forces, solid = pull(SolidMaterial(un.Material(J2)), cube(), moves, False)
    expected = un.drive(un.Material(VOCE, "return_mapping"), moves)
    np.testing.assert_allclose(forces, expected.stress, atol=1e-5 * J2.sigma_y0)
    np.testing.assert_allclose(solid.results.statevars[6], expected.state[-1, 1], rtol=1e-5)


@pytest.mark.parametrize("framework", ["small-strain", "total-lagrange"])
def test_the_tangent_is_the_slope_of_the_stress(framework):
    umat, random = SolidMaterial(un.Material(J2), framework), np.random.default_rng(0)
    first, second, change = 0.01 * random.normal(size=(3, 3, 3, 4, 5))
    eye = np.eye(3)[..., None, None]
    state = umat.gradient([eye + first, np.zeros((*umat.x[-1].shape, 4, 5))])[1]
    ahead, behind = (umat.gradient([eye + second + h * change, state])[0] for h in (1e-5, -1e-5))
    found = np.einsum("ijkl...,kl...->ij...", umat.hessian([eye + second, state])[0], change)
    np.testing.assert_allclose(found, (ahead - behind) / 2e-5, atol=1e-6 * np.abs(found).max())


def test_components_are_found_by_name():
    @dataclass(frozen=True)
    class Voigt(un.J2Plasticity):
        components = ("xx", "yy", "zz", "yz", "zx", "xy")

    umat, gradient = (
        SolidMaterial(un.Material(Voigt(**vars(J2)))),
        np.eye(3)[..., None, None].copy(),
    )
    gradient[0, 1] = 0.02
    stress, state = umat.gradient([gradient, np.zeros((*umat.x[-1].shape, 1, 1))])
    assert np.flatnonzero(state[:6]).tolist() == [5] and np.flatnonzero(stress).tolist() == [1, 3]


def test_a_truss_has_the_reactions_that_it_has_in_trusspy():
    coords, bars = (
        np.array([(0, 0, 0), (1, 0, 0), (2.5, 0, 0), (1, 1, 0.0)]),
        np.array([(1, 4), (2, 4), (3, 4)]),
    )
    moves, fixed = np.interp(range(1, 41), [0, 30, 40], [0, 0.009, 0.005]), np.ones((4, 3), bool)
    fixed[3, 0] = False
    model = truss.from_arrays(coords, bars, 2.0, fixed)
    truss.attach(model, un.Material(VOCE))
    truss.solve(model, moves, {(4, "y"): 1.0})

    field = fem.Field(
        fem.RegionTruss(fem.Mesh(coords[:, :2], bars - 1, "line")), dim=2
    ).as_container()
    boundaries = {
        "fixed": fem.Boundary(field[0], fy=0),
        "move": fem.Boundary(field[0], fy=1, skip=(True, False)),
    }
    umat = pickle.loads(pickle.dumps(TrussMaterial(un.Material(VOCE))))
    step = fem.Step(
        [fem.TrussBody(umat, field, area=2.0)],
        ramp={boundaries["move"]: moves},
        boundaries=boundaries,
    )
    found = [
        result.fun.reshape(4, 2) for result in step.generate(x0=field, verbose=False, tol=1e-11)
    ]
    np.testing.assert_allclose(found, truss.reactions(model)[1:, :, :2], atol=1e-5)
    assert umat.missed == 0


def test_plane_stress_follows_a_tensile_test():
    moves = [0.005, 0.01, 0.02, 0.016, 0.01]
    forces, _ = pull(SolidMaterial(SHEET), square(fem.Field), moves, False)
    np.testing.assert_allclose(forces, un.drive(SHEET, moves, ["11"]).stress[:, 0], rtol=1e-8)


@pytest.mark.parametrize("name", ["Joint", "CreepAndYield", "orthotropic", "viscoelastic"])
def test_each_kind_of_law_follows_a_tensile_test(name):
    """An adapter sees only a law's components and conditions. A bar has the length 2."""
    material = un.Material((OWN | OF_PARTS)[name])
    moves, times = np.array([0.002, 0.004, 0.005, 0.004]), [0.01, 0.02, 0.1, 0.11]
    size = len(material.law.components)
    expected = un.drive(material, moves, ["11"], time=times, temperature=400, length=2).stress
    umat = TrussMaterial(material) if size == 1 else SolidMaterial(material)
    umat.temperature.update(400)
    if size == 1:
        forces = pull_bar(umat, 2 * moves, {umat.time: times})
    else:
        forces, _ = pull(
            umat, cube() if size == 6 else square(fem.Field), moves, False, {umat.time: times}
        )
    np.testing.assert_allclose(forces, expected.reshape(4, size)[:, 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("law", "step_error"), [(OF_PARTS["viscoelastic"], None), (J2, 1e-4)], ids=["time", "sub-steps"]
)
def test_a_sheet_and_a_bar_take_the_law_of_a_solid(law, step_error):
    material = un.Material(law, "return_mapping", step_error=step_error)
    expected = un.drive(material.with_(law=un.Uniaxial(material.law)), MOVES, time=TIMES).stress
    sheet, bar = SolidMaterial(material), TrussMaterial(material)
    np.testing.assert_allclose(
        pull_bar(bar, 2 * np.array(MOVES), {bar.time: TIMES}), expected, rtol=1e-8
    )
    forces, _ = pull(sheet, square(fem.Field), MOVES, False, {sheet.time: TIMES})
    # The sheet's width goes straight in a step, and the bar's does not.
    np.testing.assert_allclose(forces, expected, rtol=1e-8 if step_error is None else 0.1)


def test_sub_steps_relax_a_confined_cube_as_the_closed_form_does():
    """Its Mises stress q falls as dq/dt = −3 G (q / K)ⁿ."""
    law = un.Plasticity(200_000, parts.Linear(0), 0.25, parts.Mises(), rate=parts.Norton(2000, 4))
    umat, field = SolidMaterial(un.Material(law, step_error=1e-4)), cube()
    boundaries = fem.dof.uniaxial(field, clamped=False, return_loadcase=False)
    solid = fem.SolidBody(umat, field)
    boundaries["walls"] = fem.Boundary(field[0], mask=np.ones(27, bool), skip=(True, False, False))
    fem.Job(
        [fem.Step([solid], {boundaries["move"]: [0.002] * 2, umat.time: [0, 100]}, boundaries)]
    ).evaluate(verbose=False)
    stress = solid.results.stress[0]
    assert stress[0, 0] - stress[1, 1] == pytest.approx(
        (320**-3 + 9 * 80_000 * 100 / 2000**4) ** (-1 / 3), rel=2e-3
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_each_cell_has_its_own_length(dim):
    mesh = fem.Grid([0, 1, 9], *[[0, 1]] * (dim - 1))
    region = fem.RegionQuad(mesh) if dim == 2 else fem.RegionHexahedron(mesh)
    field = fem.FieldContainer([fem.Field(region, dim=dim)])
    field[0].values[:, 0] = 0.001 * mesh.points[:, 0]
    stress = fem.SolidBody(
        SolidMaterial(un.Material(Band()), region=region), field
    ).evaluate.gradient(field)[0]
    assert stress[0, 0].mean(axis=0) == pytest.approx([1, 8 ** (-1 / dim)])


@pytest.mark.parametrize("points", [(), (3000,), (4, 3000)], ids=["all", "cells", "points"])
@pytest.mark.parametrize("dim", [2, 3])
def test_axes(points, dim):
    """More points than FElupe takes in a chunk."""
    material, random = un.Material(OF_PARTS["cubic"]), np.random.default_rng(0)
    turns = Rotation.from_rotvec(random.normal(size=(*points, 3)).reshape(-1, 3).squeeze())
    axes = turns.as_matrix().reshape(*points, 3, 3)
    umat = SolidMaterial(material, axes=turns if len(points) < 2 else axes)
    gradient = np.eye(dim)[..., None, None] + np.zeros((4, 3000))
    x = [gradient, np.zeros((len(umat.x[-1]), 4, 3000))]
    material = material if dim == 3 else material.with_(law=un.PlaneStress(material.law))
    strain, state = np.zeros((12_000, 3 * dim - 3)), material.initial_state(12_000)
    every = np.broadcast_to(axes, (4, 3000, 3, 3)).reshape(-1, 3, 3)
    elastic = material.update(strain, state, axes=every).tangent[:, 0, 0]
    np.testing.assert_allclose(umat.hessian(x)[0][0, 0, 0, 0].ravel(), elastic, rtol=1e-9)
    gradient[0, 0], strain[:, 0] = 1.01, 0.01
    expected = material.update(strain, state, axes=every).stress[:, 1]
    np.testing.assert_allclose(umat.gradient(x)[0][1, 1].ravel(), expected, atol=1e-8)


@pytest.mark.parametrize("body", ["cube", "sheet", "bar"])
def test_large_strain_follows_a_tensile_test_through_a_reversal(body):
    large, stretches = (
        un.LargeStrain(un.Material(J2, "return_mapping")),
        np.array([1.01, 1.04, 1.08, 1.075, 1.06]),
    )
    if body == "bar":
        forces = pull_bar(TrussMaterial(large), 2 * (stretches - 1))
    else:
        forces, _ = pull(
            SolidMaterial(large),
            cube() if body == "cube" else square(fem.Field),
            stretches - 1,
            False,
        )
    kirchhoff = un.drive(un.Material(VOCE, "return_mapping"), np.log(stretches)).stress
    np.testing.assert_allclose(forces, kirchhoff / stretches, rtol=1e-7)


def test_an_elastic_law_has_the_forces_of_felupe_own():
    ours, own = (
        SolidMaterial(un.Material(un.Elastic(200_000, 0.3))),
        fem.LinearElastic(E=200_000, nu=0.3),
    )
    assert pull(ours, cube(), [0.01], True)[0] == pytest.approx(pull(own, cube(), [0.01], True)[0])


def test_time_and_temperature_reach_a_solid():
    umat = SolidMaterial(un.Material(HOT, "return_mapping"))
    forces, solid = pull(
        umat, cube(), MOVES, False, {umat.time: TIMES, umat.temperature: TEMPERATURES}
    )
    expected = un.drive(
        un.Material(HOT_BAR, "return_mapping"), MOVES, time=TIMES, temperature=TEMPERATURES
    )
    np.testing.assert_allclose(forces, expected.stress, rtol=1e-8)
    assert solid.evaluate.stress()[0, 0] == pytest.approx(forces[-1]), (
        "looking at the stress let time pass"
    )


def test_each_bar_has_its_own_temperature():
    material = un.Material(HOT_BAR, "return_mapping")
    umat = TrussMaterial(material)
    umat.time.update(5)
    umat.temperature.update([20, 600])
    stress, _ = umat.gradient([np.full(2, 1.01), np.zeros((len(umat.x[-1]), 2))])
    expected = material.update([0.01, 0.01], material.initial_state(2), dt=5, temperature=[20, 600])
    np.testing.assert_allclose(stress, expected.stress, rtol=1e-12)


def test_each_cell_of_a_large_body_has_its_own_temperature():
    """FElupe works on chunks of 8192 points."""
    umat, heat = SolidMaterial(un.Material(HOT, "return_mapping")), np.linspace(20, 800, 3000)
    umat.time.update(0)
    umat.temperature.update(heat)
    gradient = np.eye(3)[..., None, None] + np.zeros((4, 3000))
    gradient[0, 1] = 0.001
    stress, _ = umat.gradient([gradient, np.zeros((len(umat.x[-1]), 4, 3000))])
    np.testing.assert_allclose(stress[0, 1, 3], 200 / 2.6 * np.linspace(1, 0.5, 3000), rtol=1e-10)


def test_a_state_starts_where_the_law_starts_it():
    umat = TrussMaterial(un.Material(Preloaded(E=1000, start=10), "return_mapping"))
    first, statevars = umat.gradient([np.array([1.005]), np.zeros((len(umat.x[-1]), 1))])
    second, _ = umat.gradient([np.array([1.021]), statevars])
    assert (first, second) == (pytest.approx(5), pytest.approx(11))
