"""What headers mean, in English and French."""

import re
from functools import lru_cache

from ghatlib.tables.sheets.names import fold

ACTIVE = ("active_1", "active_2", "active_unknown")
PASSIVE = ("passive_1", "passive_2", "passive_unknown")
STAGES = ("stage_1", "stage_2", "stage_unknown")
CASE_COUNTS = ("active", *ACTIVE, "passive", *PASSIVE, "cases", *STAGES)

# Patterns for a header without its accents, case, spaces and punctuation.
_NAME = "(?:nameof(?:the)?|nom(?:dela|del|du|de)?)?(?:{})(?:name|nom)?"
_NUMBER = "(?:total)?(?:number|nombre|nbre|nbr|nb|num|no|n)?(?:total)?(?:of|des|de|d)?"
_PEOPLE = "(?:people|persons|personnes|pers|population|pop|sujets)?(?:totale)?"
_SCREENED = "(?:actively)?(?:screened|examined|tested|examinee?s?|testee?s?)(?:activement)?"
_PATTERNS = {
    "zone": _NAME.format("(?:health)?zones?|zones?(?:de)?sante(?:zs)?|zonesanitaire|zs|hz"),
    "province": _NAME.format("provinces?|prov"),
    "former_province": "(?:former|old|ancienne|ex)province",
    "year": "years?|annees?|an|yr",
    "population": "(?:total|estimated)?(?:population|pop|habitants|inhabitants)"
    "(?:totale?|estimee|size)?",
    "screened": f"{_NUMBER}{_PEOPLE}{_SCREENED}{_PEOPLE}",
    "simulated": "simulated|simulee?s?",
    "area": _NAME.format("(?:health)?area|aire(?:de)?sante|aire|as|ha"),
    "location": _NAME.format("location|village|locality|localite|lieu|place"),
    "territory": _NAME.format("territory|territoire"),
    "longitude": "longitude|long|lon|lng",
    "latitude": "latitude|lat",
    "surveillance": "(?:type|mode)?(?:of|de)?(?:surveillance|depistage|detection|screening)"
    "(?:type|mode)?",
}
_COUNT = re.compile(
    f"{_NUMBER}(?:(?P<cases>cases?|cas|nc)|(?P<active>actifs?|actives?|actively|activement|da)"
    "|(?P<passive>passifs?|passives?|passively|passivement|dp)"
    "|(?P<one>1(?:st|ere?)?|(?:stage|stade|phase)i|first|premier)"
    "|(?P<two>2(?:nd|eme|e)?|(?:stage|stade|phase)ii|second|deuxieme)"
    "|(?P<unknown>unknown|unstaged|inconnue?s?|indeterminee?s?|nondeterminee?s?|nonclasses?)"
    "|(?P<stage>stage|stade|phase|[ps](?=[12]))|(?P<search>screening|depistage|surveillance)"
    "|(?P<total>total)|new|nouveaux|reported|detected|detection|detectes|declares|g?hat|tha"
    "|and|et|de|en|au)+"
)
_LONGEST_HEADER = 60


def header_key(text: str) -> str:
    """A header's letters and digits, and its sign if it is a percentage."""
    return re.sub(r"[^\w%]|_", "", fold(text).replace("(n)", ""))


@lru_cache(maxsize=4096)
def meaning(key: str) -> str | None:
    """Our name for the column with this `header_key`, if we know it."""
    if len(key) > _LONGEST_HEADER:
        return None
    for column, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, key):
            return column
    if not (found := _COUNT.fullmatch(key)):
        return None
    kinds = [kind for kind in ("active", "passive") if found[kind]]
    suffixes = {"one": "1", "two": "2", "unknown": "unknown"}
    stages = [suffix for group, suffix in suffixes.items() if found[group]]
    if len(stages) == 1 and len(kinds) == 1:
        return f"{kinds[0]}_{stages[0]}"
    if len(stages) == 1 and (found["stage"] or not found["cases"]) and not key.isdigit():
        return f"stage_{stages[0]}"
    # 'Active screening' alone could be the people screened or the cases found.
    if stages or found["stage"] or (found["search"] and not found["cases"]):
        return None
    if len(kinds) == 1:
        return kinds[0]
    return "cases" if found["cases"] or kinds else None
