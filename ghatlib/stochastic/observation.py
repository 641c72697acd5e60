"""The particle filter's observation model gives the probability of a count, given the cases found.

A realisation finds a whole number of true cases by each route. If it finds none, none is reported.
Otherwise the number reported is the number found times a log-logistic error, rounded to a whole
number of at least 1. The error has a median of 1, and its logarithm has the standard deviation
``reporting_cv`` that the fit found. An active count or a total may also hold false positives, which
are negative binomial with the fit's mean and overdispersion.
"""

import numpy as np
from scipy.special import expit, gammaln, xlogy

# The least error allowed for, since exact matches of counts above 2 or 3 are too rare to sample.
LEAST_ERROR = 0.2


def probability_of_count(
    count: float, found: np.ndarray, false: np.ndarray, dispersion: np.ndarray, cv: np.ndarray
) -> np.ndarray:
    """Return each particle's probability of one count. Each array has a value for each particle.

    Args:
        count: The cases reported.
        found: The true cases that the particle found.
        false: The mean number of false positives.
        dispersion: The number screened times ρ, which adds to their variance.
        cv: The fit's ``reporting_cv``.
    """
    shape = np.pi / np.sqrt(3) / np.maximum(cv, LEAST_ERROR)
    log_found = np.log(np.maximum(found, 1))
    true = np.array([[count]])
    if false.any():  # then any number of the cases may be true, up to far more than were found
        true = np.arange(min(count, 3 * found.max()) + 1)[:, None]
    edges = np.r_[true - 0.5, true[-1:] + 0.5]
    above = np.where(edges > 1, expit(shape * (log_found - np.log(np.abs(edges)))), 1.0)
    each = np.where(found == 0, true == 0, above[:-1] - above[1:])
    if false.any():
        each *= np.exp(log_negative_binomial(count - true, false, dispersion + cv**2 * false))
    return each.sum(axis=0)


def log_negative_binomial(
    count: np.ndarray | float, mean: np.ndarray, dispersion: np.ndarray | float
) -> np.ndarray:
    """Return the log-probability of a count whose variance is 1 + ``dispersion`` times its mean."""
    dispersion = np.maximum(dispersion, 1e-6)
    shape = np.maximum(mean, 1e-300) / dispersion
    log_chance = xlogy(count, dispersion / (1 + dispersion)) - shape * np.log1p(dispersion)
    return log_chance + gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
