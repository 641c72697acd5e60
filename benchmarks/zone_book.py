"""A zone's four sections against its eight fits: ``python benchmarks/zone_book.py [EXAMPLE]``.

All on one core, with the compiled code on disk. The results folder holds Model 4, as after
``ghat run``. The sections' time includes starting their kernel. The model chapter is not timed.
"""

import sys
import tempfile
import time
from pathlib import Path

import ghatlib as gh
from common import show, use_one_core
from ghatlib.app.report.sections import MODEL_CHAPTER, Page, pages_of, run_pages
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.folder import Folder, file_stem

MANY = 10


def seconds(job, *arguments, **options) -> float:
    began = time.perf_counter()
    job(*arguments, **options)
    return time.perf_counter() - began


def copies_of_one_zone(name: str) -> tuple[gh.Zones, gh.Settings]:
    """Zones differ tenfold in how hard they are to fit, which would hide how the cost grows."""
    example = gh.find_example(name)
    settings = gh.read_settings(example.settings)
    zone = next(iter(gh.read_zones(example.data, settings).values()))
    copies = (gh.Zone(f"Copy {k}", zone.province, zone.table, True) for k in range(MANY))
    return gh.Zones(copies), settings


def main(name: str) -> None:
    use_one_core()
    zones, settings = copies_of_one_zone(name)
    rows = []
    with tempfile.TemporaryDirectory() as home:
        results = gh.fit_zones(zones, Path(home, "results"), settings, jobs=1)
        for count in (1, MANY):
            labels, out = list(zones)[:count], Path(home, f"book{count}")
            models = (gh.Model(zones[k], settings, variant=v) for k in labels for v in range(1, 9))
            fits = sum(seconds(gh.fit, model) for model in models)
            pages = pages_of({k: f"zones/{file_stem(zones[k])}" for k in labels})
            with Folder(out).locked() as folder:
                sections = seconds(run_pages, results, pages, Sources(folder), 1, None)
                run_pages(results, [Page(MODEL_CHAPTER, "", "model")], Sources(folder), 1, None)
            building = seconds(gh.build_book, results.path, out, only=labels, jobs=1)
            again = seconds(gh.build_book, results.path, out, only=labels, jobs=1)
            row = {"zones": count, "eight fits": fits, "four sections": sections}
            row |= {"sections over fits": sections / fits, "building": building, "rerun": again}
            rows.append(row)
    show(f"Seconds (simulated data: copies of the first zone of {name})", rows)
    one, many = (row["four sections"] + row["building"] for row in rows)
    print(f"{MANY} zones cost {many / one:.1f} times one.")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "today")
