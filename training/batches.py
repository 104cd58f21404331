"""Many steps as arrays, and graphs compiled to run over them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from umat_nn.codegen.graphs.graph import (
    CONDITIONS,
    TRUE,
    ZERO,
    Node,
    digest,
    ordered,
    select,
    substitute,
    variables,
)
from umat_nn.codegen.llvm.cache import compiled
from umat_nn.codegen.llvm.kernel import batch_kernel
from umat_nn.codegen.scheme import Answer, Scheme
from umat_nn.laws.derive.equations import equations_of, values_of

from .ranges import Ranges


class Steps(NamedTuple):
    """Inputs of single steps, a row each."""

    parameters: np.ndarray
    strain: np.ndarray
    old: np.ndarray
    conditions: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Steps":
        return Steps(*(array[rows] for array in self))


class Compiled:
    """Some graphs of a step as one kernel. Parameters with a range differ from point to point."""

    def __init__(self, ranges: Ranges, roots: Sequence[Node], more: Sequence[Node] = ()) -> None:
        equations = equations_of(ranges.law)
        self._varying = ranges.varying()
        self._constants, self._count = values_of(ranges.law), len(roots)
        own = variables("varying", len(self._varying))
        numbers = [select(root, 1, 0) if root.op in CONDITIONS else root for root in roots]
        steady = [equations.parameters[i] for i in self._varying]
        numbers = substitute(numbers, dict(zip(steady, own, strict=True)))
        if any(node.op == "table" and not node.steady for node in ordered(numbers)):
            raise ValueError("a table's entries cannot have ranges: train a network for each table")
        inputs = [*own, *equations.strain, *equations.old, *equations.conditions, *more]
        answer = Answer([], numbers, [], ZERO, ZERO)
        scheme = Scheme(equations.parameters, [], inputs, TRUE, TRUE, [], answer, answer)
        key = f"graphs {len(roots)} {len(inputs)} {digest([*equations.parameters, *inputs, *numbers])}"
        self._kernel = compiled(key, lambda: batch_kernel(scheme))

    def __call__(self, steps: Steps, *more: np.ndarray) -> np.ndarray:
        """(points, roots)."""
        columns = [steps.parameters[:, self._varying], *steps[1:], *more]
        inputs = np.ascontiguousarray(np.hstack(columns), dtype=float)
        n = len(inputs)
        values, none = np.empty((n, self._count)), np.empty((n, 0))
        unused = np.empty(n), np.empty(n, np.uint8), np.empty(n, np.int32)
        self._kernel(0, n, (self._constants, none, inputs, none, none, values, none, *unused))
        return values
