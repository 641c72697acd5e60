import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import fixed_model, reference_fit, reference_zones, zone_of
from ghatlib.projection.scores import crps, trend_forecast
from ghatlib.reference import COUNTS, ReferenceModel
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE, STOPPED

LOW = "m4_low_perfect_specificity"


def one(model, horizon=2050, draws=1, stochastic=False, **strategy):
    projection = gh.project(
        model, {"s": strategy}, horizon=horizon, draws=draws, stochastic=stochastic
    )
    return projection.data.sel(strategy="s")


@pytest.mark.parametrize(
    ("name", "strategy", "parameters"),
    [
        ("m4_high", {"screening": "max"}, {}),
        ("m4_vector_control", {"vector_control": True}, {}),
        ("m4_vector_control", {"vc_stop": 2020.3}, {"vc_stop": 2020.3}),
        ("m4_vector_control", {"vector_control": False, "start": 2019}, {"vc_stop": 2019}),
        (
            "m8",
            {"screening": ["60%", "none", 9000], "p_target_die": 0.3, "vc_start": 2018.25},
            {"p_target_die": 0.3, "vc_start": 2018.25},
        ),
    ],
)
def test_a_projection_equals_one_uninterrupted_run(name, strategy, parameters):
    model = fixed_model(name)
    data = one(model, 2030, **strategy).isel(draw=0)
    whole = ReferenceModel(model, parameters).simulate(data.population.values, data.screened.values)
    np.testing.assert_allclose(
        data[COUNTS].drop_vars("strategy").to_pandas(), whole, rtol=1e-3, atol=1e-4
    )


def test_amounts_of_screening():
    zone = zone_of(
        year=[2005, 2008, 2010, 2012], population=1e4, screened=[6e3, 1e3, 2e3, 2e3], active=1
    )
    model = gh.Model(zone, parameters=gh.Model(zone).prior_medians() | {"growth": 1.1})

    def screened(**strategy):
        return one(model, 2016, **strategy).screened.values[0, -4:].round().tolist()

    assert screened() == [1000] * 4
    assert screened(screening="max", start=2015) == [1000, 1000, 6000, 6000]
    assert screened(screening="10%") == screened(screening=0.1) == [1100, 1210, 1331, 1464]
    assert screened(screening=[500, "none"]) == [500, 0, 500, 0]
    assert screened(screening={"2014": "max", "2016": 700}) == [0, 6000, 0, 700]


def test_the_presets_strategies_and_the_users_own():
    settings = {"strategies": {"double": {"screening": 50000}}}
    parameters = fixed_model().values
    drc = gh.Model(reference_zones()["m4_high"], settings, parameters=parameters)
    projection = gh.project(drc, draws=1)
    assert list(projection.strategies) == ["mean_as", "max_as", "mean_as_vc", "max_as_vc", "double"]
    flies = projection.data.flies.isel(draw=0).sel(year=2025)
    assert (flies < 0.2).values.tolist() == [False, False, True, True, False]

    chad = gh.Model(drc.zone, {"preset": "mandoul"})
    data = gh.project(
        gh.Model(drc.zone, chad.settings, parameters=chad.prior_medians()), draws=1
    ).data
    late = data.isel(draw=0).sel(year=2022)
    assert (late.false_positives > 0).values.tolist() == [1, 0, 0, 0, 0, 1, 0]
    assert late.screened.values.tolist()[4] == 0 < data.screened.sel(year=2020).values[4, 0]
    assert late.flies[1] < late.flies[2] == pytest.approx(float(late.flies[4]))


def test_new_targets_cut_flies_as_asked():
    asked = one(fixed_model(), vc_reduction=0.9).new_infections
    given = one(fixed_model(), p_target_die=0.075).new_infections
    np.testing.assert_allclose(asked.sel(year=2018), given.sel(year=2018), rtol=0.01)


@pytest.mark.parametrize(
    "better",
    [{"high_risk_reach": 1.0}, {"eta_factor": 2}, {"gamma_factor": 2}, {"screening": "70%"}],
)
def test_more_effort_means_fewer_infections_from_its_start(better):
    base, improved = (one(fixed_model(), start=2020, **s).new_infections[0] for s in ({}, better))
    assert (improved == base).sel(year=slice(2019)).all()
    assert (improved < base).sel(year=slice(2020, None)).all()


def test_reaching_everyone_is_model_2():
    unscreened = zone_of(year=[1998], population=[1e5], passive=[1])
    values = {k: v for k, v in fixed_model("m2").values.items() if k != "perfect_spec_from"}
    second, fourth = (gh.Model(unscreened, variant=v, parameters=values) for v in (2, 4))
    reached = one(fourth, screening="50%", high_risk_reach=1.0)
    np.testing.assert_allclose(reached.cases, one(second, screening="50%").cases)


def test_reinvasion_adds_flies_when_targets_go():
    model = fixed_model("m4_vector_control", p_target_die=0.4)
    flies = [one(model, vc_stop=2021, reinvasion=share).flies[0] for share in (0, 0.1, 0.9)]
    assert flies[0].sel(year=2020) == flies[2].sel(year=2020)
    assert flies[0].sel(year=2021) < 1e-3 < flies[1].sel(year=2021) < flies[2].sel(year=2021) < 0.9


def test_a_draw_that_does_not_get_there_stays_later():
    projection = gh.project(reference_fit(LOW), "mean_as", horizon=2034, draws=500)
    years = projection.data.eot_year.values[0]
    last = projection.data.new_infections.sel(year=2034).values[0]
    assert 0.1 < np.isinf(years).mean() < 0.9
    np.testing.assert_array_equal(np.isinf(years), last >= 1)
    assert projection.elimination().p_eot.iloc[-1] == (last < 1).mean()
    assert projection.summary().eot_q975.iloc[0] == np.inf


@pytest.mark.parametrize("stochastic", [False, True])
def test_the_horizon_does_not_change_the_chances(stochastic):
    short, long = (
        gh.project(reference_fit(LOW), "max_as", horizon=horizon, draws=300, stochastic=stochastic)
        for horizon in (2030, 2050)
    )
    assert 0 < short.summary().p_eot.iloc[0] == long.summary().p_eot.iloc[0] < 1


def test_a_lull_is_not_elimination_unless_biting_halts():
    lull = {"screening": "none", "vc_reduction": 0.9, "vc_stop": 2019}
    data = one(
        fixed_model(R0=1.2, eta_amp=0.1, gamma_amp=0.1), 2021, **lull | {"vc_reduction": 0.9999}
    )
    assert data.new_infections.sel(year=2019) < 1
    assert data.eot_year == np.inf
    model = fixed_model(R0=1.2, eta_amp=0.1, gamma_amp=0.1)
    assert one(model, **lull | {"vc_reduction": 0.9999}, halt_biting=True).eot_year <= 2019


@pytest.mark.parametrize(
    ("strategy", "setting"),
    [
        ({"screening": 125_000}, "screening: in 2017 this screens 125,000 .* 119,837 attend"),
        ({"screening": "95%"}, "screening: .* repeat_screening"),
        ({"screening": 1e7, "repeat_screening": True}, "screening: .* at most 300%"),
        ({"vc_reduction": 1.0}, "vc_reduction: 1 is impossible"),
        ({"vc_reduction": 0.999999, "vc_per_year": 0.25}, "vc_reduction: .* at most"),
        ({"screening": 40}, 'screening: .* write "40%"'),
        ({"start": 2016}, "start: 2016 is before the data"),
        ({"vc_start": 2016.5}, "vc_start: 2016.5 is before the data"),
        ({"screening": {2016: 1000}}, "screening: 2016 is before"),
        ({"vector_control": True, "start": 2025, "vc_stop": 2020}, "vc_stop"),
    ],
)
def test_an_impossible_strategy_names_its_setting(strategy, setting):
    with pytest.raises(gh.InputError, match=f"strategies.s.{setting}"):
        one(fixed_model(), **strategy)


@pytest.mark.parametrize("engine", ["deterministic", "stochastic"])
def test_cessation_follows_the_sampled_reports(engine):
    data = one(
        fixed_model(LOW), draws=300, vector_control=True, cessation_years=2, cessation_model=engine
    )
    data = data.sel(year=slice(2017, None))
    mode, cases = data["mode"].values, data.reported_cases.values
    assert {ROUTINE, STOPPED, REACTIVE} == set(mode.ravel())
    for modes, counts in zip(mode, cases, strict=True):
        quiet = np.flatnonzero((counts[:-1] == 0) & (counts[1:] == 0))[0] + 2
        assert (modes[:quiet] == ROUTINE).all()
        expected = np.where(counts[quiet - 1 : -1] > 0, REACTIVE, STOPPED)
        np.testing.assert_array_equal(modes[quiet:], expected)
    np.testing.assert_array_equal(data.screened == 0, mode == STOPPED)
    assert (data.flies.sel(year=2050) > 0.9).mean() > 0.95


def test_false_positives_prevent_cessation():
    strategies = {"s": {"specificity": 0.995, "vector_control": True, "cessation_years": 1}}
    table = gh.project(fixed_model(LOW), strategies, draws=100).cessation()
    assert table.loc["s", ["p_cessation", "year_q50"]].tolist() == [0, np.inf]


def test_a_strategy_does_not_depend_on_the_others():
    alone, among = (gh.project(reference_fit(), s, draws=50).data for s in ("max_as", None))
    assert alone.sel(strategy="max_as").equals(among.sel(strategy="max_as"))


def test_a_stochastic_projection_adds_chance_to_the_posterior():
    fit = reference_fit()
    plain, chance = (
        gh.project(fit, "mean_as", stochastic=s).data.sel(year=2017) for s in (False, True)
    )
    assert chance.new_infections.mean() == pytest.approx(
        float(plain.new_infections.mean()), rel=0.03
    )
    assert chance.new_infections.std() > plain.new_infections.std()
    assert np.corrcoef(chance.new_infections[0], plain.new_infections[0])[0, 1] > 0.5
    silence = gh.project(reference_fit(LOW), "max_as", stochastic=True).silence().set_index("years")
    assert silence.p_ended[1] < silence.p_ended[5]


def test_an_ensemble_mixes_its_variants():
    ensemble = gh.Ensemble([reference_fit(variant=v) for v in (3, 4)])
    projection = gh.project(ensemble, "mean_as", draws=200)
    draws = ensemble.draws(200)
    for variant, fit in ensemble.fits.items():
        own = fit.model.simulate(draws.loc[[variant], list(fit.model.priors)]).new_infections
        mixed = projection.data.new_infections[0, draws.index == variant, :19]
        np.testing.assert_array_equal(mixed, own)


def test_counterfactual_pasts():
    model = fixed_model("m4_vector_control")
    without = gh.project(model, "mean_as", draws=1, without=["targets", "passive_improvement"])
    never = fixed_model("m4_vector_control", p_target_die=0, eta_amp=0, gamma_amp=0)
    np.testing.assert_allclose(without.data.cases[0], one(never).cases, rtol=3e-3)
    later = gh.project(model, "mean_as", draws=1, without="screening", since=2010).data.active[0, 0]
    assert (later.sel(year=slice(2010, 2016)) == 0).all()
    assert later.sel(year=2009) == model.simulate().active.sel(year=2009)


def test_shares_of_the_fall():
    model = fixed_model("m4_vector_control", d_change=2014.5, d_steep=10, vc_start=2014)
    shares = gh.attribution(model, 2013, 2016, draws=1).q50
    infections = model.simulate().new_infections.to_pandas()
    no_targets = model.simulate({"p_target_die": 0}).new_infections.to_pandas()
    fall = infections[2013] - infections[2016]
    assert shares["targets"] == pytest.approx(
        (no_targets[2016] - infections[2016]) / fall, rel=1e-3
    )
    assert shares.sum() == pytest.approx(1)
    assert (
        gh.attribution(model, 2013, 2016, draws=1, targets_first=True).q50["targets"]
        > shares["targets"]
    )


def test_the_least_effort_meets_the_goal_and_one_percent_less_does_not():
    fit = reference_fit(LOW)
    table = gh.least_effort(fit, target_year=2040, reductions=[0, 0.9], draws=300)
    percent = round(100 * table.coverage[0])
    strategies = {str(p): {"screening": f"{p}%"} for p in (percent - 1, percent)}
    below, at = gh.project(fit, strategies, draws=300).summary(2040).p_eot
    assert below < 0.9 <= at == table.p_eot[0]
    assert table.coverage[0.9] == 0

    hopeless = gh.least_effort(reference_fit(), target_year=2020, reductions=[0], draws=100).iloc[0]
    assert np.isnan(hopeless.coverage)
    assert hopeless.verdict.startswith("No coverage reaches 90% by 2020")


def test_scores():
    samples = np.random.default_rng(0).poisson(5, 300)
    plain = np.abs(samples - 7).mean() - np.abs(samples[:, None] - samples).mean() / 2
    assert crps(samples, 7) == pytest.approx(plain)
    halving = pd.Series([6400, 3200, 1600, 800, 400], range(2000, 2005)) - 0.5
    assert trend_forecast(halving, pd.Series(1.0, range(2000, 2007)), 2006, 9) == pytest.approx(
        99.5, abs=0.6
    )

    scores = gh.held_out_scores(gh.fit(gh.Model(reference_zones()["m4_high"], until=2011)))
    assert sorted(set(scores.year)) == [2012, 2013, 2014, 2015, 2016]
    by_forecaster = scores.groupby("forecaster")
    assert by_forecaster.in_95.mean()["model"] >= 0.8
    assert by_forecaster.crps.mean().idxmin() == "model"
    with pytest.raises(gh.InputError, match="held out"):
        gh.held_out_scores(reference_fit())


def test_the_least_effort_can_lie_just_under_a_second_round():
    fit, options = reference_fit(LOW), {"target_year": 2030, "reductions": [0], "draws": 300}
    strategies = {str(percent): {"screening": f"{percent}%"} for percent in (79, 80)}
    one_round, two_rounds = gh.project(fit, strategies, draws=300).summary(2030).p_eot
    assert two_rounds < one_round
    assert gh.least_effort(fit, probability=one_round, **options).coverage[0] <= 0.79
    assert gh.least_effort(fit, probability=1, **options).p_eot[0] >= one_round


def typical(zone, **options):
    parameters = gh.Model(zone).prior_medians() | options.pop("parameters", {})
    return gh.Model(zone, parameters=parameters, **options)


def test_empty_rows_at_the_end_give_only_their_populations():
    zone = zone_of(
        year=[2010, 2011, 2014],
        population=[1e4, None, 3e4],
        screened=[2e3, 4e3, None],
        active=[5, 4, None],
    )
    data = one(typical(zone), 2014)
    assert data.screened.sel(year=[2012, 2013, 2014]).values.tolist() == [[3000] * 3]
    assert data.population.sel(year=2014) == 3e4
    assert typical(zone).simulate().year[-1] == 2014


def test_a_stand_in_for_the_number_screened_is_not_averaged():
    zone = zone_of(year=[2010, 2011, 2012], population=1e4, screened=[2e3, 4e3, None], active=6)
    assert one(typical(zone)).screened.sel(year=2020) == 3000
    blank = zone_of(year=[2010, 2011], population=1e4, screened=[2e3, None], passive=3)
    assert gh.Model(blank).notes[0].startswith("In 2011 the number screened is blank")


def test_held_out_years_keep_screening_whose_number_is_unknown():
    totals = zone_of(year=range(2000, 2006), population=1e4, cases=30)
    model = typical(totals, until=2002, parameters={"coverage": 0.2, "growth": 1})
    assert (one(model).screened == 2000).all()
    gap = zone_of(year=[2000, 2001, 2002], population=1e4, screened=[2e3, 4e3, None], active=30)
    model = gh.Model(gap, until=2001)
    assert model.simulate(model.prior_medians()).screened.sel(year=2002) == 3000


@pytest.mark.parametrize("old", [{"vc_start": 2035}, {"vc_start": 2012, "vc_stop": 2017.5}])
def test_targets_that_are_late_or_ending_do_not_stand_in_for_new_ones(old):
    assert one(fixed_model(**old), vector_control=True).flies.sel(year=2025) < 0.1


def test_no_reinvasion_where_there_were_no_targets():
    assert one(fixed_model(), vc_stop=2020, reinvasion=0.9).flies.values.max() == pytest.approx(
        1, abs=1e-3
    )
