"""A zone's data, under the names of the model's quantities."""

import pandas as pd

from ghatlib.tables.zone import Zone


def observed_cases(zone: Zone) -> dict[str, pd.Series]:
    """The cases by year, for each way of counting them that the table has."""
    kinds = {
        "reported_active": zone.active,
        "reported_passive": zone.passive,
        "reported_cases": zone.table["cases"],
    }
    return {name: counts.dropna() for name, counts in kinds.items() if counts.notna().any()}


def all_cases(zone: Zone) -> pd.Series:
    """The total, in those years where it is whole: one route alone would look like a fall."""
    active = zone.active.mask(zone.active.isna() & (zone.table["screened"] == 0), 0)
    return zone.table["cases"].fillna(active + zone.passive).dropna()
