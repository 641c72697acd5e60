"""Read a table's counts, and reconcile totals of cases with their parts."""

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.cells import read_counts, read_shares
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import CASE_COUNTS
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.zone import ACTIVE, COLUMNS, PASSIVE

KINDS = {"active": list(ACTIVE), "passive": list(PASSIVE)}


def read_case_counts(sheet: Sheet) -> pd.DataFrame:
    """Return each row's counts, in the columns and by the rules of `Zone.table`."""
    counts, marked = read_counts(sheet, [*COLUMNS, *KINDS, "passive_tested"])
    findings = sheet.findings
    if not any(name in sheet.cells for name in CASE_COUNTS):
        findings.lacks_column(
            "there is no column of cases. Add 'active', 'passive', 'cases' or stages like "
            "'active_1', or map yours in the settings under [columns]."
            + f" Not understood: {listing(map(quoted, findings.left_out), most=40)}."
            * bool(findings.left_out)
        )
    # A row with a faulty cell has had its message, and its sums would only mislead.
    cases = counts.drop(columns=["population", "screened", "passive_tested"])
    faulty = np.isinf(cases).any(axis=1)
    counts.loc[faulty, cases.columns] = np.nan
    marked.loc[faulty] = False

    for kind in KINDS:
        _infer_total(counts, kind, findings)
    for kind, parts in KINDS.items():
        counts[parts] = split_total(counts[kind], counts[parts], marked[parts], kind, findings)
    _check_cases(counts, findings)
    return counts[[*COLUMNS, "passive_tested"]].assign(
        completeness=read_shares(sheet, "completeness")
    )


def split_total(
    total: pd.Series, parts: pd.DataFrame, marked: pd.DataFrame, name: str, findings: Findings
) -> pd.DataFrame:
    """Return the cases in stage 1, in stage 2 and of unknown stage.

    Each row is all numbers or all NaN. Any of the total that its parts do not account for is added
    to the unknown stage.

    Args:
        total: The total, where it is given.
        parts: The three parts, where they are given.
        marked: The parts that say 'not observed', which unlike a blank is never 0.
        name: The total's column.
        findings: Where to report.
    """
    first, second, unknown = parts.columns
    added = parts.sum(axis=1, min_count=1)
    for row in parts.index[added > total]:
        findings.problem(
            f"the stages add up to {added[row]:.0f}, more than their total of {total[row]:.0f}. "
            "Correct the stages or the total.",
            row,
            name,
        )
    remainder = (total - added.fillna(0)).clip(lower=0)
    for stage, other in ((first, second), (second, first)):
        for row in parts.index[marked[stage] & parts[other].notna() & total.isna()]:
            findings.problem(
                "this stage was not observed but the other was, so the total is unknown. Write "
                f"0 if there were none, give the total in a column '{name}', or mark both.",
                row,
                stage,
            )
        if stage not in findings.headers and other in findings.headers:
            findings.warn(message("no_stage_column", column=stage), parts.index[parts[other] > 0])
        else:
            findings.warn(
                message("blank_stage"),
                parts.index[parts[stage].isna() & (parts[other] > 0) & (remainder > 0)],
                stage,
            )
    findings.warn(
        message("total_over_stages"), parts.index[(remainder > 0) & parts[unknown].notna()], name
    )
    split = parts.fillna(0)
    split[unknown] += remainder.fillna(0)
    split.loc[total.isna() & added.isna()] = np.nan
    return split


def _infer_total(counts: pd.DataFrame, kind: str, findings: Findings) -> None:
    """Fill in missing active or passive totals, as `cases` less the other kind, in place."""
    (other,) = KINDS.keys() - {kind}
    own, others = (counts[KINDS[name]].sum(axis=1, min_count=1) for name in (kind, other))
    # Stages alone may fall short of their total, so they stand for it only if we have nothing.
    other_is_whole = counts[other].notna() | counts[KINDS[other][2]].notna()
    rest = counts["cases"] - counts[other].fillna(others)
    open_ended = other_is_whole & counts[KINDS[kind][2]].isna() & (rest >= own)
    inferred = counts[kind].isna() & ((own.isna() & (rest >= 0)) | open_ended)
    counts.loc[inferred, kind] = rest
    findings.guess(
        f"{kind} cases are all cases less the {other} ones.", counts.index[inferred & (rest != own)]
    )


def _check_cases(counts: pd.DataFrame, findings: Findings) -> None:
    """Check `cases` against active plus passive cases, and blank it where those are given."""
    added = counts[[*ACTIVE, *PASSIVE]].sum(axis=1, min_count=1)
    for row in counts.index[(added - counts["cases"]).abs() > 0]:
        findings.problem(
            f"active and passive cases add up to {added[row]:.0f}, but the total is "
            f"{counts.at[row, 'cases']:.0f}. Correct them, putting any cases without a stage in "
            "'active_unknown' or 'passive_unknown'.",
            row,
            "cases",
        )
    counts.loc[added.notna(), "cases"] = np.nan
