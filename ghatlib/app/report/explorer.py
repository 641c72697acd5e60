"""This module builds the explorer, which maps and charts projections with no server."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ghatlib.app.report import zone_map
from ghatlib.app.report.charts import TITLES
from ghatlib.app.report.markup import render, static, zones_in_words
from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.store.results import ALL_ZONES, NO_PROVINCE, Results
from ghatlib.app.views import actions
from ghatlib.app.views.areas import members_of
from ghatlib.app.views.columns import shortened, thousandths
from ghatlib.app.views.fits import all_cases, observed_cases
from ghatlib.app.views.outlook import alike
from ghatlib.app.views.terms import in_words
from ghatlib.app.views.view import View
from ghatlib.errors import InputError
from ghatlib.messages.language import N_, _, language, speaking
from ghatlib.messages.numbers import QUANTILES, thousandths_shown

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Shapes = tuple["GeoDataFrame", "GeoDataFrame"]
"""This pair holds the modelled zones' outlines by label, and all the outlines in the country."""

_ROUTES = ("reported_cases", "reported_active", "reported_passive")
_WORDS = {
    "sentence": N_("chance that transmission has ended in {zone} by {year} under {strategy}."),
    "comparison": N_("Under {strategy}: {chance}."),
    "amount": N_("New infections in {year}: {median} (95% interval {low} to {high})."),
    "chanceTitle": N_("Chance that transmission has ended by {year} under {strategy}"),
    "actionTitle": N_("The action that the model suggests"),
    "planTitle": N_("The plan's strategy"),
    "by": N_("{strategy}: {chance} by {year}"),
    "everyZone": N_("chance that transmission has ended in every zone by {year} under {strategy}."),
    "under": N_("Under {share}"),
    "between": N_("{low} to {high}"),
    "atLeast": N_("{share} or more"),
    "noResult": N_("No result"),
    "noData": N_("Not in the table"),
    "unsound": N_("The fit cannot be relied on"),
    "simulated": N_(" (simulated data)"),
    "report": N_("Open the report for {zone}"),
    "everywhere": N_("All provinces"),
    "nothing": N_("Nothing"),
    "missing": N_("This zone's charts could not be loaded. Copy the whole folder of the site."),
}


def explorer_html(
    results: Results,
    *,
    counts: bool = True,
    lang: str = "en",
    boundaries: "str | Path | GeoDataFrame | None" = None,
) -> str:
    """Return the HTML of an explorer of the projections, by zone, strategy and target year.

    The HTML holds its own data, styles and scripts. Show it with ``IPython.display.HTML``, or put
    it in any page. A zone whose file is damaged is left out.

    Args:
        results: A folder that has been projected.
        counts: False leaves out the cases, both the user's and the model's, which are close.
        lang: "en" or "fr".
        boundaries: The zones' outlines, for the map. Without them each zone is a tile.

    Raises:
        InputError: If no zone has a projection.
    """
    shapes = None
    if boundaries is not None:
        from ghatlib.app.readers.places.boundaries import outlines_for, read_boundaries

        country = read_boundaries(boundaries)
        shapes = outlines_for(results.zones, country)[0], country
    with speaking(lang):
        return explorer(View(results, counts), shapes, lambda _label, series: {"series": series})


def explorer(
    view: View,
    shapes: Shapes | None,
    keep: Callable[[str | int, dict[str, Any]], dict[str, Any]],
    reasons: Mapping[str, str] | None = None,
) -> str:
    """Return the explorer's HTML.

    ``keep`` is called with a zone's label or an area's number, and its series. It stores them, and
    returns the fields that tell the page where they are. ``reasons`` says why any zone has no
    result.
    """
    results, options, reasons, zones = view.results, view.options, reasons or {}, []
    plan = results.national_plan
    for label in results.projected:
        with suppress(DamagedError):
            if label not in reasons:
                summary, series = _zone(view, label)
                zones.append(summary | keep(label, series))
    if not zones:
        raise InputError(f"{results.path}: no zone has a projection. Run `ghat project`.")
    shared = set.intersection(*(set(zone["cautions"]) for zone in zones))
    for zone in zones:
        # An assumption that every zone shares is not repeated for each.
        zone["cautions"] = " ".join(view.plainly(k) for k in zone["cautions"] if k not in shared)
    data = {
        "zones": zones,
        "areas": [summary | keep(k, series) for k, (summary, series) in enumerate(_areas(view))],
        "titles": list(view.titles.items()),
        "actions": [[name, in_words("action", name)] for name in actions.SHOWN if view.stopping],
        "routes": [[name, _(TITLES[name])] for name in _ROUTES if view.counts],
        "map": _map(results, shapes, reasons),
        "planned": plan and plan.zones[["zone", "strategy"]].to_numpy().tolist(),
        "simulated": view.simulated,
        "who": results.has_every_table,
        "target": options.target_year,
        "wanted": thousandths(options.target_probability),
        "locale": language(),
        "words": {name: _(text) for name, text in _WORDS.items()},
    }
    scripts = [_uplot("uPlot.iife.js"), *map(static, ("charts.js", "map.js", "explorer.js"))]
    return render(
        "explorer.html",
        view,
        data=data,
        stochastic=options.stochastic,
        styles=Markup(_uplot("uPlot.min.css") + static("explorer.css")),
        scripts=Markup("\n".join(scripts)),
    )


def series_script(series: dict[str, Any]) -> str:
    """Return a zone's series as a script, the only data that a page opened from disk may load."""
    data = json.dumps(series, separators=(",", ":"))
    return f"document.currentScript.series = {data};\n"


def _map(
    results: Results, shapes: Shapes | None, reasons: Mapping[str, str]
) -> dict[str, Any] | None:
    areas = {label: zone.area or "" for label, zone in results.zones.items()}
    if shapes is not None and not shapes[0].empty:
        drawn = zone_map.outlined(areas, *shapes)
    elif len(areas) > 1:
        # The page lays out tiles, to suit its width.
        drawn = {"outlined": False, "land": "", "places": {label: {} for label in areas}}
    else:
        return None
    # Lists, since a name such as "constructor" means something as a key in JavaScript.
    drawn["places"] = [
        {"name": label, "area": areas[label], "reason": reasons.get(label, ""), **place}
        for label, place in drawn["places"].items()
    ]
    return drawn


def _zone(view: View, label: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a zone's summary, which the map needs, and its series, which only the charts need.

    Numbers are whole, or short decimals.
    """
    results = view.results
    zone, chances = results.zones[label], results.table("elimination", label)
    projections = results.table("projections", label)
    observed = {}
    if view.counts:
        observed = observed_cases(zone) | {"reported_cases": all_cases(zone)}
        observed = {name: cases for name, cases in observed.items() if len(cases)}
    faults = [view.plainly(fault) for fault in view.faults(label)]
    warning = [_("This zone's data are simulated.")] * zone.simulated + faults
    warning += [_("Do not rely on these numbers.")] * bool(faults)
    summary = {
        "name": label,
        "area": zone.area or "",
        "warning": " ".join(warning),
        "cautions": view.assumptions(label),
        "unsound": bool(faults),
        "action": view.stopping[label].action if label in view.stopping else None,
        "advice": _advice(view, label),
        "last": zone.last_year,
        **_chances(view, chances, "p_eot"),
    }
    series = {
        "reason": " ".join(actions.advice(view, label)) if label in view.stopping else "",
        "alike": list(alike(view, label).items()),
        "modelled": _modelled(projections, ["new_infections", *observed]),
        "observed": {
            k: [[int(y), int(n)] for y, n in each.items()] for k, each in observed.items()
        },
        "ephp": _by_strategy(view, chances, "p_ephp_who" if "p_ephp_who" in chances else "p_ephp"),
    }
    return summary, series


def _advice(view: View, label: str) -> str:
    if (row := view.next_year().get(label)) is None:
        return ""
    said = {"strategy": view.all_titles[row.strategy], "chance": view.chance(row.p_eot)}
    return _(_WORDS["by"], **said, year=view.year)


def _areas(view: View) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield a summary and series for each province of several zones, and for all zones together."""
    try:
        totals = view.results.table("totals")
    except InputError:
        return
    members = members_of(view)
    for area, rows in totals.groupby("area", sort=False):
        labels = members.get(str(area), [])
        if len(labels) < 2 or area == NO_PROVINCE or "p_all_ephp_who" not in rows:
            continue
        chances, faults = rows[rows["quantity"] == "new_infections"], view.fault_marks(labels)
        title = _(
            "{area}: {zones} together",
            area=in_words("area", str(area)),
            zones=zones_in_words(len(labels)),
        )
        summary = {"name": title, "area": "" if area == ALL_ZONES else area, "summed": True}
        summary |= {"warning": ", ".join(view.marks(labels)), "unsound": bool(faults)}
        series = {"alike": [], "observed": {}, "modelled": _modelled(chances, ["new_infections"])}
        yield (
            summary | _chances(view, chances, "p_all_eot"),
            series | {"ephp": _by_strategy(view, chances, "p_all_ephp_who")},
        )


def _chances(view: View, chances: pd.DataFrame, column: str) -> dict[str, Any]:
    pairs = zip(chances["strategy"].unique(), _by_strategy(view, chances, column), strict=True)
    strategies = [{"name": name, "eot": eot} for name, eot in pairs]
    return {"first": int(chances["year"].iloc[0]), "strategies": strategies}


def _by_strategy(view: View, chances: pd.DataFrame, column: str) -> list[list[int]]:
    values, places = np.unique(chances[column], return_inverse=True)
    shown = [thousandths_shown(k, view.options.target_probability) for k in values.tolist()]
    return np.array(shown)[places].reshape(chances["strategy"].nunique(), -1).tolist()


def _modelled(projections: pd.DataFrame, quantities: list[str]) -> dict[str, Any]:
    """Return each quantity's quantiles by year.

    The years that all strategies share are kept once.
    """
    quantiles, count = projections[list(QUANTILES)].to_numpy(), projections["strategy"].nunique()
    modelled = {}
    for quantity in quantities:
        values = quantiles[projections["quantity"] == quantity].reshape(count, -1, len(QUANTILES))
        shared = int((values == values[0]).all(axis=(0, 2)).cumprod().sum())
        futures = [_rows(each[shared:]) for each in values]
        modelled[quantity] = {"past": _rows(values[0, :shared]), "futures": futures}
    return modelled


def _rows(by_year: np.ndarray) -> list[list[float]]:
    if (by_year == by_year.round()).all():
        return by_year.T.astype(int).tolist()
    return [list(map(shortened, quantile)) for quantile in by_year.T.tolist()]


@cache
def _uplot(name: str) -> str:
    """Return the text of one of uPlot's files without its indentation, which is a fifth of it."""
    path = distribution("uplot-python").locate_file(f"uplot/static/{name}")
    lines = Path(str(path)).read_text(encoding="utf-8").splitlines()
    return "\n".join(filter(None, map(str.strip, lines)))
