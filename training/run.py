"""One training, from a law to a judged network."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from umat_nn.laws import Law
from umat_nn.laws.derive import scales
from umat_nn.laws.derive.equations import equations_of
from umat_nn.material.planning import solid_law
from umat_nn.networks.network import Network
from umat_nn.solvers.settings import AUTO

from . import backend, paper, structured
from .advice import is_corrected, runaway_notice
from .checks import choice, whole
from .monitor import Monitor
from .structured.mechanisms import is_linear
from .verdict import Errors, measure

RECIPES: dict[str, Any] = {"structured": structured, "paper": paper}


def train(
    law: Law,
    recipe: str = "structured",
    seed: int = 0,
    *,
    ranges: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Network:
    """Teach a network the law's equations, and judge it on held-out points and paths (its ``errors``).

    Args:
        recipe: ``"structured"``, or ``"paper"`` for the networks of the COMM-PINN paper.
        seed: The same seed gives the same network on the same machine.
        ranges: How far things go, such as ``{"strain": 0.1, "xi": 0.5, "K": (400, 900)}``: the
            largest size of the ``strain``, of one ``step`` in it and of state variables, and the
            range of any parameter that is to vary. A part's parameter has a dotted name, such as
            ``"hardening.h1"``. ``dt``, ``temperature`` and ``length`` need a range if they count.
        progress: Show progress bars; by default on a terminal.
        options: Settings of the recipe, listed in the docs on training.

    Ctrl-C ends the training with a warning, and returns the best network so far. A network that
    runs away along a held-out path comes with a warning too.

    >>> import umat_nn as un
    >>> from umat_nn.training import train
    >>> law = un.VocePlasticity(E=2e5, sigma_y0=200, h1=100, h2=10)
    >>> network = train(law, seed=0)  # doctest: +SKIP
    >>> material = un.Material(law, un.NetworkSolver(network))  # doctest: +SKIP
    """
    network, errors = train_and_measure(law, recipe, seed, ranges, progress, options)
    if steps := errors.runaway():
        warnings.warn(runaway_notice(steps), stacklevel=2)
    return network


def train_and_measure(
    law: Law,
    recipe: str,
    seed: int,
    ranges: Mapping[str, Any] | None,
    progress: bool | None,
    options: Mapping[str, Any],
) -> tuple[Network, Errors]:
    """The network, and the single errors behind its summary."""
    module = RECIPES[choice("recipe", recipe, RECIPES)]
    if not isinstance(ranges, Mapping | None):
        raise TypeError(f'ranges must be a mapping, such as {{"strain": 0.1}}, not {ranges!r}')
    scales.check(law)
    law = solid_law(law)
    if not equations_of(law).old:
        raise ValueError(
            f"a network has nothing to gain here: this {type(law).__name__} has no state, so its stress is a formula. "
            "It works with any solver as it is"
        )
    if is_linear(equations_of(law)):
        raise ValueError(
            f"a network has nothing to gain here: the step of {type(law).__name__} is linear, so it needs no iterations"
        )
    if recipe == "paper" and not equations_of(law).definition.is_simple:
        raise ValueError("the paper's recipe is for laws with one yield surface and nothing else")
    for name in options:
        choice(f"option of the {recipe} recipe", name, [x.name for x in fields(module.Options)])
    settings = module.Options(**options)
    backend.require()
    learning, testing = np.random.default_rng(whole("seed", seed, 0, 2**63)).spawn(2)
    monitor = Monitor(progress)
    network, reach = module.fit(law, dict(ranges or {}), settings, learning, monitor)
    if monitor.interrupted:
        warnings.warn("training was interrupted: this is the best network so far", stacklevel=3)
    facts = {**network.training, "history": monitor.history, "interrupted": monitor.interrupted}
    errors = measure(network, reach, testing)
    summary = errors.summary()
    if is_corrected(summary):
        facts["corrections"] = AUTO
    return replace(network, seed=int(seed), errors=summary, training=facts), errors
