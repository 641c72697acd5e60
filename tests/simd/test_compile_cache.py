"""Whatever state the compile cache is in, it costs at most a compilation."""

import tempfile
from pathlib import Path

import pytest
from numba.core.codegen import JITCPUCodegen

from ghatlib.simd import compiling


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "_cache_folder", compiling._cache_folder.__wrapped__)
    return tmp_path / "cache"


def was_cached(value=2):
    """Run a small function as a new process would."""

    def double(x):
        return 2 * x

    double.__module__, double.__qualname__ = "ghatlib.limits", "double"
    function = compiling.compiled(double)
    assert function(value) == 2 * value
    return bool(function.stats.cache_hits)


def test_each_signature_is_compiled_once():
    assert [was_cached(value) for value in (2, 0.25, 2, 0.25)] == [False, False, True, True]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:1000] + bytes(512) + content[1512:],
    ],
    ids=["empty", "cut short", "zeros", "a lost block"],
)
def test_a_damaged_cache_heals(folder, damage):
    was_cached()
    for path in folder.rglob("*.*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_processors_that_share_a_cache_keep_their_own_code(monkeypatch):
    was_cached()
    with monkeypatch.context() as other:
        other.setattr(JITCPUCodegen, "magic_tuple", lambda self: ("another", "processor", ""))
        assert [was_cached(), was_cached()] == [False, True]
    assert was_cached()


def test_a_cache_that_refuses_writing_is_asked_once_and_still_read(monkeypatch):
    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise PermissionError

    attempts = []
    was_cached()
    monkeypatch.setattr(Path, "write_bytes", refuse)
    # On Windows this meets a refusal by trying two billion other names.
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    assert [was_cached(2), was_cached(0.25), len(attempts)] == [True, False, 1]


def test_a_file_in_place_of_the_cache_is_no_error(folder):
    folder.touch()
    assert [was_cached(), was_cached()] == [False, False]
