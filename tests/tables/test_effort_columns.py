"""The people tested at health facilities, and the share of reports, in every layout."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.app.readers.template import write_template

YEARS = [2020, 2021, 2022]
PLAIN = pd.DataFrame(
    {
        "zone": np.repeat(["Kimbo", "Lusa"], 3),
        "province": "Kwilu",
        "year": YEARS * 2,
        "population": np.repeat([91_300, 60_700], 3),
        "screened": [9120, 8440, 7360, 3120, 3960, 2880],
        "active": [12, 0, 24, 0, 12, 0],
        "passive": [24, 12, 0, 12, 0, 0],
        "passive_tested": [1236, 612, 0, 900, 840, 372],
        "completeness": [100, 75, 50, 92, 80, 25],
    }
)
MEASURES = list(PLAIN.columns[3:])
FRENCH = {"passive_tested": "TDR réalisés (CS)", "completeness": "Taux de complétude (%)"}


def read(table, **chosen):
    return gh.read_zones(table, chosen)


def assert_as_plain(zones):
    assert not zones.warnings
    for label, zone in read(PLAIN).items():
        pd.testing.assert_frame_equal(zones[label].table, zone.table)


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return path


def test_the_columns_are_there_only_where_they_are_given():
    table = read(PLAIN)["Kimbo"].table
    assert table.passive_tested.tolist() == [1236, 612, 0]
    assert table.completeness.tolist() == [1, 0.75, 0.5]
    assert read(PLAIN.drop(columns=list(FRENCH)))["Kimbo"].table.columns[-1] == "cases"


@pytest.mark.parametrize(
    ("name", "title"),
    [
        *FRENCH.items(),
        ("passive_tested", "Personnes testées en dépistage passif"),
        ("passive_tested", "Nombre de TDR effectués dans les FOSA"),
        ("passive_tested", "THA - Tests passifs"),
        ("passive_tested", "People tested at health facilities"),
        ("passive_tested", "RDTs performed (clinics)"),
        ("passive_tested", "Passive screening: number tested"),
        ("completeness", "Complétude des rapports"),
        ("completeness", "Reporting completeness"),
        ("completeness", "HAT monthly form - Reporting rate"),
        ("completeness", "% de rapports reçus"),
    ],
)
def test_headers_in_both_languages(name, title):
    assert_as_plain(read(PLAIN.rename(columns={name: title})))


@pytest.mark.parametrize(
    "title",
    [
        "TDR réalisés",
        "TDR positifs (CS)",
        "Stock de TDR (CS)",
        "Reporting rate on time",
        "Promptitude",
    ],
)
def test_a_header_that_may_mean_something_else_is_not_read(title):
    zones = read(PLAIN.drop(columns="completeness").rename(columns={"passive_tested": title}))
    assert "passive_tested" not in zones["Kimbo"].table
    assert ("Did you mean 'passive_tested'" in "".join(zones.warnings)) == (title == "TDR réalisés")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    percents=st.lists(st.integers(2, 100), min_size=6, max_size=6),
    form=st.sampled_from(["{}", "{}%", "{} %", "{},0", "share"]),
    title=st.sampled_from(["completeness", "Complétude (%)"]),
)
def test_a_share_reads_the_same_however_it_is_written(percents, form, title):
    cells = [k / 100 if form == "share" else form.format(k) for k in percents]
    zones = read(PLAIN.drop(columns="completeness").assign(**{title: cells}))
    for each in (zones, read(zones.to_frame())):
        found = np.concatenate([zone.table.completeness for zone in each.values()])
        np.testing.assert_allclose(found, np.array(percents) / 100)


def test_long_and_wide_tables():
    named = PLAIN.rename(columns=FRENCH)
    long = named.melt(["zone", "province", "year"], var_name="Data", value_name="Value")
    assert_as_plain(read(long))
    long["title"] = long["Data"] + " " + long["year"].astype(str)
    assert_as_plain(
        read(long.pivot(index=["zone", "province"], columns="title", values="Value").reset_index())
    )


def test_months_add_their_tests_and_average_their_completeness():
    counts = [name for name in MEASURES if name not in ("population", "completeness")]
    parts = PLAIN.assign(**{name: PLAIN[name] // 4 for name in counts})
    parts["completeness"] = 0.9 * PLAIN.completeness
    quarters = [
        parts.assign(trimestre=f"T{k}", completeness=parts.completeness + change)
        for k, change in enumerate((-4, 4, -2, 2), 1)
    ]
    table = read(pd.concat(quarters))["Kimbo"].table
    assert table.passive_tested.tolist() == [1236, 612, 0]
    np.testing.assert_allclose(table.completeness, [0.9, 0.675, 0.45])


def test_other_sheets(tmp_path):
    keys, main = ["zone", "year"], PLAIN.drop(columns=list(FRENCH))
    beside = PLAIN[[*keys, *FRENCH]].rename(columns=FRENCH)
    assert_as_plain(read(workbook(tmp_path / "beside.xlsx", Cas=main, Labo=beside)))
    wide = {
        title: PLAIN.pivot(index="zone", columns="year", values=name).reset_index()
        for name, title in FRENCH.items()
    }
    assert_as_plain(read(workbook(tmp_path / "wide.xlsx", Cas=main, **wide)))
    yearly = {str(k): rows.drop(columns="year") for k, rows in PLAIN.groupby("year")}
    assert_as_plain(read(workbook(tmp_path / "yearly.xlsx", **yearly)))
    yearly["2020"] = yearly["2020"].drop(columns=list(FRENCH))
    zones = read(workbook(tmp_path / "later.xlsx", **yearly))
    assert not zones.warnings and zones["Lusa"].table.passive_tested.count() == 2


def test_tests_by_sex_are_added_up():
    counts = [name for name in MEASURES if name != "completeness"]
    half = PLAIN.assign(**{name: PLAIN[name] // 2 for name in counts})
    more = {name: half[name] + (name in ("population", "screened")) for name in counts}
    more["passive_tested"] = half.passive_tested + 6 * (half.passive_tested > 0)
    fewer = {name: PLAIN[name] - more[name] for name in counts}
    assert_as_plain(
        read(pd.concat([half.assign(sexe="F", **more), half.assign(sexe="M", **fewer)]))
    )


def test_joined_zones_add_their_tests_and_weigh_their_completeness():
    table = read(PLAIN, join={"Kimbo": ["Lusa"]})["Kimbo"].table
    assert table.passive_tested.tolist() == [2136, 1452, 372]
    assert table.completeness[2022] == pytest.approx((0.5 * 91_300 + 0.25 * 60_700) / 152_000)


def test_tests_that_dhis2_left_out_are_zeros_unless_there_was_a_case():
    gappy = PLAIN.assign(passive_tested=[1236, None, None, None, 840, "NA"])
    zones = read(gappy, zeros_left_out=True)
    np.testing.assert_array_equal(zones["Kimbo"].table.passive_tested, [1236, np.nan, 0])
    np.testing.assert_array_equal(zones["Lusa"].table.passive_tested, [np.nan, 840, np.nan])


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [
        ("passive_tested", 0, "nobody was tested"),
        ("completeness", 0, "no report came"),
        ("completeness", "most", "not a share"),
        ("completeness", 900, "not a share"),
        ("passive_tested", 2.5, "not a whole number"),
    ],
)
def test_a_fault_names_its_row_and_column(name, cell, words, tmp_path):
    table = PLAIN.astype(object)
    table.loc[1, name] = cell
    table.to_csv(path := tmp_path / "cases.csv", index=False)
    with pytest.raises(gh.InputError, match=f"cases.csv, row 3, column '{name}': .*{words}"):
        read(path)


def test_what_is_only_suspect_is_a_warning():
    zones = read(PLAIN.assign(passive_tested=20, completeness=[104, 75, 50, 92, 80, 25]))
    assert len(zones.warnings) == 2 and zones["Kimbo"].table.completeness[2020] == 1


def test_tests_alone_do_not_lengthen_the_data():
    later = pd.DataFrame({"zone": ["Kimbo"], "province": "Kwilu", "year": 2023, "completeness": 0})
    assert read(pd.concat([PLAIN, later]))["Kimbo"].last_year == 2022


def test_the_template_has_both_columns(tmp_path):
    write_template(path := tmp_path / "new.xlsx")
    assert list(pd.read_excel(path, engine="openpyxl").columns[-2:]) == list(FRENCH)
