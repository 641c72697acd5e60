"""This module defines the commands that read a table and fit nothing."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ghatlib.app.cli import options as opt
from ghatlib.app.cli.printing import count, figure, listed, remark, table, titled, warn
from ghatlib.errors import InputError

if TYPE_CHECKING:
    from ghatlib.app.readers.reading import Reading
    from ghatlib.zones.zone import Zone

_MOST_UNMATCHED = 20


def check(
    data: opt.Data = None,
    example: opt.Example = None,
    settings: opt.SettingsFile = None,
    zone: opt.ZoneNames = None,
    min_observations: opt.MinObservations = None,
    csv: Annotated[bool, opt.option("--csv", None, "Print the clean table instead.")] = False,
    out: Annotated[
        Path | None, opt.option("--out", "FILE", "Write the clean table here instead, as CSV.")
    ] = None,
    preset: opt.Preset = None,
    html: Annotated[
        Path | None, opt.option("--html", "FILE", "Also draw each zone's counts on this page.")
    ] = None,
) -> None:
    """Say how a table was read, and which zones can be fitted."""
    readings: list[Reading] = []
    inputs = opt.read_inputs(data, example, settings, zone, preset, on_read=readings.append)
    zones = inputs.chosen
    if html:
        from ghatlib.app.report.check_page import check_page

        if html.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{html}: the page is HTML. Give --html a name that ends in .html.")
        _write(check_page(zones, *readings), html, inputs.files, "--html")
        remark(f"The counts are drawn in {html}")
    if csv or out:
        from ghatlib.app.readers.sheets.own_csv import csv_text

        for guess in zones.guesses:
            remark(f"Guess: {guess}")
        warn(zones.warnings)
        text = csv_text(zones.to_frame())
        if out:
            if out.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
                raise InputError(f"{out}: the clean table is CSV. Give a name that ends in .csv.")
            _write(text, out, inputs.files, "--out")
        sys.stdout.write(text if csv else f"{out}\n")
        return

    from ghatlib.app.runs.preflight import candidates, overridden, projection_problems
    from ghatlib.messages.message import listing

    chosen = overridden(inputs.settings, None, min_observations)
    doubts: list[str] = []
    rows, notes, problems, ready = [], [], [], 0
    cautions: dict[str, list[str]] = {}
    for label, each in zones.items():
        found = candidates(each, chosen)
        models = [one.model for one in found if one.model]
        problems += [one.reason for one in found if one.status == "failed"]
        fittable = any(one.status == "ready" for one in found)
        ready += fittable
        doubts += projection_problems(found)
        notes += [f"{label}: {note}" for model in models[:1] for note in model.notes]
        for caution in models[0].cautions if fittable else ():
            cautions.setdefault(caution, []).append(label)
        rows.append(
            (
                *_totals(each),
                models[0].history.observation_count if models else "",
                "yes" if fittable else f"no: {found[0].reason}",
            )
        )
    if problems and not ready:
        raise InputError(*dict.fromkeys(problems))
    numbers = (">population", ">screened", ">cases", ">observations")
    print(table(("zone", "province", "years", *numbers, "can be fitted"), rows))
    listed("Guesses", zones.guesses)
    listed("Gaps", notes)
    listed("Warnings", zones.warnings)
    listed("What the answers would assume", (f"{listing(z)}: {c}" for c, z in cautions.items()))
    listed("Fits that would fail", dict.fromkeys(problems))
    listed("To put right before projecting", dict.fromkeys(doubts))
    print(f"\n{ready:,} of {count(len(zones), 'zone')} can be fitted.")
    raise typer.Exit(bool(problems))


def _totals(zone: "Zone") -> tuple[str, ...]:
    import numpy as np

    columns = zone.arrays()
    people, screened = (columns[k][~np.isnan(columns[k])] for k in ("population", "screened"))
    cases = np.nansum([columns[k] for k in ("active", "passive", "cases")])
    return (
        *(titled(zone), zone.area or "", f"{columns['year'][0]}-{zone.last_year}"),
        *map(figure, (people[-1], screened.sum() if len(screened) else np.nan, cases)),
    )


def _write(text: str, out: Path, inputs: tuple[Path, ...], flag: str) -> None:
    try:
        if out.exists() and any(map(out.samefile, inputs)):
            raise InputError(f"{out}: is a file that was just read. Give {flag} another name.")
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}). Close it if it is open, or give {flag} "
            "another name."
        ) from error


def template(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The new workbook.", show_default=True)
    ] = Path("cases.xlsx"),
    out: Annotated[Path | None, opt.option("--out", "FILE", "The same as FILE.")] = None,
) -> None:
    """Write an empty case table to fill in."""
    from ghatlib.app.readers.template import write_template

    write_template(out or file)
    print(out or file)


def match(
    records: Annotated[Path, typer.Argument(metavar="RECORDS", help="A table of village records.")],
    boundaries: Annotated[Path, opt.option("--boundaries", "FILE", "The zones' outlines.")],
    second_boundaries: Annotated[
        Path | None, opt.option("--second-boundaries", "FILE", "Outlines with other spellings.")
    ] = None,
    localities: Annotated[Path | None, opt.option("--localities", "FILE", "Named points.")] = None,
    populations: Annotated[
        Path | None, opt.option("--populations", "FILE", "A table of zone, year and population.")
    ] = None,
    settings: opt.SettingsFile = None,
    out: Annotated[
        Path | None, opt.option("--out", "DIR", "Write the cases, the steps and the rest here.")
    ] = None,
) -> None:
    """Add up village records to a case table."""
    from ghatlib.app.readers.places.matching import match_records
    from ghatlib.app.readers.sheets.own_csv import csv_text
    from ghatlib.app.store.folder import Folder
    from ghatlib.settings.schema import read_settings

    chosen = read_settings(settings)
    result = match_records(
        records,
        boundaries,
        second_boundaries=second_boundaries,
        localities=localities,
        populations=populations,
        columns=chosen.columns,
        sheet=chosen.sheet,
        checked=chosen.checked_keys,
    )
    simulated = "simulated" in result.steps
    for guess in result.guesses:
        remark(f"Guess: {guess}")
    warn(result.warnings)
    steps = table(
        ("step", ">locations", ">records", ">cases", "matched by"),
        (
            (s.step, figure(s.locations), figure(s.records), figure(s.cases), s.description)
            for s in result.steps.itertuples()
        ),
    )
    steps = "The records are simulated.\n" * simulated + steps
    if out is None:
        sys.stdout.write(csv_text(result.cases))
        remark(steps)
        for record in result.unmatched.head(_MOST_UNMATCHED).itertuples():
            remark(f"Unmatched: row {record.row}: {record.reason}")
        if left := len(result.unmatched):
            remark(f"{count(left, 'record')} not matched. Add --out DIR to write them all out.")
        return
    parts = {"steps": result.steps, "unmatched": result.unmatched, "cases": result.cases}
    files = {f"{'simulated_' * simulated}{name}.csv": part for name, part in parts.items()}
    folder = Folder(out)
    folder.refuse_foreign(*files)
    with folder.locked():
        written = [folder.write(name, csv_text(part)) for name, part in files.items()]
    print(steps, "", *written, sep="\n")
