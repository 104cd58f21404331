"""The tests of a fit, from files or arrays, prepared and in one set of units."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ...laws import Law
from ...material.material import real_array
from ..measurement import Measurement
from ..prepare.preparing import prepare
from ..read.reader import read_measurement
from ..read.request import Request, constant_of, listed, row_range
from ..steps import conditions_of, units_of
from ..units import Units
from .experiment import Experiment, is_creep
from .temperatures import by_temperature

MOST_ROWS = 1_000_000  # in all tests together
PER_TEST = ("area", "gauge_length", "rows", "temperature", "stress")  # options that may differ
KINDS = "a file, a pair of arrays (strain, stress), or a dict of arrays with those and time or temperature"


def is_path(test: Any) -> bool:
    return isinstance(test, str | os.PathLike)


def _is_pair(test: Any) -> bool:
    if not isinstance(test, tuple | list | np.ndarray) or len(test) != 2:
        return False
    if any(is_path(part) or isinstance(part, Mapping) or not np.iterable(part) for part in test):
        return False
    return all(np.isscalar(next(iter(part), 0)) for part in test)


def listed_tests(tests: Any) -> list[Any]:
    if is_path(tests) or _is_pair(tests) or isinstance(tests, Mapping):
        return [tests]
    if not np.iterable(tests) or not (tests := list(tests)):
        raise ValueError(f"tests must be {KINDS}; or a list of those")
    return tests


def load_tests(tests: Sequence[Any], law: Law, **options: Any) -> list[Experiment]:
    """With what the law needs of them, and with their temperatures if those differ."""
    needs = conditions_of(law)
    loaded, is_given = _loaded(tests, law, needs, **options), bool(listed(options["temperature"]))
    may_differ = is_given or any(test.data.has_thermometer for test in loaded)
    if len(tests) == 1 or "temperature" in needs or not may_differ:
        return loaded
    try:
        heated = _loaded(tests, law, (*needs, "temperature"), **options)
    except ValueError as error:
        if is_given:
            raise
        doubt = "the tests are fitted as if at one temperature, which cannot be checked"
        warnings.warn(f"{doubt}: {error}", stacklevel=3)
        return loaded
    return heated if len(by_temperature(heated)) > 1 else loaded


def _loaded(tests: Sequence, law: Law, conditions: Sequence, **options: Any) -> list[Experiment]:
    law_units, follow = units_of(law, options.pop("law_units")), options.pop("follow")
    if follow not in (None, "strain", "stress"):
        raise ValueError(f'follow must be "strain" or "stress", not {follow!r}')
    steps = {name: options.pop(name) for name in ("engineering", "keep_origin")}
    options |= dict.fromkeys({"time", "temperature"} - set(conditions))
    each, needs = _options_of_each(options, len(tests)), ("strain", "stress", *conditions)
    rows = [row_range(own.pop("rows")) for own in each]
    read = [
        read_measurement(test, law.components, needs, rows=rows[i], **each[i])
        if is_path(test)
        else _from_arrays(test, f"test {i + 1}", Request(law.components, needs, **each[i]))
        for i, test in enumerate(tests)
    ]
    units, loaded = law_units.or_those_of([data.units for data in read]), []
    for data, own_rows in zip(read, rows, strict=True):
        data = prepare(data.in_units(units), own_rows, fill=True, **steps)
        _check(data)
        if follow == "stress" or (follow is None and is_creep(data)):
            note = "fitted on its strain, under its stress; --follow strain does the opposite"
            data = replace(data, followed=tuple(data.stress)).noting(note)
        loaded.append(Experiment(data))
    if (count := sum(len(test.data) for test in loaded)) > MOST_ROWS:
        limit = f"a fit takes at most {MOST_ROWS:,}"
        raise ValueError(f"the tests have {count:,} rows, and {limit}: keep every n-th row")
    return loaded


def _options_of_each(options: dict[str, Any], count: int) -> list[dict[str, Any]]:
    each = [dict(options) for _ in range(count)]
    for name in PER_TEST:
        values = options[name]
        if not isinstance(values, list | tuple | np.ndarray):
            continue
        is_range = isinstance(values, tuple) and any(isinstance(v, Integral) for v in values)
        if name == "rows" and is_range:
            continue
        if name == "stress" and not any(constant_of(name, text) for text in map(str, values)):
            continue
        values = list(values) or [None]
        if len(values) not in (1, count):
            given = f"--{name.replace('_', '-')} is given {len(values)} times for {count} tests"
            raise ValueError(f"{given}: give one, or one for each test")
        for own, value in zip(each, values * count, strict=False):
            own[name] = value
    return each


def _from_arrays(test: Any, name: str, request: Request) -> Measurement:
    if _is_pair(test):
        test = {"strain": test[0], "stress": test[1]}
    if not isinstance(test, Mapping):
        raise TypeError(f"{name} must be {KINDS}, not {type(test).__name__}")
    if request.area or (request.gauge_length and "length" not in request.needs):
        raise ValueError(f"{name}: area and gauge_length are for files, not for strain and stress")
    needs = [key for key in request.names if key in request.needs | request.held]
    constants = {key: pair for (key, _), pair in request.constants.items() if key not in test}
    given = {**test, **{key: value for key, (value, _) in constants.items()}}
    if absent := " and ".join(key for key in needs if key not in given):
        raise ValueError(f"{name} lacks {absent}: for this law, give a dict with those keys too")
    arrays = {key: real_array(key, given[key]) for key in needs}
    for key in arrays.keys() & {"stress", "temperature"}:
        if arrays[key].size == 1:
            arrays[key] = np.full(arrays["strain"].shape, arrays[key].item())
    shapes = [values.shape for values in arrays.values()]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1 or not shapes[0][0]:
        found = ", ".join(map(str, shapes))
        raise ValueError(f"{name}: {' and '.join(needs)} must all have the shape (n,), not {found}")
    if not (finite := np.isfinite(list(arrays.values())).all(axis=0)).all():
        raise ValueError(f"{name}: row {finite.argmin() + 1} is not finite")
    strain, stress = ({request.main: arrays[key]} for key in ("strain", "stress"))
    units = Units(**{key: unit for key, (_, unit) in constants.items()})
    data = Measurement(name, strain, stress, arrays.get("time"), arrays.get("temperature"))
    gaps, has_thermometer = request.main == "n", "temperature" in test
    data = replace(data, units=units, gaps=gaps, has_thermometer=has_thermometer)
    if request.strain_unit not in (None, "1"):
        data = data.doubting("strain_unit is for files, and this strain is used as it stands")
    return data.with_length(request.gauge_length) if "length" in request.needs else data


def _check(data: Measurement) -> None:
    strain, stress = data.curve
    for quantity, values in (("strain", strain), ("stress", stress)):
        if np.ptp(values) == 0 and (data.time is None or not values.any()):
            fault = f"{data.name}: its {quantity} never changes"
            advice = "Creep and relaxation need a law with a rate, such as viscoelastic"
            raise ValueError(f"{fault}. {advice}" if values.any() else fault)
    work = (np.diff(strain) @ np.diff(stress), strain @ stress, (strain - strain[0]) @ stress)
    if work[0] <= 0 and max(work[1:]) < 0:
        raise ValueError(f"{data.name}: stress and strain have opposite signs; tension is positive")
