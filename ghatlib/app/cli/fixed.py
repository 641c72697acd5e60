"""This module defines the commands that run a model whose parameters are all fixed."""

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ghatlib.app.cli import options as opt
from ghatlib.app.cli.printing import figure, progress, remark, table, titled, warn
from ghatlib.errors import InputError
from ghatlib.messages.numbers import chance

if TYPE_CHECKING:
    from ghatlib.model.model import Model

_YEARLY = ("active_1", "active_2", "passive_1", "passive_2", "deaths", "new_infections")
_DISTRIBUTIONS = {
    "approximation": "last infection, approximated",
    "exact_law": "last infection, birth-death law",
    "last_transmission": "last transmission",
    "last_case": "last reported case",
    "last_infection": "last infection",
}
_SILENCES = (1, 3, 5, 10)


def simulate(
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    as_json: opt.Json = False,
) -> None:
    """Run fixed parameters, and print the expected counts by year."""

    def run(model: "Model") -> dict[str, Any]:
        result = model.simulate().sel(year=model.zone.table.index.to_numpy())
        return {
            "model": model.variant,
            "m_eff": float(result["m_eff"]),
            "log_likelihood": float(result["log_likelihood"]),
            "years": result[list(_YEARLY)].to_dataframe().reset_index().to_dict("records"),
        }

    def describe(result: dict[str, Any]) -> str:
        rows = (
            [y["year"], *(figure(y[name], ",.2f") for name in _YEARLY)] for y in result["years"]
        )
        return (
            f"Model {result['model']}, m_eff {result['m_eff']:.4g}, log-likelihood "
            f"{result['log_likelihood']:.2f}\n\n"
        ) + table(["year", *(f">{name}" for name in _YEARLY)], rows)

    inputs = opt.read_inputs(data, example, settings, zone)
    _each_zone(inputs, run, None if as_json else describe)


def extinction(
    coverage: Annotated[float, opt.option("--coverage", "C", "Screened a year: 0.4 for 40%.")],
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    realisations: Annotated[
        int, opt.option("--realisations", "N", "Stochastic runs; 0 for the approximation alone.")
    ] = 10_000,
    method: Annotated[
        str, opt.option("--method", "NAME", "monthly, or the paper's slower daily.")
    ] = "monthly",
    seed: opt.Seed = 0,
    jobs: opt.Jobs = None,
    as_json: opt.Json = False,
) -> None:
    """Find when infection dies out under constant screening."""

    def run(model: "Model") -> dict[str, Any]:
        from ghatlib.app.runs.scheduling import count_jobs
        from ghatlib.stochastic.extinction import extinction as time_to_extinction

        with progress(f"Realisations for {model.zone.label}") as update:
            done = 0

            def advance(more: int) -> None:
                nonlocal done
                done += more
                update(done, realisations)

            runs = {"realisations": realisations, "seed": seed, "method": method}
            options: dict[str, Any] = {**runs, "jobs": count_jobs(jobs), "progress": advance}
            return time_to_extinction(model, coverage, **options).to_dict()

    inputs = opt.read_inputs(data, example, settings, zone)
    _each_zone(inputs, run, None if as_json else _describe_extinction)


def _describe_extinction(result: dict[str, Any]) -> str:
    rows = [
        [_DISTRIBUTIONS[name]]
        + ["later" if row[k] is None else f"{row[k]:.1f}" for k in ("mean", "q025", "q50", "q975")]
        for name, row in result["distributions"].items()
    ]
    lines = [
        f"{100 * result['coverage']:g}% of {result['population']:,.0f} people screened a year, "
        f"{result['realisations']:,} realisations",
        f"b {result['b']:.3f} and d {result['d']:.3f} a year, i_ext {result['i_ext']:.2f}\n",
        table(("year of the", ">mean", ">2.5%", ">median", ">97.5%"), rows),
    ]
    if silences := [
        (row["years"], chance(row["p_ended"]))
        for row in result["silence"]
        if row["years"] in _SILENCES and row["p_ended"] is not None
    ]:
        lines += [
            "",
            table((">years with no case", ">chance that transmission has ended"), silences),
        ]
    return "\n".join(lines)


def _each_zone(
    inputs: opt.Inputs,
    run: Callable[["Model"], dict[str, Any]],
    describe: Callable[[dict[str, Any]], str] | None,
) -> None:
    """Print each zone's result in words or, without ``describe``, as JSON."""
    from ghatlib.model.model import Model

    warn(inputs.table.warnings)
    problems: list[str] = []
    results = {}
    for zone in inputs.chosen.values():
        try:
            model = Model(zone, inputs.settings)
            results[zone] = {**run(model), "zone": zone.label, "simulated": zone.simulated}
        except InputError as error:
            problems += error.problems
        else:
            warn(f"{zone.label}: {note}" for note in model.notes)
    if not results:
        raise InputError(*dict.fromkeys(problems))
    if describe:
        print(*(f"{titled(z)}: {describe(result)}" for z, result in results.items()), sep="\n\n")
    else:
        found = _strict(list(results.values()))
        print(json.dumps(found if len(inputs.chosen) > 1 else found[0], ensure_ascii=False))
    for problem in problems:
        remark(f"Failed: {problem}")
    raise typer.Exit(bool(problems))


def _strict(value: Any) -> Any:
    """Return the data with None in place of each infinity or NaN, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
