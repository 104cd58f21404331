"""Force and extension, time and temperature, as testing machines lay them out."""

import numpy as np
import pytest

from umat_nn.calibration.prepare.preparing import prepare
from umat_nn.calibration.read.reader import read_measurement
from umat_nn.calibration.units import Units

BOTH = ("strain", "stress")
STRAIN, STRESS = [0, 0.001, 0.0025], [0, 200, 310]
TRAVEL_AND_FORCE = "0,0\n0.05,4000\n0.125,6200\n"  # over 50 mm and 20 mm²
TABLE = "Extensometer (mm),Load (N)\n" + TRAVEL_AND_FORCE


@pytest.fixture
def read(tmp_path):
    def read(text, needs=BOTH, components=("11",), **options):
        path = tmp_path / "test.csv"
        path.write_text(text, encoding="utf-8")
        return read_measurement(path, components, needs, **options)

    return read


def assert_right(data):
    np.testing.assert_allclose(data.curve, [STRAIN, STRESS], rtol=1e-4)


@pytest.mark.parametrize(
    "header",
    [
        "Extension (mm),Load (N)",
        "Extension,Load\n(mm),(N)",
        "Displacement_mm,Force_N",
        "Standardweg [mm],Standardkraft [N]",
        "Dehnung [mm],Spannung [N]",
        "Strain (mm),Stress (N)",
        "Перемещение [мм],Нагрузка [Н]",
        "Siirtymä [mm],Voima [N]",
        "Separation (mm),Load (N)",
        "Siirtymä_mm,Voima_N",
        "Extension,Load",
        "Allongement (mm),Force de traction",
    ],
)
def test_a_length_is_no_strain_and_a_force_no_stress(read, header):
    text = f"{header}\n{TRAVEL_AND_FORCE}"
    for columns in ({}, {"strain": 1, "stress": 2}):
        with pytest.raises(ValueError, match="is a length.*--gauge-length.*is a force.*--area"):
            read(text, **columns)
    data = read(text, area=20, gauge_length=50)
    assert_right(data)
    assert data.engineering
    assert data.units.stress == "MPa"


@pytest.mark.parametrize(
    ("length", "millimetres", "force", "newtons"),
    [
        ("in", 25.4, "lbf", 4.448222),
        ("µm", 1e-3, "kN", 1e3),
        ("m", 1e3, "kip", 4448.222),
        ("cm", 10, "mN", 1e-3),
    ],
)
def test_units_of_length_and_force(read, length, millimetres, force, newtons):
    rows = "".join(
        f"{50 * e / millimetres},{20 * s / newtons}\n" for e, s in zip(STRAIN, STRESS, strict=True)
    )
    assert_right(
        read(f"Travel ({length}),Load ({force})\n{rows}", area="0.031in2", gauge_length="1.9685 in")
    )


@pytest.mark.parametrize(
    "preamble",
    [
        "Area,20,mm^2\nGauge length,50,mm\nArea after fracture,12,mm^2\nFinal gauge length,61,mm",
        "Area (mm²),20\nGauge length (mm),50",
        "Area,mm²,20\nGauge length,mm,50",
        "Area:,20 mm²\nGauge length:,50 mm",
        "# area = 20 mm2; gauge length = 50 mm",
        'Specimen properties : Area,"0.031",in^2\nStrain : Gage length,"1.9685",in',
        "Querschnitt S0,20,mm²\nMesslänge L0,50,mm",
        "Diameter,5.0463,mm\nDiameter after fracture,4.1,mm\nL0,50,mm\nParallel length,70,mm",
        "Width,10,mm,Thickness,2,mm\nGauge length,50,mm",
        "Name,Thickness,Width,Gauge_Length\nUnit,mm,mm,mm\nA-1,2,10,50",
    ],
)
def test_sizes_above_the_table(read, preamble):
    assert_right(read(f"{preamble}\n\n{TABLE}"))
    assert read(f"{preamble}\n\n{TABLE}", area=40).stress["11"][1] == 100


@pytest.mark.parametrize(
    "preamble",
    [
        "Area,20",
        "Area,20,mm²\nCross-section,25,mm²",
        "Area after fracture,20,mm²",
        "Outer diameter,10,mm\nWall thickness,1,mm",
        "Diameter,5,mm\nWidth,10,mm\nThickness,2,mm",
        "Area,0,mm²",
    ],
)
def test_an_unclear_area_is_asked_for(read, preamble):
    with pytest.raises(ValueError, match="--area"):
        read(f"{preamble}\n\n{TABLE}", gauge_length=50)


def test_one_message_says_all_that_is_missing(read):
    with pytest.raises(
        ValueError,
        match="usual name for the time.*the temperature.*--gauge-length.*--area.*columns are",
    ):
        read(TABLE, needs=(*BOTH, "time", "temperature"))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Crosshead (mm),Extensometer (mm)", ["9,0", "9.2,0.05", "9.5,0.125"]),
        ("Traversenweg [mm],Standardweg [mm]", ["9,0", "9.2,0.05", "9.5,0.125"]),
        ("Extension (mm),Strain 1 (%)", ["9,0", "9.2,0.1", "9.5,0.25"]),
        ("Crosshead separation (mm),Extensometer elongation (%)", ["9,0", "9.2,0.1", "9.5,0.25"]),
        (
            "Tensile strain (Extension) (%),Tensile strain (Strain 1) (%)",
            ["0,0", "0.3,0.1", "0.7,0.25"],
        ),
        ("Crosshead strain (%),Extensometer (mm)", ["0,0", "0.3,0.05", "0.7,0.125"]),
    ],
)
def test_an_extensometer_is_preferred_to_the_crosshead(read, header, rows):
    text = f"Gauge length,50,mm\n\n{header},Stress\n" + "".join(
        f"{row},{s}\n" for row, s in zip(rows, STRESS, strict=True)
    )
    assert_right(read(text))
    assert any("include the machine" in doubt for doubt in read(text, strain=1).doubts)


@pytest.mark.parametrize(
    "rivals",
    [
        "Siirtymä [mm],Ohjaus [%]",
        "Extension [mm],Output [%]",
        "Crosshead [mm],Ohjaus [%]",
        "Fühler [mm],Standardwegaufnehmer [mm]",
        "Anturi [mm],Traverse [mm]",
    ],
)
def test_a_unit_alone_does_not_choose_the_strain(read, rivals):
    text = f"{rivals},Stress\n0,9,0\n0.05,7,200\n0.125,8,310\n"
    with pytest.raises(ValueError, match="the strain could be column 1 .* or 2 .*--strain"):
        read(text, gauge_length=50)
    assert_right(read(text, gauge_length=50, strain=1))


@pytest.mark.parametrize(
    "header",
    ["Déformation [mm],Commande [%]", "Extensometer [mm],Ohjaus [%]", "Weg [mm],Ventil [%]"],
)
def test_a_controllers_percent_is_no_strain(read, header):
    assert_right(read(f"{header},Stress\n0,9,0\n0.05,7,200\n0.125,8,310\n", gauge_length=50))


def test_a_name_in_another_language_decides_and_a_lone_unit_is_doubted(read):
    rows = "9,0,0\n9.2,0.1,200\n9.5,0.25,310\n"
    data = read(f"Standardweg [mm],Dehnung [%],Stress\n{rows}")
    assert_right(data)
    assert not data.doubts
    assert "only its unit says" in read(f"Aika [s],Venymä [%],Stress\n{rows}").doubts[0]
    travel = read(f"Wegaufnehmer [mm],Zeit [s],Stress\n{rows}", gauge_length=50)
    assert "include the machine" in travel.doubts[0]


def test_a_constant_stress_stands_for_a_column(read):
    text = "time [h],strain,stress [MPa]\n0,0.001,80\n1,0.002,\n2,0.003,\n"
    with pytest.raises(ValueError, match="line 3.*--stress 80MPa"):
        read(text)
    data = read(text, stress="11.6 ksi")
    assert (data.stress["11"].tolist(), data.units.stress) == ([11.6] * 3, "ksi")


def test_a_position_counts_from_its_first_value(read):
    data = read("Position (mm),Stress\n850,0\n850.05,200\n850.125,310\n", gauge_length=50)
    assert_right(data)
    assert "counted from 850" in data.notes[0]


def test_sizes_that_serve_nothing_and_assumed_units_are_warned_of(read):
    assert len(read("strain,stress\n0,0\n0.1,1\n", area=20, gauge_length=50).doubts) == 2
    assert (
        "no unit, and is taken to be in N" in read("Strain,Load\n0,0\n0.1,1\n", area=20).doubts[0]
    )


def test_a_history_needs_no_area(read):
    data = read("Strain,Load (N)\n0,0\n0.1,1\n", needs=["strain"])
    assert not data.stress
    assert "no stress, since column 2" in data.notes[0]


def test_names_that_look_like_units_or_sizes(read):
    assert read("Strain (gauge length 50),Stress\n0,0\n0.5,1\n").strain["11"][1] == 0.5
    assert read("a,b,c,d\n0,0,0,0\n0.5,1,2,3\n", strain="a", stress="d").stress["11"][1] == 3
    assert read("delta_N,sigma_N\n0,0\n0.5,1\n", components=("n",)).stress["n"][1] == 1
    with pytest.raises(ValueError, match="usual name for the strain"):
        read("Load (%),Stress\n0,0\n0.5,1\n")


def test_gaps_stay_lengths(read):
    assert read("Opening (mm),Stress\n0,0\n0.5,1\n", components=("n",)).strain["n"][1] == 0.5
    assert read("Gap (mm),Traction\n0,0\n0.5,1\n").strain["11"][1] == 0.5


@pytest.mark.parametrize("nothing", ["", "NaN", "---"])
def test_the_data_ends_where_the_extensometer_does(read, nothing):
    data = read(f"Stress,Strain\n0,0\n200,0.001\n310,0.0025\n320,{nothing}\n330,{nothing}\n")
    assert_right(data)
    assert "rows 4 to 5 left out" in data.notes[-1]
    assert "rows 4 to 5 left out" in data.doubts[0]


def test_bad_cells_outside_the_chosen_rows_do_no_harm(read):
    text, rows = "strain,stress\n,5\n0,0\n0.001,200\n0.0025,310\n0.003,lost\n1,1\n", slice(1, 4)
    assert_right(prepare(read(text, rows=rows), rows))
    with pytest.raises(ValueError, match="line 6, column 2"):
        read(text, rows=slice(1, 5))


@pytest.mark.parametrize(
    ("header", "law_units", "time", "temperature"),
    [
        ("Time (h),Temperature (°C)", "", 7200, 212),
        ("time_min,Temp_F", "h C", 1 / 30, 100),
        ("t,T\nms,°C", "K", 0.002, 485.15),
        ("Czas [s],Piec [K]", "°C", 2, -61.15),
        ("time,temperature", "h,K", 2, 212),
        ("t,T", "", 2, 212),
        ("時間（h）,温度（℃）", "K", 7200, 485.15),
    ],
)
def test_time_and_temperature_come_with_their_units(read, header, law_units, time, temperature):
    text = (
        header.replace("\n", ",strain\n")
        + (",-" if "\n" in header else ",strain")
        + "\n0,20,0\n2,212,0.001\n"
    )
    data = read(text, needs=("strain", "time", "temperature"))
    data = data.in_units(Units.named(law_units).or_those_of([data.units]))
    assert (data.time[1], data.temperature[1]) == pytest.approx((time, temperature))
    assert len(data.doubts) == (2 if header in ("time,temperature", "t,T") else 0)
    assert read(text, needs=["strain"]).time is None


@pytest.mark.parametrize(
    "options",
    [
        {"area": 0},
        {"area": "20 mm"},
        {"area": "20,5"},
        {"gauge_length": float("nan")},
        {"gauge_length": True},
    ],
)
def test_impossible_sizes(read, options):
    with pytest.raises(ValueError, match="must be a positive number"):
        read(TABLE, **options)
