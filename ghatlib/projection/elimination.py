"""The year in which a goal is met for good, draw by draw."""

import numpy as np

LATER = np.inf  # the year of a draw that has not got there
PUBLIC_HEALTH_THRESHOLD = 1e-4  # reported cases a year, per person

_JUDGED_TO, _JUDGED_FOR = 2050, 10
_WHO_YEARS = 5


def years_to_judge(first_year: int, horizon: int) -> np.ndarray:
    """The years to run. A short horizon must not turn a lull before a comeback into elimination."""
    return np.arange(first_year, max(horizon, _JUDGED_TO, first_year + _JUDGED_FOR) + 1)


def year_after_last(happening: np.ndarray, years: np.ndarray, horizon: int) -> np.ndarray:
    """From (draw, year): the year after the last in which it happens, or LATER past the horizon."""
    since = happening[..., ::-1].argmax(axis=-1)
    after = np.where(happening.any(axis=-1), years[-1] + 1.0 - since, years[0])
    return np.where(after <= horizon, after, LATER)


def above_who_threshold(cases: np.ndarray, population: np.ndarray) -> np.ndarray:
    """From (..., year): whether the mean of the five years up to each is 1 in 10,000 or more."""
    gap = np.arange(len(population)) - np.arange(len(population))[:, None]
    window = 1.0 * ((gap >= 0) & (gap < _WHO_YEARS))
    return cases @ window >= PUBLIC_HEALTH_THRESHOLD * (population @ window)
