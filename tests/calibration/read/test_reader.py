"""The reader on files written here, whose right values are known."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from umat_nn.calibration.read import body, rows
from umat_nn.calibration.read.reader import read_measurement

STRAIN, STRESS = [0, 0.001, 0.0025], [0, 210.5, 1312.5]
J2, COHESIVE = ("11", "22", "33", "12", "13", "23"), ("s1", "s2", "n")
BODY = "0,0\n0.001,210.5\n0.0025,1312.5\n"
PERCENT = "0,0\n0.1,210.5\n0.25,1312.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "test.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurement(path, *arguments, **options)

    return read


def assert_right(data):
    np.testing.assert_allclose([data.strain["11"], data.stress["11"]], [STRAIN, STRESS], rtol=1e-14)


def workbook(formats=None, **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        for cell in sheet["A"] if formats else ():
            cell.number_format = formats
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header}\n{BODY}"
            for header in ("e_true,Sigma_true", "ε,σ", "TrueStrain,TrueStress", "eps11,s11")
        ),
        *(f"{mark}strain,stress\n{BODY}" for mark in ("#", "# ", "// ")),
        *(
            f"{header}\n{PERCENT}"
            for header in (
                "Strain (%),Stress (MPa)",
                "strain_pct,stress_MPa",
                "Strain in %,Stress in N/mm²",
                "% strain (%),stress",
                "Elongation [%],Stress",
                "Tensile strain (Strain 1) (%),Tensile stress",
                '"Strain\n(%)","Stress\n(MPa)"',
                "strain,stress\n%,MPa",
                "# strain,stress\n# %,MPa",
                "%,MPa\nstrain,stress",
                "strain,stress\n# started at 10:00, by hand\n(%),(MPa)\n---,---",
            )
        ),
        "strain,stress\n1,MPa\n" + BODY,
        "strain [µm/m],stress\n0,0\n1000,210.5\n2500,1312.5",
        "strain,stress\n0%,0\n0.1%,210.5\n0.25 %,1312.5",
        "Width,Thickness\n12.5,2\nStrain rate,0.001\n\nstrain,stress\n" + BODY,
        "Specimen,Strain,Stress\n1,0.2,400\n\nstrain,stress\n" + BODY,
        'strain,stress\n0,0\n# paused\n0.001,210.5\n,\n0.0025,"1,312.5"\n',
        "strain;stress\n0;0\n0,001;210,5\n0,0025;1.312,5",
        "strain;stress\n0;0\n0,001;210,500\n0,0025;1\u00a0312,500",
        "strain;stress\n0;0\n1D-3;210.5\n2.5e−3;1'312.5",
        "strain stress\n0 0\n0,001 210,5\n0,0025 1312,5",
        "# True strain (%) True stress (MPa)\n  0  0\n  0.1  210.5\n  0.25\t1312.5",
        "Zeit seit Start   strain   stress\n1 0 0\n2 0.001 210.5\n3 0.0025 1312.5",
        "date,strain,stress,note\n2024-01-01 10:00,0,0,step 1\n2024-01-01 10:01,0.001,210.5\n,0.0025,1312.5,end",
        "strain rate,plastic strain,E (MPa),strain,stress\n1,1,1,0,0\n1,1,1,0.001,210.5\n1,1,1,0.0025,1312.5",
        "#,strain,stress,4\n1,0,0,9\n2,0.001,210.5,9\n3,0.0025,1312.5,9",
        "Operator\0 A\nstrain,stress\n" + BODY + "\x1a",
    ],
)
def test_ordinary_files_read_like_the_clean_one(read, text):
    assert_right(read(text))


@pytest.mark.parametrize(
    ("encoding", "strain", "stress"),
    [
        ("cp1250", "Wydłużenie", "Naprężenie"),
        ("cp1251", "Деформация", "Напряжение"),
        ("cp1252", "Déformation", "Contrainte"),
        ("cp932", "ひずみ", "応力"),
        ("gbk", "应变", "应力"),
        ("utf-16-be", "Dehnung", "Spannung"),
        ("utf-32", "Dehnung", "Spannung"),
    ],
)
def test_columns_are_named_in_any_encoding(read, encoding, strain, stress):
    content = f"{strain} [%],{stress} [MPa]\n{PERCENT}".encode(encoding)
    data = read(content, strain=strain.upper(), stress=f"{stress} [MPa]")
    assert_right(data)
    assert f"{strain!r} [%], divided by 100" in data.notes[0]
    assert data.units.stress == "MPa"


@settings(max_examples=60)
@given(st.data())
def test_any_way_of_saving_gives_the_same_numbers(tmp_path_factory, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    pairs = data.draw(
        st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 2), min_size=1, max_size=8)
    )
    strain, stress = np.array(pairs).T / [[1e8], [1e4]]
    separator, mark, grouped, quoted = (
        pick(",", ";", "\t", " "),
        pick(".", ","),
        pick("", ","),
        pick(False, True),
    )
    unit, scale = pick(("mm/mm", 1), ("%", 100))

    def number(value, decimals):
        text = f"{value:{grouped}.{decimals}f}"
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    def line(cells):
        cells = [f'"{cell}"' if quoted or separator in cell else cell for cell in cells]
        return separator.join(cells) + ending

    columns = [
        [
            pick("strain", "STRAIN", "True strain", "eps"),
            unit,
            *(number(x * scale, 8) for x in strain),
        ],
        [
            pick("stress", "Stress", "Tensile stress", "sigma"),
            "N/mm²",
            *(number(x, 4) for x in stress),
        ],
        ["Time", "s", *(number(i / 2, 2) for i in range(len(pairs)))],
        ["Opérateur", "-", *["Zoë"] * len(pairs)],
    ][: pick(2, 3, 4)]
    names, units, *table = zip(*data.draw(st.permutations(columns)), strict=True)
    ending = pick("", separator)
    header = pick(
        [names, units], [[f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]]
    )
    lines = [
        *pick(
            [],
            ["# a comment, with 1 number"],
            ["Test report", line(["Width", number(12.5, 1), "mm"]), ""],
        )
    ]
    lines += [pick("", "# ") + line(header[0]), *map(line, header[1:])]
    for row in table:
        lines += [line(row), *pick([], [], [""], [separator * 2])]
    path = tmp_path_factory.getbasetemp() / "saved.txt"
    path.write_bytes(
        pick("\n", "\r\n", "\r").join(lines).encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    )

    result = read_measurement(path)
    np.testing.assert_allclose(
        [result.strain["11"], result.stress["11"]], [strain, stress], rtol=1e-14
    )
    assert result.units.stress == "N/mm²"


@settings(max_examples=100)
@given(
    st.lists(
        st.sampled_from([*'01,.;\t "#%-e\n\n\r\0(', "strain", "stress", "0.5", "\n1,2\n", "nan"]),
        max_size=25,
    )
)
@pytest.mark.filterwarnings("ignore")
def test_any_text_is_read_or_refused_by_name(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes("".join(pieces).encode())
    try:
        assert np.isfinite(read_measurement(path).strain["11"]).all()
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")


@pytest.mark.parametrize(
    "bad", ["", "n/a", "NaN", "inf", "1e999", "#DIV/0!", "1_0", "1.2.3", "about 3", "=A1"]
)
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 1), (3, 0), (5, 1)])
def test_a_bad_cell_is_reported_with_its_line(read, monkeypatch, bad, row, column):
    monkeypatch.setattr(body, "BLOCK", 2)
    table = [[f"0.00{i}", f"{i}.5"] for i in range(6)]
    table[row][column] = bad
    with pytest.raises(ValueError, match=f"line {row + 4}, column {column + 1} "):
        read("Title\n\nstrain,stress\n" + "\n".join(map(",".join, table)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,stress\n" + BODY, "usual name for the strain.*--strain.*1 'time', 2 'stress'"),
        ("time\n0\n1\n", "usual name for the strain"),
        ("strain (s),stress\n" + BODY, "usual name for the strain"),
        ("a,1\nZeit,Weg\n" + BODY, "column 2 'Weg' is a length"),
        ("% strain,stress\n" + BODY, "may be its unit or begin a comment.*--strain-unit"),
        (BODY, "no header names its columns"),
        ("eng strain,true strain\n" + BODY, "could be column 1 'eng strain' or 2 'true strain'"),
        ("strain (mm),stress\n" + BODY, "gauge length"),
        ("strain [furlong],stress\n" + BODY, "--strain-unit"),
        ("strain,stress\n0,0\n0.001,1,312.5\n0.002,3\n", "line 3 has 3 cells.*quotes"),
        ("strain,stress\n0,000,0,0\n0,001,210,5\n", "line 2 has 4 cells|no header"),
        ("time strain stress load\n0 0 0 0\n1 0.1 5\n2 0.2 6 7\n", "line 3 has 3 cells"),
        (
            "strain [ue];stress\n10;1,250\n20;2,500\n",
            "line 2.*'1,250' may have a decimal mark or a thousands",
        ),
        ("strain;stress\n0;0,5\n0;0,7\n0;0.9\n", "line 4.*another decimal mark"),
        ("strain,stress\n1%,0\n2,5\n", "line 3.*lacks the %"),
        ("strain,stress\nn/a,n/a\n" + BODY, "line 2, column 1"),
        ("strain,stress\n0,0\nlost,lost\n" + BODY, "line 3, column 1"),
        ("strain,stress\n0,0\nstrain,stress\n" + BODY, "line 3 repeats the header"),
        ('strain,stress,note\n0,0,a\n0.1,2,"\n0.2,3,b\n0.3,4,"\n0.4,5,c\n', "line 3 opens a quote"),
        ("strain,stress\n", "no rows of numbers"),
        ("Area,20,mm2\nExtension,Load\nmm,N\n", "no rows of numbers below its header in line 2"),
        (" \n", "empty"),
        (bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strain": "Time"}, "is no strain"),
        ({"stress": "Load"}, "divided by the area"),
        ({"stress": "strain"}, "used twice"),
        ({"strain": "Dehnung"}, r"no column is called 'Dehnung'.*1 'Time' \[s\]"),
        ({"needs": ["stress"]}, "divided by the area"),
        ({"strain_unit": "mile"}, "unknown strain unit"),
    ],
)
def test_wrong_choices_are_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("Time (s),Load (kN),strain\n0,0,0\n1,2,0.1\n", **options)


def test_a_long_column_is_read_in_blocks(read):
    strain = np.arange(30_000) / 70_000
    text = "strain\n" + "\n".join(map(repr, strain.tolist()))
    np.testing.assert_array_equal(read(text).strain["11"], strain)


def test_files_without_a_header(read):
    assert_right(read(PERCENT, strain=1, stress="2", strain_unit="%"))
    assert read("0\n0.001\n0.0025\n").strain["11"].tolist() == STRAIN
    assert read("strain\n0,0\n0,001\n0,0025\n").strain["11"].tolist() == STRAIN


def test_doubtful_files_warn(read):
    data = read(f"strain,stress\n{BODY}End of test\n")
    assert_right(data)
    assert "from line 5 on" in data.doubts[0]
    data = read("strain\n0\n12\n")
    assert data.strain["11"].tolist() == [0, 12]
    assert "reaches 12. If that is percent, pass --strain-unit" in data.doubts[0]


def test_components_are_found_or_named(read):
    def first(text, components, **options):
        return {
            name: values[0] for name, values in read(text, components, **options).strain.items()
        }

    assert first("gamma_xy,time,eps11\n0.1,5,0.2", J2) == {"11": 0.2, "12": 0.1}
    assert first("Axial strain,Transverse strain\n0.1,0.2", J2) == {"11": 0.1}
    assert first("a,b\n0.1,0.2", J2, strain=["23=a", "22=2"]) == {"22": 0.2, "23": 0.1}
    assert first("gap_n (mm),gap_s1 (mm)\n2,3", COHESIVE) == {"n": 2, "s1": 3}
    assert first("opening\n2", COHESIVE) == {"n": 2}
    assert first("strain_22,strain_11\n0.1,0.2", ("11",)) == {"11": 0.2}


def test_workbooks(read):
    table = [["Report"], [], ["Strain (%)", "Stress"], [0, 0], [0.1, 210.5], [], [0.25, "1312.5"]]
    assert_right(read(workbook(Notes=[["Width", 12.5]], Data=table)))
    assert_right(read(workbook("0.00%", Data=[table[2], *zip(STRAIN, STRESS, strict=True)])))
    both = workbook(A=table[:4], B=table)
    assert_right(read(both, sheet="b"))
    with pytest.raises(ValueError, match="'A', 'B'.*--sheet"):
        read(both)
    with pytest.raises(ValueError, match="no sheet 'C'"):
        read(both, sheet="C")
    with pytest.raises(ValueError, match="sheet 'Data', row 8, column 2"):
        read(workbook(Data=[*table, [0.3, "#N/A"]]))


def test_formulas_give_their_stored_value_or_are_called_formulas(read):
    table = [["Strain", "Stress"], [0, 0], [0.001, "=A3*210500"], [0.0025, 1312.5]]
    with pytest.raises(
        ValueError, match="row 3, column 2 'Stress': the cell is a formula with no stored value"
    ):
        read(unsaved := workbook(Data=table))
    for rows_of_formulas in ([["=1", "=2"]] * 3, [[0, 0], [1, 1], ["=1", "=2"]]):
        with pytest.raises(ValueError, match="a formula with no stored value"):
            read(workbook(Data=[table[0], *rows_of_formulas]))
    with (
        zipfile.ZipFile(io.BytesIO(unsaved)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>210.5</v>", old.read(name))
            )
    assert_right(read(saved.getvalue()))


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(rows.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="larger than 500 MB"):
        read_measurement(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="more than 5,000,000 rows"):
        read("strain\n" + "0\n" * 5_100_000)
    with pytest.raises(ValueError, match="a line of more than"):
        read("0," * 60_000)
    monkeypatch.setattr(rows, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    with pytest.raises(ValueError, match="unpacks to more"):
        read(stream.getvalue())
