"""This module finds the year in which a goal is met for good, in each posterior draw."""

import numpy as np

LATER = np.inf  # the year given to a draw that has not met the goal by the horizon
PUBLIC_HEALTH_THRESHOLD = 1e-4  # reported cases a year, per person

_JUDGED_TO, _JUDGED_FOR = 2050, 10


def years_to_judge(first_year: int, horizon: int) -> np.ndarray:
    """Return the years to simulate in order to judge elimination, which may pass the horizon.

    A short horizon must not make a lull before a resurgence look like elimination.
    """
    return np.arange(first_year, max(horizon, _JUDGED_TO, first_year + _JUDGED_FOR) + 1)


def year_after_last(happening: np.ndarray, years: np.ndarray, horizon: int) -> np.ndarray:
    """Return, for each draw, the year after the last one that ``happening`` marks.

    ``happening`` is an array of (draw, year). A year past the horizon is returned as ``LATER``.
    """
    since = happening[..., ::-1].argmax(axis=-1)
    after = np.where(happening.any(axis=-1), years[-1] + 1.0 - since, years[0])
    return np.where(after <= horizon, after, LATER)


def above_threshold(cases: np.ndarray, population: np.ndarray, over_years: int = 5) -> np.ndarray:
    """Return whether cases average 1 in 10,000 or more over the years up to each one.

    WHO takes the average over five years. ``cases`` and the result are arrays of (..., year).
    """
    gap = np.arange(len(population)) - np.arange(len(population))[:, None]
    window = 1.0 * ((gap >= 0) & (gap < over_years))
    return cases @ window >= PUBLIC_HEALTH_THRESHOLD * (population @ window)
