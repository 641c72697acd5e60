"""The site as a manager uses it: offline, by mouse, finger and keyboard, and on paper."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
from awkward_site import FITTED, MARKUP, PROVINCE, STRATEGY, SYNTAX, page_of, share
from playwright.sync_api import expect

import ghatlib as gh
from browser import DESKTOP, PHONE, offline_page, site_problems

pytestmark = pytest.mark.slow


TITLES = {"mean_as": "Mean screening", "max_as_vc": "Maximum screening and targets"}
TITLES[STRATEGY] = "<i>More</i>"
WIDTHS = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])


@pytest.fixture(params=["built", "french"])
def either(request):
    return request.getfixturevalue(request.param)


@contextmanager
def front_page(browser, site, size=DESKTOP, **options):
    problems = []
    with offline_page(browser, problems, **options) as page:
        page.set_viewport_size(size)
        page.goto(site.index.as_uri())
        yield page
        assert page.evaluate("window.ran") is None
    assert problems == []


def part(page, name):
    return page.locator(f'[data-part="{name}"]')


def place(page, label):
    names = part(page, "map").locator("a").evaluate_all("all => all.map((a) => a.ariaLabel)")
    (position,) = [k for k, name in enumerate(names) if name.startswith(f"{label}. ")]
    return part(page, "map").locator("a").nth(position)


def stored_chance(results, *choice):
    return results.table("elimination").set_index(["zone", "strategy", "year"])["p_eot"][choice]


def chance_in(locator):
    return share(re.search(r"[<>]?\d+\xa0?%", locator.inner_text())[0])


def test_the_site_is_sound_in_a_browser(either, browser):
    assert site_problems(browser, either[1].index.parent) == []


@WIDTHS
def test_the_first_screen_counts_the_zones_under_each_action(either, browser, size):
    results, site = either
    stored = results.table("stopping").set_index("zone")["action"]
    with front_page(browser, site, size) as page:
        assert "2016" in page.locator("header").inner_text()
        for action in ("could_stop", "keep_going", "do_more", "look_again"):
            tile, zones = page.locator(f".tally .{action}"), stored.index[stored == action]
            box = tile.bounding_box()
            assert box["y"] + box["height"] < size["height"]
            assert tile.locator("strong").inner_text() == str(len(zones))
            assert set(page.locator(f"#{action} a").all_inner_texts()) == set(zones)
            name = tile.inner_text().split(maxsplit=1)[1]
            for label in set(zones) - {"007"}:  # which has no outline
                assert name in place(page, label).get_attribute("aria-label")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 2


def test_no_table_hides_a_row_or_a_column_on_a_desktop(either, browser):
    hidden = """() => [...document.querySelectorAll("table")].filter((table) => {
      for (let box = table; box; box = box.parentElement) {
        const clips = getComputedStyle(box).overflowY !== "visible";
        if (box.scrollWidth > box.clientWidth + 1) return true;
        if (clips && box.scrollHeight > box.clientHeight + 1) return true;
      }
      return [...table.querySelectorAll("th, td")].some((cell) => !cell.checkVisibility());
    }).map((table) => table.rows[0].innerText)"""
    with offline_page(browser, []) as page:
        for file in either[1].index.parent.rglob("*.html"):
            page.goto(file.as_uri())
            assert page.locator("table").count() and page.evaluate(hidden) == [], file


@WIDTHS
def test_every_tile_has_its_name(built, browser, tmp_path, size):
    (file := tmp_path / "tiles.html").write_text(gh.explorer_html(built[0]), encoding="utf-8-sig")
    with offline_page(browser, []) as page:
        page.set_viewport_size(size)
        page.goto(file.as_uri())
        names = part(page, "map").locator("text.zone").all_text_contents()
        tiles = [each.bounding_box() for each in part(page, "map").locator("a").all()]
    middles = {(round(each["x"] / 20), round(each["y"] / 20)) for each in tiles}
    assert len(middles) == len(tiles) and max(t["x"] + t["width"] for t in tiles) <= size["width"]
    for name, label in zip(names, built[0].zones, strict=True):
        assert label.startswith(name.removesuffix("…")) and len(name) >= min(len(label), 12)


@WIDTHS
def test_a_mouse_points_and_clicks_through(either, browser, size):
    results, site = either
    with front_page(browser, site, size) as page:
        place(page, "Équateur-Sud").hover()
        assert re.search("no cases detected|aucun cas", part(page, "card").inner_text())
        place(page, SYNTAX).hover()
        assert part(page, "card").locator("strong").inner_text() == SYNTAX
        advice = results.table("stopping", SYNTAX).iloc[0]
        assert advice.p_recommended == chance_in(part(page, "card"))
        expect(part(page, "zone")).to_have_value(SYNTAX)
        part(page, "strategy").select_option("max_as")
        place(page, SYNTAX).click()
        expect(page.locator("h1")).to_have_text(SYNTAX)
        page.go_back()
        expect(part(page, "strategy")).to_have_value("max_as")


@WIDTHS
def test_a_finger_shows_a_zone_before_it_opens_it(either, browser, size):
    with front_page(browser, either[1], size, has_touch=True) as page:
        for label in (MARKUP, SYNTAX):
            place(page, label).tap()
            expect(part(page, "card").locator("strong")).to_have_text(label)
            assert part(page, "zone").input_value() == label
            card = part(page, "card").bounding_box()
            assert 0 <= card["x"] <= size["width"] - card["width"]
            own = place(page, label).bounding_box()
            assert not card["y"] < own["y"] + own["height"] / 2 < card["y"] + card["height"]
            if label == MARKUP:
                part(page, "card").get_by_role("link").tap()
            else:
                page.locator("h1").tap()  # which puts the card away
                expect(part(page, "card")).to_be_hidden()
                place(page, "Équateur-Sud").tap()
                place(page, label).tap(force=True, position={"x": 3, "y": 3})
                place(page, label).tap(force=True, position={"x": 3, "y": 3})
            expect(page.locator("h1")).to_have_text(label)
            page.go_back()


@WIDTHS
def test_the_keyboard_crosses_the_map_in_one_stop(either, browser, size):
    with front_page(browser, either[1], size) as page:
        on_the_map = "!!document.activeElement.closest('[data-part=map]')"
        stops = []
        for _ in range(20):
            page.keyboard.press("Tab")
            stops.append(page.evaluate(on_the_map))
        assert sum(stops) == 1
        for _ in range(19 - stops.index(True)):
            page.keyboard.press("Shift+Tab")
        seen = []
        for key in ["ArrowLeft"] * 2 + ["ArrowRight"] * 3 + ["PageDown", "ArrowRight"]:
            page.keyboard.press(key)
            seen.append(part(page, "card").locator("strong").inner_text())
        assert seen[1:5] == [MARKUP, SYNTAX, "Équateur-Sud", "Équateur-Sud"]
        assert seen[5] != seen[4]
        place(page, MARKUP).focus()
        page.keyboard.press("ArrowRight")
        assert part(page, "zone").input_value() == SYNTAX
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text(SYNTAX)


def test_the_map_follows_the_strategy_the_year_and_the_province(built, browser):
    results, site = built
    with front_page(browser, site) as page:
        colours = {}
        assert "action that the model suggests" in part(page, "map-title").inner_text()
        for strategy, year in [("mean_as", 2005), ("mean_as", 2030), ("max_as_vc", 2030)]:
            part(page, "strategy").select_option(strategy)
            part(page, "year").fill(str(year))
            assert (
                f"by {year} under {TITLES[strategy]} (simul" in part(page, "map-title").inner_text()
            )
            for label in (MARKUP, SYNTAX):
                stored = stored_chance(results, label, strategy, year)
                said = place(page, label).get_attribute("aria-label")
                assert stored == share(re.search(r"[<>]?\d+%", said)[0])
                grade = np.digitize(stored, [0.1, 0.5, 0.9])
                colours.setdefault(grade, set()).add(place(page, label).get_attribute("fill"))
        assert len(colours) == len(set.union(*colours.values())) > 1
        whole = place(page, MARKUP).bounding_box()["width"]
        part(page, "province").select_option(PROVINCE)
        assert part(page, "zone").locator("option").all_inner_texts() == [MARKUP]
        assert place(page, MARKUP).bounding_box()["width"] > whole


def test_the_map_shows_the_plan(french, browser):
    results, site = french
    chosen = results.national_plan.zones.set_index("zone")["strategy"][SYNTAX]
    with front_page(browser, site) as page:
        title = (
            part(page, "strategy")
            .locator("option")
            .evaluate_all(
                "(all, name) => all.find((each) => each.value === name).textContent", chosen
            )
        )
        part(page, "layer").select_option("plan")
        assert title in place(page, SYNTAX).get_attribute("aria-label")
        assert title in part(page, "legend").inner_text()


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_zone_prints_on_two_pages(either, browser, paper):
    with offline_page(browser, []) as page:
        for label in FITTED:
            page.goto(page_of(either[0], label).as_uri())
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 2


def test_sorting_and_searching(built, browser):
    problems = []
    with offline_page(browser, problems) as page:
        page.goto(built[1].index.as_uri())
        names = page.locator("#zone-table tbody tr:visible th")
        assert set(names.all_inner_texts()) == {*FITTED, "Équateur-Sud"}
        cases = built[0].zones
        totals = {
            k: z.active.loc[2012:].sum() + z.passive.loc[2012:].sum() for k, z in cases.items()
        }
        heading = page.get_by_role("button", name="Cases in the last five years")
        heading.click()
        assert names.all_inner_texts() == sorted(totals, key=totals.get)
        heading.press("Enter")
        assert names.all_inner_texts() == sorted(totals, key=totals.get, reverse=True)
        for _ in range(2):
            page.get_by_role("button", name="Risk of new infection").click()
            assert names.last.inner_text() == "Équateur-Sud"
        for typed, found in {
            "equateur sud": ["Équateur-Sud"],
            "no cases": ["Équateur-Sud"],
            "lomami": [MARKUP],
            "{{ 7*7": [SYNTAX],
            "nowhere": [],
        }.items():
            page.get_by_label("Search the zones").fill(typed)
            assert names.all_inner_texts() == found
        page.get_by_label("Search the zones").fill("")
        page.locator("#zone-province").select_option(PROVINCE)
        assert names.all_inner_texts() == [MARKUP]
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
            explorer.get_by_role("combobox", name="Zone", exact=True).select_option(zone)
            explorer.get_by_role("combobox", name="Strategy", exact=True).select_option(strategy)
            explorer.get_by_role("slider", name="Target year").fill(str(year))
            other = "max_as_vc" if strategy == "mean_as" else "mean_as"
            explorer.get_by_role("combobox", name="Compare with").select_option(other)
            expect(part(page, "amount")).to_be_visible()
            text = explorer.get_by_role("status").inner_text()
            assert f"in {zone} by {year} under {TITLES[strategy]}." in text
            assert chances[zone, other, year] == chance_in(part(page, "comparison"))
            assert chances[choice] == share(text.split()[0])
            median = float(re.search(rf"in {year}: ([\d,.]+)", text)[1].replace(",", ""))
            assert median == pytest.approx(medians[choice], rel=0.005, abs=0.005)
            pictures.add(part(page, "cases").locator("canvas").evaluate("c => c.toDataURL()"))
        assert page.evaluate("window.ran") is None
    assert len(pictures) == len(choices)
    assert problems == []
