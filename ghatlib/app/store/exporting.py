"""This module exports fits with the two groups that ArviZ needs, which are too large to store."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ghatlib.app.store.fit_files import load_fit
from ghatlib.app.store.folder import Folder
from ghatlib.app.store.results import open_results
from ghatlib.errors import InputError


def export_fits(source: Path, out: Path, only: Iterable[str] | None) -> Iterator[Path]:
    results = open_results(source)
    zones = results.zones.select(only) if only else results.zones
    if not results.summary.set_index("zone").loc[list(zones), "file"].notna().any():
        raise InputError(f"{source}: these zones have no fit. summary.csv gives the reasons.")
    with Folder(out).locked() as folder:
        for label, zone in zones.items():
            for stored in results.fit_files(label):
                content = load_fit(stored, zone, {}).to_datatree().to_netcdf(engine="h5netcdf")
                yield folder.write(Path(stored.path).name, bytes(content))
