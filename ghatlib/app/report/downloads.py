"""This module writes the files that a site offers: a workbook, and each table as CSV."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from ghatlib.app.readers.sheets.own_csv import csv_text
from ghatlib.app.report.workbook import write_workbook
from ghatlib.app.store.folder import refuse_links
from ghatlib.app.views import costs
from ghatlib.app.views.next_year import FOLLOWING_COUNTS
from ghatlib.app.views.terms import WORDS, heading, in_words
from ghatlib.app.views.view import View
from ghatlib.errors import InputError, log
from ghatlib.messages.language import N_, _, language, localised

ZIPPED_ABOVE = 500_000  # bytes
_COMPRESSION = 5  # the next level takes a third longer, to save a hundredth

_CONTENTS = {
    N_("next_year_plan.csv"): N_("each zone's work next year, under the budget's plan"),
    N_("next_year_plan_totals.csv"): N_("the same for provinces and for all zones"),
    N_("next_year.csv"): N_("each zone's work next year, as recommended"),
    N_("next_year_totals.csv"): N_("the same for provinces and for all zones"),
    N_("stopping.csv"): N_("each zone's suggested action, and the risk of stopping"),
    N_("sensitivity.csv"): N_("each zone's action, chance and risk under each scenario"),
    N_("outlook.csv"): N_("each zone's chance of elimination by the target year, by strategy"),
    N_("least_effort.csv"): N_(
        "the least screening that would do, at each level of tsetse control"
    ),
    N_("elimination.csv"): N_("the chance of elimination in every year"),
    N_("projections.csv"): N_("medians and intervals in every year"),
    N_("totals.csv"): N_("the same for provinces and for all zones"),
    N_("plan.csv"): N_("the strategy chosen for each zone"),
    N_("plan_curve.csv"): N_("what other budgets would buy"),
    N_("plan_by_year.csv"): N_("the plan's spending in each year"),
    N_("costs.csv"): N_("what each strategy costs and averts in each zone"),
    N_("costs_by_year.csv"): N_("the same by year and activity"),
    N_("acceptability.csv"): N_("the chance that each strategy is best, by willingness to pay"),
    N_("cessation.csv"): N_("when interventions would stop"),
    N_("silence.csv"): N_("what years without a case say about transmission"),
    N_("parameters.csv"): N_("each zone's fitted parameters"),
    N_("summary.csv"): N_("how each fit went"),
    N_("comparison.csv"): N_("each model's scores and weight"),
}
_AMOUNTS_ALONE = ("plan_curve", "plan_by_year", "costs_by_year")
_PARTLY_AMOUNTS = ("plan", "costs", "acceptability")
_SENTENCES = ("reason", "check_reason", "verdict")
_FIGURES = 15  # as many as are read back exactly
_LONG = ("projections", "elimination")
_BY_QUANTITY = ("projections", "totals")
_WITH_COUNTS = (*_BY_QUANTITY, "summary", "parameters", "stopping", "sensitivity", *_PARTLY_AMOUNTS)


def write_downloads(view: View, site: Path, prefix: str) -> Iterator[tuple[str, str]]:
    """Write the workbook and each table that the results have, in the current language.

    Yield each file's path within the site, and a description of what it holds.
    """
    results, counts = view.results, view.counts
    tables = [path for name in _CONTENTS if (path := results.path / name).exists()]
    for stored in tables:
        refuse_links(stored)
    folder = site / "data"
    folder.mkdir()
    prefix = _("simulated-") if prefix == "simulated-" else prefix
    workbook = folder / (prefix + _("results.xlsx"))
    write_workbook(view, workbook)
    yield f"data/{workbook.name}", _("the main results, in one Excel workbook")
    for stored in tables:
        if stored.stem in _AMOUNTS_ALONE and not counts:
            continue
        path = folder / (prefix + _(stored.name))
        try:
            _write_table(view, stored, path)
        except InputError as error:
            path.unlink(missing_ok=True)
            log.warning("The site lacks a download. %s", error)
            continue
        if path.stat().st_size > ZIPPED_ABOVE:
            path = _zipped(path)
        yield f"data/{path.name}", _(_CONTENTS[stored.name])


def _write_table(view: View, stored: Path, path: Path) -> None:
    whole, english = view.counts or not _has_counts(stored.stem), language() == "en"
    as_on_the_page = all(zone.area == zone.province for zone in view.results.records.values())
    if whole and english and as_on_the_page:
        shutil.copyfile(stored, path)
        return
    results = view.results
    tables: Iterable[pd.DataFrame]
    if stored.stem in _LONG:  # a zone at a time, so that memory does not grow with the zones
        tables = (results.table(stored.stem, label) for label in results.projected)
    else:
        tables = [results.read_table(stored)]
    # In another language, write the CSV so that a spreadsheet set to it opens it by a double click.
    with path.open("w", encoding="utf-8" if english else "utf-8-sig", newline="") as file:
        for number, given in enumerate(tables):
            table = given if whole else _without_counts(stored.stem, given)
            if not english:
                text = csv_text(_translated(view, table), _FIGURES, ";", localised("."))
            elif {"province", "area"} <= set(table):  # the stored one is the priors', on no page
                text = csv_text(table.assign(province=table["area"]), _FIGURES)
            else:
                text = csv_text(table, _FIGURES)
            file.write(text.partition("\n")[2] if number else text)


def _has_counts(name: str) -> bool:
    return name in _WITH_COUNTS or name.startswith("next_year")


def _without_counts(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if name.startswith("next_year"):
        return table.drop(columns=list(FOLLOWING_COUNTS), errors="ignore")
    if name in _BY_QUANTITY:
        return table[table["quantity"] == "new_infections"]  # fitted cases follow the real ones
    if name in ("summary", "sensitivity"):
        return table.drop(columns="reason")
    if name == "stopping":
        return table.drop(columns="money_saved", errors="ignore")
    if name == "parameters":  # coverage and imputed numbers screened are counts
        return table[~table["parameter"].str.match("coverage|screened_")]
    return table[[column for column in table if column in costs.WITHOUT_COUNTS]]


def _translated(view: View, table: pd.DataFrame) -> pd.DataFrame:
    results, table, messages = view.results, table.copy(), []
    if "verdict" in table:
        messages = [text for label in results.projected for text in results.verdicts(label)]
    if "reason" in table or "check_reason" in table:
        fits = [fit for label in results.zones for fit in results.records[label].fits]
        messages = [text for fit in fits for text in (fit.reason, fit.check_reason)]
    told = {str(text): view.told(text) for text in messages}
    for name in table.columns.intersection([*WORDS, *_SENTENCES]):
        words = {k: in_words(name, str(k)) for k in table[name].dropna().unique()}
        table[name] = table[name].map(words | told if name in _SENTENCES else words)
    return table.rename(columns=heading)


def _zipped(path: Path) -> Path:
    zipped = path.with_suffix(".zip")
    with (
        ZipFile(zipped, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive,
        archive.open(path.name, "w") as member,  # which, unlike ``write``, records no time
        path.open("rb") as file,
    ):
        shutil.copyfileobj(file, member)
    path.unlink()
    return zipped
