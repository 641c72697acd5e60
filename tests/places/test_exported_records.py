"""Records as programmes keep them: totals, gaps, repeats and lists of patients. All invented."""

import pytest

import ghatlib as gh
from spreadsheets import EXPORTS, said, workbook

pytest.importorskip("geopandas")

HEADER = "Zone,Village,Année,Type de dépistage,Examinés,Cas\n"
TWO = HEADER + "Lomeka,Alpha,2014,actif,400,3\nLomeka,Beta,2014,actif,600,2\n"


@pytest.fixture
def match(tmp_path):
    def match(content, **options):
        path = tmp_path / "records"
        path.write_bytes(workbook(content) if isinstance(content, dict) else content.encode())
        return gh.match_records(path, EXPORTS / "zones.geojson", **options)

    return match


def counts(result, *names):
    return result.cases[list(names)].sum().tolist()


@pytest.mark.parametrize(
    "total",
    [
        *(f"Lomeka,{name},2014,actif,1000,5" for name in ("Total", "S/total", "Ensemble", "")),
        "Lomeka,ZS Lomeka,2014,actif,1000,5",
        "Lomeka,,2014,Total,1000,5",
        "Lomeka,,2014,,1000,5",
        "Total Lomeka,,2014,actif,1000,5\nTOTAL,,,,1000,5",
    ],
)
def test_a_total_is_not_added(match, total):
    result = match(TWO + total)
    assert counts(result, "screened", "active_unknown") == [1000, 5]
    assert result.steps["records"].sum() == 2


def test_a_total_under_an_unfamiliar_name(match):
    once = match(TWO + "Lomeka,Jumla,2014,actif,1000,5")
    assert counts(once, "screened") == [2000] and said(once.warnings, "row 4", "if it is a total")
    rows = [("Alpha", 2014, 412, 3), ("Beta", 2014, 633, 2), ("Jumla", 2014, 1045, 5)]
    rows += [("Alpha", 2015, 207, 1), ("Beta", 2015, 310, 0), ("Jumla", 2015, 517, 1)]
    twice = match(HEADER + "\n".join("Lomeka,{},{},actif,{},{}".format(*row) for row in rows))
    assert counts(twice, "screened", "active_unknown") == [1562, 6]


def test_records_that_are_not_totals_are_kept(match):
    rows = [("Alpha", 1), ("Beta", 1), ("Hôpital général", 2)]
    result = match(HEADER + "\n".join("Lomeka,{},2014,passif,,{}".format(*row) for row in rows))
    assert counts(result, "passive_unknown") == [4] and not said(result.warnings, "total")
    assert counts(match(TWO + "Vandi,Total,2014,actif,50,1"), "screened") == [1050]


def test_a_total_that_disagrees_is_pointed_out(match):
    assert said(match(TWO + "Lomeka,Total,2014,actif,1500,9").warnings, "row 4", "not the sum")


def test_gaps_and_repeats_are_named(match):
    gaps = match((EXPORTS / "match-partial-na.csv").read_text("utf-8")).warnings
    assert said(gaps, "row 3: its cases") and said(gaps, "row 4: its number screened")
    repeats = match((EXPORTS / "match-repeated-row.csv").read_text("utf-8")).warnings
    assert said(repeats, "row 3: repeats row 2 exactly")


@pytest.mark.parametrize(
    ("title", "numbers"),
    [
        ("N° cas", (101, 102, 103)),
        ("No cas", (1, 2, 3)),
        ("N° cas", ("KW-7", "KW-9", "KW-12")),
        ("Case #", (7, 31, 12)),
        ("Cas", (101, 102, 103)),
        ("Patient ID", (4, 9, 2)),
        ("Âge", (31, 31, 8)),
    ],
)
def test_a_list_of_patients(match, title, numbers):
    rows = ("03/02/2014,actif,1", "09/05/2014,passif,Stade II", "03/02/2014,actif,P1")
    text = "".join(f"{n},Lomeka,{row}\n" for n, row in zip(numbers, rows, strict=True))
    result = match(f"{title},Zone,Date de diagnostic,Mode de dépistage,Stade\n{text}")
    assert counts(result, "active_1", "active_2", "passive_2", "passive_unknown") == [2, 0, 1, 0]
    assert not said(result.warnings, "repeats") and not said(result.warnings, "understood")


def test_numbers_that_could_be_counts_or_patients(match):
    text = "Zone,Village,Année,N° cas\nLomeka,Alpha,2014,104\nLomeka,Beta,2014,230"
    with pytest.raises(gh.InputError, match="could count cases or number patients"):
        match(text)
    assert counts(match(text, columns={"N° cas": "cases"}), "cases") == [334]
    assert counts(match(text, columns={"N° cas": "patient"}), "cases") == [2]
    assert counts(match(TWO.replace(",Cas", ",N° cas")), "active_unknown") == [5]
    with pytest.raises(gh.InputError, match="no column of cases"):
        match("Zone,Année,Type,Stade,Malades vus\nLomeka,2014,actif,1,12")


def test_records_on_several_sheets(match):
    sheets = {
        "Actif 2014": "Zone,Village,Examinés,Cas\nLomeka,Alpha,400,3",
        "Passif 2014": "Zone,Village,Cas\nLomeka,Alpha,2\nNowhere,Beta,1",
    }
    result = match(sheets)
    assert counts(result, "screened", "active_unknown", "passive_unknown") == [400, 3, 2]
    assert result.unmatched["row"].tolist() == [3]
    assert "sheet 'Passif 2014'" in result.unmatched["reason"][0]


def test_an_export_of_health_areas_by_month(match):
    header = "orgunitlevel2,orgunitlevel3,orgunitlevel4,organisationunitname,periodid,Cas passifs"
    above = "kl Kwilu Province,kl Lomeka Zone de Santé"
    rows = [
        f"{above},kl {a} Aire de Santé,kl {a} Aire de Santé,201401,{n}" for a, n in ("A7", "B8")
    ]
    text = "\n".join([header, *rows, f"{above},,kl Lomeka Zone de Santé,201401,15"])
    result = match(text, populations=EXPORTS / "population-sheet.xlsx")
    assert counts(result, "population", "passive_unknown") == [120000, 15]
    assert said(result.warnings, "2014 has only 1 of its 12 months")
    assert said(result.warnings, "DHIS2 leaves zeros out")
