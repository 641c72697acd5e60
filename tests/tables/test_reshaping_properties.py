"""Any table, in any shape that is exported, reads as it does plain."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_properties import read_or_refuse, seeded

from spreadsheets import clean, lines, workbook

MEASURES = ["Population", "Personnes examinées", "Cas actifs", "Cas passifs"]
PLACES = [("Bili", "Tshopo"), ("Bili", "Mongala"), ("Boké 2", "Kwilu"), ("Lomeka", "Kwilu")]
KEYS = ["Zone", "Province", "Année"]


@st.composite
def tables(draw):
    places = draw(st.lists(st.sampled_from(PLACES), min_size=1, unique=True))
    years = sorted(draw(st.sets(st.integers(1998, 2030), min_size=1, max_size=3)))
    rows = [
        # Populations of which none is the sum of others.
        [
            *place,
            year,
            100_003 + 1013 * at + year,
            *(draw(st.integers(0, n)) for n in (9999, 40, 40)),
        ]
        for at, place in enumerate(places)
        for year in years
    ]
    return pd.DataFrame(rows, columns=[*KEYS, *MEASURES])


def cells(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def long(table):
    return table.melt(KEYS, var_name="Data", value_name="Value")


def as_long(table, draw):
    header, *rows = cells(long(table))
    return lines([header, *draw(st.permutations(rows))])


def as_wide(table, draw):
    form = draw(st.sampled_from(["{0} {1}", "{1} {0}", "{0}_{1}", "{0} ({1})"]))
    wide = table.pivot(index=KEYS[:2], columns="Année")
    wide.columns = [form.format(*pair) for pair in wide.columns]
    return lines(cells(wide[draw(st.permutations(list(wide.columns)))].reset_index()), ";")


def as_long_and_wide(table, draw):
    wide = long(table).pivot(index=[*KEYS[:2], "Data"], columns="Année", values="Value")
    return workbook({"Sheet 1": [["THA"], *cells(wide.reset_index())]})


def by_quarter(table, draw):
    rows = []
    for *place, year, people, screened, active, passive in cells(table)[1:]:
        cuts = [
            [0, *sorted(draw(st.integers(0, count)) for _ in range(3)), count]
            for count in (screened, active, passive)
        ]
        rows += [
            [*place, f"{year}Q{at}", people, *(cut[at] - cut[at - 1] for cut in cuts)]
            for at in range(1, 5)
        ]
    return lines([list(table.columns), *draw(st.permutations(rows))])


def by_sheet(table, draw):
    cases = table.drop(columns="Population").groupby("Année")
    sheets = {str(year): cells(rows.drop(columns="Année")) for year, rows in cases}
    return workbook(sheets | {"Habitants": cells(table[[*KEYS, "Population"]])})


def with_subtotals(table, draw):
    name, blocks = draw(st.sampled_from(["", "S/Total", "Ensemble", "Jumla"])), []
    for province, rows in table.groupby("Province"):
        total = rows.groupby("Année")[MEASURES].sum().reset_index()
        total = total.assign(Zone=name, Province=province)
        blocks += [rows, total] if rows["Zone"].nunique() > 1 or name != "Jumla" else [rows]
    return lines(cells(pd.concat(blocks)))


SHAPES = [as_long, as_wide, as_long_and_wide, by_quarter, by_sheet, with_subtotals]


@given(tables(), st.sampled_from(SHAPES), st.data())
@settings(seeded, max_examples=36)
@pytest.mark.slow
def test_a_table_survives_every_shape(read, table, shape, data):
    assert clean(read(shape(table, data.draw))) == clean(read(lines(cells(table))))


TITLES = [
    "zone",
    "Row Labels",
    "Data",
    "Value",
    "period",
    "mois",
    "pop",
    "cases",
    "2014",
    "Cas 2015",
]
TITLES += ["orgunitlevel2", "orgunitlevel3", "orgunit", "Jan", "T1", "Total", "", "province"]
CELLS = ["", "A", "kl A Zone de Santé", "2014", "201402", "7", "999", "Cas", "Pop", "Total", "#a"]
grids = st.builds(
    lambda header, rows: [header, *rows],
    st.lists(st.sampled_from(TITLES), min_size=1, max_size=6),
    st.lists(st.lists(st.sampled_from(CELLS + TITLES[:4]), max_size=6), max_size=4),
)


@settings(seeded, max_examples=120)
@given(st.dictionaries(st.sampled_from(["2014", "Actif", "Pop", "A"]), grids, min_size=1))
def test_any_jumble_of_shapes_is_read_or_refused(read, sheets):
    read_or_refuse(read, workbook(sheets) if len(sheets) > 1 else lines(*sheets.values()))
