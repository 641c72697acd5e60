"""This module weighs and mixes several variants' fits to one zone."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.errors import InputError, check_known
from ghatlib.inference.checks import Check, check_of_mixture
from ghatlib.inference.draws import Fitted, VariantDraws
from ghatlib.inference.fit import Fit
from ghatlib.messages.message import joined, message
from ghatlib.model.layout import INERT

_SUMMARY_DRAWS = 4000
AUTO = "auto"
_REJECTED = np.log(100)  # a Bayes factor against the best variant
_NEGLIGIBLE = 0.01

# The log of each variant's weight, up to a constant, from a fit or its stored record.
WEIGHTINGS = {
    "dic": lambda fit: -fit.dic.value / 2,
    "loo": lambda fit: fit.loo.value,
    "evidence": lambda fit: fit.log_evidence.value,
}


def shares_of(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return whole numbers that sum to ``count``, each within 1 of its share and unbiased."""
    edges = np.floor(np.cumsum(weights)[:-1] / weights.sum() * count + rng.random())
    return np.diff(np.minimum(edges, count), prepend=0, append=count).astype(int)


class UnsoundWeights(UserWarning):
    """This warning says that weights by DIC were asked for where DIC is unsound."""


class Ensemble(Fitted):
    """An ensemble is a weighted mixture of fits of different variants to the same counts.

    Args:
        fits: One fit for each variant.
        weighting: Weights are in proportion to exp(−DIC / 2) for "dic", to the leave-one-out
            predictive density for "loo", or to the marginal likelihood for "evidence". "auto" is
            "dic", unless some fit's ``pd`` is negative, and then "loo"; and it gives no weight
            to a variant that the evidence rejects by 100 to 1.

    Attributes:
        fits: The fits, by variant.
        weights: Their weights, by variant.
        weighting: The weighting that was used.
        notes: Why the weights are not DIC's, or why DIC is not to be trusted.
    """

    def __init__(self, fits: Iterable[Fit], weighting: str = AUTO) -> None:
        fits = sorted(fits, key=lambda fit: fit.model.variant)
        self.fits = {fit.model.variant: fit for fit in fits}
        if not fits or len(self.fits) < len(fits):
            raise InputError("fits is empty or repeats a variant. Give one fit for each variant.")
        first, table = fits[0], fits[0].zone.table
        if not all(k.zone.table.equals(table) and k.model.until == first.model.until for k in fits):
            raise InputError("fits are to different counts. Give fits to one zone, with one until.")
        check_known("weighting", weighting, [AUTO, *WEIGHTINGS])
        weights, self.weighting, self.notes = weigh(fits, list(self.fits), weighting)
        if self.notes and weighting != AUTO:
            warnings.warn(self.notes[0], UnsoundWeights, stacklevel=2)
        self.weights = pd.Series(weights, pd.Index(list(self.fits), name="model"), name="weight")
        self.model, self.seed = self.fits[self.weights.idxmax()].model, first.seed
        self.converged = all(fit.converged for fit in fits)

    def __repr__(self) -> str:
        weights = ", ".join(f"Model {k} {weight:.0%}" for k, weight in self.weights.items())
        data = " (simulated data)" if self.zone.simulated else ""
        warning = "" if self.converged else "; NOT CONVERGED"
        warning += f"; MISFIT ({self.check_reason})" if self.check_reason else ""
        return f"<Ensemble for {self.zone.label}{data}: {weights}, by {self.weighting}{warning}>"

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Return a table of each variant's weight, its three scores with errors, and ``pd``."""
        rows = [
            {"status": fit.status, "dic": fit.dic.value, "dic_error": fit.dic.error}
            | {"loo": fit.loo.value, "loo_error": fit.loo.error}
            | {"unreliable_loo_terms": fit.unreliable_loo_terms}
            | dict(zip(("log_evidence", "log_evidence_error"), fit.log_evidence, strict=True))
            | {"pd": fit.pd, "check": fit.check}
            for fit in self.fits.values()
        ]
        table = pd.DataFrame(rows, self.weights.index)
        table.insert(1, "weight", self.weights)
        table.insert(4, "relative_dic", np.exp((table["dic"].min() - table["dic"]) / 2))
        table.attrs = self.labels()
        return table

    @cached_property
    def all_weights(self) -> pd.DataFrame:
        """Return each variant's weight under each of "dic", "loo" and "evidence"."""
        fits = list(self.fits.values())
        each = {name: weigh(fits, list(self.fits), name).weights for name in WEIGHTINGS}
        return pd.DataFrame(each, self.weights.index)

    @property
    def _check(self) -> Check:
        return check_of_mixture([fit._check for fit in self.fits.values()], self.weights.to_numpy())

    def summary(self) -> pd.DataFrame:
        """Return a table of each parameter's posterior mean, standard deviation and quantiles.

        A variant that lacks a parameter counts it at the value that turns it off, such as k2 = 0.
        """
        return self._describe(self.draws(_SUMMARY_DRAWS).fillna(INERT)).assign(**self.verdicts())

    def _parts(self, count: int, rng: np.random.Generator) -> list[VariantDraws]:
        if len(self.fits) == 1:
            return self.fits[self.model.variant]._parts(count, rng)
        shares = shares_of(self.weights.to_numpy(), count, rng)
        owners = rng.permutation(np.repeat(list(self.fits), shares))
        return [
            fit._parts(share, rng)[0]._replace(positions=np.flatnonzero(owners == variant))
            for (variant, fit), share in zip(self.fits.items(), shares, strict=True)
            if share
        ]


class Weighed(NamedTuple):
    weights: np.ndarray
    weighting: str  # the one that was used
    notes: tuple[str, ...]


def weigh(fits: Sequence[Any], variants: Sequence[int], weighting: str) -> Weighed:
    """Return the variants' weights, the weighting that was used, and any notes on it.

    The default is DIC, as published, or LOO if a posterior is so curved that its mean fits badly.
    Neither minds how far a variant had to stray from its priors, so by default the evidence can
    veto a variant.
    """
    notes: tuple[str, ...] = ()
    used = "dic" if weighting == AUTO else weighting
    if len(fits) == 1:
        return Weighed(np.ones(1), used, notes)
    from scipy.special import softmax

    pairs = zip(variants, fits, strict=True) if used == "dic" else ()
    if curved := [str(v) for v, fit in pairs if fit.pd is not None and not fit.pd > 0]:
        doubt = message("negative_pd", models=", ".join(curved))
        if weighting == AUTO:
            used, notes = "loo", (joined([doubt, message("weighed_by_loo")]),)
        else:
            notes = (joined([doubt, message("unsound_weights")]),)
    scores = _scores(fits, used)
    if weighting == AUTO:
        evidence = _scores(fits, "evidence")
        rejected = evidence < evidence.max() - _REJECTED
        if (vetoed := rejected & (softmax(scores) > _NEGLIGIBLE)).any():
            scores = np.where(rejected, -np.inf, scores)
            names = ", ".join(map(str, np.compress(vetoed, variants)))
            notes += (message("vetoed_models", models=names),)
    return Weighed(softmax(scores), used, notes)


def _scores(fits: Sequence[Any], weighting: str) -> np.ndarray:
    return np.nan_to_num([WEIGHTINGS[weighting](fit) for fit in fits], nan=-1e300)
