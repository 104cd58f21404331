"""A material's axes, as a caller gives them."""

from typing import Any

import numpy as np

from .arrays import real_array

TOLERANCE = 1e-6  # of RᵀR − I
NO_ROTATION = "are no rotation: the columns must be perpendicular unit vectors, and right-handed"
TILTED = "must have their third axis normal to the sheet, for a law in plane stress"


def matrices(axes: Any) -> np.ndarray:
    """Of an array or a SciPy ``Rotation``."""
    return real_array("axes", axes.as_matrix() if hasattr(axes, "as_matrix") else axes)


def rotations(axes: Any, n: int, is_flat: bool = False) -> np.ndarray:
    """(3, 3) or (n, 3, 3), from matrices or a SciPy ``Rotation``. For a law in plane stress, which
    ``is_flat``, the third axis must stay normal to the sheet.
    """
    R = matrices(axes)
    if R.shape not in ((3, 3), (1, 3, 3), (n, 3, 3)):
        raise ValueError(
            f"axes must be a Rotation, or have the shape (3, 3) or ({n}, 3, 3), not {R.shape}"
        )
    # Component by component, since NumPy is slow on stacks of small matrices.
    x, y, z = R.reshape(-1, 3, 3).T
    normal = x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]
    errors = [_dot(x, x) - 1, _dot(y, y) - 1, _dot(x, y), *(z - normal)]
    _require(errors, R, NO_ROTATION)
    if is_flat:
        _require([z[0], z[1]], R, TILTED)
    return R


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _require(errors: list[np.ndarray], R: np.ndarray, rule: str) -> None:
    holds = (np.abs(errors) <= TOLERANCE).all(axis=0)
    if not holds.all():
        point = int(holds.argmin())
        place = f" of point {point}" if R.ndim == 3 else ""
        raise ValueError(f"the axes{place}, {R.reshape(-1, 3, 3)[point].tolist()}, {rule}")
