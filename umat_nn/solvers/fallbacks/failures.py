"""Why a step has no answer, and what to try.

It is worked out with NumPy, for one point, after the kernels gave up.
"""

from collections.abc import Sequence

import numpy as np

from ...codegen.graphs.graph import Node, evaluate
from ...laws import Law
from ...laws.derive.energy import RATE
from ...laws.derive.equations import equations_of, values_of
from ...laws.derive.mechanism import Mechanism
from ...parameters.fields import bounds_of
from .apex import has_apex
from .path import ROUNDS

SOFTENING = (
    "no flow brings the stress back to the yield surface: the softening is too steep, or takes the yield stress below "
    "zero. Soften more slowly, or give the yield stress a floor with sympy.Max"
)
CORNER = (
    "the stress has reached a corner of the yield surface, where its normal jumps. Give each smooth piece of the "
    "surface a yield function of its own: a law's yield_function may return a list"
)
UNDEFINED = (
    "the yield function is 0/0 or outside its domain at the trial stress. Keep its roots and divisions away from "
    "zero, for instance with sympy.Max"
)
APEX = (
    "the stress is beyond the cone's apex, and the flow cannot bring it back there. That needs "
    "dilation, or hardening"
)
UNKNOWN = "return mapping cannot follow the flow back to the yield surface. Take smaller steps"
RUPTURE = (
    "rupture: {name} would pass its bound {limit:g}. Take smaller steps if it should not break yet; to "
    "go on with a broken point, let the bounds of {name} include {limit:g}"
)
BOUND = "{name} reaches its bound {limit:g} before the stress is back on the yield surface. Widen that bound"
ROUND_OFF = (
    "round-off keeps the equations from settling. A sum such as f0 + df loses its digits when it nears zero: "
    "make the sum itself the state variable, and start it with initial_state"
)


class Failure:
    """A failed step of these ``inputs``: a strain, an old state and conditions. ``last`` is the state
    that return mapping could reach in it.
    """

    def __init__(self, law: Law, inputs: Sequence[np.ndarray], last: np.ndarray) -> None:
        self.law, self.equations, self.values = law, equations_of(law), values_of(law)
        strain, old, self.conditions = inputs
        self.strain, self.old = np.atleast_1d(strain), old[: len(last)]
        self.last = np.where(np.isfinite(last), last, self.old)

    @np.errstate(all="ignore")
    def cause(self, rounds: int) -> str:
        """``rounds`` are those that the continuation took."""
        causes = [self._trial()]
        for mechanism in self.equations.mechanisms:
            causes += [self._turn(mechanism), self._bound(mechanism), self._corner(mechanism)]
        if rounds >= ROUNDS:
            causes.append(ROUND_OFF)
        if any(map(self._softens, self.equations.mechanisms)):
            causes.append(SOFTENING)
        return next(filter(None, causes), UNKNOWN)

    def _at(self, roots: Sequence[Node], state: np.ndarray) -> np.ndarray:
        return self.equations.compute(roots, self.values, self.strain, state, self.conditions)

    def _trial(self) -> str:
        equations, old = self.equations, self.equations.old
        elastic = self._at([equations.energy(old), *equations.stress(old)], self.old)
        excesses = [mechanism.overstress for mechanism in equations.mechanisms]
        yielding = [each for each in equations.mechanisms if not each.is_creep]
        flows = [rate for each in yielding for rate in each.trial_flow]
        surface = self._at([equations.yield_value(old), *flows], self.old)
        if np.isnan(self._at([*excesses, *equations.at(equations.rates, old)], self.old)).any():
            surface[0] = np.nan
        if np.isinf([*elastic, surface[0]]).any():
            return "the trial stress or its yield function overflows. Check the strain's unit, or take a smaller step"
        if np.isnan(elastic).any():
            return "the free energy or the stress is not a number there. Check its roots, powers and divisions"
        if np.isnan(surface).any() and not (has_apex(equations) and surface[0] > 0):
            return UNDEFINED if np.isnan(surface[0]) else f"the slope of {UNDEFINED}"
        return ""

    def _turn(self, mechanism: Mechanism) -> str:
        equations, law = self.equations, self.equations.definition
        cones = mechanism.rule.cones[:1]
        outwards = equations.at(mechanism.rule.gradient(cones), equations.old)
        ends = np.array([self.old, self.last])
        flips = np.dot(*self._at(outwards, ends)) < 0
        if has_apex(equations):
            before, after = self._at(equations.at(cones, equations.old), ends)[:, 0]
            if flips or not after > 1e-3 * before:
                return APEX
        is_hinted = law.fixed_direction and not law.exact_recovery and not mechanism.kinks
        first, last = self._at(mechanism.normal(equations.old), ends)
        if is_hinted and not flips and np.linalg.norm(last - first) > 1e-8 * np.linalg.norm(first):
            return "it sets fixed_direction, but its yield surface's normal turns in this step. Remove the hint"
        return ""

    def _corner(self, mechanism: Mechanism) -> str:
        """A smooth surface has all but the same normal at stresses nearby."""
        equations = self.equations
        forces = self._at(equations.forces(equations.old), self.last)
        aside = np.random.default_rng(0).normal(size=(20, len(forces))) * equations.coupled
        nearby = forces + 1e-5 * np.abs(forces * equations.coupled).max() * aside
        given = equations.given(self.values, self.strain, self.last, self.conditions) | {RATE: 1.0}
        given.update(zip(equations.state, self.last, strict=True))
        given.update(zip(equations.force, nearby.T, strict=True))
        normals = np.array(np.broadcast_arrays(*evaluate(mechanism.rule.normal, given)))
        jumps = np.ptp(normals, axis=-1).max() > 1e-2 * np.abs(normals).max()
        return CORNER if jumps and sum(equations.coupled) > 1 else ""

    def _softens(self, mechanism: Mechanism) -> bool:
        """Whether hardening lets φ fall more slowly, or φ rises, anywhere on the way."""
        way = np.linspace(self.old, self.last, 20)
        whole, elastic = self._at([mechanism.modulus(), mechanism.modulus(hardening=False)], way).T
        return bool(np.any((whole < (1 - 1e-9) * elastic) | (whole < 0)))

    def _bound(self, mechanism: Mechanism) -> str:
        """A variable that has gone a good part of its way to a bound."""
        flow = self._at(mechanism.trial_flow, self.old)
        for name, part in self.equations.definition.slices.items():
            bounds = bounds_of(self.law, name)
            for j in range(part.start, part.stop):
                limit = bounds.high if flow[j] > 0 else bounds.low
                has_neared = abs(limit - self.last[j]) <= 0.75 * abs(limit - self.old[j])
                if flow[j] and np.isfinite(limit) and has_neared:
                    is_damage = self.equations.coupled[j] and part.stop - part.start == 1
                    return (RUPTURE if is_damage else BOUND).format(name=name, limit=limit)
        return ""
