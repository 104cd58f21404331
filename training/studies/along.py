"""Materials along the paper's loading paths, beside return mapping."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from umat_nn import ConvergenceError, Material, VocePlasticity, drive

from .result import REFERENCE, Panel, Result, Row

FAR = 3  # curves are cut off this many times the reference's range away from it; the errors are not


class Loading(NamedTuple):
    """The strain as a function of the time t, which runs from 0 to 1."""

    name: str
    strain: Callable[[np.ndarray], np.ndarray]

    def at(self, steps: int) -> np.ndarray:
        return self.strain(np.arange(1, steps + 1) / steps)


def wave(t: np.ndarray, halves: float) -> np.ndarray:
    return np.abs(np.sin(halves * np.pi * t))


CYCLES = Loading("|t sin 3πt|", lambda t: t * wave(t, 3))
BEYOND = Loading("2 |t sin 3πt|", lambda t: 2 * t * wave(t, 3))
FOUR = (
    Loading("t", lambda t: t),
    Loading("t³", lambda t: t**3),
    Loading("(|t sin 5πt| + |sin 2πt|) / 2", lambda t: (t * wave(t, 5) + wave(t, 2)) / 2),
    CYCLES,
)
SPATIAL = (
    Loading("(t³, t², |t sin 3πt|) / 2", lambda t: np.c_[t**3, t**2, t * wave(t, 3)] / 2),
    Loading(
        "(|sin 2πt|, |cos 2πt|, t²) / 2", lambda t: np.c_[wave(t, 2), wave(t + 0.25, 2), t**2] / 2
    ),
)
# The paper only describes this path: it unloads in part at first, and in the end all the way.
SEVERE = Loading("severe cycles", lambda t: 2 * np.sqrt(t) * (1 - t * np.cos(4 * np.pi * t) ** 2))


def response(material: Material, strains: np.ndarray) -> dict[str, np.ndarray]:
    """Each quantity by name, with a row for each step. All is NaN if the solver diverges."""
    law, count = material.law, len(strains)
    size = len(law.components)
    try:
        history = drive(material, strains)
        stress, state, tangent, energy = (
            history.stress,
            history.state,
            history.tangent,
            history.energy,
        )
    except ConvergenceError:
        stress, state, tangent, energy = (
            np.full((count, n), np.nan) for n in (size, len(law.state), size**2, 1)
        )
    stress = stress.reshape(count, size)
    return {
        "t": np.arange(1, count + 1) / count,
        "strain": strains,
        "stresses": stress,
        "stress": stress[:, 0],
        "tangent": tangent.reshape(count, -1)[:, 0],
        "energy": energy.ravel(),
        **{f"stress {name}": column for name, column in zip(law.components, stress.T, strict=True)},
        **dict(zip(law.state, state.T, strict=True)),
    }


@dataclass(frozen=True)
class Errors:
    """The stress errors of each step in per cent: of the peak, and of the stress itself (NaN where that is zero)."""

    of_peak: np.ndarray
    pointwise: np.ndarray

    @classmethod
    def between(cls, stress: np.ndarray, exact: np.ndarray) -> "Errors":
        difference, size = (
            100 * np.hypot.reduce(np.abs(stress - exact), axis=1),
            np.linalg.norm(exact, axis=1),
        )
        return cls(
            difference / size.max(), difference / np.where(size > 1e-9 * size.max(), size, np.nan)
        )

    def row(self, pointwise: bool) -> Row:
        """Plasticity takes the stress through zero, where a pointwise error means nothing."""
        defined = self.pointwise[~np.isnan(self.pointwise) | np.isnan(self.of_peak)]
        own = (
            {"mean %": float(defined.mean()), "worst %": float(defined.max())} if pointwise else {}
        )
        return {
            **own,
            "mean % of peak": float(self.of_peak.mean()),
            "worst % of peak": float(self.of_peak.max()),
        }


def errors(material: Material, loading: Loading, steps: int) -> Errors:
    """Against return mapping with the same steps."""
    both = (material, Material(material.law, "return_mapping"))
    return Errors.between(*(response(each, loading.at(steps))["stresses"] for each in both))


def along(
    materials: Mapping[str, Material], loading: Loading, steps: int, views: Sequence[str]
) -> Result:
    """One row of panels for materials of the same law. A view is a quantity over time, or "y/x", or "error"."""
    law = next(iter(materials.values())).law
    damage = not isinstance(law, VocePlasticity)
    everyone = {REFERENCE: Material(law, "return_mapping"), **materials}
    runs = {label: response(material, loading.at(steps)) for label, material in everyone.items()}
    exact, table = runs[REFERENCE], []
    case: Row = {
        **({"h2": vars(law)["h2"]} if damage else {}),
        "path": loading.name,
        "steps": steps,
    }
    for label in materials:
        error = Errors.between(runs[label]["stresses"], exact["stresses"])
        runs[label]["error"] = (error.pointwise if damage else error.of_peak).clip(1e-4, 1e4)
        table.append({**case, "solver": label, **error.row(damage)})
        if "tangent" in views:
            mismatch = (
                np.abs(runs[label]["tangent"] - exact["tangent"]) / np.abs(exact["tangent"]).max()
            )
            table[-1]["mean tangent error %"] = 100 * float(mismatch.mean())
        if "xi" in views:
            table[-1]["worst xi error"] = float(np.abs(runs[label]["xi"] - exact["xi"]).max())

    def name(quantity: str) -> str:
        if quantity == "error":
            return "traction error, %" if damage else "stress error, % of peak"
        return (
            quantity.replace("stress", "traction").replace("strain", "gap") if damage else quantity
        )

    def near(values: np.ndarray, quantity: str) -> np.ndarray:
        if quantity not in exact:
            return values
        return np.where(
            np.abs(values - exact[quantity]) <= FAR * np.abs(exact[quantity]).max(), values, np.nan
        )

    title, panels = f"h2 = {case['h2']:g}, " * damage if damage else "", []
    for view in views:
        y, _, x = view.partition("/")
        curves = {
            label: (run[x or "t"], near(run[y], y)) for label, run in runs.items() if y in run
        }
        heading = f"{title}{loading.name}\n{steps} steps"
        panels.append(Panel(heading, name(x or "t"), name(y), curves, log="y" * (y == "error")))
    return Result([panels], table)
