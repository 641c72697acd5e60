"""One option from each group, for the most value within a budget: exactly, by SciPy's ``milp``."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from ghatlib.economics.decisions import efficient, undominated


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
        return self._improved(choice, group, option, budget) if len(group) else choice

    def _improved(
        self, known: np.ndarray, group: np.ndarray, option: np.ndarray, budget: int
    ) -> np.ndarray:
        """The best choice among these options. All is measured from the ``known`` one."""
        extra = self._cost[group, option] - self._cost[group, known[group]]
        gain = self._value[group, option] - self._value[group, known[group]]
        rows = np.unique(group, return_inverse=True)[1]
        unit = np.abs(extra).max() / 1e3  # the solver's tolerances are absolute
        limits = [
            LinearConstraint(csr_array((np.ones(len(rows)), (rows, np.arange(len(rows))))), 1, 1),
            LinearConstraint(extra / unit, ub=(budget - self.cost_of(known) + 0.5) / unit),
        ]
        while True:
            found = milp(
                -gain * (1e6 / np.abs(gain).max()),
                constraints=limits,
                integrality=np.ones(len(gain)),
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": 0.0, "presolve": False},
            )
            if not found.success:
                raise RuntimeError(f"milp could not solve the plan: {found.message}")
            taken, choice = found.x > 0.5, known.copy()
            choice[group[taken]] = option[taken]
            if self.cost_of(choice) <= budget:
                return choice if gain[taken].sum() > 0 else known
            # Over by less than the solver's tolerance: rule out that one choice.
            limits.append(LinearConstraint(1.0 * taken, ub=taken.sum() - 1))
