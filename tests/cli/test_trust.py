"""What the commands and the site say of a fit that is wrong, and backtests."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bs4 import BeautifulSoup

import ghatlib as gh
from examples import REFERENCE, zone_of
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.scores import crps, held_out_scores
from running import QUICK, ghat, small_table, write_inputs

VERSION_1 = Path(__file__).parents[1] / "release" / "simulated_ensemble_v1"


def text_of(path):
    page = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    return " ".join(page.body.text.split())


@pytest.mark.slow
def test_a_misfit_is_marked_wherever_its_chances_are(tmp_path):
    zones = ["--zone", "Resurgent", "--zone", "Covid gap", "--projected-draws", 100, "--jobs", 1]
    ran = ghat("run", REFERENCE / "simulated_surprises.csv", *zones, "--out", tmp_path)
    assert ran.code == 0, ran.err
    assert (
        "Resurgent (simulated) MISFIT: when" in ran.out
        and "if control goes on as it has" in ran.out
    )
    assert ran.out.count("Transmission is held steady") == 1
    for name in ("summary", "outlook", "elimination", "least_effort", "projections"):
        checks = pd.read_csv(tmp_path / f"{name}.csv").groupby("zone")["check"].first()
        assert checks.to_dict() == {"Covid gap": "good", "Resurgent": "misfit"}
    assert set(pd.read_csv(tmp_path / "totals.csv")["misfit"]) == {1}

    index = text_of(tmp_path / "site/index.html")
    assert "1 Look again" in index and "Resurgent (simulated) MISFIT: look again" in ran.out
    assert "does not follow the counts in 1 zone" in index and "held steady" in index
    quiet, rising = (text_of(page) for page in sorted(tmp_path.glob("site/zones/*.html")))
    assert "does not follow the counts: passive cases since" in rising and "isfit" not in quiet
    assert "has ended, if control goes on" in quiet and "if control goes on" not in rising
    assert "try --drift" in text_of(tmp_path / "site/methods.html")
    for text in (index, quiet, rising):
        assert not re.search(r"\d\.\d%|(is|a) (100|0)%|No screening|--\w|R-hat|seed|draws", text)

    assert ghat("export", tmp_path, "--out", tmp_path / "arviz", "--zone", "Resurgent").code == 0
    (exported,) = tmp_path.glob("arviz/simulated-*.nc")
    with xr.open_datatree(exported) as tree:
        assert tree["log_likelihood"]["counts"].sizes["observation"] == 50


def test_drift_is_stored_and_outlives_the_command(tmp_path):
    noise = "disp_act = 4e-4\ndisp_pass = 3e-5\nreporting_cv = 0.1\nu = 0.3\ndrift_sd = 0.2\n"
    given = [*write_inputs(tmp_path, settings=noise), "--zone", "Beta", "--out", tmp_path / "out"]
    ran = ghat("fit", *given, "--drift")
    assert ran.code == 0 and "held steady" not in ran.out
    assert "drift_4" in gh.open_results(tmp_path / "out").fit("Beta").posterior
    assert ghat("project", tmp_path / "out", "--draws", 20).code == 0
    assert "held steady" in ghat("fit", *given).out
    assert list(gh.open_results(tmp_path / "out").fit("Beta").posterior) == ["R0"]


@pytest.mark.parametrize("command", ["project", "report"])
@pytest.mark.slow
def test_projections_of_version_1_are_made_again_with_a_line_saying_why(tmp_path, command):
    out = shutil.copytree(VERSION_1, tmp_path / "out")
    fits = {path: path.read_bytes() for path in out.glob("fits/*")}
    ran = ghat(command, out, "--jobs", 1, *["--draws", 10] * (command == "project"))
    assert ran.code == 0 and "from an earlier release" in ran.err
    results = gh.open_results(out)
    assert not results.outdated and "p_ephp_who" in results.table("outlook")
    assert results.summary["check"].notna().all() and results.summary["pd"].notna().all()
    assert results.projection.stochastic
    assert all(path.read_bytes() == content for path, content in fits.items())


def test_a_backtest_scores_only_years_that_its_fits_never_saw(tmp_path):
    given = [*write_inputs(tmp_path), "--zone", "Beta", "--jobs", 1, "--ahead", 3]
    ran = ghat("backtest", *given, "--origins", "2001,2010-2011", "--out", tmp_path / "out")
    assert ran.code == 0 and "five-year trend" in ran.out and "Beta (simulated)" in ran.out
    assert "Beta to 2001: too few observations" in ran.out
    scores = pd.read_csv(tmp_path / "out/simulated_backtest.csv")
    assert set(scores.year - scores.origin) == {1, 2, 3} and len(scores) == 2 * 3 * 2 * 3

    zone = gh.read_zones(given[0])["Beta"]
    fit = gh.fit(gh.Model(zone, given[2], until=2010))
    drawn = fit.predict(4000).reported_passive.sel(year=2012).values
    rows = scores.set_index(["origin", "forecaster", "quantity", "year"]).sort_index()
    assert rows.log_crps[2010, "model", "passive", 2012] == pytest.approx(
        crps(np.log1p(drawn), np.log1p(zone.passive[2012]))
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--origins", "soon"], "2009-2014"),
        (["--ahead", 0], "ahead"),
        (["--origins", 2016], "no later"),
    ],
)
def test_a_backtest_that_cannot_be_made_says_why(tmp_path, options, words):
    ran = ghat("backtest", *write_inputs(tmp_path), *options)
    assert ran.code == 2 and words in ran.err


def test_a_backtest_treats_an_interruptions_zeros_as_blanks():
    chosen = tomllib.loads(QUICK) | {"interruptions": {"screening": 2012, "passive": 2012}}
    table, scores = small_table().query("zone == 'Beta'"), []
    counts = [name for name in table if name.startswith(("active", "passive", "screened"))]
    for value in (0, np.nan):
        rows = table.astype(dict.fromkeys(counts, float))
        rows.loc[rows["year"] == 2012, counts] = value
        rows.loc[rows["year"] == 2012, "screened"] = 0
        scores.append(gh.backtest(rows, chosen, origins=[2010, 2013], ahead=3, jobs=1).scores)
    pd.testing.assert_frame_equal(*scores)
    assert 2012 not in set(scores[0]["year"])


def test_a_perfect_forecast_of_low_counts_holds_half_of_them_in_its_50_percent_interval():
    held, years = [], np.arange(2000, 2061)
    for number in range(8):
        design = zone_of(f"Low {number}", year=years, population=2000, passive=0)
        values = gh.Model(design).prior_medians() | {"R0": 1.02, "growth": 1}
        zone = gh.Model(design, parameters=values).generate({})
        held.append(held_out_scores(as_fitted(gh.Model(zone, parameters=values, until=2004))))
    scores = pd.concat(held).query("forecaster == 'model'")
    assert scores["observed"].between(scores["q25"], scores["q75"]).mean() > 0.7
    assert scores[["in_50", "in_95"]].mean().tolist() == pytest.approx([0.5, 0.95], abs=0.06)
