"""Temperature, relaxation, creep and users' mechanisms, fitted to closed forms."""

from dataclasses import dataclass

import numpy as np
import pytest
from curves import E, tensile
from mechanisms import CreepAndYield, Joint, Sliders
from scipy.integrate import solve_ivp

import umat_nn as un
from umat_nn import parts
from umat_nn.parameters.fields import parameters

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOT = {20: (2e5, 300, 200, 15), 400: (1.7e5, 220, 160, 25), 700: (1.1e5, 90, 40, 60)}
DEGREES = [f"{temperature}C" for temperature in HOT]
PRONY = [(0.3, 0.5), (0.25, 20), (0.2, 900)]


def hot_test(E, sigma_y0, h1, h2):
    return tensile(lambda xi: sigma_y0 + h1 * (1 - np.exp(-h2 * xi)), E)


HOT_TESTS = [hot_test(*values) for values in HOT.values()]


def reloaded(result, folder):
    result.save(folder / "fitted.toml")
    return un.Material.load(folder / "fitted.toml")


def test_files_at_several_temperatures_give_curves(tmp_path):
    files = [tmp_path / f"{temperature}.csv" for temperature in HOT]
    for file, temperature, (strain, stress) in zip(files, HOT, HOT_TESTS, strict=True):
        table = np.c_[strain, stress, np.full(len(strain), temperature)]
        np.savetxt(file, table, delimiter=",", header="strain,stress [MPa],temperature [C]")
    result = un.fit(files[::-1], "voce")
    for i, name in enumerate(("E", "sigma_y0", "h1", "h2")):
        curve = getattr(result.law, name)
        assert curve.temperature == tuple(HOT)
        assert curve.values == pytest.approx([values[i] for values in HOT.values()], rel=1e-5)
    assert result.law.H == 0
    assert "h2.values.2" in result.errors
    assert reloaded(result, tmp_path).law == result.law
    assert isinstance(un.fit([files[0], files[0]], "voce").law.E, float)


@pytest.mark.parametrize("header", ["Oven [V],Valve [V]", "Top [°C],Bottom [°C]"])
def test_temperatures_that_cannot_be_read_are_not_pooled_in_silence(header, tmp_path):
    files = {tmp_path / "hot.csv": "Oven [°C],Valve [V]", tmp_path / "other.csv": header}
    table = np.c_[np.full((50, 2), 600), *HOT_TESTS[0]][:10]
    for file, names in files.items():
        np.savetxt(file, table, delimiter=",", header=f"{names},strain,stress", encoding="utf-8")
    with pytest.warns(UserWarning, match="as if at one temperature.*other.csv.*--temperature"):
        un.fit(list(files), "elastic")


def test_tests_at_several_temperatures_give_tables(tmp_path):
    result = un.fit(HOT_TESTS, "table", temperature=DEGREES, table_error=0.5)
    material = reloaded(result, tmp_path)
    assert material.law.hardening.temperature == material.law.E.temperature == tuple(HOT)
    for temperature, (strain, stress) in zip(HOT, HOT_TESTS, strict=True):
        computed = un.drive(material, strain, temperature=temperature).stress
        np.testing.assert_allclose(computed, stress, atol=0.5)
    with pytest.raises(ValueError, match="one tensile test at each"):
        un.fit(HOT_TESTS, "table", temperature=["20C", "22C", "400C"])


def test_a_form_with_curves_keeps_its_temperatures(tmp_path):
    curve = '{{ kind = "curve", temperature = [20, 700], values = [{0}, {0}] }}'.format
    (form := tmp_path / "form.toml").write_text(
        f'law = "voce"\n[parameters]\nE = {curve(1e5)}\nsigma_y0 = {curve(50)}\nh1 = 100\nh2 = 5'
    )
    tests = [
        hot_test(2e5, 300, 200, 15),
        hot_test(1.5e5, 200, 200, 15),
        hot_test(1e5, 100, 200, 15),
    ]
    options = {"temperature": ["20C", "360C", "700C"]}
    result = un.fit(tests, form, free=["sigma_y0"], **options)
    assert result.law.E.values == pytest.approx((2e5, 1e5), rel=1e-5)
    assert result.law.sigma_y0.values == pytest.approx((300, 100), rel=1e-5)
    assert not any("temperature" in name for name in result.errors)


def test_the_stresses_of_tables_are_fitted_on_request():
    table = parts.Table([0, 0.2], [100, 200])
    form = un.Plasticity(E, parts.Tables([20, 700], [table, table]))
    tests = [tensile(lambda xi, start=start: start + 500 * xi) for start in (300, 150)]
    result = un.fit(tests, form, free=["stress"], temperature=["20C", "700C"])
    stresses = [table.stress for table in result.law.hardening.tables]
    np.testing.assert_allclose(stresses, [[300, 400], [150, 250]], rtol=1e-5)


def relaxation(branches, ramp=0.1, noise=0.0):
    """The strain rises steadily to 0.01 within ``ramp``, and is then held."""
    time = np.r_[np.linspace(0, ramp, 10, endpoint=False), np.geomspace(ramp, 1e4, 100)]
    loading = np.minimum(time, ramp)
    stress = (1 - sum(share for share, _ in branches)) * loading
    for share, tau in branches:
        stress += share * tau * -np.expm1(-loading / tau) * np.exp((loading - time) / tau)
    stress = 30 * stress / ramp + np.random.default_rng(0).normal(0, noise, len(time))
    return {"time": time, "strain": 0.01 * loading / ramp, "stress": stress}


@pytest.mark.parametrize(("count", "noise"), [(1, 0), (3, 0), (1, 0.05), (3, 0.05)])
def test_relaxation_gives_as_many_branches_as_it_shows(count, noise, tmp_path):
    result = un.fit(relaxation(PRONY[:count], noise=noise), "viscoelastic")
    found = [(branch.share, branch.time) for branch in result.law.branches]
    np.testing.assert_allclose(found, PRONY[:count], rtol=0.05 if noise else 1e-5)
    assert pytest.approx(3000, rel=0.005) == result.law.E
    assert reloaded(result, tmp_path).step_error is None
    assert "needs no network" in str(result)


def test_a_fluid_relaxes_to_nothing():
    (branch,) = un.fit(relaxation([(1, 20)], noise=0.05), "viscoelastic").law.branches
    assert (branch.share, branch.time) == pytest.approx((1, 20), rel=0.005)


def test_the_user_may_say_how_many_branches():
    test = relaxation(PRONY)
    assert len(un.fit(test, un.Viscoelastic, branches=2).law.branches) == 2
    law = un.fit(test, un.Viscoelastic(1000, [parts.Maxwell(0.1, 1)] * 3)).law
    found = sorted((branch.time, branch.share) for branch in law.branches)
    np.testing.assert_allclose(np.fliplr(found), PRONY, rtol=1e-4)
    for options in ({"law": "voce", "branches": 2}, {"law": "viscoelastic", "branches": 0}):
        with pytest.raises(ValueError, match="--branches goes with"):
            un.fit(test, **options)


def test_coarse_creep_rows_give_the_branch_and_a_file_that_reproduces_them(tmp_path):
    """A standard solid creeps with the time of its branch over 1 − share."""
    time = np.linspace(0, 200, 9)
    strain = 10 / 3000 * (2 - np.exp(-time / 40))
    result = un.fit({"time": time, "strain": strain}, "viscoelastic", stress="10MPa", branches=1)
    assert list(parameters(result.law).values()) == pytest.approx([3000, 0.5, 20], rel=3e-4)
    history = un.drive(reloaded(result, tmp_path), None, time=time, stresses={"11": 10})
    np.testing.assert_allclose(history.strain, strain, rtol=3e-5)


def creep_test(stress, rate):
    time = np.linspace(0, 0.01 / rate, 12)
    return {"time": time, "strain": stress / E + rate * time, "stress": stress}


def test_power_creep_from_a_start_that_is_decades_off():
    unit = 1e6  # pascals
    tests = [creep_test(stress, 1e-20 * stress**6.5) for stress in (60, 90, 120)]
    tests = [test | {"stress": unit * test["stress"]} for test in tests]
    form = un.Plasticity(unit * E, parts.Linear(unit * 500), creep=parts.PowerCreep(1e-10, 3, 1))
    creep = un.fit(tests, form, fix={"sigma_y0": None, "Q": None}, temperature="1000K").law.creep
    factor = creep.A * unit**creep.n * np.exp(-1 / 1000)
    assert (np.log10(factor), creep.n) == pytest.approx((-20, 6.5), rel=1e-4)


def test_creep_without_an_activation_energy_cannot_be_given_one():
    form = un.Plasticity(E, parts.Linear(500), creep=parts.PowerCreep(1e-10, 3))
    with pytest.raises(ValueError, match="Q belongs to the law's form"):
        un.fit(creep_test(60, 1e-8), form, free=["Q"])


def test_an_activation_energy_takes_kelvin():
    pairs = [(60, 550), (120, 550), (60, 650)]
    tests = [creep_test(s, 40 * s**4 * np.exp(-3e4 / (t + 273.15))) for s, t in pairs]
    form = un.Plasticity(E, parts.Linear(500), creep=parts.PowerCreep(1, 3, 2e4))
    options = {"fix": {"sigma_y0": None}, "temperature": [f"{t}C" for _, t in pairs]}
    creep = un.fit(tests, form, **options).law.creep
    assert (creep.A, creep.n, creep.Q) == pytest.approx((40, 4, 3e4), rel=1e-3)
    with pytest.raises(ValueError, match="needs K"):
        un.fit(tests, form, law_units="C", **options)


def test_static_recovery_from_a_hold(tmp_path):
    """It yields throughout, so that the stress is 200 + X."""
    time = np.r_[0:1:21j, np.geomspace(2, 3000, 25)]

    def slope(t, back):
        return (2e4 * 0.01 * (t < 1) - 1e-6 * back**2.5) / (1 + 2e4 / E)

    stress = 200 + solve_ivp(slope, (0, 3000), [0], "LSODA", time, rtol=1e-10, atol=1e-9).y[0]
    test = {"time": time, "strain": 200 / E + 0.01 * np.minimum(time, 1), "stress": stress}
    back = parts.RecoveringBackstress(5000, 0, 1e-3, 1.5)
    form = un.Plasticity(E, parts.Linear(150), backstresses=[back])
    with pytest.warns(UserWarning, match="no test reverses the load"):
        result = un.fit(test, form, fix={"E": None})
    (back,) = result.law.backstresses
    assert (back.C, back.A, back.m) == pytest.approx((2e4, 1e-6, 2.5), rel=5e-3)
    computed = un.drive(reloaded(result, tmp_path), test["strain"], time=time).stress
    assert np.sqrt(np.mean((computed - stress) ** 2)) == pytest.approx(result.rms)


def test_a_solids_law_as_a_bar(tmp_path):
    (form := tmp_path / "form.toml").write_text(
        'law = "uniaxial"\n[parameters]\n'
        'law = { kind = "j2", E = 1e5, nu = 0.3, sigma_y0 = 100, h1 = 50, h2 = 5 }'
    )
    result = un.fit(HOT_TESTS[0], form)
    expected = [2e5, 0.3, 300, 200, 15, 0]
    assert list(parameters(result.law).values()) == pytest.approx(expected, rel=1e-5)
    assert result.covered
    assert reloaded(result, tmp_path).law == result.law


def test_own_law_with_two_surfaces():
    stress = np.linspace(0, 420, 85)
    strain = stress / 8e4 + np.maximum(stress - 200, 0) / 9000 + np.maximum(stress - 330, 0) / 2000
    law = un.fit((strain, stress), Sliders, free=list(parameters(Sliders()))).law
    sliders = sorted([(law.first, law.H1), (law.second, law.H2)])
    np.testing.assert_allclose(sliders, [(200, 9000), (330, 2000)], rtol=1e-4)


def test_own_law_with_rates():
    tests = [creep_test(stress, 1e-17 * stress**5) for stress in (60, 120)]
    tests = [
        test | {"strain": test["strain"] + test["stress"] * (1 / 2e5 - 1 / E)} for test in tests
    ]
    law = un.fit(tests, CreepAndYield(), free=["A", "n"]).law
    assert (np.log10(law.A), law.n) == pytest.approx((-17, 5), rel=1e-4)


@dataclass(frozen=True)
class WeakJoint(Joint):
    strength: float = 100

    def yield_function(self, force):
        return abs(force.p) - self.strength


def test_own_law_with_a_free_variable_gets_the_gauge_length():
    stress = np.linspace(0, 300, 61)
    joint = np.arcsinh(stress / 70_000 / 0.004) * 4 / 500
    test = stress / 70_000 + joint + np.maximum(stress - 250, 0) / 1000, stress
    with pytest.warns(UserWarning, match="the law's stiffness is 23333"):  # the joint stiffens
        result = un.fit(test, WeakJoint(), free=["strength"], gauge_length="0.5m", keep_origin=True)
    assert result.law.strength == pytest.approx(250, rel=1e-5)
    with pytest.raises(ValueError, match="--gauge-length"):
        un.fit(test, WeakJoint(), free=["strength"])


def test_the_result_passes_the_check_that_the_search_skips():
    @dataclass(frozen=True)
    class Unbounded(un.Law):
        E: float
        sigma_y0: float
        state = ("p",)

        def free_energy(self, eps, z):
            return self.E * (eps - z.p) ** 2 / 2 + 5000 * z.p**2

        def yield_function(self, force):
            return force.p - self.sigma_y0

    strain = np.linspace(0.01, 0.05, 20)
    with pytest.warns(UserWarning):
        result = un.fit((strain, 1e4 * strain - 50), Unbounded, fix={"E": E}, keep_origin=True)
    assert 0 <= result.law.sigma_y0 < 1


def test_a_solids_law_is_fitted_in_uniaxial_stress_and_stays_a_solids(tmp_path):
    strain = np.linspace(0, 0.2, 60) ** 2
    stress = un.drive(un.Material(un.VocePlasticity(2e5, 300, 150, 40)), strain).stress
    result = un.fit((strain, stress), un.J2Plasticity(1.5e5, 0.28, 250, 100, 20))
    result.save(tmp_path / "steel.toml")
    law = un.Material.load(tmp_path / "steel.toml").law
    assert type(law) is un.J2Plasticity and set(result.errors) == {"E", "sigma_y0", "h1", "h2"}
    assert (law.E, law.nu, law.sigma_y0, law.h2) == pytest.approx((2e5, 0.28, 300, 40), rel=1e-4)
