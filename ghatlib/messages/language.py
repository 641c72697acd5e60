"""Put words, from gettext catalogues, and numbers into the language that is being written.

Commands and stored results are in English. A site switches language with ``speaking``.
"""

import gettext
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any

from ghatlib.errors import check_known
from ghatlib.messages.message import LOCALES, PLAIN, Message, worded

if TYPE_CHECKING:
    from babel.messages import Catalog

LANGUAGES = ("en", "fr")

_current = ContextVar("language", default="en")


def language() -> str:
    return _current.get()


@contextmanager
def speaking(lang: str) -> Iterator[None]:
    check_known("language", lang, LANGUAGES)
    token = _current.set(lang)
    try:
        yield
    finally:
        _current.reset(token)


def _(message: str, /, **values: Any) -> str:
    """Return a message in the current language, with its ``{names}`` filled in."""
    if isinstance(message, Message):
        return translated(message)
    text = _translations(language()).gettext(message) if message else ""
    return text.format(**values) if values else text


def ngettext(one: str, many: str, count: int, /, **values: Any) -> str:
    """Return the translated singular or plural, with ``{count}`` and other names filled in."""
    text = _translations(language()).ngettext(one, many, int(count))
    return text.format(count=number(count), **values)


def translated(text: str, titles: Mapping[str, str] | None = None, plain: bool = False) -> str:
    """Return a message in the current language, with each strategy named by its title.

    Text that is not a ``Message`` is returned as it is.
    """
    if not isinstance(text, Message):
        return text

    def in_words(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [translated(part, titles, plain) for part in value]
        if name == "strategy":
            return (titles or {}).get(value, value)
        return translated(value, titles, plain)

    def wording(english: str) -> str:
        return _(PLAIN.get(text.id, english) if plain else english)

    return worded(text.id, {k: in_words(k, v) for k, v in text.values.items()}, wording, localised)


def is_translated(text: str) -> bool:
    """Return whether ``translated`` puts every sentence of a text in the current language."""
    if isinstance(text, Message) and text.id == "joined":
        return all(is_translated(part) for part in text.values["parts"] if part.strip("."))
    if isinstance(text, Message) and text.id in ("placed", "zone_warning"):
        return is_translated(text.values["text"])
    return language() == "en" or isinstance(text, Message)


def N_(message: str) -> str:  # gettext's name for this
    """Mark a message for the catalogue, and return it unchanged for ``_`` to translate later."""
    return message


def number(value: float, form: str = "z,.0f") -> str:
    """Return a number in one of Python's formats, with the current language's separators."""
    return localised(format(value, form))


def localised(figures: str) -> str:
    """Return figures such as "1,234.5" or "<1%" with the language's separators and spacing."""
    return figures.translate(_symbols(language()))


@cache
def catalogue(lang: str) -> "Catalog":
    """Return a language's catalogue, read from its .po file so that no compiled copy goes stale."""
    from babel.messages.pofile import read_po

    with (LOCALES / lang / "messages.po").open("rb") as file:
        return read_po(file)


@cache
def _translations(lang: str) -> gettext.NullTranslations:
    if lang == "en":
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo

    file = io.BytesIO()
    write_mo(file, catalogue(lang))
    file.seek(0)
    return gettext.GNUTranslations(file)


@cache
def _symbols(lang: str) -> dict[int, str]:
    if lang == "en":
        return {}
    from babel import numbers

    percent = numbers.format_percent(0, locale=lang).removeprefix("0")
    group, decimal = numbers.get_group_symbol(lang), numbers.get_decimal_symbol(lang)
    return {ord(","): group, ord("."): decimal, ord("%"): percent}
