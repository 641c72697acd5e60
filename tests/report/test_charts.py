"""The SVG charts put each value where their own axes say that it is."""

import re
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ghatlib.app.readers.cases import read_zones
from ghatlib.app.report import charts, svg, zone_map
from ghatlib.app.views.fits import all_cases

TAG = "{http://www.w3.org/2000/svg}"


def parsed(address):
    return ElementTree.fromstring(unquote(address.partition(",")[2]))


def corners(path):
    steps = re.findall(r"-?\d+", path.removeprefix("M0 0"))
    return np.array(steps, int).reshape(-1, 2).cumsum(axis=0)


def read_off(picture, points, logarithmic=False):
    """Values as a reader finds them, from the ticks' labels."""
    values = []
    for axis, anchor, offset in ((0, "middle", 0), (1, "end", 7)):
        ticks = [t for t in picture.iter(f"{TAG}text") if t.get("text-anchor") == anchor]
        at = [int(tick.get("xy"[axis])) - offset for tick in ticks]
        says = np.array([float(re.sub("[,%]", "", tick.text)) for tick in ticks])
        log = logarithmic and axis
        found = np.polyval(np.polyfit(at, np.log(says) if log else says, 1), points[:, axis])
        values.append(np.exp(found) if log else found)
    return values


def lines(picture, colour):
    paths = picture.iter(f"{TAG}path")
    return [p.get("d") for p in paths if p.get("stroke") == colour and p.get("d")[:5] == "M0 0m"]


def quantiles(years, medians):
    spread = {"q025": 0.5, "q25": 0.9, "q50": 1, "q75": 1.1, "q975": 2}
    return pd.DataFrame({"year": years, **{k: v * np.array(medians) for k, v in spread.items()}})


def test_a_projection_reads_back():
    years, infections, chances = [2014, 2016, 2030, 2050], [900, 400, 20, 0.5], [0, 0.1, 0.8, 0.9]
    ended = pd.DataFrame({"strategy": "a", "year": years, "p_eot": chances})
    rows = quantiles(years, infections).assign(strategy="a")
    figure = charts.projection_figure(rows, ended, {"a": "A"}, 2016, 2030, "<Simulated> & 100%")
    left, right = (parsed(address) for address, _ in figure.pictures)
    (line,) = lines(left, figure.key[0].colour)
    x, y = read_off(left, corners(line), logarithmic=True)
    assert (x, y) == (pytest.approx(years[1:], abs=0.1), pytest.approx(infections[1:], rel=0.04))
    x, y = read_off(right, corners(*lines(right, figure.key[0].colour)))
    assert (x, y / 100) == (pytest.approx(years, abs=0.1), pytest.approx(chances, abs=0.005))
    assert left[-1].text == right[-1].text == "<Simulated> & 100%"


@pytest.mark.parametrize("counts", [[0], [0, 0, 0], [3, 12_000, 5]])
def test_the_data_read_back_even_if_few_or_all_zero(counts):
    data = pd.Series(counts, 2000 + np.arange(len(counts)))
    model = quantiles(data.index, np.ones(len(counts))).set_index("year")
    both = {"reported_cases": model, "new_infections": model}
    figure = charts.fit_figure(both, {"reported_cases": data}, np.inf, (9999, 9999), np.inf, "")
    picture = parsed(figure.pictures[0][0])
    (dots,) = [p.get("d") for p in picture.iter(f"{TAG}path") if p.get("stroke-linecap")]
    points = np.array(re.findall(r"M(\d+) (\d+)", dots), int)
    found = read_off(picture, points)[1] if len(counts) > 1 else [0] * len(points)
    assert found == pytest.approx(counts, abs=0.005 * max(*counts, 2))


@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e3), st.integers(3, 7))
def test_an_axis_has_a_few_ticks_within_its_ends(low, width, most):
    high = low + width * max(abs(low), 1e-6)
    ticks = np.array([at for at, _ in svg.linear(low, high, str, most).ticks])
    assert 2 <= len(ticks) <= most + 1
    assert np.all(abs((ticks - low) / (high - low) - 0.5) <= 0.5 + 1e-6)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=12))
def test_shortening_a_path_keeps_its_ends_and_its_length(points):
    points = np.array(points)
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    kept = corners(svg.path_through(points))
    length = [np.hypot(*np.diff(each, axis=0).T).sum() for each in (points, kept)]
    assert (kept[[0, -1]] == points[[0, -1]]).all() and length[0] == pytest.approx(length[1])


def test_north_is_up_and_shapes_look_true():
    import geopandas
    from shapely import box

    shapes = [box(10, 59.5, 12, 60.5), box(10, 60.5, 12, 61), box(10, 59, 12, 59.5)]
    country = geopandas.GeoDataFrame({"province": "P"}, list("abc"), geometry=shapes, crs=4326)
    places = zone_map.outlined(dict.fromkeys("abc", "P"), country, country)["places"]
    assert places["b"]["at"][1] < places["a"]["at"][1] < places["c"]["at"][1]
    width, height = np.ptp(corners(places["a"]["path"]), axis=0)
    assert width == pytest.approx(height, abs=2)  # at 60° a degree of longitude is half as long


def test_a_total_is_shown_only_where_it_is_whole():
    table = {"zone": "Z", "year": [2000, 2001, 2002, 2003], "population": 9000}
    table |= {"screened": [500, 0, 500, 500], "active": [2, None, 4, None]}
    zone = read_zones(pd.DataFrame(table | {"passive": [1, 3, None, 5]}))["Z"]
    assert all_cases(zone).to_dict() == {2000: 3, 2001: 3}
