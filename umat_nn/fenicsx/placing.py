"""Which material acts in which cells, and in which form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..laws.library.condensed import PlaneStress
from ..laws.voigt import PLANE_STRESS, solid_layout
from ..material.hosting import Hosted, check_material
from ..material.large_strain import LargeStrain


def cells_of(material: Any, tags: Any, own: NDArray, dim: int) -> list[NDArray]:
    """For each material, its share of this rank's ``own`` cells. Every cell must have one."""
    if not isinstance(material, Mapping):
        return [own]
    if tags is None:
        raise ValueError("several materials need the cells' tags: pass tags=mesh.meshtags(...)")
    if tags.dim != dim:
        raise ValueError(f"the tags must mark cells, of dimension {dim}, not {tags.dim}")
    if untagged := len(np.setdiff1d(own, tags.indices)):
        raise ValueError(f"{untagged} cells have no tag, and so no material")
    if unknown := sorted(set(tags.values.tolist()) - set(material)):
        raise ValueError(f"no material is given for the cells with the tag {unknown[0]}")
    return [np.intersect1d(own, tags.find(tag)).astype(np.int32) for tag in material]


def alike(material: Any, dim: int, axisymmetric: bool) -> list[Hosted]:
    """The material, or those of a mapping. If one law is in plane stress, all are."""
    materials = list(material.values()) if isinstance(material, Mapping) else [material]
    if not materials:
        raise ValueError("the mapping of materials is empty")
    for each in materials:
        check_material(each)
    if len({isinstance(each, LargeStrain) for each in materials}) > 1:
        raise ValueError("some of the materials are a LargeStrain: a mesh needs all or none")
    sheets = [each for each in materials if solid_layout(each.law)[0] == PLANE_STRESS]
    if axisymmetric and (dim == 3 or sheets):
        raise ValueError("axial symmetry needs a 2D mesh, and laws of 11 22 33 12 13 23")
    if not sheets:
        return materials
    if dim == 3:
        raise ValueError("a law in plane stress needs a 2D mesh")
    return [each if each in sheets else each.with_(law=PlaneStress(each.law)) for each in materials]
