"""This module has the rule that suggests one action for a zone, and a strategy to go with it."""

from collections.abc import Mapping
from typing import Any

from ghatlib.messages.message import message
from ghatlib.model.history import SEARCH_COVERAGE, SEARCH_YEARS

LOOK_AGAIN, COULD_STOP, KEEP_GOING, DO_MORE = "look_again", "could_stop", "keep_going", "do_more"
# The candidates that are not named strategies. A least effort has no new targets, or has them.
USUAL, STOPPING, LEAST = "mean_screening", "stopping", ("least_effort", "least_effort_vc")
LATEST_STOP = 3  # years after the data; the risk of a later stop is no advice for now
OLD_AFTER = 5  # years after the data, when no action is advice for now
_ERRORS = 2  # Monte Carlo standard errors by which a figure must clear its threshold

# The projections of earlier releases lack these figures.
_ONCE_ASSUMED = {"p_eot_se": 0.0, "p_return_se": 0.0, "searched": True, "tests_counted": True}
_ONCE_ASSUMED |= dict.fromkeys(("unfinished_case", "late_start", "early_target"), False)


def suggested(figures: Mapping[str, Any], flagged: bool, goal: float) -> str:
    """Return the first action whose rule holds, given a zone's ``stopping_figures``."""
    return LOOK_AGAIN if flagged else _decided(_ONCE_ASSUMED | dict(figures), goal)[0]


def recommended(
    figures: Mapping[str, Any],
    candidates: Mapping[str, Mapping[str, Any]],
    flagged: bool,
    goal: float,
    costs: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Return a zone's ``action``, its ``recommended`` strategy and that strategy's probability.

    The probability, of elimination, is ``p_recommended``. To do more is to follow the lightest
    candidate that meets the goal, or the cheapest if there are ``costs``, or else the one most
    likely to eliminate. ``strategy`` names that candidate if it meets the goal.
    """
    action = suggested(figures, flagged, goal)
    name = named(candidates, STOPPING if action == COULD_STOP else USUAL)
    more = {k: each for k, each in candidates.items() if each["does_more"] and action == DO_MORE}
    # A gain over mean screening that is within Monte Carlo error is no gain.
    needed = max(goal, figures["p_eot"] + _ERRORS * figures["p_eot_se"])
    if meeting := [k for k, each in more.items() if each["p_eot"] >= needed]:
        name = min(meeting, key=costs.__getitem__) if costs else meeting[0]
    elif more:
        name = max(more, key=lambda k: (more[k]["p_eot"], -more[k]["mean_ending"]))
    chance = candidates[name]["p_eot"]
    enough = name if name in more and chance >= goal else None
    return {"action": action, "strategy": enough, "recommended": name, "p_recommended": chance}


def named(candidates: Mapping[str, Mapping[str, Any]], kind: str) -> str:
    """Return the name of a zone's candidate of this ``kind``, such as mean screening."""
    return next(name for name, each in candidates.items() if each["kind"] == kind)


def obstacle(figures: Mapping[str, Any], goal: float) -> str:
    """Return a message on why the action is not what ``p_eot`` and ``p_return`` alone suggest.

    The message is empty if nothing else decided the action.
    """
    return _decided(_ONCE_ASSUMED | dict(figures), goal)[1]


def is_safe(risk: float, goal: float, error: float = 0.0) -> bool:
    """Return whether a risk is low enough to stop, beyond its Monte Carlo ``error``."""
    return bool(risk + _ERRORS * error <= round(1 - goal, 9))  # or 0.1 would be more than 1 − 0.9


def goal_for_stopping(goal: float, tests_counted: bool) -> float:
    """Return the goal for stopping, which allows half the risk if tests were not counted.

    Testing could then have fallen without anyone seeing it.
    """
    return goal if tests_counted else (1 + goal) / 2


def _decided(zone: Mapping[str, Any], goal: float) -> tuple[str, str]:
    if zone["too_few_runs"]:
        return LOOK_AGAIN, message("too_few_runs")
    why, stricter = "", goal_for_stopping(goal, zone["tests_counted"])
    if is_safe(zone["p_return"], goal):
        if not zone["searched"]:
            size = zone["search_size"]
            why = message("no_search", years=SEARCH_YEARS, share=SEARCH_COVERAGE, count=size)
            return LOOK_AGAIN, why
        if zone["late_start"]:
            why = message("late_stop", year=zone["start"], years=LATEST_STOP)
        elif not is_safe(zone["p_return"], stricter, zone["p_return_se"]):
            halved = message("uncounted_risk", limit=round(100 * (1 - stricter), 6))
            why = message("close_risk") if zone["tests_counted"] else halved
        elif zone["unfinished_case"]:
            return LOOK_AGAIN, message("unfinished_case")
        else:
            return COULD_STOP, ""
    if zone["early_target"]:
        return LOOK_AGAIN, message("early_target")
    if zone["p_eot"] - _ERRORS * zone["p_eot_se"] >= goal:
        return KEEP_GOING, why
    return DO_MORE, why
