"""Speed and memory of the stochastic model. Run: python benchmarks/stochastic.py [--million]

Realisations run from 1998 until infection is gone, with the parameters of Aliee 2020 and 40%
coverage. Times are CPU seconds on one core, without compiling. Memory is the peak of what Python
and NumPy allocate; the compiled code allocates nothing of its own.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import ghatlib as gh
from ghatlib.bundled import bundled
from ghatlib.stochastic.extinction import extinction

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from reference_tau_leap import tau_leap

COVERAGE = 0.4
NUMPY_REALISATIONS = 4_000  # enough to spread NumPy's cost per call


def model_of(name: str) -> gh.Model:
    zones = gh.read_zones(bundled("data/examples/aliee2020.csv"))
    return gh.Model(zones[name], bundled("data/examples/aliee2020.toml"))


def last_infections(model: gh.Model, method: str, count: int) -> np.ndarray:
    if method == "NumPy daily":
        batch, population = model.prepare({})[0], model.history.population[-1]
        return tau_leap(batch, population, COVERAGE, 200, count, np.random.default_rng(0))[1]
    result = extinction(model, COVERAGE, realisations=count, method=method)
    return result.times["last_infection"].to_numpy()


def speed() -> None:
    print("| zone | method | realisations | a second | ratio | mean last infection ± s.e. |")
    print("|---|---|---|---|---|---|")
    for name in ("Mosango", "Kwamouth"):
        model, rates = model_of(name), []
        for method, count in (
            ("NumPy daily", NUMPY_REALISATIONS),
            ("daily", 4_000),
            ("monthly", 20_000),
        ):
            start = time.process_time()
            times = last_infections(model, method, count)
            rates.append(count / (time.process_time() - start))
            cells = f"{count:,} | {rates[-1]:,.0f} | {rates[-1] / rates[0]:.1f}"
            mean = f"{times.mean():.2f} ± {times.std() / count**0.5:.2f}"
            print(f"| {name} | {method} | {cells} | {mean} |", flush=True)


def memory(model: gh.Model, counts: tuple[int, ...]) -> None:
    print("\n| realisations | CPU s | peak MB | results MB | the rest MB |\n|---|---|---|---|---|")
    for count in counts:
        tracemalloc.start()
        start = time.process_time()
        result = extinction(model, COVERAGE, realisations=count)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        kept = result.times.to_numpy().nbytes / 1e6
        cells = f"{seconds:.1f} | {peak:.1f} | {kept:.1f} | {peak - kept:.1f}"
        print(f"| {count:,} | {cells} |", flush=True)
    print(f"\n{result}\n{result.summary().round(2).to_string()}")
    print(result.silence.head(8).round(4).to_string())


def main() -> None:
    mosango = model_of("Mosango")
    extinction(mosango, COVERAGE, realisations=1)  # compiles
    speed()
    memory(mosango, (1_000, 10_000, 1_000_000 if "--million" in sys.argv else 100_000))


if __name__ == "__main__":
    main()
