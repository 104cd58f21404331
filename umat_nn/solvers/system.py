"""A system of equations, each named by the unknown that it decides, and its Newton step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..codegen.graphs.calculus import Factors, chained
from ..codegen.graphs.graph import ONE, ZERO, Node

Values = dict[Node, Node]  # something for each unknown


@dataclass(frozen=True)
class System:
    """The ``flow_rules`` have one solution for any values of the unknowns of the ``constraints``, and
    are eliminated first.

    Attributes:
        shared: Nodes that the unknowns act through. All derivatives share the slopes by them.
        linearised: Stands in for the residuals where they are differentiated.
        dependent: How many of the last equations may depend on each other.
    """

    flow_rules: Values
    constraints: Values
    shared: Sequence[Node] = ()
    linearised: Values = field(default_factory=dict)
    dependent: int = 0

    @property
    def residuals(self) -> Values:
        return {**self.flow_rules, **self.constraints}

    @cached_property
    def jacobian(self) -> Factors:
        columns = [self._changes({unknown: ONE}) for unknown in self.residuals]
        return Factors(columns, self.dependent)

    @cached_property
    def errors(self) -> Values:
        """What a Newton step subtracts from each unknown."""
        return self.response(self.residuals)

    @cached_property
    def slopes(self) -> Values:
        """Of each equation by its unknown, while all before it stay satisfied."""
        return self._named(self.jacobian.pivots)

    @cached_property
    def defects(self) -> Values:
        """Each residual as it would be if all before it were zero."""
        return self._named(self.jacobian.eliminated(list(self.residuals.values())))

    def response(self, loads: Mapping[Node, Node]) -> Values:
        """The changes of the unknowns that change some residuals by these ``loads``."""
        return self._named(self.jacobian.solve([loads.get(u, ZERO) for u in self.residuals]))

    def rates(self, seeds: Values) -> Values:
        """The unknowns' rates that keep all equations satisfied while the seeds change."""
        return self._named(self.jacobian.solve([-change for change in self._changes(seeds)]))

    def inner_errors(self) -> Values:
        """As ``errors``, for the flow rules alone."""
        return self._named(self.jacobian.solve(list(self.flow_rules.values())))

    def inner_rates(self, seeds: Values) -> Values:
        """As ``rates``, for the flow rules alone."""
        changes = self._changes(seeds)[: len(self.flow_rules)]
        return self._named(self.jacobian.solve([-change for change in changes]))

    def _changes(self, seeds: Values) -> list[Node]:
        return chained(list((self.residuals | self.linearised).values()), self.shared, seeds)

    def _named(self, values: list[Node]) -> Values:
        return dict(zip(self.residuals, values, strict=False))
