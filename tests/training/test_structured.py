"""Real trainings in SciANN, on small budgets."""

import importlib.util
import os
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
import sympy as sp
from cases import CASES, PAPER, error, zigzag
from click.testing import CliRunner

import umat_nn as un
from umat_nn.cli import main
from umat_nn.codegen.graph import evaluate
from umat_nn.laws.equations import equations_of, values_of
from umat_nn.material import engine_of
from umat_nn.solvers.released import version_1_step
from umat_nn.training import backend, levenberg, structured, train
from umat_nn.training.collocation import yielding_points
from umat_nn.training.inputs import choose_inputs
from umat_nn.training.ranges import Ranges

SMALL = {"hidden": [6, 6], "points": 400, "epochs": 2}
MATERIAL = """law = "voce"
[parameters]
E = 3
sigma_y0 = 0.6
h1 = 0.4
h2 = 10
[training]
hidden = [6, 6]
points = 400
epochs = 2
iterations = 120
"""


def sample(law, given):
    ranges, random = Ranges.read(law, given), np.random.default_rng(0)
    return yielding_points(ranges, ranges.draw(random, 50 if ranges.parameters else 1), random, 1500, 1.0)


def test_command_trains_and_the_seed_repeats_it(tmp_path, capsys):
    (tmp_path / "m.toml").write_text(MATERIAL)
    result = CliRunner().invoke(main, ["train", str(tmp_path / "m.toml"), "--seed", "3", "--report", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "Levenberg-Marquardt" in result.stderr
    assert "worst stress error" in result.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"m.toml", "m.safetensors", "loss.png", "errors.png"}

    network, path = un.Network.load(tmp_path / "m.safetensors"), zigzag(PAPER, 30, 2, 0)
    own = un.drive(un.Material(PAPER, un.NetworkSolver(network, on_miss="ignore")), path)
    assert error(own.stress, un.drive(un.Material(PAPER, "return_mapping"), path).stress) < 1e-4
    assert 0 < network.errors["stress"] < 1e-4
    assert np.array_equal(train(PAPER, seed=3, iterations=120, **SMALL).flat_weights(), network.flat_weights())
    assert capsys.readouterr() == ("", "")


def test_one_network_for_a_family_of_a_users_law():
    law, ranges = CASES["swift"].law, {"strain": 0.01, "xi": 0.05, "n": (0.15, 0.25)}
    network = train(law, ranges=ranges, hidden=[8, 8], points=600, epochs=2, iterations=160)
    assert network.inputs == ("step", "state:1", "parameter:3")
    path = zigzag(law, 10, 0.01, 0)
    for n, covered in ((0.16, True), (0.24, True), (0.6, False)):
        history = un.drive(un.Material(replace(law, n=n), un.NetworkSolver(network, on_miss="ignore")), path)
        assert history.missed.any() != covered


def test_interruption_keeps_the_best_so_far_and_the_existing_file(tmp_path, monkeypatch):
    (tmp_path / "m.toml").write_text(MATERIAL)
    (tmp_path / "m.safetensors").write_text("precious")
    improve, calls = levenberg.improve, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) > 50:
            raise KeyboardInterrupt
        return improve(*arguments)

    monkeypatch.setattr(levenberg, "improve", interrupted)
    assert CliRunner().invoke(main, ["train", str(tmp_path / "m.toml")]).exit_code == 130
    assert (tmp_path / "m.safetensors").read_text() == "precious"
    network = un.Network.load(tmp_path / "m.interrupted.safetensors")
    assert network.training["interrupted"]
    assert network.errors["stress"] < 1e-3


@pytest.mark.parametrize("name", ["voce", "hill48"])
def test_tangent_is_tensorflows_derivative_of_the_graph(name):
    case = CASES[name]
    material = un.Material(case.law, un.NetworkSolver(case.network, on_miss="ignore"))
    network, equations, pool = (
        engine_of(material).plan.network,
        equations_of(case.law),
        sample(case.law, {"step": 0.003}),
    )
    step, points, lib = version_1_step(equations), pool.take(slice(200)), backend.load()
    with backend.session():
        hidden = network.design.shapes[0][1:-1]
        graph = structured.Graph(step, network.inputs, network.scales, pool, hidden, np.random.default_rng(0))
        (weights, biases), *rest = network.layers[0]
        graph.network.set([(weights * graph.spread[:, None], biases + graph.centre @ weights), *rest])
        strain = [graph.variables[node].outputs[0] for node in equations.strain]
        slopes = [lib.tf.gradients(s.outputs[0], strain) for s in graph.functionals(equations.stress(step.state))]
        expected = np.array(lib.K.function(graph.model.model.inputs, slopes)(points.columns()))[..., 0]
    tangent = material.update(points.strain.squeeze(), points.old).tangent
    assert error(tangent, np.moveaxis(expected, -1, 0).reshape(tangent.shape)) < 1e-10


@dataclass(frozen=True)
class Uneven(un.Law):
    """Hardens twice as fast in compression."""

    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return 50 * (eps - z.eps_p) ** 2 + sp.exp(-z.xi) + z.xi

    def yield_function(self, force):
        return abs(force.eps_p) + force.eps_p / 3 + force.xi - 1


@pytest.mark.parametrize(
    ("law", "inputs"),
    [
        (CASES["swift"].law, "step state:1"),
        (CASES["ductile_damage"].law, "step state:1 state:2"),
        (CASES["hill48"].law, "step normal:0 normal:1 normal:2 state:3"),
        (Uneven(), "step sign state:1"),
    ],
)
def test_inputs_are_the_fewest_that_determine_a_step(law, inputs):
    equations, points = equations_of(law), sample(law, {"xi": 0.2})
    assert choose_inputs(version_1_step(equations), points)[0] == tuple(inputs.split())
    assert (evaluate([equations.yield_value(equations.old)], equations.given(*points))[0] > 0).all()
    assert np.array_equal(points.parameters[0], values_of(law))
    assert 0.18 < points.old[:, equations.definition.slices["xi"]].max() <= 0.2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"recipe": "papr"}, "Did you mean 'paper'"),
        ({"seed": -1}, "seed must be"),
        ({"hiden": [4]}, "Did you mean 'hidden'"),
        ({"hidden": 8}, "hidden must list"),
        ({"ranges": {"strian": 1}}, "Did you mean 'strain'"),
        ({"ranges": {"strain": 0.1}}, "before the law first yields"),
        ({"ranges": {"xi": (0, 1)}}, "a positive number"),
        ({"ranges": {"E": 3}}, r"\[lowest, highest\]"),
        ({"ranges": {"E": (-1, 4)}}, "E must be above 0"),
        ({"ranges": {"E": (4, 5)}}, "outside its range"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(ValueError, match=message):
        train(PAPER, **arguments)


def test_without_the_extra_the_command_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "m.toml").write_text(MATERIAL)
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *a: None if name == "sciann" else find(name, *a))
    result = CliRunner().invoke(main, ["train", str(tmp_path / "m.toml")])
    assert result.exit_code == 2
    assert 'pip install ".[train]"' in result.stderr


def test_importing_sciann_leaves_no_trace(tmp_path):
    script = """
import sys, urllib.request
calls = []
urllib.request.urlopen = watcher = lambda *arguments, **options: calls.append(arguments)
from umat_nn.training import backend
lib = backend.load()
assert not calls and urllib.request.urlopen is watcher
assert lib.tf.executing_eagerly()
assert not getattr(sys.modules.get("keras"), "__name__", "").startswith("tf_keras")
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert result.stdout == b""
    assert not os.listdir(tmp_path)
