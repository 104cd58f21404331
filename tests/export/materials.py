"""The materials that the tests export, and paths to take them along."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import numpy as np
import sympy as sp
from cases import CASES, COHESIVE3D, EXAMPLES, J2, STEEL
from combinations import COMBINATIONS, HILL, TABLE, plasticity
from mechanisms import OF_PARTS, OWN

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of
from umat_nn.laws.derive.scales import yield_strain

FORMATS = Path(__file__).parents[1] / "formats"


def untrained(law, recipe, activation, inputs, shapes, **more):
    random = np.random.default_rng(1)
    layers = [
        [
            (0.3 * random.normal(size=(m, n)), 0.1 * random.normal(size=n))
            for m, n in pairwise(shape)
        ]
        for shape in shapes
    ]
    fingerprint = equations_of(law).definition.fingerprint
    return un.Network(type(law).__name__, fingerprint, recipe, activation, inputs, layers, **more)


def paper(**settings):
    network = untrained(
        STEEL, "paper", "tanh", ("strain:0", "state:0", "state:1"), [(3, 5, 4, 1), (3, 7, 1)]
    )
    return un.Material(STEEL, un.NetworkSolver(network, **settings))


def sheet():
    """Turning flow, three directions through the network, corrections, and misses among good
    answers.
    """
    law, inputs = CASES["hill48"].law, ("step", "normal:0", "normal:1", "normal:2")
    network = untrained(
        law, "structured", "rational", inputs, [(4, 5, 4)], scales=np.array([0.01, 1, 1, 1])
    )
    return un.Material(law, un.NetworkSolver(network, corrections=2, tolerance=1e-6))


@dataclass(frozen=True)
class Brittle(un.Law):
    """Its integrity starts from a parameter, and falls to a closed bound."""

    E: float
    Y0: float
    sound: float

    state = ("integrity",)
    bounds: ClassVar = {"integrity": (0, 1)}

    def initial_state(self):
        return {"integrity": self.sound}

    def free_energy(self, eps, z):
        return z.integrity * self.E * eps**2 / 2

    def yield_function(self, force, z):
        return -force.integrity - self.Y0 * (1 + 4 * (self.sound - z.integrity))


@dataclass(frozen=True)
class Wavy(un.Law):
    """An elastic bar whose energy has every function that a graph may hold."""

    E: float = 1000

    def free_energy(self, eps, z):
        x = eps / (1 + abs(eps)) / 2 + 0.1
        functions = sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh, sp.tanh
        waves = sum(f(x) for f in (*functions, sp.asinh, sp.exp)) + sp.log(1 + x) * (1 + x) ** 0.3
        return self.E * eps**2 * (waves + sp.sqrt(1 + x))


def exactly(law, **settings):
    return lambda: un.Material(law, "return_mapping", **settings)


HEAT = parts.Reduction([300, 500, 800], stiffness=[1, 0.9, 0.4], strength=[1, 0.8, 0.2])
HOT = plasticity(TABLE, rate=parts.JohnsonCook(0.02, 1e-3), thermal=HEAT)
NORTON = parts.Norton(200, 5)
COPPER = un.Crystal(parts.Cubic(168e3, 121e3, 75e3), parts.Voce(60, 80, 8), 20, 1e-3)
# An export prints the graphs of the Python material, whatever the law. So each stage of a plan,
# each kind of network and each wrapper is here with its smallest law, and in one language.
IN_FORTRAN = {
    "wavy": exactly(Wavy()),
    "elastic": exactly(un.Elastic(70_000, 0.33)),
    "viscoelastic": exactly(OF_PARTS["viscoelastic"]),
    "voce": lambda: un.Material(STEEL),
    "j2": lambda: un.Material(J2),
    "cohesive3d": lambda: un.Material(COHESIVE3D),
    "paper redone": paper,
    "cable": exactly(COMBINATIONS["cable"]),
    "initial state": exactly(Brittle(E=100, Y0=0.01, sound=0.9)),
    "table": exactly(HOT),
    "hill": exactly(plasticity(surface=HILL, plane_stress=True)),
    "creep and yield": exactly(OWN["CreepAndYield"]),
    "joint": exactly(OWN["Joint"]),
    "sub-steps": exactly(J2, step_error=1e-3),
}
IN_C = {
    **{name: IN_FORTRAN[name] for name in ("wavy", "voce", "table")},
    "explicit": lambda: un.Material(STEEL, "explicit"),
    "paper kept": lambda: paper(on_miss="ignore"),
    "format 2": lambda: un.Material.load(FORMATS / "v2" / "ramberg_osgood.toml"),
    "hill48": sheet,
    "barlat network": lambda: un.Material.load(EXAMPLES / "barlat.toml"),
    "backstress network": lambda: un.Material(COMBINATIONS["backstresses"]),
    "norton network": lambda: un.Material(plasticity(surface=parts.Mises(), rate=NORTON)),
    "crystal network": lambda: un.Material(COPPER),
    "strut": lambda: un.Material(un.Strut(210_000, 355, 7, "I", "aisc")),
    "ductile damage": exactly(CASES["ductile_damage"].law),
    "drucker-prager": exactly(plasticity(parts.Linear(280, 500), parts.DruckerPrager(0.9, 0.4))),
    "mohr-coulomb": exactly(OF_PARTS["mohr_coulomb"]),
    "barlat2004": exactly(COMBINATIONS["barlat2004"]),
    "ice": exactly(OWN["Ice"]),
    "recovery": exactly(OF_PARTS["recovery in 1D"]),
    "planes": exactly(OWN["Planes"]),
    "creep with a rate": exactly(OF_PARTS["creep with a rate"]),
    "tables": exactly(OF_PARTS["tables"]),
    "plane stress": exactly(OF_PARTS["plane stress"]),
    "sub-steps in heat": exactly(COMBINATIONS["cowper_symonds"], step_error=1e-3),
}


@cache
def case(name):
    return (IN_FORTRAN | IN_C)[name]()


def path(law, seed, steps=60):
    """Legs in random directions, each turning back on the last, in steps of very different
    sizes."""
    random, size = np.random.default_rng(seed), len(law.components)
    legs = (-1) ** np.arange(steps // 10)[:, None] * random.normal(size=size) + random.normal(
        size=(steps // 10, size)
    )
    lengths = yield_strain(law) * 10 ** random.uniform(-2, 0.5, (steps, 1))
    return np.cumsum(np.repeat(legs, 10, axis=0) * lengths, axis=0)


def conditions(steps):
    """Time steps over six decades with a zero among them, and a temperature that rises and
    falls."""
    dt = 10 ** np.random.default_rng(0).uniform(-4, 2, steps) * (np.arange(steps) != 15)
    return [
        {"dt": dt[i], "temperature": 500 + 250 * np.sin(i / 7), "length": 700} for i in range(steps)
    ]


def reference(material, strains):
    state, rows = material.initial_state(1), []
    for strain, now in zip(strains, conditions(len(strains)), strict=True):
        rows.append(material.update(strain[None] if len(strain) > 1 else strain, state, **now))
        state = rows[-1].state
    return {name: np.concatenate([getattr(row, name) for row in rows]) for name in vars(rows[0])}
