"""Hold a zone's checked counts, and a set of zones that are looked up by name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ghatlib.errors import InputError, suggestion
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import name_key, org_unit, zone_key
from ghatlib.zones.provinces import FORMER_OF, PRESENT_PROVINCES, former_province, likely_province

ACTIVE = ("active_1", "active_2", "active_unknown")
PASSIVE = ("passive_1", "passive_2", "passive_unknown")
CASES = (*ACTIVE, *PASSIVE, "cases")
COLUMNS = ("population", "screened", *CASES)
EFFORT = ("passive_tested", "completeness")  # a table has both columns, or neither
_LAST_YEARS = 5


@dataclass(frozen=True, eq=False)
class Zone:
    """A zone is a health zone with its yearly counts.

    Attributes:
        name: The name as the user typed it.
        province: The former province in the DRC, another declared region, or None.
        table: Floats indexed by ascending ``year``, with the case table's columns of numbers.
            NaN means not observed. A year's three active cells are all numbers or all NaN, and
            so are its passive cells. ``cases`` is set only where the total is all that is known.
            ``passive_tested`` and ``completeness``, a share, are there only if either is given.
        simulated: Whether the counts were generated. Everything made from them says so.
        qualifier: What tells this zone from another of the same name, if there is one.
        area: The province as the user wrote it, such as Kwilu, by which results are grouped. It
            has no effect on a fit, and is ``province`` by default.
        warnings: What is suspect in its rows of the case table, each with the last year concerned,
            or with 0 if it concerns the whole zone.
        unfinished: The rows of any last year that has not ended, with the columns of ``table``.
            They are shown, and not fitted.
    """

    name: str
    province: str | None
    table: pd.DataFrame
    simulated: bool = False
    qualifier: str | None = None
    area: str | None = None
    warnings: tuple[tuple[int, str], ...] = ()
    unfinished: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        lies_in = FORMER_OF.get(likely_province(self.area or "") or "", self.province)
        if not self.area or (self.province in FORMER_OF and lies_in != self.province):
            object.__setattr__(self, "area", self.province)  # as when a copy is moved elsewhere

    @property
    def label(self) -> str:
        """This is the zone's name, with its ``qualifier`` if another zone has the same name."""
        return f"{self.name} ({self.qualifier})" if self.qualifier else self.name

    @property
    def active(self) -> pd.Series:
        """These are the cases found by active screening, by year."""
        return self.table[list(ACTIVE)].sum(axis=1, min_count=1)

    @property
    def passive(self) -> pd.Series:
        """These are the cases found at health facilities, by year."""
        return self.table[list(PASSIVE)].sum(axis=1, min_count=1)

    @property
    def last_year(self) -> int:
        """This is the year in which the data end. Later rows give neither cases nor screening."""
        counts = [name not in ("population", *EFFORT) for name in self.table.columns.tolist()]
        filled = np.flatnonzero(~np.isnan(self.table.to_numpy(float)[:, counts]).all(axis=1))
        return int(self.table.index[filled[-1] if len(filled) else -1])

    @property
    def has_unfinished_case(self) -> bool:
        """This is whether a case is reported in a year that has not ended, and so is not fitted.

        :meta private:
        """
        return self.unfinished is not None and bool(self.unfinished[list(CASES)].any(axis=None))

    @property
    def late_warnings(self) -> list[str]:
        """These are the ``warnings`` about the last five years of data, or the whole zone."""
        return self._said(late=True)

    @property
    def early_warnings(self) -> list[str]:
        """:meta private:"""
        return self._said(late=False)

    def _said(self, late: bool) -> list[str]:
        return [
            message("zone_warning", year=year, text=text)
            if year
            else message("whole_zone_warning", text=text)
            for year, text in self.warnings
            if (not year or year > self.last_year - _LAST_YEARS) == late
        ]

    def arrays(self, years: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Return the table's columns as arrays, with ``year``, ``active`` and ``passive`` added.

        They cover the table's rows, or these ``years`` with NaN where there is no row. On tables so
        small, arrays are many times as fast as pandas.

        :meta private:
        """
        values, rows = self.table.to_numpy(float), self.table.index.to_numpy()
        if years is not None:
            at = np.minimum(rows.searchsorted(years), len(rows) - 1)
            values, rows = np.where((rows[at] == years)[:, None], values[at], np.nan), years
        found = dict.fromkeys(EFFORT, np.full(len(rows), np.nan))
        found |= dict(zip(self.table.columns.tolist(), values.T, strict=True))
        for route, names in (("active", ACTIVE), ("passive", PASSIVE)):
            stages = np.array([found[name] for name in names])
            found[route] = np.where(np.isnan(stages).all(axis=0), np.nan, np.nansum(stages, axis=0))
        return found | {"year": rows}


class _ZoneLookupError(InputError, KeyError):
    """This error is also a KeyError, so that `in` and `get` work as for any mapping."""


class Zones(Mapping[str, Zone]):
    """This maps labels to zones, in alphabetical order.

    Looking a zone up ignores accents, case, hyphens and spaces.

    Args:
        zones: The zones. Those that share a name are told apart by their provinces.
        guesses: How the reader understood what the table left open.
        warnings: What is legal in the table but suspect.
        as_of: The date on which the table was read, or that the settings give in its place.
    """

    def __init__(
        self,
        zones: Iterable[Zone],
        guesses: Iterable[str] = (),
        warnings: Iterable[str] = (),
        as_of: date | None = None,
    ) -> None:
        zones = list(zones)
        names = Counter(name_key(zone.name) for zone in zones)
        zones = [
            replace(zone, qualifier=zone.province)
            if names[name_key(zone.name)] > 1 and not zone.qualifier
            else zone
            for zone in zones
        ]
        self.guesses, self.warnings, self.as_of = tuple(guesses), tuple(warnings), as_of
        self._by_key: dict[str, Zone] = {}
        self._by_other_name: dict[str, list[Zone]] = defaultdict(list)
        for zone in sorted(zones, key=lambda zone: name_key(zone.label)):
            if self._by_key.setdefault(name_key(zone.label), zone) is not zone:
                raise InputError(f"Two zones are called {quoted(zone.label)}. Rename one.")
            provinces = {zone.province, *PRESENT_PROVINCES.get(zone.province or "", ())}
            for name in (zone.name, *(f"{zone.name} ({each})" for each in provinces if each)):
                for key in {name_key(name), zone_key(name)}:
                    self._by_other_name[key].append(zone)

    def __getitem__(self, name: str) -> Zone:
        key = self._key(name)
        found = [self._by_key[key]] if key in self._by_key else self._by_other_name.get(key, [])
        if len(found) > 1:
            labels = listing(quoted(zone.label) for zone in found)
            raise _ZoneLookupError(f"{quoted(name)} could mean {labels}. Write one in full.")
        if not found:
            hint = suggestion(str(name), self)
            raise _ZoneLookupError(f"There is no zone {quoted(name)}. {hint}")
        return found[0]

    def __contains__(self, name: object) -> bool:
        key = self._key(name)  # without the cost of a suggestion
        return key in self._by_key or len(self._by_other_name.get(key, ())) == 1

    def _key(self, name: object) -> str:
        """Return the key under which to look up a name, which may be written in DHIS2's style."""
        key, unit = name_key(str(name)), org_unit(str(name))
        if key in self._by_key or key in self._by_other_name:
            return key
        if unit.level != "zone":
            return zone_key(str(name))
        placed = name_key(f"{unit.name} ({unit.province})")
        return placed if placed in self._by_other_name else self._key(unit.name)

    def __iter__(self) -> Iterator[str]:
        return (zone.label for zone in self._by_key.values())

    def __len__(self) -> int:
        return len(self._by_key)

    def __repr__(self) -> str:
        return f"<Zones: {listing(self)}>"

    def select(self, names: Iterable[str]) -> "Zones":
        """Return the zones with these names.

        Raises:
            InputError: Listing every name that is unknown or ambiguous.
        """
        chosen, problems = {}, []
        for name in [names] if isinstance(names, str) else names:
            try:
                chosen[self[name].label] = self[name]
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError(*problems)
        return Zones(chosen.values(), self.guesses, self.warnings, self.as_of)

    def to_frame(self) -> pd.DataFrame:
        """Return a clean case table that reads back as the same zones, in their former provinces.

        The columns `cases`, `passive_tested`, `completeness`, `unfinished` and `simulated` are
        there only if some zone needs them.
        """
        if not (zones := list(self._by_key.values())):
            return pd.DataFrame(columns=["zone", "province", "year", *COLUMNS[:-1]])
        tables = list(map(_all_rows, zones))
        counts = pd.concat(tables).reindex(columns=[*COLUMNS, *EFFORT, "unfinished"])
        frame = counts.round().astype("Int64").rename_axis("year").reset_index()
        frame["completeness"] = as_percentages(counts["completeness"])
        owners = [zone for zone, table in zip(zones, tables, strict=True) for _ in table.index]
        provinces = {zone.label: listed_province(zone) for zone in zones}
        frame.insert(0, "zone", [zone.name for zone in owners])
        frame.insert(1, "province", [provinces[zone.label] for zone in owners])
        if any(zone.simulated for zone in zones):
            frame["simulated"] = [zone.simulated for zone in owners]
        optional = ("cases", *EFFORT, "unfinished")
        return frame.drop(columns=[name for name in optional if frame[name].isna().all()])


def as_percentages(shares: Iterable[float]) -> list[str | None]:
    """Return shares written like 80%, since a bare 1 could be all or one in a hundred."""
    return [None if np.isnan(share) else f"{100 * share:.10g}%" for share in shares]


def listed_province(zone: Zone) -> str | None:
    """Return the zone's province, or today's if the former one would not tell two zones apart."""
    if zone.qualifier and zone.province and former_province(zone.qualifier) == zone.province:
        return zone.qualifier
    return zone.province


def _all_rows(zone: Zone) -> pd.DataFrame:
    """Return the zone's table with any unfinished years, which a column marks with a 1."""
    later = zone.unfinished
    return zone.table if later is None else later.assign(unfinished=1.0).combine_first(zone.table)
