"""A structure of any host, solved with a network and with return mapping, side by side."""

from .report import Comparison
from .solution import Mesh, Solution

__all__ = ["Comparison", "Mesh", "Solution"]
