"""A results folder from one year to the next. The counts are simulated."""

import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

import ghatlib as gh
from running import QUICK, contents, ghat, small_table

SETTINGS = "horizon = 2032\n" + QUICK
SMALL = ["--projected-draws", 100, "--jobs", 1]
SURGE = 987


def run(folder, table, *flags, settings=SETTINGS, command="run"):
    table.to_csv(folder / "simulated.csv", index=False)
    (folder / "settings.toml").write_text(settings, encoding="utf-8")
    inputs = [folder / "simulated.csv", "--settings", folder / "settings.toml"]
    flags = [*flags, *(SMALL if command == "run" else SMALL[2:])]
    outcome = ghat(command, *inputs, "--out", folder / "out", *flags)
    assert outcome.code == 0, outcome.err
    return outcome


def text_of(page):
    return " ".join(re.sub(r"<[^>]+>", " ", page.read_text(encoding="utf-8")).split())


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Priced in one year. In the next, Beta has a surge, and Gamma only a quarter's counts."""
    folder = tmp_path_factory.mktemp("years")
    table = small_table(("Alpha", "Beta", "Gamma", "Delta")).query("zone != 'Alpha'")
    last = table["year"].max()
    run(folder, table.query("year < @last and zone != 'Delta'"))
    (folder / "prices.toml").write_text("[costs]\ntarget_km = 12\n")
    ghat("cost", folder / "out", "--settings", folder / "prices.toml")
    ghat("report", folder / "out", "--jobs", 1)
    before = contents(folder / "out")
    new = table["year"] == last
    table.loc[new & (table["zone"] == "Beta"), "passive_2"] = SURGE
    table.loc[new & (table["zone"] == "Gamma"), "trimestre"] = "T4"
    cases = table.filter(regex="^(active|passive)").columns
    forecast = pd.read_csv(folder / "out/projections.csv").query("quantity == 'reported_cases'")
    table.loc[new & (table["zone"] == "Gamma"), cases] = 0
    table.loc[new & (table["zone"] == "Gamma"), "passive_2"] = round(
        forecast.query("zone == 'Gamma' and year == @last")["q50"].iloc[0]
    )
    said = run(folder, table, "--budget", 1e9)
    return SimpleNamespace(out=folder / "out", table=table, said=said, before=before, last=last)


@pytest.fixture
def copy(years, tmp_path):
    return shutil.copytree(years.out, tmp_path / "out")


def test_what_was_replaced_is_kept_whole_and_said(years):
    kept = contents(years.out / "earlier")
    assert {k: v for k, v in years.before.items() if ".ghat-lock" not in k}.items() <= kept.items()
    assert gh.open_results(years.out / "earlier").fit("Beta").zone.last_year == years.last - 1
    assert f"kept in {years.out / 'earlier'}" in years.said.err
    assert "not used: [costs] target_km" in years.said.err


def test_the_front_page_and_the_terminal_say_what_moved(years):
    for text in (" ".join(years.said.out.split()), text_of(years.out / "site/index.html")):
        assert f"Since the earlier results, with data to {years.last - 1}" in text
        assert "95% interval: 1 of 2" in text
        assert re.search(rf"Beta .{{0,60}}Missed: [\d,]+ in {years.last}, against", text)
        assert "New since then: Delta" in text


def test_a_chance_or_an_action_that_moved_is_listed(copy):
    for name, column, value in (("stopping", "action", "do_more"), ("elimination", "p_eot", 0.4)):
        table = pd.read_csv(path := copy / f"earlier/{name}.csv")
        table.loc[table["zone"] == "Gamma", column] = value
        table.to_csv(path, index=False)
    said = " ".join(ghat("project", copy, "--draws", 100).out.split())
    assert "10 points or more: 1 of 2. Zones whose suggested action has changed: 1." in said
    assert "From Do more to Look again From 40% to" in said


def test_what_moved_is_said_without_counts(years, copy):
    said = run(copy.parent, years.table, "--no-counts")
    for text in (said.out, text_of(copy / "site/index.html")):
        assert "Missed" in text
        assert "Missed:" not in text
        assert "Held:" not in text


def test_a_warning_follows_its_zone(years):
    site, words = years.out / "site", f"{years.last} has only 3 of its 12 months"
    assert words in text_of(site / "index.html")
    assert words in text_of(next(site.glob("zones/*gamma*.html")))
    assert words not in text_of(next(site.glob("zones/*delta*.html")))
    assert "warnings about Gamma" in text_of(site / "costs.html")
    book = openpyxl.load_workbook(next(site.glob("data/*.xlsx")))
    rows = {name: {row[0]: str(row) for row in book[name].values} for name in ("Zones", "Plan")}
    assert words in rows["Zones"]["Gamma"]
    assert [k for k, row in rows["Plan"].items() if "Data warning" in row] == ["Gamma"]
    for name in ("plan", "stopping"):
        table = pd.read_csv(years.out / f"{name}.csv")
        assert list(table["zone"][table["table_warning"]]) == ["Gamma"]
    assert words in ghat("plan", years.out, "--budget", 1e9).out


def test_last_year_outlasts_a_correction_and_another_table(years, copy):
    kept = contents(copy / "earlier")
    corrected = years.table.replace(SURGE, 9)
    assert f"earlier-{years.last}" in run(copy.parent, corrected, command="fit").err
    assert contents(copy / "earlier") == kept
    ghat("project", copy, "--draws", 20, "--jobs", 1)
    replaced = (copy / "stopping.csv").read_bytes()
    run(copy.parent, corrected.query("zone == 'Beta'").assign(zone="Other"), command="fit")
    assert (copy / f"earlier-{years.last}/stopping.csv").read_bytes() == replaced
    assert contents(copy / "earlier") == kept
    assert not (copy / "earlier/earlier").exists()


@pytest.mark.parametrize(
    ("command", "settings", "unused"),
    [
        (["project", "--draws", 100], "[costs]\ntarget_km = 12", "[costs] target_km"),
        (["project", "--draws", 100], "model = 4", "model"),
        (["plan", "--budget", 1e9], "target_year = 2035", "target_year"),
        (["cost"], '[strategies.half]\nscreening = "50%"', "[strategies] half"),
        (["cost"], "[zones.Beta.parameters]\nimports = 1", "[zones.Beta.parameters] imports"),
        (["cost"], SETTINGS + "[costs]\ntarget_km = 12", None),
    ],
)
def test_settings_that_a_command_does_not_use_are_named(copy, command, settings, unused):
    (path := copy.parent / "other.toml").write_text(settings)
    outcome = ghat(command[0], copy, *command[1:], "--settings", path)
    assert outcome.code == 0
    assert (
        re.findall(r"not used by `ghat \w+`: (.*)\. Give", outcome.err) == [unused][: bool(unused)]
    )


def test_a_backtest_lasts_as_long_as_the_counts_that_it_scored(tmp_path):
    table, scores = small_table().query("zone == 'Beta'"), tmp_path / "out/simulated_backtest.csv"
    run(tmp_path, table, "--origins", 2013, command="backtest")
    run(tmp_path, table, command="fit")
    assert scores.exists()
    outcome = run(tmp_path, table.assign(passive_2=table["passive_2"] + 1), command="fit")
    assert "scored other counts" in outcome.err
    assert not scores.exists()
    assert (tmp_path / "out/earlier" / scores.name).exists()


def test_figures_start_no_window_and_leave_the_backend_alone(years):
    code = (
        "import sys, matplotlib, ghatlib as gh; from ghatlib.app.report import pictures;"
        "pictures.budget_of(gh.open_results(sys.argv[1]).national_plan);"
        "assert matplotlib.get_backend(auto_select=False) == 'module://absent'"
    )
    environment = os.environ | {"MPLBACKEND": "module://absent"}
    subprocess.run([sys.executable, "-c", code, years.out], env=environment, check=True)
