"""Whole runs of the command on the simulated country: ``python benchmarks/country.py``.

Each step is a fresh process, timed from start to exit, with the compiled code already cached.
Wall times need idle cores. Megabytes are millions of bytes.
"""

import argparse
import os
import tempfile
from pathlib import Path

import ghatlib as gh
from ghatlib.bundled import find_example
from releases import Cost, measure

EXAMPLE = find_example("country")


def whole_run(out: Path, labels: list[str], jobs: int, drift: bool, stochastic: bool) -> list[Cost]:
    """Fit, project and report these zones, or the whole table if there are none."""
    zones = [word for label in labels for word in ("--zone", label)] + ["--drift"] * drift
    return [
        measure("fit", "--example", "country", *zones, "--out", out, "--jobs", jobs),
        measure(
            "project", out, "--stochastic" if stochastic else "--deterministic", "--jobs", jobs
        ),
        measure("report", out, "--boundaries", EXAMPLE.boundaries, "--jobs", jobs),
    ]


def megabytes(path: Path) -> float:
    return sum(each.stat().st_size for each in path.rglob("*") if each.is_file()) / 1e6


def describe(out: Path, costs: list[Cost]) -> None:
    (fit, project, report), zones = costs, len(gh.open_results(out).projected)
    print("| step | wall s | CPU s | peak MB |\n|---|---|---|---|")
    walls, cpus, peaks = zip(*costs, strict=True)
    rows = [*costs, Cost(sum(walls), sum(cpus), max(peaks))]
    for step, cost in zip(("fit", "project", "report", "all"), rows, strict=True):
        print(f"| {step} | {cost.wall:.1f} | {cost.cpu:.1f} | {cost.megabytes:,.0f} |")
    print(
        f"\n{zones} zones. (project + report) / fit: {(project.wall + report.wall) / fit.wall:.2f}"
    )
    print(f"The site: {1000 * megabytes(out / 'site') / zones:.0f} kB a zone")
    parts = {name: megabytes(out / name) for name in ("fits", "projections", "reports", "site")}
    parts["tables"] = megabytes(out) - sum(parts.values())
    listed = ", ".join(f"{name} {size:.1f}" for name, size in parts.items())
    print(f"The folder: {megabytes(out):.1f} MB ({listed})", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drift", action="store_true", help="fit with drift")
    parser.add_argument("--deterministic", action="store_true", help="project the equations")
    parser.add_argument("--zones", type=int, help="only so many zones, evenly spread")
    parser.add_argument("--jobs", type=int, default=2, help="cores to use; by default 2")
    given = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: given.jobs])
    settings = gh.read_settings(EXAMPLE.settings)
    zones = gh.read_zones(EXAMPLE.data, settings)
    models = {label: gh.Model(zone, settings) for label, zone in zones.items()}
    labels = [label for label, model in models.items() if not model.skip_reason]
    chosen = labels[:: max(len(labels) // given.zones, 1)][: given.zones] if given.zones else []
    quiet = max(
        labels, key=lambda label: models[label].history.years_with_no_case
    )  # needs all the code
    options = (given.jobs, given.drift, not given.deterministic)
    with tempfile.TemporaryDirectory() as name:
        whole_run(Path(name, "compiling"), [quiet], *options)
        describe(out := Path(name, "results"), whole_run(out, chosen, *options))


if __name__ == "__main__":
    main()
