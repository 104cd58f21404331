"""A law's mirror symmetries, such as a change of the shear's sign.

A network need learn only one side of each.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...codegen.graphs.graph import ONE, Node, evaluate, sign, total
from ...laws.derive.rule import agree, samples
from ...laws.derive.step import Step

Mirror = tuple[int, ...]  # a sign for each component of a vector
MOST_COMPONENTS = 6


def mirrors_of(step: Step) -> list[Mirror]:
    """Each choice of signs that, put on the strain and on every vector of the state, only mirrors
    the step.
    """
    equations, size = step.equations, len(step.unknowns)
    if size != len(equations.strain) or size > MOST_COMPONENTS:
        return []
    (mechanism,), places = step.mechanisms, vector_places(step)
    roots = [mechanism.overstress, *mechanism.trial_flow]
    point = samples([*roots, *equations.strain, *equations.old])
    excess, *flow = evaluate(roots, point)

    def holds(mirror: Mirror) -> bool:
        signs = [mirror[places[j]] if j in places else 1 for j in range(len(equations.old))]
        flipped = zip([*equations.strain, *equations.old], [*mirror, *signs], strict=True)
        there = evaluate(roots, {**point, **{node: each * point[node] for node, each in flipped}})
        mirrored = [each * np.asarray(rate) for each, rate in zip(signs, flow, strict=True)]
        return agree([excess, *mirrored], there)

    return [mirror for mirror in product((1, -1), repeat=size) if -1 in mirror and holds(mirror)]


def vector_places(step: Step) -> dict[int, int]:
    """The place of each component in its vector, for the state's vectors like the unknown one."""
    owners = {j: step.equations.variable_of(j) for j in range(len(step.equations.old))}
    return {j: j - owner.start for j, owner in owners.items() if len(owner) == len(step.unknowns)}


def folding_signs(mirrors: Sequence[Mirror], vector: Sequence[Node]) -> list[Node]:
    """The signs of the mirror that takes a vector to the one side that a network knows.

    Components that always flip together share a side. It is that of their sum with uneven weights,
    so that no uniaxial, biaxial or shear test runs along the seam.
    """
    signs = [ONE] * len(vector)
    while mirrors:
        columns = list(zip(*mirrors, strict=True))
        first = next(i for i, column in enumerate(columns) if -1 in column)
        together = [i for i, column in enumerate(columns) if column == columns[first]]
        weighted = [signs[i] * vector[i] * (1 + rank) ** -0.7 for rank, i in enumerate(together)]
        side = sign(total(weighted))
        simplest = max((mirror for mirror in mirrors if mirror[first] < 0), key=sum)
        signs = [side * x if flip < 0 else x for x, flip in zip(signs, simplest, strict=True)]
        mirrors = [mirror for mirror in mirrors if mirror[first] > 0]
    return signs
