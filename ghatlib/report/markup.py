"""HTML from templates, in which every value is escaped, and how numbers and figures appear."""

import io
import math
import warnings
from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2

from ghatlib.limits import FIRST_YEAR
from ghatlib.retelling import retold
from ghatlib.settings.presets import PRESETS, planning_strategies
from ghatlib.wording import chance, more_deaths

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HOME = Path(__file__).parent
_DPI, _COLOURS = 130, 256


class Table(NamedTuple):
    """Text ready to show. The columns in ``worded`` are set left, and the rest right."""

    headers: list[str]
    rows: list[list[str]]
    worded: tuple[int, ...] = (0,)


def render(template: str, /, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def static(name: str) -> str:
    return (HOME / "static" / name).read_text(encoding="utf-8")


def thousandths(share: float) -> int:
    return round(1000 * share)


def percent(share: float) -> str:
    """A share that is not a chance, such as a goal, a coverage or a cut in flies."""
    return f"{thousandths(share) / 10:g}%"


def shortened(value: float) -> float:
    """Whole from 100 up, and otherwise three figures with at most two decimals."""
    short = round(float(value), 0 if value >= 100 else 1 if value >= 10 else 2)
    return int(short) if short.is_integer() else short


def interval(row: Any, show: Any = lambda value: f"{shortened(value):,}", prefix: str = "") -> str:
    """A row's median, and its 95% interval in brackets unless both ends read the same."""
    median, low, high = (show(row[prefix + name]) for name in ("q50", "q025", "q975"))
    return median if low == high else f"{median} ({low} to {high})"


def least_screening(effort: Any) -> str:
    """From a row of the least efforts."""
    if math.isnan(effort["coverage"]):
        return "Out of reach"
    if effort["coverage"]:
        return percent(effort["coverage"])
    deaths = effort.get("extra_deaths", math.nan)
    return f"None, with {'more deaths' if math.isnan(deaths) else more_deaths(deaths)}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def strategy_title(name: str, description: str) -> str:
    return name if description in ("", name) else f"{description} ({name})"


def strategy_titles(descriptions: Mapping[str, str]) -> dict[str, str]:
    """Each strategy's name in words. The presets' are translated, and the user's stay as typed."""
    words = {
        name: retold(text) if (name, text) in _preset_strategies() else text or name
        for name, text in descriptions.items()
    }
    uses = Counter(words.values())
    return {
        k: f"{text} ({k})" if uses[text] > 1 and text != k else text for k, text in words.items()
    }


@cache
def _preset_strategies() -> set[tuple[str, str]]:
    sets = [planning_strategies(), *(each.strategies(FIRST_YEAR) for each in PRESETS.values())]
    return {(name, each.description) for one in sets for name, each in one.items()}


def png(figure: "Figure") -> bytes:
    """A small picture: a palette takes a third of the space of full colour."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas.draw()
    picture = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    file = io.BytesIO()
    picture.convert("RGB").quantize(_COLOURS, Image.Quantize.MEDIANCUT).save(file, "png")
    return file.getvalue()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HOME / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        percent=percent, chance=chance, more_deaths=more_deaths, plural=plural
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
