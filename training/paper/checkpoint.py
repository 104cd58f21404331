"""How far a training has come, and the file that lets it go on as if it had never stopped."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from umat_nn.networks.network import Weights, named_layers, read_layers
from umat_nn.support.files import PathLike, atomic, check_output

from .adam import Plateau

KEY = "umat_nn checkpoint"
PLAIN = ("lowest", "random", "epoch", "history")  # the fields that JSON holds as they are
REMEDY = "Name another checkpoint, or delete this one to start again"


@dataclass
class Progress:
    """A training between two epochs."""

    best: Weights  # when the loss was lowest
    lowest: float
    adam: list[np.ndarray] = field(default_factory=list)  # the present weights, and Adam's state
    random: dict[str, Any] = field(default_factory=dict)  # the state of the batches' generator
    epoch: int = 0
    plateau: Plateau = field(default_factory=Plateau)
    history: dict[str, list[float]] = field(default_factory=dict)  # of each recorded loss


class Checkpoint:
    """The file of the training with this ``identity``. Another's is neither used nor replaced."""

    def __init__(self, path: PathLike, identity: dict[str, Any]) -> None:
        check_output(path)
        self.path = Path(path)
        self.identity = json.loads(json.dumps(identity))  # as it comes back from the file

    def save(self, progress: Progress) -> None:
        tensors = {f"adam.{i}": values for i, values in enumerate(progress.adam)}
        tensors.update(named_layers(progress.best))
        facts = {
            "identity": self.identity,
            "depths": [len(layers) for layers in progress.best],
            "variables": len(progress.adam),
            "plateau": asdict(progress.plateau),
            **{name: getattr(progress, name) for name in PLAIN},
        }
        with atomic(self.path) as scratch:
            scratch.write_bytes(safetensors.numpy.save(tensors, {KEY: json.dumps(facts)}))

    def load(self) -> Progress | None:
        """None if there is no file yet."""
        if not self.path.exists():
            return None
        try:
            identity, progress = _read(self.path)
        except (safetensors.SafetensorError, KeyError, ValueError, TypeError):
            raise ValueError(f"{self.path} is damaged, or no checkpoint. {REMEDY}") from None
        for name, value in self.identity.items():
            if (saved := identity.get(name)) != value:
                problem = f"{self.path} is the checkpoint of another training"
                raise ValueError(f"{problem}: its {name} is {saved}, and not {value}. {REMEDY}")
        return progress


def _read(path: Path) -> tuple[dict[str, Any], Progress]:
    with safetensors.safe_open(path, framework="numpy") as file:
        facts = json.loads((file.metadata() or {})[KEY])
        adam = [file.get_tensor(f"adam.{i}") for i in range(facts["variables"])]
        best = read_layers(file, facts["depths"])
    plain = {name: facts[name] for name in PLAIN}
    progress = Progress(best, adam=adam, plateau=Plateau(**facts["plateau"]), **plain)
    return dict(facts["identity"]), progress
