"""One material point through a history of strain."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .codegen.cache import compiled
from .codegen.graph import evaluate, variables
from .codegen.kernel import SIGNATURE
from .codegen.scheme import Status
from .errors import ConvergenceError
from .laws import Law
from .laws.equations import equations_of, values_of
from .laws.lookup import unknown
from .material import Material, Response, elastic_response, engine_of, real_array

CHUNK = 50_000  # rows at a time, where NumPy's temporaries would outgrow the results


@dataclass(frozen=True, eq=False)
class History(Response):
    """A ``Response`` with a row for each step, and the ``strain`` with all its components."""

    strain: np.ndarray
    _law: Law = field(repr=False)

    @cached_property
    def dissipation(self) -> np.ndarray:
        """The energy dissipated up to each step, (n,)."""
        equations, n = equations_of(self._law), len(self.state)
        new = variables("new", len(equations.old))
        root, steps = equations.dissipation(new), np.zeros(n)
        old = np.vstack([np.zeros(len(new)), self.state[:-1]])
        strain = self.strain.reshape(n, len(equations.strain))
        for rows in (slice(start, start + CHUNK) for start in range(0, n, CHUNK)):
            given = equations.given(values_of(self._law), strain[rows], old[rows])
            steps[rows] = evaluate([root], {**given, **dict(zip(new, self.state[rows].T, strict=True))})[0]
        return np.cumsum(steps)


def drive(material: Material, strains: ArrayLike, components: Sequence[str] | None = None) -> History:
    """Take one virgin point through the total ``strains``, a row for each step: (n,) for a 1D law, else (n, k).

    With ``components``, such as ``["11"]``, the columns are those components of the law's strain, and all others are
    held at zero stress.
    """
    if not isinstance(material, Material):
        raise TypeError(f"drive takes a Material, such as Material(law), not {type(material).__name__}")
    names = list(material.law.components)
    given = names if components is None else [components] if isinstance(components, str) else list(components)
    for name in given:
        if name not in names:
            raise ValueError(unknown("component", name, names))
    if not given or len(set(given)) < len(given):
        raise ValueError(f"components must name at least one component, and each once, not {given}")
    strains = real_array("strains", strains)
    if strains.shape[1:] != (len(given),) and not (strains.ndim == len(given) == 1):
        wanted = "(n,)" if len(given) == 1 else f"(n, {len(given)})"
        raise ValueError(f"strains must have the shape {wanted} for n steps, not {strains.shape}")
    n, k, plan = len(strains), len(names), engine_of(material).plan
    if not np.isfinite(strains).all():
        step = np.argwhere(~np.isfinite(strains))[0, 0]
        raise ValueError(f"the strain of step {step} is not finite: {strains[step].tolist()}")

    strain, held = np.zeros((n, k)), np.array([names.index(name) for name in given])
    strain[:, held] = strains.reshape(n, len(held))
    free = np.setdiff1d(np.arange(k), held).astype(np.int64)
    predictor = np.zeros((len(free), k))
    if len(free):
        (stiffness,) = elastic_response(material, np.zeros((1, k)), material.initial_state(1)).tangent
        predictor[:, held] = -np.linalg.solve(stiffness[np.ix_(free, free)], stiffness[np.ix_(free, held)])

    stress, state, tangent, energy, status = engine_of(material).empty(n)
    kernels, redo = engine_of(material).kernels, plan.on_miss == "fallback"
    solvers = kernels[0], kernels[-1], plan.fallback.kernel() if redo else kernels[0], len(kernels), redo
    results = stress.reshape(n, k), state, tangent.reshape(n, k * k), energy, status
    done = _driver()(*solvers, plan.constants, free, predictor, strain, *results)
    if done < n or status.any():
        step = done if done < n else int(status.argmax())
        old = state[step - 1] if step else material.initial_state(1)[0]
        if status[step] == Status.BAD_INPUT:  # the strains are sound, so the solver's own state is not
            raise ConvergenceError(f"the solver's state has become impossible before step {step}: {old.tolist()}")
        engine_of(material).report(status, f"step {step}", strain[step], old, status[step])
    return History(stress, state, tangent, energy, status.view(bool), strain.reshape(stress.shape), material.law)


def _driver() -> Any:
    kernel, vector, table = types.FunctionType(SIGNATURE), types.float64[::1], types.float64[:, ::1]
    solvers = kernel, kernel, kernel, types.int64, types.boolean
    signature = types.int64(*solvers, vector, types.int64[::1], *[table] * 5, vector, types.uint8[::1])
    return compiled("driver", (Path(__file__).parent / "solvers" / "driver.py").read_text, signature)
