"""Sphinx extension: run the papers' four sections for two zones, as ``ghat book`` does.

They run in a process of their own, beside the chapters. Until they are done, blank pages hold their
places in the table of contents.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

import ghatlib as gh
from ghatlib.app.report.sections import pages_of, run_pages
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.folder import Folder
from pages import ZONE_PAGES, kernel_environment

ZONES = {"Boffa East": "boffa", "Garnet Landing": "simulated_today"}
_TITLE = {"cell_type": "markdown", "id": "title", "metadata": {}, "source": "# Not run yet"}
BLANK = json.dumps({"cells": [_TITLE], "metadata": {}, "nbformat": 4, "nbformat_minor": 5})


def write_pages(home: Path) -> None:
    """Fit each example afresh, and run its pages."""
    with Folder(home).locked() as folder:
        for zone, name in ZONES.items():
            example, out = gh.find_example(name), folder.path / f"{name}-results"
            results = gh.fit_zones(example.data, out, example.settings, only=zone, jobs=1)
            if failed := run_pages(results, pages_of({zone: name}), Sources(folder), 1, None):
                raise RuntimeError(failed)


def start(app: Sphinx, config: Config) -> None:
    """Start making the pages, and have Sphinx wait when it comes to one."""
    home, running = Path(app.srcdir, ZONE_PAGES), config.nb_execution_mode != "off"
    if home.exists() and not running:
        return
    shutil.rmtree(home, ignore_errors=True)
    with Folder(home).locked() as folder:
        for page in pages_of(ZONES):
            Sources(folder).write(page.file, BLANK)
    if not running:
        return
    command, environment = [sys.executable, __file__, home], os.environ | kernel_environment()
    maker = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)

    def wait(_app: Sphinx, name: str, source: list[str]) -> None:
        if name.startswith(ZONE_PAGES):
            errors = maker.stderr.read()  # which, unlike ``wait``, works in Sphinx's workers
            source[0] = Path(app.env.doc2path(name)).read_text(encoding="utf-8")
            if source[0] == BLANK:
                raise RuntimeError(f"{name} could not be made.\n{errors}")

    app.connect("source-read", wait)
    app.connect("build-finished", lambda *_: (maker.terminate(), maker.communicate()))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension, ahead of the one that reads the table of contents."""
    app.connect("config-inited", start, priority=400)
    return {"parallel_read_safe": True}


if __name__ == "__main__":
    write_pages(Path(sys.argv[1]))
