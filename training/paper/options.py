"""The settings of the paper's recipe, and their checks."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from umat_nn.networks.network import MOST_LAYERS, MOST_WIDTH, TANGENTS, Network
from umat_nn.support.files import PathLike

from ..checks import choice, positive, require, whole, widths

TERMS = ("ue", "ux", "ev", "yl", "ke", "ky", "force", "data")
CARRIERS = 2  # neurons that each layer of a scaled network gains, to carry the old state
CHOICES = {
    "preset": ("tables", "authors", "scaled"),
    "activation": ("relu", "tanh", "sigmoid", "swish", "softplus"),
    "architecture": ("A", "B", "C"),
    "tangent": TANGENTS,
    "loss": ("physics", "data", "hybrid"),
    "switch": ("relu", "smooth", "step"),
    "sign": ("exact", "smooth", "printed"),
    "collocation": ("grid", "paths"),
}


@dataclass(frozen=True)
class Options:
    """What is None comes from the preset. The docs on the paper explain the choices."""

    hidden: tuple[int, ...] | None = None  # the layers' widths, in each output's network
    activation: str | None = None
    architecture: str = "C"  # the forces are (A) differentiated, (B) outputs or (C) analytical
    tangent: str = "automatic"
    loss: str = "physics"
    weights: Mapping[str, float] | None = None  # of the mean squares; those left out stay
    switch: str | None = None  # what turns terms on and off with φ_trial
    sign: str | None = None  # in the flow rule
    sharpness: float = 300.0  # R in the smooth switch and sign, which have sigmoid(R x)
    collocation: str | None = None
    spacing: float | Mapping[str, float] | None = None  # of the grid: one number, or by name
    paths: int | None = None  # how many random ones, for collocation and for data
    path_steps: int = 100
    signed: bool | None = None  # whether the strain also takes negative values
    scaled: bool | None = None  # train in dimensionless quantities, and on the state's change
    epochs: int | None = None
    points: int | None = None  # the most in an epoch; a larger set is drawn from anew each time
    batch: int | None = None
    learning_rate: float | tuple[float, float] | None = None  # constant, or (first, last)
    start: Network | PathLike | None = None  # a network of this recipe, for the first weights
    preset: str | None = None
    halving: bool | None = None  # also halve the rate whenever the loss stalls, as SciANN does
    checkpoint: PathLike | None = None  # keeps the progress; if it exists, the training goes on

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if value is not None or getattr(Options, name) is not None:
                object.__setattr__(self, name, _checked(name, value))


def _checked(name: str, value: Any) -> Any:
    """A setting in plain types, as a network file can hold it."""
    if name in CHOICES:
        return choice(name, value, CHOICES[name])
    if name in ("paths", "path_steps", "points", "batch", "epochs"):
        return whole(name, value, 0 if name == "epochs" else 1)
    if name in ("signed", "scaled", "halving"):
        require(isinstance(value, bool), name, "be true or false", value)
        return value
    if name == "hidden":
        return widths(value, MOST_LAYERS - 1, MOST_WIDTH - CARRIERS)
    if name == "weights":
        require(isinstance(value, Mapping), name, 'be factors by name, such as {"ue": 100}', value)
        terms = [choice("loss term", term, TERMS) for term in value]
        return {x: positive(f"the weight of {x}", value[x], or_zero=True) for x in terms}
    if name == "spacing" and isinstance(value, Mapping):
        return {key: positive(f"the spacing of {key}", size) for key, size in value.items()}
    if name == "learning_rate" and isinstance(value, tuple | list):
        require(len(value) == 2, name, "be one number, or the pair (first, last)", value)
        return tuple(positive(name, rate) for rate in value)
    is_path = isinstance(value, str | os.PathLike)
    if name == "checkpoint":
        require(is_path and os.fspath(value), name, "be the path of a file", value, TypeError)
        return os.fspath(value)
    if name == "start":
        network = Network.load(value) if is_path else value
        require(isinstance(network, Network), name, "be a Network or its file", value, TypeError)
        require(network.recipe == "paper", name, "have the recipe 'paper'", network.recipe)
        return network
    return positive(name, value)
