"""Boundaries, and matching village records to them. The places are invented."""

import sys
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ghatlib.app.readers.cases import read_table
from ghatlib.app.readers.places.boundaries import outlines_for, read_boundaries
from ghatlib.app.readers.places.matching import match_records
from ghatlib.app.readers.sheets.own_csv import csv_text
from ghatlib.errors import InputError

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")


def layer(*rows):
    """Outlines one degree high, each from one longitude to another."""
    return geopandas.GeoDataFrame(
        [row[:3] for row in rows],
        columns=["PROVINCE", "Nom_ZS", "Aire de santé"],
        geometry=[shapely.box(west, 0, east, 1) for *_, west, east in rows],
        crs=4326,
    )


FIRST = layer(
    ("Kwilu", "Mbéla II", "Nord", 20, 20.5),
    ("Kwilu", "Mbéla II", "Sud", 20.5, 21),
    ("Kwilu", "Lomo", "Centre", 21, 22),
    ("Tshopo", "Lomo", "Rive", 22, 23),
    ("Kwango", "007", "Pont", 23, 24),
)
SECOND = layer(("Bandundu", "Old Name", "", 23.1, 24.1))
LOCALITIES = pd.DataFrame(
    {"name": ["Kimpa", "Twin", "Twin"], "lon": [21.5, 20.2, 23.5], "lat": 0.5}
)
COLUMNS = ["province", "zone", "area", "village", "lon", "year", "type", "screened", "cases"]
CASES = ["active_1", "active_2", "active_unknown", "passive_1", "passive_2", "passive_unknown"]


def match(rows, boundaries=FIRST, **options):
    records = pd.DataFrame(rows, columns=COLUMNS)
    records["lat"] = records["lon"].notna().map({True: 0.5})
    return match_records(
        records, boundaries, second_boundaries=SECOND, localities=LOCALITIES, **options
    )


@pytest.mark.parametrize(
    ("place", "year", "step", "zone"),
    [
        (("Bandundu", "BELA 2", "nord", "", 20.2), 2005, "1", "Mbéla II, Kwilu"),
        (("Bandundu", "Mbela II", "Sud", "", 20.2), 2005, "2", "Mbéla II, Kwilu"),
        (("Bandundu", "Old Name", "", "", 23.5), 2005, "2", "007, Kwango"),
        (("", "Lomo", "", "", 22.5), 2005, "2", "Lomo, Tshopo"),
        (("Bandundu", "Lomo", "", "", 23.5), 2012, "3", "007, Kwango"),
        (("Bandundu", "007", "", "Twin", None), 2005, "4a", "007, Kwango"),
        (("Bandundu", "Old Name", "", "Twin", None), 2005, "4a", "007, Kwango"),
        (("Bandundu", "007", "", "Kimpa", None), 2005, "4b", "Lomo, Kwilu"),
        (("Bandundu", "Lomo", "Centre", "", None), 2005, "5a", "Lomo, Kwilu"),
        (("Bandundu", "Lomo", "", "", 23.5), 2011, "5b", "Lomo, Kwilu"),
        (("Orientale", "Lomo", "", "", None), 2005, "5b", "Lomo, Tshopo"),
        (("Bandundu", "Old Name", "", "", None), 2005, "5c", "007, Kwango"),
        (("Bandundu", "", "Pont", "", None), 2005, "5d", "007, Kwango"),
        (("Katanga", "007", "", "", None), 2005, "5e", "007, Kwango"),
    ],
)
def test_each_step_in_the_papers_order(place, year, step, zone):
    result = match([(*place, year, "Actif", 50, 3)])
    counts = result.steps.set_index("step")[["locations", "records", "cases"]]
    assert counts.loc[step].tolist() == counts.sum().tolist() == [1, 1, 3]
    assert ", ".join(result.cases.loc[0, ["zone", "province"]]) == zone


def test_the_rest_are_listed_with_row_and_reason():
    places = [
        ("", "Lomo", "", "", None),
        ("Bandundu", "", "", "Twin", None),
        ("Kwilu", "Nowhere", "", "", 21.5),
        ("Kwilu", "Nowhere", "", "", 5),
    ]
    result = match([(*place, 2005, "passive", None, 2) for place in places])
    assert result.cases.empty
    assert result.unmatched["row"].tolist() == [2, 3, 4, 5]
    reasons = ["'Lomo (Kwilu)' and 'Lomo (Tshopo)'", "could be", "is in 'Lomo (Kwilu)'", "outside"]
    assert all(map(str.__contains__, result.unmatched["reason"], reasons))


def test_the_case_table():
    lomo, other = ("Kwilu", "Lomo", "", "", None), ("Kwango", "007", "", "", None)
    rows = [
        (*lomo, 2005, "active", 100, 2),
        (*lomo, 2005, "active", 50, None),
        (*lomo, 2005, "passive", 30, 4),
        (*lomo, 2006, "passive", None, 1),
        (*lomo, 2007, "", None, 5),
        (*lomo, 2007, "active", 10, 1),
        (*other, 2006, "active", None, 25),
        (*other, 2006, "passive", None, "ND"),
    ]
    populations = pd.DataFrame(
        [("Lomo", "Bandundu", 2006, 9000), ("007", "", 2009, 10609), ("Lomo", "", 2005, 1)],
        columns=["zone", "province", "year", "population"],
    )
    result = match(rows, populations=populations)
    assert csv_text(result.cases).splitlines()[1:] == [
        '"007",Kwango,2005,,0,0,0,0,0,0,0,',
        '"007",Kwango,2006,,,0,0,25,,,,',
        '"007",Kwango,2007,10000,0,0,0,0,,,,',
        "Lomo,Kwilu,2005,,150,0,0,2,0,0,4,",
        "Lomo,Kwilu,2006,9000,,0,0,0,0,0,1,",
        "Lomo,Kwilu,2007,,10,,,,,,,6",
    ]
    assert list(read_table(result.cases)) == ["007", "Lomo"]
    assert any("row 4, column 'zone'" in warning for warning in result.warnings)
    assert "no population for '007' and 'Lomo'" in match(rows).warnings[-1]


def test_a_french_file_with_counts_side_by_side(tmp_path):
    path = tmp_path / "simulated_villages.csv"
    text = "Zone de santé;Longitude;Latitude;Année;Examinés;Cas actifs;Cas passifs\n"
    path.write_bytes((text + "Lomo;22,500;0,500;2010;1 200;3;1\n" * 2).encode("cp1252"))
    row = match_records(path, FIRST).cases.iloc[0]
    assert row[["province", "screened", "active_unknown"]].tolist() == ["Tshopo", 2400, 6]
    assert row["simulated"]


def test_faulty_records_are_all_reported():
    with pytest.raises(InputError) as raised:
        match([("", "Lomo", "", "", 200, 2005, "mobile", 5, -1)])
    assert [problem.split("'")[1] for problem in raised.value.problems] == ["lon", "type", "cases"]


def test_namesakes_stay_apart_when_the_outlines_have_no_province():
    rows = [(name, "Lomo", "", "", None, 2005, "passive", None, 1) for name in ("Kwilu", "Tshopo")]
    cases = match(rows, FIRST.drop(columns="PROVINCE")).cases
    assert cases["province"].tolist() == ["Bandundu", "Orientale"]


records = st.tuples(
    st.sampled_from(["", "Bandundu", "Kwilu", "Orientale", "Elsewhere"]),
    st.sampled_from(["", "Lomo", "bela 2", "007", "Old Name", "Nowhere"]),
    st.sampled_from(["", "Nord", "Pont"]),
    st.sampled_from(["", "Twin", "Kimpa"]),
    st.sampled_from([None, 5, 20.5, 21, 22, 22.5, 24.05]),  # some lie on borders
    st.integers(2011, 2013),
    st.sampled_from(["active", "passive", ""]),
    st.none() | st.integers(0, 30),
    st.none() | st.integers(0, 9),
)


@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(st.lists(records, min_size=1, max_size=25))
@pytest.mark.slow
def test_no_case_is_lost_or_counted_twice(rows):
    result = match(rows)
    both = pd.concat([result.cases, result.unmatched])
    for year in (2011, 2012, 2013):
        given_cases = sum(row[-1] or 0 for row in rows if row[5] == year)
        assert both.loc[both["year"] == year, [*CASES, "cases"]].sum().sum() == given_cases
    assert both["screened"].sum() == sum(row[-2] or 0 for row in rows if row[-3] != "passive")
    assert result.steps["records"].sum() == len(rows)
    assert result.steps["locations"].sum() == len({row[:5] for row in rows})
    assert result.steps["cases"].sum() == sum(row[-1] or 0 for row in rows)
    pd.testing.assert_frame_equal(match(rows[::-1]).cases, result.cases)
    if len(result.cases):
        assert len(read_table(result.cases.assign(population=9999)).to_frame()) == len(result.cases)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["z.geojson", "z.gpkg", "z.shp", "z.zip"])
def test_boundary_formats_in_another_coordinate_system(tmp_path, name):
    features = FIRST.rename(columns={"Aire de santé": "AS_"}).to_crs(32734)
    features.to_file(tmp_path / name.replace(".zip", ".shp"))
    if name == "z.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    found = read_boundaries(tmp_path / name)
    assert found.loc[4, ["zone", "province", "area"]].tolist() == ["007", "Kwango", "Pont"]
    assert found.total_bounds == pytest.approx([20, 0, 24, 1], abs=1e-6)


def test_localities_from_a_map(tmp_path):
    points = geopandas.points_from_xy(LOCALITIES["lon"], LOCALITIES["lat"], crs=4326)
    geopandas.GeoDataFrame(LOCALITIES[["name"]], geometry=points).to_file(tmp_path / "v.geojson")
    record = pd.DataFrame([{"province": "Kwilu", "village": "Kimpa", "year": 2010, "cases": 1}])
    assert (
        match_records(record, FIRST, localities=tmp_path / "v.geojson").cases["zone"][0] == "Lomo"
    )


def test_faulty_boundaries(tmp_path):
    unnamed = FIRST.rename(columns={"Nom_ZS": "label"})
    assert read_boundaries(unnamed, zone_field="label")["zone"][2] == "Lomo"
    (tmp_path / "notes.geojson").write_text("[1, 2]")
    for boundaries, options, message in [
        (unnamed, {}, "no field is known"),
        (unnamed, {"zone_field": "lable"}, "Did you mean 'label'"),
        (FIRST.to_crs(32734).set_crs(None, allow_override=True), {}, "not degrees"),
        (FIRST.set_geometry(FIRST.boundary), {}, "no outlines"),
        (tmp_path / "notes.geojson", {}, "not a map"),
        (tmp_path / "absent.gpkg", {}, "no such file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_boundaries(boundaries, **options)


def test_without_the_maps_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(InputError, match=r'pip install "\.\[maps\]"'):
        read_boundaries("zones.geojson")


def test_outlines_for_zones(read):
    rows = ["Bela 2,Bandundu", "Lomo,Kwilu", "Lomo,Kwango", "Lomo,Orientale", "007,Katanga"]
    zones = read("zone,province,year,pop,cases\n" + "".join(f"{row},2010,99,1\n" for row in rows))
    outlines, unmatched = outlines_for(zones, read_boundaries(FIRST))
    assert {label: shape.bounds[::2] for label, shape in outlines.geometry.items()} == {
        "Bela 2": (20, 21),
        "Lomo (Kwilu)": (21, 22),
        "Lomo (Orientale)": (22, 23),
    }
    assert unmatched == ["007", "Lomo (Kwango)"]
    assert outlines_for(zones.select(["007"]), read_boundaries(FIRST))[0].empty
