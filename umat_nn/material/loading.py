"""What ``drive`` prescribes at each step, checked and in the form that its kernel reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.messages import unknown
from .arrays import DEPENDS_ON, real_array
from .engine import Engine


@dataclass(frozen=True)
class Start:
    """Where a history begins.

    ``strain`` and ``stress`` have all components, and ``step`` numbers its first step.
    """

    strain: np.ndarray
    stress: np.ndarray
    state: np.ndarray
    time: float = 0.0
    dissipation: float = 0.0
    step: int = 0


class Loading:
    """The arguments of ``drive``, as arrays with a row for each step.

    Attributes:
        held, free: The components whose strain is prescribed, and those whose stress is.
        strains, wanted: Those strains and stresses.
        conditions: What the law needs of each step's duration and temperature.
    """

    def __init__(
        self,
        engine: Engine,
        start: Start | None,
        strains: ArrayLike | None,
        components: Sequence[str] | None = None,
        stresses: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        length: ArrayLike | None = None,
        axes: Any = None,
    ) -> None:
        if not isinstance(stresses, Mapping | None):
            raise TypeError(
                f'stresses must map components to stresses, such as {{"22": -100}}, not {stresses!r}'
            )
        names, stresses = list(engine.equations.definition.components), stresses or {}
        given = _strained(names, components, stresses, strains is not None)
        self.engine, self.first = engine, start.step if start else 0
        self.held = [names.index(name) for name in given]
        self.free = tuple(j for j in range(len(names)) if j not in self.held)

        if strains is None:
            loads: list[Any] = [*stresses.values(), time, temperature]
            strains = np.zeros((next((len(each) for each in loads if np.ndim(each)), 1), 0))
        self.strains = _table(strains, len(given))
        self.steps = len(self.strains)
        self._require_finite("strain", self.strains)
        self.wanted = np.zeros((self.steps, len(self.free)))
        for name, values in stresses.items():
            place = self.free.index(names.index(name))
            self.wanted[:, place] = self._column(f"stress {name}", values)

        durations = None if time is None else self._durations(time, start.time if start else 0.0)
        if durations is None and "dt" in engine.needs:
            raise ValueError(
                f"{engine.name} depends on {DEPENDS_ON['dt']}: give the time of each step"
            )
        if temperature is not None and "temperature" in engine.needs:
            temperature = self._column("temperature", temperature)
        conditions = {"dt": durations, "temperature": temperature, "length": length}
        self.conditions = engine.conditions(self.steps, axes, **conditions)
        if "length" in engine.needs and (is_short := self._column("length", length) <= 0).any():
            raise ValueError(
                f"the length of step {self.first + is_short.argmax()} must be positive"
            )

        zero = np.zeros(len(names))
        stress, self._stiffness = zero, np.eye(len(names))
        if self.free and self.steps:
            stress, self._stiffness = self._at_rest(axes is not None)
        self.start = start or Start(zero, stress, engine.initial)

    def given(self) -> np.ndarray:
        """For each step the held strains, and the elastic change of the free ones."""
        held, free = self.held, list(self.free)
        given = np.zeros((self.steps, len(held) + len(free)))
        given[:, held] = self.strains
        if free:
            strain_change = np.diff(self.strains, axis=0, prepend=[self.start.strain[held]])
            stress_change = np.diff(self.wanted, axis=0, prepend=[self.start.stress[free]])
            stress_change -= strain_change @ self._stiffness[np.ix_(free, held)].T
            given[:, free] = stress_change @ np.linalg.pinv(self._stiffness[np.ix_(free, free)]).T
        return given

    def _at_rest(self, has_axes: bool) -> tuple[np.ndarray, np.ndarray]:
        """The stress and the stiffness of the virgin material, under the first step's conditions."""
        engine, size = self.engine, len(self.engine.equations.strain)
        first = dict(zip(engine.needs, self.conditions[0], strict=False))
        axes = self.conditions[0, -9:].reshape(3, 3) if has_axes else None
        zero = np.zeros((1, *engine.strain_shape))
        rest = engine.frozen(zero, engine.initial[None], **first, axes=axes)
        return rest.stress.reshape(size), rest.tangent.reshape(size, size)

    def _column(self, name: str, values: Any) -> np.ndarray:
        column = real_array(name, values)
        if column.shape not in ((), (self.steps,)):
            raise ValueError(
                f"{name} must be a number or have a value for each of {self.steps} steps, not {column.shape}"
            )
        column = np.broadcast_to(column, self.steps)
        self._require_finite(name, column)
        return column

    def _require_finite(self, name: str, values: np.ndarray) -> None:
        if not np.isfinite(values).all():
            step = np.argwhere(~np.isfinite(values))[0, 0]
            raise ValueError(
                f"the {name} of step {self.first + step} is not finite: {values[step].squeeze().tolist()}"
            )

    def _durations(self, time: ArrayLike, before: float) -> np.ndarray:
        if np.ndim(time) == 0 and self.steps != 1:
            raise ValueError(
                f"time must have a value for each of the {self.steps} steps: the time at its end, from 0"
            )
        times = np.r_[before, self._column("time", time)]
        durations = np.diff(times)
        if (durations < 0).any():
            step = int(np.argmax(durations < 0))
            raise ValueError(
                f"time runs backwards in step {self.first + step}, from {times[step]:g} to {times[step + 1]:g}"
            )
        return durations


def _strained(
    names: list[str], components: Sequence[str] | None, stresses: Mapping, has_strains: bool
) -> list[str]:
    """The components whose strain is prescribed."""
    if components is None:
        given = [name for name in names if name not in stresses and has_strains]
    else:
        given = [components] if isinstance(components, str) else list(components)
    for name in (*given, *stresses):
        if name not in names:
            raise ValueError(unknown("component", name, names))
    if both := [name for name in stresses if name in given or (has_strains and not given)]:
        raise ValueError(
            f"component {both[0]} has both its strain and its stress prescribed: give one of them"
        )
    if not has_strains and (given or not stresses):
        raise ValueError("strains may be None only if stresses are given, and no components")
    if has_strains and (not given or len(set(given)) < len(given)):
        raise ValueError(f"components must name at least one component, and each once, not {given}")
    return given


def _table(strains: ArrayLike, columns: int) -> np.ndarray:
    table = real_array("strains", strains)
    if table.shape[1:] != (columns,) and not (table.ndim == columns == 1):
        wanted = "(n,)" if columns == 1 else f"(n, {columns})"
        raise ValueError(f"strains must have the shape {wanted} for n steps, not {table.shape}")
    return table.reshape(len(table), columns)
