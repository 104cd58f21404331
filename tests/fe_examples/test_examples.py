import io
import runpy
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

from umat_nn import truss
from umat_nn.cli.compare import BENCHMARKS
from umat_nn.comparison.solution import differences
from umat_nn.fe_examples import bauschinger, creep, pushover, three_bar, von_mises

TRUSSES = [name.replace("-", "_") for name, host in BENCHMARKS.items() if host == "truss"]
BOTH = pytest.mark.parametrize("solver", ["network", "return_mapping"])
pytestmark = pytest.mark.filterwarnings("ignore:increment .* (unstable|jumped):RuntimeWarning")


@cache
def solved(name, solver="network"):
    """What a script prints and leaves behind, when it is run alone."""
    script = import_module(f"umat_nn.fe_examples.{name}").__file__
    with patch("sys.argv", [name, "--solver", solver]), redirect_stdout(io.StringIO()) as output:
        model = runpy.run_path(script, run_name="__main__")["model"]
    results = model.Results.R
    return SimpleNamespace(
        results=results,
        lines=output.getvalue().splitlines(),
        reactions=truss.reactions(model),
        displacements=np.array([result.U for result in results]),
        stresses=np.array([result.element_stress[:, 0] for result in results]),
        iterations=sum(result.iterations for result in results),
    )


@pytest.mark.parametrize("name", TRUSSES)
def test_each_runs_alone_and_the_network_alone_matches_return_mapping(name):
    network, exact = solved(name), solved(name, "return_mapping")
    for field in ("reactions", "displacements", "stresses"):
        assert differences(getattr(network, field), getattr(exact, field)).max() < 1e-5
    assert network.iterations <= 1.1 * exact.iterations
    for solution in (network, exact):
        assert not any(result.missed for result in solution.results)
        assert any(result.jumped for result in solution.results) == (name == "tower")
        assert all(result.stable for result in solution.results) == (name != "softening")
        assert len(solution.lines) >= 2


@BOTH
def test_three_bars_give_the_known_answers(solver):
    solution = solved("three_bar", solver)
    assert [solution.results[row].lpf for row in (5, 15, 25)] == [51_961.5, 81_961.5, 0]
    assert solution.reactions[15].sum() == pytest.approx(three_bar.LIMIT_LOAD)
    assert solution.displacements[5, 3, 1] == pytest.approx(-0.07533, rel=0.01)
    assert solution.stresses[-1, 1] == pytest.approx(-5650, rel=0.01)


@pytest.mark.parametrize(("solver", "tolerance"), [("network", 1e-5), ("return_mapping", 1e-10)])
def test_the_snap_through_follows_its_closed_form(solver, tolerance):
    solution = solved("von_mises", solver)
    exact = von_mises.closed_form(von_mises.RISE + solution.displacements[:, 1, 1])
    assert np.abs(solution.reactions[:, 1, 1] - exact).max() < tolerance * np.abs(exact).max()
    assert min(-solution.stresses.min(), solution.stresses.max()) > von_mises.LAW.sigma_y0


def test_the_dome_passes_its_limit_point_and_stays_symmetric():
    solution = solved("dome")
    load = -solution.reactions[:, 0, 2]
    assert load[:15].argmax() < 14 and load.min() < 0
    assert np.ptp(solution.displacements[:, 1:7, 2], axis=1).max() < 1e-6


def test_the_tie_is_followed_well_past_its_peak():
    pull = solved("softening").reactions[:41, -2:, 0].sum(axis=1)
    assert 5 < pull.argmax() < 30 and pull[-1] < 0.5 * pull.max()


def test_the_frame_keeps_its_dead_load_through_open_loops():
    solution = solved("pushover")
    weight = 6 * 0.1 * pushover.COLUMN * pushover.LAW.sigma_y0
    np.testing.assert_allclose(solution.reactions[4:, :, 1].sum(axis=1), weight)
    assert solution.displacements[-1, 6, 0] == 0 and solution.reactions[-1, 6, 0] > 0.3 * weight


def test_the_guys_start_taut_and_go_slack_on_the_lee_side():
    guys = solved("mast").stresses[:, -6:].reshape(-1, 2, 3)  # by level and side
    assert guys[0].min() > 170 and np.ptp(guys[0], axis=1).max() < 1e-6
    assert ((guys[10] == 0) == [True, False, False]).all()
    assert ((guys[30] == 0) == [False, True, True]).all()


@BOTH
def test_creep_takes_the_bars_from_their_elastic_shares_to_the_steady_state(solver):
    solution = solved("creep", solver)
    _, first, *_, last = solution.results
    load = solution.reactions[-1, :, 1].sum()
    elastic = np.array([0.5, 1]) * load / (creep.AREA * (1 + 1 / np.sqrt(2)))
    np.testing.assert_allclose(first.element_stress[:2, 0], elastic, rtol=1e-3)
    np.testing.assert_allclose(
        last.element_stress[:2, 0], creep.steady_stresses(load, -last.U[3, 1]), rtol=1e-4
    )
    assert last.element_stress[1, 0] < 0.8 * first.element_stress[1, 0]


def test_a_brace_yields_early_after_a_reversal():
    results = solved("bauschinger").results[:31]
    stress, xi = np.array([(each.element_stress[9, 0], each.state_v[9, 1]) for each in results]).T
    first = 11 + np.flatnonzero(np.diff(xi[10:]) > 0)[0]
    assert stress[10] > bauschinger.LAW.sigma_y0 > -stress[first] > 0
