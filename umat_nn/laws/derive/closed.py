"""A reduction: components of the state that follow from the others in closed form need no unknown.

A component is *closed* if its flow is linear in itself, and depends on the rest of the state only
through the flow of one other component, its *leader*. A backstress follows the plastic strain so.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...codegen.graphs.calculus import degree, derivative
from ...codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    exp,
    names,
    select,
    substitute,
    total,
    variable,
)
from .energy import Energy

# By each multiplier and by the time that passes: the flow for one unit of it, as templates.
Flows = Mapping[Node, list[Node]]

LEAD = variable("lead")
# Below this, (exp(x) − 1) / x comes from its series, whose seven terms are then right to round-off.
SERIES = 0.02


class Closed(NamedTuple):
    """A component z that each multiplier moves at ``rate + slope (z − z_old)``, and that takes a
    ``share`` of its ``leader``'s increment.
    """

    multipliers: list[Node]
    rates: list[Node]
    slopes: list[Node]
    leader: int | None
    share: Node

    @property
    def recovers(self) -> bool:
        return any(slope is not ZERO for slope in self.slopes)

    def fade(self, exact: bool) -> Node:
        """The share of its flow that it keeps through the step, as it recovers.

        For z' = a + s (z − z_old), backward Euler gives Δz = a Δλ / (1 − s Δλ), and the ``exact``
        solution Δz = a Δλ (exp(s Δλ) − 1) / (s Δλ).
        """
        x = dot(self.multipliers, self.slopes)
        return mean_exponential(x) if exact and self.recovers else 1 / (1 - x)

    def increment(self, exact: bool, increments: Mapping[int, Node]) -> Node:
        fade = self.fade(exact)
        own = flowed([multiplier * fade for multiplier in self.multipliers], self.rates)
        return own if self.leader is None else own + fade * (self.share * increments[self.leader])


def flowed(multipliers: Sequence[Node], rates: Sequence[Node]) -> Node:
    """Σ multiplier · rate. Of several, one that is idle adds nothing, even if its flow is 0/0."""
    if len(multipliers) == 1:
        return multipliers[0] * rates[0]
    pairs = zip(multipliers, rates, strict=True)
    return total(x * rate if rate.steady else select(x > 0, x * rate, 0) for x, rate in pairs)


def mean_exponential(x: Node) -> Node:
    """(exp(x) − 1) / x, the mean of exp between 0 and x."""
    series = ZERO
    for n in range(7, 0, -1):
        series = 1 / math.factorial(n) + x * series
    return select(abs(x) < SERIES, series, (exp(x) - 1) / x)


def closed_forms(energy: Energy, flows: Flows, solved: Iterable[int]) -> dict[int, Closed]:
    """Of all components that have one, but for those that are to be ``solved`` for."""
    found, leaders = {}, [*solved, *energy.definition.free]
    for j in (j for j in range(len(energy.old)) if j not in leaders):
        forms = (_form(energy, flows, j, leader) for leader in (None, *leaders))
        if form := next(filter(None, forms), None):
            found[j] = form
        else:
            leaders.append(j)
    return found


def with_lead(rate: Node, lead: Node) -> Node:
    """With ``LEAD`` for a leader's flow, whose sign may have moved outwards in the graph."""
    return substitute([rate], {-lead: -LEAD} if lead.op == "negative" else {lead: LEAD})[0]


def _form(energy: Energy, flows: Flows, j: int, leader: int | None) -> Closed | None:
    own, rates = energy.state[j], [flow[j] for flow in flows.values()]
    if leader is not None:
        leads = [flow[leader] for flow in flows.values()]
        if sum(lead is not ZERO for lead in leads) != 1:
            return None
        pairs = zip(rates, leads, strict=True)
        rates = [rate if lead is ZERO else with_lead(rate, lead) for rate, lead in pairs]
    others = names(energy.state) - {own.value}
    if names(rates) & others or any(degree(rate, names([own, LEAD])) > 1 for rate in rates):
        return None
    start = {own: energy.old[j], LEAD: ZERO}
    slopes = substitute(derivative(rates, {own: ONE}), start)
    (share,) = substitute([sum(derivative(rates, {LEAD: ONE}), ZERO)], start)
    return Closed(list(flows), substitute(rates, start), slopes, leader, share)
