"""A structure solved with a network and with return mapping, side by side.

Nothing here depends on the host.
"""

from .report import Comparison
from .solution import Mesh, Solution

__all__ = ["Comparison", "Mesh", "Solution"]
