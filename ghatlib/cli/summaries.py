"""A results folder in a few lines."""

import math
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

from ghatlib.cli.printing import count, figure, listed, table, titled
from ghatlib.wording import WITHOUT_DRIFT, chance

if TYPE_CHECKING:
    from ghatlib.store.results import Results

_MOST_IN_FULL = 3  # zones; more get a line each
_UNCONVERGED = "NOT CONVERGED"


def print_fits(results: "Results", labels: list[str]) -> None:
    summary, words = results.summary, ("reason", "check", "check_reason")
    summary = (
        summary[summary["zone"].isin(labels)]
        .astype(dict.fromkeys(words, object))
        .fillna(dict.fromkeys(words, ""))
    )
    several = summary["zone"].duplicated().any()
    rows = [
        (
            *(titled(results.zones[fit.zone]), fit.model),
            _UNCONVERGED if fit.status == "unconverged" else fit.status,
            fit.check.replace("misfit", "MISFIT"),
            *(figure(fit.max_rhat, ".3f"), figure(fit.min_ess), figure(fit.dic, ".1f")),
            *((figure(fit.pd, ".1f"), figure(fit.weight, ".0%")) if several else ("", "")),
            *(figure(fit.seconds, ".1f"), "; ".join(filter(None, (fit.reason, fit.check_reason)))),
        )
        for fit in summary.itertuples()
    ]
    numbers = (">R-hat", ">least ESS", ">DIC", ">pD", ">weight", ">seconds")
    headings = ["zone", ">model", "status", "check", *numbers, "reason"]
    shown = [k for k in range(len(headings)) if any(row[k] for row in rows)]
    print(table([headings[k] for k in shown], ([row[k] for k in shown] for row in rows)))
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
        print(WITHOUT_DRIFT)
    if set(statuses) == {"skipped"}:
        print("No zone could be fitted, for the reasons above.")
        if summary["reason"].str.contains("min_observations").any():
            print("To fit on fewer observations, with wide intervals, lower --min-observations.")


def print_projections(results: "Results", after_fits: bool = False) -> None:
    """``after_fits`` leaves out what was said with those."""
    options = results.projection
    if options is None or not results.projected:
        return
    outlook = results.table("outlook")
    target = outlook["target_year"].iloc[0]
    if len(results.projected) <= _MOST_IN_FULL:
        for label in results.projected:
            _print_in_full(results, label, options.strategies, options.horizon)
    else:
        chances = outlook.set_index(["zone", "strategy"])["p_eot"].map(chance).to_dict()
        ended = {label: chance(p) for label, p in results.ended_already().items()}
        rows = (
            [_flagged(results, label), *(chances.get((label, s), "") for s in options.strategies)]
            + [ended.get(label, "")] * bool(len(ended))
            for label in results.projected
        )
        print(f"Chance that transmission ends by {target}\n")
        print(
            table(
                [
                    "zone",
                    *(
                        f">{name}"
                        for name in [*options.strategies, *["ended already"] * bool(len(ended))]
                    ),
                ],
                rows,
            )
        )
        listed("Strategies", (f"{name}: {words}" for name, words in options.strategies.items()))

    def notes(label: str) -> list[str]:
        said = [] if after_fits else results.cautions(label)
        said += [WITHOUT_DRIFT] * (not after_fits and not results.drifts(label))
        return [
            *results.faults(label),
            *said,
            _timing(results, label),
            *results.projection_notes(label),
        ]

    _print_notes({label: notes(label) for label in results.projected})
    method = "stochastically" if options.stochastic else "deterministically"
    print(
        f"\n{count(len(results.projected), 'zone')} projected to {options.horizon}, {method}. "
        f"See {results.path / 'elimination.csv'}"
    )


def _print_in_full(results: "Results", label: str, words: dict[str, str], horizon: int) -> None:
    def year(value: float) -> str:
        return f"{value:.0f}" if math.isfinite(value) else f"after {horizon}"

    def row(each: Any) -> tuple[str, ...]:
        span = f"{year(each.eot_q50)} ({year(each.eot_q025)} to {year(each.eot_q975)})"
        span = year(math.inf) if math.isinf(each.eot_q025) else span
        return words[each.strategy], chance(each.p_eot), span

    outlook = results.table("outlook", label)
    if label != results.projected[0]:
        print()
    print(f"{_flagged(results, label)}: when transmission ends\n")
    if (ended := results.ended_already().get(label)) is not None:
        print(
            f"After its years with no case, it has ended already with a chance of "
            f"{chance(ended)}, if control goes on as it has.\n"
        )
    headings = ("strategy", f">chance by {outlook['target_year'].iloc[0]}", "year (95% interval)")
    print(table(headings, map(row, outlook.itertuples())))
    listed(
        "The least cut in flies that meets the goal",
        (
            f"{words[each.strategy]}: {each.least_cut:.0%}"
            for each in outlook.dropna(subset="least_cut").itertuples()
        ),
    )
    listed(
        "Least effort",
        (
            (
                f"New targets that cut flies by {e.vc_reduction:.0%}"
                if e.vc_reduction
                else "Any targets as they are"
            )
            + f". {e.verdict}"
            for e in results.table("least_effort", label).itertuples()
        ),
    )


def _timing(results: "Results", label: str) -> str:
    end, start = results.zones[label].last_year, results.settings.start_year
    remedy = "" if start else " Set start_year to change that."
    return f"The data end in {end}, and by default strategies start in {start or end + 1}.{remedy}"


def _flagged(results: "Results", label: str) -> str:
    flags = f" {_UNCONVERGED}" * (results.status(label) != "ok")
    return titled(results.zones[label]) + flags + " MISFIT" * (results.check(label) == "misfit")


def _print_notes(by_zone: dict[str, list[str]]) -> None:
    from ghatlib.tables.sheets.findings import listing

    zones = defaultdict(list)
    for label, notes in by_zone.items():
        for note in notes:
            zones[note].append(label)
    listed("Notes", (f"{listing(labels)}: {note}" for note, labels in zones.items()))
