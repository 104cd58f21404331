"""One exported UMAT with several materials inside CalculiX, against its own laws and closed forms.

Set CALCULIX_SOURCE to a CalculiX source tree, such as Debian's from
``apt-get source calculix-ccx``. A copy of it is built, which needs gfortran, libspooles-dev,
libarpack2-dev and liblapack-dev. ``pytest -s`` shows the figures.
"""

import os
import re
from itertools import product

import numpy as np
import pytest
from export.calculix import (
    BAR,
    COLD,
    CORNERS,
    DIGITS,
    EXACT,
    HOT,
    LAW,
    OWN_CREEP,
    REACH,
    WARM,
    CalculiX,
    cantilever,
    deformed,
    frequencies,
    initial_stress,
    linear_step,
    own_plasticity,
    pulled,
    renamed,
    step,
    tip,
)
from scipy.spatial.transform import Rotation

import umat_nn as un

pytestmark = pytest.mark.skipif(
    not os.environ.get("CALCULIX_SOURCE"), reason="CALCULIX_SOURCE names no source tree"
)


@pytest.fixture(scope="module")
def ccx(tmp_path_factory):
    return CalculiX(tmp_path_factory.mktemp("calculix"))


def difference_of(ours, own):
    difference = np.abs(ours.forces - own.forces).max() / np.abs(own.forces).max()
    print(f"\nreactions differ by {difference:.1e} of their peak")
    assert ours.finished and own.finished
    return difference


@pytest.mark.parametrize("depvar", ["15", "8"], ids=["as printed", "without room for a start"])
def test_the_network_gives_the_reactions_of_calculix_own_plasticity(depvar, ccx):
    deck = BAR.splitlines()
    ours, own = ccx.run([*ccx.printed("STEEL")[:-1], depvar], deck), ccx.run(own_plasticity(), deck)
    difference, reached = difference_of(ours, own), ours.statev[-1, :, 6].max()
    assert ours.forces.shape == (80, 9, 3)
    assert 0.03 < reached < REACH
    assert not ours.statev[-1, :, 7].any(), "return mapping answered for the network"
    assert difference < 5e-6


def test_norton_creep_gives_the_reactions_of_calculix_own(ccx):
    """The same bar, moved in 100 s each way. CalculiX's rate is A q^n."""
    deck = BAR.replace(
        "*STATIC, DIRECT\n0.025, 1", "*VISCO, DIRECT, CETOL=1\n2.5, 100"
    ).splitlines()
    ours, own = ccx.run(ccx.printed("CREEP"), deck), ccx.run(OWN_CREEP, deck)
    difference, reached = difference_of(ours, own), ours.statev[-1, :, 6].max()
    assert ours.forces.shape == (80, 9, 3) and reached > 0.03
    assert difference < 1e-7


def test_plastic_with_creep_in_calculix_is_a_rate_above_the_yield_stress(ccx):
    deck = BAR.replace(
        "*STATIC, DIRECT\n0.025, 1", "*VISCO, DIRECT, CETOL=1\n2.5, 100"
    ).splitlines()
    own = [*own_plasticity()[:4], "450, 0", "2450, 1", "*CREEP", "3e-18, 5, 0"]
    assert difference_of(ccx.run(ccx.printed("VISCOUS"), deck), ccx.run(own, deck)) < 1e-6


def test_creep_beside_plasticity_is_calculix_own_two_in_series(ccx):
    """One cube yields and one creeps, each twice as stiff. They are pulled past yield, held and reversed."""
    elastic = ["*ELASTIC", f"{2 * LAW.E}, {LAW.nu}"]
    left, right = np.flatnonzero(CORNERS[:, 0] == 0) + 1, np.flatnonzero(CORNERS[:, 0]) + 1
    second = [
        "*NODE", *(f"{i}, {x - 1}, {y}, {z}" for i, (x, y, z) in enumerate(CORNERS, 11)),
        "*ELEMENT, TYPE=C3D8, ELSET=SLOW", "2, 11, 12, 13, 14, 15, 16, 17, 18",
        "*MATERIAL, NAME=SLOW", *elastic, "*CREEP", "3e-18, 5, 0",
        "*SOLID SECTION, ELSET=SLOW, MATERIAL=SLOW",
        "*EQUATION", *(f"2\n{a}, 1, 1, {b + 10}, 1, -1" for a, b in zip(left, [2, 3, 6, 7], strict=True)),
    ]  # fmt: skip
    across = [(i + 1, axis + 1) for i, axis in product(range(8), (1, 2)) if CORNERS[i, axis] == 0]
    held = [
        *(f"{i + k}, {axis}" for i, axis in across for k in (0, 10)),
        *(f"{i + 10}, 1" for i in left),
    ]

    def in_series(move):
        return ["*BOUNDARY", *held, *(f"{i}, 1, 1, {move}" for i in right)]

    def steps(loads):
        visco = "*VISCO, DIRECT, CETOL=1", "2, 40"
        return [step(loads(move), ", AMPLITUDE=RAMP", visco) for move in (0.02, 0.02, -0.01)]

    own = ccx.cube(
        ["*MATERIAL, NAME=OWN", *elastic, "*PLASTIC", "450, 0", "2450, 1"],
        *steps(in_series),
        before=second,
    )
    ours, own = ccx.cube(ccx.printed("BOTH"), *steps(pulled)).stress[:, 0, 0], own.stress[:, 0, 0]
    print(f"\nstresses differ by {np.abs(ours - own).max() / own.max():.1e} of their peak")
    assert own[19] > 460 and own[39] < 0.8 * own[19] and own[-1] < -460
    np.testing.assert_allclose(ours, own, atol=DIGITS * own.max())


def test_tables_by_temperature_give_the_reactions_of_calculix_own(ccx):
    """The bar is heated from 20 to 700 while it is pulled."""
    deck = BAR.replace(
        "*BOUNDARY\nCLAMPED", "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL, 20\n*BOUNDARY\nCLAMPED"
    )
    deck = deck.replace("*NODE PRINT", "*TEMPERATURE\nALL, 700\n*NODE PRINT", 1).splitlines()
    own = [
        "*MATERIAL, NAME=OWN",
        "*ELASTIC",
        f"{LAW.E}, {LAW.nu}, 20",
        f"1e5, {LAW.nu}, 800",
        "*PLASTIC",
    ]
    for temperature, table in ((20, COLD), (800, WARM)):
        own += [
            f"{a}, {b}, {temperature}"
            for a, b in zip(table.stress, table.plastic_strain, strict=True)
        ]
    ours = ccx.run(ccx.printed("TABLES"), deck)
    assert difference_of(ours, ccx.run(own, deck)) < 1e-6
    assert 300 < -ours.forces[39, :, 0].sum() / 120 < 500, "cold, it carries 800 MPa"


def test_the_temperature_reaches_the_law(ccx):
    nodes = range(1, 9)
    before = ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", *(f"{node}, 20" for node in nodes)]
    heated = step([*pulled(0.01), "*TEMPERATURE", *(f"{node}, 700" for node in nodes)])
    share = np.linspace(0.05, 1, 20)
    expected = un.drive(
        un.Material(HOT, "return_mapping"), 0.01 * share, ["11"], temperature=20 + 680 * share
    )
    result = ccx.cube(ccx.printed("HOT"), heated, before=before)
    np.testing.assert_allclose(result.stress[:, 0, 0], expected.stress[:, 0], rtol=DIGITS)


@pytest.mark.parametrize(
    "unloaded", [False, True], ids=["stress and state", "plastic strain alone"]
)
def test_a_job_goes_on_from_a_stress_and_a_state(unloaded, ccx):
    first = EXACT.update([[0.004, -0.001, -0.002, 0.003, 0.001, -0.002]], EXACT.initial_state(1))
    start = (
        first.state[0, :6] if unloaded else np.array([0.004, -0.001, -0.002, 0.003, 0.001, -0.002])
    )
    strains = start + np.outer(np.linspace(0.05, 1, 20), [0.005, 0, 0, 0, 0, 0])
    state, expected = first.state, []
    for strain in strains:
        expected.append(response := EXACT.update([strain], state))
        state = response.state

    np.savetxt(ccx.folder / "state.txt", first.state)
    brought = [
        "*INITIAL CONDITIONS, TYPE=SOLUTION, USER",
        *([] if unloaded else initial_stress(first.stress[0])),
    ]
    result = ccx.cube(ccx.printed("STEEL"), step(deformed(np.diag([1.005, 1, 1]))), before=brought)
    expected = np.concatenate([response.stress for response in expected])
    np.testing.assert_allclose(result.stress[:, 0], expected, atol=DIGITS * np.abs(expected).max())


def test_an_initial_stress_acts_as_in_calculix_own_elasticity(ccx):
    brought, own = initial_stress([100, 50, 0, 0, 0, 0]), own_plasticity()[:3]
    ours, own = (
        ccx.cube(each, step(pulled(0.001)), before=brought).stress[-1]
        for each in (ccx.printed("STEEL"), own)
    )
    assert own[0, 0] == pytest.approx(100 - 0.29 * 50 + 206.9)
    np.testing.assert_allclose(ours, own, atol=300 * DIGITS)


def test_an_initial_stress_beyond_yield_stops_the_job(ccx):
    result = ccx.cube(
        ccx.printed("STEEL"), step(pulled(0.001)), before=initial_stress([500, 0, 0, 0, 0, 0])
    )
    assert not result.finished and "outside the yield surface" in result.output


def test_the_constants_of_another_law_stop_the_job(ccx):
    result = ccx.cube([ccx.printed("STEEL")[0], *ccx.printed("LAW8")[1:]], step(pulled(0.01)))
    assert (
        not result.finished
        and "too many PROPS: J2Plasticity needs *USER MATERIAL, CONSTANTS=6" in result.output
    )


@pytest.mark.parametrize("count", [8, 16, 24])
def test_the_printed_deck_runs_for_any_number_of_constants(count, ccx):
    expected = un.drive(EXACT, np.linspace(0.05, 1, 20) * 0.02, components=["11"]).stress[:, 0]
    result = ccx.cube(ccx.printed(f"LAW{count}"), step(pulled(0.02)))
    np.testing.assert_allclose(result.stress[:, 0, 0], expected, rtol=DIGITS)


def test_nlgeom_wants_the_name_abaqusnl(ccx):
    materials = own_plasticity(), renamed(ccx.printed("STEEL"), "ABAQUSNL"), ccx.printed("STEEL")
    own, right, wrong = (
        ccx.cube(material, step(pulled(0.1), ", NLGEOM")) for material in materials
    )
    stress = [result.stress[-1, 0, 0] for result in (own, right, wrong)]
    print(
        "\ntrue stress at a stretch of 1.1: *PLASTIC {:.0f}, ABAQUSNL {:.0f}, ABAQUS {:.0f}".format(
            *stress
        )
    )
    assert stress[1] == pytest.approx(
        un.drive(EXACT, [np.log(1.1)], components=["11"]).stress[0, 0], rel=DIGITS
    )
    assert stress[1] == pytest.approx(stress[0], rel=3e-3) and stress[2] > 1.2 * stress[0]
    assert wrong.output.count("UMAT warning") == 1 and "UMAT warning" not in right.output


def test_a_rigid_rotation_only_turns_the_stress(ccx):
    """CalculiX passes DROT, although it does not turn the strain."""
    stretch, rotation = (
        np.diag([1.02, 0.99, 0.991]),
        Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix(),
    )
    steps = (
        step(deformed(f), ", NLGEOM", ("*STATIC, DIRECT", "1, 1"))
        for f in (stretch, rotation @ stretch)
    )
    before, after = ccx.cube(renamed(ccx.printed("STEEL"), "ABAQUSNL"), *steps).stress[:, 0]
    expected = (rotation @ np.diag(before[:3]) @ rotation.T)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    np.testing.assert_allclose(after, expected, atol=DIGITS * np.abs(before).max())


VIBRATION = linear_step("*FREQUENCY, STORAGE=YES", "2", options=", PERTURBATION")


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("STEEL", [linear_step("*FREQUENCY", "2")]),
        ("STEEL", [step(tip(15_000)), VIBRATION]),
        ("CREEP", [step(tip(9000), procedure=("*VISCO, DIRECT, CETOL=1", "0.25, 1")), VIBRATION]),
    ],
    ids=["no preload", "plastic preload", "creep preload"],
)
def test_a_vibration_is_elastic(name, steps, ccx):
    materials = ccx.printed(name), own_plasticity() if name == "STEEL" else OWN_CREEP
    ours, own = (cantilever(ccx, material, *steps) for material in materials)
    np.testing.assert_allclose(frequencies(ours), frequencies(own), rtol=1e-5)
    # CalculiX's own laws take the preload's plastic strain off the mode, which spares only the pressure.
    mode, expected, peak = ours.stress[-1], own.stress[-1], own.stress[-1].max()
    mode *= np.sign(mode[0, 0] * expected[0, 0])
    np.testing.assert_allclose(
        mode[:, :3].sum(axis=1), expected[:, :3].sum(axis=1), atol=1e-5 * peak
    )
    np.testing.assert_allclose(mode, expected, atol=(1e-5 if len(steps) == 1 else 0.04) * peak)
    assert "UMAT" not in ours.output


def test_a_vibration_after_nlgeom_has_the_frequencies_and_warns_of_its_stresses(ccx):
    materials = renamed(ccx.printed("STEEL"), "ABAQUSNL"), own_plasticity()
    ours, own = (
        cantilever(ccx, each, step(tip(15_000), ", NLGEOM"), VIBRATION) for each in materials
    )
    np.testing.assert_allclose(frequencies(ours), frequencies(own), rtol=1e-3)
    assert ours.output.count("Do not use the stresses of the modes") == 1


@pytest.mark.parametrize(
    "procedure",
    [("*GREEN",), ("*DYNAMIC, DIRECT", "2e-6, 4e-5"), ("*DYNAMIC, EXPLICIT", "5e-7, 4e-5")],
    ids=["green", "implicit", "explicit"],
)
def test_other_procedures_give_the_stresses_of_calculix_own_plasticity(procedure, ccx):
    steps = linear_step(*procedure, *tip(12_000), options=", INC=1000")
    ours, own = (cantilever(ccx, each, steps) for each in (ccx.printed("STEEL"), own_plasticity()))
    assert ours.finished and (procedure == ("*GREEN",) or own.stress.max() > LAW.sigma_y0)
    np.testing.assert_allclose(
        ours.stress[-1], own.stress[-1], atol=2e-5 * np.abs(own.stress).max()
    )


@pytest.mark.parametrize(
    "steps",
    [
        [linear_step("*BUCKLE", "1", *tip(-1))],
        [step(tip(1)), linear_step("*STATIC", *tip(1), options=", PERTURBATION")],
        [
            linear_step("*FREQUENCY, STORAGE=YES", "2"),
            linear_step("*MODAL DYNAMIC", "1e-5, 3e-5", *tip(1)),
        ],
        [
            linear_step("*FREQUENCY, STORAGE=YES", "2"),
            linear_step("*STEADY STATE DYNAMICS", "10, 100, 2", *tip(1)),
        ],
    ],
    ids=["buckle", "static perturbation", "modal dynamic", "steady state"],
)
def test_calculix_itself_ends_these_before_it_calls_a_umat(steps, ccx):
    assert cantilever(ccx, own_plasticity()[:3], *steps, read=False).finished
    assert not cantilever(ccx, ccx.printed("STEEL"), *steps, read=False).finished


@pytest.mark.parametrize(
    "procedure",
    [("*MODAL DYNAMIC", "1e-5, 3e-5"), ("*STEADY STATE DYNAMICS", "10, 100, 2")],
    ids=["modal", "steady"],
)
def test_modal_procedures_give_elastic_displacements(procedure, ccx):
    modes = ["*STEP", "*FREQUENCY, STORAGE=YES", "2", "*END STEP"]
    response = [
        "*STEP",
        *procedure,
        "*CLOAD",
        "TIP, 2, 1e4",
        "*NODE PRINT, NSET=TIP",
        "U",
        "*END STEP",
    ]
    results = [
        cantilever(ccx, each, modes, response, read=False)
        for each in (ccx.printed("STEEL"), own_plasticity()[:3])
    ]
    ours, own = (
        np.loadtxt(re.findall(r"displacements.*\n\n((?:.+\n)+)", each.text)[0].splitlines())
        for each in results
    )
    assert results[0].finished and np.abs(own[:, 2]).min() > 0
    np.testing.assert_allclose(ours[:, 2], own[:, 2], rtol=DIGITS)
