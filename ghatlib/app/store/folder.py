"""This module writes a results folder safely.

One run writes at a time, each file is written whole or not at all, and only files that ghatlib
wrote are replaced.
"""

import errno
import hashlib
import json
import os
import re
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ghatlib.errors import InputError
from ghatlib.zones.names import fold, name_key
from ghatlib.zones.zone import Zone

LEDGER, _LOCK, _PARTIAL = "ghat-files.txt", ".ghat-lock", ".ghat-partial-"
_LONGEST_STEM = 40
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # seconds


def file_stem(zone: Zone) -> str:
    """Return a name for a zone's files that is legal on any system, and unique ignoring case."""
    words = "-".join(re.findall("[a-z0-9]+", fold(zone.label)))[:_LONGEST_STEM].strip("-")
    digest = hashlib.sha256(name_key(zone.label).encode()).hexdigest()[:10]
    mark = "simulated-" * (zone.simulated and not words.startswith("simulated-"))
    return f"{mark}{words or 'zone'}-{digest}"


def patiently(change: Callable[..., object], *arguments: object, **options: object) -> None:
    """Call a function that renames or deletes, and retry if permission is refused.

    Windows refuses while an antivirus or an indexer reads the file.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            change(*arguments, **options)
            return
        time.sleep(pause)
    change(*arguments, **options)


def remove_folder(folder: Path) -> None:
    """Delete a folder of ours if it is there, even if a sync tool has marked it read-only."""

    def unless_gone(_: object, __: str, raised: tuple[type, BaseException, object]) -> None:
        if not isinstance(raised[1], FileNotFoundError):  # as a ._* is, once its file has gone
            raise raised[1]

    _make_writable(folder)
    patiently(shutil.rmtree, folder, onerror=unless_gone)


def _make_writable(folder: Path) -> None:
    for path in (folder, *folder.rglob("*")):
        with suppress(OSError):
            if not (mode := path.lstat().st_mode) & stat.S_IWUSR and not stat.S_ISLNK(mode):
                path.chmod(mode | stat.S_IWUSR)


def refuse_links(*paths: Path) -> None:
    """Raise ``InputError`` if any of these paths is a symbolic link.

    In a folder from someone else, a link could have us publish or change any file.
    """
    for path in paths:
        if path.is_symlink():
            raise InputError(f"{path}: this is a link, which ghat did not make. Remove it.")


def replace_file(path: Path, content: bytes | Iterable[bytes], beside: Path | None = None) -> None:
    """Write a file whole or not at all, by way of a partial file in the folder ``beside``."""
    partial = (beside or path.parent) / f"{_PARTIAL}{uuid.uuid4().hex}"
    try:
        with partial.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        patiently(partial.replace, path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Turn a failure to write ``path`` into an ``InputError`` that says what to do."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space"
        else:
            remedy = "Close it if it is open, or choose a folder that you may write in,"
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). {remedy} and run the command "
            "again. Finished results are kept."
        ) from None


class Folder:
    """This class writes and deletes files in a folder, and lists in a ledger those that it wrote.

    No other file is replaced or deleted. Files are named relative to the folder, with forward
    slashes.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._written = self._read_ledger()

    def wrote(self, name: str) -> bool:
        return name in self._written

    @property
    def written(self) -> list[str]:
        return sorted(self._written)

    def refuse_foreign(self, *names: str) -> None:
        """Raise ``InputError`` if any of these files exists and was not written by ghatlib."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise InputError(f"{self.path}: this is not a folder. Choose another name for results.")
        problems = [
            f"{self.path / name}: ghat did not write this, and will not replace it. Move it, or "
            "choose another folder."
            for name in names
            if name not in self._written and os.path.lexists(self.path / name)
        ]
        if problems:
            raise InputError(*problems)

    def write(self, name: str, content: str | bytes | Iterable[bytes]) -> Path:
        """Write a file whole or not at all, and return its path."""
        path = self._inside(name)
        with explaining(path):
            if name not in self._written:
                self.refuse_foreign(name)
                with (self.path / LEDGER).open("ab") as ledger:
                    ledger.write(f"\n{name}".encode())  # a line cut short cannot spoil the next
                self._written.add(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(path, content.encode() if isinstance(content, str) else content, self.path)
        return path

    def discard(self, *names: str) -> None:
        """Delete any of these files that ghatlib wrote, and leave the rest."""
        gone = self._written.intersection(names)
        for name in gone:
            with explaining(path := self._inside(name)):
                patiently(path.unlink, missing_ok=True)
        if gone:
            self._written -= gone
            with explaining(self.path / LEDGER):
                replace_file(self.path / LEDGER, "\n".join(sorted(self._written)).encode())

    @contextmanager
    def locked(self) -> Iterator["Folder"]:
        """Make the folder, and keep other runs out. The lock ends with the process."""
        from filelock import FileLock, Timeout

        self.refuse_foreign()
        refuse_links(self.path / _LOCK, self.path / LEDGER)
        lock = FileLock(self.path / _LOCK)
        with explaining(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except Timeout:
                raise InputError(
                    f"{self.path}: another run is writing here. Wait for it to end, or choose "
                    "another folder."
                ) from None
        try:
            self._written = self._read_ledger()
            with explaining(self.path):
                for partial in self.path.glob(f"{_PARTIAL}*"):
                    patiently(partial.unlink)
            yield self
        finally:
            lock.release()

    def _read_ledger(self) -> set[str]:
        try:
            text = (self.path / LEDGER).read_text(encoding="utf-8", errors="replace")
        except OSError:
            return set()
        return set(text.splitlines()) - {""}

    def _inside(self, name: str) -> Path:
        path = self.path / name
        if not path.parent.resolve().is_relative_to(self.path.resolve()):
            raise InputError(f"{path}: this leads outside {self.path}. Remove the link.")
        return path


LIST = ".ghat-files.json"


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder beside ``folder``, which takes its place if the block succeeds.

    Raises:
        InputError: If something that we did not write is in the way.
    """
    if folder.is_symlink() or folder.is_file():
        _refuse(folder)
    new, old = (folder.with_name(f".{folder.name}.ghat-{age}") for age in ("new", "old"))
    refuse_links(new, old)
    _settle(old, folder)  # an earlier swap may have been cut short
    remove_folder(new)
    new.mkdir()
    try:
        yield new
        (new / LIST).write_text(json.dumps(_files(new)), encoding="utf-8")
        for name in others_files(folder):
            if (new / name).exists() or any((new / up).is_file() for up in Path(name).parents):
                _refuse(folder / name)
        if folder.exists():
            patiently(folder.rename, old)
        patiently(new.rename, folder)
    finally:
        with suppress(OSError):
            remove_folder(new)
        _settle(old, folder)


def others_files(folder: Path) -> list[str]:
    """Return the relative paths of the files in a folder that ghatlib did not write."""
    try:
        ours = {LIST, *json.loads((folder / LIST).read_text(encoding="utf-8"))}
    except (OSError, ValueError, TypeError):
        ours = {LIST}
    return [name for name in _files(folder) if name not in ours]


def _files(folder: Path) -> list[str]:
    """Return the relative paths of all the files in a folder, sorted.

    The ``._*`` files in which macOS keeps a file's tags are left out, since they come and go with
    that file.
    """
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(k.relative_to(folder).as_posix() for k in found if not k.name.startswith("._"))


def _refuse(path: Path) -> None:
    raise InputError(
        f"{path}: ghat did not write this, and will not replace it. Move it elsewhere, and run "
        "the command again."
    )


def _settle(old: Path, folder: Path) -> None:
    """Finish a swap of folders.

    If nothing took the old folder's place, put it back. Otherwise move the user's own files from it
    into the new folder, and delete it.
    """
    if not old.exists():
        return
    if not folder.exists():
        patiently(old.rename, folder)
        return
    _make_writable(old)
    for name in others_files(old):
        refuse_links(*(folder / up for up in Path(name).parents))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        patiently((old / name).rename, folder / name)
    for name in set(_files(old)) - {LIST}:  # it goes last, so what is left is known to be ours
        patiently((old / name).unlink)
    remove_folder(old)
