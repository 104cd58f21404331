"""Paths by arc length, against closed forms, OpenSeesPy and ``solve``."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from trusses import HELD, E, exact, leaning_column, linear, sprung_arch, two_bars

import umat_nn as un
from benchmarks.towers import Crushing, tower
from umat_nn import parts, truss
from umat_nn.truss import bookkeeping
from umat_nn.truss.following import arc_length

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def arch_load(sag):
    """Of one elastic bar from (0, 0) to (1000, 100)."""
    length = np.hypot(1000, 100 - sag)
    return E * 100 * (1 - length / np.hypot(1000, 100)) * (100 - sag) / length


@pytest.mark.parametrize(
    ("loading", "increments"),
    [("force", 1), ("force", 100), ("displacement", 1), ("displacement", 10)],
)
def test_an_arch_behind_a_spring_snaps_back(field, increments, loading):
    model = sprung_arch()
    truss.attach(model, exact(un.Elastic(E)))
    if loading == "force":
        truss.trace(model, {(3, "y"): -350}, increments)
        load = 1000 * field(model, "lpf")
    else:
        model.ExtForces.forces[:] = 0
        truss.trace(model, {"factor": 350}, increments, displacements={(3, "y"): -1})
        load = -truss.reactions(model)[:, 2, 1]
    sag, top = -field(model, "U")[:, 1:, 1].T
    assert_allclose(load, arch_load(sag), atol=1e-5)
    assert_allclose(top, sag + load / 40, atol=1e-6)
    assert (np.diff(sag) > 0).all() and (np.diff(top) < 0).any() and top[-1] == pytest.approx(350)
    assert not field(model, "jumped").any()
    if loading == "force":
        limit = -minimize_scalar(lambda sag: -arch_load(sag), bounds=(0, 100)).fun
        assert load[sag < 100].max() == pytest.approx(limit, rel=1e-5)
        assert load.min() == pytest.approx(-limit, rel=1e-3)
        inner = np.abs(sag - 100) < 57
        assert not field(model, "stable")[inner].any() and model.Results.R[-1].stable


def test_a_plastic_arch_behind_a_spring_matches_opensees(field):
    model = sprung_arch()
    truss.attach(model, exact(un.Elastic(E)))
    truss.attach(model, linear(300, H=2000), [1])
    truss.trace(model, {(2, "y"): -240}, increments=240)
    sag, factor, top = np.loadtxt(Path(__file__).parent / "opensees/arch.csv", delimiter=",").T
    ours = field(model, "U")[:, 1:, 1]
    assert_allclose(np.interp(-sag, -ours[:, 0], field(model, "lpf")), factor, atol=1e-3)
    assert_allclose(np.interp(-sag, -ours[:, 0], ours[:, 1]), top, atol=3e-2)


def shallow_bar(solver="return_mapping"):
    forces = [(0, 0, 0), (0, -2000, 0)]
    coords, fixed = [(0, 0, 0), (1000, 100, 0)], [HELD, (1, 0, 1)]
    model = truss.from_arrays(coords, [(1, 2)], 100, fixed, forces=forces)
    truss.attach(model, un.Material(un.Plasticity(E, parts.Linear(300, 2000)), solver))
    return model


def test_where_run_stalls_at_yield_its_advice_works(field, solver):
    model = shallow_bar(solver)
    model.Settings.incs, model.Settings.du, model.Settings.dlpf = 60, 1.0, 0.05
    model.build()
    with pytest.warns(RuntimeWarning, match="truss.trace"):
        model.run()
    truss.trace(model, {(2, "y"): -60}, increments=7)
    length = np.hypot(1000, 100) * (1 - 300 / E)
    peak = 300 * 100 * np.sqrt(length**2 - 1000**2) / length / 2000
    assert field(model, "lpf").max() == pytest.approx(peak, rel=1e-5)
    assert model.Results.R[-1].lpf == pytest.approx(0.6100749, rel=1e-5)


def test_where_run_stalls_at_slack_its_advice_works():
    fixed, forces = np.zeros((11, 3), dtype=bool), np.tile([0, 0, -100], (11, 1))
    fixed[[0, -1]] = True
    coords, bars = [(10 * i, 0, 0) for i in range(11)], [(i, i + 1) for i in range(1, 11)]
    model = truss.from_arrays(coords, bars, 1e-4, fixed, forces=forces)
    truss.attach(model, exact(un.Cable(2e11)), prestrain=-0.01)
    truss.solve(model, [1])
    expected = model.Results.R[-1].U
    truss.trace(model, {"factor": 1}, increments=5)
    assert_allclose(model.Results.R[-1].U, expected, atol=1e-7)


@pytest.mark.parametrize(("fall", "scatter"), [(0.05, 0), (0.9, 1e-4), (3, 0), (3, 1e-4)])
def test_of_bars_in_a_row_one_crushes_and_the_others_unload(field, fall, scatter):
    areas = 100 * (1 + scatter * np.random.default_rng(1).permutation(10))
    coords, bars = [(1000 * i, 0, 0) for i in range(11)], [(i, i + 1) for i in range(1, 11)]
    model = truss.from_arrays(coords, bars, areas, [HELD] + [(0, 1, 1)] * 10)
    truss.attach(model, exact(Crushing(fall)))
    truss.trace(model, {(11, "x"): -30}, increments=10, forces={(11, "x"): -100})
    crushed = field(model, "state_v")[..., 0]
    (weakest,) = np.flatnonzero(crushed[-1] < -1e-12)
    assert areas[weakest] == 100
    stress, past = field(model, "lpf"), crushed[:, weakest] < 0
    assert stress.max() == pytest.approx(300, rel=1e-5)
    assert_allclose(stress[past], 90 + 210 * np.exp(fall * E * crushed[past, weakest] / 210))
    assert not field(model, "jumped").any()


def test_a_plateau_without_any_stiffness_is_followed(field):
    model = two_bars(0, (0, 1, 1), force=(1000, 0, 0))
    truss.attach(model, linear(200))
    truss.trace(model, {(2, "x"): 20}, increments=10)
    assert_allclose(field(model, "lpf"), 40 * np.minimum(field(model, "U")[:, 1, 0], 1), rtol=1e-9)
    assert len(model.Results.R) < 25
    with (
        pytest.raises(
            un.ConvergenceError, match="ends short of `until`.*bar 2 passes through zero"
        ),
        pytest.warns(RuntimeWarning, match="small-strain"),
    ):
        truss.trace(model, {"factor": 50}, increments=10)
    assert model.Results.R[-1].lpf == pytest.approx(40) and len(model.Results.R) > 10


@pytest.mark.parametrize(("fall", "steps"), [(0.05, [5, 20]), (0.9, [5]), (3, [20])])
def test_a_tower_collapses_in_equilibrium_whatever_the_step(field, fall, steps):
    peaks = []
    for increments in steps:
        model, top = tower(2, scatter=1e-3)
        truss.attach(model, exact(Crushing(fall)))
        truss.trace(model, {(top, "z"): -20}, increments)
        factors = field(model, "lpf")
        assert np.abs(field(model, "g")[:, model.Analysis.DOF1]).max() < 1e-4
        assert factors.min() > -factors.max() and 0 < factors[-1] < factors.max() / 2
        assert not field(model, "jumped").any()
        peaks.append(factors.max())
    assert np.ptp(peaks) < 5e-3 * peaks[0]


def test_more_kinks_than_a_trace_can_afford_are_leapt_with_one_warning(field, monkeypatch):
    peaks = []
    for kinks in (1e5, 1):
        monkeypatch.setattr(arc_length, "KINKS", kinks)
        model, top = tower(3, scatter=1e-2)
        truss.attach(model, exact(Crushing(3)))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            truss.trace(model, {(top, "z"): -12}, increments=40)
        jumps = [each for each in caught if "jumped" in str(each.message)]
        assert len(jumps) == field(model, "jumped").any() == (kinks == 1)
        peaks.append(field(model, "lpf").max())
    assert peaks[1] == pytest.approx(peaks[0], rel=0.03)


@pytest.mark.parametrize(("lean", "increments"), [(1, 3), (-0.01, 1)])
def test_solve_and_trace_keep_to_the_side_that_a_column_leans_to(lean, increments):
    model = leaning_column(lean)
    truss.solve(model, np.linspace(0, 1, increments + 1)[1:])
    solved = model.Results.R[-1].U
    truss.trace(model, {"factor": 1}, increments)
    assert_allclose(model.Results.R[-1].U, solved, atol=1e-3)
    assert np.sign(lean) * solved[-1, 0] == pytest.approx(6646, rel=0.05)


def test_a_perfect_column_stays_straight_and_warns_at_its_bifurcation(field):
    model = leaning_column(0)
    with pytest.warns(RuntimeWarning, match="unstable") as caught:
        truss.trace(model, {"factor": 1}, increments=3)
    first = np.argmin(field(model, "stable"))
    assert len(caught) == 1 and model.Results.R[first].lpf == pytest.approx(1 / 1.2, rel=0.03)
    assert model.Results.R[first].lpf - model.Results.R[first - 1].lpf < 1e-4


def test_a_trace_resumes_on_a_falling_branch_and_solve_unloads_from_it(field):
    whole, model = shallow_bar(), shallow_bar()
    truss.trace(whole, {(2, "y"): -60}, 10)
    truss.trace(model, {(2, "y"): -30, "factor": 100}, 5)
    model = pickle.loads(pickle.dumps(model))
    truss.trace(model, {(2, "y"): -60}, 5, resume=True)
    assert (np.diff(field(model, "U")[:, 1, 1]) < 0).all()
    assert model.Results.R[-1].lpf == pytest.approx(whole.Results.R[-1].lpf, rel=1e-9)
    state = model.Results.R[-1].state_v
    truss.solve(model, [0.3, 0], resume=True)
    assert_array_equal(model.Results.R[-1].state_v, state)


def test_a_dead_load_and_a_temperature_stay_while_the_factor_is_traced(field):
    model = sprung_arch()
    truss.attach(model, exact(un.Elastic(E)))
    truss.attach(model, exact(un.Elastic(E)), [2], expansion=1e-5)
    truss.solve(model, [0], forces={(2, "y"): [-2000]}, temperature=120)
    truss.trace(model, {(2, "y"): -100}, 10, resume=True)
    sag, top = -field(model, "U")[1:, 1:, 1].T
    load = 1000 * field(model, "lpf")[1:]
    assert_allclose(load + 2000, arch_load(sag), atol=1e-5)
    assert_allclose(top, sag + load / 40 - 1, atol=1e-6)


def test_a_lower_factor_is_traced_downwards():
    model = shallow_bar()
    truss.trace(model, {"factor": -1}, 3)
    assert model.Results.R[-1].lpf == pytest.approx(-1) and model.Results.R[-1].U[1, 1] > 0


def test_a_goal_that_the_path_never_meets_is_given_up(monkeypatch):
    monkeypatch.setattr(bookkeeping, "MAX_STEPS", 0.05)
    model = shallow_bar()
    with pytest.raises(un.ConvergenceError, match="after increment 5 .*5 steps have not led there"):
        truss.trace(model, {(2, "y"): 5})
    assert len(model.Results.R) == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": {}}, "until must be a dict"),
        ({"until": -60}, "until must be a dict"),
        ({"until": {(9, "y"): 1}}, "node 9: named by a goal"),
        ({"until": {"lpf": 1}}, "'x', 'y' or 'z'"),
        ({"until": {(2, "x"): 1}}, "node 2: until names a direction in which it is held"),
        ({"until": {(2, "y"): 0}}, "already"),
        ({"until": {(2, "y"): np.nan}}, "finite"),
        ({"until": {(2, "y"): [1]}}, "no sequence"),
        ({"until": {"factor": None}}, "finite number"),
        ({"increments": 0}, "increments"),
        ({"increments": 2.5}, "increments"),
        ({"forces": {(2, "y"): 2000}}, "scales no load"),
        ({"forces": {(2, "y"): [1, 2]}}, "no sequence"),
    ],
)
def test_trace_refuses_bad_arguments_and_keeps_earlier_results(arguments, message):
    model = shallow_bar()
    truss.solve(model, [0.5])
    before = pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        truss.trace(model, **{"until": {(2, "y"): -60}} | arguments)
    assert pickle.dumps(model) == before
