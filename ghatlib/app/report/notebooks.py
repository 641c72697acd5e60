"""This module fills in each zone's notebook with papermill, stores it, and shows it as a page."""

import hmac
import json
import secrets
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import jupytext
import nbformat
from markdown_it import MarkdownIt
from markupsafe import Markup
from nbformat import NotebookNode
from platformdirs import user_cache_path

from ghatlib import __version__
from ghatlib.app.report.jupyter import Kernel, NotebookError, side_by_side
from ghatlib.app.report.markup import HOME
from ghatlib.app.report.zone_report import cost_section, next_year_section
from ghatlib.app.runs.scheduling import Progress
from ghatlib.app.store.folder import Folder, file_stem, replace_file
from ghatlib.app.store.manifest import REPORTS, digest
from ghatlib.app.store.results import Results
from ghatlib.app.views import actions, scenarios
from ghatlib.app.views.view import View
from ghatlib.bundled import bundled
from ghatlib.errors import InputError
from ghatlib.messages.language import LOCALES, _, language, speaking

_TEMPLATE = "notebooks/zone_report.md"
_NOT_ON_THE_PAGE, _NOT_PRINTED, _METHODS = "notebook-only", "not-in-brief", "methods"  # cells' tags
_SECRET_BYTES = 32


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
    lang = language()  # which threads do not inherit
    folder.write(blank, _template_text(lang))
    keys, failed = {}, {}
    for label, name in names.items():
        try:
            key = _key(results, label, counts)
        except InputError as error:
            failed[label] = str(error)
            continue
        if not _is_current(folder.path / name, key):
            keys[label] = key

    def fill(kernel: Kernel, label: str) -> str:
        shown = {"results": ".", "zone": label, "counts": counts, "lang": lang}
        notebook = nbformat.v4.reads(_template_text(lang))
        return _signed(kernel.run_on_results(notebook, shown, folder.path.absolute()), keys[label])

    _secret()  # before the threads, which must share one
    if progress and keys:
        progress(0, len(keys))
    with closing(side_by_side(fill, list(keys), jobs)) as outcomes:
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


def as_html(notebook: Path) -> tuple[Markup, Markup]:
    """Return the HTML of a zone's page and of its page of methods, from its notebook.

    Both are safe to embed, since the prose is ours and the results were escaped.
    """
    pages = ["", ""]
    for cell in json.loads(notebook.read_bytes())["cells"]:
        if _NOT_ON_THE_PAGE in (tags := cell["metadata"].get("tags", ())):
            continue
        html = _prose("".join(cell["source"])) if cell["cell_type"] == "markdown" else ""
        for output in cell.get("outputs", ()):
            html += "".join(output.get("data", {}).get("text/html", ()))
        html = f'<div class="{_NOT_PRINTED}">{html}</div>' if _NOT_PRINTED in tags else html
        pages[_METHODS in tags] += html
    return Markup(pages[0]), Markup(pages[1])


@cache
def _prose(markdown: str) -> str:
    return MarkdownIt().render(markdown)


@cache
def _template_text(lang: str) -> str:
    notebook = jupytext.read(bundled(_TEMPLATE), fmt="md:myst")
    del notebook.metadata["jupytext"]
    with speaking(lang):
        for cell in notebook.cells:
            source = cell.source.replace('lang = "en"', f'lang = "{lang}"')
            cell.source = _(source) if cell.cell_type == "markdown" else source
    return nbformat.writes(notebook)


@cache
def _recipe() -> str:
    """Return a hash of the code, templates and translations that determine a report's wording."""
    files = [bundled(_TEMPLATE), *sorted(HOME.rglob("[!.]*.py")), *sorted(HOME.rglob("[!.]*.html"))]
    files += [*sorted(HOME.with_name("views").glob("[!.]*.py")), *sorted(LOCALES.rglob("[!.]*.po"))]
    return digest(__version__, [file.read_text(encoding="utf-8") for file in files])


def _key(results: Results, label: str, counts: bool) -> str:
    view = View(results)
    stored = (
        results.projection_file(label).key,
        [view.faults(label), view.assumptions(label), view.notes(label)],
        [results.zones[label].area, view.table_warnings(unread_only=True)],
        cost_section(view, label, {}),
        label in view.stopping and actions.advice(view, label),
        [next_year_section(view, label), results.settings.new_vc_reduction],
        label in view.stopping and actions.if_work_stops(view, label),
        [actions.late_start(view, [label]), results.records[label].unfinished],
        [scenarios.of_zone(view, label), scenarios.whether_it_holds(view, label)],
        [scenarios.warning(view), scenarios.untested(view, [label])],
    )
    return digest(_recipe(), language(), label, counts, stored, view.options.model_dump())


def _signed(notebook: NotebookNode, key: str) -> str:
    """Return the notebook's text, with a signature that only this user can make."""
    notebook.metadata["ghatlib"] = {"key": key}
    signature = hmac.new(_secret(), nbformat.v4.writes(notebook).encode(), "sha256")
    notebook.metadata["ghatlib"]["cells"] = signature.hexdigest()
    return nbformat.v4.writes(notebook)


def _is_current(path: Path, key: str) -> bool:
    """Return whether this user made exactly this notebook, from the results with this key.

    The signature is checked because the notebook's HTML goes into the site as it is.
    """
    try:
        stored = path.read_bytes()
        return hmac.compare_digest(
            stored, _signed(nbformat.v4.reads(stored.decode()), key).encode()
        )
    except Exception:  # the file may hold anything
        return False


@cache
def _secret() -> bytes:
    """Return the secret that signs notebooks, which is kept in the user's cache.

    If it cannot be kept there, the next command makes its notebooks again.
    """
    secret = secrets.token_bytes(_SECRET_BYTES)
    with suppress(OSError, RuntimeError):
        path = user_cache_path("ghatlib", appauthor=False) / "private" / "report-key"
        if path.exists() and len(kept := path.read_bytes()) == _SECRET_BYTES:
            return kept
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_file(path, secret)
    return secret
