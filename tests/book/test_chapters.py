"""The papers' four sections and the headline numbers run under nbval. The build runs the rest."""

import os
import re
import subprocess
import sys
from itertools import product

import nbformat
import pytest
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from lint_pages import faults, fix
from pages import ROOT, executable_pages, kernel_environment, read_page
from running import QUICK, small_table

SECTIONS = [ROOT / "notebooks" / f"{name}.md" for name in ("drc", "mandoul_fit", "passive", "r0")]
HEADLINES = ROOT / "notebooks" / "headline_numbers.ipynb"


def nbval(notebook, folder, mode):
    """Run a notebook in a pytest of its own, which keeps its cells in order under xdist."""
    nbformat.write(notebook, folder / "page.ipynb")
    options = [mode, "--nbval-current-env", "--exitfirst", "--quiet", "--color=no"]
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "nbval.plugin", *options, "page.ipynb"],
        cwd=folder,
        env=os.environ | kernel_environment() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )


def run_page(page, folder):
    # A converted page has no stored outputs to compare.
    result = nbval(read_page(page), folder, "--nbval-lax")
    assert result.returncode == 0, result.stdout


def run_sections(parameters, folder):
    """Run each section with each set of parameters, in one kernel that forgets between them."""
    cells = []
    for given, page in product(parameters, SECTIONS):
        cells.append(nbformat.v4.new_code_cell("%reset -f"))
        cells += parameterize_notebook(load_notebook_node(read_page(page)), given).cells
        if name := given.get("zone_name"):
            cells.append(nbformat.v4.new_code_cell(f"assert given.zone.label == {name!r}"))
    result = nbval(nbformat.v4.new_notebook(cells=cells), folder, "--nbval-lax")
    assert result.returncode == 0, result.stdout


def compare_outputs(notebook, folder):
    assert any(cell.get("outputs") for cell in notebook.cells), "no stored outputs to compare"
    result = nbval(notebook, folder, "--nbval")
    assert result.returncode == 0, result.stdout


def write_page(path, *cells):
    header = "---\nkernelspec: {name: python3, display_name: Python 3}\n---\n# Title\n"
    path.write_text(header + "".join(f"\n```{{code-cell}}\n{cell}\n```\n" for cell in cells))
    return path


def test_the_sections_run_on_their_examples(tmp_path):
    run_sections([{}], tmp_path)


def unlike_the_example(kind):
    table = small_table(["Other", kind]).query("zone == @kind").copy()
    counts = table.filter(regex="active|passive").columns
    if kind == "No stages":
        for route in ("active", "passive"):
            table[f"{route}_unknown"] = table.filter(like=route).sum(axis=1)
        return table.drop(columns=table.filter(regex="_[12]$"))
    if kind == "No passive cases":
        return table.drop(columns=table.filter(like="passive"))
    if kind == "Years of zeros":
        table.loc[table.year > 2011, counts] *= 0
    return table


def test_the_sections_run_on_zones_unlike_their_examples(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK)
    parameters = []
    for name in ("No stages", "No passive cases", "Years of zeros", "007"):
        unlike_the_example(name).to_csv(tmp_path / f"simulated {name}.csv", index=False)
        parameters.append(
            {"table": f"simulated {name}.csv", "zone_name": name, "settings": "quick.toml"}
        )
    run_sections(parameters, tmp_path)


@pytest.mark.parametrize("page", SECTIONS, ids=lambda page: page.name)
def test_a_section_has_the_four_parameters_and_nothing_that_jupyter_leaves_raw(page):
    cells = read_page(page).cells
    (parameters,) = (c.source for c in cells if "parameters" in c.metadata.get("tags", ()))
    assert re.findall(r"^\w+", parameters, re.M) == ["table", "zone_name", "settings", "results"]
    prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.findall(r"\{\w[\w:]*\}`|```\{|^\(.*\)=", prose, re.M)
    shown = [c.source for c in cells if c.cell_type == "code" and not c.metadata.get("tags")]
    assert len(shown) > 2 and not re.findall(r"assert|plt\.", "".join(shown))


def test_the_sections_are_in_the_book():
    assert set(SECTIONS) < set(executable_pages())


def test_headline_numbers_are_unchanged(tmp_path):
    compare_outputs(nbformat.read(HEADLINES, as_version=4), tmp_path)


def test_pages_are_found_at_any_depth_and_prose_is_left_out(tmp_path):
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: prose\nchapters:\n- file: a.md\n  sections:\n  - glob: b*\n"
    )
    write_page(tmp_path / "prose.md")
    pages = [write_page(tmp_path / f"{name}.md", "1") for name in ("a", "b1", "unlisted")]
    assert executable_pages(tmp_path) == pages[:2]


def test_a_failed_assertion_in_a_cell_is_caught(tmp_path):
    page = write_page(tmp_path / "broken.md", "cases = 3", "assert cases == 4, f'{cases} cases'")
    with pytest.raises(AssertionError, match="3 cases"):
        run_page(page, tmp_path)


def test_a_page_that_runs_nothing_is_not_a_pass(tmp_path):
    with pytest.raises(AssertionError, match="no tests ran"):
        run_page(write_page(tmp_path / "empty.md"), tmp_path)


def test_a_changed_headline_number_is_caught(tmp_path):
    stored = nbformat.v4.new_output("stream", name="stdout", text="0.7668\n")
    cell = nbformat.v4.new_code_cell("print(0.7669)", outputs=[stored], execution_count=1)
    with pytest.raises(AssertionError, match="Cell outputs differ"):
        compare_outputs(nbformat.v4.new_notebook(cells=[cell]), tmp_path)


def test_ruff_sees_the_code_in_a_page(tmp_path):
    assert "F821" in faults(write_page(tmp_path / "undefined.md", "print(absent)"))
    untidy = write_page(tmp_path / "untidy.md", "cases=3", "print( cases )")
    assert "+cases = 3" in faults(untidy)
    fix(untidy, "format")
    assert faults(untidy) == ""
    tidy = write_page(tmp_path / "tidy.md", "cases = 3", "print(cases)")
    assert untidy.read_text() == tidy.read_text()
