"""The comparison itself: its verdict, its table and its files."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..support.files import PathLike, write_text
from ..support.plotting import save
from .pictures import reaction_figure, stress_figure
from .solution import Curve, Mesh, Solution, differences

TOLERANCE = 1e-5
COMPARED = ("reactions", "displacements", "stresses")
EFFORT = ("iterations", "missed", "seconds")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Two solutions at the same load factors. ``print`` it for a table."""

    network: Solution
    return_mapping: Solution
    factors: NDArray  # (rows,), from the unloaded state's 0
    # (nodes, 2 or 3) prescribed displacements at factor 1, or a history at its peak; else all 0.
    imposed: NDArray
    mesh: Mesh
    times: NDArray | None = None  # (rows,), where the loading has a time
    # Return mapping with sub-steps, where one backward Euler step is not exact for some law.
    in_substeps: Solution | None = None
    beside: dict[str, Solution] = field(default_factory=dict)  # with other laws, by their labels

    @property
    def increment_error(self) -> float | None:
        """What the size of the increments costs the reactions, over their peak, as far as the material
        causes it. Both solvers share that error. It is None where all steps are exact.
        """
        if self.in_substeps is None:
            return None
        return float(differences(self.return_mapping.reactions, self.in_substeps.reactions).max())

    @property
    def differences(self) -> dict[str, float]:
        """The worst of reactions, displacements and stresses anywhere, over their peak."""
        network, exact = vars(self.network), vars(self.return_mapping)
        return {name: float(differences(network[name], exact[name]).max()) for name in COMPARED}

    def passed(self, tolerance: float = TOLERANCE) -> bool:
        """Whether the network missed no point, and kept every difference within ``tolerance``."""
        is_close = all(value <= tolerance for value in self.differences.values())
        return is_close and not self.network.missed

    def save(self, folder: PathLike, tolerance: float = TOLERANCE) -> None:
        """Write ``reactions.csv``, ``summary.json``, ``reactions.png`` and ``stresses.png``."""
        network, exact = self.network, self.return_mapping
        folder, curve = Path(folder), Curve.choose(exact, self.imposed, self.mesh)
        summary = {
            "passed": self.passed(tolerance),
            "tolerance": tolerance,
            "increments": len(self.factors) - 1,
            "differences": self.differences,
            "increment_error": self.increment_error,
        }
        for name, solution in self._solutions().items():
            summary[name] = {key: getattr(solution, key) for key in EFFORT}
        write_text(folder / "reactions.csv", self._csv(curve))
        write_text(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        reactions = reaction_figure(network, exact, curve, tolerance, self.times, self.beside)
        save(reactions, folder / "reactions.png")
        save(stress_figure(network, exact, self.mesh), folder / "stresses.png")

    def __repr__(self) -> str:
        network, exact = self.network, self.return_mapping
        rows = [
            ("", "network", "return mapping"),
            ("Newton iterations", network.iterations, exact.iterations),
            ("points missed", network.missed, "-"),
            ("time, s", f"{network.seconds:.3f}", f"{exact.seconds:.3f}"),
            ("", "", ""),
            ("worst difference / peak", "", ""),
            *((f"  {name}", f"{value:.1e}", "") for name, value in self.differences.items()),
        ]
        if (error := self.increment_error) is not None:
            rows.append(("", "", ""))
            rows.append(("error of the increments", f"{error:.1e}", "in the reactions"))
        lines = (f"{title:<24}{left:>10}{right:>17}".rstrip() for title, left, right in rows)
        return "\n".join(lines)

    def _solutions(self) -> dict[str, Solution]:
        return {"network": self.network, "return_mapping": self.return_mapping}

    def _csv(self, curve: Curve) -> str:
        """The plotted curves, then each support that carries anything."""
        columns = {"increment": np.arange(len(self.factors)), "factor": self.factors}
        if self.times is not None:
            columns["time"] = self.times
        for name, solution in self._solutions().items():
            columns[f"displacement_{name}"], columns[f"reaction_{name}"] = curve.of(solution)
        for label, solution in self.beside.items():
            columns[f"reaction_{label.replace(' ', '_')}"] = curve.of(solution)[1]
        for node, axis in np.argwhere(self.return_mapping.reactions.any(axis=0)):
            support = f"node{self.mesh.labels[node]}_{'xyz'[axis]}"
            for name, solution in self._solutions().items():
                columns[f"{support}_{name}"] = solution.reactions[:, node, axis]
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return "".join(",".join(map(str, row)) + "\n" for row in (columns, *rows))
