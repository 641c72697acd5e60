"""``Engine`` has all that later layers may use of a ``Model``, beyond its public members."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ghatlib.errors import InputError, check_known
from ghatlib.limits import FIRST_YEAR
from ghatlib.model import constraints
from ghatlib.model.drift import drift_over
from ghatlib.model.history import History, check_against_counts
from ghatlib.model.interventions import effort_at
from ghatlib.model.layout import FASTEST_RATE, INERT, MODEL_INPUTS, TURNOUT
from ghatlib.model.passive_effort import ASSUMED, COUNTED, INFERRED, yearly_inputs
from ghatlib.model.solver import Batch, advance, score
from ghatlib.model.tsetse import FLY_PARAMETERS, Targets
from ghatlib.settings.joint_prior import Space
from ghatlib.settings.parameters import DRIFT_WEIGHTS, FALL, NO_SKIN, PARAMETERS, described
from ghatlib.settings.presets import PASSIVE_LEFT, Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings
from ghatlib.settings.variants import VARIANTS
from ghatlib.streams import stream
from ghatlib.zones.zone import Zone


class Engine:
    """This base class of ``Model`` holds a zone's years, priors and limits, and runs the model.

    Attributes:
        by_year: The tables of the parameters that change by year.
        drift_process: How transmission drifts, or None.
        history: The zone's table, by year from 1998.
        interruptions: The years without screening, passive detection or targets.
        space: The joint prior.
        stated: The ``values`` that are numbers.
        structure: The variant's groups and animals, with the natural history.
        values: Every number and prior with an effect. With the zone, the ``structure``, the
            interruptions and ``by_year``, they determine the model.
        where: The words that start any message about this model.
        yearly: Passive effort, the interruptions and ``by_year``, as a ``Batch`` takes them.
    """

    def __init__(
        self,
        zone: Zone,
        number: int,
        values: Values,
        by_year: Mapping[str, Mapping[int, float]],
        until: int | None,
        settings: Settings,
    ) -> None:
        self.zone, self.variant, self.by_year, self.settings = zone, number, by_year, settings
        self.where = where = f"{settings.place_of()}, zone {zone.label}"
        self.interruptions = interruptions = settings.table_for(zone, "interruptions")
        check_against_counts(zone, interruptions, where)
        values = constraints.checked_values(values, settings, where)
        constraints.check_rates(settings, values)
        course = constraints.natural_history_for(settings.natural_history, values)
        self.structure = replace(VARIANTS[number], natural_history=course)
        self.history = History.of(zone, _typical(values["growth"]), until, interruptions)
        self.yearly = yearly_inputs(self.history.effort, interruptions, by_year)
        unused = constraints.without_effect(values, self.structure, self.history)
        self.drift_process = None
        if "drift_sd" in values:
            shape = (values["drift_years"], values["drift_bound"])
            self.drift_process = drift_over(len(self.history.observed), *shape)
            unused |= set(DRIFT_WEIGHTS) - set(self.drift_process.names)
        free = {name for name, value in values.items() if isinstance(value, Prior)} - unused
        if free == set(FALL) and values["passive_left"] is PASSIVE_LEFT:
            unused |= free  # values given for all the others, and not for these, mean no fall
        self.values = {name: value for name, value in values.items() if name not in unused}
        self.stated = {k: value for k, value in self.values.items() if not isinstance(value, Prior)}
        priors = {k: value for k, value in self.values.items() if isinstance(value, Prior)}
        if self.stated["vc_stop"] < self.stated["vc_start"]:
            raise InputError(f"{where}: vc_stop is before vc_start. Set vc_start earlier.")
        self._targets = self.targets(self.stated["vc_per_year"], self.stated["vc_reduction_days"])
        if "vc_reduction" in self.stated:
            cut = self.stated.get("vc_share", 1.0) * self.stated["vc_reduction"]
            self._targets.check_reach(cut, f"{where}, setting vc_reduction")
        self._limits = constraints.joint_limits(where, self.structure, self.history, self.stated)
        priors |= constraints.imputed_priors(self.history)
        self.space = Space(priors, self.stated, self._limits)

    @cached_property
    def fixed(self) -> dict[str, float]:
        """These are the ``stated`` values, and the ``p_target_die`` of any stated cut in flies.

        :meta private:
        """
        if "vc_reduction" not in self.stated:
            return self.stated
        return self.stated | {"p_target_die": float(self.target_strength(self.stated))}

    def stream(self, seed: int, *purpose: str | int) -> np.random.Generator:
        """Return the random generator for this seed, zone, variant and purpose."""
        return stream(seed, self.zone.name, self.zone.province, self.variant, *purpose)

    def targets(self, per_year: float, days: float) -> Targets:
        """Return ``Targets`` for this zone's flies, with any fitted rate at its prior's median."""
        return Targets(tuple(_typical(self.values[k]) for k in FLY_PARAMETERS), per_year, days)

    def target_strength(self, values: Mapping[str, Any]) -> Any:
        """Return the ``p_target_die`` to run, with the cut in flies scaled by ``vc_share``."""
        share, setting = values.get("vc_share", 1.0), f"{self.where}, setting vc_reduction"
        if "vc_reduction" in self.values:
            return self._targets.strength(share * values["vc_reduction"], setting)
        if share == 1:
            return values["p_target_die"]
        return self._targets.strength(share * self._targets.cut(values["p_target_die"]), setting)

    def prepare(
        self,
        parameters: Mapping[str, ArrayLike],
        last_year: int | None = None,
        rng: np.random.Generator | None = None,
    ) -> tuple[Batch, np.ndarray]:
        """Return a batch of the checked parameter sets, and people screened as (set or 1, year).

        Any drift runs to ``last_year``, or to the table's last year. After the fitted years it is
        drawn with ``rng``, or else takes its mean.
        """
        given = {name: self._checked(name, value) for name, value in parameters.items()}
        no_fall = given.keys().isdisjoint(FALL) and "passive_left" in self.space.names
        if missing := [k for k in self.space.names if k not in (*given, *FALL * no_fall)]:
            raise InputError(
                f"{self.where}: no value for {', '.join(missing)}. Give each a number under "
                "[parameters], or fit them."
            )
        if len({len(value) for value in given.values() if value.ndim}) > 1:
            raise InputError("parameters are arrays of different lengths. Make them equally long.")
        values: dict[str, Any] = {**INERT, **self.fixed, **given}
        for limit in self._limits:
            if np.any(sum(w * values[k] for k, w in limit.weights.items()) > limit.most + 1e-9):
                raise InputError(limit.broken)
        screened = self.history.screened(values)
        constraints.check_rates(self.settings, values)
        structure = self.structure
        if not given.keys().isdisjoint(NO_SKIN):
            course = constraints.natural_history_for(self.settings.natural_history, values)
            structure = replace(structure, natural_history=course)
        inputs = {k: values[k] for k in (*MODEL_INPUTS, *structure.natural_history.parameters)}
        if not ("vc_reduction" in self.fixed and "p_target_die" in given):
            inputs["p_target_die"] = self.target_strength(values)
        if sets := max((len(value) for value in given.values() if value.ndim), default=0):
            inputs["R0"] = np.broadcast_to(inputs["R0"], sets)
        batch = replace(Batch.of(structure, inputs), yearly=self.yearly)
        if self.drift_process:
            years = (last_year or self.zone.table.index[-1]) + 1 - FIRST_YEAR
            own = [np.broadcast_to(values[k], len(batch)) for k in self.drift_process.names]
            drift = self.drift_process.factors(np.column_stack(own), years, rng)
            batch = replace(batch, drift=drift)
        return batch, screened

    @property
    def source_of_effort(self) -> str:
        """This says if passive effort is "counted" from tests, "inferred" by the fit or "assumed".

        :meta private:
        """
        if self.history.effort.counted.any():
            return COUNTED
        return INFERRED if "passive_left" in self.space.names else ASSUMED

    def passive_effort(self, parameters: Mapping[str, Any] | pd.DataFrame) -> np.ndarray:
        """Return passive effort in the table's years, as (set, year), without running the model."""
        values = {**INERT, **self.stated, **{k: parameters[k] for k in FALL if k in parameters}}
        batch = replace(Batch.of(self.structure, {k: values[k] for k in FALL}), yearly=self.yearly)
        return effort_at(batch.in_years(self.history.years), self.history.years)

    def run(self, batch: Batch, screened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run the deterministic model over the table's years. Return its outputs and last state."""
        outputs, state = advance(batch, self.history.population, screened)
        self.check_solved(outputs)
        return outputs, state

    def check_solved(self, outputs: np.ndarray) -> None:
        if not np.isfinite(outputs[:TURNOUT]).all():
            raise InputError(
                f"{self.where}: these values make a rate faster than {FASTEST_RATE:g} a day. "
                "Lower R0, r, the gains in passive detection, or a rate of your natural history."
            )

    def terms(self, batch: Batch, screened: np.ndarray, by_year: bool = False) -> np.ndarray:
        """Return the log-probability ``TERMS`` as (term, set, year), summed unless ``by_year``."""
        observed = self.history.observed
        years = slice(len(observed))
        return score(batch, self.history.population[years], screened[:, years], observed, by_year)

    def _checked(self, name: str, value: ArrayLike) -> np.ndarray:
        drift = self.drift_process.names if self.drift_process else ()
        own = (*NO_SKIN, *self.settings.natural_history.parameters)
        known = [*MODEL_INPUTS, *own, *drift, *self.space.names]
        if name in PARAMETERS and name not in known:
            raise InputError(f"{name} shapes the whole model. Give it to Model(parameters=...).")
        check_known("parameter", name, known)
        array = np.asarray(value)
        if array.dtype.kind not in "fiu" or array.ndim > 1 or not array.size:
            raise InputError(f"{name} is {value!r}. Give a number, or a flat array of numbers.")
        parameter = described(name) if name in (*PARAMETERS, *own) else None
        for extreme in (array.min(), array.max()):
            if parameter and not parameter.allows(extreme):
                raise InputError(f"{name} is {extreme:g}. Make it {parameter.range_in_words}.")
        return array.astype(float)


def _typical(value: float | Prior) -> float:
    return float(value.distribution.median()) if isinstance(value, Prior) else value
