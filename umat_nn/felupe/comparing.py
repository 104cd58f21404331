"""One solid solved twice, for ``umat-nn compare``: with a network, and without."""

from copy import deepcopy
from time import perf_counter
from typing import Any

import felupe
import numpy as np
from numpy.typing import NDArray

from ..codegen.llvm.cache import without_drafts
from ..comparison import Comparison, Mesh, Solution
from ..comparison.rivals import in_substeps, without_network
from ..material.hosting import Hosted
from ..material.large_strain import LargeStrain
from ..support.errors import ConvergenceError
from .adapters import SolidMaterial


def compare(
    material: Hosted, field: Any, boundaries: dict, moves: NDArray, options: dict | None = None
) -> Comparison:
    """The ``solution`` on quadrilaterals or hexahedra, with any of its keywords as ``options``."""

    def solve(materials: list[Hosted]) -> Solution:
        return solution(materials[0], *deepcopy((field, boundaries)), moves, **(options or {}))

    with without_drafts():
        network, return_mapping = solve([material]), solve([without_network(material)])
    mesh, peak = field.region.mesh, np.abs(moves).max()
    imposed = np.zeros(mesh.points.shape)
    imposed.flat[boundaries["move"].dof] = peak
    corners = Mesh(np.arange(mesh.npoints), mesh.points, mesh.cells[:, : 2**mesh.dim])
    factors = np.append(0, moves / peak)
    fine = in_substeps([material], solve) if mesh.dim == 2 else None  # in 3D it takes minutes
    return Comparison(network, return_mapping, factors, imposed, corners, in_substeps=fine)


def solution(
    material: Hosted,
    field: Any,
    boundaries: dict,
    moves: NDArray,
    *,
    times: NDArray | None = None,
    axes: NDArray | None = None,
    extrapolate: bool = False,
) -> Solution:
    """Take the boundary named ``"move"`` through the ``moves`` along x.

    The stresses are the cells' true stress that works on that boundary: σ11 if it is pulled, and σ12
    if it is sheared. With ``extrapolate``, an increment starts by repeating the last one.
    """
    umat = SolidMaterial(material, axes=axes, region=field.region)
    is_mixed = len(field.fields) > 1
    solid = felupe.SolidBody(felupe.ThreeFieldVariation(umat) if is_mixed else umat, field)
    ramp = {boundaries["move"]: moves} | ({} if times is None else {umat.time: times})
    step = felupe.Step([solid], ramp=ramp, boundaries=boundaries)
    _, free = felupe.dof.partition(field, boundaries)
    normal = np.ptp(field.region.mesh.points[boundaries["move"].points], axis=0).argmin()
    umat.time.update(0)
    solid.evaluate.hessian()  # so that loading the kernels is not timed

    zero = np.zeros(field[0].values.shape)
    reactions, displacements = [zero], [zero]
    stresses, iterations = [np.zeros(field.region.mesh.ncells)], 0
    start = perf_counter()
    try:
        for result in step.generate(x0=field, tol=1e-10, maxiter=30, verbose=False):
            forces = result.fun.copy()
            forces[free] = 0
            reactions.append(forces[: zero.size].reshape(zero.shape))
            displacements.append(result.x[0].values.copy())
            stress = solid.results.stress[0]
            if isinstance(material, LargeStrain):
                F = solid.results.kinematics[0]
                stress = felupe.math.dot(stress, felupe.math.transpose(F)) / felupe.math.det(F)
            stresses.append(stress[0, normal].mean(axis=0))
            iterations += result.iterations
            if extrapolate:
                field[0].values += displacements[-1] - displacements[-2]
    except felupe.NewtonConvergenceError as error:
        problem = f"FElupe found no equilibrium in increment {len(reactions)}: {error}"
        raise ConvergenceError(problem.strip()) from error
    seconds = perf_counter() - start
    arrays = np.array(reactions), np.array(displacements), np.array(stresses)
    return Solution(*arrays, iterations, umat.missed, seconds)
