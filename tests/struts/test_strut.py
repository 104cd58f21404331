"""One strut: against the design curves, closed forms and OpenSeesPy's fibre elements."""

import json
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import umat_nn as un
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.laws.library.strut import CURVES, SECTIONS, _design_peak
from umat_nn.material.file import write_material_file
from umat_nn.networks.shelf import shipped_network

FIBRES = json.loads(Path(__file__).with_name("fibres.json").read_text())
E, YIELD, RADIUS = 210_000, 355, FIBRES["radius"]
FIRST = YIELD / E
# Each named section and curve has kernels of its own, so the laws here share few of them.
TUBE = un.Strut(E, YIELD, RADIUS, curve="a")
BOWED = un.Strut(E, YIELD, RADIUS, bow=1 / 500)


def exact(law):
    return un.Material(law, "return_mapping")


def design_peak(curve, slenderness):
    """As the codes print it, over the yield stress."""
    euler = np.pi**2 * E / slenderness**2
    if curve == "aisc":
        is_stocky = slenderness <= 4.71 * np.sqrt(E / YIELD)
        return np.where(is_stocky, 0.658 ** (YIELD / euler), 0.877 * euler / YIELD)
    alpha = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}[curve]
    relative = np.sqrt(YIELD / euler)
    phi = 0.5 * (1 + alpha * (relative - 0.2) + relative**2)
    return np.minimum(1 / (phi + np.sqrt(phi**2 - relative**2)), 1)


def peak(material, length, state=None, strain=0):
    """The highest compression from that state on, over the yield stress. The steps are refined
    around it.
    """
    state = material.initial_state(len(length)) if state is None else state
    low, high, rows = strain + 0 * length, strain - 8 * FIRST + 0 * length, np.arange(len(length))
    for _ in range(6):
        grid = np.linspace(low, high, 21)
        stress = np.array([material.update(each, state, length=length).stress for each in grid])
        best = stress.argmin(axis=0)
        low, high = grid[np.maximum(best - 1, 0), rows], grid[np.minimum(best + 1, 20), rows]
    return -stress.min(axis=0) / YIELD


def random_steps(count, steps, largest, seed=0):
    """Lengths, and the strains of each step: from none to ``largest`` yield strains."""
    random, strain, strains = np.random.default_rng(seed), 0, []
    for _ in range(steps):
        size = largest * 1e-6 ** random.random(count) ** 2
        step = random.choice([-1, 0, 1], count, p=[0.48, 0.04, 0.48]) * size
        strains.append(strain := np.clip(strain + step, -2 * largest, 2 * largest))
    return RADIUS * 10 * 30 ** random.random(count), FIRST * np.array(strains)


@pytest.mark.parametrize(
    "law", [TUBE, *(replace(TUBE, section=pair, curve="aisc") for pair in SECTIONS.values())]
)
def test_the_first_peak_lies_on_the_design_curve(law):
    slenderness = np.linspace(10, 300, 59)
    found = peak(exact(law), RADIUS * slenderness)
    np.testing.assert_allclose(found, design_peak(law.curve, slenderness), rtol=1.1e-3)


@pytest.mark.parametrize("curve", CURVES)
def test_each_curve_aims_at_its_codes_peak(curve):
    slenderness = np.linspace(10, 300, 59)
    aims = [float(_design_peak(curve, beta)) for beta in FIRST * (slenderness / np.pi) ** 2]
    np.testing.assert_allclose(np.minimum(aims, 1), design_peak(curve, slenderness))


def test_the_curves_are_those_of_the_codes_tables():
    at_one = np.pi * np.sqrt(E / YIELD)
    found = [design_peak(curve, at_one) for curve in CURVES]
    assert found == pytest.approx([0.7253, 0.6656, 0.5970, 0.5399, 0.4671, 0.658], abs=1e-4)


def fibres_of(section):
    """Distances from the axis of bending, and areas."""
    x = np.linspace(-1, 1, 4001)
    ones, ends = np.ones_like(x) / len(x), np.isin(x, (-1, 1)) / 2
    return {
        "tube": (np.sin(np.pi * x / 2), ones),
        "box": (x, ones + ends),
        "I": (x, 3 * ones + (x == x[2000])),
        "I-strong": (x, ones + 3 * ends),
        "solid": (x, np.sqrt(1 - x**2)),
        "flat": (x, ones),
    }[section]


@pytest.mark.parametrize("section", SECTIONS)
def test_a_section_has_the_plastic_states_of_its_shape(section):
    y, area = fibres_of(section)
    area = area / area.sum()
    modulus, exponent = SECTIONS[section]
    assert modulus == pytest.approx(area @ abs(y) / np.sqrt(area @ y**2), abs=1e-3)
    axial, moment = 1 - 2 * area.cumsum(), -2 * (area * y).cumsum() / (area @ abs(y))
    assert np.abs(moment + abs(axial) ** exponent - 1).max() < 0.045


@pytest.mark.parametrize(
    "case", FIBRES["struts"], ids=lambda case: f"{case['slenderness']} {case['peaks']}"
)
def test_it_follows_the_fibre_model(case):
    travel, expected = np.abs(np.diff([0, 0, *case["peaks"]])).cumsum(), np.array(case["stress"])
    steps = FIBRES["step"] * np.arange(1, 10 * len(expected) + 1) / 10
    strain = FIRST * np.interp(steps, travel, [0, *case["peaks"]])
    stress = un.drive(exact(BOWED), strain, length=case["slenderness"] * RADIUS).stress[9::10]
    assert np.sqrt(np.mean((stress / YIELD - expected) ** 2)) < 0.07


def test_an_elastic_strut_amplifies_its_bow():
    length = 150 * RADIUS
    found = exact(BOWED).update(np.array([-0.25 * FIRST]), np.zeros((1, 3)), length=length)
    (stress,), ((eps_p, kink, deflection),) = found.stress, found.state
    height = BOWED.bow / (1 + stress / (np.pi**2 * E / 150**2))
    assert (eps_p, kink) == (0, 0) and deflection == pytest.approx(height - BOWED.bow, rel=1e-12)
    assert stress / E - np.pi**2 / 4 * (height**2 - BOWED.bow**2) == pytest.approx(-0.25 * FIRST)


def test_a_pull_leaves_it_as_new_and_no_history_makes_it_stronger():
    material, (length, strains) = exact(TUBE), random_steps(500, 12, 5)
    state, when_new = material.initial_state(500), peak(material, length)
    for strain in strains:
        found = material.update(strain, state, length=length)
        state = found.state
        assert np.all(-found.stress / YIELD <= when_new * 1.0001) and state[:, 1].min() > -1e-14
    assert state[:, 1].max() > 0.01
    pulled = material.update(np.full(500, 40 * FIRST), state, length=length)
    np.testing.assert_allclose(pulled.stress, YIELD)
    np.testing.assert_allclose(peak(material, length, pulled.state, 39 * FIRST), when_new, 1e-4)


def test_a_snap_back_drops_to_the_branch_beyond():
    strain = -FIRST * np.linspace(0, 1.5, 3001)
    found = un.drive(exact(replace(BOWED, bow=1e-4)), strain, length=75 * RADIUS)
    rise, top = np.diff(found.stress) / YIELD, found.stress.argmin()
    assert rise[top] > 0.2 and np.all(rise[top + 1 :] > 0) and rise[top + 1 :].max() < 0.01


@pytest.mark.parametrize(("section", "bow"), [("tube", 1e-4), ("I", 1e-3), ("I-strong", 0.02)])
def test_100_000_random_steps_end_on_or_within_the_surface_and_dissipate(section, bow):
    law = replace(BOWED, section=SECTIONS[section], bow=bow)
    material, equations = exact(law), equations_of(law)
    length, strains = random_steps(4000, 25, 100)
    state = material.initial_state(4000)
    for strain in strains:
        old, state = state, material.update(strain, state, length=length).state
        roots = [equations.yield_value(equations.old), *equations.forces(equations.old)]
        excess, *forces = equations.compute(
            roots, values_of(law), strain[:, None], state, length[:, None]
        ).T
        assert excess.max() < 1e-9 and np.abs(excess[state[:, 1] != old[:, 1]]).max() < 1e-9
        assert np.abs(forces[2]).max() < 1e-9 * YIELD
        assert np.sum(forces * (state - old).T, axis=0).min() > -1e-12 * YIELD


@dataclass(frozen=True)
class Own(un.Strut):
    """The same equations as a user's law, which has no predictor."""

    def free_energy(self, eps, z, *, length):
        return super().free_energy(eps, z, length=length)


def test_the_equations_alone_give_nearly_all_the_same_steps():
    own, (length, strains) = un.Material(Own(**vars(TUBE))), random_steps(1000, 10, 3)
    assert own.solver == "return_mapping" and equations_of(own.law).reduction is None
    state = own.initial_state(1000)
    for strain in strains:
        found, expected = (m.update(strain, state, length=length) for m in (own, exact(TUBE)))
        # A long step may end at another root, such as a straight bar that is squashed.
        assert np.count_nonzero(np.abs(found.stress - expected.stress) > 1e-8 * YIELD) <= 2
        state = expected.state


def test_the_tangent_equals_finite_differences():
    material, (length, (first, second)) = exact(TUBE), random_steps(500, 2, 10)
    state = material.update(first, material.initial_state(500), length=length).state
    strain, h = second + 0.01 * FIRST, 1e-7 * FIRST
    below, at, above = (material.update(strain + x, state, length=length) for x in (-h, 0, h))
    assert np.abs((above.stress - below.stress) / (2 * h) - at.tangent).max() < 1e-5 * E


def test_units_and_the_buckling_length_scale_out():
    strain = FIRST * np.array([-0.3, -2, -5, 0, 3, -1])
    plain = un.drive(exact(TUBE), strain, length=3000)
    other = un.Strut(1e6 * E, 1e6 * YIELD, RADIUS / 1000, curve="a", K=0.5)
    scaled = un.drive(exact(other), strain, length=6)
    np.testing.assert_allclose(scaled.stress, 1e6 * plain.stress, rtol=1e-10)
    np.testing.assert_allclose(scaled.state[:, 2] * 6000, plain.state[:, 2] * 3000, rtol=1e-9)


@pytest.mark.parametrize(
    ("law", "metre"),
    [
        (TUBE, 1),
        (un.Strut(29_000, 36, RADIUS / 25.4, SECTIONS["I"], "aisc"), 1 / 25.4),
        (un.Strut(2.1e11, 6.9e8, RADIUS / 2000, curve="a", K=0.5), 1e-3),
    ],
)
def test_one_network_serves_them_all(law, metre):
    network, (length, strains) = un.NetworkSolver(on_miss="ignore"), random_steps(2000, 10, 12)
    assert un.Material(law).solver == "network"
    state, strains = np.zeros((2000, 3)), strains / FIRST * law.sigma_y0 / law.E
    for strain in strains:
        found, expected = (
            un.Material(law, solver).update(strain, state, length=metre * length)
            for solver in (network, "return_mapping")
        )
        assert np.abs(found.stress - expected.stress).max() < 1e-4 * law.sigma_y0
        assert found.missed.mean() < 2e-3
        state = expected.state


def test_the_network_improves_on_its_predictor():
    errors = shipped_network(TUBE).errors
    assert errors["stress"] < errors["estimate_stress"] / 5


def test_files_and_pickles_keep_the_choices(tmp_path):
    for law in (un.Strut(E, YIELD, 30, "I", "aisc", K=0.7), replace(BOWED, section=(0.9, 2))):
        write_material_file(tmp_path / "strut.toml", law, "return_mapping", {}, [])
        assert un.Material.load(tmp_path / "strut.toml").law == law
        assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"section": "Tube"}, "Did you mean 'tube'"),
        ({"section": 0.9}, "or a pair"),
        ({"section": (0.9, 1.7, 2)}, "or a pair"),
        ({"section": (1.3, 2)}, "at most 1"),
        ({"section": (0.9, 1)}, "exponent must be above 1"),
        ({"curve": "e"}, "unknown curve 'e'"),
        ({"bow": 0}, "bow must be above 0"),
        ({"bow": 500}, "at most 0.02"),
        ({"radius": -1}, "radius must be above 0"),
        ({"K": 0}, "K must be above 0"),
    ],
)
def test_mistakes_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        replace(TUBE, **change)


def test_it_asks_for_the_length():
    with pytest.raises(ValueError, match="length"):
        un.drive(exact(TUBE), [-FIRST])
