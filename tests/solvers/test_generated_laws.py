"""Whatever reductions and predictors a law gets, an accepted answer satisfies the law's own
equations, and its tangent is its derivative. A convex step always has an answer.
"""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from combinations import (
    BACKSTRESSES,
    HILL,
    YLD2000,
    differences,
    plasticity,
    random_steps,
    two_steps,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.derive.equations import equations_of, values_of

NAMES = {1: ("11",), 3: ("11", "22", "12"), 6: ("11", "22", "33", "12", "13", "23")}
# The change of a hardening variable h with Δλ. It starts at 1, and the yield stress is √h.
EVOLUTIONS = [
    lambda k, h, stress: k * (2 * sp.sqrt(h) - h),
    lambda k, h, stress: k * (3 - h),
    lambda k, h, stress: k / h**2,
    lambda k, h, stress: k * sp.exp(-h) * (1 + sp.tanh(stress) / 2),
]


@dataclass(frozen=True)
class Generated(un.Law):
    """In units of the first yield stress. The whole numbers and the switches choose its form."""

    size: int
    evolves: int
    has_cone: bool
    has_backstress: bool
    recovers: bool
    is_viscous: bool
    hint: bool
    G: float
    k: float
    C: float
    gamma: float
    friction: float
    dilation: float

    components = property(lambda self: NAMES[self.size])
    fixed_direction = property(lambda self: self.hint)

    @property
    def state(self):
        return {
            "xi": 1,
            "h": 1,
            "p": self.size,
            **({"a": self.size} if self.has_backstress else {}),
        }

    def initial_state(self):
        return {"h": 1}

    def squares(self, e):
        if self.size == 1:
            return e**2
        normals = 3 if self.size == 6 else 2
        return sum(x**2 for x in e[:normals]) + sum(x**2 for x in e[normals:]) / 2

    def free_energy(self, eps, z):
        e = eps - z.p
        volume = 0 if self.size == 1 else sum(e[: self.size // 3 + 1])
        stored = self.C * self.squares(z.a) if self.has_backstress else 0
        return self.G * (self.squares(e) + volume**2) + stored

    def surface(self, force, slope):
        s = force.p + force.a if self.has_backstress else force.p
        if self.size == 1:
            return abs(s) + (slope * s / 3 if self.has_cone else 0)
        full = list(s) if self.size == 6 else [s[0], s[1], 0, s[2], 0, 0]
        return parts.Mises().equivalent_stress(full) + (
            slope * sum(full[:3]) / 3 if self.has_cone else 0
        )

    def yield_function(self, force, z, *, rate):
        viscous = rate ** sp.Rational(1, 4) if self.is_viscous else 0
        return self.surface(force, self.friction) - sp.sqrt(z.h) - viscous

    def flow_potential(self, force):
        return self.surface(force, self.dilation)

    def evolution(self, force, z, flow):
        own = {
            "xi": 1,
            "h": EVOLUTIONS[self.evolves](self.k, z.h, force.p if self.size == 1 else force.p[0]),
        }
        return own | ({"a": flow.p - self.gamma * z.a} if self.recovers else {})


def generated(seed):
    random = np.random.default_rng(seed)
    size, (has_cone, has_backstress, recovers, is_viscous) = (
        (6, 3, 6, 1)[seed % 4],
        random.random(4) < 0.5,
    )
    recovers &= has_backstress and not (has_cone and size > 1)
    hint = size == 6 and not recovers and seed % 8 != 6
    G, friction = 10 ** random.uniform(2, 3), random.uniform(0.1, 0.4)
    numbers = (
        G,
        10 ** random.uniform(0, 2.5),
        G * 10 ** random.uniform(-1, 1.5),
        random.uniform(0, 300),
    )
    form = size, (seed + seed // 4) % 4, has_cone, has_backstress, recovers, is_viscous, hint
    return Generated(*form, *numbers, friction, friction * random.uniform(0.5, 1))


def residuals(law):
    """φ and the flow rules as a function of the strain, the old and the new state and dt: from the
    law's methods by SymPy alone.
    """

    def named(values):
        ends = np.cumsum([0, *law.state.values()])
        parts = (values[a:b] for a, b in zip(ends, ends[1:], strict=False))
        return SimpleNamespace(
            **{
                name: sp.Matrix(x) if len(x) > 1 else x[0]
                for name, x in zip(law.state, parts, strict=True)
            }
        )

    count = sum(law.state.values())
    eps, old, z, forces = (
        sp.symbols(f"{x}:{n}", real=True)
        for x, n in zip("eozf", [law.size, *[count] * 3], strict=True)
    )
    dt, multiplier = sp.Symbol("dt"), z[0] - old[0]
    energy = law.free_energy(sp.Matrix(eps) if law.size > 1 else eps[0], named(z))
    flow = named([law.flow_potential(named(forces)).diff(force) for force in forces])
    vars(flow).update(law.evolution(named(forces), named(z), flow))
    rates = [
        x for each in vars(flow).values() for x in (each if hasattr(each, "shape") else [each])
    ]
    rules = [
        new - before - multiplier * rate for new, before, rate in zip(z, old, rates, strict=True)
    ]
    excess = law.yield_function(named(forces), named(z), rate=multiplier / dt)
    rest = sp.lambdify([eps, old, z, forces, dt], [excess, *rules], cse=True)
    force_of = sp.lambdify([eps, z], [-energy.diff(x) + 0.0 * eps[0] for x in z])
    return lambda e, o, n, dt: rest(e, o, n, [f + 0 * e[0] for f in force_of(e, n)], dt)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 8])  # each size, evolution and switch is among them
def test_answers_satisfy_the_unreduced_equations(seed):
    law = generated(seed)
    material, unit, equations = un.Material(law), 0.5 / law.G, residuals(law)
    for strain, old, result in two_steps(law, unit, 400, dt=0.1):
        multiplier = result.state[:, 0] - old[:, 0]
        stress = result.stress.reshape(400, -1)
        if law.size == 6:  # at an apex the flow is no gradient, and near one it has few digits
            relative = stress - (
                2 * law.C * result.state[:, 8:] * [1, 1, 1, 0.5, 0.5, 0.5]
                if law.has_backstress
                else 0
            )
            multiplier = multiplier * (np.abs(relative[:, 3:]).max(axis=1) > 1e-2)
        rows = multiplier > 1e-3 * unit
        assert rows.sum() > 100
        excess, *rules = equations(
            strain.reshape(400, -1)[rows].T, old[rows].T, result.state[rows].T, 0.1
        )
        assert np.abs(excess).max() < 1e-8
        assert (
            max(
                np.abs(
                    rule / (multiplier[rows] + 1e-3 * np.abs(result.state[rows, 1] - old[rows, 1]))
                ).max()
                for rule in rules
            )
            < 1e-7
        )
        slopes = differences(material, strain[rows], old[rows], 1e-6 * unit, dt=0.1)
        assert np.abs(slopes - result.tangent[rows]).max() < 1e-5 * law.G


def test_a_true_hint_keeps_the_hardening_of_the_step():
    law = Generated(6, 0, False, False, False, False, True, 800, 20, 0, 0, 0, 0)
    material = un.Material(law)
    result = material.update([[0, 0, 0, 0.02, 0, 0]], material.initial_state(1))
    assert 3**0.5 * result.stress[0, 3] == pytest.approx(result.state[0, 1] ** 0.5, rel=1e-12)
    assert result.state[0, 1] > 1.2


STIFF = [parts.Backstress(700_000), parts.Backstress(2e6, 3000)]
STEEP = parts.Table([0, 0.015, 0.0151, 0.05, 0.0501], [30, 30, 300, 310, 900])
MOLTEN = {"thermal": parts.Softening(20, 1500, 1), "rate": parts.JohnsonCook(0.02, 1)}
CONVEX = {
    "stiff backstresses in plane stress": plasticity(
        parts.Linear(20), parts.Mises(), backstresses=STIFF, plane_stress=True
    ),
    "stiff backstresses, Barlat": plasticity(
        parts.Linear(20), YLD2000, backstresses=STIFF, plane_stress=True
    ),
    "a cone with a steep table": plasticity(
        STEEP, parts.DruckerPrager(1.335), backstresses=BACKSTRESSES[1:]
    ),
    "Hill with a steep table": plasticity(STEEP, HILL, plane_stress=True),
    "molten Hill": plasticity(parts.Ludwik(350, 275, 0.36), HILL, plane_stress=True, **MOLTEN),
}


@pytest.mark.parametrize("name", CONVEX)
def test_convex_steps_do_not_fail(name):
    temperature = np.random.default_rng(0).choice([20, 1499, 1600], 15_000)
    for _, _, result in two_steps(CONVEX[name], 0.002, 15_000, dt=1, temperature=temperature):
        assert np.isfinite(result.tangent).all()


def table(stresses):
    return parts.Table([0, 0.001, 0.01, 0.02, 0.03], stresses)


TABLES = st.builds(table, st.lists(st.floats(50, 900), min_size=5, max_size=5))
VOCES = st.builds(
    parts.Voce, st.floats(10, 900), st.floats(0, 2000), st.floats(0, 1000), st.floats(0, 5000)
)
LUDWIKS = st.builds(parts.Ludwik, st.floats(0, 900), st.floats(10, 2000), st.floats(0.05, 2))
HILLS = st.builds(parts.Hill48, *[st.floats(0.1, 2)] * 6)
BARLATS = st.builds(
    parts.Barlat2000, st.lists(st.floats(0.5, 1.5), min_size=8, max_size=8), st.just(8)
)
BACKSTRESS = st.builds(parts.Backstress, st.floats(0, 1e5), st.floats(0, 2000))
TWO = st.tuples(BACKSTRESS, BACKSTRESS)
SHEET = partial(plasticity, plane_stress=True)
RANDOM_LAWS = st.one_of(
    st.builds(plasticity, VOCES | LUDWIKS, backstresses=TWO),
    st.builds(SHEET, TABLES, HILLS),
    st.builds(SHEET, TABLES, st.just(parts.Mises()), backstresses=TWO),
    st.builds(SHEET, st.builds(parts.Linear, st.floats(10, 900)), BARLATS, backstresses=TWO),
)


@settings(max_examples=60)
@given(RANDOM_LAWS)
def test_random_laws_never_fail_and_end_on_their_surface(law):
    equations, xi = equations_of(law), len(law.components)
    for strain, old, result in two_steps(law, 0.004, 200):
        inputs = values_of(law), strain.reshape(200, -1), result.state
        excess = equations.compute([equations.yield_value(equations.old)], *inputs)
        assert np.abs(excess[result.iterations > 0]).max() < 1e-7
        assert (result.state[:, xi] >= old[:, xi]).all()


def test_a_stiff_backstress_in_plane_stress_gives_the_answer_of_the_solid():
    sheet, solid = (
        un.Material(
            un.Plasticity(
                2e4,
                parts.Linear(20),
                0.3,
                parts.Mises(),
                [parts.Backstress(2e5)],
                plane_stress=flat,
            )
        )
        for flat in (True, False)
    )
    strain = random_steps(sheet.law, 0.001, 30, 0).cumsum(axis=0)
    expected = un.drive(solid, strain, sheet.law.components).stress[:, [0, 1, 3]]
    assert un.drive(sheet, strain).stress == pytest.approx(
        expected, abs=1e-8 * np.abs(expected).max()
    )


def test_a_sheet_is_pulled_through_its_melting_point():
    law = un.Plasticity(
        2e5,
        parts.Ludwik(350, 275, 0.36),
        0.3,
        parts.Hill48(0.3, 0.4, 0.6, 1.5, 1.5, 1.8),
        plane_stress=True,
        **MOLTEN,
    )
    history = un.drive(
        un.Material(law), [0.01, 0.02, 0.03], ["11"], time=[1, 2, 3], temperature=[20, 1499, 1600]
    )
    assert history.stress[:, 0] == pytest.approx([398.4, 0.282, 0], rel=2e-3, abs=1e-8)


@pytest.mark.parametrize("strain", [0.001, 0.1])
def test_tension_whose_elastic_guess_lies_beyond_the_apex(strain):
    law = un.Plasticity(3e4, parts.Linear(10), 0.2, parts.DruckerPrager(1.2, 0))
    stress = un.drive(un.Material(law), [strain], ["11"]).stress[0]
    assert stress == pytest.approx([10 / (1 + 1.2 / 3), 0, 0, 0, 0, 0], abs=1e-9)
