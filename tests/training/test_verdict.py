"""What a verdict finds, and the default and the advice that follow from it."""

import numpy as np
import pytest
from cases import PAPER

import umat_nn as un
from umat_nn.networks.shelf import SHIPPED
from umat_nn.training import verdict
from umat_nn.training.advice import describe, is_corrected

AUTO = {"corrections": 2, "missed": 0, "speed": 0.6}
NORTON = {**un.Network.load(SHIPPED / "norton.safetensors").errors, "auto": AUTO}


@pytest.mark.parametrize(
    ("missed", "count", "speed", "advice"),
    [
        (0, 0, [1.5, 1.4], "runs so by default.\nIt then runs at 1.5 times"),
        (0, 0, [0.7, 1.4], "With corrections = 1 it meets the tolerance at 1.4 times"),
        (1e-5, 1, [1.2, 1], "redoes what it misses.\nIt then runs at 1.2 times"),
        (0.1, 2, [1.5, 1.5], "With corrections = 2"),
        (0.1, 1, [0.4, 0.5], 'For speed, set solver = "return_mapping"'),
        (0.1, None, [1, 1], 'has corrections = "auto" by default.\nIt then runs at 0.6 times'),
    ],
)
def test_the_verdict_says_what_to_do(missed, count, speed, advice):
    assert advice in describe(
        {**NORTON, "missed": missed, "corrections": count, "speed": speed * 3}
    )


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.safetensors")), ids=lambda path: path.stem)
def test_a_shipped_network_would_keep_its_default_if_it_were_trained_again(path):
    network = un.Network.load(path)
    assert is_corrected(network.errors) == (un.NetworkSolver(network).corrections == "auto")


def test_no_corrections_are_promised_for_a_network_of_the_paper():
    errors = {**NORTON, "missed": 0.9}
    del errors["estimate_stress"]
    assert "runs alone by default" in describe(errors)


def test_a_path_whose_first_move_leaves_the_ranges_is_no_runaway():
    material, limits = un.Material(PAPER, "return_mapping"), np.array([np.inf, 0.01])
    errors = verdict._path_errors(material, material, {"strains": [0, 0, 1]}, limits, 1.0)
    assert np.isfinite(errors).all()
