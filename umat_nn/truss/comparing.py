"""One truss solved twice: with its networks, and with return mapping in their place."""

import warnings
from copy import deepcopy
from dataclasses import replace
from time import perf_counter

import numpy as np
import trusspy
from numpy.typing import ArrayLike, NDArray

from ..comparison import Comparison, Mesh, Solution
from ..comparison.rivals import in_substeps, without_network
from ..material import engine_of
from ..material.hosting import Hosted
from .bookkeeping import Analysis
from .following.stepping import TOLERANCE
from .hooks import assignments, install
from .model.loading import BarValues, History, Loading, NodalValues
from .model.structure import Structure
from .output.results import deflections, reactions


def compare(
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
) -> Comparison:
    """Solve copies of ``model`` as ``solve`` would: once as it is, and once with return mapping for
    each network. Where a law's answer depends on the increments, a third solution with sub-steps
    gives the ``increment_error``.

    ``print`` the result for a table, and ``save(folder)`` it for numbers and pictures. The model is
    not changed.

    >>> from umat_nn import Material, VocePlasticity, truss
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [[True] * 3] * 2)
    >>> truss.attach(model, Material(VocePlasticity(2e5, 200, 100, 10), "network"))
    >>> print(truss.compare(model, [0.5, 1], displacements={(2, "x"): 20}).passed(1e-5))
    True
    """
    structure = Structure.read(model)
    loading = Loading.read(
        structure, factors, displacements, forces, time, temperature, reference_temperature, active
    )
    given = assignments(model)
    doubts: list[str] = []
    materials = list(dict.fromkeys(each.material for each in given))
    if not any(engine_of(each).plan.network for each in materials):
        raise ValueError("no bar has a network to compare: attach un.Material(law, 'network')")

    def solve(others: list[Hosted]) -> Solution:
        twin, other = trusspy.Model(log=0), dict(zip(materials, others, strict=True))
        for table in ("Nodes", "Elements", "Boundaries", "ExtForces", "Settings"):
            setattr(twin, table, deepcopy(getattr(model, table)))
        install(twin).assignments = [replace(each, material=other[each.material]) for each in given]
        analysis = Analysis(twin, loading, tolerance)
        bars = analysis.stepper.bars
        bars.respond(bars.rest.strain, bars.rest, bars.rest.load)  # so that compiling is not timed
        start = perf_counter()
        doubts.extend(analysis.solve())
        return _solution(twin, perf_counter() - start)

    network, return_mapping = solve(materials), solve(list(map(without_network, materials)))
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    mesh = Mesh(structure.nodes, structure.coords, structure.ends)
    times = None if loading.time is None else np.append(0, loading.time)
    imposed = _pattern(loading.displacements, loading.factors)
    factors, fine = np.append(0, loading.factors), in_substeps(materials, solve)
    return Comparison(network, return_mapping, factors, imposed, mesh, times, fine)


def _solution(model: trusspy.Model, seconds: float) -> Solution:
    results = model.Results.R
    return Solution(
        reactions=reactions(model),
        displacements=np.array([result.U for result in results]),
        stresses=np.array([result.element_stress[:, 0] for result in results]),
        iterations=sum(result.iterations for result in results),
        missed=sum(result.missed for result in results),
        seconds=seconds,
        deflections=deflections(model),
    )


def _pattern(displacements: History, factors: NDArray) -> NDArray:
    """(nodes, 3): those at factor 1 if the factor scales them all, or else the largest."""
    values = displacements.values
    row = int(np.abs(values).sum(axis=1).argmax())
    peak = factors[row]
    is_scaled = peak and np.allclose(values, np.outer(factors / peak, values[row]), atol=0)
    return displacements.at(row) / (peak if is_scaled else 1)
