"""Graphs and assignments as lines of source code, in the syntax that a subclass gives."""

import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar

from ..graphs.graph import PARAMETER, Node, ordered

# How tightly each operator binds; calls, names and numbers bind tightest.
BINDING = {
    **dict.fromkeys(["or", "and"], 1),
    "not": 2,
    **dict.fromkeys(["<", "<="], 3),
    **dict.fromkeys(["+", "-", "negative"], 4),
    **dict.fromkeys(["*", "reciprocal"], 5),
}
ATOM = 9
# Languages disagree on how these bind, so their arguments are always bracketed.
CONNECTIVES = ("and", "or", "not")
ARITHMETIC = {"negative": "-{}", **{op: f"{{}} {op} {{}}" for op in ("+", "-", "*", "<", "<=")}}


class Printer:
    """Collects ``lines``. A value that is used twice, or is long, gets a temporary.

    Args:
        roots: All values that will be asked for, as often as they will be.
        homes: The variables that go by another name, or are elements of an array.
    """

    # Templates by operation or kind of statement. A missing operation is a call of that name.
    syntax: ClassVar[dict[str, str]]
    first_index: ClassVar[int]
    indent: ClassVar[str]
    longest: ClassVar[int]

    def __init__(self, roots: Iterable[Node], homes: Mapping[Node, str]) -> None:
        roots = list(roots)
        # A table is data: an entry names its place, and none of its numbers gets a line.
        self.known: dict[Node, str] = {node: "" for node in ordered(roots) if node.op == "table"}
        self.uses = Counter(roots)
        self.uses.update(arg for node in ordered(roots, self.known) for arg in node.args)
        self.homes = dict(homes)
        self.scalars: dict[str, None] = {}
        self.temporaries: dict[str, Node] = {}
        self.lines: list[str] = []
        self.depth = 0

    @staticmethod
    def literal(value: float) -> str:
        return repr(value)

    def number(self, value: float) -> str:
        """Infinity has no literal, and the largest double serves as well."""
        if abs(value) < sys.float_info.max:
            return self.literal(value)
        return self.syntax["huge"] if value > 0 else f"-{self.syntax['huge']}"

    def element(self, array: str, index: int) -> str:
        """Counted from 0."""
        return self.syntax["element"].format(array, index + self.first_index)

    def write(self, kind: str, *fields: object) -> None:
        for line in self.syntax[kind].format(*fields).split("\n"):
            self.lines.append(self.indent * self.depth + line)

    def set(self, name: str, text: str) -> None:
        if name.isidentifier():
            self.scalars[name] = None
        self.write("assign", name, text)

    @contextmanager
    def block(self, kind: str, *fields: str) -> Iterator[None]:
        """What is computed inside is forgotten after it."""
        self.write(kind, *fields)
        before = dict(self.known)
        self.depth += 1
        yield
        self.depth -= 1
        self.known = {node: name for node, name in before.items() if node in self.known}
        self.write(f"end {kind}")

    def text(self, root: Node) -> str:
        """An expression for the root, after writing the temporaries that it needs."""
        inline: dict[Node, tuple[str, int]] = {}
        for node in ordered([root], self.known):
            if node.op == "number":
                binding = ATOM if node.value >= 0 else BINDING["negative"]
                inline[node] = self.number(node.value), binding
            elif node.op == "variable":
                inline[node] = self.homes.get(node, node.value), ATOM
            else:
                args = [inline.get(arg) or (self.known[arg], ATOM) for arg in node.args]
                text = self._operation(node, args)
                if self.uses[node] > 1 or len(text) > self.longest:
                    self.known[node] = self._temporary(node, text)
                else:
                    inline[node] = text, BINDING.get(node.op, ATOM)
        return self.known.get(root) or inline[root][0]

    def assign(self, values: Mapping[Node, Node]) -> None:
        """All at once: a value that reads another of the targets waits in a temporary."""
        names, texts = {target.value for target in values}, {}
        for target, node in values.items():
            text = self.text(node)
            if text not in self.temporaries and (node.variables & names) - {target.value}:
                text = self._temporary(node, text)
            texts[self.text(target)] = text
        for name, text in texts.items():
            self.set(name, text)
        self.forget(names)

    def forget(self, names: Collection[str]) -> None:
        """All that was computed from these variables."""
        self.known = {
            node: name for node, name in self.known.items() if node.variables.isdisjoint(names)
        }

    def _temporary(self, node: Node, text: str) -> str:
        name = f"t{len(self.temporaries)}"
        self.temporaries[name] = node
        self.set(name, text)
        return name

    def _operation(self, node: Node, args: list[tuple[str, int]]) -> str:
        if node.op == "entry":
            start = int(node.args[1].args[0].value.removeprefix(PARAMETER))
            return self.syntax["entry"].format(start + self.first_index, args[0][0])
        if node.op == "stop_gradient":
            return f"({args[0][0]})"
        texts = []
        needed = ATOM - 1 if node.op in CONNECTIVES else BINDING.get(node.op, 0)
        for position, (text, binding) in enumerate(args):
            # Only a chain that leans to the left goes without brackets, so that every language
            # rounds alike.
            chained = position == 0 and node.op in ("+", "-", "*") and binding == needed
            texts.append(text if binding > needed or chained else f"({text})")
        if node.op in self.syntax:
            return self.syntax[node.op].format(*texts)
        return f"{node.op}({', '.join(texts)})"
