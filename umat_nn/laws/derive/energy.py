"""A law's free energy as graphs, with the stress and the forces that follow from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import sympy as sp

from ...codegen.graphs.calculus import degree, gradient
from ...codegen.graphs.graph import PARAMETER, ZERO, Node, names, substitute, variable, variables
from ...codegen.graphs.symbols import pieces, to_graph
from .definition import Definition

State = Sequence[Node]
Given = Mapping[sp.Symbol, Node]

DT, TEMPERATURE, LENGTH, RATE = map(variable, ("dt", "temperature", "length", "rate"))
AXES = variables("axes", 9)  # a rotation, row by row


def symbolic_gradient(expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """SymPy's own, for those who need to look into the result. It is slow on a large law."""
    # SymPy writes the slope of x**n as n x**n / x: 0/0 at zero, until the powers are merged.
    return [
        sp.factor_terms(sp.powsimp(expression.diff(symbol), combine="exp", deep=True))
        for symbol in symbols
    ]


class Energy:
    """ψ, the stress ∂ψ/∂ε and the forces A = −∂ψ/∂z. Each method takes a state, and gives graphs in
    it and a point's inputs.

    Attributes:
        state, force: Variables for any state and its forces, in which *templates* are written.
        old: The state before a step.
        coupled: Whether each component's force responds to the strain. The others harden.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.parameters = variables(PARAMETER, len(definition.parameters))
        self.strain = variables("strain", len(definition.strain))
        size = len(definition.state)
        self.old, self.state, self.force = (variables(x, size) for x in ("old", "state", "force"))
        self.initial = self.templates(definition.initial)
        (self._energy,) = self.templates([definition.energy])
        self._stress = gradient(self._energy, self.strain)
        self._forces = [-slope for slope in gradient(self._energy, self.state)]
        self.coupled = [not f.variables.isdisjoint(names(self.strain)) for f in self._forces]

    @cached_property
    def is_linear_elastic(self) -> bool:
        """Whether the forces that the strain drives are linear in it and in the state."""
        among = names([*self.strain, *self.state])
        return all(degree(force, among) <= 1 for force in compress(self._forces, self.coupled))

    @property
    def force_expressions(self) -> list[sp.Expr]:
        law = self.definition
        return [-slope for slope in symbolic_gradient(law.energy, law.state)]

    def templates(self, expressions: Sequence[Any], more: Given | None = None) -> list[Node]:
        """Expressions in the definition's symbols as graphs, in variables of the same names."""
        symbols = {x: variable(x.name) for x in pieces(*map(sp.S, expressions)) if x.is_Symbol}
        try:
            return to_graph(expressions, {**symbols, **(more or {})})
        except ValueError as error:
            raise ValueError(f"{self.definition.name}: {error}") from None

    def at(self, templates: Sequence[Node], z: State, rate: Node = ZERO) -> list[Node]:
        """Templates at the state ``z`` with its forces."""
        given = {**dict(zip(self.state, z, strict=True)), RATE: rate}
        given.update(zip(self.force, substitute(self._forces, given), strict=True))
        return substitute(templates, given)

    def graphs(self, expressions: Sequence[Any], z: State, more: Given | None = None) -> list[Node]:
        """The same for expressions. ``more`` has other nodes for some of their symbols."""
        stand_ins = dict(zip(more or {}, variables("given", len(more or {})), strict=True))
        graphs = self.at(self.templates(expressions, stand_ins), z)
        return substitute(graphs, dict(zip(stand_ins.values(), (more or {}).values(), strict=True)))

    def energy(self, z: State) -> Node:
        return self.at([self._energy], z)[0]

    def stress(self, z: State) -> list[Node]:
        return self.at(self._stress, z)

    def forces(self, z: State) -> list[Node]:
        return self.at(self.force, z)

    def at_rest(self, node: Node) -> Node:
        """A value at zero strain, in the initial state."""
        virgin = dict(zip(self.old, self.initial, strict=True))
        return substitute([node], dict.fromkeys(self.strain, ZERO) | virgin)[0]

    def variable_of(self, j: int) -> range:
        """The components of the state variable that component ``j`` belongs to."""
        parts = (range(part.start, part.stop) for part in self.definition.slices.values())
        return next(part for part in parts if j in part)
