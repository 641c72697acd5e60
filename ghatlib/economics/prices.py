"""Uncertain prices, and what must be said of them."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from ghatlib.settings.costs import PRICES, CostSettings
from ghatlib.stored import stored
from ghatlib.streams import stream


def draw_prices(costs: CostSettings, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Each price as (draw, 1). In a draw, a price is high or low in every zone together."""
    return {k: getattr(costs, k) * _factors(k, costs.spread, draws, seed) for k in PRICES}


@lru_cache(maxsize=64)
def _factors(price: str, spread: float, draws: int, seed: int) -> np.ndarray:
    """Evenly spaced quantiles of a gamma law, shuffled, with a mean of exactly 1."""
    from scipy.special import gammaincinv

    ranks = stream(seed, "price", price).permutation(draws)[:, None]
    factors = gammaincinv(max(spread, 1e-3) ** -2, (ranks + 0.5) / draws)
    return factors / factors.mean() if spread else np.ones((draws, 1))


def usual_willingness(costs: CostSettings) -> float:
    """For a DALY: the settings', or else the default in proportion to the prices."""
    default = CostSettings()
    if costs.worth_of_a_daly > 0:
        return costs.worth_of_a_daly
    own = [k for k in PRICES if k in costs.model_fields_set and not costs.in_dollars]
    ratios = [getattr(costs, k) / getattr(default, k) for k in own if getattr(costs, k)]
    return default.willingness_to_pay * float(np.median(ratios or 1))


def statement(zones: Sequence[tuple[CostSettings, Collection[str]]]) -> str:
    """Whose prices these are, given each zone's settings and the prices that it used."""
    own = {k for costs, used in zones for k in used if k in costs.model_fields_set}
    defaults = {k for costs, used in zones for k in used if k not in costs.model_fields_set}
    words = [
        stored("Default prices are published means in US dollars of about 2018, not your own.")
    ]
    if not own:
        words.append(stored("Set yours under [costs]."))
    elif defaults:
        keys = ", ".join(k for k in PRICES if k in defaults)
        words.append(stored("They still serve for {keys}.", keys=keys))
    else:
        words.append(stored("None is used here."))
    if defaults and any(not costs.in_dollars for costs, _ in zones):
        words.append(stored("The currency is only a label: they have not been converted."))
    if any(np.isnan(costs.worth_of_a_daly) for costs, _ in zones):
        words.append(
            stored(
                "No best value is named, since the default willingness to pay is in dollars. Set "
                "willingness_to_pay under [costs], in your currency."
            )
        )
    if "dose" in defaults:
        words.append(
            stored("For want of a published price, a dose costs as much as treatment in stage 1.")
        )
    if any("spread" not in costs.model_fields_set for costs, _ in zones):
        words.append(
            stored(
                "The spread of {share:.0%} around each price is our assumption, since we found "
                "none published.",
                share=CostSettings().spread,
            )
        )
    return " ".join(words)
