"""Interruptions as facts and as strategies, and the planning strategies."""

import numpy as np
import pytest

import ghatlib as gh
from examples import fixed_model, zone_of

# Simulated: Poisson counts around falling curves, and then neither screening nor clinics.
SCREENED = [21712, 24736, 36025, 31643, 21882, 28662, 29581, 23194, 34691]
SCREENED += [22273, 27824, 30334, 28612, 31735, 34756, 39125, 25684, 32970]
ACTIVE = [121, 126, 163, 121, 78, 109, 109, 77, 90, 63, 64, 77, 65, 52, 66, 81, 37, 64]
PASSIVE = [97, 96, 78, 79, 80, 78, 69, 53, 51, 51, 53, 53, 36, 34, 37, 36, 37, 29]
CLOSED = {"interruptions": {"passive": "2018-2024"}}


def closed_zone():
    years, none = np.arange(2000, 2025), [0] * 7
    counts = {"screened": SCREENED + none, "active": ACTIVE + none, "passive": PASSIVE + none}
    population = np.round(120_000 * 1.03 ** (years - 2015))
    return zone_of("Simulated closure", "Equateur", year=years, population=population, **counts)


def test_a_closure_is_a_misfit_until_the_settings_state_it():
    unstated = gh.fit(gh.Model(closed_zone()), seed=1)
    assert unstated.check == "misfit"
    assert 'passive = "2018-2024" under [interruptions]' in unstated.check_reason
    stated = gh.fit(gh.Model(closed_zone(), CLOSED), seed=1)
    assert (stated.status, stated.check) == ("ok", "good")
    assert stated.model.history.years_with_no_case == 0
    projection = gh.project(stated, "mean_as", draws=50)
    assert np.isnan(projection.p_ended) and projection.summary()["p_eot"].item() == 0
    passive = projection.data["passive"]
    assert (passive.sel(year=slice(2018, 2024)) == 0).all() and (passive.sel(year=2025) > 1).all()


def test_mean_screening_leaves_out_a_stated_interruption():
    def planned(settings):
        model = gh.Model(closed_zone(), settings, parameters=fixed_model().values)
        return gh.project(model, "mean_as", draws=1).data["screened"].sel(year=2025).item()

    assert planned({}) == 0
    assert planned({"interruptions": {"screening": "2018-2024"}}) == np.mean(SCREENED[-5:])


def test_a_year_in_which_nobody_looked_is_not_a_quiet_one():
    def quiet(screened):
        counts = {"screened": [900, screened], "active": [3, 0], "passive": [2, np.nan]}
        return gh.Model(
            zone_of(year=[2010, 2011], population=5000, **counts)
        ).history.years_with_no_case

    assert (quiet(900), quiet(0)) == (1, 0)


@pytest.mark.parametrize("engine", ["stochastic", "deterministic"])
def test_blind_years_do_not_count_towards_stopping(engine):
    rule = {"cessation_years": 3, "cessation_model": engine}
    blind = {"interruptions": {"screening": "2017-2020", "passive": "2017-2020"}}
    data = gh.project(fixed_model(), {"blind": rule | blind}, draws=10).data
    assert (data["cases"].sel(year=slice(2017, 2020)) == 0).all()
    assert (data["mode"].sel(year=2021) == 0).all() and (data["screened"].sel(year=2021) > 0).all()


def test_the_most_particular_layer_wins_key_by_key():
    settings = {
        "interruptions": {"passive": 2020, "targets": [2019, "2021-2022"]},
        "zones": {"Simulated closure": {"interruptions": {"passive": []}}},
    }
    stated = gh.Model(closed_zone(), settings).interruptions.stated()
    assert stated == {"targets": (2019, 2021, 2022)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interruptions": {"passive": 2017}}, "passive: in 2017 the table has passive cases"),
        ({"interruptions": {"screening": 2017}}, "in 2017 the table has people screened"),
        ({"interruptions": {"pasive": 2020}}, "Did you mean 'passive'"),
        ({"interruptions": {"targets": 2020.5}}, "Give whole years"),
        ({"interruptions": {"targets": "2022-2020"}}, "the earlier first"),
        ({"interruptions": {"passive": 2020, "passive_partial": 2020}}, "Keep one"),
        ({"strategies": {"a": {"interruptions": {"targets": 2020}}}}, "State past ones under"),
        ({"strategies": {"a": {"rapid_sensitivity": 0.8}}}, "Add screen_and_treat = true"),
        ({"strategies": {"a": {"screening_mode": "doors"}}}, "door_to_door"),
        ({"strategy_set": "plans"}, "'preset' or 'planning'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(gh.InputError, match=message):
        gh.project(gh.Model(closed_zone(), settings, parameters=fixed_model().values), draws=1)


def test_the_planning_strategies_stop_after_three_years_with_no_case():
    reference = fixed_model()
    model = gh.Model(reference.zone, {"strategy_set": "planning"}, parameters=reference.values)
    projection = gh.project(model, draws=20)
    assert "mean_as" not in projection.strategies
    run = projection.data.sel(strategy="mean_as_vc_stop", year=slice(projection.first_year, None))
    targets = projection.usage.amounts["targets"][2]
    for cases, screened, up in zip(
        run["cases"].values, run["screened"].values, targets, strict=True
    ):
        stop = next(k for k in range(3, len(cases)) if not cases[k - 3 : k].any())
        assert screened[:stop].all() and screened[stop] == 0
        assert up[:stop].all() and not up[stop:].any()
