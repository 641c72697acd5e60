"""This module defines the arguments that commands share, and reads the table that they name."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ghatlib.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from ghatlib.app.readers.reading import Reading
    from ghatlib.settings.schema import Settings
    from ghatlib.zones.zone import Zones


def option(name: str, metavar: str | None, text: str, *other_names: str) -> Any:
    return typer.Option(name, *other_names, metavar=metavar, help=text)


Data = Annotated[
    Path | None, typer.Argument(metavar="DATA", help="A case table: CSV, XLSX, XLS or ODS.")
]
Dir = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `ghat fit` wrote.")]
Out = Annotated[Path, option("--out", "DIR", "The folder for results.")]
Example = Annotated[
    str | None, option("--example", "NAME", "A bundled table, such as today, in place of DATA.")
]
SettingsFile = Annotated[Path | None, option("--settings", "FILE", "A TOML file of settings.")]
ZoneNames = Annotated[list[str] | None, option("--zone", "NAME", "Only this zone. Repeatable.")]
Models = Annotated[
    str | None, option("--model", "LIST", "Such as 4, 1,4 or 1-8. By default the settings', or 4.")
]
MinObservations = Annotated[
    int | None,
    option("--min-observations", "N", "Skip zones with fewer. By default the settings', or 10."),
]
Until = Annotated[int | None, option("--until", "YEAR", "Hold out the cases of later years.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same results.")]
Sampler = Annotated[str, option("--sampler", "NAME", "transport, or paper for Crump 2021's.")]
_KEPT = "Posterior draws kept from each fit, not the number projected; by default 4,000."
Draws = Annotated[int | None, option("--draws", "N", _KEPT, "--posterior-draws")]
Weighting = Annotated[
    str, option("--weighting", "NAME", "dic, loo, evidence, or auto: dic if sound, else loo.")
]
Drift = Annotated[
    bool | None,
    option("--drift/--no-drift", None, "Let transmission drift. By default as the settings say."),
]
Preset = Annotated[
    str | None, option("--preset", "NAME", "endgame for zones today; drc, mandoul or rock2015.")
]
Mapped = Annotated[
    list[str] | None, option("--map", "NAME", "Map this parameter, or m_eff, for R0. Repeatable.")
]
Jobs = Annotated[int | None, option("--jobs", "N", "Cores to use; by default all.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
Horizon = Annotated[
    int | None, option("--horizon", "YEAR", "The last year. By default the settings', or 2050.")
]
Stochastic = Annotated[
    bool,
    option(
        "--stochastic/--deterministic", None, "The model that projects. The papers use the second."
    ),
]
Boundaries = Annotated[
    Path | None, option("--boundaries", "FILE", "Zone outlines: GeoJSON, shapefile or GeoPackage.")
]
Lang = Annotated[str, option("--lang", "CODE", "The site's language: en, or fr for French.")]
NoCounts = Annotated[bool, option("--no-counts", None, "Keep the table's counts out of the site.")]
Budget = Annotated[
    float | None, option("--budget", "N", "Plan within this, for all the years costed, discounted.")
]
YearlyBudget = Annotated[
    float | None, option("--yearly-budget", "N", "Plan within this mean spending in every year.")
]
Objective = Annotated[
    str, option("--objective", "NAME", "dalys, or elimination to end transmission in most zones.")
]
Json = Annotated[bool, option("--json", None, "Print JSON: an object, or a list for many zones.")]


class Inputs(NamedTuple):
    table: "Zones"
    chosen: "Zones"
    only: list[str] | None
    settings: "Settings"
    boundaries: Path | None  # the example's
    files: tuple[Path, ...]


def read_inputs(
    data: Path | None,
    example: str | None,
    settings: Path | None,
    names: list[str] | None,
    preset: str | None = None,
    out: Path | None = None,
    on_read: "Callable[[Reading], None] | None" = None,
) -> Inputs:
    boundaries = None
    if example is not None and data is None:
        from ghatlib.bundled import find_example

        data, own_settings, boundaries = find_example(example)
        settings = settings or own_settings
    elif data is None or example is not None:
        raise InputError("Give either a case table, or an example such as --example boffa.")

    from ghatlib.app.readers.cases import read_zones_on
    from ghatlib.settings.schema import read_settings, with_preset

    checked = with_preset(read_settings(settings), preset)
    if out is None:
        table = read_zones_on(None, data, checked, on_read)
    else:
        from ghatlib.app.runs.fit_zones import read_for

        table = read_for(out, data, checked)
    if checked.scenarios:
        from ghatlib.app.runs.preflight import check_scenarios

        check_scenarios(checked, table)
    only = as_typed(names)
    files = tuple(Path(file) for file in (data, settings) if file)
    return Inputs(table, table.select(only) if only else table, only, checked, boundaries, files)


def given(**options: Any) -> dict[str, Any]:
    """Return the options that were set, so that the library's defaults serve for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def as_typed(names: list[str] | None) -> list[str] | None:
    """Return the names decoded as UTF-8, since an ASCII locale leaves their accents undecoded."""
    with suppress(UnicodeError):
        return [os.fsencode(name).decode() for name in names] if names else None
    return names
