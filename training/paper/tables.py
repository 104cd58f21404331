"""The paper's materials, and the presets: its tables, its authors' code, and the settings for every
other law.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from umat_nn import CohesiveDamage, CohesiveDamage3D, Law, Network, VocePlasticity

from .options import CARRIERS, TERMS, Options

PLASTICITY = VocePlasticity(E=3, sigma_y0=0.6, h1=0.4, h2=10)
DAMAGE = CohesiveDamage(K=5, Y0=0.1, h1=2, h2=100)
DAMAGE_3D = CohesiveDamage3D(Ks1=0.5, Ks2=2, Kn=5, Y0=0.1, h1=2, h2=100)
# The authors' published code has h2 = 1 where the tables have 100.
SOFT_DAMAGE, SOFT_DAMAGE_3D = replace(DAMAGE, h2=1), replace(DAMAGE_3D, h2=1)
MATERIALS = (PLASTICITY, DAMAGE, SOFT_DAMAGE, DAMAGE_3D, SOFT_DAMAGE_3D)

# In an epoch by default: all of the paper's plasticity grid would make five million steps of Adam.
BATCHES = 50
ALL_POINTS = 10**9

Settings = dict[str, Any]

_COMMON: Settings = {
    "hidden": (100,) * 5,
    "activation": "relu",
    "weights": {},
    "switch": "relu",
    "sign": "exact",
    "collocation": "grid",
    "paths": 625,
    "signed": False,
    "scaled": False,
    "epochs": 1000,
    "learning_rate": 1e-4,
    "halving": False,
    "ranges": {"strain": 1.0, "xi": 1.0},
}

TABLES: dict[type[Law], Settings] = {
    VocePlasticity: {
        **_COMMON,
        "hidden": (80,) * 5,
        "weights": {"ue": 100, "ux": 100, "ev": 1, "yl": 10, "ke": 100, "ky": 10},
        "switch": "smooth",
        "sign": "smooth",
        "spacing": 0.01,
        "batch": 100,
    },
    CohesiveDamage: {**_COMMON, "spacing": 0.02, "batch": 500},
    # The paper gives no grid in 3D, so this is that of the authors' code.
    CohesiveDamage3D: {
        **_COMMON,
        "spacing": 0.05,
        "batch": 50,
        "ranges": {"strain": 0.5, "xi": 0.5},
    },
}

# The authors' code weights the residuals and not their squares, so each of its weights is squared
# here.
_CODE: Settings = {"points": ALL_POINTS, "halving": True}
AUTHORS: dict[type[Law], Settings] = {
    # Its 20 epochs in batches of 50,000 are a placeholder, so the epochs and the batch are the
    # tables'.
    VocePlasticity: {
        **TABLES[VocePlasticity],
        **_CODE,
        "weights": {"ue": 100**2, "ux": 100**2, "ev": 10**2, "yl": 1, "ke": 10**2, "ky": 100**2},
        "ranges": {"strain": 1.0, "eps_p": 1.0, "xi": 2.0},
    },
    CohesiveDamage: {
        **TABLES[CohesiveDamage],
        **_CODE,
        "spacing": 0.005,
        "batch": 100,
        "epochs": 2000,
    },
    CohesiveDamage3D: {
        **TABLES[CohesiveDamage3D],
        **_CODE,
        "hidden": (40,) * 3,
        "weights": {"ue": 10**2, "ux": 100**2, "ky": 100**2},
        "batch": 500,
        "epochs": 3000,
    },
}

SCALED: Settings = {
    **_COMMON,
    "hidden": (40,) * 3,
    "switch": "step",
    "collocation": "paths",
    "paths": 2000,
    "signed": True,
    "scaled": True,
    "batch": 200,
    "learning_rate": (3e-3, 1e-6),
    "ranges": {},
}


def completed(
    law: Law, ranges: Mapping[str, Any], options: Options
) -> tuple[dict[str, Any], Options]:
    """The ranges and the options, with the preset's values for all that was not given."""
    preset = options.preset or ("tables" if law in MATERIALS else "scaled")
    defaults = {"preset": preset, **_preset(preset, law), **_of_start(options)}
    defaults.setdefault("points", BATCHES * (options.batch or defaults["batch"]))
    reach = {**defaults.pop("ranges"), **ranges}
    weights = {**dict.fromkeys(TERMS, 1.0), **defaults["weights"], **(options.weights or {})}
    missing = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return reach, replace(options, **{**missing, "weights": weights})


def _preset(name: str, law: Law) -> Settings:
    if name == "scaled":
        return SCALED
    by_law = TABLES if name == "tables" else AUTHORS
    if type(law) not in by_law:
        known = ", ".join(each.__name__ for each in by_law)
        raise ValueError(
            f'the preset "{name}" is for {known}, not for {type(law).__name__}: use "scaled"'
        )
    return by_law[type(law)]


def _of_start(options: Options) -> Settings:
    """The settings that a network to start from decides."""
    start = options.start
    if not isinstance(start, Network):
        return {}
    scaled = bool(start.training.get("scaled"))
    hidden = tuple(width - CARRIERS * scaled for width in start.design.shapes[0][1:-1])
    decided = {"hidden": hidden, "activation": start.activation, "scaled": scaled}
    for name, value in decided.items():
        if getattr(options, name) not in (None, value):
            raise ValueError(
                f"start has {name} = {value!r}, not {getattr(options, name)!r}: leave {name} out"
            )
    return decided
