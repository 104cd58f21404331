"""The symbols that a law's methods get, and what to tell an author whose method fails on them."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Number
from typing import Any

import sympy as sp

from ..support.sharing import BUSY, replaced

TEMPERATURE = sp.Symbol("temperature", real=True)


class Named:
    """The state, its forces or its flow, by name."""

    def __init__(self, law: str, values: dict[str, Any]) -> None:
        vars(self).update(values, __law__=law)

    def __getattr__(self, name: str) -> Any:
        known = ", ".join(key for key in vars(self) if key != "__law__")
        raise AttributeError(
            f"there is no state variable {name!r}; {vars(self).get('__law__')}.state has {known}"
        )


@contextmanager
def no_decisions() -> Iterator[None]:
    """Within it, ``if x`` and ``x == y`` raise for anything that holds a symbol.

    SymPy would take every expression as true, and as unequal to whatever is spelt differently. It
    offers no hook for that, so its classes are changed meanwhile. SymPy's own code and other
    threads see no difference.
    """
    thread = threading.get_ident()

    def refuse(*values: Any) -> None:
        caller = sys._getframe(2).f_globals.get("__name__", "")
        if threading.get_ident() != thread or caller.startswith(("sympy", "mpmath")):
            return
        if any(getattr(value, "free_symbols", None) for value in values):
            raise TypeError("a symbol has no truth value")

    def truth(self: Any) -> bool:
        refuse(self)
        return True

    def comparison(original: Any) -> Any:
        def compare(self: Any, other: Any) -> Any:
            are_scalars = isinstance(self, sp.Expr) and isinstance(other, sp.Expr)
            is_lookup = are_scalars and hash(self) == hash(other)  # as sets and mappings compare
            if not is_lookup and isinstance(other, Number | sp.Expr | sp.MatrixBase):
                refuse(self, other)
            return original(self, other)

        return compare

    with BUSY, ExitStack() as stack:
        stack.enter_context(replaced(sp.Expr, "__bool__", truth))
        for cls in (sp.Expr, sp.Rational, sp.Integer, sp.Float, sp.ImmutableMatrix, sp.Matrix):
            stack.enter_context(replaced(cls, "__eq__", comparison(cls.__eq__)))
            stack.enter_context(replaced(cls, "__ne__", comparison(cls.__ne__)))
        yield


def symbols(prefix: str, count: int) -> list[sp.Symbol]:
    return [sp.Symbol(f"{prefix}{i}", real=True) for i in range(count)]


def shaped(components: Sequence[sp.Expr]) -> Any:
    """A scalar or a column, as a law's methods get them."""
    return components[0] if len(components) == 1 else sp.ImmutableMatrix(components)


def explained(error: Exception) -> str:
    text = str(error)
    if "truth value" in text:
        return (
            "it takes a decision on a symbol (if, ==, max, min or numpy.where). The method runs once, on symbols: "
            "use sympy.Piecewise((a, condition), (b, True)), sympy.Max or sympy.Min, "
            "or make a switch a field of the type int or bool"
        )
    if "ufunc" in text or "expression to float" in text:
        return (
            "it passes a symbol to a function of NumPy or math. The method runs once, on symbols: "
            "use SymPy's functions, such as sympy.exp and sympy.sqrt"
        )
    is_plain = isinstance(error, AttributeError | TypeError)
    return text if is_plain else f"{type(error).__name__}: {text}"
