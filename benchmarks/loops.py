"""Return mapping as one would write it by hand, point by point: the baseline for the material
update.

Each loop reduces its law to one scalar Newton iteration, takes one exponential an iteration, reuses
the last one for the tangent and the energy, and stops at about the network's accuracy. It runs
compiled, or as plain Python.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

TOLERANCE = 1e-7  # of the initial yield stress


@numba.extending.register_jitable(inline="always")
def divide(residual: float, slope: float) -> float:
    return residual / slope


def voce(p: Any, strain: Any, old: Any, stress: Any, state: Any, tangent: Any, energy: Any) -> None:
    E, sigma_y0, h1, h2, H = p
    for i in range(len(strain)):
        eps_p, xi = old[i, 0], old[i, 1]
        trial, decay = E * (strain[i] - eps_p), math.exp(-h2 * xi)
        excess = abs(trial) - sigma_y0 - h1 - H * xi
        residual, step, modulus = excess + h1 * decay, 0.0, E
        if residual > 0:
            for _ in range(50):
                step += divide(residual, E + H + h1 * h2 * decay)
                decay = math.exp(-h2 * (xi + step))
                residual = excess - (E + H) * step + h1 * decay
                if abs(residual) <= TOLERANCE * sigma_y0:
                    break
            hardening = H + h1 * h2 * decay
            modulus = E * hardening / (E + hardening)
        eps_p, xi = eps_p + math.copysign(step, trial), xi + step
        elastic = strain[i] - eps_p
        stress[i], tangent[i], state[i, 0], state[i, 1] = E * elastic, modulus, eps_p, xi
        energy[i] = 0.5 * (E * elastic * elastic + H * xi * xi) + h1 * xi + h1 / h2 * (decay - 1)


def chaboche(
    p: Any, strain: Any, old: Any, stress: Any, state: Any, tangent: Any, energy: Any
) -> None:
    E, sigma_y0, h1, h2, C1, gamma1, C2, gamma2 = p
    for i in range(len(strain)):
        eps_p, xi, alpha1, alpha2 = old[i, 0], old[i, 1], old[i, 2], old[i, 3]
        relative, decay = E * (strain[i] - eps_p) - C1 * alpha1 - C2 * alpha2, math.exp(-h2 * xi)
        side, excess = math.copysign(1.0, relative), abs(relative) - sigma_y0 - h1
        rate1, rate2 = side - gamma1 * alpha1, side - gamma2 * alpha2
        residual, step, modulus, fade1, fade2 = excess + h1 * decay, 0.0, E, 1.0, 1.0
        if residual > 0:
            hardening = h1 * h2 * decay + side * (C1 * rate1 + C2 * rate2)
            for _ in range(50):
                step += divide(residual, E + hardening)
                decay, fade1, fade2 = (
                    math.exp(-h2 * (xi + step)),
                    1 / (1 + gamma1 * step),
                    1 / (1 + gamma2 * step),
                )
                secant1, secant2 = side * C1 * rate1 * fade1, side * C2 * rate2 * fade2
                residual = excess - (E + secant1 + secant2) * step + h1 * decay
                hardening = h1 * h2 * decay + secant1 * fade1 + secant2 * fade2
                if abs(residual) <= TOLERANCE * sigma_y0:
                    break
            modulus = E * hardening / (E + hardening)
        eps_p, xi = eps_p + side * step, xi + step
        alpha1, alpha2 = alpha1 + step * rate1 * fade1, alpha2 + step * rate2 * fade2
        elastic = strain[i] - eps_p
        stress[i], tangent[i] = E * elastic, modulus
        state[i, 0], state[i, 1], state[i, 2], state[i, 3] = eps_p, xi, alpha1, alpha2
        stored = E * elastic * elastic + C1 * alpha1 * alpha1 + C2 * alpha2 * alpha2
        energy[i] = 0.5 * stored + h1 * xi + h1 / h2 * (decay - 1)


@numba.extending.register_jitable(inline="always")
def damage(
    work: float, d: float, xi: float, Y0: float, h1: float, h2: float
) -> tuple[float, float, float, float]:
    """The new d and ξ, the hardening energy, and the derivative of d by gᵀKg."""
    decay, excess, step, rate = math.exp(-h2 * xi), (1 - d) * work - Y0 - h1, 0.0, 0.0
    residual = excess + h1 * decay
    if residual > 0:
        for _ in range(50):
            step += divide(residual, work + h1 * h2 * decay)
            decay = math.exp(-h2 * (xi + step))
            residual = excess - work * step + h1 * decay
            if abs(residual) <= TOLERANCE * (Y0 + h1):
                break
        rate = (1 - d - step) / (work + h1 * h2 * decay)
    return d + step, xi + step, h1 * (xi + step) + h1 / h2 * (decay - 1), rate


def cohesive(
    p: Any, strain: Any, old: Any, stress: Any, state: Any, tangent: Any, energy: Any
) -> None:
    K, Y0, h1, h2 = p
    for i in range(len(strain)):
        force = K * strain[i]
        work = force * strain[i]
        d, xi, stored, rate = damage(work, old[i, 0], old[i, 1], Y0, h1, h2)
        left = (1 - d) * (1 - d)
        stress[i], tangent[i] = left * force, left * K - 4 * (1 - d) * rate * force * force
        state[i, 0], state[i, 1], energy[i] = d, xi, 0.5 * left * work + stored


def cohesive3d(
    p: Any, strain: Any, old: Any, stress: Any, state: Any, tangent: Any, energy: Any
) -> None:
    Ks1, Ks2, Kn, Y0, h1, h2 = p
    for i in range(len(strain)):
        force = Ks1 * strain[i, 0], Ks2 * strain[i, 1], Kn * strain[i, 2]
        work = force[0] * strain[i, 0] + force[1] * strain[i, 1] + force[2] * strain[i, 2]
        d, xi, stored, rate = damage(work, old[i, 0], old[i, 1], Y0, h1, h2)
        left, softening = (1 - d) * (1 - d), 4 * (1 - d) * rate
        for a in range(3):
            stress[i, a] = left * force[a]
            for b in range(3):
                tangent[i, a, b] = (left * p[a] if a == b else 0.0) - softening * force[a] * force[
                    b
                ]
        state[i, 0], state[i, 1], energy[i] = d, xi, 0.5 * left * work + stored


def j2(p: Any, strain: Any, old: Any, stress: Any, state: Any, tangent: Any, energy: Any) -> None:
    E, nu, sigma_y0, h1, h2, H = p
    G, bulk = E / (2 + 2 * nu), E / (3 - 6 * nu)
    for i in range(len(strain)):
        e0, e1, e2 = strain[i, 0] - old[i, 0], strain[i, 1] - old[i, 1], strain[i, 2] - old[i, 2]
        volume, xi = e0 + e1 + e2, old[i, 6]
        mean = volume * (1 / 3)
        s = (
            2 * G * (e0 - mean),
            2 * G * (e1 - mean),
            2 * G * (e2 - mean),
            G * (strain[i, 3] - old[i, 3]),
            G * (strain[i, 4] - old[i, 4]),
            G * (strain[i, 5] - old[i, 5]),
        )
        mises = math.sqrt(
            1.5 * (s[0] * s[0] + s[1] * s[1] + s[2] * s[2])
            + 3 * (s[3] * s[3] + s[4] * s[4] + s[5] * s[5])
        )
        decay, excess = math.exp(-h2 * xi), mises - sigma_y0 - h1 - H * xi
        residual, step, share, outer = excess + h1 * decay, 0.0, 0.0, 0.0
        if residual > 0:
            for _ in range(50):
                step += divide(residual, 3 * G + H + h1 * h2 * decay)
                decay = math.exp(-h2 * (xi + step))
                residual = excess - (3 * G + H) * step + h1 * decay
                if abs(residual) <= TOLERANCE * sigma_y0:
                    break
            inverse = 1 / mises
            share = step * inverse
            outer = 9 * G * G * inverse * inverse * (share - 1 / (3 * G + H + h1 * h2 * decay))
        kept, xi = 1 - 3 * G * share, xi + step
        shear, lame = G * kept, bulk - 2 / 3 * G * kept
        for a in range(6):
            stress[i, a] = kept * s[a] + (bulk * volume if a < 3 else 0.0)
            state[i, a] = old[i, a] + (1.5 if a < 3 else 3.0) * share * s[a]
            for b in range(6):
                tangent[i, a, b] = outer * s[a] * s[b]
        for a in range(3):
            for b in range(3):
                tangent[i, a, b] += lame
            tangent[i, a, a] += 2 * shear
            tangent[i, a + 3, a + 3] += shear
        state[i, 6] = xi
        stored = bulk * volume * volume + (kept * mises) ** 2 / (3 * G) + H * xi * xi
        energy[i] = 0.5 * stored + h1 * xi + h1 / h2 * (decay - 1)


def by_least_squares(residual: float, slope: float) -> float:
    """The same Newton step as the paper takes it: from the 2 by 2 system of flow rule and yield
    condition.
    """
    system = np.array([[1.0, -1.0], [slope / 2, slope / 2]])
    return float(np.linalg.lstsq(system, np.array([0.0, residual]))[0][1])


def bound(
    loop: Callable[..., None], parameters: tuple[float, ...], strain: Any, old: Any
) -> Callable[[], tuple]:
    """A loop with its inputs, and with arrays for stress, state, tangent and energy that every call
    writes again.
    """
    tangent = np.empty(strain.shape + strain.shape[1:])
    results = np.empty_like(strain), np.empty_like(old), tangent, np.empty(len(old))

    def run() -> tuple:
        loop(parameters, strain, old, *results)
        return results

    return run
