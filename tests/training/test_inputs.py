"""The walks of the structured recipe, and the inputs that it chooses from them."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp
from cases import CASES

import umat_nn as un
from umat_nn import parts
from umat_nn.codegen.graphs.graph import evaluate
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.training.ranges import Ranges
from umat_nn.training.structured.inputs import choose_inputs
from umat_nn.training.structured.walks import Walks

PROBE = "probe:0 probe:1 probe:2 probe:3"
SECOND = "second:0 second:1 second:2 second:3"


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
        (CASES["swift"].law, f"{PROBE} step state:1"),
        (CASES["ductile_damage"].law, f"{PROBE} step state:1 state:2"),
        (CASES["hill48"].law, " ".join(f"surface:{i}" for i in range(8))),
        (Uneven(), f"{PROBE} step sign state:1"),
        (un.Plasticity(210_000, parts.Ludwik(250, 600, 0.2)), SECOND),
    ],
)
def test_inputs_are_the_fewest_that_determine_a_step(law, inputs):
    equations, walks = equations_of(law), Walks(Ranges.read(law, {"xi": 0.2}))
    points = walks.steps(values_of(law)[None], np.random.default_rng(0), 1500, 1.0)
    assert choose_inputs(equations, points) == tuple(inputs.split())
    assert (evaluate([equations.yield_value(equations.old)], equations.given(*points))[0] > 0).all()
    assert np.array_equal(points.parameters[0], values_of(law))
    assert 0.18 < points.old[:, equations.definition.slices["xi"]].max() <= 0.2
