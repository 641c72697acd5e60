"""``ghat cost``, ``ghat plan`` and ``ghat run --budget``, and what they put on the site."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ghatlib as gh
from running import contents, ghat, write_inputs

NAME = "<b>Beta & co"
SETTINGS = f"""
[zones."{NAME}".costs]
target_km = 40
[strategies.treat]
screen_and_treat = true
"""
QUICK = ("--jobs", 1, "--projected-draws", 100)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("costs")
    inputs = write_inputs(folder, ("Alpha", NAME), SETTINGS)
    features = [
        {
            "type": "Feature",
            "properties": {"zone": name},
            "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x, 1], [x, 0]]]},
        }
        for x, name in enumerate(("Alpha", NAME))
    ]
    outlines = folder / "zones.geojson"
    outlines.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    options = ("--out", folder / "out", "--budget", 8e6, "--boundaries", outlines)
    outcome = ghat("run", *inputs, *options, *QUICK)
    assert outcome.code == 0, outcome.err
    return folder, inputs, outcome


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made[0] / "out", tmp_path / "out")


def pages(out):
    """Those that speak of money."""
    found = [out / "site/index.html", out / "site/costs.html", *out.glob("site/zones/*.html")]
    return [path.read_text(encoding="utf-8") for path in found]


def prices(out, text):
    (path := out.parent / "prices.toml").write_text(text)
    return "--settings", path


def test_run_does_it_all(made, out):
    costs, plan = pd.read_csv(out / "costs.csv"), pd.read_csv(out / "plan.csv")
    assert list(costs)[:4] == ["zone", "strategy", "cost", "dalys"] and len(costs) == 10
    assert list(plan)[:2] == ["zone", "strategy"] and plan["simulated"].all()
    assert plan[["zone", "strategy"]].merge(costs)["cost"].sum() == plan["cost"].sum() <= 8e6
    assert "doses" in set(pd.read_csv(out / "projections.csv")["quantity"])
    assert made[2].out.splitlines()[-1].endswith("index.html") and "published means" in made[2].out
    assert len(pages(out)) == 4
    for page in pages(out):
        assert "published means" in page and "US$ 8,000,000" in page and NAME not in page
    assert (out / "site/simulated-budget.png").exists()


def test_a_yearly_budget_caps_each_year_and_the_site_says_where_the_plan_differs(out):
    dearest = pd.read_csv(out / "plan_by_year.csv")["cost"].max()
    planned = ghat("plan", out, "--yearly-budget", cap := round(dearest * 0.9))
    plan = gh.open_results(out).national_plan
    assert planned.code == 0 and (plan.budget, plan.yearly_budget) == (None, cap)
    assert plan.spending["cost"].max() <= cap and cap in set(plan.curve["budget"])
    assert f"US$ {cap:,} a year" in planned.out and "_as" not in planned.out
    assert "Where it differs from the actions" in planned.out
    assert ghat("report", out, "--jobs", 1).code == 0
    assert all(f"US$ {cap:,} a year" in page for page in pages(out))
    assert "it can differ from the recommendation" in pages(out)[0]
    assert ghat("plan", out).code == ghat("plan", out, "--yearly-budget", 1).code == 2


def test_the_folder_gives_what_python_gives(made, out):
    results = gh.open_results(out)
    fits = map(results.fit, results.projected)
    projections = [gh.project(fit, draws=100, stochastic=True) for fit in fits]
    direct, stored = gh.cost(projections, made[1][2]).summary(), results.table("costs")
    for column in ("cost", "dalys", "active", "targets", "doses", "p_eot"):
        assert stored[column].tolist() == pytest.approx(direct[column].tolist(), 5e-4, 0.005)


def test_a_new_price_refits_and_reprojects_nothing(out):
    before, old = contents(out), pd.read_csv(out / "costs.csv").query("zone == 'Alpha'")
    assert ghat("cost", out).code == 0 and contents(out) == before
    assert ghat("cost", out, *prices(out, "[costs]\ntargets_per_person = 2.8")).code == 0
    after = contents(out)
    assert all(after[name] == before[name] for name in before if name.endswith(".nc"))
    assert not (out / "plan.csv").exists() and not (out / "site/index.html").exists()
    assert ghat("plan", out, "--budget", 1e8, "--objective", "elimination").code == 0
    new = pd.read_csv(out / "costs.csv").query("zone == 'Alpha'")  # the plan keeps those prices
    assert new["targets"].max() == pytest.approx(2 * old["targets"].max())
    assert gh.open_results(out).national_plan.objective == "elimination"


def test_costs_go_when_what_they_came_from_changes(made, out):
    table, _, settings = made[1]
    changed = prices(out, settings.read_text().replace("target_km = 40", "target_km = 41"))
    outcome = ghat("fit", table, *changed, "--out", out, "--jobs", 1)
    assert "2 of 2 fits" in outcome.err and "prices have changed" in outcome.err
    assert (out / "projections.csv").exists() and not (out / "costs.csv").exists()
    gh.plan_zones(out, 1e8)
    gh.project_zones(out, draws=20, jobs=1)
    assert not [*out.glob("cost*"), *out.glob("plan*")]


def test_an_interruption_changes_the_fit(made, out):
    table, _, settings = made[1]
    changed = prices(out, settings.read_text() + "[zones.Alpha.interruptions]\npassive = 2015\n")
    assert "did not use this" in ghat("project", out, *changed).err
    assert "1 of 2 fits" in ghat("fit", table, *changed, "--out", out, "--jobs", 1).err
    assert gh.open_results(out).fit("Alpha").model.interruptions.passive == (2015,)
    outcome = ghat("cost", out)
    assert outcome.code == 2 and "Run `ghat project` first" in outcome.err


@pytest.mark.parametrize(
    ("budget", "text", "message"),
    [
        (10, "", "less than the cheapest plan, which costs US$ "),
        (-5, "", "Give an amount of money"),
        (1e8, "[costs]\ndose = -2", "prices.toml, line 2, setting costs.dose: -2 is negative"),
        (1e8, "[costs]\ntarget_kms = 2", "Did you mean 'target_km'"),
        (1e8, "target_km = 2", "Move it under [costs]"),
        (1e8, "[zones.Alfa.costs]\ndose = 2", "Alpha"),
        (1e8, '[zones.Alpha.costs]\ncurrency = "EUR"', "one currency"),
    ],
)
def test_bad_input_changes_nothing(out, budget, text, message):
    before = contents(out)
    outcome = ghat("plan", out, "--budget", budget, *prices(out, text))
    assert outcome.code == 2 and message in outcome.err and contents(out) == before


def test_unsound_zones_are_flagged(out):
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["zones"]["Alpha"]["fits"][0] |= {"status": "unconverged", "check": "good"}
    manifest["zones"][NAME]["fits"][0] |= {"check": "misfit", "check_reason": "a test"}
    (out / "manifest.json").write_text(json.dumps(manifest))
    printed = ghat("plan", out, "--budget", 1e8).out
    assert (
        "NOT CONVERGED" in printed
        and "MISFIT" in printed
        and f"In {NAME} and Alpha the fit is" in printed
    )
    plan = gh.open_results(out).table("plan").set_index("zone")
    assert (plan.at["Alpha", "status"], plan.at[NAME, "check"]) == ("unconverged", "misfit")


def test_without_counts_the_site_has_no_amounts(out):
    results = gh.open_results(out)
    amounts = [
        f"{cost:,.0f}" for cost in (*results.table("costs")["cost"], results.national_plan.cost)
    ]
    assert all(amount in "".join(pages(out)) for amount in amounts)
    assert ghat("report", out, "--no-counts", "--jobs", 1).code == 0
    site = contents(out / "site")
    assert not any(each.encode() in file for each in amounts for file in site.values())
    assert not [name for name in site if any(k in name for k in ("budget", "by_year", "curve"))]
    for name in ("plan", "costs", "acceptability"):
        numbers = pd.read_csv(out / f"site/data/simulated-{name}.csv").dropna(axis=1)
        numbers = numbers.select_dtypes("number")
        assert set(numbers) <= {"p_eot", "p_best", "p_unbeaten", "willingness_to_pay"}
    assert all("published means" in page for page in pages(out))


def test_a_folder_of_version_1_is_projected_again_and_costed(tmp_path):
    old = shutil.copytree(
        Path(__file__).parents[1] / "release/simulated_results_v1", tmp_path / "v1"
    )
    outcome = ghat("cost", old)
    assert outcome.code == 0 and "earlier release" in outcome.err
    results = gh.open_results(old)
    assert not results.outdated and set(results.table("costs")["zone"]) == set(results.projected)
