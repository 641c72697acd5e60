"""Does a plan hang on the seed or the number of draws? Run: python benchmarks/steady_plans.py

The example ``today`` is fitted, projected and planned with each. The DALYs that a plan averts
should change by under a quarter.
"""

from tempfile import TemporaryDirectory

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, show
from ghatlib.bundled import find_example

SEEDS, DRAWS, BUDGETS = (0, 1, 2), (300, 1000), (5e6, 10e6, 20e6, 40e6)


def main() -> None:
    example, rows = find_example("today"), []
    for seed in SEEDS:
        with TemporaryDirectory() as out:
            gh.fit_zones(example.data, out, example.settings, seed=seed)
            for draws in DRAWS:
                gh.project_zones(out, draws=draws)
                costs = gh.cost_zones(out)
                averted = {f"{b:,.0f}": costs.plan(b).dalys_averted for b in BUDGETS}
                rows.append({"seed": seed, "draws": draws, **averted})
    table = pd.DataFrame(rows)
    show("DALYs averted, by budget", table)
    averted = table.drop(columns=["seed", "draws"])
    # A budget too small for mean screening averts fewer than none.
    spread = (averted.max() - averted.min()) / averted.abs().min()
    show("The range, over the least in size", [dict(spread)])
    exit_unless_met({f"a budget of {k}": each <= 0.25 for k, each in spread.items()})


if __name__ == "__main__":
    main()
