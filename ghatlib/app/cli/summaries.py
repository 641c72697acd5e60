"""A results folder in a few lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import compress

from ghatlib.app.cli.printing import count, listed, table, titled
from ghatlib.app.store.results import Results
from ghatlib.app.views import costs, fits, outlook
from ghatlib.app.views.columns import Column, Table, as_text
from ghatlib.app.views.view import View
from ghatlib.economics.national import NationalPlan
from ghatlib.messages.message import listing, mentions, message

_MOST_IN_FULL = 3  # zones; more get a line each


def print_fits(results: Results, labels: list[str]) -> None:
    view = View(results)
    rows = fits.fits(view, labels)
    _print(view, rows, [name for name in rows if name not in ("area", "warning")])
    _print_notes(
        {
            k: results.cautions(k) * (results.status(k) != "skipped") + results.fit_notes(k)
            for k in labels
        }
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
    """``after_fits`` leaves out what was said with those."""
    if not (labels := results.projected):
        return
    view = View(results)
    if len(labels) <= _MOST_IN_FULL:
        for label in labels:
            print("\n" * (label != labels[0]), end="")
            _print_outlook(view, label)
    else:
        rows = outlook.zones(view, labels)
        named = {f"chance:{k}": rows[f"chance:{k}"]._replace(title=k) for k in view.titles}
        print(f"Chance that transmission ends by {view.year}\n")
        _print(view, rows | named, ["zone", *named, "p_ended"])
        listed("Strategies", (f"{name}: {title}" for name, title in view.titles.items()))

    def notes(label: str) -> list[str]:
        said = [*results.cautions(label), message("without_drift")] * after_fits
        found = [
            *view.assumptions(label),
            _timing(results, label),
            *results.projection_notes(label),
        ]
        return view.faults(label) + [note for note in dict.fromkeys(found) if note not in said]

    _print_notes({label: notes(label) for label in labels})
    method = "stochastically" if view.options.stochastic else "deterministically"
    print(
        f"\n{count(len(labels), 'zone')} projected to {view.options.horizon}, {method}. "
        f"See {results.path / 'elimination.csv'}"
    )


def print_costs(results: Results) -> None:
    view, rows = View(results, by_name=True), results.table("costs")
    if len(results.projected) <= _MOST_IN_FULL:
        for first in rows.drop_duplicates("zone").itertuples():
            print("\n" * (first.Index > 0), end="")
            print(
                f"{_flagged(view, first.zone)}: {first.first_year} to {first.last_year}, in "
                f"{first.currency}, discounted at {100 * first.discount_rate:g}%\n"
            )
            _print(view, costs.costs(view, first.zone), costs.compared_columns(view))
            if words := costs.best_value(view, first.zone):
                print("", " ".join(words), sep="\n")
    elif rows["frontier"].any():
        print("The best value in each zone, at its willingness to pay for a DALY\n")
        best = {
            name: Column(each.title, [*compress(each.values, rows["frontier"])], each.form)
            for name, each in costs.costs(view).items()
        }
        _print(view, best, ["zone", "strategy", "currency", "cost", "dalys", "p_best"])
    listed("Notes", costs.cost_notes(view))
    print(f"\n{count(len(results.projected), 'zone')} costed. See {results.path / 'costs.csv'}")


def print_plan(results: Results, plan: NationalPlan) -> None:
    view = View(results, by_name=True)
    _print(view, costs.choices(view, plan), costs.CHOICES)
    chosen = Counter(plan.zones["strategy"]).most_common()
    listed("Chosen", (f"{name}: {count(zones, 'zone')}" for name, zones in chosen))
    print("", *costs.plan_in_words(view, plan), sep="\n")
    listed("Notes", plan.notes)
    print(f"\nSee {results.path / 'plan.csv'}")


def _print_outlook(view: View, label: str) -> None:
    print(f"{_flagged(view, label)}: when transmission ends\n")
    if ended := outlook.ended_already(view).get(label):
        print(f"{ended}\n")
    _print(view, outlook.strategies(view, label), ["strategy", "p_eot", "ending", "least_cut"])
    print()
    _print(view, outlook.least_efforts(view, label), ["targets", "verdict"])


def _print(view: View, rows: Table, names: Iterable[str]) -> None:
    if "zone" in rows:
        flagged = [_flagged(view, label) for label in rows["zone"].values]
        rows = rows | {"zone": rows["zone"]._replace(said=flagged)}
    headers, cells, worded = as_text(rows, names)
    print(table([">" * (k not in worded) + title for k, title in enumerate(headers)], cells))


def _flagged(view: View, label: str) -> str:
    faults = (mark.upper() for mark in view.fault_marks([label]))
    return " ".join([titled(view.results.zones[label]), *faults])


def _timing(results: Results, label: str) -> str:
    end, start = results.zones[label].last_year, results.settings.start_year
    remedy = "" if start else " Set start_year to change that."
    return f"The data end in {end}, and by default strategies start in {start or end + 1}.{remedy}"


def _print_notes(by_zone: dict[str, list[str]]) -> None:
    zones = defaultdict(list)
    for label, notes in by_zone.items():
        for note in notes:
            zones[note].append(label)
    listed("Notes", (f"{listing(labels)}: {note}" for note, labels in zones.items()))
