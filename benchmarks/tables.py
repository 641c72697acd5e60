"""How reading and matching grow with their input. Run: python benchmarks/tables.py

All counts are simulated and all places invented. Times are the least CPU seconds of three runs.
Memory is the rise in the peak resident size of a fresh process, so it includes what compiled
libraries allocate.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas
import numpy as np
import pandas as pd
import shapely

from ghatlib.app.readers.cases import read_table
from ghatlib.app.readers.places.matching import match_records
from ghatlib.zones.provinces import PRESENT_PROVINCES
from ghatlib.zones.zone import ACTIVE, PASSIVE

REPEATS = 3
SIDE = 23  # 529 zones, about as many as the DRC has
YEARS = np.arange(2000, 2020)
PROVINCES = np.array(list(PRESENT_PROVINCES))


def case_table(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    zone = np.arange(rows) // len(YEARS)
    return pd.DataFrame(
        {
            "zone": [f"Zone {number}" for number in zone],
            "province": PROVINCES[zone % len(PROVINCES)],
            "year": np.resize(YEARS, rows),
            "population": rng.integers(100_000, 200_000, rows),
            "screened": rng.integers(1_000, 50_000, rows),
            **{name: rng.poisson(20, rows) for name in (*ACTIVE, *PASSIVE)},
        }
    )


def outlines(name: str, shift: float) -> geopandas.GeoDataFrame:
    """Squares of half a degree, each with 400 corners like a real outline."""
    zone = np.arange(SIDE**2)
    west, south = 15 + zone % SIDE / 2 + shift, -8 + zone // SIDE / 2
    return geopandas.GeoDataFrame(
        {"zone": [f"{name} {n}" for n in zone], "province": PROVINCES[zone % len(PROVINCES)]},
        geometry=shapely.segmentize(shapely.box(west, south, west + 0.5, south + 0.5), 0.005),
        crs=4326,
    )


def village_records(rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Five records a village, as in the Atlas, and a list of half of the villages."""
    rng = np.random.default_rng(2)
    count = rows // 5
    zone = rng.integers(SIDE**2, size=count)
    names = rng.choice(["MBELA", "Béla", "Old", "Unknown"], count, p=[0.8, 0.1, 0.05, 0.05])
    villages = pd.DataFrame(
        {
            "province": PROVINCES[zone % len(PROVINCES)],
            "zone": [f"{name} {number}" for name, number in zip(names, zone, strict=True)],
            "village": [f"Village {number}" for number in range(count)],
            "longitude": (15 + (zone % SIDE + rng.random(count)) / 2).round(5),
            "latitude": (-8 + (zone // SIDE + rng.random(count)) / 2).round(5),
        }
    )
    localities = villages.iloc[::2, 2:].copy()
    villages.loc[rng.random(count) < 0.13, ["longitude", "latitude"]] = np.nan
    active = rng.random(rows) < 0.6
    records = villages.iloc[rng.integers(count, size=rows)].assign(
        year=rng.choice(YEARS, rows),
        surveillance=np.where(active, "active", "passive"),
        screened=active * rng.integers(20, 900, rows),
        cases=rng.poisson(1.5, rows),
    )
    return records, localities


def match(path: Path) -> None:
    result = match_records(
        path,
        path.with_name("first.geojson"),
        second_boundaries=path.with_name("second.geojson"),
        localities=path.with_name("localities.csv"),
    )
    kept = pd.concat([result.cases, result.unmatched])[[*ACTIVE, *PASSIVE]].sum().sum()
    assert kept == pd.read_csv(path, usecols=["cases"])["cases"].sum()


def peak_megabytes() -> float:
    status = Path("/proc/self/status")  # on Linux, getrusage carries over the parent's peak
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    import resource  # which Windows lacks

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(job, path: Path) -> tuple[float, float]:
    memory, start = peak_megabytes(), time.process_time()
    job(path)
    return time.process_time() - start, peak_megabytes() - memory


def write_cases(path: Path, rows: int) -> None:
    table = case_table(rows)
    (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)


def write_records(path: Path, rows: int) -> None:
    records, localities = village_records(rows)
    records.to_csv(path, index=False)
    localities.to_csv(path.with_name("localities.csv"), index=False)
    outlines("Mbela", 0).to_file(path.with_name("first.geojson"))
    outlines("Old", 0.05).to_file(path.with_name("second.geojson"))


def main() -> None:
    print("| job | rows | CPU s | MB | time ratio | memory ratio |\n|---|---|---|---|---|---|")
    for title, job, write, name, rows in [
        ("read CSV", read_table, write_cases, "simulated_cases.csv", 10_000),
        ("read XLSX", read_table, write_cases, "simulated_cases.xlsx", 10_000),
        ("match", match, write_records, "simulated_records.csv", 12_000),
    ]:
        results = []
        for size in (rows, 10 * rows):
            with (
                TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
            ):
                write(path := Path(folder, name), size)
                results.append(min(fresh.map(measure, [job] * REPEATS, [path] * REPEATS)))
            (seconds, memory), ratios = results[-1], np.divide(results[-1], results[0])
            cells = f"{seconds:.2f} | {memory:.0f} | {ratios[0]:.1f} | {ratios[1]:.1f}"
            print(f"| {title} | {size:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
