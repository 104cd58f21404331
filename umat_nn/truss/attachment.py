"""Materials and supports for a stock trusspy model."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
import trusspy
from numpy.typing import ArrayLike, NDArray

from ..material.hosting import Hosted, for_bars
from .hooks import install
from .model.checks import read_numbers, refuse, refuse_repeats, rows_of
from .model.groups import Assignment
from .model.structure import Support, read_nodes, require_bars


def attach(
    model: trusspy.Model,
    material: Hosted,
    elements: str | Iterable[int] = "all",
    prestrain: ArrayLike = 0,
    expansion: ArrayLike = 0,
    *,
    weight: ArrayLike = (0, 0, 0),
) -> None:
    """Give bars of ``model`` a material, before ``model.build()`` or ``truss.solve``.

    Other bars keep trusspy's material type 1 or 2, or what was attached to them before. The
    material's strain is l/L - 1 + prestrain - expansion * (temperature - reference_temperature).

    Args:
        material: A law of a solid or a sheet acts as ``Uniaxial(law)``. The state appears in the results
            as ``state_v``, in the law's order. With a ``LargeStrain`` the law gets the logarithm of 1 +
            that strain, the bar keeps its volume, and results have the force over the undeformed area.
        elements: ``"all"`` for the bars that the model has now, or their labels.
        prestrain: Positive for tension. A number, or one for each of those bars.
        expansion: The strain of a free bar per degree. A number, or one for each of those bars.
        weight: A force per volume, in x, y and z. Each end of a bar takes half. No factor scales it.

    >>> from umat_nn import Cable, Material, truss
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [[True] * 3] * 2)
    >>> truss.attach(model, Material(Cable(160_000)), prestrain=0.001)
    >>> truss.solve(model, [1], displacements={(2, "x"): -2})
    >>> [round(result.element_stress.item()) for result in model.Results.R]  # taut, then slack
    [160, 0]
    """
    require_bars(model)
    material, labels = for_bars(material), _read_labels(model, elements)
    strains = _read_per_bar("prestrain", prestrain, labels)
    problem = "prestrain must be between -1 and 1; for a force F it is F / (E A)"
    refuse("bar", labels[np.abs(strains) >= 1], problem)
    expansions = _read_per_bar("expansion", expansion, labels)
    assignment = Assignment(material, labels, strains, expansions, _read_vector("weight", weight))
    hooks = install(model)
    hooks.assignments.append(assignment)
    if hooks.built and hooks.built.has_moved:  # the state of one law means nothing to another
        hooks.built = None


def support(
    model: trusspy.Model, node: int, direction: ArrayLike, stiffness: float | None = None
) -> None:
    """Hold a node along a vector, besides whatever holds it already.

    With the unit vector n and the node's displacement u, a rigid support keeps n · u = 0, and a
    spring pushes with -stiffness (n · u) n. The direction does not turn with the truss.

    Args:
        node: Its label.
        direction: In x, y and z, of any length. For a roller it is normal to the rolling plane.
        stiffness: Force per displacement; None for a rigid support.

    >>> from umat_nn import Elastic, Material, truss
    >>> fixed = [(True, True, True), (False, False, True)]
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, fixed)
    >>> truss.attach(model, Material(Elastic(200_000)))
    >>> truss.support(model, 2, (1, 1, 0))  # a roller on a slope of 45 degrees
    >>> truss.solve(model, [1], forces={(2, "y"): -100})
    >>> truss.reactions(model)[1, 1].round().tolist()
    [100.0, 100.0, 0.0]
    """
    require_bars(model)
    if not isinstance(node, Real) or isinstance(node, bool):
        raise TypeError(f"node must be one node's label, not {node!r:.60}")
    rows_of("node", read_nodes(model.Nodes)[0], [node], "a support")
    vector = _read_vector("direction", direction)
    if not vector.any():
        raise ValueError("direction must not be zero")
    if stiffness is not None and not (isinstance(stiffness, Real) and stiffness > 0):
        raise ValueError(f"stiffness must be a positive number or None, not {stiffness!r:.60}")
    unit = tuple((vector / math.hypot(*vector)).tolist())
    install(model)
    model._supports.append(Support(node, unit, np.inf if stiffness is None else float(stiffness)))


def _read_per_bar(name: str, given: ArrayLike, labels: NDArray) -> NDArray:
    wanted = f"a number, or one for each of the {len(labels)} bars"
    values = np.broadcast_to(read_numbers(name, given, wanted, (), labels.shape), labels.shape)
    refuse("bar", labels[~np.isfinite(values)], f"{name} is NaN or infinite")
    if np.ptp(values):
        refuse_repeats("bar", labels)
    return values


def _read_vector(name: str, given: ArrayLike) -> NDArray:
    vector = read_numbers(name, given, "three numbers, for x, y and z", (3,))
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} must be finite, not {given!r:.60}")
    return vector


def _read_labels(model: trusspy.Model, elements: str | Iterable[int]) -> NDArray:
    if isinstance(elements, str) and elements == "all":
        return model.Elements.labels.copy()
    labels = list(elements) if isinstance(elements, Iterable) else []
    if not labels or any(isinstance(each, bool) or not isinstance(each, Real) for each in labels):
        raise ValueError(f"elements must be 'all' or a list of bar labels, not {elements!r:.60}")
    rows_of("bar", model.Elements.labels, labels, "elements")
    return np.array(labels)
