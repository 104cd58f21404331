"""A law goes through what the specimen did: under the test's control, and through every cycle."""

import numpy as np
import pytest
from curves import E, cyclic
from scipy.integrate import solve_ivp

import umat_nn as un
from umat_nn import parts
from umat_nn.calibration.fit.experiment import is_creep
from umat_nn.calibration.measurement import Measurement
from umat_nn.calibration.picture import Picture
from umat_nn.calibration.prepare.cycles import filled_in
from umat_nn.calibration.prepare.preparing import prepare
from umat_nn.calibration.read.reader import read_measurement

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NORTON = un.Plasticity(1e5, parts.Linear(0), rate=parts.Norton(100, 2))
ROUGH = {"E": 1.5e5, "K": 2200, "n": 3.8}  # spares the search, which test_parts.py tries


def creep(corners, stresses, time):
    """Norton's law with K = 2000 and n = 4, under a stress that is linear between ``corners``."""
    fine = np.union1d(np.interp(np.arange(0, 20, 0.002), range(len(corners)), corners), time)
    rate = (np.interp(fine, corners, stresses) / 2000) ** 4
    flow = np.r_[0, np.cumsum(np.diff(fine) * (rate[1:] + rate[:-1]) / 2)]
    stress = np.interp(time, corners, stresses)
    return {"time": time, "strain": stress / E + np.interp(time, fine, flow), "stress": stress}


def strained(corners, strains, time):
    """The same law under a strain that is linear between ``corners``."""

    def slope(t, flow):
        return (np.maximum(E * (np.interp(t, corners, strains) - flow), 0) / 2000) ** 4

    flow = solve_ivp(slope, (0, time[-1]), [0], "LSODA", time, rtol=1e-9, atol=1e-12).y[0]
    strain = np.interp(time, corners, strains)
    return {"time": time, "strain": strain, "stress": E * (strain - flow)}


def noisy(test, seed):
    random, n = np.random.default_rng(seed), len(test["time"])
    noise = {"strain": random.normal(0, 3e-6, n), "stress": random.normal(0, 0.3, n)}
    return {name: values + noise.get(name, 0) for name, values in test.items()}


RAMP = np.r_[0:10:11j, 20:1000:99j]
CREEP = {
    "held": creep([0, 1000], [80, 80], np.linspace(0, 1000, 50)),
    "logged late": creep([0, 1000], [80, 80], np.geomspace(1, 1000, 50)),
    "ramp": creep([0, 10, 1000], [0, 120, 120], RAMP),
    "soak": creep([0, 200, 210, 1200], [0, 0, 120, 120], np.r_[0:190:20j, 200 + RAMP]),
    "steps": creep([0, 10, 500, 510, 1000], [0, 80, 80, 120, 120], RAMP),
    "unloaded": creep([0, 10, 500, 510, 1000], [0, 120, 120, 0, 0], RAMP),
}
STRAINED = {
    "steady flow": strained([0, 1000], [0, 0.05], np.linspace(0, 1000, 300)),
    "coarse flow": strained([0, 1000], [0, 0.05], np.linspace(0, 1000, 12)),
    "relaxation": strained([0, 10, 1000], [0, 0.001, 0.001], RAMP),
    "slight relaxation": strained([0, 10, 1000], [0, 1e-4, 1e-4], RAMP),
}


@pytest.mark.parametrize("name", [*CREEP, *STRAINED])
def test_the_control_is_found_and_no_row_is_lost(name):
    test = {**CREEP, **STRAINED}[name]
    spoilt = [((-1) ** seed, noisy(test, seed)) for seed in range(10) if "slight" not in name]
    for sign, own in ((1, test), (-1, test), *spoilt):
        strain, stress = {"11": sign * own["strain"]}, {"11": sign * own["stress"]}
        data = prepare(Measurement(name, strain, stress, own["time"]))
        assert len(data) == len(test["time"])
        assert is_creep(data) == (name in CREEP)


def test_noisy_creep_is_fitted_on_its_strain():
    tests = [noisy(CREEP[name], 0) for name in ("logged late", "ramp", "steps")]
    result = un.fit(tests, NORTON, start=ROUGH)
    law = result.law
    assert (law.E, law.rate.K, law.rate.n) == pytest.approx((E, 2000, 4), rel=0.03)
    assert 2e-6 < result.rms < 2e-5


def test_creep_and_relaxation_go_into_one_fit(tmp_path):
    result = un.fit([CREEP["ramp"], STRAINED["relaxation"]], NORTON, start=ROUGH)
    assert (result.law.rate.K, result.law.rate.n) == pytest.approx((2000, 4), rel=2e-3)
    assert "over 110 rows; " in str(result)
    assert "in the strain" in str(result)
    result.plot(tmp_path / "both.png")
    result = un.fit(
        CREEP["steps"], NORTON, follow="strain", fix={"E": E, "n": 4}, start={"K": 2200}
    )
    assert "in the strain" not in str(result)


def test_the_picture_and_the_error_are_those_of_the_laws_own_creep(monkeypatch):
    """Norton's law cannot follow primary creep, and the picture must show that."""
    time = np.linspace(0, 1000, 30)
    strain = 80 / E + 1e-4 * np.sqrt(time)
    with pytest.warns(UserWarning, match="the fit is poor"):
        result = un.fit(
            {"time": time, "strain": strain}, NORTON, stress="80MPa", fix={"E": E, "n": 4}
        )
    own = 80 / E + (80 / result.law.rate.K) ** 4 * time
    best = time * (time @ (strain - 80 / E)) / (time @ time)
    np.testing.assert_allclose(own - 80 / E, best, rtol=1e-4, atol=1e-12)
    assert result.rms == pytest.approx(np.sqrt(np.mean((own - strain) ** 2)))
    drawn = []
    monkeypatch.setattr(Picture, "draw", lambda picture, path: drawn.append(picture))
    result.plot("unused.png")
    np.testing.assert_allclose(drawn[0].computed[0, "fit"][0], [own, 80 + 0 * time, time])


def log(path, cycles, header, growth=0.0):
    """Some of 30 cycles, in which the material hardens with h1 = 100 and h2 = 3."""
    reaches = 0.004 * (1 + growth * np.arange(30))
    corners = np.outer(reaches, [1, -1, 0]).ravel()
    strain, stress = cyclic(lambda xi: 300 - 100 * np.exp(-3 * xi), [(4e4, 300)], corners, 0.001)
    starts = np.cumsum([3 * 3 + round(r / 0.001) * 2 + round(2 * r / 0.001) for r in reaches])
    time = np.arange(len(strain))
    cycle = 1 + np.searchsorted(starts, time)
    table = np.c_[time, cycle, strain, stress][np.isin(cycle, cycles)]
    np.savetxt(path, table, delimiter=",", header=f"{header},strain,stress")
    return path


def test_counted_cycles_that_the_log_skips_are_filled_in(tmp_path):
    path = log(tmp_path / "log.csv", [1, 2, 5, 10, 20, 30], "time [s],Zyklus")
    form = un.Plasticity(E, parts.Voce(250, 50, 10), backstresses=[parts.Backstress(2e4, 100)])
    result = un.fit(path, form, start={"sigma_y0": 250, "h1": 50, "h2": 10, "C": 2e4, "gamma": 100})
    hardening = result.law.hardening
    assert (hardening.h1, hardening.h2) == pytest.approx((100, 3), rel=0.03)
    assert "skips 24 cycles" in str(result)


def test_filled_cycles_take_their_time(tmp_path):
    path = log(tmp_path / "log.csv", [1, 2, 5, 10], "time [s],cycle")
    data = prepare(read_measurement(path, needs=("strain", "time")), fill=True)
    history, logged = filled_in(data)
    np.testing.assert_array_equal(history.time, np.arange(251))
    np.testing.assert_array_equal(history.time[logged], data.time)


@pytest.mark.parametrize(
    ("header", "growth", "fill", "sign"),
    [
        ("time [s],other", 0, True, "the time"),
        ("time [s],cycle", 0.25, True, "the count"),
        ("other,Cycle count", 0, False, "the count"),
    ],
)
def test_skips_that_are_not_filled_in_are_warned_of(tmp_path, header, growth, fill, sign):
    def doubts(cycles):
        path = log(tmp_path / "log.csv", cycles, header, growth)
        return prepare(read_measurement(path), fill=fill).doubts

    (doubt,) = doubts([1, 2, 4, 10, 20])
    assert sign in doubt
    assert f"--rows 1:{55 if growth else 51} " in doubt
    assert not doubts(range(1, 31))
