"""What Abaqus must know of a law: which elements it serves, where its state lies and how it turns,
and whether its tangent is symmetric.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..codegen.graphs.graph import Node, dot, evaluate, variables
from ..codegen.scheme import Status
from ..laws import Law
from ..laws.derive.equations import TYPICAL, equations_of, values_of
from ..laws.derive.scales import yield_strain
from ..laws.library.condensed import PlaneStress, Uniaxial
from ..laws.voigt import PLANE_STRESS, SOLID, positions, rotation
from ..material import Material, engine_of

DROT = variables("drot", 9)  # column by column
PROBES = 8  # random points at which a property of a law is tried


@dataclass(frozen=True)
class Family:
    """Elements that pass the same components."""

    name: str
    components: tuple[str, ...]  # in Abaqus' order
    sizes: tuple[tuple[int, int], ...]  # NDI and NSHR; components beyond their sum have no strain
    spatial: bool  # whether strain is a tensor in axes that need not turn with the material


UNIAXIAL = Family("trusses and other uniaxial elements", ("11",), ((1, 0),), False)
FAMILIES = (
    Family("3D, plane-strain and axisymmetric solids", SOLID, ((3, 3), (3, 1)), True),
    Family("plane-stress elements, shells and membranes", PLANE_STRESS, ((2, 1),), True),
    Family("3D cohesive elements", ("n", "s1", "s2"), ((1, 2),), False),
)


def family_of(law: Law) -> tuple[Family, list[int]]:
    """The law's elements, and where each of their components lies among the law's."""
    if len(law.components) == 1:
        return UNIAXIAL, [0]
    for family in FAMILIES:
        if order := positions(law.components, family.components):
            return family, order
    known = "; ".join(f"{' '.join(family.components)} for {family.name}" for family in FAMILIES)
    raise ValueError(
        f"no Abaqus element has the components {tuple(law.components)} of {type(law).__name__}. "
        f"Name them, in any order: {known}"
    )


class Layout:
    """A material's ``STATEV``, counted from 1: the state, the misses, a mark, and a column for each
    component of the strain.

    Attributes:
        forms: The material, then what it becomes in elements of fewer components.
    """

    def __init__(self, material: Material) -> None:
        self.law, self.forms = material.law, [material]
        self.own = len(equations_of(self.law).old)
        for cut in (PlaneStress, Uniaxial):
            # It may have too few components, or no answer without their stress.
            with suppress(ValueError):
                law = cut(self.law)
                if len(law.state) == len(self.law.state) + len(law.places()) - len(law.components):
                    self.forms.append(material.with_(law=law))  # none of its names is taken
        self.misses = self.own + max(map(_substep_columns, self.forms)) + 1
        self.mark = self.misses + 1
        self.last = self.mark + len(material.law.components)

    def strain_columns(self, form: Material) -> list[int]:
        """For the components that a form has, then for those that it finds."""
        if form.law is self.law:
            return list(range(self.mark + 1, self.last + 1))
        return [self.mark + 1 + place for place in form.law.places().values()]  # type: ignore[attr-defined]

    def state_columns(self, form: Material) -> list[int]:
        found = self.strain_columns(form)[len(form.law.components) :]
        substeps = range(self.own + 1, self.own + 1 + _substep_columns(form))
        return [*range(1, self.own + 1), *found, *substeps]


def _substep_columns(material: Material) -> int:
    return engine_of(material).state_size - len(equations_of(material.law).old)


def is_symmetric(law: Law) -> bool:
    """Of the tangent. Where the equations do not show that, it is tried on random paths."""
    definition, size = equations_of(law).definition, len(law.components)
    if size == 1:
        return True
    if definition.is_simple:
        ((excess, potential, evolution),) = definition.surfaces
        if potential != excess:
            return False
        if not evolution and not potential.has(*definition.state, *definition.strain):
            return True
    material = Material(law, "return_mapping")
    state = material.initial_state(PROBES)
    for strain in 3 * yield_strain(law) * np.random.default_rng(0).normal(size=(2, PROBES, size)):
        results = engine_of(material).attempt(strain, state, *TYPICAL.values())
        state = results.state
    tangents = results.tangent[results.status == Status.DONE]
    if not len(tangents):
        return False
    return np.abs(tangents - tangents.mT).max() <= 1e-8 * np.abs(tangents).max()


def is_isotropic(law: Law) -> bool:
    """Whether turning the strain and the state leaves the energy and each yield function as they are,
    and turns each flow. That is tried at random points.
    """
    equations, size = equations_of(law), len(law.components)
    old, random = equations.old, np.random.default_rng(0)
    values, scale = values_of(law), yield_strain(law)
    # PROPS may differ from these values, so an isotropy that only they have must not count.
    values = np.where(values == 0, 0.1, values) * random.uniform(0.9, 1, (PROBES, len(values)))
    strain = scale * random.normal(size=(PROBES, size))
    state = min(scale, 1) * random.uniform(0.1, 0.5, (PROBES, len(old)))
    spins = random.normal(size=(PROBES, 3)) * ([1, 1, 1] if size == len(SOLID) else [0, 0, 1])
    drot = dict(zip(DROT, Rotation.from_rotvec(spins).as_matrix().T.reshape(9, -1), strict=True))
    given = equations.given(values, strain, state) | drot
    inputs = evaluate([*turned_strain(law, equations.strain), *turned_state(law, old)], given)
    moved = given | dict(zip([*equations.strain, *old], inputs, strict=True))

    plain = [equations.energy(old), *(each.overstress for each in equations.mechanisms)]
    turned = list(plain)
    flows = [each.trial_flow for each in equations.mechanisms]
    for flow in (equations.at(equations.rates, old), *flows):
        plain += flow
        turned += turned_state(law, flow)
    pairs = zip(evaluate(turned, given), evaluate(plain, moved), strict=True)
    return all(np.abs(a - b).max() <= 1e-10 * np.abs(a).max() for a, b in pairs)


def turned_strain(law: Law, strain: Sequence[Node]) -> list[Node]:
    """R ε Rᵀ, for the rotation ``DROT``."""
    return [dot(row, strain) for row in rotation(law.components, DROT)]


def turned_state(law: Law, state: Sequence[Node]) -> list[Node]:
    """Each of the law's variables that has as many components as its strain is taken for a strain."""
    turned = list(state)
    for part in equations_of(law).definition.slices.values():
        if len(state[part]) == len(law.components):
            turned[part] = turned_strain(law, state[part])
    return turned
