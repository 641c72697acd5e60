"""Costing and planning against projecting: ``python benchmarks/costs.py [FITS]``.

A few zones of the simulated country are fitted and projected. Their stored projections are then
listed under more names, in provinces whose prices differ. Zones so alike are hard on the solver.
Times are CPU seconds in one process, with the compiled code loaded.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ghatlib as gh
from common import show, use_one_core
from ghatlib.app.store.manifest import MANIFEST, Manifest

COUNTRY, PROVINCES = 168, 41


def timed(job, *arguments, **options):
    began = time.process_time()
    result = job(*arguments, **options)
    return time.process_time() - began, result


def enlarge(folder: Path, real: Manifest, count: int) -> dict:
    """List so many zones in the folder, and give their prices."""
    manifest, rng, prices = real.model_copy(deep=True), np.random.default_rng(0), {}
    projection, labels = manifest.projection, list(real.projection.files)
    manifest.zones, projection.files, projection.keys = {}, {}, {}
    for k in range(count):
        name, source = f"Zone {k}", labels[k % len(labels)]
        place = {"name": name, "province": f"Province {k % PROVINCES}"}
        manifest.zones[name] = real.zones[source].model_copy(update=place)
        projection.files[name] = real.projection.files[source]
        projection.keys[name] = real.projection.keys[source]
        own = {"screening": rng.uniform(1.5, 2.5), "target_km": rng.uniform(20, 200)}
        prices[place["province"]] = {"costs": own}
    (folder / MANIFEST).write_text(manifest.model_dump_json(), encoding="utf-8")
    return {"provinces": prices}


def main(fits: int) -> None:
    use_one_core()
    example = gh.find_example("country")
    settings = gh.read_settings(example.settings)
    zones = gh.read_zones(example.data, settings)
    labels = [k for k, zone in zones.items() if not gh.Model(zone, settings).skip_reason]
    labels, rows = labels[:: len(labels) // fits][:fits], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gh.fit_zones(zones, folder, settings, only=labels, jobs=1)
        gh.project_zones(folder, draws=2, jobs=1)
        each = timed(gh.project_zones, folder, jobs=1)[0] / fits
        real = Manifest.read(folder)
        for count in (COUNTRY // 10 + 1, COUNTRY, 10 * COUNTRY):
            prices = enlarge(folder, real, count)
            costing, costs = timed(gh.cost_zones, folder, prices)
            budget = costs.summary().groupby("zone")["cost"].mean().sum()
            row = {"zones": count, "projecting, pro rata": each * count, "costing": costing}
            for objective in ("dalys", "elimination"):
                row[f"planning ({objective})"] = timed(costs.plan, budget, objective)[0]
            by_year = costs.by_year().groupby(["year", "zone"])["cost"].mean()
            cap = by_year.groupby("year").sum().max()
            row["planning (yearly)"], plan = timed(costs.plan, yearly_budget=cap)
            row["its gap, %"] = 100 * plan.gap / abs(plan.dalys_averted)
            rows.append(row)
            print(f"{count:,} zones done", file=sys.stderr, flush=True)
    show(f"CPU seconds (simulated data; {fits} zones really fitted and projected)", rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4)
