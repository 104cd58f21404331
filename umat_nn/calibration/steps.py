"""What a law needs of a test or a history, and a material along its rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..laws import Law
from ..laws.derive.equations import DT, equations_of
from ..material import Material
from ..material.history import History, drive_from
from ..material.loading import Start
from ..parameters.fields import contents
from ..parts import PowerCreep
from .measurement import Measurement
from .units import Units, convert


def conditions_of(law: Law) -> tuple[str, ...]:
    """Those of "time", "temperature" and "length" that a test must give for this law."""
    return tuple("time" if each is DT else each.value for each in equations_of(law).conditions)


def units_of(law: Law, names: str | Iterable[str] | None) -> Units:
    """The units that the user names for a law's parameters. An activation energy implies kelvin."""
    units = Units.named(names or ())
    if not any(isinstance(part, PowerCreep) and part.Q != 0 for _, _, part in contents(law)):
        return units
    if convert(np.zeros(()), "K", units.temperature):
        raise ValueError(f"PowerCreep's Q needs K in --law-units, not {units.temperature}")
    return replace(units, temperature=units.temperature or "K")


def driven(material: Material, data: Measurement, start: Start | None = None) -> History:
    """A step to each row, under the test's control."""
    strains = [data.strain[component] for component in data.strained]
    return drive_from(
        start,
        material,
        np.column_stack(strains) if strains else None,
        data.strained or None,
        time=data.time,
        temperature=data.temperature,
        stresses={component: data.stress[component] for component in data.followed},
        length=data.length,
    )
