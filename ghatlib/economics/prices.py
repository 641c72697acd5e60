"""This module draws uncertain prices, and writes the note that says whose prices they are."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from ghatlib.messages.message import joined, message
from ghatlib.settings.costs import PRICES, CostSettings
from ghatlib.streams import stream


def draw_prices(costs: CostSettings, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Return each price as (draw, 1). In a draw, a price is high or low in all zones together."""
    return {k: getattr(costs, k) * _factors(k, costs.spread, draws, seed) for k in PRICES}


@lru_cache(maxsize=64)
def _factors(price: str, spread: float, draws: int, seed: int) -> np.ndarray:
    """Return a price's factor in each draw: shuffled gamma quantiles with a mean of exactly 1."""
    from scipy.special import gammaincinv

    ranks = stream(seed, "price", price).permutation(draws)[:, None]
    factors = gammaincinv(max(spread, 1e-3) ** -2, (ranks + 0.5) / draws)
    return factors / factors.mean() if spread else np.ones((draws, 1))


def usual_willingness(costs: CostSettings) -> float:
    """Return the settings' willingness to pay for a DALY, or the default scaled to their prices."""
    default = CostSettings()
    if costs.worth_of_a_daly > 0:
        return costs.worth_of_a_daly
    own = [k for k in PRICES if k in costs.model_fields_set and not costs.in_dollars]
    ratios = [getattr(costs, k) / getattr(default, k) for k in own if getattr(costs, k)]
    return default.willingness_to_pay * float(np.median(ratios or 1))


def statement(zones: Sequence[tuple[CostSettings, Collection[str]]]) -> str:
    """Return a note on whose prices these are, given each zone's settings and prices used."""
    own = {k for costs, used in zones for k in used if k in costs.model_fields_set}
    defaults = {k for costs, used in zones for k in used if k not in costs.model_fields_set}
    words = [message("default_prices")]
    if not own:
        words.append(message("set_prices"))
    elif defaults:
        keys = ", ".join(k for k in PRICES if k in defaults)
        words.append(message("some_default_prices", keys=keys))
    else:
        words.append(message("no_default_prices"))
    if defaults and any(not costs.in_dollars for costs, _ in zones):
        words.append(message("unconverted_prices"))
    if any(np.isnan(costs.worth_of_a_daly) for costs, _ in zones):
        words.append(message("no_willingness_to_pay"))
    if "dose" in defaults:
        words.append(message("dose_price"))
    if any("spread" not in costs.model_fields_set for costs, _ in zones):
        words.append(message("assumed_spread", share=CostSettings().spread))
    return joined(words)
