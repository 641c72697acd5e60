"""Define the error that bad input raises, help with wording it, and the log for other remarks."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches

log = logging.getLogger("ghatlib")


class InputError(ValueError):
    """Something that the user gave is wrong. Each problem says where it is and how to fix it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the choice nearest to an unknown name, or else lists them."""
    by_spelling = {_plain(choice): choice for choice in choices}
    nearest = get_close_matches(_plain(typed), by_spelling, n=1)
    if nearest:
        return f"Did you mean '{by_spelling[nearest[0]]}'?"
    names = list(by_spelling.values())
    return f"Use one of: {', '.join(names[:50])}{', ...' if len(names) > 50 else '.'}"


def _plain(name: str) -> str:
    return name.lower().replace("0", "o")  # R0 is often typed with a letter
