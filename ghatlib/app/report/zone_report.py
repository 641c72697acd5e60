"""This module makes each section of a zone's report. The notebook only calls them in turn."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML

from ghatlib.app.report import charts
from ghatlib.app.report.markup import render
from ghatlib.app.store.projection_files import read_unnamed_chances
from ghatlib.app.store.results import Results
from ghatlib.app.views import actions, costs, fits, next_year, outlook, scenarios, who_looked
from ghatlib.app.views.columns import TextTable, as_text, interval
from ghatlib.app.views.definitions import definitions
from ghatlib.app.views.terms import in_words
from ghatlib.app.views.view import View
from ghatlib.colours import STRATEGY_COLOURS
from ghatlib.errors import InputError, check_known
from ghatlib.inference.checks import ROUTES
from ghatlib.messages.language import LANGUAGES, _, localised, number, speaking
from ghatlib.messages.message import mentions, message
from ghatlib.messages.numbers import money
from ghatlib.model.equations import LOW_ABSENT
from ghatlib.model.history import counts_sought
from ghatlib.projection.actions import COULD_STOP, STOPPING
from ghatlib.settings.parameters import DRIFT_WEIGHTS, described

_DIAGNOSTICS = ("model", "status", "check", "max_rhat", "min_ess", "dic", "pd", "weight")
_HOW_PRICED = ("tests_priced", "targets_per_person")  # the page of costs has these
_NOTICEABLE = 0.05  # a difference between two chances
_POSTERIOR_DRAWS, _PRIOR_DRAWS = 4000, 2000


def _spoken(section: Callable[["ZoneReport"], HTML]) -> Callable[["ZoneReport"], HTML]:
    @wraps(section)
    def in_its_language(self: "ZoneReport") -> HTML:
        with speaking(self._lang):
            return section(self)

    return in_its_language


class ZoneReport:
    """This class makes one zone's report.

    It shows whole as the result of a notebook's cell, and each method returns one section.

    Chances, years and efforts are read from the stored tables, so they agree with the CSV files.

    Args:
        results: A folder that has been projected.
        zone: The zone's name.
        counts: False leaves out the cases, the numbers screened and whatever follows them closely.
        lang: "en" or "fr".
    """

    def __init__(
        self, results: Results, zone: str, *, counts: bool = True, lang: str = "en"
    ) -> None:
        if not isinstance(zone, str):
            raise InputError(
                f"zone is {zone!r}, which is not text. With papermill, give it with -r and not -p."
            )
        if not isinstance(counts, bool):
            raise InputError(f"counts is {counts!r}. Give True or False.")
        check_known("language", lang, LANGUAGES)
        with speaking(lang):
            self._view = View(results, counts)
        self._results, self._counts = results, counts
        self._fit, self._lang = results.fit(zone), lang
        self._zone = self._fit.zone

    def _repr_html_(self) -> str:
        sections = [self.answer, self.projections, self.fit, self.efforts]
        sections += [self.parameters, self.diagnostics]
        if self._results.cost_record:
            sections.insert(2, self.costs)
        return "<hr>".join(section().data for section in sections)

    @_spoken
    def answer(self) -> HTML:
        """Return the section on the suggested action and its strategy.

        It also gives next year's work, the risk of stopping, and the chance of elimination under
        each strategy.
        """
        view, label = self._view, self._zone.label
        chances = self._table("outlook").to_dict("records")
        model, end, decided = self._fit.model, self._zone.last_year, view.stopping.get(label)
        start, stop = model.fixed["vc_start"], model.fixed["vc_stop"]
        names = [*self._alike, *filter(None, [view.recommended(label)])]
        most = max(chances, key=lambda row: row["p_eot"])
        return self._section(
            "answer",
            action=decided and in_words("action", decided.action),
            reason=decided and actions.advice(view, label),
            definitions=definitions(view, names),
            next_year=next_year_section(view, label),
            drawn=self._lead_figure(chances),
            stopping=decided and actions.if_work_stops(view, label),
            error=decided and actions.monte_carlo_error(view, label),
            looked=who_looked.in_words(model, self._effort),
            unfinished=who_looked.unfinished_years(view, self._zone),
            late_start=actions.late_start(view, [label]),
            faults=view.faults(label),
            out_of_date=(old := view.out_of_date(label)),
            cautions=view.assumptions(label)[len(old) :],
            better_scenario=scenarios.warning(view),
            untested=scenarios.untested(view, [label]),
            holds=scenarios.whether_it_holds(view, label),
            by_scenario=self._scenario_figure(),
            unread=view.table_warnings(unread_only=True),
            end=end,
            targets_since=int(start) if start < end + 1 < stop else None,
            first=chances[0],
            strategies=as_text(outlook.of_zone(view, label, self._alike)),
            alike=outlook.alike_in_words(view, self._alike),
            false_cases=model.fixed["perfect_spec_from"] > view.year - 4
            and model.fixed.get("specificity") != 1,
            # Projections of version 1 lack this column.
            finds_fewer=any(
                row.get("p_ephp_who", 0) > most.get("p_ephp_who", 0) + _NOTICEABLE
                for row in chances
            ),
            recent=self._recent_coverage() if self._counts else None,
        )

    @_spoken
    def efforts(self) -> HTML:
        """Return the section on the least effort that meets the goal.

        It gives the least screening (minimum coverage) at each cut in flies, and the least cut.
        """
        view, label = self._view, self._zone.label
        efforts, decided = self._table("least_effort"), view.stopping.get(label)
        judged = zip(efforts.to_dict("records"), self._results.verdicts(label), strict=True)
        least, verdict = next((k for k in judged if not np.isnan(k[0]["coverage"])), (None, ""))
        rows = self._table("outlook")
        with_cut = list(rows["strategy"][rows["least_cut"] > 0]) if "least_cut" in rows else []
        cuts = with_cut and outlook.strategies(view, label, with_cut)
        return self._section(
            "efforts",
            effort=as_text(outlook.least_efforts(view, label), ["targets", "coverage", "p_eot"]),
            least=least,
            some_absent=max(self._fit.model.structure.groups) >= LOW_ABSENT,
            out_of_reach=efforts["coverage"].isna().any(),
            rough=message("few_draws") if mentions(verdict, "few_draws") else "",
            must_go_on=decided and decided.action != COULD_STOP,
            cuts=as_text(cuts, ["strategy", "least_cut"]) if cuts else None,
        )

    @_spoken
    def projections(self) -> HTML:
        """Return the section on new infections and the chance of elimination in each year."""
        rows, chances = (self._table(name) for name in ("projections", "elimination"))
        infections = rows[rows["quantity"] == "new_infections"]
        shown = {name: self._view.titles[name] for name in self._charted}
        years = self._zone.last_year, self._view.options.target_year
        figure = charts.projection_figure(infections, chances, shown, *years, self._mark)
        return self._section("projections", drawn=figure, only_some=len(shown) < len(self._alike))

    @_spoken
    def costs(self) -> HTML:
        """Return the section on each strategy's costs and benefits, which is empty until costed."""
        values, figure = cost_section(self._view, self._zone.label, self._alike), None
        if values and self._counts:
            tables = self._table("costs"), self._table("acceptability")
            tables[1]["p_best"] = costs.unbeaten(tables[1])
            winners = tables[1]["strategy"][tables[1]["frontier"]]
            names = list(dict.fromkeys([*self._charted, *winners]))[: len(STRATEGY_COLOURS)]
            shown = {name: self._view.titles[name] for name in names}
            figure = charts.cost_figure(*tables, shown, self._mark)
        return self._section("costs", drawn=figure, **(values or {}))

    @_spoken
    def fit(self) -> HTML:
        """Return the section that compares the zone's data with the fitted model."""
        if not self._counts:
            return self._section("fit")
        model = self._fit.model
        data = {"screened": self._zone.table["screened"].dropna(), **self._observed}
        change = model.fixed.get("d_change", np.inf)
        if "d_change" in model.priors:
            change = self._posterior["d_change"].median()
        # Once effort has halved, detection is no longer shown as better.
        kept_up = self._effort.index[self._effort["q50"] >= 0.5].to_numpy().max(initial=0)
        figure = charts.fit_figure(
            self._fitted,
            data,
            model.until or np.inf,
            (model.fixed["vc_start"], model.fixed["vc_stop"]),
            change,
            self._mark,
            self._unfinished,
            kept_up,
        )
        source = model.source_of_effort
        effort = charts.effort_pictures(self._effort, source, self._zone.table, self._mark)
        figure.pictures[-1:-1] = effort  # between the cases and the infections
        return self._section(
            "fit",
            drawn=figure,
            observed=len(self._inside),
            has_effort=bool(effort),
            reason=self._fit.check_reason,
            inside=sum(inside for _year, inside in self._inside),
        )

    @_spoken
    def parameters(self) -> HTML:
        """Return the section that compares each fitted parameter's posterior with its prior."""
        model = self._fit.model
        # Without counts, leave out the imputed numbers screened, and coverage, which reveals them.
        names = [
            name
            for name in model.priors
            if name not in DRIFT_WEIGHTS
            and (self._counts or name not in ("coverage", *model.history.imputed))
        ]
        if not names:
            return self._section("parameters", drawn=None)
        estimates = self._estimates().to_dict("index")
        rows = [[k, _meaning(k), interval(estimates[k], _figures)] for k in [*names, "m_eff"]]
        headers = [_("Parameter"), _("Meaning"), _("Median (95% interval)")]
        # An imputed number's prior depends on the run, so its stand-in is not shown.
        prior = model.sample_prior(_PRIOR_DRAWS).drop(columns=list(model.history.imputed))
        return self._section(
            "parameters",
            drawn=charts.parameter_figure(self._posterior[names], prior, self._mark),
            estimates=TextTable(headers, rows, (0, 1)),
        )

    @_spoken
    def diagnostics(self) -> HTML:
        """Return the section on whether each model's fit converged, and on any cautions."""
        label, until = self._zone.label, self._fit.model.until
        missed = [year for year, inside in self._inside if not inside] if self._counts else []
        return self._section(
            "diagnostics",
            fits=as_text(fits.fits(self._view, [label], made_only=True), _DIAGNOSTICS),
            unconverged=self._results.status(label) == "unconverged",
            held_out=until if until is not None and until < self._zone.last_year else None,
            missed=missed,
            observed=len(self._inside),
            notes=self._view.notes(label),
            cautions=self._view.faults(label) + self._view.assumptions(label),
        )

    def _lead_figure(self, outlooks: list[dict[str, Any]]) -> charts.Figure:
        """Return the chart of the chance of elimination that leads the report.

        It compares the recommended strategy, the first named one, and stopping.
        """
        view, label = self._view, self._zone.label
        table = self._table("elimination").pivot(index="year", columns="strategy", values="p_eot")
        unnamed = {}
        if label in view.stopping:
            unnamed = read_unnamed_chances(self._results.projection_file(label))
        chances = {name: pd.Series(each, table.index) for name, each in unnamed.items()}
        stopping = STOPPING + "_" * (STOPPING in view.titles and self._results.has_next_year)
        stopped, chances = chances.pop(stopping, None), chances | dict(table.items())
        best = view.recommended(label) or max(outlooks, key=lambda row: row["p_eot"])["strategy"]
        names = [name for name in (best, outlooks[0]["strategy"]) if name in chances]
        lines = {view.all_titles[name]: chances[name] for name in names}
        stopped = stopped if view.options.stochastic or best == stopping else None
        goal = view.year, view.options.target_probability
        return charts.lead_figure(lines, stopped, self._zone.last_year, goal, self._mark)

    def _scenario_figure(self) -> charts.Figure | None:
        view, rows = self._view, scenarios.of_zone(self._view, self._zone.label)
        if not rows:
            return None
        named, goal = view.all_titles.get(rows[0]["strategy"]), view.options.target_probability
        return charts.scenario_figure(rows, named, (view.year, goal), self._mark)

    def _section(self, name: str, **values: Any) -> HTML:
        return HTML(render(f"sections/{name}.html", self._view, zone=self._zone, **values))

    def _table(self, name: str) -> pd.DataFrame:
        return self._results.table(name, self._zone.label)

    def _estimates(self) -> pd.DataFrame:
        if not self._results.has_every_table:
            return self._fit.estimates()
        return self._table("parameters").set_index("parameter")

    @property
    def _mark(self) -> str:
        """Return the warning, of simulated data or of faults, that each picture must carry."""
        return " ".join(f"{mark}." for mark in self._view.marks([self._zone.label]))

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        return outlook.alike(self._view, self._zone.label)

    @cached_property
    def _charted(self) -> list[str]:
        return outlook.charted(self._view, self._zone.label, self._alike)

    @cached_property
    def _observed(self) -> dict[str, pd.Series]:
        return fits.observed_cases(self._zone)

    @cached_property
    def _unfinished(self) -> dict[str, pd.Series]:
        if (rows := self._zone.unfinished) is None:
            return {}
        cases = fits.observed_cases(replace(self._zone, table=rows))
        return {"screened": rows["screened"].dropna(), **cases}

    @cached_property
    def _effort(self) -> pd.DataFrame:
        return who_looked.effort_by_year(self._fit.model, self._posterior)

    @cached_property
    def _posterior(self) -> pd.DataFrame:
        return self._fit.draws(_POSTERIOR_DRAWS)

    @cached_property
    def _fitted(self) -> dict[str, pd.DataFrame]:
        """Return each quantity's quantiles in the years of data, which all strategies share."""
        rows = self._table("projections").drop_duplicates(["year", "quantity"]).set_index("year")
        rows = rows[rows.index <= self._zone.last_year]
        names = ["screened", *self._observed, "new_infections"]
        return {name: rows[rows["quantity"] == name] for name in names}

    def _recent_coverage(self) -> float:
        history = self._fit.model.history
        screened = self._fitted["screened"]["q50"][history.years[history.averaged]]
        return float((screened / history.population[history.averaged]).mean())

    @cached_property
    def _inside(self) -> list[tuple[int, bool]]:
        """Return each count's year, and whether the count is inside the model's 95% interval."""
        found: list[tuple[int, bool]] = []
        table = self._zone.arrays()
        sought = dict(zip(ROUTES, counts_sought(table, self._fit.model.interruptions), strict=True))
        sought["active"][table["screened"] == 0] = np.nan
        for quantity, counts in self._observed.items():
            # A zero that nobody looked for would always be inside.
            unsought = table["year"][np.isnan(sought[quantity.removeprefix("reported_")])]
            counts = counts[(counts > 0) | ~counts.index.isin(unsought)]
            low, high = (self._fitted[quantity][end].to_dict() for end in ("q025", "q975"))
            found += [(year, low[year] <= count <= high[year]) for year, count in counts.items()]
        return found


def next_year_section(view: View, label: str) -> dict[str, Any] | None:
    """Return the values for a zone's section on next year, or None for an early projection."""
    if (row := view.next_year(next_year.leading(view)).get(label)) is None:
        return None
    plan = view.results.national_plan
    return {
        "year": row.year,
        "chosen": costs.choice_in_words(view, plan, label) if plan else [],
        "outlook": next_year.outlook_in_words(view, row),
        "survey": next_year.survey_in_words(view, row),
    }


def cost_section(view: View, label: str, alike: dict[str, list[str]]) -> dict[str, Any] | None:
    """Return the values for a zone's section on costs, or None if it has not been costed."""
    if view.results.cost_record is None:
        return None
    rows = view.results.table("costs", label)
    first = json.loads(rows.iloc[0].to_json())
    worth = first["willingness_to_pay"]
    return {
        "first": first,
        "willingness": money(worth, first["currency"]) if rows["frontier"].any() else None,
        "words": costs.best_value(view, label),
        "compared": as_text(costs.costs(view, label, alike), costs.compared_columns(view)),
        "notes": [k for k in costs.cost_notes(view, True) if not mentions(k, *_HOW_PRICED)],
    }


def _meaning(name: str) -> str:
    if name == "m_eff":
        return _("Effective flies for each person, which follows from R0")
    imputed = name.startswith("screened_")
    return _("People screened, imputed") if imputed else _(described(name).meaning)


def _figures(value: float) -> str:
    """Return a value as text, with enough figures to tell a specificity from 1, or years apart."""
    if value >= 1000:
        return number(value, ".1f")
    digits = 4 if value > 0.99 else 3
    return localised(np.format_float_positional(value, digits, False, False, trim="-"))
