import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from cases import COHESIVE, COHESIVE3D, J2, STEEL, loaded_points
from trusspy.materials import umat_elplast_iso

import umat_nn as un


@pytest.mark.parametrize(
    "solver", [un.NetworkSolver(on_miss="raise"), "return_mapping", "explicit"]
)
@pytest.mark.parametrize(
    ("law", "strain", "state", "message"),
    [
        (STEEL, [0, np.nan], np.zeros((2, 2)), "strain of point 1 is not finite"),
        (STEEL, [-np.inf], [[0, 0]], "strain of point 0 is not finite"),
        (STEEL, [0.1], [[np.nan, 0]], "eps_p must be finite"),
        (STEEL, [0.1], [[0, -0.1]], "xi must be at least 0, not -0.1"),
        (COHESIVE, [0.1], [[1, 1]], "d must be at least 0 and below 1"),
        (STEEL, 0.1, [[0, 0]], r"strain must have the shape \(n,\)"),
        (STEEL, [[0.1]], [[0, 0]], r"strain must have the shape \(n,\)"),
        (J2, np.zeros(6), np.zeros((1, 7)), r"strain must have the shape \(n, 6\)"),
        (STEEL, [0.1, 0.2], [[0, 0]], r"state must have the shape \(2, 2\)"),
        (STEEL, ["0.1"], [[0, 0]], "strain must hold real numbers"),
        (STEEL, [1j], [[0, 0]], "strain must hold real numbers"),
        (STEEL, [0, 0], [[0, 0], [0]], "rows of equal length"),
    ],
)
def test_bad_input_names_its_cause(solver, law, strain, state, message):
    with pytest.raises((ValueError, TypeError), match=message):
        un.Material(law, solver).update(strain, state)


@pytest.mark.parametrize("solver", ["network", "return_mapping", "explicit"])
def test_overflow_is_an_error_and_no_answer(solver):
    with pytest.raises(un.ConvergenceError, match="point 1"):
        un.Material(STEEL, solver).update([0, 1e300], np.zeros((2, 2)))


def test_unknown_solver_and_bad_counts():
    with pytest.raises(ValueError, match="Did you mean 'return_mapping'"):
        un.Material(STEEL, "return-mapping")
    with pytest.raises(ValueError, match="threads must be"):
        un.Material(STEEL, threads=0)
    with pytest.raises(ValueError, match="number of points"):
        un.Material(STEEL).initial_state(-1)


def test_any_layout_of_input_and_no_points():
    material, (strain, state) = un.Material(J2, "return_mapping"), loaded_points(J2)
    expected = material.update(strain, state).stress
    strain.flags.writeable = False
    assert np.array_equal(material.update(strain, np.asfortranarray(state)).stress, expected)
    assert np.array_equal(
        material.update(strain[::-2], state[::-2].tolist()).stress, expected[::-2]
    )
    assert material.update(strain[:0], state[:0]).tangent.shape == (0, 6, 6)
    assert un.drive(material, strain[:0]).dissipation.shape == (0,)


def test_threads_change_nothing_and_memory_is_the_outputs():
    strain, state = loaded_points(STEEL, 100_003)
    one, three = (un.Material(STEEL, threads=n) for n in (1, 3))
    expected = one.update(strain, state)
    tracemalloc.start()
    result = three.update(strain, state)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(
        np.array_equal(a, b)
        for a, b in zip(vars(result).values(), vars(expected).values(), strict=True)
    )
    assert peak < 1.1 * sum(array.nbytes for array in vars(result).values())
    strain[-1] = np.nan
    with pytest.raises(ValueError, match="point 100002"):
        three.update(strain, state)


def test_umat_stands_in_for_trusspys_own():
    material, ours, theirs = (
        un.Material(un.VocePlasticity(100, 1, 0, 0, H=10)),
        np.array([0, 0, 7.0]),
        np.zeros(2),
    )
    for strain in (0.005, 0.03, -0.02):
        before = ours.copy()
        *answer, new = material.umat(strain, 0.0, None, ours)
        *expected, theirs = umat_elplast_iso(strain, 0.0, [100, 10, 1], theirs)
        assert answer == pytest.approx(expected, rel=1e-12)
        assert np.array_equal(ours, before)
        ours = new
    assert ours[2] == 7
    with pytest.raises(ValueError, match="at least 2 values"):
        material.umat(0.1, 0.1, None, None)
    with pytest.raises(ValueError, match="Uniaxial takes a law with the components"):
        un.Material(COHESIVE3D).umat(0.1, 0.1, None, np.zeros(7))


def test_simulation_needs_no_tensorflow_and_help_no_numerics():
    script = """
import sys
from umat_nn.cli import main
main(["--help"], standalone_mode=False)
assert not {"llvmlite", "sympy", "scipy", "matplotlib"} & set(sys.modules)
import umat_nn as un
from umat_nn import truss
un.drive(un.Material(un.VocePlasticity(3, 0.6, 0.4, 10)), [1.0])
assert not {"tensorflow", "sciann", "umat_nn.training"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize("law", [STEEL, J2], ids=["1D", "3D"])
def test_out_is_written_again_and_may_hold_the_old_state(law):
    material, (strain, state) = un.Material(law, "return_mapping"), loaded_points(law)
    out = material.update(strain, state)
    expected, arrays = material.update(-strain, out.state), list(vars(out).values())
    assert material.update(-strain, out.state, out=out) is out
    assert all(map(np.array_equal, arrays, vars(expected).values()))

    strain[5] = np.nan
    with pytest.raises(ValueError, match="point 5"):
        material.update(strain, out.state, out=out)
    assert np.array_equal(out.state, expected.state)
    with pytest.raises(ValueError, match="out.stress must be .* as many points"):
        material.update(strain[:3], state[:3], out=out)
    with pytest.raises(TypeError, match="out must be a Response"):
        material.update(strain, state, out=out.stress)


def test_iterations_count_what_newtons_method_did():
    strain, state = loaded_points(STEEL)
    solvers = "return_mapping", "network", un.NetworkSolver(corrections=2)
    exact, alone, corrected = (
        un.Material(STEEL, solver).update(strain, state) for solver in solvers
    )
    yields = (exact.state != state).any(axis=1)
    assert np.array_equal(exact.iterations > 0, yields)
    assert not alone.iterations.any()
    assert np.array_equal(corrected.iterations, 2 * yields)
