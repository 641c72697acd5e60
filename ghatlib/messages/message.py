"""A message is English text that remembers its identifier and its values.

So it can be stored, translated later, and recognised whatever its wording.
"""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

LOCALES = Path(__file__).parents[1] / "locale"
_ENGLISH = tomllib.loads((LOCALES / "en" / "messages.toml").read_text(encoding="utf-8"))
TEXTS, PLAIN = _ENGLISH["texts"], _ENGLISH["plain"]
_ITEMS_SHOWN = 8


class Message(str):
    """A message is text that keeps its ``id``, a key of ``TEXTS``, and the ``values`` it holds.

    Each value is a number, another message or the user's own text.
    """

    id: str
    values: dict[str, Any]

    def __new__(cls, text: str, id: str, values: dict[str, Any]) -> "Message":
        self = super().__new__(cls, text)
        self.id, self.values = id, values
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (str(self), self.id, self.values)


def message(id: str, /, **values: Any) -> Message:
    values = {name: _plain(value) for name, value in values.items()}
    return Message(worded(id, values), id, values)


def worded(
    id: str,
    values: Mapping[str, Any],
    translate: Callable[[str], str] = str,
    localise: Callable[[str], str] = str,
) -> str:
    """Return the text of a message, given values that are numbers or are already in words."""
    if id == "joined":
        return translate(values["separator"]).join(values["parts"])
    if id == "clause":
        return values["sentence"].rstrip(".")
    if id == "figures":
        return localise(values["figures"])
    fields = ((name, values[name], form) for _, name, form in parsed(TEXTS[id]) if name)
    filled = {k: v if isinstance(v, str) else localise(format(v, form)) for k, v, form in fields}
    return "".join(words + filled.get(name, "") for words, name, _ in parsed(translate(TEXTS[id])))


@cache
def parsed(template: str) -> list[tuple[str, str, str]]:
    """Return each stretch of a template's words, with the name and format of any field after it."""
    return [(words, name or "", form or "") for words, name, form, _ in Formatter().parse(template)]


def joined(parts: Iterable[str], separator: str = " ") -> str:
    parts = list(parts)
    if len(parts) < 2:
        return parts[0] if parts else ""
    return message("joined", parts=parts, separator=separator)


def clause(sentence: str) -> Message:
    """Return a sentence without its full stop, so that it can go inside another."""
    return message("clause", sentence=sentence)


def figures(text: str) -> Message:
    """Return a message for a number that is already written out, such as ">99%"."""
    return message("figures", figures=text)


def quoted(value: object) -> Message:
    """Return a value in quotes for a message, made short, one line long and safe for a terminal."""
    text = f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
    text = "".join(letter if letter.isprintable() else "?" for letter in text[:81])
    return message("quoted", typed=text if len(text) <= 80 else f"{text[:77]}...")


def listing(items: Iterable[str], most: int = _ITEMS_SHOWN) -> str:
    """Return the first few items as a list in a sentence, with a count of any others."""
    shown = list(items)
    if (more := len(shown) - most) > 1:
        shown[most:] = [message("more", count=more)]
    if len(shown) < 2:
        return joined(shown)
    return message("and", items=joined(shown[:-1], ", "), item=shown[-1])


def mentions(text: str, *ids: str) -> bool:
    """Return whether a text is, or contains, a message with one of these identifiers.

    An identifier such as "unread" matches "unread.column" too.
    """
    if not isinstance(text, Message):
        return False
    inner = text.values["parts"] if text.id == "joined" else text.values.values()
    return text.id in ids or text.id.split(".")[0] in ids or any(mentions(k, *ids) for k in inner)


def _plain(value: Any) -> Any:
    """Return a value in a form that JSON can hold."""
    if isinstance(value, str | list):
        return value
    if hasattr(value, "item"):  # a number of NumPy's
        return value.item()
    return value if isinstance(value, int | float) else str(value)
