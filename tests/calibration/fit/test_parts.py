"""Laws of parts, fitted to closed forms and to SciPy's integration of their equations."""

import numpy as np
import pytest
from curves import E, cyclic, tensile, voce
from scipy.integrate import solve_ivp

import umat_nn as un
from umat_nn import parts
from umat_nn.parameters.fields import parameters

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FORM = 'law = "plasticity"\n[parameters]\nE = 150000\n'


def test_a_material_file_is_the_form_and_the_start(tmp_path):
    backstresses = [(2000, 0), (15_000, 100), (90_000, 900)]
    (form := tmp_path / "form.toml").write_text(
        FORM + 'nu = 0.3\nhardening = { kind = "linear", sigma_y0 = 300 }\n'
        "backstresses = [{ C = 1000 }, { C = 5000, gamma = 50 }, { C = 5000, gamma = 50 }]"
    )
    test = cyclic(lambda xi: 220, [(2000, 1e-6), *backstresses[1:]], [0.02, -0.02, 0.01])
    result = un.fit(test, form)
    assert (result.law.E, result.law.hardening.sigma_y0) == pytest.approx((E, 220), rel=1e-4)
    np.testing.assert_allclose(
        sorted((back.C, back.gamma) for back in result.law.backstresses), backstresses, rtol=1e-3
    )
    assert not {"nu", "hardening.H", "backstresses.0.gamma"} & set(result.errors)
    result.save(tmp_path / "fitted.toml")
    assert un.Material.load(tmp_path / "fitted.toml").law == result.law
    with pytest.raises(ValueError, match="also an input"):
        result.save(form)
    with pytest.raises(ValueError, match="could be backstresses.0.C or"):
        un.fit(test, form, fix={"C": 1})
    with pytest.warns(UserWarning, match="no test reverses the load"):
        fix = dict.fromkeys(["0.C", "1.C", "1.gamma", "2.gamma"])
        un.fit(np.array(test)[:, :20], form, fix=fix, start={"sigma_y0": 250, "2.C": 5000})


def test_a_zero_belongs_to_the_form():
    stress = np.linspace(0, 520, 60)
    result = un.fit(
        (stress / E + (stress / 850) ** 6, stress), un.Plasticity(1e5, parts.Ludwik(0, 500, 0.3))
    )
    expected = {"E": E, "hardening.sigma_y0": 0, "hardening.K": 850, "hardening.n": 1 / 6}
    assert parameters(result.law) == pytest.approx(expected, rel=1e-4)


def viscous(rate):
    """Perzyna's flow with a yield stress of 200, K = 400 and n = 5, at a constant rate of
    strain."""

    def slope(strain, stress):
        return E * (1 - (np.maximum(stress - 200, 0) / 400) ** 5 / rate)

    strain = np.r_[np.linspace(0, 0.003, 16), np.linspace(0.004, 0.02, 9)]
    return (
        strain / rate,
        strain,
        solve_ivp(slope, (0, 0.02), [0], "LSODA", strain, rtol=1e-9, atol=1e-9).y[0],
    )


def test_norton_flow_from_tests_at_several_rates(tmp_path):
    files = []
    for rate, unit, seconds in ((1e-5, "min", 60), (1e-3, "s", 1), (0.1, "ms", 1e-3)):
        time, strain, stress = viscous(rate)
        files.append(tmp_path / f"{rate}.csv")
        table = np.c_[100 + time / seconds, strain, stress]
        np.savetxt(files[-1], table, delimiter=",", header=f"Time ({unit}),Strain,Stress (MPa)")
    law = un.Plasticity(1e5, parts.Linear(100), rate=parts.Norton(100, 2))
    result = un.fit(files, law)
    expected = {"E": E, "hardening.sigma_y0": 200, "hardening.H": 0, "rate.K": 400, "rate.n": 5}
    assert parameters(result.law) == pytest.approx(expected, rel=2e-3)
    assert "time in s" in str(result)
    with pytest.raises(ValueError, match="test 1 lacks time"):
        un.fit(tensile(), law)


def test_norton_creep_from_held_loads():
    time = np.linspace(0, 1000, 12)
    tests = [
        {"time": time, "strain": s / E + (s / 2000) ** 4 * time, "stress": s + 0 * time}
        for s in (80, 120)
    ]
    result = un.fit(tests, un.Plasticity(1e5, parts.Linear(0), rate=parts.Norton(100, 2)))
    assert (result.law.E, result.law.rate.K, result.law.rate.n) == pytest.approx(
        (E, 2000, 4), rel=1e-3
    )


def test_softening_from_tests_at_several_temperatures():
    law = un.Plasticity(1e5, parts.Voce(200, 100, 10), thermal=parts.Softening(20, 1520, 1))
    tests = [
        tensile(lambda xi, share=share: voce(xi) * (1 - share**0.8)) for share in (0, 0.2, 0.4)
    ]
    result = un.fit(tests, law, temperature=["20C", "320C", "893.15K"])
    assert (result.law.hardening.sigma_y0, result.law.thermal.m) == pytest.approx(
        (300, 0.8), rel=1e-4
    )
    assert set(result.errors) == {
        "E",
        "hardening.sigma_y0",
        "hardening.h1",
        "hardening.h2",
        "thermal.m",
    }


@pytest.mark.parametrize(
    ("noise", "error", "most"), [(0, None, 10), (0, 0.1, 20), (1, None, 10), (1, 8, 4)]
)
def test_a_table_keeps_its_stated_error(noise, error, most, tmp_path):
    strain, stress = tensile(plastic=300)
    stress = stress + np.random.default_rng(0).normal(0, noise, len(stress))
    result = un.fit((strain, stress), "table", table_error=error)
    result.save(tmp_path / "table.toml")
    computed = un.drive(un.Material.load(tmp_path / "table.toml"), strain).stress
    worst = np.abs(computed - stress)[11:].max()
    assert worst <= (error or max(0.002 * stress.max(), 5 * noise))
    assert float(str(result).partition("by more than ")[2].split()[0].rstrip(".")) == pytest.approx(
        worst, rel=0.01
    )
    assert len(result.law.hardening.stress) <= most
    assert parameters(result.law)["E"] == pytest.approx(E, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": [tensile(), tensile()]}, "one tensile test"),
        ({"tests": cyclic(voce, [(1000, 1)], [0.01, -0.01])}, "reverses the load"),
        ({"tests": tensile(elastic=1)}, "--fix E"),
        ({"tests": tensile(plastic=1)}, "fewer than two rows past yield"),
        ({"tests": tensile(plastic=500), "table_error": 1e-6}, "no table of up to 100 points"),
        ({"table_error": 0}, "positive stress"),
        ({"free": ["H"]}, "no parameters"),
        ({"law": "voce", "table_error": 1}, "goes with --law table"),
        ({"law": "plasticity"}, "made of parts"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        un.fit(**{"tests": tensile(), "law": "table", **options})
