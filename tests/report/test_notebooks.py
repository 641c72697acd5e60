"""The zones' notebooks: their kernels, and which stored ones are trusted."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import nbformat
import pytest
from awkward_site import (
    contents,
)

import ghatlib as gh
from ghatlib.app.report import notebooks
from ghatlib.app.report.jupyter import Kernel, NotebookError, side_by_side
from ghatlib.bundled import bundled
from pages import kernel_environment
from running import GHAT, plant_code

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("new_kernels")]


FORGED = "<script>forged()</script>"


def forge(path, monkeypatch):
    """Add script to a notebook, and sign it as its sender's own ghat would."""
    notebook = nbformat.read(path, as_version=4)
    output = nbformat.v4.new_output("display_data", {"text/html": FORGED})
    notebook.cells[3].outputs.append(output)
    notebook.cells[3].source += "\nraise SystemExit"
    with monkeypatch.context() as sender:
        sender.setattr(notebooks, "_secret", lambda: b"someone else's")
        path.write_bytes(notebooks._signed(notebook, notebook.metadata.ghatlib.key).encode())


def test_a_colleagues_folder_runs_nothing_even_from_inside(copy, monkeypatch):
    mark = plant_code(copy)
    (path,) = copy.glob("reports/*007*")
    forge(path, monkeypatch)
    shutil.copy(path, copy / "reports/zone_report.ipynb")
    ran = subprocess.run([*GHAT, "report", "."], cwd=copy, capture_output=True, text=True)
    assert (ran.returncode, "1 of 1" in ran.stderr) == (0, True), ran.stderr
    assert not mark.exists() and "planted" not in ran.stderr
    assert not any(b"forged()" in content for content in contents(copy).values())


def test_a_notebook_is_kept_only_if_every_byte_is_ours(copy, monkeypatch):
    (path,) = copy.glob("reports/*007*")
    ours = path.read_bytes()
    key = json.loads(ours)["metadata"]["ghatlib"]["key"]
    assert notebooks._is_current(path, key) and not notebooks._is_current(path, "other results")
    forge(path, monkeypatch)
    retagged, doubled = ours.replace(b"notebook-only", b"x"), b'{"cells": [],' + ours[1:]
    for content in (path.read_bytes(), retagged, doubled, b"[" * 10**5, b"\xff", b"{}"):
        path.write_bytes(content)
        assert not notebooks._is_current(path, key)


def test_the_signing_key_is_kept_or_healed_or_done_without(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    secret = notebooks._secret.__wrapped__
    assert secret() == secret()
    (tmp_path / "cache/private/report-key").write_bytes(b"")
    assert secret() == secret() != b""
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert secret() != secret()


def test_kernels_are_driven_by_a_selector_loop_on_windows(monkeypatch):
    class WindowsLoop(asyncio.SelectorEventLoop):
        pass

    policy = SimpleNamespace(new_event_loop=WindowsLoop)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)
    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    monkeypatch.setattr("jupyter_core.utils.sys", windows)
    ((_, loop),) = side_by_side(lambda *_: asyncio.get_event_loop(), ["zone"], 1)
    assert isinstance(loop, WindowsLoop)


def test_a_kernel_forgets_and_outlives_a_failure(tmp_path):
    def run(code):
        metadata = {"kernelspec": {"name": "python3", "display_name": "", "language": "python"}}
        cells = [nbformat.v4.new_code_cell(code)]
        filled = kernel.run(nbformat.v4.new_notebook(cells=cells, metadata=metadata), {})
        return filled.cells[0].outputs[0].data["text/plain"]

    kernel = Kernel(tmp_path)
    try:
        process = run("import os; secret = 1; os.getpid()")
        with pytest.raises(NotebookError, match="name 'secret' is not defined"):
            run("secret")
        assert run("import os; os.getpid()") == process
        with pytest.raises(NotebookError, match="kernel stopped"):
            run("import os; os._exit(1)")
        assert run("import sys; sys.executable") == repr(sys.executable)
    finally:
        kernel.close()


def test_plain_papermill_works_as_the_manual_says(copy, monkeypatch):
    manual = bundled("book/manual/reports.md").read_text(encoding="utf-8")
    (command,) = re.findall(r"^papermill .*", manual, re.MULTILINE)
    for name, value in kernel_environment().items():
        monkeypatch.setenv(name, value)
    ran = subprocess.run(command.split(), cwd=copy.parent, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    (made,) = copy.parent.glob("*.ipynb")
    assert "The model suggests" in made.read_text(encoding="utf-8")
    with pytest.raises(gh.InputError, match="-r and not -p"):
        gh.ZoneReport(gh.open_results(copy), 7)


def test_a_kernel_frees_what_outlived_an_earlier_notebook(tmp_path):
    """Or its memory would grow with every zone."""
    sources = (
        "import ghatlib",
        "import sys, weakref\nclass Loop: ...\nsys.kept = Loop(); sys.kept.own = sys.kept\n"
        "sys.watch = weakref.ref(sys.kept)",
        "import gc, sys\ndel sys.kept\ngc.collect()\nassert sys.watch() is None",
    )
    spec = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python 3"}}
    with closing(Kernel(tmp_path)) as kernel:
        for source in sources:
            cells = [nbformat.v4.new_code_cell(source)]
            kernel.run(nbformat.v4.new_notebook(cells=cells, metadata=spec), {})
