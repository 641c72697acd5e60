"""A stored CSV file, filtered or translated as text. Parsing its numbers would take far longer."""

import io
import re
from collections.abc import Collection, Iterator
from functools import cache
from itertools import groupby
from pathlib import Path

from ghatlib.language import localised
from ghatlib.report.sheets.terms import heading, in_words
from ghatlib.store.manifest import DamagedError
from ghatlib.tables.sheets.own_csv import csv_field, unguarded

_BLOCK = 2**20
_QUOTED = re.compile(r'"(?:[^"]++|"")*+"')
_STAND_IN = re.compile(r'"(\d+)')
_FIGURES = tuple("-0123456789")  # text that starts so is quoted
# An English spreadsheet splits the file at commas, so a formula could start there too.
_FORMULA = re.compile(r",(?=[' \"]*[=+\-@])")


class CsvFile:
    """What ``csv_text`` wrote, a block of rows at a time.

    Args:
        path: The file.
        content: What to take for its content.
        only: For some columns, the values whose rows are kept: numbers or plain words.
    """

    def __init__(self, path: Path, content: str | None = None, **only: Collection[object]) -> None:
        self._path, self._content, self._only = path, content, only
        self._stand_ins: dict[str, str] = {}
        self._quoted: list[str] = []

    def as_stored(self) -> Iterator[str]:
        blocks = self._blocks()
        yield next(blocks)
        for block in blocks:
            yield _STAND_IN.sub(lambda found: self._quoted[int(found[1])], block)

    def translated(self) -> Iterator[str]:
        """In the current language, as a spreadsheet set to it opens a file by a double click."""
        blocks, point = self._blocks(), localised(".")
        names = next(blocks).rstrip().split(",")
        yield "\ufeff" + ";".join(csv_field(heading(name)) for name in names) + "\n"
        in_language = cache(lambda run, first: self._words(run, names[first:], point))
        for block in filter(None, blocks):
            # Neighbouring columns of words repeat together, so are translated together.
            numeric = [
                field.startswith(_FIGURES) for field in block[: block.index("\n")].split(",")
            ]
            runs = [list(run) for _, run in groupby(range(len(names)), numeric.__getitem__)]
            groups = ["(" + "[^;]*+;" * len(run) + ")" for run in runs]
            groups[-1] = groups[-1].removesuffix("[^;]*+;)") + ".*+\n)"
            parts = re.split("".join(groups), block.replace(",", ";").replace(".", point))
            for at, run in enumerate(runs, 1):
                if not numeric[run[0]]:
                    own = parts[at :: len(runs) + 1]
                    words = {k: in_language(k, run[0]) for k in set(own)}
                    parts[at :: len(runs) + 1] = map(words.__getitem__, own)
            yield "".join(parts)

    def _words(self, run: str, names: list[str], point: str) -> str:
        """Some fields from the first of these columns on, and the separator after them."""
        fields = run[:-1].split(";")
        for at, (name, field) in enumerate(zip(names, fields, strict=False)):
            if field and not field.startswith(_FIGURES):
                field = value = field.replace(point, ".")
                if field.startswith('"'):
                    field = self._quoted[int(field[1:])]
                    value = unguarded(field[1:-1].replace('""', '"'))
                words = in_words(name, value)
                fields[at] = _FORMULA.sub(",'", field if words == value else csv_field(words))
        return ";".join(fields) + run[-1]

    def _blocks(self) -> Iterator[str]:
        """The header, and then whole rows. A quotation mark and a number stand for quoted text."""
        damaged = DamagedError(
            f"{self._path}: this is damaged. Run the command that wrote it again."
        )
        with self._opened() as file:
            names = file.readline().rstrip().split(",")
            if len(names) < 2 or not set(self._only) <= set(names):
                raise damaged
            yield ",".join(names) + "\n"
            while text := file.read(_BLOCK) + file.readline():
                unclosed = text.count('"') % 2
                while unclosed and (line := file.readline()):
                    text, unclosed = text + line, (unclosed + line.count('"')) % 2
                if unclosed:
                    raise damaged
                text = _QUOTED.sub(self._stand_in, text) if '"' in text else text
                text = text.replace("\r", "").removesuffix("\n") + "\n"
                if text.count(",") != text.count("\n") * (len(names) - 1) or ";" in text:
                    raise damaged
                yield self._wanted(text, names) if self._only else text

    def _opened(self) -> io.TextIOBase:
        if self._content is not None:
            return io.StringIO(self._content, newline="")
        return self._path.open(encoding="utf-8-sig", errors="replace", newline="")

    def _wanted(self, text: str, names: list[str]) -> str:
        choices = {k: f"(?:{'|'.join(map(str, values))})," for k, values in self._only.items()}
        leading = names[: max(map(names.index, choices)) + 1]
        start = "".join(choices.get(name, "[^,]*+,") for name in leading)
        rows = re.findall(f"\n({start}.*+)", "\n" + text)
        return "\n".join([*rows, ""])

    def _stand_in(self, found: re.Match[str]) -> str:
        if found[0] not in self._stand_ins:
            self._stand_ins[found[0]] = f'"{len(self._quoted)}'
            self._quoted.append(found[0])
        return self._stand_ins[found[0]]
