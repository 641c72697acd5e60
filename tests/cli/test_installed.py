"""The package as users get it: installed outside the checkout, and never written to."""

import os
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from ghatlib.app.runs.first_run import compile_stochastic_model
from ghatlib.inference.sampling import compile_sampler
from ghatlib.simd.compiling import _cache_folder
from running import contents

ROOT = Path(__file__).parents[2]
SOURCES = ("pyproject.toml", "README.md", "LICENSE", "ghatlib", "data", "notebooks", "book")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses a POSIX environment's layout")


def call(*command):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_of_the_project(source):
    """Committed to a repository of its own, so that work in progress is tested too."""
    source.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.pyc"))
        else:
            shutil.copy(ROOT / name, source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        call(*git, *step)
    return source


def cache_of_all_but_the_prior(cache):
    """The installed copy then has to compile and store something, but not half a minute's worth."""
    compile_sampler("transport")
    compile_stochastic_model()
    samplers = ("inference.samplers.transport", "inference.samplers.walkers")
    for module in ("model.years", "stochastic.years", *samplers):
        folder = _cache_folder(f"ghatlib.{module}")
        shutil.copytree(folder, cache / "ghatlib" / folder.name)
    return cache


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.slow
def test_a_wheel_and_a_git_url_each_make_the_example_site(tmp_path, monkeypatch):
    source, environment = copy_of_the_project(tmp_path / "source"), tmp_path / "environment"
    venv.create(environment, symlinks=True)
    python, ghat = environment / "bin/python", environment / "bin/ghat"
    (packages,) = environment.glob("lib/python*/site-packages")
    # This borrows our dependencies but not our own .pth files, so the checkout stays out of reach.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    cache = cache_of_all_but_the_prior(tmp_path / "cache")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    call(python, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, source)

    for out, package in (
        ("wheel", next(tmp_path.glob("*.whl"))),
        ("git", f"git+{source.as_uri()}"),
    ):
        call(python, "-m", "pip", "install", *offline, "--ignore-installed", package)
        assert call(python, "-c", "import ghatlib; print(ghatlib)").count(str(packages)) == 1
        before = contents(packages / "ghatlib")  # permissions alone would not stop root
        call("chmod", "-R", "a-w", packages)
        try:
            assert "1 ok" in call(ghat, "fit", "--example", "boffa", "--out", out)
            printed = call(ghat, "run", "--example", "boffa", "--out", out)
        finally:
            call("chmod", "-R", "u+w", packages)
        assert "Boffa East" in Path(printed.splitlines()[-1]).read_text(encoding="utf-8")
        assert sources(contents(packages / "ghatlib")) == sources(before)
        shutil.rmtree(packages / "ghatlib")
    assert list(cache.rglob("constrain-*"))


def sources(files):
    return {name: content for name, content in files.items() if not name.endswith(".pyc")}
