"""A fit says when it is wrong, and an ensemble is not led by an unsound score."""

import re

import arviz_stats
import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import REFERENCE, reference_fit, surprise_fit
from ghatlib.app.store.manifest import FitRecord
from ghatlib.inference.ensemble import weigh


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Resurgent", "passive cases since .* well above the model's; try --drift"),
        ("Rising", "passive cases since .* well above the model's; try --drift"),
        ("Clinics closed", "passive cases stop dead in 2018"),
    ],
)
def test_counts_that_the_model_cannot_follow_are_a_misfit(name, words):
    fit = surprise_fit(name)
    assert (fit.status, fit.check) == ("ok", "misfit")
    assert re.match(words, fit.check_reason)


@pytest.mark.parametrize("name", ["Steady", "Covid gap"])
def test_counts_that_it_can_follow_are_not(name):
    assert (surprise_fit(name).check, surprise_fit(name).check_reason) == ("good", "")


def test_a_misfit_says_so_in_all_that_comes_of_it():
    fit = surprise_fit("Resurgent")
    projection = gh.project(fit, draws=10)
    tables = [fit.summary(), projection.summary(), projection.elimination(), projection.quantiles()]
    tables.append(gh.least_effort(fit, draws=10, reductions=[0]))
    assert all(set(table.check) == {"misfit"} for table in tables)
    assert all("MISFIT" in repr(each) for each in (fit, projection, gh.Ensemble([fit])))
    assert "DOES NOT FOLLOW" in gh.plot_elimination(projection).get_suptitle()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Resurgent", "Rising"])
def test_drift_follows_a_rise_and_lowers_the_chances(name):
    steady, drifting = surprise_fit(name), surprise_fit(name, drift=True)
    assert (drifting.status, drifting.check) == ("ok", "good")
    last = drifting.zone.active[2024] + drifting.zone.passive[2024]
    assert drifting.predict().cases.sel(year=2024).median() == pytest.approx(last, rel=0.3)
    before, after = (gh.project(fit, "max_as").summary().iloc[0] for fit in (steady, drifting))
    assert after.p_ephp < 0.2
    assert before.p_ephp == 0 if name == "Rising" else before.p_ephp > after.p_ephp + 0.3


@pytest.mark.slow
@pytest.mark.parametrize("rise", [(10, 40, 160), (20, 100, 500)])
def test_a_rise_too_steep_for_bounded_drift_is_a_misfit(rise):
    rows = pd.read_csv(REFERENCE / "simulated_surprises.csv").query("zone == 'Steady'")
    counts = [name for name in rows if name.startswith(("active", "passive"))]
    rows.loc[rows["year"] >= 2022, counts] = np.outer(rise, np.ones(len(counts)))
    fit = gh.fit(gh.Model(gh.read_zones(rows)["Steady"], drift=True))
    assert fit.check == "misfit" and "well above" in fit.check_reason


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_arviz_gets_the_same_loo_from_the_export():

    fit = reference_fit()
    tree = fit.to_datatree()
    assert arviz_stats.loo(tree).elpd == pytest.approx(fit.loo.value, abs=0.2)
    terms, drawn = (tree[group]["counts"] for group in ("log_likelihood", "posterior_predictive"))
    np.testing.assert_allclose(terms.sum("observation"), fit.log_likelihood)
    observed = tree["observed_data"]["counts"]
    assert observed.sel(observation="passive 2010") == fit.zone.passive[2010]
    assert np.corrcoef(drawn.mean(["chain", "draw"]), observed)[0, 1] > 0.9


def test_m_eff_is_reported_with_the_parameters():
    fit = reference_fit()
    draws = fit.draws(20, derived=True)
    np.testing.assert_allclose(draws.m_eff, fit.model.simulate(draws.drop(columns="m_eff")).m_eff)
    assert list(fit.estimates().index) == [*fit.model.priors, "m_eff"]


def test_summed_fits_are_set_against_the_summed_counts():
    fits = [surprise_fit(name) for name in ("Steady", "Resurgent")]
    table = gh.summed_check(fits).loc["Equateur", "passive"]
    assert table.observed.tolist() == (fits[0].zone.passive + fits[1].zone.passive).tolist()
    assert table.in_95.loc[:2015].all() and not table.in_95[2024]


def test_an_ensemble_leaves_dic_where_pd_is_negative():
    settings = {"preset": "rock2015"}
    zone = gh.read_zones(REFERENCE / "simulated_flat_priors.csv", settings)["Z"]
    fits = [gh.fit(gh.Model(zone, settings, variant=variant)) for variant in (1, 4)]
    ensemble = gh.Ensemble(fits)
    assert ensemble.comparison.pd[4] < -50 and ensemble.comparison.pd[1] == pytest.approx(
        2, abs=0.3
    )
    assert (ensemble.weighting, ensemble.check) == ("loo", "good")
    assert ensemble.weights[1] < 1e-20 and "weighed by LOO" in ensemble.notes[0]
    projection = gh.project(ensemble, "mean_as", draws=200)
    low, high = projection.data.new_infections.sel(year=2030).quantile([0.025, 0.975])
    assert 100 < low < 955 < high  # the truth

    with pytest.warns(UserWarning, match="DIC is unsound"):
        assert gh.Ensemble(fits, "dic").weights[1] > 0.99
    notes = gh.project(gh.Ensemble(fits), {"all": {"screening": "60%"}}, draws=10).notes
    assert any("weigh the models disagree" in note for note in notes)

    # A stopping rule is judged by the stochastic model, even in a deterministic projection.
    rule = {"all": {"screening": "60%", "cessation_years": 3}}
    projections = (gh.project(ensemble, rule, draws=10, stochastic=k) for k in (False, True))
    one, other = ([note for note in k.notes if "disagree" in note] for k in projections)
    assert one == other != []


@pytest.mark.parametrize(("pd", "used"), [(2, "dic"), (-2, "loo")])
def test_the_evidence_has_a_veto_on_the_default_weights_only(pd, used):
    def scored(evidence):
        scores = {"dic": (10, 0), "loo": (-5, 0), "log_evidence": (evidence, 0)}
        return FitRecord(model=1, status="ok", pd=pd, **scores)

    fits = [scored(0), scored(-4), scored(-5)]
    weights, weighting, notes = weigh(fits, [1, 4, 7], "auto")
    assert (weights.tolist(), weighting) == ([0.5, 0.5, 0], used)
    assert notes[-1].startswith("Model 7 gets no weight")
    assert weigh(fits, [1, 4, 7], used).weights == pytest.approx(1 / 3)
