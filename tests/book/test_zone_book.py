"""``ghat book``, and the inputs that its sections share."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ghatlib as gh
from browser import offline_page, site_problems
from ghatlib.app.report import book as book_module
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.folder import Folder, file_stem
from ghatlib.figures import chance
from running import QUICK, contents, ghat, plant_code, small_table

ODD = "<img src=x onerror=alert(1)> *$a$* | {eval}`1/0` -- [b](c)"
SETTINGS = tomllib.loads(QUICK)


def table():
    cases = small_table(["007", ODD, "Damaged", "No cases"])
    cases.loc[cases.zone == ODD, cases.filter(like="passive").columns] = None
    cases.loc[cases.zone == "No cases", cases.filter(regex="active|passive").columns] = 0
    return cases


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone_book") / "results"
    gh.fit_zones(table(), folder, SETTINGS, seed=3, jobs=1)
    return gh.project_zones(folder, draws=100, jobs=1)


def test_stored_fits_serve_only_for_the_same_counts_and_priors(fitted, tmp_path):
    given = gh.ZoneInputs(zone_name="007", results=fitted.path)
    stored = fitted.fit("007")
    assert given.fit().seconds == given.fit(given.model()).seconds == stored.seconds
    assert (given.draws, given.variants) == (100, (1,))
    other = given.fit(given.model(u=0.3))
    assert "u" not in other.model.priors and other.seed == 3

    cases = table()
    cases.to_csv(path := tmp_path / "simulated.csv", index=False)
    assert gh.ZoneInputs(path, "007", None, fitted.path).fit().seconds == stored.seconds
    cases.loc[0, "screened"] += 1
    cases.to_csv(path, index=False)
    assert gh.ZoneInputs(path, "007", None, fitted.path).fit().seconds != stored.seconds
    later = gh.ZoneInputs(None, "007", SETTINGS | {"target_year": 2035}, fitted.path).fit()
    assert later.seconds == stored.seconds and later.model.settings.target_year == 2035
    with pytest.raises(gh.InputError, match="with -r"):
        gh.ZoneInputs(zone_name=7, results=fitted.path)


def test_an_edit_is_kept_and_a_newer_version_waits_beside_it(tmp_path):
    with Folder(tmp_path).locked() as folder:
        page, newer = tmp_path / "a.md", tmp_path / "a.md.new"
        assert Sources(folder).write("a.md", "one", "key") and Sources(folder).write("a.md", "two")
        page.write_text("two, and mine")
        sources = Sources(folder)
        assert not sources.write("a.md", "two", "key") and not newer.exists()
        assert sources.is_current("a.md", "key") and not sources.is_current("a.md", "other")
        assert not sources.write("a.md", "three") and sources.is_behind("a.md")
        assert (page.read_text(), newer.read_text()) == ("two, and mine", "three")
        page.unlink()
        assert sources.write("a.md", "three") and not newer.exists()


def test_a_bad_request_writes_nothing(fitted, tmp_path):
    (tmp_path / "_config.yml").write_text("mine")
    for words, arguments in {
        "within the results": ["--out", fitted.path / "book"],
        "did not write this": ["--out", tmp_path],
        "no zone 'Gamma'": ["--out", tmp_path / "book", "--zone", "Gamma"],
        "no fit to No cases": ["--out", tmp_path / "book", "--zone", "No cases"],
    }.items():
        refused = ghat("book", fitted.path, *arguments)
        assert refused.code == 2 and words in refused.err
    assert contents(tmp_path) == {"_config.yml": b"mine"}


def test_jupyter_book_2_is_named(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(book_module, "version", lambda name: "2.1.0")
    refused = ghat("book", fitted.path, "--out", tmp_path / "book")
    assert refused.code == 2 and "needs Jupyter Book 1, and version 2.1.0" in refused.err


def test_jupyter_book_starts_in_an_empty_folder_on_the_books_drive(tmp_path, monkeypatch):
    def run(*_, cwd, **__):
        started.append((Path(cwd).parent, list(Path(cwd).iterdir())))
        return subprocess.CompletedProcess([], 0)

    started = []
    monkeypatch.setattr(subprocess, "run", run)
    book_module._build(tmp_path, afresh=True)
    assert started == [(tmp_path, [])] and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_book_from_first_build_to_the_users_own(fitted, browser, tmp_path):
    folder, book = shutil.copytree(fitted.path, tmp_path / "results"), tmp_path / "book [1]"
    results = gh.open_results(folder)
    stems = {label: file_stem(zone) for label, zone in results.zones.items()}
    next(folder.glob(f"fits/{stems['Damaged']}*")).write_text("cut short")
    mark = plant_code(folder)
    before = contents(folder)

    first = ghat("book", folder, "--out", book)
    index = book / "_build/html/index.html"
    assert (first.code, first.out.splitlines()[-1]) == (1, str(index))
    assert first.err.count("Failed: ") == 1 and "Failed: Damaged" in first.err
    assert "shows each zone's cases" in first.err
    assert contents(folder) == before and not mark.exists()
    problems = site_problems(browser, index.parent, search_for="tsetse")

    def read(page):
        tab.goto((index.parent / page).as_uri())
        return tab.locator("article").inner_text()

    with offline_page(browser, problems) as tab:
        front, model = read("index.html"), read("model.html")
        assert tab.locator(".caption-text").first.inner_text() == "007 (simulated)"
        assert f"{ODD} (simulated)" in tab.locator(".caption-text").all_inner_texts()
        pages = {
            (label, name): read(f"zones/{stems[label]}/{name}.html")
            for label in ("007", ODD)
            for name in ("r0", "passive", "mandoul_fit", "drc")
        }
    assert not problems, "\n".join(map(str, problems))
    assert ODD in front and "No cases: no cases" in front and "Damaged: " in front
    assert "{eval}" not in model and re.search(r"reported cases fall by \d+%", model)
    for (label, _name), text in pages.items():
        assert f"This page is about {label}," in text and "These data are simulated" in text
        assert not re.findall(r"\{\w+\}|\$|Mandoul|Kwamouth|\bnan\b", text.replace(ODD, ""))
    assert (
        "has no passive cases" in pages[ODD, "passive"]
        and "Bayes factor is" in pages["007", "passive"]
    )
    stored = chance(results.table("outlook", "007").p_eot[0])
    assert f"by 2030 is {stored}" in pages["007", "drc"] and stored in front

    # The user adds to a page, and only the sections on strategies are then out of date.
    notebook = book / "zones" / stems["007"] / "drc.ipynb"
    edited = json.loads(notebook.read_text(encoding="utf-8"))
    edited["cells"][0]["source"].append("\n\nOur own remark.")
    notebook.write_text(json.dumps(edited))
    (book / "index.md").write_text("# Our title\n\n```{include} comparison.txt\n```\n")
    gh.project_zones(folder, {"target_year": 2035}, draws=100, jobs=1)
    held_back = book / "zones" / stems[ODD] / "r0.ipynb"
    held_back.write_text(held_back.read_text(encoding="utf-8") + "\n", encoding="utf-8")
    second = ghat("book", folder, "--out", book, "--zone", "007")
    assert second.code == 0 and "1 of 1" in second.err
    assert second.err.count("Your edited") == 2 and f"{notebook} is kept" in second.err
    assert f"{held_back} is kept, and is not in the book" in second.err
    assert list(held_back.parent.iterdir()) == [held_back]
    assert "Our own remark" in notebook.read_text() and "2035" in index.read_text(encoding="utf-8")
    assert "edited pages are out of date" in index.read_text(encoding="utf-8")
    assert not list(index.parent.rglob(f"*{stems[ODD]}*"))

    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    subprocess.run([*build, "--warningiserror", "--all", book], check=True)
    assert "Our title" in index.read_text(encoding="utf-8")
    assert not list(index.parent.rglob(f"*{stems[ODD]}*"))

    with (book / "_toc.yml").open("a", encoding="utf-8") as toc:
        toc.write(f"  - file: zones/{stems[ODD]}/r0\n")
    refused = ghat("book", folder, "--out", book, "--zone", "007")
    assert refused.code == 2 and "edited contents still list" in refused.err
