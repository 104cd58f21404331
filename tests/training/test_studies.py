"""The studies: on the shipped networks against the paper's figures, and on a tiny budget where they
train.
"""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import umat_nn as un
from umat_nn.cli import main
from umat_nn.training import backend
from umat_nn.training.paper import Options, adam, tables
from umat_nn.training.ranges import Ranges
from umat_nn.training.studies import along, catalogue, lab, special
from umat_nn.training.studies.catalogue import STUDIES

SHIPPED = sorted(file.stem for file in lab.SHIPPED.glob("*.toml"))
SETUPS = [lab.shipped(name) for name in SHIPPED]
TRAINING = [name for name, study in STUDIES.items() if study.trains]


def run(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)])


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(lab, "cache_folder", lambda name: tmp_path / name)
    return tmp_path / "studies"


@pytest.fixture
def table(monkeypatch, cache):
    """The rows of a study that must do without TensorFlow, for one solver or for all."""
    monkeypatch.setattr(backend, "require", None)

    def rows(name, solver=None):
        found = [
            row for row in STUDIES[name](lab.Lab()).table if solver in (None, row.get("solver"))
        ]
        assert found
        return found

    return rows


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_network_records_the_settings_and_the_seed_of_its_material_file(name):
    setup = lab.shipped(name)
    network = un.Material.load(lab.SHIPPED / f"{name}.toml").solver.network
    ranges, options = tables.completed(setup.law, setup.ranges, Options(**setup.options))
    recorded = {
        key: value
        for key, value in network.training.items()
        if key in vars(options) and key != "start"
    }
    assert tables.completed(setup.law, setup.ranges, Options(**recorded))[1] == options
    assert network.ranges == Ranges.read(setup.law, ranges).record()
    assert (network.seed, network.training["loss"], network.training["start"]) == (
        setup.seed,
        "physics",
        False,
    )
    assert not network.training["interrupted"] and network.errors["runaway"] in (None, 1000)


@pytest.mark.parametrize("name", ["damage-paths", "damage-3d"])
def test_the_shipped_networks_reach_the_papers_damage_figures(table, name):
    for row in table(name):
        # No fallback: the error is the network's own.
        assert 0.001 < row["mean %"] < 1 and row["worst %"] < 2.5, row


@pytest.mark.parametrize(("name", "count"), [("damage-loss", 2), ("plasticity-loss", 1)])
def test_the_shipped_losses_end_small(table, name, count):
    rows = table(name)
    assert len(rows) == count and all(
        row[term] < 1e-5 for row in rows for term in ("ue", "ux", "ev", "yl", "ke", "ky")
    )


def test_plasticity_follows_return_mapping_within_its_range(table):
    for row in table("plasticity-steps") + table("plasticity-paths"):
        if row["path"] == "|t sin 3πt|":
            assert 0.01 < row["worst % of peak"] < 6, row


def test_the_lattice_runs_on_paper_networks(table):
    errors = {row["solver"]: row["reaction, worst % of peak"] for row in table("lattice")}
    assert errors["structured"] < 1e-3 < errors["scaled"] < errors["tuned"] < 1


def test_at_coarse_steps_the_networks_hold_and_the_explicit_step_does_not(table):
    for row in table("explicit"):
        if row["Δt"] == 0.05:
            assert (row["worst % of peak"] > 5) == (row["solver"] == "explicit"), row


def test_paper_networks_drift_with_fine_steps_and_structured_ones_do_not(table, monkeypatch):
    monkeypatch.setitem(STUDIES["drift"].arguments, "steps", [100, 10_000])
    for row in table("drift"):
        drifts = row["10,000 steps"] > row["100 steps"]
        assert drifts == (row["worst % of peak"] != "structured"), row


class Borrowing(lab.Lab):
    """Checks each setup that would be trained, and answers with the law's shipped network."""

    def network(self, setup):
        ranges, _ = tables.completed(setup.law, setup.ranges, Options(**self.options(setup)))
        Ranges.read(setup.law, ranges)
        return super().network(next(each for each in SETUPS if each.law == setup.law))


@pytest.mark.parametrize("name", TRAINING)
def test_a_study_that_trains_has_valid_setups_and_shows_its_networks_errors(name, monkeypatch):
    monkeypatch.setattr(special, "LEAST", 1e-4)
    monkeypatch.setattr(special, "STEPS", 200)
    for law in STUDIES[name].laws:
        catalogue._materials(Borrowing("authors"), law, STUDIES[name].solvers)
    result = STUDIES[name](Borrowing("tables"))
    assert name in run("--list").output and result.panels[0][0].curves and result.text()
    classical = ("explicit", "return mapping", "structured")
    rows = [
        row
        for row in result.table
        if row["solver"] not in classical and row.get("path") != "2 |t sin 3πt|"
    ]
    errors = [row.get("worst % of peak", row.get("worst % of peak, 50 steps")) for row in rows]
    assert 0.01 < min(errors) < 6


def test_a_retrained_study_resumes_is_cached_and_writes_its_numbers(cache, tmp_path, monkeypatch):
    tiny = {"hidden": (6,), "epochs": 8, "points": 500, "spacing": 0.1, "paths": 30}
    original = lab.shipped("plasticity")
    monkeypatch.setattr(
        catalogue, "shipped", lambda _: replace(original, options={**original.options, **tiny})
    )
    arguments = "plasticity-loss", "--effort", 0.5, "--out", tmp_path
    epochs, run_epoch = [], adam.Adam.run

    def interrupted_once(*values):
        epochs.append(values)
        if len(epochs) == 3:
            raise KeyboardInterrupt
        return run_epoch(*values)

    monkeypatch.setattr(adam.Adam, "run", interrupted_once)
    assert run(*arguments).exit_code == 130
    assert [file.suffix for file in cache.iterdir()] == [".checkpoint"]
    result = run(*arguments)
    assert (
        result.exit_code == 0 and "4 epochs of 500" in result.output and "(resumed" in result.output
    ), result.output
    assert "it runs away" in result.output and len(epochs) == 5
    (row,) = json.loads((tmp_path / "plasticity-loss.json").read_text())["table"]
    points = csv.DictReader((tmp_path / "plasticity-loss.csv").read_text().splitlines())
    assert [float(point["y"]) for point in points if point["curve"] == "yl"][3:] == [row["yl"]]
    assert (tmp_path / "plasticity-loss.png").read_bytes().startswith(b"\x89PNG")

    def training(*_):
        raise ValueError("it trains")

    monkeypatch.setattr(lab, "train_and_measure", training)
    assert "(cached)" in run(*arguments).output
    assert "(shipped)" in run("plasticity-loss", "--out", tmp_path).output
    for flags in (["--retrain"], ["--seed", 99]):
        assert "it trains" in run("plasticity-loss", "--out", tmp_path, *flags).output
    (file,) = cache.iterdir()
    file.write_bytes(b"damaged")
    assert "it trains" in run(*arguments).output


def test_errors_are_the_papers_pointwise_ones(tmp_path):
    found = along.Errors.between(
        np.array([[1.01], [0.001], [-2.06]]), np.array([[1.0], [0], [-2]])
    ).row(True)
    assert found == pytest.approx(
        {"mean %": 2, "worst %": 3, "mean % of peak": 3.55 / 3, "worst % of peak": 3}
    )


def test_a_solver_that_diverges_is_reported_as_such(monkeypatch, tmp_path):
    def drive(material, strains):
        if material.solver == "explicit":
            raise un.ConvergenceError
        return un.drive(material, strains)

    monkeypatch.setattr(along, "drive", drive)
    result = along.along({"x": un.Material(tables.DAMAGE, "explicit")}, "cycles", 10, ["stress"])
    result.save(tmp_path, "x", {})
    assert result.text().count("diverged") == 4
    assert json.loads((tmp_path / "x.json").read_text())["table"][0]["worst %"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--list"),
        (["damage-path"], "Did you mean 'damage-paths'"),
        (["cost", "--effort", "nan"], "--effort"),
    ],
)
def test_a_mistake_is_named_before_any_training(arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2 and message in result.output
