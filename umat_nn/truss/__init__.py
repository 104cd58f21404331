"""Materials in trusspy models: under trusspy's own path following, or under a sparse solver for
large models.
"""

from .arrays import from_arrays
from .attachment import attach
from .comparing import compare
from .increments import solve
from .paraview import export
from .results import reactions

__all__ = ["attach", "compare", "export", "from_arrays", "reactions", "solve"]
