"""Files of every released format open, and give what they gave on release.

Never regenerate them.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import umat_nn as un
from umat_nn.laws.derive.definition import Definition
from umat_nn.laws.lookup import BUILT_IN

V1 = Path(__file__).parent / "v1"
EXPECTED = json.loads((V1 / "expected.json").read_text())
# One network for each kind of estimate and answer, alone and unchecked.
V2 = Path(__file__).parent / "v2"
EXPECTED_2 = json.loads((V2 / "expected.json").read_text())
# The same for version 3, and a material file with sub-steps, a curve and a law inside a law.
V3 = Path(__file__).parent / "v3"
EXPECTED_3 = json.loads((V3 / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED["results"])
def test_version_1(name):
    expected = EXPECTED["results"][name]
    history = un.drive(un.Material.load(V1 / name), expected["strain"])
    for field, values in expected.items():
        assert np.allclose(
            getattr(history, field), values, rtol=0, atol=1e-11 * np.abs(values).max()
        ), field


@pytest.mark.parametrize("name", EXPECTED_2)
def test_version_2(name):
    expected, material = EXPECTED_2[name], un.Material.load(V2 / name)
    history = un.drive(material, expected["strain"], time=np.arange(1, len(expected["strain"]) + 1))
    assert un.Network.load(V2 / name.replace(".toml", ".safetensors")).format_version == 2
    for field, values in expected.items():
        assert np.allclose(
            getattr(history, field), values, rtol=0, atol=1e-10 * np.abs(values).max()
        ), field


@pytest.mark.parametrize("name", EXPECTED_3)
def test_version_3(name):
    expected, material = EXPECTED_3[name], un.Material.load(V3 / name)
    time = np.arange(1, len(expected["strain"]) + 1)
    history = un.drive(material, expected["strain"], time=time, temperature=70, length=3000)
    allowed = 3 * material.step_error if material.step_error else 1e-9
    for field, values in expected.items():
        assert np.abs(getattr(history, field) - values).max() <= allowed * np.abs(values).max()


def test_networks_trained_for_built_in_laws_still_match_them():
    assert {
        name: Definition(BUILT_IN[name]).fingerprint for name in EXPECTED["fingerprints"]
    } == EXPECTED["fingerprints"]
