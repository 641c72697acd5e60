"""Tidy the names of places, match their spellings, and read them as DHIS2 writes them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_LATIN_ACCENTS = re.compile("(?<=[a-z])[\u0300-\u036f]+")
_JOINERS = re.compile(r"[\s_'’‘ʼ\-\u2010-\u2015\u2212]+")
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
ARABIC = {"x" * (number // 10) + _UNITS[number % 10]: str(number) for number in range(1, 40)}


def tidy(text: str) -> str:
    """Return the text as it looks on a screen, with single spaces and no invisible characters."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def fold(text: str) -> str:
    """Return the text in lower case without Latin accents.

    Other scripts keep their marks, which change the letter.
    """
    letters = unicodedata.normalize("NFKD", tidy(text)).casefold()
    return _LATIN_ACCENTS.sub("", letters).replace("œ", "oe")


@lru_cache(maxsize=4096)
def name_key(text: str) -> str:
    """Return a key that spellings of a name share, whatever their accents, case and separators."""
    folded = fold(text)

    def join(gap: re.Match[str]) -> str:
        before, after = folded[: gap.start()][-1:], folded[gap.end() :][:1]
        if not before or not after:
            return gap[0]
        return " " if before.isdigit() and after.isdigit() else ""  # 1-1 is not 11

    return _JOINERS.sub(join, folded) if any(map(str.isalnum, folded)) else folded


@lru_cache(maxsize=4096)
def zone_key(text: str) -> str:
    """Return a `name_key` under which a final Roman numeral matches too, as in 'Maluku I'.

    File names and seeds use `name_key` itself.
    """
    numeral = re.fullmatch(r"(.+[\s_\-\u2010-\u2015])([ivx]+)", folded := fold(text))
    return name_key(numeral[1] + ARABIC.get(numeral[2], numeral[2]) if numeral else folded)


PROVINCE_OF_PREFIX = {
    **{"bu": "Bas Uele", "eq": "Equateur", "hk": "Haut Katanga", "hl": "Haut Lomami"},
    **{"hu": "Haut Uele", "it": "Ituri", "kc": "Kongo Central", "ke": "Kasai Oriental"},
    **{"kg": "Kwango", "kl": "Kwilu", "kn": "Kinshasa", "kr": "Kasai Central", "ks": "Kasai"},
    **{"ll": "Lualaba", "lm": "Lomami", "md": "Mai-Ndombe", "mg": "Mongala", "mn": "Maniema"},
    **{"nk": "Nord Kivu", "nu": "Nord Ubangi", "sk": "Sud Kivu", "sn": "Sankuru"},
    **{"su": "Sud Ubangi", "tn": "Tanganyika", "tp": "Tshopo", "tu": "Tshuapa"},
}
_NAMED = re.compile(
    r"(?:(?P<prefix>[a-z]{2}) )?(?P<name>.+?) (?i:(?P<zone>zone de sant[eé]|health zone)"
    r"|(?P<area>aire de sant[eé]|health area)|(?P<province>province))"
)
_LONGEST = 300


class OrgUnit(NamedTuple):
    """This is a place's plain name, with any level and province that its DHIS2 name gives."""

    name: str
    level: str = ""
    province: str = ""


@lru_cache(maxsize=4096)
def org_unit(text: str) -> OrgUnit:
    """Return the parts of a name in DHIS2's style. Any other name is kept whole."""
    *above, last = tidy(text).split(" / ")  # as when the hierarchy is shown
    if len(last) > _LONGEST or not (found := _NAMED.fullmatch(last)):
        return OrgUnit(text)
    parents = [unit.name for unit in map(org_unit, above) if unit.level == "province"]
    if above and not (parents or found["prefix"]):
        return OrgUnit(text)
    province = parents[0] if parents else PROVINCE_OF_PREFIX.get(found["prefix"], "")
    return OrgUnit(found["name"], found.lastgroup or "", province)
