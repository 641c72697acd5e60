"""This module writes the sources of a user's book, and never replaces one that they have edited."""

import hashlib
import json
from typing import Any

from ghatlib.app.store.folder import Folder

_RECORD, NEWER = ".ghat-book.json", ".new"


class Sources:
    """This class keeps a book's source files in a locked folder.

    For each file it records a key, which is a hash of its inputs, and the findings that the book's
    front page quotes.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder, self.path = folder, folder.path
        try:
            self._made: dict[str, Any] = dict(json.loads((self.path / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._made = {}

    def is_current(self, name: str, key: str) -> bool:
        """Return whether the file was made from the inputs with this key, even if since edited."""
        made = self._made.get(name, {})
        if made.get("key") != key or (found := self._hash(name)) is None:
            return False
        return found == made["hashes"][-1] or found not in made["hashes"]

    def is_behind(self, name: str) -> bool:
        """Return whether the user has edited the file, and a newer version waits beside it."""
        return self._is_edited(name) and (self.path / (name + NEWER)).exists()

    def findings(self, name: str) -> dict[str, Any]:
        return self._made[name]["findings"]

    def write(
        self, name: str, text: str, key: str = "", findings: dict[str, Any] | None = None
    ) -> bool:
        """Write the file if its text has changed, and return whether it was written.

        A file that the user has edited is left alone, and any new text goes in a ``.new`` file
        beside it.
        """
        new, found = hashlib.sha256(text.encode()).hexdigest(), self._hash(name)
        edited, before = self._is_edited(name), self._made.get(name, {}).get("hashes", [])
        if edited and before[-1:] != [new]:
            self._folder.write(name + NEWER, text)
        # Recorded first, and with the old hash, so that a run cut short is not taken for an edit.
        hashes = [new] if edited else [found, new]
        self._made[name] = {"key": key, "hashes": hashes, "findings": findings or {}}
        self._folder.write(_RECORD, json.dumps(self._made))
        if edited or found == new:
            return False
        self._folder.write(name, text)
        self._folder.discard(name + NEWER)
        return True

    def discard_unless_in(self, folders: set[str], parent: str) -> tuple[list[str], list[str]]:
        """Delete the unedited pages under ``parent`` that are in none of ``folders``.

        Return the pages that were deleted, and those that were kept because they are edited.
        """
        ours = [each for each in self._made if each.startswith(f"{parent}/")]
        others = [each for each in ours if each.rpartition("/")[0] not in folders]
        edited = [each for each in others if self._is_edited(each)]
        gone = [each for each in others if each not in edited]
        self._folder.discard(*gone, *(each + NEWER for each in others))
        return gone, edited

    def _is_edited(self, name: str) -> bool:
        found = self._hash(name)
        return found is not None and found not in self._made.get(name, {}).get("hashes", ())

    def _hash(self, name: str) -> str | None:
        try:
            return hashlib.sha256((self.path / name).read_bytes()).hexdigest()
        except FileNotFoundError:
            return None
