"""``Strut``: its network's error, and its speed in trusses. ``python -m benchmarks.struts``, with any
of the words ``network``, ``fibres`` and ``tower``.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

import umat_nn as un
from umat_nn import truss
from umat_nn.codegen.llvm.cache import without_drafts
from umat_nn.fe_examples import braced_frame
from umat_nn.laws.library.strut import CURVES, SECTIONS
from umat_nn.networks.shelf import shipped_network

from .timing import in_turns, spread
from .towers import collapse
from .trusses import fastest, race

STEEL = un.Strut(E=210_000, sigma_y0=355, radius=30)
BARS, STEPS = 2000, 25  # for each section
BAYS, INCREMENTS = 60, 20
SYSTEMS = (("UmfPack",), ("Mumps", "AMD"), ("SparseSYM",), ("SparseSYM", "Plain", "KrylovNewton"))


def without_output(network: un.Network) -> un.Network:
    """It leaves the predictor as it is."""
    *hidden, (weights, biases) = network.layers[0]
    return replace(network, layers=((*hidden, (0 * weights, 0 * biases)),))


def network() -> None:
    """Random steps of 0.001 to 25 yield strains, within 50, at a slenderness from 10 to 300."""
    shipped, random = shipped_network(STEEL), np.random.default_rng(0)
    unit = STEEL.sigma_y0 / STEEL.E
    assert shipped is not None
    solvers = [un.NetworkSolver(n, on_miss="ignore") for n in (shipped, without_output(shipped))]
    errors, missed = [], []
    for section, curve in zip(SECTIONS.values(), CURVES, strict=True):
        law = replace(STEEL, section=section, curve=curve)
        exact = un.Material(law, "return_mapping")
        others = [un.Material(law, each) for each in solvers]
        length = STEEL.radius * 10 * 30 ** random.random(BARS)
        strain, state = np.zeros(BARS), exact.initial_state(BARS)
        for _ in range(STEPS):
            step = random.choice([-25, 25], BARS) * 25_000 ** -random.random(BARS)
            strain = np.clip(strain + step * unit, -50 * unit, 50 * unit)
            right, *answers = (m.update(strain, state, length=length) for m in (exact, *others))
            errors.append([np.abs(each.stress - right.stress) / law.sigma_y0 for each in answers])
            missed.append([each.missed for each in answers])
            old, state = state, right.state
    print(
        f"Strut in {BARS * len(errors):,} random steps: worst error over the yield stress, and misses"
    )
    for i, name in enumerate(("network", "predictor alone")):
        print(
            f"  {name}: {np.max(errors, axis=(0, 2))[i]:.1e}, {np.mean(missed, axis=(0, 2))[i]:.4%}"
        )
    updates = [
        partial(m.update, strain + unit / 10, old, length=length) for m in (exact, others[0])
    ]
    by_return_mapping, by_network = 1e9 * in_turns(updates, 50) / BARS
    print(f"  ns a point: {spread(by_network)}; return mapping {spread(by_return_mapping)}")


def against_fibres() -> None:
    """A wide braced frame is pushed until its lowest braces have buckled and yielded."""
    try:
        from . import fibres
        from .opensees import Settings
    except (ImportError, RuntimeError) as error:
        print(f"Strut against fibres: not measured, since openseespy does not load ({error})")
        return
    material, factors = un.Material(braced_frame.LAW), np.linspace(0, 0.6, INCREMENTS + 1)[1:]

    def ours() -> NDArray:
        model, _, moved = braced_frame.setup(material, bays=BAYS)
        truss.solve(model, factors, moved)
        return truss.reactions(model)[1:, -1 - BAYS, 0]

    def theirs(settings: Settings, bays: int = BAYS) -> NDArray:
        model, _, moved = braced_frame.setup(material, bays=bays)
        return fibres.solve(
            model, braced_frame.LAW, range(1, 6 * bays + 1), factors, moved, settings
        )

    best = fastest((Settings(*each) for each in SYSTEMS), partial(theirs, bays=2))
    ours()
    title = f"Strut against fibres ({best}), {6 * BAYS} struts, {INCREMENTS} increments"
    race(title, ours, partial(theirs, best), 0.1)


def tower() -> None:
    """Its struts have a slenderness of 143 and 202."""
    material = un.Material(replace(STEEL, radius=7))
    collapse("struts", material, (-30, -10, -1000), sway=3000)


MEASUREMENTS = {"network": network, "fibres": against_fibres, "tower": tower}


@without_drafts()
def main(*names: str) -> None:
    for name in names or MEASUREMENTS:
        MEASUREMENTS[name]()


if __name__ == "__main__":
    main(*sys.argv[1:])
