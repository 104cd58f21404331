"""CalculiX, built with one UMAT of several materials, and the parts of its input decks."""

import os
import re
import shutil
import subprocess
from dataclasses import make_dataclass, replace
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import umat_nn as un
from umat_nn import parts
from umat_nn.export import export

LAW = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=265, h2=16.93, H=129.24)
EXACT = un.Material(LAW, "return_mapping")
CREEP = un.Plasticity(LAW.E, parts.Linear(0), LAW.nu, parts.Mises(), rate=parts.Norton(K=2000, n=5))
HEAT = parts.Reduction([20, 800], stiffness=[1, 0.5], strength=[1, 0.3])
HOT = un.Plasticity(LAW.E, parts.Linear(450, 2000), LAW.nu, parts.Mises(), thermal=HEAT)
BOTH = un.Plasticity(
    LAW.E, parts.Linear(450, 2000), LAW.nu, parts.Mises(), creep=parts.PowerCreep(3e-18, 5)
)
VISCOUS = replace(BOTH, creep=None, rate=parts.Norton(3e-18 ** (-1 / 5), 5))
COLD, WARM = (
    parts.Table([0, 0.02, 0.2], [450, 550, 700]),
    parts.Table([0, 0.02, 0.2], [200, 220, 260]),
)
TABLES = un.Plasticity(
    parts.Curve([20, 800], [LAW.E, 1e5]),
    parts.Tables([20, 800], [COLD, WARM]),
    LAW.nu,
    parts.Mises(),
)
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


OWN_CREEP = [
    *own_plasticity()[:3],
    "*CREEP",
    f"{CREEP.rate.K**-CREEP.rate.n:.12e}, {CREEP.rate.n}, 0",
]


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
            "viscous": un.Material(VISCOUS, "return_mapping"),
            "both": un.Material(BOTH, "return_mapping"),
            "tables": un.Material(TABLES, "return_mapping"),
        }
        (umat,) = export(materials, source / "umat.f", "abaqus")
        self.header = [line[6:] for line in umat.read_text().splitlines()]
        (source / "sdvini.f").write_text(SDVINI)
        # Without optimisation, these two read through a null pointer.
        readers = "modaldynamics.f", "steadystatedynamicss.f"
        subprocess.run(
            ["gfortran", "-w", "-O2", "-fallow-argument-mismatch", "-c", *readers],
            cwd=source,
            check=True,
        )
        done = subprocess.run(BUILD, cwd=source, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        (self.program,) = (
            path.with_suffix("") for path in source.glob("ccx_*.a") if path.with_suffix("").exists()
        )

    def printed(self, name):
        """The lines that the file's header gives for a material."""
        start = self.header.index(f"*MATERIAL, NAME=ABAQUS_{name}")
        return self.header[start : self.header.index("", start)]

    def run(self, material, deck, read=True):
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
        if not read:
            return SimpleNamespace(finished=finished, text=text)
        results = {
            "forces": tables("forces", 1),
            "stress": tables("stresses", 2),
            "statev": tables("internal state", 2),
        }
        return SimpleNamespace(finished=finished, output=done.stdout, text=text, **results)

    def cube(self, material, *steps, before=()):
        """One element, through the steps."""
        nodes = [f"{i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(CORNERS, 1)]
        mesh = ["*NODE", *nodes, "*ELEMENT, TYPE=C3D8, ELSET=BAR", "1, 1, 2, 3, 4, 5, 6, 7, 8"]
        return self.run(material, [*mesh, "*INCLUDE, INPUT=material.inp", *before, *sum(steps, [])])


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


def cantilever(ccx, material, *steps, read=True):
    corners = [(0, 0), (10, 0), (10, 12), (0, 12)]
    nodes = [
        f"{4 * i + k + 1}, {10 * i}, {y}, {z}"
        for i in range(11)
        for k, (y, z) in enumerate(corners)
    ]
    cells = [", ".join(map(str, [i + 1, *range(4 * i + 1, 4 * i + 9)])) for i in range(10)]
    mesh = [
        "*NODE",
        *nodes,
        "*ELEMENT, TYPE=C3D8, ELSET=BAR",
        *cells,
        "*NSET, NSET=TIP",
        "41, 42, 43, 44",
    ]
    clamped = [
        "*INCLUDE, INPUT=material.inp",
        "*BOUNDARY",
        *(f"{node}, 1, 3" for node in range(1, 5)),
    ]
    return ccx.run([*material, "*DENSITY", "7.8e-9"], [*mesh, *clamped, *sum(steps, [])], read)


def linear_step(*lines, options=""):
    return [f"*STEP{options}", *lines, "*EL PRINT, ELSET=BAR", "S", "*END STEP"]


def frequencies(result):
    table = re.search(r"E I G E N V A L U E   O.*?\n((?: +\d+ .*?\n)+)", result.text, re.DOTALL)[1]
    return np.loadtxt(table.splitlines())[:, 3]


def tip(force):
    return ["*CLOAD", f"TIP, 1, {force}"]
