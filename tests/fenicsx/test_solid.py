"""The adapter on one rank."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from fenicsx.bar import NEWTON, Bar
from mechanisms import OF_PARTS, Band
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import parts
from umat_nn.fe_examples import cylinder, plate
from umat_nn.felupe.comparing import solution
from umat_nn.fenicsx import SolidMaterial
from umat_nn.material.file import read_material_file

# isort: split
import basix.ufl
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI

ROOT = Path(__file__).parents[2]
J2 = un.J2Plasticity(E=200_000, nu=0.3, sigma_y0=400, h1=265, h2=17)
VOCE = un.VocePlasticity(E=200_000, sigma_y0=400, h1=265, h2=17)
STEEL = un.Material(J2, "return_mapping")
SHEET = un.Material(read_material_file(ROOT / "examples/hill48.toml").law, "return_mapping")
HEAT = parts.Reduction([20, 800], stiffness=[1, 0.5], strength=[1, 0.3])
HOT = un.Plasticity(
    200_000, parts.Voce(400, 265, 17), 0.3, parts.Mises(), rate=parts.Norton(300, 4), thermal=HEAT
)
CYCLE = [0.005, 0.01, 0.02, 0.018, 0.01, 0, -0.01, -0.008]


def test_a_thick_cylinder_collapses_at_the_closed_form_pressure():
    """test_ranks.py runs it with the network."""
    law, (a, b) = cylinder.LAW, (cylinder.INNER, cylinder.OUTER)
    pressure, widening = np.array(cylinder.collapse(un.Material(law, "return_mapping"))).T
    lame = (1 + law.nu) / law.E * a**2 / (b**2 - a**2) * ((1 - 2 * law.nu) * a + b**2 / a)
    assert widening[1] == pytest.approx(lame * pressure[1], rel=2e-3)
    assert pressure[-1] == pytest.approx(2 / np.sqrt(3) * 450 * np.log(2), rel=1e-3)


def test_the_plate_has_the_reactions_that_it_has_in_felupe():
    """The same eight-node elements.

    The ninth node of the geometry lies where theirs puts the middle.
    """
    material, field, boundaries, moves = plate.setup(un.Material(plate.LAW))
    reactions = solution(material, field, boundaries, moves).reactions
    expected = reactions[1:, boundaries["move"].points, 0].sum(axis=1)

    points, cells = field.region.mesh.points, field.region.mesh.cells
    middles = points[cells[:, 4:]].sum(axis=1) / 2 - points[cells[:, :4]].sum(axis=1) / 4
    cells = np.column_stack(
        [cells[:, [0, 1, 3, 2, 4, 7, 5, 6]], len(points) + np.arange(len(cells))]
    )
    geometry = basix.ufl.element("Lagrange", "quadrilateral", 2, shape=(2,))
    domain = mesh.create_mesh(MPI.COMM_SELF, cells, geometry, np.vstack([points, middles]))
    legendre = {
        "lagrange_variant": basix.LagrangeVariant.legendre,
        "dpc_variant": basix.DPCVariant.legendre,
    }
    space = fem.functionspace(
        domain, basix.ufl.element("S", "quadrilateral", 2, shape=(2,), **legendre)
    )

    def dofs(axis, place):
        facets = mesh.locate_entities_boundary(domain, 1, lambda x: np.isclose(x[axis], place))
        return fem.locate_dofs_topological(space.sub(axis), 1, facets)

    u, unit, end = fem.Function(space), fem.Function(space), dofs(0, plate.HALF_WIDTH)
    unit.interpolate(lambda x: np.array([1 + 0 * x[0], 0 * x[0]]))
    unit.x.array[np.setdiff1d(np.arange(len(unit.x.array)), end)] = 0
    given, held = fem.Function(space), np.sort(np.concatenate([dofs(0, 0), dofs(1, 0), end]))
    supports = [fem.dirichletbc(given, [held, held], space)]
    solid = SolidMaterial(material, u)
    problem = NonlinearProblem(
        solid.residual,
        u,
        J=solid.jacobian,
        bcs=supports,
        petsc_options_prefix="plate_",
        petsc_options=NEWTON,
    )
    found = []
    for move in moves:
        given.x.array[:] = move * unit.x.array
        solid.solve(problem)
        found.append(fem.assemble_vector(problem.F).array @ unit.x.array)
    difference = np.abs(found - expected).max() / expected.max()
    print(f"the plate differs from FElupe's by {difference:.1e}")
    assert difference < 1e-9 and solid.missed == 0


@pytest.mark.parametrize("solver", ["network", "return_mapping"])
def test_a_cube_follows_the_1d_law_through_large_reversals(solver):
    """With the plastic tangent at the start of an increment, Newton's method would diverge at the
    reversal.
    """
    bar, expected = (
        Bar(un.Material(J2, solver)),
        un.drive(un.Material(VOCE, "return_mapping"), CYCLE),
    )
    tolerance = 1e-5 if solver == "network" else 1e-10
    np.testing.assert_allclose(bar.pull(CYCLE), expected.stress, rtol=tolerance)
    np.testing.assert_allclose(
        bar.by_cell(bar.solid.state)[:, 6], expected.state[-1, 1], rtol=tolerance
    )


def test_plane_stress_follows_a_tensile_test():
    expected = un.drive(SHEET, CYCLE, components=["11"])
    np.testing.assert_allclose(Bar(SHEET, dim=2).pull(CYCLE), expected.stress[:, 0], rtol=1e-10)


def test_beside_a_sheet_a_solid_is_in_plane_stress():
    sheet = STEEL.with_(law=un.PlaneStress(J2))
    expected = un.drive(STEEL, CYCLE, components=["11"])
    np.testing.assert_allclose(
        Bar({1: sheet, 2: STEEL}, dim=2).pull(CYCLE), expected.stress[:, 0], rtol=1e-9
    )


@pytest.mark.parametrize("name", ["viscoelastic", "orthotropic"])
def test_each_kind_of_law_follows_a_tensile_test(name):
    """The adapter sees only a law's components and conditions."""
    material, moves = un.Material(OF_PARTS[name]), [0.002, 0.004, 0.005, 0.004]
    expected = un.drive(material, moves, ["11"], time=[0.1, 0.2, 0.3, 0.4], temperature=400)
    bar = Bar(material, dim=3 if len(material.law.components) == 6 else 2, temperature=400)
    np.testing.assert_allclose(bar.pull(moves, dt=0.1), expected.stress[:, 0], rtol=1e-5)


def test_sub_steps_relax_a_point_as_the_closed_form_does_and_newton_converges():
    """A shear stress falls as dτ/dt = −√3 G (√3 τ / K)ⁿ."""
    law = un.Plasticity(200_000, parts.Linear(0), 0.25, parts.Mises(), rate=parts.Norton(2000, 4))
    material = un.Material(law, step_error=1e-4)
    bar = Bar(material)
    bar.u.interpolate(lambda x: np.array([0.002 * x[1], 0 * x[0], 0 * x[0]]))
    for dt in (0, 100):
        bar.solid.update(dt)
        bar.solid.commit()
    mises = ((160 * 3**0.5) ** -3 + 9 * 80_000 * 100 / 2000**4) ** (-1 / 3)
    assert bar.by_cell(bar.solid.stress)[:, 3] == pytest.approx(mises / 3**0.5, rel=3e-4)
    clamped, plain = (
        Bar(each, clamped=True) for each in (material, material.with_(step_error=None))
    )
    for each in (clamped, plain):
        each.pull([0.002], dt=1)
    assert clamped.iterations <= plain.iterations + 1


@pytest.mark.parametrize(("dim", "size"), [(2, 8**-0.5), (3, 16 ** (-1 / 3))])
def test_a_law_gets_the_size_of_its_cell(dim, size):
    assert Bar(un.Material(Band()), dim).pull([0.001]) == pytest.approx(1 / size)


@pytest.mark.parametrize("kind", ["all", "cells", "points", "expression"])
def test_axes(kind):
    material = un.Material(OF_PARTS["cubic"])
    turns = Rotation.random({"cells": 16, "points": 128}.get(kind), rng=0)
    R = turns.as_matrix()
    given = {"points": lambda: R.reshape(16, 8, 3, 3)}.get(kind, lambda: turns)()
    bar = Bar(
        {1: material, 2: material},
        fields=lambda bar: {"axes": fem.Constant(bar.mesh, R) if kind == "expression" else given},
    )
    bar.u.interpolate(lambda x: np.array([0.01 * x[0], 0 * x[0], 0 * x[0]]))
    bar.solid.update()
    every = np.repeat(R.reshape(-1, 3, 3), 128 * 9 // R.size, axis=0)
    expected = material.update(
        np.tile([0.01, 0, 0, 0, 0, 0], (128, 1)), material.initial_state(128), axes=every
    )
    np.testing.assert_allclose(bar.solid.stress.x.array, expected.stress.ravel(), atol=1e-8)


def test_plane_strain_keeps_the_stress_across_the_plane():
    bar = Bar(STEEL, dim=2)
    expected = un.drive(STEEL, np.outer(CYCLE, [1, 0]), components=["11", "33"])
    bar.pull(CYCLE)
    np.testing.assert_allclose(bar.by_cell(bar.solid.stress)[0], expected.stress[-1], atol=1e-7)


def test_two_materials_in_series_carry_one_force():
    """Neither contracts, so there is no shear between them."""
    bar = Bar({1: un.Material(un.Elastic(100_000, 0)), 2: un.Material(replace(J2, nu=0))})
    assert bar.pull([0.001]) == pytest.approx(0.001 / (0.5 / 100_000 + 0.5 / J2.E), rel=1e-10)


def test_a_law_without_a_state():
    assert Bar(un.Material(un.Elastic(200_000, 0.3))).pull([0.01]) == pytest.approx(2000)


def test_time_and_temperature():
    material, moves = un.Material(HOT, "return_mapping"), [0.004, 0.008, 0.008, 0.008, 0.002]
    times, temperatures = [0, 1, 10, 1000, 1001], [20, 100, 100, 500, 600]
    constants = []

    def fields(bar):
        constants.append(heat := fem.Constant(bar.mesh, 20.0))
        return {"temperature": heat, "thermal_strain": 1e-6 * (heat - 20)}

    bar, forces = Bar(material, fields=fields), []
    for move, dt, constants[0].value in zip(
        moves, np.diff(times, prepend=0), temperatures, strict=True
    ):
        forces.extend(bar.pull([move], dt=dt))
    strains = moves - 1e-6 * (np.array(temperatures) - 20)
    expected = un.drive(material, strains, ["11"], time=times, temperature=temperatures)
    np.testing.assert_allclose(forces, expected.stress[:, 0], rtol=1e-9)


def test_each_point_has_its_own_temperature():
    """The stiffness falls linearly across the bar, to a mean of three quarters.

    The step is instantaneous.
    """
    material = un.Material(replace(HOT, nu=0), "return_mapping")
    bar = Bar(
        material, fields=lambda bar: {"temperature": 20 + 780 * ufl.SpatialCoordinate(bar.mesh)[1]}
    )
    assert bar.pull([0.001], dt=0) == pytest.approx(150)


def test_a_point_without_an_answer_is_named_with_its_place():
    bar = Bar(STEEL)
    bar.u.interpolate(
        lambda x: np.array([1e200 * (x[0] > 0.9) * (x[1] > 0.9) * (x[2] < 0.1), 0 * x[0], 0 * x[0]])
    )
    with pytest.raises(
        un.ConvergenceError, match=r"in the cell at \(0.875, 0.75, 0.25\), J2Plasticity has no"
    ):
        bar.solid.update()


def test_only_the_weak_material_yields():
    bar = Bar({1: un.Material(replace(J2, sigma_y0=4000)), 2: STEEL})
    bar.pull([0.002, 0.004])
    xi = bar.by_cell(bar.solid.state)[:, 6]
    assert not xi[:8].any() and xi[8:].all()


def test_components_are_found_by_name():
    @dataclass(frozen=True)
    class Voigt(un.J2Plasticity):
        components = ("yy", "zz", "xx", "yz", "xy", "zx")

    mixed, plain = (
        Bar({1: un.Material(Voigt(**vars(J2)), "return_mapping"), 2: STEEL}, 3, True),
        Bar(STEEL, 3, True),
    )
    np.testing.assert_allclose(mixed.pull(CYCLE[:2]), plain.pull(CYCLE[:2]), rtol=1e-10)
    np.testing.assert_allclose(mixed.solid.stress.x.array, plain.solid.stress.x.array, atol=1e-7)
    assert mixed.iterations == plain.iterations


def test_a_heated_bar_between_walls_yields_in_compression():
    bar = Bar(STEEL, thermal_strain=0.01)
    assert bar.pull([0]) == pytest.approx(
        un.drive(un.Material(VOCE, "return_mapping"), [-0.01]).stress
    )


@pytest.mark.parametrize(
    "newton", [{"snes_max_it": 2}, {"snes_max_it": 2, "snes_error_if_not_converged": True}]
)
def test_an_increment_that_does_not_converge_changes_nothing(newton):
    bar, twin = Bar(STEEL, clamped=True, newton=newton), Bar(STEEL, clamped=True)
    bar.pull([0.001])
    before = [function.x.array.copy() for function in (bar.u, bar.solid.stress, bar.solid.state)]
    with pytest.raises(
        un.ConvergenceError, match=r"no equilibrium in 2 iterations \(DIVERGED_MAX_IT\)"
    ):
        bar.pull([0.05])
    for function, values in zip((bar.u, bar.solid.stress, bar.solid.state), before, strict=True):
        assert np.array_equal(function.x.array, values)
    assert bar.pull([0.0015]) == pytest.approx(twin.pull([0.001, 0.0015])[-1], rel=1e-12)


@pytest.mark.parametrize("search", ["none", "bt"])
def test_a_point_that_fails_ends_the_increment_and_the_solver_lives_on(search):
    strict = un.Material(J2, un.NetworkSolver(tolerance=1e-16, on_miss="raise"))
    bar = Bar(strict, newton={"snes_linesearch_type": search})
    with pytest.raises(un.MissError):
        bar.pull([0.1])
    assert not bar.u.x.array.any() and not bar.solid.state.x.array.any()
    assert bar.pull([0.001]) == pytest.approx(200)


@pytest.mark.parametrize("search", ["none", "bt"])
def test_an_increment_may_change_nothing(search):
    first, second = Bar(STEEL, clamped=True, newton={"snes_linesearch_type": search}).pull(
        [0.004, 0.004]
    )
    assert second == pytest.approx(first, rel=1e-10)


def test_a_solver_that_ends_without_a_residual_commits_its_solution():
    assert Bar(STEEL, newton={"snes_type": "ksponly"}).pull([0.001]) == pytest.approx(200)


def test_updates_do_not_add_up_before_a_commit():
    bar = Bar(un.Material(J2, un.NetworkSolver(tolerance=1e-16, on_miss="ignore")))
    for shear in (0.5, 0.01):
        bar.u.interpolate(lambda x, shear=shear: np.array([shear * x[1], 0 * x[0], 0 * x[0]]))
        bar.solid.update()
    assert not bar.solid.state.x.array.any() and bar.solid.missed == 2 * 16 * 8
    bar.solid.commit()
    expected = STEEL.update([[0, 0, 0, 0.01, 0, 0]], STEEL.initial_state(1))
    np.testing.assert_allclose(bar.by_cell(bar.solid.state)[0], expected.state[0], atol=1e-8)


def scalar_field():
    return fem.Function(
        fem.functionspace(mesh.create_unit_square(MPI.COMM_SELF, 1, 1), ("Lagrange", 1))
    )


def half_tagged(bar):
    return {"tags": mesh.meshtags(bar.mesh, 3, np.arange(6, dtype=np.int32), 1)}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Bar(J2), "expected a Material"),
        (
            lambda: Bar(un.Material(VOCE)),
            "a solid needs a law with the components 11 22 33 12 13 23",
        ),
        (lambda: Bar(SHEET), "plane stress needs a 2D mesh"),
        (
            lambda: Bar({1: un.LargeStrain(STEEL), 2: STEEL}),
            "some of the materials are a LargeStrain",
        ),
        (lambda: Bar(STEEL, axisymmetric=True), "axial symmetry needs a 2D mesh"),
        (lambda: Bar(STEEL, axes=np.ones((5, 3, 3))), r"or \(16, 8, 3, 3\) for this rank"),
        (lambda: Bar(STEEL, axes=np.ones((3, 3))).pull([0.001]), "no rotation"),
        (lambda: Bar({1: STEEL}), "no material is given for the cells with the tag 2"),
        (lambda: Bar({1: STEEL}, tags=None), "need the cells' tags"),
        (lambda: Bar({1: STEEL}, fields=half_tagged), "10 cells have no tag"),
        (lambda: Bar(un.Material(HOT, "return_mapping"), temperature=20).pull([0.001]), "give dt"),
        (lambda: Bar(un.Material(HOT, "return_mapping")).pull([0.001], dt=1), "give temperature"),
        (lambda: Bar(STEEL, temperature="hot"), "temperature must be a number"),
        (
            lambda: Bar(STEEL, thermal_strain=ufl.Identity(3)),
            "thermal_strain must be a number, or a scalar",
        ),
        (lambda: SolidMaterial(STEEL, scalar_field()), "2 or 3 displacement components"),
        (
            lambda: SolidMaterial(STEEL, scalar_field().function_space),
            "must be a dolfinx.fem.Function",
        ),
        (lambda: Bar(STEEL).solid.solve(Bar(STEEL).problem), "whose unknown is this displacement"),
        (lambda: Bar(STEEL).solid.commit(), "nothing to commit"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/fenicsx.md").read_text("utf-8"), re.DOTALL
    ):
        exec(block, names)
    assert names["solid"].state.x.array.any()
