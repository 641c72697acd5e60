"""The error that bad input raises, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user gave is wrong. Each problem says where it is and how to fix it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest choice, or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(typed.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    names = list(by_lower_case.values())
    return f"Use one of: {', '.join(names[:50])}{', ...' if len(names) > 50 else '.'}"
