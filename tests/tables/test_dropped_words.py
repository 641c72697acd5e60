"""Words that say what a table's numbers are, and that are not among its headers."""

import pytest

from ghatlib.errors import InputError
from spreadsheets import clean, said, workbook

HEADER = ["zone", "province", "year", "population", "screened", "active", "passive"]
ROWS = [
    ["Lomeka", "Kwilu", 2014, 120000, 31040, 17, 20],
    ["Lomeka", "Kwilu", 2015, 123600, 28510, 11, 14],
    ["Vandi", "Kwango", 2014, 80000, 9100, 4, 6],
    ["Vandi", "Kwango", 2015, 82400, 8700, 2, 3],
]
UNSCREENED = [row[:4] + row[5:] for row in (HEADER, *ROWS)]
WIDE = [["Zone de santé", "Population", 2014, 2015], ["Lomeka", 120000, 37, 25]]
DOUBT = "could change what the numbers mean"

ALTERING = [
    "Cas pour 100 000 habitants",
    "Cases per 10,000 people",
    "Cases per 100k",
    "Cas /1000 hab.",
    "Nouveaux cas p. 10 000",
    "Cas pour mille",
    "Cases per million",
    "Taux de détection des cas (‰)",
    "Cumulative cases",
    "Cumul des cas",
    "Part des cas dans le total",
    "Running total of cases",
    "Total des cas depuis 2010",
    "Cases, year to date",
    "Cas attendus",
    "Projected cases",
    "Cas estimés",
    "Suspected cases",
    "Cases of T. b. rhodesiense",
    "Cas de paludisme",
    "CASES BY FISCAL YEAR",
    "Cas (en milliers)",
    "Cas d'Ulcère de Buruli",
    "Cases, April 2014 to March 2015",
]
UNKNOWN = [
    "Cas traités",
    "Cases lost to follow-up",
    "Imported cases",
    "Cas chez les enfants",
    "Cas (lissés)",
    "Cas stade 2",
    "Weighted Cases By Zone",
    "CAS GUERIS",
    "TB Cases by Health Zone",
]
PLAIN = [
    "Cas de THA par zone de santé",
    "Nombre de nouveaux cas de trypanosomiase humaine africaine, 2014-2015",
    "Sleeping sickness cases reported in Kwilu and Kwango, 2014 to 2015",
    "RÉPUBLIQUE DÉMOCRATIQUE DU CONGO, MINISTÈRE DE LA SANTÉ : CAS DE THA",
    "Table 3. Confirmed gambiense HAT cases by health zone and year",
    "Evolution des cas de maladie du sommeil dépistés à Boffa depuis 2014",
    "Cas notifiés au PNLTHA (mise à jour du 01/10/2024)",
]
TITLES = [
    "Programme national de lutte contre la trypanosomiase",
    "Annual report, prepared for the partners' meeting",
    "Exported on 2025-01-10 10:00 by the data manager",
    "Page 1/10",
    "Trends in sleeping sickness cases in three districts with a project",
    "Population : projection (taux de croissance 3 %)",
    "Tiny targets were deployed in 2019. Relapses are not counted.",
    "Population estimée, personnes examinées et cas",
    "For internal use only",
]


@pytest.mark.parametrize("words", ALTERING + UNKNOWN)
def test_a_title_is_quoted(read, words):
    zones = read(workbook({"THA": [[words], [], HEADER, *ROWS]}))
    assert said(zones.warnings, words, DOUBT)
    assert all(said(zone.late_warnings, DOUBT) for zone in zones.values())


@pytest.mark.parametrize("words", ALTERING)
def test_numbers_under_an_altering_caption_are_not_read(read, words):
    with pytest.raises(InputError, match="no column of cases") as refusal:
        read(content := workbook({"Feuil1": [[words], [], *WIDE]}))
    assert words in str(refusal.value)
    if "milliers" not in words:
        assert read(content, checked=[words])["Lomeka"].table["cases"].tolist() == [37, 25]


@pytest.mark.parametrize("words", UNKNOWN)
def test_a_caption_that_is_partly_understood_is_quoted(read, words):
    assert said(read(workbook({"Feuil1": [[words], [], *WIDE]})).warnings, words, DOUBT)


@pytest.mark.parametrize("words", PLAIN + TITLES)
def test_a_plain_title_is_quiet(read, words):
    assert not read(workbook({"THA": [[words], HEADER, *ROWS, [words]]})).warnings
    if words in PLAIN:
        assert not read(workbook({"Feuil1": [[words], [], *WIDE]})).warnings


@pytest.mark.parametrize("words", ["Pour 10 000 habitants", "Cumul depuis 2014", "Adjusted", "(%)"])
@pytest.mark.parametrize("above", [True, False])
def test_a_heading_or_a_unit_is_quoted(read, words, above):
    own = ["", "", "", "", "", words]
    zones = read(workbook({"THA": [own, HEADER, *ROWS] if above else [HEADER, own, *ROWS]}))
    assert said(zones.warnings, words, DOUBT)


def test_plain_headings_and_units_are_quiet(read):
    units = ["", "", "", "(habitants)", "personnes", "nombre", "n"]
    assert not read(workbook({"THA": [[""] * 4 + ["Dépistage"], HEADER, units, *ROWS]})).warnings


def test_a_footnote_or_a_sheets_name_is_quoted(read):
    assert said(read(workbook({"THA": [HEADER, *ROWS, ["* Chiffres cumulés"]]})).warnings, DOUBT)
    assert said(read(workbook({"Forecast": [HEADER, *ROWS]})).warnings, "'Forecast'", DOUBT)


def test_a_kind_of_case_that_only_the_title_gives_is_quoted(read):
    rows = [["Cas passifs"], [], [*HEADER[:4], "Cas"], *(row[:4] + row[6:] for row in ROWS)]
    assert said(read(workbook({"THA": rows})).warnings, "'passifs'", DOUBT)


def test_a_title_may_speak_of_a_column_that_is_left_out(read):
    rows = [["Cas et taux de couverture"], [*HEADER, "Taux de couverture"]]
    assert not read(workbook({"THA": rows + [[*row, 0.2] for row in ROWS]})).warnings


@pytest.mark.parametrize(
    ("title", "usual", "odd"),
    [
        ("species", "T.b. gambiense", "T.b. rhodesiense"),
        ("Maladie", "THA", "Schistosomiase"),
        ("Disease", "Sleeping sickness", "Yaws"),
        ("Unité", "nombre", "pour 10 000"),
        ("Scenario", "Actual", "Planned"),
    ],
)
def test_a_column_that_says_what_its_rows_are(read, title, usual, odd):
    def table(second):
        rows = [[*row, usual if row[0] == "Lomeka" else second] for row in ROWS]
        return workbook({"THA": [[*HEADER, title], *rows]})

    zones = read(table(odd))
    assert said(zones["Vandi"].late_warnings, title, odd) and not zones["Lomeka"].warnings
    assert not read(table(usual)).warnings


def test_a_unit_for_each_indicator(read):
    rows = "zone,year,indicator,unit,value\nA,2014,Population,people,9000\nA,2014,Cases,{},3\n"
    rows += "A,2014,Coverage,%,40"
    assert not read(rows.format("people")).warnings
    assert said(read(rows.format("per 10000"))["A"].late_warnings, "'unit'", "per 10000")


@pytest.mark.parametrize("title", ["Remarques", "Comments", "Divers"])
def test_remarks_are_quiet(read, title):
    remarks = ["", "équipe prévue en mars, mais la route était coupée", "ok", ""]
    remarks[0] = "taux faible" * (title != "Divers")
    rows = [[*row, remark] for row, remark in zip(ROWS, remarks, strict=True)]
    assert not read(workbook({"THA": [[*HEADER, title], *rows]})).warnings


@pytest.mark.parametrize(
    ("name", "caption"),
    [
        ("Objectifs", "Personnes examinées"),
        ("Screening", "People to be screened"),
        ("Screening", "Target number of people screened"),
        ("Dépistage", "Personnes examinées (% de la population)"),
    ],
)
def test_a_sheet_of_plans_or_shares_is_left_out(read, name, caption):
    sheet = [[caption], ["zone", 2014, 2015], ["Lomeka", 60, 60], ["Vandi", 40, 40]]
    zones = read(workbook({"cases": UNSCREENED, name: sheet}))
    assert zones["Lomeka"].table["screened"].isna().all()
    assert said(zones.warnings, f"'{name}'", "was not read") and said(zones.warnings, DOUBT)


@pytest.mark.parametrize("unit", ["(milliers)", "in thousands", "x 1000", "('000)", "×1 000"])
def test_thousands_are_multiplied_out(read, unit):
    plain = clean(read(workbook({"THA": [HEADER, *ROWS]})))
    rows = [[*row[:3], row[3] / 1000, row[4] / 1000, *row[5:]] for row in ROWS]
    headed = [*HEADER[:3], f"Population {unit}", f"Examinés {unit}", *HEADER[5:]]
    wide = [[f"Personnes examinées {unit}"], ["zone", 2014, 2015]]
    wide += [["Lomeka", 31.04, 28.51], ["Vandi", "9,1", "8,7"]]
    for sheets in (
        {"THA": [headed, *rows]},
        {"THA": [HEADER, ["", "", "", unit, unit], *rows]},
        {"cases": UNSCREENED, "Dépistage": wide},
    ):
        zones = read(workbook(sheets))
        assert (clean(zones), zones.warnings) == (plain, ())
        assert said(zones.guesses, "mean thousands")
    with pytest.raises(InputError, match="says thousands, but"):
        read(workbook({"THA": [headed, *ROWS]}))


@pytest.mark.parametrize("form", ["{}-{}", "FY {}_{}", "Exercice {}–{}"])
def test_a_sheet_for_each_fiscal_year_is_refused(read, form):
    sheets = {form.format(2000 + k, k + 1): "zone,pop,cases\nA,9000,1" for k in (10, 11)}
    with pytest.raises(InputError, match="is not a year"):
        read(workbook(sheets))
    zones = read(workbook({f"FY{2000 + k}": "zone,pop,cases\nA,9000,1" for k in (10, 11)}))
    assert said(zones.warnings, "'FY2010'", DOUBT)


def test_a_sheet_that_might_have_given_a_missing_column_is_named(read):
    people = "zone,year,age_group,population\nA,2014,Y000_014,4000\nA,2014,Y015_049,4500"
    sheets = {"cases": "zone,year,cases\nA,2014,3", "people": people}
    with pytest.raises(InputError, match=r"(?s)no column 'population'.*'people'.*do not cover"):
        read(workbook(sheets))
    zones = read(workbook(sheets | {"people": people + "\nA,2014,Y050_999,900"}))
    assert zones["A"].table["population"].item() == 9400
