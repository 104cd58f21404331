"""A trained network and its file."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy

from ..codegen.scheme import ACTIVATIONS
from ..support.files import PathLike, atomic

FORMAT_VERSIONS = (1, 2, 3)
MOST_BYTES, MOST_WIDTH, MOST_LAYERS = 100_000_000, 1024, 256
RECIPES, TANGENTS = ("structured", "paper"), ("automatic", "analytical")

Layer = tuple[np.ndarray, np.ndarray]  # weights (inputs, outputs) and biases (outputs,)
Weights = Sequence[Sequence[Layer]]  # of several dense networks


class Design(NamedTuple):
    """All of a network that its compiled code depends on."""

    inputs: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]
    activation: str
    tangent: str
    version: int


@dataclass(frozen=True, eq=False)
class Network:
    """What ``train`` returns and ``NetworkSolver`` takes. The docs describe its file.

    Attributes:
        law: Name of the law's class.
        fingerprint: Of the equations that it was trained on.
        recipe: ``"structured"`` or ``"paper"``.
        layers: For each of its dense networks, the (weights, biases) of each layer.
        ranges: What it was trained for: the strain, the state and the parameters.
        errors: Measured on held-out points and paths.
        training: The settings of the run.
        format_version: Of its file: what the inputs and outputs of a structured network mean.

    >>> import umat_nn as un
    >>> from importlib.resources import files
    >>> un.Network.load(files("umat_nn.networks") / "shipped/voce.safetensors").law
    'VocePlasticity'
    """

    law: str
    fingerprint: str
    recipe: str
    activation: str
    inputs: tuple[str, ...]
    layers: tuple[tuple[Layer, ...], ...] = field(repr=False)
    scales: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)
    tangent: str = "automatic"
    seed: int = 0
    ranges: Mapping[str, Any] = field(default_factory=dict, repr=False)
    errors: Mapping[str, Any] = field(default_factory=dict, repr=False)
    training: Mapping[str, Any] = field(default_factory=dict, repr=False)
    format_version: int = 1

    def __post_init__(self) -> None:
        # Kernels index these arrays unchecked, so nothing inconsistent may pass.
        layers = tuple(tuple((_frozen(w), _frozen(b)) for w, b in net) for net in self.layers)
        vars(self).update(layers=layers, scales=_frozen(self.scales), inputs=tuple(self.inputs))
        choices = {
            "recipe": RECIPES,
            "activation": ACTIVATIONS,
            "tangent": TANGENTS,
            "format_version": FORMAT_VERSIONS,
        }
        for name, known in choices.items():
            if (value := getattr(self, name)) not in tuple(known):
                names = ", ".join(map(str, known))
                raise ValueError(f"its {name} is {value!r}, not one of {names}")
        if not all(isinstance(text, str) for text in (self.law, self.fingerprint, *self.inputs)):
            raise ValueError("its law, fingerprint and inputs must be text")
        if not all(isinstance(part, Mapping) for part in (self.ranges, self.errors, self.training)):
            raise ValueError("its ranges, errors and training must be tables")
        if not layers or not all(layers) or sum(map(len, layers)) > MOST_LAYERS:
            raise ValueError(f"it must have from 1 to {MOST_LAYERS} layers")
        for net, widths in zip(layers, self.design.shapes, strict=True):
            fitting = [((m, n), (n,)) for m, n in pairwise(widths)]
            if [(w.shape, b.shape) for w, b in net] != fitting:
                raise ValueError("the shapes of its layers do not fit each other")
            if not 0 < min(widths) <= max(widths) <= MOST_WIDTH:
                raise ValueError(f"its layers must have from 1 to {MOST_WIDTH} neurons")
        scaled = len(self.inputs) if self.recipe == "structured" else 0
        if self.scales.shape != (scaled,) or not np.all(self.scales > 0):
            raise ValueError("its scales do not fit its inputs")

    @property
    def design(self) -> Design:
        shapes = tuple((len(self.inputs), *(b.size for _, b in net)) for net in self.layers)
        return Design(self.inputs, shapes, self.activation, self.tangent, self.format_version)

    def flat_weights(self) -> np.ndarray:
        """In the order that kernels read them: for each neuron its bias, then its weights."""
        return np.concatenate([np.vstack([b, w]).T.ravel() for net in self.layers for w, b in net])

    def save(self, path: PathLike) -> None:
        """Write one safetensors file; an existing file stays as it is if that fails."""
        tensors = {"scales": self.scales, **named_layers(self.layers)}
        facts = {**vars(self), "depths": [len(net) for net in self.layers]}
        del facts["layers"], facts["scales"]
        content = safetensors.numpy.save(tensors, {"umat_nn": json.dumps(facts, sort_keys=True)})
        with atomic(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def load(cls, path: PathLike) -> "Network":
        """Read a network file. This runs no code from it."""
        with Path(path).open("rb") as stream:  # for the usual errors of an unreadable file
            size = os.fstat(stream.fileno()).st_size
        if size > MOST_BYTES:
            problem = f"{path} has {size:,} bytes, and a network file at most {MOST_BYTES:,}"
            raise ValueError(problem)
        try:
            with safetensors.safe_open(path, framework="numpy") as file:
                facts = json.loads((file.metadata() or {})["umat_nn"])
                version = facts["format_version"]
                if version in FORMAT_VERSIONS:
                    layers = read_layers(file, facts.pop("depths"))
                    return cls(layers=layers, scales=file.get_tensor("scales"), **facts)
        except safetensors.SafetensorError as error:
            raise ValueError(f"{path} is cut short, damaged or no network file: {error}") from None
        except KeyError as error:
            raise ValueError(f"{path} is no umat_nn network file: it lacks {error}") from None
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is a damaged network file: {error}") from None
        raise ValueError(
            f"{path} has format version {version!r}, and this umat_nn reads up to {FORMAT_VERSIONS[-1]}: "
            "a newer file needs a newer umat_nn"
        )


def named_layers(networks: Weights) -> dict[str, np.ndarray]:
    """The tensors of a safetensors file."""
    tensors = {}
    for i, layers in enumerate(networks):
        for j, (weights, biases) in enumerate(layers):
            tensors[f"{i}.{j}.weights"], tensors[f"{i}.{j}.biases"] = weights, biases
    return tensors


def read_layers(file: Any, depths: Sequence[int]) -> tuple[tuple[Layer, ...], ...]:
    """From an open safetensors file."""
    get = file.get_tensor
    return tuple(
        tuple((get(f"{i}.{j}.weights"), get(f"{i}.{j}.biases")) for j in range(depth))
        for i, depth in enumerate(depths)
    )


def _frozen(values: Any) -> np.ndarray:
    array = np.array(values, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError("some of its weights are not finite")
    array.flags.writeable = False
    return array
