"""The origin and the end are found on curves that were spoilt in known ways, and clean curves stay
as they are.
"""

import numpy as np
import pytest
from curves import E, cyclic, serrated, tensile, voce

from umat_nn.calibration.measurement import Measurement
from umat_nn.calibration.prepare.elastic import first_loading, proof_stress
from umat_nn.calibration.prepare.preparing import prepare
from umat_nn.calibration.read.request import row_range

pytestmark = pytest.mark.filterwarnings("error")


def prepared(strain, stress, time=None, **options):
    return prepare(
        Measurement("test", {"11": np.asarray(strain)}, {"11": np.asarray(stress)}, time), **options
    )


def ramberg_osgood(rows=200):
    stress = np.linspace(0, 520, rows)
    return stress / E + 0.002 * (stress / 300) ** 6, stress


def plateau():
    """An upper yield point, then a burst of strain at the lower one."""
    strain, stress = tensile(lambda xi: 280 + 150 * (1 - np.exp(-20 * xi)), elastic=20, plastic=200)
    return np.r_[strain[:21], 310 / E, 0.0017, 0.0018, strain[21:] + 0.02], np.r_[
        stress[:21], 310, 281, 280, stress[21:]
    ]


def damaged():
    """Softening, then unloading along the secant."""
    strain = np.linspace(0, 0.01, 100)
    stress = E * np.minimum(strain, 0.0015) * np.exp(-300 * np.maximum(strain - 0.0015, 0))
    back = np.linspace(1, 0, 5)[1:]
    return np.r_[strain, back * strain[-1]], np.r_[stress, back * stress[-1]]


def unloaded(rows):
    strain, stress = tensile()
    back = np.linspace(0, stress[-1], rows + 1)[1:]
    return np.r_[strain, strain[-1] - back / E], np.r_[stress, stress[-1] - back]


CLEAN = {
    "tensile": tensile(),
    "dense": tensile(elastic=3000, plastic=20_000),
    "one elastic row": tensile(elastic=1),
    "few elastic rows, linear hardening": tensile(
        lambda xi: 200 + 1e4 * xi, elastic=3, plastic=1000
    ),
    "no elastic row, linear hardening": np.delete(
        tensile(lambda xi: 200 + 1e4 * xi, elastic=1), 1, axis=1
    ),
    "no origin, linear hardening": np.array(tensile(lambda xi: 200 + 1e4 * xi, elastic=1))[:, 2:],
    "annealed": tensile(lambda xi: 450 * (0.002 + xi) ** 0.4, most=0.3, plastic=300),
    "rounded": ramberg_osgood(),
    "plateau": plateau(),
    "damaged": damaged(),
    "unloaded": unloaded(10),
    "unloaded in one row": unloaded(1),
    "cyclic": cyclic(voce, [(60_000, 600)], [0.01, -0.01, 0.02, -0.02, 0]),
    "repeated rows": np.repeat(tensile(), 3, axis=1),
}


def noisy(strain, stress, seed):
    random = np.random.default_rng(seed)
    return strain + random.normal(0, 3e-6, len(strain)), stress + random.normal(0, 0.7, len(strain))


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_curve_stays_as_it_is(name):
    spoilt = [((-1) ** seed, noisy(*CLEAN[name], seed)) for seed in range(20)]
    for sign, curve in ((1, CLEAN[name]), (-1, CLEAN[name]), *spoilt):
        data = prepared(*(sign * np.array(curve)))
        assert data.notes == ()
        np.testing.assert_array_equal(data.curve, sign * np.array(curve))


def spoilt_start(kind, strain, stress):
    if kind == "preload":
        kept = np.argmax(stress >= 59)
        return strain[kept:] - strain[kept], stress[kept:]
    if kind == "offset":
        return strain - 0.0005, stress
    if kind == "toe":
        return strain + 0.001 * np.sqrt(np.minimum(np.maximum.accumulate(stress) / 55, 1)), stress
    if kind == "approach":  # the crosshead travels before it grips
        return np.r_[np.linspace(0, 0.3, 50), strain + 0.3], np.r_[np.zeros(50), stress]
    # The specimen is preloaded and let go, and then the extensometer is set to zero.
    preload = np.array([0, 20, 40, 60, 40, 20, 0])
    return np.r_[0.004 + preload / E, strain], np.r_[preload, stress]


@pytest.mark.parametrize("kind", ["preload", "offset", "toe", "approach", "zeroed"])
@pytest.mark.parametrize(
    "name", ["tensile", "dense", "plateau", "unloaded", "repeated rows", "rounded"]
)
def test_the_origin_is_that_of_the_elastic_line(kind, name):
    strain, stress = CLEAN[name]
    spoilt = spoilt_start(kind, strain, stress)
    for sign, curve in (
        (1, spoilt),
        (-1, spoilt),
        *((1, noisy(*spoilt, seed)) for seed in range(10)),
    ):
        data = prepared(*(sign * np.array(curve)))
        found, measured = sign * np.array(data.curve)
        assert data.notes
        assert found[-1] == pytest.approx(strain[-1], abs=1e-4 if name == "rounded" else 3e-5)
        early = slice(np.argmax(measured > 100))
        assert E * found[early] == pytest.approx(
            measured[early], abs=20 if name == "rounded" else 8
        )


def spoilt_end(kind, strain, stress, at):
    """The curve with a fault after the row ``at``."""
    strain, stress, later = strain.copy(), stress.copy(), np.arange(1, len(strain) - at)
    if kind == "falling":
        return np.r_[strain[: at + 1], strain[at] + [0.001, 0.002]], np.r_[
            stress[: at + 1], 360, 270
        ]
    if kind == "broken":
        stress[at + 1 :] = 2
    elif kind == "reset":
        strain[at + 1 :], stress[at + 1 :] = 0, 0
    elif kind == "flung":
        strain[at + 1 :], stress[at + 1 :] = 0.5, -3
    elif kind == "frozen":
        strain[at + 1 :] = strain[at]
    elif kind == "zero":
        strain[at + 1 :] = 0
    elif kind == "swinging":
        strain[at + 1 :] = strain[at] * (1 - later / len(later))
    elif kind == "slipped back":
        strain[at + 1 :] -= 0.005
    elif kind == "slipped ahead":
        strain[at + 1 :] += 0.02
    return strain, stress


@pytest.mark.parametrize(
    "kind",
    [
        "falling",
        "broken",
        "reset",
        "flung",
        "frozen",
        "zero",
        "swinging",
        "slipped back",
    ],
)
@pytest.mark.parametrize("rows", [60, 3000])
def test_the_test_ends_at_a_fault(kind, rows):
    strain, stress = tensile(plastic=rows)
    at = 10 + rows // 2
    spoilt = spoilt_end(kind, strain, stress, at)
    for sign in (1, -1):
        data = prepared(*(sign * np.array(spoilt)))
        assert len(data) == at + 1
        assert f"rows {at + 2} to {len(spoilt[0])} left out" in data.notes[0]
        assert len(data.left_out[0][0]) == len(spoilt[0]) - len(data)
    for seed in range(10):
        assert len(prepared(*noisy(*spoilt, seed))) == pytest.approx(at + 1, abs=rows / 200)


@pytest.mark.parametrize("rows", [60, 3000])
def test_a_jump_that_may_be_a_slip_is_kept_and_reported(rows):
    strain, stress = tensile(plastic=rows)
    at = 10 + rows // 2
    data = prepared(*spoilt_end("slipped ahead", strain, stress, at))
    assert len(data) == len(strain)
    assert f"The rows are kept; --rows 1:{at + 1} ends" in data.doubts[0]


@pytest.mark.parametrize("reading", [0, 0.02, 0.3])
@pytest.mark.parametrize("length", [1, 20])
def test_an_extensometer_that_comes_back_was_not_removed(reading, length):
    strain, stress = tensile(plastic=300)
    strain[150 : 150 + length] = reading
    data = prepared(strain, stress)
    assert len(data) == len(strain)
    assert "The rows are kept" in data.doubts[0]


@pytest.mark.parametrize("drop", [5, 10, 30])
@pytest.mark.parametrize("softening", [0, 2500])
def test_serrations_are_data(drop, softening):
    strain, stress = serrated(drop, softening)
    for curve in ((strain, stress), *(noisy(strain, stress, seed) for seed in range(5))):
        data = prepared(*curve)
        assert len(data) == len(strain)
        assert not [doubt for doubt in data.doubts if "--engineering" not in doubt]


def test_a_cycle_may_end_anywhere():
    strain, stress = cyclic(lambda xi: 200, [(40_000, 300)], [0.004, -0.004, 0.004], step=0.0003)
    for end in range(10, len(strain)):
        data = prepared(strain[:end], stress[:end])
        assert data.notes == data.doubts == ()


@pytest.mark.parametrize("give", [0, 0.25, 1])
@pytest.mark.parametrize("overshoot", [0, 0.01, 0.05])
def test_a_hold_is_kept_whole(give, overshoot):
    """The drive overshoots, the load cell dips, and the frame gives as the load falls."""
    strain, stress = tensile(most=0.02)
    hold = np.geomspace(0.1, 1000, 60)
    relaxed = stress[-1] * (1 + hold / 5) ** -0.2
    held = strain[-1] + give * (stress[-1] - relaxed) / E
    held[0] += overshoot * stress[-1] / E
    relaxed[0] -= 12
    time = np.r_[1000 * strain, 1000 * strain[-1] + hold]
    data = prepared(np.r_[strain, held], np.r_[stress, relaxed], time)
    assert data.notes == data.doubts == ()
    if not give:
        data = prepared(np.r_[strain, held], np.r_[stress, relaxed])
        assert len(data) == len(time)
        assert "as in relaxation" in data.doubts[0]


def test_leaving_out_a_tenth_is_a_warning_that_says_how_to_undo_it():
    strain, stress = tensile(plastic=190)
    assert not prepared(*spoilt_end("broken", strain, stress, 185)).doubts
    spoilt = spoilt_end("frozen", strain, stress, 100)
    (doubt,) = prepared(*spoilt).doubts
    assert "of the rows" in doubt
    data = prepared(*spoilt, rows=row_range(doubt.partition("pass --rows ")[2]))
    assert (len(data), data.doubts) == (200, ())
    # Few rows, but most of the strain.
    far = np.r_[strain, 0, 0.2, 0.4], np.r_[stress, 420, 430, 440]
    assert "1% of the rows and 79% of the strain" in prepared(*far).doubts[0]


def test_an_early_largest_force_is_not_cut_in_silence():
    strain, stress = tensile(lambda xi: 300 - 400 * xi, most=0.3)
    assert "pass --rows 1:50" in prepared(strain, stress, engineering=True).doubts[0]


def test_a_cyclic_test_ends_at_fracture_too():
    strain, stress = CLEAN["cyclic"]
    assert len(prepared(np.r_[strain, strain[-1] + 0.001, 0.03], np.r_[stress, 20, 0])) == len(
        strain
    )


def test_relaxation_is_no_fracture_where_time_counts():
    time = np.arange(100.0)
    strain = 1e-4 * np.minimum(time, 10)
    stress = E * strain * np.exp(-np.maximum(time - 10, 0) / 5)
    assert prepared(strain, stress, time).notes == ()
    data = prepared(*noisy(strain, stress, 0), time)
    assert data.notes == data.doubts == ()


def test_necking_is_cut_with_engineering_and_else_advised():
    strain, stress = tensile(most=0.3, plastic=100)
    nominal = np.expm1(strain), stress / np.exp(strain)
    assert "pass --engineering" in prepared(*nominal).doubts[0]
    data, end = prepared(*nominal, engineering=True), nominal[1].argmax() + 1
    np.testing.assert_allclose(data.curve, [strain[:end], stress[:end]], atol=1e-12)
    (doubt,) = data.doubts
    assert "cut at necking" in doubt
    assert doubt.endswith("--rows 1:110")
    assert not prepared(*nominal, engineering=True, rows=row_range(f":{end}")).doubts
    assert not prepared(*np.array(nominal)[:, : end + 2], engineering=True).doubts
    assert not prepared(*CLEAN["plateau"]).doubts


def test_the_user_overrides_both_ends_and_the_origin():
    strain, stress = spoilt_end("broken", *spoilt_start("toe", *tensile()), 30)
    data = prepared(strain, stress, rows=row_range("2:40"))
    assert (data.first_row, len(data)) == (2, 39)
    assert data.curve[0][-1] == pytest.approx(strain[39] - 0.001)
    np.testing.assert_array_equal(
        prepared(strain, stress, rows=row_range(":"), keep_origin=True).curve, [strain, stress]
    )


@pytest.mark.parametrize("rows", ["5", "0:4", "7:3", "-1:", "a:b", (1.5, 3)])
def test_impossible_rows(rows):
    with pytest.raises(ValueError, match="FIRST:LAST"):
        row_range(rows)


def test_a_flow_curve_is_not_taken_for_a_preloaded_test():
    xi = np.linspace(0, 0.1, 50)
    for stress in (
        voce(xi),
        100 + 500 * (1 - np.exp(-20 * xi)),
        450 * (0.002 + xi) ** 0.4,
        200 + 5000 * xi,
    ):
        data = prepared(xi, stress)
        assert data.notes == ()
        assert "no elastic line" in data.doubts[0]


@pytest.mark.parametrize("rows", [1000, 5000, 20_000])
def test_early_hardening_is_not_taken_for_the_elastic_line(rows):
    strain = np.linspace(0, 0.3, rows)
    stress = np.minimum(E * strain + 15, 450 * (0.002 + strain) ** 0.4)
    for seed in range(5):
        assert prepared(*noisy(strain, stress, seed)).curve[0][-1] == pytest.approx(0.3, abs=2e-4)


def test_time_starts_with_the_test_and_never_runs_backwards():
    strain, stress = tensile()
    time = np.arange(len(strain)) + 1.0
    assert prepared(strain, stress, time).time[0] == 1
    assert prepared(strain, stress, time + 1.7e9).time[:2].tolist() == [0, 1]
    time[20:] -= 10
    with pytest.raises(ValueError, match="time runs backwards in row 21"):
        prepared(strain, stress, time)


def test_the_proof_stress():
    strain, stress = ramberg_osgood(2000)
    assert proof_stress(strain, stress, first_loading(strain, stress)) == pytest.approx(
        300, rel=2e-3
    )
