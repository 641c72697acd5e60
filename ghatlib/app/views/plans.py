"""This module says why a plan differs from a zone's recommendation, in words all pages share."""

from collections.abc import Mapping
from typing import Any

from ghatlib.app.views.next_year import PLANNED, RECOMMENDED
from ghatlib.app.views.view import View
from ghatlib.messages.language import _
from ghatlib.projection.actions import COULD_STOP, LEAST, LOOK_AGAIN


def why_the_plan_differs(view: View, labels: list[str]) -> dict[str, str]:
    """Return a sentence for each of these zones in which the plan is not what is recommended."""
    if not (planned := view.next_year(PLANNED)) or not (record := view.results.cost_record):
        return {}
    advised, goal = view.next_year(RECOMMENDED), view.options.target_probability
    found = {k: difference(advised[k], planned[k], record.totals[k], goal) for k in labels}
    return {label: why for label, why in found.items() if why}


def difference(advised: Any, planned: Any, costs: Mapping[str, float], goal: float) -> str:
    """Return a sentence on why the plan differs from a zone's recommendation, or an empty string.

    ``advised`` and ``planned`` are the zone's rows of ``next_year`` and ``next_year_plan``, and
    ``costs`` has the cost of each candidate strategy.
    """
    if advised.action == LOOK_AGAIN:
        return _("The plan takes this zone's figures as they are, though they are in doubt.")
    working = bool(planned.screened or planned.deployments)
    if advised.action == COULD_STOP:
        return _("The plan goes on working here, though work could stop.") if working else ""
    if planned.strategy == advised.strategy:
        return ""
    cheaper = costs[planned.strategy] < costs[advised.strategy]
    if not cheaper and advised.strategy.rstrip("_") in LEAST:
        return _(
            "The plan spends more here than is recommended, since it chooses only among the named "
            "strategies. To let it choose the least effort, add that as a strategy for the zone."
        )
    if planned.p_eot >= goal:
        if not working:
            return _("The plan saves money by stopping here, and accepts the risk of a return.")
        if cheaper:
            return _("The plan meets the goal here for less money.")
        return _("The plan does more here than the goal needs, to avert more illness and death.")
    if cheaper:
        return _("The plan falls short of the goal here, since the money does more elsewhere.")
    return _("The plan falls short of the goal here, since it puts health before elimination.")
