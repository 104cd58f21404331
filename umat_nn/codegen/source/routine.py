"""One routine of a compiled language: what C and Fortran have in common."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar

from ..graphs.graph import CONDITIONS, TRUE, Node, Value
from ..scheme import (
    Answer,
    Assign,
    Call,
    Forward,
    Scheme,
    Statement,
    Status,
    Until,
    When,
    changed,
    flattened,
    invariants,
)
from .printer import Printer

# The arrays of a scheme's routine, which gives the status.
READS, WRITES = ("params", "strain", "old", "conditions"), ("stress", "state", "tangent", "energy")
SHORTEST_MARGIN = 6  # fixed-form Fortran keeps so many columns for itself

Arrays = Mapping[str, Sequence[Node]]


class Routine(Printer, ABC):
    """Takes arrays of doubles: first those that it only ``reads``, then those that it ``writes``.

    It is a function of a whole number if it ever ``give``s one. Its local variables are declared
    from their use. The names of all routines begin with the ``prefix``.
    """

    dense: ClassVar[str]  # the template of dense(inputs, outputs, hidden, weights, x, y), one layer

    def __init__(
        self,
        prefix: str,
        name: str,
        purpose: str,
        reads: Arrays,
        writes: Iterable[str],
        roots: Iterable[Node],
        homes: Mapping[Node, str],
    ) -> None:
        super().__init__(roots, homes)
        self.prefix, self.name, self.purpose = prefix, prefix + name, purpose
        self.reads, self.writes = reads, list(writes)
        self.arguments = [*(array for array in reads if array not in self.writes), *self.writes]
        self.arrays: dict[str, int] = {}
        self.tables: dict[str, list[float]] = {}
        self.functions: dict[str, None] = {}  # that it calls
        self.gives = False
        self.houses: dict[Node, list[str]] = {}  # by a call's status, the arrays of its results
        self.name_of: Callable[[Scheme], str] = lambda scheme: scheme.name
        for array, nodes in reads.items():
            self.load(array, nodes)

    @abstractmethod
    def source(self) -> str:
        """The finished routine."""

    def load(self, array: str, nodes: Sequence[Node]) -> None:
        for i, node in enumerate(nodes):
            if self.uses[node]:
                self.set(self.text(node), self.element(array, i))

    def store(self, array: str, nodes: Sequence[Node]) -> None:
        for i, node in enumerate(nodes):
            if (text := self.text(node)) != self.element(array, i):
                self.set(self.element(array, i), text)

    def call(self, name: str, *arguments: object, result: Node | None = None) -> None:
        """Of another routine, which gives a ``result`` or nothing."""
        text = f"{self.prefix}{name}({', '.join(map(str, arguments))})"
        if result is None:
            self.write("call", text)
        else:
            self.functions[self.prefix + name] = None
            self.set(result.value, self.syntax["to real"].format(text))

    def give(self, value: Value) -> None:
        """Leave with a whole number."""
        self.gives = True
        if isinstance(value, Node):
            self.write("return", self.name, self.syntax["to whole"].format(self.text(value)))
        else:
            self.write("return", self.name, value)

    def give_if(self, condition: Node, value: Value) -> None:
        with self.block("if", self.text(condition)):
            self.give(value)

    def run_scheme(self, scheme: Scheme) -> None:
        """The whole body of a scheme's routine."""
        for call in flattened(scheme.steps):
            if isinstance(call, Call):
                self._house(call.results, scheme.answer)
        if scheme.valid is not TRUE:
            self.give_if(~scheme.valid, Status.BAD_INPUT)
        if scheme.active is not TRUE:
            with self.block("if", self.text(~scheme.active)):
                self._answer(scheme.otherwise)
        self.run(scheme.steps)
        self._answer(scheme.answer)

    def run(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            match statement:
                case Assign(values):
                    self.assign(values)
                case When(condition, body):
                    with self.block("if", self.text(condition)):
                        self.run(body)
                case Until():
                    self._loop(statement)
                case Call():
                    self._call_scheme(statement)
                case Forward():
                    features, outputs = statement.woven_inputs(), statement.woven_outputs()
                    self.arrays.update(features=len(features), outputs=len(outputs))
                    self.store("features", features)
                    self.call("forward", "features", "outputs")
                    self.load("outputs", outputs)

    def _loop(self, loop: Until) -> None:
        for node in invariants(loop):
            self.uses[node] += 1
            self.text(node)
        self.forget(changed([loop]))
        with self.block("loop"):
            self.run(loop.before)
            self.write("exit", self.text(loop.condition))
            tested = dict(self.known)
            self.run(loop.body)
        self.known = tested

    def _call_scheme(self, call: Call) -> None:
        results, arguments = call.results, ["params"]
        for array in READS[1:]:
            values = call.values(getattr(call.scheme, array))
            if values != self.reads[array][: len(values)]:
                array = f"given_{array}"
                self.arrays[array] = max(len(values), self.arrays.get(array, 1))
                self.store(array, values)
            arguments.append(array)
        arguments += self.houses[results.status]
        self.call(self.name_of(call.scheme), *arguments, result=results.status)
        self.set(results.iterations.value, self.number(0.0))  # exported code does not count them
        self.forget(changed([call]))

    def _house(self, results: Answer, own: Answer) -> None:
        """A call writes straight into this routine's arrays, as far as its results are its own."""
        self.houses[results.status] = []
        for array in WRITES:
            nodes = results.fields()[array]
            if nodes != own.fields()[array]:
                array = f"{results.status.value.removesuffix('status')}{array}s"
                self.arrays[array] = max(len(nodes), 1)
            self.homes.update({node: self.element(array, i) for i, node in enumerate(nodes)})
            self.houses[results.status].append(array)

    def _answer(self, answer: Answer) -> None:
        for array in WRITES:
            self.store(array, answer.fields()[array])
        self.give(answer.status)

    def finish(self) -> tuple[list[str], dict[str, list[str]]]:
        """The body without the assignments that nothing reads, and its scalars by their type.

        Compilers warn of such assignments, and dropping one may leave another unread.
        """
        lines, calls = self.lines, {status.value for status in self.houses}
        while unread := (self.scalars.keys() & map(_target, lines)) - _read(lines) - calls:
            lines = [line for line in lines if _target(line) not in unread]
        types: dict[str, list[str]] = {}
        assigned = set(map(_target, lines))
        for name in (name for name in self.scalars if name in assigned):
            is_truth = name in self.temporaries and self.temporaries[name].op in CONDITIONS
            types.setdefault(self.syntax["truth" if is_truth else "real"], []).append(name)
        return lines, types


def _target(line: str) -> str:
    """What a line assigns to, if it is an assignment."""
    return line.partition(" = ")[0].strip()


def _read(lines: list[str]) -> set[str]:
    """The names that occur other than as the target of an assignment."""
    return set(Counter(re.findall(r"\w+", "\n".join(lines))) - Counter(map(_target, lines)))


def wrapped(words: Iterable[str], width: int, first: str, later: str) -> str:
    """Whole words in lines, of which the first begins with ``first`` and the others with ``later``."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + 1 + len(word) <= width:
            lines[-1] += " " + word
        else:
            margin = later if lines else first  # it gives way to a long word
            lines.append(margin[: max(width - len(word), SHORTEST_MARGIN)] + word)
    return "\n".join(lines)
