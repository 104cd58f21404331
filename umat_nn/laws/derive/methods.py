"""Calling a law's methods with the arguments that they name."""

import inspect
from collections.abc import Mapping
from typing import Any

from ...parameters.symbols import explained
from ..law import Law

HINTS = ("groups", "_exact_step", "_reduction")
KEYWORDS = ("temperature", "length", "eps", "rate", "dt")
ONLY_FOR = {"rate": ("yield_function", "flow_potential", "evolution"), "dt": HINTS}


class MethodError(TypeError):
    """What a law's method has raised, with the method's name."""


def call(law: Law, name: str, arguments: tuple, conditions: Mapping[str, Any]) -> Any:
    """It gets those of the ``conditions`` that it names as keyword-only arguments.

    ``Law``'s default stands in for an outdated hint, and where a parameter has the method's name.
    """
    method, where = getattr(law, name), f"{type(law).__name__}.{name}"
    if not callable(method) or (name in HINTS and not law._is_current(name)):
        return getattr(Law, name)(law, *arguments)
    taken = inspect.signature(method).parameters.values()
    keywords = [each for each in taken if each.kind is each.KEYWORD_ONLY]
    positional = [each for each in taken if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
    if name in ("yield_function", "flow_potential", "rates") and len(positional) == 1:
        arguments = arguments[:1]
    for each in positional[1:]:
        if each.name in KEYWORDS[:-1] and each.default is each.empty:
            raise MethodError(
                f"{where}: put a star before {each.name}, as in (self, ..., *, {each.name})"
            )

    offered = [key for key in KEYWORDS if name in ONLY_FOR.get(key, [name])]
    for each in keywords:
        if each.name == "rate" and name == "free_energy":
            raise MethodError(f"{where} cannot depend on the rate: put that in the yield function")
        if each.name not in (*offered, "_conditions") and each.default is each.empty:
            raise MethodError(
                f"{where} cannot take {each.name}, only {', '.join(offered)}; rate is Δλ / dt"
            )
    given = {each.name: conditions[each.name] for each in keywords if each.name in offered}
    if any(each.name == "_conditions" for each in keywords):  # it passes them on
        given["_conditions"] = dict(conditions)
    try:
        return method(*arguments, **given)
    except MethodError:  # of a law within this one
        raise
    except Exception as error:
        raise MethodError(f"{where}: {explained(error)}") from error
