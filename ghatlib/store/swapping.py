"""Replacing a folder of ours with a new one, whole, while keeping what others put in it."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ghatlib.errors import InputError
from ghatlib.store.folder import patiently, refuse_links

_LIST = ".ghat-files.json"


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder beside ``folder``, which takes its place if the block succeeds.

    Raises:
        InputError: If something that we did not write is in the way.
    """
    if folder.is_symlink() or folder.is_file():
        _refuse(folder)
    new, old = (folder.with_name(f".{folder.name}.ghat-{age}") for age in ("new", "old"))
    refuse_links(new, old)
    _settle(old, folder)  # an earlier swap may have been cut short
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    try:
        yield new
        (new / _LIST).write_text(json.dumps(_files(new)), encoding="utf-8")
        for name in others_files(folder):
            if (new / name).exists() or any((new / up).is_file() for up in Path(name).parents):
                _refuse(folder / name)
        if folder.exists():
            patiently(folder.rename, old)
        patiently(new.rename, folder)
    finally:
        shutil.rmtree(new, ignore_errors=True)
        _settle(old, folder)


def others_files(folder: Path) -> list[str]:
    """The files in a folder that we did not write, by relative path."""
    try:
        ours = {_LIST, *json.loads((folder / _LIST).read_text(encoding="utf-8"))}
    except (OSError, ValueError, TypeError):
        ours = {_LIST}
    return [name for name in _files(folder) if name not in ours]


def _files(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in found)


def _refuse(path: Path) -> None:
    raise InputError(
        f"{path}: ghat did not write this, and will not replace it. Move it elsewhere, and run "
        "the command again."
    )


def _settle(old: Path, folder: Path) -> None:
    """Put the old folder back if nothing took its place, or else hand on others' files."""
    if not old.exists():
        return
    if not folder.exists():
        patiently(old.rename, folder)
        return
    for name in others_files(old):
        refuse_links(*(folder / up for up in Path(name).parents))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        patiently((old / name).rename, folder / name)
    for name in set(_files(old)) - {_LIST}:  # it goes last, so what is left is known to be ours
        patiently((old / name).unlink)
    patiently(shutil.rmtree, old)
