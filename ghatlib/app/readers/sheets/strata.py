"""Read the sex and ages that a header names, and check that such strata cover everybody."""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ghatlib.zones.names import fold

_SEXES = {
    "f": r"femmes?|feminine?s?|females?|women|f",
    "m": r"hommes?|masculine?s?|males?|men|[mh]",
}
_UNIT = r"(?: ?(?P<unit>mois|months?|ans?|years?|yrs?|y)\b)?"
_AGES = [
    re.compile(form)
    for form in (
        rf"\by(?P<first>\d{{3}}) (?P<last>\d{{3}})\b{_UNIT}",  # Naomi's Y015_049
        rf"(?:<=?|≤|\b(?:moins de|under|less than)) ?(?P<last>\d\d?){_UNIT}",
        rf"(?:>=?|≥|\b(?:plus de|over)) ?(?P<first>\d\d?){_UNIT}",
        rf"\b(?P<first>\d\d?){_UNIT} ?(?:\+(?! ?\d)|(?:et |ou )?plus\b|(?:and|or) (?:over|above))"
        r"(?: ?(?:ans|years)\b)?",
        rf"\b(?P<first>\d\d?) ?(?:[-\u2013]|a|to) ?(?P<last>\d\d?)(?!\d){_UNIT}",
    )
]
_AGE_WORDS = {r"\b(?:enfants?|child(?:ren)?)\b": (0.0, 15.0), r"\badulte?s?\b": (15.0, math.inf)}
STRATUM_TITLE = re.compile(
    "sexe?|gender|genre|ages?|age(?:group|range|band)s?|(?:tranche|groupe|classe)s?d?ages?"
)
"""This pattern matches the header of a column that gives each row's sex or age group."""


class Stratum(NamedTuple):
    sex: str
    ages: tuple[float, float] | None


@lru_cache(maxsize=4096)
def split_stratum(title: str) -> tuple[str, Stratum | None]:
    """Return a title without its words for sex and age, and the stratum they name, or None.

    For example, 'Cas actifs Féminin' gives 'cas actifs' and the stratum of women.
    """
    words, sex, ages = fold(title).replace("_", " "), "", None
    for form in _AGES:
        if ages is None and (found := form.search(words)):
            given, scale = found.groupdict(), 12 if (found["unit"] or "").startswith("m") else 1
            ages = (float(given.get("first", 0)) / scale, float(given.get("last", "inf")) / scale)
            words = form.sub(" ", words, count=1)
    for pattern, span in _AGE_WORDS.items():
        words, said = re.subn(pattern, " ", words)
        ages = ages or (span if said else None)
    for letter, pattern in _SEXES.items():
        words, said = re.subn(rf"\b(?:{pattern})\b(?!['’])", " ", words)
        sex += letter * bool(said)
    if len(sex) > 1 or not (sex or ages):
        return title, None
    ages = None if sex and ages == (0, 999) else ages  # Naomi's code for all ages
    return re.sub(r"\b(?:sexe?|aged?s?)\b", " ", words), Stratum(sex, ages)


def covers_everybody(strata: Collection[Stratum]) -> bool:
    """Return whether the strata together include each person exactly once.

    They must be all by sex, all by age, or all by both.
    """
    sexes = {each.sex for each in strata}
    if sexes not in ({""}, set(_SEXES)):
        return False
    for sex in sexes:
        ages = sorted(each.ages or (0, math.inf) for each in strata if each.sex == sex)
        meet = all(0 <= later[0] - earlier[1] <= 1 for earlier, later in pairwise(ages))
        if ages[0][0] or ages[-1][1] < 99 or not meet:
            return False
    return True
