"""Results in trusspy's own form, so that its plots read them, and what it does not report."""

from copy import copy, deepcopy

import numpy as np
import trusspy
from numpy.typing import NDArray
from trusspy.handlers import ResultHandler

from ..equilibrium.bars import Bars, Configuration, norm
from ..following.stepping import Increment, Stepper
from ..model.groups import Members
from ..model.loading import Loading
from ..model.structure import Structure, require_bars


def reactions(model: trusspy.Model) -> NDArray:
    """The forces of the supports on the truss: (results, nodes sorted by label, 3), 0 where free.

    Prescribed displacements and springs count as supports. It works on stock models too.

    >>> from umat_nn import Elastic, Material, truss
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [[True] * 3] * 2)
    >>> truss.attach(model, Material(Elastic(200_000)))
    >>> truss.solve(model, [1], displacements={(2, "x"): 1})
    >>> print(truss.reactions(model)[-1, :, 0].round())
    [-20000.  20000.]
    """
    structure, _ = layout(model)
    supported = np.zeros(structure.coords.shape, dtype=bool)
    for each in structure.supports:
        supported[each.node] |= np.array(each.direction) != 0
    forces = np.zeros((len(model.Results.R), *supported.shape))
    for row, result in zip(forces, model.Results.R, strict=True):
        held = np.append(result.DOF0, np.flatnonzero(supported))
        row.flat[held] = (result.r - applied_forces(result, result.lpf)).flat[held]
    return forces


def deflections(model: trusspy.Model) -> NDArray:
    """How far the middle of each bar has moved sideways: (results, bars in the model's order).

    It is the bar's length times its law's state variable ``deflection``, as of a ``Strut``, or else 0.

    >>> from umat_nn import Material, Strut, truss
    >>> model = truss.from_arrays([(0, 0, 0), (3000, 0, 0)], [(1, 2)], 1000, [(True,) * 3] * 2)
    >>> truss.attach(model, Material(Strut(E=210_000, sigma_y0=355, radius=30)))
    >>> truss.solve(model, [0.25, 1], displacements={(2, "x"): -12})
    >>> print(truss.deflections(model).round().ravel())
    [  0.  25. 104.]
    """
    structure, names = layout(model)
    lengths = norm(np.subtract(*structure.coords[structure.ends.T]))
    places = names == "deflection"
    return lengths * [state_variable(result, places, otherwise=0) for result in model.Results.R]


def state_variable(result: trusspy.Analysis, places: NDArray, otherwise: float) -> NDArray:
    """(bars,): the entries of the state that a mask marks, at most one a bar."""
    values, (rows, columns) = np.full(len(places), float(otherwise)), np.nonzero(places)
    if len(rows):
        values[rows] = result.state_v[rows, columns]
    return values


def applied_forces(analysis: trusspy.Analysis, factor: float) -> NDArray:
    """(nodes, 3). The first three columns of a result's forces are those of its own load step."""
    constant = analysis.ExtForces.forces_const + getattr(analysis, "weight", 0)
    return constant + factor * analysis.ExtForces.forces[:, :3]


def show(analysis: trusspy.Analysis, at: Configuration, factor: float) -> None:
    """Put all but the state into trusspy's record. No array is shared or written in place."""
    analysis.U, analysis.r = at.displacement.copy(), at.internal - at.sprung
    analysis.g = (applied_forces(analysis, factor) - at.internal).ravel()
    analysis.stretch = 1 + at.strain[:, None]
    analysis.element_stress = at.stress[:, None].copy()
    analysis.element_force = at.force[:, None].copy()


def commit(analysis: trusspy.Analysis, increment: Increment, factor: float) -> None:
    """Put a converged increment into trusspy's record."""
    at = increment.at
    show(analysis, at, factor)
    analysis.state_v = at.state.copy() if at.state.size else None
    analysis.Ured = at.displacement.ravel()[analysis.DOF1]
    analysis.Vred = np.append(analysis.Ured, factor)
    analysis.lpf, analysis.active = factor, at.active.copy()
    analysis.iterations, analysis.missed = increment.iterations, increment.missed
    analysis.stable, analysis.jumped = increment.stable, increment.jumped
    analysis.time = analysis.temperature = None


def open_results(model: trusspy.Model, stepper: Stepper, resume: bool) -> None:
    """What results and plots need of ``model.build()``, without its dense stiffness matrix."""
    structure, held = stepper.bars.structure, stepper.supported
    structure.complete(model)
    model.nnodes, model.ndim = held.shape
    model.nelems, model.ndof = len(structure.bars), held.size
    if not resume:
        model.Results = ResultHandler()
    note_layout(model, stepper.bars)
    model.Analysis = analysis = trusspy.Analysis()
    analysis.step, analysis.U = 1, model.Results.R[-1].U if resume else np.zeros(held.shape)
    analysis.DOF0, analysis.DOF1 = np.flatnonzero(held), np.flatnonzero(~held)
    analysis.ExtForces = deepcopy(model.ExtForces)
    analysis.ExtForces.forces = structure.forces[:, :3]
    analysis.ExtForces.forces_const = np.zeros(held.shape)


def add_result(
    model: trusspy.Model, increment: Increment, loading: Loading, weight: NDArray
) -> None:
    """Append an increment of ``solve`` or ``trace`` to the model's results."""
    analysis, load = model.Analysis, increment.at.load
    analysis.U0, analysis.weight = analysis.U.copy(), weight
    # trusspy's plots know them as the part that the factor does not scale.
    if loading.forces.values.size or loading.forces.otherwise.any():
        analysis.ExtForces = forces = copy(analysis.ExtForces)
        forces.forces_const = load.forces - load.factor * forces.forces - weight
        forces.forces_const *= loading.forces.named | (loading.forces.otherwise != 0)
    commit(analysis, increment, load.factor)
    if loading.time is not None:
        analysis.time = load.time
    if loading.temperature is not None:
        analysis.temperature = load.temperature
    model.Results.R.append(copy(analysis))
    model.Results.step_lpf_end = [load.factor]


def note_layout(model: trusspy.Model, bars: Bars) -> None:
    """Keep what the results' rows and columns mean, since the model may be edited afterwards."""
    model.Results.layout = bars.structure, bars.members.state_names


def layout(model: trusspy.Model) -> tuple[Structure, NDArray]:
    """The structure that the results belong to, and the name of each entry of their state."""
    require_bars(model)
    if not hasattr(model, "Results"):
        raise ValueError("the model has no results: call truss.solve, or model.build() and run()")
    if hasattr(model.Results, "layout"):
        return model.Results.layout
    return Structure.read(model), Members(model, []).state_names  # stock trusspy computed them
