"""Rate and temperature, and the histories that ``drive`` takes them through."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import sympy as sp
from cases import STEEL, error
from combinations import (
    COMBINATIONS,
    FIRST,
    HILL,
    HOT,
    LUDWIK,
    E,
    first_step,
    plasticity,
    two_steps,
)
from scipy.optimize import brentq

import umat_nn as un
from umat_nn import parts
from umat_nn.material.history import drive_from, end_of

K, N = 1300, 5
NORTON = un.Material(plasticity(parts.Linear(0), rate=parts.Norton(K, N)), "return_mapping")


@pytest.mark.parametrize("surface", [None, parts.Hosford(6)], ids=repr)
def test_creep_under_a_constant_stress(surface):
    material = un.Material(
        plasticity(parts.Linear(0), surface, rate=parts.Norton(K, N)), "return_mapping"
    )
    time = np.r_[0, np.geomspace(1e-3, 1e5, 30)]
    history = un.drive(material, None, time=time, stresses={"11": 100})
    assert history.strain.reshape(31, -1)[:, 0] == pytest.approx(
        100 / E + (100 / K) ** N * time, rel=1e-9
    )


def test_relaxation_converges_to_its_closed_form():
    def misfit(steps):
        time = np.linspace(0, 10, steps + 1)
        exact = (280.0 ** (1 - N) + (N - 1) * E * time / K**N) ** (1 / (1 - N))
        return error(un.drive(NORTON, np.full(steps + 1, FIRST), time=time).stress, exact)

    assert misfit(100_000) < 2e-5
    assert misfit(10_000) / misfit(100_000) == pytest.approx(10, rel=0.02)


def test_johnson_cook_against_a_bracketed_root():
    material = un.Material(COMBINATIONS["johnson_cook"], "return_mapping")
    random = np.random.default_rng(0)
    strain, xi = FIRST * 10 ** random.uniform(-1, 2, 300), random.choice([0, 0.05], 300)
    dt, temperature = 10 ** random.uniform(-8, 2, 300), random.uniform(200, 950, 300)

    def stress(e, xi, dt, temperature):
        def excess(step):
            hot = 1 - np.clip((temperature - 293) / 607, 0, 1) ** 1.03
            return (
                E * (e - step)
                - (280 + 500 * (xi + step) ** 0.26) * (1 + 0.014 * np.log(max(step / dt, 1))) * hot
            )

        return E * (
            e
            - (brentq(excess, 0, e, xtol=1e-300, rtol=1e-15, maxiter=2000) if excess(0) > 0 else 0)
        )

    found = material.update(strain, np.c_[0 * xi, xi], dt=dt, temperature=temperature).stress
    assert np.abs(found - list(map(stress, strain, xi, dt, temperature))).max() < 1e-9 * 280


def test_rate_and_temperature_scale_the_yield_stress():
    stress = 280 * np.array([1, 0.9, 0.4]) * (1 + (0.01 / 1e-3 / 40) ** 0.2)
    strain = 0.01 + stress / (E * np.array([1, 0.8, 0.3]))
    result = first_step(
        COMBINATIONS["cowper_symonds"], strain, dt=1e-3, temperature=[-50, 260, 700]
    )
    assert result.stress == pytest.approx(stress, rel=1e-11)


@pytest.mark.parametrize("n", [1, 3, 50])
@pytest.mark.parametrize("name", ["1D", "hot mises", "hot hill48", "hot sheet"])
def test_no_failure_over_twenty_decades_of_time_and_up_to_melting(name, n):
    hot = plasticity(**HOT) if name == "1D" else COMBINATIONS[name]
    random = np.random.default_rng(n)
    conditions = {
        "dt": 10 ** random.uniform(-10, 10, 3000),
        "temperature": random.uniform(200, 1000, 3000),
    }
    for hardening in (parts.Ludwik(0, 0, 1), LUDWIK):
        law = replace(hot, hardening=hardening, rate=parts.Norton(300, n))
        for _, old, result in two_steps(law, FIRST, 3000, **conditions):
            xi = len(law.components)
            assert (result.state[:, xi] >= old[:, xi]).all()
            if name == "1D" and hardening is not LUDWIK and not old.any():
                rate = result.state[:, xi] / conditions["dt"]
                assert np.abs(result.stress) == pytest.approx(
                    300 * rate ** (1 / n), rel=1e-11, abs=1e-8
                )


def test_a_molten_sheet_carries_no_stress():
    result = first_step(COMBINATIONS["hill48"], [[0.01, -0.003, 0.02]], temperature=950)
    assert np.abs(result.stress).max() < 1e-9


@pytest.mark.parametrize("name", ["norton", "cowper_symonds", "johnson_cook"])
@pytest.mark.parametrize("solver", ["return_mapping", "explicit"])
def test_no_time_is_the_instantaneous_response(name, solver):
    material = un.Material(COMBINATIONS[name], solver)
    result = material.update([0.1], material.initial_state(1), dt=0, temperature=20)
    assert result.stress[0] == pytest.approx(0.1 * E)
    assert not result.state.any()


def test_a_law_that_needs_neither_ignores_them():
    material, state = un.Material(STEEL), np.zeros((1, 2))
    assert (
        material.update([0.01], state, dt=-1, temperature=np.nan).stress
        == material.update([0.01], state).stress
    )


@dataclass(frozen=True)
class Arrhenius(un.Law):
    """Linear creep whose viscosity falls with the absolute temperature."""

    E: float = 100.0
    viscosity: float = 2.0
    Q: float = 1000.0

    state = ("eps_c",)

    def free_energy(self, eps, z, *, temperature):
        return self.E * (1 - temperature / 2000) * (eps - z.eps_c) ** 2 / 2

    def yield_function(self, force, z, *, rate, temperature):
        return abs(force.eps_c) - self.viscosity * sp.exp(self.Q / temperature) * rate


def test_an_own_law_with_rate_and_temperature():
    history = un.drive(
        un.Material(Arrhenius(), "return_mapping"),
        None,
        time=[0, 3],
        temperature=500,
        stresses={"11": -2},
    )
    assert history.strain == pytest.approx(-2 / 75 - np.array([0, 3]) * np.exp(-2.0))
    assert history.dissipation == pytest.approx([0, 6 * np.exp(-2.0)])


def test_triaxial_test_at_constant_cell_pressure():
    material = un.Material(
        plasticity(parts.Linear(280), parts.DruckerPrager(1.2, 0.4)), "return_mapping"
    )
    history = un.drive(
        material, np.linspace(0, -0.05, 20), ["11"], stresses={"22": -100, "33": -100}
    )
    assert history.stress[:, 1:] == pytest.approx(np.tile([-100, -100, 0, 0, 0], (20, 1)), abs=1e-8)
    assert history.stress[-1, 0] == pytest.approx(-100 - (280 + 1.2 * 100) / (1 - 1.2 / 3))


def test_a_stress_history_crosses_a_plateau_and_stops_at_the_strength():
    material = un.Material(
        plasticity(parts.Table([0, 0.015, 0.05, 0.2], [260, 260, 380, 450])), "return_mapping"
    )
    assert un.drive(material, None, stresses={"11": [200, 380, 0]}).strain == pytest.approx(
        [200 / E, 0.05 + 380 / E, 0.05]
    )
    with pytest.raises(un.ConvergenceError, match="step 1 .* exceed the material's strength"):
        un.drive(material, None, stresses={"11": [200, 451]})


def test_a_cable_cannot_be_pushed():
    with pytest.raises(
        un.ConvergenceError, match="step 1 .* no strain gives the prescribed stresses"
    ):
        un.drive(un.Material(un.Cable(E)), None, stresses={"11": [100, -1]})


def test_a_history_in_pieces_is_the_whole():
    material, path, time = (
        un.Material(plasticity(surface=HILL, plane_stress=True, **HOT), "return_mapping"),
        np.sin(np.arange(20)) / 50,
        np.arange(20),
    )
    whole = un.drive(material, path, ["11"], time=time, temperature=400)
    first = un.drive(material, path[:7], ["11"], time=time[:7], temperature=400)
    rest = drive_from(
        end_of(first, time[6]), material, path[7:], ["11"], time=time[7:], temperature=400
    )
    assert error(rest.stress, whole.stress[7:]) < 1e-11
    assert error(rest.dissipation, whole.dissipation[7:]) < 1e-11


HEATED = un.Material(COMBINATIONS["cowper_symonds"], "return_mapping")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NORTON.update([0.01], [[0, 0]]), "depends on the strain rate: give dt"),
        (
            lambda: NORTON.update([0, 0], np.zeros((2, 2)), dt=[1, -1]),
            "dt of point 1 is -1, which is negative",
        ),
        (
            lambda: NORTON.update([0.01], [[0, 0]], dt=[1, 2]),
            r"dt must be a number or have the shape \(1,\)",
        ),
        (lambda: HEATED.update([0.01], [[0, 0]], dt=1), "give temperature"),
        (
            lambda: HEATED.update([0.01], [[0, 0]], dt=1, temperature=np.nan),
            "temperature of point 0 is nan",
        ),
        (lambda: NORTON.umat(0.01, 0.01, None, np.zeros(2)), "truss.solve"),
        (lambda: un.drive(NORTON, [0.01]), "give the time of each step"),
        (
            lambda: un.drive(NORTON, [0, 0, 0], time=[1, 3, 2]),
            "time runs backwards in step 2, from 3 to 2",
        ),
        (lambda: un.drive(NORTON, [0, 0], time=1), "time must have a value for each"),
        (
            lambda: un.drive(HEATED, [0, 0], time=[1, 2], temperature=[20, np.nan]),
            "temperature of step 1 is not finite",
        ),
        (
            lambda: un.drive(NORTON, [0], time=[1], stresses={"11": 1}),
            "both its strain and its stress",
        ),
        (lambda: un.drive(NORTON, None, time=[1]), "None only if stresses are given"),
        (lambda: un.drive(NORTON, None, time=[1], stresses={"22": 1}), "unknown component '22'"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
