"""A model's posterior, as a target for the samplers."""

from dataclasses import replace

import numpy as np

from ghatlib.model.layout import INPUTS, MODEL_INPUTS
from ghatlib.model.setup.constraints import INERT
from ghatlib.model.setup.model import Model
from ghatlib.model.solver import Batch


class Posterior:
    """The base is the prior and the factor is the likelihood."""

    def __init__(self, model: Model) -> None:
        self.model, self.space = model, model.space
        names = self.space.names
        self._columns = np.array([j for j, name in enumerate(names) if name in INPUTS], np.int64)
        shared = {name: {**INERT, **model.fixed}.get(name, np.nan) for name in MODEL_INPUTS}
        rows = np.array([INPUTS.index(names[j]) for j in self._columns], np.int64)
        self._batch = replace(Batch.of(model.structure, shared), rows=rows)
        self._screened = model.history.screened()
        self._imputed = [names.index(name) for name in model.history.imputed]

    def start(self, rng: np.random.Generator, count: int) -> np.ndarray:
        values, weights = self.space.propose(rng, count)
        points = self.space.unconstrain(values)
        weights = np.where(np.isfinite(points).all(axis=1), weights, 0.0)
        return points[rng.choice(count, count, p=weights / weights.sum())]

    def values(self, points: np.ndarray) -> np.ndarray:
        return self.space.constrain(points)[0]

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, log_prior, log_jacobian = self.space.constrain(points)
        return log_prior + log_jacobian, self._log_factor(values)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        density = self.space.log_prior(values)
        valid = density > -np.inf
        if valid.any():
            density[valid] += self._log_factor(values[valid])
        return density

    def _log_factor(self, values: np.ndarray) -> np.ndarray:
        factor = self.terms(values).sum(axis=(0, 2))
        for j in self._imputed:  # the model has scored its true prior, so cancel the stand-in
            lower, upper = self.space.priors[self.space.names[j]].support
            factor += np.log(values[:, j] * np.log(upper / lower))
        return np.fmax(factor, -np.inf)  # fmax turns NaN to -inf

    def terms(self, values: np.ndarray, by_year: bool = False) -> np.ndarray:
        """The model's ``TERMS`` at these parameter sets, as (term, set, year or their sum)."""
        screened = self._screened
        if self.model.history.screening_is_fitted:
            named = dict(zip(self.space.names, values.T, strict=True))
            screened = self.model.history.screened({**self.model.fixed, **named})
        inputs = values.take(self._columns, axis=1)
        batch = Batch(self._batch.variant, self._batch.shared, self._batch.rows, inputs)
        return self.model.terms(batch, screened, by_year)
