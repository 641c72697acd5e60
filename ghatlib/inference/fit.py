"""This module holds one variant's posterior for one zone."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas

from ghatlib.errors import InputError, check_known
from ghatlib.inference import criteria
from ghatlib.inference.checks import CHECKED_DRAWS, ROUTES, Check, check_counts
from ghatlib.inference.criteria import Estimate
from ghatlib.inference.draws import Fitted, VariantDraws
from ghatlib.inference.model_target import Posterior
from ghatlib.inference.samplers.target import diagnose, one_thread, worst_of
from ghatlib.model.counts import sample_routes
from ghatlib.model.model import Model
from ghatlib.settings.parameters import FALL
from ghatlib.settings.priors import Prior

if TYPE_CHECKING:
    import xarray as xr


class Fit(Fitted):
    """A fit is one variant's posterior for one zone, as ``fit`` returns it.

    Attributes:
        sampler: The sampler's name.
        seconds: Sampling time, with warm-up and without compiling.
        flags: Why the fit has not converged, or what else deserves a look.
    """

    def __init__(
        self,
        model: Model,
        chains: Mapping[str, np.ndarray],
        *,
        converged: bool,
        sampler: str,
        seed: int,
        seconds: float,
        flags: Sequence[str] = (),
    ) -> None:
        if "passive_left" in model.priors and not any(name in chains for name in FALL):
            model = model.without_fall()
        self.model, self.converged, self.seed = model, converged, seed
        self.sampler, self.seconds, self.flags = sampler, seconds, tuple(flags)
        self._names = list(model.priors)
        self._chains = np.stack([np.asarray(chains[name], float) for name in self._names], axis=-1)
        self._values = self._chains.reshape(-1, len(self._names))

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        state += f", MISFIT ({self.check_reason})" if self.check_reason else ""
        data = " (simulated data)" if self.zone.simulated else ""
        return (
            f"<Fit of Model {self.model.variant} to {self.zone.label}{data}: {state}, "
            f"R-hat {self.max_rhat:.3f}, least ESS {self.min_ess:,.0f}>"
        )

    @cached_property
    def posterior(self) -> "xr.Dataset":
        """Return the posterior draws, with a variable a parameter over ``chain`` and ``draw``."""
        import xarray as xr

        dims = ("chain", "draw")
        variables = {name: (dims, values) for name, values in self.chains_by_name().items()}
        coords = {dim: np.arange(size) for dim, size in zip(dims, self._chains.shape, strict=False)}
        return xr.Dataset(variables, coords, self.labels())

    def chains_by_name(self) -> dict[str, np.ndarray]:
        """Return the arrays of ``posterior`` by name, without the wait for xarray to load.

        :meta private:
        """
        return {name: self._chains[..., j] for j, name in enumerate(self._names)}

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """Return the log-likelihood of each posterior draw, as an array of (chain, draw)."""
        return criteria.log_likelihood(self._target, self._values).reshape(self._chains.shape[:2])

    @property
    def max_rhat(self) -> float:
        """Return the largest rank-normalised R-hat of any parameter."""
        return worst_of(self._diagnostics)[0]

    @property
    def min_ess(self) -> float:
        """Return the least bulk or tail effective sample size of any parameter."""
        return worst_of(self._diagnostics)[1]

    @cached_property
    def dic(self) -> Estimate:
        """Return the deviance information criterion (lower is better) and its Monte Carlo error."""
        return criteria.dic(self._target, self._values, self.log_likelihood.ravel())

    @cached_property
    def pd(self) -> float:
        """Return the effective number of parameters. Below zero, ``dic`` is unsound.

        It is the mean deviance, less the deviance at the posterior mean.
        """
        at_mean = criteria.log_likelihood(self._target, self._values.mean(axis=0, keepdims=True))
        return float(2 * (at_mean[0] - self.log_likelihood.mean()))

    @cached_property
    def loo(self) -> Estimate:
        """Return the expected log predictive density (PSIS-LOO) and its error over counts."""
        return self._leave_one_out[0]

    @property
    def unreliable_loo_terms(self) -> int:
        """Return how many observations have a Pareto k above 0.7, making ``loo`` unreliable."""
        return int((self._leave_one_out[1] > criteria.UNRELIABLE_K).sum())

    @cached_property
    def log_evidence(self) -> Estimate:
        """Return the log marginal likelihood by bridge sampling, with its Monte Carlo error."""
        rng = self.model.stream(self.seed, "evidence")
        with one_thread():
            return criteria.log_evidence(self._target, self._values, self._efficiency, rng)

    def summary(self) -> pandas.DataFrame:
        """Return each parameter's mean, sd, quantiles and diagnostics, and the status and check."""
        table = self._describe(pandas.DataFrame(self._values, columns=self._names))
        return table.assign(**self._diagnostics, **self.verdicts())

    def gamma_prior(self, parameter: str, sd: float | None = None) -> Prior:
        """Return a gamma prior that is fitted to one parameter's posterior.

        A province's fit can give its zones their priors in this way (Crump S1.2).

        Args:
            parameter: A fitted parameter.
            sd: Keep the fitted mode, and widen the prior to this standard deviation.
        """
        from scipy import stats

        check_known("fitted parameter", parameter, self._names)
        shape, _, scale = stats.gamma.fit(self._values[:, self._names.index(parameter)], floc=0)
        if sd is not None:
            if not sd > 0:
                raise InputError(f"sd is {sd!r}. Give a number above 0.")
            mode = max(shape - 1, 0) * scale
            scale = (np.sqrt(mode**2 + 4 * sd**2) - mode) / 2
            shape = 1 + mode / scale
        return Prior("gamma", shape=float(shape), scale=float(scale))

    def to_datatree(self) -> "xr.DataTree":
        """Return the fit as a ``DataTree``, for ArviZ's ``loo`` and predictive plots.

        Beside ``posterior``, the groups ``observed_data``, ``log_likelihood`` and
        ``posterior_predictive`` each have ``counts``: every fitted year's active, passive or total
        cases, along ``observation``.
        """
        import xarray as xr

        history, (chains, draws, _) = self.model.history, self._chains.shape
        terms, fitted = criteria.pointwise(self._target, self._values)
        routes, years = np.nonzero(fitted)
        drawn = self._drawn_counts(self._values)[routes, :, years]
        route, year = np.take(ROUTES, routes), history.years[years]
        own: dict[str, Any] = {"observation": list(map("{} {}".format, route, year))}
        own |= {"route": ("observation", route), "year": ("observation", year)}

        def by_draw(values: np.ndarray) -> xr.Dataset:
            counts = (("chain", "draw", "observation"), values.T.reshape(chains, draws, -1))
            return xr.Dataset({"counts": counts}, {**self.posterior.coords, **own})

        observed = {"counts": ("observation", history.reported[routes, years].astype(int))}
        groups = {
            "/": xr.Dataset(attrs=self.labels()),
            "posterior": self.posterior,
            "observed_data": xr.Dataset(observed, own),
            "log_likelihood": by_draw(terms),
            "posterior_predictive": by_draw(drawn),
        }
        return xr.DataTree.from_dict(groups)

    def _drawn_counts(self, values: np.ndarray) -> np.ndarray:
        """Return counts sampled from each parameter set, as an array of (route, set, year)."""
        batch, screened = self._part(values).prepare()
        history, (outputs, _) = self.model.history, self.model.run(batch, screened)
        years = history.population, screened, history.pooled(history.years)
        return sample_routes(self.stream(None, "check"), batch, outputs, *years)

    @cached_property
    def _check(self) -> Check:
        spaced = np.linspace(0, len(self._values) - 1, CHECKED_DRAWS).astype(int)
        drawn = self._drawn_counts(self._values[spaced])
        return check_counts(self.model.history, drawn, self.model.drift)

    def _parts(self, count: int, rng: np.random.Generator) -> list[VariantDraws]:
        # Every draw is used once before any is used again.
        return [self._part(self._values[np.resize(rng.permutation(len(self._values)), count)])]

    def _part(self, values: np.ndarray) -> VariantDraws:
        named = dict(zip(self._names, values.T, strict=True))
        return VariantDraws(self.model, np.arange(len(values)), named)

    @cached_property
    def _target(self) -> Posterior:
        return Posterior(self.model)

    @cached_property
    def _diagnostics(self) -> dict[str, np.ndarray]:
        return diagnose(self._chains)

    @property
    def _efficiency(self) -> float:
        return float(np.clip(self._diagnostics["ess_bulk"].mean() / len(self._values), 0.01, 1))

    @cached_property
    def _leave_one_out(self) -> tuple[Estimate, np.ndarray]:
        return criteria.leave_one_out(self._target, self._values, self._efficiency)
