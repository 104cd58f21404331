"""Laws that depend on time or temperature, and laws that are put together from parts."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trusses import HELD, E, exact, two_bars

import umat_nn as un
from umat_nn import parts, truss

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONG = (0, 1, 1)
HOT = un.Plasticity(
    E, parts.Linear(300), thermal=parts.Reduction([100, 500, 1200], [1, 0.6, 0], [1, 0.5, 0])
)


def creeping(n):
    """Its strain rate is 1e-6 at a stress of 100."""
    return un.Plasticity(E, parts.Linear(0), rate=parts.Norton(100 * 1e6 ** (1 / n), n))


@pytest.mark.parametrize("n", [1, 5, 50])
def test_a_held_force_creeps_at_nortons_rate_over_twenty_decades(field, n):
    model, time = two_bars(0, ALONG), np.append(0, np.geomspace(1e-16, 1e4, 11))
    truss.attach(model, exact(creeping(n)))
    truss.solve(model, np.ones(12), forces={(2, "x"): 2 * 100 * 100}, time=time)
    assert_allclose(field(model, "U")[1:, 1, 0], 1000 * (100 / E + 1e-6 * time), rtol=1e-7)


def test_a_prestress_is_instantaneous_and_then_relaxes(field):
    model, time = two_bars(0, HELD), np.linspace(0, 1000, 401)[1:]
    truss.attach(model, exact(creeping(3)), prestrain=100 / E)
    truss.solve(model, np.zeros(400), time=time)
    expected = 100 / np.sqrt(1 + 2 * E * 1e-6 / 100 * field(model, "time"))
    assert model.Results.R[0].element_stress[0, 0] == pytest.approx(100, rel=1e-12)
    assert_allclose(field(model, "element_stress")[:, 0, 0], expected, rtol=2e-3)


def test_a_step_that_is_cut_shares_out_its_time_and_heat(field, monkeypatch):
    whole, cut, update = two_bars(0, HELD), two_bars(0, HELD), un.Material.update

    def refuse_long_steps(material, strain, state, dt):
        if dt > 60:
            raise un.ConvergenceError("too long")
        return update(material, strain, state, dt=dt)

    for model in (whole, cut):
        truss.attach(model, exact(creeping(3)), expansion=1e-5)
    truss.solve(whole, [0, 0], time=[50, 100], temperature=[70, 120])
    monkeypatch.setattr(un.Material, "update", refuse_long_steps)
    truss.solve(cut, [0], time=[100], temperature=120)
    assert_allclose(cut.Results.R[1].element_stress, whole.Results.R[2].element_stress, rtol=1e-12)


def test_each_bar_softens_with_its_own_temperature(field):
    model = two_bars(0, HELD)
    truss.attach(model, exact(HOT))
    temperature = [(20, 500), (300, 500), (1200, 500)]
    truss.solve(model, [0, 0, 0], {(2, "x"): [0.5, 5, 5]}, temperature=temperature)
    assert_allclose(
        field(model, "element_stress")[1:, :, 0], [(100, -60), (225, -150), (0, -150)], atol=1e-9
    )


def test_a_fire_moves_a_load_to_the_cool_bar_and_then_breaks_the_truss(field, impatient):
    model = two_bars(0, ALONG)
    truss.attach(model, exact(HOT))
    temperature = [(20, 20), (500, 20), (1200, 20), (1200, 600)]
    with pytest.raises(un.ConvergenceError, match="increment 4"):
        truss.solve(model, np.ones(4), forces={(2, "x"): 20_000}, temperature=temperature)
    assert_allclose(
        field(model, "element_stress")[1:, :, 0], [(100, -100), (75, -125), (0, -200)], atol=1e-7
    )


@pytest.mark.parametrize(("law", "argument"), [(creeping(3), "time"), (HOT, "temperature")])
def test_a_missing_input_is_refused_with_what_to_use(law, argument):
    model = two_bars(0, ALONG, force=(1, 0, 0))
    truss.attach(model, exact(law), [2])
    truss.attach(model, un.Material(un.Elastic(E)), [1])
    before = pickle.dumps(model)
    message = (
        rf"Plasticity depends on {argument}: pass {argument}= to truss.solve.* run\(\) has none"
    )
    with pytest.raises(ValueError, match=message):
        truss.solve(model, [1])
    with pytest.raises(ValueError, match=message):
        model.build()
    assert pickle.dumps(model) == before


def test_run_refuses_such_a_law_that_came_after_the_build():
    model = two_bars(0, ALONG, force=(1, 0, 0))
    truss.attach(model, un.Material(un.Elastic(E)))
    model.build()
    truss.attach(model, exact(HOT))
    with pytest.raises(ValueError, match="to truss.solve"):
        model.run()


LAWS = [
    un.Elastic(E),
    un.Cable(E),
    un.Cable(E, parts.Voce(100, 50, 200)),
    un.Plasticity(
        E,
        parts.Table([0, 1e-3, 1e-2], [100, 120, 200]),
        backstresses=[parts.Backstress(20_000, 100)],
    ),
    un.Plasticity(E, parts.Ludwik(0, 500, 0.2)),
]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("follow", ["solve", "run"])
def test_bars_of_any_law_answer_as_their_material_point(field, law, follow):
    model = two_bars(0, ALONG, force=(50_000, 0, 0))
    truss.attach(model, un.Material(un.Elastic(E)))
    truss.attach(model, exact(law), [1])
    if follow == "solve":
        truss.solve(model, [0.3, 1, -1, 0.5, 1.2])
    else:
        settings = model.Settings
        settings.incs, settings.du, settings.dlpf, settings.ftol, settings.nfev = 5, 10, 0.2, 5, 20
        model.build()
        model.run()
    point = un.drive(exact(law), field(model, "stretch")[1:, 0, 0] - 1)
    stresses = field(model, "element_stress")[1:, :, 0]
    assert_allclose(stresses[:, 0], point.stress, atol=1e-7)
    assert_allclose(stresses @ [100, -100], 50_000 * field(model, "lpf")[1:], atol=1e-4)
    assert len(stresses) == 5 and stresses.max() > 100


def test_a_yielding_cable_is_compared_and_an_elastic_truss_has_nothing_to_compare(tmp_path):
    model = two_bars(0, force=(0, 0, -3000))
    truss.attach(model, un.Material(un.Elastic(E), "network"), prestrain=1e-4)
    with pytest.raises(ValueError, match="no bar has a network"):
        truss.compare(model, [1])
    truss.solve(model, [1])
    truss.export(model, tmp_path / "stateless.pvd")
    truss.attach(model, un.Material(LAWS[2], "network"))
    comparison = truss.compare(model, [0.5, 1, -1.2])
    assert comparison.passed() and comparison.differences["stresses"] > 0


@dataclass(frozen=True)
class Cold(un.Law):
    """Its one state variable besides the plastic strain is the yield stress itself."""

    E: float
    sigma_y0: float

    state = ("eps_p", "strength")

    def initial_state(self):
        return {"strength": self.sigma_y0}

    def free_energy(self, eps, z):
        return self.E * (eps - z.eps_p) ** 2 / 2

    def yield_function(self, force, z):
        return abs(force.eps_p) - z.strength


def test_a_state_that_starts_away_from_zero_does_so_under_both_solvers():
    model = two_bars(0, ALONG, force=(1000, 0, 0))
    truss.attach(model, exact(Cold(E, 100)))
    model.Settings.incs = 1
    model.build()
    model.run()
    assert [result.state_v[0].tolist() for result in model.Results.R] == [[0, 100]] * 2
    truss.solve(model, [1], {(2, "x"): 1})
    assert_allclose(model.Results.R[1].element_stress[:, 0], [100, -100])
