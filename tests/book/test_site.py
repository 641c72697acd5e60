"""The book, as a reader with no network sees it."""

import subprocess
import sys
import warnings

import pytest
import yaml

from browser import PHONE, offline_page, site_problems
from pages import ROOT, executable_pages

BUILT = ROOT / "_build" / "html"


def is_up_to_date():
    # The search index is written last, so a build that stopped early has none.
    index = BUILT / "searchindex.js"
    sources = [ROOT / "_config.yml", ROOT / "_toc.yml"]
    for folder in ("book", "notebooks", "ghatlib"):
        sources += [f for f in (ROOT / folder).rglob("*.*") if "__pycache__" not in f.parts]
    return index.exists() and all(f.stat().st_mtime <= index.stat().st_mtime for f in sources)


def build_without_running(folder):
    """Build in seconds, with prose, equations and code but no outputs, and so not strictly."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    extensions = config["sphinx"]["local_extensions"]
    extensions.update({name: str(ROOT / path) for name, path in extensions.items()})
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", ROOT]
    subprocess.run(
        [*build, "--config", folder / "_config.yml", "--path-output", folder], check=True
    )
    return folder / "_build" / "html"


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """The built book. Running the chapters again to make one would double the tests' time."""
    if is_up_to_date():
        return BUILT
    advice = "_build/html is missing or out of date: run `make book` first"
    if request.config.option.no_browser_skip:
        pytest.fail(advice)
    warnings.warn(f"Checking the book without its figures and results. {advice}", stacklevel=1)
    return build_without_running(tmp_path_factory.mktemp("book"))


def test_the_book_works_offline_at_desktop_and_phone_widths(browser, site):
    problems = site_problems(browser, site, search_for="tsetse")
    assert not problems, "\n".join(map(str, problems))

    # One test, so that xdist's workers do not each build the site.
    with offline_page(browser, problems) as tab:
        tab.set_viewport_size(PHONE)
        tab.goto((site / "book" / "index.html").as_uri())
        tab.locator(".primary-toggle:visible").click()
        tab.locator(".bd-sidebar-primary").get_by_role("link", name="Glossary").click(timeout=5000)
        tab.wait_for_url("**/glossary.html")

    for page in executable_pages():
        name = page.relative_to(ROOT)
        download = f"_sources/{name.with_suffix('.ipynb').as_posix()}"
        assert download in (site / name.with_suffix(".html")).read_text(encoding="utf-8")
