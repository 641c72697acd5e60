"""Forgive the ways in which people spell the names of places in a table."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from ghatlib.zones.names import ARABIC, fold, name_key, org_unit
from ghatlib.zones.provinces import BY_KEY, likely_province

_OPTIONAL_START = re.compile("^(?:[mng](?=[b-df-hj-np-tv-z])|t(?=s))+")


@lru_cache(maxsize=4096)
def loose_key(text: str) -> str:
    """Return a key that forgives Roman numerals and the first letter of Mb-, Ng-, Gb-, Ts-, etc.

    These are the rules of Crump et al. 2021, S1.1. They can merge different places, so they
    are tried only after `name_key`.
    """
    words = re.split(r"[\s_.\-\u2010-\u2015]+", re.sub("['’‘ʼ]", "", fold(text)))
    plain = (ARABIC.get(word) or _OPTIONAL_START.sub("", word) for word in words)
    return name_key(" ".join(plain)) or name_key(text)


def usual_spelling(spellings: Iterable[str]) -> str:
    """Return the commonest spelling, with ties settled in a way that ignores their order."""
    counts = Counter(spellings)
    return min(counts, key=lambda text: (-counts[text], text.isupper(), text.islower(), text))


def plain_name(text: str, level: str) -> str:
    """Return the name of a zone, area or province without what DHIS2 adds to it."""
    unit = org_unit(text)
    return unit.name if unit.level == level else text


def lookalike_province(text: str) -> str | None:
    """Return the province of the DRC that a name contains or nearly spells, or else None."""
    words = re.findall(r"[^\W\d_]+", fold(text))
    runs = ("".join(words[at : at + length]) for length in (2, 1) for at in range(len(words)))
    near = [*filter(BY_KEY.__contains__, runs), *get_close_matches(name_key(text), BY_KEY, 1, 0.8)]
    return likely_province(text) or (BY_KEY[near[0]] if near else None)
