"""The export to C99: a source file and its header."""

import re
from pathlib import Path
from typing import ClassVar

from ..codegen.source.printer import ARITHMETIC
from ..codegen.source.routine import Routine, wrapped
from ..laws.derive.equations import values_of
from ..material import Material, engine_of
from .description import filled, introduction, listing, parameter_rows, plain, signature
from .solver import Solver
from .status import MEANINGS, OF_UPDATE

WIDTH = 120
CONDITIONS = {
    "dt": "the duration of the step",
    "temperature": "that at the end of the step",
    "length": "that of the bar or element",
}


class C(Routine):
    """C's spelling, which C++ reads too."""

    syntax: ClassVar = {
        **ARITHMETIC,
        "reciprocal": "1.0 / {}",
        "abs": "fabs({})",
        "and": "{} && {}",
        "or": "{} || {}",
        "not": "!{}",
        "select": "({} ? {} : {})",
        "huge": "DBL_MAX",
        "real": "double",
        "truth": "int",
        "to real": "{}",
        "to whole": "(int)({})",
        "element": "{}[{}]",
        "entry": "params[{} + (int)({})]",
        "address": "&{}",
        "assign": "{} = {};",
        "call": "{};",
        "if": "if ({}) {{",
        "end if": "}}",
        "loop": "for (;;) {{",
        "exit": "if ({}) break;",
        "end loop": "}}",
        "return": "return {1};",
    }
    first_index, indent, longest = 0, "    ", 70
    dense = "dense.c"

    def source(self) -> str:
        body, types = self.finish()
        arguments = ", ".join(
            f"double *{name}" if name in self.writes else f"const double *{name}"
            for name in self.arguments
        )
        used = set(re.findall(r"\w+", "\n".join(body)))
        tables = {name: _numbers(values) for name, values in self.tables.items()}
        top = [
            *(f"static const double {name}[] = {{ {each} }};" for name, each in tables.items()),
            *(f"double {name}[{size}];" for name, size in self.arrays.items()),
            *(f"{kind} {', '.join(names)};" for kind, names in types.items()),
            *(f"(void){name};" for name in self.arguments if name not in used),
        ]
        lines = [
            f"/* {self.purpose} */",
            f"static {'int' if self.gives else 'void'} {self.name}({arguments})",
            "{",
            *(self.indent + line for line in (*top, "", *body)),
            "}",
        ]
        return "\n".join(map(_wrapped, lines)) + "\n"


def c_files(material: Material, path: Path, for_host: bool = False) -> dict[Path, str]:
    """The source and its header. Their public names begin with the file's."""
    header = path.with_suffix(".h")
    if not re.fullmatch(r"[\w .+-]+", header.name):
        raise ValueError(
            f"{path.name!r} cannot stand in an #include: use letters, digits, spaces and _ . + -"
        )
    solver, name = Solver(material, C), identifier(path.stem)
    engine, values = solver.engine, values_of(material.law).tolist()
    statuses = [f"    {name.upper()}_{s.name} = {s}, /* {MEANINGS[s]} */" for s in OF_UPDATE]
    routines = solver.routines() + (solver.host_routines() if for_host else [])
    fields = {
        "name": name,
        "NAME": name.upper(),
        "law": plain(engine.name),
        "header": header.name,
        "description": _description(material),
        "statuses": "\n".join(statuses),
        "parameters": len(values),
        "values": _numbers(values or [0.0]),  # C has no empty arrays
        "size": len(material.law.components),
        "state": engine.state_size,
        "state_room": max(engine.state_size, 1),
        "arguments": "".join(f" double {need}," for need in engine.needs),
        "meanings": "".join(f" * {need} is {CONDITIONS[need]}.\n" for need in engine.needs),
        "conditions": ", ".join(engine.needs) or "0.0",
        "routines": "\n".join(routines),
    }
    return {path: filled("material.c", **fields), header: filled("material.h", **fields)}


def identifier(text: str) -> str:
    name = "_".join(re.findall(r"[A-Za-z0-9]+", plain(text)))
    return name if name[:1].isalpha() else f"material_{name}".rstrip("_")


def _description(material: Material) -> str:
    lines = [
        *introduction(material),
        *signature(),
        *listing("parameters[{}]", parameter_rows(material), 0),
        *listing("strain[{}]", list(map(plain, material.law.components)), 0),
        *listing("state[{}]", list(map(plain, engine_of(material).state_names)), 0),
        "Any consistent units serve.",
    ]
    return "\n".join(["/*", *(f" * {line}".rstrip() for line in lines), " */"])


def _numbers(values: list[float]) -> str:
    return ", ".join(map(repr, values))


def _wrapped(line: str) -> str:
    """An argument stays in one line with its type."""
    words = re.findall(r"(?:const )?double \*\S+|\S+", line)
    indent = line.removesuffix(line.lstrip())
    return wrapped(words, WIDTH, indent, indent + ("   " if line.startswith("/*") else C.indent))
