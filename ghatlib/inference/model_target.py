"""This module presents a model's posterior as a target for the samplers."""

from dataclasses import replace

import numpy as np

from ghatlib.inference.samplers.target import NO_FUNNEL, Funnel
from ghatlib.model.layout import INERT, MODEL_INPUTS, input_rows
from ghatlib.model.model import Model
from ghatlib.model.solver import Batch
from ghatlib.settings.parameters import PARAMETERS

_TINY_DRIFT = 0.08


class Posterior:
    """This ``Target`` is a model's posterior. Its base is the prior, its factor the likelihood."""

    def __init__(self, model: Model, single: bool = False) -> None:
        self.model, self.space = model, model.space
        names, own = self.space.names, model.natural_history.parameters
        row_of = input_rows(own)
        self._columns = np.array([j for j, name in enumerate(names) if name in row_of], np.int64)
        shared = {k: (INERT | model.fixed).get(k, np.nan) for k in (*MODEL_INPUTS, *own)}
        varying = [names[j] for j in self._columns]
        self._fits_targets = bool({"vc_reduction", "p_target_die"} & set(names))
        if self._fits_targets:  # the last column for a row is the one that counts
            varying.append("p_target_die")
        else:
            shared["p_target_die"] = model.target_strength({**INERT, **model.fixed})
        rows = np.array([row_of[name] for name in varying], np.int64)
        batch = Batch.of(model.structure, shared)
        self._batch = replace(batch, rows=rows, yearly=model.yearly, single=single)
        drift = model.drift_process.names if model.drift_process else ()
        # What the drift needs is those of a set's values that are fitted, and a fixed rest.
        self._drift_fixed = np.array([model.fixed.get(name, 0.0) for name in drift])
        self._drift_fitted = np.array([[k == name for name in drift] for k in names], float)
        # The data pin down each mode's weight times the drift's size, unless that is tiny. So that
        # product is the coordinate, which spares the sampler a funnel.
        modes = sum(name in names for name in drift[1:]) * ("drift_sd" in names)
        self._scaled = (names.index("drift_sd") if modes else 0, modes, _TINY_DRIFT)
        self.funnel = NO_FUNNEL
        if modes and model.priors["drift_sd"].support[0] == 0:
            most = min(model.priors["drift_sd"].support[1], PARAMETERS["drift_sd"].upper)
            self.funnel = Funnel(self._scaled[0], modes, float(np.log(_TINY_DRIFT / most)))
        self._screened = model.history.screened()
        self._imputed = [names.index(name) for name in model.history.imputed]

    def start(self, rng: np.random.Generator, count: int) -> np.ndarray:
        values, weights = self.space.propose(rng, count)
        points = self.space.unconstrain(values)
        weights = np.where(np.isfinite(points).all(axis=1), weights, 0.0)
        chosen = rng.choice(count, count, p=weights / weights.sum())
        return self.points(values[chosen])

    def points(self, values: np.ndarray) -> np.ndarray:
        """Return parameter sets in the sampler's coordinates. ``values`` is the inverse."""
        points, (size, modes, least) = self.space.unconstrain(values), self._scaled
        points[:, size + 1 : size + 1 + modes] *= np.hypot(least, values[:, size : size + 1])
        return points

    def values(self, points: np.ndarray) -> np.ndarray:
        return self.space.constrain(points, self._scaled)[0]

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, log_prior, log_jacobian = self.space.constrain(points, self._scaled)
        return log_prior + log_jacobian, self._log_factor(values)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        density = self.space.log_prior(values)
        valid = density > -np.inf
        if valid.any():
            density[valid] += self._log_factor(values[valid])
        return density

    def _log_factor(self, values: np.ndarray) -> np.ndarray:
        factor = np.add.reduce(self.terms(values)[..., 0])
        for j in self._imputed:  # the model has scored its true prior, so cancel the stand-in
            lower, upper = self.space.priors[self.space.names[j]].support
            factor += np.log(values[:, j] * np.log(upper / lower))
        return np.fmax(factor, -np.inf)  # fmax turns NaN to -inf

    def terms(self, values: np.ndarray, by_year: bool = False) -> np.ndarray:
        """Return each set's log-density by the model's ``TERMS``, as (term, set, year or sum)."""
        model, screened, drift = self.model, self._screened, self._batch.drift
        inputs = values.take(self._columns, axis=1)
        if model.history.screening_is_fitted or self._fits_targets:
            named = {**model.fixed, **dict(zip(self.space.names, values.T, strict=True))}
            if model.history.screening_is_fitted:
                screened = model.history.screened(named)
            if self._fits_targets:
                inputs = np.column_stack([inputs, model.target_strength(named)])
        if model.drift_process:
            own = values @ self._drift_fitted + self._drift_fixed
            drift = model.drift_process.factors(own, len(model.history.observed))
        base = self._batch  # not by ``replace``, which is slow
        batch = Batch(base.variant, base.shared, base.rows, inputs, drift, base.yearly, base.single)
        return model.terms(batch, screened, by_year)
