"""The particle filter against rejection sampling, its observation model, and its stated error."""

from functools import cache

import numpy as np
import pytest

import ghatlib as gh
from examples import zone_of
from ghatlib.model.counts import REPORTS
from ghatlib.model.solver import advance
from ghatlib.projection import runner
from ghatlib.stochastic.particle_filter import ParticleFilter, probability_of_count
from ghatlib.stochastic.realisations import Particles, run_stochastic

YEARS, PEOPLE, SCREENED = np.arange(1998, 2003), 400, 160
ACTIVE, PASSIVE = [2, 0, 0, 1, 0], [1, 0, 0, 0, 0]  # a case after two years with none


@cache
def small_model(tests=(100, 100, 100, 50, 50)):
    counts = {"active": ACTIVE, "passive": PASSIVE, "passive_tested": tests}
    zone = zone_of(year=YEARS, population=PEOPLE, screened=SCREENED, **counts)
    values = gh.Model(zone).prior_medians() | {"R0": 1.02, "specificity": 1, "growth": 1}
    return gh.Model(zone, parameters=values)


@cache
def by_rejection(count=600_000):
    """Return the people infected at the end, in the plain runs that the counts accept."""
    model, rng = small_model(), np.random.default_rng(0)
    batch, screened = model.prepare({"R0": np.full(count // 6, 1.02)})
    start, kept = advance(batch, np.empty(0), np.empty(0))[1], []
    for key in range(6):
        particles = Particles.of(batch, start)
        run = run_stochastic(batch, particles, YEARS[0], PEOPLE, screened, key)
        accepted = np.ones(len(batch), bool)
        for counts, stages in ((ACTIVE, REPORTS[:2]), (PASSIVE, REPORTS[2:])):
            found = run[stages[0]] + run[stages[1]]
            # The observation model, by sampling it and not by its formula.
            error = np.exp(rng.logistic(0, 0.2 * np.sqrt(3) / np.pi, found.shape))
            reported = np.maximum(np.round(found * error), found > 0)
            accepted &= (reported == counts).all(axis=1)
        kept.append(particles.people_infected(batch)[accepted])
    return np.concatenate(kept)


def by_filter(count=60_000, parts=1):
    model = small_model()
    batch, screened = model.prepare({"R0": np.full(10, 1.02)})
    filter_ = ParticleFilter.of(
        model.history, batch, screened, model.run(batch, screened)[0], False
    )
    assert filter_.first == 0
    rng, found = np.random.default_rng(1), None
    for _ in range(parts):
        found = filter_.run(np.zeros(count // parts, int), 5000, rng, found)
    return found.particles.people_infected(batch)


def agree(one, other):
    """Within 3.5 standard errors of the rejection sample, in the mean and the share clear."""
    pairs = ((one, other), (one == 0, other == 0))
    return all(abs(a.mean() - b.mean()) < 3.5 * b.std() / np.sqrt(len(b)) for a, b in pairs)


@pytest.mark.parametrize("parts", [1, 40], ids=["at once", "pooled"])
def test_the_filter_agrees_with_rejection_sampling(parts):
    assert len(by_rejection()) > 300
    assert agree(by_filter(parts=parts), by_rejection())


def test_that_test_rejects_a_filter_that_does_not_weigh_the_counts(monkeypatch):
    monkeypatch.setattr(
        "ghatlib.stochastic.particle_filter.probability_of_count", lambda count, found, *_: 1.0
    )
    assert not agree(by_filter(10_000), by_rejection())


@pytest.mark.parametrize("false", [0.0, 2.5])
def test_the_observation_model_is_a_distribution_that_gives_zero_only_for_none(false):
    found = np.array([0.0, 1, 2, 7, 20])
    noise = np.full(5, false), np.full(5, 0.5), np.full(5, 0.1)
    chances = np.array([probability_of_count(k, found, *noise) for k in range(150)])
    np.testing.assert_allclose(chances.sum(axis=0), 1, atol=1e-3)
    assert (chances[0] > 0).tolist() == [True, False, False, False, False]
    if not false:
        assert chances.argmax(axis=0).tolist()[:4] == [0, 1, 2, 7]


def stopping(seed=0, **options):
    return gh.stopping(gh.project(small_model(), "mean_as", seed=seed, stochastic=True, **options))


@pytest.mark.slow
def test_the_stated_error_is_about_the_spread_between_seeds():
    rows = [stopping(seed, draws=300) for seed in range(16)]
    spread = np.std([row.p_return for row in rows], ddof=1)
    assert 0.6 < np.mean([row.p_return_se for row in rows]) / spread < 1.8


def test_more_particles_are_spent_up_to_the_cap_and_then_too_few_ancestors_are_flagged(monkeypatch):
    monkeypatch.setattr(runner, "_FIRST_PARTICLES", 1000)
    enough = stopping()
    assert enough.particles > 1000 and enough.ancestors >= 100 and not enough.too_few_runs
    assert max(enough.p_eot_se, enough.p_return_se) <= 0.02
    monkeypatch.setattr(runner, "MOST_PARTICLES", 1200)
    capped = stopping()
    assert capped.particles == 1200 and capped.ancestors < 100 and capped.action == "look_again"
