"""The files that a site offers: a workbook, and each table as CSV."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from ghatlib.errors import InputError, log
from ghatlib.language import N_, _, language
from ghatlib.report import money
from ghatlib.report.explorer import WITHOUT_COUNTS, leanings, options_of
from ghatlib.report.markup import strategy_titles, told
from ghatlib.report.sheets.csv_files import CsvFile
from ghatlib.report.sheets.workbook import AsOnSite, write_workbook
from ghatlib.store.folder import refuse_links
from ghatlib.store.results import Results
from ghatlib.tables.sheets.own_csv import csv_text

ZIPPED_ABOVE = 500_000  # bytes
_COMPRESSION = 5  # the next level takes a third longer, to save a hundredth

_CONTENTS = {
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
_BY_QUANTITY = ("projections", "totals")
_WITH_COUNTS = (*_BY_QUANTITY, "summary", "parameters", *_PARTLY_AMOUNTS)


def write_downloads(
    results: Results, site: Path, prefix: str, counts: bool
) -> Iterator[tuple[str, str]]:
    """Write the workbook and each table that the results have, in the current language, and give
    each one's place in the site and its contents."""
    tables = [path for name in _CONTENTS if (path := results.path / name).exists()]
    for stored in tables:
        refuse_links(stored)
    folder = site / "data"
    folder.mkdir()
    prefix = _("simulated-") if prefix == "simulated-" else prefix
    workbook = folder / (prefix + _("results.xlsx"))
    options = options_of(results)
    titles = strategy_titles(options.strategies)
    shared = AsOnSite(options, titles, leanings, money.WITHOUT_COUNTS, partial(told, titles=titles))
    write_workbook(results, workbook, counts, shared)
    yield f"data/{workbook.name}", _("the main results, in one Excel workbook")
    for stored in tables:
        if stored.stem in _AMOUNTS_ALONE and not counts:
            continue
        path = folder / (prefix + _(stored.name))
        try:
            _write_table(results, stored, path, counts)
        except InputError as error:
            path.unlink(missing_ok=True)
            log.warning("The site lacks a download. %s", error)
            continue
        if path.stat().st_size > ZIPPED_ABOVE:
            path = _zipped(path)
        yield f"data/{path.name}", _(_CONTENTS[stored.name])


def _write_table(results: Results, stored: Path, path: Path, counts: bool) -> None:
    whole, english = counts or stored.stem not in _WITH_COUNTS, language() == "en"
    if whole and english:
        shutil.copyfile(stored, path)
        return
    table = CsvFile(stored) if whole else _without_counts(results, stored)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(table.as_stored() if english else table.translated())


def _without_counts(results: Results, stored: Path) -> CsvFile:
    if (name := stored.stem) in _BY_QUANTITY:
        return CsvFile(stored, quantity=[WITHOUT_COUNTS])
    table = results.table(name)
    if name == "summary":
        table = table.drop(columns="reason")
    elif name == "parameters":  # coverage and imputed numbers screened are counts
        table = table[~table["parameter"].str.match("coverage|screened_")]
    else:
        table = table[[column for column in table if column in (*money.WITHOUT_COUNTS, "area")]]
    return CsvFile(stored, csv_text(table))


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
