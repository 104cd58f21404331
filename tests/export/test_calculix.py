"""One exported UMAT with several materials inside CalculiX, against its own laws and closed forms.

Set CALCULIX_SOURCE to a CalculiX source tree, such as Debian's from
``apt-get source calculix-ccx``. A copy of it is built, which needs gfortran, libspooles-dev,
libarpack2-dev and liblapack-dev. ``pytest -s`` shows the figures.
"""

import os
import re
import shutil
import subprocess
from dataclasses import make_dataclass
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import parts
from umat_nn.export import export

pytestmark = pytest.mark.skipif(
    not os.environ.get("CALCULIX_SOURCE"), reason="CALCULIX_SOURCE names no source tree"
)

LAW = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=265, h2=16.93, H=129.24)
EXACT = un.Material(LAW, "return_mapping")
CREEP = un.Plasticity(LAW.E, parts.Linear(0), LAW.nu, parts.Mises(), rate=parts.Norton(K=2000, n=5))
HEAT = parts.Reduction([20, 800], stiffness=[1, 0.5], strength=[1, 0.3])
HOT = un.Plasticity(LAW.E, parts.Linear(450, 2000), LAW.nu, parts.Mises(), thermal=HEAT)
REACH = 0.15  # of the table of yield stresses, in plastic strain
BUILD = (
    "make",
    f"--jobs={os.cpu_count()}",
    "CFLAGS=-w -I/usr/include/spooles -DARCH=Linux -DSPOOLES -DARPACK -DMATRIXSTORAGE -DUSE_MT=1",
    "FFLAGS=-w -fallow-argument-mismatch",
)
# CalculiX 2.20 reads no more than six initial state variables from a deck, and those at one point
# only.
SDVINI = """\
      subroutine sdvini(statev)
      double precision statev(7)
      open (91, file='state.txt')
      read (91, *) statev
      close (91)
      end
"""
CORNERS = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
TIGHT = [
    "*CONTROLS, PARAMETERS=FIELD",
    "1e-8, 1e-8",
    "*CONTROLS, PARAMETERS=TIME INCREMENTATION",
    "50, 50, 50, 50",
]
BAR = Path(__file__).with_name("bar.inp").read_text()
DIGITS = 2e-6  # CalculiX prints seven


def padded(count):
    """The law with so many parameters. The last of them scales its stiffness and strength."""
    spare = [(f"p{i}", float, 2.0) for i in range(count - 6)]

    def free_energy(self, eps, z):
        return getattr(self, spare[-1][0]) / 2 * un.J2Plasticity.free_energy(self, eps, z)

    cls = make_dataclass(
        f"Law{count}",
        spare,
        bases=(type(LAW),),
        namespace={"free_energy": free_energy},
        frozen=True,
    )
    cls.fixed_direction = True
    return un.Material(cls(**vars(LAW)), "return_mapping")


def own_plasticity():
    xi = np.linspace(0, REACH, 200)  # CalculiX keeps no more points
    stress = LAW.sigma_y0 + LAW.h1 * (1 - np.exp(-LAW.h2 * xi)) + LAW.H * xi
    table = [f"{a:.9f}, {b:.12f}" for a, b in zip(stress, xi, strict=True)]
    return ["*MATERIAL, NAME=OWN", "*ELASTIC", f"{LAW.E}, {LAW.nu}", "*PLASTIC", *table]


class CalculiX:
    def __init__(self, folder):
        found = [
            path
            for path in Path(os.environ["CALCULIX_SOURCE"]).rglob("umat.f")
            if ".pc" not in path.parts
        ]
        assert found, "CALCULIX_SOURCE must be a folder with CalculiX's umat.f in it or below it"
        self.folder, source = folder, shutil.copytree(found[0].parent, folder / "source")
        materials = {
            "steel": un.Material(LAW, "network"),
            **{f"law{count}": padded(count) for count in (8, 16, 24)},
        }
        materials |= {
            "creep": un.Material(CREEP, "return_mapping"),
            "hot": un.Material(HOT, "return_mapping"),
        }
        (umat,) = export(materials, source / "umat.f", "abaqus")
        self.header = [line[6:] for line in umat.read_text().splitlines()]
        (source / "sdvini.f").write_text(SDVINI)
        done = subprocess.run(BUILD, cwd=source, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        (self.program,) = (
            path.with_suffix("") for path in source.glob("ccx_*.a") if path.with_suffix("").exists()
        )

    def printed(self, name):
        """The lines that the file's header gives for a material."""
        start = self.header.index(f"*MATERIAL, NAME=ABAQUS_{name}")
        return self.header[start : self.header.index("", start)]

    def run(self, material, deck):
        """What it prints, and its tables by (increment, row, column).

        The deck includes material.inp.
        """
        section = f"*SOLID SECTION, ELSET=BAR, MATERIAL={material[0].split('=')[1]}"
        (self.folder / "material.inp").write_text("\n".join([*material, section, ""]))
        (self.folder / "job.inp").write_text("\n".join([*deck, ""]))
        done = subprocess.run(
            [self.program, "job"], cwd=self.folder, capture_output=True, text=True, timeout=120
        )
        text = (self.folder / "job.dat").read_text()

        def tables(title, labels):
            found = re.findall(rf"{title}.*\n\n((?:.+\n)+)", text)
            return np.array([np.loadtxt(table.splitlines())[:, labels:] for table in found])

        finished = (
            done.returncode == 0 and "Job finished" in done.stdout and "*ERROR" not in done.stdout
        )
        results = {
            "forces": tables("forces", 1),
            "stress": tables("stresses", 2),
            "statev": tables("internal state", 2),
        }
        return SimpleNamespace(finished=finished, output=done.stdout, **results)

    def cube(self, material, *steps, before=()):
        """One element, through the steps."""
        nodes = [f"{i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(CORNERS, 1)]
        mesh = ["*NODE", *nodes, "*ELEMENT, TYPE=C3D8, ELSET=BAR", "1, 1, 2, 3, 4, 5, 6, 7, 8"]
        return self.run(material, [*mesh, "*INCLUDE, INPUT=material.inp", *before, *sum(steps, [])])


@pytest.fixture(scope="module")
def ccx(tmp_path_factory):
    return CalculiX(tmp_path_factory.mktemp("calculix"))


def step(loads, options="", procedure=("*STATIC, DIRECT", "0.05, 1")):
    return [
        f"*STEP, INC=1000{options}",
        *TIGHT,
        *procedure,
        *loads,
        "*EL PRINT, ELSET=BAR",
        "S",
        "*END STEP",
    ]


def pulled(move):
    """Along x, and free to contract."""
    held = [
        f"{i + 1}, {axis + 1}" for i, axis in product(range(8), range(3)) if CORNERS[i, axis] == 0
    ]
    return ["*BOUNDARY", *held, *(f"{i + 1}, 1, 1, {move}" for i in range(8) if CORNERS[i, 0])]


def deformed(gradient):
    moves = CORNERS @ (gradient - np.eye(3)).T
    return [
        "*BOUNDARY",
        *(f"{i + 1}, {j + 1}, {j + 1}, {moves[i, j]:.13e}" for i, j in product(range(8), range(3))),
    ]


def initial_stress(values):
    numbers = ", ".join(f"{value:.12e}" for value in values)
    return [
        "*INITIAL CONDITIONS, TYPE=STRESS",
        *(f"1, {point}, {numbers}" for point in range(1, 9)),
    ]


def renamed(material, prefix):
    return [material[0].replace("ABAQUS", prefix), *material[1:]]


@pytest.mark.parametrize("depvar", ["15", "8"], ids=["as printed", "without room for a start"])
def test_the_network_gives_the_reactions_of_calculix_own_plasticity(depvar, ccx):
    deck = BAR.splitlines()
    ours, own = ccx.run([*ccx.printed("STEEL")[:-1], depvar], deck), ccx.run(own_plasticity(), deck)
    difference, reached = (
        np.abs(ours.forces - own.forces).max() / np.abs(own.forces).max(),
        ours.statev[-1, :, 6].max(),
    )
    print(
        f"\nreactions differ by {difference:.1e} of their peak; plastic strain up to {reached:.3f}"
    )
    assert ours.forces.shape == (80, 9, 3)
    assert 0.03 < reached < REACH
    assert not ours.statev[-1, :, 7].any(), "return mapping answered for the network"
    assert difference < 5e-6


def test_norton_creep_gives_the_reactions_of_calculix_own(ccx):
    """The same bar, moved in 100 s each way. CalculiX's rate is A q^n."""
    deck = BAR.replace(
        "*STATIC, DIRECT\n0.025, 1", "*VISCO, DIRECT, CETOL=1\n2.5, 100"
    ).splitlines()
    own = [
        *own_plasticity()[:3],
        "*CREEP",
        f"{CREEP.rate.K**-CREEP.rate.n:.12e}, {CREEP.rate.n}, 0",
    ]
    ours, own = ccx.run(ccx.printed("CREEP"), deck), ccx.run(own, deck)
    difference, reached = (
        np.abs(ours.forces - own.forces).max() / np.abs(own.forces).max(),
        ours.statev[-1, :, 6].max(),
    )
    print(f"\nreactions differ by {difference:.1e} of their peak; creep strain up to {reached:.3f}")
    assert ours.forces.shape == (80, 9, 3) and reached > 0.03
    assert difference < 1e-7


def test_the_temperature_reaches_the_law(ccx):
    nodes = range(1, 9)
    before = ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", *(f"{node}, 20" for node in nodes)]
    heated = step([*pulled(0.01), "*TEMPERATURE", *(f"{node}, 700" for node in nodes)])
    share = np.linspace(0.05, 1, 20)
    expected = un.drive(
        un.Material(HOT, "return_mapping"), 0.01 * share, ["11"], temperature=20 + 680 * share
    )
    result = ccx.cube(ccx.printed("HOT"), heated, before=before)
    np.testing.assert_allclose(result.stress[:, 0, 0], expected.stress[:, 0], rtol=DIGITS)


@pytest.mark.parametrize(
    "unloaded", [False, True], ids=["stress and state", "plastic strain alone"]
)
def test_a_job_goes_on_from_a_stress_and_a_state(unloaded, ccx):
    first = EXACT.update([[0.004, -0.001, -0.002, 0.003, 0.001, -0.002]], EXACT.initial_state(1))
    start = (
        first.state[0, :6] if unloaded else np.array([0.004, -0.001, -0.002, 0.003, 0.001, -0.002])
    )
    strains = start + np.outer(np.linspace(0.05, 1, 20), [0.005, 0, 0, 0, 0, 0])
    state, expected = first.state, []
    for strain in strains:
        expected.append(response := EXACT.update([strain], state))
        state = response.state

    np.savetxt(ccx.folder / "state.txt", first.state)
    brought = [
        "*INITIAL CONDITIONS, TYPE=SOLUTION, USER",
        *([] if unloaded else initial_stress(first.stress[0])),
    ]
    result = ccx.cube(ccx.printed("STEEL"), step(deformed(np.diag([1.005, 1, 1]))), before=brought)
    expected = np.concatenate([response.stress for response in expected])
    np.testing.assert_allclose(result.stress[:, 0], expected, atol=DIGITS * np.abs(expected).max())


def test_an_initial_stress_acts_as_in_calculix_own_elasticity(ccx):
    brought, own = initial_stress([100, 50, 0, 0, 0, 0]), own_plasticity()[:3]
    ours, own = (
        ccx.cube(each, step(pulled(0.001)), before=brought).stress[-1]
        for each in (ccx.printed("STEEL"), own)
    )
    assert own[0, 0] == pytest.approx(100 - 0.29 * 50 + 206.9)
    np.testing.assert_allclose(ours, own, atol=300 * DIGITS)


def test_an_initial_stress_beyond_yield_stops_the_job(ccx):
    result = ccx.cube(
        ccx.printed("STEEL"), step(pulled(0.001)), before=initial_stress([500, 0, 0, 0, 0, 0])
    )
    assert not result.finished and "outside the yield surface" in result.output


def test_the_constants_of_another_law_stop_the_job(ccx):
    result = ccx.cube([ccx.printed("STEEL")[0], *ccx.printed("LAW8")[1:]], step(pulled(0.01)))
    assert (
        not result.finished
        and "too many PROPS: J2Plasticity needs *USER MATERIAL, CONSTANTS=6" in result.output
    )


@pytest.mark.parametrize("count", [8, 16, 24])
def test_the_printed_deck_runs_for_any_number_of_constants(count, ccx):
    expected = un.drive(EXACT, np.linspace(0.05, 1, 20) * 0.02, components=["11"]).stress[:, 0]
    result = ccx.cube(ccx.printed(f"LAW{count}"), step(pulled(0.02)))
    np.testing.assert_allclose(result.stress[:, 0, 0], expected, rtol=DIGITS)


def test_nlgeom_wants_the_name_abaqusnl(ccx):
    materials = own_plasticity(), renamed(ccx.printed("STEEL"), "ABAQUSNL"), ccx.printed("STEEL")
    own, right, wrong = (
        ccx.cube(material, step(pulled(0.1), ", NLGEOM")) for material in materials
    )
    stress = [result.stress[-1, 0, 0] for result in (own, right, wrong)]
    print(
        "\ntrue stress at a stretch of 1.1: *PLASTIC {:.0f}, ABAQUSNL {:.0f}, ABAQUS {:.0f}".format(
            *stress
        )
    )
    assert stress[1] == pytest.approx(
        un.drive(EXACT, [np.log(1.1)], components=["11"]).stress[0, 0], rel=DIGITS
    )
    assert stress[1] == pytest.approx(stress[0], rel=3e-3) and stress[2] > 1.2 * stress[0]
    assert wrong.output.count("UMAT warning") == 1 and "UMAT warning" not in right.output


def test_a_rigid_rotation_only_turns_the_stress(ccx):
    """CalculiX passes DROT, although it does not turn the strain."""
    stretch, rotation = (
        np.diag([1.02, 0.99, 0.991]),
        Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix(),
    )
    steps = (
        step(deformed(f), ", NLGEOM", ("*STATIC, DIRECT", "1, 1"))
        for f in (stretch, rotation @ stretch)
    )
    before, after = ccx.cube(renamed(ccx.printed("STEEL"), "ABAQUSNL"), *steps).stress[:, 0]
    expected = (rotation @ np.diag(before[:3]) @ rotation.T)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    np.testing.assert_allclose(after, expected, atol=DIGITS * np.abs(before).max())
