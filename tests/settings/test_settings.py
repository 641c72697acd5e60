import contextlib
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from examples import CASES, zone_of
from ghatlib.settings.parameters import PARAMETERS

ONE_YEAR = {"year": [2000], "population": [10000], "passive": [1]}


def test_zone_beats_province_beats_top_level_beats_preset():
    layers = {
        "parameters": {"u": 0.1, "r": 2, "R0": 1.2, "eta_amp": 0.5},
        "provinces": {"bandundu": {"parameters": {"u": 0.2, "r": 3}, "model": 7}},
        "zones": {"yasa-bonga": {"parameters": {"u": 0.3, "vc_reduction": 0.6}}},
    }
    model = gh.Model(zone_of("Yasa Bonga", "Kwilu", **ONE_YEAR), layers)
    assert [model.fixed[name] for name in ("u", "r", "R0", "eta_amp")] == [0.3, 3, 1.2, 0.5]
    assert model.variant == 7
    assert model.fixed["vc_start"] == 2015.5
    assert model.fixed["p_target_die"] == pytest.approx(0.0305, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "province", "extra", "perfect_from"),
    [
        ("Any", "Bandundu", {"eta_amp", "gamma_amp", "d_steep", "d_change"}, 2018),
        ("Mosango", "Bandundu", {"eta_amp", "gamma_amp", "d_steep", "d_change"}, 2015),
        ("Mosango", "Equateur", set(), 9999),
        ("Any", "Bas Congo", {"eta_amp", "gamma_amp", "d_steep"}, 9999),
        ("Ango", "Orientale", {"b_specificity"}, 9999),
        ("Any", None, set(), 9999),
    ],
)
def test_what_the_drc_preset_fits(name, province, extra, perfect_from):
    model = gh.Model(zone_of(name, province, **ONE_YEAR))
    everywhere = {"R0", "r", "k1", "eta_post", "gamma_post", "u", "b_gamma_pre", "specificity"}
    assert set(model.priors) == everywhere | extra
    assert model.fixed["perfect_spec_from"] == perfect_from


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\nRO = 1.1", r"line 2, setting parameters.RO: .* Did you mean 'R0'"),
        ("modle = 4", "Did you mean 'model'"),
        ("u = 0.3", r"Move it under \[parameters\]"),
        ("model = 9", "models 1 to 8"),
        ('preset = "chad"', "drc, endgame, mandoul, rock2015"),
        ("[parameters]\nu = 1.5", "at least 0 and at most 1"),
        ("[parameters]\nu = nan", "impossible"),
        ('[parameters]\nu = "0.3"', "without quotes"),
        ("[parameters]\nu = 0,3", "not valid TOML"),
        ('[parameters]\nu = { dist = "beta", a = 2 }', "needs b"),
        ('[parameters]\nu = { dist = "uniform", lower = 2, upper = 3 }', "allows no value"),
        ('[parameters]\ngrowth = { dist = "uniform", lower = 1, upper = 1.1 }', "cannot be fitted"),
        ("[parameters]\nvc_reduction = 0.9\np_target_die = 0.1", "Keep one"),
        ("[zones.m4_hihg.parameters]\nu = 0.3", "line 1, setting zones.m4_hihg: .*'m4_high'"),
        ("[provinces.Bandudu.parameters]\nu = 0.3", "Did you mean 'Bandundu'"),
        ("[provinces.Kwilu.parameters]\nu = 0.3", "Write 'Bandundu'"),
        ("[strategies.x]\nvc_reduction = 1.0", "strategies.x.vc_reduction: 1 is impossible"),
        ('[strategies.x]\nscreening = "most"', "strategies.x.screening"),
        ("[strategies.x]\nscrening = 5", "Did you mean 'screening'"),
        ("parameters = 3", "not a table"),
    ],
)
def test_a_bad_setting_is_named_with_a_remedy(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(gh.InputError, match=f"mine.toml.*{message}"):
        gh.read_zones(CASES, path)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"u": 0.2, "b_gamma_pre": 0.5}, "b_gamma_pre is below 1 - u"),
        ({"k1": 0.8, "k2": 0.3}, "exceeds 1"),
        ({"f_A": 0.95}, "f_H \\+ f_A exceeds 1"),
        ({"k1": 0.3, "k2": 0.1}, "in 1998 screens 74.3% of the people"),
        ({"vc_start": 2000, "vc_per_year": 0.5, "vc_reduction": 0.999999}, "vc_reduction"),
    ],
)
def test_impossible_combinations(parameters, message):
    with pytest.raises(gh.InputError, match=message):
        gh.Model(zone_of(screened=[7000], **ONE_YEAR), variant=8, parameters=parameters)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_editors_save_them(tmp_path, encoding):
    path = tmp_path / "settings.toml"
    path.write_bytes('[zones."Équipe"]\r\nskip = "no tsetse"\r\n'.encode(encoding))
    assert gh.Model(zone_of("Equipe", **ONE_YEAR), path).skip_reason == "no tsetse"


KEYS = st.sampled_from(
    [*gh.Settings.model_fields, *gh.Strategy.model_fields, *PARAMETERS, "dist", "self", "Test"]
)
LEAVES = st.one_of(
    st.floats(), st.floats(0, 1), st.integers(), st.booleans(), st.text(max_size=4), KEYS
)
PRIORS = st.one_of(
    st.fixed_dictionaries({"dist": st.just(dist), **dict.fromkeys(names, LEAVES)})
    for dist, *names in (("gamma", "shape", "scale"), ("normal", "mean", "sd"), ("beta", "a", "b"))
)
TREES = st.recursive(
    LEAVES | PRIORS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner)
)
SETTINGS = st.one_of(
    st.dictionaries(KEYS, TREES, max_size=3),
    st.fixed_dictionaries({"parameters": st.dictionaries(KEYS, LEAVES | PRIORS, max_size=2)}),
    st.fixed_dictionaries({"strategies": st.fixed_dictionaries({"x": TREES})}),
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(SETTINGS)
def test_any_settings_give_a_model_or_our_own_error(given_settings):
    with contextlib.suppress(gh.InputError):
        checked = gh.read_settings(given_settings)
        assert gh.read_settings(checked.to_dict()) == checked
        assert gh.Model(zone_of(**ONE_YEAR), checked).fixed


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.binary(max_size=40))
def test_any_bytes_give_settings_or_our_own_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "bytes.toml"
    path.write_bytes(data)
    with contextlib.suppress(gh.InputError):
        assert isinstance(gh.read_settings(path), gh.Settings)


def test_targets_with_no_start_are_noted():
    model = gh.Model(zone_of(**ONE_YEAR), {"parameters": {"vc_reduction": 0.3}})
    assert model.notes[0].startswith("Without vc_start, vc_reduction")


def test_settings_can_be_sent_to_another_process():
    settings = gh.read_settings({"parameters": {"u": 0.3}})
    assert pickle.loads(pickle.dumps(settings)) == settings
