"""Every zone of the example has one action, strategy and chance, wherever a reader looks."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from awkward_site import page_of, rows_of, share, soup
from playwright.sync_api import expect

import ghatlib as gh
from browser import PHONE, offline_page
from ghatlib.app.views.view import View
from running import ghat

pytestmark = pytest.mark.slow

BUDGET = {2026: 3e6, 2029: 1.5e6}
LIGHTER = {"screening": "60% of mean", "vector_control": True, "cessation_years": 3}
SETTINGS = {"preset": "endgame", "drift": False, "people_per_team": 50_000}
SETTINGS |= {"zones": {"Basalt Rapids": {"strategies": {"lighter": LIGHTER}}}}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Without a budget, and with one."""
    home, data = tmp_path_factory.mktemp("today"), gh.find_example("today").data
    options = {"draws": 4000, "projected_draws": 100, "jobs": 1}
    assert gh.run_zones(data, home / "plain", SETTINGS, **options).failed == {}
    shutil.copytree(home / "plain", home / "budget")
    gh.run_zones(data, home / "budget", SETTINGS | {"budget": BUDGET}, **options)
    return {name: gh.open_results(home / name) for name in ("plain", "budget")}


def test_the_tables_the_workbook_and_the_pages_agree(folders, browser, subtests):
    """One test, so that only one worker makes the folders."""
    for name, results in folders.items():
        with subtests.test(name):
            check_the_recommendations(results)
            check_the_totals(results, "next_year")
    for check in (check_the_plan, check_a_zones_own_strategy, check_a_budget_given_later):
        with subtests.test(check.__name__):
            check(folders["budget"])
    for check in (check_a_province_and_going_back, check_french_on_a_phone_and_on_paper):
        with subtests.test(check.__name__):
            check(folders["budget"], browser)


def check_the_recommendations(results):
    site, titles = results.path / "site", View(results).all_titles
    book = pd.read_excel(site / "data/simulated-results.xlsx", sheet_name=None, engine="calamine")
    assert next(iter(book)) == "Next year"
    names = (
        "Next year, as recommended" if results.national_plan else "Next year",
        "Stopping",
        "Zones",
    )
    sheets = [book[name].set_index("Health zone") for name in names]
    front = {row[0]: row for row in rows_of(soup(site / "index.html").select_one("#zone-table"))}
    listed = {k[0]: k for k in rows_of(soup(site / "next_year.html").select("#next_year table")[1])}
    offered = pd.read_csv(site / "data/simulated-next_year.csv").set_index("zone")
    stopping = results.table("stopping").set_index("zone")
    assert len(stopping) == 30 and {"could_stop", "do_more"} <= set(stopping["action"])
    for row in results.table("next_year").itertuples():
        label, title = row.zone, titles[row.strategy]
        action, stored = (
            row.action.replace("_", " ").capitalize(),
            [row.action, row.strategy, row.p_eot],
        )
        assert list(stopping.loc[label, ["action", "recommended", "p_recommended"]]) == stored
        assert list(offered.loc[label, ["action", "strategy", "p_eot"]]) == stored
        assert offered.at[label, "province"] == front[label][1]
        named = results.table("outlook", label).set_index("strategy")["p_eot"]
        assert named.get(row.strategy, row.p_eot) == row.p_eot
        for sheet in sheets:
            found = sheet.loc[
                label, ["Suggested action", "Recommended strategy", "Its chance by 2030"]
            ]
            assert list(found) == [action, title, pytest.approx(row.p_eot, abs=0.0051)]
        assert front[label][2].split() == f"{action} {title}".split()
        assert listed[label][1:3] == [action, title]
        page = soup(page_of(results, label))
        lead = rows_of(page("table")[1])[0]
        assert (page.main("p")[1].strong.text, lead[0]) == (action, f"{title} (recommended)")
        assert (
            row.p_eot == share(front[label][3]) and front[label][3] == listed[label][3] == lead[1]
        )
        assert "false positives" not in page.text
        if row.action == "do_more":
            said = page.main("p")[1].text
            assert f"“{title}”" in said and lead[1] in said
            assert ("less screening than today" in said) == (
                row.screened < 0.99 * row.screened_today
            )


def check_the_totals(results, name):
    zones, totals = results.table(name), results.table(f"{name}_totals").set_index("area")
    summed = ["screened", "deployments", "cases", "infected"]
    by_area = zones.groupby("area")[summed].sum()
    np.testing.assert_allclose(totals.loc[by_area.index, summed], by_area, rtol=1e-4)
    country = totals.loc["All zones"]
    assert country.teams == pytest.approx(zones.screened.sum() / 50_000, abs=0.2)
    assert zones.treatments_2.max() < country.treatments_2 < zones.treatments_2.sum()
    assert zones.cases_low.sum() < country.cases_low < country.cases < country.cases_high


def check_the_plan(results):
    plan, rows, site = results.national_plan, results.table("next_year_plan"), results.path / "site"
    check_the_totals(results, "next_year_plan")
    assert list(rows) == list(results.table("next_year")) and plan.yearly_budget == BUDGET
    assert list(rows.strategy) == list(plan.zones.strategy)
    spending = plan.spending.set_index("year")["cost"]
    assert spending[:3].max() <= BUDGET[2026] and spending[3:].max() <= BUDGET[2029]
    assert rows.cost.sum() == pytest.approx(spending[2026])
    assert soup(site / "next_year.html").section["id"] == "next_year_plan"
    ended = set(rows.zone[(rows.screened == 0) & (rows.screened_today > 0)])
    for page in ("index.html", "costs.html", "next_year.html"):
        notices = soup(site / page).select("[role=note]")
        first = next(each for each in notices if each.text.startswith("Screening ends"))
        assert {link.text for link in first("a")} == ended != set()
    table = soup(site / "costs.html").table
    assert len(table("a")) == 30 and any(row[-1] for row in rows_of(table))
    for label, action, *_others, why in rows_of(table):
        page = soup(page_of(results, label))
        assert why in page.text and action == page.main("p")[1].strong.text
        assert "Deaths averted, against Mean screening" in page.text


def check_a_zones_own_strategy(results):
    rows = results.table("projections").query("year == 2026 and quantity == 'screened'")
    assert list(rows.query("strategy == 'lighter'").zone) == ["Basalt Rapids"]
    people = rows.query("zone == 'Basalt Rapids'").set_index("strategy")["q50"]
    assert people["lighter"] == pytest.approx(0.6 * people["mean_as"], abs=1)


def check_a_budget_given_later(results):
    copy = shutil.copytree(results.path, results.path.with_name("later"))
    (file := copy / "budget.toml").write_text("[budget]\n2026 = 2e6\n")
    assert ghat("plan", copy, "--settings", file).code == 0
    assert gh.open_results(copy).national_plan.yearly_budget == {2026: 2e6}
    assert gh.plan_zones(copy).yearly_budget == BUDGET
    gh.cost_zones(copy, {"costs": {"screening": 9.0}})
    assert not list(copy.glob("next_year_plan*"))


def check_a_province_and_going_back(results, browser):
    def part(name):
        return page.locator(f'[data-part="{name}"]')

    rows = results.table("totals").query("year == 2030 and quantity == 'cases' and area == 'Kwilu'")
    with offline_page(browser, problems := []) as page:
        page.goto((results.path / "site/index.html").as_uri())
        part("province").select_option("Kwilu")
        part("strategy").select_option("mean_as_vc")
        page.goto((results.path / "site/methods.html").as_uri())
        page.go_back()
        expect(part("zone")).to_have_value("Kwilu: 9 zones together")
        expect(part("strategy")).to_have_value("mean_as_vc")
        expect(part("sentence")).to_contain_text(
            "every zone by 2030 under Mean screening and targets"
        )
        expect(part("lines")).to_contain_text("Mean screening and targets")
        shown = part("rows").locator("td:nth-child(2)").all_inner_texts()
        assert list(rows.p_all_eot) == [share(each) for each in shown]
    assert problems == []


def check_french_on_a_phone_and_on_paper(results, browser):
    site = gh.build_site(results.path, lang="fr", jobs=1).index.parent
    too_wide = """() => [...document.querySelectorAll("table")].filter((table) =>
        table.getBoundingClientRect().right > innerWidth).length"""
    with offline_page(browser, []) as page:
        for file in (*site.glob("*.html"), *site.glob("*/*basalt-rapids*.html")):
            page.set_viewport_size(PHONE)
            page.goto(file.as_uri())
            assert page.evaluate(too_wide) == 0, file
        page.goto(page_of(results, "Basalt Rapids").as_uri())
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 2
