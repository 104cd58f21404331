"""Real trainings in SciANN, on small budgets."""

import importlib.util
import sys
import urllib.request
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest
import sympy as sp
from cases import CASES, PAPER, STEEL, error, zigzag
from click.testing import CliRunner
from combinations import plasticity
from mechanisms import CREEP

import umat_nn as un
from umat_nn import parts
from umat_nn.cli import main
from umat_nn.codegen.graphs.graph import lift, substitute
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.networks.formats.version2 import proposal
from umat_nn.networks.shelf import network_for
from umat_nn.training import backend, train
from umat_nn.training.advice import describe
from umat_nn.training.dense import Dense
from umat_nn.training.ranges import Ranges
from umat_nn.training.structured import levenberg
from umat_nn.training.structured.walks import Walks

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


def test_command_trains_and_the_seed_repeats_it(tmp_path, capsys):
    (tmp_path / "m.toml").write_text(MATERIAL)
    result = CliRunner().invoke(
        main, ["train", str(tmp_path / "m.toml"), "--seed", "3", "--report", str(tmp_path)]
    )
    assert result.exit_code == 0, result.output
    assert "Levenberg-Marquardt" in result.stderr
    assert "worst stress error" in result.stdout
    assert {path.name for path in tmp_path.iterdir()} == {
        "m.toml",
        "m.safetensors",
        "loss.png",
        "errors.png",
    }

    network, path = un.Network.load(tmp_path / "m.safetensors"), zigzag(PAPER, 30, 2, 0)
    own = un.drive(un.Material(PAPER, un.NetworkSolver(network, 0, on_miss="ignore")), path)
    assert error(own.stress, un.drive(un.Material(PAPER, "return_mapping"), path).stress) < 1e-4
    assert 0 < network.errors["stress"] < 1e-4
    is_rough = network.errors["missed"] > 1e-3
    assert un.NetworkSolver(network).corrections == ("auto" if is_rough else 0)
    assert np.array_equal(
        train(PAPER, seed=3, iterations=120, **SMALL).flat_weights(), network.flat_weights()
    )
    assert capsys.readouterr() == ("", "")


def test_one_network_for_a_family_of_a_users_law():
    law, ranges = CASES["swift"].law, {"strain": 0.01, "xi": 0.05, "n": (0.15, 0.25)}
    network = train(law, ranges=ranges, hidden=[8, 8], points=600, epochs=0, iterations=80)
    assert network.inputs == (*(f"probe:{i}" for i in range(4)), "step", "state:1", "parameter:3")
    path = zigzag(law, 10, 0.01, 0)
    for n in (0.16, 0.24):
        member = replace(law, n=n)
        own = un.drive(un.Material(member, un.NetworkSolver(network, 0, on_miss="raise")), path)
        assert (
            error(own.stress, un.drive(un.Material(member, "return_mapping"), path).stress) < 1e-6
        )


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


def test_tangent_is_tensorflows_derivative_of_the_graph():
    equations, network, lib = equations_of(STEEL), network_for(STEEL, None), backend.load()
    random, values = np.random.default_rng(0), values_of(STEEL)
    steps = Walks(Ranges.read(STEEL, {"xi": 0.2})).steps(values[None], random, 100, 1.0)
    graphs = proposal(equations, network.inputs)
    constants = [*equations.parameters, *graphs.scales]
    fixed = dict(zip(constants, map(lift, [*values, *network.scales]), strict=True))
    with backend.session():
        nodes = [*equations.strain, *equations.old]
        given = {node: lib.sn.Variable(node.value, dtype="float64") for node in nodes}
        features = backend.functionals(substitute(graphs.features, fixed), given)
        dense = Dense(features, network.design.shapes[0][1:-1], 1, network.activation, random)
        dense.set(network.layers[0])
        stress = substitute(substitute(equations.stress(graphs.step.state), graphs.values), fixed)
        (stress,) = backend.functionals(stress, {**given, graphs.outputs[0]: dense.outputs[0]})
        inputs = [variable.outputs[0] for variable in given.values()]
        slope = lib.K.function(inputs, lib.tf.gradients(stress.outputs[0], inputs[0]))
        (expected,) = slope([column[:, None] for column in np.hstack(steps[1:]).T])
    material = un.Material(STEEL, un.NetworkSolver(network, 0, on_miss="ignore"))
    assert error(material.update(steps.strain[:, 0], steps.old).tangent, expected[:, 0]) < 1e-9


def test_weights_go_in_and_out_without_tensorflows_private_call(monkeypatch):
    lib, x = backend.load(), np.arange(14.0)
    monkeypatch.setattr(backend, "hasattr", lambda *_: False, raising=False)
    with backend.session():
        inputs = [lib.sn.Variable("x", dtype="float64")]
        dense = Dense(inputs, [3], 2, "tanh", np.random.default_rng(0))
        dense.load(x)
        assert np.array_equal(dense.weights(), x)
        assert lib.K.get_value(dense.heads[1].kernel).ravel().tolist() == [7, 9, 11]


def test_a_law_of_parts_with_time_temperature_and_dotted_ranges():
    law = un.Plasticity(
        210_000,
        parts.Linear(300, 900),
        rate=parts.CowperSymonds(40, 5),
        thermal=parts.Softening(20, 1500, 1),
    )
    ranges = {
        "strain": 0.01,
        "dt": (1e-4, 1e-2),
        "temperature": (20, 600),
        "hardening": {"H": (500, 2000)},
    }
    network = train(law, ranges=ranges, hidden=[8, 8], points=600, epochs=0, iterations=80)
    assert network.ranges["hardening.H"] == [500, 2000]
    assert network.ranges["temperature"] == [20, 600]
    loading = {
        "strains": zigzag(law, 30, 0.01, 0),
        "time": np.arange(1, 31) * 1e-3,
        "temperature": np.linspace(50, 500, 30),
    }
    own = un.drive(un.Material(law, un.NetworkSolver(network, 0, on_miss="ignore")), **loading)
    assert error(own.stress, un.drive(un.Material(law, "return_mapping"), **loading).stress) < 1e-3
    assert network.errors["stress"] < network.errors["estimate_stress"] / 10


def test_a_law_without_an_elastic_range_follows_ramberg_and_osgood():
    law = un.Plasticity(210_000, parts.Ludwik(0, 900, 0.2))
    network = train(law, hidden=[8, 8], points=600, epochs=0, iterations=120)
    stress = np.geomspace(1, 480, 200)
    strain = stress / 210_000 + (stress / 900) ** 5
    alone = un.Material(law, un.NetworkSolver(network, 0, on_miss="ignore"))
    assert error(alone.update(strain, alone.initial_state(200)).stress, stress) < 1e-5
    assert network.errors["stress"] < network.errors["estimate_stress"] / 100


def test_a_goal_takes_the_first_network_that_meets_it(tmp_path):
    network = train(PAPER, goal=np.float32(1e-3), points=np.int64(400), epochs=0, iterations=80)
    network.save(tmp_path / "n.safetensors")  # NumPy's numbers are no JSON
    assert network.training["hidden"] == [3, 3]
    assert network.errors["stress"] < 1e-3
    assert "goal of 0.001 is met" in describe(network.errors, 1e-3)
    assert "goal of 1e-09 is not met" in describe(network.errors, 1e-9)


def test_without_the_extra_the_command_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "m.toml").write_text(MATERIAL)
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *a: None if name == "sciann" else find(name, *a)
    )
    result = CliRunner().invoke(main, ["train", str(tmp_path / "m.toml")])
    assert result.exit_code == 2
    assert 'pip install ".[train]"' in result.stderr


def test_importing_sciann_leaves_no_trace(tmp_path, monkeypatch, capfd):
    backend.load()
    for name in [name for name in sys.modules if name.partition(".")[0] == "sciann"]:
        monkeypatch.delitem(sys.modules, name)
    watcher = mock.Mock()
    monkeypatch.setattr(urllib.request, "urlopen", watcher)
    monkeypatch.chdir(tmp_path)
    capfd.readouterr()

    lib = backend.load.__wrapped__()
    assert lib.sn is not backend.load().sn
    assert not watcher.called and urllib.request.urlopen is watcher
    assert lib.tf.executing_eagerly()
    assert not getattr(sys.modules.get("keras"), "__name__", "").startswith("tf_keras")
    assert capfd.readouterr().out == "" and not list(tmp_path.iterdir())


@dataclass(frozen=True)
class Cazacu(parts.Surface):
    """Its strengths in tension and in compression differ."""

    c: float

    def equivalent_stress(self, s):
        m = sum(s[:3]) / 3
        d = sp.Matrix([[s[0] - m, s[3], s[4]], [s[3], s[1] - m, s[5]], [s[4], s[5], s[2] - m]])
        J2 = sum(x**2 for x in d) / 2
        cube = (J2 ** sp.Rational(3, 2) - self.c * d.det()) / (3**-1.5 - self.c * 2 / 27)
        return cube ** sp.Rational(1, 3)


def test_a_surface_that_is_not_symmetric(tmp_path):
    law = un.Plasticity(45000, parts.Voce(120, 100, 20), 0.35, Cazacu(1.0), plane_stress=True)
    train(law, ranges={"strain": 0.03}, points=600, iterations=60).save(tmp_path / "n.safetensors")
    network, path = un.Network.load(tmp_path / "n.safetensors"), zigzag(law, 40, 0.03, 0)
    assert network.errors["stress"] < min(0.05, network.errors["estimate_stress"] / 5)
    assert network.errors["auto"]["missed"] == 0

    default, alone, exact = (
        un.drive(un.Material(law, solver), path)
        for solver in (
            un.NetworkSolver(network, on_miss="raise"),
            un.NetworkSolver(network, 0, on_miss="ignore"),
            "return_mapping",
        )
    )
    assert error(default.stress, exact.stress) < 1e-12
    assert 1e-6 < error(alone.stress, exact.stress) < 0.05
    assert np.sum(default.iterations) < np.sum(exact.iterations)


@pytest.mark.filterwarnings("ignore::umat_nn.MissWarning")
def test_a_network_for_creep_improves_on_its_predictor_and_is_checked(tmp_path):
    law, ranges = plasticity(creep=CREEP), {"dt": [0.001, 0.1], "strain": 0.02}
    network = train(law, ranges=ranges, points=600, epochs=0, iterations=120, hidden=[8, 8])
    *hidden, (weights, biases) = network.layers[0]
    silent = replace(network, layers=((*hidden, (0 * weights, 0 * biases)),))
    network.save(tmp_path / "creep.safetensors")
    path, time = zigzag(law, 100, 0.02, 0), 0.01 * np.arange(1, 101)
    found, predicted, expected = (
        un.drive(un.Material(law, solver), path, time=time)
        for solver in (
            un.NetworkSolver(tmp_path / "creep.safetensors", 0),
            un.NetworkSolver(silent, 0),
            "return_mapping",
        )
    )
    assert error(found.stress, expected.stress) < 2e-4
    assert found.missed.sum() < predicted.missed.sum() / 2
    auto = un.Material(law, un.NetworkSolver(network, "auto", on_miss="raise"))
    assert error(un.drive(auto, path, time=time).stress, expected.stress) < 1e-10
