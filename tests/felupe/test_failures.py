"""Increments that fail, misses, and a user's mistakes."""

import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from mechanisms import Band

import umat_nn as un
from tests.felupe.bodies import (
    HOT,
    J2,
    SHEET,
    VOCE,
    cube,
    fem,
    pull,
    square,
)
from umat_nn.cli import main
from umat_nn.felupe import SolidMaterial, TrussMaterial


def documented_cutback():
    text = (Path(__file__).parents[2] / "docs/felupe.md").read_text("utf-8")
    return eval(re.search(r"cutback = (.*)", text)[1])


def test_the_documented_cutback_divides_an_increment_that_felupe_cannot_solve():
    def reaction(moves, plugins):
        field, umat = square(n=6), SolidMaterial(un.Material(J2, "return_mapping"))
        boundaries = fem.dof.uniaxial(field, clamped=True, return_loadcase=False)
        step = fem.Step([fem.SolidBody(umat, field)], {boundaries["move"]: moves}, boundaries)
        curve = fem.CharacteristicCurve([step], boundaries["move"], plugins=plugins)
        curve.evaluate(verbose=False, maxiter=4)
        return curve.y[-1][0]

    with pytest.raises(fem.NewtonConvergenceError):
        reaction([0, 0.005], [])
    cutback = documented_cutback()
    found = reaction([0, 0.005], [cutback])
    assert cutback.cutbacks[1] > 0 and set(fem.CutbackPlugin().exceptions) < set(cutback.exceptions)
    assert found == pytest.approx(
        reaction(0.005 * np.array([0, *cutback.load_factors[1]]), []), rel=1e-6
    )


def test_the_cutback_also_divides_the_time_where_a_point_fails(monkeypatch):
    material = un.Material(HOT, "return_mapping")
    expected = un.drive(material, [0.005, 0.01], ["11"], time=[4, 8], temperature=20).stress[-1, 0]

    def impatient(strain, state, dt, temperature, update=material.update):
        if dt.max() > 5 and strain.any():
            raise un.ConvergenceError("too long a step")
        return update(strain, state, dt=dt, temperature=temperature)

    monkeypatch.setattr(material, "update", impatient)
    umat = SolidMaterial(material)
    umat.temperature.update(20)
    forces, _ = pull(umat, cube(), [0, 0.01], False, {umat.time: [0, 8]}, [documented_cutback()])
    assert forces[-1] == pytest.approx(expected, rel=1e-8)


def with_ramp(**values):
    umat = SolidMaterial(un.Material(HOT, "return_mapping"))
    pull(
        umat,
        cube(),
        [0.001, 0.002],
        False,
        {getattr(umat, name): value for name, value in values.items()},
    )


def test_misses_are_counted_and_survive_pickling():
    umat = SolidMaterial(un.Material(J2, un.NetworkSolver(tolerance=1e-16, on_miss="ignore")))
    gradient = np.eye(3)[..., None, None] + np.zeros((1, 3))
    gradient[0, 1, 0, :2] = 0.5
    x = [gradient, np.zeros((*umat.x[-1].shape, 1, 3))]
    stress, _ = umat.gradient(x)
    umat.hessian(x)
    twin = pickle.loads(pickle.dumps(umat))
    assert np.array_equal(twin.gradient(x)[0], stress)
    assert (umat.missed, twin.missed) == (2, 4)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: SolidMaterial(J2), "expected a Material"),
        (
            lambda: SolidMaterial(un.Material(VOCE)),
            "11 22 33 12 13 23, or 11 22 12 .* VocePlasticity is 1D",
        ),
        (lambda: SolidMaterial(un.Material(J2), "large"), "framework must be one of"),
        (
            lambda: TrussMaterial(un.Material(un.CohesiveDamage3D(1, 1, 1, 1, 1, 1))),
            "takes a law with the components",
        ),
        (lambda: SolidMaterial(un.Material(Band())), "pass region=field.region"),
        (
            lambda: pull(SolidMaterial(SHEET, axes=[0, 0, 1]), square(fem.Field), [0.01], True),
            r"axes has the shape \(3,\)",
        ),
        (
            lambda: pull(SolidMaterial(un.Material(J2), axes=2 * np.eye(3)), cube(), [0.01], True),
            "no rotation",
        ),
        (
            lambda: pull(SolidMaterial(SHEET), square(), [0.01], True),
            "plane stress needs a plain felupe.Field",
        ),
        (lambda: SolidMaterial(un.LargeStrain(SHEET), "co-rotational"), "its own strain measure"),
        (lambda: SolidMaterial(SHEET, "total-lagrange"), "only in 3D"),
        (
            lambda: with_ramp(temperature=[20, 20]),
            "needs the time: add umat.time to the step's ramp",
        ),
        (lambda: with_ramp(time=[1, 2]), "needs the temperature"),
        (lambda: with_ramp(time=[2, 1], temperature=[20, 20]), "must not run backwards"),
        (lambda: with_ramp(time=[1, 2], temperature=[20, np.nan]), "temperature .* not finite"),
        (
            lambda: with_ramp(time=[1, 2], temperature=np.ones((2, 5))),
            r"shape \(5,\), and the points have \(8, 8\)",
        ),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_without_felupe_the_command_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "felupe", None)
    for name in ("umat_nn.felupe", "umat_nn.fe_examples.plate"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    result = CliRunner().invoke(main, ["compare", "plate"])
    assert result.exit_code == 2 and ".[felupe]" in result.output
