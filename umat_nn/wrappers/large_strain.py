"""The Lagrangian logarithmic strain E = ½ ln FᵀF of Miehe, Apel and Lambrecht.

One scheme goes before a law and one after it, so each is compiled once for all laws. Both work in the
principal axes N of C = FᵀF. There, with the divided differences ln[…] of its eigenvalues,

    2 dE_ab = ln[a, b] dC_ab        2 d²E_ab = Σ_c ln[a, c, b] (dC_ac δC_cb + δC_ac dC_cb)

These have limits at equal stretches, so any choice of axes serves there.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, product

import numpy as np

from ..codegen.graphs.graph import (
    ONE,
    TRUE,
    ZERO,
    Node,
    apply,
    dot,
    finite,
    lift,
    select,
    sign,
    sqrt,
    total,
    variable,
    variables,
)
from ..codegen.scheme import Answer, Assign, Scheme, Statement, Status, Until
from ..laws.derive.equations import TINY
from ..laws.voigt import axes, rotation

SWEEPS = 20  # Jacobi's method needs four
DIAGONAL = 1e-17  # of the trace: what may be left beside the diagonal
# Eigenvalues this close take a series for their first and their second divided difference. Series and
# quotient are then both right to 1e-12.
CLOSE, CLOSER = 1e-2, 1e-3


def logarithmic_strain(components: Sequence[str]) -> Scheme:
    """From F, row by row, to E in place of the stress, and to F, N and the eigenvalues in place of the
    state. It fails where F is inverted.
    """
    pairs = list(map(axes, components))
    size, sweeps = 1 + max(map(max, pairs)), variable("sweeps")
    F, N = _matrix("gradient", size), _matrix("principal", size)
    C = {(a, b): variable(f"metric{a}{b}") for a in range(size) for b in range(a, size)}
    start = {C[a, b]: dot([*F[:, a]], [*F[:, b]]) for a, b in C} | {sweeps: ZERO}
    start |= dict(zip(N.flat, map(lift, np.eye(size).flat), strict=True))
    planes = list(combinations(range(size), 2))
    eigenvalues = [C[a, a] for a in range(size)]
    is_open = total(abs(C[plane]) for plane in planes) > DIAGONAL * total(eigenvalues)
    sweep: list[Statement] = [_jacobi(C, N, *plane) for plane in planes]
    loop = Until(~is_open | (sweeps >= SWEEPS), [*sweep, Assign({sweeps: sweeps + 1})])

    logs = [apply("log", c) for c in eigenvalues]
    twice = (N * np.array(logs)) @ N.T
    strain = [twice[i, j] * (0.5 if i == j else 1) for i, j in pairs]
    status = select((_determinant(F) > 0) & finite(strain), Status.DONE, Status.FAILED)
    answer = Answer(strain, [*F.flat, *N.flat, *eigenvalues], [], ZERO, status)
    return Scheme([], [*F.flat], [], TRUE, TRUE, [Assign(start), loop], answer, answer)


def first_piola(components: Sequence[str]) -> Scheme:
    """From the law's tangent in place of the strain, that state, and the law's stress T as conditions:
    P, the Cauchy stress in place of the state, and dP/dF.
    """
    pairs = list(map(axes, components))
    size, count = 1 + max(map(max, pairs)), len(pairs)
    F, N = _matrix("gradient", size), _matrix("principal", size)
    eigenvalues = variables("eigenvalue", size)
    stress, tangent = variables("conjugate", count), _matrix("strain", count)
    place = np.zeros((size, size), int)  # of a tensor's entry among the components
    for p, (a, b) in enumerate(pairs):
        place[a, b] = place[b, a] = p

    # The second Piola stress S, and its derivative by the Green strain with engineering shear.
    inwards = _to_principal(components, N)
    T = inwards @ np.array(stress)
    slopes = np.array([_first_difference(eigenvalues, a, b) for a, b in pairs])
    S = slopes * T
    moduli = inwards @ tangent @ inwards.T
    for p, q in product(range(count), repeat=2):
        moduli[p, q] *= slopes[min(p, q)] * slopes[max(p, q)]
    for a, b, c in product(range(size), repeat=3):
        weight = (2 if a == c else 1) * (2 if c == b else 1)  # dC_aa is twice the Green strain's
        curvature = _second_difference(eigenvalues, a, c, b)
        moduli[place[a, c], place[c, b]] += weight * (T[place[a, b]] * curvature)

    # That strain changes with F_iJ by a row of B.
    by_axes = np.kron(F @ N, N).reshape(size**2, size, size)
    B = np.array([by_axes[:, a, b] + (0 if a == b else by_axes[:, b, a]) for a, b in pairs]).T
    P = B @ S
    A = B @ moduli @ B.T + np.kron(np.eye(size), N @ S[place] @ N.T)
    volume = _determinant(F) if size == 3 else ONE  # a sheet or a bar keeps its own
    kirchhoff = P.reshape(size, size) @ F.T
    cauchy = [kirchhoff[i, j] / volume for i, j in map(sorted, np.ndindex(size, size))]
    answer = Answer([*P], cauchy, [*A.flat], ZERO, lift(Status.DONE))
    old = [*F.flat, *N.flat, *eigenvalues]
    return Scheme([], [*tangent.flat], old, TRUE, TRUE, [], answer, answer, stress)


def _first_difference(eigenvalues: list[Node], *numbers: int) -> Node:
    """ln[a, b] of the eigenvalues of these numbers. ln(x / y) is 2 artanh u, for u = (x − y) / (x + y)."""
    x, y = (eigenvalues[a] for a in sorted(numbers))
    if x is y:
        return 1 / x
    u = (x - y) / (x + y)
    series = 2 * total((u * u) ** n / (2 * n + 1) for n in range(4)) / (x + y)
    return select(abs(u) < CLOSE, series, (apply("log", x) - apply("log", y)) / (x - y))


def _second_difference(eigenvalues: list[Node], *numbers: int) -> Node:
    """ln[a, b, c]. Each two give a quotient, and these are averaged by the square of their distance."""
    a, b, c = sorted(numbers)
    x, first = eigenvalues[a], partial(_first_difference, eigenvalues)
    if a == c:
        return -0.5 * (1 / x) ** 2
    turns = [turn for turn in ((a, b, c), (b, c, a), (a, c, b)) if turn[0] != turn[1]]
    runs = [eigenvalues[i] - eigenvalues[j] for i, j, _ in turns]
    rises = [first(i, k) - first(j, k) for i, j, k in turns]
    u, v = (ZERO if i == a else eigenvalues[i] / x - 1 for i in (b, c))
    powers = [(n, k) for n in range(4) for k in range(n + 1)]
    series = total((-1) ** (n + 1) / (n + 2) * u**k * v ** (n - k) for n, k in powers)
    quotient = dot(rises, runs) / dot(runs, runs)
    return select(abs(u) + abs(v) < CLOSER, series * (1 / x) ** 2, quotient)


def _jacobi(C: dict[tuple[int, int], Node], N: np.ndarray, p: int, q: int) -> Assign:
    """Turn the axes p and q by the smallest angle that makes C_pq zero."""
    gap, shear = C[q, q] - C[p, p], C[p, q]
    tan = 2 * shear * sign(gap) / (abs(gap) + sqrt(gap * gap + 4 * shear * shear + TINY))
    cos = 1 / sqrt(1 + tan * tan)
    turned = {C[p, p]: C[p, p] - tan * shear, C[q, q]: C[q, q] + tan * shear, shear: ZERO}
    rest = [r for r in range(len(N)) if r not in (p, q)]
    others = [(C[min(r, p), max(r, p)], C[min(r, q), max(r, q)]) for r in rest]
    for x, y in [*others, *N[:, [p, q]]]:
        turned |= {x: cos * (x - tan * y), y: cos * (y + tan * x)}
    return Assign(turned)


def _to_principal(components: Sequence[str], N: np.ndarray) -> np.ndarray:
    """For a stress. It is the transpose of what takes a strain back."""
    if len(N) == 1:
        return np.array([[ONE]])
    back = [N[i, a] if max(i, a) < len(N) else ZERO for a, i in np.ndindex(3, 3)]
    return np.array(rotation(components, back)).T


def _determinant(F: np.ndarray) -> Node:
    if not F.size:
        return ONE
    minors = (np.delete(F[1:], j, axis=1) for j in range(len(F)))
    return total((-1) ** j * F[0, j] * _determinant(minor) for j, minor in enumerate(minors))


def _matrix(name: str, size: int) -> np.ndarray:
    return np.array(variables(name, size**2)).reshape(size, size)
