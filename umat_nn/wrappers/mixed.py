"""Mixed control: some components have their stress prescribed, and their strain is sought."""

from dataclasses import dataclass, field, replace

from ..codegen.graphs.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    minimum,
    select,
    stop_gradient,
    substitute,
    total,
    variables,
)
from ..codegen.scheme import Answer, Assign, Call, Scheme, Statement, Status
from ..laws.derive.equations import Equations
from ..laws.derive.mechanism import ROUND_OFF
from ..solvers.newton import BEST, COUNT, LENGTH, line_search, newton
from ..solvers.results import elastic
from ..solvers.system import System

ROUNDS = 200  # halved steps included
# The misfit to stop at, as a share of the stress. After PATIENCE rounds, LENIENT times that will do.
TIGHT, PATIENCE, LENIENT = 1e-13, 20, 1000
# The share of the elastic stiffness that is added to the tangent, which is zero on a plateau.
FIRM = 1e-9
# A Newton step's limit: a multiple of the strain, and a strain besides.
FARTHEST, SHORTEST = 3.0, 1e-6
HOPELESS = 1e-12  # the length of a step that has been halved in vain


def balanced(
    scheme: Scheme,
    equations: Equations,
    wanted: dict[int, Node],
    first: list[Node],
    before: list[Node],
    given: dict[Node, Node] | None = None,
) -> tuple[list[Statement], list[Node], Answer]:
    """Statements that bring some of a scheme's stresses to the ``wanted`` ones; the strain, and the
    answer there.

    Newton's method starts at the strain ``first``, whose other components are prescribed. They too
    have an equation. So a step that has no answer is halved in all components, back towards the
    strain ``before``, and the tangent leads on from there. ``given`` has values for the
    scheme's other inputs.
    """
    size, found = len(first), scheme.answer.named("balanced")
    moves = variables("move", size)
    strain = [start + move for start, move in zip(first, moves, strict=True)]
    at_first = (given or {}) | dict(zip(scheme.strain, first, strict=True))
    moduli = substitute(elastic(equations).tangent, at_first)
    stiffness = [abs(moduli[i * size + i]) for i in range(size)]

    misfits = {moves[i]: found.stress[i] - stress for i, stress in wanted.items()}
    slopes = {}
    for i in wanted:
        row = found.tangent[i * size : (i + 1) * size]
        slopes[moves[i]] = dot(row, moves) + FIRM * stop_gradient(stiffness[i]) * moves[i]
    prescribed = {move: move for i, move in enumerate(moves) if i not in wanted}
    system = System(prescribed, misfits, linearised=slopes)

    shortfall = total(stiffness[i] * abs(move) for i, move in enumerate(moves) if i not in wanted)
    left, is_answered = total(map(abs, misfits.values())) + shortfall, found.status <= Status.MISSED
    # The round-off error is that of the first strain, since a later one may run away.
    terms = (abs(moduli[i * size + j] * first[j]) for i in wanted for j in range(size))
    noise = ROUND_OFF / 2 * total(terms)
    allowed = select(COUNT < PATIENCE, 1, LENIENT) * (TIGHT * total(map(abs, found.stress)) + noise)
    done = is_answered & (left <= allowed) & (shortfall <= 0)
    is_better = is_answered & (left <= BEST + allowed)  # a plateau is no worse

    reach = FARTHEST * total(map(abs, strain)) + SHORTEST
    share = minimum(1, reach / total(map(abs, system.errors.values())))
    origin = {move: then - start for move, then, start in zip(moves, before, first, strict=True)}
    limited = {move: share * error for move, error in system.errors.items()}
    rule = line_search(limited, origin, left, is_better)
    is_refused = (found.status > Status.FAILED) & (COUNT <= 0)
    rule = rule._replace(is_stuck=is_refused | (LENGTH < HOPELESS))
    inputs = at_first | dict(zip(scheme.strain, strain, strict=True))
    for e, seeds in zip(scheme.strain, scheme.seeds, strict=False):
        inputs |= {rate: ONE if x is e else ZERO for x, rate in seeds.items()}
    call = Call(scheme, found, inputs)
    steps = [Assign(dict.fromkeys(moves, ZERO)), *newton(rule, done, ROUNDS, [call])]

    # A strain that has run away says nothing, and is no mistake of the caller's.
    status = select(done | is_refused, found.status, Status.FAILED)
    strain = [select(done, end, start) for end, start in zip(strain, first, strict=True)]
    return steps, strain, replace(found, status=status)


@dataclass(frozen=True)
class MixedControl:
    """The wrapper of ``drive``: the ``free`` components have their stress among the conditions.

    For those, the strain that it takes is the change to expect in the step. The strain that it
    finds follows the state.
    """

    free: tuple[int, ...]
    equations: Equations = field(repr=False)

    def __call__(self, scheme: Scheme) -> Scheme:
        before = variables("before", len(scheme.strain))
        stresses = variables("wanted", len(self.free))
        first = [before[i] + e if i in self.free else e for i, e in enumerate(scheme.strain)]
        wanted = dict(zip(self.free, stresses, strict=True))
        steps, strain, found = balanced(scheme, self.equations, wanted, first, before)
        found = replace(found, state=[*found.state, *strain])
        old, conditions = [*scheme.old, *before], [*scheme.conditions, *stresses]
        return scheme.calling(steps, found, old=old, conditions=conditions)
