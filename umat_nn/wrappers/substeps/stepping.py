"""The loop of sub-steps. Each is taken whole and in two halves, which tells its error and removes most
of it.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import chain

from ...codegen.duals import Duals
from ...codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    finite,
    maximum,
    minimum,
    select,
    variable,
    variables,
)
from ...codegen.scheme import (
    STEP_ERROR,
    Answer,
    Assign,
    Call,
    Scheme,
    Statement,
    Status,
    Until,
    When,
)
from ...laws.derive.energy import DT
from ...laws.derive.equations import Equations
from ...solvers import results
from ..mixed import balanced
from .control import END, HIGHEST_LIMIT, LIMIT, SIZE, START, Control
from .path import Path

MOST_ATTEMPTS = 100_000
ATTEMPTS, PART, SQUARE = variable("attempts"), variable("part"), variable("squared_error")
# The worst status of the accepted sub-steps and of the present attempt; and the iterations of all.
WORST, PRESENT, SPENT = variable("worst"), variable("present"), variable("spent")


@dataclass(frozen=True)
class Substeps:
    """It takes a scheme with seeds, and its tangent is the derivative of the whole.

    With ``free`` components it is the mixed control of ``drive``: it then takes a plain scheme, and
    gives the tangent of the last sub-step.
    """

    equations: Equations = field(repr=False)
    free: tuple[int, ...] = ()

    def __call__(self, scheme: Scheme) -> Scheme:
        return _Stepper(scheme, Path(self.equations, self.free)).whole_step()


class _Stepper:
    """The wrapped ``scheme`` on pieces of a ``path``.

    Attributes:
        ends: What is carried to the end of each part of an attempt: the whole, the first half, the
            second half, and for a viscous law a hold at the start.
    """

    def __init__(self, scheme: Scheme, path: Path) -> None:
        self.scheme, self.path = scheme, path
        names = "carried", "whole", "middle", "halves", "held"
        self.carried, *ends = (variables(name, len(path.start())) for name in names)
        self.control = Control(path, self.carried, STEP_ERROR)
        self.ends = ends if self.control.is_viscous else ends[:3]
        self.tracked = [*self.carried, *chain(*self.ends), START, END, SIZE, SQUARE]
        self.duals = Duals([] if path.free else path.equations.seeds, self.tracked)

    def whole_step(self) -> Scheme:
        """Points whose whole path is elastic take none of its steps."""
        path, control, equations = self.path, self.control, self.path.equations
        begin = dict.fromkeys([*self.tracked, ATTEMPTS, WORST, SPENT], ZERO)
        begin |= {SIZE: ONE, LIMIT: ONE, **dict(zip(self.carried, path.start(), strict=True))}
        one_round = [
            *control.pass_elastic_part(self.duals, ATTEMPTS <= 0),
            When(START < 1, [*self._attempt(), *self._verdict()]),
            Assign({ATTEMPTS: ATTEMPTS + 1}),
        ]
        loop = Until((START >= 1) | (WORST > Status.MISSED), one_round)

        # In no time, a last step returns the extrapolated state to the yield surface.
        finish, last, state = self._step(ONE, ONE, ZERO, self.carried)
        strain = path.strain(ONE, state)
        answer = replace(
            last,
            state=[*last.state, *path.new_extra(strain)],
            tangent=last.tangent[: len(strain) ** 2],
            status=select(WORST > Status.MISSED, WORST, maximum(WORST, last.status)),
            iterations=SPENT + last.iterations,
        )
        plain = results.scheme(equations, [self.duals.assign(begin), loop, *finish], answer)
        active = TRUE if path.free else plain.active
        if control.is_viscous and control.has_elastic_range:
            active |= control.beyond(ZERO, path.start()) > 0
        resting = [*plain.otherwise.state, *path.new_extra(plain.strain)]
        return replace(
            plain,
            constants=self.scheme.constants,
            old=[*plain.old, *path.extra],
            conditions=[*plain.conditions, *path.wanted],
            valid=plain.valid & finite(path.extra),
            active=active,
            otherwise=replace(plain.otherwise, state=resting),
            name=f"{self.scheme.name}_in_parts",
            purpose="Follows the straight path of the step in sub-steps, to the chosen error.",
        )

    def _attempt(self) -> list[Statement]:
        """Its parts go through one loop, so that the scheme's code stands there only once."""
        is_part, centre = [abs(PART - part) < 0.5 for part in range(4)], (START + END) / 2
        origin = [select(is_part[2], b, a) for a, b in zip(self.carried, self.ends[1], strict=True)]
        start = select(is_part[2], centre, START)
        end = select(is_part[1], centre, select(is_part[3], START, END))
        duration = select(is_part[0], 1, 0.5) * (END - START)
        steps, found, state = self._step(start, end, duration, origin)
        for is_this, target in zip(is_part, self.ends, strict=False):
            steps.append(When(is_this, [self.duals.assign(dict(zip(target, state, strict=True)))]))
        count = {PRESENT: maximum(PRESENT, found.status), SPENT: SPENT + found.iterations}
        steps.append(Assign({**count, PART: PART + 1}))
        return [
            self.duals.assign({END: minimum(START + SIZE, 1)}),
            Assign({PART: ZERO, PRESENT: ZERO}),
            Until((len(self.ends) <= PART) | (PRESENT > Status.MISSED), steps),
        ]

    def _verdict(self) -> list[Statement]:
        """Accepts the attempt or not, and sizes the next."""
        control, assign, has_failed = self.control, self.duals.assign, PRESENT > Status.MISSED
        is_stuck = ~(math.inf > SQUARE) | (END <= START) | (ATTEMPTS >= MOST_ATTEMPTS)
        is_stuck |= LIMIT > HIGHEST_LIMIT
        better = control.extrapolated(self.ends[0], self.ends[2])
        accept = assign({START: END, **dict(zip(self.carried, better, strict=True))})
        is_accepted = (SQUARE <= LIMIT) & (PRESENT <= Status.MISSED)
        return [
            assign({SQUARE: control.squared_error(*self.ends)}),
            Assign({WORST: select(has_failed, PRESENT, select(is_stuck, Status.FAILED, WORST))}),
            assign({SIZE: control.next_size(SQUARE)}),
            When(is_accepted, [accept, Assign({WORST: maximum(WORST, PRESENT)})]),
            Assign({LIMIT: control.next_limit(SQUARE)}),
        ]

    def _step(
        self, start: Node, end: Node, duration: Node, carried: list[Node]
    ) -> tuple[list[Statement], Answer, list[Node]]:
        """The statements, their answer, and what is carried on from it."""
        scheme, path, equations = self.scheme, self.path, self.path.equations
        given = path.inputs(end, carried) | {DT: duration * DT}
        if not path.free:
            call = self.duals.seed(Call(scheme, scheme.answer.named("part"), given))
            self.duals.follow(call)
            return [call], call.results, call.results.state
        first, before = path.strain(end, carried), path.strain(start, carried)
        wanted = path.prescribed(end)
        steps, strain, found = balanced(scheme, equations, wanted, first, before, given)
        so_far = zip(path.free, carried[len(equations.old) :], strict=True)
        drifts = [drift + (strain[i] - first[i]) for i, drift in so_far]
        return steps, found, [*found.state, *drifts]
