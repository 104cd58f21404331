"""A trusspy model from arrays, at a cost in proportion to its size."""

import numpy as np
import trusspy
from numpy.typing import ArrayLike

from .checks import read_numbers
from .structure import Structure


def from_arrays(
    coords: ArrayLike,
    bars: ArrayLike,
    area: ArrayLike,
    fixed: ArrayLike,
    *,
    forces: ArrayLike | None = None,
) -> trusspy.Model:
    """A quiet ``trusspy.Model`` with no material yet. Nodes and bars are labelled from 1, in order.

    Args:
        coords: (nodes, 3) positions.
        bars: (bars, 2) the labels, from 1, of each bar's two nodes.
        area: one cross-section for all bars, or (bars,).
        fixed: (nodes, 3) bool, true where a support holds the node.
        forces: (nodes, 3) loads. ``model.ExtForces.add_force`` adds them one at a time instead.

    >>> from umat_nn import truss
    >>> fixed = [(True, True, True), (False, True, True)]
    >>> print(truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, fixed).Nodes.labels)
    [1 2]
    """
    points = read_numbers("coords", coords, "numbers in the shape (nodes, 3)", (None, 3))
    ends = read_numbers("bars", bars, "labels in the shape (bars, 2)", (None, 2))
    count, nodal = len(ends), f"a table of the shape {points.shape}"
    held = read_numbers("fixed", fixed, nodal, points.shape)
    areas = read_numbers("area", area, f"one number, or {count} of them", (), (count,))
    if not (np.isfinite(ends) & (ends == np.round(ends))).all():
        raise ValueError("bars must hold whole numbers: the labels of nodes, from 1")
    if not np.isin(held, (0, 1)).all():
        raise ValueError("fixed must hold only True and False")

    model = trusspy.Model(log=0)
    model.stdout = None  # only a log file needs the stream, which cannot be copied or pickled
    labels = np.arange(1, len(points) + 1)
    model.Nodes.labels, model.Nodes.coords = labels, points
    model.Boundaries.Unodes, model.Boundaries.Uvalues = labels.copy(), (held == 0).astype(int)
    if forces is not None:
        model.ExtForces.nodes = labels.copy()
        model.ExtForces.forces = read_numbers("forces", forces, nodal, points.shape)
    elements = model.Elements
    elements.labels, elements.conns = np.arange(1, count + 1), ends.astype(int)
    elements.elem_type, elements.mat_type = np.ones(count, dtype=int), np.ones(count, dtype=int)
    elements.material_properties = np.full((count, 1), np.nan)
    elements.geometric_properties = (areas * np.ones(count))[:, None]
    Structure.read(model)
    return model
