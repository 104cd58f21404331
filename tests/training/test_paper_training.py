"""Short trainings by the paper's recipe."""

import numpy as np
import pytest
from click.testing import CliRunner

import umat_nn as un
from umat_nn.cli import main
from umat_nn.training import advice, paper, train
from umat_nn.training.monitor import Monitor
from umat_nn.training.paper import adam
from umat_nn.training.paper.checkpoint import Checkpoint
from umat_nn.training.paper.tables import PLASTICITY

STEEL = un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93)
TINY = {
    "hidden": (6,),
    "epochs": 3,
    "points": 300,
    "paths": 30,
    "spacing": 0.1,
    "learning_rate": 1e-2,
}


def fit(law=PLASTICITY, ranges=None, seed=0, **options):
    """The network with no verdict, which would compile kernels, and the monitor."""
    monitor, settings = Monitor(False), paper.Options(**{**TINY, **options})
    return paper.fit(law, ranges or {}, settings, np.random.default_rng(seed), monitor)[0], monitor


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    return tmp_path_factory.mktemp("first") / "run.checkpoint"


@pytest.fixture(scope="module")
def first(checkpoint):
    return fit(checkpoint=checkpoint)[0]


def test_a_family_of_steels_trains_from_a_material_file_in_real_units(tmp_path):
    file = tmp_path / "steel.toml"
    file.write_text(
        'law = "voce"\nnetwork = "steel.safetensors"\non_miss = "ignore"\n'
        "[parameters]\nE = 206900\nsigma_y0 = 450\nh1 = 265\nh2 = 16.93\n"
        "[ranges]\nstrain = 0.02\nxi = 0.1\nsigma_y0 = [300, 600]\n"
        '[training]\nrecipe = "paper"\nhidden = [20, 20]\nepochs = 55\npaths = 400\nlearning_rate = [1e-2, 1e-5]\n'
        "weights = { ue = 2, ux = 2 }\n"
    )
    result = CliRunner().invoke(main, ["train", str(file)])
    assert result.exit_code == 0, result.output
    solver = un.Material.load(file).solver
    for strength in (330, 570):  # a plastic step, against its root by bisection
        law = un.VocePlasticity(206_900, strength, 265, 16.93)
        xi = np.linspace(0, 0.01, 10_001)
        root = np.interp(0.01, xi + (strength + 265 * (1 - np.exp(-16.93 * xi))) / 206_900, xi)
        assert un.drive(un.Material(law, solver), [0.01]).stress == pytest.approx(
            [206_900 * (0.01 - root)], rel=0.1
        )


def test_differentiating_the_energy_trains_as_the_analytical_forces_do(first):
    assert fit(architecture="A")[0].flat_weights() == pytest.approx(first.flat_weights(), abs=1e-4)


def test_architecture_b_with_data_has_a_stress_network_and_two_more_terms():
    network, monitor = fit(architecture="B", loss="hybrid", epochs=20)
    history = monitor.history["Adam"]
    assert network.design.shapes == ((3, 6, 1),) * 3
    assert list(history) == ["loss", "ue", "ux", "ev", "yl", "ke", "ky", "force", "data", "epoch"]
    weighted = sum(
        weight * history[name][0] for name, weight in network.training["weights"].items()
    )
    assert history["loss"][0] == pytest.approx(weighted, rel=0.01)
    assert history["loss"][-1] < history["loss"][0] / 2


def test_no_return_mapping_runs_for_a_physics_loss_and_a_start_is_taken_as_it_is(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(un.Material, "__init__", None)
    start, _ = fit(STEEL, {"strain": 0.02}, activation="tanh")
    start.save(tmp_path / "start.safetensors")
    again, _ = fit(
        STEEL, {"strain": 0.05}, 1, start=tmp_path / "start.safetensors", hidden=None, epochs=0
    )
    assert again.activation == "tanh"
    for (before, *_), (after, *_) in zip(start.layers, again.layers, strict=True):
        assert after[0][:, :6] == pytest.approx(before[0][:, :6], rel=1e-3, abs=1e-3)


def test_a_start_that_does_not_fit_is_refused(first):
    with pytest.raises(ValueError, match=r"start has hidden = \(6,\)"):
        train(PLASTICITY, "paper", start=first, hidden=[7])


def interrupt_after(monkeypatch, epochs):
    """Ctrl-C comes in the epoch after these. Returns the learning rate of each epoch that runs."""
    run, rates = adam.Adam.run, []

    def counted(self, rate, points):
        if len(rates) == epochs:
            raise KeyboardInterrupt
        rates.append(rate)
        return run(self, rate, points)

    monkeypatch.setattr(adam.Adam, "run", counted)
    return rates


def test_the_seed_repeats_a_training_and_an_interruption_keeps_its_best(monkeypatch, first):
    interrupt_after(monkeypatch, TINY["epochs"])
    network, monitor = fit(epochs=50)
    assert monitor.interrupted and np.array_equal(network.flat_weights(), first.flat_weights())


def test_a_training_goes_on_from_its_checkpoint_as_if_it_had_never_stopped(monkeypatch, tmp_path):
    options = {"epochs": 200, "points": 100, "halving": True, "learning_rate": 0.05}
    file = tmp_path / "run.checkpoint"
    with monkeypatch.context() as patch:
        rates = interrupt_after(patch, None)
        whole, uninterrupted = fit(**options)
    assert rates[0] == 0.05 > rates[150] > rates[-1]  # so the count of stalls has to survive too
    with monkeypatch.context() as patch:
        interrupt_after(patch, 151)
        assert fit(**options, checkpoint=file)[1].interrupted

    remaining = interrupt_after(monkeypatch, None)
    resumed, monitor = fit(**options, checkpoint=file)
    assert remaining == rates[150:]
    assert np.array_equal(resumed.flat_weights(), whole.flat_weights())
    assert resumed.training == whole.training and monitor.history == uninterrupted.history


def test_a_file_that_is_not_this_trainings_checkpoint_is_refused_and_kept(
    first, checkpoint, tmp_path
):
    content = checkpoint.read_bytes()
    with pytest.raises(ValueError, match="its epochs is 3, and not 4"):
        fit(checkpoint=checkpoint, epochs=4)
    with pytest.raises(ValueError, match="its seed or start"):  # as other first weights show
        fit(checkpoint=checkpoint, seed=1)
    assert checkpoint.read_bytes() == content
    first.save(tmp_path / "network")
    (tmp_path / "cut").write_bytes(content[:-9])
    for name in ("cut", "network"):
        with pytest.raises(ValueError, match="damaged, or no checkpoint"):
            Checkpoint(tmp_path / name, {}).load()


def test_a_diverging_training_warns_and_its_network_runs_away():
    runs_away = pytest.warns(UserWarning, match="The network runs away: on a path of 10 steps")
    with runs_away, pytest.warns(UserWarning, match="no longer finite"):
        network = train(PLASTICITY, "paper", **{**TINY, "learning_rate": 1e6})
    assert network.errors["runaway"] == 10
    assert "runs away" in advice.describe(network.errors)
    assert un.NetworkSolver(network).corrections == 0
