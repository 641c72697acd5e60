"""Each command, as an analyst would type it."""

import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import CASES, REFERENCE
from ghatlib.app.cli import printing
from ghatlib.bundled import bundled, find_example
from running import GHAT, contents, ghat, write_inputs


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_loads_nothing_heavy():
    code = "import sys, ghatlib.app.cli.app; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert ghat("--version") == (0, f"ghatlib {gh.__version__}\n", "")


def test_check_says_which_zones_can_be_fitted(tmp_path):
    inputs = write_inputs(tmp_path, ["[red]A", "B"], '[zones.B]\nskip = "no tsetse"')
    code, out, _ = ghat("check", *inputs)
    assert code == 0
    for words in ("[red]A (simulated)", "no: no tsetse", "1 of 2 zones can be fitted"):
        assert words in out


def test_the_clean_table_is_utf_8_in_an_ascii_locale(tmp_path):
    table = "Zone de santé;Année;Population;Cas actifs\nMbéla;2010;12 345;3\nB;2010;99;1\n"
    (tmp_path / "cases.csv").write_bytes(table.encode("cp1252"))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*GHAT, "check", tmp_path / "cases.csv", "--csv", "--zone", "Mbéla".encode()]
    lines = subprocess.check_output(command, env=os.environ | ascii_only).decode().splitlines()
    assert lines[0].startswith("zone,province,year,population,screened,active_1,")
    assert lines[1:] == ["Mbéla,,2010,12345,,0,0,3,,,"]


def test_simulate_gives_the_known_answers():
    arguments = [CASES, "--settings", REFERENCE / "settings/m4_high.toml", "--zone", "m4_high"]
    result = strict_json(ghat("simulate", *arguments, "--json").out)
    totals, years = (
        pd.read_csv(REFERENCE / f"simulated_expected_{name}.csv", index_col="zone").loc["m4_high"]
        for name in ("totals", "years")
    )
    assert result["m_eff"] == pytest.approx(totals["m_eff"], rel=1e-3)
    assert result["log_likelihood"] == pytest.approx(totals["log_likelihood"], abs=0.05)
    assert list(result["years"][0]) == list(years)
    np.testing.assert_allclose(pd.DataFrame(result["years"]), years, rtol=1e-3)
    assert "m4_high (simulated): Model 4, m_eff 4.793" in ghat("simulate", *arguments).out


def test_an_impossible_table_has_a_null_likelihood(tmp_path):
    inputs = write_inputs(tmp_path, ["A"], "R0 = 0.9\nu = 0.3")
    assert strict_json(ghat("simulate", *inputs, "--json").out)["log_likelihood"] is None


def test_extinction_gives_the_published_rates():
    command = ["extinction", "--example", "aliee2020", "--coverage", 0.3, "--realisations", 20]
    result = strict_json(ghat(*command, "--zone", "Mosango", "--json").out)
    published = pd.read_csv(bundled("data/published/aliee2020_table1.csv")).iloc[0]
    for name in ("b", "d", "i_ext"):
        assert result[name] == pytest.approx(published[name], abs=0.04)
    assert ghat(*command).out.count("last transmission") == 2


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["fit", "--model", "9"], "", "models 1 to 8"),
        (["fit", "--sampler", "papr"], "", "Did you mean 'paper'"),
        (["fit", "--weighting", "aic"], "", "no weighting"),
        (["fit", "--zone", "Betta"], "", "Did you mean 'Beta'"),
        (["fit", "--seed", "-1"], "", "seed is -1"),
        (["fit", "--jobs", "0"], "", "jobs is 0"),
        (["fit", "--draws", "1000000000"], "", "100,000"),
        (["fit", "--until", "20"], "", "until is 20"),
        (["fit", "--min-observations", "0"], "", "min_observations"),
        (["fit", "--example", "boffa"], "", "either"),
        (["fit"], "RO = 1.1", "Did you mean 'R0'"),
        (["fit"], "vc_start = 2015\nvc_stop = 2010", "vc_stop is before"),
        (["run", "--horizon", "2010"], "", "out of range"),
        (["run", "--projected-draws", "100000"], "", "limit"),
        (["run", "--boundaries", "absent.geojson"], "", "absent.geojson"),
        (["run"], "[strategies.early]\nstart = 2005", "line"),
        (["run", "--model", "4"], '[strategies.all]\nscreening = "150%"', "attend"),
        (["run"], "[strategies.brief]\nvector_control = true\nvc_stop = 2017", "would not start"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(tmp_path, arguments, settings, words):
    inputs = write_inputs(tmp_path, settings=settings)
    code, out, err = ghat(*arguments, *inputs, "--out", tmp_path / "out")
    assert (code, out) == (2, "")
    assert words in err
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_used_is_refused(tmp_path):
    inputs = write_inputs(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/index.html").write_text("mine")
    before = contents(tmp_path)
    for command, words in (
        (["fit", *inputs, "--out", inputs[0]], "not a folder"),
        (["fit", *inputs, "--out", inputs[0] / "below"], "cannot be written"),
        (["run", *inputs, "--out", tmp_path], "did not write"),
        (["project", tmp_path], "no results"),
        (["report", tmp_path], "no results"),
    ):
        code, _, err = ghat(*command)
        assert (code, words in err) == (2, True)
    assert contents(tmp_path) == before


def test_a_failed_zone_gives_status_1_and_the_rest_go_on(tmp_path):
    inputs = write_inputs(tmp_path, list("ABCDE"), "[zones.A.parameters]\nR0 = 0.9")
    code, out, err = ghat("fit", *inputs, "--out", tmp_path / "out", "--jobs", 1)
    assert (code, "5 zones: 4 ok, 1 failed" in out, "Failed: A" in err) == (1, True, True)
    code, out, _ = ghat("project", tmp_path / "out", "--draws", 10, "--stochastic", "--jobs", 1)
    assert (code, "4 zones projected to 2050, stochastically" in out) == (1, True)
    assert set(pd.read_csv(tmp_path / "out/silence.csv")["zone"]) == set("BCDE")


def test_a_table_with_nothing_to_fit_says_why(tmp_path):
    code, out, _ = ghat("fit", find_example("boffa").data, "--out", tmp_path)
    assert code == 0
    assert "too few observations: 4" in out
    assert "lower --min-observations" in out
    assert ghat("project", tmp_path).code == 2


@pytest.mark.slow
def test_run_ends_with_its_site_which_goes_when_it_is_out_of_date(tmp_path):
    fit = [*write_inputs(tmp_path, ["A"]), "--out", tmp_path / "out"]
    code, out, _ = ghat("run", *fit, "--projected-draws", 20)
    index = tmp_path / "out/site/index.html"
    assert (code, out.splitlines()[-1]) == (0, str(index))
    assert ghat("fit", *fit).code == 0
    assert index.exists()
    assert "out of date" in ghat("fit", *fit, "--seed", 1).err
    left = [name for name in contents(tmp_path / "out") if not name.startswith("earlier")]
    assert not [name for name in left if "simulated-a-" in name and "fits" not in name]
    assert not index.exists()


def test_examples_are_found_by_their_short_names():
    assert find_example("kwamouth").data.name == "simulated_kwamouth.csv"
    assert find_example("country").boundaries.name == "simulated_country.geojson"
    assert "Did you mean 'boffa'" in ghat("check", "--example", "bofa").err


def test_match_keeps_every_case(tmp_path):
    pytest.importorskip("geopandas")
    square = {"type": "Polygon", "coordinates": [[[20, 0], [21, 0], [21, 1], [20, 1], [20, 0]]]}
    zone = {"type": "Feature", "properties": {"zone": "Lomo"}, "geometry": square}
    outlines, records = tmp_path / "zones.geojson", tmp_path / "simulated_villages.csv"
    outlines.write_text(json.dumps({"type": "FeatureCollection", "features": [zone]}))
    records.write_text("zone,village,year,passive\nLomo,A,2010,3\nLomo,B,2010,4\nFar,C,2010,5\n")
    code, out, err = ghat("match", records, "--boundaries", outlines)
    assert (code, pd.read_csv(io.StringIO(out))["passive_unknown"].tolist()) == (0, [7])
    assert "Unmatched: row 4" in err
    assert ghat("match", records, "--boundaries", outlines, "--out", tmp_path / "out").code == 0
    assert (tmp_path / "out/simulated_cases.csv").read_text() == out
    assert pd.read_csv(tmp_path / "out/simulated_unmatched.csv")["passive_unknown"].tolist() == [5]


def test_a_log_gets_occasional_lines_with_the_time_left(monkeypatch, capsys):
    seconds = iter([0, *range(101)])
    monkeypatch.setattr(printing, "monotonic", lambda: next(seconds))
    with printing.progress("Fitting") as update:
        for done in range(101):
            update(done, 100)
    lines = capsys.readouterr().err.splitlines()
    assert lines[1] == "Fitting: 15 of 100, about 0:01:25 left"
    assert (len(lines), lines[-1]) == (8, "Fitting: 100 of 100, in 0:01:40")
