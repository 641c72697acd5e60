"""What the site's front page says of all the zones: their table, their totals and their maps."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.figures import maps
from ghatlib.figures.basemap import Basemap
from ghatlib.report.explorer import options_of
from ghatlib.report.markup import Table, interval, least_screening, plural, png
from ghatlib.report.money import mapped_choices
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.store.results import Results
from ghatlib.wording import chance

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_WITHHELD = "reason withheld"  # "no cases detected" is a count, and an error may quote one
_MAPPED_DRAWS = 400


class Map(NamedTuple):
    name: str
    picture: bytes
    caption: str


def outcomes_of(results: Results, unreported: Mapping[str, str], counts: bool) -> pd.DataFrame:
    """By label: ``province``, ``status``, ``check`` and, if skipped or failed, a ``reason``."""
    summary = results.summary.drop_duplicates("zone").set_index("zone")
    rows, failed, projected = {}, results.failed | dict(unreported), set(results.projected)
    for label, zone in results.zones.items():
        status, reason = results.status(label), ""
        if label in unreported or label not in projected:
            status = "failed" if label in failed else "skipped"
            reason = failed.get(label, summary.at[label, "reason"]) if counts else _WITHHELD
            # A site may be published, and where the results are kept is no one else's business.
            reason = reason.replace(f"{results.path}{os.sep}", "")
        rows[label] = {"province": zone.province or "", "status": status, "reason": reason}
        rows[label]["check"] = results.check(label)
    return pd.DataFrame.from_dict(rows, "index")


def chances_of(results: Results, labels: list[str]) -> pd.DataFrame:
    """The chance of elimination by the target year, with a row a zone and a column a strategy."""
    names = list(options_of(results).strategies)
    if not labels:
        return pd.DataFrame(columns=names, dtype=float)
    table = results.table("outlook").pivot(index="zone", columns="strategy", values="p_eot")
    return table.reindex(index=labels, columns=names)


def ended_of(results: Results) -> dict[str, float]:
    """For the zones whose data end with no cases, the chance that transmission has ended."""
    if not results.projected:
        return {}
    return results.table("outlook").groupby("zone")["p_ended"].first().dropna().to_dict()


def zone_rows(
    results: Results, outcomes: pd.DataFrame, chances: pd.DataFrame, counts: bool
) -> Iterator[dict[str, Any]]:
    """For each zone, its outcome and ``numbers``: a value, its text, and whether to shade it."""
    wanted = options_of(results).target_probability
    cases, ended = maps.yearly_cases(results.zones).sum(axis=1), ended_of(results)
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
            numbers.append((cases[label], f"{cases[label]:,.0f}", False))
        yield {"label": label, **outcome, "numbers": numbers}


def totals_of(results: Results, target_year: int) -> dict[str, Any]:
    """Tables of the ``past``, as Crump 2021's Table 3, and of the target year."""
    zones = [results.zones[label] for label in results.projected]
    spans = {(zone.table.index[0], zone.last_year) for zone in zones}
    first, last = min(first for first, _ in spans), max(last for _, last in spans)
    years = sorted({first, (first + last) // 2, last})
    names = list(options_of(results).strategies)
    past, future, ended = [], [], []
    for total in results.totals():
        # Once a zone's data have ended, it goes on under the first strategy.
        infections = total.quantiles().query("quantity == 'new_infections'")
        so_far = infections.drop_duplicates("year").set_index("year")
        falls = [total.reduction(first, year).iloc[0] for year in years[1:]]
        summed = f"{total.zones:,} of {total.zones + total.unfitted:,}"
        summed += f" ({total.unconverged} not converged)" * bool(total.unconverged)
        summed += f" ({plural(total.misfit, 'misfit')})" * bool(total.misfit)
        past.append(
            [total.area, summed]
            + [interval(so_far.loc[year]) for year in years]
            + [interval(fall, _whole_percent) for fall in falls]
        )
        doubtful = bool(total.unconverged or total.misfit)
        then = infections[infections["year"] == target_year].merge(total.elimination())
        rows = [then.set_index("strategy").to_dict("index").get(name) for name in names]
        future.append([total.area, *(interval(row) if row else "" for row in rows)])
        ended.append(
            [
                total.area + " (some fits cannot be relied on)" * doubtful,
                *(chance(row["p_eot"]) if row else "" for row in rows),
            ]
        )
    headers = [*map(str, years), *(f"Fall, {first} to {year}" for year in years[1:])]
    return {
        "past": Table(["Area", "Zones summed", *headers], past),
        "future": Table(["Area", *names], future),
        "ended": Table(["Area", *names], ended),
        "uneven": len(spans) > 1,
    }


def maps_of(
    results: Results,
    outlines: "GeoDataFrame",
    boundaries: "GeoDataFrame",
    outcomes: pd.DataFrame,
    chances: pd.DataFrame,
    year: int,
    counts: bool,
    mapped: Sequence[str],
) -> Iterator[Map]:
    """Those maps that there is something to draw on."""
    base = Basemap(
        outlines,
        boundaries,
        simulated=any(zone.simulated for zone in results.zones.values()),
        unconverged=outcomes.index[outcomes["status"] == "unconverged"],
        misfit=outcomes.index[outcomes["check"] == "misfit"],
    )
    if len(chances):
        title = f"Chance that transmission has ended by {year}"
        figure = maps.map_elimination(base, chances, title=title)
        yield Map("elimination", png(figure), f"{title}, in each zone under each strategy.")
    if plan := results.national_plan:
        chosen, order = mapped_choices(plan, list(chances.columns))
        figure = maps.map_categories(base, chosen, title="The plan's strategy", order=order)
        yield Map("plan", png(figure), "A map of the strategy that the plan chooses for each zone.")
    caption = "Which zones were fitted, and which were not."
    yield Map("status", png(maps.map_status(base, outcomes)), caption)
    if counts:
        with suppress(InputError):
            figure = maps.map_cases(base, maps.yearly_cases(results.zones))
            yield Map("cases", png(figure), "Cases reported in each zone, by period.")
    draws = {}
    for label in chances.index.intersection(outlines.index):
        with suppress(InputError):  # its file is damaged
            draws[label] = results.fit(label).draws(_MAPPED_DRAWS, derived="m_eff" in mapped)
    for name in mapped:
        if own := {label: each[name].dropna() for label, each in draws.items() if name in each}:
            meaning = PARAMETERS[name].meaning if name in PARAMETERS else "Effective fly density"
            caption = (
                f"{meaning}. Each hexagon is one draw from its zone's posterior, so a mottled zone "
                "is an uncertain one."
            )
            figure = maps.map_posterior(
                base, {k: v for k, v in own.items() if len(v)}, name.replace("R0", "R₀")
            )
            yield Map(name.lower(), png(figure), caption)


def _whole_percent(share: float) -> str:
    return "–" if np.isnan(share) else f"{round(100 * share)}%"
