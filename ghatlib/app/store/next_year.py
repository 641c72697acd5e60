"""This module tabulates next year's work and its outlook, by zone, by province and in all."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.app.store.projection_files import StoredStopping
from ghatlib.app.store.results import ALL_ZONES, NO_PROVINCE
from ghatlib.projection.actions import COULD_STOP, USUAL, named

_ADDED = ("screened", "deployments", "teams", "survey", "cost")
_LABELS = ("province", "simulated", "status", "check", "area", "table_warning")
_ENOUGH = 0.95  # the chance that a stock of treatments suffices


class NextYear:
    """This class gathers next year's work and outlook, one zone at a time.

    Totals are summed draw by draw, so their intervals are true ones.
    """

    def __init__(self, people_per_team: float | None) -> None:
        self._team = people_per_team or math.nan
        self._rows: list[dict[str, Any]] = []
        self._draws: dict[str, Any] = defaultdict(float)

    def add(
        self, zone: Mapping[str, Any], stored: StoredStopping, strategy: str, cost: float | None
    ) -> None:
        """Add a zone under a strategy. ``zone`` is its row of ``stopping.csv``."""
        own, draws = stored.candidates[strategy], stored.draws[strategy]
        for area in (zone["area"] or NO_PROVINCE, ""):
            self._draws[area] += draws
        outlook = stored.outlook
        if not _survey_could_settle(zone):
            outlook = outlook | {"survey": math.nan, "p_survey_clear": math.nan}
        self._rows.append(
            {"zone": zone["zone"], "year": zone["start"], "action": zone["action"]}
            | {"strategy": strategy, "screened": own["screened"], "deployments": own["deployments"]}
            | {"teams": round(own["screened"] / self._team, 2), **_summarised(draws), **outlook}
            | {"cost": math.nan if cost is None else cost, "currency": zone.get("currency")}
            | {"p_eot": own["p_eot"], **_duration(own["settings"])}
            | {"less_than_today": less_than_today(stored.candidates, strategy)}
            | {"screened_today": stored.candidates[named(stored.candidates, USUAL)]["screened"]}
            | {"deaths_added": own["extra_deaths"]}
            | {name: zone[name] for name in _LABELS}
        )

    def zones(self) -> pd.DataFrame:
        whole = ("survey", "until", "cessation_years")
        return pd.DataFrame(self._rows).astype(dict.fromkeys(whole, "Int64"))

    def totals(self) -> pd.DataFrame:
        rows = self.zones()
        areas = list(rows.groupby(rows["area"].fillna(NO_PROVINCE))) * int(rows["area"].any())
        found = [_total(name, own, self._draws[str(name)]) for name, own in areas]
        totals = pd.DataFrame([*found, _total(ALL_ZONES, rows, self._draws[""])])
        return totals.astype({"survey": "Int64"})


def less_than_today(candidates: Mapping[str, Mapping[str, Any]], strategy: str) -> str | None:
    """Return what a strategy does less of in its first year than mean screening does.

    That is "screening", "targets", "screening and targets" or None.
    """
    own, today = candidates[strategy], candidates[named(candidates, USUAL)]
    kinds = {"screening": "screened", "targets": "deployments"}
    less = [kind for kind, amount in kinds.items() if own[amount] < 0.99 * today[amount]]
    return " and ".join(less) or None


def _survey_could_settle(zone: Mapping[str, Any]) -> bool:
    """Return whether a survey that finds no case could let the zone stop.

    That is so if only the risk, or the lack of a search for cases, stands against stopping.
    """
    bars = ("table_warning", "overruled_by", "unfinished_case", "late_start", "too_few_runs")
    sound = zone["status"] == "ok" and zone["check"] != "misfit"
    return sound and zone["action"] != COULD_STOP and not any(map(zone.get, bars))


def _summarised(draws: np.ndarray) -> dict[str, float]:
    """Return next year's cases and people infected, with 95% intervals, and the stocks needed.

    ``draws`` is an array of (quantity, draw), with the quantities in the order of ``DRAWN``.
    """
    low, enough, high = np.quantile(draws, [0.025, _ENOUGH, 0.975], axis=1, method="inverted_cdf")
    mean, (low, enough, high) = draws.mean(axis=1), np.ceil([low, enough, high]).astype(int)
    return {
        **{"cases": mean[0], "cases_low": low[0], "cases_high": high[0]},
        **{"treatments_1": enough[1], "treatments_2": enough[2], "doses": enough[3]},
        **{"infected": mean[4], "infected_low": low[4], "infected_high": high[4]},
    }


def _duration(strategy: Mapping[str, Any]) -> dict[str, int | None]:
    """Return when a strategy's work ends, as ``until`` and ``cessation_years``.

    The first is the last year of its screening and new targets, and the second is the years with no
    case in its stopping rule. Either may be None.
    """
    schedule, until = strategy.get("screening"), None
    has_targets = any(key.startswith(("vc_", "vector", "p_target")) for key in strategy)
    if isinstance(schedule, dict) and schedule and (not has_targets or "vc_stop" in strategy):
        until = max(*map(int, schedule), math.ceil(strategy.get("vc_stop", 0)) - 1)
    return {"until": until, "cessation_years": strategy.get("cessation_years") or None}


def _total(area: object, rows: pd.DataFrame, draws: np.ndarray) -> dict[str, Any]:
    sums = {name: rows[name].sum(min_count=1) for name in _ADDED}
    priced = rows["cost"].notna().all() and rows["currency"].nunique() == 1
    return (
        {"area": area, "first_year": rows["year"].min(), "last_year": rows["year"].max()}
        | {name: sums[name] for name in _ADDED[:3]}
        | _summarised(draws)
        | {"survey": sums["survey"], "cost": sums["cost"] if priced else math.nan}
        | {"currency": rows["currency"].iloc[0] if priced else None, "zones": len(rows)}
        | {"unconverged": (rows["status"] == "unconverged").sum()}
        | {"misfit": (rows["check"] == "misfit").sum(), "simulated": rows["simulated"].any()}
    )
