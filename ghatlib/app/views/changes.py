"""This module says what has changed since the earlier results, and how their forecasts did."""

import json
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ghatlib.app.store.earlier import earlier_results
from ghatlib.app.store.results import Results
from ghatlib.app.store.setting_keys import used_by, written
from ghatlib.app.views.columns import Column, Table
from ghatlib.app.views.fits import all_cases
from ghatlib.app.views.terms import in_words
from ghatlib.app.views.view import View
from ghatlib.errors import InputError
from ghatlib.limits import LAST_YEAR
from ghatlib.messages.language import _, number, translated
from ghatlib.messages.message import listing
from ghatlib.zones.names import zone_key
from ghatlib.zones.zone import Zone

_MOST_SETTINGS, _LONGEST_VALUE = 20, 40
_MOVED = 0.1  # a chance from 1,000 draws can move by half as much by luck


class _Forecast(NamedTuple):
    year: int
    cases: float
    low: float
    high: float

    @property
    def held(self) -> bool:
        return self.low <= self.cases <= self.high


class _Change(NamedTuple):
    """This holds one zone's chance and action, each as a pair of the earlier and the present.

    An action is empty in results from a release that suggested none.
    """

    label: str
    chances: tuple[float, float]
    actions: tuple[str, str]
    forecast: _Forecast | None

    @property
    def chance_moved(self) -> bool:
        return abs(self.chances[1] - self.chances[0]) >= _MOVED

    @property
    def action_moved(self) -> bool:
        return all(self.actions) and self.actions[0] != self.actions[1]

    @property
    def missed(self) -> bool:
        return self.forecast is not None and not self.forecast.held


@dataclass(frozen=True)
class Changes:
    """This holds sentences on what has changed, and a table of the zones.

    Of more than three zones, the table has only those that moved or were forecast wrongly.
    """

    title: str
    words: list[str]
    table: Table


def since_earlier(view: View) -> Changes | None:
    """Return what has changed since the folder's earlier results.

    The result is None unless those projected some of the same zones, from other data.
    """
    results = view.results
    earlier = earlier_results(results.path, results.records)
    if earlier is None or earlier.data_hash == results.data_hash:
        return None
    sources = _earlier_names(results, earlier)
    pairs = {label: old[0] for label, old in sources.items()}
    changes = []
    with suppress(InputError):  # its tables may have been deleted
        changes = _compared(view, View(earlier), pairs) if pairs else []
    if not changes:
        return None
    words = _in_words(view, changes)
    for label, old in sources.items():
        if [zone_key(each) for each in old] != [zone_key(label)]:
            values = {"zone": label, "zones": translated(listing(old)), "first": old[0]}
            words.append(
                _("{zone} was {zones}, and is compared with {first}.", **values)
                if old[1:]
                else _("{zone} was {zones}.", zone=label, zones=old[0])
            )
    if new := [label for label in results.projected if label not in pairs]:
        words.append(_("New since then: {zones}.", zones=translated(listing(new))))
    followed = {each for old in sources.values() for each in old}
    if gone := [label for label in earlier.projected if label not in followed]:
        words.append(_("No longer projected: {zones}.", zones=translated(listing(gone))))
    if changed := _changed_settings(earlier, results):
        named = translated(listing(changed, most=_MOST_SETTINGS))
        words.append(
            _("These settings differ too, which may explain some of this: {keys}.", keys=named)
        )
    if _method(earlier) != _method(results):
        words.append(_("The method differs too, which may explain some of this."))
    if unsound := [k for k in pairs.values() if earlier.faults(k)]:
        named = translated(listing(unsound))
        words.append(_("The earlier fit could not be relied on in {zones}.", zones=named))
    shown = [k for k in changes if k.chance_moved or k.action_moved or k.missed or not changes[3:]]
    title = _("Since the earlier results, with data to {year}", year=earlier.last_year)
    return Changes(title, words, _table(view, shown))


def _earlier_names(results: Results, earlier: Results) -> dict[str, list[str]]:
    """Return, for each zone, the earlier zones that it shares a part with.

    Any of the same name comes first, and the rest follow from the most populous down.
    """

    def parts(of: Results) -> dict[str, set[str]]:
        joins = {of.zones[k].label: v for k, v in of.settings.join.items() if k in of.zones}
        return {k: set(map(zone_key, [k, *joins.get(k, ())])) for k in of.projected}

    holders = defaultdict(list)
    for label, names in parts(earlier).items():
        for name in names:
            holders[name].append(label)
    found = {}
    for label, names in parts(results).items():
        old = sorted({each for name in names for each in holders[name]})
        ranks = {k: (zone_key(k) != zone_key(label), -_people(earlier.zones[k])) for k in old}
        found[label] = sorted(old, key=ranks.__getitem__)
    return {label: old for label, old in found.items() if old}


def _people(zone: Zone, year: int = LAST_YEAR) -> float:
    """Return the last population that is given up to that year, or 0."""
    given = zone.table["population"].loc[:year].dropna()
    return given.iloc[-1] if len(given) else 0.0


def _changed_settings(earlier: Results, results: Results) -> list[str]:
    then, now, found = used_by(earlier), used_by(results), []
    for keys in sorted(k for k in then | now if then.get(k) != now.get(k)):
        values = [
            json.dumps(each[keys], ensure_ascii=False) for each in (then, now) if keys in each
        ]
        name = written(keys)
        if keys not in now:
            found.append(_("{key} (no longer set)", key=name))
        elif max(map(len, values)) > _LONGEST_VALUE:
            found.append(name)
        elif keys in then:
            found.append(_("{key} (from {then} to {now})", key=name, then=values[0], now=values[1]))
        else:
            found.append(f"{name} = {values[0]}")
    return found


def _compared(view: View, earlier: View, pairs: dict[str, str]) -> list[_Change]:
    usual = next(iter(view.titles))
    chances = [
        _rows(each.results, "elimination", usual).query(f"year == {view.year}")["p_eot"].to_dict()
        for each in (earlier, view)
    ]
    forecasts = _rows(earlier.results, "projections", usual)
    forecasts = forecasts[forecasts["quantity"].str.startswith("reported_")]
    by_zone = dict(iter(forecasts.groupby("zone")))

    def action(of: View, label: str) -> str:
        return of.stopping[label].action if label in of.stopping else ""

    return [
        _Change(
            label,
            (chances[0][old], chances[1][label]),
            (action(earlier, old), action(view, label)),
            _forecast(view.results, label, earlier.results, old, by_zone[old]),
        )
        for label, old in pairs.items()
        if old in chances[0] and label in chances[1]
    ]


def _rows(results: Results, name: str, strategy: str) -> pd.DataFrame:
    rows = results.table(name)
    return rows[rows["strategy"] == strategy].set_index("zone")


def _forecast(
    results: Results, label: str, earlier: Results, old: str, rows: pd.DataFrame
) -> _Forecast | None:
    """Return the earlier forecast of the cases in the zone's last year, with the count observed.

    The result is None unless that year is new and the zone is made of the same parts as before.
    """
    zone, before = results.zones[label], earlier.zones[old]
    rejoined = results.settings.join.get(label, []) != earlier.settings.join.get(old, [])
    if rejoined and _people(zone, before.last_year) != _people(before, before.last_year):
        return None
    for quantity, counts in (("cases", all_cases(zone)), ("passive", zone.passive.dropna())):
        if (year := zone.last_year) > before.last_year and year in counts:
            own = rows[(rows["year"] == year) & (rows["quantity"] == f"reported_{quantity}")]
            for row in own.itertuples():
                return _Forecast(year, counts[year], row.q025, row.q975)
    return None


def _method(results: Results) -> object:
    versions = {fit.model_version for zone in results.records.values() for fit in zone.fitted}
    return versions, results.outdated, results.projection and results.projection.stochastic


def _in_words(view: View, changes: list[_Change]) -> list[str]:
    total = number(len(changes))
    words = [
        _(
            "Zones whose chance of elimination by {year} has moved by {points} points or more: "
            "{count} of {total}.",
            year=view.year,
            points=round(100 * _MOVED),
            count=number(sum(each.chance_moved for each in changes)),
            total=total,
        )
    ]
    if any(all(each.actions) for each in changes):
        count = number(sum(each.action_moved for each in changes))
        words.append(_("Zones whose suggested action has changed: {count}.", count=count))
    if forecasts := [each.forecast for each in changes if each.forecast]:
        words.append(
            _(
                "Zones whose latest count of cases lay within the earlier forecast's 95% interval: "
                "{count} of {total}. That forecast assumed mean screening.",
                count=number(sum(each.held for each in forecasts)),
                total=number(len(forecasts)),
            )
        )
    return words


def _table(view: View, changes: list[_Change]) -> Table:
    def moved(then: str, now: str) -> str:
        return now if then in ("", now) else _("From {then} to {now}", then=then, now=now)

    def verdict(forecast: _Forecast | None) -> str:
        if forecast is None:
            return ""
        said = _("Held") if forecast.held else _("Missed")
        if not view.counts:
            return said
        count, low, high = map(number, forecast[1:])
        values = {"year": forecast.year, "count": count, "low": low, "high": high}
        return _("{verdict}: {count} in {year}, against {low} to {high}", verdict=said, **values)

    actions = [moved(*(in_words("action", k) for k in each.actions)) for each in changes]
    title = _("Chance of elimination by {year}, with mean screening", year=view.year)
    return {
        "zone": view.zone_columns(each.label for each in changes)["zone"],
        "action": Column(_("Suggested action"), actions),
        "p_eot": Column(title, [moved(*map(view.chance, each.chances)) for each in changes]),
        "forecast": Column(_("Forecast of cases"), [verdict(each.forecast) for each in changes]),
    }
