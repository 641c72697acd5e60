"""This module scores a fit's forecasts of held-out years, beside those of a plain trend."""

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.checks import ROUTES
from ghatlib.inference.draws import Fitted
from ghatlib.model.history import counts_sought
from ghatlib.projection.result import quantiles_over

_LEAST_FOR_TREND = 5  # with fewer years its Student-t forecast is too wild to score
_CONTINUITY = 0.5  # added to counts, so that zero has a logarithm


def crps(samples: np.ndarray, observed: float) -> float:
    """Return the continuous ranked probability score, in the samples' units. Lower is better."""
    ordered, count = np.sort(samples).astype(float), len(samples)
    spread = (2 * np.arange(count) + 1 - count) @ ordered / count**2
    return float(np.abs(ordered - observed).mean() - spread)


def trend_forecast(counts: pd.Series, exposure: pd.Series, year: int, draws: int) -> np.ndarray:
    """Return a forecast of one year's count, from a least-squares line in log(count / exposure).

    The forecast is given as ``draws`` evenly spaced quantiles.
    """
    from scipy.special import stdtrit

    design = np.column_stack([np.ones(len(counts)), counts.index - year])
    log_rate = np.log((counts + _CONTINUITY) / exposure[counts.index]).to_numpy()
    inverse = np.linalg.inv(design.T @ design)
    line = inverse @ design.T @ log_rate
    freedom = len(counts) - 2
    sd = np.sqrt(((log_rate - design @ line) ** 2).sum() / freedom * (1 + inverse[0, 0]))
    forecast = line[0] + sd * stdtrit(freedom, (np.arange(draws) + 0.5) / draws)
    return np.maximum(np.round(exposure[year] * np.exp(np.minimum(forecast, 50)) - _CONTINUITY), 0)


def held_out_scores(
    fit: Fitted, *, draws: int = 4000, seed: int | None = None, recent_trend: bool = False
) -> pd.DataFrame:
    """Return scores of the forecasts of a fit made with ``until``, and of a log-linear trend.

    Both know how many were screened in the held-out years: the trend of active cases is per
    person screened, where the table says. A trend needs five earlier years. ``recent_trend`` adds
    a forecaster of that name, a line through the last five alone. Counts in an interruption are
    neither scored nor put in a trend.

    Returns:
        A row for each ``forecaster`` ("model" or "trend"), ``quantity`` and ``year``, with the
        ``observed`` count, the forecast's quantiles, whether the count is ``in_50`` and ``in_95``,
        its central intervals, and the ``crps``, also of log(1 + cases) as ``log_crps``. The
        intervals are judged by ``pit``, the count's place in the forecast with ties broken at
        random, so that a sound forecast holds 50% and 95% of even the lowest counts.
    """
    zone, until = fit.zone, fit.model.until
    screened = zone.table["screened"]
    sought = counts_sought(zone.arrays(), fit.model.interruptions)
    series = {k: pd.Series(each, screened.index) for k, each in zip(ROUTES, sought, strict=True)}
    exposures = dict.fromkeys(series, pd.Series(1.0, screened.index))
    if screened.notna().any():
        series["active"], exposures["active"] = series["active"][screened > 0], screened
    predicted, rows = fit.predict(draws, seed=seed), []
    for quantity, counts in series.items():
        counts, exposure = counts.dropna(), exposures[quantity]
        seen = counts.loc[:until]
        for year, observed in counts.iloc[len(seen) :].items():
            luck = fit.stream(seed, "pit", str(until), quantity, int(year)).random()
            forecasts = {"model": predicted[f"reported_{quantity}"].sel(year=year).values}
            if len(seen) >= _LEAST_FOR_TREND:
                forecasts["trend"] = trend_forecast(seen, exposure, year, draws)
                if recent_trend:
                    recent = seen.tail(_LEAST_FOR_TREND)
                    forecasts["recent_trend"] = trend_forecast(recent, exposure, year, draws)
            for forecaster, samples in forecasts.items():
                q = {name: float(value) for name, value in quantiles_over(samples, 0).items()}
                pit = (samples < observed).mean() + luck * (samples == observed).mean()
                rows.append(
                    {"forecaster": forecaster, "quantity": quantity, "year": year}
                    | {"observed": observed, **q}
                    | {"in_50": 0.25 <= pit <= 0.75, "in_95": 0.025 <= pit <= 0.975}
                    | {"crps": crps(samples, observed), **fit.verdicts()}
                    | {"log_crps": crps(np.log1p(samples), np.log1p(observed)), "pit": pit}
                )
    if not rows:
        raise InputError(f"No counts of {zone.label} were held out. Fit with an earlier until.")
    table = pd.DataFrame(rows).sort_values(["forecaster", "quantity", "year"], ignore_index=True)
    table.attrs = fit.labels()
    return table
