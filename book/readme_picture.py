"""Photograph the site that the README's first command makes: ``python book/readme_picture.py``."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parent / "_static" / "boffa.png"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        command = [sys.executable, "-m", "ghatlib", "run", "--example", "boffa", "--out", out]
        subprocess.run(command, check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1240, "height": 1200}, offline=True)
        page.goto(Path(out, "site", "index.html").as_uri(), wait_until="networkidle")
        explorer = page.locator("#explorer").bounding_box()
        bottom = explorer["y"] + explorer["height"] + 12
        page.screenshot(
            path=PICTURE, full_page=True, clip={"x": 0, "y": 0, "width": 1240, "height": bottom}
        )
