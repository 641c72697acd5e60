"""Zones as they are today: what their last few cases prove, and that their figures agree."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from examples import reference_fit
from ghatlib.bundled import find_example
from ghatlib.messages.message import message
from ghatlib.projection.result import rests_on_few
from running import ghat

CLEAR, SMOULDERING = "Alder Creek", "Alder Springs"  # the first has false positives under "drc"
STEADY = {"preset": "endgame", "drift": False}
ROUTES = ["active_1", "active_2", "passive_1", "passive_2"]


def rows_of(name, **last_years):
    """A zone of the example. With ``last_years``, it has no other case from 2018."""
    rows = pd.read_csv(find_example("today").data).query("zone == @name").assign(simulated=True)
    if last_years:
        rows.loc[rows["year"] >= 2018, ROUTES] = 0
    for column, counts in last_years.items():
        rows.loc[rows.index[-len(counts) :], column] = counts
    return rows


def fitted(name, chosen, **last_years):
    return gh.fit(gh.Model(gh.read_zones(rows_of(name, **last_years), chosen)[name], chosen))


@cache
def steady_fit(name):
    return fitted(name, STEADY)


def test_false_positives_cannot_explain_passive_cases():
    fit = fitted(CLEAR, {"parameters": {"specificity": 0.9999}}, passive_2=[3])
    data = gh.project(fit, "mean_as", draws=200, stochastic=True).data
    assert data.false_positives.sel(year=2025).min() > 0.5
    assert data.infected.sel(year=2025).min() >= 1


@pytest.mark.parametrize("name", ["Egret Springs", "Clover Bank", "Egret Bank"])
def test_active_cases_after_years_of_none_are_believed_under_endgame(name):
    rows = rows_of(name)
    rows.loc[rows["year"] >= 2021, ROUTES] = 0
    rows.loc[rows["year"] >= 2023, "active_1"] = [2, 3, 5]
    fit = gh.fit(gh.Model(gh.read_zones(rows)[name], {"preset": "endgame"}))
    assert gh.project(fit, "mean_as", stochastic=True).summary().p_eot.item() < 0.9  # the goal
    effort = gh.least_effort(fit, reductions=[0], draws=300, stochastic=True)
    assert effort.coverage.item() != 0 and not fit.cautions


def test_without_endgame_they_are_read_as_false_and_two_cautions_name_it(tmp_path):
    rows_of(CLEAR, active_1=[2, 3, 5]).to_csv(table := tmp_path / "simulated.csv", index=False)
    code, said, _ = ghat("fit", table, "--out", tmp_path / "out", "--jobs", 1)
    cautions = gh.open_results(tmp_path / "out").cautions(CLEAR)
    assert code == 0 and said.count("--preset endgame") == len(cautions) == 2
    assert "past 2019" in cautions[0] and "false positives" in cautions[1]
    assert "--preset" not in ghat("check", table, "--preset", "endgame").out
    assert "Did you mean 'endgame'" in ghat("check", table, "--preset", "endgam").err


def test_endgame_is_drc_with_drift_confirmed_cases_a_fall_and_more_strategies():
    zone = gh.read_zones(rows_of(CLEAR))[CLEAR]
    model, published = gh.Model(zone, {"preset": "endgame"}), gh.Model(zone, drift=True)
    assert model.without_fall().values == published.values | {"perfect_spec_from": 2018}
    own = {**STEADY, "parameters": {"perfect_spec_from": 2021}}
    assert gh.Model(zone, own).fixed["perfect_spec_from"] == 2021 and not gh.Model(zone, own).drift
    names = list(gh.project(steady_fit(CLEAR), draws=2).strategies)
    assert (len(names), names[0], names[-1]) == (9, "mean_as", "passive_only")


def test_the_papers_method_carries_a_note_only_where_cases_are_few():
    few, many = steady_fit(SMOULDERING), reference_fit()
    for fit, stochastic, noted in ((few, False, True), (few, True, False), (many, False, False)):
        alike = {"draws": 50, "stochastic": stochastic}
        assert (message("few_cases") in gh.project(fit, "mean_as", **alike).notes) == noted
        assert (
            message("few_cases") in gh.least_effort(fit, reductions=[0], **alike).attrs["notes"]
        ) == noted


def test_past_cases_are_the_fits_whichever_model_projects():
    plain, whole = (
        gh.project(steady_fit(SMOULDERING), "mean_as", draws=50, stochastic=each).data
        for each in (False, True)
    )
    past = {"year": slice(None, 2025)}
    assert whole.reported_cases.sel(past).equals(plain.reported_cases.sel(past))


def test_strategies_share_their_luck():
    plans = {"some": {"screening": "20%"}, "a little more": {"screening": "21%"}}
    data = gh.project(steady_fit(SMOULDERING), plans, draws=400, stochastic=True).data
    one, other = data.new_infections.sel(year=slice(2026, None)).sum("year").values
    assert one.std() > 1 and (one == other).mean() > 0.9


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    name=st.sampled_from([SMOULDERING, "Garnet Creek", "Clover Bank"]),
    seed=st.integers(0, 1000),
    year=st.integers(2027, 2040),
    wanted=st.floats(0.5, 0.97),
    cut=st.sampled_from([0, 0.3, 0.8]),
)
def test_a_zones_figures_agree(name, seed, year, wanted, cut):
    fit, alike = steady_fit(name), {"draws": 200, "seed": seed, "stochastic": True}
    goal = {"target_year": year, "probability": wanted, "reductions": [cut]}
    effort = gh.least_effort(fit, **goal, **alike).iloc[0]
    targets = {"vc_reduction": cut} if cut else {}
    plans = {
        "usual": {},
        "the same": {"screening": "mean"},
        "least": {"screening": f"{np.nan_to_num(effort.coverage):.0%}", **targets},
        "kept up": targets,
    }
    projection = gh.project(fit, plans, **alike)
    chances = projection.elimination().pivot(index="year", columns="strategy", values="p_eot")
    assert not (projection.p_ended > chances.loc[2026:, "usual"]).any()
    assert chances["usual"].equals(chances["the same"])
    if np.isnan(effort.coverage):
        assert chances.loc[year, "least"] <= effort.p_eot + 0.02 and effort.p_eot < wanted
    else:
        assert chances.loc[year, "least"] == effort.p_eot >= wanted
    if effort.coverage == 0:
        deaths = projection.data.deaths.sum("year").mean("draw").to_series()
        assert effort.extra_deaths == pytest.approx(deaths["least"] - deaths["kept up"], abs=1e-9)


def test_the_least_cut_on_whole_people_meets_the_goal_as_a_strategy():
    fit, alike = steady_fit(SMOULDERING), {"draws": 200, "stochastic": True}
    cut = gh.least_cut(fit, "mean_as_vc", **alike).item()
    plans = {str(less): {"vc_reduction": cut - less} for less in (0.01, 0)}
    below, at = gh.project(fit, plans, **alike).summary().p_eot
    assert below < 0.9 <= at


def test_equal_strategies_have_equal_chances_in_every_file(tmp_path):
    own = {"twin": {"screening": "mean"}, "nothing": {"screening": "none"}}
    chosen = {**STEADY, "strategies": own, "target_probability": 0.1}
    gh.fit_zones(rows_of(SMOULDERING), tmp_path, chosen, jobs=1)
    results = gh.project_zones(tmp_path, draws=200, jobs=1)
    costs = gh.cost_zones(tmp_path).summary().set_index("strategy")
    chances = results.table("outlook").set_index("strategy")["p_eot"]
    assert chances["twin"] == chances["mean_as"]
    by_year = results.table("elimination").query("year == 2030")
    totals = results.table("totals").query("year == 2030").rename(columns={"p_all_eot": "p_eot"})
    for table in (costs.reset_index(), by_year, totals):
        assert table["p_eot"].tolist() == chances[table["strategy"]].tolist()
    effort = results.table("least_effort").iloc[0]
    assert (effort.coverage, effort.p_eot) == (0, chances["nothing"])
    assert effort.extra_deaths == pytest.approx(-costs["deaths_averted"]["nothing"], abs=1e-4)
    assert costs.loc["twin", ["cost", "p_best"]].equals(costs.loc["mean_as", ["cost", "p_best"]])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([500] + [1] * 99, True),
        ([-500] + [0] * 99, True),
        ([5] * 100, False),
        ([50] + [0] * 99, False),
    ],
)
def test_a_mean_that_a_few_draws_hold_is_seen_unless_it_is_small(values, expected):
    assert rests_on_few(np.array(values, float), least=1) == expected
