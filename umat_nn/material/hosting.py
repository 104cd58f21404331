"""What finite element hosts need of a material, at small strain or at large."""

from typing import Any

import numpy as np

from ..laws.library.condensed import Uniaxial
from .arrays import Response
from .large_strain import LargeStrain
from .material import Material, engine_of, require_material

Hosted = Material | LargeStrain


def check_material(material: object) -> None:
    if not isinstance(material, LargeStrain):
        require_material(material)


def frozen(material: Hosted, strain: np.ndarray, state: np.ndarray, **conditions: Any) -> Response:
    """The elastic response. Its tangent is for a point that has not moved since its last increment:
    round-off would choose between the two there, and the plastic one overshoots at a reversal.
    """

    def respond(strain: np.ndarray) -> Response:
        return engine_of(material).frozen(strain, state, **conditions)

    if isinstance(material, LargeStrain):
        return material._around(respond, strain)
    return respond(strain)


def for_bars(material: Hosted) -> Hosted:
    """A law of a solid or a sheet acts in uniaxial stress."""
    check_material(material)
    if len(material.law.components) == 1:
        return material
    return material.with_(law=Uniaxial(material.law))
