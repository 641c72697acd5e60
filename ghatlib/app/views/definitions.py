"""This module defines the terms that the strategies' names use."""

from collections.abc import Iterable

from ghatlib.app.views.columns import percent
from ghatlib.app.views.view import View
from ghatlib.messages.language import _
from ghatlib.projection.actions import LEAST


def definitions(view: View, names: Iterable[str] | None = None) -> list[str]:
    """Return a sentence defining each term in these strategies' names, or by default in all.

    Only the names of built-in strategies are explained.
    """
    if names is None:
        names = [*view.titles, *(row.strategy for row in view.next_year().values())]
    ours = [name.rstrip("_") for name in names if view.is_ours(name)]

    def used(*parts: str) -> bool:
        return any(part in name for name in ours for part in parts)

    settings = view.results.settings
    # Mandoul's strategies keep the targets that it has, whose effect is fitted.
    new = used(LEAST[1]) or (used("_vc") and settings.preset != "mandoul")
    said = {
        _("Mean screening tests as many people each year as in the last five, on average."): True,
        _("Maximum screening tests as many as in the zone's best year."): used("max_"),
        _("Targets are small screens that kill tsetse flies."): True,
        _(
            "New ones go out twice a year, and are assumed to cut flies by {cut} within a year.",
            cut=percent(settings.new_vc_reduction),
        ): new,
        _("Cases have stopped after three years in a row with none."): used("_stop"),
        _("Passive detection is testing at health facilities."): used("passive_only"),
        _("“Least effort” is the smallest and shortest screening that meets the goal."): used(
            *LEAST
        ),
    }
    return [sentence for sentence, needed in said.items() if needed]
