"""HTML from templates, in which every value is escaped, and how numbers and names appear."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup, escape

from ghatlib.language import _, language, localised, ngettext, number
from ghatlib.limits import FIRST_YEAR
from ghatlib.retelling import is_retold, retold
from ghatlib.settings.presets import PRESETS, planning_strategies
from ghatlib.stored import stored
from ghatlib.wording import chance, more_deaths

HOME = Path(__file__).parent


class Table(NamedTuple):
    """Text ready to show. The columns in ``worded`` are set left, and the rest right."""

    headers: list[str]
    rows: list[list[str]]
    worded: tuple[int, ...] = (0,)


def render(template: str, /, **values: Any) -> str:
    return _environment().get_template(template).render(values, lang=language())


def static(name: str) -> str:
    return (HOME / "static" / name).read_text(encoding="utf-8")


def thousandths(share: float) -> int:
    return round(1000 * share)


def percent(share: float) -> str:
    """A share that is not a chance, such as a goal, a coverage or a cut in flies."""
    return localised(f"{thousandths(share) / 10:g}%")


def shortened(value: float) -> float:
    """Whole from 100 up, and otherwise three figures with at most two decimals."""
    short = round(float(value), 0 if value >= 100 else 1 if value >= 10 else 2)
    return int(short) if short.is_integer() else short


def amount(value: float) -> str:
    return number(shortened(value), ",")


def interval(row: Any, show: Callable[[float], str] = amount, prefix: str = "") -> str:
    """A row's median, and its 95% interval in brackets unless both ends read the same."""
    median, low, high = (show(row[prefix + name]) for name in ("q50", "q025", "q975"))
    if low == high:
        return median
    return _("{median} ({low} to {high})", median=median, low=low, high=high)


def least_screening(effort: Any) -> str:
    """From a row of the least efforts."""
    if math.isnan(effort["coverage"]):
        return _("Out of reach")
    if effort["coverage"]:
        return percent(effort["coverage"])
    return _("None, with {deaths}", deaths=added_deaths(effort))


def added_deaths(effort: Any) -> str:
    deaths = effort.get("extra_deaths", math.nan)  # which projections of version 1 lack
    return _("more deaths") if math.isnan(deaths) else more_deaths(deaths)


def zones_in_words(count: int) -> str:
    return ngettext("{count} zone", "{count} zones", count)


def strategy_titles(descriptions: Mapping[str, str]) -> dict[str, str]:
    """Each strategy's name in words. Ours are translated, and the user's stay as typed."""
    words = {
        name: retold(text) if (name, text) in _our_strategies() else text or name
        for name, text in descriptions.items()
    }
    uses = Counter(words.values())
    return {
        k: f"{text} ({k})" if uses[text] > 1 and text != k else text for k, text in words.items()
    }


def told(text: str, titles: Mapping[str, str]) -> str:
    """A stored sentence for a reader: in their language, and with its strategy in words."""

    def in_words(found: re.Match[str]) -> str:
        return titles[found[0]]

    if titles:
        names = "|".join(map(re.escape, sorted(titles, key=len, reverse=True)))
        text = re.sub(rf"(?<=\bUnder )(?:{names})(?=[, ])", in_words, text)
    return retold(text)


@cache
def _our_strategies() -> set[tuple[str, str]]:
    sets = [planning_strategies(), *(each.strategies(FIRST_YEAR) for each in PRESETS.values())]
    in_an_example = ("targets_removed", stored("Mean screening, targets removed in 2016"))
    return {
        in_an_example,
        *((name, each.description) for one in sets for name, each in one.items()),
    }


def _marked_up(message: str, /, **values: Any) -> Markup:
    """A template's message may hold tags, and its values never do."""
    return Markup(_(message)).format(**values)


def _marked_up_plural(one: str, many: str, count: int, /, **values: Any) -> Markup:
    return Markup(ngettext(one, many, count, **{k: escape(v) for k, v in values.items()}))


@jinja2.pass_context
def _told_in_a_page(context: Any, english: str) -> str:
    text = told(english, context["titles"])
    return text if is_retold(english) else Markup('<span lang="en">{}</span>').format(text)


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
    environment.globals.update(_=_marked_up, ngettext=_marked_up_plural)
    environment.filters.update(
        percent=percent,
        chance=chance,
        added_deaths=added_deaths,
        number=number,
        zones=zones_in_words,
        told=_told_in_a_page,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment
