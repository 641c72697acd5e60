"""What a zone's report says, section by section. The notebook only calls these in turn."""

from base64 import b64encode
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ghatlib.errors import InputError
from ghatlib.figures.frame import add_legend, titled_figure
from ghatlib.figures.money import plot_costs
from ghatlib.figures.parameters import plot_posterior
from ghatlib.figures.style import GREY, INK, STRATEGY_COLOURS, log_scale
from ghatlib.figures.years import plot
from ghatlib.report.explorer import leanings, options_of
from ghatlib.report.markup import (
    Table,
    interval,
    least_screening,
    percent,
    png,
    render,
    strategy_title,
)
from ghatlib.report.money import zone_costs
from ghatlib.settings.parameters import DRIFT_WEIGHTS, PARAMETERS
from ghatlib.store.results import Results
from ghatlib.wording import chance

_RECENT_YEARS = 5
_FEWEST_INFECTIONS = 0.1


class ZoneReport:
    """One zone's report. As a cell's result it shows whole, and each method gives one section.

    Chances, years and efforts are read from the stored tables, so they agree with the CSV files.

    Args:
        results: A folder that has been projected.
        zone: The zone's name.
        counts: False leaves out the cases, the numbers screened and whatever follows them closely.
    """

    def __init__(self, results: Results, zone: str, *, counts: bool = True) -> None:
        if not isinstance(zone, str):
            raise InputError(
                f"zone is {zone!r}, which is not text. With papermill, give it with -r and not -p."
            )
        if not isinstance(counts, bool):
            raise InputError(f"counts is {counts!r}. Give True or False.")
        self._results, self._counts, self._options = results, counts, options_of(results)
        self._fit = results.fit(zone)
        self._zone = self._fit.zone

    def _repr_html_(self) -> str:
        sections = [self.answer, self.projections, self.fit, self.parameters, self.diagnostics]
        if self._results.cost_record:
            sections.insert(2, self.costs)
        return "<hr>".join(section().data for section in sections)

    def answer(self) -> HTML:
        """The chance of elimination under each strategy, and the least effort that would do."""
        outlook, efforts = self._table("outlook"), self._table("least_effort")
        year, horizon = int(outlook["target_year"].iloc[0]), self._options.horizon
        outlook["title"] = [
            strategy_title(name, self._options.strategies[name]) for name in outlook["strategy"]
        ]

        def ending(year: float) -> str:
            return f"{year:.0f}" if np.isfinite(year) else f"after {horizon}"

        # Projections of version 1 lack the later columns.
        who = "p_ephp_who" in outlook
        outlook = outlook.reindex(columns=outlook.columns.union(["p_ended", "least_cut"]))
        strategies = Table(
            [
                "Strategy",
                f"Transmission ended by {year}",
                "Year it ends (95% interval)",
                f"WHO's public health goal by {year}" if who else f"Under 1 in 10,000 by {year}",
            ],
            [
                [
                    *(r["title"], chance(r["p_eot"]), interval(r, ending, "eot_")),
                    chance(r["p_ephp_who" if who else "p_ephp"]),
                ]
                for r in outlook.to_dict("records")
            ],
        )
        effort = Table(
            ["New tiny targets", "Least share screened a year", "Chance"],
            [
                [
                    f"Cut flies by {percent(r['vc_reduction'])}" if r["vc_reduction"] else "None",
                    least_screening(r),
                    chance(r["p_eot"]),
                ]
                for r in efforts.to_dict("records")
            ],
        )
        enough = efforts.dropna(subset="coverage").to_dict("records")
        model, end = self._fit.model, self._zone.last_year
        start, stop = model.fixed["vc_start"], model.fixed["vc_stop"]
        return self._section(
            "answer",
            **leanings(self._results, self._zone.label),
            ended=None if np.isnan(ended := outlook["p_ended"].iloc[0]) else ended,
            cuts=outlook[outlook["least_cut"] > 0].to_dict("records"),
            end=end,
            targets_since=int(start) if start < end + 1 < stop else None,
            year=year,
            first=outlook.iloc[0],
            best=outlook.loc[outlook["p_eot"].idxmax()],
            strategies=strategies,
            effort=effort,
            least=enough[0] if enough else None,
            recent=self._recent_coverage() if self._counts else None,
        )

    def projections(self) -> HTML:
        """New infections and the chance of elimination, year by year under each strategy."""
        return self._section("projections", picture=_inline(self._projection_figure()))

    def costs(self) -> HTML:
        """What each strategy costs and buys, and the plan's choice. Empty until it is costed."""
        values, picture = zone_costs(self._results, self._zone.label, self._counts), None
        if values and self._counts:
            picture = _inline(plot_costs(self._table("costs"), self._table("acceptability")))
        return self._section("costs", picture=picture, **(values or {}))

    def fit(self) -> HTML:
        """The data against the model."""
        if not self._counts:
            return self._section("fit")
        observed = self._observed
        return self._section(
            "fit",
            picture=_inline(plot(self._fit)),
            observed=len(observed),
            reason=self._fit.check_reason,
            inside=int(observed["inside"].sum()),
        )

    def parameters(self) -> HTML:
        """What the data taught about each fitted parameter."""
        # The others are numbers screened, and coverage is one as a share.
        names = [
            name
            for name in self._fit.model.priors
            if name not in DRIFT_WEIGHTS
            and (self._counts or (name in PARAMETERS and name != "coverage"))
        ]
        if not names:
            return self._section("parameters", picture=None)
        draws = self._fit.estimates()
        meanings = {name: each.meaning for name, each in PARAMETERS.items()}
        meanings["m_eff"] = "Effective flies for each person, which follows from R0"
        rows = [
            [
                name,
                meanings.get(name, "People screened, imputed"),
                interval(draws.loc[name], _figures),
            ]
            for name in [*names, "m_eff"]
        ]
        return self._section(
            "parameters",
            picture=_inline(plot_posterior(self._fit, names)),
            estimates=Table(["Parameter", "Meaning", "Median (95% interval)"], rows, (0, 1)),
        )

    def diagnostics(self) -> HTML:
        """Whether each model's fit converged, and anything that calls for care."""
        rows = [
            [
                f"Model {row.model}",
                "Converged" if row.status == "ok" else "Not converged",
                {"good": "Good", "misfit": "Misfit"}.get(row.check, "Not checked"),
                f"{row.max_rhat:.3f}",
                f"{row.min_ess:,.0f}",
                f"{row.dic:,.1f}",
                "" if np.isnan(row.pd) else f"{row.pd:,.1f}",
                f"{row.weight:.0%}",
            ]
            for row in self._table("summary").dropna(subset="file").itertuples()
        ]
        headers = ["Model", "Status", "Check", "Largest R-hat", "Least effective draws"]
        headers += ["DIC", "pD", "Weight"]
        return self._section(
            "diagnostics", fits=Table(headers, rows, (0, 1, 2)), warnings=self._warnings()
        )

    def _section(self, name: str, **values: Any) -> HTML:
        shared = {"zone": self._zone, "options": self._options}
        return HTML(render(f"sections/{name}.html", counts=self._counts, **shared, **values))

    def _table(self, name: str) -> pd.DataFrame:
        return self._results.table(name, self._zone.label)

    @cached_property
    def _projected(self) -> pd.DataFrame:
        return self._table("projections")

    def _past(self, quantity: str) -> pd.DataFrame:
        rows = self._projected[self._projected["quantity"] == quantity]
        return rows.drop_duplicates("year").set_index("year").loc[: self._zone.last_year]

    def _recent_coverage(self) -> float:
        screened = self._past("screened")["q50"].tail(_RECENT_YEARS)
        population = self._fit.model.history.population_in(screened.index.to_numpy())
        return float((screened / population).mean())

    @cached_property
    def _observed(self) -> pd.DataFrame:
        """By kind and year, each count and whether it is ``inside`` the model's 95% interval."""
        zone, found = self._zone, {}
        kinds = {"active": zone.active, "passive": zone.passive, "cases": zone.table["cases"]}
        for kind, counts in kinds.items():
            counts = counts.dropna()
            model = self._past(f"reported_{kind}").loc[counts.index]
            found[kind] = counts.between(model["q025"], model["q975"]).to_frame("inside")
        return pd.concat(found)

    def _warnings(self) -> list[str]:
        model, found = self._fit.model, []
        if self._results.status(self._zone.label) == "unconverged":
            found.append("Sampling did not converge. Try another seed, or a simpler model.")
        if model.until is not None and model.until < self._zone.last_year:
            found.append(f"Cases after {model.until} were held out of the fit.")
        notes = self._results.notes(self._zone.label)
        if not self._counts:
            return found + ["Notes that may describe the counts are left out."] * bool(notes)
        missed = self._observed.index[~self._observed["inside"]]
        if len(missed):
            years = ", ".join(map(str, sorted({year for _, year in missed})))
            found.append(
                f"In {years} a count lies outside the model's 95% interval. About one count in "
                f"twenty should; here it is {len(missed)} in {len(self._observed)}."
            )
        return found + notes

    def _projection_figure(self) -> Figure:
        infections = self._projected[self._projected["quantity"] == "new_infections"]
        chances, end = self._table("elimination"), self._zone.last_year
        styles = zip(cycle(STRATEGY_COLOURS), cycle(("-", "--", "-.", ":")), strict=False)
        with titled_figure(self._fit, 5.2, 2, 1, sharex=True) as (figure, (upper, lower)):

            def band(rows: pd.DataFrame, colour: str, dashes: str) -> None:
                edges = rows["q025"], rows["q975"]
                upper.fill_between(rows.index, *edges, color=colour, alpha=0.14, lw=0)
                upper.plot(rows["q50"], color=colour, ls=dashes)

            band(self._past("new_infections"), GREY, "-")
            key = []
            for (name, rows), (colour, dashes) in zip(
                infections.groupby("strategy", sort=False), styles, strict=False
            ):
                band(rows.set_index("year").loc[end:], colour, dashes)
                own = chances[chances["strategy"] == name]
                key += lower.plot(own["year"], own["p_eot"], color=colour, ls=dashes)
                key[-1].set_label(name)
            upper.set_ylim(_FEWEST_INFECTIONS, max(1.5 * infections["q975"].max(), 10))
            log_scale(upper)
            upper.axhline(1, color=INK, lw=0.8, ls=":")
            upper.set_ylabel("New infections\na year")
            lower.set(ylim=(-0.03, 1.03), ylabel="Chance that\ntransmission has ended")
            lower.set(xlim=(chances["year"].min(), self._options.horizon), xlabel="Year")
            lower.yaxis.set_major_formatter(PercentFormatter(1))
            lower.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
            for axis in (upper, lower):
                axis.axvline(self._options.target_year, color=GREY, ls=":", lw=1)
            add_legend(figure, key)
        return figure


def _figures(value: float) -> str:
    """Enough figures to tell a specificity from 1, or one year from the next."""
    if value >= 1000:
        return f"{value:.1f}"
    return np.format_float_positional(value, 4 if value > 0.99 else 3, False, False, trim="-")


def _inline(figure: Figure) -> str:
    return f"data:image/png;base64,{b64encode(png(figure)).decode()}"
