"""Return mapping where plain Newton iteration fails, against bracketed roots."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
import sympy as sp
from cases import CASES, error
from combinations import plasticity, two_steps
from hard_laws import (
    ONE,
    POROUS,
    Bilinear,
    CamClay,
    Cone,
    Gurson,
    Recovering,
    mises_squared,
    variant,
)
from scipy.optimize import brentq

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of
from umat_nn.laws.derive.radial import step_of
from umat_nn.tensors import elastic_energy


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000)


def deviator(G, e):
    return G * (e * (1 + ONE) - 2 * e[:3].mean() * ONE)


def worst_against(reference, law, unit, scale, count=3000, compared=60):
    """Two random steps, none of which may fail. Those that took longest are compared."""
    errors = []
    for strain, old, result in two_steps(law, unit, count):
        assert np.isfinite(result.tangent).all()
        for i in np.argsort(-result.iterations)[: count // 2 : count // 2 // compared]:
            expected = reference(law, strain[i], old[i])
            errors.append(
                np.abs(result.stress[i] - expected).max() / max(scale, np.abs(expected).max())
            )
    assert np.isnan(errors).mean() < 0.05  # where the reference itself has no answer
    return np.nanmax(errors)


def cam_clay(law, strain, old):
    """The plastic compression v lies between zero and that at the critical state."""
    e = strain - old
    s, trial = deviator(law.G, e), law.p0 * np.exp(-e[:3].sum() / law.kappa)
    before = law.pc0 * np.exp(-old[:3].sum() / (law.lam - law.kappa))

    def at(v):
        p, pc = trial * np.exp(-v / law.kappa), before * np.exp(v / (law.lam - law.kappa))
        share = (2 * p - pc) / (2 * p - pc + 6 * law.G / law.M**2 * v)
        return share**2 * mises_squared(s) / law.M**2 + p * (p - pc), share * s - p * ONE

    critical = np.log(2 * trial / before) / (1 / law.kappa + 1 / (law.lam - law.kappa))
    return at(0 if at(0)[0] <= 0 else root(lambda v: at(v)[0], 0, critical))[1]


@pytest.mark.parametrize("pc0", [100, 800])
def test_cam_clay(pc0):
    assert worst_against(cam_clay, CamClay(5000, 0.01, 0.08, 1.2, 100, pc0), 0.005, 100) < 1e-8


def gurson(law, strain, old):
    """The first root along g = ln(f / f_old), which keeps its digits as the voids close."""
    K, G, e = law.E / (3 - 6 * law.nu), law.E / (2 + 2 * law.nu), strain - old[:6]
    s, trial, f_old, y_old = deviator(G, e), K * e[:3].sum(), old[7], law.sigma_y0 + law.H * old[6]
    q_trial = np.sqrt(mises_squared(s))

    def at(g):
        f = f_old * np.exp(g)
        v = f_old * np.expm1(g) / (1 - f)
        p = trial - K * v

        def q(y):
            return q_trial / (1 + 2 * G * v / (y * law.q1 * f * np.sinh(1.5 * p / y)))

        def work(y):
            return (1 - f) * y * (y - y_old) / law.H - p * v - q(y) * (q_trial - q(y)) / (3 * G)

        y = root(work, y_old * (1 - 1e-12), 100 * y_old)
        excess = (q(y) / y) ** 2 + 2 * law.q1 * f * np.cosh(1.5 * p / y) - 1 - (law.q1 * f) ** 2
        return excess, s * q(y) / max(q_trial, 1e-300) + p * ONE

    if at(0)[0] <= 0:
        return at(0)[1]
    f_unloaded = (f_old + trial / K) / (1 + trial / K)
    end = np.log(f_unloaded / f_old) if f_unloaded > 0 else -300
    grid = end * np.r_[0, np.geomspace(1e-12, 0.5, 30), 1 - np.geomspace(0.4, 1e-13, 30)]
    after = next(i for i, g in enumerate(grid) if at(g)[0] < 0)
    excess, stress = at(root(lambda g: at(g)[0], grid[after - 1], grid[after]))
    # Y may have jumped between two of its roots.
    return stress if abs(excess) < 1e-9 else np.nan * stress


@pytest.mark.parametrize("f0", [0.001, 0.01])
def test_gurson(f0):
    assert worst_against(gurson, replace(POROUS, f0=f0), 0.002, 400, compared=25) < 1e-8


def test_gurson_starts_from_its_porosity_and_snaps_back_in_hydrostatic_tension():
    material = un.Material(POROUS, "return_mapping")
    assert material.initial_state(2)[:, 7].tolist() == [0.001, 0.001]
    history = un.drive(material, np.linspace(0, 0.005, 200)[:, None] * ONE)
    first = history.iterations.argmax()
    assert (
        error(
            history.stress[first], gurson(POROUS, history.strain[first], history.state[first - 1])
        )
        < 1e-9
    )


def test_without_bounds_the_root_is_still_the_one_that_continues():
    unbounded = type("Unbounded", (Gurson,), {"bounds": {}})(**vars(POROUS))
    (_, _, free), (_, _, held) = (next(two_steps(law, 0.002, 3000)) for law in (unbounded, POROUS))
    assert free.state[:, 7].min() > -1e-15
    assert np.abs(free.stress - held.stress).max() < 1e-8 * 400


def test_bilinear_damage_reaches_its_bound_and_stays():
    def reference(law, gap, old):
        widest = max(abs(gap), law.g0 * law.gf / (law.gf - old[0] * (law.gf - law.g0)))
        return gap / widest * np.interp(widest, [law.g0, law.gf], [law.K * law.g0, 0])

    law = Bilinear(30e3, 1e-4, 2e-3)
    assert worst_against(reference, law, 1e-4, 3, compared=1500) < 1e-9
    history = un.drive(un.Material(law, "return_mapping"), [1e-3, 2e-3, 5e-3, 1e-4, -1])
    assert history.state[2:, 0].tolist() == [1, 1, 1]
    assert not history.stress[2:].any()
    assert not history.tangent[2:].any()


def test_damage_stops_at_a_cap_with_the_stiffness_that_is_left():
    capped = variant(Bilinear, bounds={"d": (0, 0.9)})(30e3, 1e-4, 2e-3)
    history = un.drive(un.Material(capped, "return_mapping"), [1.5e-3, 1.9e-3])
    assert history.stress == pytest.approx(3e3 * history.strain)
    assert history.tangent == pytest.approx([3e3, 3e3])


def test_ductile_damage_breaks_where_its_bounds_allow_it():
    law = CASES["ductile_damage"].law
    breaking = variant(type(law), bounds={"d": (0, 1)})(**vars(law))
    history = un.drive(un.Material(breaking, "return_mapping"), np.linspace(0, 20, 2000))
    assert history.state[-1, 2] == 1
    assert history.stress[-1] == 0
    with pytest.raises(un.ConvergenceError, match="rupture: d would pass its bound 1"):
        un.drive(un.Material(law, "return_mapping"), np.linspace(0, 20, 2000))


@dataclass(frozen=True)
class Steep(un.Law):
    """A + B ξⁿ, as a factor of a second strain."""

    n: float

    components = ("eps", "heat")
    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return 200e3 * (eps[0] - z.eps_p) ** 2 / 2 + (1 - eps[1]) * (
            350 * z.xi + 275 * z.xi ** (self.n + 1) / (self.n + 1)
        )

    def yield_function(self, force):
        return abs(force.eps_p) + force.xi


@pytest.mark.parametrize("n", [0.05, 0.26, 0.9])
def test_infinitely_steep_start_from_the_smallest_overstress(n):
    trial = 280 * (1 + np.geomspace(1e-16, 100, 200))
    steps = [
        root(lambda x, t=t: t - 200e3 * np.exp(x) - 280 - 220 * np.exp(n * x), -2e3, 0)
        if t > 280
        else -np.inf
        for t in trial
    ]
    material = un.Material(Steep(n), "return_mapping")
    result = material.update(np.c_[trial / 200e3, 0 * trial + 0.2], material.initial_state(200))
    assert result.stress[:, 0] == pytest.approx(trial - 200e3 * np.exp(steps), rel=1e-9)


@pytest.mark.parametrize("hint", [False, True])
def test_apex_of_an_own_cone(hint):
    def reference(law, strain, old):
        K, G, e = 30e3 / 1.8, 12_500, strain - old[:6]
        s, p, c, slope = deviator(G, e), K * e[:3].sum(), 10 + 100 * old[6], K * 1.2 * 0.4 + 100
        q = np.sqrt(mises_squared(s))
        step = max(q + 1.2 * p - c, 0) / (3 * G + slope)
        if q < 3 * G * step:
            return (p - K * 0.4 * (1.2 * p - c) / slope) * ONE
        return s * (1 - 3 * G * step / q) + (p - K * 0.4 * step) * ONE

    assert (
        worst_against(reference, variant(Cone, fixed_direction=hint)(), 10 / 30e3, 10, compared=750)
        < 1e-8
    )


@dataclass(frozen=True)
class Principal(un.Law):
    """Hosford's surface in plane stress, by its principal stresses and with any exponent."""

    a: float = 8

    components = ("11", "22", "12")
    state: ClassVar = {"eps_p": 3, "xi": 1}

    def free_energy(self, eps, z):
        return elastic_energy(70_000, 0.33, eps - z.eps_p) + 250 * z.xi**2

    def yield_function(self, force):
        s11, s22, s12 = force.eps_p
        centre, radius = (s11 + s22) / 2, sp.sqrt((s11 - s22) ** 2 / 4 + s12**2)
        powers = (
            abs(centre + radius) ** self.a
            + abs(centre - radius) ** self.a
            + abs(2 * radius) ** self.a
        )
        return (powers / 2) ** (1 / self.a) - 280 + force.xi


def test_equal_principal_stresses_give_what_the_polynomial_gives():
    strain = np.array(
        [[0.01, 0.01 + apart, 0] for apart in (0, 1e-16, 1e-14, 1e-12, 1e-9, 1e-6, 0.01)]
    )
    laws = Principal(), plasticity(parts.Linear(280, 500), parts.Hosford(8), plane_stress=True)
    found, expected = (
        un.Material(law, "return_mapping").update(strain, np.zeros((7, 4))) for law in laws
    )
    assert error(found.stress, expected.stress) < 1e-11
    assert error(found.tangent, expected.tangent) < 1e-7


def test_a_backstress_needs_no_unknowns_of_its_own():
    def reference(law, strain, old):
        G, e, back = 200e3 / 2.6, strain - old[:6], 20e3 * old[6:] * (1 + ONE)

        def relative(step):
            return deviator(G, e) - back / (1 + 300 * step)

        def excess(step):
            return (
                np.sqrt(mises_squared(relative(step)))
                - 3 * G * step
                - 60e3 * step / (1 + 300 * step)
                - 250
            )

        step = root(excess, 0, 10) if excess(0) > 0 else 0
        flow = relative(step) / np.sqrt(mises_squared(relative(step)))
        return deviator(G, e) - 3 * G * step * flow + 200e3 / 1.2 * e[:3].sum() * ONE

    assert worst_against(reference, Recovering(), 250 / 200e3, 250) < 1e-10
    assert list(step_of(equations_of(Recovering())).unknowns) == list(range(6))
