"""This module defines the commands that fill a results folder."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ghatlib.app.cli import options as opt
from ghatlib.app.cli.printing import progress, remark, warn
from ghatlib.errors import check_known
from ghatlib.messages.language import LANGUAGES

if TYPE_CHECKING:
    from ghatlib.app.report.site import Site

_PROJECTED = "Draws projected for each zone, not the number kept from its fit; by default 1,000."
_DOING = {
    "fit": "Fitting",
    "project": "Projecting",
    "sensitivity": "Trying scenarios",
    "cost": "Costing",
    "plan": "Planning",
    "report": "Reporting",
}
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
    options |= opt.given(only=inputs.only, jobs=jobs, scheduler=scheduler)

    from ghatlib.app.runs.fit_zones import fit_zones

    with _step(out, "fit", inputs) as update:
        results = fit_zones(inputs.table, out, inputs.settings, progress=update, **options)
    _finish({label: why for label, why in results.failed.items() if label in inputs.chosen})


def project(
    folder: opt.Dir,
    settings: Annotated[
        Path | None, opt.option("--settings", "FILE", "Try these strategies, without refitting.")
    ] = None,
    horizon: opt.Horizon = None,
    stochastic: opt.Stochastic = True,
    draws: Annotated[
        int | None, opt.option("--draws", "N", _PROJECTED, "--projected-draws")
    ] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Project the stored fits under each strategy."""
    from ghatlib.app.runs.project_zones import project_zones

    options = opt.given(settings=settings, horizon=horizon, stochastic=stochastic, draws=draws)
    _recall_unread(folder)
    with _step(folder, "project") as update:
        results = project_zones(folder, **options, jobs=jobs, scheduler=scheduler, progress=update)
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
    from ghatlib.app.runs.sensitivity import failed_scenarios, sensitivity

    _recall_unread(folder)
    options = opt.given(settings=settings, scenarios=opt.as_typed(scenario))
    with _step(folder, "sensitivity") as update:
        rows = sensitivity(folder, **options, jobs=jobs, scheduler=scheduler, progress=update)
    _finish(failed_scenarios(rows))


def cost(folder: opt.Dir, settings: _Prices = None) -> None:
    """Price the projections. Nothing is fitted or projected again."""
    from ghatlib.app.runs.cost_zones import cost_zones

    with _step(folder, "cost"):
        cost_zones(folder, settings)
    _finish(_failed_in(folder))


def plan(
    folder: opt.Dir,
    budget: opt.Budget = None,
    objective: opt.Objective = "dalys",
    settings: Annotated[
        Path | None, opt.option("--settings", "FILE", "Take [costs] and [budget] from this file.")
    ] = None,
    yearly_budget: opt.YearlyBudget = None,
) -> None:
    """Choose the strategy for each zone that does most within a budget."""
    from ghatlib.app.runs.cost_zones import budget_in, plan_zones

    if budget is None and yearly_budget is None and not budget_in(folder, settings):
        raise typer.BadParameter(
            "give either or both, or settings with a [budget].",
            param_hint="--budget N, --yearly-budget N",
        )
    with _step(folder, "plan"):
        plan_zones(folder, budget, settings, objective=objective, yearly_budget=yearly_budget)
    _finish(_failed_in(folder))


def report(
    folder: opt.Dir,
    boundaries: opt.Boundaries = None,
    no_counts: opt.NoCounts = False,
    jobs: opt.Jobs = None,
    mapped: opt.Mapped = None,
    lang: opt.Lang = "en",
) -> None:
    """Make a website with a report for each zone. It opens at DIR/site/index.html."""
    from ghatlib.app.report.site import build_site

    _recall_unread(folder)
    options = opt.given(boundaries=boundaries, counts=not no_counts, mapped=mapped, lang=lang)
    with _step(folder, "report") as update:
        site = build_site(folder, jobs=jobs, progress=update, **options)
    _finish(_announced(site))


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
    check_known("language", lang, LANGUAGES)
    out = out or Path(f"results-{example}")
    inputs = _inputs(data, example, settings, zone, model, min_observations, drift, preset, out)
    boundaries = boundaries or (inputs.boundaries if find_spec("geopandas") else None)

    from ghatlib.app.run_zones import run_zones

    budgeted = budget is not None or yearly_budget is not None or inputs.settings.budget
    if objective != "dalys" and not budgeted:
        raise typer.BadParameter(
            "it needs --budget N or --yearly-budget N.", param_hint="--objective"
        )
    site = run_zones(
        inputs.table,
        out,
        inputs.settings,
        **opt.given(only=inputs.only, until=until, seed=seed, sampler=sampler, draws=draws),
        **opt.given(weighting=weighting, horizon=horizon, projected_draws=projected_draws),
        **opt.given(stochastic=stochastic, sensitivity=sensitivity, objective=objective),
        **opt.given(budget=budget, yearly_budget=yearly_budget, boundaries=boundaries),
        **opt.given(counts=not no_counts, mapped=mapped, lang=lang, jobs=jobs, scheduler=scheduler),
        around=partial(_step, out, inputs=inputs, in_a_run=True),
    )
    _print_actions(out, not no_counts)
    _finish(_announced(site))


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


@contextmanager
def _step(
    folder: Path, step: str, inputs: opt.Inputs | None = None, in_a_run: bool = False
) -> Iterator[Callable[[int, int], None]]:
    """Show a step's progress, and then print its summary.

    ``in_a_run`` leaves out the notes that an earlier step of the same run has printed.
    """
    from ghatlib.app.cli import summaries
    from ghatlib.app.store.results import open_results

    warn(inputs.table.warnings if inputs and step == "fit" else ())
    with progress(_DOING[step]) as update:
        yield update
    if step == "report":
        return
    results = open_results(folder)
    if step == "fit" and inputs:
        summaries.print_fits(results, list(inputs.chosen))
    elif step == "project":
        summaries.print_projections(results, in_a_run)
    elif step == "sensitivity":
        summaries.print_scenarios(results)
    elif step == "cost":
        summaries.print_costs(results)
    elif made := results.national_plan:
        summaries.print_plan(results, made, in_a_run)
    print(end="\n" * in_a_run)


def _failed_in(folder: Path) -> dict[str, str]:
    from ghatlib.app.store.results import open_results

    return open_results(folder).failed


def _print_actions(folder: Path, counts: bool = True) -> None:
    from ghatlib.app.cli.summaries import print_actions, print_changes
    from ghatlib.app.store.results import open_results

    print_changes(results := open_results(folder), counts)
    print_actions(results)


def _announced(site: "Site") -> dict[str, str]:
    for note in site.notes:
        remark(note)
    print(site.index)
    return dict(site.failed)


def _finish(failed: Mapping[str, str]) -> None:
    for label, reason in failed.items():
        remark(f"Failed: {label}: {reason}")
    raise typer.Exit(bool(failed))
