"""Differentiation, round-off bounds and small linear systems, on expression graphs."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache

from .graph import (
    CONDITIONS,
    ONE,
    REBUILDING,
    ZERO,
    Node,
    apply,
    dot,
    names,
    ordered,
    select,
    sign,
    sqrt,
    total,
)

# The slope of y = f(x), from x and y.
SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "negative": lambda x, y: -ONE,
    "reciprocal": lambda x, y: -(y * y),
    "exp": lambda x, y: y,
    "log": lambda x, y: 1 / x,
    "sqrt": lambda x, y: 0.5 / y,
    "abs": lambda x, y: sign(x),
    "sin": lambda x, y: apply("cos", x),
    "cos": lambda x, y: -apply("sin", x),
    "tan": lambda x, y: 1 + y * y,
    "asin": lambda x, y: 1 / sqrt(1 - x * x),
    "acos": lambda x, y: -1 / sqrt(1 - x * x),
    "atan": lambda x, y: 1 / (1 + x * x),
    "sinh": lambda x, y: apply("cosh", x),
    "cosh": lambda x, y: apply("sinh", x),
    "tanh": lambda x, y: 1 - y * y,
    "asinh": lambda x, y: 1 / sqrt(1 + x * x),
}
FLAT = (*CONDITIONS, "stop_gradient", "table", "entry")  # operations without a slope
FIRM = 1e-11  # far above round-off, and below what shows in a tangent


def _partial(node: Node, position: int, quick: bool = False) -> Node:
    """The slope of an operation by one of its arguments.

    The ``quick`` slope of a power is a quotient instead of another power. Its own slope overflows
    near zero.
    """
    x = node.args
    if node.op in ("+", "-"):
        return -ONE if node.op == "-" and position else ONE
    if node.op == "*":
        return x[1 - position]
    if node.op != "pow":
        return SLOPES[node.op](x[0], node)
    if position:
        return node * apply("log", x[0])
    # A root has no slope at zero, so the quotient loses nothing.
    if x[1].op == "number" and x[1].value < 1:
        return x[1] * (node / x[0])
    if not quick:
        return x[1] * x[0] ** (x[1] - 1)
    return x[1] * select(abs(x[0]) > 0, node / x[0], ZERO ** (x[1] - 1))


def derivative(roots: Sequence[Node], seeds: Mapping[Node, Node], quick: bool = True) -> list[Node]:
    """The roots' rates of change when each seeded node changes at its rate, and no other variable
    changes.
    """
    rates = dict(seeds)
    moving = names(node for node, rate in seeds.items() if rate is not ZERO)
    for node in ordered(roots, seeds, involving=moving):
        x, dx = node.args, [rates.get(arg, ZERO) for arg in node.args]
        if node.op in FLAT or dx.count(ZERO) == len(dx):
            continue
        if node.op in ("+", "-", "negative"):
            rates[node] = REBUILDING[node.op](*dx)
        elif node.op == "select":
            rates[node] = select(x[0], dx[1], dx[2])
        elif node.op == "*" and x[0] is x[1]:
            rates[node] = 2 * x[0] * dx[0]
        else:
            rates[node] = total(
                _partial(node, i, quick) * rate for i, rate in enumerate(dx) if rate is not ZERO
            )
    return [rates.get(root, ZERO) for root in roots]


def gradient(root: Node, by: Sequence[Node]) -> list[Node]:
    """The gradient by some variables, in reverse mode: all of it costs a few times the root itself.

    A choice is differentiated forwards, since its other side may not be a number, and zero times
    that is none either.
    """
    wanted, weights = names(by), {root: ONE}
    for node in reversed(ordered([root], involving=wanted)):
        if node not in weights or node.op in FLAT:
            continue
        if node.op == "select":
            shares = [
                (x, derivative([node], {x: ONE}, quick=False)[0])
                for x in by
                if x.value in node.variables
            ]
        elif node.op == "*" and node.args[0] is node.args[1]:
            shares = [(node.args[0], 2 * node.args[0])]
        else:
            shares = [
                (x, _partial(node, i))
                for i, x in enumerate(node.args)
                if not x.variables.isdisjoint(wanted)
            ]
        for x, slope in shares:
            weights[x] = weights.get(x, ZERO) + weights[node] * slope
    return [weights.get(x, ZERO) for x in by]


def chained(
    roots: Sequence[Node], through: Sequence[Node], seeds: Mapping[Node, Node]
) -> list[Node]:
    """As ``derivative``, by the chain rule ``through`` some nodes, whose partial derivatives all
    seeds then share.
    """
    cut = dict.fromkeys((node for node in through if node.args and not node.steady), ZERO)
    rates = derivative(roots, {**seeds, **cut})
    for node, rate in zip(cut, derivative(list(cut), seeds), strict=True):
        if rate is not ZERO:
            partials = derivative(roots, {**cut, node: ONE})
            rates = [
                before + partial * rate for before, partial in zip(rates, partials, strict=True)
            ]
    return rates


def degree(root: Node, among: Collection[str]) -> float:
    """Of the root as a polynomial in the named variables; infinite if it is none."""
    degrees: dict[Node, float] = {}
    for node in ordered([root]):
        parts = [degrees[arg] for arg in node.args]
        if node.variables.isdisjoint(among):
            degrees[node] = 0
        elif node.op in ("variable", "*"):
            degrees[node] = sum(parts) if parts else 1
        else:
            degrees[node] = max(parts) if node.op in ("+", "-", "negative", "select") else math.inf
    return degrees[root]


@lru_cache(maxsize=100_000)  # a graph walked as a tree would take exponential time
def size(root: Node) -> Node:
    """The root's value if none of its terms cancelled: its round-off error is a few ulps of
    this."""
    if root.op in ("+", "-"):
        return size(root.args[0]) + size(root.args[1])
    if root.op == "*":
        return size(root.args[0]) * size(root.args[1])
    if root.op == "select":
        return select(root.args[0], size(root.args[1]), size(root.args[2]))
    return size(root.args[0]) if root.op == "negative" else abs(root)


class Factors:
    """A small square matrix, given by columns, in LU form.

    There is no pivoting: put the dominant diagonal first. The last ``dependent`` rows may depend on
    each other, and should have negative pivots. Those are kept off zero, by a trace of their terms.
    """

    def __init__(self, columns: Sequence[Sequence[Node]], dependent: int = 0) -> None:
        self.rows = [list(row) for row in zip(*columns, strict=True)]
        terms = [abs(row[k]) for k, row in enumerate(self.rows)]
        for k, top in enumerate(self.rows):
            if k >= len(self.rows) - dependent:
                top[k] -= FIRM * terms[k]
            for i, row in enumerate(self.rows[k + 1 :], k + 1):
                row[k] = row[k] / top[k]
                terms[i] += abs(row[k] * top[i])
                row[k + 1 :] = [
                    a - row[k] * b for a, b in zip(row[k + 1 :], top[k + 1 :], strict=True)
                ]

    @property
    def pivots(self) -> list[Node]:
        return [row[k] for k, row in enumerate(self.rows)]

    def eliminated(self, right: Sequence[Node]) -> list[Node]:
        """What is left of each equation once all before it are satisfied."""
        x = list(right)
        for k, row in enumerate(self.rows[: len(x)]):
            x[k] = x[k] - dot(row[:k], x[:k])
        return x

    def solve(self, right: Sequence[Node]) -> list[Node]:
        """The solution.

        A shorter right side is solved with as many of the first equations and unknowns.
        """
        x = self.eliminated(right)
        for k, row in reversed(list(enumerate(self.rows[: len(x)]))):
            x[k] = (x[k] - dot(row[k + 1 : len(x)], x[k + 1 :])) / row[k]
        return x
