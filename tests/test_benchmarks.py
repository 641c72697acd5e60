"""The benchmarks are not run here. Each must import, and the book must quote its last output."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(ROOT.glob("benchmarks/*.py"))
SECTIONS = {
    f"{page}: {section.splitlines()[0]}": section
    for page in ("benchmarks", "limits")
    for section in (ROOT / f"book/manual/{page}.md").read_text(encoding="utf-8").split("\n## ")[1:]
    if page == "benchmarks" or "`benchmarks/" in section
}
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?")
NOT_MEASURED = re.compile(r"target|what limits it|.*\{cite.*")  # headings of columns


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_benchmark_imports(script, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    try:
        assert importlib.import_module(script.stem).__file__ == str(script)
    except ModuleNotFoundError as error:
        if error.name != "heyoka":  # which has no wheel for some systems
            raise
        pytest.skip(
            "heyoka is not installed. Only one benchmark uses it: `make benchmarks` adds it."
        )


@pytest.mark.slow
def test_the_random_walk_still_fits_the_compiled_code_that_it_borrows(monkeypatch):
    """An import cannot show that, since numba checks a call only when it compiles."""
    monkeypatch.syspath_prepend(SCRIPTS[0].parent)
    samplers = importlib.import_module("samplers")
    fit = samplers.gh.fit(samplers.informative_model())
    assert samplers.random_walk(fit, 0, 1.7, steps=2000)[0] > 1


def rounds_to(printed, quoted):
    """Whether a number that a script printed is the one quoted, as it is or as a percentage."""
    whole, _, places = quoted.replace(",", "").partition(".")
    last_digit = -len(places) or (len(whole) - len(whole.rstrip("0"))) * (len(whole) > 3)
    value, shown = (float(text.replace(",", "")) for text in (printed, quoted))
    return any(abs(scale * value - shown) <= 0.5001 * 10**last_digit for scale in (1, 100))


def unsupported(section):
    """The figures in a section's tables that its scripts did not print."""
    names = set(re.findall(r"`benchmarks/(\w+)\.py", section))
    assert names
    outputs = ((ROOT / f"benchmarks/output/{name}.txt").read_text("utf-8") for name in names)
    printed, quoted = NUMBER.findall(" ".join(outputs)), []
    for table in re.findall(r"(?m)(?:^\|.*\n?)+", section):
        headings, _, *rows = (line.split("|")[2:-1] for line in table.splitlines())
        for row in rows:
            for heading, cell in zip(headings, row, strict=True):
                if not NOT_MEASURED.fullmatch(heading.strip()):
                    quoted += NUMBER.findall(re.sub(r"\(.*?\)", "", cell))  # less any tolerance
    return [each for each in quoted if not any(rounds_to(k, each) for k in printed)]


@pytest.mark.parametrize("title", SECTIONS)
def test_a_table_of_the_book_quotes_what_its_benchmark_printed(title):
    assert unsupported(SECTIONS[title]) == []


def test_a_figure_that_was_not_printed_is_seen():
    row = "| They obey the model. | 81% | 76% | 0.093 |"
    table = f"`benchmarks/assumptions.py`\n\n| | a | b | c |\n|---|---|---|---|\n{row}"
    assert unsupported(table) == ["81", "0.093"]
