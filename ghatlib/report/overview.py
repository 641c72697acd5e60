"""What the site's front page says of all the zones: their table and their totals."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.language import N_, _, localised, ngettext, number
from ghatlib.report.explorer import options_of
from ghatlib.report.markup import Table, interval, least_screening, strategy_titles
from ghatlib.store.results import ALL_ZONES, NO_PROVINCE, Results
from ghatlib.wording import chance

_WITHHELD = N_("reason withheld")  # "no cases detected" is a count, and an error may quote one


def outcomes_of(results: Results, unreported: Mapping[str, str], counts: bool) -> pd.DataFrame:
    """By label: ``province``, ``status``, ``check`` and, if skipped or failed, a ``reason``."""
    summary = results.summary.drop_duplicates("zone").set_index("zone")
    rows, failed, projected = {}, results.failed | dict(unreported), set(results.projected)
    for label, zone in results.zones.items():
        status, reason = results.status(label), ""
        if label in unreported or label not in projected:
            status = "failed" if label in failed else "skipped"
            reason = failed.get(label, summary.at[label, "reason"]) if counts else _(_WITHHELD)
            # A site may be published, and where the results are kept is no one else's business.
            reason = reason.replace(f"{results.path}{os.sep}", "")
        rows[label] = {"province": zone.area or "", "status": status, "reason": reason}
        rows[label]["check"] = results.check(label)
    return pd.DataFrame.from_dict(rows, "index")


def chances_of(results: Results, labels: list[str]) -> pd.DataFrame:
    """The chance of elimination by the target year, with a row a zone and a column a strategy."""
    names = list(options_of(results).strategies)
    if not labels:
        return pd.DataFrame(columns=names, dtype=float)
    table = results.table("outlook").pivot(index="zone", columns="strategy", values="p_eot")
    return table.reindex(index=labels, columns=names)


def zone_rows(
    results: Results, outcomes: pd.DataFrame, chances: pd.DataFrame, counts: bool
) -> Iterator[dict[str, Any]]:
    """For each zone, its outcome and ``numbers``: a value, its text, and whether to shade it."""
    wanted = options_of(results).target_probability
    ended = results.ended_already()
    if len(chances):
        least = results.table("least_effort").query("vc_reduction == 0").set_index("zone")
    for label, outcome in outcomes.iterrows():
        numbers: list[Any] = []
        if label in chances.index:
            each, sound = chances.loc[label], not results.faults(label)
            numbers += [
                None if np.isnan(p) else (p, chance(p), sound and p >= wanted) for p in each
            ]
            coverage = least.at[label, "coverage"]  # out of reach sorts above any share
            numbers.append(
                (np.nan_to_num(coverage, nan=9), least_screening(least.loc[label]), False)
            )
        else:
            numbers += [None] * (len(chances.columns) + 1)
        if ended:
            numbers.append((ended[label], chance(ended[label]), False) if label in ended else None)
        if counts:
            cases = np.nansum(results.zones[label].table.drop(columns=["population", "screened"]))
            numbers.append((cases, number(cases), False))
        yield {"label": label, **outcome, "numbers": numbers}


def totals_of(results: Results, target_year: int) -> dict[str, Any]:
    """Tables of the ``past``, as Crump 2021's Table 3, and of the target year."""
    zones = [results.zones[label] for label in results.projected]
    spans = {(zone.table.index[0], zone.last_year) for zone in zones}
    first, last = min(first for first, _ in spans), max(last for _, last in spans)
    years = sorted({first, (first + last) // 2, last})
    titles = strategy_titles(options_of(results).strategies)
    unnamed = {ALL_ZONES: _("All zones"), NO_PROVINCE: _("No province")}
    past, future, ended = [], [], []
    totals, falls = (
        results.table(name).query("quantity == 'new_infections'")
        for name in ("totals", "reductions")
    )
    # Once a zone's data have ended, it goes on under the first strategy.
    falls = falls.drop_duplicates(["area", "year"]).set_index(["area", "year"])
    for name, own in totals.groupby("area", sort=False):
        so_far, total = own.drop_duplicates("year").set_index("year"), own.iloc[0]
        area, everyone = unnamed.get(name, name), total["zones"] + total["unfitted"]
        summed = _("{some} of {all}", some=number(total["zones"]), all=number(everyone))
        labels = [zone.label for zone in zones if name in (ALL_ZONES, zone.area or NO_PROVINCE)]
        if count := [*map(results.status, labels)].count("unconverged"):
            summed += ngettext(" ({count} not converged)", " ({count} not converged)", count)
        if count := [*map(results.check, labels)].count("misfit"):
            summed += ngettext(" ({count} misfit)", " ({count} misfits)", count)
        past.append(
            [area, summed]
            + [interval(so_far.loc[year]) for year in years]
            + [interval(falls.loc[name, year], _whole_percent) for year in years[1:]]
        )
        doubtful = any(map(results.faults, labels))
        then = own[own["year"] == target_year].set_index("strategy").to_dict("index")
        rows = [then.get(strategy) for strategy in titles]
        future.append([area, *(interval(row) if row else "" for row in rows)])
        ended.append(
            [
                area + _(" (some fits cannot be relied on)") * doubtful,
                *(chance(row["p_all_eot"]) if row else "" for row in rows),
            ]
        )
    headers = [_("Zones summed"), *map(str, years)]
    headers += [_("Fall, {first} to {last}", first=first, last=year) for year in years[1:]]
    return {
        "past": Table([_("Area"), *headers], past),
        "future": Table([_("Area"), *titles.values()], future),
        "ended": Table([_("Area"), *titles.values()], ended),
        "uneven": len(spans) > 1,
    }


def _whole_percent(share: float) -> str:
    return "–" if np.isnan(share) else localised(f"{round(100 * share)}%")
