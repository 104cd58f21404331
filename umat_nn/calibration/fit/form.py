"""The form of a fit: the law, which of its parameters are free, and where they start."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...laws import Law
from ...laws.derive.equations import equations_of
from ...laws.library.condensed import Condensed, Uniaxial
from ...laws.library.crystal import Crystal
from ...laws.library.plasticity import Plasticity
from ...laws.library.viscoelastic import Viscoelastic
from ...laws.lookup import find_law
from ...laws.voigt import standard_names
from ...material.file import read_material_file
from ...material.law_tables import sources
from ...parameters.bounds import Bounds
from ...parameters.fields import (
    Parametrised,
    bounds_of,
    contents,
    parameter_names,
    parameters,
    with_values,
)
from ...parts import Linear, Maxwell, Surface
from ...parts.elasticity import Elasticity
from ...support.messages import unknown

TABLE = "table"  # in place of a law: make a hardening table
REFERENCES = ("nu", "rate0", "T0", "Tm")  # which are known, and not found from 1D tests


@dataclass(frozen=True)
class Form:
    """A law with some of its numbers left open."""

    template: Law
    bounds: Mapping[str, Bounds]  # of all its numbers
    fixed: Mapping[str, float]
    suggested: Mapping[str, float]  # values of the others to try first
    prescribed: Mapping[str, float]  # the user's starting values; no others are tried

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters."""
        return tuple(name for name in self.bounds if name not in self.fixed)

    def law(self, values: np.ndarray) -> Law:
        free = dict(zip(self.names, map(float, values), strict=True))
        return with_values(self.template, {**self.fixed, **free})


def is_material_file(law: Any) -> bool:
    return isinstance(law, os.PathLike) or str(law).strip().lower().endswith(".toml")


def is_table(law: Any) -> bool:
    return isinstance(law, str) and law.strip().lower() == TABLE


def is_series(law: Any) -> bool:
    """Whether ``Viscoelastic`` is named without its branches."""
    return law is Viscoelastic or (isinstance(law, str) and law.strip().lower() == "viscoelastic")


def files_of(law: Any) -> list[Path]:
    """The files from which a law is read, whether it is given by its name or by a material file."""
    own = [Path(law).absolute()] if is_material_file(law) else []
    return [*own, *sources(template_of(law))]


def form_of(
    law: Any, fix: Mapping[str, float | None], free: Iterable[str], start: Mapping[str, float]
) -> Form:
    """``law`` is a name, a class, a law or a material file. None in ``fix`` keeps its value."""
    form = _plain_form(law)
    known = {**form.suggested, **form.fixed}
    fix = {own: value for name, value in fix.items() for own in _meant(name, form)}
    start = {own: value for name, value in start.items() for own in _meant(name, form)}
    freed = {member for name in free for member in _members(name, form)} | set(start)
    if both := [name for name in fix if name in freed]:
        raise ValueError(f"{both[0]} is fixed, so it cannot be freed or given a starting value too")
    if valueless := [name for name, value in fix.items() if value is None and name not in known]:
        raise ValueError(f"{valueless[0]} has no value to keep: write --fix {valueless[0]}=VALUE")
    values = {name: known[name] if value is None else value for name, value in fix.items()}
    for name, value in (*values.items(), *start.items()):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if not form.bounds[name].holds(value):
            raise ValueError(f"{name} must be {form.bounds[name]}, not {value}")
    fixed = {name: value for name, value in form.fixed.items() if name not in freed} | values
    if len(fixed) == len(form.bounds):
        raise ValueError("all parameters are fixed, so there is nothing to fit: use --free")
    suggested = {name: value for name, value in known.items() if value}
    return replace(form, fixed=fixed, suggested=suggested, prescribed=start)


def without_point(name: str) -> str:
    """The name of the number for which a value of a ``Curve`` stands."""
    return re.sub(r"\.values\.\d+$", "", name)


def _meant(name: str, form: Form) -> list[str]:
    """A parameter, or all values of its curve. "h1" will do for "hardening.h1" if there is no other."""
    whole = [own for own, _, value in contents(form.template) if type(value) is int]
    names = list(dict.fromkeys([*map(without_point, form.bounds), *form.bounds, *whole]))
    matches = [name] if name in names else [full for full in names if full.endswith(f".{name}")]
    if len(matches) > 1:
        raise ValueError(f"{name} could be {' or '.join(matches)}: write the whole name")
    if not matches:
        raise ValueError(unknown("parameter", name, form.bounds))
    if matches[0] in whole:
        raise ValueError(f"{name} belongs to the law's form: give it another value in the law")
    return [full for full in form.bounds if matches[0] in (full, without_point(full))]


def _members(name: str, form: Form) -> list[str]:
    """All parameters of a part or a column, such as "thermal.strength", but for its temperatures."""
    tails = {full: f".{full}".partition(f".{name}.")[2] for full in form.bounds}
    members = [full for full, tail in tails.items() if tail and "temperature." not in tail]
    return members or _meant(name, form)


def is_solid(law: Any) -> bool:
    """Whether the law of a solid or a sheet is given, with its values."""
    return _has_values(law) and bool(standard_names(_any_template(law)))


def _has_values(law: Any) -> bool:
    return is_material_file(law) or isinstance(law, Law)


def template_of(law: Any) -> Law:
    """The given law as a 1D one. Of a class, that is a blank with its defaults, and else zeros."""
    template = _any_template(law)
    # A mistake in the law itself is reported here as such, not later as a failed search.
    size = len(equations_of(template).definition.components)
    if _has_values(law) and standard_names(template):
        return Uniaxial(template)
    if size != 1:
        raise ValueError(
            f"fit takes a 1D law, and {type(template).__name__} has {size} strain components. Give a solid's law "
            "with its nu, in a material file; or fit voce for the parameters of j2, and cohesive for cohesive3d"
        )
    return template


def _any_template(law: Any) -> Law:
    if is_table(law):
        return Plasticity(1, Linear(1))
    if is_series(law):
        return Viscoelastic(1, [Maxwell(1, 1)])
    if is_material_file(law):
        return read_material_file(law).law
    if isinstance(law, Law):
        return law
    cls = find_law(law) if isinstance(law, str) else law
    if not (isinstance(cls, type) and issubclass(cls, Law)):
        kinds = 'a name such as "voce", a material file, a subclass of Law or a law'
        raise TypeError(f"law must be {kinds}, not {type(law).__name__}")
    if cls in (Plasticity, Crystal) or issubclass(cls, Condensed):
        advice = "give a material file or a law with them"
        raise ValueError(f"{cls.__name__} is made of parts: {advice}")
    blank = object.__new__(cls)
    vars(blank).update({name: 0.0 for name in parameter_names(cls) if not hasattr(cls, name)})
    return blank


def _plain_form(law: Any) -> Form:
    """The form before the user's choices."""
    template, from_file = template_of(law), is_material_file(law)
    values = parameters(template)
    has_values, has_parts = _has_values(law), any("." in name for name in values)
    bounds = {name: bounds_of(template if has_parts else type(template), name) for name in values}
    owners = {name: owner for name, owner, _ in contents(template)}
    fixed = {n: value for n, value in values.items() if _stays(n, value, owners[n], from_file)}
    return Form(template, bounds, fixed, values if has_values else {}, {})


def _stays(name: str, value: float, owner: Parametrised | tuple, from_file: bool) -> bool:
    """Whether a parameter is fitted only on request."""
    if isinstance(owner, tuple):  # a point of a table, or of a curve
        return without_point(name) == name or value == 0 or "nu.values." in name
    own_name = name.rpartition(".")[2]
    if isinstance(owner, Surface | Elasticity):  # a uniaxial test shows one direction
        return own_name != "E1"
    default = next(field.default for field in fields(owner) if field.name == own_name)  # type: ignore[arg-type]
    if name == own_name and not from_file:
        return default is not MISSING
    return value in (0, default) or own_name in REFERENCES
