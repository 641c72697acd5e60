"""The commands that write a table, and what every command says of data that was not read."""

import openpyxl
import pytest

import ghatlib as gh
from running import QUICK, ghat, small_table


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_template_is_filled_in_and_read_back(tmp_path):
    assert ghat("template") == (0, "cases.xlsx\n", "")
    assert "no rows under the header" in ghat("check", "cases.xlsx").err
    book = openpyxl.load_workbook("cases.xlsx")
    book["Cases"].append(["Bokélé", "Kwilu", 2014, 9000, 800, 1, 2, 0, 3, 4, 0])
    book.save("cases.xlsx")
    assert ghat("template").code == 2
    outcome = ghat("check", "cases.xlsx", "--out", "clean.csv")
    assert (outcome.code, outcome.out) == (0, "clean.csv\n") and "Warning" not in outcome.err
    written = (tmp_path / "clean.csv").read_bytes().decode()
    assert written == ghat("check", "cases.xlsx", "--csv").out
    assert written.endswith("\nBokélé,Bandundu,2014,9000,800,1,2,0,3,4,0\n")


@pytest.mark.parametrize("out", ["cases.csv", "./cases.csv", "clean.xlsx", "."])
def test_check_does_not_write_over_its_input(tmp_path, out):
    (tmp_path / "cases.csv").write_text(text := "Zone,An,Pop,Cas\nA,2014,99,1\n")
    assert ghat("check", "cases.csv", "--out", out).code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_every_command_names_what_was_not_read(tmp_path):
    small_table(["Alpha"]).assign(Vus=7).to_csv("cases.csv", index=False)
    (tmp_path / "settings.toml").write_text(f"min_observations = 999\n{QUICK}")
    data = ["cases.csv", "--settings", "settings.toml"]
    for command in (
        ["check", *data],
        ["simulate", *data],
        ["extinction", *data, "--coverage", 0.4],
        ["fit", *data, "--out", "results", "--jobs", 1],
        ["project", "results"],
        ["report", "results", "--no-counts"],
    ):
        outcome = ghat(*command)
        assert "column 'Vus' was not understood" in outcome.out + outcome.err, command
    assert gh.open_results("results").warnings
    assert "Vus" in (tmp_path / "results/site/index.html").read_text("utf-8")
