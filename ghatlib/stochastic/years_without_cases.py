"""This module asks whether transmission has really ended after years without a reported case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ghatlib.model.counts import REPORTS

MOST_YEARS_WITH_NO_CASE = 15


def count_years_with_no_case(run: Mapping[str, np.ndarray], before: int = 0) -> np.ndarray:
    """Return tallies of realisations at the end of their first n years in a row with no true case.

    False positives do not count: with them, a zone that screens would never have such a year.

    Args:
        run: What ``run_stochastic`` returns.
        before: Years without a case just before the run. Up to so many are judged at its start.

    Returns:
        For n from 1 to 15, a row of three counts: the realisations that have so many years; those
        of them in which nobody is infected afterwards, and infection dies out; and those with no
        infection afterwards so far, but some remaining at the end. The tallies of separate runs
        add.
    """
    reported = sum(run[name] for name in REPORTS) > run["false_positives"]
    elapsed = np.arange(1, reported.shape[1] + 1)
    latest_case = np.maximum.accumulate(np.where(reported, elapsed, -before), axis=1)
    no_case_for = np.column_stack([np.full(len(reported), before), elapsed - latest_case])
    longest_so_far = np.maximum.accumulate(no_case_for, axis=1)

    # A run of years first reached after the last transmission is longer than any reached before.
    transmitting_for = np.max(elapsed * (run["new_infections"] > 0), axis=1, initial=0)
    misleading = longest_so_far[np.arange(len(reported)), np.maximum(transmitting_for - 1, 0)]
    lengths = np.arange(1, MOST_YEARS_WITH_NO_CASE + 1)[:, None]
    reached = lengths <= longest_so_far[:, -1]
    unbroken = reached & (lengths > misleading * (transmitting_for > 0))
    tallies = (reached, unbroken & ~run["remaining"], unbroken & run["remaining"])
    return np.column_stack([tally.sum(axis=1) for tally in tallies])


def silence_table(counts: np.ndarray) -> pd.DataFrame:
    """Return ``realisations``, ``p_ended`` and ``p_undecided`` by ``years`` without a case.

    ``counts`` come from ``count_years_with_no_case``. The probability that transmission has ended
    lies between ``p_ended`` and the sum of the two shares. Both are NaN for a number of
    years that no realisation has.
    """
    reached, ended, undecided = counts.T
    total = np.where(reached > 0, reached, np.nan)
    return pd.DataFrame(
        {"realisations": reached, "p_ended": ended / total, "p_undecided": undecided / total},
        index=pd.RangeIndex(1, len(counts) + 1, name="years"),
    )
