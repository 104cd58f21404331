"""The networks alone, with no correction and no miss, against return mapping; and the check that
guards them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import (
    CASES,
    CHABOCHE,
    COHESIVE,
    COHESIVE3D,
    J2,
    PAPER,
    STEEL,
    error,
    example,
    loaded_points,
    zigzag,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import umat_nn as un
from umat_nn import parts
from umat_nn.networks.shelf import network_for

STEPS = [10, 100, 1000, 100_000]
SWAPPED = replace(
    CHABOCHE, C1=CHABOCHE.C2, gamma1=CHABOCHE.gamma2, C2=CHABOCHE.C1, gamma2=CHABOCHE.gamma1
)
CURVE, BACKSTRESSES = (
    parts.Voce(255, 92, 9.6),
    [parts.Backstress(1762, 3.5), parts.Backstress(17430, 157)],
)
# The law, the largest strain, and the error allowed.
SHIPPED = {
    "paper": (PAPER, 2, 1e-6),
    "steel in MPa": (STEEL, 0.2, 1e-6),
    "steel in Pa": (un.VocePlasticity(206.9e9, 450e6, 265e6, 16.93, 129.24e6), 0.02, 1e-6),
    "steel in psi": (un.VocePlasticity(30e6, 30_000, 25_000, 40), 1, 1e-6),
    "aluminium": (un.VocePlasticity(70_000, 140.2, 190, 12.4), 0.1, 1e-6),
    "j2": (J2, 0.02, 1e-6),
    "j2, paper": (un.J2Plasticity(3, 0.3, 0.6, 0.4, 10), 1, 1e-6),
    "chaboche": (CHABOCHE, 0.1, 1e-5),
    "chaboche, swapped": (SWAPPED, 0.1, 1e-5),
    "two backstresses": (un.Plasticity(185115, CURVE, backstresses=BACKSTRESSES), 0.1, 1e-5),
    "one backstress, in Pa": (
        un.Plasticity(2e11, parts.Linear(3e8), backstresses=[parts.Backstress(2e10, 150)]),
        0.05,
        1e-5,
    ),
    "damage": (COHESIVE, 2, 1e-5),
    "damage, h2 = 1": (replace(COHESIVE, h2=1), 2, 1e-5),
    "3D damage": (COHESIVE3D, 2, 1e-5),
    "3D damage, h2 = 1": (replace(COHESIVE3D, h2=1), 2, 1e-5),
}


@cache
def materials(law, network=None, corrections=None, on_miss="raise"):
    solver = un.NetworkSolver(network, corrections, on_miss=on_miss)
    return un.Material(law, solver), un.Material(law, "return_mapping")


def path_error(law, path, **options):
    history, exact = (un.drive(material, path) for material in materials(law, **options))
    if "d" in law.state:
        d = history.state[:, list(law.state).index("d")]
        assert np.diff(d).min() >= 0
        assert 0 < d[-1] < 1
    return error(history.stress, exact.stress)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_network_on_any_path(name, steps):
    law, reach, allowed = SHIPPED[name]
    for seed in range(1 if steps > 1000 else 12):
        path = zigzag(law, steps, reach / (1 + seed % 4), seed)
        assert path_error(law, path) < allowed
        assert path_error(law, path, corrections=1) < 1e-9


@settings(max_examples=30)
@given(
    st.floats(-4, -1),
    st.floats(0, 2.5),
    st.floats(0.5, 3),
    st.floats(0.1, 3),
    st.integers(-3, 11),
    st.integers(0, 99),
)
def test_one_network_serves_every_voce_law(yield_strain, b, h2, reach, unit, seed):
    E, first, h2 = 10.0**unit, 10**yield_strain, 10**h2
    law = un.VocePlasticity(E, E * first, min(E * b / h2, 5 * E * first), h2)
    assert path_error(law, zigzag(law, 20, first * 10**reach, seed)) < 1e-5


@pytest.mark.parametrize(
    ("hardening", "surface"),
    [
        (lambda unit: parts.Linear(0), None),
        (lambda unit: parts.Voce(200 * unit, 300 * unit, 20), parts.Mises()),
    ],
    ids=["1D", "Mises"],
)
def test_one_network_serves_every_norton_flow(hardening, surface):
    random, missed = np.random.default_rng(0), []
    for number, n in enumerate((1, 1.3, 2, 3.5, 5, 8, 12, 20, 30)):
        for dt in (1e-10, 1e-5, 1e-2, 1, 1e3, 1e6)[number % 3 :: 3]:
            unit = 10.0 ** random.integers(-3, 7)
            law = un.Plasticity(
                2e5 * unit, hardening(unit), 0.3, surface, rate=parts.Norton(500 * unit, n)
            )
            path, time = zigzag(law, 40, 0.02, random.integers(99)), dt * np.arange(1, 41)
            exact, alone, corrected = (
                un.drive(un.Material(law, solver), path, time=time)
                for solver in (
                    "return_mapping",
                    un.NetworkSolver(on_miss="ignore"),
                    un.NetworkSolver(None, 1, on_miss="raise"),
                )
            )
            assert error(alone.stress, exact.stress) < 1e-4
            # Where almost all stress relaxes.
            round_off = 1e-15 * law.E * 0.02 / np.abs(exact.stress).max()
            assert error(corrected.stress, exact.stress) < 1e-8 + round_off
            assert not alone.iterations.any()
            missed.append(alone.missed.mean())
    assert np.mean(missed) < 0.01


def test_creep_too_slow_for_a_float_is_no_miss():
    material = un.Material(
        un.Plasticity(2e5, parts.Linear(0), rate=parts.Norton(500, 30)),
        un.NetworkSolver(on_miss="raise"),
    )
    strain = np.array([0, 1e-100, 1e-18, -1e-13, 1e-9])
    response = material.update(strain, material.initial_state(5), dt=1)
    assert np.allclose(response.stress, 2e5 * strain, rtol=1e-12, atol=1e-200)
    assert np.allclose(response.tangent, 2e5)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize(("name", "reach"), [("swift", 0.05), ("ductile_damage", 0.01)])
def test_worked_example(name, reach, steps):
    case = CASES[name]
    assert all(
        path_error(case.law, zigzag(case.law, steps, reach, s), network=case.network) < 1e-5
        for s in range(3)
    )


@pytest.mark.parametrize("steps", STEPS)
def test_turning_flow(steps):
    case = CASES["hill48"]
    for seed in range(2 if steps > 1000 else 10):
        path = zigzag(case.law, steps, 0.05 if seed % 2 else 0.005, seed)
        assert path_error(case.law, path, network=case.network) < 3e-5
        assert path_error(case.law, path, network=case.network, corrections=1) < 1e-8


BARLAT = example("barlat", "")


@pytest.mark.parametrize("steps", [15, 100, 1000])
def test_surface_with_flat_sides(steps):
    for seed in range(6):
        path = zigzag(BARLAT.law, steps, 0.05 if seed % 2 else 0.01, seed)
        assert path_error(BARLAT.law, path, network=BARLAT.network, on_miss="ignore") < 5e-3
        assert path_error(BARLAT.law, path, network=BARLAT.network, corrections=1) < 1e-4
        assert path_error(BARLAT.law, path, network=BARLAT.network, corrections=2) < 1e-7


def test_a_networks_answer_keeps_the_laws_mirror_symmetries():
    material = un.Material(BARLAT.law, un.NetworkSolver(BARLAT.network, on_miss="ignore"))
    path = zigzag(BARLAT.law, 30, 0.03, 0)
    stress = un.drive(material, path).stress
    for mirror in ([1, 1, -1], [-1, -1, 1], [-1, -1, -1]):
        assert np.array_equal(un.drive(material, path * mirror).stress, stress * mirror)
    assert not un.drive(material, path * [1, 1, 0]).stress[:, 2].any()


def test_a_missed_point_goes_on_from_the_networks_answer():
    strain, state = np.random.default_rng(0).uniform(-0.03, 0.03, (300, 3)), np.zeros((300, 4))
    exact = un.Material(BARLAT.law, "return_mapping").update(strain, state)
    with pytest.warns(un.MissWarning):
        result = un.Material(BARLAT.law, un.NetworkSolver(BARLAT.network, tolerance=1e-9)).update(
            strain, state
        )
    assert result.missed.mean() > 0.9
    assert error(result.stress[result.missed], exact.stress[result.missed]) < 1e-11
    assert result.iterations[result.missed].min() >= 1
    assert result.iterations.mean() < 0.7 * exact.iterations.mean()


@pytest.mark.parametrize("name", ["voce", "chaboche", "cohesive", "swift", "ductile_damage"])
def test_tension_and_compression_mirror_exactly(name):
    material, path = (
        CASES[name].material("network"),
        zigzag(STEEL, 50, 2 if name == "cohesive" else 0.02, 0),
    )
    assert np.array_equal(un.drive(material, path).stress, -un.drive(material, -path).stress)


@pytest.mark.parametrize("name", CASES)
def test_repeating_a_converged_step_is_no_miss(name):
    """There the overstress is the solver's own error, down to round-off."""
    material, (strain, state) = CASES[name].material("network"), loaded_points(CASES[name].law)
    first = result = material.update(strain, state)
    for _ in range(4):
        result = material.update(strain, result.state)
    assert error(result.stress, first.stress) < 1e-5


@pytest.fixture
def disturbed():
    network, random = network_for(PAPER, None), np.random.default_rng(0)
    layers = tuple((w + random.normal(0, 0.05, w.shape), b) for w, b in network.layers[0])
    return replace(network, layers=(layers,))


def test_disturbed_weights_are_caught_redone_and_warned_of_once(disturbed):
    (strain, state), material = (
        loaded_points(PAPER),
        un.Material(PAPER, un.NetworkSolver(disturbed)),
    )
    reference = un.Material(PAPER, "return_mapping").update(strain, state)
    own = un.Material(PAPER, un.NetworkSolver(disturbed, on_miss="ignore")).update(strain, state)
    with pytest.warns(un.MissWarning, match=f"at {own.missed.sum()} of 200 points") as caught:
        results = [material.update(strain, state) for _ in range(2)]
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert error(own.stress, reference.stress) > 1e-3
    assert error(own.stress[~own.missed], reference.stress[~own.missed]) < 1e-4
    for result in results:
        assert np.array_equal(result.missed, own.missed)
        for name in ("stress", "state", "tangent", "energy"):
            assert np.array_equal(
                getattr(result, name)[own.missed], getattr(reference, name)[own.missed]
            )


def test_misses_along_a_history(disturbed):
    path = zigzag(PAPER, 20, 1, 0)
    with pytest.warns(un.MissWarning):
        history = un.drive(un.Material(PAPER, un.NetworkSolver(disturbed)), path)
    assert history.missed.any()
    assert error(history.stress, un.drive(un.Material(PAPER, "return_mapping"), path).stress) < 1e-4
    strict = un.Material(PAPER, un.NetworkSolver(disturbed, on_miss="raise"))
    with pytest.raises(un.MissError, match=f"first at step {history.missed.argmax()}"):
        un.drive(strict, path)
    with pytest.raises(un.MissError, match="first at point 1"):
        strict.update([0.1, 0.5], strict.initial_state(2))


def test_corrections_and_tolerance_decide_what_is_missed(disturbed):
    strain, state = loaded_points(PAPER)

    def missed(**options):
        return (
            un.Material(PAPER, un.NetworkSolver(disturbed, on_miss="ignore", **options))
            .update(strain, state)
            .missed
        )

    assert missed().any()
    assert not missed(tolerance=10).any()
    assert missed(corrections=1, tolerance=1e-12).any()
    assert not missed(corrections=5, tolerance=1e-12).any()


def test_parameters_beyond_the_training_are_caught():
    law = replace(PAPER, h1=40)
    with pytest.raises(un.MissError):
        path_error(law, zigzag(law, 10, 20, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"corrections": -1}, "corrections must be"),
        ({"corrections": 1.5}, "corrections must be"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"on_miss": "ignor"}, "Did you mean 'ignore'"),
        ({"network": 3}, "network must be"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        un.NetworkSolver(**options)


@pytest.mark.parametrize(
    ("law", "strain"),
    [((450, 500, 1000), 0.029), ((450, 2000, 2000), 0.0181), ((939, 20750, 1747), 0.11894)],
)
@pytest.mark.filterwarnings("ignore::umat_nn.MissWarning")
def test_a_hardening_law_never_gets_a_negative_tangent(law, strain):
    found, right = (
        un.Material(un.VocePlasticity(2e5, *law), solver).update([strain], [[0, 0]])
        for solver in ("network", "return_mapping")
    )
    assert found.tangent == pytest.approx(right.tangent, rel=0.05)
    assert found.missed[0] == (law[0] == 939)


def test_a_wrong_tangent_is_a_miss_even_where_the_stress_is_right():
    case, (strain, state) = CASES["hill48"], loaded_points(CASES["hill48"].law, 2000)
    network = un.Network.load(case.network)
    (weights, biases), *hidden, (last, offsets) = network.layers[0]
    ripple = replace(
        network, layers=(((1e5 * weights, biases), *hidden, (1e-2 * last, 0 * offsets)),)
    )
    found = un.Material(case.law, un.NetworkSolver(ripple, 0, 1e-2, "ignore")).update(strain, state)
    right = case.material("return_mapping").update(strain, state)
    is_wrong = np.abs(found.tangent - right.tangent).max(axis=(1, 2)) > 0.6 * case.law.E
    assert (
        np.abs(found.stress - right.stress).max(axis=1)[is_wrong] < 5e-3 * case.law.sigma_y0
    ).any()
    assert found.missed[is_wrong].all()
