"""Read from the settings the years in which screening, passive detection or targets stop."""

import re
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.settings.validation import Table

_SPAN = re.compile(r"\s*([0-9]{4})\s*(?:[-–]\s*([0-9]{4})\s*)?")


def _years(value: Any) -> tuple[int, ...]:
    years: set[int] = set()
    for each in value if isinstance(value, list | tuple | range) else [value]:
        if not (span := _SPAN.fullmatch(str(each))):
            raise ValueError(f'{each!r} is not a year. Give whole years, like [2018, "2020-2022"].')
        first, last = int(span[1]), int(span[2] or span[1])
        if not FIRST_YEAR <= first <= last <= MAX_HORIZON:
            raise ValueError(
                f"{each} cannot be used. Give years from {FIRST_YEAR} to {MAX_HORIZON}, the "
                "earlier first."
            )
        years.update(range(first, last + 1))
    return tuple(sorted(years))


_Years = Annotated[Any, PlainValidator(_years)]


class Interruptions(Table):
    """Interruptions are the whole calendar years in which an activity does not take place.

    Attributes:
        screening: Nobody is screened.
        passive: Clinics find no one, so every exit from stage 2 is a death.
        passive_partial: Clinics find no one in stage 1, and stage 2 as they did before 1998.
        targets: There are no targets. They go up afresh on the next 1 January.
    """

    screening: _Years = ()
    passive: _Years = ()
    passive_partial: _Years = ()
    targets: _Years = ()

    @model_validator(mode="after")
    def _one_degree(self) -> Self:
        if both := set(self.passive) & set(self.passive_partial):
            raise ValueError(f"{min(both)} is in both passive and passive_partial. Keep one.")
        return self

    def stated(self) -> dict[str, tuple[int, ...]]:
        return {kind: years for kind, years in self if years}

    def __or__(self, other: "Interruptions") -> "Interruptions":
        years = {kind: {*own, *getattr(other, kind)} for kind, own in self}
        years["passive_partial"] -= years["passive"]
        return Interruptions(**{kind: sorted(each) for kind, each in years.items()})
