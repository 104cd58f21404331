"""Neural material laws for finite elements, trained on their equations and checked at every
call."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ConvergenceError, MissError, MissWarning

if TYPE_CHECKING:
    from .arrays import Response
    from .fitting import fit
    from .history import drive
    from .laws import Law
    from .laws.lookup import (
        Cable,
        ChabochePlasticity,
        CohesiveDamage,
        CohesiveDamage3D,
        Elastic,
        J2Plasticity,
        Plasticity,
        VocePlasticity,
    )
    from .material import Material
    from .networks import Network
    from .solvers import NetworkSolver

# Loaded on first use, so that the command line starts without SymPy and LLVM.
_HOMES = {
    "Cable": "laws.lookup",
    "Elastic": "laws.lookup",
    "Plasticity": "laws.lookup",
    "ChabochePlasticity": "laws.lookup",
    "CohesiveDamage": "laws.lookup",
    "CohesiveDamage3D": "laws.lookup",
    "J2Plasticity": "laws.lookup",
    "Law": "laws",
    "VocePlasticity": "laws.lookup",
    "Material": "material",
    "Response": "arrays",
    "drive": "history",
    "fit": "fitting",
    "Network": "networks",
    "NetworkSolver": "solvers",
}

__all__ = [
    "Cable",
    "ChabochePlasticity",
    "CohesiveDamage",
    "CohesiveDamage3D",
    "ConvergenceError",
    "Elastic",
    "J2Plasticity",
    "Law",
    "Material",
    "MissError",
    "MissWarning",
    "Network",
    "NetworkSolver",
    "Plasticity",
    "Response",
    "VocePlasticity",
    "drive",
    "fit",
]


def __getattr__(name: str) -> Any:
    if name == "parts":
        return import_module(".parts", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
