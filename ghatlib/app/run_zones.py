"""This module runs every step, from a case table to a site."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ghatlib.app.report.site import Site, build_site
from ghatlib.app.runs.cost_zones import cost_zones, plan_zones
from ghatlib.app.runs.fit_zones import fit_zones, read_for
from ghatlib.app.runs.preflight import PROJECTED_DRAWS, check_run, check_scenarios, overridden
from ghatlib.app.runs.project_zones import project_zones
from ghatlib.app.runs.scheduling import Progress
from ghatlib.app.runs.sensitivity import failed_scenarios
from ghatlib.app.runs.sensitivity import sensitivity as run_scenarios
from ghatlib.app.store.cost_files import cost_settings
from ghatlib.economics.national import YearlyBudget, check_request
from ghatlib.errors import InputError, check_known
from ghatlib.messages.language import LANGUAGES
from ghatlib.settings.schema import SettingsLike, read_settings, with_preset
from ghatlib.zones.zone import Zones

_OVERRIDES = ("model", "min_observations", "drift")


def run_zones(
    data: Any,
    out: str | Path,
    settings: SettingsLike = None,
    *,
    only: Iterable[str] | str | None = None,
    until: int | None = None,
    horizon: int | None = None,
    stochastic: bool = True,
    projected_draws: int = PROJECTED_DRAWS,
    sensitivity: bool = False,
    budget: float | None = None,
    yearly_budget: YearlyBudget = None,
    objective: str = "dalys",
    boundaries: str | Path | None = None,
    counts: bool = True,
    mapped: Iterable[str] = ("R0",),
    lang: str = "en",
    jobs: int | None = None,
    scheduler: str | None = None,
    around: Callable[[str], AbstractContextManager[Progress | None]] = lambda _step: nullcontext(),
    **fitting: Any,
) -> Site:
    """Fit, project and report every zone, as ``ghat run`` does, and return the site.

    Stored results whose inputs have not changed are kept. The zones are costed if the settings have
    ``[costs]``, and a plan is made if there is a budget, here or in their ``[budget]``. Read the
    tables afterwards with ``open_results``. An argument that is not listed here means what it does
    in ``fit_zones``, ``project_zones``, ``plan_zones`` or ``build_site``.

    Args:
        data: A case table, as ``read_zones`` takes it, or ``Zones``.
        out: The folder for the results.
        settings: A settings file, a dictionary or ``Settings``.
        projected_draws: Parameter sets projected for each zone.
        sensitivity: Also fit each zone under each scenario.
        around: Called with "fit", "project", "sensitivity", "cost", "plan" or "report". That step
            runs inside the context that it returns, which gives any ``progress`` function.
        fitting: The other options of ``fit_zones``, such as ``preset``, ``seed`` and ``draws``.

    Returns:
        The site. Its ``failed`` has every zone that failed at any step.

    Raises:
        InputError: For bad input. As much as possible is checked before the first fit.
    """
    check_known("language", lang, LANGUAGES)
    settings = with_preset(read_settings(settings), fitting.pop("preset", None))
    settings = overridden(settings, *(fitting.pop(k, None) for k in _OVERRIDES))
    zones = data if isinstance(data, Zones) else read_for(out, data, settings)
    only = [only] if isinstance(only, str) else None if only is None else list(only)
    yearly_budget = (settings.budget or None) if yearly_budget is None else yearly_budget
    if planning := budget is not None or yearly_budget is not None:
        check_request(budget, objective, yearly_budget)
    elif objective != "dalys":
        raise InputError("objective: it needs a budget. Give one, or leave the objective out.")
    chosen = zones if only is None else zones.select(only)
    if sensitivity:
        check_scenarios(settings, zones)
    outlines = None if boundaries is None else Path(boundaries)
    check_run(chosen, settings, Path(out), outlines, until, horizon, projected_draws)

    workers: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler}
    with around("fit") as progress:
        results = fit_zones(
            zones, out, settings, only=only, until=until, progress=progress, **workers, **fitting
        )
    if results.summary["file"].notna().any():
        future: dict[str, Any] = {"horizon": horizon, "stochastic": stochastic}
        with around("project") as progress:
            results = project_zones(
                out, draws=projected_draws, progress=progress, **future, **workers
            )
    failed = results.failed
    if results.projected and sensitivity:
        with around("sensitivity") as progress:
            failed |= failed_scenarios(run_scenarios(out, progress=progress, **workers))
    if results.projected and (planning or cost_settings(settings.to_dict())):
        with around("cost"):
            cost_zones(out)
        if planning:
            with around("plan"):
                plan_zones(out, budget, objective=objective, yearly_budget=yearly_budget)
    shown: dict[str, Any] = {"boundaries": boundaries, "counts": counts, "mapped": mapped}
    with around("report") as progress:
        site = build_site(out, jobs=jobs, progress=progress, lang=lang, **shown)
    return replace(site, failed=dict(site.failed) | failed)
