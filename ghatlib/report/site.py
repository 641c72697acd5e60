"""Building the static site of a results folder."""

import re
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ghatlib import __version__
from ghatlib.errors import InputError, suggestion
from ghatlib.figures.money import plot_plan
from ghatlib.places.boundaries import outlines_for, read_boundaries
from ghatlib.report import overview
from ghatlib.report.downloads import write_downloads
from ghatlib.report.explorer import explorer_html, leanings, options_of
from ghatlib.report.markup import HOME, plural, png, render, strategy_title
from ghatlib.report.money import national_costs
from ghatlib.report.notebooks import as_html, fill_notebooks
from ghatlib.runs.project_zones import bring_up_to_date, project_zones
from ghatlib.runs.scheduling import Progress, count_jobs
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.store.folder import Folder, explaining
from ghatlib.store.manifest import SITE
from ghatlib.store.results import Results, open_results
from ghatlib.store.swapping import others_files, replacing
from ghatlib.tables.sheets.findings import listing
from ghatlib.tables.sheets.unread import unread_warnings

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_CAUTIONS = 6
_FOLDERS = re.compile(r"^(?:[^,:]|:(?=[\\/]))*[\\/]")  # before the name of a message's file


@dataclass(frozen=True)
class Site:
    """The result of ``build_site``.

    Attributes:
        index: The front page.
        failed: Why, by label, for each projected zone whose report could not be made.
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

    Raises:
        InputError: For bad input, or if the folder cannot be written.
    """
    notes, jobs = [], count_jobs(jobs)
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
    with out.locked():
        results = open_results(folder)
        notebooks, failed = fill_notebooks(out, results, counts, jobs, progress)
        with explaining(site), replacing(site) as new:
            pages = _Pages(results, new, counts)
            pages.write_zones(notebooks)
            notes += pages.write_index(failed, country, mapped)
        if not counts and (others := others_files(site)):
            notes.append(
                "The site's folder holds files of your own, which may have counts: "
                f"{listing(others)}."
            )
    return Site(site / "index.html", failed, tuple(notes))


class _Pages:
    """Writes a site's files into an empty folder."""

    def __init__(self, results: Results, site: Path, counts: bool) -> None:
        self.results, self.site, self.counts = results, site, counts
        self.options = options_of(results)
        self.year = min(self.options.target_year, self.options.horizon)
        self.simulated = any(zone.simulated for zone in results.zones.values())
        self.prefix = "simulated-" * self.simulated
        self.links: dict[str, str] = {}
        self.notes: list[str] = []
        for name in ("site.css", "site.js"):
            shutil.copyfile(HOME / "static" / name, site / name)

    def write_zones(self, notebooks: Mapping[str, Path]) -> None:
        (self.site / "zones").mkdir()
        for label, notebook in notebooks.items():
            shutil.copyfile(notebook, self.site / "zones" / notebook.name)
            self.links[label] = f"zones/{notebook.stem}.html"
            zone, report = self.results.zones[label], as_html(notebook)
            self._write(
                self.links[label], "zone.html", zone=zone, report=report, file=notebook.name
            )

    def write_index(
        self, failed: Mapping[str, str], country: "GeoDataFrame | None", mapped: list[str]
    ) -> list[str]:
        results, counts, reported = self.results, self.counts, list(self.links)
        outcomes = overview.outcomes_of(results, failed, counts)
        chances = overview.chances_of(results, reported)
        maps, unmatched = (
            ([], []) if country is None else self._maps(country, outcomes, chances, mapped)
        )
        plan_map = f"maps/{self.prefix}plan.png"
        leans = {label: leanings(results, label) for label in reported}
        sound = [label for label in reported if not leans[label]["faults"]]
        titles = {k: strategy_title(k, text) for k, text in self.options.strategies.items()}
        first = results.table("outlook", reported[0]).head(1).to_dict("records") if reported else []
        self._write(
            "index.html",
            "index.html",
            year=self.year,
            simulated=self.simulated,
            titles=titles,
            leans=leans,
            shared_cautions=Counter(
                c for each in leans.values() for c in each["cautions"]
            ).most_common(_MOST_CAUTIONS),
            misfits=sum(results.check(label) == "misfit" for label in reported),
            ended=overview.ended_of(results),
            cuts=[r | {"title": titles[r["strategy"]]} for r in first if r["least_cut"] > 0],
            statuses=outcomes["status"].value_counts().to_dict(),
            chances=chances,
            met=chances.loc[sound] >= self.options.target_probability,
            rows=list(overview.zone_rows(results, outcomes, chances, counts)),
            links=self.links,
            last_year=max((results.zones[label].last_year for label in self.links), default=None),
            explorer=Markup(explorer_html(results, counts=counts)) if reported else None,
            totals=self._totals() if len(results.projected) > 1 else None,
            money=self._money([each for each in maps if each[0] == plan_map]),
            maps=[each for each in maps if each[0] != plan_map],
            unmatched=unmatched,
            downloads=list(write_downloads(results, self.site, self.prefix, counts)),
            warnings=[_FOLDERS.sub("", each) for each in results.warnings] if counts else [],
            unread=[_FOLDERS.sub("", each) for each in unread_warnings(results.warnings)],
        )
        return self.notes

    def _money(self, pictures: list[tuple[str, str]]) -> dict[str, Any] | None:
        if (values := national_costs(self.results, self.counts)) is None:
            return None
        if self.counts and (plan := self.results.national_plan):
            place = f"{self.prefix}budget.png"
            (self.site / place).write_bytes(png(plot_plan(plan)))
            caption = (
                "Left, the result of the best plan at each budget. Right, this plan's mean "
                "spending in each year, not discounted."
            )
            pictures = [*pictures, (place, caption)]
        return values | {"pictures": pictures}

    def _totals(self) -> dict[str, Any] | None:
        try:
            return overview.totals_of(self.results, self.year)
        except InputError as error:
            self.notes.append(f"The site has no totals. {error}")
            return None

    def _maps(
        self, country: "GeoDataFrame", outcomes: Any, chances: Any, mapped: list[str]
    ) -> tuple[list[tuple[str, str]], list[str]]:
        """Each map's place and caption, and the zones that are on none of them."""
        outlines, unmatched = outlines_for(self.results.zones, country)
        if unmatched:
            count = plural(len(unmatched), "zone")
            self.notes.append(f"No outline was found for {count}: {listing(unmatched)}.")
        if outlines.empty:
            return [], unmatched
        (self.site / "maps").mkdir()
        shown, data = [], (outcomes, chances, self.year, self.counts, mapped)
        for each in overview.maps_of(self.results, outlines, country, *data):
            place = f"maps/{self.prefix}{each.name}.png"
            (self.site / place).write_bytes(each.picture)
            shown.append((place, each.caption))
        return shown, unmatched

    def _write(self, place: str, template: str, **values: Any) -> None:
        shared = {"options": self.options, "counts": self.counts, "seed": self.results.seed}
        page = render(template, version=__version__, **shared, **values)
        (self.site / place).write_text(page, encoding="utf-8")
