"""The bars that share a material, and so one call to it: an attached material, or one of trusspy's own two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import trusspy
from numpy.typing import NDArray
from trusspy.materials import umat_el, umat_elplast_iso

from ..material import Material, elastic_response, engine_of
from .structure import refuse

Assignment = tuple[Material, NDArray]  # a material and the labels of its bars
Answer = tuple[NDArray, NDArray, NDArray, int]  # stress, tangent, state, points missed


@dataclass(frozen=True)
class Attached:
    """Bars of an attached material."""

    rows: NDArray | slice
    material: Material

    def initial_state(self) -> NDArray:
        return self.material.initial_state(1)[0]

    def respond(self, strain: NDArray, state: NDArray) -> Answer:
        response = self.material.update(strain, state[:, : engine_of(self.material).state_size])
        return response.stress, response.tangent, response.state, int(np.count_nonzero(response.missed))

    def elastic_tangent(self, strain: NDArray, state: NDArray) -> NDArray:
        return elastic_response(self.material, strain, state[:, : engine_of(self.material).state_size]).tangent


@dataclass(frozen=True)
class Elastic:
    """Bars of trusspy's material type 1, whose one property is E."""

    rows: NDArray
    properties: NDArray

    def initial_state(self) -> NDArray:
        return np.zeros(0)

    def respond(self, strain: NDArray, state: NDArray) -> Answer:
        stress, tangent, *_ = umat_el(strain, None, self.properties.T, None)
        return stress, tangent, state[:, :0], 0

    def elastic_tangent(self, strain: NDArray, state: NDArray) -> NDArray:
        return self.properties[:, 0]


class Plastic(Elastic):
    """Bars of trusspy's material type 2 (E, hardening modulus, yield stress), which takes one bar at a time."""

    def initial_state(self) -> NDArray:
        return np.zeros(2)

    def respond(self, strain: NDArray, state: NDArray) -> Answer:
        bars = zip(strain.tolist(), self.properties.tolist(), state[:, :2].tolist(), strict=True)
        answers = [umat_elplast_iso(value, None, properties, old) for value, properties, old in bars]
        stress, tangent, _, new = map(np.array, zip(*answers, strict=True))
        return stress, tangent, new, 0


Group = Attached | Elastic


def group_bars(model: trusspy.Model, assignments: Sequence[Assignment]) -> list[Group]:
    """Sort all bars by material. The last assignment to a bar counts; a bar with none keeps trusspy's material."""
    labels = model.Elements.labels
    materials = list({id(material): material for material, _ in assignments}.values())
    numbers = {id(material): number for number, material in enumerate(materials)}
    owner = np.full(len(labels), -1)
    for material, bars in assignments:
        owner[np.isin(labels, bars)] = numbers[id(material)]
    groups: list[Group] = []
    for number in np.unique(owner[owner >= 0]):
        rows = np.flatnonzero(owner == number)
        groups.append(Attached(slice(None) if len(rows) == len(labels) else rows, materials[number]))
    return groups + _stock_groups(model, owner < 0)


def _stock_groups(model: trusspy.Model, stock: NDArray) -> list[Elastic]:
    labels = model.Elements.labels
    kind = model.Elements.mat_type[: len(labels)]  # trusspy leaves this table long when a bar is deleted
    given = model.Elements.material_properties.reshape(len(labels), -1)[:, :3]
    properties = np.full((len(labels), 3), np.nan)
    properties[:, : given.shape[1]] = given
    modulus, hardening, yield_stress = properties.T
    elastic, plastic = stock & (kind == 1), stock & (kind == 2)
    refuse("bar", labels[stock & ~elastic & ~plastic], "unknown material type; trusspy has types 1 and 2")
    stiff = np.isfinite(modulus) & (modulus > 0)
    refuse("bar", labels[stock & ~stiff], "no material; use truss.attach, or give trusspy a positive modulus")
    complete = np.isfinite(hardening) & (modulus + hardening > 0) & (yield_stress > 0)
    refuse("bar", labels[plastic & ~complete], "material type 2 needs [E, K, yield stress], with K > -E and yield > 0")
    kinds = ((Elastic, elastic), (Plastic, plastic))
    return [group(np.flatnonzero(chosen), properties[chosen]) for group, chosen in kinds if chosen.any()]
