"""The messages in the source. Run as a script, this brings each catalogue into line with them."""

from pathlib import Path

import jupytext
from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import write_po

from ghatlib.messages.language import LANGUAGES, LOCALES, catalogue
from ghatlib.messages.message import PLAIN, TEXTS
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.settings.presets import STRATEGY_SETS


def prose_of(file, keywords, *_, **__):
    """A notebook's cells of prose, each of which is one message."""
    for cell in jupytext.reads(file.read().decode(), fmt="md:myst").cells:
        if cell.cell_type == "markdown" and "_" in keywords:
            yield 0, "_", cell.source, []


ROOT = Path(__file__).parents[1]
READERS = {
    "ghatlib": [("**.py", "python"), ("**.html", "jinja2")],
    "notebooks": [("zone_report.md", prose_of)],
}
HEADER = """\
# The words of ghatlib's sites. This translation is model-made, and nobody has reviewed it.
# Correct any msgstr, and keep its {names} and <tags>. `make translations` adds new messages.
"""
UNKNOWN = ("Project-Id", "Report-Msg", "POT-", "PO-", "Last-Trans", "Language-Team", "Generated-By")


def messages(root=ROOT):
    found, options = Catalog(), {"**.html": {"silent": "false"}}
    for folder, readers in READERS.items():
        for file, _, text, *_ in extract_from_dir(root / folder, readers, options):
            found.add(text, locations=[(f"{folder}/{Path(file).as_posix()}", None)])
    for text in (*TEXTS.values(), *PLAIN.values(), "; "):
        found.add(text, locations=[("ghatlib/locale/en/messages.toml", None)])
    for parameter in PARAMETERS.values():
        found.add(parameter.meaning, locations=[("ghatlib/settings/parameters.csv", None)])
    for strategies in STRATEGY_SETS.values():
        for each in strategies.values():
            found.add(each["description"], locations=[("ghatlib/settings/presets.toml", None)])
    return found


def update(lang):
    known, kept = catalogue(lang), Catalog(lang, header_comment=HEADER, fuzzy=False)
    kept.mime_headers = [("Plural-Forms", known.plural_forms)]
    for message in filter(lambda each: each.id, messages()):
        old = known.get(message.id)
        new = kept.add(message.id, old and old.string, message.locations)
        new.flags = set()  # or "95% interval" is taken for a format
    path = LOCALES / lang / "messages.po"
    with path.open("wb") as file:
        write_po(file, kept, width=100, include_lineno=False)
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    path.write_text("".join(k for k in lines if not k[1:].startswith(UNKNOWN)), encoding="utf-8")


if __name__ == "__main__":
    for lang in LANGUAGES[1:]:
        update(lang)
