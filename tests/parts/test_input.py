"""Bad parts are refused with their cause, and a user's own parts work as the built-in ones do."""

import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp
from cases import error, zigzag
from combinations import LUDWIK, VOCE, YLD2000, plasticity

import umat_nn as un
from umat_nn import parts
from umat_nn.material.file import write_material_file


@dataclass(frozen=True)
class Drucker(parts.Surface):
    """Drucker's (J2³ − c J3²)^(1/6) in plane stress. It is convex for c up to 9/4."""

    c: float

    def equivalent_stress(self, s):
        mean = (s[0] + s[1]) / 3
        j2, j3 = (
            (s[0] ** 2 + s[1] ** 2 - s[0] * s[1]) / 3 + s[3] ** 2,
            -mean * ((s[0] - mean) * (s[1] - mean) - s[3] ** 2),
        )
        return sp.sqrt(3) * (j2**3 - self.c * j3**2) ** sp.Rational(1, 6)


def own_surface(equivalent):
    return dataclass(frozen=True)(
        type("Mine", (parts.Surface,), {"equivalent_stress": lambda self, s: equivalent(s)})
    )()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: parts.Table([0.01, 0.1], [300, 400]), "must start at zero"),
        (lambda: parts.Table([0, 0.1, 0.1], [300, 400, 410]), "must increase .* point 3"),
        (lambda: parts.Table([0, 0.1], [300]), "stress has 1 values and plastic_strain has 2"),
        (lambda: parts.Table([], []), "at least one plain number"),
        (lambda: parts.Table(0, 300), "must be a sequence"),
        (lambda: parts.Table([0, 0.1], [300, np.nan]), "stress must be finite"),
        (lambda: parts.Table([0, "0.1"], [300, 400]), "only numbers"),
        (lambda: parts.Hosford(7), "even whole number"),
        (lambda: parts.Hosford(6.5), "whole number"),
        (lambda: parts.Barlat2000([1] * 7, 8), "sequence of 8 numbers"),
        (lambda: parts.Barlat2000([1] * 6 + [0, 0], 8), "do not close the surface"),
        (lambda: parts.Barlat2004(*[[1] * 8 + [0]] * 2, 8), "do not close the surface"),
        (lambda: parts.Hill48(1, 1, -0.6, 1, 1, 1), "not convex and closed"),
        (lambda: parts.DruckerPrager(0.3, 0.5), "dilation must not exceed friction"),
        (lambda: parts.Softening(900, 293, 1), "Tm must be above T0"),
        (lambda: parts.Reduction([20, 10], [1, 1], [1, 1]), "temperature must increase"),
        (lambda: parts.Norton(300, 0), "n must be above 0"),
        (lambda: plasticity(surface=YLD2000), "needs plane_stress=True"),
        (lambda: plasticity(plane_stress=True), "plane_stress needs a surface"),
        (lambda: un.Plasticity(1, VOCE, surface=parts.Mises()), "needs Poisson's ratio"),
        (lambda: un.Plasticity(1, VOCE, parts.Mises()), "nu must be a number"),
        (lambda: un.Plasticity(1, 300), "hardening must be a parts.Hardening"),
        (
            lambda: un.Plasticity(1, VOCE, 0.3, parts.Mises),
            r"give it its parameters, as in Mises\(...\)",
        ),
        (lambda: plasticity(backstresses=[VOCE]), "sequence of parts.Backstress"),
        (lambda: plasticity(surface=Drucker(4), plane_stress=True), "Drucker is not convex"),
        (lambda: plasticity(surface=own_surface(lambda s: abs(s[0]))), "Mine is not closed"),
        (
            lambda: plasticity(surface=own_surface(lambda s: sum(x**2 for x in s))),
            "doubles when the stress does",
        ),
        (lambda: plasticity(surface=own_surface(lambda s: np.sqrt(s[0]))), "function of NumPy"),
        (
            lambda: un.Material(plasticity(LUDWIK), "network"),
            'no network .*umat-nn train.*solver="return_mapping"',
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_an_own_surface_that_is_mises():
    laws = [
        plasticity(surface=surface, plane_stress=True) for surface in (Drucker(0), parts.Mises())
    ]
    own, built_in = (
        un.drive(un.Material(law, "return_mapping"), zigzag(law, 30, 0.02, 0)) for law in laws
    )
    assert error(own.stress, built_in.stress) < 1e-10


PARTS = """
from dataclasses import dataclass
from umat_nn import parts

@dataclass(frozen=True)
class Polynomial(parts.Hardening):
    coefficients: tuple

    def yield_stress(self, xi):
        return sum(c * xi**k for k, c in enumerate(self.coefficients))
"""
FILE = 'law = "plasticity"\nsolver = "return_mapping"\n[parameters]\nE = 100\n'


def test_an_own_part_in_a_file_and_in_another_process(tmp_path):
    (tmp_path / "mine.py").write_text(PARTS)
    (tmp_path / "a.toml").write_text(
        FILE + 'hardening = { kind = "mine.py:Polynomial", coefficients = [1, 0, 100] }'
    )
    material = un.Material.load(tmp_path / "a.toml")
    assert material.update([0.12], [[0, 0]]).stress == pytest.approx([2])
    write_material_file(tmp_path / "deeper" / "b.toml", material.law, "return_mapping", {}, [])
    assert un.Material.load(tmp_path / "deeper" / "b.toml").law == material.law
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).update([0.12], [[0, 0]]).stress[0])"
    answer = subprocess.run(
        [sys.executable, "-c", script],
        input=pickle.dumps(material),
        capture_output=True,
        check=True,
    )
    assert float(answer.stdout) == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('hardening = { kind = "vose", sigma_y0 = 1 }', "unknown kind 'vose'. Did you mean 'voce'"),
        ("hardening = { sigma_y0 = 1 }", "hardening must name its kind"),
        ('hardening = { kind = "voce", sigma_y0 = 1 }', "hardening lacks h1, h2"),
        (
            'hardening = { kind = "linear", sigma_y = 1 }',
            "parameter of hardening 'sigma_y'. Did you mean 'sigma_y0'",
        ),
        ('hardening = "voce"', "must be a table"),
        ('hardening = { kind = "mises" }', "hardening must be a parts.Hardening"),
        ('hardening = { kind = "linear", sigma_y0 = 1 }\nplane_stress = 1', "True or False"),
    ],
)
def test_bad_material_file(line, message, tmp_path):
    (tmp_path / "a.toml").write_text(FILE + line)
    with pytest.raises(ValueError, match=message):
        un.Material.load(tmp_path / "a.toml")
