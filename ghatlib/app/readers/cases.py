"""Read and check a case table."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ghatlib.app.readers.checks import check_codes, check_periods, check_repeats, check_zones
from ghatlib.app.readers.counts import read_case_counts
from ghatlib.app.readers.data_rows import keep_zone_rows
from ghatlib.app.readers.identity import (
    find_places,
    labels_of,
    read_names,
    read_provinces,
    usual_areas,
)
from ghatlib.app.readers.joined_zones import join_zones
from ghatlib.app.readers.joining import join_columns
from ghatlib.app.readers.months import add_up_years
from ghatlib.app.readers.plausibility import check_numbers
from ghatlib.app.readers.reading import Reading
from ghatlib.app.readers.shapes.gathering import read_tables
from ghatlib.app.readers.sheets.cells import read_column, read_flag, read_years
from ghatlib.app.readers.sheets.files import Source, named_simulated
from ghatlib.app.readers.sheets.vocabulary import MEASURES
from ghatlib.app.readers.subtotals import numbers_of
from ghatlib.app.readers.unfinished import find_unfinished, set_aside
from ghatlib.app.readers.zeros import from_dhis2, restore_zeros, written_kinds
from ghatlib.app.readers.zone_changes import warn_of_changes
from ghatlib.messages.message import listing, message, quoted
from ghatlib.settings.schema import Settings, SettingsLike, read_settings
from ghatlib.zones.zone import Zone, Zones

_OnRead = Callable[[Reading], None]
_FLAGS = ("simulated", "unfinished")
_KNOWN = ("zone", "province", "former_province", "year", "month", *MEASURES, *_FLAGS)
_REQUIRED = ("zone", "year", "population")


def read_zones(source: str | Path | pd.DataFrame, settings: SettingsLike = None) -> Zones:
    """Return the checked zones of a case table in CSV, TSV, XLSX, XLS, ODS or a data frame.

    Args:
        source: The table.
        settings: Used for ``columns``, ``sheet``, ``zeros_left_out``, ``join``, ``as_of``,
            ``checked`` and provinces outside the DRC, and checked against the zones found.

    Raises:
        InputError: Listing every problem, each with its row, column and remedy.
    """
    return read_zones_on(None, source, read_settings(settings))


def read_zones_on(
    day: date | None, source: Source, settings: Settings, on_read: _OnRead | None = None
) -> Zones:
    """Return what ``read_zones`` would give on ``day``, or today if that is None."""
    zones = read_table(
        source,
        columns=settings.columns,
        other_provinces=tuple(settings.provinces) if settings.priors_by_province else None,
        sheet=settings.sheet,
        simulated=settings.simulated,
        zeros_left_out=settings.zeros_left_out,
        join=settings.join,
        as_of=settings.as_of,
        today=day,
        checked=settings.checked_keys,
        on_read=on_read,
    )
    settings.check_names(zones)
    homeless = [quoted(label) for label, zone in zones.items() if _needs_province(zone, settings)]
    if homeless:
        note = message("no_province_priors", names=listing(homeless))
        # Naming the default is a choice of its priors, perhaps for another country.
        if "preset" in settings.model_fields_set and settings.preset == "drc":
            zones.guesses += (note,)
        else:
            zones.warnings += (note,)
    return zones


def _needs_province(zone: Zone, settings: Settings) -> bool:
    """Return whether a zone lacks the province that would choose its passive detection priors.

    It needs none if the priors do not depend on the province, or if the settings that apply to it
    give ``eta_amp``.
    """
    if zone.province or not settings.priors_by_province:
        return False
    return not any("eta_amp" in local.parameters.given() for local in settings.layers(zone))


def read_table(
    source: str | Path | pd.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    other_provinces: Collection[str] | None = (),
    sheet: str | None = None,
    simulated: bool | None = None,
    zeros_left_out: bool | None = None,
    join: Mapping[str, Sequence[str]] | None = None,
    as_of: date | None = None,
    today: date | None = None,
    checked: Collection[str] = (),
    on_read: _OnRead | None = None,
) -> Zones:
    """Read and check a case table, which has a row for each zone and year.

    Args:
        source: A CSV, TSV, XLSX, XLS or ODS file, or a data frame.
        columns: Our name for each header that is not recognised, or "ignore" to leave it out.
        other_provinces: The provinces allowed beside those of the DRC. None allows any.
        sheet: The sheet to read, if several hold the same zones and years.
        simulated: Whether the counts were generated. By default they were if the file's name
            contains "simulated", or if a column `simulated` says so.
        zeros_left_out: Whether a count that is absent is a zero. By default it is not observed,
            and in an export from DHIS2 there is a warning.
        join: For a zone that was renamed, split or merged, the names that make up its history.
        as_of: The date of the table. A year that had not ended then is set aside as unfinished.
        today: The date to use if ``as_of`` is not given. It is ignored for simulated counts, which
            may be of any year.
        checked: The words, zones and years that were flagged, and that the user has found right.
        on_read: A function to call with the ``Reading``, which traces each count and warning.

    Returns:
        The zones, with the guesses that were made and warnings of what is suspect.

    Raises:
        InputError: Listing every problem, each with its row, column and remedy.
    """
    found, *beside = read_tables(
        source, _KNOWN, _REQUIRED, columns=columns, sheet=sheet, checked=checked
    )
    findings = found.findings
    keep_zone_rows(found)
    for other in beside:
        keep_zone_rows(other)
        join_columns(found, other)
    names = read_names(found, "zone")
    provinces = read_provinces(found, other_provinces)
    years = read_years(found)
    flags = read_column(found, "simulated", read_flag, False).to_numpy(dtype=bool)
    periods = pd.Series(found.periods(), years.index, dtype=object).where(years.notna(), None)
    marked = read_column(found, "unfinished", read_flag, False)
    why = pd.Series(
        [message("marked_unfinished") if k else "" for k in marked], years.index, object
    )
    table = read_case_counts(found).assign(year=years, period=periods, unfinished=why)
    table["id"] = _ids(found.cells, names)
    if "zone" not in found.cells or "year" not in found.cells:
        findings.raise_problems()

    places = find_places(names, provinces, years, findings)
    owner = np.full(len(table), -1)
    for index, place in enumerate(places):
        owner[place.rows] = index
    table = table.assign(place=owner).join(written_kinds(found))
    given = table = table[owner >= 0].sort_values(["place", "year"])
    check_codes(numbers_of(found), names, findings)
    check_periods(found)
    without_zeros = from_dhis2(found) if zeros_left_out is None else zeros_left_out
    table = add_up_years(table, places, findings, without_zeros)
    check_repeats(table, places, findings)
    flags = flags | named_simulated(source)
    day = as_of or today or date.today()
    if places and not findings.problems:
        if zeros_left_out:
            table = restore_zeros(table, given, places, findings, day.year, True, within_rows=True)
        table, given, places = join_zones(table, given, places, join or {}, findings)
        warn_of_changes(table, places, join or {}, findings, day.year)
        if without_zeros:
            table = restore_zeros(table, given, places, findings, day.year, bool(zeros_left_out))
        undated = not as_of and (flags.any() if simulated is None else simulated)
        dated = None if undated else day
        table["unfinished"] = find_unfinished(table, places, dated, bool(as_of), findings)
        check_numbers(table[~table["unfinished"]], given, labels_of(places), checked, findings)
    check_zones(table, places, findings)
    if not places and not findings.problems:
        findings.problem("no row has a zone and a year. Add the data.")
    findings.raise_problems()

    counts, areas = table.set_index(table["year"].astype(int)), usual_areas(found, provinces)
    ends = np.cumsum(np.bincount(table["place"]))
    aside = set(table.loc[table["unfinished"], ["place", "year"]].itertuples(index=False))
    reading, zones = Reading(given, findings, labels_of(places), bool(beside)), []
    warned = reading.warnings(aside)
    if on_read:
        on_read(reading)
    for index, (place, start, end) in enumerate(zip(places, [0, *ends], ends, strict=False)):
        own, unfinished = set_aside(counts.iloc[start:end])
        made_up = bool(flags[place.rows].any()) if simulated is None else simulated
        named = place.qualifier, areas.get(place.listed) or place.listed
        said = tuple(warned[index])
        zones.append(Zone(place.name, place.province, own, made_up, *named, said, unfinished))
    return Zones(zones, findings.guesses, findings.warnings, day)


def _ids(cells: pd.DataFrame, names: pd.Series) -> pd.Series | str:
    """Return the column of zone IDs, or an empty string if the IDs do not identify zones.

    They do not if every row has its own, or if they are typically shared by several zones.
    """
    ids = cells.get("id", pd.Series("", cells.index))
    given = ids[ids != ""]
    return ids if given.duplicated().any() and names.groupby(given).nunique().median() == 1 else ""
