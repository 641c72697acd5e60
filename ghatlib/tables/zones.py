"""The zones of a case table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ghatlib.errors import InputError, suggestion
from ghatlib.tables.provinces import PRESENT_PROVINCES, former_province
from ghatlib.tables.sheets.findings import listing, quoted
from ghatlib.tables.sheets.names import name_key
from ghatlib.tables.sheets.org_units import org_unit
from ghatlib.tables.zone import COLUMNS, Zone


class _ZoneLookupError(InputError, KeyError):
    """Also a KeyError, so that `in` and `get` work as for any mapping."""


class Zones(Mapping[str, Zone]):
    """Zones by label, in alphabetical order. Lookup forgives accents, case, hyphens and spaces.

    Args:
        zones: The zones. Those that share a name are told apart by their provinces.
        guesses: How the reader understood what the table left open.
        warnings: What is legal in the table but suspect.
    """

    def __init__(
        self, zones: Iterable[Zone], guesses: Iterable[str] = (), warnings: Iterable[str] = ()
    ) -> None:
        zones = list(zones)
        names = Counter(name_key(zone.name) for zone in zones)
        zones = [
            replace(zone, qualifier=zone.province)
            if names[name_key(zone.name)] > 1 and not zone.qualifier
            else zone
            for zone in zones
        ]
        self.guesses = tuple(guesses)
        self.warnings = tuple(warnings)
        self._by_key: dict[str, Zone] = {}
        self._by_other_name: dict[str, list[Zone]] = defaultdict(list)
        for zone in sorted(zones, key=lambda zone: name_key(zone.label)):
            if self._by_key.setdefault(name_key(zone.label), zone) is not zone:
                raise InputError(f"Two zones are called {quoted(zone.label)}. Rename one.")
            provinces = {zone.province, *PRESENT_PROVINCES.get(zone.province or "", ())}
            for name in (zone.name, *(f"{zone.name} ({each})" for each in provinces if each)):
                self._by_other_name[name_key(name)].append(zone)

    def __getitem__(self, name: str) -> Zone:
        key = self._key(name)
        found = [self._by_key[key]] if key in self._by_key else self._by_other_name.get(key, [])
        if len(found) > 1:
            labels = listing(quoted(zone.label) for zone in found)
            raise _ZoneLookupError(f"{quoted(name)} could mean {labels}. Write one in full.")
        if not found:
            raise _ZoneLookupError(
                f"There is no zone {quoted(name)}. {suggestion(str(name), self)}"
            )
        return found[0]

    def __contains__(self, name: object) -> bool:
        key = self._key(name)  # without the cost of a suggestion
        return key in self._by_key or len(self._by_other_name.get(key, ())) == 1

    def _key(self, name: object) -> str:
        """A zone may be asked for as DHIS2 names it."""
        key, unit = name_key(str(name)), org_unit(str(name))
        if unit.level != "zone" or key in self._by_other_name:
            return key
        placed = name_key(f"{unit.name} ({unit.province})")
        return placed if placed in self._by_other_name else name_key(unit.name)

    def __iter__(self) -> Iterator[str]:
        return (zone.label for zone in self._by_key.values())

    def __len__(self) -> int:
        return len(self._by_key)

    def __repr__(self) -> str:
        return f"<Zones: {listing(self)}>"

    def select(self, names: Iterable[str]) -> "Zones":
        """The zones with these names.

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
        return Zones(chosen.values(), self.guesses, self.warnings)

    def to_frame(self) -> pd.DataFrame:
        """The clean case table, which reads back as the same zones, in their former provinces.

        The columns `cases` and `simulated` are there only if some zone needs them.
        """
        zones = list(self._by_key.values())
        if not zones:
            return pd.DataFrame(columns=["zone", "province", "year", *COLUMNS[:-1]])
        counts = pd.concat([zone.table for zone in zones])[list(COLUMNS)]
        frame = counts.round().astype("Int64").rename_axis("year").reset_index()
        owners = [zone for zone in zones for _ in range(len(zone.table))]
        provinces = {zone.label: listed_province(zone) for zone in zones}
        frame.insert(0, "zone", [zone.name for zone in owners])
        frame.insert(1, "province", [provinces[zone.label] for zone in owners])
        if any(zone.simulated for zone in zones):
            frame["simulated"] = [zone.simulated for zone in owners]
        return frame if frame["cases"].notna().any() else frame.drop(columns="cases")


def listed_province(zone: Zone) -> str | None:
    """The zone's province, but today's where the former one would not tell two zones apart."""
    if zone.qualifier and zone.province and former_province(zone.qualifier) == zone.province:
        return zone.qualifier
    return zone.province
