"""Open a built site in headless Chromium, from disk and offline, and list what is wrong with it.

Tests reach this through the `browser` fixture. Run as a script, it exits 1 if there is no browser.
"""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from playwright.sync_api import Browser, Page, Playwright, sync_playwright
from playwright.sync_api import TimeoutError as BrowserTimeout

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}
BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome")
INSPECT = Path(__file__).with_name("inspect_page.js").read_text(encoding="utf-8")

LEAKS = {
    "local path": re.compile(
        r"(?<![\w.:/~-])/(?:home|Users|root|tmp|var/folders)/\S+|\b[A-Z]:\\Users\\\S+"
        rf"|site-packages/\S+|{re.escape(str(Path(__file__).resolve().parents[2]))}/\S*"
    ),
    "warning": re.compile(r"\b[A-Z]\w+Warning: .*|Traceback \(most recent call last\)"),
    "progress bar": re.compile(r"━{3,}|\d+%\|.*\||\d(?:it/s|s/it)\b"),
    "raw value": re.compile(r"np\.(?:float|int)\d+\(.*?\)|<[\w.]+ at 0x\w+>|<Figure size .*>"),
}


class Problem(NamedTuple):
    kind: str
    page: str
    detail: str


def find_chromium(playwright: Playwright) -> str | None:
    """Find a browser on PATH, or else the one that `playwright install chromium` fetches."""
    candidates = (*BROWSER_NAMES, playwright.chromium.executable_path)
    return next(filter(None, map(shutil.which, candidates)), None)


@contextmanager
def offline_page(browser: Browser, problems: list[Problem], **options) -> Iterator[Page]:
    """Give a tab that can read only files, and that adds its errors and requests to `problems`."""
    options |= {"viewport": DESKTOP, "offline": True, "reduced_motion": "reduce"}
    with browser.new_context(**options) as context:
        page = context.new_page()

        def note(kind: str, detail: str) -> None:
            problems.append(Problem(kind, page.url, detail))

        def refuse(route) -> None:
            note("request", route.request.url)
            route.abort()

        context.route(re.compile(r"^(?!file:|data:|blob:)"), refuse)
        page.on("pageerror", lambda error: note("console", error.message))
        page.on(
            "console",
            lambda m: (
                note("console", f"{m.text} {m.location['url']}") if m.type == "error" else None
            ),
        )
        yield page


def site_problems(browser: Browser, site: Path, search_for: str | None = None) -> list[Problem]:
    """Check every page of a site at desktop and phone widths.

    Args:
        browser: The fixture of that name.
        site: The folder that holds `index.html`.
        search_for: A word that the site's Sphinx search must find, if it has one.
    """
    site = site.resolve()
    problems = [] if (site / "index.html").exists() else [Problem("link", "index.html", "missing")]
    anchors, links = {}, {}
    with offline_page(browser, problems) as page:
        for file in _pages(site):
            page.set_viewport_size(DESKTOP)
            page.goto(file.as_uri())
            desktop = page.evaluate(INSPECT)
            page.set_viewport_size(PHONE)
            phone = page.evaluate(INSPECT)
            anchors[file], links[file] = set(desktop["anchors"]), set(desktop["links"])
            found = desktop["problems"] + phone["problems"]
            found += [(k, m) for k, leak in LEAKS.items() for m in leak.findall(desktop["text"])]
            problems += [Problem(kind, page.url, detail) for kind, detail in found]
        if search_for:
            problems += _search(page, site, search_for)
    for file, targets in links.items():
        broken = [link for link in sorted(targets) if _is_broken(link, site, anchors)]
        problems += [Problem("link", file.as_uri(), link) for link in broken]
    prefix = f"{site.as_uri()}/"
    return list(dict.fromkeys(p._replace(page=p.page.removeprefix(prefix)) for p in problems))


def _pages(site: Path) -> Iterator[Path]:
    """Leave out the theme's templates, and pages that only forward to another."""
    for file in sorted(site.rglob("*.html")):
        forwards = 'http-equiv="refresh"' in file.read_text(encoding="utf-8").lower()
        if not forwards and "_static" not in file.relative_to(site).parts:
            yield file


def _is_broken(link: str, site: Path, anchors: dict[Path, set[str]]) -> bool:
    parts = urlsplit(link)
    if parts.scheme != "file":
        return False
    target, anchor = Path(url2pathname(parts.path)), unquote(parts.fragment)
    if not (target.is_file() and target.is_relative_to(site)):
        return True
    return bool(anchor) and target in anchors and anchor not in anchors[target]


def _search(page: Page, site: Path, word: str) -> Iterator[Problem]:
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        page.goto(f"{(site / 'search.html').as_uri()}?q={word}")
        try:
            page.wait_for_selector("#search-results li a", timeout=5000)
        except BrowserTimeout:
            yield Problem("search", page.url, f"nothing found for {word!r}")
            return


if __name__ == "__main__":
    with sync_playwright() as playwright:
        found = find_chromium(playwright)
    sys.exit(0 if found else "No Chromium is installed.")
