"""The book, as a reader with no network sees it."""

import json
import re
import subprocess
import sys

import pytest
import yaml
from bs4 import BeautifulSoup

import ghatlib as gh
from browser import DESKTOP, PHONE, offline_page, site_problems
from ghatlib.messages.numbers import chance
from pages import ROOT, executable_pages

BUILT = ROOT / "_build" / "html"
EXPLORER, FEW_ZONES = "notebooks/country.html", 8


def is_up_to_date():
    # The search index is written last, so a build that stopped early has none.
    index = BUILT / "searchindex.js"
    sources = [ROOT / "_config.yml", ROOT / "_toc.yml"]
    for folder in ("book", "notebooks", "ghatlib"):
        sources += [f for f in (ROOT / folder).rglob("*.*") if "__pycache__" not in f.parts]
    return index.exists() and all(f.stat().st_mtime <= index.stat().st_mtime for f in sources)


def build_without_running(folder):
    """Build in seconds, with prose, equations and code but no outputs, and so not strictly."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    extensions = config["sphinx"]["local_extensions"]
    extensions.update({name: str(ROOT / path) for name, path in extensions.items()})
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", ROOT]
    subprocess.run(
        [*build, "--config", folder / "_config.yml", "--path-output", folder], check=True
    )
    return folder / "_build" / "html"


def add_explorer(page, folder):
    """Put the explorer where its cell would, for a few of the country's zones."""
    country = gh.find_example("country")
    zones = gh.read_zones(country.data, country.settings)
    largest = sorted(zones, key=lambda label: -zones[label].passive.sum())
    few = zones.select(largest[: 15 * FEW_ZONES : 15])
    gh.fit_zones(few, folder, jobs=1)
    results = gh.project_zones(folder, draws=100, stochastic=False, jobs=1)
    before, section, after = page.read_text(encoding="utf-8").partition('<section id="explorer">')
    explorer = gh.explorer_html(results, boundaries=gh.read_boundaries(country.boundaries))
    page.write_text(before + section + explorer + after, encoding="utf-8")


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """The built book. Running the chapters again to make one would double the tests' time."""
    if is_up_to_date():
        return BUILT
    if request.config.option.no_browser_skip:
        pytest.fail("_build/html is missing or out of date: run `make book` first")
    built = build_without_running(tmp_path_factory.mktemp("book"))
    add_explorer(built / EXPLORER, tmp_path_factory.mktemp("simulated-country"))
    return built


def test_the_book_works_offline_at_desktop_and_phone_widths(browser, site, record_property):
    if site != BUILT:
        advice = "Run `make book` first to check those too."
        record_property("left_out", f"The book was checked without its chapters' outputs. {advice}")
    problems = site_problems(browser, site, search_for="tsetse")
    assert not problems, "\n".join(map(str, problems))

    with offline_page(browser, problems) as tab:
        tab.set_viewport_size(PHONE)
        tab.goto((site / "book" / "index.html").as_uri())
        tab.locator(".primary-toggle:visible").click()
        tab.locator(".bd-sidebar-primary").get_by_role("link", name="Glossary").click(timeout=5000)
        tab.wait_for_url("**/glossary.html")

    for page in executable_pages():
        name = page.relative_to(ROOT)
        download = f"_sources/{name.with_suffix('.ipynb').as_posix()}"
        assert download in (site / name.with_suffix(".html")).read_text(encoding="utf-8")
        if site == BUILT:
            assert "{eval}" not in (site / download).read_text(encoding="utf-8"), name


def stored_chance(zone, strategy, year):
    (found,) = [each for each in zone["strategies"] if each["name"] == strategy]
    return found["eot"][year - zone["first"]] / 10


def part(tab, name):
    return tab.locator(f'#explorer [data-part="{name}"]')


def shown(tab):
    """The chance as printed, and the pixels of each chart once it has been drawn."""
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    charts = [
        part(tab, name).locator("canvas").evaluate("canvas => canvas.toDataURL()")
        for name in ("projection", "elimination")
    ]
    return part(tab, "chance").inner_text(), *charts


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_zone_strategy_and_year_each_change_the_charts_and_the_chance(browser, site, size):
    problems, chapter = [], site / EXPLORER
    count = 168 if site == BUILT else FEW_ZONES
    with offline_page(browser, problems) as tab:
        tab.set_viewport_size(size)
        tab.goto(f"{chapter.as_uri()}#explorer", wait_until="networkidle")
        zones = json.loads(part(tab, "data").text_content())["zones"]
        *each_zone, together = part(tab, "zone").locator("option").all_inner_texts()
        assert len(each_zone) == len(zones) == count
        assert together == f"All zones: {count} zones together"
        hardest, *_, easiest = sorted(zones, key=lambda zone: stored_chance(zone, "mean_as", 2030))

        def choose(zone, strategy, year):
            # A menu redraws everything, so touching it needlessly could hide a dead control.
            for name, value in (("zone", zone["name"]), ("strategy", strategy)):
                if part(tab, name).input_value() != value:
                    part(tab, name).select_option(value)
            if part(tab, "year").input_value() != str(year):
                part(tab, "year").fill(str(year))
            seen = shown(tab)
            assert seen[0] == chance(stored_chance(zone, strategy, year) / 100)
            title = part(tab, "strategy").locator("option:checked").inner_text()
            assert f"{zone['name']} by {year} under {title}." in part(tab, "sentence").inner_text()
            assert "simulated" in part(tab, "warning").inner_text()
            return seen

        first = before = choose(easiest, "mean_as", 2030)
        for one_change in [
            (hardest, "mean_as", 2030),
            (hardest, "mean_as_vc", 2030),
            (hardest, "mean_as_vc", 2016),
        ]:
            after = choose(*one_change)
            assert all(old != new for old, new in zip(before, after, strict=True))
            before = after
        # So the charts differed because of the choices, and not merely from being drawn again.
        assert choose(easiest, "mean_as", 2030) == first
    assert not problems, "\n".join(map(str, problems))


def test_the_readme_quotes_the_backtest_that_the_book_computes(site):
    if site != BUILT:
        pytest.skip("the README's backtest is checked against a built book. Run `make book` first.")
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    page = BeautifulSoup((site / "book/index.html").read_text(encoding="utf-8"), "html.parser")
    quoted = re.search(r"about (\d+)% of the counts, and with drift about (\d+)%", readme)
    found = re.search(r"hold (\d+)% of the counts.*?they hold (\d+)%", " ".join(page.text.split()))
    assert list(map(int, quoted.groups())) == pytest.approx(list(map(int, found.groups())), abs=2)
