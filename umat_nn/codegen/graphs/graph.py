"""Scalar expression graphs: the one form in which equations reach NumPy, LLVM, TensorFlow, C and
Fortran.

A law is written with SymPy, whose trees grow exponentially when they are chained and
differentiated. So all else works on graphs, where equal subexpressions are one node. Signs move
outwards and parameters gather in front of a product, so that more of them are equal.
"""

from __future__ import annotations

import hashlib
import operator
import sys
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

FUNCTIONS = (
    "exp",
    "log",
    "sqrt",
    "abs",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
)
CONDITIONS = ("<", "<=", "and", "or", "not")
PARAMETER = "param"  # how the name of a variable begins if it is the same at every point


class Node:
    """A number, a variable, or an operation on other nodes. Equal nodes are the same object."""

    __slots__ = ("__weakref__", "args", "op", "steady", "value", "variables")
    __array_ufunc__ = None
    _made: WeakValueDictionary[tuple, Node] = WeakValueDictionary()

    op: str
    args: tuple[Node, ...]
    value: Any  # the float of a number, or the name of a variable
    variables: frozenset[str]
    steady: bool  # whether it follows from the parameters alone

    def __new__(cls, op: str, *args: Node, value: Any = None) -> Node:
        key = op, args, value
        if (node := cls._made.get(key)) is not None:
            return node
        node = super().__new__(cls)
        node.op, node.args, node.value = key
        if op == "variable":
            node.variables, node.steady = frozenset([value]), value.startswith(PARAMETER)
        else:
            node.variables, node.steady = _variables_of(args), all(map(_is_steady, args))
        return cls._made.setdefault(key, node)

    def __add__(self, other: Value) -> Node:
        other = lift(other)
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        if other.op == "negative":
            return self - -other
        return -(-self - other) if self.op == "negative" else apply("+", self, other)

    def __sub__(self, other: Value) -> Node:
        other = lift(other)
        if self is ZERO or other is ZERO:
            return -other if self is ZERO else self
        if other.op == "negative":
            return self + -other
        return -(-self + other) if self.op == "negative" else apply("-", self, other)

    def __mul__(self, other: Value) -> Node:
        other = lift(other)
        a, b = (other, self) if other.steady and not self.steady else (self, other)
        for factor, rest in ((a, b), (b, a)):
            if factor is ZERO or factor is ONE:
                return ZERO if factor is ZERO else rest
            if factor.op == "negative" or (factor.op == "number" and factor.value < 0):
                return -(-factor * rest)
        if a.steady and not b.steady and b.op == "*" and b.args[0].steady:
            return a * b.args[0] * b.args[1]
        return apply("*", a, b)

    def __truediv__(self, other: Value) -> Node:
        # Through the reciprocal, which every division by the same value then shares.
        return self * apply("reciprocal", other)

    def __pow__(self, power: Value) -> Node:
        power = lift(power)
        if power.op != "number" or (2 * power.value) % 1 or abs(power.value) > 64:
            return apply("pow", self, power)
        whole, half = divmod(abs(power.value), 1)
        result = _whole_power(self, int(whole)) * (sqrt(self) if half else ONE)
        return result if power.value >= 0 else 1 / result

    def __neg__(self) -> Node:
        if self.op == "number":
            return lift(-self.value)
        return self.args[0] if self.op == "negative" else Node("negative", self)

    def __abs__(self) -> Node:
        return self if self.op in ("abs", "exp", "sqrt") else apply("abs", self)

    def __radd__(self, other: float) -> Node:
        return lift(other) + self

    def __rsub__(self, other: float) -> Node:
        return lift(other) - self

    def __rmul__(self, other: float) -> Node:
        return lift(other) * self

    def __rtruediv__(self, other: float) -> Node:
        return lift(other) / self

    def __lt__(self, other: Value) -> Node:
        return Node("<", self, lift(other))

    def __le__(self, other: Value) -> Node:
        return Node("<=", self, lift(other))

    def __gt__(self, other: Value) -> Node:
        return lift(other) < self

    def __ge__(self, other: Value) -> Node:
        return lift(other) <= self

    def __and__(self, other: Node) -> Node:
        return other if self is TRUE else self if other is TRUE else Node("and", self, other)

    def __or__(self, other: Node) -> Node:
        return other if self is FALSE else self if other is FALSE else Node("or", self, other)

    def __invert__(self) -> Node:
        return self.args[0] if self.op == "not" else Node("not", self)

    def __bool__(self) -> bool:
        raise TypeError("a graph node has no truth value: use select")


Value = Node | float
_is_steady = operator.attrgetter("steady")


def _whole_power(x: Node, n: int) -> Node:
    if n < 2:
        return x if n else ONE
    root = _whole_power(x, n // 2)
    return root * root * (x if n % 2 else ONE)


def _entry(index: Any, table: Any) -> Any:
    index, *columns = np.broadcast_arrays(index, *table)
    return np.take_along_axis(np.array(columns), index.astype(int)[None], axis=0)[0]


NUMPY: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "negative": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    "reciprocal": np.reciprocal,
    "pow": np.power,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "select": np.where,
    "number": np.float64,
    "stop_gradient": operator.pos,
    "table": lambda *numbers: numbers,
    "entry": _entry,
    **{name: getattr(np, name) for name in FUNCTIONS},
}


def _variables_of(nodes: Sequence[Node]) -> frozenset[str]:
    """Most operations add none, and then share a set with an argument."""
    found: frozenset[str] = frozenset()
    for node in nodes:
        if found <= node.variables:
            found = node.variables
        elif not node.variables <= found:
            found |= node.variables
    return found


def lift(value: Value) -> Node:
    """A node for a number; a node stays as it is."""
    return value if isinstance(value, Node) else Node("number", value=float(value) + 0.0)


ZERO, ONE = lift(0), lift(1)
TRUE = ZERO < ONE
FALSE = ~TRUE


def variable(name: str) -> Node:
    return Node("variable", value=name)


def variables(prefix: str, count: int) -> list[Node]:
    return [variable(f"{prefix}{i}") for i in range(count)]


def apply(op: str, *values: Value) -> Node:
    """An operation on one or two values, worked out at once where they are numbers."""
    args = tuple(map(lift, values))
    if args[0].op == args[-1].op == "number":
        with np.errstate(all="ignore"):
            result = NUMPY[op](*(np.float64(arg.value) for arg in args))
        if np.isfinite(result):
            return lift(result)
    return Node(op, *args)


def exp(x: Value) -> Node:
    return apply("exp", x)


def sqrt(x: Value) -> Node:
    return apply("sqrt", x)


def select(condition: Node, yes: Value, no: Value) -> Node:
    """``yes`` where the condition holds, else ``no``.

    Both may be computed; only the chosen one matters.
    """
    yes, no = lift(yes), lift(no)
    if yes is no or condition is TRUE or condition is FALSE:
        return no if condition is FALSE else yes
    if yes.op == "negative" and (no.op == "negative" or no is ZERO):
        return -select(condition, -yes, -no)
    return Node("select", condition, yes, no)


def stop_gradient(x: Node) -> Node:
    """The value, with no derivative: for a factor that is known to cancel, or not to vary."""
    return x if x.steady or x.op == "stop_gradient" else Node("stop_gradient", x)


def entry(index: Node, numbers: Sequence[Node]) -> Node:
    """One of some parameters that stand side by side.

    The index must be a whole number within them.
    """
    return Node("entry", index, Node("table", *numbers))


def maximum(a: Value, b: Value) -> Node:
    """Where they are equal, or one is not a number, this is ``a``; and so is ``minimum``."""
    return select(lift(a) < b, b, a)


def minimum(a: Value, b: Value) -> Node:
    return select(lift(b) < a, b, a)


def sign(x: Node) -> Node:
    return select(x < 0, -1, 1)


def unsigned(x: Node) -> Node:
    """Without a leading minus: the node that other graphs hold, since signs move outwards."""
    return -x if x.op == "negative" else x


def total(values: Iterable[Value]) -> Node:
    return reduce(operator.add, map(lift, values), ZERO)


def dot(a: Sequence[Node], b: Sequence[Node]) -> Node:
    return total(x * y for x, y in zip(a, b, strict=True))


def norm(values: Sequence[Node]) -> Node:
    return abs(values[0]) if len(values) == 1 else sqrt(dot(values, values))


def every(conditions: Iterable[Node]) -> Node:
    return reduce(operator.and_, conditions, TRUE)


def some(conditions: Iterable[Node]) -> Node:
    return reduce(operator.or_, conditions, FALSE)


def names(nodes: Iterable[Node]) -> frozenset[str]:
    """The variables that any of the nodes involves."""
    return frozenset().union(*(node.variables for node in nodes))


def finite(values: Iterable[Node]) -> Node:
    return abs(total(values)) <= sys.float_info.max


def ordered(
    roots: Iterable[Node], known: Container[Node] = (), involving: frozenset[str] | None = None
) -> list[Node]:
    """Every node that the roots need, arguments first.

    It looks neither at nor behind the ``known`` ones, nor those that are not ``involving`` any of
    these variables.
    """
    done: dict[Node, None] = {}
    path: list[Node] = []
    waiting = [iter(roots)]  # then the other arguments of each node on the path
    while waiting:
        for node in waiting[-1]:
            if node in done or node in known:
                continue
            if involving is None or not involving.isdisjoint(node.variables):
                path.append(node)
                waiting.append(iter(node.args))
                break
        else:
            waiting.pop()
            if path:
                done[path.pop()] = None
    return list(done)


def evaluate(
    roots: Sequence[Node],
    given: Mapping[Node, Any],
    operations: Mapping[str, Callable[..., Any]] = NUMPY,
) -> list[Any]:
    """The roots' values from those of the ``given`` nodes, with NumPy's operations or another
    library's.
    """
    values = dict(given)
    with np.errstate(all="ignore"):
        for node in ordered(roots, given):
            if node.op == "variable":
                raise KeyError(f"no value was given for {node.value}")
            values[node] = operations[node.op](*([values[a] for a in node.args] or [node.value]))
    return [values[root] for root in roots]


def substitute(roots: Sequence[Node], given: Mapping[Node, Node]) -> list[Node]:
    """The roots with other nodes in place of the ``given`` ones, which are no mere numbers."""
    nodes = dict(given)
    for node in ordered(roots, given, involving=names(given)):
        args = tuple(map(nodes.get, node.args, node.args))
        if args == node.args:
            nodes[node] = node
        elif node.op in REBUILDING:
            nodes[node] = REBUILDING[node.op](*args)
        elif node.op in (*CONDITIONS, "table", "entry"):
            nodes[node] = Node(node.op, *args)
        else:
            nodes[node] = apply(node.op, *args)
    return [nodes.get(root, root) for root in roots]


REBUILDING: dict[str, Callable[..., Node]] = {
    **{op: NUMPY[op] for op in ("+", "-", "*", "negative")},
    "select": select,
    "stop_gradient": stop_gradient,
}


def digest(roots: Sequence[Node]) -> str:
    """The same in every process for equal graphs, and different for others."""
    numbers = {node: i for i, node in enumerate(ordered(roots))}
    listing = [(node.op, node.value, [numbers[arg] for arg in node.args]) for node in numbers]
    return hashlib.sha256(repr((listing, [numbers[root] for root in roots])).encode()).hexdigest()
