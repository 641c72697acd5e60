"""This module recognises the messages of format versions 1 to 3, which stored only the English.

A text is matched against the templates of the messages. A field's name says what it holds: see
``_FIELDS``. Any other field is the user's text, and is kept as it is.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from ghatlib.messages.message import TEXTS, Message, figures, joined, message, parsed

# How earlier releases worded what is now put otherwise. Add the old wording of any that changes.
EARLIER = {
    "its worker was killed, perhaps for want of memory. Run again, with fewer jobs": (
        "worker_killed"
    ),
    "the population of {name} jumps from {old:,.0f} to {new:,.0f} in {year:.0f}. Check for a "
    "missing or extra digit.": "population_jumps",
    "column {name} was not understood, so is left out. {phrase}": "unread.column",
    "If it holds counts, map it in the settings under [columns].": "map_the_column",
    "Under {strategy}, whole people are followed, since its stopping rule needs them.": (
        "stopping_rule_is_stochastic"
    ),
    "There are few observations, so the answer leans on the priors and settings.": (
        "few_observations"
    ),
    "To be compared fairly, every strategy is costed on whole people, so the chances beside its "
    "costs may differ from those of its projection.": "costed_stochastically",
}
_TOO_GENERAL = ("quoted", "and", "more", "placed", "in_sheet")  # they would match any text

_BREAK = re.compile(r"(?<=[.?]) |; ")
_LONGEST, _MOST_BREAKS = 24, 200  # in one message, and in a text that is worth the search
_MORE = r"(?: and [\d,]+ more)?"
_PLACE = re.compile(
    r"((?:^|(?<=[,;] ))(?:the table|sheet '.*?'|rows? \d+(?:(?:, | and )[\d,]*\d)*(?: more)?"
    rf"|columns? '.*?'{_MORE})(?:$|; |(?=, (?:rows?|columns?|sheet) )))"
)


class _Read(NamedTuple):
    text: str
    left: int = 0  # how many characters were not recognised


class _Template(NamedTuple):
    longest: str  # of its stretches of words
    pattern: re.Pattern[str]
    id: str


def recognised(text: str) -> str:
    """Return the text as a ``Message`` if any of it is recognised, and otherwise unchanged."""
    found = _passage(text) if text else _Read("")
    if found.left >= len(_BREAK.sub("", text)) or not isinstance(found.text, Message):
        return text
    return Message(text, found.text.id, found.text.values)


@lru_cache(maxsize=4096)
def _passage(text: str) -> _Read:
    """Return a passage read as messages, with the number of characters left unrecognised.

    It is cut between sentences and clauses so as to leave the fewest, and at the earliest break if
    there is a tie.
    """
    breaks = list(_BREAK.finditer(text))
    if len(breaks) > _MOST_BREAKS:
        return _Read(text, len(text))
    starts = [0, *(each.end() for each in breaks)]
    ends = [*(each.start() for each in breaks), len(text)]
    best = {len(starts): _Read("")}
    for first in reversed(range(len(starts))):
        options = []
        for last in range(first, min(first + _LONGEST, len(starts))):
            piece, rest = text[starts[first] : ends[last]], best[last + 1]
            read = _sentence(piece) or (_Read(piece, len(piece)) if last == first else None)
            if read and last < len(breaks):
                read = _Read(joined([read.text, rest.text], breaks[last][0]), read.left + rest.left)
            options += [read] if read else []
            if not options[-1].left:
                break
        best[first] = min(options, key=lambda read: read.left)
    return best[0]


def _sentence(text: str) -> _Read | None:
    """Return the text read as one message, which may start with a place in the user's file.

    The result is None if no template matches.
    """
    if read := _filled(text):
        return read
    for colon in re.finditer(": ", text):
        if read := _filled(text[colon.end() :]):
            parts = _PLACE.split(text[: colon.start()])
            parts[1::2] = [_passage(part).text for part in parts[1::2]]
            return read._replace(text=message("placed", place=joined(parts, ""), text=read.text))
    return None


def _filled(text: str) -> _Read | None:
    """Return the best match of the whole text to a template, or None if there is none.

    A final full stop is kept or left off as it came, since callers added and stripped them.
    """
    bare = text.removesuffix(".")
    return min(_readings(bare, text[len(bare) :]), key=lambda read: read.left, default=None)


def _readings(text: str, stop: str) -> Iterator[_Read]:
    for longest, pattern, id in _templates():
        if longest not in text or not (match := pattern.fullmatch(text)):
            continue
        values = {k: _FIELDS.get(k, _TYPED).read(each) for k, each in match.groupdict().items()}
        # Only a reason may be anything at all, such as the user's own or a library's.
        if not any(value.left for name, value in values.items() if name != "reason"):
            found: str = message(id, **{name: value.text for name, value in values.items()})
            if TEXTS[id].endswith(".") != bool(stop):
                found = joined([found, stop], "") if stop else message("clause", sentence=found)
            yield _Read(found, sum(value.left for value in values.values()))


@cache
def _templates() -> list[_Template]:
    found = []
    for template, id in ({text: id for id, text in TEXTS.items()} | EARLIER).items():
        if id in _TOO_GENERAL:
            continue
        parts, pattern = parsed(template.removesuffix(".")), ""
        for words, name, _ in parts:
            field = f"(?P<{name}>{_FIELDS.get(name, _TYPED).pattern})" if name else ""
            pattern += re.escape(words) + (f"(?P={name})" if name and field in pattern else field)
        longest = max((words for words, *_ in parts), key=len)
        found.append(_Template(longest, re.compile(pattern, re.S), id))
    return sorted(found, key=lambda template: -len(template.longest))


def _phrases(text: str) -> _Read:
    each = [_passage(part) for part in text.split(", ")]
    return _Read(joined((read.text for read in each), ", "), sum(read.left for read in each))


def _listing(text: str, quoted: bool = False) -> _Read:
    """Return a list in words, as ``listing`` writes one, read back as a message."""
    edge, more = "'" * quoted, re.search(r" and ([\d,]+) more\Z", text)
    text = text[: more.start()] if more else text
    inner = text[1:-1] if quoted else text
    head, has_and, last = (inner, "", "") if more else inner.rpartition(f"{edge} and {edge}")
    items = (head if has_and or more else last).split(f"{edge}, {edge}") + [last] * bool(has_and)
    shown: list[str] = [message("quoted", typed=each) if quoted else each for each in items]
    shown += [message("more", count=figures(more[1]))] if more else []
    if not (more or has_and):
        return _Read(joined(shown, ", "))
    return _Read(message("and", items=joined(shown[:-1], ", "), item=shown[-1]))


class _Field(NamedTuple):
    pattern: str
    read: Callable[[str], _Read]


_TYPED = _Field(".*?", _Read)
_FIELDS = {
    **dict.fromkeys(
        ("year", "first", "last", "count", "total", "code", "old", "new", "share", "best"),
        _Field(r"[<>-]?\d+(?:[,.]\d+)*%?", lambda text: _Read(figures(text))),
    ),
    **dict.fromkeys(("years", "models"), _Field(rf"\d+(?:, \d+)*{_MORE}(?: and \d+)?", _listing)),
    **dict.fromkeys(
        ("name", "other_name"),
        _Field("'.*?'", lambda text: _Read(message("quoted", typed=text[1:-1]))),
    ),
    **dict.fromkeys(("remedy", "reason"), _Field(".+?", _passage)),
    "phrase": _Field("[^:]+?", _passage),
    "names": _Field(f"'.*?'{_MORE}", lambda text: _listing(text, quoted=True)),
    "keys": _Field(r"\w+(?:(?:, | and )\w+)*", _listing),
    "cases": _Field(r"(?:\w+ )?cases", _passage),
    **dict.fromkeys(("weighting", "kind"), _Field(r"[^\W\d]+", _Read)),
    "phrases": _Field(".+?", _phrases),
}
