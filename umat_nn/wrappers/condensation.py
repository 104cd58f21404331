"""The plan of a solid's law, as that of a sheet or a bar."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..codegen.duals import Duals
from ..codegen.graphs.calculus import Factors
from ..codegen.graphs.graph import ZERO, Node, finite, select, stop_gradient, substitute, variables
from ..codegen.scheme import Call, Scheme
from ..laws.derive.equations import TINY, Equations, seed_variables
from ..solvers.results import elastic
from .mixed import balanced

# The share of the elastic stiffness that keeps the condensed part of a tangent regular.
FIRM = 1e-13


@dataclass(frozen=True)
class Condensation:
    """The components ``kept`` are the new scheme's. The ``others`` have no stress, and their strains
    follow the state.

    Attributes:
        equations: Of the solid's law.
    """

    kept: tuple[int, ...]
    others: tuple[int, ...]
    equations: Equations = field(repr=False)

    def __call__(self, scheme: Scheme) -> Scheme:
        size, kept, others = len(scheme.strain), list(self.kept), list(self.others)
        strain, old = scheme.strain[: len(kept)], variables("old", len(scheme.old) + len(others))
        by_place = dict(zip([*kept, *others], [*strain, *old[len(scheme.old) :]], strict=True))
        given = [by_place[place] for place in range(size)]

        # It starts where the trial has no other stress, and falls back to where it has none at all.
        trial, at_given = elastic(self.equations), dict(zip(scheme.strain, given, strict=True))
        stress = substitute(trial.stress, at_given)
        stiffness = np.array(substitute(trial.tangent, at_given)).reshape(size, size)
        first = _relieved(given, stress, stiffness, others)
        before = _relieved(given, stress, stiffness, range(size))
        wanted = dict.fromkeys(others, ZERO)
        steps, whole, found = balanced(scheme, self.equations, wanted, first, before)

        tangent = np.array(found.tangent).reshape(-1, size)
        columns, seeds, conditions = tangent[:, kept], [], scheme.conditions
        if scheme.seeds:  # once more at the final strain, with new seeds and the other strains held
            ramped = [x for x in scheme.seeds[0] if x not in (*scheme.strain, *scheme.old)]
            seeds = seed_variables([*strain, *old, *ramped], len(kept))
            conditions = conditions[: -sum(map(len, scheme.seeds))]
            conditions += [rate for each in seeds for rate in each.values()]
            held = at_given | {scheme.strain[i]: stop_gradient(whole[i]) for i in others}
            call = Call(scheme, scheme.answer.named("seeded"), held)
            steps.append(Duals([*seeds, *({} for _ in others)], []).seed(call))
            columns = np.array(call.results.tangent).reshape(-1, size)[:, : len(kept)]

        # In each column the other strains change so that their stresses stay zero.
        firm = tangent[np.ix_(others, others)] + np.diag(FIRM * stiffness[others, others] + TINY)
        factors = Factors(firm.T.tolist())
        moves = np.array([factors.solve(list(-column[others])) for column in columns.T]).T
        totals = columns + tangent[:, others] @ moves
        rows = np.vstack([totals[kept], totals[size:], moves]) if seeds else totals[kept]

        stress, state = [found.stress[i] for i in kept], [*found.state, *(whole[i] for i in others)]
        return scheme.calling(
            steps,
            replace(found, stress=stress, state=state, tangent=list(rows.flat)),
            strain=strain,
            old=old,
            conditions=conditions,
            seeds=seeds,
            name=f"{scheme.name}_in_{len(strain)}",
            purpose="Finds the strains whose stress is zero, and condenses the tangent.",
        )


def _relieved(
    strain: list[Node], stress: list[Node], stiffness: np.ndarray, places: Sequence[int]
) -> list[Node]:
    """The strain after a Newton step that takes the stress off these components, if there is one."""
    relieved, factors = list(strain), Factors(stiffness[np.ix_(places, places)].T.tolist())
    for i, change in zip(places, factors.solve([stress[i] for i in places]), strict=True):
        relieved[i] -= select(finite([change]), change, 0)
    return relieved
