"""The promises of tests/test_contract.py, for every part."""

import pickle

import numpy as np
import pytest
from cases import error, zigzag
from combinations import COMBINATIONS, FIRST, E, differences, first_step, random_steps, two_steps

import umat_nn as un
from umat_nn.codegen.graphs.graph import evaluate, variable
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.material.file import write_material_file
from umat_nn.parameters.fields import parameters, with_values

CONDITIONS = {"dt": 0.01, "temperature": 400}
STRESSES = ("E", "sigma_y0", "h1", "H", "K", "stress", "C")


@pytest.fixture(params=COMBINATIONS)
def law(request):
    return COMBINATIONS[request.param]


def loaded(law):
    first, second = (random_steps(law, FIRST / 20, 300, seed) for seed in range(2))
    return first + second, first_step(law, first, **CONDITIONS).state


def test_tangent_equals_finite_differences(law):
    material, (strain, state) = un.Material(law, "return_mapping"), loaded(law)
    result = material.update(strain, state, **CONDITIONS)
    assert 0.1 < (result.iterations > 0).mean() < 0.9
    # For the apex.
    allowed = 1e-5 if isinstance(getattr(law, "surface", None), un.parts.DruckerPrager) else 1e-7
    assert (
        error(differences(material, strain, state, 1e-6 * FIRST, **CONDITIONS), result.tangent)
        < allowed
    )


def test_random_steps_end_on_the_surface_and_dissipate(law):
    equations = equations_of(law)
    xi = equations.definition.state_names.index("xi")
    conditions = [CONDITIONS[each.value] for each in equations.conditions]
    rate = variable("speed")
    for strain, old, result in two_steps(law, FIRST, 5000, **CONDITIONS):
        growth = result.state[:, xi] - old[:, xi]
        assert growth.min() >= 0
        given = equations.given(
            values_of(law), strain.reshape(5000, -1), result.state, np.array(conditions)
        )
        given[rate] = growth / CONDITIONS["dt"]
        roots = [equations.yield_value(equations.old, rate), *equations.forces(equations.old)]
        excess, *forces = evaluate(roots, given)
        assert np.abs(excess[growth > 1e-6]).max() < 1e-8 * E * FIRST
        assert excess[result.iterations == 0].max() <= 0
        dissipation = sum(
            force * change for force, change in zip(forces, (result.state - old).T, strict=True)
        )
        assert dissipation.min() >= 0


def test_other_units_compile_nothing_and_give_the_same_answer(law):
    def is_stress(name):
        return any(word in STRESSES for word in name.split(".")) and not name.startswith(
            ("surface", "rate.C")
        )

    other = with_values(
        law, {name: 1e6 * value for name, value in parameters(law).items() if is_stress(name)}
    )
    assert equations_of(other) is equations_of(law)
    here, there = (
        un.Material(each, "return_mapping").update(*loaded(law), **CONDITIONS)
        for each in (law, other)
    )
    assert error(there.stress / 1e6, here.stress) < 1e-9


def test_files_and_pickles_give_the_law_back(law, tmp_path):
    write_material_file(tmp_path / "law.toml", law, "return_mapping", {}, [])
    material = un.Material.load(tmp_path / "law.toml")
    assert material.law == law
    assert pickle.loads(pickle.dumps(material)).law == law


@pytest.mark.parametrize("name", ["table", "backstresses", "barlat2000", "norton", "johnson_cook"])
def test_small_explicit_steps_approach_return_mapping(name):
    law = COMBINATIONS[name]
    path, conditions = (
        zigzag(law, 20_000, 3 * FIRST, 0),
        {"time": np.arange(1, 20_001) * 1e-6, "temperature": 400},
    )
    explicit, exact = (
        un.drive(un.Material(law, s), path, **conditions) for s in ("explicit", "return_mapping")
    )
    assert 0 < error(explicit.stress, exact.stress) < 2e-3
