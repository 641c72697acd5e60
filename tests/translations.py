"""The messages in the source. Run as a script, this brings each catalogue into line with them."""

from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir
from babel.messages.pofile import write_po

from ghatlib.language import LANGUAGES, LOCALES, catalogue
from ghatlib.report.notebooks import prose_of

ROOT = Path(__file__).parents[1]
READERS = {
    "ghatlib": [("**.py", "python"), ("**.html", "jinja2")],
    "notebooks": [("zone_report.md", prose_of)],
}
KEYWORDS = DEFAULT_KEYWORDS | {"stored": None}
HEADER = """\
# The words of ghatlib's sites. This translation is model-made, and nobody has reviewed it.
# Correct any msgstr, and keep its {names} and <tags>. `make translations` adds new messages.
"""
NO_ONE = ("Report-Msgid", "POT-Creation", "PO-Revision", "Last-Translator", "Language-Team", "Gen")


def messages(root=ROOT):
    found = Catalog()
    options = {"**.html": {"silent": "false"}}
    for folder, readers in READERS.items():
        for file, _, text, _, context in extract_from_dir(
            root / folder, readers, options, KEYWORDS
        ):
            found.add(
                text, locations=[(f"{folder}/{Path(file).as_posix()}", None)], context=context
            )
    return found


if __name__ == "__main__":
    for lang in LANGUAGES[1:]:
        known, kept = (
            catalogue(lang),
            Catalog(lang, header_comment=HEADER, project="ghatlib", fuzzy=False),
        )
        for message in filter(lambda each: each.id, messages()):
            old = known.get(message.id, message.context)
            new = kept.add(
                message.id, old and old.string, message.locations, context=message.context
            )
            new.flags = set()  # or "95% interval" is taken for a format
        path = LOCALES / lang / "messages.po"
        with path.open("wb") as file:
            write_po(file, kept, width=100, sort_by_file=False, include_lineno=False)
        lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
        path.write_text("".join(k for k in lines if not k[1:].startswith(NO_ONE)), encoding="utf-8")
