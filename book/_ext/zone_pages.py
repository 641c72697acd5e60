"""Sphinx extension: run the papers' four sections for two zones, as ``ghat book`` does."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

import ghatlib as gh
from ghatlib.app.report.sections import pages_of, run_pages
from ghatlib.app.runs.scheduling import count_jobs
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.folder import Folder

ZONES = {"boffa": "Boffa East", "simulated_today": "Garnet Landing"}


def write_pages(app: Sphinx, config: Config) -> None:
    """Fit each example afresh, and put its pages in ``book/zones``."""
    if config.nb_execution_mode == "off":
        return
    home = Path(app.srcdir, "book", "zones")
    shutil.rmtree(home, ignore_errors=True)
    with Folder(home).locked() as folder:
        for name, zone in ZONES.items():
            example, out = gh.find_example(name), folder.path / f"{name}-results"
            results = gh.fit_zones(example.data, out, example.settings, only=zone, jobs=1)
            wanted = pages_of({zone: name})
            if failed := run_pages(results, wanted, Sources(folder), count_jobs(None), None):
                raise RuntimeError(failed)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension, ahead of the one that reads the table of contents."""
    app.connect("config-inited", write_pages, priority=400)
    return {"parallel_read_safe": True}
