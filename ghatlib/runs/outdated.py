"""Removing what was made from results that have since changed, so that it never looks current."""

from collections.abc import Iterable

from ghatlib.runs.folder import Folder, explaining
from ghatlib.runs.manifest import PROJECTION_FILES, SITE
from ghatlib.runs.report.swapping import others_files, replacing
from ghatlib.runs.scheduling import log


def discard_outdated(folder: Folder, projections: Iterable[str]) -> None:
    """Remove the projection's tables, these zones' files and the site. Others' files stay."""
    folder.discard(*PROJECTION_FILES, *projections)
    site = folder.path / SITE
    if (site / "index.html").exists() and "index.html" not in others_files(site):
        log.info("The site is out of date, so it is removed. `ghat report` makes it again.")
        with explaining(site), replacing(site):
            pass
