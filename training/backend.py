"""SciANN 0.7 on current TensorFlow: importing it safely, and making functionals of graphs.

SciANN expects Keras 2 and ``pkg_resources``, and on import prints a banner, turns eager execution
off and asks the internet for its latest version. All of that is contained here, and put back
afterwards.
"""

import importlib
import importlib.util
import io
import operator
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import cache, partial
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from umat_nn.codegen.graphs.graph import FUNCTIONS, Node, evaluate
from umat_nn.support.sharing import replaced

KERAS_PARTS = (
    "activations backend callbacks constraints initializers layers models optimizers regularizers utils "
    "utils.data_utils utils.generic_utils utils.tf_utils utils.vis_utils"
)


def require() -> None:
    """Raise unless the packages for training are installed."""
    needed = ("tensorflow", "tf_keras", "sciann")
    if absent := [name for name in needed if importlib.util.find_spec(name) is None]:
        raise ImportError(
            f'training needs {", ".join(absent)}. Install the train extra: pip install ".[train]" in a clone of umat_nn'
        )


@cache
def load() -> SimpleNamespace:
    """The modules ``sn`` (SciANN), ``tf``, ``keras`` and ``K`` (its backend)."""
    from unittest.mock import patch  # slow to import, and needed only here

    require()
    quiet = {"TF_CPP_MIN_LOG_LEVEL": "3", "TF_ENABLE_ONEDNN_OPTS": "0"}
    settings = {**quiet, **os.environ, "TF_USE_LEGACY_KERAS": "1", "SCIANN_WELCOME_MSG": "-1"}
    with patch.dict(os.environ, settings):
        tf, keras = importlib.import_module("tensorflow"), importlib.import_module("tf_keras")
        parts = KERAS_PARTS.split()
        aliases = {f"keras.{x}": importlib.import_module(f"tf_keras.src.{x}") for x in parts}
        aliases["keras"] = importlib.import_module("tf_keras.src")
        # Where the user imported TensorFlow first, these names would lead to Keras 3.
        aliases.update({"tensorflow.keras": keras, "tensorflow.keras.callbacks": keras.callbacks})
        aliases["pkg_resources"] = ModuleType("pkg_resources")
        vars(aliases["pkg_resources"]).update(parse_version=str)
        before, level = {name: sys.modules.get(name) for name in aliases}, tf.get_logger().level
        offline = patch("urllib.request.urlopen", side_effect=OSError("offline"))
        still_eager = replaced(tf.compat.v1, "disable_eager_execution", lambda: None)
        with offline, still_eager, replaced(tf, "keras", keras):
            sys.modules.update(aliases)
            try:
                sn = importlib.import_module("sciann")
            finally:
                tf.get_logger().setLevel(level)
                for name, module in before.items():
                    sys.modules.pop(name) if module is None else sys.modules.update({name: module})
    return SimpleNamespace(sn=sn, tf=tf, keras=keras, K=aliases["keras.backend"])


@contextmanager
def session(dtype: str = "float64") -> Iterator[None]:
    """A graph and a session for one training. One thread keeps its sums, and result, repeatable."""
    tf, K = load().tf, load().K
    floatx, level = K.floatx(), tf.get_logger().level
    threads = {"intra_op_parallelism_threads": 1, "inter_op_parallelism_threads": -1}
    config = tf.compat.v1.ConfigProto(**threads)
    config.device_count["GPU"] = 0
    try:
        K.set_floatx(dtype)
        tf.get_logger().setLevel("ERROR")
        # AutoGraph would spend seconds on rewriting every function that a layer calls.
        unconverted = replaced(tf.__internal__.autograph, "tf_convert", lambda f, *_, **__: f)
        with tf.Graph().as_default(), tf.compat.v1.Session(config=config), unconverted:
            yield
    finally:
        K.set_floatx(floatx)
        tf.get_logger().setLevel(level)


def operations() -> dict[str, Callable[..., Any]]:
    """TensorFlow's operations for ``evaluate``."""
    tf, K = load().tf, load().K
    return {
        **{name: getattr(tf.math, name) for name in (*FUNCTIONS, "reciprocal", "negative", "pow")},
        **{name: getattr(tf.math, f"logical_{name}") for name in ("and", "or", "not")},
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "<": operator.lt,
        "<=": operator.le,
        "select": tf.where,
        "number": lambda value: tf.constant(value, K.floatx()),
    }


def functionals(
    roots: Sequence[Node], given: Mapping[Node, Any], by: Sequence[Node] = ()
) -> list[Any]:
    """Graphs as SciANN functionals, from the ``given`` functional of each of their variables.

    With ``by``, TensorFlow's derivatives of their sum by each of these variables instead.
    """
    # The layer may be called again, after the caller has added to its own.
    lib, given = load(), dict(given)

    def compute(tensors: list[Any]) -> list[Any]:
        values = dict(zip(given, tensors, strict=True))
        results = evaluate(roots, values, operations())
        if by:
            return lib.tf.gradients(results, [values[x] for x in by], unconnected_gradients="zero")
        return [r if r.shape.rank else r + lib.tf.zeros_like(tensors[0]) for r in results]

    layer = lib.keras.layers.Lambda(compute)
    results = lib.tf.nest.flatten(layer([functional.outputs[0] for functional in given.values()]))
    inputs = list({id(x): x for functional in given.values() for x in functional.inputs}.values())
    return [lib.sn.Variable.get_class()(inputs, [result], [layer]) for result in results]


def quick(inputs: list[Any], output: Any) -> Callable[..., np.ndarray]:
    """A function of arrays. The checks of ``K.function`` take longer than a small network does, so
    this makes the call that Keras makes inside, as long as TensorFlow has that private method.
    """
    K = load().K
    if not hasattr(session := K.get_session(), "_make_callable_from_options"):
        checked = K.function(inputs, output)
        return lambda *arrays: checked(arrays)
    config = importlib.import_module("tensorflow.core.protobuf.config_pb2")
    options = config.CallableOptions(feed=[each.name for each in inputs], fetch=[output.name])
    run, dtype = session._make_callable_from_options(options), K.floatx()
    return lambda *arrays: run(*(np.asarray(x, dtype) for x in arrays))[0]


def adam(model: Any, columns: list[np.ndarray], epochs: int, record: Callable) -> None:
    """``SciModel.train`` towards zero at a constant rate. ``record`` gets each epoch's loss."""
    callbacks = load().keras.callbacks
    callback = callbacks.LambdaCallback(on_epoch_end=lambda _, logs: record(loss=logs["loss"]))
    targets, never = ["zeros"] * len(model.constraints), 10 * epochs + 10
    settings = {"batch_size": 128, "epochs": epochs, "learning_rate": 3e-3, "shuffle": False}
    # SciANN's own rules for stopping and for lowering the rate must never apply.
    settings.update(reduce_lr_after=never, stop_after=never, stop_loss_value=0.0, stop_lr_value=0.0)
    # SciANN prints even at verbose=0, and lets Keras shuffle by Python's global random state.
    in_order = replaced(model.model, "fit", partial(model.model.fit, shuffle=False, workers=0))
    with redirect_stdout(io.StringIO()), in_order:
        model.train(columns, targets, callbacks=[callback], verbose=0, **settings)
