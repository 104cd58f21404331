"""What cannot be trained is refused by name, before TensorFlow is needed."""

from dataclasses import dataclass

import pytest
import sympy as sp
from cases import PAPER
from combinations import E
from mechanisms import BRANCHES, Sliders

import umat_nn as un
from umat_nn import parts
from umat_nn.material.file import read_material_file
from umat_nn.networks.shelf import SHIPPED
from umat_nn.training import train

STRUT = read_material_file(SHIPPED / "strut.toml").law
CUBIC = un.Plasticity(parts.Cubic(3, 1, 1), parts.Linear(0.01), surface=parts.Mises())


@pytest.mark.parametrize(
    ("law", "ranges", "message"),
    [
        (un.Elastic(1), {}, "nothing to gain.*no state"),
        (un.Cable(1), {}, "nothing to gain.*no state"),
        (un.Plasticity(100, parts.Table([0, 0.1], [1, 2])), {}, "nothing to gain.*kinks"),
        (
            un.Plasticity(100, parts.Linear(1), rate=parts.Norton(1, 3)),
            {},
            "needs a range for it.*dt = ",
        ),
        (
            un.Plasticity(100, parts.Linear(1), rate=parts.Norton(1, 3)),
            {"dt": (0, 1)},
            "start above zero",
        ),
        (STRUT, {"length": (0, 1)}, "length must start above zero"),
        (CUBIC, {"E.C11": (1.5, 4), "E.C12": (0.5, 2)}, "ranges reach .*1.5.*2.0"),
        (un.Viscoelastic(E, BRANCHES), {"dt": 1}, "nothing to gain.* linear"),
        (un.PlaneStress(un.Viscoelastic(E, BRANCHES, 0.3)), {"dt": 1}, "nothing to gain.* linear"),
        (
            un.Plasticity(100, parts.Linear(1)),
            {"hardening.h": (0, 1)},
            "Did you mean 'hardening.H'",
        ),
    ],
)
def test_what_cannot_be_trained_is_refused_at_once(law, ranges, message):
    with pytest.raises(ValueError, match=message):
        train(law, ranges=ranges)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"recipe": "papr"}, "Did you mean 'paper'"),
        ({"seed": -1}, "seed must be"),
        ({"hiden": [4]}, "Did you mean 'hidden'"),
        ({"goal": 0}, "goal must be a share"),
        ({"iterations": 0.0}, "iterations must be a whole number"),
        ({"inputs": "step"}, "inputs must list"),
        ({"inputs": ["stepp"]}, "Did you mean 'step'"),
        ({"tangent": "analytic"}, "Did you mean 'analytical'"),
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


def test_the_papers_recipe_takes_one_surface():
    with pytest.raises(ValueError, match="one yield surface"):
        train(Sliders(), "paper")


@dataclass(frozen=True)
class Anand(un.Law):
    state = ("p", "s")

    def initial_state(self):
        return {"s": 39}

    def free_energy(self, eps, z):
        return 15_000 * (eps - z.p) ** 2

    def yield_function(self, force, z, *, rate):
        return abs(force.p) - z.s / 6 * sp.asinh((4e8 * rate) ** 0.18)

    def evolution(self, force, z, flow, *, rate):
        left = 1 - z.s / (74 * (4e8 * rate) ** 0.018)
        return {"s": 3300 * abs(left) ** 1.8 * sp.sign(left)}


def test_an_evolution_that_is_infinite_at_rest_is_named():
    with pytest.raises(ValueError, match="evolution of s is not finite at the rate 0"):
        train(Anand(), ranges={"strain": 0.05, "dt": [0.01, 100]})
