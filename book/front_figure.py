"""Draw the front page's figure, from the real surveys of Boffa East."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import ghatlib as gh
from ghatlib.figures import BLUE, GREY, INK, VERMILION, house_style

EXAMPLES = gh.data_folder() / "examples"
DRAWS = 4000


def _draw_surveys(axes: Axes, fit: gh.Fit) -> None:
    found = fit.zone.active.dropna()
    predicted = fit.predict(DRAWS).reported_active.to_pandas()[found.index]
    for tail, alpha, label in [(0.025, 0.25, "Model, 95%"), (0.25, 0.5, "Model, 50%")]:
        low, high = predicted.quantile([tail, 1 - tail]).to_numpy()
        axes.bar(found.index, high - low, 0.5, low, color=BLUE, alpha=alpha, label=label)
    axes.plot(found, "o", color=INK, label="Surveys")
    axes.set(title="What screening found", xlabel="Year", ylabel="Cases", xticks=found.index)
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper left", borderaxespad=0)


def _draw_chances(axes: Axes, fit: gh.Fit, without_targets: gh.Fit) -> None:
    for label, source, plan, color, style in [
        ("Targets kept, cutting flies by 0–80%", fit, {}, BLUE, "-"),
        ("Targets removed in 2016", fit, {"vc_stop": 2016}, VERMILION, "--"),
        ("If targets did nothing", without_targets, {}, GREY, "-."),
    ]:
        projection = gh.project(source, {label: plan}, stochastic=True)
        chance = projection.elimination().set_index("year").p_eot.loc[2012:2030]
        axes.plot(chance, style, color=color, label=label)
    axes.legend(loc="upper left", borderaxespad=0)
    axes.set(title="Chance of lasting elimination", xlabel="Year", ylim=(0, 1))
    axes.set_xticks(range(2015, 2031, 5))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw() -> Figure:
    """Fit the surveys, and draw them beside the chance of elimination in three scenarios."""
    settings = gh.read_settings(EXAMPLES / "boffa.toml")
    zone = gh.read_zones(EXAMPLES / "boffa.csv", settings)["Boffa East"]
    fit = gh.fit(gh.Model(zone, settings))
    without_targets = gh.fit(gh.Model(zone, settings, parameters={"vc_reduction": 0}))
    sound = all(each.converged and each.check == "good" for each in (fit, without_targets))
    warning = "" if sound else " (UNSOUND FIT)"
    with house_style():
        figure = Figure(figsize=(7, 3.4))
        left, right = figure.subplots(1, 2, width_ratios=[2, 3])
        _draw_surveys(left, fit)
        _draw_chances(right, fit, without_targets)
        title = (
            f"Boffa East, Guinea: real surveys, but the answer rests on assumed targets{warning}"
        )
        figure.suptitle(title, x=0.01, ha="left", weight="bold")
    return figure
