"""This module solves a multiple-choice knapsack with any number of caps, by SciPy's ``milp``."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_MOST_NODES = 200  # where many groups nearly tie, proving the last 0.01% could take hours
_OPEN = (15, 200)  # options left to the solver, beside the linear programme's, in each try
_MOST_NODES_TO_REFUSE = 5_000  # before a budget is said to be too small
_OPTIMAL, _INFEASIBLE = 0, 2  # milp's status
_NEGLIGIBLE = 1e-9  # of the range of values


class Solution(NamedTuple):
    choice: np.ndarray  # each group's option
    gap: float  # no choice within the caps is worth more than this one by more


class Knapsack:
    """A knapsack chooses one option from each group, for the most value within its caps.

    Costs are whole numbers, so that being within a cap is never a matter of rounding.

    Most groups are settled before the solver sees them. The linear programme, in which options
    may be mixed, gives each cap a shadow price. At those prices each option falls short of its
    group's best by some loss, and a choice is worth at most the mixed optimum less its losses. So
    an option that loses more than a known choice falls short is in no best choice.

    Args:
        costs: For each group, as (option, cap).
        values: For each group, by option.
        allowed: For each group, the options that may be chosen; by default all.
    """

    def __init__(
        self,
        costs: Sequence[np.ndarray],
        values: Sequence[np.ndarray],
        allowed: Sequence[np.ndarray] | None = None,
    ) -> None:
        sizes = [len(each) for each in values]
        self._group = np.repeat(np.arange(len(sizes)), sizes)
        self._first = np.cumsum([0, *sizes[:-1]])
        self._cost, self._value = np.concatenate(costs), np.concatenate(values)
        allowed = allowed or [np.ones(size, bool) for size in sizes]
        self._useful = np.concatenate([*map(_undominated, costs, values, allowed)])
        self._unit = np.maximum(np.ptp(self._cost, axis=0), 1) / 1e3  # tolerances are absolute
        self._scale, self.proved = np.ptp(self._value) or 1.0, True

    def cost_of(self, choice: np.ndarray) -> np.ndarray:
        return self._cost[self._first + choice].sum(axis=0)

    def richest(self) -> np.ndarray:
        """Return the choice with the most value when there are no caps."""
        return self._best(np.where(self._useful, self._value, -np.inf))

    def cheapest(self, caps: np.ndarray, lowered: np.ndarray) -> np.ndarray | None:
        """Return the choice with the least peak cost under the ``lowered`` caps, within the others.

        If the solver stops at its limit, this is the best found, or None, and ``proved`` is false.
        """
        if lowered.sum() == 1 == len(caps):
            return self._best(np.where(self._useful, -self._cost[:, 0], np.iinfo(np.int64).min))
        from scipy.sparse import hstack

        options, unit = np.flatnonzero(self._useful), self._unit.max()
        rows = np.column_stack([self._cost[options].T / unit, -1.0 * lowered])
        once = hstack([self._once(options), np.zeros((len(self._first), 1))])
        last = np.arange(len(options) + 1) == len(options)
        for nodes in (_MOST_NODES, _MOST_NODES_TO_REFUSE):
            found = _milp(1.0 * last, once, rows, np.where(lowered, 0, caps / unit), ~last, nodes)
            choice = None if found.x is None else options[found.x[:-1] > 0.5] - self._first
            self.proved = found.status in (_OPTIMAL, _INFEASIBLE)
            if self.proved or (choice is not None and (self.cost_of(choice) <= caps).all()):
                break
        if choice is None:
            return None
        return choice if (self.cost_of(choice) <= caps)[~lowered].all() else None

    def prices(self, caps: np.ndarray) -> np.ndarray:
        """Return each cap's shadow price, the value that one more unit of money would buy."""
        return self._mixed(caps)[1]

    def solve(self, caps: np.ndarray, known: np.ndarray, roughly: bool = False) -> Solution:
        """Return the best choice and its gap, given one that is ``known`` to be within the caps.

        With several caps, ``roughly`` tries only the few options that are nearest to being chosen.
        """
        if (self.cost_of(richest := self.richest()) <= caps).all():
            return Solution(richest, 0.0)
        shares, prices = self._mixed(caps)
        net = np.where(self._useful, self._value - self._cost @ prices, -np.inf)
        best = np.maximum.reduceat(net, self._first)
        loss, bound = best[self._group] - net, best.sum() + prices @ caps
        mixed = shares > 1e-9
        by_doubt = np.argsort(np.where(mixed, -1, loss), kind="stable")
        for most in _OPEN[: 1 if roughly and len(caps) > 1 else None]:
            needed = mixed | (loss <= (bound - self._worth(known)) * (1 + 1e-9))
            allowed = np.zeros(len(loss), bool)
            allowed[by_doubt[: mixed.sum() + most]] = True
            known, within = self._improved(known, np.flatnonzero(needed & allowed), caps)
            # The best choice is among those tried, or else has an option that was left out.
            beyond = bound - loss[needed & ~allowed].min(initial=np.inf)
            gap = min(max(within, beyond), bound) - self._worth(known)
            if gap <= _NEGLIGIBLE * self._scale:
                return Solution(known, 0.0)
        return Solution(known, float(gap))

    def _worth(self, choice: np.ndarray) -> float:
        return float(self._value[self._first + choice].sum())

    def _best(self, scores: np.ndarray) -> np.ndarray:
        return np.array([each.argmax() for each in np.split(scores, self._first[1:])])

    def _once(self, options: np.ndarray) -> Any:
        """Return the constraint matrix by which each group takes just one of these ``options``."""
        from scipy.sparse import csr_array

        rows = np.unique(self._group[options], return_inverse=True)[1]
        return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))

    def _mixed(self, caps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each option's share and each cap's shadow price in the linear relaxation."""
        from scipy.optimize import linprog

        options, shares = np.flatnonzero(self._useful), np.zeros(len(self._value))
        rows, once = (self._cost[options] / self._unit).T, self._once(options)
        limits = (rows, (caps + 0.5) / self._unit, once, np.ones(len(self._first)))
        with _quietly():
            found = linprog(-self._value[options] * (1e3 / self._scale), *limits)
        if found.x is None:  # any prices give a bound
            return 1.0 * self._useful, np.zeros(len(caps))
        shares[options] = found.x
        return shares, np.maximum(-found.ineqlin.marginals, 0) * self._scale / 1e3 / self._unit

    def _improved(
        self, known: np.ndarray, options: np.ndarray, caps: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return the better of ``known`` and the best choice among ``options``, and a bound.

        The bound is the most that any choice among ``options`` could be worth.
        """
        base = options[np.unique(self._group[options], return_index=True)[1]]
        options = options[np.bincount(self._group[options])[self._group[options]] > 1]
        options = options if len(options) else base[:1]
        extra = self._cost[options] - self._cost[base[self._group[options]]]
        gain = self._value[options] - self._value[base[self._group[options]]]
        unit, size = np.maximum(np.abs(extra).max(axis=0), 1) / 1e3, np.abs(gain).max() / 1e6 or 1
        room, start = caps - self._cost[base].sum(axis=0) + 0.5, self._value[base].sum()
        once, whole, bound = self._once(options), np.ones(len(gain), bool), np.inf
        for margin in (0, 1e-9, 1e-7, 1e-5):  # the solver may overspend by its tolerance
            limits = room / unit - 1e3 * margin
            found = _milp(-gain / size, once, (extra / unit).T, limits, whole, _MOST_NODES)
            if found.x is None:
                return known, -np.inf if found.status == _INFEASIBLE and not margin else bound
            bound = bound if margin else start - found.mip_dual_bound * size
            taken, choice = options[found.x > 0.5], base.copy()
            choice[self._group[taken]] = taken
            if (self.cost_of(choice := choice - self._first) <= caps).all():
                return max(known, choice, key=self._worth), bound
        return known, bound


def _undominated(cost: np.ndarray, value: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Return whether each option is allowed and undominated. Of equal options, the first is kept.

    An option is dominated if another is worth as much and costs no more under any cap.
    """
    beats = (cost[:, None] <= cost).all(axis=2) & (value[:, None] >= value) & allowed[:, None]
    return allowed & ~(beats & ~np.tril(beats.T)).any(axis=0)


def _milp(
    loss: np.ndarray, once: Any, rows: np.ndarray, caps: np.ndarray, whole: np.ndarray, nodes: int
) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp

    with _quietly():
        return milp(
            loss,
            constraints=[LinearConstraint(once, 1, 1), LinearConstraint(rows, ub=caps)],
            integrality=whole,
            bounds=Bounds(0, np.where(whole, 1, np.inf)),
            options={"mip_rel_gap": 0.0, "presolve": False, "node_limit": nodes},
        )


@contextmanager
def _quietly() -> Iterator[None]:
    """Discard the stray lines that the solver prints to C's stdout, within a ``with`` block.

    C buffers them if stdout is a pipe, so it is flushed before and after.
    """
    with ExitStack() as undo:
        with suppress(OSError):
            flush = (ctypes.cdll.ucrtbase if os.name == "nt" else ctypes.CDLL(None)).fflush
            null = undo.enter_context(Path(os.devnull).open("wb"))
            undo.callback(os.close, saved := os.dup(1))
            undo.callback(os.dup2, saved, 1)
            undo.callback(flush, None)
            flush(None)
            os.dup2(null.fileno(), 1)
        yield
