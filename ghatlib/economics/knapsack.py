"""One option from each group, for the most value within a budget: exactly, by SciPy's ``milp``."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from ghatlib.economics.decisions import efficient, undominated

_MOST_OPTIONS, _MOST_NODES = 200, 200  # past these, milp can take hours to prove its answer
_ROUNDING = 1e-4  # of what one unit of money buys


class Knapsack:
    """Costs are whole numbers, so that being within a budget is never a matter of rounding.

    Most groups are settled before the solver sees them. At the going rate, the value that the
    last unit of money buys, each option falls short of its group's best by some loss. A choice
    is worth at most the fractional optimum less its losses. So an option that loses more than a
    known choice falls short is in no best choice.
    """

    def __init__(self, costs: Sequence[np.ndarray], values: Sequence[np.ndarray]) -> None:
        shape = (len(costs), max(map(len, costs)))
        self._cost, self._value = np.zeros(shape, np.int64), np.full(shape, -np.inf)
        self._groups, cheapest, steps = np.arange(len(costs)), [], []
        for group, (cost, value) in enumerate(zip(costs, values, strict=True)):
            kept = undominated(cost, value)
            self._cost[group, kept], self._value[group, kept] = cost[kept], value[kept]
            hull, ratios = efficient(cost, value)
            cheapest.append(hull[0])
            steps += [
                (ratio, group, int(cost[b] - cost[a]), a, b)
                for ratio, a, b in zip(ratios.tolist(), hull, hull[1:], strict=False)
            ]
        self._cheapest, self._steps = np.array(cheapest), sorted(steps, key=lambda step: step[0])
        self.least = self.cost_of(self._cheapest)
        self.most = self.least + sum(step[2] for step in steps)

    def cost_of(self, choice: np.ndarray) -> int:
        return int(self._cost[self._groups, choice].sum())

    def greedy(self, budget: int) -> tuple[np.ndarray, float]:
        """A good choice, and the going rate: the value for money of the first step left out."""
        choice, left, rate = self._cheapest.copy(), budget - self.least, 0.0
        for ratio, group, price, start, end in self._steps:
            if choice[group] == start and price <= left:
                choice[group], left = end, left - price
            else:
                rate = rate or 1 / ratio
        return choice, rate

    def solve(self, budget: int) -> np.ndarray:
        """Each group's option. The budget must be at least ``least``."""
        choice, rate = self.greedy(budget)
        if not rate:  # there is money for the best of everything
            return choice
        net = self._value - rate * self._cost
        loss = net.max(axis=1, keepdims=True) - net
        shortfall = loss[self._groups, choice].sum() + rate * (budget - self.cost_of(choice))
        possible = loss <= shortfall * (1 + 1e-9)
        possible[self._groups, choice] = True
        group, option = np.nonzero(possible & (possible.sum(axis=1, keepdims=True) > 1))
        if not len(group):
            return choice
        found = (
            self._by_milp(choice, group, option, budget) if len(group) <= _MOST_OPTIONS else None
        )
        return self._by_listing(choice, loss, shortfall, rate, budget) if found is None else found

    def _by_milp(
        self, known: np.ndarray, group: np.ndarray, option: np.ndarray, budget: int
    ) -> np.ndarray | None:
        """The best choice among these options, if it is proved. All is measured from ``known``."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        extra = self._cost[group, option] - self._cost[group, known[group]]
        gain = self._value[group, option] - self._value[group, known[group]]
        rows = np.unique(group, return_inverse=True)[1]
        unit = np.abs(extra).max() / 1e3  # the solver's tolerances are absolute
        limits = [
            LinearConstraint(csr_array((np.ones(len(rows)), (rows, np.arange(len(rows))))), 1, 1),
            LinearConstraint(extra / unit, ub=(budget - self.cost_of(known) + 0.5) / unit),
        ]
        with _quietly():
            found = milp(
                -gain * (1e6 / np.abs(gain).max()),
                constraints=limits,
                integrality=np.ones(len(gain)),
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": 0.0, "presolve": False, "node_limit": _MOST_NODES},
            )
        if not found.success:
            return None
        taken, choice = found.x > 0.5, known.copy()
        choice[group[taken]] = option[taken]
        if self.cost_of(choice) > budget:  # by less than the solver's tolerance
            return None
        return choice if gain[taken].sum() > 0 else known

    def _by_listing(
        self, known: np.ndarray, loss: np.ndarray, shortfall: float, rate: float, budget: int
    ) -> np.ndarray:
        """Also exact, and quick where many groups are so alike that branching drowns in ties.

        From each group's best option, it changes one group after another, the most doubtful
        first, and lists the choices that none beats and that could still beat the best so far.
        """
        base, doubt = loss.argmin(axis=1), np.sort(loss, axis=1)[:, 1]
        over, lost = np.array([self.cost_of(base) - budget]), np.zeros(1)
        trail: list[tuple[int, np.ndarray, np.ndarray]] = []
        best = None
        for group in np.argsort(doubt, kind="stable").tolist():
            if doubt[group] > shortfall:
                break
            options = np.flatnonzero(loss[group] <= shortfall)
            over = (
                over[:, None] + self._cost[group, options] - self._cost[group, base[group]]
            ).ravel()
            lost = (lost[:, None] + loss[group, options]).ravel()
            short = lost - rate * over  # of the fractional optimum
            kept = np.lexsort((short, over))
            kept = kept[lost[kept] <= shortfall]
            record = np.minimum.accumulate(np.r_[np.inf, short[kept]])[:-1]
            kept = kept[short[kept] < record - _ROUNDING * rate]
            over, lost, short = over[kept], lost[kept], short[kept]
            trail.append((group, kept.astype(np.uint32), options))
            if (last := np.searchsorted(over, 0, side="right") - 1) >= 0 and short[
                last
            ] < shortfall:
                best, shortfall = (len(trail), int(last)), short[last]
        if best is None:
            return known
        depth, state = best
        for group, kept, options in reversed(trail[:depth]):
            state, option = divmod(int(kept[state]), len(options))
            base[group] = options[option]
        return base


@contextmanager
def _quietly() -> Iterator[None]:
    """The solver prints stray lines straight to the process's stdout, whatever it is told."""
    with ExitStack() as undo:
        with suppress(OSError):
            null = undo.enter_context(Path(os.devnull).open("wb"))
            undo.callback(os.close, saved := os.dup(1))
            undo.callback(os.dup2, saved, 1)
            os.dup2(null.fileno(), 1)
        yield
