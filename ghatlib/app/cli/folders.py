"""The commands that fill a results folder."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ghatlib.app.cli import options as opt
from ghatlib.app.cli.printing import progress, remark, warn
from ghatlib.messages.language import check_language

if TYPE_CHECKING:
    from ghatlib.app.report.site import Site
    from ghatlib.app.store.results import Results

_PROJECTED = "Parameter sets projected for each zone; by default 1,000."
_Prices = Annotated[Path | None, opt.option("--settings", "FILE", "Take [costs] from this file.")]


def fit(
    out: opt.Out,
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    model: opt.Models = None,
    min_observations: opt.MinObservations = None,
    until: opt.Until = None,
    seed: opt.Seed = 0,
    sampler: opt.Sampler = "transport",
    draws: opt.Draws = None,
    weighting: opt.Weighting = "auto",
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    drift: opt.Drift = None,
    preset: opt.Preset = None,
) -> None:
    """Fit each zone. Running again refits only what has changed."""
    inputs = _inputs(data, example, settings, zone, model, min_observations, drift, preset, out)
    options = opt.given(until=until, seed=seed, sampler=sampler, draws=draws, weighting=weighting)
    results = _fit(inputs, out, **options, jobs=jobs, scheduler=scheduler)
    _finish({label: why for label, why in results.failed.items() if label in inputs.chosen})


def project(
    folder: opt.Dir,
    settings: Annotated[
        Path | None, opt.option("--settings", "FILE", "Try these strategies, without refitting.")
    ] = None,
    horizon: opt.Horizon = None,
    stochastic: opt.Stochastic = True,
    draws: Annotated[int | None, opt.option("--draws", "N", _PROJECTED)] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Project the stored fits under each strategy."""
    options = opt.given(settings=settings, horizon=horizon, stochastic=stochastic, draws=draws)
    _recall_unread(folder)
    results = _project(folder, **options, jobs=jobs, scheduler=scheduler)
    _print_actions(folder)
    _finish(results.failed)


def sensitivity(
    folder: opt.Dir,
    scenario: Annotated[
        list[str] | None, opt.option("--scenario", "NAME", "Run only this one. Repeatable.")
    ] = None,
    settings: Annotated[
        Path | None, opt.option("--settings", "FILE", "Take more [scenarios] from this file.")
    ] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Fit each zone again under other assumptions, and see whether its action holds."""
    _recall_unread(folder)
    options = opt.given(settings=settings, scenarios=opt.as_typed(scenario))
    _finish(_sensitivity(folder, **options, jobs=jobs, scheduler=scheduler))


def cost(folder: opt.Dir, settings: _Prices = None) -> None:
    """Price the projections. Nothing is fitted or projected again."""
    _finish(_cost(folder, settings).failed)


def plan(
    folder: opt.Dir,
    budget: opt.Budget = None,
    objective: opt.Objective = "dalys",
    settings: _Prices = None,
    yearly_budget: opt.YearlyBudget = None,
) -> None:
    """Choose the strategy for each zone that does most within a budget."""
    if budget is None and yearly_budget is None:
        raise typer.BadParameter("give either or both.", param_hint="--budget N, --yearly-budget N")
    _finish(_plan(folder, (budget, yearly_budget), objective, settings).failed)


def report(
    folder: opt.Dir,
    boundaries: opt.Boundaries = None,
    no_counts: opt.NoCounts = False,
    jobs: opt.Jobs = None,
    mapped: opt.Mapped = None,
    lang: opt.Lang = "en",
) -> None:
    """Make a website with a report for each zone. It opens at DIR/site/index.html."""
    _recall_unread(folder)
    _finish(_announced(_report(folder, boundaries, no_counts, jobs, mapped, lang)))


def run(
    out: Annotated[Path | None, opt.option("--out", "DIR", "The folder for results.")] = None,
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    model: opt.Models = None,
    min_observations: opt.MinObservations = None,
    until: opt.Until = None,
    seed: opt.Seed = 0,
    sampler: opt.Sampler = "transport",
    draws: opt.Draws = None,
    weighting: opt.Weighting = "auto",
    horizon: opt.Horizon = None,
    stochastic: opt.Stochastic = True,
    projected_draws: Annotated[int | None, opt.option("--projected-draws", "N", _PROJECTED)] = None,
    boundaries: opt.Boundaries = None,
    no_counts: opt.NoCounts = False,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    drift: opt.Drift = None,
    preset: opt.Preset = None,
    mapped: opt.Mapped = None,
    budget: opt.Budget = None,
    yearly_budget: opt.YearlyBudget = None,
    objective: opt.Objective = "dalys",
    lang: opt.Lang = "en",
    sensitivity: Annotated[
        bool, opt.option("--sensitivity", None, "Also fit each zone under each scenario.")
    ] = False,
) -> None:
    """Fit, project and report. The last line printed is the site's path."""
    if out is None and example is None:
        raise typer.BadParameter("say where the results go.", param_hint="--out DIR")
    check_language(lang)
    out = out or Path(f"results-{example}")
    inputs = _inputs(data, example, settings, zone, model, min_observations, drift, preset, out)
    boundaries = boundaries or (inputs.boundaries if find_spec("geopandas") else None)

    from ghatlib.app.runs.preflight import check_run
    from ghatlib.app.store.cost_files import cost_settings
    from ghatlib.economics.national import check_request

    if planning := budget is not None or yearly_budget is not None:
        check_request(budget, objective, yearly_budget)
    elif objective != "dalys":
        raise typer.BadParameter(
            "it needs --budget N or --yearly-budget N.", param_hint="--objective"
        )
    future = opt.given(horizon=horizon, draws=projected_draws)
    check_run(inputs.chosen, inputs.settings, out, boundaries, until, **future)
    options = opt.given(until=until, seed=seed, sampler=sampler, draws=draws, weighting=weighting)
    results = _fit(inputs, out, **options, jobs=jobs, scheduler=scheduler)
    print()
    if results.summary["file"].notna().any():
        results = _project(
            out, True, **future, stochastic=stochastic, jobs=jobs, scheduler=scheduler
        )
        print()
    failed = results.failed
    if results.projected and sensitivity:
        failed |= _sensitivity(out, jobs=jobs, scheduler=scheduler)
        print()
    if results.projected and (planning or cost_settings(inputs.settings.to_dict())):
        _cost(out)
        print()
        if planning:
            _plan(out, (budget, yearly_budget), objective, after_costs=True)
            print()
    site = _report(out, boundaries, no_counts, jobs, mapped, lang)
    _print_actions(out, not no_counts)
    _finish(_announced(site) | failed)


def book(
    folder: opt.Dir,
    out: Annotated[Path, opt.option("--out", "DIR", "The folder for the book.")],
    zone: opt.ZoneNames = None,
    jobs: opt.Jobs = None,
) -> None:
    """Run the papers' four sections for each zone, and build a Jupyter Book of them."""
    from ghatlib.app.report.book import build_book

    _recall_unread(folder)
    with progress("Running sections") as update:
        made = build_book(folder, out, only=opt.as_typed(zone), jobs=jobs, progress=update)
    _finish(_announced(made))


def export(
    folder: opt.Dir,
    out: Annotated[Path, opt.option("--out", "DIR", "The folder for the files.")],
    zone: opt.ZoneNames = None,
) -> None:
    """Write fits as NetCDF for ArviZ, with log_likelihood and posterior_predictive."""
    from ghatlib.app.store.exporting import export_fits

    _recall_unread(folder)
    for path in export_fits(folder, out, opt.as_typed(zone)):
        print(path)


def _inputs(
    data: Path | None,
    example: str | None,
    settings: Path | None,
    zone: list[str] | None,
    model: str | None,
    min_observations: int | None,
    drift: bool | None,
    preset: str | None,
    out: Path,
) -> opt.Inputs:
    inputs = opt.read_inputs(data, example, settings, zone, preset, out)

    from ghatlib.app.runs.preflight import overridden

    return inputs._replace(settings=overridden(inputs.settings, model, min_observations, drift))


def _recall_unread(folder: Path) -> None:
    from ghatlib.app.readers.sheets.sheet import unread_warnings
    from ghatlib.app.store.results import open_results

    warn(unread_warnings(open_results(folder).warnings))


def _fit(inputs: opt.Inputs, out: Path, **options: Any) -> "Results":
    from ghatlib.app.cli.summaries import print_fits
    from ghatlib.app.runs.fit_zones import fit_zones

    warn(inputs.table.warnings)
    with progress("Fitting") as update:
        results = fit_zones(
            inputs.table, out, inputs.settings, only=inputs.only, progress=update, **options
        )
    print_fits(results, list(inputs.chosen))
    return results


def _project(folder: Path, after_fits: bool = False, **options: Any) -> "Results":
    from ghatlib.app.cli.summaries import print_projections
    from ghatlib.app.runs.project_zones import project_zones

    with progress("Projecting") as update:
        results = project_zones(folder, progress=update, **options)
    print_projections(results, after_fits)
    return results


def _sensitivity(folder: Path, **options: Any) -> dict[str, str]:
    """Return why any zone failed under any scenario."""
    from ghatlib.app.cli.summaries import print_scenarios
    from ghatlib.app.runs.sensitivity import sensitivity
    from ghatlib.app.store.results import open_results

    with progress("Trying scenarios") as update:
        rows = sensitivity(folder, progress=update, **options)
    print_scenarios(open_results(folder))
    failed = rows[rows["status"] == "failed"].itertuples()
    return {f"{row.zone}, under {row.scenario}": row.reason for row in failed}


def _cost(folder: Path, settings: Path | None = None) -> "Results":
    from ghatlib.app.cli.summaries import print_costs
    from ghatlib.app.runs.cost_zones import cost_zones
    from ghatlib.app.store.results import open_results

    with progress("Costing"):
        cost_zones(folder, settings)
    print_costs(results := open_results(folder))
    return results


def _print_actions(folder: Path, counts: bool = True) -> None:
    from ghatlib.app.cli.summaries import print_actions, print_changes
    from ghatlib.app.store.results import open_results

    print_changes(results := open_results(folder), counts)
    print_actions(results)


def _plan(
    folder: Path,
    budgets: tuple[float | None, float | None],
    objective: str,
    settings: Path | None = None,
    after_costs: bool = False,
) -> "Results":
    from ghatlib.app.cli.summaries import print_plan
    from ghatlib.app.runs.cost_zones import plan_zones
    from ghatlib.app.store.results import open_results

    with progress("Planning"):
        made = plan_zones(
            folder, budgets[0], settings, objective=objective, yearly_budget=budgets[1]
        )
    print_plan(results := open_results(folder), made, after_costs)
    return results


def _report(
    folder: Path,
    boundaries: Path | None,
    no_counts: bool,
    jobs: int | None,
    mapped: list[str] | None,
    lang: str,
) -> "Site":
    from ghatlib.app.report.site import build_site

    with progress("Reporting") as update:
        return build_site(
            folder,
            boundaries=boundaries,
            counts=not no_counts,
            jobs=jobs,
            progress=update,
            lang=lang,
            **opt.given(mapped=mapped),
        )


def _announced(site: "Site") -> dict[str, str]:
    for note in site.notes:
        remark(note)
    print(site.index)
    return dict(site.failed)


def _finish(failed: Mapping[str, str]) -> None:
    for label, reason in failed.items():
        remark(f"Failed: {label}: {reason}")
    raise typer.Exit(bool(failed))
