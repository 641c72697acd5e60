"""Scenarios in a results folder: their table, resuming, the summed evidence and the actions."""

import json
import shutil
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ghatlib as gh
from ghatlib.app.store.scenarios import scenarios_of, under_scenario
from ghatlib.settings.expressions import evaluate
from running import QUICK, contents, ghat, small_table

OWN = """
[natural_history.compartments]
hidden = { infectious = 0.5 }
[natural_history.flows]
"E -> hidden" = "share * sigma_H"
"hidden -> S" = 0.001
"""
SKIN = {"p_blood": 0.5, "theta_skin": 0, "omega_skin": 0.001, "x_skin": 0}
BASE = tomllib.loads(QUICK)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensitivity") / "results"
    gh.fit_zones(small_table(["Alpha", "Beta"]), folder, BASE, draws=2000, jobs=1)
    gh.project_zones(folder, {"target_year": 2019}, draws=100, jobs=1)
    outcome = ghat("sensitivity", folder, "--scenario", "carriers", "--scenario", "weak_targets")
    assert outcome.code == 0, outcome.err
    return folder


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "results")


def test_the_table_has_the_base_and_each_scenario_as_the_library_gives_them(made):
    results = gh.open_results(made)
    rows = pd.read_csv(made / "sensitivity.csv")
    assert list(rows)[:6] == ["zone", "scenario", "action", "p_eot", "p_return", "log_bayes_factor"]
    rows, figures = rows.set_index(["scenario", "zone"]), ["action", "p_eot", "p_return"]
    stopping = results.table("stopping").set_index("zone")
    assert rows.loc["base", figures].equals(stopping[figures])

    model = gh.Model(results.zones["Beta"], under_scenario(results.settings, "carriers"))
    fit, row = gh.fit(model, draws=2000), rows.loc["carriers", "Beta"]
    assert "carrier" in model.natural_history.compartments
    assert row[figures].tolist() == gh.stopping(fit, draws=100)[figures].tolist()
    factor = fit.log_evidence.value - results.fit("Beta").log_evidence.value
    assert row.log_bayes_factor == pytest.approx(factor, rel=1e-5) and abs(factor) > 0.1


def test_weaker_targets_need_no_fit_and_lower_only_the_chances_with_targets(made):
    assert len(list(made.glob("scenarios/*.nc"))) == 2  # those of the carriers
    results = gh.open_results(made)
    rows = results.table("sensitivity").set_index(["scenario", "zone"])
    same = ["action", "p_eot", "p_return", "log_bayes_factor"]
    assert rows.loc["weak_targets", same].equals(rows.loc["base", same])
    weak = results.sensitivity_record.outcomes["Beta"]["weak_targets"].chances
    usual = results.table("outlook", "Beta").set_index("strategy").p_eot
    assert weak["mean_as"] == usual["mean_as"] and weak["mean_as_vc"] < usual["mean_as_vc"]


def test_running_again_redoes_only_what_has_changed(folder):
    before = contents(folder)
    again = ghat("sensitivity", folder, "--scenario", "carriers", "--jobs", 1)
    assert "unchanged: 6 of 6" in again.err and contents(folder) == before

    next(folder.glob("scenarios/*.json")).write_text("{")
    (folder / "sensitivity.json").write_text("cut short")
    assert "Run `ghat sensitivity` again" in ghat("report", folder).err
    gh.sensitivity(folder, scenarios=["carriers", "weak_targets"], jobs=1)
    assert contents(folder)["sensitivity.csv"] == before["sensitivity.csv"]

    moved = ghat("project", folder, "--horizon", 2040, "--draws", 50, "--jobs", 1)
    assert "scenarios' results are out of date" in moved.err
    assert not (folder / "sensitivity.csv").exists()
    assert len(gh.open_results(folder / "earlier").table("sensitivity")) == 6
    gh.sensitivity(folder, scenarios="carriers", jobs=1)
    now = contents(folder)
    assert all(now[name] == before[name] for name in before if name.endswith("model1.nc"))


def test_a_users_scenario_is_added_and_one_that_fails_stops_no_other(folder, tmp_path):
    text = '[scenarios."=poor <test>".parameters]\nsensitivity = { 2005 = 0.5 }\n'
    (tmp_path / "more.toml").write_text(text + "[scenarios.none.parameters]\nR0 = 0.5\n")
    names = ["--scenario", "=poor <test>", "--scenario", "none"]
    outcome = ghat("sensitivity", folder, "--settings", tmp_path / "more.toml", *names, "--jobs", 1)
    assert outcome.code == 1 and "Failed: Beta, under none:" in outcome.err
    rows = gh.open_results(folder).table("sensitivity", "Beta").set_index("scenario")
    assert list(rows.index) == ["base", "carriers", "weak_targets", "=poor <test>", "none"]
    assert list(rows.status[-2:]) == ["ok", "failed"] and np.isnan(rows.p_eot["none"])

    site = gh.build_site(folder, jobs=1, lang="fr").index
    assert "=poor &lt;test&gt;" in site.read_text(encoding="utf-8")
    sheets = openpyxl.load_workbook(next(site.parent.glob("data/*.xlsx")))
    cells = [cell for row in sheets["Scénarios"] for cell in row if cell.value == "=poor <test>"]
    assert [cell.data_type for cell in cells] == ["s"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[scenarios.x]\nhorizon = 2040", "line 1, setting scenarios.x: a scenario cannot set hor"),
        ("[scenarios.x.parameters]\nsensitivty = 1", "scenarios.x.*Did you mean 'sensitivity'"),
        ("[scenarios.base]\nmodel = 2", "a name other than base"),
        ("[scenarios.x.zones.Nowhere]\nmodel = 2", "There is no zone 'Nowhere'"),
        (OWN.replace("[nat", "[scenarios.x.nat"), "scenarios.x.*share is unknown"),
    ],
)
def test_a_wrong_scenario_is_refused_before_any_work(folder, tmp_path, text, complaint):
    (file := tmp_path / "wrong.toml").write_text(text)
    before = contents(folder)
    with pytest.raises(gh.InputError, match=rf"wrong\.toml.*{complaint}"):
        gh.sensitivity(folder, file)
    assert contents(folder) == before
    small_table().to_csv(table := tmp_path / "simulated.csv", index=False)
    assert ghat("run", table, "--settings", file, "--out", tmp_path / "new").code == 2
    assert not (tmp_path / "new").exists()


def test_an_unknown_scenario_is_refused(folder):
    assert "Did you mean 'animals'" in ghat("sensitivity", folder, "--scenario", "animal").err


def test_a_scenario_holds_in_zones_with_their_own_settings_and_keeps_the_rest():
    own = {"model": 5, "parameters": {"perfect_spec_from": 2015, "u": 0.3}}
    given = gh.Settings(zones={"Beta": own}, parameters={"u": {"dist": "beta", "a": 2, "b": 3}})
    zone = gh.read_zones(small_table())["Beta"]
    assert gh.Model(zone, under_scenario(given, "animals")).variant == 7
    confirmed = gh.Model(zone, under_scenario(given, "always_confirmed"))
    assert (confirmed.variant, confirmed.fixed["perfect_spec_from"]) == (5, 1998)
    assert confirmed.fixed["u"] == 0.3 and len(scenarios_of(given)) == 5


def test_carriers_are_a_quarter_of_infections_beside_a_users_own_flows_too():
    zone = gh.read_zones(small_table())["Beta"]
    for parameters in ({}, SKIN):
        model = gh.Model(zone, under_scenario(gh.Settings(parameters=parameters), "carriers"))
        start = model.trajectory(1998, model.prior_medians()).iloc[0]
        p = model.fixed
        into = start.carrier * (p["carrier_cure"] + p["mu_H"]) / start.E
        assert into / (p["sigma_H"] + into * bool(parameters)) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("given", "incubation"),
    [
        ({"natural_history": {"flows": {"E -> I1": "1 / 60", "E -> S": "0.01 + 0.02"}}}, 1 / 60),
        ({"zones": {"Beta": {"parameters": SKIN}}}, None),
    ],
)
def test_carriers_leave_the_rest_of_a_users_model_as_it_is(given, incubation):
    zone = gh.read_zones(small_table())["Beta"]
    model = gh.Model(zone, under_scenario(gh.Settings(**given), "carriers"))
    flows = [flow for flow in model.natural_history.all_flows if flow.source == "E"]
    rates = {flow.target: evaluate(flow.rate, model.fixed) for flow in flows}
    assert rates["carrier"] / sum(rates.values()) == pytest.approx(0.25)
    assert rates["I1"] == pytest.approx(0.75 * incubation if incubation else rates["Is"])


def test_a_users_value_holds_until_a_scenarios_table_starts_and_the_folder_remembers_it(tmp_path):
    own = {"specificity": 0.9992, "compliance": {2005: 0.9}}
    given = BASE | {"parameters": BASE["parameters"] | own}
    gh.fit_zones(small_table(["Alpha"]), tmp_path, given, draws=2000, jobs=1)
    gh.project_zones(tmp_path, draws=20, jobs=1)
    later = {"specificity": {2030: 0.9992}, "compliance": {2030: 0.9}}
    mine = {"parameters": later, "strategies": {"mine": gh.Strategy(screening=0.3)}}
    wider = {"parameters": {"R0": gh.Prior("uniform", lower=1, upper=1.5)}}
    rows = gh.sensitivity(tmp_path, {"scenarios": {"x": mine, "y": wider}}, scenarios="x", jobs=1)
    assert rows["log_bayes_factor"].abs().max() < 0.5
    gh.project_zones(tmp_path, draws=21, jobs=1)
    assert list(gh.sensitivity(tmp_path, scenarios="x", jobs=1)["scenario"]) == ["base", "x"]
    with pytest.raises(gh.InputError, match="Give a scenario's name"):
        gh.sensitivity(tmp_path, scenarios=5)


def page_text(path):
    return " ".join(path.read_text(encoding="utf-8").split())


def test_a_favoured_scenario_goes_first_and_bars_stopping(tmp_path):
    """A clear zone, which could not stop if it had carriers who last for many years."""
    zone = gh.read_zones(gh.find_example("today").data)["Alder Creek"]
    steady = {"preset": "endgame", "drift": False, "parameters": {"passive_left": 1}}
    known = gh.fit(gh.Model(zone, steady)).draws().median().to_dict()
    known.pop("R0")
    steady["parameters"] |= known
    lasting = tomllib.loads(OWN.replace("0.001", "0.0002")) | {"parameters": {"share": 0.05}}
    gh.fit_zones(gh.Zones([zone]), tmp_path, steady | {"scenarios": {"own": lasting}}, jobs=1)
    gh.project_zones(tmp_path, draws=400, jobs=1)
    site = gh.build_site(tmp_path, jobs=1).index
    for page in (site, *site.parent.glob("zones/*.html")):
        assert "Hidden human carriers and infected animals are assumed absent" in page_text(page)

    rows = gh.sensitivity(tmp_path, scenarios="own", jobs=1)
    assert rows.action[0] == "could_stop" != rows.action[1] and not site.exists()

    def with_factor(log_factor):
        """Set the evidence, so that both sides of the threshold are tried on one fit."""
        for file in tmp_path.glob("scenarios/*-*.json"):
            outcome = json.loads(file.read_text())
            file.write_text(
                json.dumps(outcome | {"log_evidence": log_factor * bool(outcome["figures"])})
            )
        gh.sensitivity(tmp_path, scenarios="own", jobs=1)
        return gh.open_results(tmp_path).table("stopping").iloc[0]

    assert with_factor(np.log(99)).action == "could_stop"
    assert with_factor(np.log(101))[["action", "overruled_by"]].tolist() == ["look_again", "own"]
    gh.cost_zones(tmp_path)  # which writes the actions again
    assert gh.open_results(tmp_path).table("stopping").action[0] == "look_again"
    assert gh.ZoneInputs(results=tmp_path).overruled_by == "own"
    site = gh.build_site(tmp_path, jobs=1).index
    for page in map(page_text, (site, *site.parent.glob("zones/*.html"))):
        first = page.index("The counts favour the scenario “own”")
        assert first < page.index("Work could stop by the main results, but not under")
    assert "This advice does not hold under every scenario" in page


def test_a_users_natural_history_goes_through_a_whole_run_and_is_stored(tmp_path):
    small_table(["Beta"]).to_csv(table := tmp_path / "simulated.csv", index=False)
    prior = 'share = { dist = "uniform", lower = 0, upper = 0.2 }\ncompliance = { 2010 = 0.9 }\n'
    (file := tmp_path / "own.toml").write_text(QUICK + prior + OWN)
    out = tmp_path / "out"
    run = ["run", table, "--settings", file, "--out", out, "--projected-draws", 50, "--jobs", 1]
    outcome = ghat(*run, "--budget", 1e9)
    assert outcome.code == 0, outcome.err
    results = gh.open_results(out)
    fit = results.fit("Beta")
    assert "hidden" in fit.model.natural_history.compartments and "share" in fit.posterior
    assert fit.model.by_year == {"compliance": {2010: 0.9}}
    assert fit.dic.value == pytest.approx(results.summary.dic[0])
    assert gh.ZoneInputs(results=out).fit().model.natural_history == fit.model.natural_history
    page = page_text(next(out.glob("site/zones/*.html")))
    assert "This is not the published model" in page and "Infected animals are assumed" in page
    assert "Part of your own natural history" in page_text(next(out.glob("site/methods/*.html")))

    assert "unchanged: 1 of 1 fits" in ghat(*run).err
    for old, new in (("0.001", "0.002"), ("2010", "2011")):
        file.write_text(file.read_text().replace(old, new))
        assert "the stored fits did not use this" in ghat("project", out, "--settings", file).err
        assert "unchanged" not in ghat("fit", table, "--settings", file, "--out", out).err
