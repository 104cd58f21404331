"""The materials that a network's is compared with."""

import warnings
from collections.abc import Callable, Sequence

from ..material import engine_of
from ..material.hosting import Hosted
from ..material.planning import has_substeps
from ..support.errors import ConvergenceError
from .solution import Solution

FINE = 1e-4  # the step error that stands for none


def without_network(material: Hosted) -> Hosted:
    return material.with_(solver="return_mapping") if engine_of(material).plan.network else material


def in_substeps(
    materials: Sequence[Hosted], solve: Callable[[list[Hosted]], Solution]
) -> Solution | None:
    """The solution by return mapping with fine sub-steps; None if those would change nothing."""
    if not any(has_substeps(each.law, FINE) for each in materials):
        return None
    try:
        return solve([_refined(each) for each in materials])
    except ConvergenceError as error:
        warnings.warn(f"the error of the increments is not known: {error}", RuntimeWarning, 3)
        return None


def _refined(material: Hosted) -> Hosted:
    """A law whose step is exact takes no sub-steps, whatever its ``step_error``."""
    finer = (material.step_error or 1) / 10 + 1e-9  # no less than a material takes
    return material.with_(solver="return_mapping", step_error=min(FINE, finer))
