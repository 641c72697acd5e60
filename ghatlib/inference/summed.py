"""This module checks the sum of zones' fits against their areas' cases, as in Crump 2021."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ghatlib.inference.checks import ROUTES
from ghatlib.inference.draws import Fitted
from ghatlib.messages.numbers import QUANTILES


def summed_check(fits: Iterable[Fitted], *, draws: int = 1000) -> pd.DataFrame:
    """Return each province's reported cases beside the sum of its zones' predictions.

    A bias too small to see in one zone shows in the sum. A zone counts only in the years and routes
    that it was fitted to.

    Returns:
        By ``area``, ``route`` and ``year``: the ``zones`` summed, the ``observed`` cases, the
        quantiles of the predicted ones, and whether the count is ``in_95``.
    """
    sums: dict[tuple[str, str, int], np.ndarray] = defaultdict(lambda: np.zeros(draws + 2))
    for fit in fits:
        predicted, history = fit.predict(draws), fit.model.history
        for route, counts in zip(ROUTES, history.reported, strict=True):
            tables = predicted[f"reported_{route}"].values
            for k in np.flatnonzero(~np.isnan(counts)):
                for area in (fit.zone.area or "No province", "All zones"):
                    sums[area, route, int(history.years[k])] += np.r_[1, counts[k], tables[:, k]]
    levels = list(QUANTILES.values())
    rows = {key: [*each[:2], *np.quantile(each[2:], levels)] for key, each in sorted(sums.items())}
    index = pd.MultiIndex.from_tuples(list(rows), names=["area", "route", "year"])
    table = pd.DataFrame(list(rows.values()), index, ["zones", "observed", *QUANTILES])
    return table.assign(in_95=table["observed"].between(table["q025"], table["q975"]))
