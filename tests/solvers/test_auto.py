"""corrections="auto", and the Newton's method for convex surfaces."""

from dataclasses import replace

import numpy as np
import pytest
from cases import CASES, EXAMPLES, STEEL, error, example, loaded_points

import umat_nn as un
from umat_nn.material import engine_of
from umat_nn.networks.shelf import network_for

EXAMPLE = {name: example(name, "") for name in ("barlat", "barlat2004")}


def disturbed(network):
    *hidden, (weights, biases) = network.layers[0]
    return replace(network, layers=((*hidden, (weights, biases + 0.2)),))


@pytest.mark.parametrize("case", [CASES["voce"], CASES["ductile_damage"], *EXAMPLE.values()])
def test_it_takes_a_poor_network_to_return_mappings_accuracy(case):
    network, points = un.NetworkSolver(case.network).network, loaded_points(case.law)
    network = network_for(case.law, network)
    exact = un.Material(case.law, "return_mapping").update(*points)
    good, poor = (
        un.Material(case.law, un.NetworkSolver(each, "auto", on_miss="raise")).update(*points)
        for each in (network, disturbed(network))
    )
    for result in (good, poor):
        assert error(result.stress, exact.stress) < 1e-11
        assert error(result.tangent, exact.tangent) < 1e-6
    assert np.array_equal(good.iterations > 0, exact.iterations > 0)
    assert good.iterations.sum() < poor.iterations.sum() or poor.iterations.max() == 1


def test_the_default_is_the_networks_own(tmp_path):
    assert un.NetworkSolver(EXAMPLE["barlat"].network).corrections == 0
    assert engine_of(un.Material(STEEL)).plan.solver.corrections == 0
    assert un.NetworkSolver(EXAMPLE["barlat2004"].network).corrections == "auto"
    assert un.NetworkSolver(EXAMPLE["barlat2004"].network, 0).corrections == 0
    assert un.Material.load(EXAMPLES / "barlat2004.toml").solver.corrections == "auto"
    text = 'law = "voce"\ncorrections = "auto"\n[parameters]\nE = 3\nsigma_y0 = 1\nh1 = 1\nh2 = 1'
    (tmp_path / "m.toml").write_text(text)
    assert un.Material.load(tmp_path / "m.toml").solver.corrections == "auto"
    with pytest.raises(ValueError, match='corrections must be "auto" or'):
        un.NetworkSolver(corrections="all")


def far_steps(law):
    random = np.random.default_rng(0)
    strain = random.normal(size=(500, len(law.components))) * 10 ** random.uniform(-3, 0, (500, 1))
    return strain, np.zeros((500, len(law.components) + 1))


@pytest.mark.parametrize("case", EXAMPLE.values())
def test_the_projection_needs_no_help(case):
    material = un.Material(case.law, "return_mapping")
    material.update(*far_steps(case.law))
    assert engine_of(material)._deepest == 0


def test_the_projection_agrees_with_the_general_solver():
    law = EXAMPLE["barlat"].law
    own, general = (un.Material(law, "return_mapping") for _ in range(2))
    engine = engine_of(general)
    engine.plan = replace(engine.plan, stages=engine.plan.stages[1:])
    found, expected = (each.update(*far_steps(law)) for each in (own, general))
    assert not np.array_equal(found.stress, expected.stress)
    for name, allowed in (("stress", 1e-11), ("state", 1e-12), ("tangent", 1e-6)):
        assert error(getattr(found, name), getattr(expected, name)) < allowed
