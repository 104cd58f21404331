"""Training by the paper's recipe: Adam on batches of points."""

import hashlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from umat_nn import Law, Network
from umat_nn.laws.derive.equations import Equations, equations_of
from umat_nn.networks.network import MOST_LAYERS, Weights

from .. import backend
from ..batches import Steps
from ..monitor import Monitor
from ..ranges import Ranges
from .adam import Adam, learning_rate
from .checkpoint import Checkpoint, Progress
from .model import DTYPE, Model
from .options import Options
from .points import labelled, on_grid, on_paths
from .tables import completed

LONG = 3000  # steps, from which compiling them pays
# The losses are recorded at most this often, always on the same so many points.
LOOKS, WATCHED = 100, 3000


def fit(
    law: Law, given: dict[str, Any], options: Options, random: Any, monitor: Monitor
) -> tuple[Network, Ranges]:
    """Train, and return the network that had the lowest loss."""
    given, options = completed(law, given, options)
    equations = equations_of(law)
    _check(equations, options)
    ranges = replace(Ranges.read(law, given), signed=bool(options.signed))
    points, labels = _points(ranges, options, random)
    with backend.session(DTYPE):
        model = Model(ranges, options, points, random)
        best = _descend(model, model.table(points, labels), random, monitor)
    network = Network(
        equations.definition.name,
        equations.definition.fingerprint,
        "paper",
        str(options.activation),
        model.names,
        model.plain_layers(best),
        tangent=options.tangent,
        ranges=ranges.record(),
        training={**_settings(model), "all_points": len(points.old)},
    )
    return network, ranges


def _check(equations: Equations, options: Options) -> None:
    """Raise if no network of this recipe can serve the law."""
    name = equations.definition.name
    if equations.conditions:
        needs = " and ".join(condition.value for condition in equations.conditions)
        raise ValueError(
            f"this {name} needs {needs}, and the paper's networks see only the strain and the old state"
        )
    outputs = len(equations.old) + len(equations.strain) * (options.architecture == "B")
    if outputs * (len(options.hidden or ()) + 1) > MOST_LAYERS:
        raise ValueError(
            f"a network file holds {MOST_LAYERS} layers, too few for {outputs} networks of this depth"
        )


def _settings(model: Model) -> dict[str, Any]:
    """The options as a network file records them. A checkpoint leaves no trace in the result."""
    options = model.options
    settings = {name: list(x) if isinstance(x, tuple) else x for name, x in vars(options).items()}
    settings["weights"] = {name: w for name, w in options.weights.items() if name in model.terms}
    settings["start"] = options.start is not None
    del settings["checkpoint"]
    return settings


def _identity(model: Model) -> dict[str, Any]:
    """All that a training depends on. The untrained weights stand for the seed and the start."""
    definition = model.equations.definition
    layers = [layer for network in model.weights() for layer in network]
    weights = b"".join(array.tobytes() for layer in layers for array in layer)
    return {
        "law": definition.name,
        "fingerprint": definition.fingerprint,
        "material and range": model.ranges.record(),
        **_settings(model),
        "seed or start (as a hash)": hashlib.sha256(weights).hexdigest()[:12],
    }


def _points(ranges: Ranges, options: Any, random: Any) -> tuple[Steps, np.ndarray]:
    """The collocation points, then the data points; and the labels of those."""
    parts, labels = [], np.zeros((0, 0))
    if options.loss != "data":
        points = on_paths(ranges, random, options.paths, options.path_steps)
        if options.collocation == "grid":
            points = on_grid(ranges, random, options.spacing, points)
        parts.append(points)
    if options.loss != "physics":
        points, labels = labelled(ranges, random, options.paths, options.path_steps)
        parts.append(points)
    return Steps(*map(np.concatenate, zip(*parts, strict=True))), labels


def _descend(model: Model, table: np.ndarray, random: Any, monitor: Monitor) -> Weights:
    """Run the epochs that the checkpoint lacks, and return the weights that had the lowest loss."""
    options, count = model.options, table.shape[1]
    points = min(count, options.points)
    batch = min(points, options.batch)
    batches = -(-points // batch)  # the last is filled up with points of the first
    watched = table[:, random.choice(count, min(count, WATCHED), replace=False)]
    looks = _looks(options.epochs)

    checkpoint = Checkpoint(options.checkpoint, _identity(model)) if options.checkpoint else None
    saved = checkpoint.load() if checkpoint else None
    progress = saved or Progress(model.weights(), model.losses(watched)["loss"])
    with monitor.interruptible(), monitor.stage("Adam", len(looks), progress.history) as record:
        adam = Adam(model, batches, batch, compiled=batches * options.epochs >= LONG)
        if saved:
            adam.set(saved.adam)
            random.bit_generator.state = saved.random
        for epoch in range(progress.epoch, options.epochs):
            drawn = np.resize(random.choice(count, points, replace=False), (batches, batch))
            rate = learning_rate(options, epoch, progress.plateau)
            loss = adam.run(rate, table[:, drawn].swapaxes(0, 1))
            progress.plateau.observe(loss, options.epochs)
            progress.epoch = epoch + 1
            if progress.epoch not in looks:
                continue
            losses = model.losses(watched)
            if not np.isfinite(losses["loss"]):
                warnings.warn(
                    f"the loss is no longer finite in epoch {progress.epoch}: this is the best network before that. "
                    "Lower the learning_rate, or set scaled to true",
                    stacklevel=5,
                )
                break
            # Which is not finite if the law overflowed at the start.
            if not losses["loss"] >= progress.lowest:
                progress.best, progress.lowest = model.weights(), losses["loss"]
            record(**losses, epoch=progress.epoch)
            if checkpoint:
                progress.adam, progress.random = adam.get(), random.bit_generator.state
                checkpoint.save(progress)
    return progress.best


def _looks(epochs: int) -> set[int]:
    """The evenly spread epochs after which the losses are recorded and a checkpoint is written."""
    return {int(part[-1]) for part in np.array_split(np.arange(1, epochs + 1), LOOKS) if len(part)}
