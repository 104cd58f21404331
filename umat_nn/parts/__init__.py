"""The parts of ``Plasticity``.

For one of your own, subclass ``Hardening``, ``Surface``, ``Rate`` or ``Thermal``.
"""

from .hardening import Backstress, Hardening, Linear, Ludwik, Swift, Table, Voce
from .rate import CowperSymonds, JohnsonCook, Norton, Rate
from .surfaces import Barlat2000, Barlat2004, DruckerPrager, Hill48, Hosford, Mises, Surface
from .thermal import Reduction, Softening, Thermal

__all__ = [
    "Backstress",
    "Barlat2000",
    "Barlat2004",
    "CowperSymonds",
    "DruckerPrager",
    "Hardening",
    "Hill48",
    "Hosford",
    "JohnsonCook",
    "Linear",
    "Ludwik",
    "Mises",
    "Norton",
    "Rate",
    "Reduction",
    "Softening",
    "Surface",
    "Swift",
    "Table",
    "Thermal",
    "Voce",
]
