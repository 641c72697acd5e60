import numba
import numpy as np
import pytest
from scipy import stats

from ghatlib.simd.split_mix import started
from ghatlib.stochastic.random_counts import binomial, poisson


@numba.njit
def _draw(rngs, trials, chance, same_stream):
    counts = np.empty(200_000)
    for index in range(len(counts)):
        if index == 0 or not same_stream:
            rngs[0].stream = started(np.uint64(7), index)
        counts[index] = binomial(rngs[0], trials, chance) if trials else poisson(rngs[0], chance)
    return counts


def draw(trials, chance, same_stream=True):
    return _draw(np.zeros(1, [("stream", np.uint64)]), float(trials), float(chance), same_stream)


def p_value(counts, law):
    edges = np.unique(law.ppf(np.linspace(0.001, 0.999, 60)))
    edges = edges[law.sf(edges) > 1e-9]
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    return stats.chisquare(observed, len(counts) * np.diff([0, *law.cdf(edges), 1])).pvalue


@pytest.mark.parametrize("same_stream", [True, False])
@pytest.mark.parametrize(
    ("trials", "chance"),
    [(1, 0.3), (1, 0.9), (3, 0.05), (12, 0.92), (59, 0.5), (61, 0.5), (900, 0.9), (10**5, 2e-5),
     (10**5, 4e-4), (2 * 10**9, 0.2)],
)  # fmt: skip
def test_binomial_counts_follow_their_law(trials, chance, same_stream):
    counts = draw(trials, chance, same_stream)
    assert p_value(counts, stats.binom(trials, chance)) > 1e-3
    assert p_value(counts, stats.binom(trials, chance * 1.04)) < 1e-3


@pytest.mark.parametrize("mean", [0.02, 3.0, 29.0, 31.0, 1e6])
def test_poisson_counts_follow_their_law(mean):
    assert p_value(draw(0, mean), stats.poisson(mean)) > 1e-3


@pytest.mark.parametrize(("chance", "count"), [(0, 0), (-0.1, 0), (np.nan, 0), (1, 5), (np.inf, 5)])
def test_a_chance_at_or_past_its_ends_is_certain(chance, count):
    assert (draw(5, chance) == count).all()
