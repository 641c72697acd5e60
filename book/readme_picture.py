"""Photograph the site that the README's first command makes: ``python book/readme_picture.py``."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image, PngImagePlugin
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parent / "_static" / "boffa.png"


def chances(results: Path) -> dict[str, float]:
    """Return the chance of elimination under each strategy, and under the recommended one."""
    outlook, advice = (pd.read_csv(results / f"{name}.csv") for name in ("outlook", "stopping"))
    found = outlook.set_index("strategy")["p_eot"].to_dict()
    return found | advice.set_index("recommended")["p_recommended"].to_dict()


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
        # The picture keeps the chances that it shows, so that a test can tell if it is out of date.
        notes = PngImagePlugin.PngInfo()
        notes.add_text("chances", json.dumps(chances(Path(out))))
        Image.open(PICTURE).save(PICTURE, pnginfo=notes, optimize=True)
