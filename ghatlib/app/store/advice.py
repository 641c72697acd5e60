"""This module writes each zone's recommendation, and the tables that follow from it.

They depend on the projection, the table's warnings, any costs, any scenarios and any plan, so they
are written again whenever one of those changes. Every page and workbook reads them.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from ghatlib.app.store.cost_files import CostRecord, table_text
from ghatlib.app.store.folder import Folder
from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.store.next_year import NextYear
from ghatlib.app.store.projection_files import StoredStopping, read_stopping
from ghatlib.app.store.results import Results
from ghatlib.app.store.scenario_files import SENSITIVITY_TABLE, SensitivityRecord
from ghatlib.app.store.scenarios import BASE
from ghatlib.errors import InputError
from ghatlib.projection.actions import COULD_STOP, recommended

_SENSITIVITY = ["zone", "scenario", "action", "p_eot", "p_return", "log_bayes_factor", "strategy"]
_SENSITIVITY += ["p_eot_strategy", "province", "simulated", "status", "check", "reason", "area"]


def save_advice(folder: Folder, results: Results) -> None:
    """Write ``stopping.csv``, the tables of next year, and any ``sensitivity.csv``."""
    if not results.projected or results.outdated:
        return
    costed, currencies, scenarios, planned = None, {}, None, {}
    with suppress(InputError, KeyError):  # the command that wrote a damaged file mends it
        costs = results.table("costs").drop_duplicates("zone").set_index("zone")
        currencies, costed = dict(costs["currency"].loc[results.projected]), results.cost_record
        if plan := results.national_plan:
            planned = dict(plan.zones.set_index("zone")["strategy"].loc[results.projected])
    with suppress(DamagedError):
        scenarios = SensitivityRecord.read(folder.path, results.projected)
    team, goal = results.settings.people_per_team, results.settings.target_probability
    advised, within_budget, rows, compared = NextYear(team), NextYear(team), [], []
    for label in results.projected:
        stored = read_stopping(results.projection_file(label))
        row = _row(results, label, stored, costed, currencies.get(label))
        if scenarios:
            own = list(_under_scenarios(scenarios, row, goal))
            compared += own
            row |= _overruled(own, scenarios.favoured(), stored, goal)
        rows.append(row)
        prices = costed.next_year.get(label, {}) if costed else {}
        advised.add(row, stored, row["recommended"], prices.get(row["recommended"]))
        if planned:
            within_budget.add(row, stored, planned[label], prices.get(planned[label]))
    if compared:
        table_of_scenarios = pd.DataFrame(compared).reindex(columns=_SENSITIVITY)
        folder.write(SENSITIVITY_TABLE, table_text(table_of_scenarios))
    for name, table in [
        ("next_year", advised),
        *[("next_year_plan", within_budget)] * bool(planned),
    ]:
        folder.write(f"{name}.csv", table_text(table.zones()))
        folder.write(f"{name}_totals.csv", table_text(table.totals()))
    folder.write("stopping.csv", table_text(pd.DataFrame(rows)))


def _row(
    results: Results, label: str, stored: StoredStopping, costed: CostRecord | None, currency: Any
) -> dict[str, Any]:
    zone, goal = results.records[label], results.settings.target_probability
    figures = stored.figures | {"unfinished_case": zone.has_unfinished_case}  # in no projection
    flagged = bool(results.faults(label) or zone.late_warnings)
    costs = costed.totals.get(label) if costed else None
    advice = recommended(figures, stored.candidates, flagged, goal, costs)
    return (
        {"zone": label, "action": None, "strategy": None, **figures}
        | ({"money_saved": costed.saved.get(label), "currency": currency} if costed else {})
        | {"province": zone.province, "simulated": zone.simulated, "status": zone.status}
        | {"check": zone.check.verdict, "area": zone.area}
        | {"table_warning": bool(zone.late_warnings), **advice}
    )


def _under_scenarios(
    record: SensitivityRecord, zone: dict[str, Any], goal: float
) -> Iterator[dict[str, Any]]:
    """Yield a zone's rows of ``sensitivity.csv``, from its row of ``stopping.csv``."""
    label, named = zone["zone"], zone["strategy"]
    chance = zone["p_recommended"] if named else None
    yield zone | {"scenario": BASE, "log_bayes_factor": 0.0, "p_eot_strategy": chance}
    for name, own in record.outcomes[label].items():
        yield (
            zone
            | {"scenario": name, "action": own.action(zone, goal)}
            | {k: own.figures.get(k) for k in ("p_eot", "p_return")}
            | {"log_bayes_factor": record.log_bayes_factor(label, name)}
            | {"p_eot_strategy": own.chances.get(named)}
            | {"status": own.status, "check": own.check, "reason": own.reason or None}
        )


def _overruled(
    rows: list[dict[str, Any]], favoured: list[str], stored: StoredStopping, goal: float
) -> dict[str, Any]:
    """Return the changes to a zone's row of ``stopping.csv`` that the scenarios call for.

    A zone that could stop, but not under a scenario that the counts favour, is flagged, and
    ``overruled_by`` names that scenario.
    """
    actions = {row["scenario"]: row["action"] for row in rows}
    for name in (name for name in favoured if actions[BASE] == COULD_STOP != actions[name]):
        return recommended(stored.figures, stored.candidates, True, goal) | {"overruled_by": name}
    return {"overruled_by": None}
