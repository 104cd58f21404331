"""Starting values, from the stiffness, the yield point and the reach that the tests show."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..laws.bounds import Bounds
from .curves import Curve
from .form import Form


class Scales(NamedTuple):
    modulus: float
    yield_stress: float
    peak: float
    reach: float


def _scales_of(curves: Sequence[Curve]) -> Scales:
    peak, reach = max(np.abs(c.stress).max() for c in curves), max(np.abs(c.strain).max() for c in curves)
    modulus, yield_stress = np.median([_first_loading(curve) for curve in curves], axis=0)
    return Scales(float(modulus), float(yield_stress), float(peak), float(reach))


def _first_loading(curve: Curve) -> tuple[float, float]:
    """The slope on the way to a quarter of the peak, and the stress where the curve falls a fifth below that line."""
    strain, stress = np.abs(curve.strain), np.abs(curve.stress)
    quarter = int(np.argmax((stress >= stress.max() / 4) & (strain > 0)))
    early = slice(quarter + 1)
    modulus = (strain[early] @ stress[early]) / (strain[early] @ strain[early] or 1) or stress.max() / strain.max()
    bent = quarter + np.flatnonzero(stress[quarter:] < 0.8 * modulus * strain[quarter:])
    return modulus, stress[: bent[0] + 1].max() if len(bent) else stress.max()


def options_of(form: Form, curves: Sequence[Curve]) -> list[list[float]]:
    """For each free parameter the values to try, the likeliest first."""
    scales, options = _scales_of(curves), []
    for name in form.names:
        own = [form.suggested[name]] if name in form.suggested else []
        tried = [*own, *_candidates(name, form.bounds[name], scales)]
        options.append([form.prescribed[name]] if name in form.prescribed else tried)
    return options


def _candidates(name: str, bounds: Bounds, scales: Scales) -> list[float]:
    """Values to try for a parameter, the likeliest first.

    A customary name suggests what it is. For any other, the list has each kind of quantity that the tests offer.
    """
    modulus, strength, peak, reach = scales
    first_yield, gain = strength / modulus, max(peak - strength, 0.05 * peak)
    rates = [3 / reach, 0.3 / reach, 20 / reach]
    energies = [strength * first_yield, 0.3 * strength * first_yield, peak * reach]
    customary = {
        r"E": [modulus, 3 * modulus],  # the first row may be past yield already
        r"sigma_?y?_?0?|s_?y0?|f_?y": [strength, 0.7 * strength],
        r"Y0": energies[:2],
        r"h1": [gain, 0.2 * gain, *energies],
        r"h2": [*rates, 1.0, 10.0, 100.0],
        r"b|gamma\d*": rates,
        r"H|C\d*": [gain / reach, 0.1 * gain / reach, 10 * gain / reach],
    }
    usual = next((values for pattern, values in customary.items() if re.fullmatch(pattern, name)), [])
    stresses = [modulus, strength, 2 * peak, gain, gain / reach]
    general = [*stresses, 0.2, 0.6, 2.0, 10.0, first_yield, 10 * first_yield, *rates[:2], energies[0]]
    values = [value for value in (*usual, *general) if bounds.holds(value)]
    if values and not np.isfinite([bounds.low, bounds.high]).all():
        return values
    if np.isfinite([bounds.low, bounds.high]).all():
        return values + [bounds.low + share * (bounds.high - bounds.low) for share in (0.5, 0.1, 0.9)]
    edge, side = (bounds.low, 1) if np.isfinite(bounds.low) else (bounds.high, -1)
    return [edge + side * max(value, 1e-3 * abs(edge)) for value in general]
