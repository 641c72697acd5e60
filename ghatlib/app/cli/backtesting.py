"""This module defines the command that scores past forecasts."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ghatlib.app.cli import options as opt
from ghatlib.app.cli.printing import count, listed, progress, remark, table, titled, warn
from ghatlib.errors import InputError
from ghatlib.messages.message import message

if TYPE_CHECKING:
    from ghatlib.app.runs.backtest import Backtest
    from ghatlib.zones.zone import Zones

_NAMES = {"model": "the model", "trend": "trend of all years", "recent_trend": "five-year trend"}


def backtest(
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    origins: Annotated[
        str | None,
        opt.option("--origins", "YEARS", "The fits' last years, such as 2009-2014 or 2010,2015."),
    ] = None,
    ahead: Annotated[int, opt.option("--ahead", "N", "Years scored after each origin.")] = 5,
    drift: opt.Drift = None,
    preset: opt.Preset = None,
    model: opt.Models = None,
    min_observations: opt.MinObservations = None,
    seed: opt.Seed = 0,
    out: Annotated[Path | None, opt.option("--out", "DIR", "Write backtest.csv here.")] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Refit from past years, and score the forecasts beside two plain trends."""
    years = None if origins is None else _years(origins)
    inputs = opt.read_inputs(data, example, settings, zone, preset)

    from ghatlib.app.readers.sheets.own_csv import csv_text
    from ghatlib.app.runs.backtest import backtest as run_backtest
    from ghatlib.app.store.folder import Folder
    from ghatlib.app.store.manifest import ZoneRecord

    zones = inputs.chosen
    name = "simulated_" * any(each.simulated for each in zones.values()) + "backtest.csv"
    if out:
        Folder(out).refuse_foreign(name)
    warn(inputs.table.warnings)
    options = opt.given(drift=drift, model=model, min_observations=min_observations, seed=seed)
    options |= opt.given(origins=years, ahead=ahead, jobs=jobs, scheduler=scheduler)
    with progress("Refitting") as update:
        result = run_backtest(zones, inputs.settings, progress=update, **options)
    _print(result, zones)
    if not (
        any(inputs.settings.for_zone(z, "drift") for z in zones.values())
        if drift is None
        else drift
    ):
        print(f"\n{message('without_drift')}")
    if out:
        hashes = {label: ZoneRecord.of(each).data_hash for label, each in zones.items()}
        scores = result.scores.assign(data_hash=result.scores["zone"].map(hashes))
        with Folder(out).locked() as folder:
            print(f"\n{folder.write(name, csv_text(scores))}")
    for (label, origin), reason in result.failed.items():
        remark(f"Failed: {label} from {origin}: {reason}")
    raise typer.Exit(bool(result.failed))


def _years(text: str) -> list[int]:
    spans = [re.fullmatch(r"\s*(\d{4})\s*(?:-\s*(\d{4})\s*)?", part) for part in text.split(",")]
    runs = [range(int(s[1]), int(s[2] or s[1]) + 1) if s else range(0) for s in spans]
    if not all(runs):
        raise InputError(f"--origins is '{text}'. Write years as 2009-2014, or as 2010,2015.")
    return [year for run in runs for year in run]


def _print(result: "Backtest", zones: "Zones") -> None:
    summaries = {
        titled(zones[k]): v.droplevel(0) for k, v in result.summary("zone").groupby("zone")
    }
    if len(summaries) > 1:
        simulated = " (simulated)" * any(zone.simulated for zone in zones.values())
        summaries[f"All zones{simulated}"] = result.summary()
    rows = (
        (
            label * (row.Index == "model"),
            _NAMES[row.Index],
            row.counts,
            f"{row.in_50:.0%}",
            f"{row.in_95:.0%}",
            f"{row.log_crps:.2f}",
        )
        for label, summary in summaries.items()
        for row in summary.itertuples()
    )
    print(table(("zone", "forecast", ">counts", ">in 50%", ">in 95%", ">score"), rows))
    print(
        "\nSound intervals hold about 50% and 95% of the later counts. The score is the CRPS of "
        "log(1 + cases): lower is better."
    )
    fits = result.scores.drop_duplicates(["zone", "origin"])
    unsound = {"did not converge": fits["status"] != "ok", "was a misfit": fits["check"] != "good"}
    listed(
        f"Of {count(len(fits), 'fit')}, all of which are scored",
        (
            f"{f.zone} to {f.origin} {what}"
            for what, which in unsound.items()
            for f in fits[which].itertuples()
        ),
    )
    listed("Skipped", (f"{k[0]} to {k[1]}: {why}" for k, why in result.skipped.items()))
