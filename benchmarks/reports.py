"""Time and size of the report site. Run: python benchmarks/reports.py [ZONES]

Fits and projects some zones of the simulated country (12 by default), then builds their site
several ways. CPU seconds include the kernels'.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ghatlib as gh
from ghatlib.bundled import find_example


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def build(folder: Path, name: str, zones: int, *, afresh: bool, **options: object) -> float:
    if afresh:
        shutil.rmtree(folder / "reports", ignore_errors=True)
    finished: list[float] = []
    start, cpu = time.perf_counter(), cpu_seconds()
    site = gh.build_site(
        folder, progress=lambda *_: finished.append(time.perf_counter()), **options
    )
    wall, cpu = time.perf_counter() - start, cpu_seconds() - cpu
    assert not site.failed, site.failed
    gaps = np.diff(finished)
    cold_and_warm = f"{gaps[0]:.1f} | {gaps[1:].mean():.2f}" if afresh else "– | –"
    print(f"| {name} | {wall:.1f} | {cpu / zones:.2f} | {cold_and_warm} |", flush=True)
    return wall


def main() -> None:
    wanted = int(sys.argv[1]) if sys.argv[1:] else 12
    example = find_example("country")
    table = gh.read_zones(example.data, example.settings)
    fittable = [k for k, zone in table.items() if not gh.Model(zone, example.settings).skip_reason]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        gh.fit_zones(table, folder, example.settings, only=fittable[:wanted], jobs=1)
        results = gh.project_zones(folder, jobs=1)
        zones = len(results.projected)
        print(f"{zones} simulated zones\n")
        print("| build | wall s | CPU s a zone | first report, s | each later one, s |")
        print("|---|---|---|---|---|")
        one = build(folder, "one kernel", zones, afresh=True, jobs=1)
        two = build(folder, "two kernels", zones, afresh=True, jobs=2)
        again = build(folder, "nothing changed", zones, afresh=False)
        build(folder, "the same, with maps", zones, afresh=False, boundaries=example.boundaries)
        print(f"\nTwo kernels are {one / two:.1f}× one; an unchanged build is {one / again:.0f}×.")
        pages = sum(file.stat().st_size for file in folder.glob("site/zones/*.html"))
        explorer = gh.explorer_html(results)
        data = explorer.partition('data-part="data">')[2].partition("</script>")[0]
        fixed, each = (len(explorer) - len(data)) / 1e3, len(data) / zones / 1e3
        print(f"A zone's page is {pages / zones / 1e3:.0f} kB.")
        print(f"The explorer is {fixed:.0f} kB, and {each:.1f} kB more for each zone.")


if __name__ == "__main__":
    main()
