"""Run ruff on the code cells of MyST pages, which it cannot read by itself."""

import argparse
import subprocess
import sys
from pathlib import Path

import nbformat

from pages import ROOT, executable_pages, read_page


def ruff(page: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Give a page to ruff as a notebook, and capture what it prints."""
    name = str(page.with_suffix(".ipynb"))
    notebook = read_page(page)
    notebook.metadata.clear()  # ruff passes in silence a notebook whose kernel names no language
    return subprocess.run(
        [sys.executable, "-m", "ruff", *arguments, "--quiet", "--stdin-filename", name],
        input=nbformat.writes(notebook),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        cwd=ROOT,
        check=False,
    )


def fix(page: Path, *arguments: str) -> None:
    """Write ruff's changes back into the cells, and leave the rest of the page as it is."""
    result = ruff(page, *arguments)
    if result.returncode:
        return  # the check that follows shows why
    remaining, done = page.read_text(encoding="utf-8"), ""
    for old, new in zip(read_page(page).cells, nbformat.reads(result.stdout, 4).cells, strict=True):
        before, found, after = remaining.partition(old.source or "\0")
        if found:
            remaining, done = after, done + before + new.source
    page.write_text(done + remaining, encoding="utf-8")


def faults(page: Path) -> str:
    """Give ruff's complaints about a page, which are empty when it is clean."""
    results = [ruff(page, "check"), ruff(page, "format", "--diff")]
    return "".join(f"{page}:\n{result.stdout}" for result in results if result.returncode)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="default: all that have code cells")
    parser.add_argument("--fix", action="store_true", help="sort imports and format first")
    options = parser.parse_args()
    pages = [page.resolve() for page in options.pages] or sorted(
        {*executable_pages(), *ROOT.glob("notebooks/*.md")}
    )
    if options.fix:
        for page in pages:
            fix(page, "check", "--select", "I", "--fix-only")
            fix(page, "format")
    sys.exit("".join(map(faults, pages)) or 0)
