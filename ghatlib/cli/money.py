"""The commands that put a price on projections."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ghatlib.cli import options as opt
from ghatlib.cli.printing import count, figure, listed, progress, remark, table
from ghatlib.wording import chance, money, plan_in_words

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_IN_FULL = 3  # zones; more get a line each
_Prices = Annotated[Path | None, opt.option("--settings", "FILE", "Take [costs] from this file.")]


def cost(folder: opt.Dir, settings: _Prices = None) -> None:
    """Price the projections. Nothing is fitted or projected again."""
    print_costs(folder, settings)
    _finish(folder)


def plan(
    folder: opt.Dir,
    budget: Annotated[float, opt.option("--budget", "N", opt.BUDGET)],
    objective: opt.Objective = "dalys",
    settings: _Prices = None,
) -> None:
    """Choose the strategy for each zone that does most within a budget."""
    print_plan(folder, budget, objective, settings)
    _finish(folder)


def print_costs(folder: Path, settings: Path | None = None) -> None:
    from ghatlib.runs.cost_zones import cost_zones

    with progress("Costing"):
        costs = cost_zones(folder, settings)
    rows = costs.summary()
    zones = rows["zone"].nunique()
    if zones <= _MOST_IN_FULL:
        for _, own in rows.groupby("zone", sort=False):
            _print_zone(own, costs.target_year)
    elif rows["frontier"].any():
        print("The best value in each zone, at its willingness to pay for a DALY\n")
        best = (
            (_flagged(r), r.strategy, money(r.cost, r.currency), figure(r.dalys), chance(r.p_best))
            for r in rows[rows["frontier"]].itertuples()
        )
        print(table(["zone", "strategy", ">cost", ">DALYs", ">chance it is best"], best))
    listed("Notes", costs.notes)
    print(f"\n{count(zones, 'zone')} costed. See {folder / 'costs.csv'}")


def print_plan(folder: Path, budget: float, objective: str, settings: Path | None = None) -> None:
    from ghatlib.runs.cost_zones import plan_zones

    with progress("Planning"):
        made = plan_zones(folder, budget, settings, objective=objective)
    rows = (
        (
            *(_flagged(r), r.strategy, figure(r.cost), figure(r.dalys_averted), chance(r.p_eot)),
            r.runner_up if r.close_call else "",
        )
        for r in made.zones.itertuples()
    )
    numbers = (">cost", ">DALYs averted", f">ends by {made.target_year}")
    print(table(["zone", "strategy", *numbers, "close call with"], rows))
    chosen = Counter(made.zones["strategy"]).most_common()
    listed("Chosen", (f"{name}: {count(zones, 'zone')}" for name, zones in chosen))
    print("", *plan_in_words(made), sep="\n")
    listed("Notes", made.notes)
    print(f"\nSee {folder / 'plan.csv'}")


def _print_zone(rows: "DataFrame", target_year: int) -> None:
    first: Any = next(rows.itertuples())
    print(
        f"{_flagged(first)}: {first.first_year} to {first.last_year}, in {first.currency}, "
        f"discounted at {100 * first.discount_rate:g}%\n"
    )
    cells = (
        (
            *(r.strategy, figure(r.cost), figure(r.dalys, ",.1f")),
            *(figure(r.deaths_averted, ",.1f"), chance(r.p_eot)),
            figure(r.icer) or r.dominance.replace("efficient", "cheapest"),
            *("" if math.isnan(r.p_best) else chance(r.p_best), figure(r.premium)),
        )
        for r in rows.itertuples()
    )
    numbers = (">cost", ">DALYs", ">deaths averted", f">ends by {target_year}", ">ICER")
    print(table(["strategy", *numbers, ">chance it is best", ">premium"], cells))
    if not rows["frontier"].any():
        return
    print(
        f"\nAt {money(first.willingness_to_pay, first.currency)} a DALY the best value is "
        f"{rows.loc[rows['frontier'], 'strategy'].iloc[0]}, and perfect information is worth "
        f"{money(first.evpi, first.currency)}.\n"
    )


def _flagged(row: Any) -> str:
    marks = ["simulated"] * (row.simulated and "simulated" not in row.zone.lower())
    marks += ["NOT CONVERGED"] * (row.status == "unconverged") + ["MISFIT"] * (
        row.check == "misfit"
    )
    return row.zone + f" ({', '.join(marks)})" * bool(marks)


def _finish(folder: Path) -> None:
    from ghatlib.store.results import open_results

    failed = open_results(folder).failed
    for label, reason in failed.items():
        remark(f"Failed: {label}: {reason}")
    raise typer.Exit(bool(failed))
