"""Return mapping against closed forms and other programs."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from cases import CASES, CHABOCHE, COHESIVE, COHESIVE3D, J2, PAPER, STEEL, error, zigzag
from combinations import exact
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import wrightomega

import umat_nn as un

PEERS = json.loads((Path(__file__).parent / "peers" / "answers.json").read_text())


def voce_root(a, b):
    """The x of x + b (1 − exp(−x)) = a."""
    return a - b + wrightomega(np.log(b) + b - a)


@given(
    st.floats(1e-4, 0.1),
    st.floats(1e-4, 0.5),
    st.floats(0.5, 500),
    st.floats(0, 0.1),
    st.floats(1.01, 1000),
)
def test_voce_step_against_lambert_w(sigma_y0, h1, h2, H, reach):
    strain = reach * sigma_y0
    xi = voce_root(h2 * (strain - sigma_y0) / (1 + H), h1 * h2 / (1 + H)) / h2
    result = exact(un.VocePlasticity(1, sigma_y0, h1, h2, H), [-strain])
    assert result.stress[0] == pytest.approx(xi - strain, rel=1e-9)
    assert result.state[0] == pytest.approx([-xi, xi], rel=1e-7)


@pytest.mark.parametrize(("h1", "h2"), [(0, 0), (0, 5), (5, 0)])
@pytest.mark.parametrize("solver", ["network", "return_mapping", "explicit"])
def test_perfect_plasticity(h1, h2, solver):
    history = un.drive(
        un.Material(un.VocePlasticity(100, 1, h1, h2), solver), [0.005, 0.03, 0.02, -0.05]
    )
    assert history.stress == pytest.approx([0.5, 1, 0, -1], abs=1e-13)
    assert history.tangent == pytest.approx([100, 0, 100, 0], abs=1e-11)
    assert history.energy == pytest.approx([0.00125, 0.005, 0, 0.005], abs=1e-13)
    assert history.dissipation == pytest.approx([0, 0.02, 0.02, 0.08], abs=1e-13)


@pytest.mark.parametrize("h2", [1, 100])
def test_damage_against_lambert_w(h2):
    gap = np.linspace(0.15, 2, 40)
    work = 5 * gap**2
    d = voce_root(h2 * (work - 0.1) / work, 2 * h2 / work) / h2
    assert error(exact(replace(COHESIVE, h2=h2), gap).stress, (1 - d) ** 2 * 5 * gap) < 1e-12


def test_3d_damage_in_each_mode_is_the_1d_law():
    gap = zigzag(COHESIVE, 50, 2, seed=0)
    for mode, stiffness in enumerate([0.5, 2, 5]):
        traction = exact(COHESIVE3D, np.outer(gap, np.eye(3)[mode])).stress[:, mode]
        assert error(traction, exact(replace(COHESIVE, K=stiffness), gap).stress) < 1e-12


def test_explicit_step_freezes_the_hardening():
    gap, d, expected = np.linspace(0, 1, 60)[1:], 0.0, []
    for g in gap:
        d = max(d, 1 - (0.1 + 2 * (1 - np.exp(-100 * d))) / (5 * g * g))
        expected.append(d)
    assert error(un.drive(un.Material(COHESIVE, "explicit"), gap).state[:, 0], expected) < 1e-12
    assert un.drive(un.Material(PAPER, "explicit"), [0.5]).stress == pytest.approx([0.6])


def test_j2_against_neml():
    peer = PEERS["neml_j2"]
    history = exact(un.J2Plasticity(**peer["parameters"]), peer["strain"])
    assert history.state[-1, -1] > history.state[-2, -1] > 0.01
    assert error(history.stress, peer["stress"]) < 1e-9
    assert error(history.tangent[-1], peer["last_tangent"]) < 1e-7


@pytest.mark.parametrize(("solver", "allowed"), [("return_mapping", 1e-11), ("network", 1e-6)])
def test_j2_in_uniaxial_stress_is_the_1d_law(solver, allowed):
    strain = zigzag(STEEL, 60, 0.05, seed=0)
    history, reference = un.drive(un.Material(J2, solver), strain, ["22"]), exact(STEEL, strain)
    assert error(history.stress, np.outer(reference.stress, [0, 1, 0, 0, 0, 0])) < allowed
    assert (
        error(history.strain[:, 0], -J2.nu * reference.stress / J2.E - reference.state[:, 0] / 2)
        < allowed
    )


def test_chaboche_converges_to_opensees():
    """OpenSees integrates the backstress exactly, and backward Euler to first order."""
    peer, errors = PEERS["opensees_chaboche"], []
    assert un.ChabochePlasticity(**peer["parameters"]) == CHABOCHE
    for steps in (10_000, 100_000):
        strain = np.interp(np.arange(1, 6 * steps + 1) / steps, range(7), peer["corners"])
        errors.append(
            error(exact(CHABOCHE, strain).stress[steps // 10 - 1 :: steps // 10], peer["stress"])
        )
    assert errors[1] < 1e-5
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)


def test_swift_follows_its_flow_curve():
    law, xi = CASES["swift"].law, np.linspace(0.001, 0.3, 20)
    stress = law.K * (law.eps0 + xi) ** law.n
    assert error(exact(law, xi + stress / law.E).stress, stress) < 1e-12


def test_ductile_damage_against_its_scalar_equation():
    law, strain = CASES["ductile_damage"].law, 0.3

    def state(effective):
        plastic = strain - effective / law.E
        d = plastic * effective**2 / (2 * law.E * law.S)
        return plastic, plastic * (1 - d), d

    effective = brentq(
        lambda s: s - law.sigma_y0 - law.h1 * (1 - np.exp(-law.h2 * state(s)[1])),
        450,
        715,
        xtol=1e-12,
    )
    assert exact(law, [strain]).state[0] == pytest.approx(state(effective), rel=1e-11)


def test_hill48_gives_back_its_lankford_ratios():
    law = CASES["hill48"].law
    for along, across, ratio in ((0, 1, law.r0), (1, 0, law.r90)):
        plastic = exact(law, np.linspace(0, 0.05, 10), [law.components[along]]).state[-1]
        assert plastic[across] / -(plastic[0] + plastic[1]) == pytest.approx(ratio, rel=1e-9)


@dataclass(frozen=True)
class Ludwik(un.Law):
    E: float
    sigma_y0: float
    K: float
    n: float

    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return self.E * (eps - z.eps_p) ** 2 / 2 + self.K * z.xi ** (self.n + 1) / (self.n + 1)

    def yield_function(self, force):
        return sp.sqrt(force.eps_p**2) - self.sigma_y0 + force.xi


def test_hardening_that_starts_infinitely_steep():
    material, xi = (
        un.Material(Ludwik(200e3, 300, 600, 0.3), "return_mapping"),
        10.0 ** np.arange(-12, 1),
    )
    stress = 300 + 600 * xi**0.3
    assert material.update(xi + stress / 200e3, material.initial_state(13)).stress == pytest.approx(
        stress, rel=1e-10
    )
    assert un.drive(material, [0.0, 0.001]).tangent == pytest.approx([200e3, 200e3])
