"""This module tabulates each fit's diagnostics, and the observed counts beside the model's."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ghatlib.app.views.columns import Column, Form, Table, medians
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import _
from ghatlib.messages.message import joined
from ghatlib.zones.zone import Zone


def fits(view: View, labels: Iterable[str], made_only: bool = False) -> Table:
    """Return a table of diagnostics, with a row for each zone and model.

    The models' weights are given only if some zone has several.
    """
    records = ((label, fit) for label in labels for fit in view.results.records[label].fits)
    zones, rows = zip(*(each for each in records if each[1].file or not made_only), strict=True)
    reasons = (joined(filter(None, (fit.reason, fit.check_reason)), "; ") for fit in rows)
    # Rounded for the worse, so that a fit which has not converged never seems to meet the rule.
    rhats = [fit.max_rhat and np.ceil(1000 * fit.max_rhat) / 1000 for fit in rows]
    sizes = [fit.min_ess and np.floor(fit.min_ess) for fit in rows]
    table = view.zone_columns(zones) | {
        "model": Column(heading("model"), [_("Model {number}", number=fit.model) for fit in rows]),
        "status": Column(heading("status"), [in_words("status", fit.status) for fit in rows]),
        "check": Column(heading("check"), [in_words("check", fit.check) for fit in rows]),
        "max_rhat": Column(heading("max_rhat"), rhats, Form.THOUSANDTHS),
        "min_ess": Column(heading("min_ess"), sizes, Form.WHOLE),
        "dic": Column(heading("dic"), [fit.dic and fit.dic.value for fit in rows], Form.TENTHS),
        "pd": Column(heading("pd"), [fit.pd for fit in rows], Form.TENTHS),
    }
    if len(set(zones)) < len(zones):
        table["weight"] = Column(heading("weight"), [fit.weight for fit in rows], Form.SHARE)
    return table | {
        "seconds": Column(heading("seconds"), [fit.seconds for fit in rows], Form.TENTHS),
        "reason": Column(heading("reason"), [view.told(reason) for reason in reasons]),
    }


def cases_and_model(view: View) -> Table:
    """Return a table of each zone's observed cases beside the model's, by year.

    Where a year has only its active or its passive cases, the model's are of that kind alone.
    """
    observed = []
    for label in view.results.projected:
        zone, done = view.results.zones[label], set()
        for quantity, cases in ({"reported_cases": all_cases(zone)} | by_route(zone)).items():
            new = [(year, count) for year, count in cases.items() if year not in done]
            done |= set(cases.index)
            screened = zone.table["screened"].to_dict()
            observed += [(label, year, quantity, screened[year], count) for year, count in new]
    keys = ["zone", "year", "quantity"]
    order = {label: place for place, label in enumerate(view.results.projected)}
    observed.sort(key=lambda row: (order[row[0]], row[1]))
    rows = pd.DataFrame(observed, columns=[*keys, "screened", "observed"])
    projections = (view.results.table("projections", label) for label in order)
    fitted = (
        k[k["quantity"].str.startswith("reported")].drop_duplicates(keys) for k in projections
    )
    rows = rows.merge(pd.concat(fitted), on=keys)
    quantities = [in_words("quantity", name) for name in rows["quantity"]]
    return view.zone_columns(rows["zone"]) | {
        "year": Column(heading("year"), list(rows["year"]), Form.YEAR),
        "screened": Column(in_words("quantity", "screened"), list(rows["screened"]), Form.WHOLE),
        "quantity": Column(heading("quantity"), quantities),
        "observed": Column(_("Observed"), list(rows["observed"]), Form.WHOLE),
        "model": medians(_("Model"), rows, Form.WHOLE),
    }


def observed_cases(zone: Zone) -> dict[str, pd.Series]:
    """Return a zone's active, passive and total cases by year, for each kind that its table has."""
    kinds = by_route(zone) | {"reported_cases": zone.table["cases"].dropna()}
    return {name: counts for name, counts in kinds.items() if len(counts)}


def by_route(zone: Zone) -> dict[str, pd.Series]:
    return {"reported_active": zone.active.dropna(), "reported_passive": zone.passive.dropna()}


def all_cases(zone: Zone) -> pd.Series:
    """Return a zone's total cases by year, in the years for which the total is complete.

    A year with only its active or its passive cases is left out, since it would look like a fall.
    """
    active = zone.active.mask(zone.active.isna() & (zone.table["screened"] == 0), 0)
    return zone.table["cases"].fillna(active + zone.passive).dropna()
