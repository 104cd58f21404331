"""One routine of a compiled language: what C and Fortran have in common."""

import re
import sys
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import ClassVar

from ..codegen.graph import CONDITIONS, PARAMETER, Node
from ..codegen.printer import Printer
from ..codegen.scheme import Forward


class Routine(Printer):
    """Takes arrays of doubles: first those that it ``reads``, then those that it ``writes``.

    It is a function of a whole number if it ever ``give``s one. Its local variables are declared from their use.
    """

    huge: ClassVar[str]  # the largest double
    dense: ClassVar[str]  # the template of dense(inputs, outputs, hidden, weights, x, y), one layer
    prefix: ClassVar[str] = ""  # of the names of all routines

    def __init__(
        self, name: str, purpose: str, reads: Sequence[str], writes: Sequence[str], roots: Iterable[Node] = ()
    ) -> None:
        super().__init__(roots)
        self.name, self.purpose, self.reads, self.writes = name, purpose, reads, writes
        self.scalars: dict[str, None] = {}
        self.whole: set[str] = set()  # the scalars that are integers
        self.arrays: dict[str, int] = {}
        self.tables: dict[str, list[float]] = {}
        self.gives = False

    @abstractmethod
    def element(self, array: str, index: int) -> str:
        """An array's element, counted from 0."""

    @abstractmethod
    def offset(self, array: str, start: int, index: str) -> str:
        """The element that lies ``index``, a real number, after the one at ``start``."""

    @abstractmethod
    def tail(self, array: str, index: int) -> str:
        """An array from that element on, as an argument."""

    @abstractmethod
    def statement(self, text: str) -> None:
        """Write a simple statement."""

    @abstractmethod
    def call(self, name: str, *arguments: object) -> None:
        """Write a call of a routine that gives nothing."""

    @abstractmethod
    def result(self, name: str, *arguments: object) -> str:
        """What a function gives, as an expression."""

    @abstractmethod
    def give(self, value: str, real: bool = False) -> None:
        """Leave with a whole number, which may come as a ``real`` one."""

    @abstractmethod
    def source(self) -> str:
        """The finished routine."""

    def number(self, value: float) -> str:
        """Infinity has no literal, and the largest double serves as well."""
        return "-" * (value < 0) + self.huge if abs(value) >= sys.float_info.max else self.literal(value)

    def literal(self, value: float) -> str:
        return repr(value)

    def set(self, name: str, text: str) -> None:
        if name.isidentifier():
            self.scalars[name] = None
        self.statement(f"{name} = {text}")

    def load(self, array: str, nodes: Sequence[Node], names: Sequence[str] = ()) -> None:
        """Read an array into variables, which may go by other ``names`` than their own."""
        self.known.update(zip(nodes, names, strict=False))
        for i, node in enumerate(nodes):
            self.set(self.text(node), self.element(array, i))

    def store(self, array: str, nodes: Sequence[Node]) -> None:
        for i, node in enumerate(nodes):
            self.set(self.element(array, i), self.text(node))

    def forward(self, statement: Forward) -> None:
        features, outputs = statement.woven_inputs(), statement.woven_outputs()
        self.arrays.update(features=len(features), outputs=len(outputs))
        self.store("features", features)
        self.call("forward", "features", "outputs")
        self.load("outputs", outputs)

    def entry(self, first: Node, index: str) -> str:
        return self.offset("params", int(first.value.removeprefix(PARAMETER)), index)

    def finish(self) -> tuple[list[str], dict[str, list[str]]]:
        """The body without the assignments that nothing reads, and its scalars by kind: real, truth or whole."""
        lines = self.lines
        while True:
            targets = [line.split(" = ")[0].strip() for line in lines]
            reads = Counter(re.findall(r"\w+", "\n".join(lines))) - Counter(targets)
            kept = [line for line, name in zip(lines, targets, strict=True) if name not in self.scalars or reads[name]]
            if len(kept) == len(lines):
                break
            lines = kept
        kinds: dict[str, list[str]] = {}
        for name in filter(reads.get, self.scalars):
            truth = name in self.temporaries and self.temporaries[name].op in CONDITIONS
            kinds.setdefault("whole" if name in self.whole else "truth" if truth else "real", []).append(name)
        return lines, kinds
