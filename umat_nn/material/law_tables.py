"""A law with its parts as the tables of a material file, and back."""

import os
import sys
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ..laws.lookup import BUILT_IN, PARTS, find_law, find_part
from ..parameters.fields import Parametrised, contents, is_word, parameter_names
from ..support.messages import unknown

# By the field, the kind that a table has unless it says otherwise.
DEFAULT_KINDS = {"backstresses": "backstress", "branches": "maxwell", "tables": "table"}


def from_table(cls: Any, table: dict[str, Any], folder: Path, place: str = "[parameters]") -> Any:
    """A law or a part from the values of its fields.

    Paths of own parts are relative to ``folder``.
    """
    for key in table:
        if key not in parameter_names(cls):
            what = "parameter" if place == "[parameters]" else f"parameter of {place}"
            raise ValueError(unknown(what, key, parameter_names(cls)))
    needed = [f.name for f in fields(cls) if f.default is MISSING and f.default_factory is MISSING]
    if absent := [name for name in needed if name not in table]:
        raise ValueError(f"{place} lacks {', '.join(absent)}")
    words = {f.name for f in fields(cls) if is_word(f.type)}
    return cls(**{k: v if k in words else _value(k, v, folder) for k, v in table.items()})


def _value(name: str, value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_value(name, item, folder) for item in value]
    if isinstance(value, str):
        if value.lower() in PARTS:
            raise ValueError(f'{name} must be a table, such as {{ kind = "{value}" }}')
        raise ValueError(f"{name} must be a number without quotes or a unit, not {value!r}")
    if not isinstance(value, dict):
        return value
    rest = dict(value)
    kind = rest.pop("kind", DEFAULT_KINDS.get(name))
    if not isinstance(kind, str):
        raise ValueError(
            f'{name} must name its kind in quotes, as in {{ kind = "voce", ... }}. Known: {", ".join(PARTS)}'
        )
    return from_table((find_law if name == "law" else find_part)(kind, folder), rest, folder, name)


def to_table(owner: Parametrised, folder: Path) -> dict[str, Any]:
    """The values of the fields. Those that are None or empty by default are left out."""

    def entry(value: Any) -> Any:
        if isinstance(value, Parametrised):
            return {"kind": name_of(type(value), folder), **to_table(value, folder)}
        return [entry(item) for item in value] if isinstance(value, tuple) else value

    table = {}
    for field in fields(owner):  # type: ignore[arg-type]
        value = getattr(owner, field.name)
        if value is None and field.default is not None:
            raise ValueError(
                f"a material file cannot say that {field.name} is None, unless that is its default"
            )
        if value is not None and not (value == () == field.default):
            table[field.name] = entry(value)
    return table


def name_of(cls: type, folder: Path) -> str:
    """How a material file in ``folder`` names a law's or a part's class."""
    for name, known in (*BUILT_IN.items(), *PARTS.items()):
        if known is cls:
            return name
    if (source := law_file(cls)) is None:
        raise ValueError(
            f"a material file names its law by the Python file that defines it, and {cls.__name__} is defined in "
            "a script, a notebook or a function: move it to a file of its own, and import it from there"
        )
    return f"{_relative(source, folder)}:{cls.__name__}"


def sources(law: Parametrised) -> list[Path]:
    """The Python files that define a law and its parts."""
    owners = [law, *(value for _, _, value in contents(law) if isinstance(value, Parametrised))]
    return [file for owner in owners if (file := law_file(type(owner)))]


def law_file(cls: type) -> Path | None:
    """The Python file from which a class can be imported, if there is one."""
    module = sys.modules.get(cls.__module__)
    file = getattr(module, "__file__", None)
    is_importable = cls.__module__ != "__main__" and getattr(module, cls.__name__, None) is cls
    return Path(file) if file and is_importable else None


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
