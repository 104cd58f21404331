"""A plane truss of one material, solved by OpenSeesPy: an independent answer, and a speed to
measure against.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import openseespy.opensees as ops
import trusspy
from numpy.typing import NDArray

import umat_nn as un


@dataclass(frozen=True)
class Settings:
    """The choices that decide OpenSees' speed."""

    system: str
    numberer: str = "Plain"
    algorithm: str = "Newton"

    def __str__(self) -> str:
        return f"{self.system}, {self.numberer}, {self.algorithm}"


def solve(
    model: trusspy.Model,
    law: Any,
    factors: NDArray,
    displacements: dict,
    tolerance: float,
    settings: Settings,
) -> NDArray:
    """The reactions in x and y, (increments, nodes, 2), of a model from ``from_arrays`` whose moved
    nodes move as one.

    They are tied together and driven by displacement control, which gives OpenSees a tangent
    predictor. ``tolerance`` is the largest out-of-balance force.
    """
    ((axis, distance),) = {
        ("xy".index(axis) + 1, value) for (_, axis), value in displacements.items()
    }
    leader, *followers = (int(label) for label, _ in displacements)
    supports = _build(model, law)
    for label in followers:
        ops.equalDOF(leader, label, axis)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(leader, *np.eye(2)[axis - 1])
    ops.constraints("Plain")
    ops.numberer(settings.numberer)
    ops.system(settings.system)
    ops.test("NormUnbalance", tolerance, 100, 0, 0)
    ops.algorithm(settings.algorithm)
    ops.integrator("DisplacementControl", leader, axis, 0.0)
    ops.analysis("Static")

    reactions = np.zeros((len(factors), len(model.Nodes.labels), 2))
    for increment, change in enumerate(np.diff(factors, prepend=0)):
        ops.integrator("DisplacementControl", leader, axis, float(change * distance))
        if ops.analyze(1):
            raise un.ConvergenceError(f"OpenSees did not converge in increment {increment + 1}")
        ops.reactions()
        for label in (*supports, leader, *followers):
            reactions[increment, label - 1] = ops.nodeReaction(label)
        reactions[increment, leader - 1, axis - 1] += ops.getLoadFactor(1)
    return reactions


def define_steel(tag: int, law: Any) -> None:
    """OpenSees' material for a Voce law with H = 0, or for a Chaboche law."""
    backstresses = (
        (law.C1, law.gamma1, law.C2, law.gamma2)
        if isinstance(law, un.ChabochePlasticity)
        else (0, 1)
    )
    voce = map(float, (law.E, law.sigma_y0, law.h1, law.h2, 0, 1))
    ops.uniaxialMaterial(
        "UVCuniaxial", tag, *voce, len(backstresses) // 2, *map(float, backstresses)
    )


def _build(model: trusspy.Model, law: Any) -> list[int]:
    """Define nodes, supports and bars, and return the labels of the supports."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    supports = []
    for label, (point, free) in enumerate(
        zip(model.Nodes.coords.tolist(), model.Boundaries.Uvalues.tolist(), strict=True), 1
    ):
        ops.node(label, *point[:2])
        if not all(free[:2]):
            ops.fix(label, 1 - free[0], 1 - free[1])
            supports.append(label)
    define_steel(1, law)
    bars = zip(
        model.Elements.conns.tolist(),
        model.Elements.geometric_properties[:, 0].tolist(),
        strict=True,
    )
    for label, (ends, area) in enumerate(bars, 1):
        ops.element("corotTruss", label, *ends, area, 1)
    return supports
