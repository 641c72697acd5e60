"""Looking up places by name and province."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from ghatlib.zones.names import PROVINCE_OF_PREFIX, fold, loose_key, name_key
from ghatlib.zones.provinces import drc_province, former_province

_TITLE = re.compile(
    r"^(?:zs|zone de sante)[ _](?:de |d')?| \(?(?:zs|hz)\)?$|^(?:"
    + "|".join(PROVINCE_OF_PREFIX)
    + ") "
)


@lru_cache(maxsize=1024)
def province_key(province: str) -> str:
    """What spellings of one province share. Kwilu and Kwango differ."""
    return name_key(drc_province(province) or province)


def provinces_agree(one: str, other: str) -> bool:
    """Whether two provinces lie in one former province. A blank contradicts nothing."""
    return not one or not other or _region(one) == _region(other)


def names_agree(one: str, other: str) -> bool:
    """Whether two names are given and could be spellings of one."""
    return bool(one and other) and not set(_keys(one)).isdisjoint(_keys(other))


@lru_cache(maxsize=4096)
def _keys(name: str) -> tuple[tuple[int, str], ...]:
    """Ever more forgiving forms of a name. The last is without words like 'Zone de santé de'."""
    bare = _TITLE.sub("", fold(name)) or name
    return tuple(enumerate((name_key(name), loose_key(name), loose_key(bare))))


@lru_cache(maxsize=1024)
def _region(province: str) -> str:
    return name_key(former_province(province) or province)


class Gazetteer:
    """Zone numbers by name, from entries of a name, the name it lies within, province and zone."""

    def __init__(self, entries: Iterable[tuple[str, str, str, int]]) -> None:
        self._entries: dict[tuple[int, str], set[tuple[str, str, int]]] = defaultdict(set)
        for name, within, province, zone in entries:
            for key in _keys(name) if name else ():
                self._entries[key].add((within, province, zone))

    def find(self, name: str, province: str = "", within: str | None = None) -> set[int]:
        """The zones that fit best: by spelling, then by today's province if it is given."""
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
