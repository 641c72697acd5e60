"""Results outlast new tables, upgrades and other systems' habits. The counts are simulated."""

import errno
import logging
import os
import shutil
import stat
import tempfile
import tomllib
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import ghatlib as gh
from ghatlib.app.store import manifest
from ghatlib.app.store.earlier import kept_results, last_year
from ghatlib.app.store.folder import replacing
from ghatlib.app.views.changes import since_earlier
from ghatlib.app.views.view import View
from running import QUICK, contents, small_table

SETTINGS = tomllib.loads(QUICK) | {"horizon": 2020, "target_year": 2020}
YEARS = st.sampled_from([2014, 2015, 2016])


def table(last=2016, more=0, names=("Beta",)):
    rows = small_table(("Alpha", *names)).query("zone != 'Alpha' and year <= @last")
    return rows.assign(passive_2=rows["passive_2"] + more)


def run(out, rows, **more):
    gh.fit_zones(rows, out, SETTINGS | more, draws=2000, jobs=1)
    return gh.project_zones(out, draws=20, jobs=1)


def own_files(folder):
    return {k: v for k, v in contents(folder).items() if not k.startswith(("earlier", ".ghat"))}


class OneFolder(RuleBasedStateMachine):
    """``latest`` has, for each last year, the files of the last results that were projected."""

    def __init__(self):
        super().__init__()
        self.out, self.latest, self.fitted = Path(tempfile.mkdtemp()) / "out", {}, set()

    def teardown(self):
        shutil.rmtree(self.out.parent)

    def remember(self):
        results = gh.open_results(self.out)
        self.fitted.add(last_year(results.records))
        if results.projected:
            self.latest[last_year(results.records)] = own_files(self.out)

    def is_projected(self):
        return bool(gh.open_results(self.out).projected)

    @initialize(last=YEARS)
    def start(self, last):
        run(self.out, table(last))
        self.remember()

    @rule(last=YEARS, more=st.integers(0, 1), names=st.sampled_from([["Beta"], ["Beta", "Gamma"]]))
    def fit(self, last, more, names):
        gh.fit_zones(table(last, more, names), self.out, SETTINGS, draws=2000, jobs=1)
        self.remember()

    @rule(horizon=st.sampled_from([2020, 2021]))
    def project(self, horizon):
        gh.project_zones(self.out, horizon=horizon, draws=20, jobs=1)
        self.remember()

    @precondition(is_projected)
    @rule()
    def cost(self):
        gh.cost_zones(self.out)
        self.remember()

    @precondition(lambda self: self.is_projected() and not (self.out / "site").exists())
    @rule()
    def report(self):
        gh.build_site(self.out, jobs=1)
        self.remember()

    @invariant()
    def each_year_has_its_latest_results(self):
        kept = kept_results(self.out)
        years = [last_year(each.records) for each in kept]
        assert len(years) == len(set(years))
        every = [gh.open_results(self.out), *kept]
        assert {last_year(each.records) for each in every} == self.fitted
        for year, files in self.latest.items():
            own = (own_files(each.path) for each in every if last_year(each.records) == year)
            assert any(files.items() <= each.items() for each in own)


OneFolder.TestCase.settings = settings(
    max_examples=4, stateful_step_count=9, deadline=None, derandomize=True, phases=[Phase.generate]
)
TestOneFolder = pytest.mark.slow(OneFolder.TestCase)


def test_a_wrong_table_and_its_correction_leave_last_year_to_compare_with(tmp_path):
    for last in (2014, 2016, 2015):
        results = run(tmp_path, table(last))
    assert "with data to 2014" in since_earlier(View(results)).title
    kept = {each.path.name: last_year(each.records) for each in kept_results(tmp_path)}
    assert kept == {"earlier": 2014, "earlier-2016": 2016}
    run(tmp_path, table(2016, more=1))
    kept = {each.path.name: last_year(each.records) for each in kept_results(tmp_path)}
    assert kept == {"earlier": 2015, "earlier-2014": 2014, "earlier-2016": 2016}


def test_a_released_folders_earlier_version_is_kept_by_its_year(tmp_path):
    released = Path(__file__).parents[1] / "release/simulated_results_v6"
    out = shutil.copytree(released, tmp_path / "out")
    rows = table()
    gh.fit_zones(rows.assign(year=rows["year"] + 1), out, SETTINGS, draws=2000, jobs=1)
    assert contents(out / "earlier-2015") == contents(released / "earlier")
    assert last_year(gh.open_results(out / "earlier").records) == 2016


def test_what_moved_follows_a_join_and_lists_the_settings(tmp_path):
    run(
        tmp_path, table(2015, names=["Beta", "Gamma", "Delta"]), target_probability=0.8, drift=False
    )
    rows = table(names=["Beta", "Gamma", "Delta"])
    rows.loc[(rows["zone"] == "Beta") & (rows["year"] == 2016), "zone"] = "Beta Neuf"
    join = {"Beta Neuf": ["Beta"], "Delta": ["Gamma"]}
    moved = since_earlier(View(run(tmp_path, rows, join=join, target_probability=0.7)))
    words = " ".join(moved.words)
    assert "Beta Neuf was Beta." in words and "New since" not in words and "No longer" not in words
    assert "Delta was Delta and Gamma, and is compared with Delta." in words
    assert 'drift (no longer set), [join] Beta Neuf = ["Beta"]' in words
    assert "target_probability (from 0.8 to 0.7)" in words
    assert [bool(each) for each in moved.table["forecast"].values] == [True, False]


def test_a_corrected_model_refits_only_on_fitting_and_says_why(tmp_path, caplog):
    run(tmp_path, table())
    before = contents(tmp_path / "fits")
    manifest.MODEL_CORRECTIONS.append("the flies were miscounted")
    try:
        results = gh.project_zones(tmp_path, draws=20, jobs=1)
        assert contents(tmp_path / "fits") == before
        assert any("has been corrected" in each for each in results.cautions("Beta"))
        with caplog.at_level(logging.INFO, "ghatlib"):
            results = gh.fit_zones(table(), tmp_path, SETTINGS, draws=2000, jobs=1)
        assert "Fitted again, since the flies were miscounted: Beta." in caplog.text
        assert contents(tmp_path / "fits") != before
        assert not any("has been corrected" in each for each in results.cautions("Beta"))
    finally:
        manifest.MODEL_CORRECTIONS.pop()


def write_site(site, text):
    with replacing(site) as new:
        (new / "zones").mkdir()
        (new / "zones/a.html").write_text(text)
        (new / "zones/._a.html").write_bytes(b"\x00\x05\x16\x07")


def test_macoss_files_beside_ours_are_not_in_the_way(tmp_path):
    write_site(site := tmp_path / "site", "old")
    (site / ".ghat-files.json").write_text('["zones/a.html"]')
    write_site(site, "new")
    assert (site / "zones/a.html").read_text() == "new"


def test_a_folder_marked_read_only_is_replaced(tmp_path, monkeypatch):
    def as_on_windows(path, *, dir_fd=None, remove=os.rmdir):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWUSR:
            raise PermissionError(errno.EACCES, "Access is denied")
        remove(path, dir_fd=dir_fd)

    write_site(site := tmp_path / "site", "old")
    (site / "zones").chmod(0o555)
    monkeypatch.setattr(os, "rmdir", as_on_windows)
    write_site(site, "new")
    assert [each.name for each in tmp_path.iterdir()] == ["site"]
    assert (site / "zones/a.html").read_text() == "new"
