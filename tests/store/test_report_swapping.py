"""A site is replaced whole, and nothing that we did not write is lost."""

import pytest

from ghatlib.errors import InputError
from ghatlib.store.swapping import others_files, replacing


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
