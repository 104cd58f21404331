"""Laws of parts that the tests share, and random steps for any law."""

import numpy as np

import umat_nn as un
from umat_nn import parts

# AA2090-T3, from Barlat and others: Int. J. Plasticity 19 (2003) 1297 and 21 (2005) 1009.
YLD2000 = parts.Barlat2000((0.4865, 1.3783, 0.7536, 1.0246, 1.0363, 0.9036, 1.2321, 1.4858), 8)
YLD2004 = parts.Barlat2004(
    (-0.069888, 0.936408, 0.079143, 1.003060, 0.524741, 1.363180, 1.023770, 1.069060, 0.954322),
    (0.981171, 0.476741, 0.575316, 0.866827, 1.145010, -0.079294, 1.051660, 1.147100, 1.404620),
    8,
)
HILL = parts.Hill48(0.4, 0.6, 0.4, 1.5, 1.4, 1.9)
E, NU, FIRST = 70_000, 0.33, 0.004  # the last is the yield strain
VOCE, LUDWIK = parts.Voce(280, 190, 12.4), parts.Ludwik(280, 500, 0.26)
TABLE = parts.Table([0, 0.002, 0.015, 0.05, 0.2], [280, 260, 260, 380, 450])
BACKSTRESSES = (parts.Backstress(20_000, 150), parts.Backstress(2000))
SOFTENING = parts.Softening(293, 900, 1.03)


def plasticity(hardening=VOCE, surface=None, **more):
    return un.Plasticity(E, hardening, NU if surface else None, surface, **more)


HOT = {"rate": parts.Norton(300, 5), "thermal": SOFTENING}
# Each part at least once, and each way to solve a step. Every form costs seconds to compile, so
# other tests take their laws from here where they can, with other numbers.
COMBINATIONS = {
    "swift": plasticity(parts.Swift(600, 0.02, 0.2)),
    "table": plasticity(TABLE),
    "backstresses": plasticity(backstresses=BACKSTRESSES),
    "cable": un.Cable(E, VOCE),
    "mises": plasticity(surface=parts.Mises(), backstresses=BACKSTRESSES),
    "plane mises": plasticity(TABLE, parts.Mises(), backstresses=BACKSTRESSES, plane_stress=True),
    "hill48": plasticity(LUDWIK, HILL, thermal=SOFTENING, plane_stress=True),
    "hosford": plasticity(surface=parts.Hosford(6)),
    "barlat2000": plasticity(surface=YLD2000, plane_stress=True),
    "barlat2004": plasticity(surface=YLD2004),
    "drucker_prager": plasticity(
        parts.Linear(280, 500), parts.DruckerPrager(1.2, 0.4), backstresses=BACKSTRESSES[:1]
    ),
    "norton": plasticity(rate=parts.Norton(300, 5)),
    "cowper_symonds": plasticity(
        parts.Linear(280),
        rate=parts.CowperSymonds(40, 5),
        thermal=parts.Reduction([20, 500, 900], [1, 0.6, 0], [1, 0.8, 0]),
    ),
    "johnson_cook": plasticity(LUDWIK, rate=parts.JohnsonCook(0.014, 1), thermal=SOFTENING),
    "hot mises": plasticity(LUDWIK, parts.Mises(), **HOT),
    "hot hill48": plasticity(LUDWIK, HILL, **HOT),
    "hot sheet": plasticity(LUDWIK, YLD2000, plane_stress=True, **HOT),
}


def exact(law, *arguments, **more):
    return un.drive(un.Material(law, "return_mapping"), *arguments, **more)


def first_step(law, strain, **conditions):
    """From the virgin state, with the kernel of the contract tests; ``drive`` compiles its own."""
    material = un.Material(law, "return_mapping")
    return material.update(strain, material.initial_state(len(strain)), **conditions)


def random_steps(law, unit, count, seed):
    """Changes of strain in any direction, from 0.1 to 100 times the unit."""
    random = np.random.default_rng(seed)
    directions = random.normal(size=(count, len(law.components)))
    steps = (
        directions
        / np.linalg.norm(directions, axis=1, keepdims=True)
        * unit
        * 10 ** random.uniform(-1, 2, (count, 1))
    )
    return steps[:, 0] if len(law.components) == 1 else steps


def two_steps(law, unit, count, **conditions):
    """For a first and a second random step: the strain, the old state and return mapping's
    response.
    """
    material, strain = un.Material(law, "return_mapping"), 0
    state = material.initial_state(count)
    for seed in range(2):
        strain = strain + random_steps(law, unit, count, seed)
        result = material.update(strain, state, **conditions)
        yield strain, state, result
        state = result.state


def differences(material, strain, state, h, **conditions):
    """The tangent by central differences."""
    moves = h * np.eye(strain.shape[1]) if strain.ndim == 2 else [h]
    columns = [
        material.update(strain + move, state, **conditions).stress
        - material.update(strain - move, state, **conditions).stress
        for move in moves
    ]
    return np.stack(columns, axis=-1).reshape(strain.shape + strain.shape[1:]) / (2 * h)
