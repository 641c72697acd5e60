"""The workbook: what a programme's manager needs of the results, in the current language."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ghatlib import __version__
from ghatlib.errors import InputError, log
from ghatlib.language import N_, _, language, localised
from ghatlib.report.sheets.csv_files import CsvFile
from ghatlib.report.sheets.terms import heading, in_words
from ghatlib.report.sheets.xlsx import Column, Sheet, write_xlsx
from ghatlib.store.manifest import DamagedError, ProjectionOptions
from ghatlib.store.results import ALL_ZONES, NO_PROVINCE, Results
from ghatlib.tables.sheets.own_csv import from_csv_text
from ghatlib.wording import plan_in_words

_YEAR, _WHOLE, _TENTHS = "0", "#,##0", "#,##0.0"
_STRATEGIES = ("strategy", "runner_up", "compared_with")
_MONEY = ("cost", "cost_q025", "cost_q975", "extra_cost", "icer", "budget")
_ACTIVITIES = ("active", "passive", "treatment", "targets")
_FORMS = {
    **dict.fromkeys((*_MONEY, *_ACTIVITIES, "discounted", "zones", "unfitted"), _WHOLE),
    **dict.fromkeys(("dalys", "dalys_averted", "deaths_averted", "extra_deaths"), _TENTHS),
    **dict.fromkeys(("year", "eot_q025", "eot_q50", "eot_q975"), _YEAR),
    "zones_ended": _TENTHS,
}
_SHARES = ("coverage", "vc_reduction", "least_cut")
_STEP = 5  # years between the columns after the target year


class AsOnSite(NamedTuple):
    """What the workbook must say as the site's pages do."""

    options: ProjectionOptions
    titles: Mapping[str, str]
    leanings: Callable[[Results, str], dict[str, list[str]]]
    costs_without_counts: Collection[str]
    told: Callable[[str], str]


def write_workbook(results: Results, path: Path, counts: bool, site: AsOnSite) -> None:
    """Without ``counts`` it holds only what the site then does."""
    book, sheets = _Book(results, counts, site), []
    for name, contents, make in book.parts():
        try:
            sheets.append((Sheet(_(name), make()), _(contents)))
        except InputError as error:
            log.warning("The workbook lacks the sheet '%s'. %s", name, error)
    about = book.about([(sheet.name, contents) for sheet, contents in sheets])
    write_xlsx([about, *(sheet for sheet, _contents in sheets)], path)


class _Book:
    def __init__(self, results: Results, counts: bool, site: AsOnSite) -> None:
        self.results, self.counts, self.site = results, counts, site
        self.options, self.titles = site.options, site.titles
        self.year = min(self.options.target_year, self.options.horizon)
        self.plan = results.national_plan
        self.marks = {label: self._mark([label]) for label in results.zones}
        if results.projected:
            self.outlook = results.table("outlook")

    def parts(self) -> list[tuple[str, str, Callable[[], list[Column]]]]:
        """Each sheet's name, what it holds, and what makes it."""
        projected, costed = bool(self.results.projected), bool(self.results.cost_record)
        about = {
            self.zones: N_(
                "Every zone: whether its fit can be relied on, its chance under each strategy, "
                "and what that leans on. Or else why it has no result."
            ),
            self.strategies: N_("Each zone under each strategy, with the year transmission ends."),
            self.by_year: N_("The chance that transmission has ended by each year."),
            self.efforts: N_(
                "The least share of people to screen each year to reach the goal, with no new "
                "tiny targets and with each cut in flies."
            ),
            self.totals: N_("Provinces and all zones in the target year, summed draw by draw."),
            self.cases: N_(
                "The cases reported each year, beside the model's. About one year in twenty "
                "should lie outside the model's 95% interval."
            ),
            self.costs: N_(
                "Each strategy's value for money in each zone. Amounts are discounted means, and "
                "what is extra or averted is counted against the zone's first strategy."
            ),
            self.choices: N_("The strategy that the plan chooses for each zone."),
            self.spending: N_("The plan's mean spending in each year."),
        }
        parts = [
            (N_("Zones"), self.zones, True),
            (N_("Strategies"), self.strategies, projected),
            (N_("Chance by year"), self.by_year, projected),
            (N_("Least effort"), self.efforts, projected),
            (N_("Provinces"), self.totals, projected),
            (N_("Cases and model"), self.cases, projected and self.counts),
            (N_("Costs"), self.costs, costed),
            (N_("Plan"), self.choices, bool(self.plan)),
            (N_("Plan by year"), self.spending, bool(self.plan) and self.counts),
        ]
        return [(name, about[make], make) for name, make, wanted in parts if wanted]

    def about(self, sheets: list[tuple[str, str]]) -> Sheet:
        options, rows = self.options, []
        if any(zone.simulated for zone in self.results.zones.values()):
            words = _("Rows so marked come from generated counts, and say nothing of a real place.")
            rows.append((heading("simulated"), words))
        words = _(
            "A model of sleeping sickness (gambiense HAT) was fitted to each zone's reported "
            "cases, and run on under each strategy. These are estimates, not observations."
        )
        rows.append((_("What this is"), words))
        words = _(
            "The share of the model's draws in which transmission has ended by {year}. It holds "
            "only if the model and the strategy do, so it is never shown as 0% or 100%. The goal "
            "is a chance of at least {goal}.",
            year=self.year,
            goal=localised(f"{100 * options.target_probability:g}%"),
        )
        rows.append((_("What a chance means"), words))
        words = _("Under one reported case a year in 10,000 people, averaged over five years.")
        rows += [(_("WHO's public health goal"), words)] * self.results.has_every_table
        words = _(
            "Do not rely on a row that is marked as a misfit, where the model does not follow the "
            "zone's counts, or as not converged, where the calculation did not settle."
        )
        rows.append((_("Warning"), words))
        if language() != "en":
            words = _(
                "The translation from English was made by a language model, and nobody has "
                "reviewed it."
            )
            rows.append((_("Translation"), words))
        if not self.counts:
            words = _("Cases, numbers screened, costs and whatever follows them are left out.")
            rows.append((_("Without the counts"), words))
        rows += [(_("Sheet: {title}", title=name), contents) for name, contents in sheets]
        rows += [(_("Strategy {key}", key=name), title) for name, title in self.titles.items()]
        if self.plan:
            rows.append((_("Plan"), " ".join(plan_in_words(self.plan, self.counts, self.titles))))
        if record := self.results.cost_record:
            rows += [(_("Costs"), self.site.told(note)) for note in record.notes]
        rows += [
            (_("Random seed"), str(self.results.seed)),
            (_("Version"), f"ghatlib {__version__}"),
        ]
        topics, texts = zip(*rows, strict=True)
        title = _("Ending the transmission of sleeping sickness, zone by zone")
        return Sheet(_("Read me"), [Column("ghatlib", topics), Column(title, texts)], prose=True)

    def zones(self) -> list[Column]:
        results, labels = self.results, list(self.results.zones)
        projected, failed = set(results.projected), results.failed
        reasons = results.summary.drop_duplicates("zone").set_index("zone")["reason"].dropna()
        standing, why, leans = [], [], []
        for label in labels:
            found = {"faults": results.faults(label), "cautions": []}
            if label in projected:
                with suppress(DamagedError):
                    found = self.site.leanings(results, label)
                standing.append(_("No") if found["faults"] else _("Yes"))
            else:
                standing.append(in_words("status", "failed" if label in failed else "skipped"))
                # "no cases detected" is a count, and where the results are kept is private.
                reason = failed.get(label, reasons.get(label, "")).replace(
                    f"{results.path}{os.sep}", ""
                )
                found["faults"] = [reason if self.counts else _("reason withheld")]
            why.append(" ".join(map(self.site.told, found["faults"])))
            leans.append(" ".join(map(self.site.told, found["cautions"])))
        return [
            *self._places(labels),
            Column(_("Can the fit be relied on?"), standing),
            *(self._answers(labels) if projected else []),
            Column(_("Why not"), why),
            Column(_("What the answer leans on"), leans),
        ]

    def _answers(self, labels: list[str]) -> list[Column]:
        chances = self.outlook.pivot(index="zone", columns="strategy", values="p_eot")
        chances = chances.reindex(index=labels, columns=list(self.titles))
        columns = [
            _chances(_("Chance by {year}: {title}", year=self.year, title=title), chances[name])
            for name, title in self.titles.items()
        ]
        least = self.results.table("least_effort").query("vc_reduction == 0").set_index("zone")
        least = least.reindex(index=labels, columns=["coverage", "verdict", "extra_deaths"])
        title = _("Least share screened a year, with no new targets")
        columns.append(self._coverage(least)._replace(title=title))
        columns += self._columns(least.dropna(axis=1, how="all"), ["extra_deaths"])
        if ended := self.results.ended_already():
            columns.append(self._column("p_ended", pd.Series(ended).reindex(labels)))
        return columns

    def strategies(self) -> list[Column]:
        table = self.outlook.dropna(axis=1, how="all")
        goal = "p_ephp_who" if "p_ephp_who" in table else "p_ephp"
        later = _("after {year}", year=self.options.horizon)
        for name in (endings := ["eot_q50", "eot_q025", "eot_q975"]):
            table[name] = [later if math.isinf(year) else year for year in table[name]]
        table["year"] = table["target_year"]
        return self._rows(table, ["strategy", "year", "p_eot", goal, *endings, "least_cut"])

    def by_year(self) -> list[Column]:
        table = self.results.table("elimination")
        rows = self.outlook[["zone", "strategy"]]
        table = table.pivot(index=["zone", "strategy"], columns="year", values="p_eot")
        table = table.reindex(pd.MultiIndex.from_frame(rows))
        first = min(self.results.zones[label].last_year for label in self.results.projected)
        years = [y for y in table if first < y <= self.year or (y > first and y % _STEP == 0)]
        return self._rows(rows, ["strategy"]) + [_chances(str(y), table[y]) for y in years]

    def efforts(self) -> list[Column]:
        table = self.results.table("least_effort")
        return [
            *self._rows(table, ["vc_reduction"]),
            self._coverage(table),
            *self._columns(table, ["p_eot", "extra_deaths", "verdict"]),
        ]

    def totals(self) -> list[Column]:
        table, zones = self.results.table("totals"), self.results.zones
        table = table[(table["quantity"] == "new_infections") & (table["year"] == self.year)]
        members: dict[str, list[str]] = {}
        for label in self.results.projected:
            members.setdefault(zones[label].area or NO_PROVINCE, []).append(label)
        members[ALL_ZONES] = self.results.projected
        wanted = self.options.target_probability
        sound = ~self.outlook["zone"].map(lambda label: bool(self.results.faults(label)))
        likely = self.outlook[sound & (self.outlook["p_eot"] >= wanted)].groupby("strategy")["zone"]
        met = {name: set(labels) for name, labels in likely}
        summed = [members.get(area, []) for area in table["area"]]
        counted = [
            len(met.get(name, set()).intersection(labels))
            for name, labels in zip(table["strategy"], summed, strict=True)
        ]
        infections = {
            "q50": _("New infections (median)"),
            "q025": _("New infections (2.5% quantile)"),
            "q975": _("New infections (97.5% quantile)"),
        }
        return [
            *self._columns(table, ["area"]),
            Column(_("Warning"), [self._mark(labels) for labels in summed], alarming=True),
            *self._columns(table, ["strategy", "year", "zones", "unfitted"]),
            Column(_("Zones with a sound fit that reach the goal"), counted, _WHOLE),
            *self._columns(table, ["p_all_eot"]),
            *(Column(title, list(table[k]), _TENTHS) for k, title in infections.items()),
        ]

    def cases(self) -> list[Column]:
        """Where a year has only its active or its passive cases, so has the model's."""
        observed = []
        for label in self.results.projected:
            zone = self.results.zones[label]
            kinds = (zone.active, zone.passive, zone.table["cases"], zone.table["screened"])
            for year, active, passive, total, screened in zip(
                zone.table.index, *kinds, strict=True
            ):
                none_sought = screened == 0 and math.isnan(active)
                both = passive if none_sought else active + passive
                found = {"cases": both if math.isnan(total) else total}
                found |= {"active": active, "passive": passive}
                if kind := next((k for k, count in found.items() if not math.isnan(count)), None):
                    observed.append((label, year, f"reported_{kind}", screened, found[kind]))
        keys = ["zone", "year", "quantity"]
        table = pd.DataFrame(observed, columns=[*keys, "screened", "observed"])
        wanted = {name: set(table[name]) for name in ("year", "quantity")}
        file = CsvFile(self.results.path / "projections.csv", None, **wanted)
        model = from_csv_text("".join(file.as_stored())).drop_duplicates(keys)
        table = table.merge(model, on=keys)
        quantiles = {
            "q50": _("Model (median)"),
            "q025": _("Model (2.5% quantile)"),
            "q975": _("Model (97.5% quantile)"),
        }
        return [
            *self._rows(table, ["year"]),
            Column(in_words("quantity", "screened"), list(table["screened"]), _WHOLE),
            *self._columns(table, ["quantity"]),
            Column(_("Observed"), list(table["observed"]), _WHOLE),
            *(Column(title, list(table[k]), _WHOLE) for k, title in quantiles.items()),
        ]

    def costs(self) -> list[Column]:
        names = ["strategy", "currency", "cost", "cost_q025", "cost_q975", "dalys_averted"]
        names += ["deaths_averted", "dominance", "icer", "p_best", "frontier", "p_eot"]
        names.append("few_draws")
        return self._priced("costs", names)

    def choices(self) -> list[Column]:
        names = ["strategy", "cost", "dalys_averted", "deaths_averted", "compared_with", "p_eot"]
        return self._priced("plan", [*names, "close_call", "runner_up", "few_draws"])

    def spending(self) -> list[Column]:
        table, mark = self.results.table("plan_by_year"), self._mark(self.results.projected)
        year, *amounts = self._columns(table, ["year", *_ACTIVITIES, "cost", "discounted"])
        return [year, Column(_("Warning"), [mark] * len(table), alarming=True), *amounts]

    def _priced(self, table: str, names: list[str]) -> list[Column]:
        shown = [name for name in names if self.counts or name in self.site.costs_without_counts]
        return self._rows(self.results.table(table), shown)

    def _mark(self, labels: list[str]) -> str:
        """What a row must say of its zone, or of the zones that it sums."""
        results = self.results
        faults = {
            in_words("check", "misfit"): sum(results.check(k) == "misfit" for k in labels),
            in_words("status", "unconverged"): sum(
                results.status(k) == "unconverged" for k in labels
            ),
        }
        marks = [f"{k} ({n}/{len(labels)})" if labels[1:] else k for k, n in faults.items() if n]
        simulated = any(results.zones[label].simulated for label in labels)
        return ", ".join(marks + [heading("simulated")] * simulated)

    def _rows(self, table: pd.DataFrame, names: Iterable[str]) -> list[Column]:
        return self._places(list(table["zone"])) + self._columns(table, names)

    def _places(self, labels: list[str]) -> list[Column]:
        areas = {label: zone.area for label, zone in self.results.zones.items()}
        return [
            Column(heading("zone"), labels),
            *[Column(heading("area"), [areas[k] for k in labels])] * any(areas.values()),
            Column(_("Warning"), [self.marks[label] for label in labels], alarming=True),
        ]

    def _columns(self, table: pd.DataFrame, names: Iterable[str]) -> list[Column]:
        """Those that the table has, since older results have fewer."""
        return [self._column(name, table[name]) for name in names if name in table]

    def _column(self, name: str, values: pd.Series) -> Column:
        if name.startswith("p_"):
            return _chances(heading(name), values)
        if name in _FORMS or name in _SHARES:
            return Column(heading(name), list(values), _FORMS.get(name) or _share_form())
        words: Mapping[Any, str] = {True: _("Yes"), False: _("No")}
        if name in _STRATEGIES:
            words = self.titles
        elif values.dtype != bool:
            words = {value: in_words(name, value) for value in values.dropna().unique()}
        return Column(
            heading(name), [words.get(value, value) for value in values.astype(object).fillna("")]
        )

    def _coverage(self, efforts: pd.DataFrame) -> Column:
        missed = efforts["coverage"].isna() & efforts["verdict"].notna()
        shares = efforts["coverage"].astype(object).mask(missed, _("Out of reach"))
        return Column(heading("coverage"), list(shares), _share_form())


def _share_form() -> str:
    space = localised("%").removesuffix("%")
    return f'0"{space}"%' if space else "0%"


def _chances(title: str, values: pd.Series) -> Column:
    """To a thousandth, so that Excel rounds as the site does."""
    form = f'[<0.01]"{localised("<1%")}";[>0.99]"{localised(">99%")}";{_share_form()}'
    return Column(title, list((1000 * values).round() / 1000), form)
