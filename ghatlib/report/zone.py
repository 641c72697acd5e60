"""What a zone's report says, section by section. The notebook only calls these in turn."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML

from ghatlib.errors import InputError
from ghatlib.language import _, check_language, localised, number, speaking
from ghatlib.projection.result import quantiles_over
from ghatlib.report.drawing import charts
from ghatlib.report.explorer import leanings, options_of
from ghatlib.report.markup import (
    Table,
    interval,
    least_screening,
    percent,
    render,
    strategy_titles,
)
from ghatlib.report.money import zone_costs
from ghatlib.report.observed import observed_cases
from ghatlib.retelling import retold
from ghatlib.settings.parameters import DRIFT_WEIGHTS, PARAMETERS
from ghatlib.store.results import Results
from ghatlib.wording import FEW_DRAWS, chance

_RECENT_YEARS = 5
_POSTERIOR_DRAWS, _PRIOR_DRAWS = 4000, 2000


def _spoken(section: Callable[["ZoneReport"], HTML]) -> Callable[["ZoneReport"], HTML]:
    @wraps(section)
    def in_its_language(self: "ZoneReport") -> HTML:
        with speaking(self._lang):
            return section(self)

    return in_its_language


class ZoneReport:
    """One zone's report. As a cell's result it shows whole, and each method gives one section.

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
        check_language(lang)
        self._results, self._counts, self._options = results, counts, options_of(results)
        self._fit, self._lang = results.fit(zone), lang
        self._zone = self._fit.zone

    def _repr_html_(self) -> str:
        sections = [self.answer, self.projections, self.fit, self.parameters, self.diagnostics]
        if self._results.cost_record:
            sections.insert(2, self.costs)
        return "<hr>".join(section().data for section in sections)

    @_spoken
    def answer(self) -> HTML:
        """The chance of elimination under each strategy, and the least effort that would do."""
        outlook, efforts = (self._table(k).to_dict("records") for k in ("outlook", "least_effort"))
        model, end, first = self._fit.model, self._zone.last_year, outlook[0]
        start, stop = model.fixed["vc_start"], model.fixed["vc_stop"]
        least = next((row for row in efforts if not np.isnan(row["coverage"])), None)
        return self._section(
            "answer",
            **leanings(self._results, self._zone.label),
            ended=self._results.ended_already().get(self._zone.label),
            # Projections of version 1 lack the later columns.
            cuts=[row for row in outlook if row.get("least_cut", 0) > 0][:1],
            end=end,
            targets_since=int(start) if start < end + 1 < stop else None,
            year=first["target_year"],
            first=first,
            best=max(outlook, key=lambda row: row["p_eot"]),
            strategies=_outlook_table(outlook, self._titles, self._options.horizon),
            effort=_effort_table(efforts),
            least=least,
            rough=FEW_DRAWS if least and FEW_DRAWS in least["verdict"] else "",
            recent=self._recent_coverage() if self._counts else None,
        )

    @_spoken
    def projections(self) -> HTML:
        """New infections and the chance of elimination, year by year under each strategy."""
        rows = self._table("projections")
        infections = rows[rows["quantity"] == "new_infections"]
        years = self._zone.last_year, self._options.target_year
        figure = charts.projection_figure(
            infections, self._table("elimination"), self._titles, *years, self._mark
        )
        return self._section("projections", drawn=figure)

    @_spoken
    def costs(self) -> HTML:
        """What each strategy costs and buys, and the plan's choice. Empty until it is costed."""
        values, figure = zone_costs(self._results, self._zone.label, self._counts), None
        if values and self._counts:
            tables = self._table("costs"), self._table("acceptability")
            figure = charts.cost_figure(*tables, self._titles, self._mark)
        return self._section("costs", drawn=figure, **(values or {}))

    @_spoken
    def fit(self) -> HTML:
        """The data against the model."""
        if not self._counts:
            return self._section("fit")
        model = self._fit.model
        data = {"screened": self._zone.table["screened"].dropna(), **self._observed}
        change = model.fixed.get("d_change", np.inf)
        if "d_change" in model.priors:
            change = self._posterior["d_change"].median()
        figure = charts.fit_figure(
            self._fitted,
            data,
            model.until or np.inf,
            (model.fixed["vc_start"], model.fixed["vc_stop"]),
            change,
            self._mark,
        )
        return self._section(
            "fit",
            drawn=figure,
            observed=len(self._inside),
            reason=self._fit.check_reason,
            inside=sum(inside for _year, inside in self._inside),
        )

    @_spoken
    def parameters(self) -> HTML:
        """What the data taught about each fitted parameter."""
        model = self._fit.model
        # The others are numbers screened, and coverage is one as a share.
        names = [
            name
            for name in model.priors
            if name not in DRIFT_WEIGHTS
            and (self._counts or (name in PARAMETERS and name != "coverage"))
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
            estimates=Table(headers, rows, (0, 1)),
        )

    @_spoken
    def diagnostics(self) -> HTML:
        """Whether each model's fit converged, and anything that calls for care."""
        label, until = self._zone.label, self._fit.model.until
        missed = [year for year, inside in self._inside if not inside] if self._counts else []
        return self._section(
            "diagnostics",
            fits=_fits_table(self._table("summary").dropna(subset="file")),
            unconverged=self._results.status(label) == "unconverged",
            held_out=until if until is not None and until < self._zone.last_year else None,
            missed=missed,
            observed=len(self._inside),
            notes=self._results.notes(label),
        )

    def _section(self, name: str, **values: Any) -> HTML:
        shared = {"zone": self._zone, "options": self._options, "titles": self._titles}
        return HTML(render(f"sections/{name}.html", counts=self._counts, **shared, **values))

    def _table(self, name: str) -> pd.DataFrame:
        return self._results.table(name, self._zone.label)

    def _estimates(self) -> pd.DataFrame:
        if not self._results.has_every_table:
            return self._fit.estimates()
        return self._table("parameters").set_index("parameter")

    @cached_property
    def _titles(self) -> dict[str, str]:
        return strategy_titles(self._options.strategies)

    @cached_property
    def _mark(self) -> str:
        """What each picture must say."""
        marks = [
            (self._zone.simulated, _("Simulated data.")),
            (self._results.status(self._zone.label) == "unconverged", _("Not converged.")),
            (self._results.check(self._zone.label) == "misfit", _("Misses the data.")),
        ]
        return " ".join(text for applies, text in marks if applies)

    @cached_property
    def _observed(self) -> dict[str, pd.Series]:
        return observed_cases(self._zone)

    @cached_property
    def _posterior(self) -> pd.DataFrame:
        return self._fit.draws(_POSTERIOR_DRAWS)

    @cached_property
    def _fitted(self) -> dict[str, pd.DataFrame]:
        """Quantiles by year. Infections are the projection's, which follows whole people."""
        predicted = self._fit.predict().sel(
            year=slice(self._zone.table.index[0], self._zone.last_year)
        )
        years, names = predicted["year"].to_numpy(), ["screened", *self._observed]
        found = {k: pd.DataFrame(quantiles_over(predicted[k].to_numpy(), 0), years) for k in names}
        rows = self._table("projections").query("quantity == 'new_infections'")
        return found | {"new_infections": rows.drop_duplicates("year").set_index("year").loc[years]}

    def _recent_coverage(self) -> float:
        screened = self._fitted["screened"]["q50"].tail(_RECENT_YEARS)
        population = self._fit.model.history.population_in(screened.index.to_numpy())
        return float((screened / population).mean())

    @cached_property
    def _inside(self) -> list[tuple[int, bool]]:
        """For each count, its year and whether it is inside the model's 95% interval."""
        found: list[tuple[int, bool]] = []
        for quantity, counts in self._observed.items():
            low, high = (self._fitted[quantity][end].to_dict() for end in ("q025", "q975"))
            found += [(year, low[year] <= count <= high[year]) for year, count in counts.items()]
        return found


def _outlook_table(outlook: list[dict[str, Any]], titles: dict[str, str], horizon: int) -> Table:
    def ending(year: float) -> str:
        return f"{year:.0f}" if np.isfinite(year) else _("after {year}", year=horizon)

    year, goal = outlook[0]["target_year"], "p_ephp_who"
    health = _("WHO's public health goal by {year}", year=year)
    if goal not in outlook[0]:
        health, goal = _("Under 1 in 10,000 by {year}", year=year), "p_ephp"
    ended = _("Transmission ended by {year}", year=year)
    rows = [
        [titles[r["strategy"]], chance(r["p_eot"]), interval(r, ending, "eot_"), chance(r[goal])]
        for r in outlook
    ]
    headers = [_("Strategy"), ended, _("Year it ends (95% interval)"), health]
    cuts = [row.get("least_cut", np.nan) for row in outlook]
    if any(cut > 0 for cut in cuts):
        headers.append(_("Least cut in flies"))
        for row, cut in zip(rows, cuts, strict=True):
            row.append("" if np.isnan(cut) else percent(cut))
    return Table(headers, rows)


def _effort_table(efforts: list[dict[str, Any]]) -> Table:
    def targets(cut: float) -> str:
        return _("Cut flies by {share}", share=percent(cut)) if cut else _("None")

    return Table(
        [_("New tiny targets"), _("Least share screened a year"), _("Chance")],
        [[targets(r["vc_reduction"]), least_screening(r), chance(r["p_eot"])] for r in efforts],
    )


def _fits_table(summary: pd.DataFrame) -> Table:
    rows = [
        [
            _("Model {number}", number=row.model),
            _("Converged") if row.status == "ok" else _("Not converged"),
            {"good": _("Good"), "misfit": _("Misfit")}.get(row.check, _("Not checked")),
            number(row.max_rhat, ".3f"),
            number(row.min_ess),
            number(row.dic, ",.1f"),
            "" if np.isnan(row.pd) else number(row.pd, ",.1f"),
            number(row.weight, ".0%"),
        ]
        for row in summary.itertuples()
    ]
    headers = [_("Model"), _("Status"), _("Check"), _("Largest R-hat"), _("Least effective draws")]
    return Table([*headers, "DIC", "pD", _("Weight")], rows, (0, 1, 2))


def _meaning(name: str) -> str:
    if name == "m_eff":
        return _("Effective flies for each person, which follows from R0")
    return retold(PARAMETERS[name].meaning) if name in PARAMETERS else _("People screened, imputed")


def _figures(value: float) -> str:
    """Enough figures to tell a specificity from 1, or one year from the next."""
    if value >= 1000:
        return number(value, ".1f")
    digits = 4 if value > 0.99 else 3
    return localised(np.format_float_positional(value, digits, False, False, trim="-"))
