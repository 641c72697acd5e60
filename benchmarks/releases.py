"""Running this version and an earlier release side by side, and timing their commands."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
RELEASE = "fcef820"


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the peak resident size of the command and its workers, added up


def export(commit: str, folder: Path) -> Path:
    """Write a commit's files into a folder, and return it."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def install_release(folder: Path, release: str = RELEASE) -> Path:
    """Install a release from the history, to share this environment's libraries."""
    source = export(release, folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "installed", source], check=True)
    return folder / "installed"


def measure(*arguments: object, library: Path = ROOT) -> Cost:
    """Run ``ghat`` from that library in a fresh process, and return what it cost."""
    command = [sys.executable, "-m", "ghatlib", *map(str, arguments)]
    began, cpu, peak = time.perf_counter(), os.times(), 0
    with tempfile.TemporaryFile() as log:
        environment = os.environ | {"PYTHONPATH": str(library)}
        options = {"stdout": subprocess.DEVNULL, "stderr": log, "cwd": tempfile.gettempdir()}
        process = subprocess.Popen(command, env=environment, **options)
        while process.returncode is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"ghat {arguments[0]} failed:\n{log.read().decode()[-2000:]}")
    used = sum(os.times()[2:4]) - sum(cpu[2:4])
    return Cost(time.perf_counter() - began, used, peak / 1e6)
