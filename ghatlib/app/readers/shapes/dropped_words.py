"""Warn of words that were not read, and that could change what the numbers mean.

A caption, heading or unit says what the numbers are, so any word in it that is not understood gets
a warning. Other text, such as a title, a footnote or a column that was left out, gets one only if
it has a word known to alter the meaning, like 'rate' or 'target'.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from ghatlib.app.readers.shapes.parts import KINDS, Part
from ghatlib.app.readers.shapes.table import Table
from ghatlib.app.readers.sheets.doubtful_words import altering_words, unknown_words
from ghatlib.app.readers.sheets.findings import if_checked
from ghatlib.app.readers.sheets.headers import title_of
from ghatlib.app.readers.sheets.vocabulary import (
    COUNTS,
    SCALED,
    THOUSANDS,
    header_key,
    is_number,
    measure_in,
)
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import fold

_NUMBERS = ("population", *COUNTS)
_REMARKS = re.compile("remar|comment|observation|note|source|descri|url")
_DISEASE = re.compile(
    r"(?:sub|sous|nomdela)?(?:specie|espece|disease|maladie|patho|parasite|program)\w*"
)
_CLAUSE = re.compile(r"(?i)[,;:|]| [-–—] |\. |\b(?:in|dans|at|across|from|on|des|du)\b")
_LABEL_WORDS, _LABELS = 5, 20  # with more of either, a column is prose or names


def warn_of_dropped_words(part: Part) -> bool:
    """Warn of unread words, and return whether any say the numbers are not plain counts.

    Words in the columns that were left out get a warning too, but do not affect the result.
    """
    saved, table, cells, findings = part.saved, part.table, part.sheet.cells, part.sheet.findings
    reader, start, read = table.reader, table.header.start, [k for k in _NUMBERS if k in cells]
    if saved.header.start != start:  # a caption had passed for the header
        saved = replace(saved, header=reader.header(start, saved.grid.rows[start][1]))
    says_what = part.labelled or bool(table.turned and measure_in(part.name))
    texts = {part.name: part.name * says_what} | dict(_texts(saved, table))
    # Words that a column's own header has are about that column.
    headed = fold(" ".join({*table.header.titles} - {*texts})).replace("_", " ")
    places = map(str, {*cells.filter(["zone", "province", "area"]).to_numpy().ravel()})
    known = {*re.findall(r"\w+", fold(" ".join([headed, *places])))}

    def doubts(text: str, strictly: str) -> tuple[list[str], list[str]]:
        if reader.is_checked(text) or reader.is_mapped(text):
            return [], []
        if "(thousands)" in headed and measure_in(text) in SCALED:
            text, strictly = THOUSANDS.sub("", fold(text)), THOUSANDS.sub("", strictly)
        altering = [k for k in altering_words(text, read == ["population"]) if k not in headed]
        if "cases" in cells and not part.by_kind and measure_in(strictly) in KINDS:
            return altering, re.findall(r"(?:acti|passi)\w+", fold(text))
        whole = (name := reader.name(text)) and not name[-1].isdigit()  # not one stage's
        return altering, [] if whole else unknown_words(strictly, known)

    altered = False
    for text, strictly in texts.items():
        altering, unknown = doubts(text, strictly)
        if words := listing(map(quoted, altering or unknown)):
            said = message("dropped_words", name=quoted(text), words=words, remedy=if_checked(text))
            findings.warn(said)
            findings.mark(said, cells.index)
            altered |= bool(altering)
    for title, column in _labels(saved):
        strict = bool(_DISEASE.fullmatch(header_key(title)))
        odd = [k for k in dict.fromkeys(column.values()) if any(doubts(k, k.lower() * strict))]
        numbers = {number for number, label in column.items() if label in odd}
        index = cells.index if odd and not reader.is_checked(title) else ()
        rows = [row for row in index if any(findings.spot(row, k).row in numbers for k in read)]
        words = listing(map(quoted, odd))
        said = message("dropped_labels", name=quoted(title), words=words, remedy=if_checked(title))
        findings.warn(said, rows)
    return altered


def _texts(saved: Table, table: Table) -> Iterator[tuple[str, str]]:
    """Yield each text around the table, with the part of it whose words must all be known."""
    rows, header, names = saved.grid.rows, saved.header, dict(enumerate(saved.names))
    titles = " ".join([*header.titles, *table.header.titles])
    for index, (number, cells) in enumerate(rows):
        lone = len(cells) - cells.count("") == 1
        heads = rows[header.start][0] - 1 <= number and index <= header.stop
        if not lone and index >= header.stop and (not heads or any(map(is_number, cells))):
            continue
        for at, text in enumerate(map(title_of, cells)):
            if not text or is_number(text) or (index >= header.start and text in titles):
                continue
            if heads and at and names.get(at) in _NUMBERS:
                unit = THOUSANDS.sub("", text.lower()) if index >= header.start else text
                yield (text, text) if unit == text.lower() else (unit, unit)
            elif index < header.start:
                yield text, " ".join(filter(measure_in, _CLAUSE.split(text)))
            elif lone:
                yield text, ""


def _labels(table: Table) -> Iterator[tuple[str, dict[int, str]]]:
    """Yield the title and labels, by row number, of each unread column of a few categories."""
    numbers = [number for number, _ in table.grid.rows[table.header.stop :]]
    for at, (title, name) in enumerate(zip(table.header.titles, table.names, strict=True)):
        if name or _REMARKS.search(header_key(title)):
            continue
        cells = table.column(at)
        labels = {cell for cell in set(cells) if isinstance(cell, str) and not is_number(cell)}
        if len(labels) <= _LABELS and all(len(k.split()) <= _LABEL_WORDS for k in labels):
            yield (
                title,
                {n: title_of(k) for n, k in zip(numbers, cells, strict=True) if k in labels},
            )
