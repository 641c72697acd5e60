"""The rule that suggests one action for a zone."""

from typing import Any

LOOK_AGAIN, COULD_STOP, KEEP_GOING, DO_MORE = "look_again", "could_stop", "keep_going", "do_more"


def suggested(figures: Any, doubted: bool, goal: float) -> str:
    """The first action whose rule holds, from a zone's case for stopping."""
    if doubted or figures["too_few_runs"]:
        return LOOK_AGAIN
    if is_safe(figures["p_return"], goal):
        return COULD_STOP
    return KEEP_GOING if figures["p_eot"] >= goal else DO_MORE


def is_safe(risk: float, goal: float) -> bool:
    return bool(risk <= round(1 - goal, 9))  # or 0.1 would be more than 1 − 0.9
