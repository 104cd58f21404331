"""The command, its files, and users' text in them."""

import re
from dataclasses import dataclass, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner
from mechanisms import OF_PARTS, Band

import umat_nn as un
from umat_nn.cli import main
from umat_nn.export import export
from umat_nn.export.description import plain
from umat_nn.export.elements import is_isotropic
from umat_nn.material.file import read_material_file

STEEL = 'law = "voce"\n[parameters]\nE = 206900\nsigma_y0 = 450\nh1 = 265\nh2 = 16.93\nH = 1.2345678901234567e-5\n'
HOSTILE = "*/ int x = ; /* ??/\n\r      STOP\n!$OMP ' \" \\\n#error é\x00 ∗／ *\x00/ σ₀"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("steel.toml").write_text(STEEL)
    return lambda line: CliRunner().invoke(main, ["export", *line.split(" ")])


def test_the_header_has_the_lines_for_the_input_deck(run):
    assert (
        run("steel.toml --to abaqus --out out/steel.f").output.strip()
        == f"Wrote {Path('out/steel.f')}"
    )
    text = Path("out/steel.f").read_text("ascii")
    lines = [line[6:].strip() for line in text.splitlines()]
    start = lines.index("*USER MATERIAL, CONSTANTS=5")
    assert lines[start + 1 : start + 4] == [
        "206900.0, 450.0, 265.0, 16.93, 1.234567890123e-05",
        "*DEPVAR",
        "5",
    ]
    assert {"PROPS(2)  sigma_y0 = 450.0 (above 0)", "STATEV(2)  xi"} <= set(lines)
    code = [line for line in text.splitlines() if not line.startswith("C")]
    assert max(map(len, code)) <= 72
    without_strings = re.sub("'.*?'", "", "\n".join(code))
    assert not re.findall(r"(?<![\w.])\d+\.\d*(?![\dD])", without_strings), (
        "a constant in single precision"
    )


def test_several_files_make_one_umat(run):
    Path("alu-6061.toml").write_text(STEEL.replace("206900", "70000"))
    assert run("steel.toml alu-6061.toml --to abaqus --out job.f").exit_code == 0
    assert re.findall(r"\*MATERIAL, NAME=(.*)", Path("job.f").read_text()) == ["STEEL", "ALU-6061"]
    assert (
        "a C file holds one material" in run("steel.toml alu-6061.toml --to c --out job.c").output
    )


def test_an_export_may_be_repeated_and_gives_the_same_text(run):
    assert run("steel.toml --to c --out steel.c").output == "Wrote steel.c and steel.h\n"
    first = Path("steel.c").read_text()
    assert run("steel.toml --to c --out steel.c").exit_code == 0
    assert Path("steel.c").read_text() == first


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("steel.toml --to c --out steel.toml", "is also an input"),
        ("steel.toml --to c --out steel.h", "must end in .c"),
        ("steel.toml --to abaqus --out steel.f90", "must end in .f or .for"),
        ("steel.toml --to c --out mine.c", "mine.h exists and is no export"),
        ("steel.toml --to c --out folder.c", "cannot write folder.h"),
        ('steel.toml --to c --out a"b.c', "cannot stand in an #include"),
        ("steel.toml --to ansys --out steel.f", "'ansys' is not one of"),
        ("steel.toml steel.toml --to abaqus --out job.f", "have one name"),
        ("absent.toml --to c --out steel.c", "absent.toml: No such file"),
    ],
)
def test_a_mistake_changes_no_file(line, message, run):
    Path("mine.h").write_text("mine")
    Path("folder.h").mkdir()
    result = run(line)
    assert result.exit_code == 2 and message in result.output
    assert sorted(path.name for path in Path().iterdir()) == ["folder.h", "mine.h", "steel.toml"]
    assert (Path("mine.h").read_text(), Path("steel.toml").read_text()) == ("mine", STEEL)


def test_the_function_names_its_bad_arguments(tmp_path):
    law = un.VocePlasticity(E=1, sigma_y0=1, h1=1, h2=1)
    with pytest.raises(TypeError, match=r"Material\(law\), not VocePlasticity"):
        export(law, tmp_path / "a.c", "c")
    with pytest.raises(ValueError, match="Did you mean 'abaqus'"):
        export(un.Material(law), tmp_path / "a.f", "Abacus")
    with pytest.raises(ValueError, match="cannot name a material: use up to 40"):
        export({"it's": un.Material(law)}, tmp_path / "a.f", "abaqus")
    with pytest.raises(ValueError, match="two materials have the name STEEL"):
        export({"steel": un.Material(law), "Steel": un.Material(law)}, tmp_path / "a.f", "abaqus")
    with pytest.raises(TypeError, match="exports are small-strain"):
        export(un.LargeStrain(un.Material(law)), tmp_path / "a.f", "abaqus")
    with pytest.raises(TypeError, match="expected a Material"):
        export({}, tmp_path / "a.f", "abaqus")


def test_a_behaviour_compiles_strictly_and_needs_a_solid_without_a_length(run, compiler):
    assert (
        "needs a law with the components 11 22 33"
        in run("steel.toml --to mfront --out steel.c").output
    )
    with pytest.raises(ValueError, match="length of its element"):
        export(un.Material(Band()), "band.c", "mfront")
    for name, law in {"elastic": un.Elastic(1, 0.3), "polymer": OF_PARTS["viscoelastic"]}.items():
        export(un.Material(law), f"{name}.c", "mfront")
    compiler(
        "gcc", "-shared", "-fPIC", "elastic.c", "polymer.c", "-o", "both.so", "-lm", folder=Path()
    )


def test_the_solid_inside_a_sheet_does_not_borrow_its_names(tmp_path):
    source, _ = export(un.Material(un.PlaneStress(un.Elastic(1, 0.3))), tmp_path / "a.c", "c")
    solid, sheet = source.read_text().split("static int closed_form_in_3(")
    assert "strain_12 = strain[2]" in sheet and "strain_12" not in solid


def test_components_that_no_element_has(tmp_path):
    @dataclass(frozen=True)
    class Spring(un.CohesiveDamage3D):
        components = ("a", "b", "c")

    with pytest.raises(
        ValueError, match=r"no Abaqus element has the components \('a', 'b', 'c'\) of Spring"
    ):
        export(un.Material(Spring(1, 1, 1, 1, 1, 1), "explicit"), tmp_path / "a.f", "abaqus")
    assert not list(tmp_path.iterdir())


def test_isotropy_that_only_some_parameters_have_does_not_count():
    sheet = read_material_file(Path(__file__).parents[2] / "examples/hill48.toml").law
    assert not is_isotropic(replace(sheet, r0=1, r45=1, r90=1))

    @dataclass(frozen=True)
    class Mises(type(sheet)):
        def yield_function(self, force):
            s11, s22, s12 = force.eps_p
            return sp.sqrt(s11**2 - s11 * s22 + s22**2 + 3 * s12**2) - (self.sigma_y0 - force.xi)

    assert is_isotropic(Mises(**vars(sheet)))


def test_plain_text_is_inert():
    random, letters = np.random.default_rng(0), list(HOSTILE)
    for _ in range(500):
        text = plain(
            "".join(random.choice(letters, 30)) + "".join(random.choice(list("*/\\?é"), 6))
        )
        assert (
            text.isascii()
            and text.isprintable()
            and not re.search(r"""\*/|/\*|[\\'"?$#!&]""", text)
        )
    assert plain("σ₀ (1 − d)²") == "sigma0 (1 - d)2"


@pytest.mark.parametrize(
    "names",
    [("double", "END", "t0", "status", "exp"), ("e", "E", "σ", "x" * 90, "X" * 90)],
    ids=["words", "clashes"],
)
def test_any_names_and_descriptions_compile(names, exported):
    """Linear hardening, with a logarithm of the state that is guarded at zero."""
    modulus, strength, hardening, plastic, xi = names

    def free_energy(self, eps, z):
        amount, elastic = getattr(z, xi), eps - getattr(z, plastic)
        nothing = sp.Piecewise((1e-30 * amount**2 * sp.log(amount), amount > 0), (0, True))
        return (
            getattr(self, modulus) * elastic**2 + getattr(self, hardening) * amount**2
        ) / 2 + nothing

    def yield_function(self, force):
        return abs(getattr(force, plastic)) + getattr(force, xi) - getattr(self, strength)

    members = {"state": (plastic, xi), "components": (HOSTILE,), "__doc__": HOSTILE * 3}
    members.update(free_energy=free_energy, yield_function=yield_function)
    cls = make_dataclass("Any", names[:3], bases=(un.Law,), namespace=members, frozen=True)
    cls.__name__ = HOSTILE.replace("\x00", "")
    program = exported(un.Material(cls(100, 1, 25), "return_mapping"))
    assert program.c(0.06, [0, 0]).stress == pytest.approx(2)
    assert program.umat((1, 0), 0, 0.06, [0, 0, 0]).stress == pytest.approx(2)
