"""Programs, notebooks and results made with a release keep working.

Never remake the folders here, or take a line out of surface.json: they stand for what users have.
"""

import ast
import importlib
import json
import logging
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from ghatlib.app.runs.cost_zones import bring_up_to_date
from ghatlib.app.views.changes import since_earlier
from ghatlib.app.views.view import View
from surface import PINS, describe, flags, settings_keys

HERE = Path(__file__).parent
RELEASED = json.loads(PINS.read_text(encoding="utf-8"))
FOLDERS = sorted(HERE.glob("simulated_*_v*"))
ENSEMBLE, DRIFT = HERE / "simulated_ensemble_v1", HERE / "simulated_drift_v3"
ENDGAME = HERE / "simulated_endgame_v6"
BOOK = HERE / "book_of_fcef820"  # the code cells of the notebooks that `ghat book` made of ENDGAME


# Defaults that gave wrong results, and what they became.
CORRECTED = {("weighting", "'dic'"): "'auto'"}
CORRECTED_IN = {"ghatlib:project_zones": {("stochastic", "False"): "True"}}


def broken(before, now, corrected=CORRECTED):
    """The arguments of a released call that would now fail, or mean something else."""
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    lost = [
        name
        for place, (name, kind, default) in enumerate(before)
        if name not in current
        or current[name][1] != kind
        or (kind.startswith("POSITIONAL") and current[name][0] != place)
        or corrected.get((name, default), default) not in ("required", current[name][2])
    ]
    added = [each for each in now if each[0] not in [name for name, *_ in before]]
    return lost + [n for n, kind, default in added if default == "required" and "VAR" not in kind]


def test_each_kind_of_break_is_seen():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert broken([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]]) == []
    assert broken([a, b], [a]) == ["b"]
    assert broken([a, b], [b, a]) == ["a", "b"]
    assert broken([b], [[*b[:2], "2"]]) == ["b"]
    assert broken([b], [b, a]) == ["a"]


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_released_name_takes_the_same_calls(path):
    before, now = RELEASED["names"][path], describe(path)
    corrected = CORRECTED | CORRECTED_IN.get(path, {})
    assert broken(before["arguments"], now["arguments"], corrected) == []
    for member, arguments in before.get("members", {}).items():
        assert broken(arguments, now["members"][member]) == [], member


def test_every_released_module_imports():
    for name in RELEASED["modules"]:
        assert importlib.import_module(name).__name__ == name


def test_released_flags_and_settings_keys_remain():
    now = flags()
    for command, before in RELEASED["flags"].items():
        assert set(before) <= set(now[command]), command
        assert all(before.get(flag) for flag, required in now[command].items() if required)
    for table, keys in RELEASED["settings"].items():
        assert set(keys) <= set(settings_keys()[table]), table


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_stored_results_open_whole(folder):
    results = gh.open_results(folder)
    for file in folder.glob("*.csv"):
        stored = pd.read_csv(file)
        table = results.table(file.stem)[stored.columns]
        pd.testing.assert_frame_equal(table, stored, check_dtype=False)
    for zone in results.projected:
        fitted = results.fit(zone)
        rows = results.table("summary", zone).set_index("model")
        for variant, fit in getattr(fitted, "fits", {fitted.model.variant: fitted}).items():
            assert fit.dic.value == pytest.approx(rows.dic[variant], abs=0.1)
        assert results.draws(zone).sizes["draw"] == results.projection.draws
    assert list(results.totals())[-1].zones == len(results.projected)
    assert set(results.table("reductions")["area"]) == {total.area for total in results.totals()}
    assert set(results.table("outlook")["area"]) <= {zone.area for zone in results.zones.values()}


@pytest.mark.parametrize("version", [2, 3])
def test_the_released_method_is_costed_as_before(version, tmp_path):
    folder = HERE / f"simulated_results_v{version}"
    copy, options = shutil.copytree(folder, tmp_path / "copy"), gh.open_results(folder).projection
    gh.project_zones(copy, horizon=options.horizon, draws=options.draws, stochastic=False, jobs=1)
    before, now = pd.read_csv(folder / "costs.csv"), gh.cost_zones(copy).summary()
    np.testing.assert_allclose(now[["cost", "dalys"]], before[["cost", "dalys"]], rtol=1e-3)


def test_a_projection_in_todays_format_is_kept(tmp_path):
    folder = HERE / "simulated_results_v9"
    copy, before = shutil.copytree(folder, tmp_path / "copy"), gh.open_results(folder)
    assert "carrier" in before.fit("Beta").model.natural_history.compartments
    assert before.national_plan.yearly_budget == {2017: 1e7} and before.sensitivity_record
    assert before.table("next_year_plan")["teams"].notna().all()
    gh.project_zones(copy, before.plan, draws=before.projection.draws, jobs=1)
    (file,) = folder.glob("projections/*.nc")
    assert (copy / "projections" / file.name).read_bytes() == file.read_bytes()
    now, columns = gh.cost_zones(copy).summary(), ["cost", "dalys", "evpi"]
    np.testing.assert_allclose(now[columns], before.table("costs")[columns], rtol=1e-5)


def test_a_fit_that_knew_of_no_fall_in_testing_is_kept_until_fitted_again(tmp_path):
    copy, before = shutil.copytree(ENDGAME, tmp_path / "copy"), gh.open_results(ENDGAME)
    (file,) = ENDGAME.glob("fits/*.nc")
    assert before.outdated
    now = gh.project_zones(copy, draws=20, jobs=1)
    assert not now.outdated and now.table("stopping")["p_return_se"].notna().all()
    assert (copy / "fits" / file.name).read_bytes() == file.read_bytes()
    assert "passive_left" not in now.fit("Alder Creek").model.priors
    again = gh.fit_zones(before.zones, copy, before.settings, draws=2000, jobs=1)
    assert "passive_left" in again.fit("Alder Creek").model.priors


def test_stored_effort_and_an_unfinished_year_open():
    zone = gh.open_results(HERE / "simulated_results_v7").zones["Beta"]
    assert list(zone.table.loc[2016, ["passive_tested", "completeness"]]) == [900, 0.8]
    assert (zone.last_year, list(zone.unfinished.index)) == (2016, [2017])


def test_a_report_corrects_an_earlier_projection_and_keeps_its_costs_and_plan(tmp_path):
    copy = shutil.copytree(DRIFT, tmp_path / "copy")
    assert "since been corrected" in gh.ZoneReport(gh.open_results(copy), "Resurgent").answer().data
    bring_up_to_date(copy, jobs=1)
    before, now = gh.open_results(DRIFT), gh.open_results(copy)
    assert now.projection.stochastic and now.projection.strategies == before.projection.strategies
    assert now.cost_record.settings == before.cost_record.settings
    assert now.national_plan.budget == before.national_plan.budget
    assert any("without bound" in each for each in now.cautions("Resurgent"))
    for file in DRIFT.glob("fits/*.nc"):
        assert (copy / "fits" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("folder", [DRIFT, HERE / "simulated_results_v3"], ids=["drift", "steady"])
def test_the_next_fit_redoes_drift_alone_and_says_why(folder, tmp_path, caplog):
    copy, before = shutil.copytree(folder, tmp_path / "copy"), gh.open_results(folder)
    (file,) = folder.glob("fits/*.nc")
    draws = before.fit(before.projected[0]).log_likelihood.size
    with caplog.at_level(logging.INFO, "ghatlib"):
        gh.fit_zones(before.zones, copy, before.settings, seed=before.seed, draws=draws, jobs=1)
    refitted = (copy / "fits" / file.name).read_bytes() != file.read_bytes()
    assert refitted == ("rise without bound" in caplog.text) == (folder == DRIFT)


def projected_both_ways(folder, tmp_path, **options):
    """The stored quantiles beside those of the same fits, projected now."""
    before = gh.open_results(folder)
    options = {"draws": before.projection.draws, "stochastic": False, "jobs": 1} | options
    again = gh.project_zones(shutil.copytree(folder, tmp_path / "copy"), before.plan, **options)
    old, new = (each.table("projections") for each in (before, again))
    rows = old.merge(new, on=["strategy", "year", "quantity"], suffixes=("_old", ""))
    return rows[~rows["quantity"].str.startswith("reported")], before.last_year


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stored_fits_are_projected_as_before(version, tmp_path):
    rows, last_year = projected_both_ways(HERE / f"simulated_results_v{version}", tmp_path)
    assert rows["year"].max() > last_year + 3
    for name in ("q025", "q50", "q975"):
        np.testing.assert_allclose(rows[name], rows[f"{name}_old"], rtol=3e-3, atol=1e-4)


def test_a_stored_drift_fit_keeps_its_fitted_years(tmp_path):
    rows, last_year = projected_both_ways(DRIFT, tmp_path)
    fitted = rows[rows["year"] <= last_year]
    for name in ("q025", "q50", "q975"):
        np.testing.assert_allclose(fitted[name], fitted[f"{name}_old"], rtol=1e-3)


def test_a_stored_earlier_version_opens_and_is_compared():
    results = gh.open_results(HERE / "simulated_results_v6")
    assert gh.open_results(results.path / "earlier").fit("Beta").zone.last_year == 2015
    assert results.settings.join == {"Beta": ["Old name"]}
    assert " in 2016, against" in since_earlier(View(results)).table["forecast"].values[0]


def test_a_stored_plan_opens():
    plan = gh.open_results(DRIFT).national_plan
    assert (plan.budget, plan.zones["strategy"].item()) == (3e6, "max_as_vc")
    assert plan.spending["discounted"].sum() == pytest.approx(plan.cost)


def test_a_stored_ensemble_keeps_its_weights_and_its_projection_is_stochastic():
    results = gh.open_results(ENSEMBLE)
    stored = pd.read_csv(ENSEMBLE / "summary.csv").set_index("model").weight
    np.testing.assert_allclose(results.fit("Beta").weights, stored, atol=1e-6)
    assert len(stored) == 2 and results.projection.stochastic


def code_of(notebook):
    cells = nbformat.read(notebook, as_version=4).cells
    return [k.source.replace("%matplotlib inline", "") for k in cells if k.cell_type == "code"]


@pytest.mark.parametrize(
    ("folder", "zone"), [(ENSEMBLE, "Beta"), (DRIFT, "Resurgent"), (ENDGAME, "Alder Creek")]
)
def test_a_stored_report_notebook_runs(folder, zone, monkeypatch):
    (path,) = folder.glob("reports/simulated-*.ipynb")
    monkeypatch.chdir(folder)
    names = {}
    for cell in code_of(path):
        exec(cell, names)
    assert zone in names["report"].answer().data


@pytest.mark.parametrize("notebook", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_what_a_stored_book_imports_and_calls_is_pinned_and_there(notebook):
    nodes = list(ast.walk(ast.parse("\n".join(code_of(notebook)))))
    modules = {"gh": "ghatlib", "figures": "ghatlib.figures"}
    used = {
        f"{node.module}:{each.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ghatlib")
        for each in node.names
    } | {
        f"{modules[node.value.id]}:{node.attr}"
        for node in nodes
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in modules
    }
    assert used and used - {"ghatlib:figures"} <= set(RELEASED["names"])


@pytest.mark.slow
@pytest.mark.parametrize("section", ["r0", "drc"])
def test_a_stored_section_runs_on_its_stored_fit(section, monkeypatch):
    monkeypatch.setattr("ghatlib.app.runs.zone_inputs.fit", lambda *_, **__: pytest.fail("refit"))
    names = {}
    with plt.rc_context():
        for cell in code_of(BOOK / f"simulated_{section}.ipynb"):
            exec(cell.replace("../../../simulated_endgame_v6", ENDGAME.as_posix()), names)
    plt.close("all")
    assert names["fit"].posterior.equals(gh.open_results(ENDGAME).fit("Alder Creek").posterior)
