"""Both exports give what the Python material gives, on random paths with shear and reversals."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from cases import J2, STEEL
from combinations import COMBINATIONS, plasticity
from export.materials import IN_C, IN_FORTRAN, case, conditions, path, reference
from mechanisms import OF_PARTS, OWN
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import parts
from umat_nn.export import export
from umat_nn.export.elements import Layout, is_isotropic, is_symmetric
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.laws.derive.scales import yield_strain
from umat_nn.laws.voigt import rotation
from umat_nn.material import engine_of

pytestmark = pytest.mark.filterwarnings("ignore::umat_nn.MissWarning")

# By a law's components: NDI and NSHR, and the law's component for each of Abaqus'.
LAYOUTS = {
    ("11",): ((1, 0), [0]),
    ("11", "22", "33", "12", "13", "23"): ((3, 3), [0, 1, 2, 3, 4, 5]),
    ("11", "22", "12"): ((2, 1), [0, 1, 2]),
    ("s1", "s2", "n"): ((1, 2), [2, 0, 1]),
}


def assert_agree(found, expected, tangent=1e-10):
    for name, values in found.items():
        if (wanted := expected[name]).size:
            error = np.abs(np.reshape(values, wanted.shape) - wanted).max() / np.abs(wanted).max()
            print(f"{name} differs by {error:.1e}")
            assert error <= (tangent if name == "tangent" else 1e-10), name


def run_umat(program, sizes, strains, nstatv, **more):
    rows, statev, stress, spd, temp = [], np.zeros(nstatv), None, 0.0, 300
    for (before, after), now in zip(
        pairwise([0 * strains[0], *strains]), conditions(len(strains)), strict=True
    ):
        scalars = {"spd": spd, "dtime": now["dt"], "temp": temp, "dtemp": now["temperature"] - temp}
        rows.append(
            row := program.umat(
                sizes, before, after - before, statev, stress, celent=700, **scalars, **more
            )
        )
        statev, stress, spd, temp = row.statev, row.stress, row.spd, now["temperature"]
        assert row.pnewdt == 1e36
    return {name: np.array([getattr(row, name) for row in rows]) for name in vars(rows[0])}


@pytest.mark.parametrize("name", IN_C)
def test_c(name, exported):
    material, program = case(name), exported(case(name))
    for seed in range(3):
        strains = path(material.law, seed)
        expected, rows = reference(material, strains), []
        for strain, now in zip(strains, conditions(len(strains)), strict=True):
            rows.append(
                program.c(strain, rows[-1].state if rows else program.c_initial_state(), **now)
            )
        fields = ("stress", "state", "tangent", "energy")
        found = {field: [getattr(row, field) for row in rows] for field in fields}
        if name == "mohr-coulomb":
            # At the apex Lode's angle is round-off: an ulp of strain moves the tangent by 3e-6.
            assert_agree(found, expected, tangent=1e-5)
            at_apex = np.abs(expected["stress"][:, 3:]).max(axis=1) < 1e-6
            found["tangent"] = np.array(found["tangent"])[~at_apex]
            expected["tangent"] = expected["tangent"][~at_apex]
        assert_agree(found, expected)
        assert [row.status for row in rows] == expected["missed"].tolist()
        assert name == "wavy" or np.diff(expected["state"], axis=0).any()


@pytest.mark.parametrize("name", IN_FORTRAN)
def test_abaqus(name, exported):
    material = case(name)
    sizes, order = LAYOUTS[material.law.components]
    back, size, layout = np.argsort(order), engine_of(material).state_size, Layout(material)
    for seed in range(3):
        strains = path(material.law, seed)
        expected = reference(material, strains)
        found = run_umat(exported(material), sizes, strains[:, order], layout.last)
        results = {
            "stress": found["stress"][:, back],
            "state": found["statev"][:, :size],
            "tangent": found["ddsdde"][:, back][:, :, back],
            "energy": found["sse"],
        }
        assert_agree(results, expected)
        assert (
            found["statev"][:, layout.misses - 1].tolist() == np.cumsum(expected["missed"]).tolist()
        )


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("j2", un.PlaneStress),
        ("viscoelastic", un.Uniaxial),
        ("sub-steps", un.PlaneStress),
        ("sub-steps", un.Uniaxial),
        ("hill", un.Uniaxial),
    ],
)
def test_shells_and_bars_take_a_law_of_more_components(name, cut, exported):
    material = case(name).with_(law=cut(case(name).law))
    strains, own = path(material.law, 0), len(equations_of(case(name).law).old)
    expected, sizes = reference(material, strains), LAYOUTS[cut.components][0]
    found = run_umat(exported(case(name)), sizes, strains, Layout(case(name)).last)
    expected["state"] = expected["state"][:, :own]
    results = {
        "stress": found["stress"],
        "tangent": found["ddsdde"],
        "state": found["statev"][:, :own],
    }
    assert_agree(results, expected)


def test_a_sheet_keeps_the_columns_of_the_solid_and_its_thickness_strain_among_the_last(exported):
    result = exported(case("j2")).umat((2, 1), np.zeros(3), [0.001, 0.001, 0], np.zeros(15))
    assert Layout(case("j2")).last == 15
    assert result.statev[9:] == pytest.approx([0, 0, -0.002 * 0.29 / 0.71, 0, 0, 0])


@pytest.mark.parametrize("sizes", [(3, 3), (2, 1)], ids=["solid", "sheet"])
@pytest.mark.parametrize("name", ["j2", "sub-steps", "viscoelastic"])
def test_a_point_starts_from_a_stress_and_turns_with_drot(name, sizes, exported):
    """The stress is that of an instantaneous elastic step. Two steps follow, with a turn between."""
    solid = case(name)
    material = solid if sizes == (3, 3) else solid.with_(law=un.PlaneStress(solid.law))
    strains = np.random.default_rng(0).normal(size=(3, sum(sizes))) * [[3e-4], [6e-3], [6e-3]]
    state, expected = material.initial_state(1), []
    for strain, dt in zip(strains, [0, 0.1, 0.1], strict=True):
        response = material.update([strain], state, dt=dt)
        state = response.state
        expected.extend(response.stress)
    spin = Rotation.from_rotvec([0.3, -0.5, 0.8] if sizes == (3, 3) else [0, 0, 0.8]).as_matrix()
    forth, back = (np.array(rotation(material.law.components, R.ravel())) for R in (spin.T, spin))
    first, second = np.diff(strains, axis=0)
    umat = partial(exported(solid).umat, sizes, dtime=0.1)
    one = umat(0 * first, first, np.zeros(Layout(solid).last), expected[0])
    two = umat(forth @ first, forth @ second, one.statev, back.T @ one.stress, drot=spin, time=0.1)
    allowed = 1e-6 + 450 * (solid.step_error or 0)  # the sub-steps depend on the axes
    np.testing.assert_allclose([one.stress, forth.T @ two.stress], expected[1:], atol=allowed)


def test_the_paths_reach_the_apex_and_the_bound():
    cone = reference(case("drucker-prager"), path(case("drucker-prager").law, 0))["stress"]
    assert (np.abs(cone[:, 3:]).max(axis=1) < 1e-9).any()
    assert reference(case("initial state"), path(case("initial state").law, 0))["state"][-1] == 0


def test_the_sheet_has_misses_among_good_answers():
    material = case("hill48")
    expected = reference(material, path(material.law, 0))
    assert 0 < expected["missed"].sum() < np.count_nonzero(np.diff(expected["state"][:, -1]))


def test_plane_strain_has_four_components(exported):
    strains = path(J2, 5) * [1, 1, 1, 1, 0, 0]
    expected, found = (
        reference(case("j2"), strains),
        run_umat(exported(case("j2")), (3, 1), strains[:, :4], 8),
    )
    expected.update(stress=expected["stress"][:, :4], tangent=expected["tangent"][:, :4, :4])
    assert_agree(
        {"stress": found["stress"], "tangent": found["ddsdde"], "state": found["statev"][:, :7]},
        expected,
    )


@pytest.mark.parametrize(
    "changes", [{"E": 70_000, "sigma_y0": 140}, {"h2": 0}, {"h1": 2000, "h2": 9000}], ids=str
)
def test_other_parameters_than_the_exported_ones(changes, exported):
    """The last set lies far outside the network's range."""
    law, program = replace(STEEL, **changes), exported(case("voce"))
    strains = path(law, 6)
    expected = reference(un.Material(law), strains)
    found = run_umat(program, (1, 0), strains, 3, props=values_of(law))
    assert_agree({"stress": found["stress"], "tangent": found["ddsdde"]}, expected)
    assert found["statev"][-1, -1] == expected["missed"].sum()
    assert expected["missed"].any() == ("h1" in changes)
    last = program.c(strains[-1], expected["state"][-2], values_of(law))
    assert last.stress == pytest.approx(expected["stress"][-1], rel=1e-10)


@pytest.mark.parametrize("name", ["j2", "cohesive3d", "hill"])
def test_stored_and_dissipated_energy_add_up_to_the_work(name, exported):
    law = case(name).law
    sizes, order = LAYOUTS[law.components]
    strains = np.linspace(0, 5 * yield_strain(law), 2001)[1:, None] * np.linspace(
        1, -0.6, len(order)
    )
    found = run_umat(exported(case(name)), sizes, strains, case(name).initial_state(1).size + 1)
    work = np.trapezoid(np.vstack([0 * strains[0], found["stress"]]) @ strains[0])
    assert found["sse"][-1] + found["spd"][-1] == pytest.approx(work, rel=1e-3)
    assert found["spd"][-1] > 0.01 * work


def test_plastic_dissipation_is_the_initial_yield_stress_times_the_plastic_strain(exported):
    result = exported(case("voce")).c(0.02, [0, 0])
    assert result.dissipation == pytest.approx(STEEL.sigma_y0 * result.state[1], rel=1e-4)


def test_a_cable_starts_taut_from_a_plastic_strain_and_never_in_compression(exported):
    program = exported(case("cable"))
    assert program.umat(
        (1, 0), 0, 0.001, [0.05, 0.05, 0, 0, 0], stress=100
    ).stress == pytest.approx(170)
    assert "no strain gives the initial stress" in program.host(ndi=1, nshr=0, stress=-100)[1]


def test_a_creeping_point_starts_from_any_stress(exported):
    result = exported(case("table")).umat((1, 0), 0, 0, np.zeros(5), 900, dtime=0, temp=300)
    np.testing.assert_allclose(result.stress, 900, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("table", {"dtime": -1}, "DTIME is negative"),
        ("table", {"temp": np.nan}, "TEMP + DTEMP is not finite"),
        ("initial state", {"nstatv": 2}, "needs *DEPVAR 4"),
        ("j2", {"nstatv": 8}, "So does an element with fewer components"),
        ("joint", {}, "CELENT is not positive"),
        ("joint", {"pnewdt": -1}, "CalculiX gives no CELENT"),
        ("viscoelastic", {"jstep": [2, 95, 0, 1]}, "no moduli in the frequency domain"),
    ],
)
def test_bad_time_temperature_and_room_stop_the_analysis(name, given, message, exported):
    code, printed = exported(case(name)).host(ndi=1, nshr=0, **given)
    assert code != 0 and message in printed


def test_a_long_table_is_data_and_is_checked_to_its_end(exported, tmp_path):
    def material(points):
        strains = np.linspace(0, 0.5, points)
        law = plasticity(parts.Table(strains, 300 + 400 * strains**0.5))
        return un.Material(law, "return_mapping")

    def statements(points):
        (source,) = export(material(points), tmp_path / "table.f", "abaqus")
        return len(re.findall(r"(?m)^ {6,}(?!DATA)\w", source.read_text()))

    assert statements(1024) < 1.5 * statements(64)
    table = material(64)
    program, values = exported(table), values_of(table.law)
    assert program.c(0.3, [0, 0]).stress == pytest.approx(un.drive(table, [0.3]).stress, rel=1e-12)
    for place, message in (
        (64, "at point 2..64"),
        (128, "PROPS(66..129), hardening.stress.0..63, must be"),
    ):
        broken = np.where(np.arange(len(values)) == place, -1, values)
        assert program.c(0.3, [0, 0], broken).status == 5
        assert message in program.host(ndi=1, nshr=0, props=broken)[1]


def test_a_table_must_still_rise_after_the_export(exported):
    program, values = exported(case("table")), values_of(case("table").law)
    values[values == 0.002] = 0.02
    assert program.c(0.01, program.c_initial_state(), values, dt=1, temperature=300).status == 5
    assert "in PROPS, hardening: " in program.host(ndi=1, nshr=0, props=values)[1]


@pytest.mark.parametrize(
    ("law", "symmetric", "turns"),
    [
        (un.Elastic(70_000, 0.33), True, True),
        (J2, True, True),
        (COMBINATIONS["mises"], False, True),
        (case("hill").law, True, False),
        (case("drucker-prager").law, False, True),
        (OF_PARTS["viscoelastic"], True, True),
        (OWN["Ice"], True, True),
        (OF_PARTS["cubic"], True, False),
    ],
    ids=["elastic", "j2", "backstresses", "hill", "cone", "viscoelastic", "ice", "cubic"],
)
def test_what_abaqus_must_know(law, symmetric, turns):
    assert (is_symmetric(law), is_isotropic(law)) == (symmetric, turns)
