"""The case for stopping, infected arrivals, and the action that follows."""

import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from ghatlib.model.interventions import death_rate, passive_rates
from ghatlib.projection.actions import suggested
from running import QUICK, ghat, small_table

STEADY = {"preset": "endgame", "drift": False}
DRAWS = 400


@cache
def fitted(name, **parameters):
    zone = gh.read_zones(gh.find_example("today").data)[name]
    return gh.fit(gh.Model(zone, STEADY, parameters=parameters))


@cache
def decided(name, **parameters):
    return gh.stopping(fitted(name, **parameters), draws=DRAWS)


def test_a_clear_zone_could_stop_and_a_smouldering_one_must_do_more():
    clear, smouldering = decided("Alder Creek"), decided("Basalt Rapids")
    assert clear.action == "could_stop" and clear.p_clear > 0.95 and clear.years_to_wait == 0
    assert clear.imports == 0.1 and 0.5 < clear.p_free_imports < 1 - clear.p_return
    assert smouldering.action == "do_more" and smouldering.strategy == "least_effort_vc"
    assert (clear.recommended, smouldering.recommended) == ("stopping", "least_effort_vc")
    assert smouldering.p_return > 0.9 and smouldering.p_five_years < 0.02
    assert smouldering.extra_deaths_weak > smouldering.extra_deaths > 0
    assert 1 <= smouldering.years_to_wait <= 8 and np.isnan(smouldering.p_free_imports)


def test_the_figures_agree_with_each_other_and_with_the_projection():
    found = decided("Clover Bank")
    stop = {"screening": "none", "vector_control": False}
    projection = gh.project(
        fitted("Clover Bank"), {"usual": {}, "stop": stop}, draws=DRAWS, stochastic=True
    )
    ahead = projection.data.sel(year=slice(2026, None))
    assert found.p_eot == projection.summary().p_eot["usual"]
    assert 0.1 < found.p_clear <= 1 - found.p_return <= found.p_ended == projection.p_ended < 0.99
    assert found.p_clear == pytest.approx((ahead.infected.values[0, :, 0] == 0).mean(), abs=0.02)
    # Screening that a case brings back comes too late to prevent many first infections.
    never_back = ahead.new_infections.sel(strategy="stop").any("year").values.mean()
    assert found.p_return == pytest.approx(never_back, abs=0.02)
    no_case = ~ahead.reported_cases.sel(strategy="usual", year=slice(2030)).any("year")
    assert found.p_five_years == no_case.mean()


def test_the_wait_is_what_a_table_with_those_zeros_would_need():
    now = gh.stopping(fitted("Garnet Creek"))  # the wait rests on few runs, so needs all the draws
    zone, wait = fitted("Garnet Creek").zone, int(now.years_to_wait)
    assert now.p_return > 0.15 and 1 <= wait <= 3
    table = zone.table.reindex(range(2000, 2026 + wait + 1))
    table.loc[2026:] = 0.0
    table.loc[2026:, "cases"] = table.loc[2026:, "population"] = np.nan
    table.loc[2026:, "screened"] = round(zone.table.screened.tail(5).mean())
    later = gh.stopping(gh.fit(gh.Model(replace(zone, table=table), STEADY)), draws=DRAWS)
    assert not later.tests_counted and later.p_return <= 0.05  # so the limit is halved


def test_weak_detection_halves_what_is_reported_and_leaves_the_death_rate():
    model = fitted("Basalt Rapids").model
    batch = model.prepare(model.prior_medians())[0].with_inputs({"future_start": 2026.0})
    usual, weak = (batch.with_inputs({"future_passive_share": k}).records() for k in (1.0, 0.5))
    (eta, gamma), dying = passive_rates(usual, 2027.0), death_rate(usual)
    np.testing.assert_allclose(passive_rates(weak, 2027.0), [eta / 2, (gamma + dying) / 2])
    np.testing.assert_array_equal(passive_rates(weak, 2025.0), passive_rates(usual, 2025.0))


def test_arrivals_come_at_their_rate_and_are_not_new_infections():
    closed = fitted("Alder Creek")
    values = closed.model.prior_medians() | {"R0": 1e-3, "imports": 2.0}  # flies infect nobody
    model = gh.Model(closed.zone, STEADY, parameters=values)
    data = gh.project(model, "mean_as", draws=DRAWS, stochastic=True).data.isel(strategy=0)
    ahead = data.sel(year=slice(2026, None))
    assert ahead.new_infections.sum() == 0 and data.infected.sel(year=2026).sum() == 0
    ended = (ahead.cases + ahead.deaths).sel(year=slice(2036, None))
    assert float(ended.mean()) == pytest.approx(2.0, rel=0.08)  # a few die of other causes
    assert float(ended.sum("year").var() / ended.sum("year").mean()) == pytest.approx(1, abs=0.25)
    assert "leaves out the infected people" in " ".join(gh.project(model, draws=2).notes)


def test_arrivals_leave_the_fit_alone_and_raise_the_risk():
    closed, opened = decided("Alder Creek"), decided("Alder Creek", imports=1.0)
    assert fitted("Alder Creek").posterior.equals(fitted("Alder Creek", imports=1.0).posterior)
    assert opened.p_clear == closed.p_clear and opened.p_return > 0.5
    assert opened.imports == 1 and opened.p_free_imports < closed.p_free_imports
    pd.testing.assert_series_equal(decided("Alder Creek", imports=0.0), closed)


@pytest.mark.parametrize(
    ("flagged", "too_few", "p_return", "p_eot", "action"),
    [
        (True, False, 0.0, 1.0, "look_again"),
        (False, True, 0.0, 1.0, "look_again"),
        (False, False, 0.1, 0.5, "could_stop"),
        (False, False, 0.101, 0.9, "keep_going"),
        (False, False, 0.101, 0.899, "do_more"),
    ],
)
def test_the_rule(flagged, too_few, p_return, p_eot, action):
    figures = {"too_few_runs": too_few, "p_return": p_return, "p_eot": p_eot}
    assert suggested(figures, flagged, 0.9) == action


def test_a_warning_follows_its_own_zone_and_year():
    table = small_table(["Early", "Late", "Sound", "Part"])
    table.loc[(table.zone == "Early") & (table.year == 2003), "screened"] = 150_000
    table.loc[(table.zone == "Late") & (table.year == 2015), "screened"] = 150_000
    table["year"] = table.year.astype(str).mask(
        (table.zone == "Part") & (table.year == 2016), "2016 Q4"
    )
    zones = gh.read_zones(table)
    years = {label: [year for year, _ in zone.warnings] for label, zone in zones.items()}
    assert years == {"Early": [2003], "Late": [2015], "Part": [2016], "Sound": []}
    assert [label for label, zone in zones.items() if zone.late_warnings] == ["Late", "Part"]


def test_a_folder_follows_its_table_its_imports_and_its_prices(tmp_path):
    def rows():
        return gh.open_results(tmp_path / "out").table("stopping").set_index("zone")

    table, out = small_table(["Alpha", "Beta"]), tmp_path / "out"
    table.loc[(table.zone == "Alpha") & (table.year == 2014), "screened"] = 101_000
    gh.fit_zones(table, out, tomllib.loads(QUICK), jobs=1)
    projected = ghat("project", out, "--draws", 100, "--jobs", 1)
    assert list(rows().columns[:1]) == ["action"] and rows().action.Alpha == "look_again"
    assert "Look again at the data for Alpha" in projected.out and "_as" not in projected.out
    alone = gh.stopping(gh.open_results(out).fit("Beta"), draws=100)
    for name in ("action", "p_return", "p_clear", "extra_deaths_weak"):
        assert rows().loc["Beta", name] == pytest.approx(alone[name])

    (tmp_path / "imports.toml").write_text("[zones.Beta.parameters]\nimports = 0.5")
    again = ghat(
        "project", out, "--draws", 100, "--jobs", 1, "--settings", tmp_path / "imports.toml"
    )
    assert "1 of 2 projections" in again.err and rows().imports.Beta == 0.5
    assert gh.open_results(out).fit("Beta").model.imports == 0.5

    prices = dict.fromkeys(["screening", "confirmation"], 0.0) | {"spread": 0.0}
    gh.cost_zones(out, {"costs": prices})
    free = rows().money_saved.Beta
    gh.cost_zones(out, {"costs": prices | {"screening": 100.0}})
    usual = gh.open_results(out).table("costs", "Beta").set_index("strategy").cost.mean_as
    assert free < rows().money_saved.Beta < usual and rows().currency.Beta == "US$"
    (out / "costs.csv").unlink()
    assert ghat("project", out, "--draws", 100, "--jobs", 1).code == 0 and "currency" not in rows()


def test_a_start_after_the_last_year_run_is_not_taken_for_safety():
    model = fitted("Basalt Rapids").model
    values = model.prior_medians() | {"R0": 1.3}
    late = gh.Model(model.zone, STEADY | {"start_year": 2060}, parameters=values)
    assert gh.stopping(gh.project(late, "mean_as", draws=20, stochastic=True)).p_return == 1
