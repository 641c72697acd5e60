"""The working parts behind a ``Model``, for the library's later layers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ghatlib.errors import InputError, suggestion
from ghatlib.model.history import History, population_in
from ghatlib.model.kernel import Batch, advance, score
from ghatlib.model.layout import MODEL_INPUTS, TURNOUT
from ghatlib.model.parameters import PARAMETERS
from ghatlib.model.presets import Values
from ghatlib.model.priors import Prior
from ghatlib.model.resolving import INERT, imputed_priors, joint_limits, without_effect
from ghatlib.model.space import Space
from ghatlib.model.stepping import FASTEST_RATE
from ghatlib.model.streams import stream
from ghatlib.model.tsetse import FLY_PARAMETERS, strength_for
from ghatlib.model.variants import VARIANTS
from ghatlib.tables.zone import Zone


class Engine:
    """A zone's years, priors and limits, checked once, and the calls that run them.

    ``values`` is every number and prior with an effect: with the zone and the variant's
    number, it determines the model. ``where`` starts messages about it.
    """

    def __init__(
        self, zone: Zone, number: int, values: Values, until: int | None, where: str
    ) -> None:
        self.zone, self.number, self.variant, self.where = zone, number, VARIANTS[number], where
        self.history = History.of(zone, _typical(values["growth"]), until)
        unused = without_effect(values, self.variant, self.history)
        self.values = {name: value for name, value in values.items() if name not in unused}
        self.fixed = {k: value for k, value in self.values.items() if not isinstance(value, Prior)}
        priors = {k: value for k, value in self.values.items() if isinstance(value, Prior)}
        if self.fixed["vc_stop"] < self.fixed["vc_start"]:
            raise InputError(f"{where}: vc_stop is before vc_start. Set vc_start earlier.")
        if "vc_reduction" in self.fixed:
            self.fixed["p_target_die"] = self.strength_for(
                self.fixed["vc_reduction"],
                self.fixed["vc_per_year"],
                self.fixed["vc_reduction_days"],
                f"{where}, setting vc_reduction",
            )
        self.limits = joint_limits(where, self.variant, self.history, self.fixed)
        self.space = Space(priors | imputed_priors(self.history), self.fixed, self.limits)

    def stream(self, seed: int, *purpose: str | int) -> np.random.Generator:
        """The random stream for this zone, variant and purpose."""
        return stream(seed, self.zone.name, self.zone.province, self.number, *purpose)

    def population(self, years: np.ndarray) -> np.ndarray:
        return population_in(self.zone, years, self.fixed["growth"])

    def pooled(self, years: np.ndarray) -> np.ndarray:
        """Whether each year is reported as one total: as the latest observed year up to it is."""
        table = self.zone.table.drop(columns=["population", "screened"]).dropna(how="all")
        if table.empty:
            return np.zeros(len(years), bool)
        latest = np.maximum(table.index.searchsorted(years, side="right") - 1, 0)
        return table["cases"].notna().to_numpy()[latest]

    def strength_for(self, reduction: float, per_year: float, days: float, setting: str) -> float:
        """The ``p_target_die`` that cuts this zone's flies by ``reduction``."""
        flies = {name: _typical(self.values[name]) for name in FLY_PARAMETERS}
        return strength_for(flies, reduction, per_year, days, setting)

    def prepare(self, parameters: Mapping[str, ArrayLike]) -> tuple[Batch, np.ndarray]:
        """Checked parameter sets, and the people screened as (set or 1, year)."""
        given = {name: self._checked(name, value) for name, value in parameters.items()}
        if missing := [name for name in self.space.names if name not in given]:
            raise InputError(
                f"{self.where}: no value for {', '.join(missing)}. Give each a number under "
                "[parameters], or fit them."
            )
        if len({len(value) for value in given.values() if value.ndim}) > 1:
            raise InputError("parameters are arrays of different lengths. Make them equally long.")
        values: dict[str, Any] = {**INERT, **self.fixed, **given}
        for limit in self.limits:
            if np.any(sum(w * values[k] for k, w in limit.weights.items()) > limit.most + 1e-9):
                raise InputError(limit.broken)
        screened = self.history.screened(values)
        inputs = {name: values[name] for name in MODEL_INPUTS}
        if len(screened) > 1:
            inputs["R0"] = np.broadcast_to(inputs["R0"], len(screened))
        return Batch.of(self.variant, inputs), screened

    def run(self, batch: Batch, screened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outputs of the table's years, and the state after them."""
        outputs, state = advance(batch, self.history.population, screened)
        self.check_solved(outputs)
        return outputs, state

    def check_solved(self, outputs: np.ndarray) -> None:
        if not np.isfinite(outputs[:TURNOUT]).all():
            raise InputError(
                f"{self.where}: these values make a rate faster than {FASTEST_RATE:g} a day. "
                "Lower R0, r, or the gains in passive detection."
            )

    def terms(self, batch: Batch, screened: np.ndarray, by_year: bool = False) -> np.ndarray:
        """The log-probability ``TERMS``, as (term, set, year or their sum)."""
        observed = self.history.observed
        years = slice(len(observed))
        return score(batch, self.history.population[years], screened[:, years], observed, by_year)

    def _checked(self, name: str, value: ArrayLike) -> np.ndarray:
        known = [*MODEL_INPUTS, *self.space.names]
        if name in PARAMETERS and name not in known:
            raise InputError(f"{name} shapes the whole model. Give it to Model(parameters=...).")
        if name not in known:
            raise InputError(f"There is no parameter '{name}'. {suggestion(str(name), known)}")
        array = np.asarray(value)
        if array.dtype.kind not in "fiu" or array.ndim > 1 or not array.size:
            raise InputError(f"{name} is {value!r}. Give a number, or a flat array of numbers.")
        parameter = PARAMETERS.get(name)
        for extreme in (array.min(), array.max()):
            if parameter and not parameter.allows(extreme):
                raise InputError(f"{name} is {extreme:g}. Make it {parameter.range_in_words}.")
        return array.astype(float)


def _typical(value: float | Prior) -> float:
    return float(value.distribution.median()) if isinstance(value, Prior) else value
