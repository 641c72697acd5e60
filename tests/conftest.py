import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--no-browser-skip",
        action="store_true",
        help="fail, rather than skip or make do, if Chromium or the built book is missing",
    )


# Not for the session: Playwright keeps an event loop running, which would upset Dask and Jupyter.
@pytest.fixture(scope="module")
def browser(request):
    """Headless Chromium, for `site_problems` and `offline_page` in tests/book/browser.py."""
    from playwright.sync_api import sync_playwright

    from browser import find_chromium

    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            give_up = pytest.fail if request.config.option.no_browser_skip else pytest.skip
            give_up("Browser test not run: install Chromium, or run `playwright install chromium`")
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        with playwright.chromium.launch(executable_path=chromium, args=flags) as launched:
            yield launched
