"""Look up places by name and province."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from ghatlib.app.readers.spellings import loose_key
from ghatlib.zones.names import PROVINCE_OF_PREFIX, fold, name_key
from ghatlib.zones.provinces import drc_province, former_province

_TITLE = re.compile(
    r"^(?:zs|zone de sante)[ _](?:de |d')?| \(?(?:zs|hz)\)?$|^(?:"
    + "|".join(PROVINCE_OF_PREFIX)
    + ") "
)


@lru_cache(maxsize=1024)
def province_key(province: str) -> str:
    """Return a key shared by all spellings of a province.

    Present provinces keep their own keys, so Kwilu and Kwango differ.
    """
    return name_key(drc_province(province) or province)


def provinces_agree(one: str, other: str) -> bool:
    """Return whether two provinces lie in the same former province, or either is blank."""
    return not one or not other or _region(one) == _region(other)


def names_agree(one: str, other: str) -> bool:
    """Return whether two names are both given, and could be spellings of the same name."""
    return bool(one and other) and not set(_keys(one)).isdisjoint(_keys(other))


@lru_cache(maxsize=4096)
def _keys(name: str) -> tuple[tuple[int, str], ...]:
    """Return numbered keys for matching a name, from the strictest to the loosest.

    The last leaves out words like 'Zone de santé de'.
    """
    bare = _TITLE.sub("", fold(name)) or name
    return tuple(enumerate((name_key(name), loose_key(name), loose_key(bare))))


@lru_cache(maxsize=1024)
def _region(province: str) -> str:
    return name_key(former_province(province) or province)


class Gazetteer:
    """A gazetteer finds the number of the zone that a named place is in.

    Each entry has a name, the name of the place it lies within, a province and a zone number.
    """

    def __init__(self, entries: Iterable[tuple[str, str, str, int]]) -> None:
        self._entries: dict[tuple[int, str], set[tuple[str, str, int]]] = defaultdict(set)
        for name, within, province, zone in entries:
            for key in _keys(name) if name else ():
                self._entries[key].add((within, province, zone))

    def find(self, name: str, province: str = "", within: str | None = None) -> set[int]:
        """Return the numbers of the zones that best fit a name, or an empty set.

        The closest spelling wins, and then the same present province if one is given.
        """
        for key in _keys(name):
            found = [
                (its_province, zone)
                for its_within, its_province, zone in self._entries.get(key, ())
                if provinces_agree(province, its_province)
                and (within is None or names_agree(within, its_within))
            ]
            if found:
                same = {zone for its, zone in found if province_key(its) == province_key(province)}
                return same if province and same else {zone for _, zone in found}
        return set()
