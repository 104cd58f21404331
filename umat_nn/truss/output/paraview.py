"""Results as files for ParaView: a VTU file for each increment, and a PVD file that lists them."""

from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import trusspy
from numpy.typing import NDArray

from ...support.files import PathLike, atomic, check_output
from .results import applied_forces, deflections, layout, reactions, state_variable

NUDGE = 1e-6  # of the shortest time step


def export(model: trusspy.Model, path: PathLike) -> None:
    """Write every result: ``results.pvd`` lists the files in the folder ``results_vtu``.

    Nodes have ``displacement``, ``reaction``, ``load`` and ``node``, their label. Bars have
    ``force``, ``stress``, ``strain`` (l/L - 1), ``bar``, ``active``, any ``temperature`` and ``deflection``,
    and ``state_<name>``, which is NaN where the law has none.

    >>> from umat_nn import Elastic, Material, truss
    >>> model = truss.from_arrays([(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [[True] * 3] * 2)
    >>> truss.attach(model, Material(Elastic(200_000)))
    >>> truss.solve(model, [1], displacements={(2, "x"): 1})
    >>> truss.export(model, "results.pvd")
    """
    import meshio  # slow to import, and needed nowhere else

    supports, deflected, path = reactions(model), deflections(model), Path(path)
    if path.suffix.lower() != ".pvd":
        raise ValueError(f"the file's name must end in .pvd, and {path.name!r} does not")
    results, (structure, state_names) = model.Results.R, layout(model)
    states = {f"state_{name}": state_names == name for name in sorted({*state_names.flat} - {""})}
    names = [f"{path.stem}_vtu/{number:04d}.vtu" for number in range(len(results))]
    check_output(path)
    check_output(path.parent / names[0])

    with ExitStack() as files:  # no file is replaced until all are written, and the list comes last
        collection = _collection(names, _times(results))
        collection.write(files.enter_context(atomic(path)), "utf-8", xml_declaration=True)
        for name, result, reaction, bent in zip(names, results, supports, deflected, strict=True):
            at_nodes = {
                "displacement": result.U,
                "reaction": reaction,
                "load": applied_forces(result, result.lpf),
                "node": structure.nodes,
            }
            at_bars = _bar_data(result, states) | {"bar": structure.bars}
            if "state_deflection" in at_bars:
                at_bars["deflection"] = bent
            cell_data = {field: [values] for field, values in at_bars.items()}
            mesh = meshio.Mesh(structure.coords, [("line", structure.ends)], at_nodes, cell_data)
            mesh.write(files.enter_context(atomic(path.parent / name)), "vtu")


def _bar_data(result: trusspy.Analysis, states: dict[str, NDArray]) -> dict[str, NDArray]:
    stretch = result.stretch[:, 0]
    data = {
        "force": result.element_force[:, 0],
        "stress": result.element_stress[:, 0],
        "strain": np.where(stretch == 0, 0, stretch - 1),  # stock trusspy's first stretch is 0
        "active": getattr(result, "active", np.ones(len(stretch))).astype(np.uint8),
    }
    if getattr(result, "temperature", None) is not None:
        data["temperature"] = np.array(result.temperature)
    return data | {name: state_variable(result, places, np.nan) for name, places in states.items()}


def _times(results: list[trusspy.Analysis]) -> list[float]:
    """The time, or else the increment. ParaView shows one file a time, so equal ones are nudged."""
    times = [getattr(result, "time", None) or 0.0 for result in results]
    steps = np.diff(times)
    if not steps.any():
        return list(range(len(results)))
    nudge = NUDGE * steps[steps > 0].min()
    for row in range(1, len(times)):
        if times[row] <= times[row - 1]:
            times[row] = times[row - 1] + float(max(nudge, np.spacing(times[row - 1])))
    return times


def _collection(names: list[str], times: list[float]) -> ElementTree.ElementTree:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for name, time in zip(names, times, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=str(time), part="0", file=name)
    ElementTree.indent(root)
    return ElementTree.ElementTree(root)
