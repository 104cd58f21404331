"""A trusspy model's geometry, supports and loads as checked arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import trusspy
from numpy.typing import NDArray

from .checks import refuse, refuse_repeats, rows_of

AXES = ("x", "y", "z")


@dataclass(frozen=True)
class Support:
    """One call of ``support``."""

    node: int  # a label in the model, and a row in a Structure
    direction: tuple[float, ...]  # of length 1
    stiffness: float  # infinite if rigid


@dataclass(frozen=True)
class Structure:
    """As in trusspy's results, nodes are sorted by label and bars stay in their order."""

    nodes: NDArray  # (nodes,) labels
    coords: NDArray  # (nodes, 3)
    fixed: NDArray  # (nodes, 3) bool
    forces: NDArray  # (nodes, 3 * load steps)
    bars: NDArray  # (bars,) labels
    ends: NDArray  # (bars, 2) rows of coords
    area: NDArray  # (bars,)
    supports: list[Support]  # besides the fixed axes

    @classmethod
    def read(cls, model: trusspy.Model) -> "Structure":
        """Check a model and copy its tables, changing nothing."""
        require_bars(model)
        if (ndim := model.Settings.ndim) != 3:
            raise ValueError(f"Settings.ndim is {ndim}: leave it at 3, and fix the unused axis")
        nodes, coords = read_nodes(model.Nodes)
        bars, ends, area = _read_bars(model.Elements, nodes, coords)
        fixed, forces = _read_fixed(model.Boundaries, nodes), _read_forces(model, nodes)
        return cls(nodes, coords, fixed, forces, bars, ends, area, _read_supports(model, nodes))

    def has_layout_of(self, other: "Structure") -> bool:
        """Whether both have the same nodes, bars and supports, and so the same rows of results."""
        tables = ("nodes", "bars", "ends", "fixed")
        same = (np.array_equal(getattr(self, table), getattr(other, table)) for table in tables)
        return all(same) and self.supports == other.supports

    def complete(self, model: trusspy.Model) -> None:
        """Give each table of the model one row a node. trusspy's own way has a quadratic cost."""
        model.Nodes.labels, model.Nodes.coords = self.nodes.copy(), self.coords.copy()
        model.Boundaries.Unodes, model.Boundaries.Uvalues = self.nodes.copy(), 1 - self.fixed
        model.ExtForces.nodes, model.ExtForces.forces = self.nodes.copy(), self.forces.copy()


def require_bars(model: trusspy.Model) -> None:
    """Refuse anything but a model that has bars."""
    if not isinstance(model, trusspy.Model):
        raise TypeError(f"model must be a trusspy.Model, not {type(model).__name__}")
    if model.Elements.labels is None or not len(model.Elements.labels):
        raise ValueError("the model has no bars: add its elements first")


def read_nodes(table: Any) -> tuple[NDArray, NDArray]:
    """The sorted labels, and their coordinates."""
    if table.labels is None or not len(table.labels):
        raise ValueError("the model has no nodes")
    if table.coords.shape[1:] != (3,):
        raise ValueError(f"nodes need 3 coordinates each, not the shape {table.coords.shape}")
    refuse_repeats("node", table.labels)
    order = np.argsort(table.labels)
    nodes, coords = table.labels[order], table.coords[order].astype(float)
    refuse("node", nodes[~np.isfinite(coords).all(axis=1)], "a coordinate is NaN or infinite")
    return nodes, coords


def _read_bars(table: Any, nodes: NDArray, coords: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    bars = table.labels.copy()
    refuse_repeats("bar", bars)
    if table.conns.shape[1:] != (2,):
        raise ValueError(f"bars need 2 nodes each, not the shape {table.conns.shape}")
    ends = rows_of("node", nodes, table.conns, "a bar")
    length = np.linalg.norm(coords[ends[:, 1]] - coords[ends[:, 0]], axis=1)
    vanishing = length <= 1e-14 * np.abs(coords).max()
    refuse("bar", bars[vanishing], "no length, since both ends are at the same place")
    area = table.geometric_properties.reshape(len(bars), -1)[:, 0].astype(float)
    refuse("bar", bars[~(np.isfinite(area) & (area > 0))], "no area; it must be a positive number")
    return bars, ends, area


def _read_fixed(table: Any, nodes: NDArray) -> NDArray:
    fixed = np.zeros((len(nodes), 3), dtype=bool)
    if table.Unodes is not None:
        free = np.atleast_2d(table.Uvalues)
        if free.shape[1] != 3:
            raise ValueError(f"a boundary needs 3 values, not {free.shape[1]}")
        odd = table.Unodes[~np.isin(free, (0, 1)).all(axis=1)]
        advice = "truss.solve takes displacements"
        refuse("node", odd, f"boundary values are 0 (fixed) or 1 (free); {advice}")
        np.logical_or.at(fixed, rows_of("node", nodes, table.Unodes, "a boundary"), free == 0)
    return fixed


def _read_supports(model: trusspy.Model, nodes: NDArray) -> list[Support]:
    given = getattr(model, "_supports", [])
    rows = rows_of("node", nodes, [each.node for each in given], "a support")
    return [replace(each, node=row) for each, row in zip(given, rows.tolist(), strict=True)]


def _read_forces(model: trusspy.Model, nodes: NDArray) -> NDArray:
    table, needed = model.ExtForces, 3 * model.Settings.nsteps
    if table.nodes is None:
        return np.zeros((len(nodes), needed))
    given = table.forces.reshape(len(table.nodes), -1) if len(table.nodes) else table.forces
    if given.shape[1] < needed:
        raise ValueError(f"a force needs {needed} components, 3 a load step, not {given.shape[1]}")
    refuse("node", table.nodes[~np.isfinite(given).all(axis=1)], "a force is NaN or infinite")
    forces = np.zeros((len(nodes), given.shape[1]))
    np.add.at(forces, rows_of("node", nodes, table.nodes, "a force"), given)
    return forces
