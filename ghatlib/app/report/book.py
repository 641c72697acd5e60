"""This module builds a Jupyter Book of the papers' four sections for each zone of some results."""

import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ghatlib.app.report.markup import HOME
from ghatlib.app.report.sections import (
    MODEL_CHAPTER,
    Page,
    pages_of,
    run_pages,
    without_links_out,
)
from ghatlib.app.report.site import Site
from ghatlib.app.runs.scheduling import Progress, count_jobs
from ghatlib.app.store.book_sources import NEWER, Sources
from ghatlib.app.store.folder import Folder, explaining, file_stem, refuse_links, remove_folder
from ghatlib.app.store.results import Results, open_results
from ghatlib.app.views.fits import observed_cases
from ghatlib.app.views.view import View
from ghatlib.bundled import bundled
from ghatlib.errors import InputError
from ghatlib.figures.book import plain
from ghatlib.messages.message import listing

_ZONES, _CONTENTS, _COMPARISON, _BUILT = "zones", "_toc.yml", "comparison.txt", "_build"
_COPIED = {
    "_config.yml": HOME / "templates/book/_config.yml",
    "index.md": HOME / "templates/book/index.md",
    "glossary.md": bundled("book/glossary.md"),
    "references.md": bundled("book/references.md"),
    "references.bib": bundled("book/references.bib"),
    "_static/book.css": bundled("book/_static/book.css"),
}
_RECENT_YEARS = 5
_FUTURES = ["Recent cases", "Stochastic model", "The papers' threshold", "Suggested action"]
_HOLDS_COUNTS = "The book shows each zone's cases and numbers screened. Share it as you would them."


def build_book(
    folder: str | Path,
    out: str | Path,
    *,
    only: Iterable[str] | str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Site:
    """Run the papers' four sections for each fitted zone, and build a Jupyter Book of them.

    It needs the ``book`` extra. Pages that are up to date are kept, and so is any file that you
    have edited.

    Args:
        folder: Results, which are only read.
        out: The folder for the book's sources, outside ``folder``. The site is in its ``_build``.
        only: The zones to put in the book; by default all. Other zones' pages are taken out of it.
        jobs: Notebooks to run at once; by default one for each core.
        progress: Called with the number of notebooks done, and the number to do.

    Returns:
        The book's front page, the zones whose pages failed, and any notes.

    Raises:
        InputError: For bad input, if ``out`` cannot be written, or if the book does not build.
    """
    _check_jupyter_book()
    results, book, jobs = open_results(folder), Folder(out), count_jobs(jobs)
    # A book's settings can name code to run, and a results folder may be someone else's.
    if book.path.resolve().is_relative_to(results.path.resolve()):
        raise InputError(f"{out}: this is within the results. Choose a folder outside {folder}.")
    labels = list(results.zones if only is None else results.zones.select(only))
    homes = {label: f"{_ZONES}/{file_stem(zone)}" for label, zone in results.zones.items()}
    pages = pages_of({k: homes[k] for k in labels if results.records[k].fitted})
    if not pages:
        raise InputError(f"{folder}: no fit to {listing(labels)}. summary.csv gives the reasons.")
    pages.append(Page(MODEL_CHAPTER, "", "model"))
    names = [*_COPIED, _CONTENTS, _COMPARISON, *(page.file for page in pages)]
    book.refuse_foreign(*names, *[_BUILT] * (not book.wrote(_CONTENTS)))
    with book.locked():
        sources = Sources(book)
        broken = run_pages(results, pages, sources, jobs, progress)
        failed = {label: why for label, why in results.failed.items() if label in labels}
        for page, why in broken.items():
            failed[page.label or "The model chapter"] = f"in {page.section}, {why}"
        made = [page for page in pages if page not in broken]
        for name, path in _COPIED.items():
            sources.write(name, without_links_out(path.read_text(encoding="utf-8")))
        gone, edited = sources.discard_unless_in({homes[label] for label in labels}, _ZONES)
        sources.write(_COMPARISON, _comparison(results, labels, made, sources, failed))
        changed = sources.write(_CONTENTS, _contents(results, made))
        _refuse_left_out(book.path, [*gone, *edited])
        index = _build(book.path, afresh=changed or bool(gone or edited))
        notes = [
            f"Your edited {book.path / name} is kept, and is not in the book." for name in edited
        ]
        notes += [
            f"Your edited {book.path / name} is kept, and is out of date. Carry your changes over "
            f"to {Path(name).name}{NEWER} and rename that, or delete it to keep yours."
            for name in names
            if sources.is_behind(name)
        ]
    return Site(index, dict(sorted(failed.items())), (*notes, _HOLDS_COUNTS))


def _check_jupyter_book() -> None:
    try:
        found = version("jupyter-book")
    except PackageNotFoundError:
        found = None
    if not found or not found.startswith("1."):
        raise InputError(
            f"A book needs Jupyter Book 1, and {f'version {found}' if found else 'none'} is "
            "installed. Version 2 is another program. In ghatlib's folder, run: "
            'pip install --prefer-binary ".[book]"'
        )


def _refuse_left_out(book: Path, pages: list[str]) -> None:
    """Raise ``InputError`` if the user's edited contents would publish a zone that is left out."""
    contents = (book / _CONTENTS).read_text(encoding="utf-8", errors="replace")
    homes = {page.rpartition("/")[0] for page in pages}
    if named := sorted(home for home in homes if re.search(f"(?m)^[^#\\n]*?{home}/", contents)):
        raise InputError(
            f"{book / _CONTENTS}: your edited contents still list {listing(named)}, which this "
            f"book is to leave out. Delete those lines, or the file. Until then, {_BUILT} holds "
            "the earlier book."
        )


def _contents(results: Results, pages: list[Page]) -> str:
    import yaml

    files = defaultdict(list)
    for page in pages:
        files[page.label].append({"file": page.file.removesuffix(".ipynb")})
    method = [*files.pop("", []), {"file": "glossary"}, {"file": "references"}]
    parts = [
        {"caption": label + " (simulated)" * results.records[label].simulated, "chapters": each}
        for label, each in files.items()
    ]
    parts.append({"caption": "The model and its sources", "chapters": method})
    contents = {"format": "jb-book", "root": "index", "parts": parts}
    return yaml.safe_dump(contents, sort_keys=False, allow_unicode=True)


def _comparison(
    results: Results,
    labels: list[str],
    pages: list[Page],
    sources: Sources,
    failed: Mapping[str, str],
) -> str:
    """Return the Markdown of the front page's tables, which compare the zones.

    They quote what each section found, so that the front page cannot disagree with the sections.
    """
    view, assumed = View(results), defaultdict(list)
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for page in filter(lambda page: page.label, pages):
        own = found[page.label]
        own |= sources.findings(page.file) | {page.section: page.file}
        own["behind"] = own.get("behind") or sources.is_behind(page.file)

    def linked(label: str, name: str, section: str) -> str:
        own = found[label]
        return f"[{plain(own[name])}]({own[section]})" if section in own else "–"

    futures, fits = [], []
    for label, own in found.items():
        zone, marks = results.zones[label], view.marks([label]) + own.get("faults", [])
        marks += ["Its edited pages are out of date"] * own["behind"]
        name = f"**{plain(label)}**" + f" ({', '.join(marks).lower()})" * bool(marks)
        since = max(zone.last_year + 1 - _RECENT_YEARS, zone.table.index[0])
        cases = sum(each.loc[since:].sum() for each in observed_cases(zone).values())
        chances = (linked(label, each, "drc") for each in ("chance", "by_threshold", "action"))
        futures.append([name, f"{cases:,.0f} ({since} to {zone.last_year})", *chances])
        asked = zip(("R0", "improved", "variant"), ("r0", "passive", "mandoul_fit"), strict=True)
        fits.append([name, *(linked(label, *each) for each in asked)])
        for assumption in own.get("assumptions", ()):
            assumed[assumption].append(label)

    goal = next((own for own in found.values() if "drc" in own), None)
    blocks = ["**Simulated data say nothing about a real place.**"] * view.simulated
    if goal:
        blocks += [
            f"## Will transmission end by {goal['year']}?",
            f"These are the chances under “{plain(goal['strategy'])}”. Plan by the stochastic "
            "model's. The papers' threshold is given for comparison, and misleads where cases are "
            "few. Each figure leads to the page that works it out.",
            _table(_FUTURES, futures),
            _list(f"{listing(map(plain, k))}: {plain(text)}" for text, k in assumed.items()),
        ]
    headings = ["R₀ (95% interval)", "Passive detection improved?", "Variant with most weight"]
    blocks += ["## What the fits say", _table(headings, fits)]
    reasons = {k: results.records[k].fits[0].reason for k in labels if k not in found}
    reasons |= failed
    if reasons:
        left_out = (f"**{plain(k)}**: {plain(view.told(why))}" for k, why in reasons.items())
        blocks += ["## Left out, in whole or in part", _list(left_out)]
    if warnings := view.table_warnings():
        blocks += ["## Warnings about the case table", _list(map(plain, warnings))]
    return "\n\n".join(blocks) + "\n"


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [["Zone", *headings], ["---"] * (1 + len(headings)), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _list(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def _build(book: Path, afresh: bool) -> Path:
    """Run Jupyter Book on the sources, and return the path of the front page.

    ``afresh`` deletes the earlier build first, which drops the pages of zones that have gone and
    renews each page's table of contents.
    """
    built, start = book / _BUILT, "from jupyter_book.cli.main import main; main()"
    refuse_links(built)
    if afresh:
        with explaining(built):
            remove_folder(built)
    # Python loads code from the folder that it is in. Jupyter Book gives its output's path from
    # there, so on Windows that must be on the book's drive.
    with tempfile.TemporaryDirectory(prefix=".", dir=book, ignore_cleanup_errors=True) as empty:
        ran = subprocess.run(
            [sys.executable, "-c", start, "build", "--quiet", book.absolute()],
            cwd=empty,
            env=os.environ | {"PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    if ran.returncode:
        errors = re.findall(r"^[\w.]*Error: .+", ran.stderr, re.MULTILINE)[:1]
        raise InputError(
            f"{book}: the sources are written, but Jupyter Book could not build them. If you have "
            "edited one, mend or delete it. `jupyter-book build` says more.",
            *errors,
        )
    return built / "html" / "index.html"
