"""The explorer in the built book answers to each of its controls."""

import json

import pytest

from browser import DESKTOP, PHONE, offline_page
from ghatlib.messages.numbers import chance
from test_site import BUILT, is_up_to_date


@pytest.fixture(scope="module")
def chapter(request):
    """The explorer is a cell's output, so a book built without running has none to test."""
    if not is_up_to_date():
        give_up = pytest.fail if request.config.option.no_browser_skip else pytest.skip
        give_up("Explorer not tested. _build/html is missing or out of date: run `make book` first")
    return BUILT / "notebooks" / "country.html"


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
def test_zone_strategy_and_year_each_change_the_charts_and_the_chance(browser, chapter, size):
    problems = []
    with offline_page(browser, problems) as tab:
        tab.set_viewport_size(size)
        tab.goto(f"{chapter.as_uri()}#explorer", wait_until="networkidle")
        zones = json.loads(part(tab, "data").text_content())["zones"]
        *each_zone, together = part(tab, "zone").locator("option").all_inner_texts()
        assert len(each_zone) == len(zones) == 168 and together == "All zones: 168 zones together"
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
