"""Each zone's notebook: filling it in with papermill, keeping it, and showing it as a page."""

import json
from contextlib import closing
from functools import cache
from pathlib import Path

import jupytext
import nbformat
from markdown_it import MarkdownIt
from markupsafe import Markup
from nbformat import NotebookNode

from ghatlib import __version__
from ghatlib.bundled import bundled
from ghatlib.errors import InputError
from ghatlib.report.explorer import leanings, options_of
from ghatlib.report.jupyter import Kernel, NotebookError, side_by_side
from ghatlib.report.markup import HOME
from ghatlib.runs.scheduling import Progress
from ghatlib.store.folder import Folder, file_stem
from ghatlib.store.manifest import REPORTS, digest
from ghatlib.store.results import Results

_TEMPLATE = "notebooks/zone_report.md"
_NOT_ON_THE_PAGE = "notebook-only"  # a cell's tag


def fill_notebooks(
    folder: Folder, results: Results, counts: bool, jobs: int, progress: Progress | None
) -> tuple[dict[str, Path], dict[str, str]]:
    """Bring each projected zone's notebook up to date, keeping each as soon as it is made.

    Returns:
        The notebooks, and the reasons for those that could not be made, both by label.
    """
    names = {k: f"{REPORTS}/{file_stem(results.zones[k])}.ipynb" for k in results.projected}
    blank = f"{REPORTS}/zone_report.ipynb"
    folder.refuse_foreign(blank, *names.values())
    folder.write(blank, nbformat.writes(_template()))
    keys, failed = {}, {}
    for label, name in names.items():
        try:
            key = _key(results, label, counts)
        except InputError as error:
            failed[label] = str(error)
            continue
        if key != _key_in(folder.path / name):
            keys[label] = key

    def fill(kernel: Kernel, label: str) -> str:
        notebook = kernel.run(_template(), {"results": ".", "zone": label, "counts": counts})
        notebook.metadata["ghatlib"] = {"key": keys[label], "cells": _cells_hash(notebook)}
        return nbformat.writes(notebook)

    if progress and keys:
        progress(0, len(keys))
    with closing(side_by_side(fill, list(keys), folder.path, jobs)) as outcomes:
        for done, (label, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, NotebookError):
                failed[label] = str(outcome)
            else:
                folder.write(names[label], outcome)
            if progress:
                progress(done, len(keys))
    made = {label: name for label, name in names.items() if label not in failed}
    present = {f"{REPORTS}/{path.name}" for path in (folder.path / REPORTS).iterdir()}
    folder.discard(*present - {blank, *made.values()})
    return {label: folder.path / name for label, name in made.items()}, dict(sorted(failed.items()))


def as_html(notebook: Path) -> Markup:
    """A notebook's prose and results. The prose is ours, and the results are already escaped."""
    parts = []
    for cell in json.loads(notebook.read_bytes())["cells"]:
        if _NOT_ON_THE_PAGE in cell["metadata"].get("tags", ()):
            continue
        if cell["cell_type"] == "markdown":
            parts.append(MarkdownIt().render("".join(cell["source"])))
        for output in cell.get("outputs", ()):
            parts += output.get("data", {}).get("text/html", ())
    return Markup("".join(parts))


def _template() -> NotebookNode:
    return nbformat.reads(_template_text(), as_version=4)


@cache
def _template_text() -> str:
    notebook = jupytext.read(bundled(_TEMPLATE), fmt="md:myst")
    del notebook.metadata["jupytext"]
    return nbformat.writes(notebook)


@cache
def _recipe() -> str:
    """A hash of all that words a report."""
    files = [bundled(_TEMPLATE), *sorted(HOME.glob("*.py")), *sorted(HOME.rglob("*.html"))]
    return digest(__version__, [file.read_text(encoding="utf-8") for file in files])


def _key(results: Results, label: str, counts: bool) -> str:
    stored = (
        results.projection_file(label).key,
        results.notes(label),
        leanings(results, label),
        results.zones[label].province,
    )
    return digest(_recipe(), label, counts, stored, options_of(results).model_dump())


def _key_in(path: Path) -> str | None:
    """None unless the notebook is just as it was made: it may have been run again by hand."""
    try:
        notebook = nbformat.v4.reads(path.read_text(encoding="utf-8"))
        made = notebook.metadata["ghatlib"]
        return made["key"] if made["cells"] == _cells_hash(notebook) else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _cells_hash(notebook: NotebookNode) -> str:
    return digest([(cell.source, cell.get("outputs")) for cell in notebook.cells])
