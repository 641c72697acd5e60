"""This module fits a model by sampling its posterior."""

import time
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.errors import InputError, check_known, check_whole
from ghatlib.inference.fit import Fit
from ghatlib.inference.model_target import Posterior
from ghatlib.inference.samplers import paper_sampler, transport_sampler
from ghatlib.inference.samplers.target import MIN_ESS, NoStartError, diagnose, one_thread
from ghatlib.inference.samplers.warm_up import sequential_monte_carlo
from ghatlib.limits import MAX_DRAWS
from ghatlib.messages.message import message
from ghatlib.model.drift import drift_over
from ghatlib.model.model import Model
from ghatlib.zones.zone import COLUMNS, PASSIVE, Zone

SAMPLERS = ("transport", "paper")
DEFAULT_DRAWS = 4000


def fit(
    model: Model, *, seed: int = 0, sampler: str = "transport", draws: int = DEFAULT_DRAWS
) -> Fit:
    """Sample a model's posterior, stopping when it has converged or at a cap.

    Args:
        model: What to fit.
        seed: The same seed gives the same draws.
        sampler: "transport" stops at R-hat ≤ 1.01 and bulk and tail ESS ≥ 1,000 for every
            parameter. "paper" is the sampler of Crump et al. 2021, with its own rules.
        draws: How many draws "transport" keeps. "paper" keeps 2,000.

    Returns:
        The fit. Look at its ``converged`` before you trust it.

    Raises:
        InputError: If the zone is not one that is fitted, or the model cannot give its counts.
    """
    if not isinstance(model, Model):
        raise InputError(f"model is a {type(model).__name__}. Give a Model: fit(Model(zone)).")
    if reason := model.skip_reason:
        raise InputError(f"{model.where} is not fitted: {reason}.")
    return sample_posterior(model, seed, sampler, draws)


def sample_posterior(
    model: Model, seed: int, sampler: str = "transport", draws: int = DEFAULT_DRAWS
) -> Fit:
    """Return a fit as ``fit`` does, even of a zone that has a ``skip_reason``."""
    check_known("sampler", sampler, SAMPLERS)
    check_whole("draws", draws, 2 * MIN_ESS, MAX_DRAWS)
    compile_sampler(sampler)
    streams = partial(model.stream, seed)
    began = time.perf_counter()
    try:
        with one_thread():
            target = Posterior(model, single=sampler != "paper")
            if sampler == "paper":
                chains = paper_sampler.sample(target, streams)
            else:
                chains = transport_sampler.sample(target, streams, draws)
    except NoStartError:
        raise InputError(message("no_start", zone=model.where)) from None
    named = dict(zip(model.priors, np.moveaxis(chains.values, -1, 0), strict=True))
    run: dict[str, Any] = {"sampler": sampler, "seed": seed, "seconds": time.perf_counter() - began}
    made = Fit(model, named, converged=chains.converged, flags=chains.flags, **run)
    if chains.diagnostics:
        made._diagnostics = chains.diagnostics
    return made


@cache
def compile_sampler(sampler: str) -> None:
    """Compile or load all that a fit runs, on a tiny problem. Call it before starting workers."""
    row = {"population": 100.0, **dict.fromkeys(PASSIVE, 0.0)}
    table = pd.DataFrame(row, pd.Index([1998], name="year")).reindex(columns=COLUMNS)
    model = Model(Zone("warm-up", None, table))  # the usual variant, whose code workers inherit
    drift_over(2, 4.0).factors(np.zeros((1, 2)), 2)
    if sampler == "paper":
        paper_sampler.warm(Posterior(model), partial(model.stream, 0))
    else:
        with one_thread():
            sequential_monte_carlo(Posterior(model), model.stream(0), 128)
    diagnose(model.stream(0).random((2, 20, 1)))
