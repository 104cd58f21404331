import csv
import io
import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from cases import EXAMPLES
from click.testing import CliRunner
from mechanisms import OF_PARTS, OWN

import umat_nn as un
from umat_nn.calibration.drive import driving, results
from umat_nn.calibration.picture import Picture
from umat_nn.cli import main
from umat_nn.material.file import write_material_file

PERFECT = 'law = "voce"\n[parameters]\nE = 100\nsigma_y0 = 1\nh1 = 0\nh2 = 0\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(PERFECT)
    Path("h.csv").write_text("strain\n0.005\n0.03\n0.02\n")
    shutil.copy(EXAMPLES / "tensile.csv", tmp_path)


@pytest.fixture
def no_picture(monkeypatch):
    """Its lines are still collected. Drawing them takes longer than most commands."""
    monkeypatch.setattr(Picture, "draw", lambda *_: None)


def run(line, code=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def test_standard_output_is_the_table_alone():
    result = run("drive m.toml h.csv --compare")
    table = columns(result.stdout)
    expected = {
        "stress": [0.5, 1, 0],
        "eps_p": [0, 0.02, 0.02],
        "tangent": [100, 0, 100],
        "missed": [0, 0, 0],
    }
    expected.update(energy=[0.00125, 0.005, 0], dissipation=[0, 0.02, 0.02], error=[0, 0, 0])
    assert all(table[name] == pytest.approx(values, abs=1e-12) for name, values in expected.items())
    assert "strain from column 1" in result.stderr


def test_uniaxial_file_drives_j2():
    Path("m.toml").write_text(PERFECT.replace("voce", "j2") + "nu = 0.3\n")
    run("drive m.toml h.csv --out r.csv --plot r.png")
    table = columns(Path("r.csv").read_text())
    assert table["stress_11"] == pytest.approx([0.5, 1, 0], abs=1e-10)
    assert table["strain_22"] == pytest.approx([-0.0015, -0.013, -0.01])
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_no_text_of_the_users_file_reaches_the_table():
    Path("h.csv").write_text("=1+1,@stress\n0.005,1\n0.01,1\n")
    text = run("drive m.toml h.csv --strain 1 --stress 2").stdout
    assert "measured_stress" in text
    assert not set("=@") & set(text)


@pytest.mark.parametrize(
    "line",
    [
        "drive m.toml h.csv --out h.csv",
        "drive m.toml h.csv --out ./m.toml",
        "drive m.toml h.csv --out r.csv --plot r.unknown",
        "drive m.toml absent.csv --out r.csv",
        "drive h.csv m.toml --out r.csv",
        "fit tensile.csv --out tensile.csv",
        "fit tensile.csv --out h.csv",
        "fit h.csv --out r.toml",
        "fit tensile.csv --law m.toml --out m.toml",
        "fit tensile.csv --rows 900: --out r.toml",
        "fit tensile.csv --law-units mile --out r.toml",
        "fit tensile.csv --fix E=7,5 --out r.toml",
    ],
)
def test_mistake_changes_no_file(line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "Error" in run(line, code=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_drive_reads_a_machines_file_as_fit_does():
    rows = ["0,4", "0.2,8", "0.4,12", "0.6,16", "0.8,20", "2,20", "4,20", "4.01,0.1"]
    Path("h.csv").write_text("Area,20,mm2\nExtensometer (mm),Force (N)\n" + "\n".join(rows))
    assert "--gauge-length" in run("drive m.toml h.csv", code=2).stderr
    result = run("drive m.toml h.csv --gauge-length 100 --plot r.svg")
    table = columns(result.stdout)
    assert table["stress"] == pytest.approx([0.2, 0.4, 0.6, 0.8, 1, 1, 1])
    assert table["measured_stress"] == pytest.approx(table["stress"])
    assert all(decision in result.stderr for decision in ("preload", "row 8 left out: fracture"))
    assert "left out" in Path("r.svg").read_text("utf-8")
    table = columns(run("drive m.toml h.csv --gauge-length 100 --rows 7: --keep-origin").stdout)
    assert table["strain"] == pytest.approx([0.04, 0.0401])


def test_coarse_rows_get_advice_and_substeps_mend_them():
    Path("m.toml").write_text(
        PERFECT.replace('"voce"', '"chaboche"\nsolver = "return_mapping"')
        + "C1 = 50\ngamma1 = 100\nC2 = 0\ngamma2 = 0"
    )
    exact = 1 + 0.5 * (1 - np.exp(-100 * 0.02))
    Path("h.csv").write_text(f"strain\n{0.02 + exact / 100}\n")
    assert "--substeps" in run("drive m.toml h.csv").stderr
    result = run("drive m.toml h.csv --substeps 1000")
    assert columns(result.stdout)["stress"] == pytest.approx([exact], rel=3e-4)
    assert "--substeps" not in result.stderr

    Path("m.toml").write_text("step_error = 1e-6\n" + Path("m.toml").read_text())
    followed = run("drive m.toml h.csv --compare")
    table = columns(followed.stdout)
    assert [*table["stress"], *table["return_mapping_stress"]] == pytest.approx(
        [exact] * 2, rel=3e-6
    )
    assert columns(result.stdout).keys() <= table.keys()
    assert "--substeps" not in followed.stderr


@pytest.mark.parametrize("name", ["tables", "CreepAndYield", "Joint"])
def test_temperature_time_and_length_reach_the_law_as_in_python(name):
    law = (OWN | OF_PARTS)[name]
    write_material_file("m.toml", law, "return_mapping", {}, [], step_error=1e-3)
    Path("h.csv").write_text("time [s],temperature [K],strain\n1,300,0.004\n5,500,0.02\n9,500,0\n")
    length = " --gauge-length 500" if name == "Joint" else ""
    result = run("drive m.toml h.csv" + length)
    conditions = {"time": [1, 5, 9], "temperature": [300, 500, 500], "length": 500}
    history = un.drive(un.Material.load("m.toml"), [0.004, 0.02, 0], **conditions)
    np.testing.assert_array_equal(columns(result.stdout)["stress"], history.stress)
    assert "Warning" not in result.stderr
    if length:
        assert "--gauge-length" in run("drive m.toml h.csv", code=2).stderr
        Path("h.csv").write_text("Gauge length: 500 mm\n" + Path("h.csv").read_text())
        assert run("drive m.toml h.csv").stdout == result.stdout


def test_a_relaxation_test_is_fitted_and_driven():
    time = np.r_[0, np.geomspace(0.1, 1000, 30)]
    stress = 10 + 20 * np.exp(-time / 15)
    table = np.c_[time, np.full(31, 0.01), stress]
    np.savetxt("h.csv", table, delimiter=",", header="time [s],strain,stress [MPa]")
    assert "viscoelastic" in run("fit h.csv", code=2).stderr
    run("fit h.csv --law viscoelastic --out r.toml")
    assert columns(run("drive r.toml h.csv").stdout)["stress"] == pytest.approx(stress, rel=1e-6)


CREEP = """law = "plasticity"
solver = "return_mapping"
[parameters]
E = 1000
hardening = { kind = "linear", sigma_y0 = 0 }
rate = { kind = "norton", K = 1000, n = 3 }
"""


def test_creep_follows_the_stress_column_in_hours():
    Path("m.toml").write_text(CREEP)
    Path("h.csv").write_text("Time (h),Stress (kPa)\n0,2000\n1,2000\n3,2000\n")
    assert "--follow stress" in run("drive m.toml h.csv", code=2).stderr
    line = "drive m.toml h.csv --follow stress --compare --law-units MPa"
    table = columns(run(line).stdout)
    assert table["time"].tolist() == [0, 3600, 10_800]
    assert table["strain"] == pytest.approx(0.002 + 0.002**3 * table["time"], rel=1e-9)
    assert table["return_mapping_strain"] == pytest.approx(table["strain"])
    assert columns(run(line + ",h").stdout)["strain"][-1] == pytest.approx(
        0.002 + 3 * 0.002**3, rel=1e-9
    )

    Path("h.csv").write_text("Time (s),Stress,Strain\n0,2,0.002\n1e6,2,0.011\n")
    result = run("drive m.toml h.csv --follow stress --compare --plot r.png")
    assert columns(result.stdout)["measured_strain"].tolist() == [0.002, 0.011]
    assert "Against the measured strain: RMS error 0.0007071" in result.stderr


@pytest.mark.parametrize("first", [0, 1e6])
def test_a_constant_stress_is_followed_from_time_zero(first):
    Path("m.toml").write_text(CREEP)
    Path("h.csv").write_text(f"time [s]\n{first}\n2e6\n")
    table = columns(run("drive m.toml h.csv --stress 2MPa --substeps 10").stdout)
    assert table["strain"] == pytest.approx([0.002 + 8e-9 * first, 0.018])


def test_a_history_of_stress_rises_to_its_first_row():
    Path("m.toml").write_text(CREEP)
    Path("h.csv").write_text("time [s],stress\n1e6,2\n2e6,2\n")
    table = columns(run("drive m.toml h.csv --follow stress --substeps 1000").stdout)
    assert table["strain"] == pytest.approx([0.004, 0.012], rel=2e-3)


def test_a_creep_fit_reports_the_error_that_drive_finds(no_picture):
    Path("m.toml").write_text(CREEP)
    for stress in (2, 3):
        time = np.linspace(1e5, 1e6, 10)  # the log begins in the hold
        strain = stress / 1000 + (stress / 1000) ** 3 * 1e3 * np.sqrt(time)
        np.savetxt(f"{stress}.csv", np.c_[time, strain], header="time[s] strain")
    line = "fit 2.csv 3.csv --stress 2MPa --stress 3MPa --law m.toml --fix E --out fit.toml"
    reported = run(line).stdout.partition("3.csv: RMS error ")[2].split()[0]
    assert f"strain: RMS error {reported}" in run("drive fit.toml 3.csv --stress 3MPa").stderr
    assert "given 3 times for 2 tests" in run(f"{line} --stress 4MPa", code=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strain\n0.1\n", "usual name for the time"),
        ("time,strain\n2,0.1\n1,0.2\n", "time runs backwards in row 2"),
    ],
)
def test_time_is_needed_and_runs_forwards(text, message):
    Path("m.toml").write_text(CREEP)
    Path("h.csv").write_text(text)
    assert message in run("drive m.toml h.csv", code=2).stderr


def test_temperature_comes_from_a_column_or_the_command():
    softening = 'thermal = { kind = "softening", T0 = 273.15, Tm = 1273.15, m = 1 }'
    Path("m.toml").write_text(CREEP.replace("= 0 }", "= 10 }").partition("rate")[0] + softening)
    Path("h.csv").write_text("strain,Temperature (°F)\n0.1,212\n0.2,932\n", encoding="utf-8")
    assert columns(run("drive m.toml h.csv --law-units K").stdout)["stress"] == pytest.approx(
        [9, 5]
    )
    assert columns(run("drive m.toml h.csv --law-units K --temperature 200C").stdout)[
        "stress"
    ] == pytest.approx([8, 8])
    assert "parameters are taken to be in °F" in run("drive m.toml h.csv").stderr


def test_a_triaxial_test_prescribes_strain_and_stresses():
    Path("m.toml").write_text(PERFECT.replace("voce", "j2") + "nu = 0.3\n")
    Path("h.csv").write_text("axial,cell\n-0.05,-2\n-0.1,-2\n")
    table = columns(
        run(
            "drive m.toml h.csv --strain axial --stress 22=cell --stress 33=cell --follow stress"
        ).stdout
    )
    np.testing.assert_allclose(
        [table[f"stress_{c}"] for c in (11, 22, 33)], [[-3, -3], [-2, -2], [-2, -2]], rtol=1e-4
    )


def test_pieces_give_the_results_of_the_whole(monkeypatch, no_picture):
    Path("m.toml").write_text(CREEP)
    Path("h.csv").write_text(
        "time,strain\n" + "".join(f"{1e4 * i},{0.01 * np.sin(i / 3)}\n" for i in range(1, 30))
    )
    whole = run(line := "drive m.toml h.csv --compare --substeps 2 --plot r.png")
    monkeypatch.setattr(driving, "PIECE", 8)
    pieces = run(line)
    assert pieces.stderr == re.sub("Fine steps.*\n", "", whole.stderr)  # only for short histories
    np.testing.assert_allclose(
        list(columns(pieces.stdout).values()), list(columns(whole.stdout).values()), rtol=1e-12
    )


def test_numbers_read_back_exactly():
    numbers = np.random.default_rng(0).normal(size=5000) * 10.0 ** np.arange(-250, 250, 0.1)
    table = {"a": numbers, "zero": -0.0 * np.ones(5000), "flag": numbers > 0}
    text = "".join(results.csv_lines(table))
    assert text.startswith(f"{float(numbers[0])!r},0.0,1\n")
    np.testing.assert_array_equal(
        list(columns("a,zero,flag\n" + text).values()), list(table.values())
    )


@pytest.mark.parametrize(
    ("mishap", "code", "message"),
    [
        (lambda: signal.raise_signal(signal.SIGTERM), 143, "terminated"),
        (lambda: bytearray(2**60), 2, "not enough memory"),
    ],
)
def test_a_command_that_is_cut_short_leaves_the_old_file_and_no_other(
    monkeypatch, mishap, code, message
):
    Path("r.csv").write_text("old")
    before = set(Path().iterdir())
    monkeypatch.setattr(results.Summary, "add", lambda *_: mishap())
    assert message in run("drive m.toml h.csv --out r.csv", code).stderr
    assert set(Path().iterdir()) == before
    assert Path("r.csv").read_text() == "old"
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_rewritten_output_keeps_its_permissions(mode):
    Path("r.csv").touch()
    Path("r.csv").chmod(mode)
    run("drive m.toml h.csv --out r.csv")
    assert Path("r.csv").stat().st_mode & 0o777 == mode
    assert Path("r.csv").read_text().startswith("strain,")


def test_fitted_file_serves_the_other_commands():
    assert "shipped network covers" in run("fit tensile.csv --law voce --out steel.toml").stdout
    law = un.Material.load("steel.toml").law
    assert (law.E, law.sigma_y0, law.h1, law.h2) == pytest.approx((205_000, 320, 210, 18), rel=0.02)
    assert Path("steel.png").exists()
    table = columns(run("drive steel.toml tensile.csv").stdout)
    assert np.abs(table["stress"] - table["measured_stress"]).max() < 3
    run("export steel.toml --to c --out steel.c")
    run("compare three-bar --material steel.toml")
