"""A year that has not ended is shown and not fitted, and only a first fit reads the clock."""

import re
import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import ghatlib as gh
from running import QUICK, small_table
from spreadsheets import said

ROWS = pd.DataFrame(
    {"zone": "Kimbo", "province": "Kwilu", "year": [2019, 2020, 2021], "population": 9e4}
).assign(screened=[9000, 8000, 3000], active=[2, 0, 0], passive=[1, 0, 1])


def set_clock(monkeypatch, *day):
    clock = type("Clock", (date,), {"today": staticmethod(lambda: date(*day))})
    monkeypatch.setattr("ghatlib.app.readers.cases.date", clock)


def assert_set_aside(zones):
    zone = zones["Kimbo"]
    pd.testing.assert_frame_equal(
        zone.table, gh.read_zones(ROWS[:2], {"simulated": True})["Kimbo"].table
    )
    assert zone.unfinished.screened.to_dict() == {2021: 3000} and zone.has_unfinished_case
    assert not zone.warnings and "shown and not fitted" in "".join(zones.warnings)


def test_by_the_date_that_is_set_or_else_todays(monkeypatch):
    assert_set_aside(gh.read_zones(ROWS, {"as_of": date(2021, 6, 30)}))
    assert gh.read_zones(ROWS, {"as_of": "2021-12-31"})["Kimbo"].unfinished is None
    set_clock(monkeypatch, 2021, 12, 30)
    assert_set_aside(gh.read_zones(ROWS))


def test_simulated_counts_may_be_of_any_year_unless_a_date_is_set(monkeypatch):
    set_clock(monkeypatch, 2020, 1, 1)
    assert gh.read_zones(ROWS, {"simulated": True})["Kimbo"].last_year == 2021
    assert_set_aside(gh.read_zones(ROWS, {"simulated": True, "as_of": date(2021, 6, 30)}))


def test_by_months_that_stop_short_and_again_from_the_clean_table():
    zones = gh.read_zones(ROWS.assign(month=["", "", "Jan-Jun"]))
    assert_set_aside(zones)
    assert_set_aside(gh.read_zones(zones.to_frame()))


def test_a_short_year_before_the_last_stays_with_its_warning():
    zone = gh.read_zones(ROWS.assign(month=["", "Jan-Jun", ""]))["Kimbo"]
    assert zone.unfinished is None and "counts as a whole year" in zone.late_warnings[0]


def test_counts_for_a_year_to_come_are_a_warning_too():
    zone = gh.read_zones(ROWS, {"as_of": date(2020, 6, 30)})["Kimbo"]
    assert zone.last_year == 2019 and "has not come" in zone.late_warnings[0]


def test_the_only_population_is_kept():
    zone = gh.read_zones(ROWS.assign(population=[None, None, 9e4]), {"as_of": "2021-06-30"})[
        "Kimbo"
    ]
    assert zone.last_year == 2020 and gh.Model(zone).history.population[-1] == 9e4 * 1.03**-1


@pytest.mark.parametrize("value", ["30/06/2026", 2026, "1900-01-01", True])
def test_a_date_that_cannot_be_read_is_refused(value):
    with pytest.raises(gh.InputError, match=r"as_of.*like 2026-06-30"):
        gh.read_settings({"as_of": value})


def test_a_folder_keeps_the_day_of_its_tables_first_fit(tmp_path, monkeypatch):
    table, chosen = small_table(["Alpha", "Beta"]).drop(columns="simulated"), tomllib.loads(QUICK)

    def fitted(rows):
        results = gh.fit_zones(rows, tmp_path, chosen, only="Beta", draws=2000, jobs=1)
        assert gh.open_results(tmp_path).as_of == results.as_of
        return results.as_of, gh.open_results(tmp_path).zones["Beta"].last_year

    set_clock(monkeypatch, 2016, 7, 1)
    assert fitted(table) == (date(2016, 7, 1), 2015)
    set_clock(monkeypatch, 2017, 2, 1)
    assert fitted(table) == (date(2016, 7, 1), 2015)
    table.loc[table.index[-1], "screened"] += 1000
    assert fitted(table) == (date(2017, 2, 1), 2016)


def test_one_module_alone_reads_the_date():
    sources = Path(gh.__file__).parent.rglob("*.py")
    reading = [k.name for k in sources if re.search(r"\.(today|now)\(", k.read_text("utf-8"))]
    assert reading == ["cases.py"]


@pytest.mark.parametrize(("past", "ahead", "last"), [(0, 0, 2035), (3, 3, 2035), (3, 0, 2025)])
def test_a_table_made_up_for_years_to_come_is_kept_whole(read, past, ahead, last):
    rows = (f"A,{k},9000,900,0,{past if k < 2026 else ahead}\n" for k in range(2020, 2036))
    zones = read("zone,year,pop,screened,active,passive\n" + "".join(rows), today=date(2026, 6, 1))
    assert zones["A"].last_year == last and said(zones["A"].late_warnings, "has not come")


def test_a_year_is_over_on_its_last_day_only_if_the_settings_say_so(read):
    table, day = "zone,year,pop,passive\nA,2025,9000,1\nA,2026,9000,0", date(2026, 12, 31)
    assert read(table, today=day)["A"].last_year == 2025
    assert read(table, as_of=day)["A"].last_year == 2026
