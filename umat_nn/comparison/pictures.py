"""The two figures of a comparison."""

import numpy as np
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..support.plotting import COLOURS, figure
from .solution import Curve, Mesh, Solution, differences

# A view from the front and above, with z up.
OBLIQUE = np.array([[0.97, -0.12], [0.26, 0.45], [0, 0.89]])
FACES = [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


def reaction_figure(
    network: Solution,
    exact: Solution,
    curve: Curve,
    tolerance: float,
    times: NDArray | None = None,
    beside: dict[str, Solution] | None = None,
) -> Figure:
    """The two load curves, and beside them the difference that the eye cannot see."""
    result, axes = figure(1, 2, size=(9, 3.6), width_ratios=(3, 2))
    _fix_margins(result, left=0.11, right=0.98, bottom=0.14, top=0.87, wspace=0.25)
    curves, errors = axes.flat
    for solution, style, label in ((exact, "-", "return mapping"), (network, "o", "network")):
        displacement, reaction = curve.of(solution)
        name, abscissa = _abscissa(curve.displacement_name, displacement, times)
        curves.plot(abscissa, reaction, style, markersize=4, fillstyle="none", label=label)
    for label, solution in (beside or {}).items():
        curves.plot(abscissa, curve.of(solution)[1], color="grey", linewidth=1, label=label)
    curves.xaxis.get_major_locator().set_params(integer=name == "increment")
    curves.set(xlabel=name, ylabel=curve.reaction_name)
    for name, style, colour in (("reactions", "-", COLOURS[2]), ("displacements", ":", COLOURS[3])):
        error = differences(getattr(network, name), getattr(exact, name))
        errors.plot(np.log10(np.maximum(error, 1e-16)), style, color=colour, label=name)
    errors.axhline(np.log10(tolerance), color="black", ls="--", linewidth=1, label="tolerance")
    # Plain labels on a linear axis: a logarithmic one loads the slow mathematical typesetter.
    errors.yaxis.get_major_locator().set_params(integer=True)
    errors.yaxis.set_major_formatter("1e{x:.0f}")
    errors.set(xlabel="increment", ylabel="worst difference at a node / peak")
    result.legend(loc="upper center", ncols=6, columnspacing=1, frameon=False)
    return result


def stress_figure(network: Solution, exact: Solution, mesh: Mesh) -> Figure:
    """Each solver's stresses and their difference, where the structure has moved furthest."""
    moved = np.abs(exact.displacements).max(axis=(1, 2))
    stressed = np.abs(exact.stresses).max(axis=1)
    # Heat stresses a truss that cannot move.
    row = int((moved if moved.any() else stressed).argmax())
    view = _view(mesh.points + exact.displacements[row])
    width, height = np.ptp((mesh.points + exact.displacements[row]) @ view, axis=0)
    shape = np.clip(height / (width or height), 0.15, 1.2)
    stacked = shape < 0.45
    size = (8, 3 * (6.5 * shape + 0.5)) if stacked else (12, 3.2 * shape + 0.9)
    result, axes = figure(*((3, 1) if stacked else (1, 3)), size=size)
    bottom, top = 0.15 / size[1], 1 - 0.65 / size[1]
    _fix_margins(result, left=0.01, right=0.93, bottom=bottom, top=top, wspace=0.25)
    result.suptitle(f"Stress at increment {row}", y=1 - 0.08 / size[1])
    peak = np.abs(exact.stresses[row]).max()
    error = network.stresses[row] - exact.stresses[row]
    panels = (
        ("return mapping", exact, exact.stresses[row], peak),
        ("network", network, network.stresses[row], peak),
        ("difference", network, error, np.abs(error).max()),
    )
    owners, outlines = _outlines(mesh)
    for panel, (title, solution, values, limit) in zip(axes.flat, panels, strict=True):
        corners = ((mesh.points + solution.displacements[row]) @ view)[outlines]
        cells: Collection
        if mesh.cells.shape[1] == 2:
            if solution.deflections is not None and solution.deflections[row].any():
                corners = _bent(corners, solution.deflections[row])
            cells = LineCollection(corners, linewidths=np.clip(25 / np.sqrt(len(corners)), 0.3, 3))
        else:
            cells = PolyCollection(corners, edgecolors="face")
        cells.set(array=values[owners], cmap="coolwarm", clim=(-(limit or 1), limit or 1))
        panel.add_collection(cells)
        panel.autoscale()
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_title(title, fontsize="medium")
        panel.set_axis_off()
        aspect = 8 if stacked else 20
        result.colorbar(cells, ax=panel, format="%.3g", label="stress", aspect=aspect, fraction=0.1)
    return result


def _outlines(mesh: Mesh) -> tuple[NDArray, NDArray]:
    """The cell and the corners of all that is drawn: of hexahedra the faces, from the back."""
    if mesh.cells.shape[1] < 8:
        return np.arange(len(mesh.cells)), mesh.cells
    faces = mesh.cells[:, FACES].reshape(-1, 4)
    order = np.argsort(mesh.points[faces].mean(axis=1) @ np.cross(*OBLIQUE.T))
    return order // len(FACES), faces[order]


def _bent(ends: NDArray, deflections: NDArray) -> NDArray:
    """(bars, points, 2): half sines to scale, in the page's plane, since a law knows of none."""
    share, span = np.linspace(0, 1, 13)[:, None], ends[:, 1:] - ends[:, :1]
    angle = np.arctan2(span[..., 1], span[..., 0])
    across = deflections[:, None, None] * np.stack([-np.sin(angle), np.cos(angle)], axis=-1)
    return ends[:, :1] + share * span + np.sin(np.pi * share) * across


def _fix_margins(result: Figure, **margins: float) -> None:
    """An automatic layout takes longer than the drawing, or than solving a small truss twice."""
    result.set_layout_engine(None)
    result.subplots_adjust(**margins)


def _abscissa(name: str, displacement: NDArray, times: NDArray | None) -> tuple[str, NDArray]:
    """What a reaction is drawn against: the time, else the displacement if anything moves."""
    if times is not None and times.any():
        return "time", times
    if displacement.any():
        return name, displacement
    return "increment", np.arange(len(displacement))


def _view(points: NDArray) -> NDArray:
    """The (axes, 2) projection onto the page: a plane structure is seen square on."""
    extent = np.ptp(points, axis=0)
    if len(extent) == 3 and extent.all():
        return OBLIQUE
    return np.eye(len(extent))[:, np.sort(np.argsort(-extent, kind="stable")[:2])]
