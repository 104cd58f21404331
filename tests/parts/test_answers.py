"""Laws of parts against closed forms, definitions, published values and other programs."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from cases import J2, STEEL, error, zigzag
from combinations import (
    COMBINATIONS,
    FIRST,
    HILL,
    NU,
    TABLE,
    YLD2000,
    YLD2004,
    E,
    exact,
    first_step,
    plasticity,
    random_steps,
)

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of, values_of

PEERS = json.loads((Path(__file__).parents[1] / "laws" / "peers" / "parts.json").read_text())
PLANE = [0, 1, 3]


def steel(surface=None):
    p = PEERS["steel"]
    return un.Plasticity(
        p["E"],
        parts.Voce(*p["voce"]),
        p["nu"],
        surface,
        [parts.Backstress(*b) for b in p["backstresses"]],
    )


def legs(corners, steps):
    times = np.arange(1, steps * len(corners) + 1) / steps
    return np.column_stack(
        [np.interp(times, range(len(corners) + 1), np.r_[0, c]) for c in np.transpose(corners)]
    )


def test_three_backstresses_against_opensees_at_five_steps_a_half_cycle():
    peer = PEERS["opensees"]
    assert error(exact(steel(), peer["strain"]).stress, peer["stress"]) < 1e-7


@pytest.mark.parametrize(
    ("surface", "plane_stress"), [(parts.Mises(), False), (parts.Hosford(8), True)], ids=repr
)
def test_a_uniaxial_test_gives_the_1d_law(surface, plane_stress):
    peer, law = PEERS["opensees"], replace(steel(surface), plane_stress=plane_stress)
    assert error(exact(law, peer["strain"], ["11"]).stress[:, 0], peer["stress"]) < 1e-7


def test_one_step_a_leg_of_a_proportional_path_against_converged_neml():
    peer = PEERS["neml_proportional"]
    assert error(exact(steel(parts.Mises()), peer["corners"]).stress, peer["stress"]) < 1e-7


def test_a_turning_path_converges_to_neml():
    peer, law = PEERS["neml_turning"], steel(parts.Mises())
    coarse, middle, fine = (
        exact(law, legs(peer["corners"], n)).stress[n - 1 :: n] for n in (2000, 4000, 8000)
    )
    assert error((coarse - 6 * middle + 8 * fine) / 3, peer["stress"]) < 1e-7


def test_perzyna_flow_against_neml_at_equal_steps():
    peer = PEERS["neml_perzyna"]
    law = replace(steel(parts.Mises()), backstresses=(), rate=parts.Norton(*peer["norton"]))
    assert error(exact(law, peer["strain"], time=peer["time"]).stress, peer["stress"]) < 1e-7


LONG = np.linspace(0, 0.25, 200) ** 1.1


@pytest.mark.parametrize(
    "table", [TABLE, parts.Table(LONG, 280 + 300 * LONG**0.5), parts.Table([0], [280])], ids=repr
)
def test_table_is_straight_between_its_points_and_level_after_them(table):
    xi = np.unique(np.r_[table.plastic_strain[1:], np.geomspace(1e-9, 0.5, 300)])
    stress = np.interp(xi, table.plastic_strain, table.stress)
    material = un.Material(plasticity(table), "return_mapping")
    assert (
        error(material.update(-xi - stress / E, material.initial_state(len(xi))).stress, -stress)
        < 1e-11
    )
    assert error(un.drive(material, xi + stress / E).stress, stress) < 1e-11


@pytest.mark.parametrize("n", [0.05, 0.2, 1, 2])
def test_ramberg_osgood(n):
    stress = np.geomspace(1e-6, 500, 200)
    found = exact(
        plasticity(parts.Ludwik(0, 600, n)), stress / E + (stress / 600) ** (1 / n)
    ).stress
    assert found == pytest.approx(stress, rel=1e-10)


def test_cable_goes_slack_and_keeps_its_stretch():
    history = exact(un.Cable(100, parts.Linear(1)), [-0.5, 0, 0.005, 0.03, 0.01, 0.025, -1])
    assert history.stress == pytest.approx([0, 0, 0.5, 1, 0, 0.5, 0], abs=1e-13)
    assert history.tangent == pytest.approx([0, 100, 100, 0, 0, 100, 0], abs=1e-11)


@pytest.mark.parametrize("solver", ["network", "return_mapping", "explicit"])
def test_elastic_laws_take_any_solver(solver):
    assert un.drive(un.Material(un.Elastic(100), solver), [0.5, -2]).stress.tolist() == [50, -200]
    assert un.drive(un.Material(un.Cable(100), solver), [0.5, 0, -2]).tangent.tolist() == [
        100,
        100,
        0,
    ]
    history = un.drive(un.Material(un.Elastic(100, 0.25), solver), [0.01], ["11"])
    assert history.strain[0] == pytest.approx([0.01, -0.0025, -0.0025, 0, 0, 0])
    assert history.stress[0] == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-12)
    assert history.state.shape == (1, 0)


@pytest.mark.parametrize(
    ("released", "surface", "hardening"),
    [
        (STEEL, None, parts.Linear(450, 129.24)),
        (J2, parts.Mises(), parts.Voce(450, 265, 16.93, 129.24)),
    ],
    ids=["1D", "3D"],
)
def test_the_shipped_network_serves_the_same_law_of_parts(released, surface, hardening):
    law, path = un.Plasticity(206_900, hardening, 0.29, surface), zigzag(released, 50, 0.02, 0)
    history = un.drive(un.Material(law, un.NetworkSolver(on_miss="raise")), path)
    assert not history.iterations.any()
    assert (
        error(history.stress, exact(replace(released, h1=getattr(hardening, "h1", 0)), path).stress)
        < 1e-6
    )


def principal(s):
    s11, s22, s33, s12, s13, s23 = s
    return np.linalg.eigvalsh([[s11, s12, s13], [s12, s22, s23], [s13, s23, s33]])


def mises(s):
    return hosford(s, 2)


def hosford(s, a):
    x, y, z = principal(s)
    return (((x - y) ** a + (y - z) ** a + (z - x) ** a) / 2) ** (1 / a)


def yld2000(s, surface):
    a1, a2, a3, a4, a5, a6, a7, a8 = surface.alpha
    first = np.array([[2 * a1, -a1, 0], [-a2, 2 * a2, 0], [0, 0, 3 * a7]]) / 3
    second = [[-2 * a3 + 2 * a4 + 8 * a5 - 2 * a6, a3 - 4 * a4 - 4 * a5 + 4 * a6, 0]]
    second += [
        [4 * a3 - 4 * a4 - 4 * a5 + a6, -2 * a3 + 8 * a4 + 2 * a5 - 2 * a6, 0],
        [0, 0, 9 * a8],
    ]
    images = first @ s[PLANE], np.array(second) @ s[PLANE] / 9
    (p, q), (u, v) = (np.linalg.eigvalsh([[x, t], [t, y]]) for x, y, t in images)
    return (((p - q) ** surface.a + (2 * v + u) ** surface.a + (2 * u + v) ** surface.a) / 2) ** (
        1 / surface.a
    )


def yld2004(s, surface):
    def mapped(c12, c13, c21, c23, c31, c32, c44, c55, c66):
        normal = -np.array([[0, c12, c13], [c21, 0, c23], [c31, c32, 0]]) @ (s[:3] - s[:3].mean())
        return principal([*normal, c66 * s[3], c55 * s[4], c44 * s[5]])

    pairs = product(mapped(*surface.c1), mapped(*surface.c2))
    return (sum((x - y) ** surface.a for x, y in pairs) / 4) ** (1 / surface.a)


def hill(s, h):
    normal = h.F * (s[1] - s[2]) ** 2 + h.G * (s[2] - s[0]) ** 2 + h.H * (s[0] - s[1]) ** 2
    return np.sqrt(normal + 2 * (h.L * s[5] ** 2 + h.M * s[4] ** 2 + h.N * s[3] ** 2))


def surface_at(surface, stresses):
    """The equivalent stress and its gradient, (n,) and (n, k), as a law with that surface has
    them."""
    law = un.Plasticity(
        1, parts.Linear(0), 0, surface, plane_stress=isinstance(surface, parts.Barlat2000)
    )
    equations, size = equations_of(law), len(law.components)
    strain = (stresses * [1, 1, 1, 2, 2, 2])[:, PLANE if size == 3 else slice(6)]
    roots = [
        equations.yield_value(equations.old),
        *equations.mechanisms[0].normal(equations.old)[:size],
    ]
    values = equations.compute(roots, values_of(law), strain, np.zeros(size + 1))
    return values[:, 0], values[:, 1:]


DEFINITIONS = {
    "mises": (parts.Mises(), mises),
    "hill48": (HILL, lambda s: hill(s, HILL)),
    "isotropic hill48": (parts.Hill48(0.5, 0.5, 0.5, 1.5, 1.5, 1.5), mises),
    "hosford 6": (parts.Hosford(6), lambda s: hosford(s, 6)),
    "hosford 40": (parts.Hosford(40), lambda s: hosford(s, 40)),
    "barlat2000": (YLD2000, lambda s: yld2000(s, YLD2000)),
    "isotropic barlat2000": (parts.Barlat2000([1] * 8, 8), lambda s: hosford(s, 8)),
    "barlat2004": (YLD2004, lambda s: yld2004(s, YLD2004)),
    "isotropic barlat2004": (parts.Barlat2004([1] * 9, [1] * 9, 8), lambda s: hosford(s, 8)),
    "drucker_prager": (parts.DruckerPrager(0.7), lambda s: mises(s) + 0.7 * s[:3].mean()),
}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_surface_against_its_definition(name):
    surface, definition = DEFINITIONS[name]
    equal = [[1, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0], [0.5, 0.5, 0, 0.5, 0, 0], [0, 0, 0, 1, 0, 0]]
    stresses, moves = (
        np.vstack([equal, np.random.default_rng(0).normal(size=(20, 6))]),
        1e-6 * np.eye(6),
    )
    if isinstance(surface, parts.Barlat2000):
        stresses[:, [2, 4, 5]], moves = 0, moves[PLANE]
    for unit in (1, 1e9):
        value, gradient = surface_at(surface, unit * stresses)
        assert value / unit == pytest.approx([definition(s) for s in stresses], rel=1e-11)
        slopes = [
            [(definition(s + move) - definition(s - move)) / 2e-6 for move in moves]
            for s in stresses
        ]
        assert error(gradient, slopes) < 1e-8


@pytest.mark.parametrize(
    ("surface", "stress_error", "r_error"), [(YLD2000, 0.001, 0.01), (YLD2004, 0.015, 0.07)]
)
def test_measured_yield_stresses_and_r_values_of_aa2090(surface, stress_error, r_error):
    """At 0, 45 and 90 degrees to the rolling direction, then equibiaxial.

    Yld2004-18p is a fit to more than these.
    """
    stresses = np.array(
        [[1, 0, 0, 0, 0, 0], [0.5, 0.5, 0, 0.5, 0, 0], [0, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0]]
    )
    value, flow = surface_at(surface, stresses)
    flow = flow if flow.shape[1] == 3 else flow[:, PLANE]
    along, area = (flow * stresses[:, PLANE]).sum(axis=1), flow[:, 0] + flow[:, 1]
    r_values = [*((along - area) / area)[:3], flow[3, 1] / flow[3, 0]]
    assert 1 / value == pytest.approx([1, 0.8114, 0.9102, 1.035], abs=stress_error)
    assert r_values == pytest.approx([0.2115, 1.5769, 0.6923, 0.67], abs=r_error)


@pytest.mark.parametrize("friction", [0, 20, 35, 55])
def test_mohr_coulomb_in_shear_under_pressure(friction):
    strength = 5 + 100 * np.sin(np.radians(friction))
    stresses = np.array([[-100, -100, -100, share * strength, 0, 0] for share in (0.999, 1.001)])
    (below, above), _ = surface_at(parts.MohrCoulomb(friction), stresses)
    assert below < 10 < above


def test_yld2000_takes_few_iterations():
    """Four that turn the stress, and the last step."""
    strain = random_steps(law := COMBINATIONS["barlat2000"], FIRST, 30_000, 0)
    iterations = first_step(law, strain).iterations
    assert iterations[(iterations > 0) & (np.linalg.norm(strain, axis=1) <= 10 * FIRST)].mean() <= 5


def test_drucker_prager_on_its_cone_and_at_its_apex():
    c, H, a, b = 280, 500, 1.2, 0.4
    law = plasticity(
        parts.Linear(c, H), parts.DruckerPrager(a, b), backstresses=[parts.Backstress(0)]
    )
    strain = np.vstack([random_steps(law, FIRST, 5000, 0), [0.01, 0.01, 0.01, 0, 0, 0]])
    K, G, one = E / (3 - 6 * NU), E / (2 + 2 * NU), np.array([1, 1, 1, 0, 0, 0])
    p = K * strain[:, :3].sum(axis=1, keepdims=True)
    s = G * (strain * (1 + one) - 2 * p / K / 3 * one)
    q = np.sqrt(1.5 * (s**2 * (2 - one)).sum(axis=1, keepdims=True))
    on_cone, at_apex = (
        np.maximum(q + a * p - c, 0) / (3 * G + K * a * b + H),
        (a * p - c) / (K * a * b + H),
    )
    apex = q < 3 * G * on_cone
    expected = (
        np.where(apex, 0, s * (1 - 3 * G * on_cone / (q + apex)))
        + (p - K * b * np.where(apex, at_apex, on_cone)) * one
    )

    result = first_step(law, strain)
    assert 0.1 < apex.mean() < 0.3
    assert np.abs(result.stress - expected).max() < 1e-9 * c
    assert (
        np.abs(result.tangent[apex[:, 0]] - K * H / (K * a * b + H) * np.outer(one, one)).max()
        < 1e-4 * E
    )
