"""What is wrong, suspect or past a limit is said, with its place."""

import io
import re
import zipfile

import openpyxl
import pytest

from ghatlib import limits
from ghatlib.app.readers.cases import read_table
from ghatlib.errors import InputError

HEADER = "zone,province,year,population,screened,active,active_1,active_2\n"
FAULTS = [
    ("A,Kwilu,2010,9000,10,-1,,", "'active'", "negative"),
    ("B,Kwilu,2010,9000,10,1.5,,", "'active'", "not a whole number"),
    ("C,Kwilu,2010,9000,10,3,2,2", "'active'", "add up to 4, more than their total of 3"),
    ("D,Kwilu,2010,90,10,91,,", "'active'", r"more cases \(91\) than people \(90\)"),
    ("E,Kwilu,2010,,10,1,,", "'population'", "'E' has no population"),
    ("F,Kwilu,2010,9.000,10,1,,", "'population'", "two ways, as 9000 or as 9"),
    ("G,Kwilu,1997,9000,10,1,,", "'year'", "outside the years 1998"),
    ("H,Kwilu,01/02/10,9000,10,1,,", "'year'", "not a year"),
    ("I,Bandudu,2010,9000,10,1,,", "'province'", r"'Bandundu'\?.*\[provinces.\"Bandudu\"\]"),
    ("J,Kwilu,2010,9000,1²,1,,", "'screened'", "not a number"),
    ("K,Kwilu,2010,9000,10,,3,ND", "'active_2'", "not observed but the other was"),
    ("L,Kwilu,,9000,10,1,,", "'year'", "no year"),
    ("M,Kwilu,2010,10,9000,1,,", "'screened'", "limit of 50 times"),
    ("N,Kwilu,2010,1e99,10,1,,", "'population'", "above the limit"),
    ("a,Bandundu,2010,9000,10,1,,", "'year'", "2010 twice, here and in row 2"),
]


def problems(read, content, **options):
    with pytest.raises(InputError) as raised:
        read(content, **options)
    return raised.value.problems


def test_all_problems_at_once_each_in_its_place(read):
    found = problems(read, HEADER + "\n".join(row for row, _, _ in FAULTS))
    for number, (problem, (_, column, text)) in enumerate(zip(found, FAULTS, strict=True), 2):
        assert re.search(rf"cases\.csv, row {number}, column {column}: .*{text}", problem)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("zone,population,cases\nA,99,1", "no column 'year'"),
        ("zone,year,cases\nA,2010,1", "no column 'population'"),
        ("zone,year,population\nA,2010,99", "no column of cases"),
        ("zone,year,population,cases,Cas\nA,2010,99,1,1", "both mean 'cases'"),
        ("zone,year,population,cases\n", "no rows"),
        ("zone,year,population,cases\n,2010,99,1", "Write the zone's name"),
        ("zone,year,population,cases\nA,2010,12,345,1", "has 5 cells, but the header has 4"),
        ("zone,year,pop,active,passive\nA,2010,999,1,\nA,2011,12,345,1,", "row 3: has 6 cells"),
        ('zone,year,population,cases\n"A,2010,99,1\nB,2010,99,1', "row 2: a cell never ends"),
        ("zone;year;population;cases\nA;2010;9,000;1,0", "two ways"),
        ("Dear colleague,\nthe table follows.", "not a table"),
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "has a password"),
    ],
)
def test_one_fault_gets_one_message(read, content, message):
    (problem,) = problems(read, content)
    assert message in problem


def test_paths_that_are_not_files(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot be opened"):
            read_table(path)


def test_a_mapping_to_an_unknown_column(read):
    assert "Did you mean 'screened'" in problems(read, HEADER, columns={"Vus": "screend"})[0]


TOTALS = "zone,year,pop,cases,active,active_1,active_2,active_unknown,passive,passive_1,passive_2\n"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (",,,,,,,", ",,,,,,"),
        ("9,,,,,,,", ",,,,,,9"),
        (",0,,,,,,", "0,0,0,,,,"),
        (",,3,,,,,", "3,0,0,,,,"),
        (",,NA,NA,4,,,", "0,0,4,,,,"),
        (",,1,2,NA,NA,,", "1,2,0,,,,"),
        (",9,1,2,,,,", "1,2,6,,,,"),
        (",9,1,2,3,,,", "1,2,6,,,,"),
        ("9,4,,,,,,", "0,0,4,0,0,5,"),
        ("9,,1,2,,,,", "1,2,0,0,0,6,"),
        ("9,,,,,9,,", "0,0,0,0,0,9,"),
        ("9,4,,,,,1,1", "0,0,4,1,1,3,"),
        ("9,,1,1,,5,,", "1,1,2,0,0,5,"),
        ("9,,3,4,,,1,1", "3,4,0,1,1,0,"),
    ],
)
def test_totals_and_their_parts(read, given, expected):
    counts = read(f"{TOTALS}A,2010,999,{given}")["A"].table.loc[2010, "active_1":]
    assert ",".join(f"{count:.0f}" for count in counts).replace("nan", "") == expected


@pytest.mark.parametrize("given", ["3,4,,,,,,", "9,4,,,,4,,", "9,,1,1,,,1,1", "5,4,,,,,1,1"])
def test_totals_that_cannot_be_reconciled(read, given):
    (problem,) = problems(read, f"{TOTALS}A,2010,999,{given}")
    assert "column 'cases': active and passive cases add up to" in problem


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("Mosango,Kwilu,2011,90000,10,1,,", "jumps from 9,000 to 90,000 in 2011"),
        ("Mosango,Kwilu,2011,,9500,1,,", "several rounds"),
        ("Mosango,Kwilu,2011,,,25,,", "no number screened"),
        ("Mosango,Kwilu,2011,,5,25,,", "more active cases than people screened"),
        ("Mosango,Kwilu,2011,,5,,,", "active cases were not observed"),
        ("Mosango,Kwilu,2061,,5,1,,", "Check the year"),
        ("Mosango,Kwilu,2011,,5,1", "cut short"),
        ("Mosongo,Kwilu,2011,9000,5,1,,", "spelt alike"),
        ("Mosango.,Kwilu,2011,9000,5,1,,", "spelt alike"),
        ("Bolobo,,2011,9000,5,1,,", "no province for 'Bolobo'"),
    ],
)
def test_warnings(read, row, warning):
    good = HEADER + "Mosango,Bandundu,2010,9000,10,1,,\n"
    assert read(good).warnings == read(good).guesses == ()
    assert sum(warning in found for found in read(good + row).warnings) == 1


def test_guesses_and_a_misspelt_header(read):
    text = "Titre\nZone;Année;province;pop;active;pasive\nA;2010;Kwilu;12,345;1;2\n;2011;;;ND;2"
    zones = read(text.encode("cp1252"))
    guesses = "\n".join(zones.guesses)
    for guess in ("1252", "semicolons", "above the header", "'Année' was read as 'year'"):
        assert guess in guesses
    for guess in ("'Bandundu'", "thousands", "zone above", "not observed", "left out"):
        assert guess in guesses
    assert "Did you mean 'passive'" in zones.warnings[0]


def test_a_small_workbook_with_a_far_away_cell(read):
    book = openpyxl.Workbook()
    book.active.append(["zone", "year", "population", "cases"])
    book.active.append(["A", 2010, 99, 1])
    book.active["XFD1048576"].number_format = "0.0"
    book.save(formatted := io.BytesIO())
    assert list(read(formatted.getvalue())) == ["A"]
    book.active["XFD1048576"] = "stray"
    book.save(stray := io.BytesIO())
    assert "row 1048576 and column 16384" in problems(read, stray.getvalue())[0]


def test_a_file_past_the_size_limit(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(path)


def test_a_workbook_past_the_unpacked_limit(read, monkeypatch):
    monkeypatch.setattr("ghatlib.app.readers.sheets.excel.MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * (10**6 + 1))
    assert "unpacks to more than the limit" in problems(read, packed.getvalue())[0]


@pytest.mark.parametrize(
    ("limit", "unit"),
    [
        ("sheets.grid.MAX_ROWS", "rows"),
        ("identity.MAX_ZONES", "zones"),
        ("sheets.delimited.MAX_CELLS", "cells"),
    ],
)
def test_tables_past_a_limit(read, monkeypatch, limit, unit):
    monkeypatch.setattr(f"ghatlib.app.readers.{limit}", 3)
    text = "zone,year,population,cases\n" + "".join(f"{zone},2010,99,1\n" for zone in "ABCD")
    assert f"limit of 3 {unit}" in problems(read, text)[0]
