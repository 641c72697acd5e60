"""Any valid table survives any form, and anything else gets a result or our own error."""

import contextlib
import csv
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ghatlib.app.readers.sheets.own_csv import csv_text, read_own_csv
from ghatlib.errors import InputError
from ghatlib.zones.names import name_key, tidy
from ghatlib.zones.provinces import PRESENT_PROVINCES

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

HEADERS = [
    ["zone", "province", "year", "population", "screened", "active", "passive"],
    ["ZONE", "Province", "Year ", "Total population", "People screened", "Active", "PASSIVE"],
    ["Zone de santé", "Province", "Année", "Pop.", "Personnes examinées", "Cas actifs", "Passifs"],
]
NUMBER_FORMS = [
    str,
    "{:,}".format,
    "{:.1f}".format,
    "{},0".format,
    lambda number: f"{number:,}".replace(",", "\xa0"),
]
names = st.text('abAÉé 07N-’",;<>{}/.', min_size=1, max_size=8).map(tidy).filter(bool)
counts = st.none() | st.integers(0, 4000)


@st.composite
def tables(draw):
    rows = []
    for name in draw(st.lists(names, min_size=1, max_size=3, unique_by=name_key)):
        province = draw(st.sampled_from(list(PRESENT_PROVINCES)))
        for year in draw(st.sets(st.integers(1998, 2025), min_size=1, max_size=3)):
            people = draw(st.integers(8000, 2_000_000))
            rows.append([name, province, year, people, draw(counts), draw(counts), draw(counts)])
    return rows


def as_workbook(rows):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Cas")
    for row in rows:
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@seeded
@given(tables(), st.data())
@pytest.mark.slow
def test_a_valid_table_survives_every_form(read, rows, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    number, missing, margin = pick(*NUMBER_FORMS), pick("", "NA", "ND", "n/a", "-"), pick([], [""])
    year_form = pick("{}", "{}.0", "{}-06-30", "31/12/{}")
    body = [
        [
            name,
            PRESENT_PROVINCES[province][-1].upper(),
            year_form.format(year),
            *(missing if count is None else number(count) for count in numbers),
        ]
        for name, province, year, *numbers in data.draw(st.permutations(rows))
    ]
    title, foot = pick([], [["Rapport annuel"], []]), pick([], [[], ["Total", "", "", "", "9"]])
    saved = [margin + row for row in (*title, pick(*HEADERS), *body, *foot)]
    if delimiter := pick(",", ";", "\t", None):
        text = io.StringIO()
        text.write(pick("", f"sep={delimiter}\n"))
        csv.writer(text, delimiter=delimiter, lineterminator=pick("\n", "\r\n", "\r")).writerows(
            saved
        )
        content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    else:
        content = as_workbook(saved)

    zones = read(content)
    assert sum(len(zone.table) for zone in zones.values()) == len(rows)
    for name, province, year, *numbers in rows:
        zone = zones[name]
        assert (zone.name, zone.province) == (name, province)
        found = [*zone.table.loc[year, :"screened"], zone.active[year], zone.passive[year]]
        assert [None if pd.isna(value) else value for value in found] == numbers
    pd.testing.assert_frame_equal(read(csv_text(zones.to_frame())).to_frame(), zones.to_frame())


@pytest.mark.parametrize("name", ["ÉaA", "Équateur", "ÉBOLOWA", "Moïssala", "N’Zérékoré"])
@pytest.mark.parametrize("people", ["8000", "8\xa0000"])
def test_a_short_table_in_utf_8_keeps_its_accents(read, name, people):
    text = f"zone,province,year,population,screened,active,passive\n{name},KWILU,1998,{people},,,\n"
    assert list(read(text.encode())) == [name]


def read_or_refuse(read, content, **options):
    with contextlib.suppress(InputError):
        for zone in read(content, **options).values():
            assert zone.table.index.is_unique
            assert zone.table["population"].max() > 0
            assert not (zone.table < 0).any(axis=None)


@settings(seeded, max_examples=150)
@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"zone,year,pop,cas\n"]), st.binary())
def test_arbitrary_bytes(read, start, content):
    read_or_refuse(read, start + content)


WORDS = ["zone", "year", "population", "province", "active", "cases", "Stade 1", "passive_2"]
cells = st.sampled_from(["", "A", "2010", "999", "1", "NA", "Total", "Kwilu", "inf", '"', *WORDS])


@settings(seeded, max_examples=150)
@given(
    st.lists(st.sampled_from(WORDS[3:]), max_size=3),
    st.lists(st.lists(cells | st.text(max_size=4), max_size=6), max_size=4),
    st.dictionaries(cells, st.sampled_from([*WORDS, "ignore"]), max_size=1),
)
def test_arbitrary_cells_and_mappings(read, more, rows, columns):
    text = "\n".join(map(",".join, [[*WORDS[:3], *more], *rows]))
    read_or_refuse(read, text, columns=columns)


WORKBOOK = as_workbook([HEADERS[0], ["A", "Kwilu", 2010, 999, 9, 1, 1]])


@seeded
@given(st.integers(0, len(WORKBOOK)), st.binary(min_size=1, max_size=4))
def test_damaged_workbooks(read, at, damage):
    read_or_refuse(read, WORKBOOK[:at] + damage + WORKBOOK[at + len(damage) :])


@seeded
@given(
    st.lists(
        st.tuples(
            st.text("=+-@'\";,\t\r\n 0.eNAé") | st.sampled_from(["nan", "inf", "False"]),
            st.floats(allow_infinity=False),
        ),
        min_size=1,
    )
)
def test_our_own_csv_reads_back(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["=text", "number"])
    path = tmp_path_factory.getbasetemp() / "own.csv"
    path.write_bytes(csv_text(frame).encode())
    pd.testing.assert_frame_equal(read_own_csv(path), frame, check_exact=True)
