"""What the bars are made of. Those that share a material are a group, and share one call to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from trusspy import Model
from trusspy.materials import umat_elplast_iso

from ...material import engine_of
from ...material.hosting import Hosted, frozen
from ...material.large_strain import LargeStrain
from .checks import refuse

Rows = NDArray | slice
Answer = tuple[NDArray, NDArray, NDArray]  # stress, tangent, state
Counted = tuple[Answer, int]  # with the number of points that a network missed


@dataclass(frozen=True)
class Assignment:
    """One call of ``attach``. The arrays have an entry for each of its bars."""

    material: Hosted
    labels: NDArray
    prestrain: NDArray
    expansion: NDArray
    weight: NDArray  # (3,), for all of them


class Attached:
    """Bars of an attached material."""

    def __init__(self, rows: Rows, material: Hosted) -> None:
        self.rows, self.material = rows, material
        self.state_names, self.needs = engine_of(material).state_names, engine_of(material).needs
        self.initial_state = material.initial_state(1)[0]

    def respond(
        self, rows: Rows, strain: NDArray, state: NDArray, conditions: dict, dt: float | None
    ) -> Counted:
        if isinstance(self.material, LargeStrain):
            strain = 1 + strain  # it takes the stretch, and gives force over undeformed area
        needed = {name: values[rows] for name, values in conditions.items() if name in self.needs}
        if dt is None:
            response = frozen(self.material, strain, state, **needed)
        else:
            time: dict = {"dt": dt} if "dt" in self.needs else {}
            response = self.material.update(strain, state, **needed, **time)
        return (response.stress, response.tangent, response.state), int(response.missed.sum())


class Stock:
    """Bars of trusspy's material type 1 (E) or, if plastic, 2 (E, hardening modulus, yield stress)."""

    def __init__(self, rows: Rows, properties: NDArray, is_plastic: bool) -> None:
        self.rows, self.properties, self.is_plastic = rows, properties, is_plastic
        self.state_names = ("yield_stress", "eps_p") if is_plastic else ()
        self.initial_state = np.zeros(len(self.state_names))

    def respond(
        self, rows: Rows, strain: NDArray, state: NDArray, conditions: dict, dt: float | None
    ) -> Counted:
        if dt is None or not self.is_plastic:
            modulus, plastic = self.properties[rows, 0], state[:, 1] if self.is_plastic else 0
            return (modulus * (strain - plastic), modulus, state), 0
        bars = zip(strain.tolist(), self.properties[rows].tolist(), state.tolist(), strict=True)
        answers = [umat_elplast_iso(value, None, own, old) for value, own, old in bars]
        stress, tangent, _, new = map(np.array, zip(*answers, strict=True))
        return (stress, tangent, new), 0


class Members:
    """All groups. The last assignment to a bar counts; a bar with none keeps trusspy's material.

    Attributes:
        prestrain, expansion: (bars,)
        weight: (bars, 3) forces per volume.
        at_large_strain: (bars,) bool: those of a ``LargeStrain``.
        state_names, initial_state: (bars, largest state size); "" and 0 where a law has no more.
        needs: The name of a law for each of "dt", "temperature" and "length" that any depends on.
        missed: Counts the points that networks miss.
    """

    def __init__(self, model: Model, assignments: list[Assignment], least_states: int = 0) -> None:
        labels, count = model.Elements.labels, len(model.Elements.labels)
        materials = list(dict.fromkeys(each.material for each in assignments))
        numbers = {material: number for number, material in enumerate(materials)}
        owner, self.weight = np.full(count, -1), np.zeros((count, 3))
        self.prestrain, self.expansion = np.zeros((2, count))
        for each in assignments:
            _, rows, entries = np.intersect1d(labels, each.labels, return_indices=True)
            owner[rows], self.weight[rows] = numbers[each.material], each.weight
            self.prestrain[rows] = each.prestrain[entries]
            self.expansion[rows] = each.expansion[entries]
        attached = [Attached(_rows(owner == n), materials[n]) for n in np.unique(owner[owner >= 0])]
        self.groups: list[Attached | Stock] = [*attached, *_stock_groups(model.Elements, owner < 0)]
        self.needs = {need: type(g.material.law).__name__ for g in attached for need in g.needs}
        large = [number for each, number in numbers.items() if isinstance(each, LargeStrain)]
        self.at_large_strain, self.missed = np.isin(owner, large), 0

        shape = count, max(least_states, *(len(group.state_names) for group in self.groups))
        self.state_names, self.initial_state = np.full(shape, "", dtype=object), np.zeros(shape)
        for group in self.groups:
            place = group.rows, slice(len(group.state_names))
            self.state_names[place] = group.state_names
            self.initial_state[place] = group.initial_state

    def require(self, has_time: bool, has_temperature: bool) -> None:
        """Raise if a law depends on what the analysis does not have."""
        inputs = ("dt", "time", has_time), ("temperature", "temperature", has_temperature)
        for need, argument, is_given in inputs:
            if need in self.needs and not is_given:
                raise ValueError(
                    f"{self.needs[need]} depends on {argument}: pass {argument}= to truss.solve, which "
                    "truss.trace can resume. trusspy's run() has none"
                )

    def respond(
        self, strain: NDArray, state: NDArray, conditions: dict, dt: float | None, among: NDArray
    ) -> Answer:
        """The answers of the bars ``among`` a mask. The others carry nothing and keep their state.

        Args:
            conditions: (bars,) for each of ``temperature`` and ``length``.
            dt: The step's duration, or None for the answer if nothing flows.
        """
        stress, tangent, new = np.zeros_like(strain), np.zeros_like(strain), state.copy()
        are_all = among.all()
        for group in self.groups:
            rows = group.rows if are_all else np.arange(len(among))[group.rows][among[group.rows]]
            if len(strains := strain[rows]):
                own = rows, slice(len(group.state_names))
                answer, missed = group.respond(rows, strains, state[own], conditions, dt)
                stress[rows], tangent[rows], new[own] = answer
                self.missed += missed
        return stress, tangent, new


def delete_bar(table: Any, label: int) -> None:
    """trusspy's ``del_element``, which leaves the bar's types behind, with those deleted too."""
    rows = np.flatnonzero(table.labels == label)
    for name in ("mat_type", "elem_type"):
        if len(getattr(table, name)) == len(table.labels):
            setattr(table, name, np.delete(getattr(table, name), rows))
    type(table).del_element(table, label)


def _rows(chosen: NDArray) -> Rows:
    """A slice spares copies."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)


def _stock_groups(table: Any, stock: NDArray) -> list[Stock]:
    labels, kind = table.labels, _material_types(table, stock)
    given = table.material_properties.reshape(len(labels), -1)[:, :3]
    properties = np.full((len(labels), 3), np.nan)
    properties[:, : given.shape[1]] = given
    modulus, hardening, yield_stress = properties.T
    elastic, plastic = stock & (kind == 1), stock & (kind == 2)
    stiff = np.isfinite(modulus) & (modulus > 0)
    complete = np.isfinite(hardening) & (modulus + hardening > 0) & (yield_stress > 0)
    for faulty, problem in (
        (stock & ~elastic & ~plastic, "unknown material type; trusspy has types 1 and 2"),
        (stock & ~stiff, "no material; use truss.attach, or give trusspy a positive modulus"),
        (plastic & ~complete, "material type 2 needs [E, K > -E, yield stress > 0]"),
    ):
        refuse("bar", labels[faulty], problem)
    kinds = [chosen for chosen in (elastic, plastic) if chosen.any()]
    return [Stock(_rows(chosen), properties, chosen is plastic) for chosen in kinds]


def _material_types(table: Any, stock: NDArray) -> NDArray:
    """After k of trusspy's own deletions, the type of row i is in one of the rows i to i + k."""
    types, count = np.asarray(table.mat_type), len(table.labels)
    deleted = len(types) - count
    changes = np.append(0, np.cumsum(types[1:] != types[:-1]))
    doubtful = changes[deleted:] != changes[:count]
    refuse(
        "bar",
        table.labels[stock & doubtful],
        "the material type is in doubt, since trusspy's del_element shifts the types of later bars. Delete bars after "
        f"truss.attach, or set model.Elements.mat_type to an array with the type of each of the {count} bars",
    )
    return types[:count]
