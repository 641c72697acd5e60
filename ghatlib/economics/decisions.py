"""This module chooses among strategies by their costs and effects. More effect is better."""

from typing import NamedTuple

import numpy as np

EFFICIENT, DOMINATED, EXTENDED = "efficient", "dominated", "dominated by extension"


def undominated(cost: np.ndarray, effect: np.ndarray) -> list[int]:
    """Return the indices of the strategies that are not dominated, cheapest first.

    Each does more than any other that costs no more. Of equal strategies, the first is kept.
    """
    kept: list[int] = []
    for k in np.lexsort((-effect, cost)).tolist():
        if not kept or effect[k] > effect[kept[-1]]:
            kept.append(k)
    return kept


def efficient(cost: np.ndarray, effect: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the strategies that no mix of others beats, cheapest first, and each step's ICER."""

    def ratio(a: int, b: int) -> float:
        return (cost[b] - cost[a]) / (effect[b] - effect[a])

    kept: list[int] = []
    for k in undominated(cost, effect):
        while len(kept) > 1 and ratio(kept[-2], kept[-1]) > ratio(kept[-1], k):
            kept.pop()
        kept.append(k)
    return kept, np.diff(cost[kept]) / np.diff(effect[kept])


def icers(cost: np.ndarray, effect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each strategy's dominance, and its ICER over the next cheaper efficient one or NaN."""
    standing, ratios = np.full(len(cost), DOMINATED, object), np.full(len(cost), np.nan)
    kept, steps = efficient(cost, effect)
    standing[undominated(cost, effect)] = EXTENDED
    standing[kept], ratios[kept[1:]] = EFFICIENT, steps
    return standing, ratios


class Choice(NamedTuple):
    """A choice compares the strategies at one willingness to pay. Arrays are by strategy."""

    net_benefit: np.ndarray  # the mean, relative to the first strategy
    p_best: np.ndarray
    frontier: np.ndarray  # whether it has the most mean benefit
    evpi: float
    premium: np.ndarray  # NaN unless it is likelier to eliminate than the best
    p_unbeaten: np.ndarray  # the probability that none is better; a tie counts in full


def choose(cost: np.ndarray, effect: np.ndarray, p_eot: np.ndarray, willingness: float) -> Choice:
    """Return the comparison of strategies, given their costs and effects as (strategy, draw).

    Strategies that tie in a draw share that draw equally in ``p_best``.
    """
    if np.isnan(willingness):
        unknown = np.full(len(cost), np.nan)
        return Choice(unknown, unknown, np.zeros(len(cost), bool), np.nan, unknown, unknown)
    benefit = willingness * (effect - effect[0]) - (cost - cost[0])
    mean, most = benefit.mean(axis=1), benefit.max(axis=0)
    best, winners = int(mean.argmax()), benefit == most
    return Choice(
        mean,
        (winners / winners.sum(axis=0)).mean(axis=1),
        np.arange(len(mean)) == best,
        float((most - benefit[best]).mean()),
        np.where(p_eot > p_eot[best], mean[best] - mean, np.nan),
        winners.mean(axis=1),
    )
