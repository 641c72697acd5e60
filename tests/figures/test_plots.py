from copy import copy
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from drawn import legend_of, texts_of
from matplotlib.collections import PathCollection, PolyCollection

import ghatlib as gh
from examples import reference_fit, zone_of

ODD_ZONE, ODD_STRATEGY = "_Nord $x^$", "_more $y_$"
PLOTS = {
    "fit": gh.plot,
    "projection": lambda fit: gh.plot(gh.project(fit, draws=20)),
    "elimination": lambda fit: gh.plot_elimination(gh.project(fit, draws=20)),
    "posterior": lambda fit: gh.plot_posterior(fit, ["R0"]),
}


@cache
def projection():
    strategies = {"usual": gh.Strategy(), ODD_STRATEGY: gh.Strategy(vector_control=True)}
    return gh.project(reference_fit(), strategies, draws=200)


def panels(figure):
    return {axis.get_ylabel().split("\n")[0]: axis for axis in figure.axes}


def points(axis):
    (dots,) = [each for each in axis.collections if isinstance(each, PathCollection)]
    return dict(dots.get_offsets().tolist())


def test_data_medians_and_intervals_are_the_numbers():
    fit = reference_fit()
    shown = panels(gh.plot(fit))
    assert points(shown["People screened"]) == fit.zone.table["screened"].dropna().to_dict()
    assert points(shown["Active cases"]) == fit.zone.active.dropna().to_dict()
    assert points(shown["Passive cases"]) == fit.zone.passive.dropna().to_dict()
    predicted = fit.predict().sel(year=slice(fit.zone.table.index[0], None))
    for name, quantity in (
        ("Active cases", "reported_active"),
        ("New infections", "new_infections"),
    ):
        draws, axis = predicted[quantity], shown[name]
        median = np.quantile(draws, 0.5, axis=0, method="inverted_cdf")
        np.testing.assert_array_equal(axis.lines[0].get_data(), [draws["year"], median])
        bands = [each for each in axis.collections if isinstance(each, PolyCollection)]
        for band, ends in zip(bands, ([0.025, 0.975], [0.25, 0.75]), strict=True):
            x, y = band.get_paths()[0].vertices.T
            drawn = [(y[x == year].min(), y[x == year].max()) for year in draws["year"].values]
            expected = np.quantile(draws, ends, axis=0, method="inverted_cdf").T
            np.testing.assert_array_equal(drawn, expected)


def test_strategies_are_drawn_as_projected_and_named_as_typed():
    result = projection()
    medians = result.quantiles("new_infections").set_index(["strategy", "year"])["q50"]
    chances = result.elimination().set_index(["strategy", "year"])
    over_years = gh.plot(result)
    drawn = [(over_years, over_years.axes[-1].lines[1:3], medians)]
    for goal in ("eot", "ephp"):
        figure = gh.plot_elimination(result, goal=goal)
        drawn.append((figure, figure.axes[0].lines[:2], chances[f"p_{goal}"]))
    for figure, lines, numbers in drawn:
        assert ODD_STRATEGY in texts_of(figure)
        assert legend_of(figure)[-2:] == list(result.strategies)
        for name, line in zip(result.strategies, lines, strict=True):
            np.testing.assert_array_equal(line.get_ydata(), numbers[name][line.get_xdata()])


def test_the_posterior_and_the_truth_are_where_they_belong():
    fit = reference_fit()
    axis = gh.plot_posterior(fit, ["u"], truth={"u": 0.3}).axes[0]
    x, y = axis.patches[0].get_xy().T
    centre = np.average(x, weights=y)
    summary = fit.summary().loc["u"]
    assert centre == pytest.approx(summary["mean"], abs=0.1 * summary["sd"])
    assert axis.lines[0].get_xdata()[0] == 0.3


@pytest.mark.parametrize("draw", PLOTS.values(), ids=PLOTS)
@pytest.mark.parametrize(("simulated", "converged"), [(True, True), (False, False)])
def test_titles_carry_the_name_and_the_warnings(draw, simulated, converged):
    fit, before = copy(reference_fit()), plt.get_fignums()
    fit.model = gh.Model(replace(fit.zone, name=ODD_ZONE, simulated=simulated))
    fit.converged = converged
    figure = draw(fit)
    title = figure.get_suptitle()
    assert title in texts_of(figure)
    assert title.startswith(ODD_ZONE)
    assert ("simulated" in title, "NOT CONVERGED" not in title) == (simulated, converged)
    assert plt.get_fignums() == before


@pytest.mark.parametrize("result", [reference_fit, projection])
def test_counts_can_be_kept_out(result):
    figure = gh.plot(result(), counts=False)
    assert list(panels(figure)) == ["Active cases", "Passive cases", "New infections"]
    assert not any(points(axis) for axis in figure.axes)
    assert "Data" not in legend_of(figure)


def test_a_table_of_totals_has_one_panel_of_cases():
    zone = zone_of(year=[2000, 2001, 2002], population=50_000, cases=[40, 30, 25])
    shown = panels(gh.plot(gh.fit(gh.Model(zone, {"min_observations": 1}, variant=1))))
    assert list(shown) == ["People screened", "All reported cases", "New infections"]
    assert points(shown["All reported cases"]) == {2000: 40, 2001: 30, 2002: 25}


def test_one_year_has_a_visible_band_and_one_tick():
    zone = zone_of(year=[2010], population=50_000, screened=9000, active=12, passive=9)
    figure = gh.plot(gh.fit(gh.Model(zone, {"min_observations": 1}, variant=1)))
    axis = figure.axes[-1]
    assert points(panels(figure)["Active cases"]) == {2010: 12}
    assert np.ptp(axis.collections[0].get_paths()[0].vertices, axis=0).all()
    first, last = axis.get_xlim()
    assert [tick for tick in axis.get_xticks() if first <= tick <= last] == [2010]


def test_one_parameter_can_be_named_alone():
    axis = gh.plot_posterior(reference_fit(), "R0").axes[0]
    assert axis.get_title("left").startswith("Basic reproduction") and axis.get_xlabel() == "$R_0$"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: gh.plot(projection(), "usuel"), "'usual'"),
        (lambda: gh.plot(reference_fit(), first_year=2040), "no year"),
        (lambda: gh.plot_elimination(projection(), goal="end"), "goal"),
        (lambda: gh.plot_elimination(projection(), []), "strategies is empty"),
        (lambda: gh.plot_posterior(reference_fit(), ["R1"]), "no fitted parameter"),
        (lambda: gh.plot_posterior(reference_fit(), []), "parameters is empty"),
    ],
)
def test_bad_requests_are_explained(draw, message):
    with pytest.raises(gh.InputError, match=message):
        draw()
