"""Levenberg–Marquardt, with geodesic acceleration for the curved valleys of a network's loss."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

Residual = Callable[[np.ndarray], np.ndarray]
Linearisation = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

SHARE = 0.1  # of a step at which its curvature is measured


def improve(
    x: np.ndarray, damping: float, residual: Residual, linearise: Linearisation
) -> tuple[np.ndarray, float, float]:
    """The x, damping and mean square residual after a step that lowers that, if there is one.

    ``linearise`` gives the residual with its Jacobian, which has a row for each entry of x.
    """
    r, jacobian = linearise(x)
    normal, gradient, loss = jacobian @ jacobian.T, jacobian @ r, float(r @ r)
    unit = np.eye(len(x)) * np.trace(normal) / len(x)
    for _ in range(30):
        try:
            factors = cho_factor(normal + damping * unit, check_finite=False)
        except LinAlgError:
            damping *= 4
            continue
        velocity = -cho_solve(factors, gradient, check_finite=False)
        curvature = 2 / SHARE * ((residual(x + SHARE * velocity) - r) / SHARE - velocity @ jacobian)
        acceleration = -cho_solve(factors, jacobian @ curvature, check_finite=False)
        if np.linalg.norm(acceleration) <= 1.5 * np.linalg.norm(velocity):
            new = x + velocity + acceleration / 2
            left = residual(new)
            if (new_loss := float(left @ left)) < loss:
                return new, max(damping / 2, 1e-18), new_loss / len(r)
        damping *= 3
    return x, min(damping, 1.0), loss / len(r)
