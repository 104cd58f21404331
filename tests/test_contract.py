"""The promises that every law keeps with every solver."""

import copy
import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cases import CASES, error, loaded_points, shaped, zigzag
from combinations import differences

import umat_nn as un
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.laws.derive.scales import yield_strain

FIELDS = ("stress", "state", "tangent", "energy", "missed", "iterations")
# The explicit step is for comparison only. It gets plasticity, damage, and a flow that turns.
PAIRS = [*product(CASES, ["network", "return_mapping"])]
PAIRS += product(["voce", "cohesive", "hill48"], ["explicit"])


@pytest.fixture(params=PAIRS, ids="-".join, scope="module")
def pair(request):
    return request.param


@pytest.fixture(scope="module")
def case(pair):
    return CASES[pair[0]]


@pytest.fixture(scope="module")
def solver(pair):
    return pair[1]


@pytest.fixture(scope="module")
def material(case, solver):
    return case.material(solver)


@pytest.fixture(scope="module")
def points(case):
    return loaded_points(case.law)


def test_tangent_equals_finite_differences(case, solver, material, points):
    strain, state = points
    result, h = material.update(strain, state), 1e-6 * yield_strain(case.law)
    assert 0.1 < (result.state != state).any(axis=1).mean() < 0.98
    # After a correction the tangent is that of the equations, which the corrected answer solves
    # only nearly.
    allowed = 1e-4 if solver == "network" and case.corrections else 1e-7
    assert error(differences(material, strain, state, h), result.tangent) < allowed


def test_elastic_stress_is_the_slope_of_the_energy(case, material):
    size, h = len(case.law.components), 0.01 * yield_strain(case.law)
    strain, state = np.full((size, size), 10 * h), material.initial_state(size)
    above, here, below = (
        material.update(shaped(case.law, strain + s * h * np.eye(size)), state) for s in (1, 0, -1)
    )
    assert error((above.energy - below.energy) / (2 * h), here.stress[0]) < 1e-9


def test_dissipation_and_hardening_never_fall(case, solver, material):
    history = un.drive(material, zigzag(case.law, 300, 8 * yield_strain(case.law), seed=1))
    xi = history.state[:, equations_of(case.law).definition.state_names.index("xi")]
    assert xi[-1] > 0
    assert np.diff(xi).min() >= 0
    # Swift's law stores all of its plastic work, so its dissipation is zero within the solver's
    # error.
    if solver != "explicit":
        slack = 1e-7 * history.energy.max() if case is CASES["swift"] else 0
        assert np.diff(history.dissipation).min() >= -slack


def test_elastic_step_keeps_the_state_to_the_bit(case, material, points):
    (strain, state), equations = points, equations_of(case.law)
    trial = equations.compute(
        [equations.yield_value(equations.old)], values_of(case.law), strain.reshape(200, -1), state
    )
    elastic = trial[:, 0] < 0
    assert elastic.any()
    assert material.update(strain, state).state[elastic].tobytes() == state[elastic].tobytes()


def test_inputs_stay_untouched_and_unshared(material, points):
    strain, state = points
    before = strain.copy(), state.copy()
    result = material.update(strain, state)
    assert np.array_equal(strain, before[0])
    assert np.array_equal(state, before[1])
    assert not any(
        np.shares_memory(getattr(result, name), given)
        for name in FIELDS
        for given in (strain, state)
    )


def test_batch_equals_its_points_one_by_one(material, points):
    strain, state = points
    batch = material.update(strain, state)
    singles = [material.update(strain[i : i + 1], state[i : i + 1]) for i in range(len(state))]
    for name in FIELDS:
        assert np.array_equal(
            getattr(batch, name), np.concatenate([getattr(one, name) for one in singles])
        ), name


def test_drive_equals_repeated_updates(case, material):
    path = zigzag(case.law, 40, 4 * yield_strain(case.law), seed=2)
    history, state = un.drive(material, path), material.initial_state(1)
    for step in range(len(path)):
        result = material.update(path[step : step + 1], state)
        state = result.state
        assert all(
            np.array_equal(getattr(history, name)[step], getattr(result, name)[0])
            for name in FIELDS
        )


@pytest.mark.parametrize("factor", [1e6, 145.038, 1e-3])
def test_same_answer_in_other_units(case, solver, material, points, factor):
    other = replace(
        case.law, **{name: factor * getattr(case.law, name) for name in case.stresses.split()}
    )
    here, there = material.update(*points), case.material(solver, other).update(*points)
    assert error(there.stress / factor, here.stress) < 1e-11
    assert error(there.state, here.state) < 1e-11


@pytest.mark.parametrize("reach", [30, 300, 30_000])
@pytest.mark.parametrize("name", CASES)
def test_huge_steps_end_on_the_yield_surface(name, reach):
    """Far beyond its training a network may miss, but then it must say so."""
    law, equations = CASES[name].law, equations_of(CASES[name].law)
    if "d" in law.state and reach > 300:
        # Beyond this the material has ruptured.
        reach = 500 if name == "ductile_damage" else 3000
    strain = (
        np.random.default_rng(3).uniform(-1, 1, (100, len(law.components)))
        * reach
        * yield_strain(law)
    )
    exact = un.Material(law, "return_mapping")
    network = un.Material(law, un.NetworkSolver(CASES[name].network, on_miss="ignore"))
    reference, result = (
        m.update(shaped(law, strain), m.initial_state(100)) for m in (exact, network)
    )
    surface = [equations.yield_value(equations.old)]
    start = equations.compute(surface, values_of(law), 0 * strain[0], 0 * reference.state[0])
    excess = equations.compute(surface, values_of(law), strain, reference.state)[
        reference.state.any(axis=1)
    ]
    assert np.abs(excess / start).max() < 1e-7
    gaps = np.abs(result.stress - reference.stress)[~result.missed]
    assert (gaps < 3e-4 * np.abs(reference.stress).max()).all()


def test_copies_and_pickles_give_the_same_answer(material, points):
    for twin in (copy.deepcopy(material), pickle.loads(pickle.dumps(material))):
        assert np.array_equal(twin.update(*points).stress, material.update(*points).stress)
