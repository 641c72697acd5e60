"""This module writes the workbook of results for a programme's manager, in the current language.

Text stays text, and the same results give the same bytes.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from ghatlib import __version__
from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.views import actions, areas, costs, fits, next_year, outlook, scenarios
from ghatlib.app.views.columns import Column, Form, Table, percent, thousandths
from ghatlib.app.views.definitions import definitions
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.errors import InputError, log
from ghatlib.messages.language import N_, _, language, localised
from ghatlib.messages.numbers import chance, thousandths_shown

_MOST_LETTERS = 32_000  # of UTF-16; a cell holds 32,767
_WIDEST, _LINE, _TALLEST = 60, 15, 400  # letters, points and points
_NEXT_YEAR = N_("Next year")
_UNDATED = datetime(2000, 1, 1)


class OutputSheet(NamedTuple):
    """This is one sheet to write in a workbook.

    A sheet of ``prose`` has wrapped text and no filter.
    """

    name: str
    table: Table
    prose: bool = False


def write_workbook(view: View, path: Path) -> None:
    sheets, contents = [], []
    for name, about, make in _parts(view):
        try:
            sheets.append(OutputSheet(_(name), make()))
            contents.append((_("Sheet: {title}", title=_(name)), _(about)))
        except InputError as error:
            log.warning("The workbook lacks the sheet '%s'. %s", name, error)
    first = sum(sheet.name == _(_NEXT_YEAR) for sheet in sheets)
    write_sheets([*sheets[:first], _read_me(view, contents), *sheets[first:]], path)


def _parts(view: View) -> Iterator[tuple[str, str, Callable[[], Table]]]:
    """Yield each sheet's name, a description of it, and the function that makes its table."""
    if view.next_year():
        name, about = (
            _NEXT_YEAR,
            N_(
                "Next year's work under each zone's recommended strategy, and what to expect. "
                "Totals come first. A stock of treatments is enough with a chance of 95%. A survey "
                "is of the people to test door to door so that, if it finds no case, work could "
                "stop."
            ),
        )
        if next_year.leading(view) == next_year.PLANNED:
            own = N_("Next year's work under the budget's plan, with the same columns as the next.")
            yield name, own, partial(next_year.with_totals, view, next_year.PLANNED)
            name = N_("Next year, as recommended")
        yield name, about, partial(next_year.with_totals, view, next_year.RECOMMENDED)
    about = N_(
        "Every zone: whether its fit can be relied on, its chance under each strategy, and what "
        "that assumes. Or else why it has no result."
    )
    yield N_("Zones"), about, partial(_zones, view)
    if not view.results.projected:
        return
    if view.stopping:
        about = N_("The action that the model suggests for each zone, and the risk of stopping.")
        yield N_("Stopping"), about, partial(_stopping, view)
    if view.results.sensitivity_record:
        about = N_("Other assumptions, and how far the counts of all the zones support each.")
        yield N_("Scenarios"), about, partial(scenarios.evidence, view)
        about = N_("Each zone's action, its chance with mean screening and its risk, under each.")
        yield N_("Zones by scenario"), about, partial(scenarios.by_zone, view)
    about = N_("Each zone under each strategy, with the year transmission ends.")
    yield N_("Strategies"), about, partial(outlook.strategies, view)
    about = N_("The chance that transmission has ended by each year.")
    yield N_("Chance by year"), about, partial(outlook.chances_by_year, view)
    about = N_(
        "The least share of people to screen each year to reach the goal, with no new tiny "
        "targets and with each cut in flies."
    )
    yield N_("Least effort"), about, partial(outlook.least_efforts, view)
    about = N_("Provinces and all zones in the target year, summed draw by draw.")
    yield N_("Provinces"), about, partial(areas.in_target_year, view)
    if view.counts:
        about = N_(
            "The cases reported each year, beside the model's. About one year in twenty should "
            "lie outside the model's 95% interval."
        )
        yield N_("Cases and model"), about, partial(fits.cases_and_model, view)
    if view.results.cost_record:
        about = N_(
            "Each strategy's value for money in each zone. Amounts are discounted means, and what "
            "is averted is counted against the strategy that its heading names."
        )
        yield N_("Costs"), about, partial(costs.costs, view)
    if plan := view.results.national_plan:
        about = N_("The strategy that the plan chooses for each zone.")
        yield N_("Plan"), about, partial(costs.choices, view, plan)
        if view.counts:
            about = N_("The plan's mean spending in each year.")
            yield N_("Plan by year"), about, partial(costs.spending, view, plan)


def _zones(view: View) -> Table:
    labels, rows = list(view.results.zones), []
    for label in labels:
        status, reason = view.outcome(label)
        faults, assumptions, notes = [reason] if reason else view.faults(label), [], []
        standing = in_words("status", status) if reason else _("No") if faults else _("Yes")
        with suppress(DamagedError):
            assumptions = [] if reason else view.assumptions(label)
            notes = view.notes(label) if view.counts else []
        rows.append(
            [standing, *(" ".join(map(view.told, k)) for k in (faults, assumptions, notes))]
        )
    standings, whys, assumed, noted = zip(*rows, strict=True)
    advice = actions.table(view, labels)
    return (
        view.zone_columns(labels)
        | {"standing": Column(_("Can the fit be relied on?"), standings)}
        | {name: advice[name] for name in ("action", "strategy", "p_recommended") if view.stopping}
        | outlook.zones(view, labels)
        | {"why": Column(_("Why not"), whys), "assumptions": Column(_("Assumptions"), assumed)}
        | ({"notes": Column(_("Notes"), noted)} if any(noted) else {})
    )


def _stopping(view: View) -> Table:
    labels = list(view.stopping)
    reasons = [" ".join(actions.advice(view, label)) for label in labels]
    return actions.table(view, labels) | {"reason": Column(heading("reason"), reasons)}


def _read_me(view: View, contents: list[tuple[str, str]]) -> OutputSheet:
    results, rows = view.results, []
    if view.simulated:
        words = _("Rows so marked come from generated counts, and say nothing of a real place.")
        rows.append((heading("simulated"), words))
    words = _(
        "A model of sleeping sickness (gambiense HAT) was fitted to each zone's reported "
        "cases, and run on under each strategy. These are estimates, not observations."
    )
    rows.append((_("What this is"), words))
    words = _(
        "The share of the model's draws in which transmission has ended by {year}. It holds "
        "only if the model and the strategy do, so it is never shown as 0% or 100%. The goal "
        "is a chance of at least {goal}.",
        year=view.year,
        goal=percent(view.options.target_probability),
    )
    rows.append((_("What a chance means"), words))
    if view.stopping:
        rows += [(in_words("action", name), rule) for name, rule in actions.rules(view).items()]
    words = _("Under one reported case a year in 10,000 people, averaged over five years.")
    rows += [(_("WHO's public health goal"), words)] * results.has_every_table
    words = _(
        "Do not rely on a row that is marked as a misfit, where the model does not follow the "
        "zone's counts, or as not converged, where the calculation did not settle. A row "
        "with a data warning rests on counts in doubt: the sheet of zones gives the warning."
    )
    rows.append((_("Warning"), words))
    said = [*scenarios.warning(view), scenarios.untested(view, results.projected)]
    rows += [(_("Assumptions"), " ".join(said).strip())] * any(said)
    rows += [(_("The case table"), warning) for warning in view.table_warnings()]
    if language() != "en":
        words = _(
            "The translation from English was made by a language model, and nobody has reviewed it."
        )
        rows.append((_("Translation"), words))
    if not view.counts:
        words = _("Cases, numbers screened, costs and whatever follows them are left out.")
        rows.append((_("Without the counts"), words))
    rows += contents
    rows += [(_("Strategies"), " ".join(definitions(view)))] * bool(view.titles)
    rows += [(_("Strategy {key}", key=name), title) for name, title in view.titles.items()]
    if plan := results.national_plan:
        rows.append((_("Plan"), " ".join(costs.plan_in_words(view, plan))))
        rows += [(_("Plan"), view.told(note)) for note in costs.plan_notes(view, plan)]
    rows += [(_("Costs"), view.told(note)) for note in costs.cost_notes(view)]
    rows += [(_("Random seed"), str(results.seed)), (_("Version"), f"ghatlib {__version__}")]
    topics, texts = zip(*rows, strict=True)
    title = _("Ending the transmission of sleeping sickness, zone by zone")
    table = {"topic": Column("ghatlib", topics), "text": Column(title, texts)}
    return OutputSheet(_("Read me"), table, prose=True)


def write_sheets(sheets: Iterable[OutputSheet], path: Path) -> None:
    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"author": "ghatlib", "created": _UNDATED})
        for sheet in sheets:
            _write_sheet(book, sheet)


def _write_sheet(book: Any, sheet: OutputSheet) -> None:
    page = book.add_worksheet(sheet.name)
    columns = [(name, part) for name, each in sheet.table.items() for part in _spread(each)]
    widths = [_width(column, _WIDEST * (1 + sheet.prose)) for _name, column in columns]
    for at, (name, column) in enumerate(columns):
        page.set_column(at, at, widths[at])
        _write_column(book, page, at, column, sheet.prose, alarming=name == "warning")
    page.freeze_panes(1, 0 if sheet.prose else 1)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    titles = [column.title for _name, column in columns]
    page.set_row(0, _height(titles, widths, spare=not sheet.prose))  # for the filters' buttons
    if sheet.prose:
        for row, texts in enumerate(zip(*(c.values for _name, c in columns), strict=True), 1):
            page.set_row(row, _height(texts, widths))
    else:
        page.autofilter(0, 0, len(columns[0][1].values), len(columns) - 1)


def _spread(column: Column) -> list[Column]:
    """Return a column as it is, or as three if it has intervals, so that each can be sorted."""
    if column.bounds is None:
        return [column]
    titles = N_("{title} (median)"), N_("{title} (2.5% quantile)"), N_("{title} (97.5% quantile)")
    titles = (N_("{title} (mean)"), *titles[1:]) if column.centre == "mean" else titles
    return [
        Column(_(title, title=column.title), values, column.form)
        for title, values in zip(titles, (column.values, *column.bounds), strict=True)
    ]


def _write_column(
    book: Any, page: Any, at: int, column: Column, wrapped: bool, alarming: bool
) -> None:
    side = {"align": "left", "indent": 1} if column.form is Form.TEXT else {"align": "right"}
    text = side | {"quote_prefix": True}  # so that it is still text after an edit
    wrapping = {"text_wrap": True, "valign": "top"}
    title = book.add_format(
        text | wrapping | {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79"}
    )
    alarm = {"bold": True, "font_color": "#A63603"} if alarming else {}
    words = book.add_format(text | alarm | (wrapping if wrapped else {}))
    figures = book.add_format({"num_format": _number_format(column.form)})
    _write_text(page, 0, at, column.title, title)
    for row, value in enumerate(column.values, 1):
        if isinstance(value, str):
            _write_text(page, row, at, value, words)
        elif value is not None and math.isfinite(value):
            style = figures
            if column.form is Form.CHANCE:  # Excel must round it as the site does
                if thousandths_shown(value, column.goal) != thousandths(value):
                    style = book.add_format({"num_format": f'"{chance(value, column.goal)}"'})
                else:
                    value = thousandths(value) / 1000
            page.write_number(row, at, value, style)


def _write_text(page: Any, row: int, at: int, text: str, style: Any) -> None:
    units = text.encode("utf-16-le", "replace")
    text = units[: 2 * _MOST_LETTERS].decode("utf-16-le", "ignore")
    text += "…" * (len(units) > 2 * _MOST_LETTERS)
    if text.startswith("<r>"):  # which XlsxWriter would pass on as markup
        page.write_rich_string(row, at, text[0], text[1], text[2:], style)
    elif text:
        page.write_string(row, at, text, style)


def _number_format(form: Form) -> str:
    space = localised("%").removesuffix("%")
    share = f'0"{space}"%' if space else "0%"
    return {
        Form.CHANCE: f'[<0.01]"{localised("<1%")}";[>0.99]"{localised(">99%")}";{share}',
        Form.SHARE: share,
        Form.YEAR: "0",
        Form.WHOLE: "#,##0",
        Form.THOUSANDTHS: "0.000",
    }.get(form, "#,##0.0")


def _width(column: Column, widest: int) -> int:
    """Return a column's width, to fit its longest value, and its title on about three lines."""
    longest = max(
        (len(v if isinstance(v, str) else f"{v:,.1f}") for v in set(column.values) - {None}),
        default=0,
    )
    title = max(len(column.title) // 3 + 2, *map(len, [*column.title.split(), ""]))
    return min(max(longest, title) + 4, widest)


def _height(texts: Sequence[str], widths: Sequence[int], spare: int = 0) -> int:
    lines = max(math.ceil(1.1 * len(text) / w) for text, w in zip(texts, widths, strict=True))
    return min(_LINE * (max(lines, 1) + spare), _TALLEST)
