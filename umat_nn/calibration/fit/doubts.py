"""What the user must be warned of in a fitted law: as a whole, and beside each test."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ...laws import Law
from ...laws.derive.equations import equations_of
from ...laws.derive.scales import yield_strain
from ...material import Material
from ..prepare.elastic import proof_stress
from ..steps import conditions_of
from .experiment import Experiment
from .search import Minimum
from .stiffness import (
    Slope,
    differ,
    is_always_viscous,
    pooled,
    stiffness_of,
    stiffness_powers,
    stretches_of,
)

POOR = 0.1  # an RMS error, over the peak, beyond which something is wrong
AGREEMENT = 0.05
EARLY_YIELD = 0.6  # of the proof stress


def doubts_about(law: Law, best: Minimum, undetermined: Sequence[str]) -> Iterator[str]:
    tests = best.problem.tests
    if undetermined:
        yield (
            f"the tests do not determine {', '.join(undetermined)}: other values fit as well. "
            "Fix what you know with --fix, or add a test that goes further"
        )
    elif not best.converged:
        yield "the search ended before it had converged: try --start, or fix a parameter"
    if best.problem.depends_on_steps and best.problem.step_error is None:
        yield "sub-steps cannot follow the tests, so the parameters depend on the rows' spacing"
    is_fitted = map(any, stiffness_powers(best.problem, best.values).T)
    for test in compress(tests, is_fitted):
        if not test.data.followed and not stretches_of(test).counting:
            yield (
                f"{test.name}: no straight elastic part is found, so it shows neither the stiffness nor the origin "
                "of the strain. Check the picture, and give E with --fix if you know it"
            )
    if _lacks_reversal(law, tests):
        yield (
            "no test reverses the load, so the tests do not determine how the hardening divides into isotropic and "
            "kinematic parts. Add a cyclic test"
        )
    if best.error > POOR:
        yield (
            f"the fit is poor: its RMS error is {best.error:.0%} of the peak. "
            "Check the columns and their units, or try another law or --start"
        )


def _lacks_reversal(law: Law, tests: Sequence[Experiment]) -> bool:
    """Whether the law has a backstress, which only flow in both directions tells from the rest."""
    equations = equations_of(law)
    forces = set(equations.definition.forces)
    kinks = [kink for each in equations.mechanisms for kink in each.kinks]
    has_backstress = any(len(kink.free_symbols & forces) > 1 for kink in kinks)
    reverses = (min(t.stress.max(), -t.stress.min()) > 0.2 * np.abs(t.stress).max() for t in tests)
    return has_backstress and not any(reverses)


def landmarks_of(material: Material, test: Experiment, follows: bool) -> tuple[str, list[str]]:
    """The slope and the proof stress of a test and of the law in words, and the doubts they raise.

    A law that ``follows`` the tests to within their noise may yield as early as it likes.
    """
    law, line = material.law, test.elastic_line
    first, later, lines = stretches_of(test, law)
    stiffness = stiffness_of(law, test)
    slope, loading, unloading = pooled(lines), pooled(first), pooled(later)
    if slope is None or is_always_viscous(law):
        return "", []
    stretches = "1 stretch" if slope.stretches == 1 else f"{slope.stretches} stretches"
    text, doubts = f"elastic slope {slope.value:.6g} over {stretches} (law {stiffness:.6g})", []
    if loading and unloading and differ(loading, unloading, AGREEMENT):
        source = "the first loading alone" if lines == first else "both"
        doubts.append(
            f"the first loading has a slope of {loading.value:.6g}, and unloading one of {unloading.value:.6g}. "
            f"The elastic slope comes from {source}: give E with --fix if you know better"
        )
    if differ(slope, Slope(stiffness, 0, 0), AGREEMENT):
        doubts.append(
            f"the law's stiffness is {stiffness:.6g}, and the measured elastic slope {slope.value:.6g}. "
            "Check the units, the gauge length and any fixed value"
        )
    if line is None or "n" in law.components or test.data.followed:
        return text, doubts

    predicted = test.predicted(material)
    proof, own = (proof_stress(test.strain, stress, line) for stress in (test.stress, predicted))
    if not proof or not own:
        return text, doubts
    is_plain = not conditions_of(law)
    first_yield = stiffness * yield_strain(law) if is_plain else 0
    is_early = 0 < first_yield < EARLY_YIELD * min(proof, abs(line.top))
    if not follows and (is_early or abs(own / proof - 1) > AGREEMENT):
        begins = f"yields at {first_yield:.4g} and " if is_plain else ""
        doubts.append(
            f"the law {begins}has a 0.2 % proof stress of {own:.4g}, and the measured proof stress is {proof:.4g}. "
            "Where first yield matters, fix the yield stress or try another law"
        )
    return f"{text}; 0.2 % proof stress {proof:.4g} (law {own:.4g})", doubts
