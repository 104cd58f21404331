"""A yield function and its flow rule as graphs, in the state, its forces and the rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...codegen.graphs.calculus import derivative, gradient
from ...codegen.graphs.graph import (
    NUMPY,
    ONE,
    ZERO,
    Node,
    dot,
    evaluate,
    names,
    ordered,
    sqrt,
    stop_gradient,
    substitute,
    total,
    variable,
)
from ...codegen.graphs.symbols import signed_sum

SAMPLES = 24  # random points at which a property of a graph is tried
# Added to the square under an even root, as a share of the forces' squares. The yield function
# changes by about this much, and its curvature has a round-off error of an ulp over the root of it.
ROUNDING = 1e-14
# SymPy drops the bars of |r|^a where r is a root.
OF_SIZES = {**NUMPY, "pow": lambda x, y: np.abs(x) ** y}


@dataclass(frozen=True)
class Rule:
    """What decides whether a state flows, and which way.

    Attributes:
        forces, flows: The variables for those of each component of the state.
        terms, potential: φ and g, each as the terms of a sum.
        evolution: By its place, the flow of each component that has an equation of its own.
    """

    forces: list[Node]
    flows: list[Node]
    terms: list[Node]
    potential: list[Node]
    evolution: dict[int, Node]

    @property
    def excess(self) -> Node:
        return signed_sum(self.terms)

    @cached_property
    def normal(self) -> list[Node]:
        """∂φ/∂A."""
        return self.gradient(self.terms)

    def gradient(self, terms: Sequence[Node]) -> list[Node]:
        """By the forces. The widest terms come first, so that equal normals share their nodes."""
        among = names(self.forces)
        widest_first = sorted(terms, key=lambda term: -len(term.variables & among))
        rows = [gradient(term, self.forces) for term in widest_first]
        return [total(row[j] for row in rows) for j in range(len(self.forces))]

    def evolving(self, flow: Sequence[Node]) -> list[Node]:
        """A flow from the potential, with the variables' own equations put in."""
        own = self._evolution_with(dict(zip(self.flows, flow, strict=True)))
        return [own.get(j, each) for j, each in enumerate(flow)]

    @cached_property
    def flow(self) -> list[Node]:
        """The state's change for each unit of the multiplier."""
        return self.evolving(self.gradient(self.potential))

    def replacing(self, given: Mapping[Node, Node]) -> "Rule":
        terms, potential = substitute(self.terms, given), substitute(self.potential, given)
        evolution = self._evolution_with(given)
        return replace(self, terms=terms, potential=potential, evolution=evolution)

    def _evolution_with(self, given: Mapping[Node, Node]) -> dict[int, Node]:
        flows = substitute(list(self.evolution.values()), given)
        return dict(zip(self.evolution, flows, strict=True))

    def is_linear_in(self, node: Node) -> bool:
        """Whether φ is a constant multiple of this function of the forces, plus a rest."""
        (slope,) = derivative([self.excess], {node: ONE})
        return slope is not ZERO and slope.variables.isdisjoint(names(self.forces))

    def of_forces(self, roots: Sequence[Node], *operations: str) -> list[Node]:
        """The nodes of these operations, among all behind the roots, that depend on the forces."""
        among = names(self.forces)
        return [n for n in ordered(roots) if n.op in operations and n.variables & among]

    @cached_property
    def cones(self) -> list[Node]:
        """The norms in φ: roots of a quadratic form in the forces, with no gradient at zero."""
        roots = [root for root in self.of_forces(self.terms, "sqrt") if self.is_linear_in(root)]
        return [root for root in roots if scales_by([root], self.forces, 1.7, 1.7)]

    def smoothed(self) -> "Rule":
        """With the roots kept off zero in which φ and g are even, as in a symmetric function of
        principal stresses.

        Such a function is smooth where the root vanishes, but its derivatives would be 0/0 there.
        """
        whole, rule = [self.excess, total(self.potential)], self
        for root in reversed(self.of_forces(whole, "sqrt")):
            if all(slope is ZERO for slope in derivative(whole, {root: ONE})):
                continue
            point = samples(whole)
            (value,) = evaluate([root], point)
            if agree(*(evaluate(whole, point | {root: x}, OF_SIZES) for x in (value, -value))):
                forces = [force for force in self.forces if force.value in root.variables]
                floor = ROUNDING * stop_gradient(dot(forces, forces))
                rule = rule.replacing({root: sqrt(root.args[0] + floor)})
        return rule


def samples(roots: Sequence[Node]) -> dict[Node, np.ndarray]:
    """Small and positive values for all variables of the roots: most laws are defined there."""
    random = np.random.default_rng(0)
    return {variable(name): random.uniform(0.04, 0.4, SAMPLES) for name in sorted(names(roots))}


def agree(these: Sequence[np.ndarray], those: Sequence[np.ndarray]) -> bool:
    """Whether the first are defined at some of the samples, and equal the others at all those."""
    a, b = (np.array([np.broadcast_to(x, SAMPLES) for x in values]) for values in (these, those))
    defined = np.isfinite(a).all(axis=0)
    return bool(defined.any() and np.allclose(a[:, defined], b[:, defined], rtol=1e-9, atol=1e-12))


def scales_by(roots: Sequence[Node], forces: Sequence[Node], factor: float, result: float) -> bool:
    """Whether that factor on the forces multiplies the roots by ``result``."""
    point = samples([*roots, *forces])
    scaled = {**point, **{force: factor * point[force] for force in forces}}
    return agree([result * value for value in evaluate(roots, point)], evaluate(roots, scaled))
