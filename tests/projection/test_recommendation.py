"""The one strategy that is recommended, the least effort among the candidates, and the survey."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import ghatlib as gh
from ghatlib.app.views.plans import difference
from ghatlib.projection.actions import recommended
from ghatlib.projection.stopping import case_for_stopping

DRAWS = 400
FIGURES = {"too_few_runs": False, "p_return": 0.5, "p_eot": 0.5, "p_eot_se": 0.01}


def candidates(**chances):
    own = {"usual": ("mean_screening", 0.5), "stop": ("stopping", 0.4)}
    own |= {name: ("", chance) for name, chance in chances.items()}
    return {
        name: {"kind": kind, "p_eot": chance, "mean_ending": 2030, "does_more": not kind}
        for name, (kind, chance) in own.items()
    }


@pytest.mark.parametrize(
    ("changes", "flagged", "costs", "expected"),
    [
        ({}, False, None, ("do_more", "light", "light", 0.92)),
        ({}, False, {"weak": 1, "light": 3, "heavy": 2}, ("do_more", "heavy", "heavy", 0.99)),
        ({}, True, None, ("look_again", None, "usual", 0.5)),
        ({"p_return": 0.01}, False, None, ("could_stop", None, "stop", 0.4)),
        ({"p_eot": 0.95}, False, None, ("keep_going", None, "usual", 0.5)),
        (
            {"p_eot": 0.91},
            False,
            None,
            ("do_more", "heavy", "heavy", 0.99),
        ),  # light's gain is noise
    ],
)
def test_each_action_has_its_strategy(changes, flagged, costs, expected):
    tried = candidates(weak=0.8, light=0.92, heavy=0.99)
    assert tuple(recommended(FIGURES | changes, tried, flagged, 0.9, costs).values()) == expected


def test_if_none_meets_the_goal_the_best_is_recommended_and_is_not_said_to_meet_it():
    found = recommended(FIGURES, candidates(weak=0.6, better=0.8), False, 0.9)
    assert tuple(found.values()) == ("do_more", None, "better", 0.8)


@cache
def projected(name):
    zone = gh.read_zones(gh.find_example("today").data)[name]
    fit = gh.fit(gh.Model(zone, {"preset": "endgame", "drift": False}))
    return gh.project(fit, draws=DRAWS, stochastic=True)


def test_the_least_effort_has_its_chance_and_its_first_year_when_projected_as_a_strategy():
    usual = projected("Egret Landing")
    found = case_for_stopping(usual).candidates
    least = found.described["least_effort_vc"]
    last = int(max(least["settings"]["screening"]))
    shorter = least["settings"] | {"vc_stop": float(last)}
    shorter["screening"] = {k: v for k, v in shorter["screening"].items() if int(k) < last}
    tried = {"least": least["settings"], "shorter": shorter}
    again = gh.project(usual.fit, tried, draws=DRAWS, stochastic=True)
    chances = again.summary().p_eot
    assert chances["least"] == least["p_eot"] >= 0.9 > chances["shorter"] and last > 2030
    first = again.data.sel(strategy="least", year=2026)
    cases, stage_1, stage_2, _, infected = found.draws[
        list(found.described).index("least_effort_vc")
    ]
    assert cases.mean() == pytest.approx(float(first.reported_cases.mean()), rel=0.05)
    np.testing.assert_array_equal(infected, first.infected)
    np.testing.assert_array_equal(cases, stage_1 + stage_2)
    assert (least["screened"], least["deployments"]) == (round(float(first.screened.mean())), 2)


def test_a_survey_is_the_least_that_brings_the_risk_within_the_limit():
    clear, smouldering = (case_for_stopping(projected(k)) for k in ("Alder Creek", "Basalt Rapids"))
    assert np.isnan([clear.outlook["survey"], smouldering.outlook["survey"]]).all()
    close = projected("Basalt Creek")
    found, model = case_for_stopping(close), close.fit.model
    stop = {"stop": {"screening": "none", "vector_control": False}}
    # The same draws, since two runs of the filter differ by more than the tolerances here.
    runs = gh.project(close.fit, stop, draws=close.data.sizes["draw"], stochastic=True).data
    runs = runs.sel(year=slice(2026, None))
    returns, infected = runs.new_infections[0].any("year").values, runs.infected.values[0, :, 0]
    coverage = found.outlook["survey"] / model.history.population_in(np.array([2026])).item()

    def after(share):
        weights = (1 - share * model.fixed["sensitivity"]) ** infected
        return weights.mean(), np.average(returns, weights=weights)

    assert found.figures["p_return"] > 0.1 and 0.05 <= coverage <= 0.9
    assert after(coverage)[0] == pytest.approx(found.outlook["p_survey_clear"], abs=0.05)
    assert after(coverage)[1] <= 0.1 and after(coverage / 3)[1] > 0.05


def test_whos_indicator_and_the_years_with_no_case_come_from_the_table():
    zone = projected("Alder Creek").fit.zone
    cases, found = zone.active + zone.passive, case_for_stopping(projected("Alder Creek")).outlook
    assert found["years_with_no_case"] == zone.last_year - cases[cases > 0].index[-1]
    zone = projected("Basalt Rapids").fit.zone
    rate = (zone.active + zone.passive).tail(5).sum() / zone.table.population.tail(5).sum()
    found = case_for_stopping(projected("Basalt Rapids")).outlook
    assert found["cases_per_10000"] == pytest.approx(1e4 * rate)


@pytest.mark.parametrize(
    ("action", "chosen", "words"),
    [
        ("look_again", "mean", "as they are"),
        ("could_stop", "none", None),
        ("could_stop", "mean", "though work could stop"),
        ("keep_going", "mean", None),
        ("keep_going", "none", "accepts the risk"),
        ("keep_going", "targets", "more here than the goal needs"),
        ("do_more", "targets", None),
        ("do_more", "mean", "the money does more elsewhere"),
    ],
)
def test_why_a_plan_differs_from_the_recommendation(action, chosen, words):
    costs, short = {"none": 0, "mean": 1, "targets": 5}, action == "do_more" and chosen != "targets"
    advised = SimpleNamespace(action=action, strategy="targets" if action == "do_more" else "mean")
    planned = SimpleNamespace(strategy=chosen, screened=costs[chosen], deployments=0)
    planned.p_eot = 0.6 if short else 0.95
    why = difference(advised, planned, costs, 0.9)
    assert words in why if words else why == ""
    least = SimpleNamespace(action="do_more", strategy="least_effort_vc")
    why = difference(least, planned, costs | {"least_effort_vc": 0.5}, 0.9)
    assert ("only among the named" in why) == (chosen != "none")
