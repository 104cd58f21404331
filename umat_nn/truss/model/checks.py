"""The checks that all of the user's input goes through."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def refuse(kind: str, labels: NDArray, problem: str) -> None:
    """Raise if there are any ``labels``, naming the first few: 'bars 3, 4: problem'."""
    if len(labels):
        kinds, first = kind if len(labels) == 1 else f"{kind}s", ", ".join(map(str, labels[:5]))
        more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
        raise ValueError(f"{kinds} {first}{more}: {problem}")


def refuse_repeats(kind: str, labels: NDArray) -> None:
    unique, counts = np.unique(labels, return_counts=True)
    refuse(kind, unique[counts > 1], "the label is used more than once")


def rows_of(kind: str, labels: NDArray, named: Any, user: str) -> NDArray:
    """Where the nodes or bars that a ``user`` has ``named`` are among the model's ``labels``."""
    known = f"the model, whose labels run from {labels.min()} to {labels.max()}"
    refuse(kind, np.setdiff1d(named, labels), f"named by {user}, but not in {known}")
    order = np.argsort(labels)
    return order[np.searchsorted(labels, named, sorter=order)]


def read_numbers(name: str, given: Any, wanted: str, *shapes: tuple) -> NDArray:
    """A float copy in one of the ``shapes``, which ``wanted`` describes. None is any number of rows."""
    try:
        if np.iscomplexobj(given):
            raise TypeError  # NumPy would drop the imaginary part
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {wanted}, not {given!r:.60}") from None
    has_free_rows = numbers.ndim and numbers.size and (None, *numbers.shape[1:]) in shapes
    if not (numbers.shape in shapes or has_free_rows):
        raise ValueError(f"{name} must be {wanted}, not of shape {numbers.shape}")
    return numbers
