"""No advice to stop without a search, and what passive effort does to strategies and costs."""

import html
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import REFERENCE, zone_of
from ghatlib.messages.message import mentions
from ghatlib.projection import stopping
from ghatlib.projection.actions import obstacle, suggested

STEADY = {"preset": "endgame", "drift": False}
YEARS = np.arange(2010, 2026)
VALUES = {"R0": 1.02, "r": 4, "k1": 0.9, "eta_post": 2e-4, "gamma_post": 3e-3, "u": 0.3}
VALUES |= {"b_gamma_pre": 0.8, "specificity": 1, "eta_amp": 1, "gamma_amp": 1}
VALUES |= {"d_steep": 1, "d_change": 2008}


def fixed(settings=None, **columns):
    """A zone with many cases and known parameters."""
    usual = {"population": 1e5, "screened": 1e4, "active": 40, "passive": 60}
    zone = zone_of("Test", "Kwilu", year=YEARS, **usual | columns)
    return gh.Model(zone, STEADY | (settings or {}), parameters=VALUES)


@pytest.mark.slow
def test_one_silence_written_in_three_ways_has_one_risk():
    chosen = STEADY | {
        "zones": {"Declared": {"interruptions": {"screening": "2020-2025", "passive": "2020-2025"}}}
    }
    zones = gh.read_zones(REFERENCE / "simulated_nobody_looked.csv", chosen)
    rows = pd.DataFrame(gh.stopping(gh.fit(gh.Model(k, chosen))) for k in zones.values())
    assert rows.p_return.min() > 0.3 and not rows.searched.any()
    assert np.ptp(rows.p_return) < 4 * rows.p_return_se.max()


FIGURES = {"too_few_runs": False, "p_return": 0.02, "p_eot": 0.99, "start": 2045, "search_size": 5}


@pytest.mark.parametrize(
    ("changes", "action", "why"),
    [
        ({}, "could_stop", ""),
        ({"searched": False}, "look_again", "no_search"),
        ({"searched": False, "p_return": 0.5}, "keep_going", ""),
        ({"unfinished_case": True}, "look_again", "unfinished_case"),
        ({"unfinished_case": True, "p_return": 0.5}, "keep_going", ""),
        ({"tests_counted": False, "p_return": 0.05}, "could_stop", ""),
        ({"tests_counted": False, "p_return": 0.051}, "keep_going", "uncounted_risk"),
        ({"late_start": True}, "keep_going", "late_stop"),
        ({"p_return": 0.08, "p_return_se": 0.01}, "could_stop", ""),
        ({"p_return": 0.081, "p_return_se": 0.01}, "keep_going", "close_risk"),
        ({"p_return": 0.5, "p_eot": 0.919, "p_eot_se": 0.01}, "do_more", ""),
        ({"early_target": True}, "could_stop", ""),
        ({"early_target": True, "p_return": 0.5, "p_eot": 0.2}, "look_again", "early_target"),
    ],
)
def test_what_bars_stopping_and_says_so(changes, action, why):
    assert suggested(FIGURES | changes, False, 0.9) == action
    assert getattr(obstacle(FIGURES | changes, 0.9), "id", "") == why


@cache
def clear_fit():
    return gh.fit(gh.Model(gh.read_zones(gh.find_example("today").data)["Alder Creek"], STEADY))


@pytest.mark.parametrize(("start", "stops"), [(2028, True), (2029, False)])
def test_a_late_start_is_no_advice_to_stop(start, stops):
    fit = clear_fit()
    model = gh.Model(fit.zone, STEADY | {"start_year": start})
    later = gh.Fit(model, fit.chains_by_name(), converged=True, sampler="", seed=0, seconds=0)
    row = gh.stopping(gh.project(later, "mean_as", draws=200, stochastic=True))
    assert row.p_return < 0.05 and (row.action == "could_stop") == stops
    assert (str(start) in row.attrs.get("note", "")) != stops


def test_a_target_before_the_start_is_a_warning_and_no_reason_to_do_more():
    projection = gh.project(fixed({"start_year": 2031}), "mean_as", draws=20, stochastic=True)
    assert any(mentions(note, "early_target") for note in projection.notes)
    assert gh.stopping(projection).action == "look_again"
    assert gh.stopping(fixed({"start_year": 2030}), draws=20).action == "do_more"


def test_the_wait_counts_infection_that_is_left_at_the_end():
    def run(remaining):
        quiet = dict.fromkeys(("active_1", "active_2", "passive_1", "passive_2"), np.zeros((9, 25)))
        return quiet | {"new_infections": np.zeros((9, 25)), "mode": np.ones((9, 25)), **remaining}

    usual = stopping.ZoneStrategy.stopping(fixed())
    for left, wait in ((False, 1), (True, np.nan)):
        runs = type("Runs", (), {"outcomes": lambda *_, k=left: run({"remaining": np.full(9, k)})})
        np.testing.assert_equal(stopping._years_to_wait(runs(), usual, 0.9), wait)


@pytest.mark.parametrize("engine", ["stochastic", "deterministic"])
@pytest.mark.parametrize(
    ("screened", "expected"), [([500] * 5 + [3000] * 5 + [0] * 6, 3000), (0, 0.1 * 1e5 * 1.03**2)]
)
def test_reactive_screening_covers_somebody_where_mean_screening_is_nobody(
    screened, expected, engine
):
    model = fixed(screened=screened, active=0, passive=[60] * 15 + [0])
    rule = {"cessation_years": 1, "cessation_model": engine}
    plans = {"mean": rule, "none": rule | {"screening": "none"}}
    data = gh.project(model, plans, draws=20).data.sel(year=2027)
    reacting = data.screened.where(data["mode"] == 2).max("draw")
    assert reacting.values.tolist() == pytest.approx([expected, 0])


@pytest.mark.parametrize("stochastic", [False, True])
def test_a_strategy_can_restore_the_clinics_and_pays_for_their_tests(stochastic):
    model = fixed(passive_tested=[2000] * 12 + [500] * 4)
    plans = {"as now": {}, "the same": {"passive_effort": 0.25}, "restored": {"passive_effort": 1}}
    projection = gh.project(model, plans, draws=30, stochastic=stochastic)
    now, same, restored = (
        projection.data.deaths.sel(year=slice(2026, None)).sum("year").mean("draw")
    )
    assert now == same > 1.2 * restored
    costs = gh.cost(projection, {"costs": {"spread": 0.0}})
    first = costs.by_year().query("year == 2026").set_index("strategy").passive
    assert first[["as now", "restored"]].tolist() == pytest.approx(
        6.91 * 1.03 * np.array([500, 2000])
    )
    assert not any(mentions(note, "unpriced_improvement") for note in costs.notes)
    by_patient = gh.cost(projection, {"costs": {"passive_1": 10.0}})
    assert sum(mentions(note, "unpriced_improvement") for note in by_patient.notes) == 1


def test_restoring_clinics_whose_tests_are_not_counted_has_no_price_and_says_so():
    projection = gh.project(fixed(), {"restored": {"passive_effort": 1}}, draws=5)
    assert any(mentions(note, "unpriced_improvement") for note in gh.cost(projection).notes)


@pytest.mark.slow
def test_a_folder_from_table_to_page(tmp_path):
    rows = gh.Zones([replace(clear_fit().zone, name="Clear")]).to_frame().drop(columns="simulated")
    unsought = rows.assign(zone="Unsought", screened=rows.screened.where(rows.year < 2023, 0))
    tested = unsought.assign(zone="Tested", passive_tested=(rows.population // 50))
    table, chosen = pd.concat([rows, unsought, tested]), STEADY | {"as_of": date(2026, 6, 30)}

    def run(rows):
        gh.fit_zones(rows, tmp_path, chosen, jobs=1)
        results = gh.project_zones(tmp_path, draws=200, jobs=1)
        pages = {k: html.unescape(gh.ZoneReport(results, k)._repr_html_()) for k in results.zones}
        return results.table("stopping").set_index("zone"), pages

    before, pages = run(table)
    assert before.action.tolist() == ["could_stop", "could_stop", "look_again"]
    assert f"screen at least {before.search_size.Unsought:,} people" in pages["Unsought"]
    assert "could stop in Clear from 2026" in pages["Clear"]
    assert "effort was inferred" in pages["Clear"] and "inferred from the cases" in pages["Clear"]
    assert "effort was counted" in pages["Tested"] and "from those tests" in pages["Tested"]
    spent = gh.cost_zones(tmp_path).by_year().query("year == 2026").groupby("zone").passive.mean()
    assert spent.Tested > 5000 > 100 > spent.Clear

    half_year = table[table.year == 2025].assign(year=2026)
    half_year.loc[half_year.zone == "Clear", "passive_2"] = 1
    after, pages = run(pd.concat([table, half_year]))
    assert after.action.tolist() == ["look_again", "could_stop", "look_again"]
    figures = ["p_eot", "p_return", "p_clear", "extra_deaths"]
    pd.testing.assert_frame_equal(after[figures], before[figures])
    assert "2026 is unfinished" in pages["Tested"] and "Cases so far: 1." in pages["Clear"]
