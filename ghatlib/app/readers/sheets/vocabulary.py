"""Recognise what column headers mean, in English and French."""

import re
from functools import lru_cache

from ghatlib.zones.names import fold
from ghatlib.zones.zone import ACTIVE, PASSIVE

STAGES = ("stage_1", "stage_2", "stage_unknown")
CASE_COUNTS = ("active", *ACTIVE, "passive", *PASSIVE, "cases", *STAGES)
COUNTS = ("screened", *CASE_COUNTS, "passive_tested")
MEASURES = ("population", *COUNTS, "completeness")
SCALED = ("population", "screened", "passive_tested")
"""These measures may be given in thousands."""
PATIENT = ("patient", "stage", "sex", "age")
"""These are the columns of a list that has a row for each patient."""

# Patterns for a header without its accents, case, spaces and punctuation.
_NAME = "(?:nameof(?:the)?|nom(?:dela|del|du|de)?)?(?:{})(?:name|nom)?"
_NUMBER = "(?:total)?(?:number|nombre|nbre|nbr|nb|num|no|n)?(?:total)?(?:of|des|de|d)?"
_PEOPLE = "(?:people|persons|personnes|pers|population|pop|sujets)?(?:totale)?"
_SCREENED = "(?:actively)?(?:screened|examined|tested|examinee?s?|testee?s?)(?:activement)?"
_TESTS = "tdrs?|rdts?|catt|tests?|tested|testing|testee?s?|examinee?s?|examined|screened"
_FACILITIES = (
    "passi(?:fs?|ves?|vely|vement)|dp|cs|fosa|ess|hgr|facilit(?:y|ies)|clinics?|hospitals?"
    "|cent(?:re|er)s?|(?:structure|formation|etablissement|poste)s?|hopitaux"
)
_COMPLETENESS = (
    "completude|completeness|reportingrate|tauxde(?:rapportage|rapports?|declaration)"
    "|(?:%|percent(?:age)?|pourcentage|share|proportion)(?:of|des|de)?(?:reportsreceived|rapportsrecus)"
    "|(?:reportsreceived|rapportsrecus)%"
)
_PATTERNS = {
    "zone": _NAME.format("(?:health)?zones?|zones?(?:de)?sante(?:zs)?|zonesanitaire|zs|hz"),
    "province": _NAME.format("provinces?|prov"),
    "former_province": "(?:former|old|ancienne|ex)province",
    "year": "years?|annees?|an|yr",
    "population": "(?:total|estimated)?(?:population|pop|habitants|inhabitants)"
    "(?:totale?|estimee|size)?|ttl",  # the last is HDX's
    "screened": f"{_NUMBER}{_PEOPLE}{_SCREENED}{_PEOPLE}",
    "simulated": "simulated|simulee?s?",
    "unfinished": "unfinished|inachevee?",
    # DHIS2 puts the name of the form first.
    "completeness": f"(?!.*acti[fv]).*(?:{_COMPLETENESS})(?:%|percent|pct|rate|share|of|des?|en"
    f"|rapports?|reports?|reporting|mensuels|monthly|snis|g?hat|tha|health|sante|{_FACILITIES})*",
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
# Tests alone could be those of active screening, so the header must say where they were done.
_PASSIVE_TESTS = re.compile(
    f"{_NUMBER}(?:(?P<tests>{_TESTS})|(?P<place>{_FACILITIES})|people|persons|patients|personnes"
    "|pers|pop(?:ulation)?|sujets|suspects|rapides?|rapid|diagnosti(?:c|que)s?|serologi(?:cal|ques?)"
    "|realisee?s?|effectuee?s?|faits|done|performed|conducted|screening|depistage|surveillance"
    "|detection|health|sante|sanitaires?|fixes?|fixed|g?hat|tha|at|in|by|for|the|aux?|en|dans|les?"
    "|des?|par|niveau|total|number|nombre|of)+"
)
_LONGEST_HEADER = 60
THOUSANDS = re.compile(
    r"^k$|\(k\)|"
    r"(?<!per )(?<!par )\b(?:(?:en|in) )?(?:milliers?|thousands?)\b(?: (?:de |d.|of )(?:pe|ha)\w+)?"
    r"|(?:\bx|[×*]|\ben|\bin) ?1[ ,.]?000s?\b(?![ ,.]?0)|(?<!\d)['’(]000s?\b|(?<![\d,. ]) ?\b000s\b"
)

# What exports and programmes add to a header, and the words of ours that stand for theirs.
_REWORDINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"^(?:somme|sum) (?:de|d|of) |^(?:max|min|moyenne|average) (?:de|of) (?=pop)", ""),
        (r"^[a-z]{1,2} ?\d+ \d+ ", ""),  # a form's numbering
        (r"^ntd 4$", "cases"),  # the code in WHO's Global Health Observatory
        (r"human african trypanosomiasis|trypanosomiase(?: humaine)?(?: africaine)?", ""),
        (r"sleeping sickness|maladie du sommeil|(?:\bt ?b |trypanosoma brucei )?gambiense", ""),
        (r"\b(?:pnltha|g?hat|tha|default|of|by|in|par|du|des|la|found|trouves)\b", ""),
        (r"\b(?:confirmes|confirmed|diagnostiques|diagnosed|notifies|rapportes)\b", ""),
        (r"\b(cas\b.*)\bdepistes\b", r"\1"),
        (r"\b(personnes|pers|population|pop|sujets) +(?:depistee?s?|vue?s?)\b", r"\1 examinees"),
        (
            r"(?<=\w)(?: +(?:totale?|ensemble|tous|all|ages|both|sexes|realisee?s?|achieved))+ *$",
            "",
        ),
        (r"(?<=\w) +(?:actual|effectuee?s?|nombre|number|n) *$", ""),
        (r"^ *pte *$", "examinees"),  # population totale examinée
        (r"(examinee?s?|screened) +(?:en |au )?(?:depistage actif|active screening|da) *$", r"\1"),
        (
            r"((?:acti|passi)[a-z]*?|\bd[ap]) *(?:stade|stage)? *(?:inc|ind|unk|na|nd) *$",
            r"\1 unknown",
        ),
    )
]
_TOTAL = re.compile(r"\b(?:grand|sous|sub|s)?tota(?:l|ls|ux)\b|^s/t\b|^tot\b\.?")
_NUMERAL = re.compile(r"[+-]?\d[\d\s,.'’]*")


@lru_cache(maxsize=4096)
def header_key(text: str) -> str:
    """Return a header reduced to its letters, digits and any percent sign, for matching."""
    ages = re.sub(r"[<≤](?==? ?\d)", "under", fold(text))  # or '<5' and '>5' would be one
    return re.sub(r"[^\w%]|_", "", ages.replace("(n)", ""))


@lru_cache(maxsize=4096)
def meaning(key: str) -> str | None:
    """Return our name for the column with this `header_key`, or None if it is unknown."""
    if len(key) > _LONGEST_HEADER:
        return None
    for column, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, key):
            return column
    if (tested := _PASSIVE_TESTS.fullmatch(key)) and tested["tests"] and tested["place"]:
        return "passive_tested"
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


@lru_cache(maxsize=4096)
def likely_meaning(title: str) -> str | None:
    """Return the measure that a wordy header like 'Somme de THA - Cas actifs' names, or None."""
    words, scaled = THOUSANDS.subn(" ", fold(title).replace("_", " "))
    words = re.sub(r"[^\w%]+", " ", words).strip()
    for pattern, plain in _REWORDINGS:
        words = pattern.sub(plain, words)
    name = meaning(header_key(words))
    return name if name in MEASURES and not (scaled and name not in SCALED) else None


def measure_in(caption: str) -> str | None:
    """Return the measure that a caption like 'Nouveaux cas de THA par zone' mentions, or None.

    Any other words in the caption are ignored.
    """
    words = fold(caption).replace("_", " ")
    if re.search(_COMPLETENESS, header_key(caption)):
        return "completeness"
    kinds = [kind for kind in ("active", "passive") if re.search(rf"\b{kind[:-2]}[fv]", words)]
    if re.search(r"\b(?:cas|cases?)\b", words):
        return kinds[0] if len(kinds) == 1 else "cases"
    if all(re.search(rf"\b(?:{each})\b", words) for each in (_TESTS, _FACILITIES)):
        return None if re.search("positi|stock|acti[fv]", words) else "passive_tested"
    if re.search(r"\b(?:examine|screened|tested|testee?s)", words):
        return "screened"
    return "population" if re.search(r"\bpop(?:ulations?)?\b", words) else likely_meaning(caption)


def says_total(name: str) -> bool:
    """Return whether a name contains a word for a total, like 'S/Total' or 'Kwilu (total)'."""
    return bool(_TOTAL.search(fold(name).replace("_", " ")))


def is_number(cell: object) -> bool:
    """Return whether a cell is written as a number, in any style."""
    if isinstance(cell, str):
        return bool(_NUMERAL.fullmatch(cell.strip()))
    return isinstance(cell, int | float) and not isinstance(cell, bool)
