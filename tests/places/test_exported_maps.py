"""Outlines as they are downloaded. The places are invented."""

import json
import shutil

import pytest

import ghatlib as gh
from spreadsheets import EXPORTS

geopandas = pytest.importorskip("geopandas")
VANDI = ["Vandi", "Maï-Ndombe"]


@pytest.fixture(scope="module")
def zones():
    return geopandas.read_file(EXPORTS / "zones.geojson")


def last(path):
    return gh.read_boundaries(path).iloc[-1][["zone", "province"]].tolist()


@pytest.mark.parametrize("name", ["shapefile-no-cpg.zip", "topojson.json", "zipped-geojson.zip"])
def test_downloaded_forms(name):
    assert last(EXPORTS / name) == VANDI


@pytest.mark.parametrize(
    ("written", "declared"), [("utf-8", ""), ("cp1252", ""), ("cp1252", "UTF-8")]
)
def test_a_shapefile_that_does_not_give_its_encoding(zones, tmp_path, written, declared):
    zones.to_file(tmp_path / "z.shp", encoding=written)
    (tmp_path / "z.cpg").unlink()
    if declared:
        (tmp_path / "z.cpg").write_text(declared)
    assert last(tmp_path / "z.shp") == VANDI


@pytest.mark.parametrize("name", ["z.shp", "z.gpkg", "z.geojson"])
def test_any_folders_name(zones, tmp_path, name):
    (tmp_path / "plain").mkdir()
    zones.to_file(tmp_path / "plain" / name)
    folder = (tmp_path / "plain").rename(tmp_path / "Urgent! #2; é")
    assert last(folder / name) == VANDI
    assert last(shutil.make_archive(tmp_path / "packed!", "zip", folder)) == VANDI


def test_several_layers(zones, tmp_path):
    path = tmp_path / "map.gpkg"
    zones[["geometry"]].assign(name=["Kwilu", "Kwango"]).to_file(path, layer="provinces")
    zones.set_geometry(zones.representative_point()).to_file(path, layer="villages")
    zones.to_file(path, layer="new")
    assert last(path) == VANDI
    zones[:1].to_file(path, layer="old")
    with pytest.raises(gh.InputError, match=r"as in .*map\.gpkg#new"):
        last(path)
    assert last(f"{path}#old") == ["Lomeka", "Kwilu"]


def test_topojson_with_a_transform(tmp_path):
    topology = json.loads((EXPORTS / "topojson.json").read_text("utf-8"))
    topology["arcs"] = [[[0, 0], [10, 0], [0, 10], [-10, 0], [0, -10]]]
    topology["transform"] = {"scale": [0.1, 0.1], "translate": [18, -4]}
    (tmp_path / "z.topojson").write_text(json.dumps(topology, sort_keys=True))
    assert gh.read_boundaries(tmp_path / "z.topojson").total_bounds.tolist() == [18, -4, 19, -3]


def test_the_names_of_dhis2(zones):
    features = zones.iloc[[0, 1, 1]][["geometry"]].assign(
        name=["kl Lomeka Zone de Santé", "md Vandi Zone de Santé", "md Maindombe Province"]
    )
    found = gh.read_boundaries(features)[["zone", "province"]].to_numpy().tolist()
    assert found == [["Lomeka", "Kwilu"], ["Vandi", "Mai-Ndombe"]]
