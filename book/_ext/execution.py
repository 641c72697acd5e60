"""Sphinx extension: run every chapter afresh, several at once, and offer each as a notebook."""

import ast
import gc
import importlib
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sphinx.builders
from myst_nb.core.execute import ExecutionError
from myst_nb.core.execute.inline import NotebookClientInline
from myst_nb.ext import execution_tables
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from ghatlib.app.report.sections import prose_of
from ghatlib.figures import plain
from pages import ZONE_PAGES, executable_pages, kernel_environment, slowest_first

MOST_AT_ONCE = 4


def chapters(app: Sphinx) -> list[str]:
    """Give Sphinx's names for the pages that run."""
    return [app.env.path2doc(str(page)) for page in executable_pages(Path(app.srcdir))]


def prepare(app: Sphinx) -> None:
    """Set up what kernels inherit, and have Sphinx read pages in parallel."""
    os.environ.update(kernel_environment())
    gc.set_threshold(50_000)  # or Python keeps searching the pages read so far for garbage
    # On a new machine matplotlib reports on stderr that it is listing fonts, which fails a cell.
    importlib.import_module("matplotlib.font_manager")

    # jupyter-book has no -j. Sphinx would hand each worker a run of neighbouring pages, and so
    # give one of them all the chapters: hand out one page at a time.
    app.parallel = min(os.cpu_count() or 1, MOST_AT_ONCE)
    sphinx.builders.make_chunks = lambda pages, _workers: [[page] for page in pages]
    # This one only numbers chapters, after reading, but does not declare that it is safe.
    numbering = app.extensions["sphinx_multitoc_numbering"]
    numbering.parallel_read_safe = numbering.parallel_write_safe = True

    # A worker passes on only an error's text, which would name the page but not the fault.
    ExecutionError.__str__ = lambda error: f"{error.args[0]}\n{error.__cause__}"

    NotebookClientInline.eval_variable = writing_values(NotebookClientInline.eval_variable)

    # The table of run times: its other columns are alike in every row, and crowd a phone's screen.
    execution_tables._key2header = {"runtime": "Seconds"}


def writing_values(evaluate: Callable[..., Any]) -> Callable[..., Any]:
    """Also write each ``eval`` role's value into the notebook that readers download."""

    def evaluate_and_write(client: NotebookClientInline, expression: str) -> Any:
        outputs = evaluate(client, expression)
        text = outputs[0].data["text/plain"]
        value = plain(ast.literal_eval(text) if text[:1] in "'\"" else text)
        role = re.compile(r"\{eval\}`" + r"\s+".join(map(re.escape, expression.split())) + "`")
        for holder, key in map(prose_of, client.notebook.cells):
            if found := role.search(prose := holder.get(key, "")):
                holder[key] = prose[: found.start()] + value + prose[found.end() :]
                break
        return outputs

    return evaluate_and_write


def always_outdated(app: Sphinx, *_: Any) -> list[str]:
    """Rerun unchanged chapters too, since the library or the data may have changed."""
    return chapters(app)


def chapters_first(app: Sphinx, _env: BuildEnvironment, names: list[str]) -> None:
    """Start the slow pages first, so that the quick ones fill the gaps at the end."""
    slow = chapters(app)
    order = sorted(names, key=lambda name: (name.startswith(ZONE_PAGES), name not in slow))
    wanted = slowest_first([k for k in order if k in slow]) + [k for k in order if k not in slow]
    # Sphinx starts a page for each worker, and then takes the rest from the end.
    names[:] = wanted[: app.parallel] + wanted[app.parallel :][::-1]


def refuse_removed_cells(_app: Sphinx, name: str, source: list[str]) -> None:
    """Refuse a tag whose cell inline execution runs late, or at the end of a page never."""
    if re.search(r"^:?tags:.*remove[-_]cell", source[0], re.MULTILINE):
        logging.getLogger(__name__).warning(
            "a remove-cell cell may not be run: tag it [remove-input, remove-output]", location=name
        )


def offer_notebook(app: Sphinx, name: str, _template: str, context: dict, _tree: Any) -> None:
    """Put the executed notebook in the page's download menu."""
    notebook = f"{name}.ipynb"
    executed = Path(app.env.mystnb_config.output_folder, notebook)
    if executed.exists() and context.get("page_source_suffix") == ".md":
        download = Path(app.outdir, "_sources", notebook)
        download.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(executed, download)
        context["ipynb_source"] = notebook


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.setup_extension("sphinx_multitoc_numbering")
    app.connect("builder-inited", prepare)
    app.connect("env-get-outdated", always_outdated)
    app.connect("env-before-read-docs", chapters_first)
    app.connect("source-read", refuse_removed_cells)
    app.connect("html-page-context", offer_notebook, priority=400)  # before the theme's menu
    return {"parallel_read_safe": True}
