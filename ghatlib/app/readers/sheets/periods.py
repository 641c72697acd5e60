"""Read years, and the parts of years that programmes report by, in English and French."""

import datetime
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from ghatlib.zones.names import fold

MONTHS, WEEKS, DAYS = 12, 52, 365

_MONTH_NAMES = (
    *("jan(?:uary|v|vier)?", "feb(?:ruary)?|fev(?:r|rier)?", "mar(?:ch|s)?"),
    *("apr(?:il)?|avr(?:il)?", "ma[iy]", "june?|juin", "july?|juil(?:l|let)?"),
    *("aug(?:ust)?|aout?", "sep(?:t|tember|tembre)?", "oct(?:ober|obre)?"),
    *("nov(?:ember|embre)?", "dec(?:ember|embre)?"),
)
MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})\.?"
_UNITS = {  # how many months or weeks each is, and how many of those make a year
    "m|mois|month": (1, MONTHS),
    "b": (2, MONTHS),
    "q|t|qtr|trim|trimestre|quarter": (3, MONTHS),
    "s|h|semestre|semester": (6, MONTHS),
    "w|se|week|semaine|sunw|monw|tuew|wedw|thuw|friw|satw": (1, WEEKS),  # DHIS2 names day 1
    "biw|bi-week": (2, WEEKS),
}
_UNIT = "|".join(_UNITS)
_NUMBERED = [
    re.compile(rf"(?P<unit>{_UNIT})[ .]?(?P<number>\d\d?)"),
    re.compile(rf"(?P<number>\d\d?)(?:er|ere|e|eme|st|nd|rd|th)? ?(?P<unit>{_UNIT})"),
    re.compile(r"(?P<number>\d\d?)(?P<unit>)"),
]
_THROUGH = re.compile(r" ?(?:[-\u2013/]|\b(?:to|au?)\b) ?")
_AND = re.compile(r" ?(?:[+&]|\b(?:et|and)\b) ?")
_WHOLE = re.compile(
    r"(?:toute l.|full |whole |all )?(?:an|annee|year)(?: entiere| complete)?|annuel(?:le)?|annual"
    r"|yearly|tous|tout|all|ensemble|.*\btota.*|12 (?:mois|months)"
)
_ISO = r"\d{4}-\d\d-\d\d"
_NAMED_WEEK = re.compile(
    rf"(?:(?P<name>\D+\d\d?) (?:- )?)?(?P<start>{_ISO}) (?:-|to|au) (?P<end>{_ISO})"
)
_YEAR = r"(?:19|20|21)\d\d"
_TIME = r"(?:[ t]\d{1,2}:\d\d[\d:.+\-z apm]*)?"
_LOOSE_MONTH = r"(?:jan|fe[bv]|ma[riy]|a[pv]r|ju[nli]|aug|aou|sep|oct|nov|dec)[a-z]*\.?"
_DATES = [
    re.compile(pattern + _TIME)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<year>{_YEAR})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        r"(?:(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]|\d\d?[-/])(?P<year>\d{4})",
        rf"(?:\d\d?(?:er)?[- ])?{_LOOSE_MONTH}[- ](?:\d\d?,? )?(?P<year>\d{{4}})",
    )
]
_PARTLY = re.compile(
    rf"\b(?:{MONTH}|ytd|to date|a ce jour|parti[ae]ll?e?|incomplete?|[qt][1-4]|semest\w+)\b"
)
_LONGEST = 50


class Period(NamedTuple):
    """A period runs from month, week or day `first` to `last` of a year, inclusive.

    `of` is the number of those units in a year. A single date stands for its whole year.
    """

    year: int
    first: int = 1
    last: int = MONTHS
    of: int = MONTHS
    date: tuple[int, int] | None = None  # the month and day as written, or zeros

    @property
    def whole(self) -> bool:
        """This is true if the period covers all of its year."""
        return self.first == 1 and self.last == self.of


def period_of(cell: object) -> Period | None:
    """Return the period that a cell names, or None unless it names one and nothing else."""
    return _period(_text(cell))


def read_periods(
    years: Sequence[object], months: Sequence[object], title: str
) -> list[Period | None]:
    """Return each row's period, or None where it cannot be read.

    `years` is the year column, and `months` is the column of months, quarters or other parts of a
    year. That column's `title` says which unit a bare number is in.
    """
    unit, found = _unit(title), {}
    for year, month in set(zip(years, months, strict=True)):
        period = period_of(year) or period_of(re.sub(r"[\s,'’]", "", str(year)))
        if period and period.whole and month != "":
            period = _within(month, period.year, unit) or period
        found[year, month] = period
    dates = {period for period in found.values() if period and period.date}
    daily = any(re.fullmatch(r"\d{8}", _text(year)) for year, _ in found)  # DHIS2's form
    spans = _spans_of_dates(dates, daily)
    found = {key: period and spans.get(period, period) for key, period in found.items()}
    return [found[key] for key in zip(years, months, strict=True)]


def is_unclear(month: object, period: Period, title: str) -> bool:
    """Return whether a cell in a column of months was not understood as part of a year.

    That is so if the row's `period` is the whole year, though the cell does not say so.
    """
    if not period.whole or _WHOLE.fullmatch(_text(month)):
        return False
    part = _within(month, period.year, _unit(title))
    return not part or part.date not in (None, (1, 1), (12, 31))


def says_partly(text: str) -> bool:
    """Return whether text has words for part of a year, like 'au 30 juin' or 'YTD'."""
    return bool(_PARTLY.search(fold(text)))


def _unit(title: str) -> str:
    return fold(title) if re.fullmatch(_UNIT, fold(title)) else "m"


def _within(month: object, year: int, unit: str) -> Period | None:
    if _WHOLE.fullmatch(_text(month)):
        return Period(year)
    part = part_of_year(month, year, unit) or period_of(month)
    return part if part and part.year == year else None


def _spans_of_dates(dates: Collection[Period], daily: bool) -> dict[Period, Period]:
    """Return the period that each of a table's dates stands for.

    If some year has several dates, and they all begin or all end a month, they stand for months or
    quarters. Failing that, they stand for days if they are `daily` or include seven days in a row.
    In every other case they stand for years.
    """
    if len({date.year for date in dates}) < len(dates):
        for order in (1, -1):  # 02/01/2014 may be the first of February
            written = {date: (date.date or (0, 0))[::order] for date in dates}
            months, days = ({each[at] for each in written.values()} for at in (0, 1))
            if (days == {1} or min(days) >= 28) and months <= set(range(1, MONTHS + 1)):
                quarters = len(months) > 2 and {m % 3 for m in months} == {days == {1}}
                before, after = (0, 0) if not quarters else (0, 2) if days == {1} else (2, 0)
                return {
                    date: Period(date.year, month - before, month + after)
                    for date, (month, _) in written.items()
                }
        with suppress(ValueError):
            days_of = {k: datetime.date(k.year, *k.date or (0, 0)) for k in dates}
            seen = {day.toordinal() for day in days_of.values()}
            if daily or any(seen.issuperset(range(day, day + 7)) for day in seen):
                numbers = {date: day.timetuple().tm_yday for date, day in days_of.items()}
                return {date: Period(date.year, n, n, DAYS) for date, n in numbers.items()}
    return {date: Period(date.year) for date in dates}


def part_of_year(cell: object, year: int = 0, unit: str = "") -> Period | None:
    """Return the period in `year` that a cell like 'Mars', 'T2' or 'T1-T2' names, or None.

    A bare number is read in `unit`, such as 'm' for months.
    """
    if one := _single(text := _text(cell), year, unit):
        return one
    for joiner in (_THROUGH, _AND):
        if len(ends := joiner.split(text)) == 2 and not ends[0].isdigit():
            own = re.sub(r"[\d .]", "", ends[0])  # as in 'T1-2'
            first, last = _single(ends[0], year, ""), _single(ends[1], year, own)
            if first and last and first.of == last.of and first.first <= last.first:
                apart = joiner is _AND and first.last + 1 != last.first
                return None if apart else first._replace(last=last.last)
    return None


def _single(text: str, year: int, unit: str) -> Period | None:
    if re.fullmatch(MONTH, text):
        return Period(year, _month(text), _month(text))
    if found := next(filter(None, (form.fullmatch(text) for form in _NUMBERED)), None):
        for names, (length, of) in _UNITS.items():
            last = int(found["number"]) * length
            if (found["unit"] or unit) in names.split("|") and 0 < last <= of + length * (
                of == WEEKS
            ):
                return Period(year, last - length + 1, min(last, of + 1), of)
    return None


def split_period(title: str) -> tuple[str, str] | None:
    """Return the period at either end of a title and the rest of it, or None if it has none.

    For example, 'Cas_2014' gives '2014' and 'Cas'.
    """
    if len(re.findall(rf"(?<!\d){_YEAR}", title)) != 1:
        return None
    if season := season_in(title):  # which is no year, and is refused as one
        return season[0], title.replace(season[0], "").strip(" _.,;:-()")
    cuts = [gap.start() for gap in re.finditer(r"[\W_]|(?<=[^\W\d])(?=\d{4})", title[:200])]
    splits = [(title, "")]
    for cut in cuts:
        splits += [(title[cut:], title[:cut]), (title[:cut], title[cut:])]
    trimmed = [(period.strip(" _.,;:-()[]/"), rest.strip(" _.,;:-([/")) for period, rest in splits]
    # Beside a year, 'S1' and '2' are as likely to be stages, so the shortest title has the say.
    found = [
        (period, rest)
        for period, rest in trimmed
        if period_of(period)
        and not (rest and re.search(r"(?i)(?<![a-z\d])s?[12](?![\da-z])", period))
    ]
    return max(found, key=lambda split: len(split[0]), default=None)


def season_in(text: str) -> re.Match[str] | None:
    """Return the match for a span of two years like 2010-11 in the text, or None.

    Such text means November only where other months stand beside it.
    """
    found = re.search(r"(?<!\d)\d\d(\d\d) ?[-/_\u2013] ?(\d\d)(?![-/_]?\d)", text)
    return found if found and (int(found[1]) + 1) % 100 == int(found[2]) else None


def _text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else fold(str(cell)[: 2 * _LONGEST])


def _month(name: str) -> int:
    return next(
        n for n, form in enumerate(_MONTH_NAMES, 1) if re.fullmatch(rf"(?:{form})\.?", name)
    )


def _week(name: str | None, start: datetime.date, end: datetime.date) -> Period | None:
    """Return the period called `name`, or else the week from `start` to `end`, or None.

    A week belongs to the year of its fourth day, so the first may start in December.
    """
    fourth = start + datetime.timedelta(3)
    if name or (end - start).days != 6:
        return part_of_year(name or "", fourth.year)
    number = (fourth.timetuple().tm_yday + 6) // 7
    return Period(fourth.year, number, number, WEEKS)


@lru_cache(maxsize=8192)
def _period(text: str) -> Period | None:
    if len(text) > _LONGEST:
        return None
    if year := re.fullmatch(rf"({_YEAR})(?:[.,]0{{1,3}})?", text):
        return Period(int(year[1]))
    if week := _NAMED_WEEK.fullmatch(text):
        with suppress(ValueError):
            return _week(week["name"], *map(datetime.date.fromisoformat, week.group(2, 3)))
    # DHIS2's '2014April' is a financial year, so a name must be set apart from the year before it.
    after = re.fullmatch(rf"({_YEAR})(?:[-/_ ]+|(?=\d\db?$|[qtshwm]\d|[a-z]+w\d))(.+)", text)
    if after and (part := part_of_year(after[2], int(after[1]), "m")):
        return part
    before = re.fullmatch(rf"(.+?)(?:[-/_ ,]+|(?<=[a-z]))({_YEAR})", text)
    if before and (
        part := part_of_year(before[1].replace(f" {before[2]}", ""), int(before[2]), "m")
    ):
        return part
    if short := re.fullmatch(rf"({MONTH})-(\d\d)", text):  # as a spreadsheet shows a month
        return part_of_year(short[1], int(short[2]) + (1900 if short[2] >= "90" else 2000))
    if date := next(filter(None, (form.fullmatch(text) for form in _DATES)), None):
        month, day = (int(date.groupdict().get(name) or 0) for name in ("month", "day"))
        return Period(int(date["year"]), date=(month, day))
    return None
