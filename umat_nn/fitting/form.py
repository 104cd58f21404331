"""The form of a fit: the law, which of its parameters are free, and where they start."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..law_tables import law_file
from ..laws import Law
from ..laws.bounds import Bounds
from ..laws.equations import equations_of
from ..laws.law import bounds_of, parameter_names, parameters
from ..laws.lookup import find_law, unknown
from ..material_file import read_material_file


@dataclass(frozen=True)
class Form:
    """A law with some of its numbers left open.

    Attributes:
        title: The name of the law's class.
        conditions: Those of "time" and "temperature" that it needs.
        build: Makes the law from all its numbers.
        bounds: Of all its numbers.
        fixed: The values of those that stay as they are.
        suggested: Values of the others to try first.
        prescribed: Starting values that the user asked for. No others are tried.
    """

    title: str
    components: tuple[str, ...]
    conditions: tuple[str, ...]
    build: Callable[[dict[str, float]], Law]
    bounds: Mapping[str, Bounds]
    fixed: Mapping[str, float]
    suggested: Mapping[str, float]
    prescribed: Mapping[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters."""
        return tuple(name for name in self.bounds if name not in self.fixed)

    def law(self, values: np.ndarray) -> Law:
        return self.build({**self.fixed, **dict(zip(self.names, map(float, values), strict=True))})

    def holding(self, name: str, value: float) -> "Form":
        return replace(self, fixed={**self.fixed, name: value})


def is_material_file(law: Any) -> bool:
    return isinstance(law, os.PathLike) or (isinstance(law, str) and law.strip().lower().endswith(".toml"))


def files_of(name: str) -> list[Path]:
    """The files from which the law of this name is read."""
    if is_material_file(name):
        files = [Path(name), law_file(type(read_material_file(name).law))]
    else:
        files = [law_file(find_law(name))]
    return [file for file in files if file]


def form_of(law: Any, fix: Mapping[str, float | None], free: Iterable[str], start: Mapping[str, float]) -> Form:
    """``law`` is a name, a class, a law or a material file. A value of None in ``fix`` keeps the law's own."""
    form = _plain_form(law)
    if len(form.components) != 1:
        raise ValueError(
            f"fit takes a 1D law, and {form.title} has {len(form.components)} strain components. Fit its 1D "
            "counterpart: in a uniaxial test voce has the parameters of j2, and cohesive those of cohesive3d"
        )
    known = {**form.suggested, **form.fixed}
    fix = {full_name(name, form.bounds): value for name, value in fix.items()}
    start = {full_name(name, form.bounds): value for name, value in start.items()}
    freed = {full_name(name, form.bounds) for name in free} | set(start)
    if both := [name for name in fix if name in freed]:
        raise ValueError(f"{both[0]} is fixed, so it cannot be freed or given a starting value too")
    if valueless := [name for name, value in fix.items() if value is None and name not in known]:
        raise ValueError(f"{valueless[0]} has no value to keep: write --fix {valueless[0]}=VALUE")
    values = {name: known[name] if value is None else value for name, value in fix.items()}
    for name, value in (*values.items(), *start.items()):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if not form.bounds[name].holds(value):
            raise ValueError(f"{form.title}: {name} must be {form.bounds[name]}, not {value}")
    fixed = {name: value for name, value in form.fixed.items() if name not in freed} | values
    if len(fixed) == len(form.bounds):
        raise ValueError("all parameters are fixed, so there is nothing to fit: free an optional one with --free")
    suggested = {name: value for name, value in known.items() if value}
    return replace(form, fixed=fixed, suggested=suggested, prescribed=start)


def full_name(name: str, names: Iterable[str]) -> str:
    """The parameter that a user means: "h1" will do for "hardening.h1" where there is no other."""
    names = list(names)
    matches = [name] if name in names else [full for full in names if full.endswith(f".{name}")]
    if len(matches) > 1:
        raise ValueError(f"{name} could be {' or '.join(matches)}: write the whole name")
    if not matches:
        raise ValueError(unknown("parameter", name, names))
    return matches[0]


def _plain_form(law: Any) -> Form:
    """The form before the user's choices."""
    from_file = is_material_file(law)
    if from_file:
        law = read_material_file(law).law
    cls = find_law(law) if isinstance(law, str) else type(law) if isinstance(law, Law) else law
    if not (isinstance(cls, type) and issubclass(cls, Law)):
        kinds = 'a name such as "voce", a material file, a subclass of Law or a law'
        raise TypeError(f"law must be {kinds}, not {type(law).__name__}")
    equations_of(object.__new__(cls))  # a mistake in the law itself is reported as such, not as a failed search
    given = parameters(law) if isinstance(law, Law) else {}
    defaults = {f.name: f.default for f in fields(cls) if f.default is not MISSING}  # type: ignore[arg-type]
    fixed = {name: given.get(name, default) for name, default in defaults.items()}
    if from_file:
        fixed = {name: value for name, value in given.items() if value in (0, defaults.get(name))}
    bounds = {name: bounds_of(cls, name) for name in parameter_names(cls)}
    return Form(cls.__name__, tuple(cls.components), (), lambda values: cls(**values), bounds, fixed, given, {})
