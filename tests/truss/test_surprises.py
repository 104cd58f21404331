"""Jumps, unstable equilibria, and edits to a model between its calls."""

import pickle
import warnings
from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from trusses import HELD, UPRIGHT, E, exact, linear, two_bars

import umat_nn as un
from umat_nn import truss
from umat_nn.truss.equilibrium.newton import Newton

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*small-strain law")


def arch(rise, material):
    model = two_bars(rise, UPRIGHT, force=(0, 0, -1))
    truss.attach(model, material)
    return model


def limit_load(rise, sigma_y0=np.inf):
    """Of an arch without hardening."""

    def load(height):
        length = np.hypot(1000, height)
        return 2 * 100 * min(E * (1 - length / np.hypot(1000, rise)), sigma_y0) * height / length

    return -minimize_scalar(lambda height: -load(height), bounds=(0, rise)).fun


def marked(model, name, value=True):
    return [row for row, result in enumerate(model.Results.R) if getattr(result, name) == value]


@pytest.mark.parametrize(
    ("rise", "factors"),
    [
        (5, [0.5, 0.99, 1.01, 1.1]),
        (5, [30, 31]),
        (50, [0.999, 1.3]),
        (50, [1.5]),
        (500, [0.5, 0.99, 1.01, 1.1]),
        (500, [30, 31]),
    ],
)
def test_a_snap_through_warns_and_is_recorded(rise, factors):
    model, first = arch(rise, linear()), 1 + np.argmax(np.array(factors) > 1)
    with pytest.warns(
        RuntimeWarning, match=f"increment {first} .* jumped through a limit point"
    ) as caught:
        truss.solve(model, limit_load(rise) * np.array(factors))
    caught = [each for each in caught if "small-strain" not in str(each.message)]
    assert len(caught) == 1 and caught[0].filename == __file__
    assert marked(model, "jumped") == [first] and not marked(model, "stable", False)
    assert model.Results.R[first].U[1, 2] < -2 * rise


def test_a_plastic_snap_is_found_and_kept_even_if_warnings_are_errors():
    model = arch(100, linear(200))
    with pytest.raises(RuntimeWarning, match="increment 2 .* jumped"):
        truss.solve(model, limit_load(100, 200) * np.array([0.95, 1.05, 1.1]))
    assert marked(model, "jumped") == [2]


def test_a_continuous_path_is_no_jump_however_large_its_steps():
    model = arch(50, linear())
    truss.solve(model, limit_load(50) * np.array([0.999, -500, 0.9]))
    truss.solve(model, [1], {(2, "z"): -200})
    assert not marked(model, "jumped")


def test_a_leap_of_newtons_method_below_the_limit_load_is_taken_back(monkeypatch):
    model, plain, first_trial = arch(50, linear()), arch(50, linear()), Newton._first_trial
    truss.solve(plain, [0.8 * limit_load(50)])

    def leap(newton, old, start, load):
        monkeypatch.setattr(Newton, "_first_trial", first_trial)
        return newton.bars.deform(np.array([(0, 0, 0), (0, 0, -110.0), (0, 0, 0)]), old, load)

    monkeypatch.setattr(Newton, "_first_trial", leap)
    truss.solve(model, [0.8 * limit_load(50)])
    assert_allclose(model.Results.R[1].U, plain.Results.R[1].U, rtol=1e-8)


@pytest.mark.parametrize(("stiffness", "snaps"), [(0.005, True), (5, False)])
def test_a_softening_bar_behind_a_soft_spring_snaps_back(stiffness, snaps):
    law, model = (
        un.CohesiveDamage(K=E, Y0=0.2, h1=1, h2=5),
        two_bars(0, (0, 1, 1), area=[1, stiffness]),
    )
    truss.attach(model, linear())
    truss.attach(model, exact(law), [1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*small-strain law")
        truss.solve(model, np.linspace(0, 1, 21)[1:], {(3, "x"): 30 + 5 / stiffness})
    assert model.Results.R[-1].state_v[0, 0] > 0.9
    assert len(marked(model, "jumped")) == len(caught) == snaps


def column(material):
    """Upright, under a force of 1, and braced at its top by two soft bars.

    It buckles under about 200.
    """
    coords = [(0, 0, 0), (0, 0, 1000), (1000, 0, 1000), (-1000, 0, 1000)]
    model = truss.from_arrays(
        coords, [(1, 2), (2, 3), (2, 4)], [100, 5e-4, 5e-4], [HELD, (0, 1, 0), HELD, HELD]
    )
    model.ExtForces.add_force(2, (0, 0, -1))
    truss.attach(model, material)
    return model


def test_a_perfect_column_past_its_buckling_load_warns_once_for_each_spell():
    model = column(linear())
    with pytest.warns(RuntimeWarning, match="unstable") as caught:
        truss.solve(model, [100, 199.9, 200.1, 300, 100, 400])
    assert [str(each.message).split(" (")[0] for each in caught] == ["increment 3", "increment 6"]
    assert marked(model, "stable", False) == [3, 4, 6] and not marked(model, "jumped")
    assert_allclose(model.Results.R[-1].U[1], [0, 0, -400 * 1000 / (E * 100)], rtol=1e-8)


def test_run_records_the_unstable_branch_that_it_traces(field):
    model = arch(50, linear())
    model.Settings.incs, model.Settings.du, model.Settings.dlpf, model.Settings.ftol = 25, 4, 200, 6
    model.build()
    model.run()
    height = np.abs(50 + field(model, "U")[:, 1, 2])
    assert_array_equal(field(model, "stable"), height > 50 / np.sqrt(3))
    assert 5 < len(marked(model, "stable")) < 20


EDITS = {
    "area": lambda model: model.Elements.assign_geometries([8], [3.0]),
    "modulus": lambda model: model.Elements.assign_material([3], [300.0, 10.0, 1.0]),
    "type": lambda model: model.Elements.assign_mtype([4], 1),
    "position": lambda model: model.Nodes.coords.__imul__(1.5),
    "force": lambda model: model.ExtForces.forces.__imul__(0.5),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_between_build_and_run_counts_as_in_stock_trusspy(
    frame, stock, field, bilinear, edit
):
    plain, model = frame(), frame()
    truss.attach(model, bilinear, [8, 50])
    for each in (plain, model):
        each.build()
        EDITS[edit](each)
        each.run()
    assert_allclose(field(model, "U"), field(plain, "U"), atol=1e-8)
    assert np.abs(field(model, "U") - field(stock(), "U")).max() > 1e-4


def test_an_edit_between_two_runs_counts_and_the_state_is_kept(frame, bilinear):
    model = frame()
    truss.attach(model, bilinear)
    model.build()
    model.run()
    flowed = model.Results.R[-1].state_v[3, 1]
    EDITS["area"](model)
    model.Settings.incs = 1
    model.run()  # trusspy starts its factor at 0 again, so the truss unloads
    last = model.Results.R[-1]
    assert last.state_v[3, 1] == flowed > 1e-3
    assert last.element_force[3, 0] == 3 * last.element_stress[3, 0]


def test_a_material_attached_between_build_and_run_counts(frame, field, bilinear):
    early, late = frame(), frame()
    for model in (early, late):
        truss.attach(model, bilinear)
    late.build()
    for model in (early, late):
        truss.attach(model, bilinear, [8], prestrain=0.005)
    early.build()
    for model in (early, late):
        model.run()
    assert late.Results.R[0].U.any()
    assert_array_equal(field(late, "U"), field(early, "U"))


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model.Elements.del_element(4),
        lambda model: model.Boundaries.Uvalues.__setitem__(2, 0),
    ],
)
def test_another_layout_needs_another_build(frame, bilinear, edit):
    model = frame()
    truss.attach(model, bilinear)
    model.build()
    edit(model)
    with pytest.raises(ValueError, match=r"changed since model.build\(\)"):
        model.run()


def three_in_parallel(types):
    """Only type 2 yields, at a stress of 1."""
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)] * 3, 1, [HELD, HELD])
    model.Elements.assign_material("all", [100, 0, 1])
    model.Elements.mat_type = np.array(types)
    return model


def stresses(model):
    truss.solve(model, [1], {(2, "x"): 0.05})
    return model.Results.R[1].element_stress[:, 0]


@pytest.mark.parametrize(
    "clone", [lambda model: model, deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_bar_deleted_after_attach_takes_its_type_along(clone):
    original = three_in_parallel([1, 2, 1])
    truss.attach(original, linear(), [3])
    model = clone(original)
    model.Elements.del_element(1)
    assert_allclose(stresses(model), [1, 0.05 * E])
    assert len(original.Elements.labels) == (2 if model is original else 3)


def test_types_that_trusspy_has_shifted_are_refused_where_that_matters():
    mixed, alike = three_in_parallel([1, 2, 2]), three_in_parallel([2, 2, 2])
    for model in (mixed, alike):
        model.Elements.del_element(1)
    assert_allclose(stresses(alike), [1, 1])
    with pytest.raises(ValueError, match="bar 2: the material type is in doubt.*del_element"):
        stresses(mixed)
    mixed.Elements.mat_type = np.array([2, 2])
    assert_allclose(stresses(mixed), [1, 1])


@pytest.mark.parametrize("attached", [False, True])
def test_run_after_solve_asks_for_a_build_and_then_starts_afresh(
    frame, stock, field, bilinear, attached
):
    model = frame()
    if attached:
        truss.attach(model, bilinear)
    truss.solve(model, [1])
    with pytest.raises(ValueError, match=r"call model.build\(\)"):
        model.run()
    assert len(model.Results.R) == 2
    model.build()
    model.run()
    assert_allclose(field(model, "U"), field(stock(), "U"), atol=1e-8)


def test_run_stops_where_a_bar_is_turned_inside_out():
    fixed, forces = [HELD, (0, 1, 1)], [(0, 0, 0), (-1, 0, 0)]
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)], 1, fixed, forces=forces)
    truss.attach(model, exact(un.Elastic(100)))
    settings = model.Settings
    settings.incs, settings.du, settings.dlpf, settings.j0, settings.j_fixed = (
        5,
        0.3,
        1000,
        -1,
        True,
    )
    model.build()
    with pytest.warns(RuntimeWarning, match="increment 4 .* bar 1 passes through zero length"):
        model.run()
    assert_allclose(model.Results.R[-1].element_force, -90)


def test_flow_far_beyond_the_collapse_load_warns_once():
    coords = [(-1000, 1000, 0), (0, 1000, 0), (1000, 1000, 0), (0, 0, 0)]
    model = truss.from_arrays(coords, [(1, 4), (2, 4), (3, 4)], 100, [HELD] * 3 + [(0, 0, 1)])
    truss.attach(model, linear(300))
    with pytest.warns(RuntimeWarning, match="increment 2 .* bar 2 to a strain of 48%") as caught:
        truss.solve(model, [0.99, 1.1, 1.11], forces={(4, "y"): -72_426})
    assert len(caught) == 1


def test_a_spring_that_stretches_further_does_not_hide_a_large_flow():
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(1, 2), (2, 3)], 1, [HELD] * 3)
    truss.attach(model, linear(300))
    truss.attach(model, exact(un.Elastic(100)), [2])
    with pytest.warns(RuntimeWarning, match="bar 1 to a strain of 30%"):
        truss.solve(model, [1], {(2, "x"): 0.3, (3, "x"): 0.7})


def test_a_large_strain_material_may_have_a_large_strain():
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)], 1, [HELD, HELD])
    truss.attach(model, un.LargeStrain(linear(300)))
    with warnings.catch_warnings(action="error"):
        truss.solve(model, [1], {(2, "x"): 1})
    assert_allclose(model.Results.R[1].element_force, 300 / 2)


@pytest.mark.parametrize("factors", [[0.3, 0.6], [0.3, 0.4, 1], [0.1, 100]])
def test_a_bar_cannot_be_turned_inside_out(factors):
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)], 1, [HELD, HELD])
    truss.attach(model, exact(un.Elastic(100)))
    with pytest.raises(un.ConvergenceError, match="bar 1 passes through zero length"):
        truss.solve(model, factors, {(2, "x"): -2.5})
    assert len(model.Results.R) == 2
