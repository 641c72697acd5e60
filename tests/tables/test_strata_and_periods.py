"""Counts by sex or age, DHIS2's joined columns, and parts of years. Every count is invented."""

import datetime
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.errors import InputError
from spreadsheets import NEXT_YEAR, clean, said, workbook

LOMEKA, VANDI = "kl Lomeka Zone de Santé", "kg Vandi Zone de Santé"
THIS_YEAR = datetime.date.today().year


def counts(zones):
    """Population, active and passive cases, by zone and year."""
    return {
        (label, year): (zone.table["population"][year], zone.active[year], zone.passive[year])
        for label, zone in zones.items()
        for year in zone.table.index
    }


@pytest.mark.parametrize(
    "name",
    ["dhis2-categories.csv", "dhis2-units-across.csv", "hdx-population.xlsx", "subheadings.xlsx"],
)
def test_exports_read_as_their_clean_tables(name):
    path = NEXT_YEAR / name
    own = path.with_suffix(".toml")
    zones = gh.read_zones(path, own if own.exists() else None)
    assert clean(zones) == path.with_suffix(".expected.csv").read_text("utf-8")
    assert ["administrative areas" in k for k in zones.warnings] == [True] * ("hdx" in name)


BOTH = {
    (z, y): n
    for z, n in [("Lomeka", (120000, 17, 20)), ("Vandi", (80000, 4, 6))]
    for y in (2014, 2015)
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dhis2-combos-by-sex", {("Lomeka", 2014): (120000, 7, 11)}),
        ("dhis2-country-row", {("Lomeka", 2014): (120000, 1, 2), ("Vandi", 2014): (80000, 1, 2)}),
        ("dhis2-data-by-zone", BOTH),
        ("dhis2-zone-by-data", BOTH),
        ("dhis2-days", {("Lomeka", 2014): (120000, 31, 62)}),
        ("dhis2-sunday-weeks", {("Lomeka", 2014): (120000, 52, 104)}),
        ("dhis2-week-names", {("Lomeka", 2014): (120000, 52, 104)}),
    ],
)
def test_dhis2_layouts(name, expected):
    zones = gh.read_zones(NEXT_YEAR / f"{name}.csv")
    assert counts(zones) == expected
    assert said(zones.warnings, "only 31 of its 365 days") == (name == "dhis2-days")
    assert not said(zones.warnings, "52 weeks")


def test_one_population_for_several_zones_is_refused():
    with pytest.raises(InputError, match="'Population' is for no one zone"):
        gh.read_zones(NEXT_YEAR / "dhis2-data-by-zone-with-population.csv")


def test_deleted_values_and_groups_of_countries_are_left_out(read):
    passive = gh.read_zones(NEXT_YEAR / "dhis2-deleted-value.csv")["Lomeka"].passive
    assert passive.dropna().to_dict() == {2014: 20}
    assert list(gh.read_zones(NEXT_YEAR / "gho-odata-regions.csv")) == ["INV", "OTH"]
    table = "Country,Year,Population,Cases\nInvented,2014,9000,3\nAfrica,2014,99000,17\n"
    assert list(read(table + "World,2014,990000,21")) == ["Invented"]


@pytest.mark.parametrize(
    ("zone", "other"),
    [
        (LOMEKA, "RDC"),
        (LOMEKA, "kl Kwilu Province"),
        (LOMEKA, "kl Bo Aire de Santé"),
        ("Lomeka", "Guinée"),
    ],
)
def test_other_levels_are_not_zones(read, zone, other):
    zones = read(f"orgunit,period,pop,cases\n{zone},2014,9000,3\n{other},2014,99000,17")
    assert list(zones) == ["Lomeka"]
    assert said(zones.warnings, "not read") == ("Aire" in other)


ONE = {("A", 2014): (9000, 7, 2)}
START = "zone,year,population,passive,"
ADDED = {
    "sex": START + "Cas actifs H,Cas actifs F\nA,2014,9000,2,3,4",
    "age": START + "Actifs <5,Actifs 5-14 ans,Actifs 15 ans et plus\nA,2014,9000,2,1,,6",
    "one threshold": START + "Active <15,Active >15\nA,2014,9000,2,1,6",
    "both": START + "Active M 0-14,Active F 0-14,Active M 15+,Active F 15+\nA,2014,9000,2,1,1,2,3",
    "twice over": START + "Actifs H,Actifs F,Actifs enfants,Actifs adultes\nA,2014,9000,2,3,4,1,6",
    "with total": START + "Actifs H,Actifs F,Actifs total\nA,2014,9000,2,3,4,7",
    "one part": START + "Actifs,Actifs femmes\nA,2014,9000,2,7,4",
    "rows": "zone,year,Sexe,population,active,passive\nA,2014,M,4000,3,2\nA,2014,F,5000,4,0",
    "rows named once": "zone,year,Sexe,population,active,passive\nA,2014,M,9000,3,2\n,,F,,4,0",
    "rows with total": "zone,year,Age,population,active,passive\nA,2014,<15,4000,3,2\n"
    "A,2014,15+,5000,4,0\nA,2014,Total,9000,7,2",
    "long": "Data,Sex,Period,zone,Value\nPopulation,,2014,A,9000\nActive,Male,2014,A,3\n"
    "Active,Female,2014,A,4\nPassive,Female,2014,A,2",
    "two rows": "zone,year,Population,,Actifs,,Passifs\n"
    ",,Hommes,Femmes,H,F,\nA,2014,4000,5000,3,4,2",
    "titles repeated": "zone,year,Population,Population,active,passive\n,,Men,Women,,\n"
    "A,2014,4000,5000,7,2",
    "years across": "zone,population,Actifs H 2014,Actifs F 2014,Passifs 2014\nA,9000,3,4,2",
    "units across": "periodid,Population A Zone de Santé,Actifs Féminin A Zone de Santé,"
    "Actifs Masculin A Zone de Santé,Passifs A Zone de Santé\n2014,9000,3,4,2",
}


@pytest.mark.parametrize("layout", ADDED)
def test_sexes_and_ages_add_up(read, layout):
    zones = read(ADDED[layout])
    assert counts(zones) == ONE
    assert not said(zones.warnings, "not read")


def test_columns_mapped_to_one_add_up(read):
    assert (
        counts(read(START + "X,Y\nA,2014,9000,2,3,4", columns={"X": "active", "Y": "active"}))
        == ONE
    )
    rows = "zone,year,sex,population,X,passive\nA,2014,m,4000,3,2\nA,2014,f,5000,4,0"
    zones = read(rows, columns={"X": "active"})
    assert counts(zones) == ONE
    assert not said(zones.warnings, "not here")


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.sets(st.integers(1, 80), min_size=1, max_size=5), st.booleans(), st.randoms())
def test_any_age_groups_add_up(read, cuts, by_sex, random):
    edges = [0, *sorted(cuts)]
    ages = [f"{low}-{high - 1}" for low, high in pairwise(edges)] + [f"{edges[-1]}+"]
    titles = [f"Cas actifs {s} {age} ans" for age in ages for s in (["M", "F"] if by_sex else [""])]
    random.shuffle(titles)
    numbers = [random.randrange(9) for _ in titles]
    table = f"{START}{','.join(titles)}\nA,2014,9000,2,{','.join(map(str, numbers))}"
    assert counts(read(table)) == {("A", 2014): (9000, sum(numbers), 2)}


@pytest.mark.parametrize(
    "titles",
    ["Actifs femmes,x", "Actifs <5,Actifs 15+", "Actifs <15,Actifs 5+", "Actifs H,Actifs <5"],
)
def test_a_part_never_passes_for_the_whole(read, titles):
    zones = read(f"{START}{titles}\nA,2014,9000,2,3,4")
    assert zones["A"].active.isna().all()
    assert said(zones.warnings, "do not cover everybody once")


def test_strata_in_doubt(read):
    zones = read(START + "Actifs H,Actifs F,Actifs\nA,2014,9000,2,3,4,9")
    assert said(zones.warnings, "row 2, column 'Actifs': is not the sum")
    zones = read("zone,year,sex,population,active,passive\nA,2014,M,9000,3,2\nA,2014,F,9000,4,0")
    assert counts(zones) == ONE
    assert said(zones.warnings, "taken as the whole zone's")
    for cell, problem in (("NA", "has no number"), ("-1", "'-1' is negative")):
        with pytest.raises(InputError, match=f"row 2, column 'Actifs F': {problem}"):
            read(f"{START}Actifs H,Actifs F\nA,2014,9000,2,3,{cell}")


@pytest.mark.parametrize(
    ("lower", "screened"),
    [
        ("Prévu,Réalisé,%", 700),
        ("Target,Actual,Rate", 700),
        ("Cible,Examinées,Taux", 700),
        ("Nord,Sud,Est", 0),
    ],
)
def test_the_first_sub_column_is_not_the_whole(read, lower, screened):
    zones = read(
        f"zone,year,pop,Personnes examinées,,,cases\n,,,{lower},\nA,2014,9000,1000,700,70,2"
    )
    assert zones["A"].table["screened"].sum() == screened
    assert screened or said(zones.warnings, "not read")


@pytest.mark.parametrize(
    "table",
    [
        "zone,year,Population,,cases\n,,Urbaine,Rurale,\nA,2014,4000,5000,2",
        "zone,pop,2014,,2015,\n,,Nord,Sud,Nord,Sud\nA,9000,1,2,3,4",
    ],
)
def test_sub_columns_that_are_not_understood_are_refused(read, table):
    with pytest.raises(InputError, match="there is no column"):
        read(table)


@pytest.mark.parametrize(
    "sheet",
    [
        "ADM1_FR,ADM1_PCODE,ADM2_FR,ADM2_PCODE,year,F_TL,M_TL,T_TL,F_00_04,T_00_04,T_80Plus\n"
        "Kwilu,CD1,A,CD11,2014,5000,4000,9000,700,1400,20",
        "admin1_name,admin2_name,gender,age_range,min_age,population,reference_period_start\n"
        "Kwilu,A,f,all,,5000,2014-01-01\nKwilu,A,m,all,,4000,2014-01-01\n"
        "Kwilu,A,all,0-4,0,1400,2014-01-01",
    ],
)
def test_hdx_populations(read, sheet):
    zones = read(workbook({"cas": "zone,year,active,passive\nA,2014,7,2", "pop": sheet}))
    assert counts(zones) == ONE


def with_part(part, title="Trimestre"):
    return f"zone,year,{title},pop,passive\nA,2013,,9000,4\nA,2014,{part},9000,1"


@pytest.mark.parametrize(
    ("part", "months"),
    [
        ("T1-T2", 6),
        ("Q1 to Q3", 9),
        ("T1 et T2", 6),
        ("T1-3", 9),
        ("janv. à juin", 6),
        ("T1-T4", 0),
        ("Annuel", 0),
    ],
)
def test_runs_of_periods(read, part, months):
    warnings = read(with_part(part)).warnings
    assert said(warnings, f"only {months} of its 12 months") if months else not warnings


@pytest.mark.parametrize(
    "part", ["au 30 juin", "YTD", "T1+T3", "T5", "partiel", "30/06/2014", "2013Q1"]
)
def test_a_period_that_cannot_be_read_is_refused(read, part):
    with pytest.raises(InputError, match=r"row 3, column 'Période': .* is not a part of its year"):
        read(with_part(part, "Période"))


def test_other_ways_to_stop_within_a_year(read):
    sheet = "zone,pop,passive\nA,9000,1"
    zones = read(workbook({"2013": sheet, "2014 (jan-juin)": sheet}))
    assert said(zones.warnings, "2014 is unfinished", "only 6 of its 12 months")
    with pytest.raises(InputError, match="'YTD' is not a part of its year"):
        read(workbook({"2013": sheet, "2014 YTD": sheet}))
    zones = read("zone,date,pop,passive\nA,2013-12-31,9000,1\nA,2014-06-30,9000,1")
    assert said(zones["A"].late_warnings, "before the end of its year")


@pytest.mark.parametrize(("ahead", "words"), [(0, "had not ended"), (6, "has not come")])
def test_counts_in_years_to_come(read, ahead, words):
    table = f"zone,year,pop,passive\nA,{THIS_YEAR - 1},9000,1\nA,{THIS_YEAR + ahead},9100,"
    assert said(read(table + "0").warnings, words)
    assert not read(table).warnings


@pytest.mark.parametrize(
    "table",
    [
        "zone,year,pop,passive,active\nB,2014,900,1,0\nA,2014,9000,1",
        {"c": "zone,year,active,passive\nB,2014,0,1", "d": "zone,year,passive\nA,2014,1"},
    ],
)
def test_warnings_about_rows_and_sheets_follow_their_zones(read, table):
    if isinstance(table, dict):
        table = workbook(
            {"2014": table["c"], "2014 bis": table["d"], "pop": "zone,pop\nA,900\nB,90"}
        )
    zones = read(table)
    assert zones["A"].late_warnings
    assert not zones["B"].late_warnings
