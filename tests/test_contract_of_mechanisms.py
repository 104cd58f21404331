"""The promises of tests/test_contract.py, for laws with several mechanisms and for their parts."""

import pickle

import numpy as np
import pytest
from cases import error
from combinations import FIRST, E, differences, random_steps
from mechanisms import OF_PARTS, OWN

import umat_nn as un
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.material.file import write_material_file
from umat_nn.parameters.fields import parameters, with_values

LAWS = OWN | OF_PARTS
CONDITIONS = {"dt": 0.01, "temperature": 400, "length": 1000}


@pytest.fixture(params=LAWS, scope="module")
def material(request):
    return un.Material(LAWS[request.param], "return_mapping")


def loaded(material, count):
    first, second = (random_steps(material.law, FIRST / 20, count, seed) for seed in range(2))
    return first + second, material.update(first, material.initial_state(count), **CONDITIONS).state


def test_tangent_equals_finite_differences(material):
    strain, state = loaded(material, 200)
    tangent = material.update(strain, state, **CONDITIONS).tangent
    assert (
        np.abs(differences(material, strain, state, 1e-6 * FIRST, **CONDITIONS) - tangent).max()
        < 1e-4 * E
    )


def test_random_steps_never_fail_end_inside_and_dissipate(material):
    """A twentieth of the steps of ``python -m benchmarks.robustness``."""
    random, count, strain = np.random.default_rng(0), 2500, 0
    equations, state = equations_of(material.law), material.initial_state(count)
    for seed in range(2):
        strain = strain + random_steps(material.law, FIRST, count, seed)
        given = {
            "dt": 10 ** random.uniform(-4, 4, count),
            "temperature": random.uniform(300, 900, count),
            "length": np.full(count, 1e3),
        }
        given["dt"][::50] = 0
        old, state = state, material.update(strain, state, **given).state
        conditions = (
            np.array([given[each.value] for each in equations.conditions]).reshape(-1, count).T
        )
        inputs = values_of(material.law), strain.reshape(count, -1), state, conditions
        if not getattr(material.law, "rate", None):
            assert (
                equations.compute([equations.yield_value(equations.old)], *inputs).max()
                < 1e-8 * E * FIRST
            )
        if not equations.definition.exact_step:
            assert (
                equations.compute(equations.forces(equations.old), *inputs) * (state - old)
            ).sum(axis=1).min() > -1e-9


def test_a_point_does_not_feel_its_neighbours(material):
    strain, state = loaded(material, 40)
    batch = material.update(strain, state, **CONDITIONS)
    for i in range(0, 40, 7):
        alone = material.update(strain[i : i + 1], state[i : i + 1], **CONDITIONS)
        assert np.array_equal(alone.stress[0], batch.stress[i])
        assert np.array_equal(alone.state[0], batch.state[i])


@pytest.mark.parametrize(
    "name",
    [
        "creep in 1D",
        "recovery in 1D",
        "mohr_coulomb",
        "orthotropic",
        "tables",
        "viscoelastic",
        "plane stress",
    ],
)
def test_same_answer_in_other_units(name):
    law, stresses = (
        LAWS[name],
        ("E", "E1", "E2", "E3", "G12", "G13", "G23", "sigma_y0", "h1", "H", "K", "stress", "C"),
    )
    own = parameters(law)
    values = {
        key: 1e6 * value
        for key, value in own.items()
        if set(key.split(".")) & set(stresses) and not key.startswith(("surface", "E.nu"))
    }
    if "creep.A" in own:
        values["creep.A"] = own["creep.A"] / 1e6 ** own["creep.n"]
    if "backstresses.0.A" in own:
        values["backstresses.0.A"] = own["backstresses.0.A"] / 1e6 ** (own["backstresses.0.m"] - 1)
    here, there = (un.Material(each, "return_mapping") for each in (law, with_values(law, values)))
    points = loaded(here, 200)
    assert (
        error(
            there.update(*points, **CONDITIONS).stress / 1e6,
            here.update(*points, **CONDITIONS).stress,
        )
        < 1e-9
    )


def test_files_and_pickles_give_the_law_back(material, tmp_path):
    write_material_file(tmp_path / "law.toml", material.law, "return_mapping", {}, [])
    assert parameters(un.Material.load(tmp_path / "law.toml").law) == parameters(material.law)
    assert pickle.loads(pickle.dumps(material)).law == material.law
