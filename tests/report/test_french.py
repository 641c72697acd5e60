"""The French site: nothing is left in English but the user's own text."""

import json
import re
from string import Formatter

import nbformat
import pytest
from awkward_site import (
    FITTED,
    MARKUP,
    STRATEGY,
    SYNTAX,
    page_of,
    pictures_of,
    rows_of,
    share,
    soup,
)

import ghatlib as gh
import translations
from ghatlib.messages.language import _, catalogue, ngettext, number, speaking
from running import ghat

ENGLISH = re.compile(
    r"\b(the|of|and|is|are|in|by|to|with|for|not|year|cases|chance|screening|model|data|fit)\b",
    re.I,
)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def skeleton(text):
    fields = {name for _, name, *_ in Formatter().parse(text) if name}
    return fields, sorted(re.findall(r"</?(?:a|strong|code|span)\b[^>]*>", text))


def untranslated(messages):
    """Those with no French, or whose French has other fields or tags."""
    found = []
    for message in filter(lambda each: each.id, messages):
        french = catalogue("fr").get(message.id)
        texts = forms(french.string) if french and not french.fuzzy else [""]
        if not all(texts) or any(
            skeleton(text) != skeleton(forms(message.id)[-1]) for text in texts
        ):
            found.append(message.id)
    return found


def english_in(texts):
    typed = "|".join(map(re.escape, [*FITTED, STRATEGY, "<i>More</i>"]))
    return [text for text in texts if ENGLISH.search(re.sub(rf"{typed}|--\S+|\{{\w+\}}", "", text))]


def test_every_message_has_its_french_and_none_is_left_over():
    messages = translations.messages()
    assert len(messages) > 300
    assert untranslated(messages) == [], "run `make translations`, and fill these in"
    assert [each.id for each in catalogue("fr") if each.id and each.id not in messages] == []


def test_the_end_of_transmission_is_never_put_as_a_stop():
    texts = [text for message in catalogue("fr") for text in forms(message.string)]
    stopped = r"(?i)arrêt\w* (de )?la transmission|transmission (\w+ )?(s’)?arrêt|\bprime\b"
    assert [text for text in texts if re.search(stopped, text)] == []


def test_a_new_message_is_found_wherever_it_is_written(tmp_path):
    (tmp_path / "ghatlib").mkdir()
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "ghatlib/a.py").write_text('_("In code"); _("Zone"); N_("Later")')
    (tmp_path / "ghatlib/a.html").write_text('{{ ngettext("A page", "Pages", 2) }}')
    (tmp_path / "notebooks/zone_report.md").write_text("In a notebook")
    found = untranslated(translations.messages(tmp_path))
    assert set(found) == {"In code", "Later", ("A page", "Pages"), "In a notebook"}


def test_numbers_and_plurals_are_french_and_only_while_asked():
    with speaking("fr"):
        assert number(12345.678, ",.1f") == "12\u202f345,7" and number(0.5, ".0%") == "50\xa0%"
        zones = [ngettext("{count} zone", "{count} zones", n) for n in (0, 1, 2, 10**6)]
        assert ["zones" in each for each in zones] == [False, False, True, True]
    assert (_("Zone"), number(1234.5, ",.1f")) == ("Zone", "1,234.5")


def test_an_unknown_language_is_refused_before_any_work(tmp_path):
    ran = ghat("run", "--example", "boffa", "--out", tmp_path / "out", "--lang", "français")
    assert ran.code == 2 and "en, fr" in ran.err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_no_english_is_left_in_the_pages_or_their_figures(built, french):
    def texts(site):
        for file in site.index.parent.rglob("*.html"):
            page = soup(file)
            yield from page.stripped_strings
            for name in ("alt", "aria-label", "placeholder"):
                yield from (each[name] for each in page.select(f"[{name}]"))
            for picture in pictures_of(page):
                yield from picture.itertext()
            if data := page.select_one("[data-part=data]"):
                data = json.loads(data.string)
                yield from [
                    *data["words"].values(),
                    *dict(data["titles"] + data["routes"]).values(),
                ]
                yield from (zone[key] for zone in data["zones"] for key in ("warning", "cautions"))
                yield from (place["reason"] for place in data["map"]["places"])

    assert len(english_in(texts(built[1]))) > 100
    assert english_in(texts(french[1])) == []
    assert not soup(french[1].index).select("[lang=en]")


@pytest.mark.slow
def test_a_french_report_has_the_stored_numbers_and_the_users_text(french):
    results, site = french
    page = soup(page_of(results, MARKUP))
    assert (page.html["lang"], page.h1.text, site.failed) == ("fr", MARKUP, {})
    rows = rows_of(page("table")[1])
    lead, *rows = rows
    advice, named = results.table("stopping", MARKUP).iloc[0], results.table("outlook", MARKUP)
    assert lead[0].endswith("(recommandée)") and advice.p_recommended == share(lead[1])
    others = named["p_eot"][named["strategy"] != advice.recommended]
    assert list(others) == [share(row[1]) for row in rows]
    assert (rows[0][0], rows[-1][0]) == ("Dépistage actif moyen", "<i>More</i>")
    text = page.text + soup(site.index).text
    for term in ("dépistage passif", "zones de santé", "lutte antivectorielle", "écrans", "relue"):
        assert term in text
    assert not re.findall(r"\d%|\d\.\d", text.replace(gh.__version__, ""))
    notebook = nbformat.read(page_of(results, SYNTAX).with_suffix(".ipynb"), as_version=4)
    assert english_in(c.source for c in notebook.cells if c.cell_type == "markdown") == []
    assert notebook.metadata.papermill.parameters["lang"] == "fr"
