"""Find the words, in English and French, that could change what a table's numbers mean."""

import re
from collections.abc import Collection

from ghatlib.app.readers.sheets.periods import MONTH, part_of_year
from ghatlib.app.readers.sheets.vocabulary import THOUSANDS, measure_in
from ghatlib.zones.names import fold
from ghatlib.zones.provinces import likely_province

_RATES = (
    r"%|‰|\b(?:taux|rates?|ratios?|p(?:our|er) ?cent\w*|proportions?|(?:incid|preval)ences?"
    r"|moyennes?|averages?|densit\w+|per (?:capita|head)|par (?:habitant|tete)|p(?:ar|er) km\w?)\b"
    r"|\b(?:part d(?:es?|u)|share of|fractions?)\b"
    r"|(?:\b(?:pour|per|par|sur|p\.?)|/) ?(?:1(?:[ ,.]?0){2,}|10+ ?k|10\^?\d|cent|dix|mille|ten)\b"
    r"(?![-/])"
)
_ALTERED = (
    r"\b(?:milli(?:er|on)s?|thousands?|hundreds?|centaines?|(?:ac)?cumul\w*|running (?:total|sum)s?"
    r"|ytd|to date|a ce jour|tota\w+ (?:\w+ ){0,4}(?:depuis|since)|fiscale?|financial year|fy ?\d*"
    r"|inclu\w+ (?:\w+ ){0,5}(?:precedent|previous|earlier)\w*|parti[ae]ll?e?s?|incomplete?s?"
    rf"|(?!jan){MONTH}[\d ]*(?:[-–]|au?|to)[\d ]*{MONTH}|rhodesi\w+|t\.? ?b\.? ?r|r-?hat|taa|aat"
    r"|anima(?:l\w*|ux)|nagana|bovins?|cattle|palu\w*|malaria|chagas|lepr\w+|tubercul\w+|oncho\w*"
    r"|leishman\w+|kala|buruli|schisto\w*|filari\w+|mpox|cholera|rougeole|measles"
    r"|(?:sero)?suspect\w*|seroposit\w+|probables?|deces|deaths?|rechutes?|relapses?|children)\b"
)
_UNREAL = (  # as a population is anyway
    r"\b(?:objecti(?:f|ve)s?|ciblee?s?|target(?:s|ed)?|goals?|prevue?s?|prevision\w*|planned"
    r"|planifiee?s?|microplan\w*|plan de travail|work ?plan|scheduled|attendue?s?|expected"
    r"|forecasts?|projetee?s?|project(?:ed|ions?)|estim\w+|model+(?:ed|ise\w*)?|budget\w*"
    r"|a (?:examiner|depister|atteindre)|to be \w+ed)\b"
)
# Ordinary talk of populations, of tsetse control, and of what the counts leave out.
_HARMLESS = re.compile(
    r"(?i)\bpop\w*\.? (?:estim|projet|cible)\w*|\b(?:estimated|projected|target) pop\w*"
    r"|(?:taux de )?croissance[^.;]*|growth[^.;]*|\b(?:tiny|tsetse) targets?"
    r"|[^.;]*\b(?:exclu(?:ded|e?s)|not (?:counted|included)|pas (?:compt|inclu)\w+)"
)
# What the title of a table of plain counts is made of, beside names. Endings are left off.
_PLAIN = re.compile(
    r"(?:ca|cas|patient|malad|people|person|personn|pop|population|habitant|inhabitant|sujet|human"
    r"|humain|number|nombr|nbr|count|effectif|total|totau|all|tou|tout|ensembl|new|nouveau|nouvell"
    r"|report|rapport|notifi|declar|confirm|diagnos(?:tiqu)?|detect|detection|depist|depistag|found"
    r"|trouv|record|enregistr|observ|identifi|actual|reel|reell|realis|screen|screening|examin|test"
    r"|testing|seen|vu|tdr|rdt|catt|rapid|acti[fv]|passi[fv]|(?:acti|passi)ve(?:ly|ment)|hat|ghat"
    r"|tha|trypanosom\w*|brucei|gambiens|africa|african|africain|afriqu|sleeping|sickn|sicknes"
    r"|maladi|sommeil|diseas|stag|stad|phas|typ|mod|zon|health|sant|sanitair|provinc|district|area"
    r"|air|region|foyer|focu|foci|countr(?:y|i)|pay|national|programm?|control|lutt|contr|pnltha"
    r"|who|oms|minist(?:ry|er)|rdc|drc|congo|republi(?:c|qu)|democrati(?:c|qu)|guinea?|guin|t?chad"
    r"|angola|camero[ou]n|gabon|o?uganda|so?udan|year|yearly|ann|annual|annuel|annuell|month|moi"
    r"|monthly|mensuel|quarter|quarterly|trimestr|period|exercic|dat|data|donn|tabl|tableau|sheet"
    r"|feuill?|figur|annex|list|summary|synthes|bilan|situation|evolution|trend|repartition|result"
    r"|resultat|distribution|surveillanc|epidemiologi\w+|statisti\w+|activit(?:y|i)?|sourc|export"
    r"|extract|extrait|updat|mis|jour|final|version|simul|simulat|invent|mobil|team|equip|unit|fix"
    r"|facilit(?:y|i)|centr|center|structur|formation|clinic|fosa|census|recensement|the|and|for"
    r"|from|with|each|between|since|during|through|among|both|les|des|dan|pour|avec|chaqu|entr"
    r"|depui|durant|cour|sur|aux|chez|niveau|level|completud|completeness|reporting|recapitulatif"
    r"|obtenu|age|sex|mid|hab|cod|(?:demograph|denominat|parasitolog|endemi|adm)\w*)"
    r"(?:ee?s?|ed|s|x)?"
)


def altering_words(text: str, of_population: bool = False) -> list[str]:
    """Return the words in a text which suggest that its numbers are not plain counts.

    They may be rates, thousands, running totals, targets, or counts of another disease.
    """
    measure, forms = measure_in(text), [THOUSANDS.pattern, _ALTERED]
    forms += [_RATES] * (measure != "completeness")
    forms += [_UNREAL] * (measure != "population" and not of_population)
    words = _HARMLESS.sub("", fold(text).replace("_", " "))
    found = [each[0].strip("() ") for each in re.finditer("|".join(forms), words)]
    return list(dict.fromkeys(found + re.findall(r"programmé\w*", text.lower())))  # by its accent


def unknown_words(text: str, known: Collection[str] = ()) -> list[str]:
    """Return the words in a text that are not understood.

    Understood words are those usual in a table's title, those in ``known``, proper names, and words
    that say how the rows are grouped, as in 'by zone'.
    """
    has_names = any(word.islower() for word in text.split())
    text = re.sub(r"(?i)\b(?:par|by|per|selon) \w+", " ", _HARMLESS.sub("", text))
    found = []
    for at, word in enumerate(re.findall(r"(?i:sta[dg]e ?[12i]+\b)|TB|[^\W\d_]{3,}", text)):
        beside_cases = re.search(rf"(?i)\bcas(?:es of | de | d.){word}|{word} cases", text)
        key, is_name = fold(word), has_names and at and not word.islower() and not beside_cases
        plain = _PLAIN.fullmatch(key) or part_of_year(key) or likely_province(key)
        found += [] if is_name or plain or key in known else [key]
    return found
