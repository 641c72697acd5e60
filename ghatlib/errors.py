"""Define the error that bad input raises, help with wording it, and the log for other remarks."""

import logging
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any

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


def check_known(kind: str, name: Any, choices: Collection[str]) -> None:
    """Refuse the name of a ``kind`` of thing, such as a sampler, unless it is among the choices."""
    if name not in list(choices):
        raise InputError(f"There is no {kind} '{name}'. {suggestion(str(name), choices)}")


def check_whole(name: str, value: Any, least: int, most: int) -> None:
    """Refuse an argument unless it is a whole number from ``least`` to ``most``."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")


def _plain(name: str) -> str:
    return name.lower().replace("0", "o")  # R0 is often typed with a letter
