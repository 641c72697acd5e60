"""This module tests whether a fit follows its counts, by posterior predictive checks by route.

A count outside its interval here and there is expected. What misleads a projection is a run or a
trend, above all in the last years. Each test compares the counts with tables drawn from the fit.
The thresholds are set so that at most one sound fit in twenty fails any of them.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ghatlib.messages.message import message
from ghatlib.model.history import History

ROUTES = ("active", "passive", "cases")
GOOD, MISFIT = "good", "misfit"
CHECKED_DRAWS = 4000

# The least tail probability that passes, for the sum of so many last years, and for the others.
_RECENT = {1: 0.001, 2: 0.005, 3: 0.005, 5: 0.005, 8: 0.005}
_RUN_YEARS, _RUN, _TREND = 5, 0.0005, 0.002
_EMPTY_YEARS, _BUSY = 3, 10  # so many years of none, straight after so many cases a year
_OUTRUN_CASES, _OUTRUN_TIMES, _OUTRUN = 20, 1.75, 0.05
_FALSE_YEARS = 5
_MISFIT_WEIGHT = 0.25
_NAMES = (message("active_cases"), message("passive_cases"), message("cases"))  # of the ROUTES


class Check(NamedTuple):
    verdict: str
    reason: str


def check_counts(history: History, drawn: np.ndarray, drift: bool) -> Check:
    """Return the check of a zone's counts against those ``drawn``, as (route, draw, year)."""
    failures = []
    for route, counts, tables in zip(_NAMES, history.reported, drawn, strict=True):
        seen = ~np.isnan(counts) & ((counts > 0) | tables.any(axis=0))
        years, counts, tables = history.years[seen], counts[seen], tables[:, seen]
        if route is not _NAMES[0] and (year := _stops_dead(years, counts)):
            return Check(MISFIT, message("cases_stop_dead", cases=route, year=year, last=years[-1]))
        failures += [(*each, route) for each in _failures(years, counts, tables)]
    if drift and not failures and (year := _outruns_drift(history, drawn)):
        failures = [(0, 0.0, 0, _far(message("in_year", year=year), True), _NAMES[2])]
    if not failures:
        return Check(GOOD, "")
    *_, words, route = min(failures)
    remedy = message("check_counts" if drift else "try_drift")
    return Check(MISFIT, message("misses", cases=route, phrase=words, remedy=remedy))


def check_of_mixture(checks: list[Check], weights: np.ndarray) -> Check:
    """Return an ensemble's check, which fails if misfits carry a quarter of its weight or more."""
    doubt = np.array([check.verdict == MISFIT for check in checks]) * weights
    if doubt.sum() >= _MISFIT_WEIGHT:
        return checks[int(doubt.argmax())]
    return Check(GOOD if all(check.verdict for check in checks) else "", "")


def share_read_as_false(history: History, expected: Mapping[str, np.ndarray]) -> float:
    """Return the share of the last fitted years' cases that the fit reads as false positives.

    ``expected`` has the fit's expected counts by name, as arrays of (draw, year).
    """
    last = slice(max(len(history.observed) - _FALSE_YEARS, 0), len(history.observed))
    active, passive, totals = np.nan_to_num(history.reported[:, last])
    shares = [
        (expected["false_positives"] / np.maximum(expected[route], 1e-200)).mean(axis=0)[last]
        for route in ("active", "cases")
    ]
    false = active @ shares[0] + totals @ shares[1]
    return float(false / max((active + passive + totals).sum(), 1))


def false_positive_cautions(share: float, preset: str) -> list[str]:
    remedy = message("set_perfect_spec") if preset == "endgame" else message("use_endgame")
    return [message("false_positives", remedy=remedy)] * (share > 0.5)


def _stops_dead(years: np.ndarray, counts: np.ndarray) -> int | None:
    """Return the year from which counts fall abruptly from many to none for good, or None.

    Drift could explain this away as a collapse in transmission, so it has a rule of its own.
    """
    silent = int((counts == 0)[::-1].cumprod().sum())
    before = counts[: len(counts) - silent][-_EMPTY_YEARS:]
    sudden = silent >= _EMPTY_YEARS and len(before) and before.min() >= _BUSY
    return int(years[-silent]) if sudden else None


def _outruns_drift(history: History, drawn: np.ndarray) -> int | None:
    """Return the last year with a count if its cases are far more than the fit's, or else None.

    A fit puts a rise beyond drift's bound down to noise in reporting, which passes the other tests.
    """
    seen = ~np.isnan(history.reported)
    for k in np.flatnonzero(seen.any(axis=0))[-1:]:
        cases, tables = history.reported[seen[:, k], k].sum(), drawn[seen[:, k], :, k].sum(axis=0)
        many = cases >= max(_OUTRUN_CASES, _OUTRUN_TIMES * np.median(tables))
        if many and (tables >= cases).mean() < _OUTRUN:
            return int(history.years[k])
    return None


def _failures(
    years: np.ndarray, counts: np.ndarray, tables: np.ndarray
) -> Iterator[tuple[int, float, int, str]]:
    """Yield the rank, tail probability, negated span and message of each test that fails."""
    excess = counts - tables

    def tail(differences: np.ndarray) -> tuple[float, bool]:
        above, below = (differences <= 0).mean(), (differences >= 0).mean()
        return min(above, below), above < below

    for span, least in _RECENT.items():
        if span <= len(years) and (found := tail(excess[:, -span:].sum(axis=1)))[0] < least:
            when = message("since_year" if span > 1 else "in_year", year=years[-span])
            yield 0, found[0], -span, _far(when, found[1])
    for first in range(len(years) - _RUN_YEARS):
        if (found := tail(excess[:, first : first + _RUN_YEARS].sum(axis=1)))[0] < _RUN:
            last = years[first + _RUN_YEARS - 1]
            when = message("between_years", first=years[first], last=last)
            yield 1, found[0], 0, _far(when, found[1])
    if len(years) > _RUN_YEARS:
        slope = excess @ ((years - years.mean()) / (tables.std(axis=0) + 0.5))
        if (found := tail(slope))[0] < _TREND:
            yield 2, found[0], 0, message("rising_residuals" if found[1] else "falling_residuals")


def _far(when: str, above: bool) -> str:
    return message("well_above" if above else "well_below", phrase=when)
