"""This module presents a results folder to a reader, with the cautions that go with each zone."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

from ghatlib.app.readers.sheets.sheet import unread_warnings
from ghatlib.app.store.manifest import ProjectionOptions
from ghatlib.app.store.results import Results
from ghatlib.app.views.columns import Column, Form, Table
from ghatlib.app.views.terms import heading
from ghatlib.messages.language import N_, _, translated
from ghatlib.messages.message import mentions, message
from ghatlib.messages.numbers import chance
from ghatlib.projection.actions import LEAST, OLD_AFTER, STOPPING, USUAL
from ghatlib.settings.presets import STRATEGY_SETS

_SERIOUS_NOTES = (
    *("few_cases", "too_few_runs", "weightings_disagree", "early_target"),
    *("imports", "imports_left_out"),
)
_FOLDERS = re.compile(r"^(?:[^,:]|:(?=[\\/]))*[\\/]")  # before the name of a warning's file
_WITHHELD = N_("reason withheld")  # "no cases detected" is a count, and an error may quote one
_UNNAMED = {
    USUAL: N_("Mean screening"),
    STOPPING: N_("Stop screening and targets"),
    LEAST[0]: N_("Least effort, with no new targets"),
    LEAST[1]: N_("Least effort, with new targets"),
}


class View:
    """A view presents a results folder in one language, with or without its counts.

    Make it, and use it, while that language is the current one.

    Args:
        results: The folder.
        counts: False leaves out the cases, the numbers screened and whatever follows them closely.

    Attributes:
        options: What the projection used, or else the settings' years with no strategies.
        titles: What to call each named strategy.
        all_titles: What to call each strategy that can be recommended, named or not.
        year: The year that chances are for.
    """

    def __init__(self, results: Results, counts: bool = True) -> None:
        self.results, self.counts = results, counts
        self.options = results.projection or ProjectionOptions(
            horizon=results.settings.horizon,
            target_year=results.settings.target_year,
            target_probability=results.settings.target_probability,
            draws=0,
            stochastic=False,
            strategies={},
        )
        self.titles = _titles(self.options.strategies)
        unnamed = {k + "_" * (k in self.titles): _(title) for k, title in _UNNAMED.items()}
        self.all_titles = unnamed | self.titles
        self.next_year = cache(self._next_year)
        self.year = min(self.options.target_year, self.options.horizon)
        self._projection_notes = cache(results.projection_notes)  # each opens a file

    @property
    def simulated(self) -> bool:
        return any(zone.simulated for zone in self.results.records.values())

    @cached_property
    def stopping(self) -> dict[str, Any]:
        """Return each zone's row of ``stopping.csv`` by label. Early projections have no rows."""
        rows = self.results.table("stopping").itertuples() if self.results.has_stopping else ()
        return {row.zone: row for row in rows}

    def _next_year(self, table: str = "next_year") -> dict[str, Any]:
        """Return each zone's row of ``next_year`` or ``next_year_plan``, if that table exists."""
        there = self.results.has_next_year and (self.results.path / f"{table}.csv").exists()
        return {row.zone: row for row in self.results.table(table).itertuples()} if there else {}

    def recommended(self, label: str) -> str | None:
        """Return a zone's recommended strategy, or None if it has none.

        Results from earlier releases name one only where the action is to do more.
        """
        row = self.stopping.get(label)
        name = getattr(row, "recommended", getattr(row, "strategy", None))
        return name if isinstance(name, str) else None

    def is_ours(self, name: str) -> bool:
        described = self.options.strategies.get(name)
        return described is None or (name, described) in _our_strategies()

    @cached_property
    def _flagged(self) -> set[str]:
        return {label for label, zone in self.results.records.items() if zone.late_warnings}

    def told(self, text: str, plain: bool = False) -> str:
        """Return a message in the reader's language, with any strategy called by its title."""
        # A site may be published, and where the results are kept is no one else's business.
        return translated(text, self.titles, plain).replace(f"{self.results.path}{os.sep}", "")

    def plainly(self, text: str) -> str:
        """Return a message as ``told`` does, but without advice on command-line flags or settings.

        The pages on methods give that advice.
        """
        return self.told(text, plain=True)

    def late_warnings(self, label: str) -> list[str]:
        """Return the case table's warnings about the whole zone or its last five years.

        Without counts, one general warning takes their place.
        """
        found = self.results.records[label].late_warnings
        return found if self.counts or not found else [message("withheld_warning")]

    def table_warnings(self, unread_only: bool = False) -> list[str]:
        """Return the case table's warnings in the reader's language.

        Without counts, only the warnings about what was not read are given, since they alone are
        sure to quote no count. ``unread_only`` also gives those alone, in their plain wording.
        """
        warnings = self.results.warnings
        shown = warnings if self.counts and not unread_only else unread_warnings(warnings)
        return [_FOLDERS.sub("", self.told(warning, plain=unread_only)) for warning in shown]

    def faults(self, label: str) -> list[str]:
        """Return sentences on why the zone's numbers cannot be relied on."""
        return self.results.faults(label)

    def assumptions(self, label: str) -> list[str]:
        """Return sentences on the assumptions behind the zone's results.

        These and its faults are shown wherever its chances are.
        """
        results = self.results
        found = self.out_of_date(label) + self.late_warnings(label) + results.cautions(label)
        found += [n for n in self._projection_notes(label) if mentions(n, *_SERIOUS_NOTES)]
        found += [message("without_drift")] * (not results.drifts(label))
        return found + [message("outdated_projection")] * results.outdated

    def out_of_date(self, label: str) -> list[str]:
        """Return a warning if the zone is real and its data ended long before they were fitted."""
        record, as_of = self.results.records[label], self.results.as_of
        if record.simulated or as_of is None:
            return []
        year = record.to_zone().last_year
        return [message("old_data", year=year)] * (as_of.year - year > OLD_AFTER)

    def notes(self, label: str) -> list[str]:
        """Return the minor notes on the zone's table, its fits and its projection."""
        notes = self.results.fit_notes(label) + self._projection_notes(label)
        early = self.results.records[label].early_warnings if self.counts else []
        return early + [n for n in notes if not mentions(n, *_SERIOUS_NOTES)]

    def outcome(self, label: str, unreported: Mapping[str, str] | None = None) -> tuple[str, str]:
        """Return a zone's status, and the reason if it has no result.

        ``unreported`` gives the reason for each zone whose report could not be made.
        """
        failed = self.results.failed | dict(unreported or {})
        if label in self.results.projected and label not in (unreported or {}):
            return self.results.status(label), ""
        reason = failed.get(label) or self.results.records[label].fits[0].reason
        return "failed" if label in failed else "skipped", reason if self.counts else _(_WITHHELD)

    def fault_marks(self, labels: Sequence[str]) -> list[str]:
        """Return a short label for each kind of fault in a zone, or in the zones of a total."""
        found = {
            _("Not converged"): [*map(self.results.status, labels)].count("unconverged"),
            _("Misfit"): [*map(self.results.check, labels)].count("misfit"),
            _("Data warning"): sum(map(self._flagged.__contains__, labels)),
        }
        return [f"{k} ({n}/{len(labels)})" if labels[1:] else k for k, n in found.items() if n]

    def marks(self, labels: Sequence[str]) -> list[str]:
        """Return the marks of simulated data and faults that these zones' rows and charts carry."""
        simulated = any(self.results.records[label].simulated for label in labels)
        return [_("Simulated data")] * simulated + self.fault_marks(labels)

    def warning_column(self, rows: Iterable[Sequence[str]]) -> Column:
        """Return a table's column of warnings, given the labels of the zones in each row."""
        return Column(_("Warning"), [", ".join(self.marks(labels)) for labels in rows])

    def zone_columns(self, labels: Iterable[str]) -> Table:
        """Return the columns with which each table of zones starts: zone, any area, and warning."""
        labels = list(labels)
        once = list(dict.fromkeys(labels))
        warnings = dict(zip(once, self.warning_column([k] for k in once).values, strict=True))
        faults = {label: ", ".join(self.fault_marks([label])).lower() for label in once}
        areas = {label: zone.area for label, zone in self.results.records.items()}
        said = [f"{label} ({faults[label]})" if faults[label] else label for label in labels]
        table = {"zone": Column(heading("zone"), labels, said=said)}
        if any(areas.values()):
            table["area"] = Column(heading("area"), [areas[label] for label in labels])
        return table | {"warning": Column(_("Warning"), [warnings[label] for label in labels])}

    def chance(self, probability: float) -> str:
        """Return a chance or a risk as a percentage, on its true side of the goal."""
        return chance(probability, self.options.target_probability)

    def chance_column(self, title: str, values: Iterable[Any]) -> Column:
        return Column(title, list(values), Form.CHANCE, goal=self.options.target_probability)

    def strategy_column(self, names: Iterable[Any], column: str = "strategy") -> Column:
        return Column(heading(column), [self.all_titles.get(name, "") for name in names])


def _titles(descriptions: Mapping[str, str]) -> dict[str, str]:
    """Return each strategy's title by name. Ours are translated, and the user's stay as typed."""
    words = {
        name: _(text) if (name, text) in _our_strategies() else text or name
        for name, text in descriptions.items()
    }
    uses = Counter(words.values())
    return {
        k: f"{text} ({k})" if uses[text] > 1 and text != k else text for k, text in words.items()
    }


@cache
def _our_strategies() -> set[tuple[str, str]]:
    ours = {(name, k["description"]) for one in STRATEGY_SETS.values() for name, k in one.items()}
    in_an_example = ("targets_removed", N_("Mean screening, targets removed in 2016"))
    return {*ours, in_an_example}
