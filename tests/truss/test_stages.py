"""Weight, supports along any direction, and bars that come and go."""

import pickle

import numpy as np
import pytest
import trusspy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from trusses import HELD, IN_PLANE, E, exact, linear, two_bars

import umat_nn as un
from benchmarks.towers import tower
from umat_nn import parts, truss

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONG = (0, 1, 1)
STIFFNESS = E * 100 / 1000


def row(count, **attached):
    """Bars of length 1000 along x, held at the first node."""
    coords = [(1000 * i, 0, 0) for i in range(count + 1)]
    bars = [(i, i + 1) for i in range(1, count + 1)]
    model = truss.from_arrays(coords, bars, 100, [HELD] + [ALONG] * count)
    truss.attach(model, linear(), **attached)
    return model


def pair(material=None, **attached):
    """Two bars side by side, under a force of STIFFNESS."""
    forces = [(0, 0, 0), (STIFFNESS, 0, 0)]
    coords = [(0, 0, 0), (1000, 0, 0)]
    model = truss.from_arrays(coords, [(1, 2)] * 2, 100, [HELD, ALONG], forces=forces)
    truss.attach(model, material or linear(), **attached)
    return model


@pytest.mark.parametrize("how", ["solve", "trace", "run"])
def test_weight_is_in_the_first_result_and_is_never_scaled(field, how):
    model = row(4, weight=(1e-2, 0, 0))
    model.ExtForces.add_force(5, (1000, 0, 0))
    if how == "solve":
        truss.solve(model, [2, -1])
    elif how == "trace":
        truss.trace(model, {"factor": 2}, 2)
    else:
        model.Settings.incs, model.Settings.du, model.Settings.dlpf = 3, 1, 0.5
        model.build()
        model.run()
    force = 1000 * field(model, "lpf")
    assert len(force) > 2
    assert_allclose(field(model, "U")[:, -1, 0], 1e-2 * 4000**2 / (2 * E) + 4 * force / STIFFNESS)
    assert_allclose(truss.reactions(model)[:, 0, 0], -4000 - force)


def test_a_heavy_cable_hangs_in_a_catenary():
    x, count = np.linspace(0, 100, 81), 80
    fixed = np.tile(np.isin(x, (0, 100))[:, None], 3)
    model = truss.from_arrays(np.outer(x, (1, 0, 0)), np.c_[1 : count + 1, 2 : count + 2], 1, fixed)
    excess = 2 * 100 * np.sinh(0.5) / 100 - 1
    truss.attach(model, exact(un.Cable(1e10)), prestrain=-excess, weight=(0, 0, -1))
    truss.solve(model, [0])
    assert model.Results.R[0].U[40, 2] == pytest.approx(-100 * (np.cosh(0.5) - 1), rel=1e-3)


@pytest.mark.parametrize(("seed", "stiffness"), [(0, None), (1, 3000), (2, None)])
def test_a_turned_truss_on_turned_supports_gives_the_turned_answer(field, seed, stiffness):
    turn, models = Rotation.random(random_state=seed).as_matrix(), []
    for axes in (np.eye(3), turn):
        model, top = tower(2, force=(3000, 1000, -10_000))
        model.Nodes.coords = model.Nodes.coords @ axes.T
        model.ExtForces.forces = model.ExtForces.forces @ axes.T
        model.Boundaries.Uvalues[:] = 1
        for node, held in {1: (0, 1, 2), 2: (1, 2), 3: (2,), 4: (2, 2)}.items():
            for axis in held:
                truss.support(model, node, -2 * axes[:, axis], stiffness)
        truss.attach(model, linear(100, H=20_000), weight=axes @ (0, 0, -1e-3))
        truss.solve(model, [0.5, 1, -0.5])
        models.append(model)
    straight, turned = models
    assert_allclose(field(turned, "U"), field(straight, "U") @ turn.T, atol=1e-6)
    assert_allclose(truss.reactions(turned), truss.reactions(straight) @ turn.T, atol=1e-3)
    sunk = 0 if stiffness is None else -truss.reactions(straight)[:, 2, 2] / stiffness
    assert_allclose(field(straight, "U")[:, 2, 2], sunk, atol=1e-9)
    assert straight.Results.R[-1].state_v.any()


def test_a_node_that_is_moved_slides_along_its_slope(field):
    model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [HELD, IN_PLANE])
    truss.attach(model, linear())
    truss.support(model, 2, (1, 0, 2))
    truss.solve(model, [1, -1], {(2, "x"): 4})
    assert_allclose(field(model, "U")[1:, 1], [(4, 0, -2), (-4, 0, 2)])
    assert_allclose(truss.reactions(model).sum(axis=1), 0, atol=1e-6)
    with pytest.raises(ValueError, match="node 2 cannot be moved in x"):
        truss.solve(model, [1], {(2, "x"): 4, (2, "z"): 0})
    with pytest.raises(ValueError, match="no rigid support along a direction"):
        model.build()


@pytest.mark.parametrize("stiffness", [1, 1e4, 1e30])
def test_a_spring_shares_the_load_under_solve_and_compare(stiffness):
    model = pair(un.Material(linear().law, "network"))
    truss.support(model, 2, (-1, 0, 0), stiffness)
    reactions = truss.compare(model, [1]).network.reactions[1, :, 0]
    assert_allclose(
        reactions,
        -STIFFNESS * np.array([2 * STIFFNESS, stiffness]) / (2 * STIFFNESS + stiffness),
        atol=1e-8,
    )


def test_a_spring_holds_under_run_and_only_along_itself(field):
    model = two_bars(0, force=(0, 0, -1))
    truss.attach(model, linear())
    truss.support(model, 2, (1, 0, 0), 1000)
    with pytest.raises(ValueError, match="mechanism: node 2 can move in z"):
        truss.solve(model, [1])
    truss.support(model, 2, (0, 0, 1), 1000)
    model.Settings.incs, model.Settings.du, model.Settings.dlpf = 2, 1, 1
    model.build()
    model.run()
    assert_allclose(field(model, "U")[:, 1, 2], [0, -1e-3, -2e-3], rtol=1e-6)


def test_a_bar_joins_new_and_free_of_stress_and_leaves_its_force_behind(field):
    model = pair(linear(250, H=E), expansion=1e-5)
    active = {2: [0, 1, 1, 0, 1, 1]}
    truss.solve(model, [1, 1, 1.2, 1, 1, 0], temperature=70, active=active)
    forces = [(0, 0), (1, 0), (1, 0), (1.1, 0.1), (1, 0), (1, 0), (0.5, -0.5)]
    assert_allclose(field(model, "element_force")[..., 0] / STIFFNESS, forces, atol=1e-9)
    assert_array_equal(field(model, "active")[:, 1], [0, *active[2]])
    truss.solve(model, [4, 0, 0, 0], active={2: [1, 1, 0, 1]})
    assert_array_equal(field(model, "state_v")[:, 1].any(axis=1), [0, 1, 1, 0, 0])


def test_an_added_bar_brings_its_prestrain(field):
    model = pair()
    truss.attach(model, linear(), [2], prestrain=1e-3)
    truss.solve(model, [1, 1], active={2: [0, 1]})
    assert_allclose(
        field(model, "element_force")[..., 0] / STIFFNESS, [(0, 0), (1, 0), (0.5, 0.5)], atol=1e-9
    )


def test_a_column_is_built_storey_by_storey_under_its_weight(field):
    model = row(3, weight=(-1e-2, 0, 0))
    truss.solve(model, [0] * 4, active={2: [0, 1, 1, 1], 3: [0, 0, 1, 0]})
    assert_allclose(truss.reactions(model)[:, 0, 0], [1000, 1000, 2000, 3000, 2000])
    # A node is built at its place, and then sinks by what follows.
    assert_allclose(field(model, "U")[3, :, 0] * STIFFNESS, [0, -2500, -3500, -2500])
    with pytest.raises(ValueError, match="increment 2 .*node 4: loaded while no active bar"):
        truss.solve(model, [1, 1], forces={(4, "x"): 1}, active={3: [1, 0]})
    with pytest.raises(ValueError, match="increment 2 .*mechanism: node [34] can move in x"):
        truss.solve(model, [1, 1], active={2: [1, 0]})
    assert len(model.Results.R) == 2


def test_a_history_in_two_calls_is_that_of_one(field):
    law = un.Plasticity(E, parts.Linear(100, 5000), rate=parts.Norton(K=300, n=3))
    history = {
        "factors": np.array([1, 2, 3, 1, -1, 0]),
        "time": np.arange(1, 7) * 1e-3,
        "temperature": np.array([30, 50, 70, 60, 50, 40]),
    }
    active, models = np.array([0, 1, 1, 1, 0, 1]), []
    for calls in ([slice(6)], [slice(2), slice(2, 4), slice(4, 6)]):
        model = pair(exact(law), prestrain=2e-4, expansion=1e-5, weight=(1e-2, 0, 0))
        for rows in calls:
            given = {name: values[rows] for name, values in history.items()}
            loads = {"displacements": {(1, "x"): 0.1}, "active": {2: active[rows]}}
            truss.solve(model, **given, **loads, resume=bool(rows.start))
            model = pickle.loads(pickle.dumps(model))
        models.append(model)
    for name in ("U", "U0", "element_force", "state_v", "time", "active"):
        assert_allclose(field(models[1], name), field(models[0], name), atol=1e-6, rtol=1e-7)
    assert_allclose(*map(truss.reactions, models))
    assert models[0].Results.R[-1].state_v.any()


def test_what_a_resumed_call_does_not_name_stays_and_a_force_lets_go(field):
    model = row(2, expansion=1e-5)
    heat = {"temperature": 400, "reference_temperature": 300}
    truss.solve(model, [1], {(3, "x"): 4}, {(2, "x"): STIFFNESS}, **heat)
    truss.solve(model, [0], resume=True)
    truss.solve(model, [0], forces={(3, "x"): 0}, resume=True)
    assert_allclose(field(model, "U")[1:, 1:, 0], [(2.5, 4), (2.5, 4), (2, 3)])
    assert_allclose(truss.reactions(model)[1:, 2, 0], STIFFNESS * np.array([0.5, 0.5, 0]))


def test_a_support_needs_nodes():
    model = trusspy.Model(log=0)
    model.Elements.add_element(1, (1, 2))
    with pytest.raises(ValueError, match="no nodes"):
        truss.support(model, 1, (1, 0, 0))


def test_what_cannot_be_resumed_is_refused():
    model = pair()
    with pytest.raises(ValueError, match="resume needs the results"):
        truss.solve(model, [1], resume=True)
    truss.solve(model, [1], time=[5])
    with pytest.raises(ValueError, match="backwards in increment 1, from 5 to 1"):
        truss.solve(model, [1], time=[1], resume=True)
    truss.attach(model, exact(un.Elastic(E)), [2])
    with pytest.raises(ValueError, match="bar 2: the material's state"):
        truss.solve(model, [1], resume=True)
    truss.support(model, 2, (1, 0, 0), 1)
    with pytest.raises(ValueError, match="supports have changed"):
        truss.solve(model, [1], resume=True)
    assert len(model.Results.R) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: truss.support(model, 9, (1, 0, 0)), "node 9: named by a support"),
        (lambda model: truss.support(model, [1, 2], (1, 0, 0)), "one node's label"),
        (lambda model: truss.support(model, 2, (0, 0, 0)), "not be zero"),
        (lambda model: truss.support(model, 2, "x"), "direction must be"),
        (lambda model: truss.support(model, 2, (1, 1)), "three numbers"),
        (lambda model: truss.support(model, 2, (1, np.nan, 0)), "must be finite"),
        (lambda model: truss.support(model, 2, (1, 0, 0), 0), "positive number"),
        (lambda model: truss.support(model, 2, (1, 0, 0), np.nan), "positive number"),
        (lambda model: truss.attach(model, linear(), weight=9.81), "weight must be three"),
        (lambda model: truss.solve(model, [1], active=[1]), "active must be a dict"),
        (lambda model: truss.solve(model, [1], active={5: [1]}), "bar 5: named by active"),
        (lambda model: truss.solve(model, [1], active={1: [1, 0]}), "each of the 1 increments"),
        (lambda model: truss.solve(model, [1], active={1: [0.5]}), "0 or 1"),
        (lambda model: truss.solve(model, [1], active={1: 0, 2: 0}), "no active bar"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    model = pair()
    truss.solve(model, [1])
    before = pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        call(model)
    assert pickle.dumps(model) == before
