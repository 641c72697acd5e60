"""This module prints short summaries of a results folder."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from textwrap import fill

from ghatlib.app.cli.printing import count, listed, table, titled
from ghatlib.app.store.results import Results
from ghatlib.app.views import (
    actions,
    areas,
    changes,
    costs,
    fits,
    next_year,
    outlook,
    plans,
    scenarios,
)
from ghatlib.app.views.columns import Table, TextTable, as_text, percent
from ghatlib.app.views.terms import in_words
from ghatlib.app.views.view import View
from ghatlib.economics.national import NationalPlan
from ghatlib.messages.language import translated
from ghatlib.messages.message import listing, mentions, message

_MOST_IN_FULL = 3  # zones; more get a line each
_WIDTH = 100


def print_fits(results: Results, labels: list[str]) -> None:
    view = View(results)
    # Of many zones, those that went as they should are only counted.
    shown = [k for k in labels if len(labels) <= _MOST_IN_FULL or not _is_plain(results, k)]
    if shown:
        _print(
            view, fits.fits(view, shown), ["zone", "model", "status", "check", "weight", "reason"]
        )
    _print_notes(
        view,
        {
            k: results.cautions(k) * (results.status(k) != "skipped") + results.fit_notes(k)
            for k in labels
        },
    )
    statuses = Counter(map(results.status, labels))
    tally = ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())
    if misfits := sum(results.check(label) == "misfit" for label in labels):
        tally += f"; {count(misfits, 'misfit')}"
    print(f"\n{count(len(labels), 'zone')}: {tally}. See {results.path / 'summary.csv'}")
    if statuses["unconverged"]:
        print("Do not rely on an unconverged fit. Try another --seed, or fewer free parameters.")
    if misfits:
        print("Do not rely on a misfit: its model does not follow the counts.")
    if any(results.check(label) and not results.drifts(label) for label in labels):
        print(message("without_drift"))
    if set(statuses) == {"skipped"}:
        print("No zone could be fitted, for the reasons above.")
        if any(mentions(view.outcome(label)[1], "too_few_observations") for label in labels):
            print("To fit on fewer observations, with wide intervals, lower --min-observations.")


def print_projections(results: Results, after_fits: bool = False) -> None:
    """Print a summary of the projections. ``after_fits`` omits the notes printed with the fits."""
    if not (labels := results.projected):
        return
    view = View(results)
    if len(labels) <= _MOST_IN_FULL:
        for label in labels:
            print("\n" * (label != labels[0]), end="")
            _print_outlook(view, label)
    else:
        met = areas.likely(view, labels)
        goal = percent(view.options.target_probability)
        print(f"Zones with a sound fit and a {goal} chance that transmission ends by {view.year}\n")
        tried = outlook.chances(view, list(met.index)).count()
        rows = [(title, f"{met[k].sum()} of {tried[k]}") for k, title in view.titles.items()]
        print(table(["Strategy", ">Zones"], rows))

    def notes(label: str) -> list[str]:
        said = [*results.cautions(label), message("without_drift")] * after_fits
        found = [
            *view.assumptions(label),
            *results.projection_notes(label),
        ]
        return view.faults(label) + [note for note in dict.fromkeys(found) if note not in said]

    _print_notes(view, {label: notes(label) for label in labels})
    method = "stochastically" if view.options.stochastic else "deterministically"
    print(
        f"\n{count(len(labels), 'zone')} projected to {view.options.horizon}, {method}. "
        f"See {results.path / 'elimination.csv'}"
    )


def print_actions(results: Results) -> None:
    view, labels = View(results), results.projected
    if not view.stopping:
        return
    by_action = actions.zones_by_action(view, labels)
    if len(labels) <= _MOST_IN_FULL:
        for label in labels:
            action = in_words("action", view.stopping[label].action)
            print(f"\n{_flagged(view, label)}: {action.lower()}")
            print(fill(" ".join(actions.advice(view, label)), _WIDTH), "", sep="\n")
            _print_text(actions.if_work_stops(view, label))
    else:
        print("\nWhat the model suggests\n")
        in_order = [label for own in by_action.values() for label in own]
        _print(view, actions.table(view, in_order), actions.AT_A_GLANCE)
        print()
        for action, rule in actions.rules(view).items():
            print(f"{in_words('action', action)}: {count(len(by_action[action]), 'zone')}. {rule}")
    if view.next_year():
        said = next_year.country_in_words(view, next_year.RECOMMENDED)
        print(
            "",
            fill(" ".join([f"In {next_year.year_of(view)}, as recommended.", *said]), _WIDTH),
            sep="\n",
        )
        if len(labels) > _MOST_IN_FULL:
            _print_less(view, next_year.RECOMMENDED)
    if said := [*scenarios.warning(view), *filter(None, [scenarios.untested(view, labels)])]:
        print("", fill(" ".join(said), _WIDTH), sep="\n")
    if late := actions.late_start(view, labels):
        print(f"\n{late} Set start_year to change that.")
    print(f"\nSee {results.path / 'stopping.csv'}, and next_year.csv beside it")


def print_scenarios(results: Results) -> None:
    view, labels = View(results), results.projected
    if warning := scenarios.warning(view):
        print(fill(" ".join(warning), _WIDTH), end="\n\n")
    print(f"Scenarios, over {count(len(labels), 'zone')}{' (simulated data)' * view.simulated}\n")
    _print(
        view, scenarios.evidence(view), ["scenario", "verdict", "evidence", "favouring", "moved"]
    )
    if left_out := scenarios.left_out(view):
        print(f"\n{left_out}")
    for label in labels if len(labels) <= _MOST_IN_FULL else ():
        said = " ".join(scenarios.whether_it_holds(view, label))
        print("", fill(f"{_flagged(view, label)}: {said}", _WIDTH), sep="\n")
    overruled = {k: [why] for k in labels if (why := scenarios.overruling(view, k))}
    _print_notes(view, overruled, "Look again")
    print(f"\nSee {results.path / 'sensitivity.csv'}")


def print_changes(results: Results, counts: bool) -> None:
    view = View(results, counts)
    if found := changes.since_earlier(view):
        print("", found.title, "", fill(" ".join(found.words), _WIDTH), sep="\n")
        if found.table["zone"].values:
            print()
            _print(view, found.table, found.table)


def print_costs(results: Results) -> None:
    view, rows = View(results), results.table("costs")
    if len(results.projected) <= _MOST_IN_FULL:
        for first in rows.drop_duplicates("zone").itertuples():
            print("\n" * (first.Index > 0), end="")
            print(
                f"{_flagged(view, first.zone)}: {first.first_year} to {first.last_year}, in "
                f"{first.currency}, discounted at {100 * first.discount_rate:g}%\n"
            )
            own = costs.costs(view, first.zone, outlook.alike(view, first.zone))
            _print(view, own, costs.compared_columns(view))
            if words := costs.best_value(view, first.zone):
                print("", " ".join(words), sep="\n")
    else:
        print(f"Discounted totals, in {' and '.join(rows['currency'].unique())}\n")
        _print(view, totals := costs.everywhere(view), totals)
    listed("Notes", costs.cost_notes(view))
    print(f"\n{count(len(results.projected), 'zone')} costed. See {results.path / 'costs.csv'}")


def print_plan(results: Results, plan: NationalPlan, after_costs: bool = False) -> None:
    """Print a summary of the plan. ``after_costs`` omits the notes printed with the costs."""
    view = View(results)
    _print(view, costs.choices(view, plan), costs.CHOICES)
    chosen = Counter(plan.zones["strategy"]).most_common()
    listed("Chosen", (f"{view.titles[name]}: {count(zones, 'zone')}" for name, zones in chosen))
    print("", *costs.plan_in_words(view, plan), sep="\n")
    _print_less(view, next_year.PLANNED)
    differences = plans.why_the_plan_differs(view, results.projected)
    _print_notes(
        view, {k: [why] for k, why in differences.items()}, "Where it differs from the actions"
    )
    if not after_costs:
        _print_notes(view, {k: view.late_warnings(k) for k in results.projected}, "Warnings")
    listed("Notes", costs.plan_notes(view, plan) if after_costs else plan.notes)
    print(f"\nSee {results.path / 'plan.csv'}")


def _print_less(view: View, table: str) -> None:
    found = next_year.less_than_today(view, table).items()
    listed("Less than today", (f"{what}: {listing(labels)}" for what, labels in found))


def _print_outlook(view: View, label: str) -> None:
    print(f"{_flagged(view, label)}: when transmission ends\n")
    alike = outlook.alike(view, label)
    _print(
        view, outlook.strategies(view, label, alike), ["strategy", "p_eot", "ending", "least_cut"]
    )
    print(*outlook.alike_in_words(view, alike), "", sep="\n")
    _print(view, outlook.least_efforts(view, label), ["targets", "verdict"])


def _print(view: View, rows: Table, names: Iterable[str]) -> None:
    if "zone" in rows:
        flagged = [_flagged(view, label) for label in rows["zone"].values]
        rows = rows | {"zone": rows["zone"]._replace(said=flagged)}
    _print_text(as_text(rows, names))


def _print_text(text: TextTable) -> None:
    headers, cells, worded = text
    print(table([">" * (k not in worded) + title for k, title in enumerate(headers)], cells))


def _flagged(view: View, label: str) -> str:
    faults = (mark.upper() for mark in view.fault_marks([label]))
    return " ".join([titled(view.results.zones[label]), *faults])


def _is_plain(results: Results, label: str) -> bool:
    (first, *others) = results.records[label].fits
    return not others and first.status == "ok" and not first.check_reason


def _print_notes(view: View, by_zone: dict[str, list[str]], title: str = "Notes") -> None:
    zones = defaultdict(list)
    for label, notes in by_zone.items():
        for note in notes:
            zones[note].append(label)
    listed(
        title,
        (f"{listing(labels)}: {translated(note, view.titles)}" for note, labels in zones.items()),
    )
