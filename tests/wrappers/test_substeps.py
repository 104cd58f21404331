"""With ``step_error`` the answer does not depend on the increments."""

import pickle

import numpy as np
import pytest
from cases import CHABOCHE, COHESIVE3D, STEEL, error
from combinations import (
    BACKSTRESSES,
    COMBINATIONS,
    FIRST,
    SOFTENING,
    YLD2000,
    E,
    differences,
    plasticity,
    random_steps,
)
from mechanisms import BRANCHES, CREEP, J2, RECOVERING, Sliders

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of, values_of

ERRORS = [1e-2, 1e-3, 1e-4, 1e-6]
NORTON = plasticity(parts.Linear(0), rate=parts.Norton(1300, 5))
BOX = 0.01 * np.array(
    [[1, 0, 0], [1, 0, 1], [-1, 0, 1], [-1, 0.3, -1], [1, -1, -1], [0.9, -0.9, -0.9]]
)
CYCLE = np.array([0.003, 0.012, 0.012, -0.01, -0.01, -0.004, 0.005])
# The law, the strains, and the other arguments of drive.
HISTORIES = {
    "a box path": (plasticity(surface=YLD2000, plane_stress=True), BOX, {}),
    "turning in 3D": (J2, np.c_[BOX, BOX[::-1]], {}),
    "a sheet of a solid": (un.PlaneStress(J2), BOX, {}),
    "recovery by backward Euler": (CHABOCHE, CYCLE, {}),
    "a cycle with holds": (
        COMBINATIONS["norton"],
        CYCLE,
        {"time": np.cumsum([0.1, 0.1, 50, 0.1, 5, 0.01, 1])},
    ),
    "creep and recovery": (
        plasticity(creep=CREEP, backstresses=RECOVERING),
        CYCLE,
        {"time": np.cumsum([0.1, 0.01, 50, 0.01, 5, 0.01, 1])},
    ),
    "heating": (
        plasticity(thermal=SOFTENING, rate=parts.Norton(300, 5)),
        np.array([0.003, 0.003, 0.006, 0.0]),
        {"time": np.arange(1.0, 5), "temperature": np.array([300.0, 800, 400, 850])},
    ),
    "tension of a solid": (
        plasticity(surface=parts.Mises(), rate=parts.Norton(300, 5)),
        CYCLE,
        {"time": np.cumsum([0.1, 0.1, 50, 0.1, 5, 0.01, 1]), "components": ["11"]},
    ),
}


def finely(law, strain, arguments, parts):
    """By plain steps, extrapolated from so many and twice as many to each row."""

    def steps(values, first, count):
        before = np.concatenate([[first * np.ones_like(values[0])], values[:-1]])
        return np.linspace(before, values, count + 1, axis=1)[:, 1:].reshape(-1, *values.shape[1:])

    def stress(count):
        more = dict(arguments)
        for name in more.keys() & {"time", "temperature"}:
            more[name] = steps(more[name], more[name][0] * (name == "temperature"), count)
        history = un.drive(un.Material(law, "return_mapping"), steps(strain, 0, count), **more)
        return history.stress[count - 1 :: count]

    return 2 * stress(2 * parts) - stress(parts)


def stresses(material, strain, time=0, temperature=0, components=None):
    """By ``update`` where it can, whose kernel the tests of the tangent need anyway."""
    if components:
        return un.drive(material, strain, components, time=time).stress
    durations = np.diff(time * np.ones(len(strain)), prepend=0)
    state, found = material.initial_state(1), []
    for row, dt, now in zip(strain, durations, temperature * np.ones(len(strain)), strict=True):
        result = material.update([row], state, dt=dt, temperature=now)
        state = result.state
        found.append(result.stress[0])
    return found


@pytest.mark.parametrize("name", HISTORIES)
def test_the_error_is_the_one_asked_for(name):
    law, strain, arguments = HISTORIES[name]
    reference = finely(law, strain, arguments, 20_000)
    assert (
        error(un.drive(un.Material(law, "return_mapping"), strain, **arguments).stress, reference)
        > 3e-3
    )
    for step_error in ERRORS:
        material = un.Material(law, "return_mapping", step_error=step_error)
        assert error(stresses(material, strain, **arguments), reference) < 3 * step_error


@pytest.mark.parametrize("solver", ["return_mapping", "network"])
@pytest.mark.parametrize("time", [1e-3, 1, 1e3, 1e9])
def test_relaxation_follows_its_closed_form(time, solver):
    exact = (400.0**-4 + 4 * E * time / 1300**5) ** -0.25
    for step_error in ERRORS if solver == "return_mapping" else ERRORS[:3]:
        material = un.Material(NORTON, solver, step_error=step_error)
        history = un.drive(material, [400 / E] * 2, time=[0, time])
        assert history.stress[-1] == pytest.approx(exact, rel=3 * step_error)
        assert not history.missed.any()


@pytest.mark.parametrize("step_error", ERRORS)
def test_creep_under_a_rising_stress_follows_its_closed_form(step_error):
    history = un.drive(
        un.Material(NORTON, "return_mapping", step_error=step_error),
        None,
        time=[100],
        stresses={"11": 200},
    )
    assert history.strain[0] == pytest.approx(
        200 / E + 100 / 6 * (200 / 1300) ** 5, rel=3 * step_error
    )


@pytest.mark.parametrize("name", [name for name in HISTORIES if name != "tension of a solid"])
def test_the_tangent_is_the_derivative_and_the_state_is_admissible(name):
    law = HISTORIES[name][0]
    material, conditions = (
        un.Material(law, "return_mapping", step_error=1e-3),
        {"dt": 1, "temperature": 500},
    )
    first, second = (random_steps(law, FIRST / 10, 200, seed) for seed in range(2))
    state = material.update(first, material.initial_state(200), dt=1, temperature=400).state
    result = material.update(first + second, state, **conditions)
    slopes = differences(material, first + second, state, 1e-6 * FIRST, **conditions)
    assert np.abs(slopes - result.tangent).max() < 1e-5 * getattr(law, "E", E)
    equations = equations_of(law)
    if "dt" not in [each.value for each in equations.conditions]:
        strain = (first + second).reshape(200, -1)
        excess = equations.compute(
            [equations.yield_value(equations.old)], values_of(law), strain, result.state
        )
        assert excess.max() < 1e-8


@pytest.mark.parametrize("name", ["a box path", "a cycle with holds"])
def test_the_stress_has_no_jumps(name):
    """Along a line of strains, on which the number of sub-steps changes many times."""
    law, count = HISTORIES[name][0], 10_000
    material = un.Material(law, "return_mapping", step_error=1e-3)
    start, direction = (random_steps(law, 1, 1, seed) for seed in (1, 2))
    start, direction = (
        0.01 * start / np.abs(start).max(),
        0.04 * direction / np.abs(direction).max(),
    )
    state = material.update(start, material.initial_state(1), dt=1).state.repeat(count, axis=0)
    shares = np.linspace(-1, 1, count)
    for is_first in (True, False):  # then between the two strains that fit their tangents worst
        result = material.update(start + np.multiply.outer(shares, direction[0]), state, dt=1)
        assert not is_first or len(np.unique(result.iterations)) > 20
        slopes = np.dot(result.tangent, direction[0]) * (shares[1] - shares[0])
        low, high = np.minimum(slopes[1:], slopes[:-1]), np.maximum(slopes[1:], slopes[:-1])
        steps = np.diff(result.stress, axis=0)
        jumps = np.abs(steps - np.clip(steps, low, high)).reshape(count - 1, -1).max(axis=1)
        shares = np.linspace(*shares[jumps.argmax() :][:2], count)
    assert jumps.max() < 1e-5 * np.abs(result.stress).max()


@pytest.mark.parametrize(
    "law",
    [
        STEEL,
        COHESIVE3D,
        plasticity(backstresses=BACKSTRESSES),
        un.Viscoelastic(E, BRANCHES),
        un.Elastic(E),
        un.PlaneStress(un.Elastic(E, 0.3)),
    ],
)
def test_a_law_whose_step_is_exact_stays_as_it_is(law):
    plain, careful = (un.Material(law, "return_mapping", step_error=each) for each in (None, 1e-6))
    strain = random_steps(law, FIRST, 5, 0)
    time = np.arange(1.0, 6)
    assert np.array_equal(
        un.drive(careful, strain, time=time).state, un.drive(plain, strain, time=time).state
    )
    assert (
        error(un.drive(plain, strain, time=time).stress, finely(law, strain, {"time": time}, 50))
        < 1e-9
    )


def test_an_elastic_step_only_notes_its_strain():
    material = un.Material(J2, "return_mapping", step_error=1e-3)
    result = material.update([[1e-4] * 6], material.initial_state(1))
    assert result.state.tolist() == [[0] * 7 + [1e-4] * 6]
    assert not result.iterations.any()


def test_misses_of_a_network_are_flagged_and_redone():
    strict = un.Material(NORTON, un.NetworkSolver(tolerance=1e-13), step_error=1e-3)
    time = np.arange(1.0, len(CYCLE) + 1)
    with pytest.warns(un.MissWarning):
        found = un.drive(strict, CYCLE, time=time)
    expected = un.drive(strict.with_(solver="return_mapping"), CYCLE, time=time)
    assert found.missed.all()
    assert error(found.stress, expected.stress) < 1e-9


def test_an_error_that_cannot_be_reached_is_reported():
    material = un.Material(NORTON, "return_mapping", step_error=1e-9)
    with pytest.raises(un.ConvergenceError, match="cannot follow it to step_error = 1e-09"):
        material.update([0.01], [[0, 0, 0.01]], dt=1e30)


def test_it_is_kept_in_files_and_pickles(tmp_path):
    file = tmp_path / "steel.toml"
    file.write_text(
        'law = "j2"\nstep_error = 1e-4\n[parameters]\nE = 2e5\nnu = 0.3\nsigma_y0 = 200\nh1 = 0\nh2 = 0'
    )
    assert pickle.loads(pickle.dumps(un.Material.load(file))).step_error == 1e-4


@pytest.mark.parametrize("step_error", [0, -1e-3, 1, "1e-3", True, np.nan])
def test_a_bad_step_error(step_error):
    with pytest.raises(ValueError, match="step_error is a share of the stress"):
        un.Material(Sliders(), step_error=step_error)
