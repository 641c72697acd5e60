import numpy as np
import pytest
from scipy import stats

import ghatlib as gh
from examples import reference_zones, zone_of

nan = float("nan")


def run_of(zone, **parameters):
    model = gh.Model(zone)
    return model.simulate(model.prior_medians() | parameters)


def test_years_before_and_between_the_rows():
    zone = zone_of(year=[2004, 2007], population=[1000, 2000], screened=[300, 500], active=[1, 2])
    run = run_of(zone)
    assert run.screened.values.tolist() == [0, 0, 0, 0, 300, 300, 300, 0, 0, 500]
    expected = [1000 / 1.03, 1000, 1030, 2000 / 1.03, 2000]
    np.testing.assert_allclose(run.population.sel(year=slice(2003, None)), expected)


def test_zero_is_an_observation_and_a_blank_is_not():
    def log_likelihood(last):
        return run_of(
            zone_of(year=[2000, 2001], population=10**4, passive=[9, last])
        ).log_likelihood

    alone = run_of(zone_of(year=[2000], population=10**4, passive=[9])).log_likelihood
    assert log_likelihood(0) < log_likelihood(nan) == alone


def test_held_out_cases_do_not_count():
    zone = reference_zones()["m4_high"]
    table = zone.table.copy()
    table.loc[2011:, "passive_unknown"] += 100
    changed = gh.Zone(zone.name, zone.province, table)
    typical = gh.Model(zone).prior_medians()
    first, second = (gh.Model(z, until=2010).log_likelihood(typical) for z in (zone, changed))
    assert first == second > gh.Model(zone).log_likelihood(typical)


def test_missing_numbers_screened_follow_crump():
    zone = zone_of(
        year=[2000, 2001, 2002], population=10**5, screened=[9e3, 0, 0], active=[5, 19, 20]
    )
    model = gh.Model(zone)
    assert [name for name in model.priors if "screened" in name] == ["screened_2002"]
    values = model.prior_medians() | {"screened_2002": 4000.7}
    run = model.simulate(values)
    assert run.screened.sel(year=[2001, 2002]).values.tolist() == [19, 4000]

    table = zone.table.assign(screened=[9000.0, 19, 4000])
    known = gh.Model(gh.Zone(zone.name, None, table))
    same = known.log_likelihood({name: values[name] for name in known.priors})
    assert run.log_likelihood == pytest.approx(same[0], abs=1e-7)
    positivity = float((run.active_1 + run.active_2).sel(year=2002)) / 4000
    prior_term = model.terms(*model.prepare(values))[-1, 0, 0]
    assert prior_term == pytest.approx(stats.nbinom.logpmf(3980, 20, positivity), abs=1e-7)


def test_totals_alone_fit_one_coverage():
    zone = zone_of(year=[2000, 2001], population=[10**5, 2 * 10**5], cases=[300, 200])
    assert run_of(zone, coverage=0.25).screened.values.tolist() == [25000] * 3 + [50000]


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"screened": 21, "active": 0, "passive": [1] * 5}, None),
        ({"screened": 20, "active": 0, "passive": [1] * 5}, "too few observations: 5"),
        ({"screened": 21, "active": 0, "passive": [1, 1, 1, 1, 0]}, "too few observations: 9"),
        ({"screened": 500, "active": 0, "passive": [0] * 5}, "no cases detected"),
    ],
)
def test_which_zones_are_fitted(columns, reason):
    found = gh.Model(zone_of(year=range(2000, 2005), population=10**4, **columns)).skip_reason
    assert found is None if reason is None else found.startswith(reason)


def crowded_model(variant):
    zone = zone_of(year=[2000], population=[10000], screened=[7900], active=[5])
    return gh.Model(zone, variant=variant)


def test_prior_draws_match_plain_rejection():
    model = crowded_model(8)
    rng = np.random.default_rng(1)
    free = {k: p.distribution.rvs(300_000, random_state=rng) for k, p in model.priors.items()}
    valid = (free["k1"] + free["k2"] + free["k3"] <= 1) & (free["k1"] + free["k2"] >= 0.79)
    valid &= (free["f_A"] <= 0.91) & (free["b_gamma_pre"] >= 1 - free["u"])
    draws = model.sample_prior(3000, seed=1)
    for name in draws:
        assert stats.ks_2samp(draws[name], free[name][valid]).pvalue > 0.001, name
    _, weights = model.space.propose(rng, 50_000)
    assert weights.mean() == pytest.approx(valid.mean(), rel=0.1)


def test_every_coordinate_is_valid_and_has_the_right_density():
    others = {
        "r": gh.Prior("lognormal", meanlog=1, sdlog=0.5, shift=1),
        "u": gh.Prior("normal", mean=0.3, sd=0.2),
        "k_A": gh.Prior("loguniform", lower=0.1, upper=50),
    }
    model = gh.Model(crowded_model(8).zone, variant=8, parameters=others)
    space = model.space
    points = np.random.default_rng(2).normal(0, 1.5, (50, len(space.names)))
    values, log_density, log_jacobian = space.constrain(points)
    model.prepare(dict(zip(space.names, values.T, strict=True)))  # raises if invalid
    np.testing.assert_allclose(space.unconstrain(values), points, atol=1e-8)
    priors = zip(model.priors.values(), values.T, strict=True)
    np.testing.assert_allclose(log_density, sum(p.distribution.logpdf(x) for p, x in priors))
    steps = np.eye(len(space.names)) * 1e-5
    slopes = [
        (space.constrain(points + h)[0] - space.constrain(points - h)[0]) / 2e-5 for h in steps
    ]
    determinants = np.linalg.slogdet(np.stack(slopes, axis=1))[1]
    np.testing.assert_allclose(log_jacobian, determinants, atol=1e-4)
