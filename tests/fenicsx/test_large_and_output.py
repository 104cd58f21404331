"""Axial symmetry, large strain, fields for the writers, and restarts."""

import numpy as np
import pytest
from fenicsx.bar import NEWTON, NUMBERS, Bar

import umat_nn as un
from umat_nn.fenicsx import SolidMaterial

# isort: split
from dolfinx import fem, io, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI

J2 = un.J2Plasticity(E=200_000, nu=0.3, sigma_y0=400, h1=265, h2=17)
STEEL = un.Material(J2, "return_mapping")
LARGE = un.LargeStrain(STEEL)
STRETCHES = np.array([1.01, 1.04, 1.08, 1.075, 1.06])


def values(function):
    return function.x.array.reshape(-1, *function.ufl_shape)


@pytest.mark.parametrize(
    ("material", "options"),
    [
        (LARGE, {}),
        (LARGE.with_(law=un.PlaneStress(J2)), {"dim": 2}),
        (LARGE, {"thermal_strain": -0.001}),
        (LARGE.with_(law=un.PlaneStress(J2)), {"dim": 2, "thermal_strain": -0.001}),
    ],
    ids=["3D", "sheet", "cooled", "cooled sheet"],
)
def test_large_strain_follows_a_tensile_test_through_a_reversal(material, options):
    thermal, bar = options.get("thermal_strain", 0), Bar(material, **options)
    kirchhoff = un.drive(STEEL, np.log(STRETCHES) - thermal, ["11"]).stress[:, 0]
    np.testing.assert_allclose(bar.pull(STRETCHES - 1), kirchhoff / STRETCHES, rtol=1e-8)
    volume = np.exp(3 * thermal + (0 if "dim" in options else 0.4 * kirchhoff[-1] / J2.E))
    np.testing.assert_allclose(
        values(*bar.solid.fields("stress"))[:, 0, 0], kirchhoff[-1] / volume, rtol=1e-8
    )


def test_an_inverted_cell_fails_the_increment_and_changes_nothing():
    bar = Bar(LARGE)
    with pytest.raises(un.ConvergenceError, match=r"in the cell at .* is inverted"):
        bar.pull([-1.5])
    assert not bar.u.x.array.any() and bar.pull([0.001]) == pytest.approx(200, rel=2e-3)


def pressures(material, moves, order=2, cells=4, **options):
    """In a long tube with the radii 1 and 2, whose bore is moved outwards: per initial area."""
    ring = mesh.create_rectangle(
        MPI.COMM_SELF, [(1, 0), (2, 1)], (cells, 1), mesh.CellType.quadrilateral
    )
    space = fem.functionspace(ring, ("Lagrange", order, (2,)))
    u, move, x = fem.Function(space), fem.Constant(ring, 0.0), space.tabulate_dof_coordinates()
    bore, axial = (
        2 * np.flatnonzero(np.isclose(x[:, 0], 1)).astype(np.int32),
        np.arange(1, 2 * len(x), 2, np.int32),
    )
    bcs = [fem.dirichletbc(move, bore, space.sub(0)), fem.dirichletbc(0.0, axial, space.sub(1))]
    solid = SolidMaterial(material, u, axisymmetric=True, **options)
    settings = {"petsc_options_prefix": f"tube{next(NUMBERS)}_", "petsc_options": NEWTON}
    problem = NonlinearProblem(solid.residual, u, J=solid.jacobian, bcs=bcs, **settings)
    found = []
    for move.value in moves:
        solid.solve(problem)
        found.append(fem.assemble_vector(problem.F).array[bore].sum() / (2 * np.pi))
    return np.array(found)


def test_a_tube_has_lame_pressure_and_its_limit_unless_its_elements_lock():
    plastic, moves = un.Material(un.J2Plasticity(200_000, 0.3, 400, 0, 0)), [1e-4, 0.005, 0.02, 0.1]
    elastic, *_, limit = pressures(plastic, moves, degree=2)
    assert elastic == pytest.approx(1e-4 * 3 * 200_000 / (1.3 * 4.4), rel=1e-4)
    assert limit == pytest.approx(800 / np.sqrt(3) * np.log(2), rel=1e-4)
    assert pressures(plastic, moves, order=1)[-1] == pytest.approx(1.25 * limit, rel=0.01)


def test_a_tube_that_widens_by_half_has_the_limit_of_its_new_radii():
    plastic = un.LargeStrain(un.Material(un.J2Plasticity(2e6, 0.3, 400, 0, 0)))
    found = pressures(plastic, np.geomspace(1e-4, 0.5, 40), degree=2)[-1] / 1.5
    assert found == pytest.approx(800 / np.sqrt(3) * np.log(np.sqrt(3 + 1.5**2) / 1.5), rel=1e-3)


def test_fields_are_exact_and_go_into_every_writer(tmp_path):
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1)
    u = fem.Function(fem.functionspace(cube, ("Lagrange", 2, (3,))))
    u.interpolate(lambda x: np.array([1e-3 * x[0] * x[1], 0 * x[0], 0 * x[0]]))
    solid = SolidMaterial(un.Material(un.Elastic(1e5, 0.0)), u)
    solid.update()
    stress, mises = solid.fields()
    x, y, _ = stress.function_space.tabulate_dof_coordinates().T
    np.testing.assert_allclose(
        values(stress)[:, 0], np.column_stack([100 * y, 50 * x, 0 * x]), atol=1e-10
    )
    with io.VTKFile(cube.comm, tmp_path / "stress.pvd", "w") as file:
        file.write_function([stress, mises], 0.0)
    text = next(tmp_path.glob("*.vtu")).read_text()
    assert 'Name="stress"' in text and 'Name="mises"' in text
    with io.XDMFFile(cube.comm, tmp_path / "stress.xdmf", "w") as file:
        file.write_mesh(cube)
        file.write_function(*solid.fields("stress", degree=0))
    with pytest.raises(ValueError, match="4 points a cell do not fix a field of degree 2"):
        solid.fields(degree=2)


def test_state_goes_by_name_and_is_no_number_where_a_law_lacks_it():
    bar = Bar({1: un.Material(un.Elastic(200_000, 0.3)), 2: STEEL})
    bar.pull([0.004])
    *plastic, xi = bar.solid.fields("eps_p", "xi")
    assert len(plastic) == 6 and xi.name == "xi"
    np.testing.assert_allclose(bar.by_cell(xi)[8:], bar.by_cell(bar.solid.state)[8:, 6])
    assert np.isnan(bar.by_cell(xi)[:8]).all()
    with pytest.raises(ValueError, match="Did you mean 'mises'"):
        bar.solid.fields("Mises")


@pytest.mark.parametrize("material", [STEEL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("is_new", [True, False], ids=["new", "rewound"])
def test_a_restart_goes_on_as_if_there_had_been_none(material, is_new):
    first = Bar(material, clamped=True)
    first.pull([0.002, 0.004, 0.008])
    saved, mises = (
        (first.u.x.array.copy(), first.solid.state.x.array.copy()),
        first.solid.fields("mises"),
    )
    expected, iterations = first.pull([0.007]), first.iterations
    first.pull([0.009])
    second = Bar(material, clamped=True) if is_new else first
    second.u.x.array[:], second.solid.state.x.array[:] = saved
    np.testing.assert_allclose(values(*second.solid.fields("mises")), values(*mises), rtol=1e-10)
    assert (
        second.pull([0.007]) == pytest.approx(expected, rel=1e-11)
        and second.iterations == iterations
    )
