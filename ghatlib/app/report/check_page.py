"""This module draws a case table as it was read, with suspect values marked. It needs no fit."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from ghatlib.app.readers.reading import Reading
from ghatlib.zones.zone import Zone, Zones

_TITLES = {
    "population": "Population",
    "screened": "People screened",
    "passive_tested": "Tests at facilities",
    "completeness": "Reports received, %",
    "active": "Active cases",
    "passive": "Passive cases",
    "cases": "Cases of either kind",
}
_ALWAYS = ("population", "screened", "passive_tested")
_STAGE = re.compile("_(?:[12]|unknown)$")
_WIDTH, _HEIGHT = 300, 80  # of the bars' area


class _Bar(NamedTuple):
    x: float
    height: float
    kind: str  # its class: "suspect", "unfinished" or neither
    words: str


class _Chart(NamedTuple):
    title: str
    most: str
    width: float
    bars: list[_Bar]


class _Section(NamedTuple):
    zone: Zone
    years: tuple[int, int]
    charts: list[_Chart]
    warnings: list[str]


def check_page(zones: Zones, reading: Reading) -> str:
    """Return a self-contained HTML page of each zone's counts. Zones with warnings come first."""
    rows = defaultdict(list)
    for row, place, year in reading.rows[["place", "year"]].astype(int).itertuples():
        rows[place, year].append(row)
    suspect: dict[int, dict[str, set[tuple[int, str | None]]]] = defaultdict(dict)
    for mark, about in reading.marked():
        for place, year in about:
            suspect[place].setdefault(mark.text, set()).add((year, mark.column))
    places = {label: place for place, label in enumerate(reading.labels)}
    sections = [
        _section(zone, places[label], suspect[places[label]], rows, reading)
        for label, zone in zones.items()
    ]
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("check.html").render(
        name=Path(reading.findings.source).name,
        table=zones,
        simulated=any(zone.simulated for zone in zones.values()),
        sections=sorted(sections, key=lambda each: not each.warnings),
        width=_WIDTH,
        height=_HEIGHT,
    )


def _section(
    zone: Zone,
    place: int,
    warned: dict[str, set[tuple[int, str | None]]],
    rows: dict[tuple[int, int], list[int]],
    reading: Reading,
) -> _Section:
    findings, marked = reading.findings, {each for cells in warned.values() for each in cells}
    fitted = zone.arrays()
    aside = {} if zone.unfinished is None else Zone("", None, zone.unfinished).arrays()
    columns = {k: np.concatenate([fitted[k], aside.get(k, [])]) for k in ("year", *_TITLES)}
    columns["completeness"] *= 100
    years = columns["year"].astype(int)
    step = _WIDTH / max(np.ptp(years) + 1, 8)

    def bars(name: str, most: float) -> Iterator[_Bar]:
        for at in np.flatnonzero(~np.isnan(columns[name])):
            year, value = int(years[at]), columns[name][at]
            odd = any(y == year and _STAGE.sub("", k or name) == name for y, k in marked)
            kind = "suspect" if odd else "unfinished" * bool(at >= len(fitted["year"]))
            own = rows.get((place, year), [])
            spots = [spot for row in own for spot in findings.spots(row, name)]
            source = "".join(f"; row {k.row}, column '{k.title}'" for k in spots[:4])
            words = f"{year}: {value:,.0f}{source}{'; …' * (len(spots) > 4)}"
            height = max(_HEIGHT * value / (most or 1), 1.5)
            yield _Bar(round(step * (year - years.min()), 1), round(height, 1), kind, words)

    charts = []
    for name, title in _TITLES.items():
        given = columns[name][~np.isnan(columns[name])]
        if len(given) or name in _ALWAYS:
            most = given.max(initial=0)
            charts.append(_Chart(title, f"{most:,.0f}", round(0.85 * step, 1), [*bars(name, most)]))
    warnings = [
        findings.placed(
            text,
            {row for year, _ in cells for row in rows[place, year]},
            *dict.fromkeys(column for _, column in sorted(cells, key=str)),
        )
        for text, cells in warned.items()
    ]
    span = (int(years.min()), int(years.min() + _WIDTH / step - 0.5))
    return _Section(zone, span, charts, warnings)
