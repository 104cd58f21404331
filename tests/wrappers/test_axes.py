"""A material's own axes, against tensors that NumPy turns."""

import numpy as np
import pytest
from cases import STEEL, error
from combinations import FIRST, differences, random_steps
from mechanisms import COPPER, OF_PARTS
from scipy.spatial.transform import Rotation

import umat_nn as un

ROWS, COLUMNS = np.array([[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
SHEAR = np.array([1, 1, 1, 2, 2, 2])
SOLID, SHEET = OF_PARTS["cubic"], OF_PARTS["orthotropic"]


def turned(R, vectors, factors=1):
    """R X Rᵀ, for the vectors of a solid or a sheet."""
    places = [0, 1, 3] if vectors.shape[1] == 3 else slice(None)
    rows, columns, factors = ROWS[places], COLUMNS[places], (factors * np.ones(6))[places]
    tensors = np.zeros((len(vectors), 3, 3))
    tensors[:, rows, columns] = tensors[:, columns, rows] = vectors / factors
    return (R @ tensors @ R.mT)[:, rows, columns] * factors


@pytest.mark.parametrize(
    ("law", "spins", "step_error"),
    [(SOLID, [1, 1, 1], None), (SHEET, [0, 0, 1], 1e-4)],
    ids=["solid", "sheet in sub-steps"],
)
def test_stress_and_tangent_are_global_and_the_state_is_local(law, spins, step_error):
    material = un.Material(law, "return_mapping", step_error=step_error)
    axes = Rotation.from_rotvec(np.random.default_rng(0).normal(size=(50, 3)) * spins)
    R, local = axes.as_matrix(), random_steps(law, FIRST / 10, 50, 0)
    strain, state, own = (
        turned(R, local, SHEAR),
        material.initial_state(50),
        len(law.components) + 1,
    )
    found, expected = material.update(strain, state, axes=axes), material.update(local, state)
    assert error(found.stress, turned(R, expected.stress)) < (step_error or 1e-12)
    assert error(found.state[:, :own], expected.state[:, :own]) < (step_error or 1e-12)
    assert error(differences(material, strain, state, 1e-6 * FIRST, axes=R), found.tangent) < 1e-6


def test_a_sheet_pulled_across_its_rolling_direction():
    across = Rotation.from_euler("z", 90, degrees=True)
    found, expected = (
        un.drive(un.Material(SHEET), [0.02], ["11"], axes=across),
        un.drive(un.Material(SHEET), [0.02], ["22"]),
    )
    assert found.stress[0, 0] == pytest.approx(expected.stress[0, 1], rel=1e-10)
    assert found.dissipation == pytest.approx(expected.dissipation, rel=1e-10)


def test_a_bar_of_copper_along_its_diagonal():
    axes, _ = Rotation.align_vectors([[1, 0, 0]], [[1, 1, 1]])
    bar = un.Material(un.Uniaxial(un.Elastic(COPPER)))
    C11, C12, C44 = 168e3, 121e3, 75e3
    modulus = 3 * C44 * (C11 + 2 * C12) / (C11 + 2 * C12 + C44)
    assert bar.update([1e-3], bar.initial_state(1), axes=axes).tangent == pytest.approx(
        [modulus], rel=1e-10
    )


@pytest.mark.parametrize(
    ("law", "axes", "message"),
    [
        (SOLID, 1.001 * np.eye(3), "no rotation"),
        (SOLID, np.diag([1, 1, -1]), "right-handed"),
        (SOLID, [np.eye(3), np.full((3, 3), np.nan)], "axes of point 1"),
        (SOLID, np.eye(2), r"shape \(3, 3\) or \(2, 3, 3\)"),
        (SHEET, Rotation.from_euler("x", 0.1), "normal to the sheet"),
        (STEEL, np.eye(3), "for laws of a solid or a sheet"),
    ],
)
def test_bad_axes(law, axes, message):
    material = un.Material(law, "return_mapping")
    with pytest.raises(ValueError, match=message):
        material.update(random_steps(law, FIRST, 2, 0), material.initial_state(2), axes=axes)
