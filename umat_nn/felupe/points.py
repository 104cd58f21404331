"""A material at FElupe's points, which lie on the trailing axes of its arrays."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..material import engine_of
from ..material.arrays import Response, real_array
from ..material.hosting import Hosted, check_material, frozen

STILL = 1e-15  # a strain comes from a stretch near 1, so a smaller increment is round-off


@dataclass(eq=False)
class Ramped:
    """A value that a ``felupe.Step`` sets in each substep, as a key of its ``ramp``."""

    name: str
    value: ArrayLike | None = None

    def update(self, value: ArrayLike) -> None:
        self.value = value

    def at(self, points: tuple[int, ...]) -> NDArray:
        """One number for each point."""
        if self.value is None:
            raise ValueError(
                f"this law needs the {self.name}: add umat.{self.name} to the step's ramp, "
                f"or call umat.{self.name}.update(value)"
            )
        return spread(self.name, self.value, points)


def spread(
    name: str, value: ArrayLike, points: tuple[int, ...], shape: tuple[int, ...] = ()
) -> NDArray:
    """A row of that shape for each point, from one for all, for each cell or for each point."""
    values = real_array(name, value)
    if values.shape[values.ndim - len(shape) :] == shape:
        with suppress(ValueError):
            return np.broadcast_to(values, points + shape).reshape(-1, *shape)
    each = f", each with {shape}" if shape else ""
    raise ValueError(f"the {name} has the shape {values.shape}, and the points have {points}{each}")


class Points:
    """What both adapters do with the rows of ``statevars`` that are theirs.

    These are the law's state. FElupe knows no time and starts all rows at zero, so a law that needs
    the time or starts elsewhere has two more: the time of the last increment, and a 1 once there
    has been one.

    Attributes:
        time: The time at the end of the increment, from 0.
        temperature: A number, or an array that broadcasts to the body's points.
    """

    def __init__(self, material: Hosted) -> None:
        check_material(material)
        engine = engine_of(material)
        self.time, self.temperature = Ramped("time"), Ramped("temperature")
        self._material, self._clocked = material, bool("dt" in engine.needs or engine.initial.any())
        self._rows = engine.state_size + 2 * self._clocked
        self._misses: list[int] = []  # FElupe may call from several threads, and appending is safe
        self._last: tuple[list[Any], Response] | None = None

    @property
    def missed(self) -> int:
        """How many points the network has missed, over all evaluations of the stress."""
        return sum(self._misses)

    def _step(
        self, strain: NDArray, rows: NDArray, increment: NDArray | None, conditions: dict
    ) -> tuple[Response, NDArray]:
        """The response to a strain and any ``conditions`` with a row for each point, and the new rows.

        For the tangent, give the size of each point's ``increment``. Where that is nil, it is elastic.
        """
        engine, points = engine_of(self._material), rows.shape[1:]
        columns = rows.reshape(len(rows), len(strain)).T
        state, dt, clock = columns[:, : engine.state_size], None, []
        if self._clocked:
            then, started = columns[:, engine.state_size :].T
            state = np.where((started[:, None] == 0) & (state == 0), engine.initial, state)
            now = self.time.at(points) if "dt" in engine.needs else then
            dt, clock = now - then, [now, np.ones(len(now))]
        if "temperature" in engine.needs:
            conditions["temperature"] = self.temperature.at(points)

        response = self._update(strain, state, dt=dt, **conditions)
        if increment is None:
            if response.missed.any():
                self._misses.append(int(response.missed.sum()))
        elif (still := increment.ravel() <= STILL).any():
            there = {name: values[still] for name, values in conditions.items()}
            elastic = frozen(self._material, strain[still], state[still], **there)
            response.tangent[still] = elastic.tangent
        return response, np.vstack([response.state.T, *clock]).reshape(rows.shape)

    def _update(self, strain: NDArray, state: NDArray, **conditions: Any) -> Response:
        """FElupe asks for the stress and then for the tangent. Sub-steps are too dear to take twice."""
        inputs = [strain, state, *conditions.values()]
        last, self._last = self._last, None
        if last and all(map(np.array_equal, last[0], inputs)):
            return last[1]
        response = self._material.update(strain, state, **conditions)
        if engine_of(self._material).step_error is not None:
            self._last = deepcopy((inputs, response))
        return response
