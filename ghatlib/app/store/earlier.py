"""The one earlier version that a results folder keeps of itself."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ghatlib.app.store.folder import LEDGER, Folder, explaining, others_files, replacing
from ghatlib.app.store.manifest import EARLIER, SITE, Manifest, ZoneRecord
from ghatlib.app.store.results import Results, open_results
from ghatlib.errors import InputError, log
from ghatlib.zones.zone import COLUMNS


def earlier_results(folder: Path) -> Results | None:
    with suppress(InputError):
        if not (folder / EARLIER).is_symlink():
            return open_results(folder / EARLIER)
    return None


def keep_earlier(folder: Folder, replaced: Manifest, coming: Mapping[str, ZoneRecord]) -> None:
    """Before ``replaced`` makes way for the zones that are ``coming``, copy it to ``earlier``."""
    path, kept = folder.path / EARLIER, earlier_results(folder.path)
    if kept and _outranks(kept, replaced, coming):
        log.info(
            f"The results here are replaced. {path} still holds those before them, with data to "
            f"{_last_year(kept.records)}."
        )
        return
    site = folder.path / SITE
    pages = (each.relative_to(site).as_posix() for each in site.rglob("*") if not site.is_symlink())
    names = [*folder.written, *(f"{SITE}/{k}" for k in set(pages) - set(others_files(site)))]
    with explaining(path), replacing(path) as new:
        for name in names:
            _copy(folder.path, name, new)
        shutil.copyfile(folder.path / LEDGER, new / LEDGER)
    log.info(f"The results that this replaces are kept in {path}.")


def _outranks(kept: Results, replaced: Manifest, coming: Mapping[str, ZoneRecord]) -> bool:
    """Last year's results outlast attempts at this year's, and whole ones outlast a broken run."""
    same_zones = 2 * len(replaced.zones.keys() & coming.keys()) >= len(replaced.zones)
    years = [_last_year(zones) for zones in (kept.records, replaced.zones, coming)]
    another_attempt = same_zones and years[0] < years[1] == years[2]
    unfinished = bool(kept.projected) and not replaced.projection and years[1] >= years[2]
    return another_attempt or unfinished


def _last_year(zones: Mapping[str, ZoneRecord]) -> int:
    rows = (row[: 1 + len(COLUMNS)] for zone in zones.values() for row in zone.rows)
    counted = (row for row in rows if set(row[2:]) != {None})
    return int(max((row[0] or 0 for row in counted), default=0))


def _copy(folder: Path, name: str, into: Path) -> None:
    source, copy = folder / name, into / name
    # The ledger may be someone else's, and lead anywhere.
    if not source.is_file() or source.resolve() != folder.resolve() / name or copy == source:
        return
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.suffix == ".nc":  # large, and never changed in place
        with suppress(OSError):
            os.link(source, copy)
            return
    shutil.copyfile(source, copy)
