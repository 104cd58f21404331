"""All that follows from a law's definition, as expression graphs."""

from collections.abc import Hashable, Sequence
from copy import copy
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    digest,
    dot,
    evaluate,
    every,
    finite,
    maximum,
    names,
    ordered,
    substitute,
    variable,
)
from ...parameters.bounds import Bounds, is_infinite
from ...parameters.fields import form, parameters
from ...support.sharing import BUSY
from ..law import Law
from .definition import Definition
from .energy import AXES, DT, LENGTH, RATE, TEMPERATURE, Energy, State
from .mechanism import Mechanism
from .reduction import Reduction

# Where equations are evaluated without their conditions.
TYPICAL = {DT: 1.0, TEMPERATURE: 293.15, LENGTH: 1.0}
UNTURNED = dict(zip(AXES, np.eye(3).flat, strict=True))
TINY = 1e-300


class Equations(Energy):
    """The equations of all laws of one form: the energy, and the mechanisms of flow.

    Attributes:
        conditions: Those of ``DT``, ``TEMPERATURE``, ``LENGTH`` and ``AXES`` that the law needs.
        rates: The template of each component's change in time.
        limits: The bounds of each component, with graphs for their ends. ``bounds`` has those that
            are numbers.
        requirements: Those of the definition, as graphs.
        seeds: For each column of the tangent, the rates of a point's inputs.
        tracks_state: Whether the tangent has rows for the state, after those for the stress.
        key: Changes with anything that the law's kernels depend on, and with no parameter value.
    """

    def __init__(self, law: Law) -> None:
        super().__init__(definition := Definition(law))
        self.mechanisms = [Mechanism(self, number) for number in range(len(definition.surfaces))]
        rates = [definition.rates.get(j, 0) for j in range(len(self.old))]
        self.rates = _off_zero(self.templates(rates))
        self.limits = [self._limits(bounds) for bounds in definition.state_bounds]
        self.bounds = [bounds.numeric() for bounds in definition.state_bounds]

        used = set(names([self.energy(self.state), *self._rules(), self.within_bounds(self.state)]))
        if definition.rates or RATE.value in used:
            used.add(DT.value)
        self.conditions = [each for each in TYPICAL if each.value in used]
        if used & names(AXES):
            self.conditions += AXES
        self.requirements = [(self.templates([x])[0], rule) for x, rule in definition.requirements]
        self.reduction: Reduction | None = None
        if definition.reduction:
            reduced, arguments = definition.reduction
            self.reduction = reduced(*self.graphs(arguments, self.old))
        self.key = self._key()
        self.seeds, self.tracks_state = [{e: ONE} for e in self.strain], False

    @cached_property
    def tracking(self) -> "Equations":
        """The same, for chained steps: the rate of every input is a variable."""
        other, fixed = copy(self), (LENGTH, *AXES)
        inputs = [x for x in (*self.strain, *self.old, *self.conditions) if x not in fixed]
        other.seeds = seed_variables(inputs, len(self.strain))
        other.tracks_state, other.key = True, f"{self.key} tracking"
        return other

    def yield_value(self, z: State, rate: Node = ZERO) -> Node:
        """The largest φ: the state is elastic where it is not positive. Creep does not count."""
        excesses = [each.excess(z, rate) for each in self.mechanisms if not each.is_creep]
        return reduce(maximum, excesses or [-ONE])

    def dissipation(self, z: State) -> Node:
        """What the step to ``z`` dissipates: by backward Euler, unless the law knows better."""
        law = self.definition
        if law.exact_dissipation is not None:  # free variables are part of the new strain
            start = [z[j] if j in law.free else old for j, old in enumerate(self.old)]
            return self.graphs([law.exact_dissipation], start)[0]
        return dot(self.forces(z), [new - old for new, old in zip(z, self.old, strict=True)])

    def within_bounds(self, z: State) -> Node:
        def holds(x: Node, low: Any, high: Any, low_open: bool, high_open: bool) -> Node:
            above = TRUE if low is None else x > low if low_open else x >= low
            return above & (TRUE if high is None else x < high if high_open else x <= high)

        return every(holds(x, *limits) for x, limits in zip(z, self.limits, strict=True))

    def sound_input(self) -> Node:
        """Whether a point's inputs are finite, its time step not negative and its length positive."""
        signs = {DT: DT >= 0, LENGTH: LENGTH > 0}
        is_finite = finite([*self.strain, *self.old, *self.conditions])
        return is_finite & every(signs.get(each, TRUE) for each in self.conditions)

    def given(self, values: Any, strain: Any, old: Any, conditions: Any = None) -> dict[Node, Any]:
        """Values for ``evaluate``, from arrays that list each of these along their last axis."""
        if conditions is None:
            conditions = np.array([(TYPICAL | UNTURNED)[each] for each in self.conditions])
        groups = self.parameters, self.strain, self.old, self.conditions
        pairs = zip(groups, (values, strain, old, conditions), strict=True)
        return {node: array[..., i] for nodes, array in pairs for i, node in enumerate(nodes)}

    def compute(self, roots: Sequence[Node], *inputs: Any) -> np.ndarray:
        """The roots with NumPy, along the last axis, at the inputs of ``given``."""
        arrays = [np.asarray(array, dtype=float) for array in inputs]
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
        results = [np.broadcast_to(x, shape) for x in evaluate(roots, self.given(*arrays))]
        return np.stack(results, axis=-1) if results else np.zeros((*shape, 0))

    def _rules(self) -> list[Node]:
        rules = [node for each in self.mechanisms for node in (*each.rule.terms, *each.rule.flow)]
        return [*rules, *self.rates, *self.templates(list(self.definition.exact_step.values()))]

    def _limits(self, bounds: Bounds) -> Bounds:
        def graph(end: Any) -> Node | None:
            return None if is_infinite(end) else self.templates([end])[0]

        return bounds._replace(low=graph(bounds.low), high=graph(bounds.high))

    def _key(self) -> str:
        law = self.definition
        graphs = [self.energy(self.state), *self._rules(), *self.initial]
        graphs += [*self.templates(law.groups), self.within_bounds(self.state)]
        graphs += [*self.reduction.increments, *self.reduction.features] if self.reduction else []
        sizes = len(self.strain), len(self.parameters), [len(m.rule.terms) for m in self.mechanisms]
        hints = law.fixed_direction, law.exact_recovery
        return repr((law.slices, law.free, sizes, *hints, digest(graphs)))


def seed_variables(inputs: Sequence[Node], columns: int) -> list[dict[Node, Node]]:
    return [{x: variable(f"seed{k}_{x.value}") for x in inputs} for k in range(columns)]


def _off_zero(roots: list[Node]) -> list[Node]:
    """With roots and powers kept off zero, where a rate such as q^(n − 1) s would have the slope
    0 · ∞. Every analysis starts there.
    """
    powers = [n for n in ordered(roots) if n.op in ("sqrt", "pow") and not n.args[0].steady]
    for power in reversed(powers):
        base, *exponent = power.args
        roots = substitute(roots, {power: apply(power.op, base + TINY, *exponent)})
    return roots


_derived: dict[Hashable, Equations] = {}


def equations_of(law: Law) -> Equations:
    """The equations of a law's form."""
    if isinstance(law, type) and issubclass(law, Law):
        name = law.__name__
        raise TypeError(f"{name} is a class: give it its parameters, as in {name}(...)")
    if not isinstance(law, Law):
        raise TypeError(f"expected a law, such as VocePlasticity(...), not {type(law).__name__}")
    if (key := form(law)) not in _derived:
        with BUSY:
            _derived.setdefault(key, Equations(law))
    return _derived[key]


def values_of(law: Law) -> np.ndarray:
    """A law's parameter values, in the order of its fields."""
    return np.array(list(parameters(law).values()), dtype=float)
