"""What return mapping costs for each kind of law, beside J2: ``python -m benchmarks.laws``."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import umat_nn as un
from umat_nn import parts
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.laws.derive.scales import yield_strain
from umat_nn.material.file import read_material_file
from umat_nn.tensors import elastic_energy

from .timing import in_turns, spread
from .workload import workload

POINTS, REPEATS = 200_000, 7
BRANCHES = 1, 5, 10
EXAMPLES = Path(__file__).parents[1] / "examples"


@dataclass(frozen=True)
class Recovering(un.Law):
    """Mises with one backstress as a user would write it: twelve components that turn, and no
    hint."""

    E: float
    nu: float
    sigma_y0: float
    C: float
    gamma: float

    components = ("11", "22", "33", "12", "13", "23")
    state: ClassVar = {"eps_p": 6, "alpha": 6}

    def free_energy(self, eps: Any, z: Any) -> Any:
        squares = sum(x**2 for x in z.alpha[:3]) + sum(x**2 for x in z.alpha[3:]) / 2
        return elastic_energy(self.E, self.nu, eps - z.eps_p) + self.C * squares / 3

    def yield_function(self, force: Any) -> Any:
        return parts.Mises().equivalent_stress(force.eps_p + force.alpha) - self.sigma_y0

    def flow_potential(self, force: Any, z: Any) -> Any:
        return self.yield_function(force) - self.gamma * z.alpha.dot(force.alpha)


# AA2090-T3, from Barlat and others: Int. J. Plasticity 19 (2003) 1297 and 21 (2005) 1009.
YLD2000 = parts.Barlat2000((0.4865, 1.3783, 0.7536, 1.0246, 1.0363, 0.9036, 1.2321, 1.4858), 8)
YLD2004 = parts.Barlat2004(
    (-0.069888, 0.936408, 0.079143, 1.003060, 0.524741, 1.363180, 1.023770, 1.069060, 0.954322),
    (0.981171, 0.476741, 0.575316, 0.866827, 1.145010, -0.079294, 1.051660, 1.147100, 1.404620),
    8,
)
VOCE, STRAINS = parts.Voce(280, 190, 12.4), np.linspace(0, 0.2, 200)
TABLE = parts.Table(STRAINS.tolist(), (280 + 300 * STRAINS**0.5).tolist())
BACKSTRESSES = parts.Backstress(20_000, 150), parts.Backstress(2000, 5)
LAWS: dict[str, un.Law] = {
    "J2": un.J2Plasticity(70_000, 0.33, 280, 190, 12.4),
    "1D, table of 200 points": un.Plasticity(70_000, TABLE),
    "1D, two backstresses": un.Plasticity(70_000, VOCE, backstresses=BACKSTRESSES),
    "1D, Norton": un.Plasticity(70_000, VOCE, rate=parts.Norton(300, 5)),
    "Mises, two backstresses": un.Plasticity(70_000, VOCE, 0.33, parts.Mises(), BACKSTRESSES),
    "Yld2000-2d": un.Plasticity(70_000, VOCE, 0.33, YLD2000, plane_stress=True),
    "Yld2004-18p": un.Plasticity(70_000, VOCE, 0.33, YLD2004),
    "Yld2004-18p, table, two backstresses": un.Plasticity(
        70_000, TABLE, 0.33, YLD2004, BACKSTRESSES
    ),
    "Mises with creep": un.Plasticity(
        70_000, VOCE, 0.33, parts.Mises(), creep=parts.PowerCreep(1e-17, 5)
    ),
    "PlaneStress(J2)": un.PlaneStress(un.J2Plasticity(70_000, 0.33, 280, 190, 12.4)),
    "own: Swift": read_material_file(EXAMPLES / "swift.toml").law,
    "own: Hill 48": read_material_file(EXAMPLES / "hill48.toml").law,
    "own: Mises, one backstress": Recovering(200_000, 0.3, 250, 60_000, 300),
}


def first_answer(name: str) -> None:
    material, strain = un.Material(LAWS[name], "return_mapping"), 3 * yield_strain(LAWS[name])
    size = len(material.law.components)
    material.update(
        strain * np.eye(size)[:1] if size > 1 else [strain], material.initial_state(1), dt=1
    )


def maxwell_branches() -> None:
    runs, strain = [], np.random.default_rng(0).normal(0, 0.01, (POINTS, 6))
    for count in BRANCHES:
        branches = [parts.Maxwell(0.9 / count, 3.0**i) for i in range(count)]
        material = un.Material(un.Viscoelastic(1000, branches, 0.4), threads=1)
        update = partial(material.update, strain, material.initial_state(POINTS), dt=1)
        runs.append(partial(update, out=update()))
    for count, row in zip(BRANCHES, in_turns(runs, REPEATS) * 1e9 / POINTS, strict=True):
        print(f"Viscoelastic in 3D, {count} branches: {spread(row)} ns a point")


@without_drafts()
def main() -> None:
    maxwell_branches()
    runs = []
    for law in LAWS.values():
        material, (strain, state) = un.Material(law, "return_mapping", 1), workload(law, POINTS, 1)
        runs.append(
            partial(material.update, strain, state, dt=1, out=material.update(strain, state, dt=1))
        )
    times = in_turns(runs, REPEATS) * 1e9 / POINTS
    for name, run, row in zip(LAWS, runs, times, strict=True):
        iterations = run().iterations.mean()
        print(
            f"{name}: {spread(row)} ns a point, {spread(row / times[0])} times J2, {iterations:.1f} iterations"
        )


if __name__ == "__main__":
    main()
