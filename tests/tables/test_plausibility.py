"""Numbers that could hardly be true, the remedies that messages suggest, and the page of charts."""

import re
import tomllib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.app.readers.cases import read_table
from ghatlib.app.readers.sheets.periods import Period, period_of
from ghatlib.bundled import find_example
from running import ghat
from spreadsheets import EXPORTS, said, workbook

CLEAN = pd.DataFrame(
    {
        "zone": "Lomeka",
        "province": "Kwilu",
        "year": range(2014, 2022),
        "population": [round(400_000 * 1.03**k) for k in range(8)],
        "screened": [31040, 28510, 33120, 30200, 29870, 27400, 24100, 30950],
        "active": [31, 26, 19, 15, 12, 8, 5, 4],
        "passive": [22, 20, 15, 13, 9, 7, 6, 3],
    }
)
COUNTS = ["screened", "active", "passive"]


def changed(row, **values):
    table = CLEAN.copy()
    table.loc[row, list(values)] = list(values.values())
    return table


def by_quarter(add_up):
    rows = CLEAN.head(3).merge(pd.DataFrame({"quarter": [1, 2, 3, 4], "k": [3, 1, 4, 2]}), "cross")
    rows[COUNTS] = rows[COUNTS].mul(rows.pop("k"), axis=0) // 10
    return rows.assign(**rows.groupby("year")[COUNTS].cumsum()) if add_up else rows


SUSPECT = {
    "running cases": (CLEAN.assign(passive=CLEAN["passive"].cumsum()), "never fall in 8 years"),
    "running screening": (CLEAN.assign(screened=CLEAN["screened"].cumsum()), "never fall"),
    "year to date": (by_quarter(True).sample(frac=1, random_state=0), "rise through each year"),
    "copy": (changed(6, screened=27400, active=8, passive=7), "same counts in 2020"),
    "copied screening": (changed(6, screened=27413).replace(27400, 27413), "same counts in 2020"),
    "older copy": (changed(6, screened=33120, active=19, passive=15), "same counts in 2020"),
    "census down": (changed(7, population=300_000), "jumps from 477,621 to 300,000 in 2021"),
    "census up": (changed(7, population=700_000), "to 700,000 in 2021"),
    "extra digit": (changed(5, screened=274_000), "274,000 in 2019 is far from"),
    "lost digit": (changed(5, screened=2740), "2,740 in 2019 is far from"),
    "shares": (CLEAN.assign(screened=[96, 73, 86, 73, 72, 60, 57, 81]), "never screens over 100"),
    "few people": (CLEAN.drop(columns="screened").assign(population=300), "more cases than so few"),
    "two IDs": (CLEAN.assign(**{"Code ZS": [*"aaaabbab"]}), "has the IDs 'a' and 'b'"),
}


@pytest.mark.parametrize("kind", SUSPECT)
def test_a_suspect_table_is_warned_of_in_its_zone(kind):
    table, words = SUSPECT[kind]
    zones = read_table(table)
    assert said(zones.warnings, "row", "column", words)
    assert said(zones["Lomeka"].late_warnings, words)


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        by_quarter(False),
        CLEAN.assign(screened=CLEAN["population"] // 10),
        CLEAN.assign(screened=5000, active=0, passive=[0] * 5 + [1, 1, 2]),
        CLEAN.assign(id=range(8)),
        CLEAN.assign(population=[400_000, *[None] * 6, 560_000]),
    ],
    ids=["plain", "quarters", "one coverage", "few cases", "rows' IDs", "two censuses"],
)
def test_a_likely_table_is_quiet(table):
    assert not read_table(table).warnings


@pytest.mark.parametrize("example", ["today", "country", "boffa", "kwamouth", "mosango", "mandoul"])
def test_the_examples_raise_no_false_alarm(example):
    zones = gh.read_zones(*find_example(example)[:2])
    assert not said(zones.warnings, "[checked]")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 300), min_size=5, max_size=25))
def test_any_running_total_of_five_years_is_noticed(cases):
    table = pd.DataFrame({"year": range(2000, 2000 + len(cases)), "cases": cases})
    zones = read_table(table.assign(zone="A", population=10**6, cases=table["cases"].cumsum()))
    assert said(zones["A"].late_warnings, "never fall")


def test_a_fault_in_many_zones_is_said_briefly_and_settled_by_its_year():
    table = pd.concat(SUSPECT["census down"][0].assign(zone=f"Z{k}") for k in range(20))
    zones = read_table(table)
    assert len(zones.warnings) == 9 and "12 more warnings" in zones.warnings[-1]
    assert all(zone.late_warnings for zone in zones.values())
    assert not read_table(table, checked=["2021"]).warnings


ODD = 'Sa"i\\nt'
NAMESAKES = CLEAN.assign(zone=ODD, province=["Kwilu"] * 5 + ["Kwango"] * 3)
TERRITORIES = {"a": "zone,year,cases\nA,2014,3", "b": "ADM1_FR,ADM2_FR,T_TL\nKwilu,A,70000"}
WITH_REMEDIES = {kind: table.assign(zone=ODD) for kind, (table, _) in SUSPECT.items()} | {
    "namesakes": NAMESAKES,
    "renamed": CLEAN.assign(zone=[ODD] * 5 + ["Vandi"] * 3),
    "province": CLEAN.assign(province=ODD),
    "species": CLEAN.assign(**{ODD: "rhodesiense"}),
    "title": {"a": f"Cas traités à {ODD}\n\nzone,year,pop,cases\nA,2014,9000,3"},
    "caption": {"Cas cumulés": "zone,pop,2014,2015\nA,9000,3,2"},
    "territories": TERRITORIES,
    "two sheets": dict.fromkeys(['a"b', "c"], "zone,year,pop,cases\nA,2014,9000,3"),
    "zeros": "Organisation unit,Period,Population,Cas\nA,2014,9000,3\nA,2016,9000,1",
}
TEXT = r'"(?:[^"\\]|\\.)*"'
REMEDY = re.compile(
    rf"(?P<line>(?:{TEXT}|[a-z_]+) = (?:true|{TEXT}|\[(?:{TEXT}(?:, )?)*\])|\[provinces\.{TEXT}\])"
    r"(?: in the settings under (?P<table>\[\w+\])| (?P<there>there))?"
)


def remedies(path, pasted=""):
    """Each line of settings that the table's messages suggest, under its heading."""
    try:
        messages = gh.read_zones(path, tomllib.loads(pasted)).warnings
    except gh.InputError as error:
        assert not pasted, error
        messages = error.problems
    found = [each for text in messages for each in REMEDY.finditer(text)]
    return [f"{k['table'] or '[join]' * bool(k['there'])}\n{k['line']}" for k in found]


@pytest.mark.parametrize("kind", WITH_REMEDIES)
def test_each_suggested_remedy_works_when_pasted(kind, tmp_path):
    table = WITH_REMEDIES[kind]
    table = table.to_csv(index=False) if isinstance(table, pd.DataFrame) else table
    (path := tmp_path / "t").write_bytes(
        table.encode() if isinstance(table, str) else workbook(table)
    )
    suggested = remedies(path)
    assert suggested
    for remedy in suggested:
        assert remedy not in remedies(path, remedy)


def test_namesakes_are_told_apart_in_advice():
    (warning,) = read_table(NAMESAKES.assign(zone="Lomeka")).warnings
    assert '"Lomeka (Kwango)" = ["Lomeka (Kwilu)"]' in warning


def test_an_unknown_province_is_reported_once():
    with pytest.raises(gh.InputError, match="It is on 24 rows") as refusal:
        read_table(pd.concat(CLEAN.assign(zone=name, province="Boké") for name in "ABC"))
    assert len(refusal.value.problems) == 1


def test_territories_are_not_taken_for_zones_in_silence(read):
    assert said(read(workbook(TERRITORIES))["A"].late_warnings, "'ADM2_FR'", "territories")


@pytest.mark.parametrize("week", ["2024FriW1", "2024SunW1", "Week 1 - 2024-01-01 - 2024-01-07"])
def test_weeks_as_dhis2_writes_them(week):
    assert period_of(week) == Period(2024, 1, 1, 52)


def test_whos_numeric_value(read):
    header = "IND_NAME,DIM_TIME,GEO_NAME_SHORT,VALUE_NUMERIC,VALUE_NUMERIC_LOWER,population\n"
    zones = read(header + "Number of new reported cases of sleeping sickness,2020,Chad,17,9,90000")
    assert zones["Chad"].table["cases"].item() == 17 and not zones.warnings


@pytest.mark.parametrize(
    ("rows", "repeats"),
    [
        ("T1,2022,Kiba\nT2,2022,Mwela\nT1,2022,Kiba", True),
        ("T1,2022,Kiba\nT2,2022,Mwela\nT2,2023,Lusa", True),
        ("T1,2022,Kiba\nT2,2022,Mwela\nT1,2023,Kiba", True),
        ("T1,2022,Kiba\nT2,2022,Mwela\nT1,2023,Lusa", False),  # the numbers start again
    ],
)
def test_a_patients_number_that_repeats(rows, repeats, tmp_path):
    text = "patient,year,village,zone\n" + rows.replace("\n", ",A\n") + ",A"
    (path := tmp_path / "records.csv").write_text(text)
    warnings = gh.match_records(path, EXPORTS / "zones.geojson").warnings
    assert said(warnings, "number repeats") == repeats


def test_the_page_marks_suspect_values_and_names_their_cells(tmp_path):
    name = "<b>Z</b>"
    table = pd.concat([CLEAN, SUSPECT["extra digit"][0].assign(zone=name)])
    table.to_csv(path := tmp_path / "simulated.csv", index=False)
    page = tmp_path / "new/page.html"
    assert ghat("check", path, "--html", page).code == 0
    text = page.read_text(encoding="utf-8").replace("&#39;", "'")
    assert name not in text and "counts are simulated" in text and "http" not in text
    assert text.index("<h2>&lt;b&gt;Z") < text.index("<h2>Lomeka")
    marked = re.findall(r'class="suspect"><title>(.*?)<', text)
    assert marked == ["2019: 274,000; row 15, column 'screened'"]
    assert text.count("<rect") == 2 * 8 * 4 and text.count("row 15, column 'screened': 274") == 2
    for unfit in (path, tmp_path / "other.xlsx"):
        assert ghat("check", path, "--html", unfit).code == 2
    assert path.read_text() == table.to_csv(index=False)
