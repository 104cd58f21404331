"""What exported code demands of its parameters, which a user may change after the export."""

import re
from collections.abc import Callable
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

from ..codegen.graphs.graph import PARAMETER, TRUE, ZERO, Node, entry, names, substitute, variable
from ..codegen.scheme import Assign, Statement, Until
from ..laws.derive.equations import Equations
from ..parameters.fields import all_bounds
from .description import plain

LONG = 16  # so many rules along a table become one loop


class Rule(NamedTuple):
    """A condition with its rule in words. It must hold at ``repeats`` places in a row."""

    holds: Node
    words: str
    repeats: int = 1

    def test(self) -> tuple[list[Statement], Node]:
        """Any loop that ends at the first place where it is broken; and whether it is."""
        if self.repeats == 1:
            return [], ~self.holds
        place = variable("place")
        holds = self.with_parameters(
            lambda first: entry(place, [_parameter(first + i) for i in range(self.repeats)])
        )
        is_last = ~holds | (place >= self.repeats - 1)
        return [Assign({place: ZERO}), Until(is_last, [Assign({place: place + 1})])], ~holds

    def with_parameters(self, others: Callable[[int], Node]) -> Node:
        """The condition with another value for the parameter of each number."""
        numbers = [int(name.removeprefix(PARAMETER)) for name in self.holds.variables]
        return substitute([self.holds], {_parameter(i): others(i) for i in numbers})[0]


def _parameter(number: int) -> Node:
    return variable(f"{PARAMETER}{number}")


@cache
def parameter_rules(equations: Equations) -> list[Rule]:
    """The bounds in the parameters' order, then all others."""
    law, rules = equations.definition, []
    for i, (name, bounds) in enumerate(all_bounds(law.symbolic, law.parameter_names).items()):
        words = f"PROPS({i + 1}), {plain(name)}, must be {bounds.numeric()}"
        rules.append(Rule(bounds.numeric().holds(equations.parameters[i]), words))
    for holds, words in equations.requirements:
        if holds is not TRUE:
            rules.append(Rule(holds, f"in PROPS, {plain(words)}"))
    is_elastic = equations.at_rest(equations.yield_value(equations.old)) <= 0
    if equations.mechanisms and is_elastic.variables.isdisjoint(names(equations.conditions)):
        rules.append(Rule(is_elastic, f"with these PROPS, {plain(law.name)} would yield at rest"))
    alike = groupby(rules, lambda rule: re.sub(r"\d+", "", rule.words))
    return [rule for _, run in alike for rule in _merged(list(run))]


def _merged(run: list[Rule]) -> list[Rule]:
    """One rule for all, if they are many and each is the one before at the next place."""
    follows = (a.with_parameters(lambda i: _parameter(i + 1)) is b.holds for a, b in pairwise(run))
    if len(run) < LONG or not all(follows):
        return run
    first, last = (re.split(r"(\d+)", rule.words) for rule in (run[0], run[-1]))
    words = "".join(a if a == b else f"{a}..{b}" for a, b in zip(first, last, strict=True))
    return [Rule(run[0].holds, words, len(run))]
