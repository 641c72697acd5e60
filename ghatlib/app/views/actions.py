"""This module words each zone's suggested action, its reasons, and the risk of stopping."""

import math
from collections.abc import Sequence
from typing import Any

from ghatlib.app.views.columns import Column, Form, Table, TextTable, percent
from ghatlib.app.views.next_year import what_it_gives_up, work_in_words
from ghatlib.app.views.scenarios import overruling
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import N_, _, number
from ghatlib.messages.message import message
from ghatlib.messages.numbers import money
from ghatlib.projection.actions import COULD_STOP, DO_MORE, KEEP_GOING, LOOK_AGAIN, obstacle

SHOWN = (COULD_STOP, KEEP_GOING, DO_MORE, LOOK_AGAIN)
AT_A_GLANCE = ("zone", "action", "strategy", "p_recommended", "p_eot", "p_return")
_CHANCES = ("p_clear", "p_return", "p_return_weak", "p_five_years", "p_free_imports", "p_ended")
_RULES = {
    COULD_STOP: N_(
        "If screening and targets stop in {start}, the risk that anyone is infected again is "
        "{limit} or less. Where tests at health facilities are not counted, it is half that or "
        "less."
    ),
    KEEP_GOING: N_(
        "It is too soon to stop, but mean screening gives at least a {goal} chance that "
        "transmission ends by {year}."
    ),
    DO_MORE: N_(
        "Mean screening does not clearly give a {goal} chance that transmission ends by {year}."
    ),
    LOOK_AGAIN: N_(
        "Something must be settled first, such as a poor fit, a warning about the case table, or "
        "a low risk where too few people were tested."
    ),
}


def rules(view: View) -> dict[str, str]:
    said = _goal(view) | {"start": _start(view, list(view.stopping))}
    return {action: _(text, **said) for action, text in _RULES.items()}


def _start(view: View, labels: Sequence[str]) -> str:
    """Return the year in which work would stop in these zones, or a phrase if it varies."""
    years = {view.stopping[label].start for label in labels if label in view.stopping}
    return str(years.pop()) if len(years) == 1 else _("the year after the data end")


def zones_by_action(view: View, labels: Sequence[str]) -> dict[str, list[str]]:
    rows = view.stopping
    return {each: [k for k in labels if k in rows and rows[k].action == each] for each in SHOWN}


def table(view: View, labels: Sequence[str]) -> Table:
    """Return a table of each zone's action, chances and risks, blank for a zone not projected."""

    def values(name: str) -> list[Any]:
        return [getattr(view.stopping.get(label), name, None) for label in labels]

    def column(name: str, form: Form) -> Column:
        return Column(heading(name), values(name), form)

    usual = _("Chance by {year} with mean screening", year=view.year)
    titles = {name: heading(name) for name in _CHANCES} | {"p_return": _risk_title(view, labels)}
    found = view.zone_columns(labels) | {
        "action": Column(
            heading("action"), [in_words("action", k or "") for k in values("action")]
        ),
        "strategy": view.strategy_column(map(view.recommended, labels), "recommended"),
        "p_recommended": view.chance_column(
            _("Its chance by {year}", year=view.year), values("p_recommended")
        ),
        "p_eot": view.chance_column(usual, values("p_eot")),
        **{name: view.chance_column(titles[name], values(name)) for name in _CHANCES},
        "years_to_wait": column("years_to_wait", Form.WHOLE),
    }
    tenths = ("extra_deaths_weak", "imports", "extra_deaths_imports")
    found["extra_deaths"] = Column(
        _("Extra deaths if work stops"), values("extra_deaths"), Form.TENTHS
    )
    found |= {name: column(name, Form.TENTHS) for name in tenths}
    found |= {name: column(name, Form.THOUSANDTHS) for name in ("p_eot_se", "p_return_se")}
    if view.counts and view.results.cost_record:
        found["money_saved"] = column("money_saved", Form.WHOLE)
    return found


def _risk_title(view: View, labels: Sequence[str]) -> str:
    return _("Risk of new infection if work stops in {start}", start=_start(view, labels))


def advice(view: View, label: str) -> list[str]:
    """Return the sentences of ``reason``, and next year's work if the zone is to go on working."""
    row, said = view.next_year().get(label), reason(view, label)
    if row is None or row.action in (COULD_STOP, LOOK_AGAIN):
        return said
    split = 2 + (row.action == DO_MORE and not isinstance(view.stopping[label].strategy, str))
    work = [*work_in_words(view, row), *what_it_gives_up(view, row)]
    return [*said[:split], *work, *said[split:]]


def reason(view: View, label: str) -> list[str]:
    """Return a few sentences on what the model suggests, and why."""
    row = view.stopping[label]
    said = _goal(view) | {"zone": label, "start": row.start}
    said |= {"chance": view.chance(row.p_eot), "risk": view.chance(row.p_return)}
    not_yet = []  # why a low risk is no advice to stop
    if why := obstacle(row._asdict(), view.options.target_probability):
        text = N_("If work stops in {start}, the risk that anyone is infected again is {risk}.")
        not_yet = [_(text, **said), view.plainly(why)]
    if row.action == LOOK_AGAIN:
        return [
            _("Look again at the data for {zone} before you decide anything.", **said),
            view.plainly(flags(view, label)[0]),
            _("Until that is settled, do not stop work on the strength of these figures."),
        ]
    if row.action == COULD_STOP:
        return [
            _(
                "The model suggests that screening and targets could stop in {zone} from {start}.",
                **said,
            ),
            _(
                "The risk that anyone is infected again is then {risk}, within the limit of "
                "{limit}.",
                **said,
            ),
            _(
                "That needs health facilities to go on looking for cases, and it leaves out any "
                "infection brought in from elsewhere."
            )
            if not view.results.imports(label)
            else _("That needs health facilities to go on looking for cases."),
        ]
    if row.action == KEEP_GOING:
        too_soon = N_(
            "It is too soon to stop in {start}, since the risk that someone would be infected "
            "afterwards is {risk}."
        )
        return [
            _("The model suggests going on with mean screening in {zone}.", **said),
            _(
                "The chance that transmission ends by {year} is then {chance}, which meets the "
                "goal of {goal}.",
                **said,
            ),
            *(not_yet or [_(too_soon, **said)]),
        ]
    short = N_(
        "With mean screening, the chance that transmission ends by {year} is {chance}, short "
        "of the goal of {goal}."
    )
    if row.p_eot >= view.options.target_probability:
        short = N_(
            "With mean screening, the chance that transmission ends by {year} is {chance}. That is "
            "so close to the goal of {goal} that the simulation's own error could hide a shortfall."
        )
    return [*_doing_more(view, label, said), _(short, **said), *not_yet]


def _doing_more(view: View, label: str, said: dict[str, Any]) -> list[str]:
    row, name = view.stopping[label], view.recommended(label)
    none = _("None of the strategies that were tried meets the goal.")
    if name is None:  # as in an earlier release's results
        return [_("The model suggests doing more in {zone}.", **said), none]
    chance = getattr(row, "p_recommended", None)
    if chance is None:
        chance = view.results.table("outlook", label).set_index("strategy")["p_eot"][name]
    said = said | {"strategy": view.all_titles[name], "chance": view.chance(chance)}
    first = _("The model suggests doing more in {zone}, with the strategy “{strategy}”.", **said)
    if not isinstance(row.strategy, str):
        text = N_("This one has the best chance by {year}, at {chance}, but it falls short.")
        return [first, none, _(text, **said)]
    text = N_("It meets the goal with the least work, with a chance of {chance} by {year}.")
    if view.results.cost_record:
        text = N_("It is the cheapest that meets the goal, with a chance of {chance} by {year}.")
    return [first, _(text, **said)]


def flags(view: View, label: str) -> list[str]:
    """Return the reasons to look again at a zone, the gravest first."""
    why = obstacle(view.stopping[label]._asdict(), view.options.target_probability)
    why = why or overruling(view, label)
    found = view.faults(label) + view.late_warnings(label) + [why] * bool(why)
    return found or [message("unconverged")]


def monte_carlo_error(view: View, label: str) -> str:
    """Return a sentence on how far another seed would move the zone's chance and its risk."""
    row = view.stopping[label]
    if not hasattr(row, "p_eot_se"):
        return ""
    chance, risk = (number(100 * error, ".1f") for error in (row.p_eot_se, row.p_return_se))
    return _(
        "The simulation's own standard error is {chance} percentage points in the chance of "
        "elimination, and {risk} in the risk.",
        chance=chance,
        risk=risk,
    )


def if_work_stops(view: View, label: str) -> TextTable:
    """Return a table of questions about stopping in a zone, with answers and any extra deaths."""
    row = view.stopping[label]

    def with_deaths(name: str, deaths: float, question: str = "") -> list[str]:
        said = _("under 1") if deaths < 1 else number(deaths)
        return [question or heading(name), view.chance(getattr(row, name)), said]

    rows = [
        [heading("p_clear"), view.chance(row.p_clear)],
        with_deaths("p_return", row.extra_deaths, _risk_title(view, [label])),
        with_deaths("p_return_weak", row.extra_deaths_weak),
    ]
    if not math.isnan(row.imports):
        text = N_(
            "What if infected people arrive, at {rate} in ten years: chance of no local infection "
            "in the ten years after stopping"
        )
        question = _(text, rate=number(10 * row.imports, ",.4g"))
        rows.append(with_deaths("p_free_imports", row.extra_deaths_imports, question))
    if view.counts and hasattr(row, "money_saved"):
        rows.append([heading("money_saved"), money(row.money_saved, row.currency)])
    searched = getattr(row, "searched", True)  # or else years with no case would prove nothing
    if row.years_to_wait and searched:
        known = not math.isnan(row.years_to_wait)
        rows.append(
            [heading("years_to_wait"), number(row.years_to_wait) if known else _("Unknown")]
        )
    text = N_("Chance of no case in the five years from {first} to {year}, with mean screening")
    if searched:
        rows.append([_(text, first=view.year - 4, year=view.year), view.chance(row.p_five_years)])
    if view.options.stochastic and not math.isnan(row.p_ended):
        rows.append([heading("p_ended"), view.chance(row.p_ended)])
    headers = [_("Question"), _("Answer"), _("Extra deaths by {year}", year=view.options.horizon)]
    return TextTable(headers, [[*each, ""][:3] for each in rows])


def late_start(view: View, labels: Sequence[str]) -> str:
    """Return a warning if the strategies start at a date that has passed, or else ""."""
    starts = [view.stopping[label].start for label in labels if label in view.stopping]
    if not (starts and view.results.as_of) or min(starts) > view.results.as_of.year:
        return ""
    return _(
        "Stopping and the other strategies are taken to start in January {year}, which has passed. "
        "A later start would change these figures.",
        year=min(starts),
    )


def _goal(view: View) -> dict[str, Any]:
    goal = view.options.target_probability
    return {"goal": percent(goal), "limit": percent(1 - goal), "year": view.year}
