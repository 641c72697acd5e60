"""The package as users get it: installed outside the checkout, and never written to."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from running import contents

ROOT = Path(__file__).parents[2]
SOURCES = ("pyproject.toml", "README.md", "LICENSE", "ghatlib", "data/examples", "notebooks")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses a POSIX environment's layout")


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def from_wheel(source, python):
    pip = [python, "-m", "pip", "wheel", "--no-deps", "--no-index", "--no-build-isolation"]
    call(*pip, "--wheel-dir", source.parent, source)
    return next(source.parent.glob("ghatlib-*.whl"))


def from_git(source, python):
    if not shutil.which("git"):
        pytest.skip("needs git")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        call(*git, *step)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [from_wheel, from_git])
def test_an_install_makes_the_example_site(tmp_path, package):
    source, environment = tmp_path / "source", tmp_path / "environment"
    source.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source)
    venv.create(environment, symlinks=True)
    python = environment / "bin/python"
    (packages,) = environment.glob("lib/python*/site-packages")
    # This borrows our dependencies but not our own .pth files, so the checkout stays out of reach.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]
    call(*pip, "--ignore-installed", package(source, sys.executable))
    shutil.rmtree(source)
    where = call(python, "-c", "import ghatlib; print(ghatlib.__file__)", cwd=tmp_path)
    assert where.startswith(str(packages))

    before = contents(packages)  # permissions alone would not stop root
    call("chmod", "-R", "a-w", packages)
    try:
        ghat = environment / "bin/ghat"
        assert "1 ok" in call(ghat, "fit", "--example", "boffa", "--out", "out", cwd=tmp_path)
        printed = call(ghat, "run", "--example", "boffa", "--out", "out", cwd=tmp_path)
    finally:
        call("chmod", "-R", "u+w", packages)
    assert "Boffa East" in (tmp_path / printed.splitlines()[-1]).read_text(encoding="utf-8")
    assert contents(packages) == before
