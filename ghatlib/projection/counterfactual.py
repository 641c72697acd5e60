"""This module attributes a fall in transmission to the interventions that brought it."""

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted, merged
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.layout import NEW_INFECTIONS
from ghatlib.model.model import Model
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.past import run_past
from ghatlib.projection.result import quantiles_over

_NEW = ("passive_improvement", "targets")


def attribution(
    fit: Fitted | Model,
    first_year: int,
    last_year: int,
    *,
    targets_first: bool = False,
    draws: int = 1000,
    seed: int | None = None,
) -> pd.DataFrame:
    """Return each intervention's share of the fall in new infections between two years of the data.

    "screening" is the fall that would have come with the screening that was done, passive
    detection as in ``first_year`` and no targets after it. Better passive detection is then
    added, and then targets. In each draw the three shares sum to 1.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed.
        first_year: The year before the new interventions.
        last_year: The year to compare with it.
        targets_first: Add targets before passive detection. The first added gets their overlap.
        draws: The number of posterior draws.
        seed: By default the fit's.

    Returns:
        A row of quantiles for each intervention. ``p_fall`` is the probability that transmission
        fell at all; shares mean little unless it is near 1.
    """
    fit = as_fitted(fit)
    end = int(fit.model.history.years[-1])
    if first_year not in range(FIRST_YEAR, end) or last_year not in range(first_year + 1, end + 1):
        raise InputError(
            f"first_year and last_year are {first_year!r} and {last_year!r}. Give two years in "
            f"order, from {FIRST_YEAR} to {end}."
        )
    parts, added = fit.parts(draws, seed), _NEW[::-1] if targets_first else _NEW
    first, last = int(first_year) - FIRST_YEAR, int(last_year) - FIRST_YEAR
    ladder = []
    for step in range(len(added) + 1):
        runs = [run_past(part, None, added[step:], first_year + 1).outputs for part in parts]
        ladder.append(merged(parts, [run[NEW_INFECTIONS] for run in runs]))
    levels = np.array([ladder[-1][:, first], *(rung[:, last] for rung in ladder)])
    fall = levels[0] - levels[-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = -np.diff(levels, axis=0) / fall
    index = pd.Index(["screening", *added], name="intervention")
    table = pd.DataFrame(quantiles_over(shares, axis=1), index)
    table = table.assign(p_fall=(fall > 0).mean(), **fit.verdicts())
    table.attrs = fit.labels()
    return table
