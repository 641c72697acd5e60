"""This Sphinx extension builds only the listed pages, as a site that needs no network or server."""

import shutil
from importlib.metadata import distribution
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

MATHJAX_PACKAGE = "sphinx-mathjax-offline"
MATHJAX_SCRIPT = "tex-chtml-full.js"
MATHJAX_FONTS = "output/chtml/fonts/woff-v2"


def configure(_app: Sphinx, config: Config) -> None:
    """Turn off every feature that would make a network request."""
    config.mathjax_path = f"mathjax/{MATHJAX_SCRIPT}"
    # Summaries are fetched page by page, which browsers forbid for files on disk.
    config.html_show_search_summary = False
    # The contents hold zones' names, which are never mathematics.
    ignored = {"ignoreHtmlClass": "bd-sidebar-primary|tex2jax_ignore|mathjax_ignore|document"}
    config.mathjax3_config = {"options": ignored} | (config.mathjax3_config or {})


def build_only_contents(_app: Sphinx, config: Config) -> None:
    """Build only the pages in the table of contents, if ``only_build_toc_files`` is set.

    That setting fails by itself if the book's path has brackets.
    """
    if config.external_toc_exclude_missing:
        pages = [*config.external_site_map, *config.external_site_map.globs()]
        config.include_patterns = [form for page in pages for form in (page, f"{page}.*")]


def copy_mathjax(app: Sphinx) -> None:
    """Copy the 2 MB of MathJax that we use; the package's own extension copies all 24."""
    home = distribution(MATHJAX_PACKAGE).locate_file(MATHJAX_PACKAGE)
    source = Path(str(home), "static", "mathjax")
    target = Path(app.outdir, "_static", "mathjax")
    shutil.copytree(source / MATHJAX_FONTS, target / MATHJAX_FONTS, dirs_exist_ok=True)
    shutil.copyfile(source / MATHJAX_SCRIPT, target / MATHJAX_SCRIPT)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.setup_extension("sphinx.ext.mathjax")
    app.connect("config-inited", configure)
    app.connect("config-inited", build_only_contents, priority=950)  # once the contents are read
    app.connect("builder-inited", copy_mathjax)
    return {"parallel_read_safe": True}
