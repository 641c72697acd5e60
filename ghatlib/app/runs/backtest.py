"""Refit each zone up to past years, to see how the model's forecasts would have fared."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.readers.cases import read_zones
from ghatlib.app.runs.preflight import candidates, overridden
from ghatlib.app.runs.scheduling import Failure, Progress, Work, workers
from ghatlib.errors import InputError
from ghatlib.inference.ensemble import Ensemble
from ghatlib.inference.sampling import compile_sampler, sample_posterior
from ghatlib.limits import FIRST_YEAR, LAST_YEAR
from ghatlib.model.history import counts_sought
from ghatlib.model.model import Model
from ghatlib.projection.scores import held_out_scores
from ghatlib.settings.schema import SettingsLike, read_settings, with_preset
from ghatlib.streams import stream
from ghatlib.zones.zone import Zone, Zones

FORECASTERS = ("model", "trend", "recent_trend")
_ORIGINS = 4


@dataclass(frozen=True, eq=False)
class Backtest:
    """This holds the scores that ``backtest`` gave to each forecast, and why any is missing.

    Attributes:
        scores: The rows of ``held_out_scores``, for each ``zone`` and ``origin``, the last year
            that the fit saw. "trend" is a line through all earlier years, and "recent_trend"
            through the last five.
        skipped: Why, by zone and origin, no forecast could be made.
        failed: Why, by zone and origin, a fit failed.
    """

    scores: pd.DataFrame
    skipped: Mapping[tuple[str, int], str]
    failed: Mapping[tuple[str, int], str]

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """Return a table of each forecaster's scores.

        It has the number of ``counts`` scored, the shares ``in_50`` and ``in_95`` of them inside
        the 50% and 95% intervals, and the mean ``log_crps``. If the trends could be drawn for any
        counts, only those counts are scored.

        Args:
            by: A column of ``scores`` to split by, such as "zone" or "ahead".
        """
        same_count = self.scores.groupby(["zone", "origin", "quantity", "year"])["forecaster"]
        forecasters = same_count.transform("size")
        shared = self.scores[forecasters == forecasters.max()]
        order = pd.Categorical(shared["forecaster"], FORECASTERS)
        keys = [by, "forecaster"] if by else "forecaster"
        groups = shared.assign(forecaster=order).groupby(keys, observed=True)
        table = groups[["in_50", "in_95", "log_crps"]].mean()
        table.insert(0, "counts", groups.size())
        return table


class _Task(NamedTuple):
    zone: Zone
    origin: int
    variants: list[int]
    settings: dict[str, Any]
    ahead: int
    seed: int


def backtest(
    data: Zones | str | Path | pd.DataFrame,
    settings: SettingsLike = None,
    *,
    origins: Iterable[int] | None = None,
    ahead: int = 5,
    drift: bool | None = None,
    preset: str | None = None,
    model: int | str | Iterable[int] | None = None,
    min_observations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Fit each zone up to each of several past years, and score its forecasts of the next ones.

    Args:
        data: A case table, or its zones.
        settings: A TOML file's path, a dictionary or ``Settings``.
        origins: The last years that the fits see; by default, in each zone, the latest four
            that leave ``ahead`` years.
        ahead: How many years after each origin are scored.

    The other arguments are those of ``fit_zones``.

    Raises:
        InputError: For bad input, or if no zone can be fitted from any origin.
    """
    stream(seed)
    if ahead not in range(1, 51):
        raise InputError(f"ahead is {ahead!r}. Give a number of years from 1 to 50.")
    chosen = None if origins is None else sorted(set(origins))
    if chosen is not None and not (chosen and set(chosen) <= set(range(FIRST_YEAR, LAST_YEAR))):
        raise InputError(f"origins is {chosen}. Give years from {FIRST_YEAR} to {LAST_YEAR - 1}.")
    settings = overridden(
        with_preset(read_settings(settings), preset), model, min_observations, drift
    )
    zones = data if isinstance(data, Zones) else read_zones(data, settings)
    tasks, shared = [], settings.to_dict()
    skipped: dict[tuple[str, int], str] = {}
    failed: dict[tuple[str, int], str] = {}
    for label, zone in zones.items():
        latest = zone.last_year - ahead
        sought = counts_sought(zone.arrays(), settings.table_for(zone, "interruptions"))
        counted = zone.table.index[~np.isnan(sought).all(axis=0)]
        for origin in map(int, chosen or range(latest - _ORIGINS + 1, latest + 1)):
            found = candidates(zone, settings, origin)
            ready = [each.variant for each in found if each.status == "ready"]
            if not ((counted > origin) & (counted <= origin + ahead)).any():
                skipped[label, origin] = "there is no later count to score"
            elif ready:
                tasks.append(_Task(zone, origin, ready, shared, ahead, seed))
            else:
                (skipped if found[0].status == "skipped" else failed)[label, origin] = found[
                    0
                ].reason

    tables = []
    with workers(jobs, scheduler, progress) as run:
        work = Work(_score, tasks, len(tasks), partial(compile_sampler, "transport"))
        for task, outcome in run(work):
            if isinstance(outcome, Failure):
                failed[task.zone.label, task.origin] = outcome.reason
            else:
                tables.append(outcome)
    if not tables:
        reasons = [f"{k[0]} from {k[1]}: {why}." for k, why in (failed | skipped).items()]
        remedy = (
            "No forecast could be made. Lower ahead or min_observations, or give other origins."
        )
        raise InputError(*reasons[-10:], remedy)
    scores = pd.concat(tables).sort_values(["zone", "origin"], kind="stable", ignore_index=True)
    return Backtest(scores, skipped, dict(sorted(failed.items())))


def _score(task: _Task) -> pd.DataFrame:
    models = (Model(task.zone, task.settings, variant=v, until=task.origin) for v in task.variants)
    fit = Ensemble(sample_posterior(model, task.seed) for model in models)
    table = held_out_scores(fit, recent_trend=True)
    table.attrs = {}
    table.insert(0, "zone", task.zone.label)
    table.insert(1, "origin", task.origin)
    table = table.assign(ahead=table["year"] - task.origin, simulated=task.zone.simulated)
    return table[table["ahead"] <= task.ahead]
