"""This module decides how much weight each variant has in an ensemble."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ghatlib.messages.message import joined, message

AUTO = "auto"
_REJECTED = np.log(100)  # a Bayes factor against the best variant
_NEGLIGIBLE = 0.01

# The log of each variant's weight, up to a constant, from a fit or its stored record.
WEIGHTINGS = {
    "dic": lambda fit: -fit.dic.value / 2,
    "loo": lambda fit: fit.loo.value,
    "evidence": lambda fit: fit.log_evidence.value,
}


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
