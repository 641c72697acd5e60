"""Whether transmission has really ended, once years have passed without a reported case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ghatlib.model.counts import REPORTS

LONGEST_SILENCE = 15


def count_silences(run: Mapping[str, np.ndarray], quiet_years: int = 0) -> np.ndarray:
    """Tally realisations at the end of their first n years in a row without a true case.

    False positives do not break a silence: with them, a zone that screens would never have one.

    Args:
        run: What ``run_stochastic`` returns.
        quiet_years: Years without a case just before the run. Silences no longer than these are
            judged at its start.

    Returns:
        For n from 1 to ``LONGEST_SILENCE``, a row of three counts: the realisations that have
        such a silence; those of them in which nobody is infected after it, and infection dies
        out; and those with no infection after it so far, but some remaining at the end. The
        tallies of separate runs add.
    """
    reported = sum(run[name] for name in REPORTS) > run["false_positives"]
    elapsed = np.arange(1, reported.shape[1] + 1)
    latest_case = np.maximum.accumulate(np.where(reported, elapsed, -quiet_years), axis=1)
    silent_for = np.column_stack([np.full(len(reported), quiet_years), elapsed - latest_case])
    longest_so_far = np.maximum.accumulate(silent_for, axis=1)

    # A silence first reached after the last transmission is longer than any reached before.
    transmitting_for = np.max(elapsed * (run["new_infections"] > 0), axis=1, initial=0)
    misleading = longest_so_far[np.arange(len(reported)), np.maximum(transmitting_for - 1, 0)]
    lengths = np.arange(1, LONGEST_SILENCE + 1)[:, None]
    reached = lengths <= longest_so_far[:, -1]
    unbroken = reached & (lengths > misleading * (transmitting_for > 0))
    tallies = (reached, unbroken & ~run["remaining"], unbroken & run["remaining"])
    return np.column_stack([tally.sum(axis=1) for tally in tallies])


def silence_table(counts: np.ndarray) -> pd.DataFrame:
    """From ``count_silences``: ``realisations``, ``p_ended`` and ``p_undecided``, by ``years``.

    The true probability lies between ``p_ended`` and the sum of the two. Both are NaN for a
    silence that no realisation has.
    """
    reached, ended, undecided = counts.T
    total = np.where(reached > 0, reached, np.nan)
    return pd.DataFrame(
        {"realisations": reached, "p_ended": ended / total, "p_undecided": undecided / total},
        index=pd.RangeIndex(1, len(counts) + 1, name="years"),
    )
