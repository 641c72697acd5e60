"""Which pages of the book are notebooks, and the environment they run in.

The build, the tests and the linter all ask here, so that they agree.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import jupytext
from nbformat import NotebookNode
from sphinx_external_toc.parsing import parse_toc_yaml

ROOT = Path(__file__).resolve().parents[2]
ZONE_PAGES = "book/zones"
SLOWEST = (
    "national",
    "country",
    "stopping",
    "fitting",
    "mandoul",
    "mandoul_next",
    "tutorial",
    "mandoul_fit",
)

Page = TypeVar("Page", str, Path)


def read_page(page: Path) -> NotebookNode:
    """Convert a MyST page to a notebook."""
    return jupytext.read(page, fmt="md:myst")


def executable_pages(root: Path = ROOT) -> list[Path]:
    """List the MyST pages of the table of contents that have code cells."""
    contents = parse_toc_yaml(root / "_toc.yml")
    patterns = [name.removesuffix(".md") + ".md" for name in [*contents, *contents.globs()]]
    pages = sorted({page for pattern in patterns for page in root.glob(pattern)})
    return [page for page in pages if any(c.cell_type == "code" for c in read_page(page).cells)]


def slowest_first(pages: Iterable[Page]) -> list[Page]:
    """Order paths or Sphinx's names so that the quick ones fill the gaps at the end."""
    rank = {name: place for place, name in enumerate(SLOWEST)}
    return sorted(pages, key=lambda page: rank.get(Path(page).stem, len(rank)))


def kernel_environment() -> dict[str, str]:
    """Give the variables under which a page runs in this Python, whether or not it is activated."""
    return {
        # Searched before the user's own kernels, one of which may also be called python3.
        "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]),
        # Pages run side by side, a core each.
        "LOKY_MAX_CPU_COUNT": "1",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
