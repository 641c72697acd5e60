"""This module says how hard facilities looked for cases, and which years are unfinished."""

import numpy as np
import pandas as pd

from ghatlib.app.views.columns import percent
from ghatlib.app.views.view import View
from ghatlib.messages.language import N_, _, number
from ghatlib.messages.numbers import QUANTILES
from ghatlib.model.model import Model
from ghatlib.model.passive_effort import ASSUMED, COUNTED, INFERRED
from ghatlib.zones.zone import CASES, Zone

_SENTENCES = {
    COUNTED: N_(
        "Passive effort was counted: in {year}, tests a head at health facilities were {share} of "
        "their peak. Detection is taken to fall in step with tests, which errs towards caution, "
        "and to stay at that level."
    ),
    INFERRED: N_(
        "Passive effort was inferred, since the table does not give the people tested at health "
        "facilities. From the cases alone, their search in {year} was {share} of what it had been "
        "(95% interval {low} to {high}). Adding those tests would make the answer surer."
    ),
    ASSUMED: N_(
        "The table does not give the people tested at health facilities. So we assume that they "
        "look for cases at {share} of their usual level (their passive effort). If they test fewer "
        "people than that, the chances here are too high."
    ),
}


def effort_by_year(model: Model, posterior: pd.DataFrame) -> pd.DataFrame:
    """Return the quantiles of passive effort, with a row for each year of the table."""
    quantiles = np.quantile(model.passive_effort(posterior), list(QUANTILES.values()), axis=0)
    table = pd.DataFrame(quantiles.T, model.history.years, list(QUANTILES))
    return table.loc[model.zone.table.index[0] :]


def in_words(model: Model, effort: pd.DataFrame) -> list[str]:
    """Return sentences on passive effort's source and latest level, and on any missing reports."""
    known, usual = (
        model.history.effort,
        effort.drop(list(model.interruptions.passive), errors="ignore"),
    )
    last = (usual if len(usual) else effort).iloc[-1]
    for k in np.flatnonzero(known.counted)[-1:]:
        last = pd.Series(known.level[k], effort.columns, name=model.history.years[k])
    share, low, high = (_whole_percent(last[name]) for name in ("q50", "q025", "q975"))
    said = [_(_SENTENCES[model.source_of_effort], year=last.name, share=share, low=low, high=high)]
    if (complete := known.completeness[-1]) < 1:
        text = N_("In {year}, {share} of their reports came in, and the fit allows for that.")
        said.append(_(text, year=model.zone.last_year, share=_whole_percent(complete)))
    return said


def unfinished_years(view: View, zone: Zone) -> list[str]:
    """Return a sentence for each year that is shown and not fitted, with its cases so far."""
    said = []
    for year, row in () if zone.unfinished is None else zone.unfinished.iterrows():
        said.append(_("{year} is unfinished, so none of these figures rests on it.", year=year))
        if view.counts and row[list(CASES)].notna().any():
            said.append(_("Cases so far: {count}.", count=number(row[list(CASES)].sum())))
    return said


def _whole_percent(share: float) -> str:
    """Return a share as a whole percentage, rounded down.

    An effort just short of a half then never reads as enough for a search.
    """
    return percent(np.floor(100 * share + 1e-6) / 100)
