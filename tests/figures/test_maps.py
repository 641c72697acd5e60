import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from drawn import legend_of, texts_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

import ghatlib as gh
from examples import zone_of
from ghatlib.figures import maps
from ghatlib.figures.basemap import NEUTRAL, Basemap

# "ring" has "core" in its hole, and "speck" is far smaller than a hexagon.
SHAPES = {
    "core": shapely.box(1, 1, 2, 2),
    "ring": shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [shapely.box(1, 1, 2, 2).exterior]),
    "isles": shapely.MultiPolygon([shapely.box(3, 0, 4, 1), shapely.box(3, 2, 4, 3)]),
    "east": shapely.box(4, 0, 5, 3),
    "speck": shapely.box(3.5, 1.5, 3.501, 1.501),
}
INSIDE = {"core": (1.5, 1.5), "ring": (0.5, 0.5), "isles": (3.5, 2.5), "east": (4.5, 1.5)}
OUTLINES = geopandas.GeoDataFrame({"province": "P"}, list(SHAPES), geometry=list(SHAPES.values()))
BASE = Basemap(OUTLINES)
ODD = "_a $x^$"
EVERY_MAP = {
    "status": lambda base: maps.map_status(
        base, pd.DataFrame({"status": "skipped", "reason": ODD}, ["core"])
    ),
    "categories": lambda base: maps.map_categories(base, pd.Series({"core": ODD}), title="T"),
    "cases": lambda base: maps.map_cases(base, pd.DataFrame({2000: {"core": 1}}), title=ODD),
    "elimination": lambda base: maps.map_elimination(base, pd.DataFrame({ODD: {"core": 1.0}})),
    "posterior": lambda base: maps.map_posterior(base, {"core": [1.0, 2.0]}, ODD),
}


def layer(figure, name):
    return next(each for each in figure.axes[0].collections if each.get_gid() == name)


def read_off(figure, panel=0):
    """What the legend says of the pixel inside each zone."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    colours = [to_hex(each.get_facecolor()) for each in figure.legends[0].legend_handles]
    meanings = dict(zip(colours, legend_of(figure), strict=True))
    spots = figure.axes[panel].transData.transform(list(INSIDE.values())).astype(int)
    return [meanings[to_hex(pixels[y, x])] for x, y in spots]


@pytest.mark.parametrize("draw", EVERY_MAP.values(), ids=EVERY_MAP)
@pytest.mark.parametrize("warned", [False, True])
def test_every_map_carries_its_warnings_and_shows_text_as_typed(draw, warned):
    before = plt.get_fignums()
    figure = draw(Basemap(OUTLINES, simulated=warned, unconverged=["east", "lost"] * warned))
    assert ("simulated" in figure.get_suptitle()) == warned
    assert ("Fit not converged" in legend_of(figure)) == warned
    hatched = layer(figure, "hatched")
    assert hatched.get_hatch()
    assert [path.contains_point(INSIDE["east"]) for path in hatched.get_paths()] == [True] * warned
    assert any(ODD in text for text in texts_of(figure))
    assert plt.get_fignums() == before


def test_status_groups_reasons_by_kind_and_counts_only_what_is_drawn():
    few = gh.Model(zone_of(year=[2000], population=1000, passive=3)).skip_reason
    none = gh.Model(zone_of(year=[2000], population=1000, passive=0)).skip_reason
    rows = {"core": ("skipped", few), "speck": ("skipped", few.replace("1,", "2,"))}
    rows |= {"ring": ("ok", None), "isles": ("skipped", none), "lost": ("ok", None)}
    figure = maps.map_status(BASE, pd.DataFrame(rows, ["status", "reason"]).T)
    assert read_off(figure) == [
        "Skipped: too few observations (2)",
        "Converged (1)",
        "Skipped: no cases detected (1)",
        "No data",
    ]
    assert to_hex(layer(figure, "land").get_facecolor()[0]) == NEUTRAL


def test_many_reasons_for_skipping_share_the_last_colour():
    outcomes = pd.DataFrame({"status": "skipped", "reason": list("aabcd")}, list(SHAPES))
    assert legend_of(maps.map_status(BASE, outcomes))[:3] == [
        "Skipped: a (2)",
        "Skipped: b (1)",
        "Skipped: other reasons (2)",
    ]


@pytest.mark.parametrize(
    ("last", "periods"),
    [
        (2016, ["2000–2004", "2006–2010", "2012–2016"]),
        (2005, ["2000–2001", "2002–2003", "2004–2005"]),
        (2001, ["2000", "2001"]),
        (2000, ["2000"]),
    ],
)
def test_periods_come_from_the_data(last, periods):
    figure = maps.map_cases(BASE, pd.DataFrame(1, ["core"], range(2000, last + 1)))
    assert [axis.get_title() for axis in figure.axes] == periods


def test_cases_are_summed_and_unobserved_is_not_zero():
    years = {"year": range(2000, 2017), "population": 10**5}
    zones = {
        "core": zone_of(**years, screened=1000, active=1, passive=1),
        "ring": zone_of(**years, passive=0),
        "isles": zone_of(year=[2016], population=10**5, cases=1000),
    }
    figure = maps.map_cases(BASE, maps.yearly_cases(zones))
    assert read_off(figure, 0) == ["10–99", "0", "No data", "No data"]
    assert read_off(figure, 2) == ["10–99", "0", "1,000 or more", "No data"]


def test_each_strategy_has_a_panel_of_its_own_chances():
    chances = pd.DataFrame({"a": [0, 0.9, 0.899, None], "b": [1, 0.1, 0.5, 0.09]}, list(INSIDE))
    figure = maps.map_elimination(BASE, chances)
    assert read_off(figure, 0) == ["Under 10%", "90% or more", "50–90%", "No result"]
    assert read_off(figure, 1) == ["90% or more", "10–50%", "50–90%", "Under 10%"]


def test_hexagons_fill_each_zone_exactly_with_its_own_draws():
    draws = {label: k + np.linspace(0, 0.9, 50) for k, label in enumerate(SHAPES)}
    first, again, other = (
        layer(maps.map_posterior(BASE, draws, "R₀", seed=seed), "hexagons") for seed in (1, 1, 2)
    )
    values = first.get_array()
    assert np.array_equal(values, again.get_array())
    assert not np.array_equal(values, other.get_array())
    pieces = np.array(
        [shapely.MultiPolygon([[ring] for ring in p.to_polygons()]) for p in first.get_paths()]
    )
    for k, shape in enumerate(BASE.shapes.values()):
        own = pieces[values.astype(int) == k]
        assert shapely.area(own).sum() == pytest.approx(shape.area)
        assert shapely.contains(shape.buffer(1e-9), own).all()


def test_shapes_are_not_stretched_far_from_the_equator():
    north = Basemap(OUTLINES.set_geometry(OUTLINES.translate(0, 58.5)))
    assert north.shapes["core"].area == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: Basemap(OUTLINES[:0]), "No zone matches"),
        (lambda: maps.map_status(BASE, pd.DataFrame({"status": ["okay"]})), "no status 'okay'"),
        (lambda: maps.map_status(BASE, pd.DataFrame({"status": "ok"}, ["a", "a"])), "several"),
        (lambda: maps.map_cases(BASE, pd.DataFrame({2000: [np.nan]})), "No year"),
        (lambda: maps.map_elimination(BASE, pd.DataFrame({"a": [90]})), "from 0 to 1"),
        (lambda: maps.map_posterior(BASE, {"core": [np.nan]}, "r"), "draws of r"),
        (lambda: maps.map_categories(BASE, pd.Series(range(9)), title=""), "Merge"),
        (lambda: maps.map_categories(BASE, pd.Series(["a"]), title="", order=[]), "lacks"),
    ],
)
def test_bad_input_is_explained(draw, message):
    with pytest.raises(gh.InputError, match=message):
        draw()
