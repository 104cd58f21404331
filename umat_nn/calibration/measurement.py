"""A test or a history as arrays, with a record of what was done to them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .units import Units, convert

Pair = tuple[np.ndarray, np.ndarray]  # a strain and its stress
SIGNALS = ("strain", "stress", "time", "temperature", "cycle", "clock")
MUCH = 0.1  # of a test's rows or strain: leaving out more is worth a warning
DRIFT = 10  # degrees
STEADY = 0.05  # of a stress: by how much it may vary while it is held


@dataclass(frozen=True, eq=False)
class Measurement:
    """n rows of a test or a history.

    Attributes:
        name: The file's, for messages.
        strain, stress: (n,) for each component that is given. A strain is never in percent.
        length: The gauge length in mm, for a law that needs one.
        units: Those of ``stress``, ``time`` and ``temperature``.
        cycle, clock: The machine's count and time, if the file has them. They show skipped cycles.
        followed: The components whose stress is prescribed. Of the others, the strain is.
        is_held: Whether the stress is a constant of the user's, in place of a column.
        first_row: The number of the first of these rows in the table, counted from 1.
        engineering: Whether the values are engineering or true ones, if the file shows it.
        gaps: Whether the strain is the gap of an interface.
        has_thermometer: Whether the test has a temperature, even if that was not read.
        left_out: Rows that are drawn, but not used.
        notes: Which columns and units were used, and each decision since.
        doubts: What the user must be warned of.
    """

    name: str
    strain: Mapping[str, np.ndarray]
    stress: Mapping[str, np.ndarray]
    time: np.ndarray | None = None
    temperature: np.ndarray | None = None
    length: float | None = None
    units: Units = field(default_factory=Units)
    cycle: np.ndarray | None = None
    clock: np.ndarray | None = None
    followed: tuple[str, ...] = ()
    is_held: bool = False
    first_row: int = 1
    engineering: bool | None = None
    gaps: bool = False
    has_thermometer: bool = False
    left_out: tuple[Pair, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(next(iter({**self.strain, **self.stress}.values())))

    @property
    def last_row(self) -> int:
        return self.first_row + len(self) - 1

    @property
    def is_uniaxial(self) -> bool:
        return len(self.strain) == 1 and self.strain.keys() == self.stress.keys()

    @property
    def curve(self) -> Pair:
        """The strain and the stress of a uniaxial test."""
        (strain,), (stress,) = self.strain.values(), self.stress.values()
        return strain, stress

    @property
    def strained(self) -> list[str]:
        """The components whose strain is prescribed."""
        return [component for component in self.strain if component not in self.followed]

    @property
    def is_heated(self) -> bool:
        return self.temperature is not None and bool(np.ptp(self.temperature) > DRIFT)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, f"{self.name}: {note}"))

    def doubting(self, doubt: str) -> Self:
        return replace(self, doubts=(*self.doubts, f"{self.name}: {doubt}"))

    def rows(self, keep: slice | np.ndarray) -> Self:
        return self._changed(SIGNALS, lambda values: values[keep])

    def divided(self, rows: slice, parts: int) -> Self:
        """Some rows, with so many equal steps to each. Before the first, the specimen is at rest."""

        def steps(values: np.ndarray) -> np.ndarray:
            at_rest = values[0] if values is self.temperature else 0.0
            before = np.r_[values[rows.start - 1] if rows.start else at_rest, values[rows][:-1]]
            return np.linspace(before, values[rows], parts + 1, axis=1)[:, 1:].ravel()

        return self._changed(SIGNALS, steps)

    def loaded_at_once(self) -> Self:
        """With a further row at time zero, if a creep test's log begins only during its hold."""
        is_creep = not self.strained and (self.is_held or self.is_uniaxial)
        if not is_creep or self.time is None or self.time[0] == 0:
            return self
        if any(np.ptp(stress[:2]) > STEADY * abs(stress[0]) for stress in self.stress.values()):
            return self
        return replace(self.rows(np.r_[0, : len(self)]), time=np.r_[0, self.time])

    def with_length(self, length: float | None) -> Self:
        if length is None:
            raise ValueError("the law depends on a length: give the specimen's with --gauge-length")
        return replace(self, length=length).noting(f"the law's length is {length:g} mm")

    def mapped(self, change: Callable[[np.ndarray, np.ndarray], Pair]) -> Self:
        """With a change to a uniaxial test's strain and stress, also in the rows left out."""
        (component,), (strain, stress) = self.strain, change(*self.curve)
        with np.errstate(all="ignore"):  # those rows may hold anything
            rest = tuple(change(*part) for part in self.left_out)
        return replace(self, strain={component: strain}, stress={component: stress}, left_out=rest)

    def without(self, start: int, stop: int, reason: str) -> Self:
        """Without the rows between these indices, which are its first or its last."""
        if start >= stop:
            return self
        rows = rows_text(self.first_row + start, self.first_row + stop - 1)
        rest = self.noting(f"{rows} left out: {reason}")
        if self.is_uniaxial:
            rest = replace(rest, left_out=(*self.left_out, self.rows(slice(start, stop)).curve))
        if start:
            return rest.rows(slice(start))
        return replace(rest.rows(slice(stop, None)), first_row=self.first_row + stop)

    def in_units(self, target: Units) -> Self:
        """Converted to those of the ``target`` units that are known, before any row is left out."""
        result = self
        for quantity, new in asdict(target).items():
            old, values = getattr(self.units, quantity), getattr(self, quantity)
            if values is None or not len(values) or not new or old == new:
                continue
            change = f"converted from {old} to {new}" if old else f"taken to be in {new}"
            result = result._changed((quantity,), partial(convert, unit=old, target=new))
            result = replace(result, units=replace(result.units, **{quantity: new}))
            result = result.noting(f"{quantity} {change}")
        return result

    def _changed(self, signals: tuple[str, ...], change: Callable) -> Self:
        def changed(values: Any) -> Any:
            if isinstance(values, Mapping):
                return {component: change(column) for component, column in values.items()}
            return None if values is None else change(values)

        return replace(self, **{name: changed(getattr(self, name)) for name in signals})


def rows_text(first: int, last: int) -> str:
    return f"row {first}" if first == last else f"rows {first} to {last}"
