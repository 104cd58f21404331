"""``fit``: from tests to a law."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

from ...laws import Law
from ...parameters.fields import parameters
from ...support.errors import ConvergenceError
from ...support.files import PathLike
from ..read.request import Names, Size
from ..steps import conditions_of
from .doubts import doubts_about
from .experiment import Experiment
from .form import Form, files_of, form_of, is_series, is_solid, is_table, template_of
from .loading import is_path, listed_tests, load_tests
from .problem import LEAST_NOISE, Problem
from .result import Fit, Outcome, assessed
from .series import MOST_BRANCHES, series_for
from .start import options_of
from .stiffness import follows, search_with_moduli
from .table import check_table_options, fit_table
from .temperatures import by_temperature, joined
from .uncertainty import standard_errors

AS_GOOD = 1.05  # times the least error


def fit(
    tests: Any,
    law: PathLike | type[Law] | Law = "voce",
    *,
    fix: Mapping[str, float | None] | None = None,
    free: Iterable[str] = (),
    start: Mapping[str, float] | None = None,
    engineering: bool = False,
    strain: Names = None,
    stress: Names = None,
    time: Names = None,
    temperature: Names = None,
    strain_unit: str | None = None,
    area: Size | Sequence[Size] = None,
    gauge_length: Size | Sequence[Size] = None,
    sheet: str | None = None,
    rows: str | tuple[int | None, int | None] | list[Any] | None = None,
    keep_origin: bool = False,
    law_units: str | Iterable[str] = (),
    table_error: float | None = None,
    follow: str | None = None,
    branches: int | None = None,
) -> Fit:
    """Fit a law to uniaxial tests by least squares: on the stress, or for a creep test on the strain.

    Args:
        tests: A test file, a pair of arrays (strain, stress), a dict of arrays with those keys and
            "time" or "temperature", or a list of such tests. Each starts from the virgin state.
        law: A name as in a material file, or a class; or a law or a material file, which gives the
            form and the start. ``"table"`` makes a hardening table of one tensile test, and
            ``"viscoelastic"`` a Prony series. Tests at several temperatures give curves or tables.
        fix: Values of parameters that are not to be fitted. None keeps that of the given law.
        free: Optional parameters to fit as well, such as ``["H"]``.
        start: Starting values, in place of those found from the data.
        engineering: Convert engineering values to true ones, and cut tensile tests at necking.
        strain: The name of the column of strain or extension, or its number from 1.
        stress: The same for the stress or the force, or a constant one such as ``"80MPa"``.
        time: The same for the time.
        temperature: The same for the temperature, or a constant one such as ``"600C"``.
        strain_unit: ``"1"``, ``"%"``, ``"mm/m"`` or ``"microstrain"``, in place of the files'.
        area: In mm², or a text with a unit. It turns a force into a stress in MPa.
        gauge_length: In mm, or a text with a unit. It turns an extension into a strain, and is
            the ``length`` of a law that needs one.
        sheet: The sheet of a workbook that has several tables.
        rows: "FIRST:LAST", counted from 1, in place of the search for a test's start and end.
        keep_origin: Do not shift the strain to the origin of the elastic line.
        law_units: The parameters', such as ``"MPa,h,K"``. By default seconds, else the first file's.
        table_error: The stress by which a table may miss a row. By default 0.2 % of the peak, or
            what the noise needs.
        follow: Which of ``"strain"`` and ``"stress"`` the tests prescribed, if it is not to be found.
        branches: Their number, for ``"viscoelastic"``. By default as many as the tests show.

    ``area``, ``gauge_length``, ``rows``, ``temperature`` and a constant ``stress`` may be lists with
    a value for each test. Warns of doubtful data, of undetermined parameters, and of a poor fit.

    >>> import numpy as np
    >>> import umat_nn as un
    >>> strain = np.linspace(0, 0.3, 100) ** 2
    >>> stress = un.drive(un.Material(un.VocePlasticity(2e5, 200, 100, 50)), strain).stress
    >>> round(un.fit((strain, stress), "voce").law.h1)
    100
    """
    tests, free = listed_tests(tests), [free] if isinstance(free, str) else list(free)
    fix, start = fix or {}, start or {}
    if is_table(law):
        check_table_options(fix, [*free, *start], table_error, follow)
    elif table_error is not None:
        raise ValueError("--table-error goes with --law table")
    if branches is not None and not (is_series(law) and branches in range(1, MOST_BRANCHES + 1)):
        raise ValueError(f"--branches goes with --law viscoelastic, and is 1 to {MOST_BRANCHES}")
    template = template_of(law)
    loaded = load_tests(
        tests,
        template,
        law_units=law_units,
        engineering=engineering,
        keep_origin=keep_origin,
        follow=follow,
        strain=strain,
        stress=stress,
        time=time,
        temperature=temperature,
        strain_unit=strain_unit,
        area=area,
        gauge_length=gauge_length,
        sheet=sheet,
        rows=rows,
    )
    is_thermal = "temperature" in conditions_of(template)
    for test in loaded:
        for doubt in test.data.doubts:
            warnings.warn(doubt, stacklevel=2)
        if test.data.is_heated and not is_thermal:
            doubt = f"its temperature changes, and is fitted as {test.temperature:g} throughout"
            warnings.warn(f"{test.name}: {doubt}", stacklevel=2)
    distinct = [test.distinct() for test in loaded]
    levels = {0.0: distinct} if is_thermal else by_temperature(distinct)
    groups = list(levels.values())
    if is_table(law):
        outcomes = [fit_table(group, fix, table_error) for group in groups]
    elif is_series(law):
        count = int(branches or max(len(series_for(group).branches) for group in groups))
        forms = [form_of(series_for(group, count), fix, free, start) for group in groups]
        forms = [replace(form, prescribed={**form.suggested, **form.prescribed}) for form in forms]
        outcomes = list(map(_fit_form, forms, groups))
    else:
        outcomes = _fit_in_turn(form_of(law, fix, free, start), groups)
    outcome = joined(list(levels), outcomes, is_table(law)) if groups[1:] else outcomes[0]
    inputs = [Path(test).absolute() for test in tests if is_path(test)] + files_of(law)
    return assessed(outcome, loaded, inputs, is_solid(law))


def _fit_in_turn(form: Form, groups: list[list[Experiment]]) -> list[Outcome]:
    """Each goes on from the one before if that does as well, so that like parts keep their roles."""
    outcomes = [_fit_form(form, groups[0])]
    for tests in groups[1:]:
        outcome = _fit_form(form, tests)
        with suppress(ConvergenceError):
            going_on = _fit_form(replace(form, prescribed=parameters(outcomes[-1].law)), tests)
            if going_on.error < AS_GOOD * outcome.error + LEAST_NOISE:
                outcome = going_on
        outcomes.append(outcome)
    return outcomes


def _fit_form(form: Form, tests: list[Experiment]) -> Outcome:
    problem, options = Problem(form, tests), options_of(form, tests)
    if (rows := len(problem.measured)) <= len(form.names):
        raise ValueError(f"{rows} rows are too few for {len(form.names)} parameters: use --fix")
    best, moduli = search_with_moduli(problem, options)
    if not best.problem.is_sound(best.values):
        best, moduli = search_with_moduli(replace(problem, careful=True), options)
    law, names = best.problem.form.law(best.values), best.problem.form.names
    spread, loose = standard_errors(best)
    errors = {name: slope.error for name, slope in moduli.items()}
    errors |= zip(names, spread.tolist(), strict=True)
    undetermined = tuple(compress(names, loose))
    doubts = list(doubts_about(law, best, undetermined))
    accuracy = best.problem.step_error, follows(best), best.error
    return Outcome(law, errors, tuple(moduli), undetermined, doubts, *accuracy)
