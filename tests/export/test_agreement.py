"""Both exports give what the Python material gives, on random paths with shear and reversals."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import umat_nn as un
from umat_nn.laws.equations import equations_of, values_of
from umat_nn.laws.scales import yield_strain
from umat_nn.material_file import read_material_file

pytestmark = pytest.mark.filterwarnings("ignore::umat_nn.MissWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
VOCE = un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93, H=129.24)
J2 = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=265, h2=16.93, H=129.24)
COHESIVE = un.CohesiveDamage3D(Ks1=0.5, Ks2=2, Kn=5, Y0=0.1, h1=2, h2=100)
# By a law's components: NDI and NSHR, and the law's component for each of Abaqus'.
LAYOUTS = {
    ("11",): ((1, 0), [0]),
    ("11", "22", "33", "12", "13", "23"): ((3, 3), [0, 1, 2, 3, 4, 5]),
    ("11", "22", "12"): ((2, 1), [0, 1, 2]),
    ("s1", "s2", "n"): ((1, 2), [2, 0, 1]),
}


def untrained(law, recipe, activation, inputs, shapes, **more):
    random = np.random.default_rng(1)
    layers = [
        [(0.3 * random.normal(size=(m, n)), 0.1 * random.normal(size=n)) for m, n in pairwise(shape)]
        for shape in shapes
    ]
    fingerprint = equations_of(law).definition.fingerprint
    return un.Network(type(law).__name__, fingerprint, recipe, activation, inputs, layers, **more)


def example(name):
    return read_material_file(EXAMPLES / f"{name}.toml").law


def paper(**settings):
    network = untrained(VOCE, "paper", "tanh", ("strain:0", "state:0", "state:1"), [(3, 5, 4, 1), (3, 7, 1)])
    return un.Material(VOCE, un.NetworkSolver(network, **settings))


def sheet():
    """Turning flow, three directions through the network, corrections, and misses among good answers."""
    law, inputs = example("hill48"), ("step", "normal:0", "normal:1", "normal:2")
    network = untrained(law, "structured", "rational", inputs, [(4, 5, 4)], scales=np.array([0.01, 1, 1, 1]))
    return un.Material(law, un.NetworkSolver(network, corrections=2, tolerance=1e-6))


CASES = {
    "voce": lambda: un.Material(VOCE),
    "voce explicit": lambda: un.Material(VOCE, "explicit"),
    "paper kept": lambda: paper(on_miss="ignore"),
    "paper redone": paper,
    "j2": lambda: un.Material(J2),
    "cohesive3d": lambda: un.Material(COHESIVE),
    "ductile damage": lambda: un.Material(example("ductile_damage"), "return_mapping"),
    "hill48": sheet,
}


@cache
def case(name):
    return CASES[name]()


def path(law, seed, steps=60):
    """Legs in random directions, each turning back on the last, in steps of very different sizes."""
    random, size = np.random.default_rng(seed), len(law.components)
    legs = (-1) ** np.arange(steps // 10)[:, None] * random.normal(size=size) + random.normal(size=(steps // 10, size))
    lengths = yield_strain(law) * 10 ** random.uniform(-2, 0.5, (steps, 1))
    return np.cumsum(np.repeat(legs, 10, axis=0) * lengths, axis=0)


def reference(material, strains):
    state, rows = material.initial_state(1), []
    for strain in strains:
        rows.append(material.update(strain[None] if len(strain) > 1 else strain, state))
        state = rows[-1].state
    return {name: np.concatenate([getattr(row, name) for row in rows]) for name in vars(rows[0])}


def assert_agree(found, expected):
    for name, values in found.items():
        wanted = expected[name].reshape(len(values), -1)
        assert np.abs(np.reshape(values, wanted.shape) - wanted).max() <= 1e-10 * np.abs(wanted).max(), name


def run_umat(program, sizes, strains, state_size, **more):
    rows, statev, stress, spd = [], np.zeros(state_size + 1), None, 0.0
    for before, after in pairwise([0 * strains[0], *strains]):
        rows.append(row := program.umat(sizes, before, after - before, statev, stress, spd=spd, **more))
        statev, stress, spd = row.statev, row.stress, row.spd
        assert row.pnewdt == 1e36
    return {name: np.array([getattr(row, name) for row in rows]) for name in vars(rows[0])}


@pytest.mark.parametrize("name", CASES)
def test_c(name, exported):
    material = case(name)
    for seed in range(3):
        strains = path(material.law, seed)
        expected, rows = reference(material, strains), []
        for strain in strains:
            rows.append(exported(material).c(strain, rows[-1].state if rows else material.initial_state(1)[0]))
        fields = ("stress", "state", "tangent", "energy")
        assert_agree({field: [getattr(row, field) for row in rows] for field in fields}, expected)
        assert [row.status for row in rows] == expected["missed"].tolist()
        assert expected["state"].any()


@pytest.mark.parametrize("name", CASES)
def test_abaqus(name, exported):
    material = case(name)
    sizes, order = LAYOUTS[material.law.components]
    back = np.argsort(order)
    for seed in range(3):
        strains = path(material.law, seed)
        expected = reference(material, strains)
        found = run_umat(exported(material), sizes, strains[:, order], expected["state"].shape[1])
        results = {
            "stress": found["stress"][:, back],
            "state": found["statev"][:, :-1],
            "tangent": found["ddsdde"][:, back][:, :, back],
            "energy": found["sse"],
        }
        assert_agree(results, expected)
        assert found["statev"][:, -1].tolist() == np.cumsum(expected["missed"]).tolist()


def test_the_sheet_has_misses_among_good_answers():
    material = case("hill48")
    expected = reference(material, path(material.law, 0))
    assert 0 < expected["missed"].sum() < np.count_nonzero(np.diff(expected["state"][:, -1]))


def test_plane_strain_has_four_components(exported):
    strains = path(J2, 5) * [1, 1, 1, 1, 0, 0]
    expected, found = reference(case("j2"), strains), run_umat(exported(case("j2")), (3, 1), strains[:, :4], 7)
    expected.update(stress=expected["stress"][:, :4], tangent=expected["tangent"][:, :4, :4])
    assert_agree({"stress": found["stress"], "tangent": found["ddsdde"], "state": found["statev"][:, :7]}, expected)


@pytest.mark.parametrize("changes", [{"E": 70_000, "sigma_y0": 140}, {"h2": 0}, {"h1": 2000, "h2": 9000}], ids=str)
def test_other_parameters_than_the_exported_ones(changes, exported):
    """The last set lies far outside the network's range."""
    law, program = replace(VOCE, **changes), exported(case("voce"))
    strains = path(law, 6)
    expected = reference(un.Material(law), strains)
    found = run_umat(program, (1, 0), strains, 2, props=values_of(law))
    assert_agree({"stress": found["stress"], "tangent": found["ddsdde"]}, expected)
    assert found["statev"][-1, -1] == expected["missed"].sum()
    assert expected["missed"].any() == ("h1" in changes)
    last = program.c(strains[-1], expected["state"][-2], values_of(law))
    assert last.stress == pytest.approx(expected["stress"][-1], rel=1e-10)


@pytest.mark.parametrize("name", ["j2", "cohesive3d"])
def test_stored_and_dissipated_energy_add_up_to_the_work(name, exported):
    law = case(name).law
    sizes, order = LAYOUTS[law.components]
    strains = np.linspace(0, 5 * yield_strain(law), 2001)[1:, None] * np.linspace(1, -0.6, len(order))
    found = run_umat(exported(case(name)), sizes, strains, case(name).initial_state(1).size)
    work = np.trapezoid(np.vstack([0 * strains[0], found["stress"]]) @ strains[0])
    assert found["sse"][-1] + found["spd"][-1] == pytest.approx(work, rel=1e-3)
    assert found["spd"][-1] > 0.01 * work


def test_plastic_dissipation_is_the_initial_yield_stress_times_the_plastic_strain(exported):
    result = exported(case("voce")).c(0.02, [0, 0])
    assert result.dissipation == pytest.approx(VOCE.sigma_y0 * result.state[1], rel=1e-4)
