"""A plan in the material's own axes, as one in global axes."""

from dataclasses import dataclass, replace

import numpy as np

from ..codegen.scheme import Call, Scheme
from ..laws.derive.energy import AXES
from ..laws.voigt import rotation


@dataclass(frozen=True)
class Axes:
    """The ``AXES`` join the conditions. The state stays in the material's axes."""

    components: tuple[str, ...]

    def __call__(self, scheme: Scheme) -> Scheme:
        size, found = len(scheme.strain), scheme.answer.named("local")
        inwards = np.array(rotation(self.components, AXES))
        given = dict(zip(scheme.strain, inwards @ np.array(scheme.strain), strict=True))
        for seeds in scheme.seeds:
            rates = np.array([seeds[e] for e in scheme.strain])
            given.update(zip(rates, inwards @ rates, strict=True))

        of_stress, of_state = np.split(np.array(found.tangent).reshape(-1, size), [size])
        if not scheme.seeds:  # else the columns are those of the global seeds
            of_stress = of_stress @ inwards
        tangent = [*(inwards.T @ of_stress).flat, *of_state.flat]
        answer = replace(found, stress=list(inwards.T @ np.array(found.stress)), tangent=tangent)

        own = len(scheme.conditions) - sum(map(len, scheme.seeds))
        conditions = [*scheme.conditions[:own], *AXES, *scheme.conditions[own:]]
        return scheme.calling([Call(scheme, found, given)], answer, conditions=conditions)
