"""Name the provinces of the DRC, before and after the division of 2015."""

import re
from functools import lru_cache

from ghatlib.zones.names import PROVINCE_OF_PREFIX, fold, name_key

PRESENT_PROVINCES = {
    "Bandundu": ("Kwango", "Kwilu", "Mai-Ndombe"),
    "Bas Congo": ("Kongo Central",),
    "Equateur": ("Equateur", "Mongala", "Nord Ubangi", "Sud Ubangi", "Tshuapa"),
    "Kasai Occidental": ("Kasai", "Kasai Central"),
    "Kasai Oriental": ("Kasai Oriental", "Lomami", "Sankuru"),
    "Katanga": ("Haut Katanga", "Haut Lomami", "Lualaba", "Tanganyika"),
    "Kinshasa": ("Kinshasa",),
    "Maniema": ("Maniema",),
    "Orientale": ("Bas Uele", "Haut Uele", "Ituri", "Tshopo"),
    "Nord Kivu": ("Nord Kivu",),
    "Sud Kivu": ("Sud Kivu",),
}
"""These are today's provinces, by the former province that they were made from."""

FORMER_OF = {k: former for former, now in PRESENT_PROVINCES.items() for k in (former, *now)}
_OTHER_SPELLINGS = {
    "Bas Zaire": "Bas Congo",
    "Congo Central": "Kongo Central",
    "Kasai Occidentale": "Kasai Occidental",
    "Kasai Orientale": "Kasai Oriental",
    "North Kivu": "Nord Kivu",
    "Oriental": "Orientale",
    "South Kivu": "Sud Kivu",
    "Tanganika": "Tanganyika",
}
BY_KEY = {name_key(name): name for name in FORMER_OF} | {
    name_key(other): name for other, name in _OTHER_SPELLINGS.items()
}
_WORD_PROVINCE = re.compile(r"^(?:ex)?(?:province(?:del|du|de|of)?)?|province$")
_DRESSING = re.compile(
    r"^(?:dps|division provinciale de (?:la )?sante)(?: du| de la| de l'| de)? ?"
    r"|^[a-z]{2} (?=.* province$)"
    r"|^(?:" + "|".join(PROVINCE_OF_PREFIX) + r") | \(?dps\)?$"
)


@lru_cache(maxsize=1024)
def drc_province(text: str) -> str | None:
    """Return our spelling of a former or present province, or None if the DRC has no such one."""
    return BY_KEY.get(_WORD_PROVINCE.sub("", name_key(text)))


@lru_cache(maxsize=1024)
def likely_province(text: str) -> str | None:
    """Return what `drc_province` does, but also read 'kl Kwilu Province' or 'DPS Kwilu'."""
    return drc_province(text) or drc_province(_DRESSING.sub("", fold(text)))


def former_province(text: str) -> str | None:
    """Return the former province that a name stands for or lies in, or None outside the DRC."""
    return FORMER_OF.get(drc_province(text) or "")
