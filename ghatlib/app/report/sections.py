"""This module runs the papers' four sections for any zone, and the model chapter, as notebooks."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jupytext
import nbformat
from nbformat import NotebookNode

import ghatlib
from ghatlib.app.report.jupyter import Kernel, NotebookError, side_by_side
from ghatlib.app.runs.scheduling import Progress
from ghatlib.app.store.book_sources import Sources
from ghatlib.app.store.manifest import digest
from ghatlib.app.store.results import Results
from ghatlib.bundled import bundled
from ghatlib.figures.book import FINDINGS, plain

SECTIONS = ("r0", "passive", "mandoul_fit", "drc")
MODEL_CHAPTER = "model.ipynb"
_SLOWEST, _PROJECTS = "mandoul_fit", "drc"
_EVAL = re.compile(r"\{eval\}`([^`]+)`")
_LINK_OUT = re.compile(r"\[([^\]]+)\]\([\w./]+\.md[^)]*\)|\{ref\}`([^`<]+?) <ch-[^>]+>`")
_FOLDED = {"hide-input", "hide-cell", "remove-input"}


class Page(NamedTuple):
    """A page is a notebook to run: a zone's section, or the model chapter if it has no label."""

    file: str
    label: str
    section: str


def pages_of(homes: Mapping[str, str]) -> list[Page]:
    """Return a page for each zone and section, given the folder for each zone's pages."""
    return [Page(f"{home}/{s}.ipynb", label, s) for label, home in homes.items() for s in SECTIONS]


def run_pages(
    results: Results, pages: list[Page], sources: Sources, jobs: int, progress: Progress | None
) -> dict[Page, str]:
    """Run the pages that are out of date, saving each at once, and return why any failed."""
    keys = {page: _key(results, page, sources.path) for page in pages}
    waiting = [page for page in pages if not sources.is_current(page.file, keys[page])]
    by_file = {p.file: p for p in sorted(waiting, key=lambda page: page.section != _SLOWEST)}
    folder = results.path.absolute()

    def run(kernel: Kernel, file: str) -> str:
        page = by_file[file]
        if not page.label:
            return _as_page(_with_numbers_in_prose(kernel, _source(page.section)))
        shown = {"zone_name": page.label, "results": _seen_from(sources.path / file, folder)}
        return _as_page(kernel.run_on_results(_source(page.section), shown, folder))

    failed = {}
    if progress and waiting:
        progress(0, len(waiting))
    with closing(side_by_side(run, list(by_file), jobs)) as outcomes:
        for done, (file, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, NotebookError):
                failed[by_file[file]] = str(outcome)
            else:
                sources.write(file, outcome, keys[by_file[file]], _findings(outcome))
            if progress:
                progress(done, len(waiting))
    return failed


def without_links_out(markdown: str) -> str:
    """Return Markdown with links to our other chapters as plain text.

    A user's book lacks those chapters.
    """
    return _LINK_OUT.sub(lambda link: f"{link[1] or link[2]} (in ghatlib's own book)", markdown)


def _source(name: str) -> NotebookNode:
    return nbformat.v4.reads(_source_text(name))


@cache
def _source_text(name: str) -> str:
    notebook = jupytext.read(bundled(f"notebooks/{name}.md"), fmt="md:myst")
    # A source map would no longer match the cells, once papermill has added one.
    notebook.metadata = NotebookNode(kernelspec=notebook.metadata.kernelspec)
    return nbformat.writes(notebook)


def _with_numbers_in_prose(kernel: Kernel, notebook: NotebookNode) -> NotebookNode:
    """Run a notebook, and return it with each ``eval`` role replaced by its value.

    Papermill does not evaluate those roles itself.
    """
    cells = []
    for cell in notebook.cells:
        cells.append(cell)
        holder, key = prose_of(cell)
        if expressions := _EVAL.findall(holder.get(key, "")):
            code = f"print(__import__('json').dumps([*map(str, [{', '.join(expressions)}])]))"
            cells.append(nbformat.v4.new_code_cell(code, metadata={"tags": ["eval"]}))
    notebook.cells = cells
    notebook, cells = kernel.run(notebook, {}), []
    for cell in notebook.cells:
        if "eval" in cell.metadata.get("tags", ()):
            (holder, key), values = prose_of(cells[-1]), json.loads(cell.outputs[0].text)
            for value in values:
                holder[key] = plain(value).join(_EVAL.split(holder[key], maxsplit=1)[::2])
        else:
            cells.append(cell)
    for holder, key in map(prose_of, cells):
        holder[key] = without_links_out(holder.get(key, ""))
    notebook.cells = cells
    return notebook


def prose_of(cell: NotebookNode) -> tuple[dict[str, Any], str]:
    """Return the mapping and the key under which a cell keeps its text or its caption."""
    if cell.cell_type == "markdown":
        return cell, "source"
    return cell.metadata.get("mystnb", {}).get("figure", {}), "caption"


def _as_page(notebook: NotebookNode) -> str:
    """Return an executed notebook's text, without the metadata that differs from run to run.

    The code that the book folds away is folded in Jupyter too.
    """
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.setdefault("tags", [])
        if {"parameters", "injected-parameters"}.intersection(tags):
            tags[:] = [tags[0], "remove-input"]
        for key in ("papermill", "execution", "jupyter"):
            cell.metadata.pop(key, None)
        if _FOLDED.intersection(tags):
            cell.metadata["jupyter"] = {"source_hidden": True}
        cell.id = f"cell-{number}"
    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill["parameters"]}
    notebook.metadata["mystnb"] = {"execution_mode": "off"}
    return nbformat.v4.writes(notebook)


def _findings(notebook: str) -> dict[str, Any]:
    outputs = (each for cell in json.loads(notebook)["cells"] for each in cell.get("outputs", ()))
    return {k: v for each in outputs for k, v in each.get("metadata", {}).get(FINDINGS, {}).items()}


def _seen_from(page: Path, results: Path) -> str:
    """Return the path of the results relative to a page, or as given if it is on another drive.

    The notebook can then be run again where it lies, and does not show the whole path.
    """
    try:
        return Path(os.path.relpath(results, page.absolute().parent)).as_posix()
    except ValueError:  # on another drive
        return results.as_posix()


def _key(results: Results, page: Page, book: Path) -> str:
    basis: list[Any] = [_library(), bundled(f"notebooks/{page.section}.md").read_text("utf-8")]
    if page.label:
        fits = [fit.key for fit in results.records[page.label].fitted]
        basis += [page.label, fits, results.weighting, _seen_from(book / page.file, results.path)]
    if page.section == _PROJECTS:
        basis += [results.future_settings, results.projection and results.projection.draws]
        basis += [results.imports(page.label), results.records[page.label].warnings]
        basis += [results.overruled_by(page.label)]
    return digest(*basis)


@cache
def _library() -> str:
    files = sorted(Path(ghatlib.__file__).parent.rglob("[!.]*.py"))
    return digest([file.read_text(encoding="utf-8") for file in files])
