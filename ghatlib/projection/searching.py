"""The lowest percentage at which enough draws succeed, with few of them run more than once.

A draw that succeeds at one percentage is taken to succeed at every higher one.
"""

from collections.abc import Callable

import numpy as np

Trial = Callable[[int, np.ndarray], np.ndarray]  # whether these draws succeed at a percentage

_SCOUTS = 16


class Search:
    """Over the percentages from ``low`` to ``high``.

    Args:
        trial: Runs some draws.
        hardness: Ranks the draws. A poor ranking costs time, and never changes the answer.
        low: The lowest percentage.
        high: The highest.
    """

    def __init__(self, trial: Trial, hardness: np.ndarray, low: int, high: int) -> None:
        self._trial, self._order, self._low, self._high = trial, np.argsort(-hardness), low, high
        self._fails_at = np.full(len(hardness), low - 1)
        self._succeeds_at = np.full(len(hardness), high + 1)

    def record(self, percent: int, draws: np.ndarray, succeeded: np.ndarray | bool) -> None:
        succeeded = np.broadcast_to(succeeded, len(draws))
        self._succeeds_at[draws[succeeded]] = percent
        self._fails_at[draws[~succeeded]] = percent

    def chance(self, percent: int) -> float:
        return (len(self._order) - self._failures(percent, self._order)) / len(self._order)

    def least(self, wanted: float) -> int | None:
        """The lowest percentage with this chance, if there is one."""
        order, count = self._order, len(self._order)
        allowed = int((np.arange(count) / count >= wanted).sum())  # failures
        start = max(allowed - _SCOUTS // 2, 0)
        scouts, hardest = order[start : start + _SCOUTS], order[: 2 * allowed + _SCOUTS]

        def within(limit: int, draws: np.ndarray) -> Callable[[int], bool]:
            return lambda percent: self._failures(percent, draws, limit) <= limit

        # The draws on the border give a guess, and the hardest a bound. The rest only confirm it.
        guess = lowest(within(allowed - start, scouts), self._low, self._high, None)
        bound = lowest(within(allowed, hardest), self._low, self._high, min(guess, self._high))
        found = lowest(within(allowed, order), bound, self._high, bound)
        return found if found <= self._high else None

    def _failures(self, percent: int, draws: np.ndarray, limit: float = np.inf) -> int:
        """How many of these fail, or any number over ``limit`` as soon as one is reached."""
        while True:
            failed = self._fails_at[draws] >= percent
            unknown = draws[~failed & (self._succeeds_at[draws] > percent)]
            if failed.sum() > limit or not len(unknown):
                return int(failed.sum())
            if limit < np.inf and failed.sum() < limit / 2:
                unknown = unknown[: int(limit) + _SCOUTS]
            self.record(percent, unknown, self._trial(percent, unknown))


def lowest(meets: Callable[[int], bool], low: int, high: int, guess: int | None) -> int:
    """The lowest that meets a test, or one past ``high``: by halving, or outwards from a guess."""
    below, above, stride = low - 1, high + 1, 1
    while above - below > 1:
        percent = guess if guess is not None and below < guess < above else (below + above) // 2
        met = meets(percent)
        below, above = (below, percent) if met else (percent, above)
        guess = percent + (-stride if met else stride) if percent == guess else None
        stride *= 2
    return above
