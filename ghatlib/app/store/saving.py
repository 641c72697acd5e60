"""This module writes a folder's manifest and tables, removes stale files, and upgrades old ones."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import pandas as pd

from ghatlib import __version__
from ghatlib.app.readers.sheets.own_csv import csv_text, read_own_csv
from ghatlib.app.store.advice import save_advice
from ghatlib.app.store.cost_files import COST_FILES, PLAN_FILES
from ghatlib.app.store.fit_files import has_unbounded_drift, load_fit, record_of
from ghatlib.app.store.folder import Folder, explaining, file_stem, others_files, replacing
from ghatlib.app.store.manifest import (
    BACKTESTS,
    FORMAT_VERSION,
    MANIFEST,
    PROJECTION_FILES,
    REPORTS,
    SITE,
    ZONE_TABLES,
    DamagedError,
    Manifest,
    ZoneRecord,
)
from ghatlib.app.store.netcdf import Stored
from ghatlib.app.store.projection_files import results_text
from ghatlib.app.store.results import Results
from ghatlib.app.store.scenario_files import SENSITIVITY_FILES, SENSITIVITY_RECORD
from ghatlib.errors import InputError, log
from ghatlib.inference.ensemble import AUTO
from ghatlib.messages.message import message
from ghatlib.zones.zone import Zone

_UNBOUNDED = message("unbounded_drift")


def save_fits(folder: Folder, manifest: Manifest) -> None:
    for zone in manifest.zones.values():
        if zone.fitted:
            weights = zone.weighed(manifest.weighting).weights
            for fit, weight in zip(zone.fitted, weights, strict=True):
                fit.weight = float(weight)
    results = Results(folder.path, manifest)
    folder.write(MANIFEST, manifest.model_dump_json())
    folder.write("summary.csv", csv_text(results.summary))
    if any(zone.fitted[1:] for zone in manifest.zones.values()):
        folder.write("comparison.csv", csv_text(results.table("comparison")))
    else:
        folder.discard("comparison.csv")


def save_tables(folder: Folder, results: Results) -> None:
    """Write the folder's tables of projections, totals and advice, from each zone's file."""

    def joined(name: str) -> Iterator[bytes]:
        for number, label in enumerate(results.projected):
            content = results.csv_bytes(name, label)
            yield content.partition(b"\n")[2] if number else content

    if not results.projected:
        return
    for name in ZONE_TABLES:
        if next(joined(name)):
            folder.write(f"{name}.csv", joined(name))
    totals, reductions = [], []
    for total in results.totals():
        chances = total.elimination().rename(columns=lambda k: k.replace("p_e", "p_all_e"))
        totals.append(total.quantiles().merge(chances))
        reductions.append(total.reductions(results.last_year))
    folder.write("totals.csv", results_text(pd.concat(totals)))
    folder.write("reductions.csv", results_text(pd.concat(reductions)))
    save_advice(folder, results)


def upgrade(folder: Folder, manifest: Manifest) -> None:
    """Add this release's checks and cautions to an older manifest, in memory. No draw changes."""
    if manifest.format_version == 1 and manifest.weighting == "dic":
        manifest.weighting = AUTO  # version 1 could not tell the default from a choice
    manifest.format_version, manifest.ghatlib_version = FORMAT_VERSION, __version__
    for zone in manifest.zones.values():
        for place, old in enumerate(zone.fits):
            if old.file and old.false_share is None:
                with suppress(DamagedError):  # whatever needs that fit will say so
                    file = Stored.read(folder.path / old.file, old.key, "fit")
                    fit = load_fit(file, zone.to_zone(), {})
                    old.false_share = fit.false_share
                    zone.cautions = fit.model.cautions + (_UNBOUNDED,) * has_unbounded_drift(file)
                    if not old.check:
                        zone.fits[place] = record_of(fit, old.key, old.file, old.loo is not None)
                        zone.fits[place].weight = old.weight


def projection_file(zone: Zone) -> str:
    return f"projections/{file_stem(zone)}.nc"


def discard_outdated(folder: Folder, changed: Iterable[ZoneRecord]) -> None:
    """Remove the files that are out of date now that these zones have changed.

    Those are the zones' projections and notebooks, the tables of projections and scenarios, the
    costs, the plan and the site. Files that ghatlib did not write stay.
    """
    zones = [zone.to_zone() for zone in changed]
    notebooks = (f"{REPORTS}/{file_stem(zone)}.ipynb" for zone in zones)
    if folder.wrote(SENSITIVITY_RECORD):
        log.warning(
            "Warning: the scenarios' results are out of date, so they are removed, and no longer "
            "bear on the actions. Run `ghat sensitivity` again: it redoes only what has changed."
        )
    folder.discard(*SENSITIVITY_FILES)
    folder.discard(*PROJECTION_FILES, *map(projection_file, zones), *notebooks)
    discard_costs(folder)


def discard_stale_backtest(folder: Folder, zones: Mapping[str, ZoneRecord], changed: bool) -> None:
    """Remove any stored backtest that scored other counts than these zones now have.

    A backtest from an earlier release does not record which counts it scored, so it is removed if
    ``changed`` is true.
    """
    hashes = {zone.data_hash for zone in zones.values()}
    for name in filter(folder.wrote, BACKTESTS):
        with suppress(InputError):
            scored = read_own_csv(folder.path / name).get("data_hash")
            if changed if scored is None else not hashes.issuperset(scored):
                log.info(
                    f"{name} scored other counts, so it is removed. Run `ghat backtest` again."
                )
                folder.discard(name)


def discard_costs(folder: Folder) -> None:
    """Remove the costs, the plan and the site."""
    folder.discard(*COST_FILES, *PLAN_FILES)
    discard_site(folder)


def discard_site(folder: Folder) -> None:
    site = folder.path / SITE
    if (site / "index.html").exists() and "index.html" not in others_files(site):
        log.info(
            "The site is out of date, so it is removed. `ghat report` makes it again: give it any "
            "options that you gave before, such as --no-counts."
        )
        with explaining(site), replacing(site):
            pass
