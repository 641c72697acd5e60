"""Every way of keeping a table gives the same zones."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ghatlib.app.readers.cases import read_table
from ghatlib.errors import InputError
from spreadsheets import clean, lines, workbook

ROOT = Path(__file__).parents[2]
HEADER = ["zone", "province", "year", "population", "screened", "active", "passive"]
ROWS = [
    ["Bokélé", "Equateur", 2010, 98000, 1500, 3, ""],
    ["Bokélé", "Equateur", 2011, "", "", "", 0],
    ["Yasa Bonga", "Bandundu", 2010, 221917, 12345, 41, 13],
    ["Yasa Bonga", "Bandundu", 2011, "", 9000, 7, 2],
]
CLEAN = """\
zone,province,year,population,screened,active_1,active_2,active_unknown,\
passive_1,passive_2,passive_unknown
Bokélé,Equateur,2010,98000,1500,0,0,3,,,
Bokélé,Equateur,2011,,,,,,0,0,0
Yasa Bonga,Bandundu,2010,221917,12345,0,0,41,0,0,13
Yasa Bonga,Bandundu,2011,,9000,0,0,7,0,0,2
"""


TEXT = lines([HEADER, *ROWS])


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"],
)
def test_encodings(read, encoding):
    assert clean(read(TEXT.encode(encoding))) == CLEAN


def test_two_encodings_in_one_file_are_not_read_in_silence(read):
    header, rows = "zone,year,pop,cases\n", "Bokélé,2010,9000,1\n"
    zones = read((header + rows).encode() + rows.replace("2010", "2011").encode("cp1252"))
    assert any("If accents look wrong" in each for each in zones.guesses)
    assert any("they may be one zone" in each for each in zones.warnings)


@pytest.mark.parametrize(
    "text",
    [
        lines([HEADER, *ROWS], ";", "\r\n"),
        lines([HEADER, *ROWS], "\t", "\r"),
        "sep=;\n" + lines([HEADER, *ROWS], ";"),
        "Cas de THA, par zone, par an\nAnnée;2011\n\n" + lines([HEADER, *ROWS], ";"),
        lines([["", *row, ""] for row in [HEADER, [""] * 7, *ROWS[::-1]]]),
        lines([[*HEADER, "notes"], *([*row, "total unsure"] for row in ROWS)]),
        lines([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
        lines([HEADER, ["", "", "", "(people)", "(people)", "(n)", "(n)"], *ROWS]),
        TEXT + "TOTAL,,,319917,22845,51,15\nSource: programme reports\n",
        TEXT + "Total général,,2010-2011,,22845,51,15\n",
        TEXT + ",,Total 2010-2011,,22845,51,15\n",
        TEXT + ",,,,22845,51,15\n",
        TEXT + "Total,,2010,,13845,44,13\n",
        TEXT.replace("Bokélé,Equateur,2011", ",,2011").replace(
            "Yasa Bonga,Bandundu,2011", ",,2011"
        ),
        lines([["ZONE", " Province ", "Year", "POP", "No. screened", "Active cases", "passive"]])
        + lines(ROWS),
        "Zone de santé,Province,Année,Population,Personnes examinées,Cas actifs,Cas passifs\n"
        + lines(ROWS),
        *(TEXT.replace("12345", f"12{space}345") for space in " \xa0\u202f\u2009'"),
        TEXT.replace("12345", '"12,345"').replace(",41,", ',"41,0",').replace("2010", "2010.0"),
        TEXT.replace("12345", "12.345").replace("98000", '"98.000,0"'),
        TEXT.replace("1500", "1500.000").replace(",41,", ",41.000,"),
        TEXT.replace("221917", "221916.8"),
        TEXT.replace("2010", "2010-12-31").replace("2011", "01/02/2011"),
        TEXT.replace("2010", "déc. 2010").replace("2011", "2011-01-01 00:00:00"),
        *(TEXT.replace(",,,,0", f",{no},{no},{no},0") for no in ("NA", "ND", "n/a", "-", "#N/A")),
        TEXT.replace("Yasa Bonga,Bandundu,2011", "YASA-BONGA,Kwilu,2011"),
        TEXT.replace("Equateur", "Province de l'Équateur").replace("Bandundu", "Maï-Ndombe"),
        TEXT.replace("Bandundu,2011", ",2011"),
    ],
)
def test_text_forms(read, text):
    assert clean(read(text)) == CLEAN


def test_workbook_with_merged_names_dates_and_other_sheets(read):
    rows = [[*row[:2], datetime.date(row[2], 6, 30), *row[3:]] for row in ROWS]
    sheets = {"Notes": [["Lisez-moi"]], "Vide": [], "THA": [["Titre"], [], HEADER, *rows]}
    zones = read(workbook(sheets, merge=["A1:G1", "A4:A5", "B4:B5", "A6:A7"]))
    assert clean(zones) == CLEAN
    assert "sheet 'THA'" in zones.guesses[0]


def test_two_tables_in_a_workbook_need_a_choice(read):
    data = workbook({"Old": [HEADER, ROWS[0]], "Données": [HEADER, *ROWS]})
    with pytest.raises(InputError, match="'Old' and 'Données' each hold a table"):
        read(data)
    with pytest.raises(InputError, match="Did you mean 'Données'"):
        read(data, sheet="Donnée")
    assert clean(read(data, sheet="donnees")) == CLEAN


@pytest.mark.parametrize(
    ("cell", "merge", "message"),
    [("#REF!", [], "formula"), ("=1+2", [], "formula"), (3, ["F2:F3"], "merged")],
)
def test_workbook_cells_that_would_be_misread(read, cell, merge, message):
    rows = [HEADER, [*ROWS[0][:5], cell, ""], *ROWS[1:]]
    with pytest.raises(InputError, match=f"row 2, column 'active': .*{message}"):
        read(workbook({"THA": rows}, merge))


def test_data_frames():
    frame = pd.DataFrame(ROWS, columns=HEADER).replace("", np.nan)
    assert clean(read_table(frame)) == CLEAN
    assert clean(read_table(frame.convert_dtypes().set_index(["zone", "year"]))) == CLEAN


def test_mapped_headers_beat_recognised_ones(read):
    text = lines([["Lieu", *HEADER[1:], "zone", "cas"], *([*row, "x", 999] for row in ROWS)])
    assert clean(read(text, columns={"LIEU": "zone", "cas": "ignore"})) == CLEAN


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (
            "Zone,An,Pop,Cas actifs,,Cas passifs,\n,,,Stade 1,Stade 2,Stade 1,Stade 2",
            "1,2,3,4",
            [1, 2, 0, 3, 4, 0],
        ),
        (
            ",,,Dépistage actif,,Dépistage passif,\nZone,An,Pop,Examinés,Cas,Examinés,Cas",
            "90,2,30,4",
            [0, 0, 2, 0, 0, 4],
        ),
        (
            "Zone,An,Pop,Cas actifs,Stade 1,Stade 2,Cas passifs,Stade 1,Stade 2",
            "4,1,2,9,3,4",
            [1, 2, 1, 3, 4, 2],
        ),
        ("Zone,An,Pop,Cas actifs stade I,Actifs P2,Cas passifs", "1,2,3", [1, 2, 0, 0, 0, 3]),
        ("Zone,An,Pop,Examinés,Stade 1,Stade 2", "90,1,2", [1, 2, 0, -1, -1, -1]),
        ("Zone,An,Pop,Cas actifs,Cas passifs,Stade 1,Stade 2", "4,9,6,7", [0, 0, 4, 0, 0, 9]),
    ],
)
def test_whose_stages(read, header, row, expected):
    table = read(f"{header}\nA,2010,1000,{row}\n")["A"].table
    assert table.loc[2010, "active_1":"passive_unknown"].fillna(-1).tolist() == expected


def test_a_province_given_once_for_several_zones(read):
    zones = read("province,zone,year,pop,cases\nKwilu,A,2010,99,1\n,,2011,,1\n,B,2010,99,1\n")
    assert zones["B"].province == "Bandundu"


def test_the_files_in_the_repository():
    reference = read_table(ROOT / "tests/reference/simulated_cases.csv")
    assert len(reference) == 11
    assert all(zone.simulated for zone in reference.values())
    boffa = read_table(ROOT / "data/examples/boffa.csv")["Boffa East"]
    assert boffa.active.to_dict() == {2008: 5, 2010: 12, 2012: 20, 2013: 7}
    assert boffa.passive.isna().all()
    assert not boffa.simulated


def test_simulated_column_and_argument(read):
    text = "zone,year,population,cases,simulated\nA,2010,99,1,oui\nB,2010,99,1,\n"
    assert [zone.simulated for zone in read(text).values()] == [True, False]
    assert not read(text, simulated=False)["A"].simulated
