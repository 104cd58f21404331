"""Material files: a law, its parameters and its solver in TOML, and how to train its network."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import tomli_w

from ..laws import Law
from ..laws.lookup import find_law
from ..parameters.fields import parameter_names
from ..solvers import NetworkSolver
from ..solvers.plan import SOLVERS
from ..support.files import PathLike, check_output, write_text
from ..support.messages import unknown
from ..support.text import encoding_of, read_bytes, text_stream
from .law_tables import from_table, name_of, sources, to_table
from .material import Material
from .planning import check_step_error, default_solver

FORMAT_VERSION = 1
MOST_BYTES = 1_000_000
TEXTS = ("law", "solver", "network")
SETTINGS = ("corrections", "tolerance", "on_miss")
TABLES = ("parameters", "ranges", "training")
KEYS = ("format_version", *TEXTS, *SETTINGS, "step_error", *TABLES)
TEXT_OR_NO_BREAK_SPACE = r"(\"[^\"\n]*\"|'[^'\n]*')|[\u00a0\u202f\u3000]"
MISPLACED = "{key} stands below [{table}]: move it to the top of the file, above all tables"
SLIPS = {  # what a line that is no TOML may look like, and the cure
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point and no thousands separator",
    r"[“”„‘’]": 'Use straight quotes: "',
    r"\\": "Write paths with /",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on both sides",
    r"=\s*[-+]?[\d.]+\s*[^\W\deE]": "Write the number without its unit",
    r"=\s*[^\W\d]": "Text needs quotes",
}


@dataclass(frozen=True)
class MaterialFile:
    """What a material file says.

    Its network is not opened yet, since training may be about to write it.
    """

    law: Law
    solver: str
    network: Path | None
    settings: dict[str, Any]
    ranges: dict[str, Any]
    training: dict[str, Any]
    names_solver: bool
    step_error: float | None

    def material(self) -> Material:
        is_network = self.solver == "network"
        solver = NetworkSolver(self.network, **self.settings) if is_network else self.solver
        return Material(self.law, solver, step_error=self.step_error)


def read_material_file(path: PathLike) -> MaterialFile:
    """Paths in the file are relative to it.

    A law from a Python file is imported, so that file's code runs.
    """
    try:
        content = read_bytes(path, MOST_BYTES, "material file")
        text = text_stream(content, encoding_of(content)).read()
        return _interpret(_parse(text), Path(path).parent)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from error


def write_material_file(
    path: PathLike,
    law: Law,
    solver: str,
    ranges: Mapping[str, float],
    comments: list[str],
    step_error: float | None = None,
) -> None:
    """Write a file that gives back exactly this law, all of it or none."""
    folder = Path(path).parent
    table = {"format_version": FORMAT_VERSION, "law": name_of(type(law), folder), "solver": solver}
    if step_error is not None:
        table["step_error"] = step_error
    table["parameters"] = to_table(law, folder)
    check_output(path, *sources(law))
    printable = ("".join(x if x.isprintable() else " " for x in comment) for comment in comments)
    heading = "".join(f"# {line}\n" for line in printable)
    write_text(path, heading + tomli_w.dumps({**table, "ranges": ranges}))


def _parse(text: str) -> dict[str, Any]:
    """TOML, also with what copying from a web page adds: a code fence and no-break spaces."""
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    text = re.sub(TEXT_OR_NO_BREAK_SPACE, lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply for a material file") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip().split("\n")[-1]
        line = line.strip()[:100]
        cures = (f". {cure}" for slip, cure in SLIPS.items() if re.search(slip, line.split("#")[0]))
        raise ValueError(f"it is not valid TOML: {error}, in {line!r}{next(cures, '')}") from None


def _interpret(table: dict[str, Any], folder: Path) -> MaterialFile:
    _check_layout(table)
    cls, values = find_law(_path(table, "law"), folder), table.get("parameters", {})
    names = parameter_names(cls)
    if astray := [key for key in table if key in names and key not in KEYS]:
        raise ValueError(f"{astray[0]} is a parameter: put it below a line [parameters]")
    if astray := [key for key in values if key in (*SETTINGS, "step_error") and key not in names]:
        raise ValueError(MISPLACED.format(key=astray[0], table="parameters"))
    _only(table, KEYS, "key")
    law = from_table(cls, values, folder)

    settings = {key: table[key] for key in SETTINGS if key in table}
    if (solver := table.get("solver")) is None:
        solver = "network" if settings or "network" in table else default_solver(law)
    _only([solver], SOLVERS, "solver")
    NetworkSolver(None, **settings)
    check_step_error(step_error := table.get("step_error"))
    network = None
    if "network" in table:
        network = folder / Path(_path(table, "network").replace("\\", "/")).expanduser()
    ranges, training = table.get("ranges", {}), table.get("training", {})
    names_solver = "solver" in table
    return MaterialFile(law, solver, network, settings, ranges, training, names_solver, step_error)


def _check_layout(table: dict[str, Any]) -> None:
    """All that can be told without the law."""
    if (version := table.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        if not isinstance(version, int):
            raise ValueError(
                f"format_version must be a whole number without quotes, not {version!r}"
            )
        raise ValueError(
            f"format version {version!r} needs a newer umat_nn; this one reads version {FORMAT_VERSION}"
        )
    for key, value in table.items():
        if key in TEXTS and not isinstance(value, str):
            raise ValueError(f"{key} must be text in quotes, not {value!r}")
        if key in TABLES and not isinstance(value, dict):
            raise ValueError(f"{key} must be a table, not {value!r}")
    for name, key in product(TABLES, TEXTS):
        if isinstance(table.get(name, {}).get(key), str):
            raise ValueError(MISPLACED.format(key=key, table=name))
    if "law" not in table:
        _only(table, KEYS, "key")
        raise ValueError('no law is named: put a line such as law = "voce" at the top')


def _path(table: Mapping[str, str], key: str) -> str:
    if not table[key].strip():
        raise ValueError(f"{key} is empty")
    if re.search(r"[\b\f\n\r\t]", table[key]):
        raise ValueError(
            f"{key} = {table[key]!r} has a backslash that TOML reads as an escape: write paths with /"
        )
    return table[key]


def _only(keys: Iterable[str], known: Iterable[str], kind: str) -> None:
    for key in keys:
        if key not in known:
            raise ValueError(unknown(kind, key, known))
