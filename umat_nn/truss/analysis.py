"""The sparse solver's two analyses: a history of loads, and a path by arc length."""

import warnings
from collections.abc import Mapping
from numbers import Integral

import numpy as np
import trusspy
from numpy.typing import ArrayLike

from .bookkeeping import Analysis, last_checkpoint
from .following.goal import Goal
from .following.stepping import TOLERANCE
from .model.loading import BarValues, Loading, NodalValues, Pattern
from .model.structure import Structure


def solve(
    model: trusspy.Model,
    factors: ArrayLike,
    displacements: NodalValues | None = None,
    forces: NodalValues | None = None,
    time: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    *,
    reference_temperature: float = 20,
    tolerance: float = TOLERANCE,
    active: BarValues | None = None,
    resume: bool = False,
) -> None:
    """Build ``model`` and solve one increment per factor. Memory is in proportion to the bars.

    ``model.Results.R`` then holds the equilibrium under prestress and weight alone, and one entry
    per factor.

    Args:
        factors: (increments,) Each scales the model's forces, and the single numbers below. They
            may fall.
        displacements: ``{(node label, "x" | "y" | "z"): value}``, at fixed or free nodes. A number
            is scaled by the factor; a sequence is the value at each increment.
        forces: The same for forces, which add to the model's.
        time: (increments,) at the end of each, from 0.
        temperature: A number, (increments,) or (increments, bars).
        reference_temperature: That of the first result, at which no bar has expanded.
        tolerance: The out-of-balance force allowed at any node, over the largest bar force so far.
        active: ``{bar label: 0 or 1 for each increment}``. A bar that is added starts new and free
            of stress; its prestrain and weight then come on.
        resume: Go on from the last result of ``solve`` or ``trace``. What this call does not name
            stays as it was, and so does the reference temperature.

    Raises:
        ConvergenceError: Names the increment that failed. The results before it are kept.

    Warns:
        RuntimeWarning: Names an increment that jumped through a limit point, where the truss
            became unstable, or where a strain became large.

    >>> from umat_nn import Elastic, Material, truss
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [[True] * 3] * 2)
    >>> truss.attach(model, Material(Elastic(200_000)))
    >>> truss.solve(model, [0.5, 1], displacements={(2, "x"): 1})
    >>> print(model.Results.R[-1].element_stress.round())
    [[200.]]
    """
    structure = Structure.read(model)
    loading = Loading.read(
        structure, factors, displacements, forces, time, temperature, reference_temperature, active
    )
    for doubt in Analysis(model, loading, tolerance, resume).solve():
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)


def trace(
    model: trusspy.Model,
    until: Mapping[tuple[int, str] | str, float],
    increments: int = 100,
    *,
    displacements: NodalValues | None = None,
    forces: NodalValues | None = None,
    tolerance: float = TOLERANCE,
    resume: bool = False,
) -> None:
    """Follow the equilibrium path by arc length, through limit points, snap-backs and kinks.

    The factor is an unknown: internal forces = factor * forces + weight. It rises at first, unless
    ``until`` is just a lower factor. The results are those of ``solve``.

    Args:
        until: ``{(node label, "x" | "y" | "z"): displacement}``, or ``{"factor": value}``. The last
            result is where the path first meets any of them.
        increments: A step covers at most one in so many of the way to ``until``. Bends and kinks of
            the path get further results.
        displacements, forces: Numbers as in ``solve``, which the factor scales too.
        tolerance, resume: As in ``solve``.

    Raises:
        ConvergenceError: Says why the path ends short of ``until``. The results are kept.

    Warns:
        RuntimeWarning: Names an increment that passed a bifurcation, that had to jump, or where a
            strain became large.

    >>> from umat_nn import Elastic, Material, truss
    >>> coords, fixed = [(0, 0, 0), (1000, 100, 0)], [(True, True, True), (True, False, True)]
    >>> model = truss.from_arrays(coords, [(1, 2)], 100, fixed, forces=[(0, 0, 0), (0, -1000, 0)])
    >>> truss.attach(model, Material(Elastic(200_000)))
    >>> truss.trace(model, until={(2, "y"): -200})
    >>> print(round(max(result.lpf for result in model.Results.R), 3))  # the snap-through load
    3.811
    """
    structure = Structure.read(model)
    if not isinstance(increments, Integral) or increments < 1:
        raise ValueError(f"increments must be a whole number above 0, not {increments!r:.60}")
    for name, given in {"until": until, "displacements": displacements, "forces": forces}.items():
        if isinstance(given, Mapping) and any(np.ndim(value) for value in given.values()):
            raise ValueError(f"trace takes one number for each entry of {name}, and no sequence")
    unit = Loading.read(structure, [1], displacements, forces)
    pattern = Pattern(structure.forces[:, :3] + unit.forces.at(0), unit.displacements.at(0))
    factor = last_checkpoint(model, structure).at.load.factor if resume else 0
    loading = Loading.read(structure, [factor], displacements, forces)
    analysis = Analysis(model, loading, tolerance, resume)
    for doubt in analysis.trace(pattern, Goal.read(until, structure), int(increments)):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
