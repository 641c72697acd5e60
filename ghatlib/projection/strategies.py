"""This module turns a strategy into model inputs and a number of people screened each year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON, MAX_PROJECTED_VALUES
from ghatlib.model.history import MEAN_OVER_YEARS, SMALLEST_SURVEY
from ghatlib.model.model import Model
from ghatlib.model.passive_effort import yearly_inputs
from ghatlib.model.solver import Batch, attending_share
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.interruptions import Interruptions
from ghatlib.settings.presets import PRESETS, strategies_in
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import MAX_PLANNED_COVERAGE, Strategy, part_of_record, share_in
from ghatlib.stochastic.cessation import Cessation

DEFAULT_PER_YEAR = 2.0
REACTIVE_COVERAGE = 0.1  # after a case, in a zone that has never been screened

Strategies: TypeAlias = Mapping[str, Strategy | Mapping[str, Any]] | Iterable[str] | str | None


def default_start(model: Model) -> int:
    first, chosen = model.history.next_year, model.settings.start_year
    if chosen is not None and chosen < first:
        raise InputError(_too_early(model.settings.place_of("start_year"), chosen, model))
    return chosen or first


def check_horizon(model: Model, horizon: int | None) -> int:
    """Return the horizon given, or else the settings', and refuse one that is out of range."""
    first = model.history.next_year
    place = model.settings.place_of("horizon") if horizon is None else "horizon"
    horizon = model.settings.horizon if horizon is None else horizon
    if horizon not in range(first, MAX_HORIZON + 1):
        raise InputError(
            f"{place}: {horizon!r} is out of range for {model.zone.label}. Give a year from "
            f"{first}, the first after its data, to {MAX_HORIZON}."
        )
    return int(horizon)


def check_size(strategies: int, draws: int, horizon: int, future_years: np.ndarray) -> None:
    if strategies * draws * (future_years[-1] + 1 - FIRST_YEAR) > MAX_PROJECTED_VALUES:
        raise InputError(
            f"{strategies} strategies of {draws:,} draws to {horizon} pass the limit of "
            f"{MAX_PROJECTED_VALUES:,} values. Use fewer draws or strategies."
        )


def choose_strategies(model: Model, wanted: Strategies = None) -> dict[str, Strategy]:
    """Return the ``wanted`` strategies by name, or else all that the preset and settings have."""
    if isinstance(wanted, Mapping):
        chosen = Settings(strategies=dict(wanted)).strategies
    else:
        sets = PRESETS[model.settings.preset].strategy_sets
        planning = model.settings.strategy_set == "planning"
        chosen = strategies_in(["planning"] if planning else sets, default_start(model))
        for local in model.settings.layers(model.zone):
            chosen |= local.strategies
        if wanted is not None:
            names = [wanted] if isinstance(wanted, str) else list(wanted)
            if unknown := [str(name) for name in names if str(name) not in chosen]:
                raise InputError(
                    *(f"There is no strategy '{n}'. {suggestion(n, chosen)}" for n in unknown)
                )
            chosen = {name: chosen[name] for name in names}
    if not chosen:
        raise InputError("strategies is empty. Name at least one, or leave it out for all.")
    return chosen


@dataclass(frozen=True)
class ZoneStrategy:
    """A zone strategy is a strategy that has been checked against one zone and applied to it."""

    name: str
    strategy: Strategy
    model: Model
    start: int
    inputs: Mapping[str, float]
    seed: int  # of the cuts in flies, where those have a prior
    overrides: Mapping[str, float] = field(default_factory=dict)  # inputs that beat the strategy

    @classmethod
    def of(cls, name: str, strategy: Strategy, model: Model, seed: int = 0) -> "ZoneStrategy":
        start, first = strategy.start or default_start(model), model.history.next_year
        dated = ("start", "vc_start", "vc_stop", "specificity_from")
        problems = [
            _too_early(_place(model, name, key), time, model)
            for key in dated
            if (time := getattr(strategy, key)) is not None and time < first
        ]
        problems += [
            _too_early(model.settings.place_of("strategies", name, "interruptions", k), y[0], model)
            + " State past ones under [interruptions]."
            for k, y in strategy.interruptions.stated().items()
            if y[0] < first
        ]
        if isinstance(strategy.screening, dict) and min(strategy.screening, default=start) < start:
            problems.append(
                f"{_place(model, name, 'screening')}: {min(strategy.screening)} is before the "
                f"strategy starts, in {start}. Drop that year."
            )
        if problems:
            raise InputError(*problems)
        inputs = {
            "future_start": start,
            "future_high_risk_reach": strategy.high_risk_reach,
            "future_eta_factor": strategy.eta_factor,
            "future_gamma_factor": strategy.gamma_factor,
            "future_halt_below": float(strategy.halt_biting),
            "future_imports": model.imports,
        }
        if strategy.specificity is not None:
            inputs["future_specificity"] = strategy.specificity
            inputs["future_specificity_from"] = strategy.specificity_from or start
        if strategy.screening_mode != "village":
            everyone = float(strategy.screening_mode == "door_to_door")
            inputs["future_high_risk_reach"], inputs["future_low_risk_reach"] = 1.0, everyone
            inputs["future_high_risk_first"] = 1.0 - everyone
        if strategy.screen_and_treat:
            tests = ("rapid_sensitivity", "rapid_specificity", "lab_sensitivity")
            inputs |= {f"future_{key}": getattr(strategy, key) for key in tests}
            inputs["future_rapid_from"] = start
        return cls(name, strategy, model, start, inputs, seed)

    @classmethod
    def usual(cls, model: Model) -> "ZoneStrategy":
        """Return mean screening with no other change."""
        return cls.of("mean screening", Strategy(), model)

    @classmethod
    def stopping(cls, model: Model, years_with_no_case: int = 0) -> "ZoneStrategy":
        """Return mean screening, with every case confirmed, that stops after years with no case."""
        rule = Strategy(specificity=1.0).model_copy(update={"cessation_years": years_with_no_case})
        return cls.of("stopping", rule, model)

    def apply(self, batch: Batch) -> Batch:
        """Return the parameter sets with this strategy's inputs added."""
        inputs = {**self.inputs, **self._targets(batch, solve=True), **self.overrides}
        return replace(batch, yearly=self.yearly).with_inputs(inputs)

    @property
    def yearly(self) -> np.ndarray:
        """Return this strategy's passive effort and interruptions, as a ``Batch`` takes them."""
        effort = self.strategy.passive_effort
        if effort is None and not self.strategy.interruptions.stated():
            return self.model.yearly
        known = (self.model.history.effort, self.interruptions, self.model.by_year)
        return yearly_inputs(*known, effort, self.start)

    def _targets(self, batch: Batch, solve: bool) -> dict[str, Any]:
        """Return the model inputs that describe the targets under this strategy.

        Unless ``solve`` is true, new targets are only checked, which needs no compiled code.
        """
        strategy = self.strategy
        stop = self.start if strategy.vector_control is False else strategy.vc_stop or NEVER
        inputs = {"vc_stop": min(stop, batch["vc_stop"][0]), "future_vc_stop": stop}
        old_start, old_stop = batch["vc_start"][0], batch["vc_stop"][0]
        begin = strategy.vc_start or self.start
        wanted = strategy.details_targets or bool(strategy.vector_control)
        if not strategy.details_targets and old_start <= begin < old_stop:
            # Those in place go on, and new ones follow only if they end.
            begin, wanted = old_stop, wanted and old_stop < stop
        if wanted:
            inputs |= self._new_targets(begin, stop, len(batch), solve)
        if strategy.reinvasion and (wanted or old_start < stop):
            inputs |= {"future_reinvasion": strategy.reinvasion, "future_reinvasion_at": stop}
        return inputs

    def _new_targets(self, begin: float, stop: float, sets: int, solve: bool) -> dict[str, Any]:
        strategy = self.strategy
        per_year = strategy.vc_per_year or DEFAULT_PER_YEAR
        if stop <= begin:
            fault = f"the targets would not start until {begin:g}. Make it later."
            raise InputError(f"{_place(self.model, self.name, 'vc_stop')}: {fault}")
        targets, strength = self.model.targets(per_year, DAYS), strategy.p_target_die
        usual = self.model.settings.new_vc_reduction
        cut = usual if strategy.vc_reduction is None else strategy.vc_reduction
        place = _place(self.model, self.name, "vc_reduction")
        if not solve:
            if strength is None and not isinstance(cut, Prior):
                targets.check_reach(strategy.vc_share * cut, place)
            return {}
        if isinstance(cut, Prior):
            law, rng = cut.distribution, self.model.stream(self.seed, "cut")
            cut = law.ppf(rng.uniform(law.cdf(0), law.cdf(1 - 1e-9), sets))
        if strength is None or strategy.vc_share < 1:
            cut = strategy.vc_share * (cut if strength is None else targets.cut(strength))
            strength = targets.strength(cut, place)
        new = {"vc_start": begin, "vc_per_year": per_year, "p_target_die": strength}
        return {f"future_{name}": value for name, value in new.items()}

    def screened(self, past: np.ndarray, years: np.ndarray, population: np.ndarray) -> np.ndarray:
        """Return the people to screen as (set or 1, year), given those screened in the ``past``."""
        amounts = [self._amount(year) for year in years.tolist()]
        named = {"mean": past[:, self.model.history.averaged].mean(axis=1), "max": past.max(axis=1)}
        screened = np.zeros((len(past), len(years)))
        for amount in set(amounts) - {"none"}:
            share, when = share_in(amount), np.array([each == amount for each in amounts])
            if share is None:
                factor, word = part_of_record(amount)
                screened[:, when] = factor * np.reshape(named.get(word, amount), (-1, 1))
            else:
                screened[:, when] = share * population[when]
        return screened

    def reactive(self, past: np.ndarray, years: np.ndarray, population: np.ndarray) -> np.ndarray:
        """Return the people to screen when a case brings screening back, as (set or 1, year).

        Where the zone's mean screening is zero, the mean of its last years with screening is used.
        """
        screened, history = self.screened(past, years, population), self.model.history
        factors, words = zip(*(part_of_record(self._amount(year)) for year in years), strict=True)
        lacking = (screened == 0) & np.isin(words, ("mean", "max"))
        earlier = past[:, history.first_row :]
        earlier = earlier[:, (earlier > SMALLEST_SURVEY).all(axis=0)][:, -MEAN_OVER_YEARS:]
        some = earlier.mean(axis=1)[:, None] if earlier.size else REACTIVE_COVERAGE * population
        return np.where(lacking, some * np.array(factors), screened)

    def check_turnout(self, batch: Batch, years: np.ndarray) -> None:
        """Refuse impossible targets, and screening of more people than attend."""
        self._targets(batch, solve=False)
        if self.strategy.screening in ("mean", "max", "none"):  # as many as have attended
            return
        planned = batch.with_inputs({**self.inputs, **self.overrides})
        attending = float(np.median(attending_share(planned)))
        most = MAX_PLANNED_COVERAGE if self.strategy.repeat_screening else attending
        for year, people in zip(
            years.tolist(), self.model.history.population_in(years), strict=True
        ):
            amount = self._amount(year)
            coverage = share_in(amount) or (0.0 if isinstance(amount, str) else amount / people)
            if coverage > most + 1e-9:
                remedy = f"Screen at most {most:.0%} a year"
                if not self.strategy.repeat_screening:
                    remedy = "Screen fewer, raise high_risk_reach, or set repeat_screening = true"
                raise InputError(
                    f"{_place(self.model, self.name, 'screening')}: in {year} this screens "
                    f"{coverage * people:,.0f} people in {self.model.zone.label}, and only about "
                    f"{attending * people:,.0f} attend. {remedy}."
                )

    @property
    def interruptions(self) -> Interruptions:
        """Return the zone's interruptions together with the strategy's own."""
        return self.model.interruptions | self.strategy.interruptions

    @property
    def needs_stochastic_model(self) -> bool:
        """Return whether the strategy has a stopping rule that runs on the stochastic model.

        In the deterministic model infection never dies out, so screening would restart for ever.
        """
        return self.cessation is not None and self.strategy.cessation_model == "stochastic"

    @property
    def cessation(self) -> Cessation | None:
        years = self.strategy.cessation_years
        return None if years is None else Cessation(years, self.model.history.years_with_no_case)

    def _amount(self, year: int) -> float | str:
        screening = self.strategy.screening
        if year in self.model.interruptions.screening + self.strategy.interruptions.screening:
            return "none"
        if year < self.start:
            return "mean"
        if isinstance(screening, dict):
            return screening.get(year, "none")
        in_turn = screening if isinstance(screening, list) else [screening]
        return in_turn[(year - self.start) % len(in_turn)]


def _place(model: Model, name: str, key: str) -> str:
    return model.settings.place_of("strategies", name, key)


def _too_early(place: str, time: float, model: Model) -> str:
    first = model.history.next_year
    return (
        f"{place}: {time:g} is before the data for {model.zone.label} end, in {first - 1}. "
        f"Make it {first} or later."
    )
