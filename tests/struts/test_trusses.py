"""Struts in trusses."""

import json
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
from click.testing import CliRunner

import umat_nn as un
from benchmarks.towers import tower
from umat_nn import truss
from umat_nn.cli.compare import command
from umat_nn.comparison.pictures import stress_figure
from umat_nn.fe_examples import braced_frame

STEEL = un.Strut(210_000, 355, radius=30, curve="a")  # the form of the example's tower


@pytest.fixture
def bars():
    """Struts of 3000 and 6000, and an elastic bar, each shortened by 0.4 %."""
    coords = [(0, 0, 0), (3000, 0, 0), (0, 6000, 0), (0, 0, 1000)]
    model = truss.from_arrays(coords, [(1, 2), (1, 3), (1, 4)], 1000, [(True,) * 3] * 4)
    truss.attach(model, un.Material(STEEL), [1, 2])
    truss.attach(model, un.Material(un.Elastic(210_000)), [3])
    truss.solve(model, [0.25, 1], {(2, "x"): -12, (3, "y"): -24, (4, "z"): -4})
    return model


def test_each_bar_has_its_own_length_and_deflection(bars, tmp_path):
    deflections = truss.deflections(bars)
    for bar, length in enumerate((3000, 6000)):
        alone = un.drive(un.Material(STEEL), [-0.001, -0.004], length=length)
        assert bars.Results.R[-1].element_stress[bar, 0] == pytest.approx(alone.stress[-1])
        assert deflections[1:, bar] == pytest.approx(length * alone.state[:, 2])
    # A rigid mechanism would reach length · √(0.004 / 2).
    assert deflections[-1] == pytest.approx([134, 268, 0], rel=0.25)
    truss.export(bars, tmp_path / "bars.pvd")
    written = meshio.read(tmp_path / "bars_vtu" / "0002.vtu").cell_data["deflection"][0]
    np.testing.assert_array_equal(written, deflections[-1])


def test_the_picture_bends_the_bars_to_scale():
    model = truss.from_arrays([(0, 0, 0), (3000, 0, 0)], [(1, 2)], 1000, [(True,) * 3] * 2)
    truss.attach(model, un.Material(STEEL))
    found = truss.compare(model, [0.25, 1], {(2, "x"): -12})
    figure = stress_figure(found.network, found.return_mapping, found.mesh)
    (line,) = figure.axes[0].collections[0].get_segments()
    assert np.ptp(line[:, 1]) == pytest.approx(found.return_mapping.deflections[-1, 0])
    assert np.ptp(line[:, 1]) > 100


def test_the_braced_frame_follows_opensees_with_fibre_braces():
    expected = np.array(json.loads(Path(__file__).with_name("fibres.json").read_text())["frame"])
    model, factors, moved = braced_frame.setup(un.Material(braced_frame.LAW))
    truss.solve(model, factors, moved)
    assert np.abs(truss.reactions(model)[1:, -2, 0] - expected).max() < 0.07 * expected.max()


@pytest.mark.filterwarnings("ignore:increment .* jumped:RuntimeWarning")
def test_the_tower_collapses_where_one_without_buckling_stands(tmp_path):
    result = CliRunner().invoke(command, ["tower", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    table = np.genfromtxt(tmp_path / "reactions.csv", delimiter=",", names=True)
    buckling, standing = table["reaction_network"], table["reaction_without_buckling"]
    assert buckling[-1] < 0.5 * buckling.max() < 0.3 * standing[-1]
    assert standing[-1] == pytest.approx(standing.max(), rel=0.01)


@pytest.mark.filterwarnings("ignore:increment:RuntimeWarning")
def test_a_trace_passes_the_peak_of_a_tower_of_struts():
    model, top = tower(6, scatter=0.01, force=(-100, -30, -1000))
    truss.attach(model, un.Material(replace(STEEL, radius=10)))
    truss.trace(model, {(top, "x"): -150}, increments=30)
    factors = [result.lpf for result in model.Results.R]
    assert factors[-1] < 0.6 * max(factors) and truss.deflections(model)[-1].max() > 30
