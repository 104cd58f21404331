"""The vector back end: its functions, its loops, and that lanes, blocks and packing never show in
the results.
"""

import math

import mpmath
import numpy as np
import pytest
from cases import CASES, loaded_points

from umat_nn.codegen.graphs.graph import FUNCTIONS, TRUE, ZERO, apply, lift, variables
from umat_nn.codegen.llvm import kernel, machine
from umat_nn.codegen.scheme import Answer, Assign, Scheme, Status, Until, When
from umat_nn.material import engine_of
from umat_nn.material.arrays import Results

X, Y = variables("x", 2)
SPECIAL = [
    0,
    1,
    -1,
    2,
    -2,
    0.5,
    -0.5,
    3,
    -3,
    5e-324,
    2.3e-308,
    1.7e308,
    -1.7e308,
    math.inf,
    -math.inf,
    math.nan,
]
SPECIAL += [709.78, 709.79, -745.1, -745.2, 1 + 2**-52, 1 - 2**-53, 2.0**52 + 1, 2.0**53]


def compute(node, x, y=0, steps=()):
    answer = Answer([node], [], [], ZERO, ZERO)
    scheme = Scheme([], [X, Y], [], TRUE, TRUE, steps, answer, answer)
    run = machine.loaded(machine.machine_code(kernel.batch_kernel(scheme)))
    given, none = np.column_stack(np.broadcast_arrays(x, y)).astype(float), np.zeros(0)
    n = len(given)
    found, others = np.empty(n), (np.empty(n), np.empty(n, np.uint8), np.empty(n, np.int32))
    run(0, n, (none, given, none, none, found, none, none, *others))
    return found


def ulps(found, function, *arguments):
    with mpmath.workdps(40):
        exact = [function(*map(mpmath.mpf, each)) for each in zip(*arguments, strict=True)]
        return max(
            float(abs(a - b) / math.ulp(float(b)))
            for a, b in zip(found.tolist(), exact, strict=True)
        )


def everywhere(random, count):
    """Positive numbers of every size, and as many near 1."""
    return np.r_[
        2.0 ** random.uniform(-1074, 1023.9, count),
        1 + random.uniform(-0.5, 1, count) * 10 ** random.uniform(-15, 0, count),
    ]


@pytest.mark.parametrize("name", ["exp", "log", "asinh", "cosh"])
def test_function_is_right_to_a_few_ulps(name):
    random = np.random.default_rng(0)
    x = (
        everywhere(random, 1000)
        if name in ("log", "asinh")
        else np.r_[random.uniform(-1, 1, 500), random.uniform(-709, 709.7, 1500)]
    )
    x = (
        np.r_[x, random.uniform(-745, -708, 200)]
        if name == "exp"
        else np.r_[x, random.uniform(0.5, 2, 1000)]
    )
    assert ulps(compute(apply(name, X), x), getattr(mpmath, name), x) < 6


def test_power_is_right_to_a_few_ulps():
    random = np.random.default_rng(0)
    x = np.r_[everywhere(random, 1000), random.uniform(0.5, 2, 2000)]
    x = x[x != 1]
    y = random.uniform(-744, 709, len(x)) * random.choice([1, 0.01], len(x)) / np.log(x)
    assert ulps(compute(apply("pow", X, Y), x, y), mpmath.power, x, y) < 4


@pytest.mark.parametrize("name", [*FUNCTIONS, "pow"])
def test_special_values_are_those_of_numpy(name):
    x, y = (each.ravel() for each in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        expected = np.power(x, y) if name == "pow" else getattr(np, name)(x)
    found = compute(apply(name, X, Y) if name == "pow" else apply(name, X), x, y)
    np.testing.assert_allclose(found, expected, rtol=2e-15, atol=1e-323)


def test_each_lane_leaves_a_loop_in_its_own_time():
    """Euclid's algorithm, by subtraction."""
    a, b, rounds = variables("v", 3)
    body = [When(a < b, [Assign({a: b, b: a})]), Assign({a: a - b, rounds: rounds + 1})]
    steps = [Assign({a: X, b: Y, rounds: lift(0)}), Until((a <= 0) | (b <= 0), body)]
    x, y = np.random.default_rng(0).integers(0, 200, (2, 301))
    assert np.array_equal(compute(a + b, x, y, steps), np.gcd(x, y))
    assert compute(rounds, [0, 7, 7], [5, 7, 1], steps).tolist() == [0, 1, 7]


@pytest.mark.parametrize("solver", ["network", "return_mapping"])
@pytest.mark.parametrize("name", ["voce", "j2", "hill48"])
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 1])
def test_any_size_and_mix_fills_its_own_results_alone(name, solver, share):
    engine, (strain, state) = (
        engine_of(CASES[name].material(solver)),
        loaded_points(CASES[name].law),
    )
    strain[0] = np.nan
    singles = [engine.attempt(strain[i : i + 1], state[i : i + 1]) for i in range(len(state))]
    expected = Results(*map(np.concatenate, zip(*singles, strict=True)))
    sound = expected.status == Status.DONE
    assert np.flatnonzero(~sound).tolist() == [0]
    yields, random = (expected.state != state).any(axis=1), np.random.default_rng(0)
    active, resting = np.flatnonzero(sound & yields), np.flatnonzero(sound & ~yields)
    for n in [*range(1, 40), *range(40, 2 * kernel.LONGEST + 20, 7), kernel.LONGEST]:
        picks = np.where(
            random.random(n) < share, random.choice(active, n), random.choice(resting, n)
        )
        if n % 5 == 0:
            picks[random.integers(n)] = 0
        results, good = Results(*(np.full_like(a, 77) for a in engine.empty(n + 8))), picks > 0
        flagged = engine.solve(
            engine.points(strain[picks], state[picks], None, None),
            Results(*(a[4:-4] for a in results)),
        )
        assert flagged != good.all()
        assert np.array_equal(results.status[4:-4], np.where(good, Status.DONE, Status.BAD_INPUT))
        for result, single in zip(results, expected, strict=True):
            assert np.array_equal(result[4:-4][good], single[picks[good]])
            assert (result[:4] == 77).all()
            assert (result[-4:] == 77).all()


@pytest.mark.parametrize("width", [2, 8])
def test_other_vector_widths_give_the_same_bits(width, monkeypatch):
    engine = engine_of(CASES["hill48"].material("return_mapping"))
    points = engine.points(*loaded_points(engine.law), None, None)
    stage, results = engine.plan.stages[0], engine.empty(200)
    expected = engine.alone(stage, points)
    monkeypatch.setattr(kernel, "vector_width", lambda: width)
    run = machine.loaded(machine.machine_code(kernel.batch_kernel(stage.scheme(engine.equations))))
    run(0, 200, (engine.plan.constants, *points, *results))
    assert all(map(np.array_equal, results, expected))


@pytest.mark.parametrize(("name", "solver"), [("j2", "network"), ("swift", "return_mapping")])
def test_a_draft_has_the_bits_of_optimised_code(name, solver):
    engine = engine_of(CASES[name].material(solver))
    points = engine.points(*loaded_points(engine.law), None, None)
    text = kernel.batch_kernel(engine.plan.scheme(engine.plan.depths[0]))
    draft, optimised = engine.empty(200), engine.empty(200)
    for level, results in ((machine.DRAFT, draft), (machine.OPTIMISED, optimised)):
        engine.run(machine.loaded(machine.machine_code(text, level)), points, results)
    assert (draft.state != points.old).any()
    assert all(map(np.array_equal, draft, optimised))


def test_a_kernel_compiles_for_an_arm_processor_too(monkeypatch):
    llvm = machine.llvm
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    monkeypatch.setattr(kernel, "vector_width", lambda: 2)
    scheme = engine_of(CASES["swift"].material("network")).plan.scheme(0)
    arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(
        reloc="pic", codemodel="small"
    )
    assert "fmla\tv" in arm.emit_assembly(llvm.parse_assembly(kernel.batch_kernel(scheme)))
