"""The API pages list every public name once. The strict build checks the types that they expose."""

import inspect
import pkgutil
import re
from collections import Counter

import ghatlib as gh
from pages import ROOT

PAGES = sorted((ROOT / "book/manual/api").glob("*.md"))
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


def documented(text):
    return re.findall(r"^\.\. (?:auto\w+|data):: ([\w.]+)", text, re.MULTILINE)


def missing(text):
    return [name for name in gh.__all__ if f"ghatlib.{name}" not in documented(text)]


def repeated(text):
    return [name for name, times in Counter(documented(text)).items() if times > 1]


def test_every_public_name_is_on_exactly_one_page():
    assert missing(TEXT) == []
    assert repeated(TEXT) == []


def test_a_name_that_is_left_out_is_noticed():
    assert missing(TEXT.replace(".. autofunction:: ghatlib.fit\n", "")) == ["fit"]


def test_a_name_that_is_listed_twice_is_noticed():
    assert repeated(TEXT + ".. autofunction:: ghatlib.fit\n") == ["ghatlib.fit"]


def test_every_page_is_in_the_overview_and_in_the_book():
    for path, pattern in [("book/manual/api.md", r"\(api/(\w+)\.md"), ("_toc.yml", r"/api/(\w+)")]:
        listed = re.findall(pattern, (ROOT / path).read_text(encoding="utf-8"))
        assert sorted(listed) == [page.stem for page in PAGES], path


def test_everything_listed_exists_and_has_a_docstring_of_its_own():
    names = documented(TEXT)
    assert [name for name in names if not pkgutil.resolve_name(name).__doc__] == []


def test_no_public_method_is_dropped_for_want_of_a_docstring():
    excluded = re.findall(r"\w+", " ".join(re.findall(":exclude-members:(.*)", TEXT)))
    bare = [
        f"{name}.{member}"
        for name in documented(TEXT)
        for member, value in getattr(pkgutil.resolve_name(name), "__dict__", {}).items()
        if inspect.isfunction(value) or hasattr(value, "fget") or hasattr(value, "func")
        if not member.startswith("_") and member not in excluded and not value.__doc__
    ]
    assert bare == []
