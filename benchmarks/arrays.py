"""Return mapping in vectorised NumPy. Each function gives stress, state, tangent and energy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .loops import TOLERANCE


def newton(
    excess: Any,
    stiffness: Any,
    xi: Any,
    h1: float,
    h2: float,
    scale: float,
    more: Callable | None = None,
) -> Any:
    """Δλ of excess − stiffness Δλ + h1 exp(−h2 (ξ + Δλ)) − more(Δλ) = 0, iterating on the yielding
    points alone.

    Also returns one over the slope (zero where elastic), and the hardening energy.
    """
    step, compliance, decay = np.zeros_like(xi), np.zeros_like(xi), np.exp(-h2 * xi)
    rows: Any = np.flatnonzero(excess + h1 * decay > 0)
    rows = slice(None) if len(rows) == len(xi) else rows
    excess, start, x, e = excess[rows], xi[rows], step[rows], decay[rows]
    stiffness = stiffness[rows] if np.ndim(stiffness) else stiffness
    for _ in range(50):
        residual, slope = excess - stiffness * x + h1 * e, stiffness + h1 * h2 * e
        if more:
            force, modulus = more(x, rows)
            residual, slope = residual - force, slope + modulus
        if np.abs(residual).max(initial=0) <= TOLERANCE * scale:
            break
        x = x + residual / slope
        e = np.exp(-h2 * (start + x))
    step[rows], compliance[rows], decay[rows] = x, 1 / slope, e
    return step, compliance, h1 * (xi + step) + h1 / h2 * (decay - 1)


def voce(p: Any, strain: Any, old: Any) -> Any:
    (E, sigma_y0, h1, h2, H), (eps_p, xi) = p, old.T
    trial = E * (strain - eps_p)
    step, compliance, stored = newton(
        np.abs(trial) - (sigma_y0 + h1) - H * xi, E + H, xi, h1, h2, sigma_y0
    )
    eps_p, xi = eps_p + np.copysign(step, trial), xi + step
    stress = E * (strain - eps_p)
    return (
        stress,
        np.column_stack([eps_p, xi]),
        E - E * E * compliance,
        stress**2 / (2 * E) + H / 2 * xi**2 + stored,
    )


def chaboche(p: Any, strain: Any, old: Any) -> Any:
    (E, sigma_y0, h1, h2, *back), (eps_p, xi), alpha = p, old.T[:2], old.T[2:]
    C, gamma = np.array(back[::2])[:, None], np.array(back[1::2])[:, None]
    relative = E * (strain - eps_p) - (C * alpha).sum(axis=0)
    side = np.sign(relative)
    rate = side - gamma * alpha
    moduli = side * C * rate

    def backstress(x: Any, rows: Any) -> Any:
        fade = 1 / (1 + gamma * x)
        secant = moduli[:, rows] * fade
        return x * secant.sum(axis=0), (secant * fade).sum(axis=0)

    step, compliance, stored = newton(
        np.abs(relative) - (sigma_y0 + h1), E, xi, h1, h2, sigma_y0, backstress
    )
    eps_p, alpha = eps_p + side * step, alpha + step * rate / (1 + gamma * step)
    stress = E * (strain - eps_p)
    energy = stress**2 / (2 * E) + (C / 2 * alpha**2).sum(axis=0) + stored
    return stress, np.column_stack([eps_p, xi + step, *alpha]), E - E * E * compliance, energy


def cohesive(p: Any, strain: Any, old: Any) -> Any:
    (*K, Y0, h1, h2), (d, xi), gap = p, old.T, strain.reshape(len(old), -1)
    force = gap * K
    work = np.einsum("ni,ni->n", force, gap)
    step, compliance, stored = newton((1 - d) * work - (Y0 + h1), work, xi, h1, h2, Y0 + h1)
    left = (1 - d - step) ** 2
    tangent = np.einsum("ni,nj->nij", force * (-4 * left * compliance)[:, None], force)
    np.einsum("nii->ni", tangent)[:] += left[:, None] * K
    stress = (left[:, None] * force).reshape(strain.shape)
    return (
        stress,
        old + step[:, None],
        tangent.reshape(strain.shape + strain.shape[1:]),
        left * work / 2 + stored,
    )


cohesive3d = cohesive


def j2(p: Any, strain: Any, old: Any) -> Any:
    (E, nu, sigma_y0, h1, h2, H), xi = p, old[:, 6]
    G, bulk = E / (2 + 2 * nu), E / (3 - 6 * nu)
    unit, weights = np.array([1.0, 1, 1, 0, 0, 0]), np.array([1.5, 1.5, 1.5, 3, 3, 3])
    deviatoric = G * (np.diag(1 + unit) - 2 / 3 * np.outer(unit, unit))
    elastic = strain - old[:, :6]
    volume, s = elastic @ unit, elastic @ deviatoric
    mises = np.sqrt(s**2 @ weights)
    step, compliance, stored = newton(
        mises - (sigma_y0 + h1) - H * xi, 3 * G + H, xi, h1, h2, sigma_y0
    )
    share, xi = step / mises, xi + step
    kept = 1 - 3 * G * share
    tangent = np.einsum("ni,nj->nij", s * (9 * G * G * (share - compliance) / mises**2)[:, None], s)
    tangent += (
        np.column_stack([kept, np.full_like(kept, bulk)])
        @ [deviatoric.ravel(), np.outer(unit, unit).ravel()]
    ).reshape(-1, 6, 6)
    state = np.column_stack([old[:, :6] + share[:, None] * weights * s, xi])
    energy = (bulk * volume**2 + (kept * mises) ** 2 / (3 * G) + H * xi**2) / 2 + stored
    return kept[:, None] * s + np.outer(bulk * volume, unit), state, tangent, energy
