import gc
import os
import re
from collections import Counter

import pytest

# Tests run side by side, a core each. Those of workers say how many they want.
os.environ["LOKY_MAX_CPU_COUNT"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ghatlib.app.report import jupyter
from warm_kernels import Kernel, WarmKernel, close_all

gc.set_threshold(20_000)  # as in the command


def pytest_addoption(parser):
    parser.addoption(
        "--no-browser-skip",
        action="store_true",
        help="fail, rather than skip or make do, if Chromium or the built book is missing",
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    """End by saying what was not run, and why."""
    yield
    skipped = terminalreporter.stats.get("skipped", ())
    reasons = Counter(re.sub("^Skipped: ", "", each.longrepr[2]) for each in skipped)
    lines = [f"{count} not run: {reason}" for reason, count in reasons.items()]
    passed = terminalreporter.stats.get("passed", ())
    lines += {v for each in passed for k, v in each.user_properties if k == "left_out"}
    terminalreporter.section("what was not run")
    terminalreporter.write_line("\n".join(lines) or "Every test that was chosen ran in full.")


@pytest.fixture(scope="session", autouse=True)
def _warm_kernels():
    jupyter.Kernel = WarmKernel
    yield
    close_all()


@pytest.fixture
def new_kernels(monkeypatch):
    monkeypatch.setattr(jupyter, "Kernel", Kernel)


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
            give_up("there is no browser. Install Chromium, or run `playwright install chromium`.")
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        with playwright.chromium.launch(executable_path=chromium, args=flags) as launched:
            yield launched
