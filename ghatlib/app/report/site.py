"""This module builds the static site of a results folder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ghatlib.app.readers.places.boundaries import read_boundaries
from ghatlib.app.report.notebooks import fill_notebooks
from ghatlib.app.report.pages import Pages
from ghatlib.app.runs.cost_zones import bring_up_to_date
from ghatlib.app.runs.project_zones import project_zones
from ghatlib.app.runs.scheduling import Progress, count_jobs
from ghatlib.app.store.folder import Folder, explaining, others_files, replacing
from ghatlib.app.store.manifest import SITE
from ghatlib.app.store.results import open_results
from ghatlib.app.views.view import View
from ghatlib.errors import InputError, check_known, suggestion
from ghatlib.messages.language import LANGUAGES, speaking
from ghatlib.messages.message import listing
from ghatlib.settings.parameters import PARAMETERS

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Site:
    """A site is what ``build_site`` or ``build_book`` returns.

    Attributes:
        index: The front page.
        failed: The reason for each zone whose pages could not be made, keyed by its label.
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

    Returns:
        The site's front page, the zones whose pages failed, and any notes.

    Raises:
        InputError: For bad input, or if the folder cannot be written.
    """
    notes, jobs = [], count_jobs(jobs)
    check_known("language", lang, LANGUAGES)
    mapped = [mapped] if isinstance(mapped, str) else list(mapped)
    results = open_results(folder)
    known = ["m_eff", *(name for name in PARAMETERS if counts or name != "coverage")]
    known += results.settings.natural_history.parameters
    if unknown := [name for name in mapped if name not in known]:
        raise InputError(
            *(f"There is no parameter '{k}' to map. {suggestion(k, known)}" for k in unknown)
        )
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
            pages = Pages(View(results, counts), new)
            pages.write_zones(notebooks)
            pages.write_the_rest(failed, country, mapped)
        notes += pages.notes
        if not counts and (others := others_files(site)):
            notes.append(
                "The site's folder holds files of your own, which may have counts: "
                f"{listing(others)}."
            )
    return Site(site / "index.html", failed, tuple(notes))
