"""The workbook and the CSV files of a site, in each language, with and without the counts."""

import csv
import io
import re
import shutil
import tomllib
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import ghatlib as gh
from ghatlib.app.readers.sheets.own_csv import csv_text, from_csv_text, read_own_csv
from ghatlib.app.report import downloads
from ghatlib.app.report.workbook import OutputSheet, write_sheets
from ghatlib.app.store.manifest import Manifest
from ghatlib.app.store.results import Results
from ghatlib.app.views.columns import Column
from ghatlib.app.views.terms import COLUMNS, WORDS
from ghatlib.app.views.view import View
from ghatlib.messages.language import speaking
from ghatlib.messages.message import message
from running import QUICK, small_table

RELEASED = sorted(Path(__file__).parents[1].glob("release/simulated_*"))
FORMULA, SCREENED = '=1+1; "St. Paul",=2', 4321
OWN = {"ok": {"screening": "40%", "description": "=Mean screening"}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two zones, costed and planned, and one with no cases."""
    out = tmp_path_factory.mktemp("downloads") / "results"
    cases = small_table(["007", FORMULA]).assign(screened=SCREENED, province="Kwilu")
    quiet = {"zone": "St. Luc", "province": "Kwango", "population": 900, "passive_1": 0}
    cases = pd.concat([cases, pd.DataFrame({"year": [2015, 2016], **quiet})])
    settings = tomllib.loads(QUICK)
    settings["strategies"] = settings.get("strategies", {}) | OWN
    gh.fit_zones(cases.assign(simulated=True), out, settings, jobs=1)
    gh.project_zones(out, draws=40, jobs=1)
    gh.cost_zones(out)
    gh.plan_zones(out, 10**9)
    return gh.open_results(out)


@pytest.fixture
def offered(tmp_path_factory):
    def offered(results, lang="en", counts=True):
        site = tmp_path_factory.mktemp("site")
        with speaking(lang):
            places = dict(downloads.write_downloads(View(results, counts), site, "simulated-"))
        assert {site / place for place in places} == set(site.glob("data/*"))
        return {Path(place).name: site / place for place in places}

    return offered


def sheets(files):
    book = pd.read_excel(next(iter(files.values())), None, dtype=object, engine="calamine")
    return {name: sheet.fillna("") for name, sheet in book.items()}


def french_rows(path):
    text = path.read_bytes().decode()
    assert text.startswith("\ufeff")
    return list(csv.reader(io.StringIO(text[1:], newline=""), delimiter=";"))


def test_english_files_are_the_stored_ones_with_the_pages_provinces(results, offered, monkeypatch):
    monkeypatch.setattr(downloads, "ZIPPED_ABOVE", (results.path / "totals.csv").stat().st_size)
    workbook, *files = offered(results).values()
    assert workbook.name == "simulated-results.xlsx"
    assert {path.suffix for path in files} == {".csv", ".zip"}
    for path in files:
        name = f"{path.stem}.csv"
        content = ZipFile(path).read(name) if path.suffix == ".zip" else path.read_bytes()
        stored = results.read_table(results.path / name.removeprefix("simulated-"))
        if "zone" in stored:
            areas = stored["zone"].map(lambda label: results.zones[label].area)
            stored = stored.assign(province=areas)
        pd.testing.assert_frame_equal(from_csv_text(content.decode()), stored)


def test_french_files_have_the_same_numbers_and_french_words(results, offered, monkeypatch):
    monkeypatch.setattr(downloads, "ZIPPED_ABOVE", 10**9)
    english, french = offered(results), offered(results, "fr")
    assert all(name.startswith("simule-") for name in french)
    for ours, theirs in list(zip(english.values(), french.values(), strict=True))[1:]:
        stored, (header, *rows) = read_own_csv(ours), french_rows(theirs)
        assert len(set(header)) == len(header)
        for name, cells in zip(stored, zip(*rows, strict=True), strict=True):
            if stored[name].dtype.kind in "if":
                assert not any("." in cell for cell in cells)
                numbers = [float(cell.replace(",", ".") or "nan") for cell in cells]
                assert numbers == pytest.approx(list(stored[name]), nan_ok=True)
            elif name in ("verdict", "reason") or (name in WORDS and name != "area"):
                assert set(cells).isdisjoint(map(str, stored[name].dropna())), name
            elif name == "strategy":  # one of which is called "ok"
                assert list(cells) == list(stored[name])
    zones = [row[0] for row in french_rows(french["simule-ajustements.csv"])]
    assert set(zones) == {"Zone de santé", "007", "'=1+1; \"St. Paul\",'=2", "St. Luc"}
    assert french_rows(french["simule-totaux.csv"])[-1][0] == "Toutes les zones"


def test_every_stored_column_and_word_has_its_term(results):
    paths = [folder / name for folder in (results.path, *RELEASED) for name in downloads._CONTENTS]
    for path in filter(Path.exists, paths):
        table = read_own_csv(path)
        assert set(table) <= set(COLUMNS), path
        for name in set(table) & set(WORDS) - {"area"}:
            assert set(map(str, table[name].dropna())) <= set(WORDS[name]), path


def test_quoted_text_may_span_lines_in_a_french_file(tmp_path):
    zones = ['a\r\n"1,cases,\n', "1.5", "cases"]
    text = csv_text(pd.DataFrame({"zone": zones, "q50": 0.5}), None, ";", ",")
    (tmp_path / "fr.csv").write_bytes(text.encode("utf-8-sig"))
    assert french_rows(tmp_path / "fr.csv")[1:] == [[zone, "0,5"] for zone in zones]


def test_the_workbook_agrees_with_the_tables(results, offered):
    files = offered(results)
    book, outlook = sheets(files), results.table("outlook").set_index(["zone", "strategy"])
    zones = book["Zones"].set_index("Health zone")
    assert dict(zones["Province"]) == {"007": "Kwilu", FORMULA: "Kwilu", "St. Luc": "Kwango"}
    assert zones.at["St. Luc", "Why not"] == "no cases detected"
    assert "held steady" in zones.at["007", "Assumptions"]
    year, chance = results.projection.target_year, outlook.at[("007", "ok"), "p_eot"]
    assert zones.at["007", f"Chance by {year}: =Mean screening"] == pytest.approx(chance)
    assert list(book["Chance by year"][str(year)]) == pytest.approx(list(outlook["p_eot"]))
    assert set(book["Provinces"]["Province"]) == {"Kwilu", "All zones"}
    assert list(book["Costs"]["Cost"]) == list(results.table("costs")["cost"])

    zone, cases = results.zones["007"], book["Cases and model"].query("`Health zone` == '007'")
    assert list(cases["Observed"]) == list(zone.active + zone.passive)
    model = results.table("projections", "007").query("quantity == 'reported_cases'")
    assert list(cases["Model (median)"]) == list(model["q50"][: len(cases)])

    page = openpyxl.load_workbook(files["simulated-results.xlsx"])["Strategies"]
    assert page.freeze_panes == "B2" and page.auto_filter.ref == page.dimensions
    assert page["E2"].number_format == '[<0.01]"<1%";[>0.99]">99%";0%'
    # Monte Carlo errors are about 0.01, which one decimal would show as none.
    assert [cell.number_format for cell in page.parent["Stopping"][2]].count("0.000") == 2


def test_the_workbook_has_the_warnings_about_the_table_and_each_zone(results, offered):
    manifest = Manifest.read(results.path)
    manifest.warnings = (message("too_many_cases"), message("unread.empty_heading"))
    manifest.zones["007"].notes = (message("in_years", years="2003", phrase=message("held_out")),)
    for counts in (True, False):
        book = sheets(offered(Results(results.path, manifest), counts=counts))
        assert "was not read" in book["Read me"].to_csv()
        assert ("a tenth of the population" in book["Read me"].to_csv()) == counts
        assert ("In 2003 the cases are held out" in book["Zones"].to_csv()) == counts


def test_every_sheet_marks_what_cannot_be_relied_on(results, offered):
    manifest = Manifest.read(results.path)
    misfit, unconverged = (manifest.zones[label].fits[0] for label in ("007", FORMULA))
    vars(misfit).update(status="ok", check="misfit", check_reason=message("try_drift"))
    vars(unconverged).update(status="unconverged", check="good", check_reason="")
    first, about, *others = sheets(offered(Results(results.path, manifest), "fr")).values()
    assert all(word in about.to_csv() for word in ("simulées", "personne ne l’a relue", "Graine"))
    assert len(others) == 11 and "essayez --drift" in others[1].to_csv()
    for sheet in (first, *others):
        labels = [
            None if k == "Ensemble" else k for k in sheet.get("Zone de santé", [None] * len(sheet))
        ]
        for label, mark in zip(labels, sheet["Avertissement"], strict=True):
            assert "simulées" in mark
            assert ("inadéquat" in mark) == (label in ("007", None))
            assert ("Non convergé" in mark) == (label in (FORMULA, None))


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_without_counts_nothing_holds_or_follows_them(results, offered, lang):
    modelled = results.table("projections").query("quantity in ('cases', 'deaths') and q50 > 10")
    totals = results.table("totals").query("quantity == 'cases' and q50 > 10")
    costs = results.table("costs")
    secrets = {*modelled["q50"], *costs["cost"], *costs["dalys"], *totals["q50"].head(1)}
    secrets = {str(each) for each in secrets if len(str(each)) > 6} | {str(SCREENED)}

    def leaks(counts):
        files = offered(results, lang, counts)
        texts = [sheet.to_csv() for sheet in sheets(files).values()]
        for path in list(files.values())[1:]:
            content = ZipFile(path).read(f"{path.stem}.csv") if path.suffix == ".zip" else None
            text = (content or path.read_bytes()).decode()
            texts.append(text.replace(",", ".") if lang == "fr" else text)
        words = "no cases|aucun cas|Observ|Reported|notifiés,|reported_|screened_|DALYs av|AVCI év"
        text = "\n".join(texts)
        numbers = {each.removesuffix(".0") for each in re.findall(r"[\d.]+", text)}
        return (numbers & secrets) | set(re.findall(words, text))

    assert str(SCREENED) in leaks(True) and len(leaks(True)) > 20
    assert not leaks(False)


def test_text_stays_text(tmp_path):
    texts = [
        "=1+1",
        "007",
        "#N/A",
        "TRUE",
        " a\x00\x1b\r\n<b>&",
        "_x0041_",
        "<r>&</r>",
        "😀" * 40_000,
    ]
    write_sheets([OutputSheet("A", {"a": Column("=A1", texts)})], tmp_path / "a.xlsx")
    *kept, long = (
        row[0]
        for row in CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0).to_python()
    )
    assert kept == ["=A1", *texts[:-1]]
    assert long.endswith("😀…") and len(long.encode("utf-16-le")) <= 2 * 32_767
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["A"]["A"]} == {
        "s"
    }


def test_the_same_results_give_the_same_bytes(results, offered, monkeypatch):
    monkeypatch.setattr(downloads, "ZIPPED_ABOVE", 10_000)
    first, second = offered(results, "fr"), offered(results, "fr")
    for name, path in first.items():
        assert path.read_bytes() == second[name].read_bytes()
        if path.suffix != ".csv":
            assert {part.date_time[0] for part in ZipFile(path).infolist()} == {1980}
    assert openpyxl.load_workbook(first["simule-resultats.xlsx"]).properties.modified.year == 2000


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_released_folder_has_a_workbook(folder, offered):
    book = sheets(offered(gh.open_results(folder), "fr"))
    assert len(book) >= 7 and all(len(sheet) for sheet in book.values())


def test_a_damaged_table_is_left_out_and_named(results, offered, tmp_path, caplog):
    copy = shutil.copytree(results.path, tmp_path / "results")
    for stored in (copy / "parameters.csv", copy / "least_effort.csv"):
        stored.write_bytes(stored.read_bytes().replace(b",", b";"))
    files = offered(gh.open_results(copy), "fr")
    assert not [name for name in files if "parametres" in name] and len(files) > 10
    assert "Effort minimal" not in sheets(files) and "L’an prochain" in sheets(files)
    assert "parameters.csv" in caplog.text and "least_effort.csv" in caplog.text
