"""Read lists with a row for each patient, whose ID numbers must never be added up as cases."""

import re

import numpy as np
import pandas as pd

from ghatlib.app.readers.counts import KINDS
from ghatlib.app.readers.sheets.cells import is_missing
from ghatlib.app.readers.sheets.findings import as_toml
from ghatlib.app.readers.sheets.sheet import Cell, Sheet, unread_warnings
from ghatlib.app.readers.sheets.vocabulary import COUNTS, PATIENT, STAGES, header_key, meaning
from ghatlib.messages.message import listing, quoted
from ghatlib.zones.names import fold

_NUMBERED = re.compile(r"(?:n ?°|no\.?|num\.?|#)[ _]?(?:de )?(?:cas|case)|(?:cas|case) ?#")
_OUTCOME = re.compile(r"result|statu|classif|diagnos|confirm|catt|tdr|rdt")
_FEW_CASES = 20  # a village could have had as many
_LONG_RUN = 5  # counts do not go up by one so many times


def count_patients(sheet: Sheet, mapped: bool) -> bool:
    """Return whether each row is one patient, and if so give each row one case.

    Args:
        sheet: The records.
        mapped: Whether the settings name the column of cases, which is then read as counts.
    """
    cells, findings = sheet.cells, sheet.findings
    if "cases" in cells and not mapped and _identifies(sheet):
        title = findings.headers["patient"] = findings.headers.pop("cases")
        cells["patient"] = cells.pop("cases")
        findings.warn(
            f"column {quoted(title)} was taken for patients' numbers, and not added up. If it "
            f'holds counts, write {as_toml(title)} = "cases" in the settings under [columns].'
        )
    if {*COUNTS} & {*cells} or not {*PATIENT} & {*cells}:
        return False
    if not {"patient", "age"} & {*cells} and unread_warnings(findings.warnings):
        return False  # that column may be the cases, by stage or by sex
    cells["cases"] = 1.0
    findings.guess("there are no counts, so each row was counted as one patient.")
    for title in findings.left_out:
        if _OUTCOME.search(key := header_key(title)) and "date" not in key:
            findings.warn(
                f"column {quoted(title)} was not read, so every row counts as a case. Delete the "
                "rows of any people who were not."
            )
    return True


def _identifies(sheet: Sheet) -> bool:
    """Return whether the column headed like cases holds patients' IDs rather than counts."""
    cells, title = sheet.cells, sheet.findings.headers["cases"]
    given = cells["cases"][~cells["cases"].map(is_missing).astype(bool)]
    numbers = pd.to_numeric(given, errors="coerce")
    numbered, personal = bool(_NUMBERED.fullmatch(fold(title))), {*PATIENT} & {*cells}
    if given.empty or (numbers == 0).any() or (numbers == 1).all() or "screened" in cells:
        return False
    serial = len(numbers) > 1 and (np.diff(np.sort(numbers)) == 1).all()
    unlikely = len(numbers) >= _LONG_RUN or numbers.min() > _FEW_CASES
    if not numbered:
        return bool(serial and unlikely and (personal or len(numbers) >= 2 * _LONG_RUN))
    # Registers start again in each zone or year.
    where = cells.filter(["zone"]).assign(year=[p and p.year for p in sheet.periods()], n=given)
    distinct = 1 - where.loc[given.index].duplicated().mean()
    if numbers.isna().all() or (serial and unlikely) or (personal and distinct > 0.8):
        return True
    if personal or distinct > 0.8:
        small = not personal and not serial and numbers.max() <= _FEW_CASES
        (sheet.findings.warn if small else sheet.findings.problem)(
            f"column {quoted(title)} could count cases or number patients"
            f"{', and was added up' * bool(small)}. Say which in the settings under [columns], as "
            f'{as_toml(title)} = "cases" or {as_toml(title)} = "patient".'
        )
    return False


def warn_of_return_visits(sheet: Sheet, records: pd.DataFrame) -> None:
    """Warn of a patient's ID that appears twice in a zone.

    If the IDs start again each year, only repeats within a year or a location count.
    """
    rows = records.assign(patient=sheet.cells["patient"].map(str)).query("patient != ''")
    firsts = rows.groupby(["zone", "year"])["patient"].min()
    afresh = firsts.groupby("zone").nunique().eq(1).all()
    again = rows.duplicated(["zone", "patient", *["year"] * bool(afresh)], keep=False)
    again |= rows.duplicated(["zone", "patient", "location"], keep=False) & (rows["location"] != "")
    sheet.findings.warn(
        f"a patient's number repeats ({listing(map(quoted, rows['patient'][again].unique()))}), "
        "and each row was counted as a new case. Delete the rows of follow-ups and relapses.",
        rows.index[again],
    )


def give_stages(sheet: Sheet, counts: pd.DataFrame) -> None:
    """Move each record's cases to the stage that its column `stage` names."""
    if "stage" not in sheet.cells:
        return
    typed = sheet.cells["stage"]
    stages = typed.map({cell: _stage(cell) for cell in set(typed)})
    sheet.findings.warn(
        "is not stage 1 or 2, so counts as unknown.", typed.index[stages == ""], "stage"
    )
    for parts in KINDS.values():
        for stage, name in zip(STAGES[:2], parts, strict=False):
            rows = stages == stage
            counts.loc[rows, name] += counts.loc[rows, parts[2]]
            counts.loc[rows, parts[2]] *= 0
    sheet.findings.warn(
        "was not read, as the record does not say whether it is active or passive.",
        typed.index[stages.isin(STAGES[:2]) & (counts["cases"] > 0)],
        "stage",
    )


def _stage(cell: Cell) -> str:
    key = f"{cell:.15g}" if isinstance(cell, float) else header_key(cell.removesuffix(".0"))
    if is_missing(cell):
        return STAGES[2]
    for stage, words in zip(
        STAGES,
        ("early|precoce|hemolymph", "late|tardi|avance|meningo|neuro", r"\?|inc|ind"),
        strict=True,
    ):
        if stage in (meaning(key), meaning(f"stage{key}")) or re.match(
            f"(?:stade|stage|phase)?(?:{words})", key
        ):
            return stage
    return ""
