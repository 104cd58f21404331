"""Networks against the package's own return mapping, at equal accuracy, on one thread.

Both write into existing results, and all points yield. The rival is the faster of two that need no
network: return mapping with its tolerance loosened as far as still matches the network's worst
error on the same points, and the network's own predictor with as few Newton steps as match it.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import umat_nn as un
from umat_nn import parts
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.codegen.scheme import TOLERANCE, Assign, Scheme
from umat_nn.laws.derive.equations import Equations, values_of
from umat_nn.laws.derive.scales import yield_strain
from umat_nn.material import engine_of
from umat_nn.material.file import read_material_file
from umat_nn.networks.formats.version2 import ansatz_for
from umat_nn.networks.shelf import network_for
from umat_nn.solvers import newton, projection
from umat_nn.solvers.network import corrected
from umat_nn.solvers.plan import Stage, exact_stages

from .timing import in_turns, spread

EXAMPLES = Path(__file__).parents[1] / "examples"
POINTS, REPEATS = 20_000, 15
LONGEST = 10  # yield strains, in a component of one step
MOST_STEPS = 8
TOLERANCES = 10 ** -np.arange(1, 12.5, 0.5)


class Case(NamedTuple):
    name: str
    law: un.Law
    corrections: tuple[int | str, ...] = (0,)
    network: Path | un.Network | None = None


def cases() -> Iterator[Case]:
    curve, norton = parts.Voce(450, 265, 16.93), parts.Norton(400, 6)
    backstresses = [parts.Backstress(1762, 3.549), parts.Backstress(17431, 157.3)]
    for name, law in {
        "Voce": un.VocePlasticity(206_900, 450, 265, 16.93, 129.24),
        "J2": un.J2Plasticity(206_900, 0.29, 450, 265, 16.93, 129.24),
        "damage": un.CohesiveDamage(5, 0.1, 2, 100),
        "Chaboche": un.ChabochePlasticity(185115, 255.4, 91.73, 9.595, 1762, 3.549, 17431, 157.3),
    }.items():
        yield Case(name, law)
        analytical = replace(network_for(law, None), tangent="analytical")
        yield Case(f"{name}, analytical tangent", law, network=analytical)
    yield Case(
        "backstresses",
        un.Plasticity(185115, parts.Voce(255.4, 91.73, 9.595), backstresses=backstresses),
    )
    yield Case("Norton", un.Plasticity(206_900, curve, rate=norton), (0, 1))
    yield Case(
        "Norton, Mises", un.Plasticity(206_900, curve, 0.29, parts.Mises(), rate=norton), (0, 1)
    )
    for name, stem, corrections in (
        ("Hill 48", "hill48", (0, 1)),
        ("Yld2000-2d", "barlat", (1, 2, "auto")),
        ("Yld2004-18p", "barlat2004", (2, "auto")),
    ):
        file = read_material_file(EXAMPLES / f"{stem}.toml")
        yield Case(name, file.law, corrections, file.network)


def yielding_points(law: un.Law) -> dict[str, Any]:
    """The arguments of ``update`` for a second random step, at those points where it yields."""
    random, material = np.random.default_rng(0), un.Material(law, "return_mapping")
    shape = (4 * POINTS, *engine_of(material).strain_shape)
    first, second = random.uniform(-LONGEST, LONGEST, (2, *shape)) * yield_strain(law)
    dt = 10 ** random.uniform(-3, 3, len(first))
    state = material.update(first / 4, material.initial_state(len(first)), dt=dt).state
    strain = first / 4 + second
    rows = np.flatnonzero((material.update(strain, state, dt=dt).state != state).any(axis=1))[
        :POINTS
    ]
    return {"strain": strain[rows], "state": state[rows], "dt": dt[rows]}


def _to_tolerance(equations: Equations) -> Scheme:
    """The package's scheme, with a setting in the place of its fixed tolerances."""
    with (
        mock.patch.multiple(newton, TIGHT=TOLERANCE, LOOSE=TOLERANCE),
        mock.patch.object(projection, "BEFORE_LAST_STEP", TOLERANCE),
    ):
        return exact_stages(equations)[0].scheme(equations)


def _without_network(equations: Equations, inputs: tuple[str, ...]) -> Scheme:
    """The predictor that a network corrects, then Newton steps and the same check."""
    ansatz = ansatz_for(equations, inputs)
    start = dict(zip(ansatz.values, ansatz.without_network(list(ansatz.values)), strict=True))
    return corrected(ansatz.step, [Assign(start)])


def _rival(law: un.Law, stage: Stage, tolerance: float, steps: int = 0) -> un.Material:
    material = un.Material(law, "return_mapping", threads=1)
    engine = engine_of(material)
    constants = np.r_[values_of(law), tolerance, steps, 0]
    engine.plan = replace(engine.plan, stages=(stage, *engine.plan.stages[1:]), constants=constants)
    return material


def measure(case: Case, corrections: int | str) -> str:
    law, points = case.law, yielding_points(case.law)
    exact = un.Material(law, "return_mapping", threads=1)
    network = un.Material(law, un.NetworkSolver(case.network, corrections), threads=1)  # type: ignore[arg-type]
    reference = exact.update(**points).stress

    def error(material: un.Material) -> float:
        stress = engine_of(material).attempt(**points).stress
        return np.abs(stress - reference).max() / np.abs(reference).max()

    def first_as_good(rivals: Iterator[un.Material]) -> un.Material:
        return next((each for each in rivals if error(each) <= error(network)), exact)

    design = engine_of(network).plan.network.design  # type: ignore[union-attr]
    predictor = Stage(_without_network, design.inputs)
    counts = range(MOST_STEPS if design.version == 2 else 0)  # else it is return mapping's own
    materials = [
        network,
        first_as_good(_rival(law, Stage(_to_tolerance), each) for each in TOLERANCES),
        first_as_good(_rival(law, predictor, 1e-4, steps) for steps in counts),
        exact,
    ]
    outs = [material.update(**points) for material in materials]
    runs = [partial(m.update, **points, out=out) for m, out in zip(materials, outs, strict=True)]
    own, loosened, predicted, full = in_turns(runs, REPEATS) * 1e9 / len(reference)
    rival = min(loosened, predicted, key=np.median)
    cells = [
        f"{error(network):.1e}",
        f"{100 * outs[0].missed.mean():.2g} %",
        f"{np.median(own):.3g}",
    ]
    return " | ".join(
        [case.name, str(corrections), *cells, spread(rival / own), spread(full / own)]
    )


@without_drafts()
def main(start: str = "") -> None:
    """Of the laws whose name has that ``start``."""
    print(
        "law | corrections | error | missed | ns a point | speed at equal accuracy | against full accuracy"
    )
    with warnings.catch_warnings():
        # Misses are counted, and their time is the network's.
        warnings.simplefilter("ignore", un.MissWarning)
        for case in (each for each in cases() if each.name.startswith(start)):
            for corrections in case.corrections:
                print(measure(case, corrections), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
