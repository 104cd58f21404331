"""Newton corrections of a network's answer, in the same scheme."""

from collections.abc import Sequence

from ..codegen.graph import ZERO, Node, select
from ..codegen.scheme import CORRECTIONS, TOLERANCE, Assign, Scheme, Statement, Status, Until
from . import check, results
from .newton import COUNT
from .step import Step


def checked(step: Step) -> Node:
    """The status of a network's answer, with or without corrections."""
    return select(check.accurate(step, TOLERANCE) & check.admissible(step), Status.DONE, Status.MISSED)


def corrected(step: Step, network: list[Statement], scales: Sequence[Node] = ()) -> Scheme:
    """Plain Newton steps from the unknowns that a network has set, then the check. The tangent is the law's own."""
    moved = [u - error for u, error in zip(step.unknowns, step.newton, strict=True)]
    newton = {u: select(moved[-1] < 0, u, new) for u, new in zip(step.unknowns, moved, strict=True)}
    loop = Until(COUNT >= CORRECTIONS, [Assign({**newton, COUNT: COUNT + 1})])
    answer = results.answer(step, step.implicit_rates(), checked(step), Status.MISSED, step.flow.is_symmetric, COUNT)
    return results.scheme(step.equations, [*network, Assign({COUNT: ZERO}), loop], answer, scales)
