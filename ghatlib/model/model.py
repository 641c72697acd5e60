"""Set up one variant of the model for one zone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.messages.message import listing, message
from ghatlib.model.counts import REPORTS, detection_by_name, expected_by_name, sample_reports
from ghatlib.model.engine import Engine
from ghatlib.model.hosts import days_in_each, infectious_days
from ghatlib.model.layout import INERT, M_EFF
from ghatlib.model.solver import advance, compartments_at
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.layering import idle_targets, layered_values
from ghatlib.settings.presets import PRESETS
from ghatlib.settings.schema import Settings, SettingsLike, read_settings
from ghatlib.settings.variants import VARIANTS
from ghatlib.streams import stream
from ghatlib.zones.zone import Zone

if TYPE_CHECKING:
    import xarray as xr

ParameterSets: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | pd.Series | None


class Model(Engine):
    """A model is one variant set up for one zone, with its fixed values and priors.

    Methods that take ``parameters`` need a value for each name in ``priors``, and accept others
    in place of the fixed ones. Give numbers, or equally long arrays (a data frame will do) to
    run many parameter sets at once. Leaving out both ``passive_left`` and ``passive_fall_year``
    means that passive effort does not fall.

    Args:
        zone: A zone from ``read_zones``.
        settings: A TOML file's path, a dictionary or ``Settings``.
        variant: 1 to 8; by default the settings' ``model``.
        parameters: Numbers or priors that override the settings.
        until: Hold out the cases of later years. Their screening still happens.
        drift: Let transmission vary over time, and fit the noise in the counts; by default the
            settings' ``drift``.

    Attributes:
        priors: The ``Prior`` of each parameter that is fitted.
        fixed: The value of each parameter that is not fitted and has an effect.
        natural_history: All the model's compartments and flows, as a ``NaturalHistory``.
        imports: The infected people who arrive in a year, after the data end.
        notes: How gaps in the table are handled.
        cautions: The assumptions behind the results, such as priors that are a guess.
    """

    def __init__(
        self,
        zone: Zone,
        settings: SettingsLike = None,
        *,
        variant: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        until: int | None = None,
        drift: bool | None = None,
    ) -> None:
        if not isinstance(zone, Zone):
            raise InputError(f"zone is a {type(zone).__name__}. Give one zone: zones['its name'].")
        self.until = until
        self.settings = read_settings(settings)
        self.drift = self.settings.for_zone(zone, "drift") if drift is None else bool(drift)
        number = _choose_variant(zone, self.settings, variant)
        added = self.settings.natural_history
        overrides = Settings(parameters=_as_dict(parameters), natural_history=added)
        self._given = overrides.parameters.given()
        values, by_year = layered_values(zone, self.settings, self._given, self.drift, until)
        self.imports = cast(float, values.pop("imports", 0.0))  # which no fit depends on
        super().__init__(zone, number, values, by_year, until, self.settings)
        self.natural_history = self.structure.natural_history
        self.priors = dict(self.space.priors)
        self.notes = self.history.notes + idle_targets(zone, self.settings, self.stated)
        self.cautions = cautions_for(self, self.settings)

    def __repr__(self) -> str:
        return f"<Model {self.variant} for {self.zone.label}, fitting {', '.join(self.priors)}>"

    @property
    def engine(self) -> Engine:
        """This is the model itself, kept for programs written when the engine was a part of it.

        :meta private:
        """
        return self

    def without_fall(self) -> "Model":
        """Return the same model, but with no fall in passive effort.

        :meta private:
        """
        same: dict[str, Any] = {"variant": self.variant, "until": self.until, "drift": self.drift}
        return Model(self.zone, self.settings, parameters=self._given | {"passive_left": 1}, **same)

    @property
    def skip_reason(self) -> str | None:
        """This is why Crump 2021's rule or the settings leave the zone unfitted, or else None."""
        if reason := self.settings.for_zone(self.zone, "skip"):
            return reason
        if not (self.history.reported > 0).any():
            return message("no_cases_until", year=self.until) if self.until else message("no_cases")
        found = self.history.observation_count
        if found < (needed := self.settings.for_zone(self.zone, "min_observations")):
            return message("too_few_observations", count=found, total=needed)
        return None if self.priors else message("nothing_to_fit")

    def prior_medians(self) -> dict[str, float]:
        """Return a typical value of each fitted parameter, which together make a valid set."""
        space = self.space
        values = space.sample(stream(0, "medians"), 20001)
        middle = np.median(space.unconstrain(values), axis=0, keepdims=True)
        return dict(zip(self.priors, space.constrain(middle)[0][0].tolist(), strict=True))

    def sample_prior(self, draws: int = 1000, *, seed: int = 0) -> pd.DataFrame:
        """Return independent draws from the joint prior, with a row for each draw."""
        values = self.space.sample(self.stream(seed, "prior"), draws)
        return pd.DataFrame(values, columns=list(self.priors))

    def log_likelihood(self, parameters: ParameterSets = None) -> np.ndarray:
        """Return the log-likelihood of the zone's counts under each parameter set."""
        terms = self.terms(*self.prepare(_as_dict(parameters)))
        return terms[:-1].sum(axis=(0, 2))

    def infectious_days(self, parameters: ParameterSets = None) -> np.ndarray:
        """Return the mean days for which an infected person could infect flies, before 1998.

        Each day is weighted by how infectious the person is, relative to stage 1.
        """
        values: dict[str, Any] = INERT | self.fixed | _as_dict(parameters)
        values |= {"eta": 0.0, "gamma": values["b_gamma_pre"] * values["gamma_post"]}
        days = days_in_each(self.natural_history, values, values["mu_H"])
        return np.asarray(infectious_days(self.natural_history, values, days))

    def simulate(self, parameters: ParameterSets = None) -> "xr.Dataset":
        """Return the deterministic model's expected counts by year, from 1998 to the table's end.

        Returns:
            Over ``year`` (and ``draw``, for arrays), ``active_1``, ``active_2``, ``passive_1``,
            ``passive_2`` and their totals ``active``, ``passive`` and ``cases``; ``deaths``,
            ``new_infections`` and ``false_positives``; ``infected`` on 1 January; the year's mean
            of ``flies``; ``screened`` and ``population``; the mean ``days_infected`` without
            screening, the ``proportion_reported`` and the ``passive_effort``. Also
            ``m_eff`` and ``log_likelihood``.
        """
        import xarray as xr

        batch, screened = self.prepare(_as_dict(parameters))
        years = np.arange(FIRST_YEAR, self.zone.table.index[-1] + 1)
        population = self.history.population_in(years)
        screened = np.pad(screened, ((0, 0), (0, len(years) - screened.shape[1])))
        outputs, state = advance(batch, population, screened)
        self.check_solved(outputs)
        yearly = expected_by_name(outputs, screened)
        yearly |= detection_by_name(batch, years, yearly)
        variables = {name: (("draw", "year"), values) for name, values in yearly.items()}
        result = xr.Dataset(variables, {"year": years}).assign(
            population=("year", population),
            m_eff=("draw", state[:, M_EFF]),
            log_likelihood=("draw", self.log_likelihood(parameters)),
        )
        many = any(np.ndim(value) for value in _as_dict(parameters).values())
        return result if many else result.isel(draw=0)

    def trajectory(self, times: ArrayLike, parameters: ParameterSets = None) -> pd.DataFrame:
        """Return the size of each compartment at these decimal years, for one parameter set.

        People are shares of the whole population, animals shares of theirs, and flies are
        relative to their number before control. A time at which a round falls shows the state
        just before it. After the table ends nobody is screened.
        """
        batch, screened = self.prepare(_as_dict(parameters), MAX_HORIZON)
        if len(batch) > 1:
            raise InputError("parameters hold several sets. Give trajectory one at a time.")
        return compartments_at(batch, screened[0] / self.history.population, times)

    def generate(self, parameters: ParameterSets = None, *, seed: int = 0) -> Zone:
        """Return a simulated copy of the zone, with counts drawn from the model.

        The copy has the zone's own screening, and a count wherever the zone has one. A count is
        staged unless the zone's has cases of unknown stage.
        """
        batch, screened = self.prepare(_as_dict(parameters))
        outputs, _ = self.run(batch, screened)
        history, rng = self.history, self.stream(seed, "generate")
        pooled = self.history.pooled(history.years)
        drawn = sample_reports(rng, batch, outputs, history.population, screened, pooled)[:, 0]
        counts = pd.DataFrame(drawn.T, history.years, list(REPORTS), dtype=float)
        table = self.zone.table.copy()
        counts = counts.reindex(table.index)
        for route in ("active", "passive"):
            stages, unknown = [f"{route}_1", f"{route}_2"], f"{route}_unknown"
            staged = table[unknown] == 0
            table[stages] = counts[stages].where(staged, table[stages] * 0, axis=0)
            table[unknown] = table[unknown] * 0 + counts[stages].sum(axis=1) * ~staged
        table["cases"] = table["cases"] * 0 + counts.sum(axis=1)
        return replace(self.zone, table=table, simulated=True)


def _as_dict(parameters: ParameterSets) -> dict[str, Any]:
    return {} if parameters is None else dict(parameters.items())


def _choose_variant(zone: Zone, settings: Settings, variant: int | None) -> int:
    if variant is None:
        chosen = settings.for_zone(zone, "model")
        if len(chosen) > 1:
            raise InputError(
                f"{settings.place_of('model')}: this needs one model, and the settings name "
                f"{len(chosen)}. Choose one."
            )
        return chosen[0]
    if variant not in VARIANTS:
        raise InputError(f"variant is {variant!r}. Give a whole number from 1 to 8.")
    return int(variant)


_FEW_OBSERVATIONS = 10  # Crump 2021 fits no zone with fewer
_LAST_PUBLISHED_YEAR = 2019  # of the papers' data


def cautions_for(model: Engine, settings: Settings) -> tuple[str, ...]:
    zone, fixed, found = model.zone, model.stated, []
    own = {name for local in settings.layers(zone) for name in local.parameters.given()}
    unknown = settings.priors_by_province and zone.province not in PRESETS["drc"].provinces
    if unknown and not {"eta_post", "gamma_post"} <= own:
        why = message("unpublished_province" if zone.province else "no_province")
        improves = "d_change" in model.values
        whose = message("bandundu_priors" if improves else "bandundu_priors_unimproved")
        found.append(message("guessed_priors", phrase=why, remedy=whose))
    if settings.preset != "endgame" and zone.last_year > _LAST_PUBLISHED_YEAR:
        found.append(message("past_published_years", year=_LAST_PUBLISHED_YEAR))
    if model.history.observation_count < _FEW_OBSERVATIONS:
        found.append(message("few_observations"))
    cut = fixed.get("p_target_die", fixed.get("vc_reduction"))
    if (start := fixed["vc_start"]) < NEVER and cut != 0:
        source = message("assumed") if cut else message("fitted_from_prior")
        if fixed["vc_stop"] == NEVER:
            source = message("lasting", phrase=source)
        found.append(message("targets_assumed", year=int(start), phrase=source))
    if fixed.get("vc_share", 1) < 1:
        found.append(message("partial_targets"))
    if "p_blood" in model.values.keys() - settings.natural_history.parameters:
        found.append(message("skin_infection"))
    if added := settings.natural_history.flows or settings.natural_history.compartments:
        found.append(message("own_natural_history", keys=listing(added)))
    return tuple(found)
