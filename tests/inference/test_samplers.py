"""The samplers on targets whose answers are known."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats

import ghatlib as gh
from examples import REFERENCE, reference_fit, reference_zones
from ghatlib.inference.calibration import calibrate, calibration_verdict
from ghatlib.inference.criteria import log_normaliser
from ghatlib.inference.samplers import paper_sampler, transport_sampler
from ghatlib.inference.samplers.target import NO_FUNNEL, Funnel, diagnose, worst_of
from ghatlib.inference.samplers.transport import fit_transport
from ghatlib.inference.samplers.warm_up import first_cloud
from ghatlib.streams import stream

STREAMS = partial(stream, 3)


class Banana:
    """x is standard normal, y is normal about sin(2x) + x², and exp(z) is gamma."""

    def __init__(self, shape=2.0):
        self.shape = shape

    def start(self, rng, count):
        return rng.normal(0, 4, (count, 3))

    def values(self, points):
        return points

    def log_density(self, values):
        x, y, z = values.T
        normals = -(x**2) / 2 - ((y - np.sin(2 * x) - x**2) / 0.5) ** 2 / 2 - np.log(np.pi)
        return normals + self.shape * z - np.exp(np.minimum(z, 100))

    def evaluate(self, points):
        base = -(points**2).sum(axis=1) / 32
        return base, self.log_density(points) - base


def least_p_value(chains):
    x, y, z = chains.values[:, ::6].reshape(-1, 3).T
    standard = [x, (y - np.sin(2 * x) - x**2) / 0.5, stats.norm.ppf(stats.gamma(2).cdf(np.exp(z)))]
    return min(stats.kstest(each, "norm").pvalue for each in standard)


SAMPLERS = {
    "transport": lambda target: transport_sampler.sample(target, STREAMS, 4000),
    "paper": lambda target: paper_sampler.sample(target, STREAMS),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_known_target_is_matched_and_a_wrong_one_is_not(sampler):
    chains = SAMPLERS[sampler](Banana())
    assert chains.converged
    assert least_p_value(chains) > 0.005
    assert least_p_value(SAMPLERS[sampler](Banana(shape=2.5))) < 1e-4


def test_looking_ahead_does_not_change_the_papers_chains(monkeypatch):
    def path():
        walk = paper_sampler._Walk(Banana(), STREAMS, transient_steps=20)
        return np.concatenate([walk.advance(steps) for steps in (1, 7, 500)])

    several = path()
    monkeypatch.setattr(paper_sampler, "_AHEAD", 1)
    np.testing.assert_array_equal(several, path())
    assert len(np.unique(several[:, 0, 0])) > 50


def test_the_evidence_of_a_normalised_target_is_one():
    chains = SAMPLERS["transport"](Banana())
    estimate = log_normaliser(Banana(), chains.values.reshape(-1, 3), 0.5, STREAMS("bridge"))
    assert abs(estimate.value) < 3 * estimate.error < 0.05


def test_a_cap_ends_as_unconverged_and_says_why():
    capped = transport_sampler.sample(TwoModes(), STREAMS, 4000, max_proposals=1)
    assert not capped.converged
    assert "cap" in capped.flags[0]
    capped = paper_sampler.sample(Banana(), STREAMS, last_thinning=1)
    assert not capped.converged
    assert "the ESS is 500 or less: investigate" in capped.flags


def test_stuck_or_separated_chains_fail_the_diagnostics():
    chains = np.random.default_rng(0).normal(size=(4, 1000, 1))
    assert worst_of(diagnose(chains))[0] < 1.01
    assert worst_of(diagnose(chains + np.arange(4)[:, None, None] * 0.2))[0] > 1.01
    assert worst_of(diagnose(chains * 0)) == (np.inf, 0)


@pytest.mark.parametrize("length", [250, 251])
def test_the_diagnostics_are_those_of_arviz_even_with_ties(length):
    chains = np.random.default_rng(0).gamma(2, size=(4, length, 3)).repeat(3, axis=1)
    chains[0, :, 1] *= 1.5
    chains[..., 2] = chains[..., 2].round()
    found, by_parameter = diagnose(chains), np.moveaxis(chains, -1, 0)
    assert found["r_hat"] == pytest.approx(array_stats.rhat(by_parameter, method="rank"))
    assert found["ess_bulk"] == pytest.approx(array_stats.ess(by_parameter, method="bulk"))


def test_a_funnel_lets_the_transport_follow_a_sheet_into_its_neck():
    rng = np.random.default_rng(0)
    log_size, weight, noise = rng.normal(size=(3, 4000))
    sheet = weight / np.hypot(1, np.exp(-2 * log_size)) + 0.01 * noise
    points = np.column_stack([sheet, 2 * log_size, weight])

    def volume(funnel):
        return fit_transport(points, np.ones(4000), 4000, funnel).backward(points)[1].mean()

    assert volume(Funnel(1, 1, 0.0)) == pytest.approx(np.log(2 * 0.01 * 1.2**3), abs=0.3)
    assert volume(NO_FUNNEL) > volume(Funnel(1, 1, 0.0)) + 1


@pytest.mark.parametrize("funnel", [NO_FUNNEL, Funnel(1, 1, 0.5)])
def test_the_transport_inverts_and_knows_its_jacobian(funnel):
    points = SAMPLERS["transport"](Banana()).values.reshape(-1, 3)
    transport = fit_transport(points, np.ones(len(points)), len(points), funnel)
    latent = np.random.default_rng(0).normal(0, 2, (37, 3))
    mapped, log_jacobian = transport.forward(latent)
    np.testing.assert_allclose(transport.backward(mapped)[0], latent, atol=1e-9)
    np.testing.assert_allclose(transport.backward(mapped)[1], log_jacobian)
    slopes = [(transport.forward(latent + h)[0] - mapped) / 1e-7 for h in np.eye(3) * 1e-7]
    np.testing.assert_allclose(np.linalg.slogdet(np.stack(slopes, 1))[1], log_jacobian, atol=1e-4)


@pytest.mark.parametrize("sampler", ["transport", pytest.param("paper", marks=pytest.mark.slow)])
def test_the_reference_posterior(sampler):
    known = pd.read_csv(REFERENCE / "simulated_posterior_m4_high.csv", index_col="parameter")
    fit = gh.fit(gh.Model(reference_zones()["m4_high"]), sampler=sampler)
    draws, quartiles = fit.posterior.to_dataframe()[known.index], ["q25", "q50", "q75"]
    assert fit.converged
    assert ((fit.summary()[quartiles] - known[quartiles]).abs().max(axis=1) / known.sd).max() < 0.2
    assert (draws < known.q025).mean().between(0.01, 0.04).all()
    assert (draws > known.q975).mean().between(0.01, 0.04).all()


@pytest.mark.slow
@pytest.mark.parametrize("variant", range(1, 9))
def test_every_variant_converges_on_an_informative_zone(variant):
    fit = reference_fit(variant=variant)
    assert fit.converged
    assert fit.max_rhat <= 1.01
    assert fit.min_ess >= 1000
    assert fit.posterior.sizes["chain"] >= 4


@pytest.mark.slow
def test_calibration_passes_and_catches_a_wrong_likelihood():
    ranks, outcomes = calibrate(range(20), seed=2)
    assert outcomes.converged.all()
    assert calibration_verdict(ranks).p_uniform.min() > 0.001
    assert ranks.stack().dropna().between(0.025, 0.975).mean() > 0.91
    wrong, _ = calibrate(range(8), seed=2, assumed={"sensitivity": 0.5})
    assert calibration_verdict(wrong).p_uniform.min() < 0.001


class TwoModes:
    """Half the mass is in a narrow second mode, which the base hardly covers."""

    def start(self, rng, count):
        return rng.normal(0, 3, (count, 3))

    def values(self, points):
        return points

    def evaluate(self, points):
        base = -(points**2).sum(axis=1) / 18
        broad = -((points + 3) ** 2).sum(axis=1) / 2
        narrow = -((points - 3) ** 2).sum(axis=1) / 0.02 - 3 * np.log(0.1)
        return base, np.logaddexp(broad, narrow) - base


def false_claims():
    """Of ten short runs, how many say that they converged with the narrow mode's share wrong."""
    runs = (
        transport_sampler.sample(TwoModes(), partial(stream, k), 4000, 40_000) for k in range(10)
    )
    return sum(run.converged and abs((run.values[..., 0] > 2).mean() - 0.5) > 0.1 for run in runs)


def test_the_multi_start_search_is_what_stops_a_run_that_lacks_a_narrow_mode(monkeypatch):
    assert false_claims() == 0
    # Any one point will do, if it is not searched for.
    monkeypatch.setattr(
        transport_sampler, "highest_point", lambda *a: first_cloud(*a, 64).take([0])
    )
    assert false_claims() > 0
