"""The API page lists every public name. The strict build checks the types that those expose."""

import inspect
import pkgutil
import re

import ghatlib as gh
from pages import ROOT

PAGE = (ROOT / "book/manual/api.md").read_text(encoding="utf-8")


def documented(page):
    return re.findall(r"^\.\. (?:auto\w+|data):: ([\w.]+)", page, re.MULTILINE)


def missing(page):
    return [name for name in gh.__all__ if f"ghatlib.{name}" not in documented(page)]


def test_every_public_name_is_on_the_page():
    assert missing(PAGE) == []


def test_a_name_that_is_left_out_is_noticed():
    assert missing(PAGE.replace(".. autofunction:: ghatlib.fit\n", "")) == ["fit"]


def test_everything_on_the_page_exists_and_has_a_docstring_of_its_own():
    names = documented(PAGE)
    assert len(names) == len(set(names))
    assert [name for name in names if not pkgutil.resolve_name(name).__doc__] == []


def test_no_public_method_is_dropped_for_want_of_a_docstring():
    excluded = re.findall(r"\w+", " ".join(re.findall(":exclude-members:(.*)", PAGE)))
    bare = [
        f"{name}.{member}"
        for name in documented(PAGE)
        for member, value in getattr(pkgutil.resolve_name(name), "__dict__", {}).items()
        if inspect.isfunction(value) or hasattr(value, "fget") or hasattr(value, "func")
        if not member.startswith("_") and member not in excluded and not value.__doc__
    ]
    assert bare == []
