"""Crystals against outside answers, under both solvers."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from cases import EXAMPLES, error
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import parts
from umat_nn.laws.lookup import find_law
from umat_nn.material import engine_of
from umat_nn.material.file import write_material_file

C11, C12, C44, G0, RATE0 = 168e3, 121e3, 75e3, 60.0, 1e-3
COPPER = un.Crystal(parts.Cubic(C11, C12, C44), parts.Voce(G0, 80, 8), 20, RATE0)
IDEAL = replace(COPPER, hardening=parts.Voce(G0, 0, 0))
STIFFNESS = np.diag([C11 - C12] * 3 + [C44] * 3) + np.pad(np.full((3, 3), C12), (0, 3))
TABLE = [0, 0.01, 0.1], [60, 90, 100]
SOLVERS = ("network", "return_mapping")
BOTH = pytest.mark.parametrize("solver", SOLVERS)
# No fallback can pass for the network.
pytestmark = pytest.mark.filterwarnings("error::umat_nn.MissWarning")


def schmid(law):
    """(systems, 6): the plastic strain for a unit of slip."""
    dyads = [np.outer(d, p) / np.linalg.norm(d) / np.linalg.norm(p) for p, d in law.slip_systems()]
    return np.array([[*m.diagonal(), *(m + m.T)[[0, 0, 1], [1, 2, 2]]] for m in dyads])


@cache
def random_steps(count=400):
    """Two strains, in steps from far below yield to hundreds of yield strains."""
    random = np.random.default_rng(0)
    steps = random.normal(size=(2, count, 6)) * 10 ** random.uniform(-6, -1, (2, count, 1))
    steps[random.random(steps.shape) < 0.2] = 0
    return steps.cumsum(axis=0)


def check_slip_rule(law, material, dt, resistance):
    """The stress gives the slip of each system, and that the change of the state."""
    state, P = material.initial_state(400), schmid(law)
    for strain in random_steps():
        result = material.update(strain, state, dt=dt)
        tau = result.stress @ P.T / resistance(result.state[:, 6:])
        slip = dt * law.rate0 * np.abs(tau) ** law.n * np.sign(tau)
        expected = np.c_[slip @ P, np.abs(slip).sum(axis=1)]
        allowed = 1e-7 * expected[:, 6:] + 1e-15 * np.abs(state).max(axis=1, keepdims=True) + 1e-200
        assert (np.abs(result.state - state - expected) <= allowed).all()
        state = result.state


@BOTH
@pytest.mark.parametrize("n", [3, 10, 20, 50, 100])
@pytest.mark.parametrize("dt", [1e-6, 1, 1e6])
def test_every_system_slips_by_the_power_law(solver, n, dt):
    law = replace(COPPER, n=n)
    check_slip_rule(
        law, solved := un.Material(law, solver), dt, lambda xi: G0 - 80 * np.expm1(-8 * xi)
    )
    assert engine_of(solved)._deepest == 0


def test_the_shipped_network_serves_any_hardening_and_isotropy():
    law = un.Crystal(2e5, parts.Ludwik(40, 200, 0.3), 30, RATE0, nu=0.3, lattice="bcc")
    assert (crystal := un.Material(law)).solver == "network"
    check_slip_rule(law, crystal, 1.0, lambda xi: 40 + 200 * xi**0.3)


@pytest.mark.parametrize("n", [5, 20, 50])
def test_the_stress_minimises_the_incremental_potential(n):
    P, compliance = schmid(IDEAL), np.linalg.inv(STIFFNESS)
    strains = np.random.default_rng(n).normal(size=(4, 6)) * 2e-3
    crystals = [un.Material(replace(IDEAL, n=n), solver) for solver in SOLVERS]
    stresses = [crystal.update(strains, np.zeros((4, 7)), dt=1).stress for crystal in crystals]
    for trial, *found in zip(strains @ STIFFNESS / G0, *stresses, strict=True):

        def potential(s, trial=trial):
            dissipated = np.sum(np.abs(P @ s) ** (n + 1)) / (n + 1)
            return G0 / RATE0 * (s - trial) @ compliance @ (s - trial) / 2 + dissipated

        best = minimize(potential, np.zeros(6), method="BFGS", jac="3-point", tol=1e-10)
        assert error(found, G0 * best.x) < 1e-6


@BOTH
@pytest.mark.parametrize(
    ("axis", "systems", "factor"), [((1, 0, 0), 8, 6**-0.5), ((1, 1, 1), 6, 6**0.5 / 9)]
)
def test_schmids_law(solver, axis, systems, factor):
    """In steady flow the active systems share the rate of strain. Along these axes a crystal
    contracts evenly, so the stress is uniaxial but for a pressure.
    """
    stretch = 1.5 * np.outer(axis, axis) / np.dot(axis, axis) - np.eye(3) / 2
    direction = np.r_[stretch.diagonal(), 2 * stretch[[0, 0, 1], [1, 2, 2]]]
    crystal, state = un.Material(IDEAL, solver), np.zeros((1, 7))
    for strain in np.linspace(0.002, 0.04, 20):
        old, pulled = state, crystal.update([strain * direction], state, dt=0.002 / RATE0)
        state = pulled.state
    expected = G0 / factor * (1 / (systems * factor)) ** (1 / IDEAL.n)
    assert pulled.stress[0] @ direction == pytest.approx(expected, rel=1e-8)
    assert state[0, 6] - old[0, 6] == pytest.approx(0.002 / factor, rel=1e-7)


@BOTH
def test_taylors_factor(solver):
    """It is the slip for a unit of strain, whose spread of 0.39 leaves an error of 0.003 here."""
    count, crystal = 20_000, un.Material(replace(IDEAL, n=100), solver)
    x, y, z = Rotation.random(count, np.random.default_rng(0)).apply([1, 0, 0]).T
    strain = (
        1.5 * np.c_[x * x - 1 / 3, y * y - 1 / 3, z * z - 1 / 3, 2 * x * y, 2 * x * z, 2 * y * z]
    )
    result = crystal.update(strain, crystal.initial_state(count), dt=1 / RATE0)
    assert result.state[:, 6].mean() == pytest.approx(3.06, abs=0.015)
    assert (result.stress * strain).sum(axis=1).mean() / G0 == pytest.approx(3.06, abs=0.03)


@BOTH
def test_the_tangent_is_the_derivative(solver):
    crystal, (first, second) = un.Material(COPPER, solver), random_steps()
    state = crystal.update(first, crystal.initial_state(400), dt=1).state
    tangent = crystal.update(second, state, dt=1).tangent
    for j, change in enumerate(1e-8 * np.eye(6)):
        above, below = (crystal.update(second + x, state, dt=1).stress for x in (change, -change))
        assert error((above - below) / 2e-8, tangent[:, :, j]) < 1e-6


@BOTH
def test_units_neighbours_and_rest(solver):
    crystal, strain, state = un.Material(COPPER, solver), random_steps()[0], np.zeros((400, 7))
    stress = crystal.update(strain, state, dt=1).stress
    pascals = un.Crystal(parts.Cubic(168e9, 121e9, 75e9), parts.Voce(60e6, 80e6, 8), 20, 3.6)
    assert (
        error(un.Material(pascals, solver).update(strain, state, dt=1 / 3600).stress, 1e6 * stress)
        < 1e-12
    )
    assert np.array_equal(crystal.update(strain[::-3], state[::-3], dt=1).stress, stress[::-3])
    assert error(crystal.update(strain, state, dt=0).stress, strain @ STIFFNESS) < 1e-14
    faint = np.outer([0, *10.0 ** -np.arange(17, 320, 3)], [1, 0, 0, 0.3, 0, 0])
    resting = crystal.update([*faint, [1e-3] * 3 + [0] * 3], state[: len(faint) + 1], dt=1)
    assert np.abs(resting.state).max() < 1e-180 and error(resting.tangent, STIFFNESS) < 1e-12


@pytest.mark.parametrize(("n", "most"), [(20, 4.5), (50, 5.2)])
def test_the_network_starts_near_the_answer(n, most):
    strain, state = np.random.default_rng(0).normal(size=(1000, 6)) * 3e-3, np.zeros((1000, 7))
    law = replace(COPPER, n=n)
    assert un.Material(law, "network").update(strain, state, dt=1).iterations.mean() < most
    alone = un.Material(law, un.NetworkSolver(corrections=0, on_miss="ignore")).update(
        strain, state, dt=1
    )
    exact = un.Material(law, "return_mapping").update(strain, state, dt=1)
    assert alone.missed.mean() > 0.9 and not alone.iterations.any()
    assert np.median(np.abs(alone.stress - exact.stress).max(axis=1)) < 0.04 * G0


def test_the_examples_other_slip_systems():
    ferrite, hexagonal = (
        find_law(f"slip_systems.py:{name}", EXAMPLES)(2e5, parts.Table(*TABLE), 20, RATE0, 0.3)
        for name in ("Ferrite", "Hexagonal")
    )
    assert len(np.unique(np.abs(schmid(ferrite) @ np.arange(1, 7) ** 0.5).round(9))) == 24
    assert np.linalg.matrix_rank(schmid(hexagonal)) == 5
    assert (crystal := un.Material(hexagonal)).solver == "return_mapping"
    check_slip_rule(hexagonal, crystal, 1.0, lambda xi: np.interp(xi, *TABLE))


def test_a_material_file_keeps_the_lattice(tmp_path):
    law = replace(COPPER, lattice="bcc")
    write_material_file(tmp_path / "iron.toml", law, "return_mapping", {}, [])
    assert un.Material.load(tmp_path / "iron.toml").law == law


@dataclass(frozen=True)
class Climbing(un.Crystal):
    def slip_systems(self):
        return [((1, 1, 1), (1, 1, 0))]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(COPPER, lattice="hcp"), "unknown lattice 'hcp'"),
        (lambda: replace(COPPER, lattice=1), "lattice must be text"),
        (lambda: replace(COPPER, n=0.05), "n must be"),
        (lambda: replace(COPPER, rate0=0), "rate0 must be"),
        (lambda: replace(COPPER, nu=0.3), "give no nu"),
        (lambda: replace(COPPER, E=2e5), "give Poisson's ratio"),
        (lambda: replace(COPPER, hardening=60), "must be a parts.Hardening"),
        (lambda: Climbing(**vars(COPPER)), "a direction within that plane"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
