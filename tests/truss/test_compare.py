import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import umat_nn as un
from umat_nn import truss
from umat_nn.cli import main
from umat_nn.comparison import Comparison, Mesh, Solution
from umat_nn.fe_examples import lattice

FILES = ["reactions.csv", "reactions.png", "stresses.png", "summary.json"]


def read(folder):
    table = np.genfromtxt(folder / "reactions.csv", delimiter=",", names=True)
    return table, json.loads((folder / "summary.json").read_text())


def command(*arguments):
    return CliRunner().invoke(main, ["compare", *map(str, arguments)])


@pytest.fixture
def no_pictures(monkeypatch):
    for name in ("save", "reaction_figure", "stress_figure"):
        monkeypatch.setattr(f"umat_nn.comparison.report.{name}", lambda *arguments: None)


@pytest.fixture
def disturbed():
    network = un.Network.load(Path(un.__file__).parent / "networks/shipped/voce.safetensors")
    (*hidden, (weights, biases)), *_ = network.layers
    return replace(network, layers=((*hidden, (weights, biases + 0.5)),))


def test_under_forces_each_support_is_compared_and_the_model_is_unchanged(
    frame, disturbed, tmp_path, no_pictures
):
    model, law = frame(), un.VocePlasticity(100, 1, 2, 40)
    truss.attach(model, un.Material(law, un.NetworkSolver(disturbed, on_miss="ignore")), [8, 4, 3])
    before = pickle.dumps(model)
    comparison = truss.compare(model, [1, 3])
    assert pickle.dumps(model) == before
    assert comparison.differences["reactions"] > 1e-4 and not comparison.passed()
    comparison.save(tmp_path)
    table, summary = read(tmp_path)
    for solver in ("network", "return_mapping"):
        np.testing.assert_allclose(
            table[f"node7_x_{solver}"] + table[f"node9_x_{solver}"], [0, -1, -3], atol=1e-9
        )
    assert table["reaction_network"][-1] != pytest.approx(
        table["reaction_return_mapping"][-1], rel=1e-6
    )
    assert summary["passed"] is False and summary["differences"] == comparison.differences


@pytest.mark.filterwarnings("default::umat_nn.MissWarning")
def test_a_fallback_does_not_pass_for_the_network(disturbed, tmp_path, no_pictures):
    disturbed.save(tmp_path / "bad.safetensors")
    parameters = "[parameters]\nE = 3\nsigma_y0 = 0.6\nh1 = 0.4\nh2 = 10\n"
    (tmp_path / "bad.toml").write_text(f'law = "voce"\nnetwork = "bad.safetensors"\n{parameters}')
    result = command("--material", tmp_path / "bad.toml", "--out", tmp_path, "--tolerance", 1e-3)
    summary = read(tmp_path)[1]
    assert max(summary["differences"].values()) < 1e-3
    assert (
        result.exit_code == 1 and f"missed {summary['network']['missed']} points" in result.output
    )


@pytest.mark.filterwarnings("ignore:increment:RuntimeWarning")  # it snaps through its dents
def test_a_rough_material_that_drifts_is_still_solved():
    class Rough(un.Material):
        def update(self, strain, state):
            exact, phase = super().update(strain, state), 100 * (strain + 3 * state[:, 0]) % 2 - 1
            dent = 0.02 * (np.abs(phase) - 0.5)
            drift = np.column_stack([dent, np.abs(dent)]) / 3
            tangent = exact.tangent - 2 * np.sign(phase)
            return replace(
                exact, stress=exact.stress - dent, tangent=tangent, state=exact.state + drift
            )

    pulls = []
    for kind in (Rough, un.Material):
        model, factors, displacements = lattice.setup(
            kind(lattice.LAW, "return_mapping"), columns=4, rows=2
        )
        truss.solve(model, factors, displacements)
        pulls.append(truss.reactions(model)[:, -3:, 0].sum(axis=1))
    assert 1e-3 < np.abs(pulls[0] - pulls[1]).max() / pulls[1].max() < 0.1


def test_the_command_compares_the_lattice_by_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result, folder = command(), tmp_path / "results/lattice"
    assert result.exit_code == 0, result.output
    assert sorted(path.name for path in folder.iterdir()) == FILES
    table, summary = read(folder)
    assert summary["passed"] and 0 < summary["differences"]["reactions"] < 1e-5
    assert f"{summary['differences']['stresses']:.1e}" in result.output
    np.testing.assert_array_equal(
        table["displacement_network"], table["displacement_return_mapping"]
    )
    left_edge = sum(table[f"node{label}_x_network"] for label in range(1, 6))
    np.testing.assert_allclose(table["reaction_network"], -left_edge, atol=1e-8)


def test_the_command_fails_above_its_tolerance(tmp_path, no_pictures):
    result = command("von-mises", "--out", tmp_path, "--tolerance", 1e-15)
    assert (
        result.exit_code == 1
        and "exceeds 1e-15" in result.output
        and "closed form" in result.output
    )


@pytest.mark.filterwarnings("ignore:increment .* unstable:RuntimeWarning")
@pytest.mark.parametrize(
    "name",
    [
        "lattice",
        "three-bar",
        "von-mises",
        "dome",
        "girder",
        "softening",
        "bauschinger",
        "pushover",
        "mast",
        "creep",
    ],
)
def test_loading_is_scaled_until_a_material_file_yields(name, tmp_path, no_pictures, monkeypatch):
    def first_increments(model, factors, *loads, compare=truss.compare):
        def cut(given):
            if isinstance(given, dict):
                return {key: cut(value) for key, value in given.items()}
            return given[:16] if np.ndim(given) else given

        return compare(model, *map(cut, (factors, *loads)))

    monkeypatch.setattr(truss, "compare", first_increments)
    parameters = "[parameters]\nE = 110e9\nsigma_y0 = 880e6\nh1 = 200e6\nh2 = 20\n"
    (tmp_path / "titanium.toml").write_text(
        f'law = "voce"\nsolver = "return_mapping"\n{parameters}'
    )
    result = command(name, "--material", tmp_path / "titanium.toml", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    # The solvers differ only once a bar yields.
    assert read(tmp_path)[1]["differences"]["stresses"] > 1e-14


def test_mistakes_exit_with_2_and_write_nothing(tmp_path):
    (tmp_path / "j2.toml").write_text(
        'law = "j2"\nsolver = "return_mapping"\n[parameters]\nE = 3\nnu = 0.3\nsigma_y0 = 0.1\nh1 = 0.1\nh2 = 1\n'
    )
    plastic = 'law = "plasticity"\nsolver = "return_mapping"\n[parameters]\nE = 3\n'
    plastic += 'hardening = { kind = "linear", sigma_y0 = 0.1 }\n'
    (tmp_path / "rate.toml").write_text(plastic + 'rate = { kind = "norton", K = 1, n = 3 }')
    (tmp_path / "hot.toml").write_text(
        plastic + 'thermal = { kind = "softening", T0 = 0, Tm = 900, m = 1 }'
    )
    for arguments, message in [
        (["--material", tmp_path / "rate.toml"], "only the benchmarks creep"),
        (["--material", tmp_path / "hot.toml"], "depends on temperature"),
        (["bridge"], "three-bar"),
        (["--tolerance", "nan"], "positive"),
        (["--material", tmp_path / "none.toml"], "none.toml"),
        (["--material", tmp_path / "j2.toml"], "1 strain component"),
    ]:
        result = command(*arguments, "--out", tmp_path / "out")
        assert result.exit_code == 2 and message in result.output
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_a_doubt_that_both_solvers_share_is_said_once(tmp_path, no_pictures):
    result = command("softening", "--out", tmp_path)
    assert result.exit_code == 0 and result.output.count("Warning: increment 34 ") == 1


def test_a_truss_that_cannot_move_is_drawn_by_increment_or_by_time(steel, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(
        "umat_nn.comparison.report.save", lambda figure, path: figures.append(figure)
    )
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)], 1, np.ones((2, 3)))
    truss.attach(model, un.Material(steel), expansion=1e-5)
    for time in (None, [2, 3, 7]):
        truss.compare(model, [0, 0, 0], time=time, temperature=[100, 400, 300]).save(tmp_path)
    assert [figure.axes[0].get_xlabel() for figure in figures[::2]] == ["increment", "time"]
    assert figures[1].get_suptitle() == "Stress at increment 2"
    assert read(tmp_path)[0]["time"].tolist() == [0, 2, 3, 7]


def test_a_mesh_of_polygons_is_reported_too(tmp_path):
    mesh = Mesh(
        np.arange(1, 5), np.array([(0, 0), (1, 0), (1, 1), (0, 1.0)]), np.array([(0, 1, 2, 3)])
    )
    imposed, factors = mesh.points * [0.1, 0], np.array([0, 1.0])
    reactions = factors[:, None, None] * (mesh.points - 0.5) * [4, 0]
    exact = Solution(reactions, factors[:, None, None] * imposed, 4 * factors[:, None], 1, 0, 1.0)
    Comparison(replace(exact, reactions=1.25 * reactions), exact, factors, imposed, mesh).save(
        tmp_path
    )
    table, summary = read(tmp_path)
    assert summary["differences"] == {"reactions": 0.25, "displacements": 0, "stresses": 0}
    assert table["reaction_network"].tolist() == [0, 5]
    assert sorted(path.name for path in tmp_path.iterdir()) == FILES


def test_the_error_of_the_increments_is_reported_where_a_law_has_one(steel, tmp_path, no_pictures):
    """The stress relaxes as exp(−t), and one backward Euler step gives 1 / (1 + t)."""

    def compare(material):
        model = truss.from_arrays([(0, 0, 0), (1, 0, 0)], [(1, 2)], 1, [(1, 1, 1), (0, 1, 1)])
        truss.attach(model, material)
        return truss.compare(model, [1, 1], {(2, "x"): 1e-3}, time=[0, 1])

    law = un.Plasticity(2e5, un.parts.Linear(0), rate=un.parts.Norton(2e5, 1))
    for step_error, expected in ((None, 0.5 - np.exp(-1)), (1e-3, 0)):
        comparison = compare(un.Material(law, "network", step_error=step_error))
        assert comparison.increment_error == pytest.approx(expected, abs=1e-3)
    comparison.save(tmp_path)
    assert read(tmp_path)[1]["increment_error"] == comparison.increment_error
    assert "error of the increments" in str(comparison)
    assert compare(un.Material(steel)).increment_error is None
