"""This module renders HTML from templates, and escapes every value."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ghatlib.app.views.columns import percent
from ghatlib.app.views.outlook import added_deaths
from ghatlib.app.views.terms import in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import _, is_translated, language, ngettext, number

HOME = Path(__file__).parent
_MOST_NAMED = 30  # zones in one sentence


def render(template: str, view: View, /, **values: Any) -> str:
    shared = {"view": view, "titles": view.titles, "options": view.options, "counts": view.counts}
    return _environment().get_template(template).render(values, **shared, lang=language())


def static(name: str) -> str:
    return (HOME / "static" / name).read_text(encoding="utf-8")


def zones_in_words(count: int) -> str:
    return ngettext("{count} zone", "{count} zones", count)


def _marked_up(message: str, /, **values: Any) -> Markup:
    """Return a template's message, translated.

    It may hold HTML tags, but its values are escaped.
    """
    return Markup(_(message)).format(**values)


def _marked_up_plural(one: str, many: str, count: int, /, **values: Any) -> Markup:
    return Markup(ngettext(one, many, count, **{k: escape(v) for k, v in values.items()}))


@jinja2.pass_context
def _told_in_a_page(context: Any, english: str, plain: bool = False) -> str:
    text = context["view"].told(english, plain)
    return text if is_translated(english) else Markup('<span lang="en">{}</span>').format(text)


@jinja2.pass_context
def _plainly_in_a_page(context: Any, english: str) -> str:
    return _told_in_a_page(context, english, plain=True)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HOME / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(_=_marked_up, ngettext=_marked_up_plural, most_named=_MOST_NAMED)
    environment.filters.update(
        percent=percent,
        added_deaths=added_deaths,
        number=number,
        zones=zones_in_words,
        told=_told_in_a_page,
        plainly=_plainly_in_a_page,
        action=partial(in_words, "action"),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment
