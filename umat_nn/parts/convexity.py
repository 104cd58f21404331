"""Trying a user's own surface on random stresses. The built-in ones have exact conditions."""

import numpy as np
import sympy as sp

from ..codegen.graphs.graph import evaluate, variables
from ..codegen.graphs.symbols import to_graph
from ..parameters.symbols import explained, no_decisions, symbols
from .surfaces import Surface

SAMPLES = 4000


def check_surface(surface: Surface, places: list[int]) -> None:
    """Raise unless, in these components, it is closed and convex and doubles with the stress."""
    name = type(surface).__name__
    stress, nodes = symbols("stress", len(places)), variables("stress", len(places))
    tensor = [stress[places.index(i)] if i in places else sp.S.Zero for i in range(6)]
    try:
        with no_decisions():
            expression = sp.S(surface.equivalent_stress(tensor))
        (graph,) = to_graph([expression], dict(zip(stress, nodes, strict=True)))
    except Exception as error:
        raise TypeError(f"{name}.equivalent_stress: {explained(error)}") from error

    def size(points: np.ndarray) -> np.ndarray:
        (sizes,) = evaluate([graph], dict(zip(nodes, points.T, strict=True)))
        return np.broadcast_to(sizes, len(points))

    random = np.random.default_rng(0)
    points = np.vstack([np.eye(len(places)), random.normal(size=(SAMPLES, len(places)))])
    if len(places) == 6:  # a surface may be open along the hydrostatic axis
        is_deviator = random.integers(2, size=(SAMPLES, 1))
        points[6:, :3] -= is_deviator * points[6:, :3].mean(axis=1, keepdims=True)
    here, there = size(points), size(-points)
    if not np.all(here + there > 0):
        raise ValueError(f"{name} is not closed: its equivalent stress is not always positive")
    if not np.allclose(size(2 * points), 2 * here, rtol=1e-9, atol=1e-12):
        raise ValueError(f"{name} must give a stress, which doubles when the stress does")
    aside = 0.1 * random.normal(size=points.shape)
    if np.any(size(points + aside) + size(points - aside) < 2 * here - 1e-9 * (here + there)):
        raise ValueError(f"{name} is not convex as given, so a step could have several answers")
