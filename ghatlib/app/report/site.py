"""Building the static site of a results folder."""

import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ghatlib import __version__
from ghatlib.app.readers.places.boundaries import outlines_for, read_boundaries
from ghatlib.app.report import pictures
from ghatlib.app.report.downloads import write_downloads
from ghatlib.app.report.explorer import Shapes, explorer, series_script
from ghatlib.app.report.markup import HOME, render
from ghatlib.app.report.notebooks import as_html, fill_notebooks
from ghatlib.app.runs.cost_zones import bring_up_to_date
from ghatlib.app.runs.project_zones import project_zones
from ghatlib.app.runs.scheduling import Progress, count_jobs
from ghatlib.app.store.folder import Folder, explaining, others_files, replacing
from ghatlib.app.store.manifest import SITE
from ghatlib.app.store.results import open_results
from ghatlib.app.views import areas, costs, outlook
from ghatlib.app.views.columns import Table, TextTable, as_text
from ghatlib.app.views.view import View
from ghatlib.errors import InputError, suggestion
from ghatlib.messages.language import _, check_language, speaking
from ghatlib.messages.message import listing
from ghatlib.settings.parameters import PARAMETERS

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_CAUTIONS = 6
_OUT_OF_REACH = 9  # sorts above any share
_ROOMY_STRATEGIES = 5  # with more, or with costs, a brief needs smaller print to fit two pages


@dataclass(frozen=True)
class Site:
    """The result of ``build_site`` or ``build_book``.

    Attributes:
        index: The front page.
        failed: Why, by label, for each zone whose pages could not be made.
        notes: Sentences for the user, such as which zones match no outline.
    """

    index: Path
    failed: Mapping[str, str]
    notes: tuple[str, ...]


def build_site(
    folder: str | Path,
    *,
    boundaries: "str | Path | GeoDataFrame | None" = None,
    counts: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
    mapped: Iterable[str] = ("R0",),
    lang: str = "en",
) -> Site:
    """Fill in a notebook for each zone, and build a site that needs no server and no network.

    Notebooks that are up to date are kept. An earlier site stays until the new one is whole.

    Args:
        folder: Results. If they are not projected yet, they are projected with the defaults.
        boundaries: The zones' outlines, for maps: GeoJSON, a shapefile or a GeoPackage.
        counts: False keeps the cases and the numbers screened out of the site.
        jobs: Notebooks to run at once; by default one for each core.
        progress: Called with the number of notebooks done, and the number to do.
        mapped: The fitted parameters to map, of which "m_eff" may be one.
        lang: The language of the site, its notebooks and its downloads: "en" or "fr".

    Raises:
        InputError: For bad input, or if the folder cannot be written.
    """
    notes, jobs = [], count_jobs(jobs)
    check_language(lang)
    mapped = [mapped] if isinstance(mapped, str) else list(mapped)
    known = ["m_eff", *(name for name in PARAMETERS if counts or name != "coverage")]
    if unknown := [name for name in mapped if name not in known]:
        raise InputError(
            *(f"There is no parameter '{k}' to map. {suggestion(k, known)}" for k in unknown)
        )
    results = open_results(folder)
    country = None if boundaries is None else read_boundaries(boundaries)
    if results.projection is None and results.summary["file"].notna().any():
        project_zones(folder, jobs=jobs)
        notes.append("The fits had no projections, so they were projected with the defaults.")
    else:
        bring_up_to_date(folder, jobs)
    out, site = Folder(folder), Path(folder, SITE)
    with out.locked(), speaking(lang):
        results = open_results(folder)
        notebooks, failed = fill_notebooks(out, results, counts, jobs, progress)
        with explaining(site), replacing(site) as new:
            pages = _Pages(View(results, counts), new)
            pages.write_zones(notebooks)
            pages.write_index(failed, country, mapped)
        notes += pages.notes
        if not counts and (others := others_files(site)):
            notes.append(
                "The site's folder holds files of your own, which may have counts: "
                f"{listing(others)}."
            )
    return Site(site / "index.html", failed, tuple(notes))


class _Pages:
    """Writes a site's files into an empty folder. Its ``notes`` are for the terminal."""

    def __init__(self, view: View, site: Path) -> None:
        self.view, self.results, self.site = view, view.results, site
        self.prefix = "simulated-" * view.simulated
        self.links: dict[str, str] = {}
        self.notes: list[str] = []
        for name in ("site.css", "site.js"):
            shutil.copyfile(HOME / "static" / name, site / name)

    def write_zones(self, notebooks: Mapping[str, Path]) -> None:
        (self.site / "zones").mkdir()
        dense = len(self.view.titles) > _ROOMY_STRATEGIES or self.results.cost_record is not None
        for label, notebook in notebooks.items():
            shutil.copyfile(notebook, self.site / "zones" / notebook.name)
            self.links[label] = f"zones/{notebook.stem}.html"
            page = {"zone": self.results.zones[label], "report": as_html(notebook)}
            self._write(self.links[label], "zone.html", **page, file=notebook.name, dense=dense)

    def write_index(
        self, failed: Mapping[str, str], country: "GeoDataFrame | None", mapped: list[str]
    ) -> None:
        view, results, reported = self.view, self.results, list(self.links)
        outcomes = {label: view.outcome(label, failed) for label in results.zones}
        shapes, unmatched = self._shapes(country)
        assumptions = {label: view.assumptions(label) for label in reported}
        shared = Counter(each for own in assumptions.values() for each in own)
        first = results.table("outlook", reported[0]).head(1).to_dict("records") if reported else []
        maps = pictures.maps_of(results, *shapes, reported, view.counts, mapped) if shapes else []
        plan = results.national_plan if view.counts else None
        self._write(
            "index.html",
            "index.html",
            year=view.year,
            simulated=view.simulated,
            assumptions=assumptions,
            steady=not all(map(results.drifts, reported)),
            shared_cautions=shared.most_common(_MOST_CAUTIONS),
            misfits=sum(results.check(label) == "misfit" for label in reported),
            ended=outlook.ended_already(view),
            cuts=[row for row in first if row["least_cut"] > 0],
            statuses=Counter(status for status, _reason in outcomes.values()),
            chances=outlook.chances(view, reported),
            met=areas.likely(view, reported),
            **self._zone_table(outcomes),
            links=self.links,
            last_year=max((results.zones[label].last_year for label in self.links), default=None),
            explorer=self._explorer(shapes, outcomes) if reported else None,
            totals=self._totals() if len(results.projected) > 1 else None,
            money=self._money() if results.cost_record else None,
            budget=self._saved(pictures.budget_of(plan), "") if plan else None,
            maps=[self._saved(each, "maps/") for each in maps],
            unmatched=unmatched,
            downloads=list(write_downloads(view, self.site, self.prefix)),
            warnings=view.table_warnings() if view.counts else [],
            unread=view.table_warnings(unread_only=True),
        )

    def _zone_table(self, outcomes: Mapping[str, tuple[str, str]]) -> dict[str, Any]:
        """Each of a row's ``numbers`` is a value to sort by, its text, and whether to shade it."""
        view, met = self.view, areas.likely(self.view, list(self.links))
        table = outlook.zones(view, list(outcomes))
        headers = {f"chance:{name}": title for name, title in view.titles.items()}
        headers |= {"coverage": _("Least screening")} if "coverage" in table else {}
        headers |= {name: table[name].title for name in ("p_ended", "cases") if name in table}
        cells = {k: list(zip(table[k].values, table[k].texts(), strict=True)) for k in headers}
        rows = []
        for place, (label, (status, reason)) in enumerate(outcomes.items()):
            shaded = {f"chance:{k}" for k in met if label in met.index and met.at[label, k]}
            numbers: list[Any] = []
            for name in headers:
                value, text = cells[name][place]
                value = _OUT_OF_REACH if isinstance(value, str) else value
                shown = text and (label in self.links or name == "cases")
                numbers.append((value, text, name in shaded) if shown else None)
            rows.append(
                {"label": label, "province": view.results.zones[label].area or "", "status": status}
                | {"check": view.results.check(label), "reason": reason, "numbers": numbers}
            )
        return {"headers": list(headers.values()), "rows": rows}

    def _money(self) -> dict[str, Any]:
        view, rows, plan = self.view, self.results.table("costs"), self.results.national_plan
        return {
            "totals": as_text(costs.everywhere(view)),
            "currency": _(" and ").join(rows["currency"].unique()),
            "years": (rows["first_year"].min(), rows["last_year"].max()),
            "notes": costs.cost_notes(view) + (costs.plan_notes(view, plan) if plan else []),
            "words": costs.plan_in_words(view, plan) if plan else [],
            "choices": as_text(costs.choices(view, plan), costs.CHOICES) if plan else None,
        }

    def _shapes(self, country: "GeoDataFrame | None") -> tuple[Shapes | None, list[str]]:
        """The zones' outlines within the country's, if any, and the zones that have none."""
        if country is None:
            return None, []
        outlines, unmatched = outlines_for(self.results.zones, country)
        if unmatched:
            count = f"{len(unmatched):,} zone{'s' * (len(unmatched) > 1)}"
            self.notes.append(f"No outline was found for {count}: {listing(unmatched)}.")
        return None if outlines.empty else (outlines, country), unmatched

    def _explorer(self, shapes: Shapes | None, outcomes: Mapping[str, tuple[str, str]]) -> Markup:
        def keep(label: str, series: dict[str, Any]) -> dict[str, Any]:
            source = self.links[label].removesuffix("html") + "js"
            (self.site / source).write_text(series_script(series), encoding="utf-8")
            return {"link": self.links[label], "source": source}

        reasons = {k: self.view.told(why) for k, (_status, why) in outcomes.items() if why}
        return Markup(explorer(self.view, shapes, keep, reasons))

    def _totals(self) -> dict[str, Any] | None:
        try:
            past, then = areas.so_far(self.view), areas.in_target_year(self.view)
        except InputError as error:
            self.notes.append(f"The site has no totals. {error}")
            return None
        return {
            "past": as_text(past, [name for name in past if name != "warning"]),
            "future": self._by_strategy(then, "infections"),
            "ended": self._by_strategy(then, "p_all_eot"),
            "uneven": areas.years_differ(self.view),
        }

    def _by_strategy(self, table: Table, name: str) -> TextTable:
        """One column, with a row for each area and the strategies across."""
        rows: dict[str, dict[str, str]] = {}
        columns = (table[k].texts() for k in ("area", "strategy", name))
        for area, strategy, text in zip(*columns, strict=True):
            rows.setdefault(area, {})[strategy] = text
        titles = list(self.view.titles.values())
        cells = [[area, *(own.get(title, "") for title in titles)] for area, own in rows.items()]
        return TextTable([table["area"].title, *titles], cells)

    def _saved(self, picture: pictures.Picture, folder: str) -> tuple[str, str]:
        """Its place in the site, and its caption."""
        place = f"{folder}{self.prefix}{picture.name}.png"
        (self.site / place).parent.mkdir(exist_ok=True)
        (self.site / place).write_bytes(picture.content)
        return place, picture.caption

    def _write(self, place: str, template: str, **values: Any) -> None:
        page = render(template, self.view, version=__version__, seed=self.results.seed, **values)
        (self.site / place).write_text(page, encoding="utf-8")
