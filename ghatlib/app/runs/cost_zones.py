"""Cost every projection in a results folder, and allocate a budget among the zones."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ghatlib.app.runs.project_zones import project_zones
from ghatlib.app.runs.unused_settings import warn_of_dropped, warn_of_unused
from ghatlib.app.store.advice import save_advice
from ghatlib.app.store.cost_files import (
    COST_FILES,
    PLAN_FILES,
    CostRecord,
    PlanRecord,
    cost_settings,
    table_text,
)
from ghatlib.app.store.folder import Folder
from ghatlib.app.store.next_year import less_than_today
from ghatlib.app.store.projection_files import read_stopping, read_unnamed_usage, read_usage
from ghatlib.app.store.results import Results, open_results
from ghatlib.app.store.saving import discard_site
from ghatlib.economics.costs import Costs, zone_account
from ghatlib.economics.national import NationalPlan, YearlyBudget, check_request
from ghatlib.errors import InputError, log
from ghatlib.messages.message import listing, message
from ghatlib.settings.schema import Settings, SettingsLike, read_settings


def cost_zones(out: str | Path, settings: SettingsLike = None) -> Costs:
    """Price a folder's projections and write ``costs.csv``. Nothing is fitted or projected again.

    Args:
        out: A folder that ``project_zones`` has projected.
        settings: Used for ``[costs]`` alone, in place of what the fits were given.

    Raises:
        InputError: For bad input, before anything is written, or if the folder cannot be written.
    """
    given = None if settings is None else read_settings(settings)
    return _cost(out, given, check=given is not None)


def plan_zones(
    out: str | Path,
    budget: float | None = None,
    settings: SettingsLike = None,
    *,
    objective: str = "dalys",
    yearly_budget: YearlyBudget = None,
) -> NationalPlan:
    """Choose one strategy for each projected zone, and write ``plan.csv`` beside ``costs.csv``.

    Args:
        out: A folder that ``project_zones`` has projected.
        budget: The most to spend over all the zones and years costed, in the units of ``cost``.
        settings: Used for ``[costs]`` and ``[budget]`` alone. By default the prices are those last
            costed, or else the fits', and any ``[budget]`` is the fits'.
        objective: "dalys" or "elimination", as in ``Costs.plan``.
        yearly_budget: A cap on each year's mean spending, with or without ``budget``. Or a
            table of caps by year. It takes the place of the settings' ``[budget]``.

    Raises:
        InputError: For bad input, or a budget under the cheapest plan, which leaves the folder as
            it was.
    """
    given = None if settings is None else read_settings(settings)
    if yearly_budget is None:
        yearly_budget = budget_in(out, given)
    check_request(budget, objective, yearly_budget)
    with _projected(out).locked() as folder:
        results = open_results(out)
        priced = given if given and (cost_settings(given.to_dict()) or not given.budget) else None
        last = None if priced else results.cost_record
        chosen = priced or (read_settings(last.settings) if last else results.settings)
        costs, record = _costs(results, chosen, check=priced is not None)
        _say_what_is_unused(results, given, chosen, "plan")
        plan = _with_warnings(costs.plan(budget, objective, yearly_budget=yearly_budget), results)
        _save_costs(folder, costs, record)
        made = PlanRecord(**{name: getattr(plan, name) for name in PlanRecord.model_fields})
        marks = {"simulated": plan.zones["simulated"].any()}
        tables = (plan.zones, plan.curve.assign(**marks), plan.spending.assign(**marks))
        texts = (made.model_dump_json(), *map(table_text, tables))
        _save(folder, dict(zip(PLAN_FILES, texts, strict=False)))
        save_advice(folder, results)  # which writes the rest
    return plan


def budget_in(out: str | Path, given: SettingsLike) -> YearlyBudget:
    """Return any ``[budget]`` of these settings, or else of those that the fits were given."""
    return read_settings(given).budget or open_results(out).settings.budget or None


def bring_up_to_date(out: str | Path, jobs: int | None = None) -> None:
    """Remake projections whose method has since been corrected, and any costs and plan too."""
    results = open_results(out)
    if not (results.projection and results.outdated):
        return
    costed = planned = None
    with suppress(InputError):
        costed, planned = results.cost_record, results.national_plan
    draws, stochastic = results.projection.draws, not results.chose_deterministic
    project_zones(out, results.future_settings, draws=draws, stochastic=stochastic, jobs=jobs)
    try:
        if costed:
            _cost(out, read_settings(costed.settings), check=False)
        if planned:
            yearly = planned.yearly_budget
            plan_zones(out, planned.budget, objective=planned.objective, yearly_budget=yearly)
    except InputError as error:
        log.warning("The earlier costs or plan could not be made again. %s", error)


def _cost(out: str | Path, given: Settings | None, check: bool) -> Costs:
    with _projected(out).locked() as folder:
        results = open_results(out)
        chosen = given or results.settings
        costs, record = _costs(results, chosen, check)
        _say_what_is_unused(results, given, chosen, "cost")
        _save_costs(folder, costs, record)
        save_advice(folder, results)
    return costs


def _say_what_is_unused(
    results: Results, given: Settings | None, chosen: Settings, command: str
) -> None:
    if given is not None:
        warn_of_unused(given, results, command, ["costs", *["budget"] * (command == "plan")])
    warn_of_dropped(results, chosen.to_dict(), ["costs"])


def _with_warnings(plan: NationalPlan, results: Results) -> NationalPlan:
    flagged = [label for label in results.projected if results.records[label].late_warnings]
    notes = [message("planned_despite_warnings", names=listing(flagged))] if flagged else []
    less = [
        less_than_today(read_stopping(results.projection_file(row.zone)).candidates, row.strategy)
        for row in plan.zones.itertuples()
    ]
    zones = plan.zones.assign(table_warning=plan.zones["zone"].isin(flagged))
    zones.insert(list(zones).index("area"), "less_than_today", pd.Series(less))
    return replace(plan, zones=zones, notes=(*plan.notes, *notes))


def _projected(out: str | Path) -> Folder:
    if not open_results(out).projected:
        raise InputError(f"{out}: there are no projections to cost. Run `ghat project` first.")
    folder = Folder(out)
    folder.refuse_foreign(*COST_FILES, *PLAN_FILES)
    bring_up_to_date(out)
    return folder


def _costs(results: Results, settings: Settings, check: bool) -> tuple[Costs, CostRecord]:
    """Return the costs of every projected zone under these settings, and their record.

    ``check`` refuses unknown names of zones and provinces. It is for new settings only, since the
    fits' own may name zones that were not fitted.
    """
    if check:
        settings.check_names(results.zones)
    assert results.projection is not None
    year, accounts = min(results.projection.target_year, results.projection.horizon), {}
    saved: dict[str, float] = {}
    totals: dict[str, dict[str, float]] = {}
    next_year: dict[str, dict[str, float]] = {}
    for label in results.projected:
        usage = read_usage(file := results.projection_file(label))
        verdicts = {"status": results.status(label), "check": results.check(label)}
        zone = results.zones[label]
        accounts[label], unnamed = (
            zone_account(zone, each, settings, year, results.seed, verdicts)
            for each in (usage, read_unnamed_usage(file, usage))
        )
        saved[label] = round(float(unnamed.mean_cost[0] - unnamed.mean_cost[1]), 2)
        start, totals[label], next_year[label] = read_stopping(file).figures["start"], {}, {}
        for each in (unnamed, accounts[label]):
            totals[label] |= zip(each.strategies, each.mean_cost.tolist(), strict=True)
            for first in each.yearly_cost.T[each.years == start].tolist():
                next_year[label] |= zip(each.strategies, first, strict=True)
    costs = Costs(accounts, year, len(results.zones) - len(accounts))
    prices = cost_settings(settings.to_dict())
    amounts: dict[str, Any] = {"saved": saved, "totals": totals, "next_year": next_year}
    return costs, CostRecord(settings=prices, notes=costs.notes, **amounts)


def _save_costs(folder: Folder, costs: Costs, record: CostRecord) -> None:
    tables = (costs.summary(), costs.by_year(), costs.acceptability())
    texts = (record.model_dump_json(), *map(table_text, tables))
    _save(folder, dict(zip(COST_FILES, texts, strict=True)))


def _save(folder: Folder, files: Mapping[str, str]) -> None:
    """Write these files if any differs, the record last, after discarding the old plan and site."""
    with suppress(OSError):
        if all((folder.path / name).read_bytes() == text.encode() for name, text in files.items()):
            return
    folder.discard(*files, *PLAN_FILES)
    discard_site(folder)
    for name in reversed(list(files)):
        folder.write(name, files[name])
