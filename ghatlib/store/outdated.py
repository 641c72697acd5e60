"""Removing what was made from results that have since changed, so that it never looks current."""

from collections.abc import Iterable

from ghatlib.errors import log
from ghatlib.store.cost_files import COST_FILES, PLAN_FILES
from ghatlib.store.folder import Folder, explaining, file_stem
from ghatlib.store.manifest import PROJECTION_FILES, REPORTS, SITE, ZoneRecord
from ghatlib.store.swapping import others_files, replacing
from ghatlib.tables.zone import Zone


def projection_file(zone: Zone) -> str:
    return f"projections/{file_stem(zone)}.nc"


def discard_outdated(folder: Folder, changed: Iterable[ZoneRecord]) -> None:
    """Remove the projection's tables, these zones' files and the site. Others' files stay."""
    zones = [zone.to_zone() for zone in changed]
    notebooks = (f"{REPORTS}/{file_stem(zone)}.ipynb" for zone in zones)
    folder.discard(*PROJECTION_FILES, *map(projection_file, zones), *notebooks)
    discard_costs(folder)


def discard_costs(folder: Folder) -> None:
    """Remove the costs, the plan and the site."""
    folder.discard(*COST_FILES, *PLAN_FILES)
    discard_site(folder)


def discard_site(folder: Folder) -> None:
    site = folder.path / SITE
    if (site / "index.html").exists() and "index.html" not in others_files(site):
        log.info("The site is out of date, so it is removed. `ghat report` makes it again.")
        with explaining(site), replacing(site):
            pass
