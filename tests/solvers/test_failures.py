"""Why a step has no answer."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp
from cases import error
from combinations import plasticity
from hard_laws import ONE, POROUS, Bilinear, Cone, Recovering, mises_squared, variant

import umat_nn as un
from umat_nn import parts


@pytest.mark.parametrize("guard", [0, 1e-100])
def test_a_lode_angle_is_refused_with_advice(guard):
    def yield_function(self, force):
        s = force.eps_p - sum(force.eps_p[:3]) / 3 * sp.Matrix(ONE)
        j3, q = (
            sp.Matrix([[s[0], s[3], s[4]], [s[3], s[1], s[5]], [s[4], s[5], s[2]]]).det(
                "berkowitz"
            ),
            sp.sqrt(mises_squared(s)),
        )
        return q * sp.cos(sp.asin(13.5 * j3 / (q**3 + guard)) / 3) - 10 + force.xi

    with pytest.raises(ValueError, match="principal stresses are equal.*invariants"):
        un.Material(
            variant(Cone, yield_function=yield_function, flow_potential=un.Law.flow_potential)(),
            "return_mapping",
        )


def test_a_wrong_hint_is_caught_once_the_path_turns():
    material = un.Material(variant(Recovering, fixed_direction=True)(), "return_mapping")
    path = np.outer([0.01, -0.02], np.eye(6)[0])
    plain, state = un.Material(Recovering(), "return_mapping"), material.initial_state(1)
    for strain in path:
        found, expected = (each.update([strain], state) for each in (material, plain))
        assert error(found.stress, expected.stress) < 1e-11
        state = found.state
    state = material.update(path[:1], material.initial_state(1)).state
    for shear in (1e-6, 0.01):
        with pytest.raises(un.ConvergenceError, match="fixed_direction.* Remove the hint"):
            material.update([1.5 * path[0] + shear * np.eye(6)[3]], state)


@dataclass(frozen=True)
class Soft(un.Law):
    H: float = -10

    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return 100 * (eps - z.eps_p) ** 2 / 2 + self.H * z.xi**2 / 2

    def yield_function(self, force):
        return abs(force.eps_p) - 1 + force.xi


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (Soft(), "softening is too steep, or takes the yield stress below zero"),
        (Soft(-200), "softening is too steep"),
        (
            variant(Soft, bounds=property(lambda self: {"xi": (0, 1 / self.H)}))(20),
            "xi reaches its bound 0.05",
        ),
        (
            variant(Soft, yield_function=lambda s, f: abs(f.eps_p) - sp.sqrt(1 - f.eps_p / 10))(),
            "yield function is 0/0",
        ),
        (
            variant(Bilinear, bounds={"d": sp.Interval.Ropen(0, 1)})(1, 0.05, 0.2),
            "rupture: .* let the bounds of d include 1",
        ),
    ],
)
def test_a_failure_names_its_cause_and_all_its_points(law, message):
    material = un.Material(law, "return_mapping")
    with pytest.raises(un.ConvergenceError, match=f"point 1 .*{message}.* 2 points") as caught:
        material.update([0.001, 0.5, 0, 0.6], material.initial_state(4))
    assert caught.value.points == (1, 3)


@pytest.mark.parametrize("shear", [0, 1e-4])
def test_beyond_an_apex_that_nothing_can_reach(shear):
    material = un.Material(variant(Cone, fixed_direction=True)(0, 0), "return_mapping")
    with pytest.raises(un.ConvergenceError, match="beyond the cone's apex"):
        material.update([0.001 * ONE + shear * (1 - ONE)], material.initial_state(1))


def test_bounds_may_depend_on_the_parameters():
    with pytest.raises(ValueError, match="gf must be above 0.2, not 0.1"):
        Bilinear(1, 0.2, 0.1)
    with pytest.raises(ValueError, match="f must be at least 0 and below 0.666667, not 0.7"):
        un.Material(POROUS, "return_mapping").update(np.zeros((1, 6)), [[0] * 7 + [0.7]])


@dataclass(frozen=True)
class Tresca(parts.Surface):
    def equivalent_stress(self, s):
        radius = sp.sqrt(((s[0] - s[1]) / 2) ** 2 + s[3] ** 2)
        return sp.Max(2 * radius, abs(s[0] + s[1]) / 2 + radius)


def test_a_corner_is_not_blamed_on_softening():
    material = un.Material(plasticity(parts.Linear(200, 1000), Tresca(), plane_stress=True))
    with pytest.raises(un.ConvergenceError, match="corner of the yield surface.* a list"):
        un.drive(material, [0.005], ["11"])
