"""The searches for the least effort give what projecting every choice would."""

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import fixed_model, reference_fit
from ghatlib.messages.numbers import chance
from ghatlib.projection import runner
from ghatlib.projection.effort import _verdict

DRAWS = 96
FIT = "m4_low_perfect_specificity"


@pytest.mark.parametrize("enough", [10, 30, 45])
def test_the_least_coverage_is_the_first_whose_projection_meets_the_goal(enough):
    fit, goal = reference_fit(FIT), {"target_year": 2030, "draws": DRAWS}
    strategies = {f"s{k}": {"screening": f"{k}%"} for k in range(0, 61)}
    chances = np.concatenate(
        [
            gh.project(fit, dict(list(strategies.items())[k : k + 10]), draws=DRAWS).summary().p_eot
            for k in range(0, len(strategies), 10)
        ]
    )
    wanted = chances[enough]
    least = gh.least_effort(fit, probability=wanted, reductions=[0], **goal).iloc[0]
    first = int(np.argmax(chances >= wanted))
    assert first > 0
    assert (least["coverage"], least["p_eot"]) == (first / 100, chances[first])


def test_a_comeback_after_the_target_year_is_a_failure():
    values = fixed_model(FIT).values | {"R0": 1.15}
    goal = {"target_year": 2026, "horizon": 2100}
    model = gh.Model(fixed_model(FIT).zone, goal, parameters=values)
    brief = {"s": gh.Strategy(vc_reduction=0.6, vc_stop=2027, screening="none")}
    data = gh.project(model, brief, draws=1).data["new_infections"]
    assert data.sel(year=2026) < 1 < data.sel(year=2100)
    assert not gh.least_cut(model, brief, draws=1).item() <= 0.6


def test_sharing_a_runner_filters_once_and_changes_nothing(monkeypatch):
    fit, filtered, filter_for = reference_fit(FIT), [], runner.filter_for
    monkeypatch.setattr(runner, "filter_for", lambda *a: filtered.append(1) or filter_for(*a))

    def everything():
        filtered.clear()
        alike = {"draws": DRAWS, "stochastic": True}
        data, cuts = gh.project(fit, **alike).data, gh.least_cut(fit, **alike)
        return data, gh.least_effort(fit, **alike), cuts, len(filtered)

    alone, shared = everything(), runner.sharing_runners()(everything)()
    assert alone[0].equals(shared[0]) and alone[2].equals(shared[2])
    pd.testing.assert_frame_equal(alone[1], shared[1])
    assert (alone[3], shared[3]) == (3, 1)


@pytest.mark.parametrize(("found", "said"), [(0.787, chance(0.787)), (0.897, "89%")])
def test_a_verdict_rounds_as_the_tables_do_unless_that_would_meet_the_goal(found, said):
    assert _verdict(50, found, gh.Settings(), np.nan, 2050).endswith(f"best chance is {said}.")
