"""Material laws: physics only, and the equations that follow from it.

``lookup`` lists the built-in ones.
"""

from .law import Law

__all__ = ["Law"]
