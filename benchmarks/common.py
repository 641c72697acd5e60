"""What the benchmarks of fitting share: one core, one zone, and a table printer."""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import ghatlib as gh
from ghatlib.inference.sampling import compile_sampler

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from examples import CASES


def use_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def informative_model(variant: int = 4, **parameters: float) -> gh.Model:
    """17 years of simulated counts from a Bandundu zone: 12 parameters under Model 4."""
    return gh.Model(gh.read_zones(CASES)["m4_high"], variant=variant, parameters=parameters)


def in_parallel(job, tasks) -> list:
    """On every core, with the compiled code loaded first so that no worker's time includes it."""
    compile_sampler("transport")
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        return list(pool.map(job, tasks))


def best_seconds(job, repeats: int = 5) -> float:
    """The least of several timings, after one that is not counted."""
    job()
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        timings.append(time.perf_counter() - began)
    return min(timings)


def show(title: str, rows: list[dict] | pd.DataFrame) -> None:
    def figure(value: float) -> str:
        if np.isnan(value):
            return ""
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"

    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, float_format=figure, na_rep='')}")


def exit_unless_met(tolerances: dict[str, bool]) -> None:
    """Say whether each tolerance was met, and end with a status of 1 if any was missed."""
    print()
    for name, met in tolerances.items():
        print(f"{'met' if met else 'MISSED'}: {name}")
    if not all(tolerances.values()):
        sys.exit(1)
