"""What acts on a truss at one moment, and the user's histories of it as checked arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import read_numbers, rows_of
from .groups import Members
from .structure import AXES, Structure

NodalValues = Mapping[tuple[int, str], ArrayLike]
BarValues = Mapping[int, ArrayLike]


@dataclass(frozen=True)
class Load:
    """Everything that acts on a truss at one moment."""

    factor: float
    forces: NDArray  # (nodes, 3)
    imposed: NDArray  # (nodes, 3) displacements, 0 where none is prescribed
    strain: NDArray  # (bars,) what prestrain and heat add to l/L - 1
    temperature: NDArray  # (bars,)
    time: float

    def towards(self, end: "Load", share: float) -> "Load":
        """The load that lies this share of the way to ``end``."""
        if share == 1:
            return end
        pairs = zip(vars(self).values(), vars(end).values(), strict=True)
        return Load(*(first + share * (last - first) for first, last in pairs))


@dataclass(frozen=True)
class Pattern:
    """The part of a load that the factor scales: (nodes, 3) forces and displacements."""

    forces: NDArray
    imposed: NDArray

    def equals(self, other: "Pattern") -> bool:
        return np.array_equal((self.forces, self.imposed), (other.forces, other.imposed))

    def added(self, load: Load, factor: float) -> Load:
        """The load whose factor is larger by ``factor``."""
        forces, imposed = load.forces + factor * self.forces, load.imposed + factor * self.imposed
        return replace(load, factor=load.factor + factor, forces=forces, imposed=imposed)


@dataclass(frozen=True)
class History:
    """A table in which some places have a value for each increment."""

    places: tuple[NDArray, ...]  # an index of the table
    values: NDArray  # (increments, places)
    otherwise: NDArray  # the table, for all other places

    @property
    def named(self) -> NDArray:
        """The places, as a mask of the table."""
        mask = np.zeros(self.otherwise.shape, dtype=bool)
        mask[self.places] = True
        return mask

    def at(self, row: int) -> NDArray:
        table = self.otherwise.copy()
        table[self.places] = self.values[row]
        return table


@dataclass(frozen=True)
class Loading:
    """The arguments of ``solve``, with a row for each increment."""

    structure: Structure
    factors: NDArray
    displacements: History
    prescribed: NDArray  # (nodes, 3) bool: where those are given
    forces: History  # besides those of the model
    active: History  # of (bars,) bool
    time: NDArray | None
    temperature: NDArray | None  # (increments, bars)
    reference_temperature: float

    @classmethod
    def read(
        cls,
        structure: Structure,
        factors: ArrayLike,
        displacements: NodalValues | None = None,
        forces: NodalValues | None = None,
        time: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        reference_temperature: float = 20,
        active: BarValues | None = None,
    ) -> "Loading":
        history = _read_history("factors", factors, "a list with one number an increment", (None,))
        reference = _read_history("reference_temperature", reference_temperature, "a number", ())
        imposed = read_nodal("displacement", displacements, structure, history)
        if temperature is not None:
            temperature = _read_temperature(temperature, len(history), len(structure.bars))
        return cls(
            structure,
            history,
            imposed,
            imposed.named,
            read_nodal("force", forces, structure, history),
            _read_active(active, structure.bars, len(history)),
            None if time is None else _read_time(time, len(history)),
            temperature,
            float(reference),
        )

    def after(self, earlier: "Loading", load: Load, forces: NDArray, active: NDArray) -> "Loading":
        """This loading, with all that it does not name as it was where the ``earlier`` one ended.

        A force in a direction that was prescribed lets go of it.
        """
        time, temperature = self.time, self.temperature
        if time is not None:
            _require_forwards(time, load.time, "It goes on from that of the last result")
        elif earlier.time is not None:
            time = np.full_like(self.factors, load.time)
        if temperature is None and earlier.temperature is not None:
            temperature = np.broadcast_to(load.temperature, (len(self.factors), len(active)))
        kept = earlier.prescribed & ~self.forces.named
        return replace(
            self,
            displacements=replace(self.displacements, otherwise=load.imposed * kept),
            prescribed=self.prescribed | kept,
            forces=replace(self.forces, otherwise=forces),
            active=replace(self.active, otherwise=active),
            time=time,
            temperature=temperature,
            reference_temperature=earlier.reference_temperature,
        )

    def at(self, row: int, members: Members) -> Load:
        """The load at the end of an increment, without the weight."""
        factor = float(self.factors[row])
        forces = factor * self.structure.forces[:, :3] + self.forces.at(row)
        time = 0.0 if self.time is None else float(self.time[row])
        if self.temperature is None:
            temperature = np.full_like(members.prestrain, self.reference_temperature)
        else:
            temperature = self.temperature[row]
        strain = members.prestrain - members.expansion * (temperature - self.reference_temperature)
        return Load(factor, forces, self.displacements.at(row), strain, temperature, time)


def read_nodal(
    kind: str, given: NodalValues | None, structure: Structure, factors: NDArray
) -> History:
    """Values by node and axis. The factors scale those that are single numbers."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"{kind}s must be a dict like {{(7, 'x'): 0.3}}, not {given!r:.60}")
    values = np.empty((len(factors), len(given)))
    for column, (key, value) in enumerate(given.items()):
        is_pair = isinstance(key, tuple) and len(key) == 2
        if not (is_pair and isinstance(key[0], Real) and key[1] in AXES):
            raise ValueError(f"a {kind}'s key is a node label and 'x', 'y' or 'z', not {key!r}")
        history = _read_series(f"the {kind} of node {key[0]} in {key[1]}", value, len(factors))
        values[:, column] = history if history.ndim else history * factors
    rows = rows_of("node", structure.nodes, [node for node, _ in given], f"a {kind}")
    columns = np.array([AXES.index(axis) for _, axis in given], dtype=int)
    return History((rows, columns), values, np.zeros_like(structure.coords))


def _read_active(given: BarValues | None, bars: NDArray, increments: int) -> History:
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(label, Real) for label in given)):
        raise TypeError(f"active must be a dict like {{7: [1, 1, 0]}}, not {given!r:.60}")
    rows = rows_of("bar", bars, list(given), "active")
    values = np.empty((increments, len(given)), dtype=bool)
    for column, (label, value) in enumerate(given.items()):
        values[:, column] = history = _read_series(f"active[{label}]", value, increments)
        if not np.isin(history, (0, 1)).all():
            raise ValueError(f"active[{label}] must be 0 or 1, not {value!r:.60}")
    return History((rows,), values, np.ones(len(bars), dtype=bool))


def _read_time(time: ArrayLike, increments: int) -> NDArray:
    wanted = f"that at the end of each of the {increments} increments"
    history = _read_history("time", time, wanted, (increments,))
    _require_forwards(history, 0, "It starts at 0, and is the time at the end of each increment")
    return history


def _require_forwards(time: NDArray, start: float, advice: str) -> None:
    before = np.append(start, time[:-1])
    for row in np.flatnonzero(time < before):
        step = f"increment {row + 1}, from {before[row]:g} to {time[row]:g}"
        raise ValueError(f"time runs backwards in {step}. {advice}")


def _read_temperature(temperature: ArrayLike, increments: int, bars: int) -> NDArray:
    shape = increments, bars
    wanted = f"a number, one for each increment, or of the shape (increments, bars) = {shape}"
    history = _read_history("temperature", temperature, wanted, (), (increments,), shape)
    return np.broadcast_to(history[:, None] if history.ndim == 1 else history, shape)


def _read_series(name: str, given: ArrayLike, increments: int) -> NDArray:
    wanted = f"a number, or one for each of the {increments} increments"
    return _read_history(name, given, wanted, (), (increments,))


def _read_history(name: str, given: ArrayLike, wanted: str, *shapes: tuple) -> NDArray:
    """Finite numbers, with any rows for the increments."""
    history = read_numbers(name, given, wanted, *shapes)
    for place in np.argwhere(~np.isfinite(history)):
        where = f" in increment {place[0] + 1}" if history.ndim else ""
        raise ValueError(f"{name} must be finite, but is {history[tuple(place)]}{where}")
    return history
