import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from cases import J2, STEEL
from mechanisms import OF_PARTS
from scipy.linalg import logm
from scipy.spatial.transform import Rotation

import umat_nn as un
from umat_nn import truss

LARGE = un.LargeStrain(un.Material(J2, "return_mapping"))
ELASTIC = un.LargeStrain(un.Material(un.Elastic(260, 0.3)))  # G = 100, K = 650 / 3


def gradients(size, seed=0):
    """Equal, all but equal and distinct stretches, in random axes and with a random rotation."""
    random = np.random.default_rng(seed)
    gaps = [0, 1e-12, 1e-6, 2e-4, 1e-3, 9e-3, 0.011, 0.3]
    stretches = [[1.1, 1.1 + gap, last][:size] for gap in gaps for last in (1.1, 1.1 - gap, 0.8)]
    spins = random.normal(size=(2 * len(stretches), 3)) * ([1, 1, 1] if size == 3 else [0, 0, 1])
    left, right = np.split(Rotation.from_rotvec(spins).as_matrix()[:, :size, :size], 2)
    return np.concatenate([[np.eye(size)], left * np.array(stretches)[:, None] @ right])


@pytest.mark.parametrize(
    ("law", "solver", "size"),
    [
        (J2, un.NetworkSolver(on_miss="raise"), 3),
        (J2, "return_mapping", 3),
        (OF_PARTS["cubic"], "return_mapping", 3),
        (un.PlaneStress(J2), "return_mapping", 2),
        (STEEL, "return_mapping", 1),
    ],
    ids=["network", "return mapping", "cubic", "sheet", "bar"],
)
def test_the_tangent_is_the_slope_of_the_stress(law, solver, size):
    large, F = un.LargeStrain(un.Material(law, solver)), gradients(size)
    F = F if size > 1 else np.abs(F[:, 0, 0])
    change, state = np.random.default_rng(1).normal(size=F.shape), large.initial_state(len(F))
    ahead, behind = (large.update(F + h * change, state).stress for h in (1e-7, -1e-7))
    found = large.update(F, state).tangent.reshape(len(F), size**2, size**2) @ change.reshape(
        len(F), -1, 1
    )
    np.testing.assert_allclose(
        found.reshape(F.shape), (ahead - behind) / 2e-7, atol=1e-7 * np.abs(found).max()
    )


def test_hencky_elasticity_has_its_closed_form():
    F = gradients(3)
    strain = np.array([logm(b).real / 2 for b in F @ F.mT])
    kirchhoff = 200 * strain + 150 * np.trace(strain, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    found = ELASTIC.update(F, ELASTIC.initial_state(len(F)))
    np.testing.assert_allclose(
        found.cauchy * np.linalg.det(F)[:, None, None], kirchhoff, atol=1e-11
    )
    np.testing.assert_allclose(found.stress @ F.mT, kirchhoff, atol=1e-11)


def test_simple_shear_has_its_closed_form():
    gamma = np.array([0.001, 0.5, 3])
    F = np.eye(3) + gamma[:, None, None] * np.outer([1, 0, 0], [0, 1, 0])
    stress, shear = (
        ELASTIC.update(F, ELASTIC.initial_state(3)).cauchy,
        400 * np.arcsinh(gamma / 2) / np.hypot(2, gamma),
    )
    np.testing.assert_allclose(
        [stress[:, 0, 1], stress[:, 0, 0]], [shear, shear * gamma / 2], rtol=1e-9
    )


def test_a_plastic_stretch_follows_the_flow_curve_and_shear_strays_from_it_as_stated():
    stretch, state = np.diag([4, 0.5, 0.5]), LARGE.initial_state(1)
    found = LARGE.update([stretch], state)
    xi, stress = found.state[0, 6], found.cauchy[0, 0, 0] - found.cauchy[0, 1, 1]
    assert stress == pytest.approx(450 + 265 * (1 - np.exp(-16.93 * xi)) + 129.24 * xi)
    assert xi + stress / (3 * J2.E / 2.58) == pytest.approx(np.log(4))

    plastic, shears = (
        un.LargeStrain(
            un.Material(un.J2Plasticity(2e5, 0.3, 200 * 3**0.5, 0, 0), "return_mapping")
        ),
        [],
    )
    for gamma in np.linspace(0.01, 2, 200):
        found = plastic.update([[[1, gamma, 0], [0, 1, 0], [0, 0, 1]]], state)
        state = found.state
        shears.append(found.cauchy[0, 0, 1] / 200)
    assert [shears[49], shears[99], shears[199]] == pytest.approx([1, 0.97, 0.83], abs=0.005)


def test_a_rotation_turns_the_stress_and_leaves_the_state():
    large, F = un.LargeStrain(un.Material(OF_PARTS["cubic"], "return_mapping")), gradients(3)
    R, axes = Rotation.random(len(F), rng=0).as_matrix(), Rotation.random(rng=1)
    still, turned = (
        large.update(each, large.initial_state(len(F)), axes=axes) for each in (F, R @ F)
    )
    np.testing.assert_allclose(turned.cauchy, R @ still.cauchy @ R.mT, atol=1e-7)
    np.testing.assert_allclose(turned.state, still.state, atol=1e-12)
    # With its axes as the initial ones, the same body needs none.
    local = large.update(F @ axes.as_matrix(), large.initial_state(len(F)))
    np.testing.assert_allclose(local.cauchy, still.cauchy, atol=1e-7)


def test_components_are_found_by_name():
    @dataclass(frozen=True)
    class Voigt(un.Elastic):
        components = ("yy", "zz", "xx", "yz", "zx", "xy")

    large, F = un.LargeStrain(un.Material(Voigt(260, 0.3))), gradients(3)
    twin = pickle.loads(pickle.dumps(ELASTIC))
    found, expected = (each.update(F, each.initial_state(len(F))) for each in (twin, large))
    np.testing.assert_allclose(found.tangent, expected.tangent, atol=1e-9)


def test_an_inverted_point_is_a_failed_one():
    with pytest.raises(un.ConvergenceError, match=r"point 1, .* is inverted") as caught:
        LARGE.update([np.eye(3), np.diag([1, 1, -1]), np.zeros((3, 3))], LARGE.initial_state(3))
    assert caught.value.points == (1, 2)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: un.LargeStrain(J2), "expected a Material"),
        (lambda: un.LargeStrain(un.Material(un.CohesiveDamage3D(1, 1, 1, 1, 1, 1))), "has s1 s2 n"),
        (lambda: LARGE.update(np.eye(3), LARGE.initial_state(3)), r"shape \(n, 3, 3\)"),
        (lambda: LARGE.update([np.full((3, 3), np.nan)], LARGE.initial_state(1)), "not finite"),
        (lambda: LARGE.update([np.eye(3)], LARGE.initial_state(2)), "state must have the shape"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


@pytest.mark.parametrize("law", [STEEL, J2], ids=["1D", "3D"])
def test_bars_of_a_truss_get_the_logarithmic_strain_and_keep_their_volume(law):
    """Two in a row, which stretch alike up to the peak."""
    fixed = np.ones((3, 3), bool)
    fixed[1, 0] = False
    model = truss.from_arrays([(0, 0, 0), (1, 0, 0), (3, 0, 0)], [(1, 2), (2, 3)], 2.0, fixed)
    truss.attach(model, un.LargeStrain(un.Material(law, "return_mapping")))
    stretches = np.array([1.02, 1.06, 1.1, 1.095])
    truss.solve(model, 3 * (stretches - 1), {(3, "x"): 1.0})
    true = un.drive(un.Material(STEEL, "return_mapping"), np.log(stretches)).stress
    np.testing.assert_allclose(truss.reactions(model)[1:, 2, 0], 2 * true / stretches, rtol=1e-7)
