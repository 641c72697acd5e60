"""The simulated country and the two simulated zones are what their generators give."""

import io
import json
import tomllib
from collections import Counter
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import ghatlib as gh
from ghatlib.app.readers.places.boundaries import outlines_for, read_boundaries
from ghatlib.figures.maps import yearly_cases

DATA = Path(__file__).parents[2] / "data"
COUNTRY = DATA / "examples" / "simulated_country"


def generator(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(DATA / "generators")
        return import_module(name)


def truth(kind):
    return pd.read_csv(DATA / "simulated" / f"simulated_country_truth_{kind}.csv")


@pytest.fixture(scope="module")
def models():
    settings = gh.read_settings(COUNTRY.with_suffix(".toml"))
    zones = gh.read_zones(COUNTRY.with_suffix(".csv"), settings)
    return {label: gh.Model(zone, settings) for label, zone in zones.items()}


def test_a_sample_of_zones_is_what_the_generator_gives():
    country = generator("simulated_country")
    plans = country.plans()
    text = country.settings_text(plans)
    assert COUNTRY.with_suffix(".toml").read_text() == text
    special = [country.WITH_TARGETS, country.WITH_MSF[0], country.WITH_LOST_RECORD[1]]
    one_each = {plan.role or plan.province: plan for plan in plans.values()}
    del one_each[country.BLANK]
    committed = [pd.read_csv(DATA / name) for name in country.TABLES]
    differing = set()
    for plan in [*one_each.values(), *(plans[key] for key in special)]:
        made = country.simulate_zone(plan, tomllib.loads(text))
        for new, old in zip(made, committed, strict=True):
            old = old[(old["zone"] == plan.name) & (old["province"] == plan.province)]
            assert new.empty == old.empty
            if not new.empty:
                new = pd.read_csv(io.StringIO(new.to_csv(index=False))).select_dtypes("number")
                if not np.allclose(new, old[new.columns], rtol=1e-6, atol=0, equal_nan=True):
                    differing.add(plan.name)
    assert len(differing) <= 1  # another processor's rounding could flip one draw


def test_outlines_are_what_the_generator_gives():
    country = generator("simulated_country")
    texts = country.geojson_text(country.plans()), COUNTRY.with_suffix(".geojson").read_text()
    new, old = (json.loads(text)["features"] for text in texts)
    assert [each["properties"] for each in new] == [each["properties"] for each in old]
    new, old = (shapely.get_parts(shapely.from_geojson(text)) for text in texts)
    assert shapely.hausdorff_distance(new, old).max() < 0.002


def test_168_zones_are_fitted_and_the_rest_are_skipped_for_each_reason(models):
    reasons = Counter((model.skip_reason or "").split(":")[0] for model in models.values())
    assert reasons.pop("") == 168
    assert set(reasons) == {"too few observations", "no cases detected", "no tsetse"}
    assert all(model.zone.simulated for model in models.values())
    assert len({model.zone.province for model in models.values()}) == 9
    assert len({model.zone.name for model in models.values()}) == len(models) - 1


def test_every_zone_has_an_outline_and_provinces_are_whole(models):
    boundaries = read_boundaries(COUNTRY.with_suffix(".geojson"))
    assert outlines_for({label: m.zone for label, m in models.items()}, boundaries)[1] == []
    assert set(boundaries.dissolve("province").geom_type) == {"Polygon"}


def test_true_parameters_give_the_true_infections(models):
    parameters = truth("parameters").set_index(["zone", "province", "parameter"])["value"]
    infections = truth("infections").set_index(["zone", "province", "year"])["new_infections"]
    parameters, infections = parameters.sort_index(), infections.sort_index()
    fitted = [model for model in models.values() if not model.skip_reason]
    whole = [model for model in fitted if model.zone.table["screened"].notna().all()]
    assert len(fitted) - len(whole) == 4
    for model in whole[::4]:
        key = model.zone.name, model.zone.province
        assert set(parameters[key].index) == set(model.priors)
        run = model.simulate(parameters[key]).sel(year=slice(2000, None))
        np.testing.assert_allclose(run["new_infections"], infections[key], rtol=1e-3)


def test_noise_is_drawn_once_and_has_no_say_in_the_truth(monkeypatch):
    country = generator("simulated_country")
    plans = country.plans()
    zone = (plans["Bandundu", 0], tomllib.loads(country.settings_text(plans)))
    table, parameters, _ = country.simulate_zone(*zone)
    sample, tables_drawn = country.sample_reports, []

    def other_noise(_rng, batch, *rest):
        tables_drawn.append(len(batch))
        return sample(np.random.default_rng(1), batch, *rest)

    monkeypatch.setattr(country, "sample_reports", other_noise)
    other_table, same_parameters, _ = country.simulate_zone(*zone)
    assert tables_drawn == [1]
    assert same_parameters.equals(parameters) and not other_table.equals(table)


def test_provinces_are_within_a_factor_of_two_of_table_3():
    published = pd.read_csv(DATA / "published" / "crump2021_table3.csv")
    medians = published[published["quantity"] == "new_infections"].set_index(["province", "year"])
    sums = truth("infections").groupby(["province", "year"])["new_infections"].sum()
    assert (sums[medians.index] / medians["q50"]).between(0.5, 2).all()


def test_yearly_cases_are_within_a_factor_of_two_of_whos(models):
    totals = yearly_cases({label: model.zone for label, model in models.items()}).sum()
    who = (
        pd.read_csv(DATA / "open" / "who_national_totals.csv")
        .query("country == 'DRC'")
        .set_index("year")
    )
    assert (totals / who["cases"][totals.index]).between(0.5, 2).all()


@pytest.mark.parametrize("name", ["Kwamouth", "Mosango"])
def test_small_examples_are_what_the_generator_gives(name):
    path = DATA / "examples" / f"simulated_{name.lower()}.csv"
    table = generator("simulated_zones").simulated_table(name)
    assert path.read_text() == table.to_csv(index=False, lineterminator="\n")
    zone = gh.read_zones(path)[f"Simulated {name}"]
    assert zone.simulated
    assert gh.Model(zone).skip_reason is None
