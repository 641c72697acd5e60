"""Sentences that a results folder stores in English, told again in the current language.

A text is matched against the catalogue's templates that are flagged ``stored``, and what filled
their fields goes into the translation. A field's name says what it holds: see ``_FIELDS``. Any
other field is the user's text, and is kept as it is.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from ghatlib.language import N_, _, catalogue, language, localised

FLAG = "stored"

# What ghatlib puts together from parts, and what earlier releases wrote.
UNMARKED = (
    N_("sheet {name}"),
    N_("row {count}"),
    N_("rows {years}"),
    N_("column {name}"),
    N_("columns {names}"),
    N_("{share} by {weighting}"),
    N_("under one more death"),
    N_("about {total} more death"),
    N_("about {total} more deaths"),
    N_("Reaches {share} by {year} with no screening."),
    N_("its worker was killed, perhaps for want of memory. Run again, with fewer jobs"),
    N_("column {name} was not understood, so is left out. {phrase}"),
    N_("If it holds counts, map it in the settings under [columns]."),
)

_FIELD = re.compile(r"\{(\w+)(?::[^{}]*)?\}")
_BREAK = re.compile(r"(?<=[.?]) |; ")
_LONGEST, _MOST_BREAKS = 24, 200  # in one message, and in a text that is worth the search
_MORE = r"(?: and [\d,]+ more)?"
_PLACE = re.compile(
    r"(?:^|(?<=[,;] ))(?:the table|sheet '.*?'|rows? \d+(?:(?:, | and )[\d,]*\d)*(?: more)?"
    rf"|columns? '.*?'{_MORE})(?:$|; |(?=, (?:rows?|columns?|sheet) ))"
)


class _Told(NamedTuple):
    text: str
    left: int = 0  # how many characters are still English


class _Template(NamedTuple):
    longest: str  # of its stretches of words
    pattern: re.Pattern[str]
    translation: str


def retold(text: str) -> str:
    """A stored text in the current language. What matches no known sentence stays as it is."""
    return text if language() == "en" else _passage(text, language()).text


def is_retold(text: str) -> bool:
    """Whether ``retold`` puts all of the text in the current language."""
    return language() == "en" or not _passage(text, language()).left


@lru_cache(maxsize=4096)
def _passage(text: str, lang: str) -> _Told:
    """Cut between sentences and clauses so as to leave the least untold, and else the soonest."""
    breaks = list(_BREAK.finditer(text))
    if len(breaks) > _MOST_BREAKS:
        return _Told(text, len(text))
    starts = [0, *(each.end() for each in breaks)]
    ends = [*(each.start() for each in breaks), len(text)]
    best = {len(starts): _Told("")}
    for first in reversed(range(len(starts))):
        options = []
        for last in range(first, min(first + _LONGEST, len(starts))):
            piece, rest = text[starts[first] : ends[last]], best[last + 1]
            gap = breaks[last][0] if last < len(breaks) else ""
            if told := _sentence(piece, lang):
                joined = told.text + gap + rest.text
                if gap == "; ":
                    joined = _("{clause}; {rest}", clause=told.text, rest=rest.text)
                options.append(_Told(joined, told.left + rest.left))
            elif last == first:
                options.append(_Told(piece + gap + rest.text, len(piece) + rest.left))
            if options and not options[-1].left:
                break
        best[first] = min(options, key=lambda told: told.left)
    return best[0]


def _sentence(text: str, lang: str) -> _Told | None:
    """One message, which may start with its place in the user's file."""
    if told := _filled(text, lang):
        return told
    for colon in re.finditer(": ", text):
        if told := _filled(text[colon.end() :], lang):
            place = _PLACE.sub(lambda part: _phrase(part[0]).text, text[: colon.start()])
            return told._replace(text=_("{place}: {message}", place=place, message=told.text))
    return None


def _filled(text: str, lang: str) -> _Told | None:
    """A last full stop is kept or left off as it came, since callers add and strip them."""
    bare = text.removesuffix(".")
    return min(_readings(bare, text[len(bare) :], lang), key=lambda told: told.left, default=None)


def _readings(text: str, stop: str, lang: str) -> Iterator[_Told]:
    for longest, pattern, translation in _templates(lang):
        if longest not in text or not (match := pattern.fullmatch(text)):
            continue
        values = {
            name: _FIELDS.get(name, _TYPED).tell(value) for name, value in match.groupdict().items()
        }
        # Only a reason may be anything at all, such as the user's own or a library's.
        if not any(value.left for name, value in values.items() if name != "reason"):
            parts = _FIELD.split(translation)
            parts[1::2] = [values[name].text for name in parts[1::2]]
            yield _Told("".join(parts) + stop, sum(value.left for value in values.values()))


@cache
def _templates(lang: str) -> list[_Template]:
    found = []
    for message in catalogue(lang):
        if FLAG in message.flags:
            parts = _FIELD.split(str(message.id).removesuffix("."))
            pattern = re.escape(parts[0])
            for name, words in zip(parts[1::2], parts[2::2], strict=True):
                field = f"(?P<{name}>{_FIELDS.get(name, _TYPED).pattern})"
                pattern += (f"(?P={name})" if field in pattern else field) + re.escape(words)
            translation = str(message.string).removesuffix(".")
            found.append(
                _Template(max(parts[::2], key=len), re.compile(pattern, re.S), translation)
            )
    return sorted(found, key=lambda template: -len(template.longest))


def _phrase(text: str) -> _Told:
    return _passage(text, language())


def _phrases(text: str) -> _Told:
    each = [_phrase(part) for part in text.split(", ")]
    return _Told(", ".join(told.text for told in each), sum(told.left for told in each))


def _figures(text: str) -> _Told:
    return _Told(localised(text))


def _name(text: str) -> _Told:
    return _Told(_("'{typed}'", typed=text[1:-1]))


def _listing(text: str, quoted: bool = False) -> _Told:
    """What ``findings.listing`` made."""
    more = re.search(r" and ([\d,]+) more\Z", text)
    text = text[: more.start()] if more else text
    edge = "'" * quoted
    head, joined, tail = ("", "", text) if more else text.rpartition(f"{edge} and {edge}")
    if quoted:
        head, tail = (
            ", ".join(_name(f"'{name}'").text for name in part[1:-1].split("', '"))
            for part in (head + edge, edge * bool(joined) + tail)
        )
    if more:
        return _Told(_("{items} and {rest} more", items=tail, rest=localised(more[1])))
    return _Told(_("{items} and {item}", items=head, item=tail) if joined else tail)


class _Field(NamedTuple):
    pattern: str
    tell: Callable[[str], _Told]


_TYPED = _Field(".*?", _Told)
_FIELDS = {
    **dict.fromkeys(
        ("year", "first", "last", "count", "total", "code", "old", "new", "share", "best"),
        _Field(r"[<>-]?\d+(?:[,.]\d+)*%?", _figures),  # a year has no separator to change
    ),
    **dict.fromkeys(("years", "models"), _Field(rf"\d+(?:, \d+)*{_MORE}(?: and \d+)?", _listing)),
    **dict.fromkeys(("name", "other_name"), _Field("'.*?'", _name)),
    **dict.fromkeys(("remedy", "reason"), _Field(".+?", _phrase)),
    "phrase": _Field("[^:]+?", _phrase),
    "names": _Field(f"'.*?'{_MORE}", lambda text: _listing(text, quoted=True)),
    "keys": _Field(r"\w+(?:(?:, | and )\w+)*", _listing),
    "cases": _Field(r"(?:\w+ )?cases", _phrase),
    **dict.fromkeys(("weighting", "kind"), _Field(r"[^\W\d]+", _Told)),
    "phrases": _Field(".+?", _phrases),
}
