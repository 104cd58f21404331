"""The fields of laws and parts. Each is a number, a part, or a sequence of either.

The numbers are the parameters, and go by dotted names such as ``backstresses.0.C``. All else is the
law's *form*: which parts it has, how long its sequences are, its switches, and its fields of the types
``int`` and ``str``. Laws of one form share their equations and their compiled code.
"""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import Field, fields, is_dataclass
from itertools import groupby
from numbers import Real
from typing import Any, ClassVar, TypeVar

import numpy as np
import sympy as sp

from ..codegen.graphs.symbols import Interpolated
from .bounds import Bounds, read_bounds
from .symbols import TEMPERATURE

T = TypeVar("T", bound="Parametrised")


class Parametrised:
    """Laws and parts are frozen dataclasses whose fields are checked when they are made."""

    bounds: ClassVar[Any] = {}

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            object.__setattr__(self, field.name, _checked(self, field))
        if not (temperatures := knots(curves_of(self).values())):
            self._check()
        for temperature in temperatures:
            try:
                at_temperature(self, temperature)._check()
            except ValueError as error:
                raise ValueError(f"{error}, at the temperature {temperature:g}") from None

    def _check(self) -> None:
        """Raise unless the values, which are all numbers or parts, are possible."""
        owner = type(self).__name__
        for name in parameter_names(type(self)):
            bounds, value = read_bounds(self, name), getattr(self, name)
            for number in _items(value):
                if _is_number(number) and not bounds.holds(number):
                    limit = bounds if math.isfinite(number) else "finite"
                    raise ValueError(f"{owner}: {name} must be {limit}, not {number}")
        for holds, rule in self._requirements():
            if not holds:
                raise ValueError(f"{owner}: {rule}")

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        """As ``Part.requirements``. That name stays free for a parameter of a user's law."""
        return iter(())


class Part(Parametrised):
    """A piece of a law, with parameters of its own."""

    def requirements(self) -> Iterator[tuple[Any, str]]:
        """Conditions on the parameters beyond their bounds, each with its rule in words.

        Exports check them too.
        """
        return iter(())

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        return self.requirements()


class Varying(Part):
    """A part that stands in place of a number, which then depends on the temperature."""

    temperature: Sequence[float]
    values: Sequence[float]


def knots(values: Iterable[Any]) -> list[Any]:
    """The temperatures at which any of the values, or of the sequences among them, has a point."""
    curves = (item for value in values for item in _items(value) if isinstance(item, Varying))
    return list(dict.fromkeys(t for curve in curves for t in curve.temperature))


def curves_of(law: Parametrised) -> dict[str, Varying]:
    """At any depth, by their dotted names."""
    return {name: value for name, _, value in contents(law) if isinstance(value, Varying)}


def at_temperature(law: T, temperature: float) -> T:
    """With its value at that temperature in place of each curve. Nothing is checked."""
    return _with_curves(law, lambda xs, ys: float(np.interp(temperature, xs, ys)))


def with_expressions(symbolic: T) -> T:
    """With an expression in the temperature in place of each curve."""
    return _with_curves(symbolic, lambda xs, ys: Interpolated(TEMPERATURE, *xs, *ys))


def _with_curves(law: T, value_of: Callable[[Sequence, Sequence], Any]) -> T:
    curves = curves_of(law).items()
    return with_symbols(law, {name: value_of(c.temperature, c.values) for name, c in curves})


def require_part(law: Parametrised, name: str, kind: type[Part], optional: bool = False) -> None:
    """Raise unless that field holds a part of this kind."""
    value = getattr(law, name)
    if not isinstance(value, kind) and not (optional and value is None):
        example = kind.__subclasses__()[0].__name__
        raise TypeError(
            f"{type(law).__name__}: {name} must be a parts.{kind.__name__}, such as {example}, not {value!r}"
        )


def gather_parts(law: Parametrised, name: str, kind: type[Part]) -> None:
    """Make a tuple of that field, which must hold any number of parts of this kind."""
    value = getattr(law, name)
    items = () if value is None else tuple(_items(value))
    if not all(isinstance(item, kind) for item in items):
        raise TypeError(
            f"{type(law).__name__}: {name} must be a sequence of parts.{kind.__name__}, not {value!r}"
        )
    object.__setattr__(law, name, items)


def is_word(annotation: Any) -> bool:
    """Whether a field of this type may name a choice."""
    return re.search(r"\bstr\b", str(annotation)) is not None


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _items(value: Any) -> Any:
    return value if isinstance(value, tuple | list | np.ndarray) else [value]


def _checked(owner: Parametrised, field: Field) -> Any:
    """A field's value as it is kept: floats, tuples and parts."""
    name, value = f"{type(owner).__name__}: {field.name}", getattr(owner, field.name)
    annotation = field.type.__name__ if isinstance(field.type, type) else str(field.type)
    if annotation == "int" and _is_number(value) and float(value).is_integer():
        return int(value)
    # A law may give such a field a fraction, which is then a parameter like any other.
    if annotation == "int" and (isinstance(owner, Part) or not _is_number(value)):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if annotation == "bool" and isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and is_word(annotation):
        return value
    if annotation in ("bool", "str"):
        wanted = "text" if annotation == "str" else "True or False"
        raise TypeError(f"{name} must be {wanted}, not {value!r}")
    if _is_number(value) or isinstance(value, Varying):
        return _as_parameter(value)
    if annotation == "float" or (annotation == "float | None" and value is not None):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if value is None or isinstance(value, Parametrised):
        return value
    if isinstance(value, type) and issubclass(value, Parametrised):
        raise TypeError(f"{name} is a class: give it its parameters, as in {value.__name__}(...)")
    items = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    if not isinstance(items, tuple | list | range):
        raise TypeError(
            f"{name} must be a number, a sequence, or a part from umat_nn.parts, not {value!r}"
        )
    if all(isinstance(item, Part) for item in items):
        return tuple(items)
    if strangers := [item for item in items if not (_is_number(item) or isinstance(item, Varying))]:
        raise TypeError(
            f"{name} must hold only numbers, or only parts from umat_nn.parts, not {strangers[0]!r}"
        )
    return tuple(map(_as_parameter, items))


def parameter_names(cls: type) -> tuple[str, ...]:
    """The names of a law's or a part's own fields, in their order."""
    if not is_dataclass(cls):
        raise TypeError(f"{cls.__name__} must be a dataclass: put @dataclass(frozen=True) above it")
    return tuple(field.name for field in fields(cls))


def _as_parameter(value: Any) -> Any:
    return float(value) if _is_number(value) else value


def _members(value: Any) -> dict[str, Any]:
    """What a law, a part or a sequence holds. A law that was given no fields has only numbers."""
    if isinstance(value, Parametrised):
        given, names = vars(value), parameter_names(type(value))
        return {name: given.get(name, _as_parameter(getattr(value, name, 0))) for name in names}
    return {str(i): item for i, item in enumerate(value)} if isinstance(value, tuple) else {}


def _is_parameter(value: Any) -> bool:
    return isinstance(value, float | sp.Expr)


def contents(owner: Any, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """All that a law holds, at any depth: its dotted name, what holds it, and its value."""
    for name, value in _members(owner).items():
        yield prefix + name, owner, value
        yield from contents(value, f"{prefix}{name}.")


def parameters(law: Parametrised) -> dict[str, float]:
    """Every number by its dotted name, in the order of the fields."""
    return {name: value for name, _, value in contents(law) if _is_parameter(value)}


def form(law: Parametrised) -> Hashable:
    def shape(value: Any) -> Any:
        if _is_parameter(value):
            return float
        return type(value) if isinstance(value, Parametrised | tuple) else value

    return type(law), *((name, shape(value)) for name, _, value in contents(law))


def _remade(value: Any, values: Mapping[str, Any], make: Callable, prefix: str = "") -> Any:
    if prefix[:-1] in values or not isinstance(value, Parametrised | tuple):
        return values.get(prefix[:-1], value)
    members = _members(value)
    for name, item in members.items():
        members[name] = _remade(item, values, make, f"{prefix}{name}.")
    return tuple(members.values()) if isinstance(value, tuple) else make(type(value), members)


def with_values(law: T, values: Mapping[str, float]) -> T:
    """A law of the same form with other values for some parameters, checked as any new law is."""
    if strangers := values.keys() - parameters(law).keys():
        raise ValueError(f"{type(law).__name__} has no parameter {min(strangers)!r}")
    return _remade(law, values, lambda cls, members: cls(**members))


def with_symbols(law: T, symbols: Mapping[str, Any]) -> T:
    """The same with symbols, on which nothing can be checked."""

    def make(cls: type, members: dict[str, Any]) -> Any:
        blank: Any = object.__new__(cls)
        for name, value in members.items():
            object.__setattr__(blank, name, value)
        return blank

    return _remade(law, symbols, make)


def without_whole_numbers(law: T) -> T:
    """The same law with its own ``int`` fields as parameters."""
    numbers = {name: float(value) for name, value in _members(law).items() if _is_number(value)}
    return with_symbols(law, numbers)


def bounds_of(law: Any, name: str) -> Bounds:
    """Of a parameter or a state variable. For a class, without ends that depend on parameters."""
    if isinstance(law, type):
        symbols = {field: sp.Dummy(real=True) for field in parameter_names(law)}
        return read_bounds(with_symbols(object.__new__(law), symbols), name).numeric()
    first, _, rest = name.partition(".")
    value = _members(law).get(first)
    if isinstance(value, tuple) and "." in rest:  # of parts
        index, _, rest = rest.partition(".")
        value = value[int(index)]
    is_own_number = isinstance(value, Varying) and rest.startswith("values")
    if isinstance(value, Parametrised) and not is_own_number:
        return bounds_of(value, rest)
    if knots(_members(law).values()):  # its bounds may use a curve
        return read_bounds(with_expressions(law), first).numeric()
    return read_bounds(law, first)


def all_bounds(law: Any, names: Iterable[str]) -> dict[str, Bounds]:
    """Of these parameters. The numbers of a sequence share theirs, which are looked up once."""
    found = {}
    for _, run in groupby(names, lambda name: re.sub(r"\.\d+$", "", name)):
        sequence = list(run)
        found.update(dict.fromkeys(sequence, bounds_of(law, sequence[0])))
    return found
