"""The CSV files that a site offers."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ghatlib.report import money
from ghatlib.report.explorer import WITHOUT_COUNTS
from ghatlib.store.folder import refuse_links
from ghatlib.store.manifest import DamagedError
from ghatlib.store.results import Results
from ghatlib.tables.sheets.own_csv import csv_text

_CONTENTS = {
    "outlook": "each zone's chance of elimination by the target year, by strategy",
    "least_effort": "the least screening that would do, at each level of tsetse control",
    "elimination": "the chance of elimination in every year",
    "projections": "medians and intervals in every year",
    "totals": "the same for provinces and for all zones",
    "plan": "the strategy chosen for each zone",
    "plan_curve": "what other budgets would buy",
    "plan_by_year": "the plan's spending in each year",
    "costs": "what each strategy costs and averts in each zone",
    "costs_by_year": "the same by year and activity",
    "acceptability": "the chance that each strategy is best, by willingness to pay",
    "cessation": "when interventions would stop",
    "silence": "what years without a case say about transmission",
    "parameters": "each zone's fitted parameters",
    "summary": "how each fit went",
    "comparison": "each model's scores and weight",
}
_AMOUNTS_ALONE = ("plan_curve", "plan_by_year", "costs_by_year")
_PARTLY_AMOUNTS = ("plan", "costs", "acceptability")
_WITH_COUNTS = ("projections", "totals", "summary", "parameters", *_PARTLY_AMOUNTS)


def write_downloads(
    results: Results, site: Path, prefix: str, counts: bool
) -> Iterator[tuple[str, str]]:
    """Write each table that the results have, and give its place in the site and its contents."""
    (site / "data").mkdir()
    for name, contents in _CONTENTS.items():
        stored, place = results.path / f"{name}.csv", f"data/{prefix}{name}.csv"
        if not stored.exists() or (name in _AMOUNTS_ALONE and not counts):
            continue
        refuse_links(stored)
        if counts or name not in _WITH_COUNTS:
            shutil.copyfile(stored, site / place)
        else:
            with (site / place).open("w", encoding="utf-8", newline="") as file:
                for number, table in enumerate(_without_counts(results, name)):
                    file.write(csv_text(table).partition("\n")[2] if number else csv_text(table))
        yield place, contents


def _without_counts(results: Results, name: str) -> Iterator[pd.DataFrame]:
    if name == "summary":
        yield results.summary.drop(columns="reason")
        return
    if name in _PARTLY_AMOUNTS:
        table = results.table(name)
        yield table[[column for column in table if column in money.WITHOUT_COUNTS]]
        return
    if name == "parameters":  # coverage and imputed numbers screened are counts
        table = results.table(name)
        yield table[~table["parameter"].str.match("coverage|screened_")]
        return
    pieces: list[str | None] = [*results.projected] if name == "projections" else [None]
    for label in pieces:
        with suppress(DamagedError):
            table = results.table(name, label)
            yield table[table["quantity"] == WITHOUT_COUNTS]
