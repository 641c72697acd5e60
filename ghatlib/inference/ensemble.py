"""Several variants' fits to one zone, compared and mixed."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import softmax

from ghatlib.errors import InputError, suggestion
from ghatlib.inference.draws import Fitted, Part
from ghatlib.inference.fit import Fit
from ghatlib.model.setup.constraints import INERT

# The log of each variant's weight, up to a constant.
WEIGHTINGS = {
    "dic": lambda fit: -fit.dic.value / 2,
    "loo": lambda fit: fit.loo.value,
    "evidence": lambda fit: fit.log_evidence.value,
}
_SUMMARY_DRAWS = 4000


def shares_of(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Whole numbers that sum to ``count``, each within 1 of its share and right on average."""
    edges = np.floor(np.cumsum(weights)[:-1] / weights.sum() * count + rng.random())
    return np.diff(np.minimum(edges, count), prepend=0, append=count).astype(int)


class Ensemble(Fitted):
    """A mixture of fits of different variants to the same counts.

    Args:
        fits: One fit for each variant.
        weighting: Weights are in proportion to exp(−DIC / 2) for "dic", to the leave-one-out
            predictive density for "loo", or to the marginal likelihood for "evidence".

    Attributes:
        fits: The fits, by variant.
        weights: Their weights, by variant.
    """

    def __init__(self, fits: Iterable[Fit], weighting: str = "dic") -> None:
        fits = sorted(fits, key=lambda fit: fit.model.variant)
        self.fits = {fit.model.variant: fit for fit in fits}
        if not fits or len(self.fits) < len(fits):
            raise InputError("fits is empty or repeats a variant. Give one fit for each variant.")
        first = fits[0]
        if not all(
            fit.zone.table.equals(first.zone.table) and fit.model.until == first.model.until
            for fit in fits
        ):
            raise InputError("fits are to different counts. Give fits to one zone, with one until.")
        if weighting not in WEIGHTINGS:
            raise InputError(
                f"There is no weighting '{weighting}'. {suggestion(weighting, WEIGHTINGS)}"
            )
        self.weighting = weighting
        scores = [WEIGHTINGS[weighting](fit) for fit in fits] if len(fits) > 1 else [0.0]
        index = pd.Index(list(self.fits), name="model")
        self.weights = pd.Series(softmax(np.nan_to_num(scores, nan=-1e300)), index, name="weight")
        self.model, self.seed = self.fits[self.weights.idxmax()].model, first.seed
        self.converged = all(fit.converged for fit in fits)

    def __repr__(self) -> str:
        weights = ", ".join(
            f"Model {number} {weight:.0%}" for number, weight in self.weights.items()
        )
        data = " (simulated data)" if self.zone.simulated else ""
        warning = "" if self.converged else "; NOT CONVERGED"
        return f"<Ensemble for {self.zone.label}{data}: {weights}{warning}>"

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """A row for each variant: its status and weight, and the three scores with their errors."""
        rows = [
            {
                "status": fit.status,
                "dic": fit.dic.value,
                "dic_error": fit.dic.error,
                "loo": fit.loo.value,
                "loo_error": fit.loo.error,
                "unreliable_loo_terms": fit.unreliable_loo_terms,
                "log_evidence": fit.log_evidence.value,
                "log_evidence_error": fit.log_evidence.error,
            }
            for fit in self.fits.values()
        ]
        table = pd.DataFrame(rows, self.weights.index)
        table.insert(1, "weight", self.weights)
        table.insert(4, "relative_dic", np.exp((table["dic"].min() - table["dic"]) / 2))
        table.attrs = self.labels()
        return table

    def summary(self) -> pd.DataFrame:
        """Each parameter's mean, sd and quantiles. A variant that lacks one counts it at the value
        that switches it off, such as k2 = 0."""
        return self._describe(self.draws(_SUMMARY_DRAWS).fillna(INERT)).assign(status=self.status)

    def _parts(self, count: int, rng: np.random.Generator) -> list[Part]:
        if len(self.fits) == 1:
            return self.fits[self.model.variant]._parts(count, rng)
        shares = shares_of(self.weights.to_numpy(), count, rng)
        owners = rng.permutation(np.repeat(list(self.fits), shares))
        return [
            fit._parts(share, rng)[0]._replace(positions=np.flatnonzero(owners == variant))
            for (variant, fit), share in zip(self.fits.items(), shares, strict=True)
            if share
        ]
