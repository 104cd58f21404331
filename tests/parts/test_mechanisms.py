"""The parts that bring further mechanisms, anisotropy and temperature, against outside answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from cases import error, zigzag
from combinations import (
    FIRST,
    SOFTENING,
    TABLE,
    VOCE,
    E,
    exact,
    first_step,
    plasticity,
    random_steps,
)
from mechanisms import BRANCHES, COPPER, J2, OF_PARTS, PLY, WEAKER

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of

PEERS = Path(__file__).parents[1] / "laws" / "peers"


def test_chaboche_with_static_recovery_against_neml():
    peer, steel = (
        json.loads((PEERS / "recovery.json").read_text()),
        json.loads((PEERS / "parts.json").read_text())["steel"],
    )

    def stress(backstresses):
        hardening, rate = parts.Voce(*steel["voce"]), parts.Norton(*peer["norton"])
        law = un.Plasticity(steel["E"], hardening, steel["nu"], parts.Mises(), backstresses, rate)
        return exact(law, peer["strain"], time=peer["time"]).stress

    assert (
        error(
            stress([parts.RecoveringBackstress(*each) for each in peer["backstresses"]]),
            peer["stress"],
        )
        < 1e-9
    )
    assert (
        error(
            stress([parts.RecoveringBackstress(C, g, 0, m) for C, g, _, m in peer["backstresses"]]),
            peer["stress"],
        )
        > 0.01
    )


@pytest.mark.parametrize("stress", [100, -300])
def test_creep_and_plastic_strain_add_up(stress):
    law = plasticity(parts.Linear(280, 1000), parts.Mises(), creep=parts.PowerCreep(1e-9, 5, 4000))
    history = exact(law, None, time=[0, 0.01], temperature=500, stresses={"11": stress})
    inelastic = max(abs(stress) - 280, 0) / 1000 + np.array(
        [0, 1e-11 * abs(stress) ** 5 * np.exp(-8)]
    )
    assert history.strain[:, 0] == pytest.approx(stress / E + np.sign(stress) * inelastic, rel=1e-9)


def test_creep_refuses_a_temperature_that_is_not_absolute():
    with pytest.raises(un.ConvergenceError, match="outside its domain"):
        exact(plasticity(creep=parts.PowerCreep(1e-9, 5, 4000)), [0.001], time=[1], temperature=-20)


def test_a_prony_series_at_any_step():
    shares, times = np.array([[each.share, each.time] for each in BRANCHES]).T
    time = np.array([0, 1e-5, 0.01, 0.5, 7, 1e3])[:, None]
    modulus = E * (1 + (shares * np.expm1(-time / times)).sum(axis=1))
    law = un.Viscoelastic(E, BRANCHES)
    held = un.drive(un.Material(law), np.full(6, 0.01), time=time[:, 0])
    assert held.stress == pytest.approx(0.01 * modulus, rel=1e-12)
    assert held.dissipation == pytest.approx(E * 0.01**2 / 2 - held.energy, abs=1e-12)
    ramp = E * (
        (1 - shares.sum()) * time[:, 0] - (shares * times * np.expm1(-time / times)).sum(axis=1)
    )
    assert un.drive(un.Material(law), 1e-5 * time[:, 0], time=time[:, 0]).stress == pytest.approx(
        1e-5 * ramp, rel=1e-12
    )
    solid = un.drive(
        un.Material(un.Viscoelastic(E, BRANCHES, 0.3)),
        np.tile([1e-3, 1e-3, 1e-3, 0.01, 0, 0], (6, 1)),
        time=time[:, 0],
    )
    assert solid.stress[:, [0, 3]] == pytest.approx(
        np.c_[np.full(6, 1e-3 * E / 0.4), 0.01 * modulus / 2.6], rel=1e-12
    )


def test_a_viscoelastic_sheet_dissipates_as_the_solid_does():
    solid, path = un.Viscoelastic(E, BRANCHES, 0.3), [[0.01, 0.002, 0.005], [0, 0, 0]]
    sheet = exact(un.PlaneStress(solid), path, time=[0.05, 2])
    strain = np.c_[sheet.strain[:, :2], sheet.state[:, -3], sheet.strain[:, 2], sheet.state[:, -2:]]
    assert sheet.dissipation == pytest.approx(exact(solid, strain, time=[0.05, 2]).dissipation)


def test_the_rates_of_a_prony_series_are_those_that_its_exact_step_integrates():
    class Stepwise(un.Viscoelastic):  # with rates of its own, it does not inherit the exact step
        rates = un.Viscoelastic.rates

    stepwise = Stepwise(E, BRANCHES)
    assert not equations_of(stepwise).definition.exact_step
    found = un.drive(un.Material(stepwise, step_error=1e-6), [0.01, -0.01], time=[0.05, 2])
    assert (
        error(
            found.stress, exact(un.Viscoelastic(E, BRANCHES), [0.01, -0.01], time=[0.05, 2]).stress
        )
        < 3e-6
    )


@pytest.mark.parametrize("friction", [0, 20, 35, 55])
def test_triaxial_strength(friction):
    sine, law = (
        np.sin(np.radians(friction)),
        plasticity(parts.Linear(10), parts.MohrCoulomb(friction, friction / 3)),
    )
    compressed, extended = (
        exact(law, [strain], ["11"], stresses={"22": -100, "33": -100}).stress[0, 0] + 100
        for strain in (-0.1, 0.1)
    )
    assert 0.98 < compressed / -((10 + 200 * sine) / (1 - sine)) < 1
    assert 0.98 < extended / ((10 + 200 * sine) / (1 + sine)) < 1


def test_mohr_coulomb_has_an_apex():
    law = plasticity(parts.Voce(10, 0, 0), parts.MohrCoulomb(30, 10))
    assert first_step(law, [[0.01, 0.011, 0.012, 0.001, 0, 0]]).stress[0] == pytest.approx(
        [10, 10, 10, 0, 0, 0], abs=1e-7
    )


def test_orthotropic_constants_mean_what_they_say():
    tangent = exact(un.Elastic(PLY), np.zeros((1, 6))).tangent[0]
    compliance = np.diag(1 / np.array([PLY.E1, PLY.E2, PLY.E3, PLY.G12, PLY.G13, PLY.G23]))
    for (i, j), value in {
        (0, 1): PLY.nu12 / PLY.E1,
        (0, 2): PLY.nu13 / PLY.E1,
        (1, 2): PLY.nu23 / PLY.E2,
    }.items():
        compliance[i, j] = compliance[j, i] = -value
    assert error(np.linalg.inv(tangent), compliance) < 1e-13
    sheet = first_step(OF_PARTS["orthotropic"], np.zeros((1, 3))).tangent[0]
    assert error(np.linalg.inv(sheet), compliance[np.ix_([0, 1, 3], [0, 1, 3])]) < 1e-13


def test_an_isotropic_cubic_law_is_the_isotropic_one():
    lame, G = E * 0.33 / 1.33 / 0.34, E / 2.66
    cubic = un.Plasticity(parts.Cubic(lame + 2 * G, lame, G), VOCE, surface=parts.Mises())
    strain = random_steps(J2, FIRST, 200, 0)
    assert error(first_step(cubic, strain).stress, first_step(J2, strain).stress) < 1e-11


def test_a_curve_stands_for_its_value_and_keeps_the_shipped_network():
    path, material = zigzag(OF_PARTS["curves"], 20, 0.02, 0), un.Material(OF_PARTS["curves"])
    assert material.solver == "network"
    for temperature, modulus, first in (
        (0, E, 280),
        (460, 0.75 * E, 280 - 80 * 44 / 48),
        (2000, E / 2, 20),
    ):
        history = un.drive(material, path, temperature=temperature)
        assert (
            error(history.stress, exact(un.VocePlasticity(modulus, first, 190, 12.4), path).stress)
            < 1e-6
        )


def test_tables_are_straight_between_their_temperatures():
    stresses = first_step(OF_PARTS["tables"], np.ones(5), temperature=[0, 20, 310, 600, 900]).stress
    assert stresses == pytest.approx([450, 450, 300, 150, 150])


def test_backstresses_that_keep_their_strength_get_a_warning():
    with pytest.warns(
        UserWarning, match="Softening lowers the yield stress but not the backstresses"
    ) as caught:
        law = plasticity(
            parts.Linear(200), backstresses=[parts.Backstress(5e4, 250)], thermal=SOFTENING
        )
    assert caught[0].filename.endswith("combinations.py")
    assert exact(law, [0.1], temperature=1600).stress == pytest.approx([200])


@pytest.mark.filterwarnings("error")
def test_a_backstress_that_melts_gets_none():
    melting = parts.Backstress(parts.Curve([293, 900], [5e4, 0]), 250)
    law = plasticity(parts.Linear(200), backstresses=[melting], thermal=SOFTENING)
    assert exact(law, [0.1], temperature=1600).stress == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: un.Viscoelastic(E, [parts.Maxwell(0.6, 1)] * 2), "shares add up to more than 1"),
        (
            lambda: un.Viscoelastic(E, [parts.Maxwell(WEAKER, 1)]),
            "share must be .*, at the temperature 20",
        ),
        (lambda: un.Viscoelastic(E, []), "at least one parts.Maxwell"),
        (lambda: un.Viscoelastic(PLY, BRANCHES), "E must be a number"),
        (lambda: parts.Maxwell(0.5, 0), "time must be above 0"),
        (lambda: parts.Orthotropic(1, 9, 9, 0.4, 0.4, 0.4, 1, 1, 1), "not positive definite: nu12"),
        (lambda: parts.Cubic(100, 120, 50), "not positive definite: C12"),
        (lambda: un.Elastic(COPPER, 0.3), "give no nu"),
        (lambda: un.Elastic(VOCE), "E must be a number"),
        (lambda: un.Plasticity(COPPER, VOCE), "Cubic needs a surface"),
        (
            lambda: un.Elastic(parts.Curve([20, 900], [E, -1])),
            "E must be above 0, not -1.0, at the temperature 900",
        ),
        (
            lambda: parts.DruckerPrager(parts.Curve([0, 1], [1, 0]), 0.5),
            "not exceed friction.* temperature 1",
        ),
        (lambda: parts.Curve([20, 10], [1, 2]), "temperature must increase"),
        (lambda: parts.Table([0], [WEAKER]), "use parts.Tables"),
        (lambda: parts.Tables([20, 600], [TABLE]), "a Table for each of the 2 temperatures"),
        (lambda: parts.MohrCoulomb(20, 30), "dilation must not exceed friction"),
        (lambda: parts.MohrCoulomb(95), "friction must be"),
        (lambda: parts.PowerCreep(1, 0.5), "n must be at least 1"),
        (lambda: plasticity(creep=parts.Norton(1, 1)), "creep must be a parts.Creep"),
        (lambda: un.PlaneStress(plasticity()), "takes a law with the components"),
        (lambda: un.Uniaxial(VOCE), "takes a law"),
    ],
)
def test_impossible_values_are_refused_by_name(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
