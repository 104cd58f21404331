"""The networks of the studies: trained within a budget, and cached."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from typing import Any

from umat_nn import Law, Material, Network, NetworkSolver
from umat_nn.files import cache_folder, check_output
from umat_nn.laws.equations import equations_of

from ..paper.options import Options
from ..paper.tables import completed
from ..run import train

# So few steps of Adam get nowhere at the paper's constant 1e-4, so the rate starts higher and falls.
BRIEF: dict[str, Any] = {"epochs": 400, "points": 5000, "batch": 100, "learning_rate": (2e-3, 1e-6)}
FULL: dict[str, Any] = {"points": 10**9}


@dataclass(frozen=True)
class Setup:
    """A training by the paper's recipe: its ``options`` and ``ranges`` are where it departs from the tables."""

    law: Law
    options: Mapping[str, Any] = field(default_factory=dict)
    ranges: Mapping[str, float] = field(default_factory=dict)

    def but(self, **options: Any) -> "Setup":
        return replace(self, options={**self.options, **options})


class Lab:
    """Hands out networks. ``say`` is told of each, and ``used`` lists them."""

    def __init__(self, full: bool = False, effort: float = 1, seed: int = 0, say: Callable[[str], Any] = id) -> None:
        self.full, self.effort, self.seed, self.say = full, effort, seed, say
        self.used: list[dict[str, Any]] = []

    @property
    def budget(self) -> str:
        words = (
            "the paper's, with every point in each epoch and a constant learning rate of 1e-4"
            if self.full
            else "far below the paper's (--full), with a learning rate that falls from {:g} to {:g}".format(
                *BRIEF["learning_rate"]
            )
        )
        return words + f"; epochs times {self.effort:g}" * (self.effort != 1)

    def network(self, setup: Setup) -> Network:
        options = {**(FULL if self.full else BRIEF), **setup.options}
        options["epochs"] = max(1, round(self.effort * options.get("epochs", 1000)))
        ranges, settings = completed(setup.law, setup.ranges, Options(**options))
        facts = [version("umat_nn"), equations_of(setup.law).definition.fingerprint, repr(setup.law), self.seed]
        key = hashlib.sha256(json.dumps([facts, ranges, asdict(settings)], sort_keys=True).encode()).hexdigest()
        path, network, origin = cache_folder("studies") / f"{key[:20]}.safetensors", None, "cached"
        with suppress(OSError, ValueError):  # absent or damaged
            network = Network.load(path)
        if network is None:
            check_output(path)
            start = time.process_time()
            network = train(setup.law, "paper", self.seed, ranges=setup.ranges, **options)
            if network.training["interrupted"]:
                raise KeyboardInterrupt
            network.save(path)
            origin = f"trained in {time.process_time() - start:.0f} s"
        run = {name: value for name, value in network.training.items() if name not in ("history", "interrupted")}
        if (entry := {"law": repr(setup.law), "file": path.name, "ranges": ranges, **run}) not in self.used:
            self.used.append(entry)
            design = f"{network.law} {len(run['hidden'])}×{run['hidden'][0]} {network.activation}"
            points = f"{min(run['points'], run['all_points']):,} of {run['all_points']:,} points"
            self.say(f"{design}: {run['epochs']} epochs of {points}, in batches of {run['batch']} ({origin})")
        return network

    def material(self, setup: Setup, tangent: str = "automatic") -> Material:
        """The network alone: what it misses is kept, so that its own error shows."""
        return alone(setup.law, replace(self.network(setup), tangent=tangent))

    def materials(self, setups: Mapping[str, Setup]) -> dict[str, Material]:
        return {label: self.material(setup) for label, setup in setups.items()}


def alone(law: Law, network: Network | None = None) -> Material:
    """By default with the structured network that is shipped for the law."""
    return Material(law, NetworkSolver(network, on_miss="ignore"))
