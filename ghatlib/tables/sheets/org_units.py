"""Places as DHIS2 names them in the DRC, like 'kl Bagata Zone de Santé'."""

import re
from functools import lru_cache
from typing import NamedTuple

from ghatlib.tables.sheets.names import tidy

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
    """A place's plain name, its level if the name says so, and the province of its prefix."""

    name: str
    level: str = ""
    province: str = ""


@lru_cache(maxsize=4096)
def org_unit(text: str) -> OrgUnit:
    """Take a name apart. One that is not in DHIS2's style stays as it is."""
    *above, last = tidy(text).split(" / ")  # as when the hierarchy is shown
    if len(last) > _LONGEST or not (found := _NAMED.fullmatch(last)):
        return OrgUnit(text)
    parents = [unit.name for unit in map(org_unit, above) if unit.level == "province"]
    if above and not (parents or found["prefix"]):
        return OrgUnit(text)
    province = parents[0] if parents else PROVINCE_OF_PREFIX.get(found["prefix"], "")
    return OrgUnit(found["name"], found.lastgroup or "", province)


def plain_name(text: str, level: str) -> str:
    """The name of a zone, area or province without what DHIS2 adds to one."""
    unit = org_unit(text)
    return unit.name if unit.level == level else text
