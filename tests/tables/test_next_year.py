"""Zeros that an export leaves out, and zones that change. Every zone and count is invented."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.errors import InputError
from spreadsheets import NEXT_YEAR, clean, said

ZEROS = {"zeros_left_out": True}


def export(rows):
    lines = (f"{what},{period},kl {zone} Zone de Santé,{n}" for zone, period, what, n in rows)
    return "\n".join(["Data,Period,Organisation unit,Value", *lines])


def table(rows):
    return "zone,year,population,passive\n" + "\n".join(",".join(map(str, row)) for row in rows)


def years(zone, first, last, people, passive=2):
    return [(zone, year, people, passive) for year in range(first, last + 1)]


def test_gaps_are_warned_of_until_the_settings_say_what_they_are():
    path = NEXT_YEAR / "dhis2-zeros-left-out.csv"
    assert said(gh.read_zones(path)["Lomeka"].late_warnings, "(gaps in 2016, 2018 and 2019)")
    for setting, expected in ((True, [9, 4, 0, 1, 0, 0]), (False, [9, 4, -1, 1, -1, -1])):
        zones = gh.read_zones(path, {"zeros_left_out": setting})
        assert zones["Lomeka"].passive.fillna(-1).tolist() == expected
        assert not said(zones.warnings, "DHIS2")


def test_months_left_out_are_no_reason_to_delete_a_year(read):
    zones = gh.read_zones(NEXT_YEAR / "dhis2-zero-months-left-out.csv")
    assert zones["Lomeka"].passive.tolist() == [3]
    assert said(zones.warnings, "leaves zeros out")
    assert not said(zones.warnings, "delete")
    assert not gh.read_zones(NEXT_YEAR / "dhis2-zero-months-left-out.csv", ZEROS).warnings


def test_an_export_that_stops_in_march_is_still_short(read):
    rows = [("A", "2013", "Population", 9000), ("B", "2013", "Population", 8000)]
    rows += [("A", period, "Cas passifs", 1) for period in (201301, 201403)]
    zones = read(export([*rows, ("B", 201305, "Cas passifs", 1)]), **ZEROS)
    assert said(zones.warnings, "2014 is unfinished in 'A' and 'B' (only 3 of its 12 months)")
    for zone in zones.values():
        assert zone.passive.to_dict() == {2013: 1} and not zone.warnings
        assert zone.has_unfinished_case == (zone.name == "A")


def test_zeros_go_only_where_cases_were_looked_for(read):
    content = (
        "zone,year,population,screened,active,passive\nA,2010,9000,,,\nA,2012,9000,500,1,2\n"
        "A,2013,,500,,NA\nA,2015,,,,1\nA,2090,9900,,,"
    )
    zone = read(content, **ZEROS)["A"]
    assert zone.active.dropna().to_dict() == {2012: 1, 2013: 0}
    assert zone.passive.dropna().to_dict() == {2012: 2, 2014: 0, 2015: 1}
    assert zone.last_year == 2015


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.lists(st.lists(st.integers(0, 2), min_size=4, max_size=4), min_size=1, max_size=3))
def test_an_export_without_its_zeros_reads_as_one_with_them(read, cases):
    rows = [
        (f"Z{'abc'[z] * 3}", 2010 + y, "Cas passifs", n)
        for z, own in enumerate(cases)
        for y, n in enumerate(own)
    ]
    rows += [("Last", year, "Cas passifs", 1) for year in (2010, 2011, 2012, 2013)]
    rows += [
        (zone, 2010, "Population", 9001 + 7 * k) for k, zone in enumerate({r[0]: 0 for r in rows})
    ]
    assert clean(read(export([row for row in rows if row[3]]), **ZEROS)) == clean(
        read(export(rows))
    )


@pytest.mark.parametrize(
    ("name", "words", "join"),
    [
        (
            "zone-renamed",
            "'Mpela' end in 2016, and those of 'Kisembo' start in 2017",
            {"Kisembo": ["Mpela"]},
        ),
        (
            "zone-split",
            "'Lunda Nord' starts in 2019, as the population of 'Lunda' falls",
            {"Lunda": ["Lunda Nord"]},
        ),
    ],
)
def test_the_join_that_a_warning_suggests_gives_one_history(name, words, join):
    apart = gh.read_zones(NEXT_YEAR / f"{name}.csv")
    ((whole, (part,)),) = join.items()
    for zone in apart.values():
        assert said(zone.late_warnings, words)
        assert said(zone.late_warnings, f'"{whole}" = ["{part}"]')
    zones = gh.read_zones(NEXT_YEAR / f"{name}.csv", {"join": join, "zones": {whole: {}}})
    assert list(zones) == [whole]
    assert not zones.warnings
    added = apart[whole].table.add(apart[part].table, fill_value=0)
    assert np.array_equal(zones[whole].table, added, equal_nan=True)


CHANGES = {
    "merged into a new name": (
        years("Aa", 2010, 2015, 5100)
        + years("Bb", 2010, 2015, 7000, 1)
        + years("Cc", 2016, 2020, 12300),
        "'Aa' and 'Bb' end in 2015, and those of 'Cc' start in 2016",
    ),
    "absorbed": (
        years("Aa", 2010, 2015, 5100)
        + years("Aa", 2016, 2020, 12300)
        + years("Bb", 2010, 2015, 7000, 1),
        "'Bb' ends in 2015, and may have been merged into 'Aa'",
    ),
    "split, with one population": (
        years("Aa", 2010, 2020, 5100) + years("Aa Sud", 2016, 2020, 3000, 1),
        "'Aa Sud' starts in 2016, and may have been split from 'Aa'.",
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_other_changes_are_warned_of_in_every_zone_concerned(read, change):
    rows, words = CHANGES[change]
    zones = read(table(rows))
    assert all(said(zone.late_warnings, words) for zone in zones.values())
    assert list(joined := read(table(rows), join={"Whole": list(zones)})) == ["Whole"]
    assert joined["Whole"].passive.sum() == sum(row[3] for row in rows)
    assert all("population of 'Whole' jumps" in each for each in joined.warnings)
    assert bool(joined.warnings) == (change == "split, with one population")


def test_a_zone_that_ends_early_or_only_starts_late(read):
    rows = (
        years("Aa", 2010, 2020, 5100)
        + years("Bb", 2010, 2014, 7000, 1)
        + years("Cc", 2018, 2020, 300)
    )
    zones = read(table(rows))
    assert said(zones["Bb"].late_warnings, "end in 2014, though other zones go on to 2020")
    assert not zones["Aa"].warnings + zones["Cc"].warnings


def test_an_empty_join_says_that_a_zone_stands_alone():
    settings = {"join": {"Lunda Nord": []}, "checked": {"Lunda 2019": True}}
    zones = gh.read_zones(NEXT_YEAR / "zone-split.csv", settings)
    assert len(zones) == 2
    assert not zones.warnings


def test_roman_numerals(read):
    zones = read(
        table(
            years("Maluku 1", 2010, 2015, 900)
            + years("Maluku I", 2016, 2017, 900)
            + years("Maluku II", 2010, 2017, 700, 1)
        )
    )
    assert list(zones) == ["Maluku 1", "Maluku II"]
    assert zones["maluku i"].last_year == 2017
    assert "Maluku 2" in zones


def test_joins_in_doubt(read):
    rows = [("Aa", 2010, 900, 1), ("Aa", 2011, "", 0), ("Aa", 2012, "", 1), ("Bb", 2011, "", "NA")]
    rows += [("Bb", 2010, 700, 3), ("Bb", 2012, 800, 2)]
    zones = read(table(rows), join={"Aa": ["Bb", "Zz"]})
    assert zones["Aa"].table["population"].dropna().to_dict() == {2010: 1600}
    assert said(zones["Aa"].late_warnings, "2011: only some parts of 'Aa' have a count")
    assert said(zones.warnings, "join a zone 'Zz', which is not here")
    with pytest.raises(InputError, match="'Bb' is in two zones"):
        read(table(rows), join={"Aa": ["Bb"], "Cc": ["Bb"]})
    with pytest.raises(InputError, match="no year in which each gives its population"):
        read(table(rows).replace("700", ""), join={"Aa": ["Bb"]})


def test_a_renamed_zone_gets_no_zeros_under_its_old_name(read):
    rows = [("Old", 2010, "Population", 900), ("Old", 2010, "Cas passifs", 3)]
    rows += [("New", 2012, "Population", 950), ("New", 2013, "Cas passifs", 1)]
    zones = read(export(rows), join={"New": ["Old"]}, **ZEROS)
    assert zones["New"].passive.tolist() == [3, 0, 0, 1]
    assert zones["New"].table["population"].dropna().tolist() == [900, 950]


@pytest.mark.parametrize("name", ["topojson-altitude", "topojson-nested-collection"])
def test_topojson(name):
    outlines = gh.read_boundaries(NEXT_YEAR / f"{name}.topojson")
    areas = {
        zone: shape.area for zone, shape in zip(outlines["zone"], outlines.geometry, strict=True)
    }
    assert areas == {"Loméka": 0.75, "Vandi": 2}
