"""One zone's checked counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ghatlib.tables.provinces import FORMER_OF, likely_province
from ghatlib.tables.sheets.vocabulary import ACTIVE, PASSIVE

COLUMNS = ("population", "screened", *ACTIVE, *PASSIVE, "cases")


@dataclass(frozen=True, eq=False)
class Zone:
    """A health zone and its yearly counts.

    Attributes:
        name: The name as the user typed it.
        province: The former province in the DRC, another declared region, or None.
        table: Floats indexed by ascending ``year``, with the case table's columns of numbers.
            NaN means not observed. A year's three active cells are all numbers or all NaN, and
            so are its passive cells. ``cases`` is set only where the total is all that is known.
        simulated: Whether the counts were generated. Everything made from them says so.
        qualifier: What tells this zone from another of the same name, if there is one.
        area: The province as the user wrote it, such as Kwilu, by which results are grouped. It
            has no effect on a fit, and is ``province`` by default.
    """

    name: str
    province: str | None
    table: pd.DataFrame
    simulated: bool = False
    qualifier: str | None = None
    area: str | None = None

    def __post_init__(self) -> None:
        lies_in = FORMER_OF.get(likely_province(self.area or "") or "", self.province)
        if not self.area or (self.province in FORMER_OF and lies_in != self.province):
            object.__setattr__(self, "area", self.province)  # as when a copy is moved elsewhere

    @property
    def label(self) -> str:
        """The name, made unique within its table."""
        return f"{self.name} ({self.qualifier})" if self.qualifier else self.name

    @property
    def active(self) -> pd.Series:
        """Cases found by screening, by year."""
        return self.table[list(ACTIVE)].sum(axis=1, min_count=1)

    @property
    def passive(self) -> pd.Series:
        """Cases found at health facilities, by year."""
        return self.table[list(PASSIVE)].sum(axis=1, min_count=1)

    @property
    def last_year(self) -> int:
        """The year in which the data end. Later rows hold a population at most."""
        unseen = np.isnan(self.table.to_numpy(float))
        unseen[:, self.table.columns.get_loc("population")] = True
        filled = np.flatnonzero(~unseen.all(axis=1))
        return int(self.table.index[filled[-1] if len(filled) else -1])

    def arrays(self, years: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The columns, with ``year``, ``active`` and ``passive``, for the rows or for these years.

        On tables so small, arrays are many times as fast as pandas.

        :meta private:
        """
        values, rows = self.table.to_numpy(float), self.table.index.to_numpy()
        if years is not None:
            at = np.minimum(rows.searchsorted(years), len(rows) - 1)
            values, rows = np.where((rows[at] == years)[:, None], values[at], np.nan), years
        found = dict(zip(self.table.columns.tolist(), values.T, strict=True))
        for route, names in (("active", ACTIVE), ("passive", PASSIVE)):
            stages = np.array([found[name] for name in names])
            found[route] = np.where(np.isnan(stages).all(axis=0), np.nan, np.nansum(stages, axis=0))
        return found | {"year": rows}
