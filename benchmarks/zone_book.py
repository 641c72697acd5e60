"""A zone's four sections against its eight fits: ``python benchmarks/zone_book.py``.

All on one core, with the compiled code on disk. The results folder holds Model 4, as after
``ghat run``. The sections' time includes starting their kernel. The model chapter is not timed.
"""

import tempfile
import time
from operator import attrgetter
from pathlib import Path

import ghatlib as gh
from common import show, use_one_core
from ghatlib.app.report.sections import MODEL_CHAPTER, Page, pages_of, run_pages
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.folder import Folder, file_stem

MANY, TODAY = 10, "Garnet Landing"


def seconds(job, *arguments, **options) -> float:
    began = time.perf_counter()
    job(*arguments, **options)
    return time.perf_counter() - began


def timed(zones: gh.Zones, settings: gh.Settings | None, home: Path) -> dict:
    results, out = gh.fit_zones(zones, home / "results", settings, jobs=1), home / "book"
    models = (gh.Model(zone, settings, variant=v) for zone in zones.values() for v in range(1, 9))
    fits = scores = 0.0
    for model in models:
        made = []
        fits += seconds(lambda model=model, made=made: made.append(gh.fit(model)))
        scores += seconds(attrgetter("dic", "pd", "loo", "log_evidence", "check"), made[0])
    pages = pages_of({label: f"zones/{file_stem(zone)}" for label, zone in zones.items()})
    with Folder(out).locked() as folder:
        sections = seconds(run_pages, results, pages, Sources(folder), 1, None)
        run_pages(results, [Page(MODEL_CHAPTER, "", "model")], Sources(folder), 1, None)
    building, again = (seconds(gh.build_book, results.path, out, jobs=1) for _ in range(2))
    row = {"eight fits": fits, "four sections": sections, "sections over fits": sections / fits}
    row |= {"their scores": scores, "over fits and scores": sections / (fits + scores)}
    return row | {"building": building, "a second run": again}


def main() -> None:
    use_one_core()
    (zone,) = gh.read_zones(gh.find_example("kwamouth").data).values()
    # Zones differ tenfold in how hard they are to fit, which would hide how the cost grows.
    copies = [gh.Zone(f"Copy {k}", zone.province, zone.table, True) for k in range(MANY)]
    today = gh.find_example("today")
    cases = {
        "one, published model": (gh.Zones(copies[:1]), None),
        f"{MANY}, published model": (gh.Zones(copies), None),
        "one, endgame": (gh.read_zones(today.data).select(TODAY), gh.read_settings(today.settings)),
    }
    rows = []
    for name, (zones, settings) in cases.items():
        with tempfile.TemporaryDirectory() as home:
            rows.append({"zones": name} | timed(zones, settings, Path(home)))
    show("Seconds (simulated data)", rows)
    one, many = (row["four sections"] + row["building"] for row in rows[:2])
    print(f"{MANY} zones cost {many / one:.1f} times one.")


if __name__ == "__main__":
    main()
