"""A site is replaced whole, and nothing that we did not write is lost."""

from pathlib import Path

import pytest

from ghatlib.app.store.folder import Folder, others_files, replacing
from ghatlib.errors import InputError
from running import link


def build(site, **files):
    with replacing(site) as new:
        for name, text in files.items():
            (new / name).write_text(text)


def read(site):
    return {path.name: path.read_text() for path in site.rglob("[!.]*") if path.is_file()}


def test_our_old_files_go_and_others_stay(tmp_path):
    site = tmp_path / "site"
    build(site, index="old", stale="old")
    (site / "own").mkdir()
    (site / "own" / "notes").write_text("mine")
    build(site, index="new")
    assert read(site) == {"index": "new", "notes": "mine"}
    assert others_files(site) == ["own/notes"]
    assert list(tmp_path.iterdir()) == [site]


@pytest.mark.parametrize("name", ["site", "site/index", "site/index/notes"])
def test_a_file_in_the_way_is_refused(tmp_path, name):
    mine = tmp_path / name
    mine.parent.mkdir(parents=True, exist_ok=True)
    mine.write_text("mine")
    with pytest.raises(InputError, match="ghat did not write this"):
        build(tmp_path / "site", index="new")
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("swapped", [False, True], ids=["between the renames", "after them"])
def test_a_swap_that_was_killed_is_finished(tmp_path, swapped):
    site = tmp_path / "site"
    build(site, index="old")
    (site / "notes").write_text("mine")
    site.rename(tmp_path / ".site.ghat-old")
    if swapped:
        build(tmp_path / "next", index="newer")
        (tmp_path / "next").rename(site)
    build(site, index="newest")
    assert read(site) == {"index": "newest", "notes": "mine"}
    assert list(tmp_path.iterdir()) == [site]


def hold_files(monkeypatch, times):
    """Refuse every rename so many times, as Windows does while an antivirus reads the file."""
    refusals = {}

    def held(rename):
        def attempt(path, target):
            refusals[path, target] = refusals.get((path, target), 0) + 1
            if refusals[path, target] <= times:
                raise PermissionError(13, "Access is denied")
            return rename(path, target)

        return attempt

    monkeypatch.setattr("time.sleep", lambda seconds: None)
    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, held(getattr(Path, name)))


def test_renames_outlast_an_antivirus(tmp_path, monkeypatch):
    site = tmp_path / "site"
    build(site, index="old")
    (site / "notes").write_text("mine")
    hold_files(monkeypatch, 3)
    build(site, index="new")
    assert read(site) == {"index": "new", "notes": "mine"}
    assert Folder(tmp_path).write("summary.csv", "new").read_text() == "new"


def test_a_file_that_stays_open_is_named(tmp_path, monkeypatch):
    hold_files(monkeypatch, 1000)
    with pytest.raises(InputError, match=r"summary.csv: cannot be written.*Close it"):
        Folder(tmp_path).write("summary.csv", "new")


@pytest.mark.parametrize("name", [".site.ghat-old", ".site.ghat-new", "ghat-files.txt"])
def test_a_link_in_a_colleagues_folder_is_not_followed(tmp_path, name):
    home, results = tmp_path / "home", tmp_path / "results"
    home.mkdir()
    build(results)
    build(results / "site", index="old")
    (home / "notes").write_text("mine")
    link(results / name, home if name.startswith(".") else home / "notes")
    with pytest.raises(InputError, match="this is a link"), Folder(results).locked():
        build(results / "site", index="new")
    assert read(home) == {"notes": "mine"}
