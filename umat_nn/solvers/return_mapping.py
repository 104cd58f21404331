"""Return mapping's quick way: Newton's method from a predictor. What it fails at goes on to later
stages.
"""

from ..codegen.graphs.graph import every, norm, select, total, variable
from ..codegen.scheme import Scheme, Statement
from ..laws.derive.convex import ConvexStep, convex_step
from ..laws.derive.equations import Equations
from ..laws.derive.radial import step_of
from ..laws.derive.step import Step
from . import active_set, check, results
from .newton import (
    BEST,
    CLOSE,
    StepRule,
    bracketed_steps,
    halley_steps,
    line_search,
    newton,
    tolerance,
)
from .predictors import best_predictor, towards_centre
from .projection import Projection
from .system import System

ROUNDS = 60  # halved steps included
# Where ``centre.extended`` takes a last Newton step, which squares the error of all but the tangent.
BEFORE_LAST_STEP = 2e-9


def return_mapping(equations: Equations) -> Scheme:
    """Newton's method from a closed-form start."""
    step = step_of(equations)
    return solved_from(best_predictor(step), step)


def projection(equations: Equations) -> Scheme:
    """Newton's method for the direction of the stress on a convex surface."""
    step = convex_step(equations)
    return solved_from(towards_centre(step), step)


def solved_from(predictor: list[Statement], step: Step) -> Scheme:
    """Newton's method from any start, to round-off."""
    if isinstance(step, ConvexStep):
        return Projection(step).solved(predictor)
    system = results.system_of(step)
    if step.equations.definition.is_simple:
        done = check.converged(step, system, BEFORE_LAST_STEP if step.is_scalable else tolerance())
        steps = newton(_rule_for(step, system), done, ROUNDS)
    else:
        steps, done = active_set.solve(step)
    found = results.solution(step, done & check.continues(step, system))
    return results.scheme(step.equations, [*predictor, *steps], found)


def _rule_for(step: Step, system: System) -> StepRule:
    (mechanism,) = step.mechanisms
    if step.unknowns:
        return _backtracking(step, system)
    if mechanism.is_steep:
        return bracketed_steps(system, mechanism.overstress)
    return halley_steps(system)


def _backtracking(step: Step, system: System) -> StepRule:
    """A step must shrink the residuals, each as a share of its size at the start."""
    overall = total(map(abs, step.increments.values()))
    sizes = {each.multiplier: each.overstress for each in step.mechanisms}
    for j, unknown in step.unknowns.items():
        own = norm(step.siblings(j))
        sizes[unknown] = select(own > 0, own, overall)
    weights = {size: variable(f"weight{i}") for i, size in enumerate(dict.fromkeys(sizes.values()))}
    merit = total((r * weights[sizes[u]]) ** 2 for u, r in system.residuals.items())

    is_forward = every(each.multiplier > 0 for each in step.mechanisms)
    is_better = is_forward & ((merit < BEST) | check.converged(step, system, CLOSE))
    rule = line_search(system.errors, step.origin, merit, is_better)
    inverses = {weight: select(size > 0, 1 / size, 0) for size, weight in weights.items()}
    return rule._replace(begin=rule.begin | inverses)
