"""Tests at several temperatures, for a law that has none: a fit at each, and curves through those."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...parameters.fields import parameters, with_values
from ...parts import Curve, Tables
from ..measurement import DRIFT
from .experiment import Experiment
from .result import Outcome


def by_temperature(tests: Sequence[Experiment]) -> dict[float, list[Experiment]]:
    """From the coldest. Tests within a few degrees of each other count as at their mean."""
    groups: list[list[Experiment]] = []
    for test in sorted(tests, key=lambda test: test.temperature):
        if not groups or test.temperature > groups[-1][0].temperature + DRIFT / 2:
            groups.append([])
        groups[-1].append(test)
    return {round(float(np.mean([t.temperature for t in group])), 2): group for group in groups}


def joined(temperatures: Sequence[float], fits: Sequence[Outcome], as_tables: bool) -> Outcome:
    """One law, with a curve for each parameter that was fitted."""
    laws: list[Any] = [fit.law for fit in fits]
    curves: dict[str, Any] = {
        name: Curve(temperatures, [parameters(law)[name] for law in laws])
        for name in fits[0].errors
    }
    law = with_values(laws[0], curves)
    if as_tables:
        law = replace(law, hardening=Tables(temperatures, [law.hardening for law in laws]))
    points = [(f".values.{i}", fit) for i, fit in enumerate(fits)]
    levels = [(f"{t:g} degrees", fit) for t, fit in zip(temperatures, fits, strict=True)]
    return Outcome(
        law,
        {name + point: error for point, fit in points for name, error in fit.errors.items()},
        tuple(name + point for point, fit in points for name in fit.moduli),
        tuple(name + point for point, fit in points for name in fit.undetermined),
        [f"at {level}, {doubt}" for level, fit in levels for doubt in fit.doubts],
        min((fit.step_error for fit in fits if fit.step_error), default=None),
        all(fit.follows for fit in fits),
        method="\n".join(f"At {level}: {fit.method}" for level, fit in levels if fit.method),
    )
