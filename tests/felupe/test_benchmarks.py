"""The plate, the sheet and the round bar, through `umat-nn compare` and as scripts."""

import json
import re
import runpy
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import umat_nn as un
from umat_nn.cli import main
from umat_nn.laws.derive.scales import yield_strain

pytest.importorskip("felupe")

from umat_nn.fe_examples import necking, plate, polycrystal, sheet

SHEET = un.Material(sheet.LAW, "return_mapping")


@pytest.fixture
def no_substeps(monkeypatch):
    """The third solution, which gives the error of the increments, is left to the plate's test."""
    monkeypatch.setattr("umat_nn.felupe.comparing.in_substeps", lambda materials, solve: None)


def test_the_plate_under_both_solvers_and_as_a_script(tmp_path, monkeypatch):
    result = CliRunner().invoke(main, ["compare", "plate", "--out", str(tmp_path)])
    assert result.exit_code == 0 and "error of the increments" in result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["network"]["missed"] == 0 and 0 < summary["differences"]["reactions"] < 1e-5
    reactions = np.genfromtxt(tmp_path / "reactions.csv", delimiter=",", names=True)[
        "reaction_network"
    ]
    # Its limit in plane strain.
    ligament = (plate.HALF_WIDTH - plate.RADIUS) * plate.LAW.sigma_y0 * 2 / np.sqrt(3)
    assert ligament < reactions.max() < 1.3 * ligament and reactions[-1] < 0

    monkeypatch.setattr(sys, "argv", ["plate"])
    curve = runpy.run_path(plate.__file__, run_name="__main__")["curve"]
    np.testing.assert_allclose(np.array(curve.y)[:, 0], reactions[1:], atol=1e-6 * ligament)


def test_the_sheet_under_both_solvers(tmp_path, no_substeps):
    """Its long middle is in simple shear, so the reaction is near the strength of one point in that
    shear.
    """
    result = CliRunner().invoke(main, ["compare", "sheet", "--out", str(tmp_path)])
    assert result.exit_code == 0 and "the network with 1 Newton correction(s)" in result.output
    reactions = np.genfromtxt(tmp_path / "reactions.csv", delimiter=",", names=True)[
        "reaction_network"
    ]
    *_, moves = sheet.setup(SHEET, yield_strain(sheet.LAW))
    shear = un.drive(SHEET, np.outer(moves / sheet.WIDTH, [0, 0, 1])).stress[:, 2]
    assert reactions.max() / sheet.LENGTH == pytest.approx(shear.max(), rel=0.05)
    assert reactions[-1] / sheet.LENGTH == pytest.approx(shear[-1], rel=0.05)


def test_the_sheet_as_a_script(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["sheet"])
    assert runpy.run_path(sheet.__file__, run_name="__main__")["solid"].umat.missed == 0
    assert len(capsys.readouterr().out.splitlines()) == 31


def test_the_round_bar_necks_as_simo_found(tmp_path, no_substeps):
    """Its peak lies just above Considère's for its thinnest section."""
    result = CliRunner().invoke(main, ["compare", "necking", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    peak, neck = map(
        float, re.search(r"Peak load (\S+) kN. Radius of the neck (\S+)", result.output).groups()
    )
    strain = np.linspace(0.05, 0.2, 100)
    nominal = un.drive(un.Material(necking.LAW), strain, ["11"]).stress[:, 0] / np.exp(strain)
    assert 1 < 1000 * peak / (nominal.max() * np.pi * (necking.WAIST * necking.RADIUS) ** 2) < 1.02
    assert neck == pytest.approx(necking.NECK, rel=0.05)


def test_the_polycrystal_under_both_solvers_and_between_its_bounds(tmp_path, monkeypatch):
    """It flows above the weakest crystal, at g / 0.5, and below the strongest, along [111]."""
    monkeypatch.setattr(polycrystal, "GRAINS", 3)
    result = CliRunner().invoke(main, ["compare", "polycrystal", "--out", str(tmp_path)])
    assert result.exit_code == 0 and "with Newton's method after it" in result.output
    table = np.genfromtxt(tmp_path / "reactions.csv", delimiter=",", names=True)
    reactions, g = table["reaction_network"], polycrystal.LAW.hardening.sigma_y0
    assert 2 * g < reactions[10] < -reactions[30] < 4.5 * g
    np.testing.assert_allclose(reactions, table["reaction_return_mapping"], atol=1e-8 * g)
