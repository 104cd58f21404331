import io
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trusses import Rope, exact, loaded_net

import umat_nn as un
from umat_nn import truss
from umat_nn.fe_examples import bauschinger, lattice, pushover
from umat_nn.truss import bookkeeping
from umat_nn.truss.equilibrium import newton


def difference_from_opensees(example, refinement=1):
    model, factors, displacements = example.setup(un.Material(example.LAW, "return_mapping"))
    fine = np.interp(
        np.arange(1, refinement * len(factors) + 1) / refinement,
        range(len(factors) + 1),
        [0, *factors],
    )
    truss.solve(model, fine, displacements)
    ours = truss.reactions(model)[refinement::refinement, :, :2][
        :, model.Boundaries.Uvalues[:, :2] == 0
    ]
    theirs = np.loadtxt(
        Path(__file__).parent / f"opensees/{example.__name__.rpartition('.')[2]}.csv", delimiter=","
    )
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


def test_the_lattice_matches_opensees():
    assert difference_from_opensees(lattice) < 1e-8


def test_cyclic_hardening_approaches_opensees_at_first_order():
    coarse, fine = (difference_from_opensees(bauschinger, refinement) for refinement in (1, 8))
    assert fine < 2e-3 and fine < coarse / 6


def assert_matches_opensees(model, name):
    theirs = np.loadtxt(Path(__file__).parent / f"opensees/{name}.csv", delimiter=",")
    for field, expected in zip(
        ("U", "element_force"), np.hsplit(theirs, [model.Nodes.coords.size]), strict=True
    ):
        ours = np.array([getattr(result, field).ravel() for result in model.Results.R])
        assert np.abs(ours - expected).max() < 1e-7 * np.abs(expected).max()


def test_a_prestressed_net_matches_opensees(field):
    model, prestrain, forces = loaded_net()
    truss.attach(model, exact(Rope()), prestrain=prestrain)
    truss.solve(model, np.zeros(10), forces=forces)
    assert_matches_opensees(model, "net")
    slack = field(model, "element_force")[..., 0] == 0
    assert not slack[0].any() and slack[4].any() and (slack[8] & ~slack[4]).any()


def test_a_pushover_under_dead_load_matches_opensees():
    model, *loading = pushover.setup(exact(pushover.LAW))
    truss.solve(model, *loading)
    assert_matches_opensees(model, "pushover")


@pytest.mark.parametrize("elements", [None, "all", [3, 8]])
def test_forces_give_what_stock_trusspy_gives(frame, stock, field, bilinear, elements):
    stock, model = stock(), frame()
    if elements:
        truss.attach(model, bilinear, elements)
    truss.solve(model, field(stock, "lpf")[1:])
    for name in ("U", "r", "lpf", "stretch", "element_force"):
        assert_allclose(field(model, name)[1:], field(stock, name)[1:], atol=1e-8, rtol=0)
    assert_allclose(truss.reactions(model), truss.reactions(stock), atol=1e-8, rtol=0)


def chain(material, areas, force=0.0):
    """Bars of length 1 in a row along x."""
    count = len(areas)
    fixed, forces = np.ones((count + 1, 3), dtype=bool), np.zeros((count + 1, 3))
    fixed[1:, 0], forces[-1, 0] = False, force
    bars = [(i, i + 1) for i in range(1, count + 1)]
    model = truss.from_arrays(
        [(x, 0, 0) for x in range(count + 1)], bars, areas, fixed, forces=forces
    )
    truss.attach(model, material)
    return model


def test_one_bar_with_nothing_free_is_the_material_point(field, steel, solver):
    material, strains = un.Material(steel, solver), [1e-12, 0.01, 0.01, -0.02, 0]
    model = chain(material, [2.0])
    truss.solve(model, strains, {(2, "x"): 1})
    point = un.drive(material, strains)
    assert_allclose(truss.reactions(model)[1:, 1, 0], 2 * point.stress, rtol=1e-10)
    assert_allclose(field(model, "state_v")[1:, 0], point.state, rtol=1e-10)


def test_a_large_reversal_under_force_starts_elastically(field, steel, solver):
    model = chain(un.Material(steel, solver), [1.0], force=700)
    truss.solve(model, [1, 0])
    plastic = -np.log(1 - 250 / 265) / 16.93
    assert_allclose(field(model, "U")[1:, 1, 0], [plastic + 700 / 206_900, plastic], rtol=1e-4)
    assert model.Results.R[2].iterations <= 2


def test_bars_in_series_without_hardening_flow_in_the_weakest_alone():
    model = chain(un.Material(un.VocePlasticity(100, 1, 0, 1), "return_mapping"), [1.001, 1, 1.002])
    truss.solve(model, [1], {(4, "x"): 0.2})
    assert_allclose(model.Results.R[1].element_force, 1)
    assert_allclose(
        model.Results.R[1].state_v[:, 0],
        [0, 0.2 - 0.01 * (1 / 1.001 + 1 + 1 / 1.002), 0],
        atol=1e-10,
    )


def test_storeys_without_hardening_find_a_stable_sway():
    """All storeys yield at the same shear, and the state where they flow together is unstable."""
    law = un.VocePlasticity(30e6, 30_000, 0, 1)
    model, factors, displacements = bauschinger.setup(un.Material(law, "return_mapping"), 1e-3)
    truss.solve(model, factors[:30], displacements)
    assert truss.reactions(model)[-1, -2:, 0].sum() == pytest.approx(
        -2 * 0.8 * 1000 * 30_000, rel=0.01
    )


def test_a_load_beyond_the_limit_names_its_increment_and_keeps_the_others(field, steel, impatient):
    model = chain(un.Material(steel, "return_mapping"), [1.0], force=100)
    with pytest.raises(un.ConvergenceError, match=r"increment 3 \(factor 8\).* beyond factor 7.1"):
        truss.solve(model, [4, 6, 8, 2])
    assert_allclose(field(model, "element_stress").ravel(), [0, 400, 600])
    assert model.Analysis.lpf == 6


def test_a_step_too_hard_for_newton_is_cut(field, steel, monkeypatch):
    whole, cut = (chain(un.Material(steel, "return_mapping"), [1.0], force=700) for _ in range(2))
    truss.solve(whole, [1])
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 4)
    truss.solve(cut, [1])
    assert cut.Results.R[1].iterations > whole.Results.R[1].iterations > 4
    assert_allclose(field(cut, "U"), field(whole, "U"), rtol=1e-7)


def test_a_rigid_motion_converges_without_force(bilinear):
    model = chain(bilinear, [1, 2, 3])
    truss.solve(model, [1], {(1, "x"): 0.7})
    assert_allclose(model.Results.R[1].U[:, 0], 0.7)


@pytest.mark.parametrize("seed", range(5))
def test_random_trusses_are_in_equilibrium_whatever_their_order_and_units(field, seed):
    random = np.random.default_rng(seed)
    coords, bars = random.uniform(size=(7, 3)), np.column_stack(np.triu_indices(7, 1))
    areas, forces, fixed = (
        random.uniform(1, 2, len(bars)),
        random.normal(size=(7, 3)),
        np.zeros((7, 3), dtype=bool),
    )
    fixed[:3] = True
    factors, models = np.array([0.5, 1, -1, 0]), []
    for order, metre, pascal in ((np.arange(7), 1, 1), (random.permutation(7), 1e3, 1e-6)):
        ends, loads = np.argsort(order)[bars] + 1, 1e8 * forces[order] * pascal * metre**2
        model = truss.from_arrays(
            coords[order] * metre, ends, areas * metre**2, fixed[order], forces=loads
        )
        law = un.VocePlasticity(2e11 * pascal, 2e7 * pascal, 1e8 * pascal, 100, H=4e10 * pascal)
        truss.attach(model, un.Material(law, "return_mapping"))
        truss.solve(model, factors)
        total, place = (
            truss.reactions(model)[1:] + factors[:, None, None] * loads,
            coords[order] * metre,
        )
        assert_allclose(total.sum(axis=1), 0, atol=1)
        assert_allclose(np.cross(place + field(model, "U")[1:], total).sum(axis=1), 0, atol=metre)
        models.append(model)
    assert models[0].Results.R[-1].state_v.any()
    assert_allclose(field(models[1], "U") / 1e3, field(models[0], "U")[:, order], atol=1e-9)


def test_memory_is_in_proportion_to_the_bars(steel):
    material, peaks = un.Material(steel, "return_mapping"), []
    for cells in (2, 15, 45):
        tracemalloc.start()
        model, _, displacements = lattice.setup(material, 1e-3, cells, cells)
        truss.solve(model, [1], displacements)
        peaks.append(tracemalloc.get_traced_memory()[1] / len(model.Elements.labels))
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(bilinear, monkeypatch, capsys, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(bookkeeping, "_progress", partial(bookkeeping._progress, delay=0))
    truss.solve(chain(bilinear, [1], force=1), [1, 2])
    assert ("0/2" in stream.getvalue()) == terminal
    assert not capsys.readouterr().out
