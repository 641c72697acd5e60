"""This module writes a site's pages: the front page, those behind it, and two for each zone."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from babel.dates import format_date
from markupsafe import Markup

from ghatlib import __version__
from ghatlib.app.readers.places.boundaries import outlines_for
from ghatlib.app.report import pictures
from ghatlib.app.report.downloads import write_downloads
from ghatlib.app.report.explorer import Shapes, explorer, series_script
from ghatlib.app.report.markup import HOME, render, zones_in_words
from ghatlib.app.report.notebooks import as_html
from ghatlib.app.views import (
    actions,
    areas,
    changes,
    costs,
    fits,
    next_year,
    outlook,
    plans,
    scenarios,
)
from ghatlib.app.views.columns import as_text
from ghatlib.app.views.definitions import definitions
from ghatlib.app.views.view import View
from ghatlib.errors import InputError
from ghatlib.messages.language import _, language, number, translated
from ghatlib.messages.message import listing
from ghatlib.projection.actions import DO_MORE, LOOK_AGAIN

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_CAUTIONS, _MOST_AREAS = 6, 3
_ROOMY_STRATEGIES = 5  # with more, or with costs, a brief needs smaller print to fit two pages
_DIAGNOSTICS = ("zone", "model", "status", "check", "max_rhat", "min_ess", "dic", "weight")


class Pages:
    """This class writes a site's files into an empty folder. Its ``notes`` are for the terminal."""

    def __init__(self, view: View, site: Path) -> None:
        self.view, self.results, self.site = view, view.results, site
        self.prefix = "simulated-" * view.simulated
        self.links: dict[str, str] = {}
        self.notes: list[str] = []
        self.as_of = view.results.as_of and format_date(view.results.as_of, "d MMMM y", language())
        for name in ("site.css", "site.js"):
            shutil.copyfile(HOME / "static" / name, site / name)

    def write_zones(self, notebooks: Mapping[str, Path]) -> None:
        (self.site / "zones").mkdir()
        (self.site / "methods").mkdir()
        dense = len(self.view.titles) > _ROOMY_STRATEGIES or self.results.cost_record is not None
        for label, notebook in notebooks.items():
            shutil.copyfile(notebook, self.site / "zones" / notebook.name)
            self.links[label] = f"zones/{notebook.stem}.html"
            page = {"zone": self.results.zones[label], "stem": notebook.stem, "dense": dense}
            for folder, report in zip(("zones", "methods"), as_html(notebook), strict=True):
                place, methods = f"{folder}/{notebook.stem}.html", folder == "methods"
                self._write(place, "zone.html", **page, report=report, methods=methods)

    def write_the_rest(
        self, failed: Mapping[str, str], country: "GeoDataFrame | None", mapped: list[str]
    ) -> None:
        view, results, reported = self.view, self.results, list(self.links)
        shapes, unmatched = self._shapes(country)
        maps = pictures.maps_of(results, *shapes, reported, view.counts, mapped) if shapes else []
        totals = {
            "maps": [self._saved(each, "maps/") for each in maps],
            "totals": self._totals() if len(results.projected) > 1 else None,
            "chances": outlook.chances(view, reported),
            "met": areas.likely(view, reported),
        }
        downloads = list(write_downloads(view, self.site, self.prefix))
        plan, further = results.national_plan, {}
        notes = costs.cost_notes(view) + (costs.plan_notes(view, plan) if plan else [])
        if view.next_year():
            further["next_year.html"] = _("Next year"), self._next_year()
        if len(reported) > 1 or totals["maps"]:
            further["totals.html"] = _("Strategies and provinces"), totals
        if results.cost_record:
            further["costs.html"] = _("Costs"), self._money(notes)
        further["methods.html"] = _("Methods"), self._methods()
        pages = [("index.html", _("Actions")), *((k, name) for k, (name, _v) in further.items())]
        shared: dict[str, Any] = {
            "pages": [*pages, (downloads[0][0], _("Excel workbook"))],
            "links": self.links,
        }
        shared["definitions"] = definitions(view)
        for place, (_name, values) in further.items():
            self._write(place, place, **shared, **values, cost_notes=notes)
        outcomes = {label: view.outcome(label, failed) for label in results.zones}
        self._write(
            "index.html",
            "index.html",
            **shared,
            **self._actions(),
            **self._zone_table(outcomes),
            statuses=Counter(status for status, _reason in outcomes.values()),
            explorer=self._explorer(shapes, outcomes) if reported else None,
            unmatched=unmatched,
            next_year=self._part_of_next_year(next_year.leading(view))
            if view.next_year()
            else None,
            cost_notes=notes,
            downloads=downloads,
            warnings=len(view.table_warnings()),
            unread=view.table_warnings(unread_only=True),
        )

    def _actions(self) -> dict[str, Any]:
        view, results, reported = self.view, self.results, list(self.links)
        assumptions = {label: view.assumptions(label) for label in reported}
        warned = _zones_by((k, text) for k in reported for text in view.late_warnings(k))
        shared = _zones_by(
            (k, text) for k in reported for text in assumptions[k] if text not in warned
        )
        moved = changes.since_earlier(view)
        by_action, plan = actions.zones_by_action(view, reported), results.national_plan
        others = (k for k in by_action[LOOK_AGAIN] if not view.faults(k) + view.late_warnings(k))
        warned |= _zones_by((k, actions.flags(view, k)[0]) for k in others)
        recommendations = ((label, self._recommendation(label)) for label in by_action[DO_MORE])
        differences = plans.why_the_plan_differs(view, reported)
        return {
            **self._area(),
            "last_year": max((results.zones[label].last_year for label in reported), default=None),
            "by_action": by_action,
            "rules": actions.rules(view),
            "recommendations": _zones_by(recommendations),
            "reason": actions.advice(view, reported[0]) if len(reported) == 1 else [],
            "assumptions": assumptions,
            "shared_cautions": sorted(shared.items(), key=lambda k: -len(k[1]))[:_MOST_CAUTIONS],
            "warned": list(warned.items()),
            "changes": moved,
            "moved": moved and as_text(moved.table),
            "better_scenario": scenarios.warning(view),
            "untested": scenarios.untested(view, reported),
            "evidence": results.sensitivity_record and as_text(scenarios.evidence(view)),
            "left_out": results.sensitivity_record and scenarios.left_out(view),
            "closed": not any(map(results.imports, reported)),
            "late_start": actions.late_start(view, reported),
            "misfits": [label for label in reported if results.check(label) == "misfit"],
            "unconverged": [k for k in reported if results.status(k) == "unconverged"],
            "plan_words": costs.plan_in_words(view, plan) if plan else [],
            "differences": _zones_by(differences.items()),
        }

    def _recommendation(self, label: str) -> str:
        row = self.view.stopping[label]
        title = self.view.all_titles[row.recommended]
        if "screening" in str(self.view.next_year()[label].less_than_today):
            title = _("{strategy}, and less screening than today", strategy=title)
        return (
            title
            if isinstance(row.strategy, str)
            else _("{strategy}, which falls short", strategy=title)
        )

    def _next_year(self) -> dict[str, Any]:
        view = self.view
        names = dict.fromkeys((next_year.leading(view), next_year.RECOMMENDED))
        tables = {name: next_year.zones(view, name) for name in names}
        work = ["zone", "action", "strategy", "p_eot", "until", *next_year.WORK]
        summed = ["area", *next_year.WORK, *next_year.CASES, "infected"]
        parts = [
            self._part_of_next_year(name)
            | {"zones": as_text(table, work), "cases": as_text(table, ["zone", *next_year.CASES])}
            | {"totals": as_text(next_year.totals(view, name), summed)}
            for name, table in tables.items()
        ]
        advised = tables[next_year.RECOMMENDED]
        return {
            "year": next_year.year_of(view),
            "parts": parts,
            "labels": advised["zone"].values,
            "has_teams": "teams" in advised,
            "outlook": as_text(advised, ["zone", "action", *next_year.OUTLOOK]),
        }

    def _part_of_next_year(self, name: str) -> dict[str, Any]:
        view, plan, title = self.view, self.results.national_plan, _("As recommended")
        if plan and name == next_year.PLANNED:
            title = _("Within the budget of {money}", money=plan.allowance)
        return {
            **{"name": name, "title": title, "year": next_year.year_of(view)},
            "words": next_year.country_in_words(view, name),
            "less": next_year.less_than_today(view, name),
        }

    def _area(self) -> dict[str, str]:
        """Return the area as the site's title names it, and any provinces that it only counts."""
        zones, more = self.results.records, ""
        named = sorted({zone.area or "" for zone in zones.values()})
        area = translated(listing(named, _MOST_AREAS * 3))
        if len(zones) == 1 or not all(named):
            area = next(iter(zones)) if len(zones) == 1 else zones_in_words(len(zones))
        elif len(named) > _MOST_AREAS:
            area, more = _("{count} provinces", count=number(len(named))), area
        return {"area": area, "provinces_named": more}

    def _zone_table(self, outcomes: Mapping[str, tuple[str, str]]) -> dict[str, Any]:
        """Return the headers and rows of the front page's table of zones.

        Each of a row's ``numbers`` is a pair of the value to sort by and the text to show.
        """
        view, labels = self.view, list(outcomes)
        table = actions.table(view, labels)
        columns = {
            name: table[name] for name in ("p_recommended", "p_eot", "p_return") if self.links
        }
        columns |= {"cases": outlook.recent_cases(view, labels)} if view.counts else {}
        cells = {
            k: list(zip(each.values, each.texts(), strict=True)) for k, each in columns.items()
        }
        rows = []
        for place, (label, (status, reason)) in enumerate(outcomes.items()):
            shown = label in self.links
            numbers = {k: v[place] if shown or k == "cases" else (0, "") for k, v in cells.items()}
            rows.append(
                {"label": label, "province": self.results.records[label].area or ""}
                | {"status": status, "check": self.results.check(label), "reason": reason}
                | {"action": shown and view.stopping[label].action, "numbers": numbers}
                | {"recommendation": shown and table["strategy"].values[place]}
            )
        return {"headers": {name: each.title for name, each in columns.items()}, "rows": rows}

    def _methods(self) -> dict[str, Any]:
        view, reported = self.view, list(self.links)
        said = ((k, text) for k in reported for text in view.faults(k) + view.assumptions(k))
        return {
            "version": __version__,
            "seed": self.results.seed,
            "preset": self.results.settings.preset,
            "cautions": _zones_by(said),
            "warnings": view.table_warnings(),
            "fits": reported and as_text(fits.fits(view, reported, made_only=True), _DIAGNOSTICS),
        }

    def _money(self, notes: list[str]) -> dict[str, Any]:
        view, rows, plan = self.view, self.results.table("costs"), self.results.national_plan
        money = {
            "totals": as_text(costs.everywhere(view)),
            "currency": _(" and ").join(rows["currency"].unique()),
            "years": (rows["first_year"].min(), rows["last_year"].max()),
            "notes": notes,
            "labels": self.results.projected,
            "advised": as_text(costs.best_values(view)),
            "less": next_year.less_than_today(view, next_year.PLANNED),
            "words": costs.plan_in_words(view, plan) if plan else [],
            "choices": as_text(costs.choices(view, plan), [*costs.CHOICES, "why"])
            if plan
            else None,
        }
        picture = self._saved(pictures.budget_of(plan), "") if plan and view.counts else None
        return {"money": money, "budget": picture}

    def _shapes(self, country: "GeoDataFrame | None") -> tuple[Shapes | None, list[str]]:
        """Return the zones' and the country's outlines, or None, and the zones that have none."""
        if country is None:
            return None, []
        outlines, unmatched = outlines_for(self.results.zones, country)
        if unmatched:
            count = f"{len(unmatched):,} zone{'s' * (len(unmatched) > 1)}"
            self.notes.append(f"No outline was found for {count}: {listing(unmatched)}.")
        return None if outlines.empty else (outlines, country), unmatched

    def _explorer(self, shapes: Shapes | None, outcomes: Mapping[str, tuple[str, str]]) -> Markup:
        def keep(key: str | int, series: dict[str, Any]) -> dict[str, Any]:
            link = self.links[key] if isinstance(key, str) else None
            source = link.removesuffix("html") + "js" if link else f"area-{key}.js"
            (self.site / source).write_text(series_script(series), encoding="utf-8")
            return {"link": link, "source": source}

        reasons = {k: self.view.plainly(why) for k, (_status, why) in outcomes.items() if why}
        return Markup(explorer(self.view, shapes, keep, reasons))

    def _totals(self) -> dict[str, Any] | None:
        try:
            past, then = areas.so_far(self.view), areas.in_target_year(self.view)
        except InputError as error:
            self.notes.append(f"The site has no totals. {error}")
            return None
        return {
            "past": as_text(past, [name for name in past if name != "warning"]),
            "future": as_text(then, ["area", "strategy", "infections", "likely", "p_all_eot"]),
            "uneven": areas.years_differ(self.view),
        }

    def _saved(self, picture: pictures.Picture, folder: str) -> tuple[str, str]:
        """Write a picture into the site, and return its path there and its caption."""
        place = f"{folder}{self.prefix}{picture.name}.png"
        (self.site / place).parent.mkdir(exist_ok=True)
        (self.site / place).write_bytes(picture.content)
        return place, picture.caption

    def _write(self, place: str, template: str, **values: Any) -> None:
        page = render(template, self.view, as_of=self.as_of, **values)
        (self.site / place).write_text(page, encoding="utf-8")


def _zones_by(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Return the zones of which each thing is said, from pairs of a zone's label and a text."""
    found = defaultdict(list)
    for label, said in pairs:
        found[said].append(label)
    return dict(found)
