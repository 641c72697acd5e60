"""The results folder: its files, resuming, and never losing or misreading anything."""

import csv
import errno
import json
import os
import shutil
import tomllib
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.app.runs import tasks
from ghatlib.app.store.folder import Folder, file_stem
from ghatlib.inference.samplers import transport_sampler
from ghatlib.settings.presets import PRESETS
from running import QUICK, contents, small_table

SETTINGS = tomllib.loads(QUICK)


def fit(out, table=None, settings=SETTINGS, **options):
    """The results, and how many fits were made."""
    calls = [(0, 0)]
    table = small_table() if table is None else table
    options = {"jobs": 1, "progress": lambda *call: calls.append(call), **options}
    return gh.fit_zones(table, out, settings, **options), calls[-1][0]


def project(out, settings=None, **options):
    calls = [(0, 0)]
    options = {"jobs": 1, "draws": 50, "progress": lambda *call: calls.append(call), **options}
    return gh.project_zones(out, settings, **options), calls[-1][0]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished")
    fit(out)
    return project(out)[0]


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished.path, tmp_path / "out")


def file_of(results, zone):
    return results.summary.set_index("zone")["file"][zone]


def test_tables_start_with_the_promised_columns(finished):
    promised = {
        "summary": "zone model status reason max_rhat min_ess dic weight seconds file",
        "projections": "zone strategy year quantity q025 q25 q50 q75 q975",
        "elimination": "zone strategy year p_eot p_ephp",
    }
    for name, columns in promised.items():
        with (finished.path / f"{name}.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert list(rows[0])[: len(columns.split()) + 2] == [
            *columns.split(),
            *("province", "simulated"),
        ]
        assert {(row["zone"], row["status"], row["simulated"]) for row in rows} == {
            (zone, "ok", "True") for zone in ("Alpha", "Beta", "Gamma")
        }


def test_a_stored_fit_and_projection_equal_those_made_in_memory(finished):
    live = gh.fit(gh.Model(gh.read_zones(small_table())["Beta"], SETTINGS))
    with xr.open_datatree(finished.path / file_of(finished, "Beta")) as tree:
        xr.testing.assert_equal(tree["posterior"].to_dataset(), live.posterior)
        assert (tree.attrs["format_version"], tree.attrs["status"]) == (9, "ok")
        assert np.array_equal(tree["sample_stats"]["total_log_likelihood"], live.log_likelihood)
    projection = gh.project(live, draws=50, stochastic=True)
    stored = finished.table("projections", "beta")
    assert np.allclose(stored["q50"], projection.quantiles()["q50"], rtol=1e-5)
    everyone = finished.table("projections")
    assert np.array_equal(everyone.query("zone == 'Beta'")["q50"], stored["q50"])
    for name, values in finished.draws("Beta").items():
        np.testing.assert_allclose(values, projection.data[name], rtol=3e-4, atol=1e-30)


def test_totals_are_summed_draw_by_draw(finished):
    totals = {total.area: total for total in finished.totals()}
    assert {area: total.zones for area, total in totals.items()} == {
        "Bandundu": 2,
        "Equateur": 1,
        "All zones": 3,
    }
    zones = xr.concat([finished.draws(zone) for zone in finished.zones], "zone")
    zones = zones.sel(strategy="mean_as_vc")
    infections = zones["new_infections"].sum("zone")
    row = finished.table("totals").set_index(["area", "strategy", "year", "quantity"]).sort_index()
    row = row.loc["All zones", "mean_as_vc", 2019, "new_infections"]
    assert row["q975"] == pytest.approx(np.sort(infections.sel(year=2019))[48], rel=1e-5)
    chances = totals["All zones"].elimination().query("strategy == 'mean_as_vc'")["p_eot"]
    expected = (zones["eot_year"] <= zones["year"][2:]).all("zone").mean("draw")
    assert np.array_equal(chances, expected)
    assert (chances.min(), chances.max()) == (0, 1)
    fall = np.sort(1 - infections.sel(year=2012) / infections.sel(year=2000))[24]
    assert totals["All zones"].reduction(2000, 2012)["q50"][0] == pytest.approx(fall)
    stored = finished.table("reductions").query("area == 'All zones' and year == 2012")
    assert set(stored["first_year"]) == {2000}
    np.testing.assert_allclose(
        stored["q25"], totals["All zones"].reduction(2000, 2012)["q25"], 1e-5
    )


def test_present_provinces_regroup_the_results_and_nothing_is_done_again(out):
    table = small_table()
    table["province"] = table["zone"].map({"Alpha": "Equateur", "Beta": "Kwilu", "Gamma": "Kwango"})
    gh.cost_zones(out)
    results, fits = fit(out, table)
    assert not (out / "costs.csv").exists()
    assert list(results.table("totals")["area"].unique()) == [
        *("Equateur", "Kwango", "Kwilu", "All zones")
    ]
    assert (fits, project(out)[1]) == (0, 0)
    assert [(total.area, total.zones) for total in results.totals(former=True)] == [
        *(("Bandundu", 2), ("Equateur", 1), ("All zones", 3))
    ]
    gh.plan_zones(out, 1e9)
    for name in ("summary", "projections", "outlook", "costs", "costs_by_year", "plan"):
        stored = pd.read_csv(out / f"{name}.csv").query("zone == 'Beta'")
        for rows in (stored, gh.open_results(out).table(name, "Beta")):
            assert rows.columns.drop("table_warning", errors="ignore")[-1] == "area"
            assert set(rows["province"] + " " + rows["area"]) == {"Bandundu Kwilu"}


def test_zones_from_two_tables_share_the_spelling_of_their_area(out):
    table = small_table().query("zone != 'Alpha'")
    fit(out, table.query("zone == 'Beta'").assign(province="KWILU"), only="Beta")
    results = fit(out, table.query("zone == 'Gamma'").assign(province="Kwilu"), only="Gamma")[0]
    assert [zone.area for zone in results.zones.values()] == ["Equateur", "Kwilu", "Kwilu"]


def test_only_what_changed_is_done_again(out):
    before = contents(out)
    assert (fit(out)[1], project(out)[1]) == (0, 0)
    assert contents(out) == before

    table = small_table()
    table.loc[table["zone"] == "Beta", "screened"] += 1
    results, fits = fit(out, table)
    assert (fits, results.projection) == (1, None)
    assert not (out / "projections.csv").exists()
    assert project(out)[1] == 1
    changed = SETTINGS | {"zones": {"Gamma": {"parameters": {"sensitivity": 0.9}}}}
    assert fit(out, table, changed)[1] == 1
    results, fits = fit(out, table, changed | {"strategies": {"rest": {"screening": "none"}}})
    assert (fits, results.projection) == (0, None)


@pytest.mark.parametrize("change", [{"seed": 1}, {"until": 2013}, {"draws": 2000}])
def test_one_zone_is_refitted_and_the_others_stay(out, finished, change):
    results, fits = fit(out, only="beta", **change)
    assert fits == 1
    assert results.summary["status"].tolist() == ["ok"] * 3
    assert not results.fit("Beta").posterior.equals(finished.fit("Beta").posterior)
    assert results.fit("Gamma").posterior.equals(finished.fit("Gamma").posterior)


def test_new_strategies_need_no_refit_but_new_parameters_do(out):
    results, _ = project(out, {"strategies": {"rest": {"screening": "none"}}}, horizon=2035)
    assert (list(results.projection.strategies)[-1], results.settings.horizon) == ("rest", 2035)
    assert results.table("elimination").query("strategy == 'rest'")["year"].max() == 2035
    before = contents(out)
    with pytest.raises(gh.InputError, match="did not use this"):
        project(out, {"parameters": {"eta_amp": 2.0}})
    with pytest.raises(gh.InputError, match="attend"):
        project(out, {"strategies": {"all": {"screening": "150%"}}})
    assert contents(out) == before


def test_a_second_model_is_weighed_against_the_stored_one(out, finished):
    results, _ = fit(out, only="Beta", model="1,3", weighting="evidence")
    ensemble = results.fit("Beta")
    assert ensemble.fits[1].seconds == finished.fit("Beta").seconds
    stored = pd.read_csv(out / "comparison.csv").set_index("model")
    for column in ensemble.comparison.columns.drop(["status", "check"]):
        np.testing.assert_allclose(stored[column], ensemble.comparison[column], rtol=1e-9)


def test_a_stored_model_outlives_a_change_of_preset(finished, monkeypatch):
    preset, before = PRESETS["drc"], finished.fit("Beta")
    changed = replace(preset, parameters={**preset.parameters, "sensitivity": 0.5})
    monkeypatch.setitem(PRESETS, "drc", changed)
    assert gh.Model(before.zone, SETTINGS).fixed != before.model.fixed
    assert finished.fit("Beta").model.fixed == before.model.fixed


def test_every_zone_has_its_outcome(tmp_path):
    local = {"Alpha": {"skip": "no tsetse"}, "Beta": {"parameters": {"R0": 0.9}}}
    results, _ = fit(tmp_path, settings=SETTINGS | {"zones": local})
    assert results.summary["status"].tolist() == ["skipped", "failed", "ok"]
    assert results.summary["reason"][0] == "no tsetse"
    assert list(results.failed) == ["Beta"]
    everywhere = list(project(tmp_path)[0].totals())[-1]
    assert (everywhere.zones, everywhere.unfitted) == (1, 2)


def test_an_unconverged_fit_says_so_in_every_table(tmp_path, monkeypatch):
    sample = transport_sampler.sample
    monkeypatch.setattr(
        transport_sampler, "sample", lambda *call: replace(sample(*call), converged=False)
    )
    fit(tmp_path, only="Beta")
    results, _ = project(tmp_path)
    for name in ("summary", "projections", "elimination", "outlook", "least_effort"):
        assert set(pd.read_csv(tmp_path / f"{name}.csv")["status"]) == {"unconverged"}
    assert set(results.table("totals")["unconverged"]) == {1}
    assert not results.fit("Beta").converged


@pytest.mark.parametrize("damage", ["cut", "overwritten", "deleted"])
def test_a_damaged_fit_is_named_and_made_again(out, finished, damage, caplog):
    path = out / file_of(finished, "Beta")
    with h5py.File(path) as file:
        start = file["posterior/R0"].id.get_chunk_info(0).byte_offset + 100
    whole = path.read_bytes()
    path.write_bytes(whole[:start] + (b"" if damage == "cut" else bytes(8) + whole[start + 8 :]))
    if damage == "deleted":
        path.unlink()
    results, _ = project(out)
    assert (results.projected, path.name in results.failed["Beta"]) == (["Alpha", "Gamma"], True)
    with caplog.at_level("INFO", "ghatlib"):
        assert fit(out)[1] == 1
    assert path.name in caplog.text
    project(out)
    assert contents(out)["totals.csv"] == contents(finished.path)["totals.csv"]


def test_a_damaged_manifest_costs_no_fit(out):
    (out / "manifest.json").write_text('{"format_version": 1, "se')
    with pytest.raises(gh.InputError, match="damaged"):
        gh.open_results(out)
    results, fits = fit(out)
    assert (fits, results.summary["status"].tolist()) == (0, ["ok"] * 3)


@pytest.mark.parametrize("newer", ["manifest", "fit"])
def test_a_newer_format_is_refused_and_left_alone(out, finished, newer):
    if newer == "manifest":
        manifest = json.loads((out / "manifest.json").read_text())
        (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 10}))
    else:
        with h5py.File(out / file_of(finished, "Beta"), "a") as file:
            file.attrs["format_version"] = 10
    before = contents(out)
    for command in (fit, project):
        with pytest.raises(gh.InputError, match="format version 10"):
            command(out)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json"])
def test_a_file_that_we_did_not_write_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(gh.InputError, match="did not write"):
        fit(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_others_files_survive_a_refit(out):
    mine = [out / "notes.txt", out / "fits/mine.nc", out / "site/index.html"]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    fit(out, only="Beta", seed=3)
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_two_runs_cannot_share_a_folder(out):
    with Folder(out).locked():
        for command in (fit, project):
            with pytest.raises(gh.InputError, match="another run"):
                command(out)


def test_a_full_disk_keeps_what_was_finished(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_up(done, total):
        if done:
            monkeypatch.setattr(os, "fsync", full)

    with pytest.raises(gh.InputError, match="Free some space"):
        fit(tmp_path, progress=fill_up)
    monkeypatch.undo()
    assert not list(tmp_path.glob(".ghat-partial*"))
    assert fit(tmp_path)[1] == 2


def test_an_unexpected_fault_fails_one_zone_only(tmp_path, monkeypatch):
    sample = tasks.sample_posterior

    def faulty(model, *options):
        return 1 / 0 if model.zone.name == "Alpha" else sample(model, *options)

    monkeypatch.setattr(tasks, "sample_posterior", faulty)
    results, _ = fit(tmp_path, only=["Alpha", "Beta"])
    assert results.summary["status"].tolist() == ["failed", "ok"]
    assert "ZeroDivisionError" in results.failed["Alpha"]


def test_names_stay_text_in_paths_and_spreadsheets(tmp_path):
    names = ['=1+1, "é"', "../../up", "007", "NA"]
    fit(tmp_path / "a/out", small_table(names))
    results, _ = project(tmp_path / "a/out", draws=5)
    assert all(name.startswith("a/out/") for name in contents(tmp_path))
    for name in ("summary", "elimination"):
        assert set(results.table(name)["zone"]) == set(names)
        with (results.path / f"{name}.csv").open(encoding="utf-8") as file:
            assert {row["zone"] for row in csv.DictReader(file)} == {"'" + names[0], *names[1:]}


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(min_size=1, max_size=200))
def test_any_name_gives_a_safe_file_name_of_its_own(name):
    stem = file_stem(gh.Zone(name, None, pd.DataFrame(), simulated=True))
    assert set(stem) <= set("abcdefghijklmnopqrstuvwxyz0123456789-")
    assert stem.startswith("simulated-")
    assert len(stem) < 70
    assert stem != file_stem(gh.Zone(name + "?", None, pd.DataFrame(), simulated=True))


def test_a_strategy_that_the_fit_rules_out_costs_no_finished_projection(tmp_path):
    fit(tmp_path, small_table(["Alpha"]), model=4)
    project(tmp_path)
    before = (tmp_path / "elimination.csv").read_bytes()
    with pytest.raises(gh.InputError, match=r"strategies\.all\.screening"):
        project(tmp_path, {"strategies": {"all": {"screening": "99.9%"}}})
    assert (tmp_path / "elimination.csv").read_bytes() == before
