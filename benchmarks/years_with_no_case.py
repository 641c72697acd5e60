"""Is the chance that transmission has ended right? Run: python benchmarks/years_with_no_case.py

Histories from the stochastic model are cut after 1, 3 and 5 years with no case, and refitted.
The tolerance is 10 points between the mean stated chance and how often it had ended.
"""

from itertools import chain, count, islice

import pandas as pd

from common import exit_unless_met, in_parallel, show  # first, as it finds the tests' folder
from silent_histories import silent_history, stated_and_true

HISTORIES = 200


def main() -> None:
    # Half from each province: few outside Bandundu fall silent, and they are the harder test.
    halves = (islice(filter(silent_history, count(k, 2)), HISTORIES // 2) for k in (0, 1))
    numbers = sorted(chain(*halves))
    rows = pd.DataFrame([row for rows in in_parallel(stated_and_true, numbers) for row in rows])
    means = rows.drop(columns="history").groupby("years with no case").mean()
    show(f"{HISTORIES} simulated histories", means.reset_index())
    bands = rows.groupby(pd.cut(rows["stated"], [-0.01, 0.5, 0.8, 0.95, 1]), observed=True)
    table = bands[["stated", "had ended"]].mean().assign(cuts=bands.size())
    show("By the chance stated", table.reset_index(drop=True))
    exit_unless_met(
        {"the mean chance": ((means["stated"] - means["had ended"]).abs() <= 0.1).all()}
    )


if __name__ == "__main__":
    main()
