"""Where a law first yields, and the mistakes that show there."""

from functools import cache

import numpy as np

from ...codegen.graphs.calculus import derivative
from ...codegen.graphs.graph import ZERO, Node, dot, evaluate, lift, norm, total
from ...parameters.fields import bounds_of
from ..law import Law
from .energy import RATE, TEMPERATURE
from .equations import TYPICAL, Equations, equations_of, values_of
from .mechanism import Mechanism
from .rule import samples

# The scale of strain of a law that has no elastic range, or nothing else.
TYPICAL_STRAIN = 1e-3
# A law is tried at the first of these at which it has an elastic range, since its unit of
# temperature is not known.
TEMPERATURES = (TYPICAL[TEMPERATURE], 20.0, 0.0, 1000.0)
SINGULAR_ANGLE = (
    "has no usable slope where principal stresses are equal, as in a uniaxial test: the Lode angle's asin or acos is "
    "singular there. Write it in the invariants J2 and J3, or in traces of powers of the stress, as parts.Hosford does"
)


def initial_state(equations: Equations, values: np.ndarray) -> np.ndarray:
    nothing = np.zeros(len(equations.strain)), np.zeros(len(equations.old))
    return equations.compute(equations.initial, values, *nothing)


class Virgin:
    """The material in its initial state.

    Attributes:
        excess: φ at rest.
        conditions: Those under which it is tried.
    """

    def __init__(self, equations: Equations, values: np.ndarray) -> None:
        self.equations, self.values = equations, values
        self.state = initial_state(equations, values)
        typical = (TYPICAL | {TEMPERATURE: t} for t in TEMPERATURES)
        tried = [[each[name] for name in equations.conditions] for each in typical]
        rest = np.zeros(len(equations.strain)), self.state
        excesses = equations.compute([_trial_excess(equations)], values, *rest, tried)[:, 0]
        best = int(np.argmax(2 * (excesses < 0) + (excesses == 0)))
        self.excess, self.conditions = float(excesses[best]), tried[best]

    def compute(self, roots: list[Node], strain: np.ndarray) -> np.ndarray:
        return self.equations.compute(roots, self.values, strain, self.state, self.conditions)


@cache
def _trial_excess(equations: Equations) -> Node:
    return equations.yield_value(equations.old)


def yield_strain(law: Law) -> float:
    """The smallest strain of a single component, in tension or compression, at which the virgin
    material yields.

    For a law that yields at once or never, it is a typical strain.
    """
    equations, values = equations_of(law), values_of(law)
    if not equations.mechanisms or Virgin(equations, values).excess == 0:
        return TYPICAL_STRAIN
    axes = np.eye(len(equations.strain))
    first = first_yield(equations, values, np.vstack([axes, -axes]), refinements=9).min()
    return float(first) if np.isfinite(first) or equations.definition.is_simple else TYPICAL_STRAIN


def first_yield(
    equations: Equations, values: np.ndarray, directions: np.ndarray, refinements: int
) -> np.ndarray:
    """For each direction, a multiple of it just beyond first yield: within a factor 4, then 64
    times closer with each refinement. Infinite where it never yields."""
    virgin, rows = Virgin(equations, values), np.arange(len(directions))
    grid = np.tile(4.0 ** np.arange(-32, 33), (len(directions), 1))
    for _ in range(refinements + 1):
        strain = grid[..., None] * directions[:, None]
        yields = virgin.compute([_trial_excess(equations)], strain)[..., 0] > 0
        first = yields.argmax(axis=1)
        found = np.where(yields.any(axis=1), grid[rows, first], np.inf)
        grid = np.linspace(grid[rows, np.maximum(first - 1, 0)], grid[rows, first], 65, axis=1)
    return found


def check(law: Law) -> None:
    """Raise if the law, with these parameters, cannot describe a material."""
    equations, values, name = equations_of(law), values_of(law), type(law).__name__
    if not equations.old:
        return
    virgin = Virgin(equations, values)
    for variable, part in equations.definition.slices.items():
        bounds, first = bounds_of(law, variable), virgin.state[part]
        if not np.all(bounds.holds(first)):
            start = " ".join(f"{x:g}" for x in first) if first.any() else "zero"
            raise ValueError(
                f"{name}: the state starts at {start}, but {variable} must be {bounds}: see initial_state"
            )
    if not equations.mechanisms:
        return
    if (excess := virgin.excess) < 0:
        _check_time_in_evolution(equations)
    if np.isnan(excess):
        cure = "is 0/0 at zero stress. Keep its roots and divisions away from zero, for instance with sympy.Max"
        has_angle = any(map(_has_angle, equations.mechanisms))
        raise ValueError(f"{name}.yield_function {SINGULAR_ANGLE if has_angle else cure}")
    if excess > 0:
        raise ValueError(
            f"{name} starts outside its elastic range: at zero strain and state the yield function is {excess:g}, and "
            "must not be positive. Check the yield stress, and the signs: force.<name> is minus the slope of the energy"
        )
    axes = np.eye(len(equations.strain))
    directions = np.vstack([axes, -axes, np.random.default_rng(0).normal(size=(4, len(axes)))])
    reach = first_yield(equations, values, directions, refinements=1)
    if np.isinf(reach).all() and not (equations.definition.rates or equations.definition.free):
        raise ValueError(
            f"{name} never yields: its yield function stays negative at any strain. Check its signs"
        )
    strain = reach[np.isfinite(reach), None] * directions[np.isfinite(reach)]
    for mechanism in equations.mechanisms:
        if len(strain) and not mechanism.is_creep:
            _check_flow(mechanism, virgin, strain)


@cache
def _check_time_in_evolution(equations: Equations) -> None:
    """A flow that grows as 1 / rate is a change in time, which would be lost in every elastic step."""
    law = equations.definition
    for mechanism in equations.mechanisms:
        for name, flow in zip(law.state_names, mechanism.rule.flow, strict=True):
            point = samples([flow])
            slow, slower = (abs(r * evaluate([flow], point | {RATE: r})[0]) for r in (1e-60, 1e-80))
            if np.any((slow > 0) & (slower > slow / 2) & np.isfinite(slower)):
                raise ValueError(
                    f"{law.name}.evolution divides by the rate, so {name} would change in time only while the law "
                    f"yields, and not at all below yield. Give that change in a method rates(self, force, z)"
                )


def _check_flow(mechanism: Mechanism, virgin: Virgin, strain: np.ndarray) -> None:
    """The mistakes that show at these strains, where the law first yields."""
    law = mechanism.energy.definition
    overstress, dissipation, scale, turn = virgin.compute(_symptoms(mechanism), strain).T
    if np.any((overstress > 0) & (dissipation < -1e-9 * scale - 2 * overstress)):
        raise ValueError(negative_dissipation(law.name))
    if law.fixed_direction and np.any(turn > 1e-8):
        raise ValueError(
            f"{law.name} sets fixed_direction, but its yield surface's normal turns as it flows: remove the hint"
        )
    if _has_angle(mechanism) and not _is_smooth(mechanism, virgin, strain):
        raise ValueError(f"{law.name}.yield_function {SINGULAR_ANGLE}")


def _has_angle(mechanism: Mechanism) -> bool:
    rule = mechanism.rule
    return bool(rule.of_forces([*rule.terms, *rule.potential], "asin", "acos"))


def negative_dissipation(name: str) -> str:
    return (
        f"{name} dissipates negative energy as it flows, which no material does: the forces times the flow must not be "
        "negative. Check the signs in its yield function and flow potential"
    )


def _is_smooth(mechanism: Mechanism, virgin: Virgin, strain: np.ndarray) -> bool:
    """Whether the normal turns as fast at these strains as close beside them."""
    across = np.random.default_rng(0).normal(size=(strain.shape[1],))
    seeds = {e: lift(across[i]) for i, e in enumerate(mechanism.energy.strain)}
    turning = derivative(mechanism.trial_flow, seeds)
    beside = strain + 1e-4 * np.abs(strain).max(axis=1, keepdims=True) * across
    here, there = virgin.compute(turning, strain), virgin.compute(turning, beside)
    return bool(np.all(np.abs(here - there) <= 0.05 * np.abs(there).max()))


@cache
def _symptoms(mechanism: Mechanism) -> list[Node]:
    """φ, the dissipation rate on the surface, its scale, and the normal's turn as φ falls."""
    energy, overstress, flow = mechanism.energy, mechanism.overstress, mechanism.trial_flow
    old = energy.old
    forces, normal = energy.forces(old), mechanism.normal(old)
    if energy.definition.fixed_direction:
        *turning, slope = derivative([*normal, overstress], dict(zip(old, flow, strict=True)))
        turn = norm(turning) * norm(forces) / abs(slope)
    else:
        turn = ZERO
    scale = total(abs(a * b) for a, b in zip(forces, flow, strict=True))
    return [overstress, dot(forces, flow) - overstress, scale, turn]
