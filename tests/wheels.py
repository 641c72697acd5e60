"""Resolve the dependencies for each system, and name any version that it would have to compile.

`make wheels` runs this. It asks the package index, so it is not among the tests.
"""

import os
import subprocess
import sys
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYTHONS = ("3.11.9", "3.12", "3.13", "3.14")
SYSTEMS = (
    ("x86_64-manylinux_2_28", ""),
    ("x86_64-pc-windows-msvc", ""),
    *product(("x86_64-apple-darwin", "aarch64-apple-darwin"), ("12.0", "13.0", "14.0")),
)
USER, DEVELOPER = ("--extra", "book"), ("--extra", "dev", "--constraint", "constraints.txt")


def resolve(python, system, macos, *options):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", *options]
    command += ["--python-version", python, "--python-platform", system]
    command += ["--no-annotate", "--no-header"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos, "UV_PYTHON_DOWNLOADS": "never"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    return set(done.stdout.split()) if done.returncode == 0 else done.stderr


def problem(*target):
    """What is wrong with the versions that an installer takes when left to itself."""
    taken, with_wheels = resolve(*target), resolve(*target, "--only-binary", ":all:")
    for outcome in (taken, with_wheels):
        if isinstance(outcome, str):
            return outcome
    return " ".join(sorted(taken - with_wheels))


if __name__ == "__main__":
    failed = False
    for python, (system, macos), options in product(PYTHONS, SYSTEMS, (USER, DEVELOPER)):
        if python == "3.14" and options == DEVELOPER:
            options = options[:2]  # as in the Makefile
        no_maps = python in PYTHONS[2:] and system.startswith("aarch64") and macos < "14"
        no_numba = python == "3.14" and system == "x86_64-apple-darwin"
        if no_numba or (no_maps and "dev" in options):
            continue  # as the manual's limits say
        found = problem(python, system, macos, *options)
        print(f"Python {python} {system} {macos} {' '.join(options[1:2])}: {found or 'ok'}")
        failed |= bool(found)
    sys.exit(failed)
