"""This module shows a chapter's results as sentences and tables, and keeps them for other pages."""

import html
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Any

import pandas as pd

from ghatlib.projection.actions import OLD_AFTER

if TYPE_CHECKING:
    from ghatlib.inference.draws import Fitted

FINDINGS = "ghatlib-findings"  # in an output's metadata
_MARKUP = re.compile(r"[\\`*_{}\[\]<>#!|$~&]|^[-+=:%(]|(?<=^\d)[.)]")


def glue(name: str, value: object, display: bool = False) -> None:
    """Call MyST-NB's ``glue`` if it is installed, so that a downloaded chapter runs without it."""
    with suppress(ImportError):
        import myst_nb

        myst_nb.glue(name, value, display)


def plain(text: str) -> str:
    """Return text, such as a zone's name, escaped so that Markdown shows it just as it is."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def say(markdown: str, **findings: Any) -> None:
    """Show computed prose in a notebook. Any ``findings`` are kept with it, for other pages."""
    from IPython.display import Markdown, display

    text = Markdown("\n".join(map(str.strip, markdown.strip().splitlines())))
    display(text, metadata={FINDINGS: findings} if findings else None)


def show_table(table: pd.DataFrame, caption: str, *fits: "Fitted") -> None:
    """Show a table of text, under the zone's name and any fault in the fits that it comes from."""
    from IPython.display import HTML, display

    from ghatlib.figures.fits import title_of

    start = '<table class="dataframe">'
    title = html.escape(f"{title_of(*fits)}. {caption}")
    cells = table.to_html(index=False, border=0, justify="left")
    display(HTML(cells.replace(start, f"{start}<caption>{title}</caption>", 1)))


def introduce(fit: "Fitted", models: Iterable[int] = (), as_of: date | None = None) -> None:
    """Say which zone a page is about, what was counted there, and any fault in its fit.

    Given the date of the case table, also warn if a real zone's data had ended long before it.
    """
    zone, variants = fit.zone, list(models) or [fit.model.variant]
    which = f"Model{'s' * (len(variants) > 1)} {', '.join(map(str, variants))}"
    counts = {"by screening": zone.active, "at health facilities": zone.passive}
    counts["by a route that is not recorded"] = zone.table["cases"]
    found = [f"{each.sum():,.0f} {how}" for how, each in counts.items() if each.notna().any()]
    text = (
        f"This page is about **{plain(zone.label)}**, whose table runs from {zone.table.index[0]} "
        f"to {zone.last_year}. Cases found: {', and '.join(found)}. It is fitted with "
        f"{'all eight variants' if len(variants) == 8 else which}, under the preset "
        f"`{fit.model.settings.preset}`"
        + ", and its transmission may vary over time (drift)" * fit.model.drift
        + "."
    )
    if fit.model.until is not None and fit.model.until < zone.last_year:
        text += f" Cases after {fit.model.until} were held out of the fit."
    if zone.simulated:
        text += "\n\n> **These data are simulated.** Nothing here is a finding about a real place."
    elif as_of and as_of.year - zone.last_year > OLD_AFTER:
        text += (
            f"\n\n> **This is not advice for today.** The data end in {zone.last_year}, and the "
            "model knows nothing of what has happened since."
        )
    if not fit.converged:
        text += "\n\n> **The fit has not converged.** Do not rely on the numbers below."
    if fit.check_reason:
        text += f"\n\n> **The fit does not follow the counts:** {plain(fit.check_reason)}"
    say(text)
