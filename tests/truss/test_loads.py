"""Histories of their own, prestress and heat, each against a closed form."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from trusses import HELD, UPRIGHT, E, exact, linear, two_bars

import umat_nn as un
from umat_nn import truss

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONG = (0, 1, 1)


def test_a_dead_load_stays_while_a_support_settles(field):
    model = two_bars(1000)
    truss.attach(model, linear())
    truss.solve(model, [0.5, 1, -1], {(3, "z"): -5}, forces={(2, "z"): [-1000] * 3})
    assert_allclose(truss.reactions(model)[:, :, 2].sum(axis=1), [0, 1000, 1000, 1000])
    assert_array_equal(field(model, "U")[:, 2, 2], [0, -2.5, -5, 5])

    same = two_bars(1000, force=(0, 0, -1000))
    truss.attach(same, linear())
    truss.solve(same, [1, 1, 1], {(3, "z"): [-2.5, -5, 5]})
    assert_allclose(field(same, "U"), field(model, "U"), atol=1e-9)


def test_forces_add_to_the_models_and_those_on_a_support_go_into_it(field):
    model = two_bars(0, ALONG, force=(100, 0, 0))
    truss.attach(model, linear())
    truss.solve(model, [1, 2], forces={(2, "x"): 50, (1, "z"): [7, 3]})
    assert_allclose(field(model, "U")[:, 1, 0], np.array([0, 150, 300]) / (2 * E * 100 / 1000))
    assert_allclose(truss.reactions(model)[:, 0], [(0, 0, 0), (-75, 0, -7), (-150, 0, -3)])
    assert np.abs(field(model, "g")[:, 3]).max() < 1e-7


def test_a_history_that_turns_at_a_constant_factor_starts_elastically(field):
    model = two_bars(0, ALONG)
    truss.attach(model, linear(300, H=200))
    truss.solve(model, [1, 1], forces={(2, "x"): [62_000, 0]})
    assert_allclose(field(model, "U")[1:, 1, 0], [1000 * (10 / 200 + 310 / E), 1000 * 10 / 200])
    assert model.Results.R[2].iterations == 1


def sag(force, prestrain):
    """Of a straight cable of two bars under a force in its middle."""

    def unbalanced(w):
        length = np.hypot(1000, w)
        return 2 * E * 100 * (length / 1000 - 1 + prestrain) * w / length - force

    return brentq(unbalanced, 0, 1000, xtol=1e-13)


@pytest.mark.parametrize("prestrain", [5e-4, 1e-9])
def test_a_taut_straight_cable_is_no_mechanism(field, prestrain):
    model = two_bars(0, (0, 0, 0), force=(0, 0, -500))
    truss.attach(model, linear(), prestrain=prestrain)
    truss.solve(model, [1, -2])
    assert_allclose(model.Results.R[0].element_force, E * 100 * prestrain)
    assert_allclose(truss.reactions(model)[0, :, 0], E * 100 * prestrain * np.array([-1, 0, 1]))
    assert_allclose(
        field(model, "U")[:, 1, 2], [0, -sag(500, prestrain), sag(1000, prestrain)], rtol=1e-8
    )


def test_cold_pulls_a_straight_cable_taut_and_heat_does_not():
    model = two_bars(0, (0, 0, 0), force=(0, 0, -500))
    truss.attach(model, linear(), expansion=1e-5)
    truss.solve(model, [1], temperature=-30)
    assert model.Results.R[1].U[1, 2] == pytest.approx(-sag(500, 5e-4), rel=1e-9)
    with pytest.raises(ValueError, match="mechanism"):
        truss.solve(model, [1], temperature=70)


def test_prestrain_holds_under_trusspys_run(field):
    model = two_bars(0, force=(0, 0, -500))
    truss.attach(model, linear(), prestrain=[1e-3, 0])
    model.Settings.incs, model.Settings.du, model.Settings.dlpf, model.Settings.ftol = 5, 5, 0.3, 6
    model.build()
    assert_allclose(model.Results.R[0].U[1], [-0.5, 0, 0])
    model.run()
    assert_allclose(model.Results.R[0].element_force, E * 100 * 5e-4)
    twin = two_bars(0, force=(0, 0, -500))
    truss.attach(twin, linear(), prestrain=[1e-3, 0])
    truss.solve(twin, field(model, "lpf")[1:])
    assert len(model.Results.R) == 6 and model.Results.R[-1].U[1, 2] < -5
    assert_allclose(field(model, "U"), field(twin, "U"), atol=1e-7)


def test_prestrains_follow_the_order_of_the_labels_and_the_last_attach_counts():
    model = two_bars(0, HELD)
    truss.attach(model, linear(), [2, 1], prestrain=[2e-4, 1e-4])
    truss.solve(model, [0])
    assert_allclose(model.Results.R[0].element_stress[:, 0], [20, 40])
    truss.attach(model, linear(), [1])
    truss.solve(model, [0])
    assert_allclose(model.Results.R[0].element_stress[:, 0], [0, 40])


def test_a_prestrain_that_nothing_restrains_only_moves_the_truss():
    model = two_bars(1000)
    truss.attach(model, linear(300), prestrain=0.01)  # far beyond the yield strain
    truss.solve(model, [0])
    first = model.Results.R[0]
    assert first.U[1, 2] == pytest.approx(np.sqrt(2 * 990**2 - 1000**2) - 1000)
    assert np.abs(first.element_stress).max() < 1e-8 and not first.state_v.any()


def test_a_prestress_in_a_users_law_is_in_the_first_result(field):
    @dataclass(frozen=True)
    class Prestrained(un.Law):
        E: float
        prestrain: float

        state = ("eps_p",)

        def free_energy(self, eps, z):
            return self.E * (eps + self.prestrain - z.eps_p) ** 2 / 2

        def yield_function(self, force):
            return abs(force.eps_p) - self.E / 100

    model = two_bars(0, force=(0, 0, -500))
    truss.attach(model, exact(Prestrained(E, 5e-4)))
    truss.solve(model, [1])
    assert_allclose(model.Results.R[0].element_force, 10_000)
    assert model.Results.R[1].U[1, 2] == pytest.approx(-sag(500, 5e-4), rel=1e-9)


def test_a_restrained_bar_yields_from_heat_alone(field, solver):
    model, hardening = two_bars(0, ALONG), 2000
    truss.attach(model, un.Material(linear(240, hardening).law, solver), expansion=1.2e-5)
    truss.solve(model, [0, 0, 0], temperature=[70, 170, 20])
    plastic = (360 - 240) / (E + hardening)
    assert_allclose(
        field(model, "element_stress")[:, 0, 0], [0, -120, -240 - hardening * plastic, E * plastic]
    )
    assert_array_equal(field(model, "temperature")[:, 0], [20, 70, 170, 20])


def test_each_bar_has_its_own_temperature_and_expansion(field):
    model = two_bars(0, ALONG)
    truss.attach(model, linear(), expansion=[1e-5, 2e-5])
    truss.solve(model, [0, 0], temperature=[(400, 300), (300, 250)], reference_temperature=300)
    assert_allclose(field(model, "U")[:, 1, 0], [0, 0.5, 0.5])
    assert_allclose(field(model, "element_stress")[:, :, 0], [(0, 0), (-100, -100), (100, 100)])


def test_a_free_truss_expands_without_stress():
    model = two_bars(1000, UPRIGHT)
    truss.attach(model, linear(100), expansion=1e-5)
    truss.solve(model, [0.5], temperature=1020)  # a single temperature is not scaled
    last = model.Results.R[1]
    assert_allclose(last.stretch, 1.01)
    assert np.abs(last.element_stress).max() < 1e-8 and not last.state_v.any()


def test_a_failure_at_a_constant_factor_says_how_far_it_came(impatient):
    model = two_bars(0, ALONG)
    model.Boundaries.Uvalues[2, 0] = 1
    truss.attach(model, linear(100))
    with pytest.raises(
        un.ConvergenceError, match=r"increment 2 .* beyond (49.9|50.0)% of the step"
    ):
        truss.solve(model, [0, 0], forces={(3, "x"): [5000, 15_000]})


def test_compare_takes_all_that_solve_takes(field, steel):
    model = two_bars(300)
    truss.attach(model, un.Material(steel), prestrain=1e-3, expansion=1e-5)
    loading = {
        "displacements": {(2, "z"): [0, 30, 10]},
        "forces": {(2, "x"): [1000] * 3},
        "time": [1, 2, 4],
        "temperature": [0, 50, 100],
        "reference_temperature": 0,
        "tolerance": 1e-11,
    }
    comparison = truss.compare(model, [1, 1, 1], **loading)
    truss.solve(model, [1, 1, 1], **loading)
    assert_array_equal(comparison.network.displacements, field(model, "U"))
    assert comparison.passed() and comparison.differences["stresses"] > 0
    assert comparison.times.tolist() == field(model, "time").tolist() == [0, 1, 2, 4]
    assert comparison.imposed[1, 2] == 30
