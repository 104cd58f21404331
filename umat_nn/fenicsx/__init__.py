"""Materials in FEniCSx, on any number of MPI ranks."""

from importlib.util import find_spec

if find_spec("dolfinx") is None:
    raise ImportError(
        'this needs DOLFINx 0.11, which is not installed: with Python 3.12 or newer, pip install ".[fenicsx]" '
        "in a clone of umat_nn"
    )

import mpi4py.MPI  # noqa: F401  DOLFINx must find MPI loaded

from .adapters import SolidMaterial

__all__ = ["SolidMaterial"]
