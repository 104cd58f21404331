"""Neural material laws for finite elements, trained on their equations and checked at every
call."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.errors import ConvergenceError, MissError, MissWarning

if TYPE_CHECKING:
    from .calibration.fit import fit
    from .laws import Law
    from .laws.lookup import (
        Cable,
        ChabochePlasticity,
        CohesiveDamage,
        CohesiveDamage3D,
        Crystal,
        Elastic,
        J2Plasticity,
        PlaneStress,
        Plasticity,
        Strut,
        Uniaxial,
        Viscoelastic,
        VocePlasticity,
    )
    from .material import Material
    from .material.arrays import Response
    from .material.history import drive
    from .material.large_strain import LargeStrain
    from .networks import Network
    from .solvers import NetworkSolver

# Loaded on first use, so that the command line starts without SymPy and LLVM. All other names
# are built-in laws.
_HOMES = {
    "laws": ["Law"],
    "material": ["Material"],
    "material.arrays": ["Response"],
    "material.history": ["drive"],
    "material.large_strain": ["LargeStrain"],
    "calibration.fit": ["fit"],
    "networks": ["Network"],
    "solvers": ["NetworkSolver"],
}

__all__ = [
    "Cable",
    "ChabochePlasticity",
    "CohesiveDamage",
    "CohesiveDamage3D",
    "ConvergenceError",
    "Crystal",
    "Elastic",
    "J2Plasticity",
    "LargeStrain",
    "Law",
    "Material",
    "MissError",
    "MissWarning",
    "Network",
    "NetworkSolver",
    "PlaneStress",
    "Plasticity",
    "Response",
    "Strut",
    "Uniaxial",
    "Viscoelastic",
    "VocePlasticity",
    "drive",
    "fit",
]


def __getattr__(name: str) -> Any:
    if name in ("parts", "tensors", "truss"):
        return import_module(f".{name}", __name__)
    if name not in __all__:
        is_part = name[:1].isupper() and hasattr(import_module(".parts", __name__), name)
        hint = f": it is umat_nn.parts.{name}" if is_part else ""
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")
    home = next((home for home, names in _HOMES.items() if name in names), "laws.lookup")
    globals()[name] = value = getattr(import_module(f".{home}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
