import numpy as np
import pytest
from scipy import integrate, stats

from ghatlib.errors import InputError
from ghatlib.stochastic.birth_death import BirthDeath

CASES = [(0.0, 1.0, 3), (0.5, 1.0, 1), (0.43, 0.71, 20), (0.9, 1.0, 1000), (0.99, 1.0, 5)]


def simulate(process, count, rng):
    """Gillespie's algorithm, with the realisations side by side."""
    b, d = process.b, process.d
    alive, time = np.full(count, process.n), np.full(count, process.start)
    while len(running := np.flatnonzero(alive)):
        time[running] += rng.exponential(1 / ((b + d) * alive[running]))
        alive[running] += np.where(rng.random(len(running)) < b / (b + d), 1, -1)
    return time


@pytest.mark.parametrize(("b", "d", "n"), CASES)
def test_the_recursion_gives_the_moments_of_the_exact_law(b, d, n):
    process = BirthDeath(b, d, n, start=2000.0)
    time = 2000 + np.linspace(0, np.sqrt(60 / (d - b)), 20001) ** 2

    def expect(values):
        return integrate.simpson(values * process.pdf(time), x=time)

    mean = expect(time)
    second, third, fourth = (expect((time - mean) ** k) for k in (2, 3, 4))
    expected = (mean, second, third / second**1.5, fourth / second**2)
    assert process.moments() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("b", "d", "n"), CASES[:3])
def test_both_agree_with_a_direct_simulation(b, d, n):
    process = BirthDeath(b, d, n, start=5.0)
    times = simulate(process, 40_000, np.random.default_rng(1))
    assert stats.kstest(times, process.cdf).pvalue > 0.01
    assert stats.kstest(times, BirthDeath(b, d * 1.05, n, start=5.0).cdf).pvalue < 1e-6

    mean, variance, skewness, kurtosis = process.moments()
    standard = (times - mean) / variance**0.5
    for power, expected in enumerate((0, 1, skewness, kurtosis), 1):
        assert abs(np.mean(standard**power) - expected) < 4 * stats.sem(standard**power)


@pytest.mark.parametrize(("b", "d", "n"), CASES)
def test_the_f_distribution_has_the_four_moments(b, d, n):
    process = BirthDeath(b, d, n, start=2000.0)
    mean, variance, skewness, excess = process.shifted_f().stats("mvsk")
    assert (mean, variance, skewness, excess + 3) == pytest.approx(process.moments(), rel=1e-7)


def test_no_f_distribution_fits_an_exponential_time():
    assert BirthDeath(0.0, 1.0, 1).shifted_f() is None


def test_quantiles_invert_the_law_and_are_never_before_the_start():
    process, levels = BirthDeath(0.4, 0.7, 12, start=1998.0), [0.0, 0.025, 0.5, 0.975, 1.0]
    assert process.cdf(process.ppf(levels)) == pytest.approx(levels)
    assert process.ppf(0.0) == 1998
    assert process.cdf(1990) == BirthDeath(0.4, 0.7, start=1998.0).pdf(1990) == 0


def test_the_mean_decline_reaches_i_ext_at_the_mean_time_of_extinction():
    process = BirthDeath(0.48, 0.64, 100_000)
    left = process.n * np.exp(-0.16 * process.moments().mean)
    assert left == pytest.approx(process.i_ext, rel=1e-3)


@pytest.mark.parametrize("rates", [(1, 1), (2, 1), (-1, 1), (np.nan, 1), (0, 1, 0), (0, 1, 2.5)])
def test_a_process_that_cannot_die_out_or_start_is_refused(rates):
    with pytest.raises(InputError, match="Give"):
        BirthDeath(*rates)


def test_a_nearly_critical_process_is_refused_before_it_fills_memory():
    with pytest.raises(InputError, match="exact law"):
        BirthDeath(1 - 1e-12, 1).moments()
