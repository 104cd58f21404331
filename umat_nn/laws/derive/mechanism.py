"""A mechanism: one yield surface, with the flow that it drives and its multiplier Δλ."""

import math
from copy import copy
from functools import cached_property
from itertools import compress

import sympy as sp

from ...codegen.graphs.calculus import derivative, size
from ...codegen.graphs.graph import (
    ZERO,
    Node,
    maximum,
    names,
    ordered,
    select,
    sign,
    substitute,
    total,
    variable,
    variables,
)
from ...codegen.graphs.symbols import Magnitude, pieces
from .energy import DT, RATE, Energy, State
from .rule import Rule

ROUND_OFF = 4e-15  # about twenty ulps


class Mechanism:
    """Where φ = 0, the state flows as Δz = Δλ ∂g/∂A for the potential g.

    Attributes:
        rule: φ and the flow, as the law has them.
        kinks: Each |x| of φ, as in 1D plasticity. ``kinked`` has each x, and ``sides`` its sign
            where the mechanism sets in.
        sided: The rule that a step solves. Each kink keeps its side, which leaves the equations
            smooth and with one root.
        overstress: φ of the trial, in which the state stays as it is.
    """

    def __init__(self, energy: Energy, number: int) -> None:
        self.energy, self.surface = energy, energy.definition.surfaces[number]
        self.multiplier = variable(f"multiplier{number}")
        self.rate = select(DT > 0, self.multiplier / DT, math.inf)
        self.rule = self._rule().smoothed()
        is_driven = any(n is not ZERO for n in compress(self.rule.normal, energy.coupled))
        if not is_driven and self.rule.excess.variables.isdisjoint(names(energy.strain)):
            raise ValueError(
                f"{energy.definition.name}.yield_function does not depend on the strain: it must use the force of a "
                "state variable that free_energy couples to the strain"
            )
        self.kinks = self._kinks()
        self.kinked = energy.templates([kink.args[0] for kink in self.kinks])
        self.sides = self.sides_at(energy.old)
        if not energy.definition.is_simple:  # others may take the stress to another side first
            self.sides = variables(f"side{number}_", len(self.kinks))
        pairs = zip(energy.templates(self.kinks), self.sides, self.kinked, strict=True)
        self.sided = self.rule.replacing({kink: side * x for kink, side, x in pairs})
        self.overstress = self.excess(energy.old)

    def solving(self, rule: Rule) -> "Mechanism":
        """The same mechanism, whose steps solve another rule."""
        other = copy(self)
        other.sided = rule
        return other

    def sides_at(self, z: State) -> list[Node]:
        return [sign(x) for x in self.energy.at(self.kinked, z)]

    def excess(self, z: State, rate: Node = ZERO) -> Node:
        """φ."""
        return self.energy.at([self.rule.excess], z, rate)[0]

    def normal(self, z: State, rate: Node = ZERO) -> list[Node]:
        return self.energy.at(self.rule.normal, z, rate)

    def flow(self, z: State, rate: Node = ZERO) -> list[Node]:
        return self.energy.at(self.rule.flow, z, rate)

    @cached_property
    def trial_flow(self) -> list[Node]:
        return self.flow(self.energy.old)

    def modulus(self, hardening: bool = True) -> Node:
        """How fast φ falls with Δλ at the trial state, or with all hardening frozen."""
        moving = zip(self.energy.old, self.trial_flow, self.energy.coupled, strict=True)
        seeds = {z: rate for z, rate, coupled in moving if coupled or hardening}
        return -derivative([self.overstress], seeds)[0]

    def linearised(self, hardening: bool = True) -> Node:
        """The Δλ that brings φ to zero along that slope."""
        return self.overstress / self.modulus(hardening)

    @cached_property
    def threshold(self) -> Node:
        """|φ| of the virgin material at rest."""
        return abs(self.energy.at_rest(self.overstress))

    def resistance(self, z: State, rate: Node = ZERO) -> Node:
        """The size of the yield stress, or of what takes its place in φ."""
        energy, excess = self.energy, self.rule.excess
        terms = zip(self.normal(energy.old), energy.forces(z), energy.coupled, strict=True)
        hardened = self.threshold + total(abs(n * A) for n, A, coupled in terms if not coupled)
        if excess.variables.isdisjoint(names([*energy.state, RATE])):
            return hardened
        unloaded = substitute([excess], dict.fromkeys(energy.force, ZERO))
        return maximum(hardened, abs(energy.at(unloaded, z, rate)[0]))

    def noise(self, z: State | None = None) -> Node:
        """The round-off error of φ, in the trial or in the state ``z``."""
        z = self.energy.old if z is None else z
        terms = zip(self.energy.at(self.sided.normal, z), self.energy.forces(z), strict=True)
        return ROUND_OFF * (self.threshold + total(abs(n) * size(force) for n, force in terms))

    @cached_property
    def is_creep(self) -> bool:
        """Whether it is one of several, and its φ is a function of its potential less its rate."""
        potential = total(self.rule.potential)
        is_of_potential = potential in ordered(self.rule.terms) and -RATE in self.rule.terms
        return is_of_potential and not self.energy.definition.is_simple

    @property
    def is_separate(self) -> bool:
        """Whether φ is a function of the forces, less one of the state and the rate."""
        return names(self.sided.normal).isdisjoint(names([*self.energy.state, RATE]))

    @cached_property
    def is_steep(self) -> bool:
        """Whether φ has a power, a root or a logarithm of the state or the rate, whose slope may be
        infinite at the start.
        """
        energy = self.energy
        nodes = ordered([self.sided.excess, *energy.forces(energy.state)])
        bases = [n.args[0].variables for n in nodes if n.op in ("pow", "sqrt", "log", "asinh")]
        hardening, loading = names([*energy.state, RATE]), names([*energy.force, *energy.strain])
        return any(base & hardening and not base & loading for base in bases)

    def _rule(self) -> Rule:
        energy, (excess, potential, evolution) = self.energy, self.surface
        terms, potential = (energy.templates(sp.Add.make_args(x)) for x in (excess, potential))
        own = dict(zip(evolution, energy.templates(list(evolution.values())), strict=True))
        for j in energy.definition.free:
            own[j] = ZERO
        return Rule(energy.force, variables("flow", len(energy.old)), terms, potential, own)

    def _kinks(self) -> list[sp.Expr]:
        rule, everything = self.rule, pieces(self.surface.yield_function)
        linear = filter(rule.is_linear_in, rule.of_forces(rule.terms, "abs"))
        nodes = set(rule.potential if self.is_creep else linear)
        found = [each for each in everything if isinstance(each, Magnitude)]
        pairs = zip(found, self.energy.templates(found), strict=True)
        return list(sp.ordered([kink for kink, node in pairs if node in nodes]))
