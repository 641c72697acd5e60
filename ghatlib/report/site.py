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
from ghatlib.language import check_language, speaking
from ghatlib.places.boundaries import outlines_for, read_boundaries
from ghatlib.report import overview, pictures
from ghatlib.report.downloads import write_downloads
from ghatlib.report.explorer import (
    Shapes,
    explorer,
    leanings,
    options_of,
    series_script,
)
from ghatlib.report.markup import HOME, render, strategy_titles, told
from ghatlib.report.money import national_costs
from ghatlib.report.notebooks import as_html, fill_notebooks
from ghatlib.runs.cost_zones import bring_up_to_date
from ghatlib.runs.project_zones import project_zones
from ghatlib.runs.scheduling import Progress, count_jobs
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.store.folder import Folder, explaining
from ghatlib.store.manifest import SITE
from ghatlib.store.results import Results, open_results
from ghatlib.store.swapping import others_files, replacing
from ghatlib.tables.sheets.findings import listing
from ghatlib.tables.sheets.unread import unread_warnings

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame

_MOST_CAUTIONS = 6
_ROOMY_STRATEGIES = 5  # with more, or with costs, a brief needs smaller print to fit two pages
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
            pages = _Pages(results, new, counts)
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

    def __init__(self, results: Results, site: Path, counts: bool) -> None:
        self.results, self.site, self.counts = results, site, counts
        self.options = options_of(results)
        self.titles = strategy_titles(self.options.strategies)
        self.year = min(self.options.target_year, self.options.horizon)
        self.simulated = any(zone.simulated for zone in results.zones.values())
        self.prefix = "simulated-" * self.simulated
        self.links: dict[str, str] = {}
        self.notes: list[str] = []
        for name in ("site.css", "site.js"):
            shutil.copyfile(HOME / "static" / name, site / name)

    def write_zones(self, notebooks: Mapping[str, Path]) -> None:
        (self.site / "zones").mkdir()
        dense = len(self.titles) > _ROOMY_STRATEGIES or self.results.cost_record is not None
        for label, notebook in notebooks.items():
            shutil.copyfile(notebook, self.site / "zones" / notebook.name)
            self.links[label] = f"zones/{notebook.stem}.html"
            page = {"zone": self.results.zones[label], "report": as_html(notebook)}
            self._write(self.links[label], "zone.html", **page, file=notebook.name, dense=dense)

    def write_index(
        self, failed: Mapping[str, str], country: "GeoDataFrame | None", mapped: list[str]
    ) -> None:
        results, counts, reported = self.results, self.counts, list(self.links)
        outcomes = overview.outcomes_of(results, failed, counts)
        chances = overview.chances_of(results, reported)
        shapes, unmatched = self._shapes(country)
        leans = {label: leanings(results, label) for label in reported}
        sound = [label for label in reported if not leans[label]["faults"]]
        first = results.table("outlook", reported[0]).head(1).to_dict("records") if reported else []
        maps = pictures.maps_of(results, *shapes, reported, counts, mapped) if shapes else []
        plan = results.national_plan if counts else None
        self._write(
            "index.html",
            "index.html",
            year=self.year,
            simulated=self.simulated,
            titles=self.titles,
            leans=leans,
            steady=not all(map(results.drifts, reported)),
            shared_cautions=Counter(
                c for each in leans.values() for c in each["cautions"]
            ).most_common(_MOST_CAUTIONS),
            misfits=sum(results.check(label) == "misfit" for label in reported),
            ended=results.ended_already(),
            cuts=[row for row in first if row["least_cut"] > 0],
            statuses=outcomes["status"].value_counts().to_dict(),
            chances=chances,
            met=chances.loc[sound] >= self.options.target_probability,
            rows=list(overview.zone_rows(results, outcomes, chances, counts)),
            links=self.links,
            last_year=max((results.zones[label].last_year for label in self.links), default=None),
            explorer=self._explorer(shapes, outcomes) if reported else None,
            totals=self._totals() if len(results.projected) > 1 else None,
            money=national_costs(results, counts),
            budget=self._saved(pictures.budget_of(plan), "") if plan else None,
            maps=[self._saved(each, "maps/") for each in maps],
            unmatched=unmatched,
            downloads=list(write_downloads(results, self.site, self.prefix, counts)),
            warnings=[_FOLDERS.sub("", each) for each in results.warnings] if counts else [],
            unread=[_FOLDERS.sub("", each) for each in unread_warnings(results.warnings)],
        )

    def _shapes(self, country: "GeoDataFrame | None") -> tuple[Shapes | None, list[str]]:
        """The zones' outlines within the country's, if any, and the zones that have none."""
        if country is None:
            return None, []
        outlines, unmatched = outlines_for(self.results.zones, country)
        if unmatched:
            count = f"{len(unmatched):,} zone{'s' * (len(unmatched) > 1)}"
            self.notes.append(f"No outline was found for {count}: {listing(unmatched)}.")
        return None if outlines.empty else (outlines, country), unmatched

    def _explorer(self, shapes: Shapes | None, outcomes: "pd.DataFrame") -> Markup:
        def keep(label: str, series: dict[str, Any]) -> dict[str, Any]:
            source = self.links[label].removesuffix("html") + "js"
            (self.site / source).write_text(series_script(series), encoding="utf-8")
            return {"link": self.links[label], "source": source}

        reasons = {
            label: told(reason, self.titles)
            for label, reason in outcomes["reason"].items()
            if label not in self.links
        }
        return Markup(explorer(self.results, self.counts, shapes, keep, reasons))

    def _totals(self) -> dict[str, Any] | None:
        try:
            return overview.totals_of(self.results, self.year)
        except InputError as error:
            self.notes.append(f"The site has no totals. {error}")
            return None

    def _saved(self, picture: pictures.Picture, folder: str) -> tuple[str, str]:
        """Its place in the site, and its caption."""
        place = f"{folder}{self.prefix}{picture.name}.png"
        (self.site / place).parent.mkdir(exist_ok=True)
        (self.site / place).write_bytes(picture.content)
        return place, picture.caption

    def _write(self, place: str, template: str, **values: Any) -> None:
        shared = {"options": self.options, "counts": self.counts, "seed": self.results.seed}
        page = render(template, version=__version__, **shared, **values)
        (self.site / place).write_text(page, encoding="utf-8")
