"""Motions that nothing resists, found before any load is applied and named for the user."""

import numpy as np
from numpy.typing import NDArray

from ..model.structure import AXES
from .bars import Bars, Configuration, dot, spring_blocks
from .freedom import Freedom
from .newton import Newton
from .stiffness import Assembler, LinearSolver

SAME_PLACE = 1e-4  # of the shortest bar's length
NO_STRETCH = 1e-15  # squared, over the squared motion; a girder of a thousand bays bends with more
# The most stiffness across a bar, where that along is 1. The size of a prestress does not matter.
TAUT = 1e-3
# What is left of the stiffness from tension where compression takes it away, as in a rigid turn.
CANCELLED = 1e-6


def find_mechanism(newton: Newton, at: Configuration, held: NDArray) -> str:
    """Words on a motion of the ``held`` truss that neither stretch nor tension resists, or nothing.

    Cables count as taut, since the load will pull them into shape, and springs count as rigid.
    """
    bars, freedom, solver = newton.bars, newton.freedom, newton.tangent.linear
    if bars.springs.nnz or not np.array_equal(held, freedom.held):
        freedom = Freedom(held, bars.structure.supports)
        solver = LinearSolver(Assembler(bars.structure.ends, freedom.basis, 0 * bars.springs))
    if not solver.assembler.size:
        return ""
    stressed = np.abs(at.force) > 100 * newton.allowed_force(at)
    across = np.where(stressed, at.force / (bars.length * (1 + at.strain)), 0)
    across *= TAUT / (np.abs(across).max() or 1)
    motion = _unresisted_motion(bars, at, across, freedom, solver)
    advice = "" if motion is None else _parted_twins(bars, motion)
    if motion is not None and not advice and bars.cables.any():
        across += TAUT * (bars.cables & at.active & ~stressed)
        motion = _unresisted_motion(bars, at, across, freedom, solver)
    if motion is None:
        return ""
    advice = advice or (
        "Add a support or a bar. A plane truss needs every node fixed out of its plane, and a cable needs a "
        "prestrain or the law un.Cable"
    )
    node, axis = divmod(int(np.abs(motion).argmax()), 3)
    place = f"node {bars.structure.nodes[node]} can move in {AXES[axis]}"
    return f"the truss is a mechanism: {place} without stretching a bar. {advice}"


def _unresisted_motion(
    bars: Bars, at: Configuration, across: NDArray, freedom: Freedom, solver: LinearSolver
) -> NDArray | None:
    """The softest motion, by inverse iteration, if it has no stiffness."""
    invert = solver.factorise(spring_blocks(at.direction, at.active, across), shift=1e-14)
    motion = np.random.default_rng(0).standard_normal(at.displacement.shape)
    for _ in range(4):
        motion = freedom.expand(invert(freedom.reduce(motion)))
        motion /= np.abs(motion).max()
    shift = bars.difference(motion)
    stretch = np.square(dot(at.direction, shift)) * at.active
    turning = across * (dot(shift, shift) - stretch)
    noise = NO_STRETCH * np.square(motion).sum()
    is_taut = abs(turning.sum()) > noise + CANCELLED * np.abs(turning).sum()
    return None if stretch.sum() > noise or is_taut else motion


def _parted_twins(bars: Bars, motion: NDArray) -> str:
    """A sentence on two nodes in one place that the motion takes apart, or nothing."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    radius = SAME_PLACE * bars.length.min()
    pairs = KDTree(bars.structure.coords).query_pairs(radius, output_type="ndarray")
    parting = np.abs(motion[pairs[:, 0]] - motion[pairs[:, 1]]).sum(axis=1)
    if parting.max(initial=0) < 1e-6:
        return ""
    first, second = bars.structure.nodes[pairs[parting.argmax()]]
    return f"Nodes {first} and {second} are in the same place, but nothing joins them: use one node for both"
