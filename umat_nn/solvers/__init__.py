"""Solvers turn a strain and an old state into the new state.

Each describes itself as a scheme for the code targets.
"""

from .network import NetworkSolver

__all__ = ["NetworkSolver"]
