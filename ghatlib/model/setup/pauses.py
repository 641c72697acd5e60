"""Interruptions: as the solvers read them, and checked against a zone's counts."""

import numpy as np

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.model.interventions import FULL, PARTIAL
from ghatlib.model.layout import PAUSE_INPUTS
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.interruptions import Interruptions
from ghatlib.tables.zone import Zone


def pauses_by_year(stops: Interruptions) -> np.ndarray:
    """The ``PAUSE_INPUTS`` as (year from 1998, input), with no rows if nothing pauses."""
    if not (stops.passive or stops.passive_partial or stops.targets):
        return np.empty((0, len(PAUSE_INPUTS)))
    years = np.arange(FIRST_YEAR, MAX_HORIZON + 2)
    passive = FULL * np.isin(years, stops.passive) + PARTIAL * np.isin(years, stops.passive_partial)
    down = np.isin(years, stops.targets)
    resumed = np.maximum.accumulate(np.where(down, years + 1.0, 0.0))
    return np.column_stack([passive, np.where(down, NEVER, resumed)])


def check_against_counts(zone: Zone, stops: Interruptions, where: str) -> None:
    """Refuse an interruption in a year whose counts show that the activity went on."""
    if not stops.stated():
        return
    table = zone.arrays()
    unscreened = np.isin(table["year"], stops.screening) | (table["screened"] == 0)
    evidence = (
        ("screening", "people screened", table["screened"]),
        ("screening", "active cases", table["active"]),
        ("passive", "passive cases", table["passive"]),
        ("passive", "cases, and no screening", table["cases"] * unscreened),
        ("passive_partial", "passive cases in stage 1", table["passive_1"]),
    )
    for kind, what, counts in evidence:
        if years := sorted(set(table["year"][counts > 0].tolist()) & set(getattr(stops, kind))):
            raise InputError(
                f"{where}, setting interruptions.{kind}: in {years[0]} the table has {what}. Drop "
                "that year, or correct the table."
            )
