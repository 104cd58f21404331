"""What a fit returns, and how it is saved and drawn."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...laws import Law
from ...laws.derive.equations import equations_of
from ...laws.derive.scales import yield_strain
from ...laws.library.condensed import Uniaxial
from ...material import Material
from ...material.file import write_material_file
from ...parameters.fields import parameters
from ...support.files import PathLike, check_output
from .coverage import Coverage, coverage_of
from .doubts import landmarks_of
from .experiment import Experiment
from .problem import rms

YIELD_STRAINS = 50  # the least range of strain that the material file asks a training for


class Outcome(NamedTuple):
    """What a way of fitting has found."""

    law: Law
    errors: Mapping[str, float]  # of the fitted parameters
    moduli: tuple[str, ...]  # those that come from the elastic stretches alone
    undetermined: tuple[str, ...]
    doubts: list[str]
    step_error: float | None = None
    follows: bool = True  # the tests, to within their noise
    error: float = 0.0  # RMS, over the peak
    method: str = ""

    def of_the_solid(self) -> "Outcome":
        """For the law inside a ``Uniaxial``."""
        assert isinstance(self.law, Uniaxial)
        own = {name: name.removeprefix("law.") for name in self.errors}
        return self._replace(
            law=self.law.law,
            errors={own[name]: error for name, error in self.errors.items()},
            moduli=tuple(own[name] for name in self.moduli),
            undetermined=tuple(own[name] for name in self.undetermined),
        )


class FittedTest(NamedTuple):
    test: Experiment
    predicted: np.ndarray
    landmarks: str


def assessed(
    outcome: Outcome, tests: list[Experiment], inputs: list[Path], is_solid: bool
) -> "Fit":
    """The law beside its tests. Warns of all doubts about it."""
    law, doubts, fitted = outcome.law, list(outcome.doubts), []
    material = Material(law, "return_mapping", step_error=outcome.step_error)
    for test in tests:
        landmarks, own = landmarks_of(material, test.distinct(), outcome.follows)
        doubts += [f"{test.name}: {doubt}" for doubt in own]
        fitted.append(FittedTest(test, test.predicted(material), landmarks))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    coverage = coverage_of(law, [test.data for test in tests])
    if is_solid:
        outcome = outcome.of_the_solid()
    return Fit(outcome.law, outcome.errors, outcome.undetermined, outcome, fitted, coverage, inputs)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted law. ``print`` gives the report of ``umat-nn fit``.

    Attributes:
        law: With the fitted parameters, in the units of the tests.
        errors: The standard error of each fitted parameter.
        undetermined: The fitted parameters that the tests leave open.
    """

    law: Law
    errors: Mapping[str, float]
    undetermined: tuple[str, ...]
    _outcome: Outcome = field(repr=False)
    _tests: list[FittedTest] = field(repr=False)
    _coverage: Coverage | None = field(repr=False)  # None without a shipped network
    _inputs: list[Path] = field(repr=False)  # the files that must not be written over

    @property
    def rms(self) -> float:
        """The root mean square error of the stress; that of the strain if all are creep tests."""
        of_stress = self._errors("stress")
        return rms(of_stress if of_stress.size else self._errors("strain"))

    @property
    def covered(self) -> bool:
        """Whether a shipped network solves this law within its tolerance, over the tests' strain."""
        return self._coverage is not None and self._coverage.missed == 0

    def __str__(self) -> str:
        notes = [note for test, *_ in self._tests for note in test.data.notes]
        title = ", ".join([type(self.law).__name__, *self._units()])
        lines = [*notes, "", title, *self._parameter_lines(), ""]
        if step_error := self._outcome.step_error:
            lines.append(f"Its answer depends on the steps, so it has step_error = {step_error:g}.")
        lines += filter(None, [self._outcome.method, self._accuracy()])
        for test, predicted, landmarks in self._tests:
            error = f"RMS error {rms(predicted - test.measured):.4g}" if self._tests[1:] else ""
            if own := "; ".join(filter(None, [error, landmarks])):
                lines.append(f"  {test.name}: {own}")
        return "\n".join([*lines, self._network()]).lstrip("\n")

    def save(self, path: PathLike) -> None:
        """Write a material file, for ``Material.load`` and the commands."""
        check_output(path, *self._inputs)
        names = ", ".join(test.name for test, *_ in self._tests)
        comments = [", ".join([f"Fitted to {names}", *self._units()]), self._accuracy()]
        if self.undetermined:
            comments.append(f"Not determined by the tests: {', '.join(self.undetermined)}")
        if self._coverage is None and self._needs_a_solver():
            advice = 'After `umat-nn train`, name the network here and set solver = "network".'
            comments.append(advice)
        reach = max(np.abs(test.strain).max() for test, *_ in self._tests)
        reach = 1.05 * max(reach, YIELD_STRAINS * yield_strain(self.law))
        ranges = {"strain": float(f"{reach:.2g}")}
        solver = "return_mapping" if self._coverage is None else "network"
        write_material_file(path, self.law, solver, ranges, comments, self._outcome.step_error)

    def plot(self, path: PathLike) -> None:
        """Draw the tests, the law's prediction and its error. Rows that were left out are grey."""
        from ..picture import Picture

        check_output(path, *self._inputs)
        title = f"{type(self.law).__name__}: {self._accuracy()}".replace("; ", "\n")
        picture = Picture(title, *(test.data for test, *_ in self._tests))
        for i, (test, predicted, _) in enumerate(self._tests):
            data, curve = test.data, {"strain": test.strain, "stress": test.stress}
            heat = f", {test.temperature:.4g} {data.units.temperature}"
            name = test.name if data.temperature is None else test.name + heat
            picture.add(picture.measured, i, name, data, **curve)
            label = "" if i else "fit"
            picture.add(picture.computed, i, label, data, **curve | {test.quantity: predicted})
            panel = picture.error_panel(test.quantity, "fit − test")
            picture.add(panel, i, "", data, **curve | {"stress": predicted - test.measured})
        picture.draw(path)

    def _errors(self, quantity: str) -> np.ndarray:
        errors = [own - test.measured for test, own, _ in self._tests if test.quantity == quantity]
        return np.concatenate([[], *errors])

    def _accuracy(self) -> str:
        phrases, unit = [], self._tests[0].test.data.units.stress
        for quantity, suffix in (("stress", unit), ("strain", "in the strain")):
            if (errors := self._errors(quantity)).size:
                tests = [test for test, *_ in self._tests if test.quantity == quantity]
                percent = 100 * rms(errors) / max(np.abs(test.measured).max() for test in tests)
                size = f"{rms(errors):.4g} {suffix}".strip()
                phrases.append(f"{size} ({percent:.2g} % of the peak) over {errors.size:,} rows")
        return f"RMS error {'; '.join(phrases)}"

    def _units(self) -> list[str]:
        data = self._tests[0].test.data
        names = {"stress": "stresses", "time": "time", "temperature": "temperatures"}
        used = {q: getattr(data.units, q) for q in names if getattr(data, q) is not None}
        phrases = [f"{names[quantity]} in {unit}" for quantity, unit in used.items() if unit]
        return [f"with {phrases[0]}", *phrases[1:]] if phrases else []

    def _parameter_lines(self) -> list[str]:
        texts: dict[str, str] = {}
        for name, value in parameters(self.law).items():
            column, _, point = name.rpartition(".")
            if point.isdigit() and not any(own.startswith(f"{column}.") for own in self.errors):
                texts[column] = f"{texts.get(column, '')}, {value:.6g}".lstrip(", ")
                continue
            remark = f"+/- {self.errors[name]:.2g}" if name in self.errors else "fixed"
            if name in self._outcome.moduli:
                remark += ", from the elastic stretches alone"
            if name in self.undetermined:
                remark = "not determined"
            texts[name] = f"{value:<12.6g} {remark}"
        return [f"  {name:<{max(map(len, texts))}} = {text}" for name, text in texts.items()]

    def _needs_a_solver(self) -> bool:
        return bool(self.law.state) and not equations_of(self.law).definition.exact_step

    def _network(self) -> str:
        if not self._needs_a_solver():
            return "This law needs no network."
        if self._coverage is None:
            return "No network ships for this law: use return mapping, or train one with `umat-nn train`."
        missed, steps = self._coverage
        count = f"{missed:,} of {steps:,} steps, in the tests and in cycles over their strain"
        if not missed:
            return f"The shipped network covers this material: it missed {count}."
        advice = "Return mapping redoes such steps; `umat-nn train` makes a network for it"
        return f"The shipped network does not cover this material: it missed {count}. {advice}."
