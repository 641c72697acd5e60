"""The report site, built once from zones with awkward names, and read as a user would."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import ghatlib as gh
from browser import offline_page, site_problems
from examples import CASES
from ghatlib.bundled import bundled
from ghatlib.report import notebooks, overview
from ghatlib.report.jupyter import Kernel, NotebookError, side_by_side
from ghatlib.store.folder import Folder, file_stem
from ghatlib.tables.sheets.own_csv import read_own_csv
from pages import kernel_environment
from running import GHAT, link, plant_code

MARKUP = "=1+1 </script><script>window.ran=1</script> <img src=x onerror=window.ran=1>"
SYNTAX = "../../{{ 7*7 }} {eval}`x` **b** $a$ $b$ \"q\" 'é' \\n {zone}"
STRATEGY = "_</script><b>$x$</b> {{ 7*7 }} '\"../"
PROVINCE = "Kasai Oriental"
FITTED = {MARKUP: "m1", SYNTAX: "m4_high", "007": "m4_vector_control"}
SCREENED = 43_217  # in every year, so that it is the mean and the maximum too

pytestmark = pytest.mark.slow


def table():
    cases = pd.read_csv(CASES)
    zones = [cases[cases["zone"] == source].assign(zone=name) for name, source in FITTED.items()]
    zones[0] = zones[0].assign(province=PROVINCE)
    zones[1] = zones[1].assign(screened=SCREENED)
    quiet = {"zone": "Équateur-Sud", "province": "Equateur", "population": 900, "passive_1": 0}
    return pd.concat([*zones, pd.DataFrame({"year": [2015, 2016], **quiet})]).assign(simulated=True)


def outlines():
    import geopandas
    from shapely import box

    names = [MARKUP, SYNTAX, "Équateur-Sud"]
    shapes = [box(20 + k, -4, 21 + k, -3) for k in range(len(names))]
    return geopandas.GeoDataFrame({"zone": names}, geometry=shapes, crs=4326)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A site with maps, for a user whose own python3 kernel is broken."""
    home = tmp_path_factory.mktemp("report")
    spec = home / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "x", "language": "python"}))
    out = home / "a" / "b" / "{results}"
    settings = {
        "strategies": {STRATEGY: {"screening": "60%", "description": "<i>More</i>"}},
        "zones": {"007": {"parameters": {"vc_start": 2015.5, "p_target_die": 0.075}}},
    }
    gh.fit_zones(table(), out, settings, jobs=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(home / "jupyter"))
        site = gh.build_site(out, boundaries=outlines(), jobs=1)
    return gh.open_results(out), site


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built[0].path, tmp_path / "results")


def page_of(results, label):
    return results.path / "site" / "zones" / f"{file_stem(results.zones[label])}.html"


def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def rows_of(table):
    return [[cell.text.strip() for cell in row(["th", "td"])] for row in table.tbody("tr")]


def share(text):
    """What a chance may be, to have been printed so."""
    assert text not in ("0%", "100%")
    middle = {">99%": 99.5, "<1%": 0.5}.get(text) or int(text.removesuffix("%"))
    return pytest.approx(middle / 100, abs=0.00501)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_unprojected_fits_are_projected_and_zones_without_outlines_are_listed(built):
    results, site = built
    assert site.index == results.path / "site" / "index.html"
    assert site.failed == {}
    assert "projected with the defaults" in site.notes[0]
    assert "007" in site.notes[1]
    index = soup(site.index)
    assert index.find(id="unmatched").text.endswith(": 007.")
    assert len(index.select("#maps img")) == 4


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
    strategies, efforts = map(rows_of, page("table")[:2])
    chances = read_own_csv(results.path / "elimination.csv")
    chances = chances[(chances["zone"] == label) & (chances["year"] == 2030)]
    assert list(chances["p_eot"]) == [share(row[1]) for row in strategies]
    assert list(chances["p_ephp_who"]) == [share(row[3]) for row in strategies]
    assert strategies[-1][0] == f"<i>More</i> ({STRATEGY})"
    least = read_own_csv(results.path / "least_effort.csv").query("zone == @label")
    assert list(least["p_eot"]) == [share(row[2]) for row in efforts]
    words = [re.sub("None, with .* deaths?", "0%", row[1]) for row in efforts]
    shown = [float(each.replace("Out of reach", "nan%")[:-1]) / 100 for each in words]
    np.testing.assert_allclose(shown, least["coverage"])

    notebook = nbformat.read(page_of(results, label).with_suffix(".ipynb"), as_version=4)
    nbformat.validate(notebook)
    given = {}
    exec(notebook.cells[2].source, given)
    assert given["zone"] == label
    assert str(results.path.parent) not in nbformat.writes(notebook)


def test_totals_are_summed_draw_by_draw(built):
    results, site = built
    past, _, ended = map(rows_of, soup(site.index).select("#totals table"))
    assert [row[0] for row in past] == ["Bandundu", PROVINCE, "All zones"]
    draws = [results.draws(label).isel(strategy=0) for label in FITTED]
    first, last = (sum(d["new_infections"].sel(year=y).values for d in draws) for y in (2000, 2016))
    for cell, values, within in ((2, first, 0.5), (-1, 100 * (1 - last / first), 0.5)):
        shown = [float(n.replace(",", "")) for n in re.findall(r"-?[\d,.]+", past[-1][cell])]
        exact = np.quantile(values, [0.5, 0.025, 0.975], method="inverted_cdf")
        np.testing.assert_allclose(shown, exact, atol=within)
    everywhere = np.max([d["eot_year"].values for d in draws], axis=0) <= 2030
    assert everywhere.mean() == share(ended[-1][1])


def test_an_unconverged_fit_says_so_first(copy):
    manifest = json.loads((copy / "manifest.json").read_bytes())
    manifest["zones"]["007"]["fits"][0]["status"] = "unconverged"
    (copy / "manifest.json").write_text(json.dumps(manifest))
    report = gh.ZoneReport(gh.open_results(copy), "007")
    notices = BeautifulSoup(report.answer().data, "html.parser")("p")[:2]
    assert notices[1].text.startswith("The fit has not converged.")
    assert "did not converge" in report.diagnostics().data

    index = soup(gh.build_site(copy).index)
    assert "has not converged in 1 zone." in index.main("p")[1].text
    assert index.select_one(".unconverged").find_parent("tr").th.text == "007"
    assert "(1 not converged)" in rows_of(index.select_one("#totals table"))[-1][1]


def test_the_site_is_sound_in_a_browser(built, browser):
    assert site_problems(browser, built[1].index.parent) == []


def test_sorting_and_searching(built, browser):
    problems = []
    with offline_page(browser, problems) as page:
        page.goto(built[1].index.as_uri())
        names = page.locator("#zone-table tbody tr:visible th")
        assert set(names.all_inner_texts()) == {*FITTED, "Équateur-Sud"}
        cases = built[0].zones
        totals = {k: z.active.sum() + z.passive.sum() for k, z in cases.items()}
        heading = page.get_by_role("button", name="Cases reported")
        heading.click()
        assert names.all_inner_texts() == sorted(totals, key=totals.get)
        heading.press("Enter")
        assert names.all_inner_texts() == sorted(totals, key=totals.get, reverse=True)
        for _ in range(2):
            page.get_by_role("button", name="Least screening").click()
            assert names.last.inner_text() == "Équateur-Sud"
        for typed, found in {
            "equateur sud": ["Équateur-Sud"],
            "no cases": ["Équateur-Sud"],
            "kasai": [MARKUP],
            "{{ 7*7": [SYNTAX],
            "nowhere": [],
        }.items():
            page.get_by_label("Search the zones").fill(typed)
            assert names.all_inner_texts() == found
        page.get_by_label("Search the zones").fill("</script>")
        assert page.evaluate("window.ran") is None
        names.get_by_role("link").click()
        assert page.locator("h1").inner_text() == MARKUP
        assert page.evaluate("window.ran") is None
    assert problems == []


@pytest.mark.parametrize("alone", [False, True], ids=["in the site", "as a fragment"])
def test_the_explorer_shows_the_stored_numbers(built, browser, tmp_path, alone):
    results, site = built
    file = tmp_path / "fragment.html" if alone else site.index
    if alone:
        file.write_text('<meta charset="utf-8">' + gh.explorer_html(results), encoding="utf-8")
    chances = results.table("elimination").set_index(["zone", "strategy", "year"])["p_eot"]
    medians = results.table("projections").query("quantity == 'new_infections'")
    medians = medians.set_index(["zone", "strategy", "year"])["q50"]
    problems, pictures = [], set()
    choices = [(MARKUP, "mean_as", 2030), (SYNTAX, "mean_as", 2030), (SYNTAX, STRATEGY, 2030)]
    choices += [(SYNTAX, STRATEGY, 2045), ("007", "max_as_vc", 2005)]
    with offline_page(browser, problems) as page:
        page.goto(file.as_uri())
        explorer = page.locator(".ghat-explorer")
        assert explorer.get_by_role("slider").input_value() == "2030"
        for choice in choices:
            zone, strategy, year = choice
            explorer.get_by_role("combobox", name="Zone").select_option(zone)
            explorer.get_by_role("combobox", name="Strategy").select_option(strategy)
            explorer.get_by_role("slider", name="Target year").fill(str(year))
            text = explorer.get_by_role("status").inner_text()
            assert f"in {zone} by {year} under {strategy}." in text
            assert chances[choice] == share(text.split()[0])
            median = float(re.search(rf"in {year}: ([\d,.]+)", text)[1].replace(",", ""))
            assert median == pytest.approx(medians[choice], rel=0.005, abs=0.005)
            pictures.add(explorer.locator("canvas").first.screenshot())
        assert page.evaluate("window.ran") is None
    assert len(pictures) == len(choices)
    assert problems == []


def test_without_counts_the_site_holds_none(built, copy, monkeypatch):
    def holding(folder, pattern):
        pictures = re.compile(rb"base64,[\w+/=]+")
        found = {k: pictures.sub(b"", v) for k, v in contents(folder).items() if k.suffix != ".png"}
        return {path.suffix for path, text in found.items() if re.search(pattern, text)}

    telling = [rf"\b{SCREENED}\b".encode(), rb"reported_|Cases reported", rb"no cases detected"]
    telling += [rb"screened about", rb"Points are the data", rb",(active|passive|cases|deaths),"]
    assert all(holding(copy / "site", pattern) for pattern in telling)
    site = gh.build_site(copy, boundaries=outlines(), counts=False, jobs=1)
    assert site.failed == {}
    assert [pattern for pattern in telling if holding(copy / "site", pattern)] == []
    assert not list(copy.glob("site/maps/*cases*"))
    assert len(soup(page_of(gh.open_results(copy), SYNTAX))("img")) == 2
    kept = read_own_csv(copy / "site" / "data" / "simulated-projections.csv")
    stored = built[0].table("projections").query("quantity == 'new_infections'")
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
    assert soup(site.index).find(id="maps") is None


FORGED = "<script>forged()</script>"


def forge(path, monkeypatch):
    """Add script to a notebook, and sign it as its sender's own ghat would."""
    notebook = nbformat.read(path, as_version=4)
    output = nbformat.v4.new_output("display_data", {"text/html": FORGED})
    notebook.cells[3].outputs.append(output)
    notebook.cells[3].source += "\nraise SystemExit"
    with monkeypatch.context() as sender:
        sender.setattr(notebooks, "_secret", lambda: b"someone else's")
        path.write_bytes(notebooks._signed(notebook, notebook.metadata.ghatlib.key).encode())


def test_a_colleagues_folder_runs_nothing_even_from_inside(copy, monkeypatch):
    mark = plant_code(copy)
    (path,) = copy.glob("reports/*007*")
    forge(path, monkeypatch)
    shutil.copy(path, copy / "reports/zone_report.ipynb")
    ran = subprocess.run([*GHAT, "report", "."], cwd=copy, capture_output=True, text=True)
    assert (ran.returncode, "1 of 1" in ran.stderr) == (0, True), ran.stderr
    assert not mark.exists() and "planted" not in ran.stderr
    assert not any(b"forged()" in content for content in contents(copy).values())


def test_a_notebook_is_kept_only_if_every_byte_is_ours(copy, monkeypatch):
    (path,) = copy.glob("reports/*007*")
    ours = path.read_bytes()
    key = json.loads(ours)["metadata"]["ghatlib"]["key"]
    assert notebooks._is_current(path, key) and not notebooks._is_current(path, "other results")
    forge(path, monkeypatch)
    retagged, doubled = ours.replace(b"notebook-only", b"x"), b'{"cells": [],' + ours[1:]
    for content in (path.read_bytes(), retagged, doubled, b"[" * 10**5, b"\xff", b"{}"):
        path.write_bytes(content)
        assert not notebooks._is_current(path, key)


def test_the_signing_key_is_kept_or_healed_or_done_without(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    secret = notebooks._secret.__wrapped__
    assert secret() == secret()
    (tmp_path / "cache/private/report-key").write_bytes(b"")
    assert secret() == secret() != b""
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert secret() != secret()


def test_a_link_does_not_put_a_private_file_in_the_site(copy, tmp_path):
    (tmp_path / "private").write_text("mine")
    (copy / "silence.csv").unlink(missing_ok=True)
    link(copy / "silence.csv", tmp_path / "private")
    with pytest.raises(gh.InputError, match="this is a link"):
        gh.build_site(copy)


def test_kernels_are_driven_by_a_selector_loop_on_windows(monkeypatch):
    class WindowsLoop(asyncio.SelectorEventLoop):
        pass

    policy = SimpleNamespace(new_event_loop=WindowsLoop)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)
    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    monkeypatch.setattr("jupyter_core.utils.sys", windows)
    ((_, loop),) = side_by_side(lambda *_: asyncio.get_event_loop(), ["zone"], 1)
    assert isinstance(loop, WindowsLoop)


def test_an_interrupted_build_leaves_the_old_site(copy, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(copy)
    monkeypatch.setattr(overview, "totals_of", interrupt)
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
    assert index.h1.text == "No zone has a result"
    assert "no cases detected" in index.find(id="zone-table").text


def test_a_kernel_forgets_and_outlives_a_failure(tmp_path):
    def run(code):
        metadata = {"kernelspec": {"name": "python3", "display_name": "", "language": "python"}}
        cells = [nbformat.v4.new_code_cell(code)]
        filled = kernel.run(nbformat.v4.new_notebook(cells=cells, metadata=metadata), {})
        return filled.cells[0].outputs[0].data["text/plain"]

    kernel = Kernel(tmp_path)
    try:
        process = run("import os; secret = 1; os.getpid()")
        with pytest.raises(NotebookError, match="name 'secret' is not defined"):
            run("secret")
        assert run("import os; os.getpid()") == process
        with pytest.raises(NotebookError, match="kernel stopped"):
            run("import os; os._exit(1)")
        assert run("import sys; sys.executable") == repr(sys.executable)
    finally:
        kernel.close()


def test_plain_papermill_works_as_the_manual_says(copy, monkeypatch):
    manual = bundled("book/manual/reports.md").read_text(encoding="utf-8")
    (command,) = re.findall(r"^papermill .*", manual, re.MULTILINE)
    for name, value in kernel_environment().items():
        monkeypatch.setenv(name, value)
    ran = subprocess.run(command.split(), cwd=copy.parent, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    (made,) = copy.parent.glob("*.ipynb")
    assert "In 007, the chance that transmission ends" in made.read_text(encoding="utf-8")
    with pytest.raises(gh.InputError, match="-r and not -p"):
        gh.ZoneReport(gh.open_results(copy), 7)
