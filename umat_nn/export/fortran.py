"""Fixed-form Fortran's spelling: 72 columns, and double precision in every constant."""

import re
import textwrap
from collections.abc import Iterable
from typing import ClassVar

from ..codegen.graphs.graph import CONDITIONS, Node
from ..codegen.source.printer import ARITHMETIC, ATOM
from ..codegen.source.routine import Routine, wrapped
from .description import WIDTH

CHUNK = 30  # names or numbers in one statement, which may have only so many continuation lines


class Fortran(Routine):
    """External routines with no module and no include file."""

    syntax: ClassVar = {
        **ARITHMETIC,
        "reciprocal": "1.0D0 / {}",
        "pow": "(({}) ** ({}))",
        "and": "{} .AND. {}",
        "or": "{} .OR. {}",
        "not": ".NOT. {}",
        "select": "MERGE({1}, {2}, {0})",
        "huge": "HUGE(1.0D0)",
        "real": "DOUBLE PRECISION",
        "truth": "LOGICAL",
        "to real": "DBLE({})",
        "to whole": "INT({})",
        "element": "{}({})",
        "entry": "PARAMS({} + INT({}))",
        "address": "{}",
        "assign": "{} = {}",
        "call": "CALL {}",
        "if": "IF ({}) THEN",
        "end if": "END IF",
        "loop": "DO",
        "exit": "IF ({}) EXIT",
        "end loop": "END DO",
        "return": "{} = {}\nRETURN",
    }
    first_index, indent, longest = 1, "  ", 50
    dense = "dense.f"

    @staticmethod
    def literal(value: float) -> str:
        return repr(value).replace("e", "D") if "e" in repr(value) else f"{value!r}D0"

    def source(self) -> str:
        body, types = self.finish()
        kind, real = "INTEGER FUNCTION" if self.gives else "SUBROUTINE", self.syntax["real"]
        sizes = self.arrays | {name: len(values) for name, values in self.tables.items()}
        lines = [
            f"{kind} {self.name}({', '.join(self.arguments)})",
            "IMPLICIT NONE",
            *_declared(real, [f"{name}(*)" for name in self.arguments]),
            *_declared(real, [f"{name}({size})" for name, size in sizes.items()]),
            *(line for each, names in types.items() for line in _declared(each, names)),
            *_declared("INTEGER, EXTERNAL ::", list(self.functions)),
            *(line for name, values in self.tables.items() for line in data(name, values)),
            *body,
            "END",
        ]
        return comment(textwrap.wrap(self.purpose, WIDTH)) + fixed(*map(str.upper, lines)) + "\n"

    def _operation(self, node: Node, args: list[tuple[str, int]]) -> str:
        # The compiler refuses a constant such as LOG(0), even on the side of a choice that is never
        # taken.
        if not node.variables and node.op not in CONDITIONS:
            args = [(self._temporary(node.args[0], args[0][0]), ATOM), *args[1:]]
        return super()._operation(node, args)


def fixed(*statements: str) -> str:
    """Statements in columns 7 to 72, with continuation lines that never begin inside a string."""
    lines = []
    for statement in statements:
        words = re.findall(r"(?:'[^']*'|[^ ']+)+", statement)
        indent = statement.removesuffix(statement.lstrip())
        lines.append(wrapped(words, 72, " " * 6 + indent, "     &  " + indent))
    return "\n".join(lines)


def string(text: str) -> str:
    """Text without quotes as a string, in pieces that each fit a line."""
    return " // ".join(f"'{piece}'" for piece in textwrap.wrap(text, 44, drop_whitespace=False))


def comment(lines: Iterable[str]) -> str:
    return "".join(f"C     {line}".rstrip() + "\n" for line in lines)


def data(name: str, values: list[float]) -> Iterable[str]:
    """The statements that give an array its values."""
    for start in range(0, len(values), CHUNK):
        part = list(map(Fortran.literal, values[start : start + CHUNK]))
        yield f"DATA {name}({start + 1}:{start + len(part)}) / {', '.join(part)} /"


def _declared(kind: str, names: list[str]) -> list[str]:
    return [
        f"{kind} {', '.join(names[start : start + CHUNK])}" for start in range(0, len(names), CHUNK)
    ]
