"""Years, and the parts of years that programmes report by, in English and French."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from ghatlib.zones.names import fold

MONTHS, WEEKS = 12, 52

_MONTH_NAMES = (
    *("jan(?:uary|v|vier)?", "feb(?:ruary)?|fev(?:r|rier)?", "mar(?:ch|s)?"),
    *("apr(?:il)?|avr(?:il)?", "ma[iy]", "june?|juin", "july?|juil(?:l|let)?"),
    *("aug(?:ust)?|aout?", "sep(?:t|tember|tembre)?", "oct(?:ober|obre)?"),
    *("nov(?:ember|embre)?", "dec(?:ember|embre)?"),
)
_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})\.?"
_UNITS = {  # how many months or weeks each is, and how many of those make a year
    "m|mois|month": (1, MONTHS),
    "b": (2, MONTHS),
    "q|t|qtr|trim|trimestre|quarter": (3, MONTHS),
    "s|h|semestre|semester": (6, MONTHS),
    "w|se|week|semaine": (1, WEEKS),
}
_UNIT = "|".join(_UNITS)
_NUMBERED = [
    re.compile(rf"(?P<unit>{_UNIT})[ .]?(?P<number>\d\d?)"),
    re.compile(rf"(?P<number>\d\d?)(?:er|ere|e|eme|st|nd|rd|th)? ?(?P<unit>{_UNIT})"),
    re.compile(r"(?P<number>\d\d?)(?P<unit>)"),
]
_RANGE = re.compile(rf"({_MONTH})(?: ?(?:[-\u2013/]|to|a) ?({_MONTH}))?")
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
_LONGEST = 50


class Period(NamedTuple):
    """The months or weeks of a year from `first` to `last`. A date stands for its whole year."""

    year: int
    first: int = 1
    last: int = MONTHS
    of: int = MONTHS
    date: tuple[int, int] | None = None  # the month and day as written, or zeros

    @property
    def whole(self) -> bool:
        """Whether it is all of its year."""
        return self.first == 1 and self.last == self.of


def period_of(cell: object) -> Period | None:
    """The period that a cell names, if it names one and nothing else."""
    return _period(_text(cell))


def read_periods(
    years: Sequence[object], months: Sequence[object], title: str
) -> list[Period | None]:
    """A table's periods, from its years and from any column of months or quarters with `title`."""
    unit = fold(title) if re.fullmatch(_UNIT, fold(title)) else "m"
    found = {}
    for year, month in set(zip(years, months, strict=True)):
        period = period_of(year) or period_of(re.sub(r"[\s,'’]", "", str(year)))
        if period and period.whole and month != "":
            part = part_of_year(month, period.year, unit) or period_of(month)
            period = part if part and part.year == period.year else period
        found[year, month] = period
    spans = _spans_of_dates({period for period in found.values() if period and period.date})
    found = {key: period and spans.get(period, period) for key, period in found.items()}
    return [found[key] for key in zip(years, months, strict=True)]


def _spans_of_dates(dates: Collection[Period]) -> dict[Period, Period]:
    """Dates that all begin or all end a month stand for months or quarters; others, for years."""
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
    return {date: Period(date.year) for date in dates}


def part_of_year(cell: object, year: int = 0, unit: str = "") -> Period | None:
    """A period written without its year, like 'Mars' or 'T2'. A bare number counts in `unit`."""
    text = _text(cell)
    if months := _RANGE.fullmatch(text):
        first, last = (_month(name) for name in (months[1], months[2] or months[1]))
        return Period(year, first, last) if first <= last else None
    if found := next(filter(None, (form.fullmatch(text) for form in _NUMBERED)), None):
        for names, (length, of) in _UNITS.items():
            last = int(found["number"]) * length
            if (found["unit"] or unit) in names.split("|") and 0 < last <= of + (of == WEEKS):
                return Period(year, last - length + 1, last, of)
    return None


def split_period(title: str) -> tuple[str, str] | None:
    """The period at either end of a title, and the rest: '2014' and 'Cas' from 'Cas_2014'."""
    if len(re.findall(rf"(?<!\d){_YEAR}", title)) != 1:
        return None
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


def _text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else fold(str(cell)[: 2 * _LONGEST])


def _month(name: str) -> int:
    return next(
        n for n, form in enumerate(_MONTH_NAMES, 1) if re.fullmatch(rf"(?:{form})\.?", name)
    )


@lru_cache(maxsize=8192)
def _period(text: str) -> Period | None:
    if len(text) > _LONGEST:
        return None
    if year := re.fullmatch(rf"({_YEAR})(?:[.,]0{{1,3}})?", text):
        return Period(int(year[1]))
    # DHIS2's '2014April' is a financial year, so a name must be set apart from the year before it.
    after = re.fullmatch(rf"({_YEAR})(?:[-/_ ]+|(?=\d\db?$|[qtshwm]\d))(.+)", text)
    if after and (part := part_of_year(after[2], int(after[1]), "m")):
        return part
    before = re.fullmatch(rf"(.+?)(?:[-/_ ,]+|(?<=[a-z]))({_YEAR})", text)
    if before and (
        part := part_of_year(before[1].replace(f" {before[2]}", ""), int(before[2]), "m")
    ):
        return part
    if short := re.fullmatch(rf"({_MONTH})-(\d\d)", text):  # as a spreadsheet shows a month
        return part_of_year(short[1], int(short[2]) + (1900 if short[2] >= "90" else 2000))
    if date := next(filter(None, (form.fullmatch(text) for form in _DATES)), None):
        month, day = (int(date.groupdict().get(name) or 0) for name in ("month", "day"))
        return Period(int(date["year"]), date=(month, day))
    return None
