"""Fits give back the parameters of curves that are written in closed form."""

import warnings

import numpy as np
import pytest
from cases import CASES
from curves import STEEL, E, cyclic, serrated, tensile
from scipy.signal import lfilter

import umat_nn as un
from umat_nn.parameters.fields import parameters

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ALUMINIUM = {"E": 70_000, "sigma_y0": 140.2, "h1": 190, "h2": 12.4}
ROUGH = {"sigma_y0": 250, "h1": 100, "h2": 10}  # spares the search where that is not the point


def voce(H=0, most=0.15):
    return tensile(
        lambda xi: 140.2 + 190 * (1 - np.exp(-12.4 * xi)) + H * xi, 70_000, most, elastic=5
    )


@pytest.mark.parametrize("unit", [1, 1e6])
def test_voce_in_any_unit(unit):
    strain, stress = voce()
    result = un.fit((strain, unit * stress))
    expected = {name: value * (1 if name == "h2" else unit) for name, value in ALUMINIUM.items()}
    assert parameters(result.law) == pytest.approx({**expected, "H": 0}, rel=1e-6)
    assert result.rms < 1e-5 * unit
    assert result.covered


def test_optional_parameters_stay_unless_freed_and_fixed_ones_stay():
    assert un.fit(voce(H=300), start=ROUGH).law.H == 0
    assert pytest.approx(300, rel=1e-5) == un.fit(voce(H=300), free=["H"]).law.H
    result = un.fit(voce(), fix={"E": 69_000}, start=ROUGH)
    assert result.law.E == 69_000
    assert "E" not in result.errors


def test_engineering_values_are_converted_and_cut_at_necking():
    strain, stress = voce(most=0.5)
    nominal = stress / np.exp(strain)
    nominal[nominal.argmax() + 1 :] *= 0.8  # past the largest force the conversion no longer holds
    with pytest.warns(UserWarning, match="cut at necking.*--rows 1:45"):
        result = un.fit((np.expm1(strain), nominal), engineering=True)
    assert parameters(result.law) == pytest.approx({**ALUMINIUM, "H": 0}, rel=1e-5)
    assert "cut at necking" in str(result)


def test_standard_errors_cover_noise():
    strain, stress = voce()
    result = un.fit((strain, stress + np.random.default_rng(0).normal(0, 1, len(stress))))
    assert result.rms == pytest.approx(1, rel=0.3)
    assert all(
        abs(getattr(result.law, name) - value) < 4 * result.errors[name]
        for name, value in ALUMINIUM.items()
    )


def test_what_the_data_leaves_open_is_warned_of():
    strain = np.linspace(0, 0.001, 20)
    with pytest.warns(UserWarning, match="do not determine"):
        result = un.fit((strain, 70_000 * strain))
    assert {"h1", "h2"} <= set(result.undetermined)
    assert "E" not in result.undetermined


def test_chaboche_from_coarse_cyclic_tests_has_the_parameters_of_the_law():
    def radius(xi):
        return 250 + 80 * (1 - np.exp(-10 * xi))

    backstresses = [(3000, 20), (60_000, 600)]
    result = un.fit(
        [cyclic(radius, backstresses, [reach, -reach, reach]) for reach in (0.006, 0.03)],
        "chaboche",
    )
    law = result.law
    assert result.rms < 0.01
    assert (law.E, law.sigma_y0, law.h1, law.h2) == pytest.approx((E, 250, 80, 10), rel=1e-3)
    np.testing.assert_allclose(
        sorted([(law.C1, law.gamma1), (law.C2, law.gamma2)]), backstresses, rtol=1e-3
    )
    assert "step_error = 1e-05" in str(result)


def test_the_modulus_is_not_traded_for_the_plastic_fit():
    """Isotropic hardening cannot follow rounded loops, and a free E would fall by over a quarter to
    mimic them.
    """
    test = cyclic(lambda xi: 200, [(120_000, 600)], [0.01, -0.01, 0.01], step=0.0002)
    with pytest.warns(UserWarning, match="the fit is poor"):
        result = un.fit(test, start=ROUGH)
    assert parameters(result.law)["E"] == pytest.approx(E, rel=1e-3)
    assert "from the elastic stretches alone" in str(result)
    assert "proof stress 339.8" in str(result)


def test_unloadings_give_the_modulus_where_the_first_loading_has_no_rows():
    strain, stress = cyclic(lambda xi: 300 + 9000 * xi**1.2, [(0, 1)], [0.02, 0.01, 0.03])
    with pytest.warns(UserWarning, match="do not determine h1, h2"):  # it does not saturate
        result = un.fit((strain[5:], stress[5:]), start=ROUGH | {"h1": 1e6, "h2": 0.005})
    assert parameters(result.law)["E"] == pytest.approx(E, rel=1e-6)


def fitted(*arguments, **options):
    """The fit and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = un.fit(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def unloading(strain, stress, slope, rows=20):
    lower = np.linspace(stress[-1], 0, rows)[1:]
    return np.r_[strain, strain[-1] - (stress[-1] - lower) / slope], np.r_[stress, lower]


def test_unloadings_that_disagree_or_follow_the_peak_do_not_give_the_modulus():
    necked = tensile(lambda xi: 300 + 4000 * xi - 30_000 * xi**2, most=0.1)
    for test, slope in ((tensile(), 120_000), (necked, 180_000)):
        result, said = fitted(
            unloading(*test, slope), fix={"h2": 20}, start={"sigma_y0": 250, "h1": 100}
        )
        assert pytest.approx(E, rel=1e-6) == result.law.E
        assert f"slope of 200000, and unloading one of {slope}" in said
    result, said = fitted(unloading(*tensile(), 100_000, rows=2), "table")
    assert (result.law.E, said) == (pytest.approx(E), "")


def test_a_test_without_a_straight_part_says_so():
    assert "no straight elastic part" in fitted(tensile(elastic=1), start=ROUGH)[1]
    assert not fitted(tensile(elastic=1), fix={"E": E}, start=ROUGH)[1]


def test_the_line_after_a_long_toe_is_found():
    strain, stress = tensile(modulus=12_000, elastic=60)
    result, said = fitted((strain + 0.027 - 0.015 * np.exp(-stress / 50), stress), start=ROUGH)
    assert (result.law.E, result.law.sigma_y0) == pytest.approx((12_000, 300), rel=0.04)
    assert "pass --rows 1:100" in said


def test_the_recoil_of_a_brittle_specimen_is_left_out():
    strain = np.linspace(0, 0.015, 60)
    stress = 80_000 * (strain - 0.002 * (1 - np.exp(-strain / 0.002)))
    stress += np.random.default_rng(0).normal(0, 4, 60)
    result, _ = fitted((np.r_[strain, 0.013], np.r_[stress, 250]), "elastic")
    assert pytest.approx(80_000, rel=0.04) == result.law.E
    assert "row 61 left out: fracture" in str(result)


def test_serrated_flow_is_fitted_through_its_middle():
    law = un.fit(serrated(10), start=ROUGH).law
    assert parameters(law) == pytest.approx({**STEEL, "H": 0}, rel=0.03)


def test_exact_rows_claim_no_exact_modulus():
    assert un.fit(tensile(elastic=2), "table").errors["E"] > 1e-4 * E


@pytest.mark.parametrize("fast_noise", [0, 1])
def test_standard_errors_cover_a_drift(fast_noise):
    """Under fast noise, neighbouring errors are hardly correlated."""
    strain, stress = tensile(elastic=50, plastic=400)
    start = {"sigma_y0": 300, "h1": 150, "h2": 20}
    misses = []
    for seed in range(5):
        slow, fast = np.random.default_rng(seed).normal(0, 1, (2, len(strain)))
        noise = lfilter([0.2], [1, -0.95], slow) + fast_noise * fast
        result, _ = fitted((strain, stress + noise), fix={"E": E}, start=start)
        misses += [(getattr(result.law, n) - start[n]) / result.errors[n] for n in start]
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 2.5


def test_a_strain_unit_is_not_ignored_in_silence():
    assert "strain_unit is for files" in fitted(tensile(), "table", strain_unit="%")[1]


def test_a_modulus_or_a_yield_stress_that_disagrees_with_the_test_is_warned_of():
    with pytest.warns(
        UserWarning, match="stiffness is 170000, and the measured elastic slope 200000"
    ):
        un.fit(tensile(), fix={"E": 170_000}, start=ROUGH)
    with pytest.warns(UserWarning, match="yields at 250 .* the measured proof stress is 305.9"):
        un.fit(tensile(), fix={"sigma_y0": 250}, start={"h1": 100, "h2": 10})


def test_a_softening_law_keeps_its_falling_rows():
    law = un.CohesiveDamage(K=5, Y0=0.1, h1=0.2, h2=3)
    gap = np.r_[np.linspace(0, 1.5, 80), np.linspace(1.5, 0, 9)[1:]]
    result = un.fit((gap, un.drive(un.Material(law, "return_mapping"), gap).stress), "cohesive")
    assert parameters(result.law) == pytest.approx(parameters(law), rel=1e-4)
    assert "left out" not in str(result)


def machine_file(path, area, seed):
    """Engineering values with noise, travel zeroed at a preload, a crosshead beside it, necking and
    fracture.
    """
    strain, stress = tensile(most=0.14, elastic=15, plastic=120)
    travel, force = 50 * np.expm1(strain[2:]), area * stress[2:] / np.exp(strain[2:])
    force = np.r_[force[:-10], force[-10:] * np.linspace(0.99, 0.8, 10), 50]
    force += np.random.default_rng(seed).normal(0, 0.2 * area, len(force))
    travel = np.r_[travel, travel[-1] + 0.1] - travel[0]
    rows = "".join(
        f"{850 + 2 * t:.4f};{t:.5f};{f / 1000:.5f}\n" for t, f in zip(travel, force, strict=True)
    )
    path.write_text(
        "Gauge length;50;mm\nCrosshead;Extensometer;Force\nmm;mm;kN\n" + rows.replace(".", ",")
    )
    return path


def test_files_as_the_machine_wrote_them(tmp_path):
    files = [machine_file(tmp_path / f"{area}.csv", area, area) for area in (20, 30)]
    with pytest.warns(UserWarning, match="fracture.*cut at necking.*--rows 1:"):
        result = un.fit(files, area=[20, 30], engineering=True)
    assert parameters(result.law) == pytest.approx({**STEEL, "H": 0}, rel=0.01)
    assert all(str(result).count(decision) == 2 for decision in ("preload", "fracture", "necking"))
    with pytest.warns(UserWarning, match="necks.*--engineering"):
        un.fit(files[0], area=20, start=ROUGH)
    with pytest.raises(ValueError, match="--area is given 3 times for 2 tests"):
        un.fit(files, area=[1, 2, 3])


@pytest.mark.parametrize("name", ["elastic", "cable"])
def test_a_law_that_looks_at_its_own_fields_is_fitted_by_name(name, tmp_path):
    strain = np.linspace(0, 0.001, 20)
    un.fit((strain, E * strain), name).save(tmp_path / "fitted.toml")
    assert pytest.approx(E) == un.Material.load(tmp_path / "fitted.toml").law.E


def test_a_users_law_is_fitted_saved_and_loaded(tmp_path):
    swift = CASES["swift"].law
    result = un.fit(tensile(lambda xi: 550 * (0.01 + xi) ** 0.22, 210_000, 0.15), type(swift))
    assert parameters(result.law) == pytest.approx(parameters(swift), rel=1e-5)
    assert not result.covered
    result.save(tmp_path / "swift.toml")
    assert un.Material.load(tmp_path / "swift.toml").law == result.law


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "j2"}, "takes a 1D law"),
        ({"law": "cohesive3d"}, "takes a 1D law"),
        ({"law": "crystal"}, "made of parts"),
        ({"law": "uniaxial"}, "made of parts"),
        ({"law": "strut"}, "--gauge-length"),
        ({"fix": {"sigma_y": 1}}, "Did you mean 'sigma_y0'"),
        ({"fix": {"E": -1}}, "E must be above 0"),
        ({"fix": ALUMINIUM}, "nothing to fit"),
        ({"tests": ([0, 1, np.nan], [0, 1, 2])}, "row 3 is not finite"),
        ({"tests": ([0, 1, 2], [0, -1, -2])}, "opposite signs"),
        ({"tests": ([0, 1, 2], [0, 1, 2])}, "too few"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        un.fit(**{"tests": voce(), **options})
