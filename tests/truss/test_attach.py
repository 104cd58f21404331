import pickle
import sys
from copy import deepcopy

import matplotlib
import numpy as np
import pytest
import trusspy
from numpy.testing import assert_allclose, assert_array_equal

import umat_nn as un
from umat_nn import truss

FIELDS = ("U", "r", "lpf", "step", "stretch", "element_stress", "element_force")


def run(model):
    model.build()
    model.run()
    return model


@pytest.mark.parametrize(
    ("types", "elements", "steps"),
    [((2,) * 5, "all", 2), ((2, 1, 2, 2, 2), [8, 50], 2), ((1, 1, 1, 2, 2), np.array([4, 8]), 1)],
)
def test_run_matches_stock_trusspy(frame, stock, field, bilinear, solver, types, elements, steps):
    stock, model = stock(types, steps), frame(types, steps)
    truss.attach(model, un.Material(bilinear.law, solver), elements)
    assert len(run(model).Results.R) == 1 + 6 * steps
    assert model.Results.R[-1].state_v[3, 1] > 1e-3  # it has yielded
    for name in FIELDS:
        assert_allclose(
            field(model, name)[1:], field(stock, name)[1:], atol=1e-8, rtol=0, err_msg=name
        )
    assert_allclose(truss.reactions(model), truss.reactions(stock), atol=1e-8, rtol=0)
    assert_allclose(model.Results.step_lpf_end, stock.Results.step_lpf_end)
    for name in ("K", "Kred"):
        assert_allclose(
            getattr(model.Results.R[6], name), getattr(stock.Results.R[6], name), atol=1e-6
        )


def test_reactions_balance_the_loads_of_all_steps(frame, field, bilinear):
    model = frame(steps=2)
    truss.attach(model, bilinear)
    reactions, factor = truss.reactions(run(model)), field(model, "lpf")[:, None]
    first, second = np.array([1, 0, 0.7]), np.array([-0.7, 0, 0.1])
    loads = np.vstack([factor[:7] * first, factor[6] * first + factor[7:] * second])
    assert_allclose(reactions.sum(axis=1), -loads, atol=1e-9)
    assert not reactions[:, 2:, ::2].any()  # nodes 12 and 30 are free in x and z


def test_each_material_is_called_once_an_iteration_for_all_its_bars(
    frame, field, bilinear, monkeypatch
):
    damage = un.Material(un.CohesiveDamage(K=100, Y0=0.005, h1=1, h2=10), "return_mapping")
    model, calls, update = frame(), [], un.Material.update
    truss.attach(model, damage)
    truss.attach(model, bilinear, [3])
    truss.attach(model, bilinear, [21])
    monkeypatch.setattr(
        un.Material, "update", lambda m, e, z: calls.append((m, len(e))) or update(m, e, z)
    )
    run(model)
    assert set(calls) == {(damage, 3), (bilinear, 2)}
    assert calls.count((damage, 3)) <= field(model, "iterations").sum() + 6
    alone = un.drive(damage, field(model, "stretch")[:, 3, 0] - 1)
    assert alone.state[-1, 0] > 0
    assert_allclose(field(model, "state_v")[:, 3], alone.state, atol=1e-12)


def test_other_models_are_untouched(frame, stock, field, steel):
    before, methods = stock(), dict(vars(trusspy.Model))
    other = frame()
    truss.attach(other, un.Material(steel, "return_mapping"))
    run(other)
    assert vars(trusspy.Model) == methods
    assert_array_equal(field(run(frame()), "U"), field(before, "U"))


@pytest.mark.parametrize("clone", [deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_copies_are_independent_at_every_stage(frame, field, bilinear, clone):
    model = frame()
    truss.attach(model, bilinear)
    attached = run(clone(model))
    assert not hasattr(model, "Results")
    model.build()
    built = clone(model)
    built.run()
    assert len(model.Results.R) == 1
    model.run()
    for other in (attached, built, clone(model)):
        assert_array_equal(field(other, "U"), field(model, "U"))
    truss.solve(model, [1, 2])
    assert_array_equal(truss.reactions(clone(model)), truss.reactions(model))


def test_building_again_starts_afresh(frame, field, bilinear):
    model = frame()
    truss.attach(model, bilinear)
    first = field(run(model), "U")
    assert_array_equal(field(run(model), "U"), first)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_failed_increment_warns_and_is_dropped(frame, field, bilinear, steps):
    whole, model = frame(), frame(steps=steps)
    for each in (whole, model):
        truss.attach(each, bilinear)
    yielded = field(run(whole), "state_v").any(axis=(1, 2)).argmax()
    model.Settings.nfev, model.Settings.xtol = 3, 4  # enough for an elastic increment only
    with pytest.warns(
        RuntimeWarning, match=rf"increment {yielded} \(load step 1\) did not converge"
    ):
        run(model)
    assert_allclose(field(model, "U"), field(whole, "U")[:yielded], atol=1e-9)
    assert model.Results.step_lpf_end == [model.Results.R[-1].lpf]


def test_an_error_in_the_material_keeps_the_results_and_the_output_stream(
    frame, bilinear, monkeypatch, tmp_path
):
    def update(material, strain, state, original=un.Material.update):
        if np.abs(strain).max() > 0.006:
            raise un.MissError("out of range")
        return original(material, strain, state)

    model, stream = frame(), sys.stdout
    model.logfile = True
    truss.attach(model, bilinear)
    monkeypatch.setattr(un.Material, "update", update)
    with open(tmp_path / "log.md", "w") as sys.stdout, pytest.raises(un.MissError):
        run(model)
    assert sys.stdout is stream
    assert 0.003 < np.abs(model.Results.R[-1].stretch - 1).max() <= 0.006


def snap_through(material):
    model = truss.from_arrays(
        [(0, 0, 0), (1, 0, 0.5), (2, 0, 0)], [(1, 2), (2, 3)], 1, [(1, 1, 1), (1, 1, 0), (1, 1, 1)]
    )
    model.ExtForces.add_force(2, (0, 0, -1))
    truss.attach(model, material)
    return model


def test_run_follows_a_plastic_path_through_its_limit_point(field, solver):
    material = un.Material(un.VocePlasticity(E=100, sigma_y0=1, h1=0.5, h2=30), solver)
    model = snap_through(material)
    model.Settings.incs, model.Settings.du, model.Settings.dlpf = 40, 0.02, 0.1
    height, factor = 0.5 + field(run(model), "U")[:, 1, 2], field(model, "lpf")
    assert len(height) == 41 and height[-1] < 0 and (np.diff(height) < 0).all()
    stress = un.drive(material, np.hypot(1, height) / np.hypot(1, 0.5) - 1).stress
    assert_allclose(factor, -2 * stress * height / np.hypot(1, height), atol=1e-7)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("analyse", [run, lambda model: truss.solve(model, [0.3, 0.6, 0.9])])
def test_trusspy_plots_the_results(bilinear, field, analyse, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    model = snap_through(bilinear)
    model.Settings.incs = 3
    analyse(model)
    model.plot_model(inc=0)
    model.plot_model(view="3d", contour="stress")
    model.plot_path([1, 2, 3], Y="Force Z")
    _, axes = model.plot_history(nodes=[2, 2], X="Displacement Z", Y="LPF")
    assert_array_equal(axes.lines[0].get_ydata()[1:], field(model, "lpf"))
    if analyse is not run:  # it is slow, and the results of run() are trusspy's own
        model.plot_movie(contour="force", incs=[3])
        assert (tmp_path / "figures/gif/movie.gif").stat().st_size > 1000
