"""This module stores the tables of costs and of the plan, with a record of how each was made."""

from pathlib import Path
from typing import Any, Literal, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict

from ghatlib.app.readers.sheets.own_csv import csv_text
from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.store.messages import StoredMessage
from ghatlib.app.store.projection_files import rounded
from ghatlib.economics.accounts import ACTIVITIES

COST_TABLES = ("costs", "costs_by_year", "acceptability")
PLAN_TABLES = ("plan", "plan_curve", "plan_by_year", "next_year_plan", "next_year_plan_totals")
COST_RECORD, PLAN_RECORD = "costs.json", "plan.json"
PLAN_FILES = (PLAN_RECORD, *(f"{name}.csv" for name in PLAN_TABLES))
COST_FILES = (COST_RECORD, *(f"{name}.csv" for name in COST_TABLES))
_MONEY = ("cost", "cost_q025", "cost_q975", "extra_cost", "budget", "discounted", *ACTIVITIES)
_MONEY += ("money_saved",)


class CostRecord(BaseModel):
    """This record says how the costs were made.

    It is written last, so tables without it are unfinished.
    """

    settings: dict[str, Any]  # the [costs] tables alone
    notes: tuple[StoredMessage, ...]
    saved: dict[str, float] = {}  # the money that stopping saves, by zone
    # By zone and then candidate: the discounted cost of all years, and the cost of the first.
    totals: dict[str, dict[str, float]] = {}
    next_year: dict[str, dict[str, float]] = {}


class PlanRecord(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings")

    budget: float | None
    objective: Literal["dalys", "elimination"]
    currency: str
    target_year: int
    p_overspend: float
    notes: tuple[StoredMessage, ...]
    yearly_budget: float | dict[int, float] | None = None
    gap: float = 0.0


Record = TypeVar("Record", CostRecord, PlanRecord)


def read_record(kind: type[Record], path: Path) -> Record | None:
    try:
        return kind.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError):
        command = "cost" if kind is CostRecord else "plan"
        raise DamagedError(f"{path}: this is damaged. Run `ghat {command}` again.") from None


def cost_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return only the ``[costs]`` tables of the settings, with those of any province or zone."""
    found = {"costs": settings["costs"]} if settings.get("costs") else {}
    for kind in ("provinces", "zones"):
        places = {name: cost_settings(local) for name, local in settings.get(kind, {}).items()}
        if stated := {name: local for name, local in places.items() if local}:
            found[kind] = stated
    return found


def table_text(table: pd.DataFrame) -> str:
    """Return a table as CSV text. Money keeps its cents, so that the rows add up to the totals."""
    money = {name: table[name].round(2) for name in _MONEY if name in table}
    return csv_text(rounded(table).assign(**money))
