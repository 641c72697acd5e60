"""The report site, built once from zones with awkward names, and read as a user would."""

import json
import re
from zipfile import ZipFile

import nbformat
import numpy as np
import pandas as pd
import pytest
from awkward_site import (
    FITTED,
    PROVINCE,
    SCREENED,
    SYNTAX,
    contents,
    outlines,
    page_of,
    pictures_of,
    rows_of,
    share,
    soup,
    table,
)
from bs4 import BeautifulSoup

import ghatlib as gh
from ghatlib.app.readers.sheets.own_csv import read_own_csv
from ghatlib.app.store.folder import Folder
from ghatlib.app.views import areas
from running import link

pytestmark = pytest.mark.slow


def test_unprojected_fits_are_projected_and_zones_without_outlines_are_listed(built):
    results, site = built
    assert site.index == results.path / "site" / "index.html"
    assert site.failed == {}
    assert "projected with the defaults" in site.notes[0]
    assert "007" in site.notes[1]
    index = soup(site.index)
    assert index.find(id="unmatched").text.endswith(": 007.")
    assert len(soup(site.index.with_name("totals.html")).select("#maps img")) == 2


def test_nothing_is_written_outside_the_results(built):
    home = built[0].path.parents[2]
    assert {p.name for p in contents(home) if p.parts[:3] != ("a", "b", "{results}")} == {
        "kernel.json"
    }


@pytest.mark.parametrize("label", FITTED, ids=FITTED.values())
def test_a_report_agrees_with_the_stored_tables(built, label):
    results, _ = built
    page = soup(page_of(results, label))
    assert page.h1.text == label
    assert page.main.p.text.startswith("Simulated data.")
    assert ("tiny targets in place since" in page.main.text) == (label == "007")
    stopping, (lead, *strategies) = map(rows_of, page("table")[:2])
    methods = results.path / "site/methods" / page_of(results, label).name
    efforts = rows_of(soup(methods).table)
    row = results.table("stopping", label).iloc[0]
    assert page.main("p")[1].strong.text.lower() == row["action"].replace("_", " ")
    assert [row["p_clear"], row["p_return"]] == [share(each[1]) for each in stopping[:2]]
    chances = read_own_csv(results.path / "elimination.csv")
    chances = chances[(chances["zone"] == label) & (chances["year"] == 2030)]
    if label == "007":  # whose targets are up already, so that new ones change nothing
        assert (
            "The same here as Mean screening, and so not shown: Mean screening and t" in page.text
        )
    assert lead[0].endswith(" (recommended)") and row["p_recommended"] == share(lead[1])
    named = row["recommended"] in set(chances["strategy"])
    titles = chances["strategy"].map(results.projection.strategies)
    chances = chances[titles.isin([each[0] for each in strategies])]
    assert len(strategies) + named == {"007": 3, SYNTAX: 3}.get(
        label, 5
    )  # or its mean is its maximum
    assert list(chances["p_eot"]) == [share(row[1]) for row in strategies]
    assert list(chances["p_ephp_who"]) == [share(row[3]) for row in strategies]
    assert "<i>More</i>" in lead[0] + strategies[-1][0]
    least = read_own_csv(results.path / "least_effort.csv").query("zone == @label")
    assert list(least["p_eot"]) == [share(row[2]) for row in efforts]
    words = [re.sub("None needed, at .* deaths?", "0%", row[1]) for row in efforts]
    shown = [float(each.replace("Out of reach", "nan%")[:-1]) / 100 for each in words]
    np.testing.assert_allclose(shown, least["coverage"])

    notebook = nbformat.read(page_of(results, label).with_suffix(".ipynb"), as_version=4)
    nbformat.validate(notebook)
    given = {}
    exec(notebook.cells[2].source, given)
    assert given["zone"] == label
    assert str(results.path.parent) not in nbformat.writes(notebook)


def test_cases_are_shown_as_fitted_and_infections_as_projected(copy):
    def shown(**options):
        results = gh.project_zones(copy, draws=50, jobs=1, **options)
        return gh.ZoneReport(results, "007")._fitted, results.draws("007").isel(strategy=0)

    (plain, _), (filtered, draws) = shown(stochastic=False), shown()
    for name in set(plain) - {"new_infections"}:
        assert filtered[name].equals(plain[name])
    last = filtered["new_infections"].loc[2016]
    assert last["q50"] == pytest.approx(float(draws.new_infections.sel(year=2016).median()), abs=1)


def test_keys_flags_and_samplers_words_are_only_on_the_pages_of_methods(built):
    for file in built[1].index.parent.rglob("*.html"):
        text = soup(file).text
        assert "_as" not in text
        if "methods" not in (file.stem, file.parent.name):
            assert "Mean screening" in text
            assert not re.findall(
                r"--\w+|\b(?:[a-z]+_[a-z]+|seed|R-hat|DIC|draws)\b", text.partition("Downloads")[0]
            )


def test_totals_are_summed_draw_by_draw(built):
    results, site = built
    past, ended = map(rows_of, soup(site.index.with_name("totals.html")).select("#totals table"))
    assert [row[0] for row in past] == ["Bandundu", PROVINCE, "All zones"]
    draws = [results.draws(label).isel(strategy=0) for label in FITTED]
    first, last = (sum(d["new_infections"].sel(year=y).values for d in draws) for y in (2000, 2016))
    for cell, values, within in ((2, first, 0.5), (-1, 100 * (1 - last / first), 0.5)):
        shown = [float(n.replace(",", "")) for n in re.findall(r"-?[\d,.]+", past[-1][cell])]
        exact = np.quantile(values, [0.5, 0.025, 0.975], method="inverted_cdf")
        np.testing.assert_allclose(shown, exact, rtol=1e-5, atol=within)  # tables have 6 figures
    everywhere = np.max([d["eot_year"].values for d in draws], axis=0) <= 2030
    assert everywhere.mean() == share(ended[-len(results.projection.strategies)][-1])


def test_an_unconverged_fit_says_so_first(copy):
    manifest = json.loads((copy / "manifest.json").read_bytes())
    manifest["zones"]["007"]["fits"][0]["status"] = "unconverged"
    (copy / "manifest.json").write_text(json.dumps(manifest))
    report = gh.ZoneReport(gh.open_results(copy), "007")
    notices = BeautifulSoup(report.answer().data, "html.parser")("p", role="note")
    assert notices[1].text.startswith("The fit has not converged.")
    assert "did not converge" in report.diagnostics().data

    gh.project_zones(copy, jobs=1)
    index = soup(gh.build_site(copy).index)
    assert [each.text for each in index.select("#look_again a")][:1] == ["007"]
    assert "has not converged in 1 zone." in index.main("p")[1].text
    pictures = pictures_of(soup(page_of(gh.open_results(copy), "007")))
    assert {each[-1].text for each in pictures} == {"Simulated data. Not converged."}
    assert index.select_one(".unconverged").find_parent("tr").th.text == "007"
    assert "not converged (1/3)" in rows_of(soup(copy / "site/totals.html").table)[-1][0]


def test_without_counts_the_site_holds_none(built, copy, monkeypatch):
    def holding(folder, pattern):
        found = {k: v for k, v in contents(folder).items() if k.suffix != ".png"}
        for path in [k for k in found if k.suffix in (".zip", ".xlsx")]:
            with ZipFile(folder / path) as archive:
                found[path] = b"".join(map(archive.read, archive.namelist()))
        return {path.suffix for path, text in found.items() if re.search(pattern, text)}

    telling = [
        rf"\b{SCREENED}\b".encode(),
        rb"reported_|Cases reported|Cases in the",
        rb"no cases detected",
    ]
    telling += [
        rb"screening reaches about|People to screen|Treatments to stock",
        rb"Points are the",
        rb'"observed":\{"',
        rb",(active|passive|cases|deaths),",
    ]
    assert all(holding(copy / "site", pattern) for pattern in telling)
    site = gh.build_site(copy, boundaries=outlines(), counts=False, jobs=1)
    assert site.failed == {}
    assert [pattern for pattern in telling if holding(copy / "site", pattern)] == []
    assert not list(copy.glob("site/maps/*cases*"))
    assert not soup(page_of(gh.open_results(copy), SYNTAX)).select("img[alt*=creen]")
    kept = read_own_csv(copy / "site" / "data" / "simulated-projections.csv")
    stored = built[0].table("projections").query("quantity == 'new_infections'")
    stored = stored.assign(province=stored["area"])
    pd.testing.assert_frame_equal(kept, stored.reset_index(drop=True))


def test_a_second_build_runs_nothing_and_keeps_the_users_files(copy):
    mine = copy / "site" / "zones" / "notes.txt"
    mine.write_text("mine")
    before, calls = contents(copy / "reports"), []
    site = gh.build_site(copy, progress=lambda *call: calls.append(call))
    assert calls == []
    assert contents(copy / "reports") == before
    assert mine.read_text() == "mine"
    assert not (copy / "site" / "maps").exists()
    assert soup(site.index.with_name("totals.html")).find(id="maps") is None


def test_a_link_does_not_put_a_private_file_in_the_site(copy, tmp_path):
    (tmp_path / "private").write_text("mine")
    (copy / "silence.csv").unlink(missing_ok=True)
    link(copy / "silence.csv", tmp_path / "private")
    with pytest.raises(gh.InputError, match="this is a link"):
        gh.build_site(copy)


def test_an_interrupted_build_leaves_the_old_site(copy, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(copy)
    monkeypatch.setattr(areas, "so_far", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gh.build_site(copy)
    assert contents(copy) == before


def test_two_builds_cannot_share_a_folder(copy):
    with Folder(copy).locked(), pytest.raises(gh.InputError, match="another run"):
        gh.build_site(copy)


def test_a_damaged_zone_is_listed_and_the_rest_are_reported(copy):
    results = gh.open_results(copy)
    (damaged,) = copy.glob("projections/*007*")
    damaged.write_bytes(damaged.read_bytes()[:1000])
    site = gh.build_site(copy)
    assert list(site.failed) == ["007"]
    assert [page_of(results, label).exists() for label in FITTED] == [True, True, False]
    (row,) = [row for row in rows_of(soup(site.index).find(id="zone-table")) if row[0] == "007"]
    assert row[2].startswith("failed")
    assert "truncated or damaged" in row[2]
    assert str(copy) not in site.index.read_text(encoding="utf-8")


def test_a_folder_with_no_fit_still_lists_its_zones(tmp_path):
    gh.fit_zones(table(), tmp_path, only="Équateur-Sud", jobs=1)
    index = soup(gh.build_site(tmp_path).index)
    assert "No zone has a result" in index.header.text
    assert "no cases detected" in index.find(id="zone-table").text


@pytest.mark.parametrize(("as_of", "warned"), [("2018-06-30", False), ("2019-06-30", True)])
def test_a_real_zone_with_old_data_is_given_no_advice_for_today(as_of, warned, tmp_path):
    boffa = gh.find_example("boffa")
    settings = gh.read_settings(boffa.settings).to_dict() | {"as_of": as_of, "drift": False}
    site = gh.run_zones(boffa.data, tmp_path, settings, projected_draws=20)
    for page in (site.index, *site.index.parent.glob("zones/*.html")):
        assert ("not advice for today" in soup(page).text) == warned
