"""What all measurements share."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = perf_counter()
    answer = work()
    return perf_counter() - start, answer


def in_turns(runs: Sequence[Callable[[], object]], repeats: int) -> np.ndarray:
    """The seconds of each run, (runs, repeats).

    They take turns, so that a slow moment hits all alike.
    """
    return np.array([[timed(run)[0] for run in runs] for _ in range(repeats)]).T


def spread(values: Sequence[float] | np.ndarray) -> str:
    """The median, then the lowest and the highest value, to three digits."""
    middle, low, high = (
        f"{float(f'{x:.3g}'):g}" for x in (np.median(values), min(values), max(values))
    )
    return f"{middle} ({low} to {high})"
