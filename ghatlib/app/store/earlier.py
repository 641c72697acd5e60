"""This module keeps a folder's earlier results: the latest for each last year of data.

The results with which the present ones are best compared are in ``earlier``. The rest are in
folders named for their last year, such as ``earlier-2024``.
"""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ghatlib.app.store.folder import (
    LEDGER,
    LIST,
    Folder,
    explaining,
    others_files,
    patiently,
    replacing,
)
from ghatlib.app.store.manifest import EARLIER, SITE, Manifest, ZoneRecord
from ghatlib.app.store.results import Results, open_results
from ghatlib.errors import InputError, log
from ghatlib.zones.zone import COLUMNS

_Zones = Mapping[str, ZoneRecord]


def earlier_results(folder: Path, zones: _Zones) -> Results | None:
    """Return the earlier results that these zones are best compared with, or else None."""
    year = last_year(zones)

    def merit(kept: Results) -> tuple[bool, bool, bool, int]:
        own = last_year(kept.records)
        alike = 2 * len(kept.records.keys() & zones.keys()) >= len(kept.records)
        return bool(kept.projected), own < year, alike, -abs(year - own)

    return max(kept_results(folder), key=merit, default=None)


def kept_results(folder: Path) -> list[Results]:
    """Return each set of earlier results that can be opened.

    A folder that the user made, and named like our ``earlier-2024``, is left out.
    """
    by_year = [k for k in sorted(folder.glob(f"{EARLIER}-[0-9]*")) if (k / LIST).is_file()]
    found = []
    for path in (folder / EARLIER, *by_year):
        with suppress(InputError):
            found += [] if path.is_symlink() else [open_results(path)]
    return found


def keep_earlier(folder: Folder, replaced: Manifest, coming: _Zones) -> None:
    """Keep a copy of the ``replaced`` results, before the ``coming`` zones take their place."""
    year, usual, kept = last_year(replaced.zones), folder.path / EARLIER, kept_results(folder.path)
    same = next((each for each in kept if last_year(each.records) == year), None)
    path = same.path if same else _named(folder.path, year) if kept else usual
    outlasts = bool(same and same.projected and not replaced.projection)  # as a run was cut short
    if not outlasts:
        _copy_all(folder, path)
    best = earlier_results(folder.path, coming)
    with explaining(usual):
        for old in (each for each in kept if best and each.path == usual != best.path):
            if not os.path.lexists(spare := _named(folder.path, last_year(old.records))):
                patiently(usual.rename, spare)
                path = spare if path == usual else path
        if best and not os.path.lexists(usual):
            patiently(best.path.rename, usual)
            path = usual if path == best.path else path
    if outlasts:
        log.info(f"The fits here are replaced. {path} still holds the results before them.")
    else:
        log.info(f"The results that this replaces are kept in {path}.")


def last_year(zones: _Zones) -> int:
    rows = (row[: 1 + len(COLUMNS)] for zone in zones.values() for row in zone.rows)
    counted = (row for row in rows if set(row[2:]) != {None})
    return int(max((row[0] or 0 for row in counted), default=0))


def _named(folder: Path, year: int) -> Path:
    return folder / f"{EARLIER}-{year}"


def _copy_all(folder: Folder, path: Path) -> None:
    site = folder.path / SITE
    pages = (each.relative_to(site).as_posix() for each in site.rglob("*") if not site.is_symlink())
    names = [*folder.written, *(f"{SITE}/{k}" for k in set(pages) - set(others_files(site)))]
    with explaining(path), replacing(path) as new:
        for name in names:
            _copy(folder.path, name, new)
        shutil.copyfile(folder.path / LEDGER, new / LEDGER)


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
