"""Structured networks of format version 3. The names of a network's inputs tell its kind."""

from collections.abc import Sequence

from ...laws.derive.equations import Equations
from . import convex, mechanisms, reduced
from .proposal import Proposal


def proposal(equations: Equations, inputs: Sequence[str]) -> Proposal:
    if convex.MARK in inputs:
        return convex.ansatz_of(equations).proposal(inputs)
    if inputs[0].startswith("group"):
        return reduced.ansatz_of(equations).proposal(inputs)
    # The components that have an output are those with an input "newton:j".
    solved = [int(name.partition(":")[2]) for name in inputs if name.startswith("newton:")]
    return mechanisms.ansatz_of(equations, tuple(solved)).proposal(inputs)
