"""This module tabulates the totals of provinces and of all zones, summed draw by draw."""

import numpy as np
import pandas as pd

from ghatlib.app.store.results import ALL_ZONES, NO_PROVINCE
from ghatlib.app.views.columns import Column, Form, Table, amount, interval, medians
from ghatlib.app.views.outlook import chances
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import _, localised, number


def likely(view: View, labels: list[str]) -> pd.DataFrame:
    """Return whether each zone with a sound fit meets the goal, as a table of zone by strategy."""
    sound = [label for label in labels if not view.faults(label)]
    return chances(view, sound) >= view.options.target_probability


def so_far(view: View) -> Table:
    """Return a table of each area's new infections in the first, middle and last years of data.

    It also gives their fall since the first year, as in Crump 2021's Table 3.
    """
    zones = [view.results.zones[label] for label in view.results.projected]
    first, last = min(zone.table.index[0] for zone in zones), view.results.last_year
    years = sorted({first, (first + last) // 2, last})
    # Once a zone's data have ended, it goes on under the first strategy.
    totals, falls = (
        _infections(view, name).drop_duplicates(["area", "year"]).set_index(["year", "area"])
        for name in ("totals", "reductions")
    )
    areas = totals.loc[first]
    summed = [
        _("{some} of {all}", some=number(row.zones), all=number(row.zones + row.unfitted))
        for row in areas.itertuples()
    ]
    table = area_columns(view, list(areas.index)) | {"zones": Column(heading("zones"), summed)}
    for year in years:
        rows = totals.loc[year].loc[areas.index]
        said = [interval(row, amount) for row in rows.to_dict("records")]
        table[str(year)] = Column(str(year), list(rows["q50"]), Form.AMOUNT, said=said)
    for year in years[1:]:
        rows = falls.loc[year].loc[areas.index]
        said = [interval(row, _whole_percent) for row in rows.to_dict("records")]
        title = _("Fall, {first} to {last}", first=first, last=year)
        table[f"fall:{year}"] = Column(title, list(rows["q50"]), Form.SHARE, said=said)
    return table


def years_differ(view: View) -> bool:
    zones = (view.results.zones[label] for label in view.results.projected)
    return len({(zone.table.index[0], zone.last_year) for zone in zones}) > 1


def in_target_year(view: View) -> Table:
    """Return a table of the results in the target year, with a row for each area and strategy."""
    rows = _infections(view, "totals")
    rows = rows[rows["year"] == view.year]
    met, members = likely(view, view.results.projected), members_of(view)
    reaching = [
        int(met.loc[met.index.intersection(members[area]), strategy].sum())
        for area, strategy in zip(rows["area"], rows["strategy"], strict=True)
    ]
    return area_columns(view, list(rows["area"])) | {
        "strategy": view.strategy_column(rows["strategy"]),
        "year": Column(heading("year"), list(rows["year"]), Form.YEAR),
        **{k: Column(heading(k), list(rows[k]), Form.WHOLE) for k in ("zones", "unfitted")},
        "likely": Column(_("Zones with a sound fit that reach the goal"), reaching, Form.WHOLE),
        "p_all_eot": view.chance_column(heading("p_all_eot"), rows["p_all_eot"]),
        "infections": medians(_("New infections"), rows, Form.AMOUNT),
    }


def _infections(view: View, name: str) -> pd.DataFrame:
    return view.results.table(name).query("quantity == 'new_infections'")


def members_of(view: View) -> dict[str, list[str]]:
    """Return the projected zones of each area, and of all together."""
    members = {ALL_ZONES: view.results.projected}
    for label in view.results.projected:
        members.setdefault(view.results.zones[label].area or NO_PROVINCE, []).append(label)
    return members


def area_columns(view: View, areas: list[str]) -> Table:
    """Return the columns with which each table of areas starts."""
    members, names = members_of(view), [in_words("area", area) for area in areas]
    faults = [", ".join(view.fault_marks(members[area])).lower() for area in areas]
    said = [f"{name} — {k}" if k else name for name, k in zip(names, faults, strict=True)]
    return {
        "area": Column(heading("area"), names, said=said),
        "warning": view.warning_column(members[area] for area in areas),
    }


def _whole_percent(share: float) -> str:
    return "–" if np.isnan(share) else localised(f"{round(100 * share)}%")
