"""Open local map files, and give their features in longitude and latitude."""

import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ghatlib.app.readers.sheets.excel import check_unpacked_size
from ghatlib.decoding import decoded
from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_UNPACKED_BYTES
from ghatlib.messages.message import listing, quoted

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_Layers = dict[str, Callable[[], "GeoDataFrame"]]
"""This maps each layer's name to a function that reads it."""

_WHOLE_FILES = (".geojson", ".json", ".topojson", ".gpkg")
_DEGREES = "EPSG:4326"
_SHAPEFILE, _GEOPACKAGE, _ZIP = b"\x00\x00\x27\x0a", b"SQLi", b"PK\x03\x04"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError)


def import_geopandas() -> ModuleType:
    """Import and return geopandas, which is slow to import and is an optional extra."""
    try:
        import geopandas
    except ImportError as error:
        raise InputError(
            'Boundaries need geopandas, which is not installed. Run: pip install ".[maps]"'
        ) from error
    return geopandas


def is_map(path: str | Path) -> bool:
    """Return whether a file's extension is that of a map format or a zip archive."""
    return _file_and_layer(path)[0].suffix.lower() in (*_WHOLE_FILES, ".shp", ".zip")


def read_layer(
    path: str | Path,
    layer: str | None = None,
    rank: "Callable[[str, GeoDataFrame], Any]" = lambda name, features: 0,
) -> "GeoDataFrame":
    """Return the features of a GeoJSON, TopoJSON, shapefile or GeoPackage file, zipped or not.

    If there are several layers it reads `layer`, or the one named after a # in the path, or else
    the one that `rank` scores highest.
    """
    import_geopandas()
    from shapely.errors import ShapelyError

    file, named = _file_and_layer(path)
    try:
        if not file.is_file():
            raise InputError(f"{path}: there is no such file. Give a file on this computer.")
        if file.stat().st_size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Simplify the outlines."
            )
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return in_degrees(_choose(_layers(file), layer or named, rank, file), str(path))
    except InputError:
        raise
    except (*_DAMAGE, ShapelyError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: is not a map that can be read. Give GeoJSON, TopoJSON, a GeoPackage, or a "
            "shapefile with its .shx and .dbf files. Any may be zipped."
        ) from error


def in_degrees(features: "GeoDataFrame", source: str) -> "GeoDataFrame":
    """Return the features that have a shape, converted to longitude and latitude."""
    features = features[~(features.geometry.isna() | features.geometry.is_empty)]
    features = features.to_crs(_DEGREES) if features.crs else features.set_crs(_DEGREES)
    if len(features) and not (np.abs(features.total_bounds) <= [360, 90, 360, 90]).all():
        raise InputError(
            f"{source}: the coordinates are not degrees, and the file does not say what they are. "
            "Save it with its coordinate system (for a shapefile, the .prj file)."
        )
    return features


def _file_and_layer(path: str | Path) -> tuple[Path, str | None]:
    file, _, layer = str(path).rpartition("#")
    if file and not Path(path).is_file() and Path(file).is_file():
        return Path(file), layer
    return Path(path), None


def _layers(file: Path) -> _Layers:
    # GDAL gets bytes whose kind we have checked, since it also opens formats that fetch from the
    # network, and takes a ! in a path for the way into an archive.
    data = file.read_bytes()
    if data.startswith(_ZIP):
        return _zipped_layers(zipfile.ZipFile(io.BytesIO(data)), str(file))
    if data.startswith(_SHAPEFILE):
        beside = {
            path.suffix.lower(): path.read_bytes
            for path in file.resolve().parent.iterdir()
            if path.stem.lower() == file.resolve().stem.lower()
        }
        return {file.stem: partial(_shapefile, beside)}
    return _layers_in(data, file.stem)


def _zipped_layers(archive: zipfile.ZipFile, source: str) -> _Layers:
    check_unpacked_size(sum(part.file_size for part in archive.infolist()), source)
    paths = {name: PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()}
    layers: _Layers = {}
    for name, path in paths.items():
        found: _Layers = {}
        if path.name.startswith("._"):  # macOS's notes on a file
            continue
        if path.suffix.lower() == ".shp":
            beside = {
                other.suffix.lower(): partial(archive.read, part)
                for part, other in paths.items()
                if (other.parent, other.stem.lower()) == (path.parent, path.stem.lower())
            }
            found = {path.stem: partial(_shapefile, beside)}
        elif path.suffix.lower() in _WHOLE_FILES:
            with suppress(*_DAMAGE):  # a .json may be only metadata
                found = _layers_in(archive.read(name), path.stem)
        layers |= {f"{name}:{its}" if its in layers else its: read for its, read in found.items()}
    return layers


def _layers_in(data: bytes, name: str) -> _Layers:
    geopandas = import_geopandas()
    if data.startswith(_GEOPACKAGE):
        # A file in memory has no journal beside it, so must not be marked as keeping one.
        data = data[:18] + b"\x01\x01" + data[20:]
        layers = geopandas.list_layers(io.BytesIO(data)).dropna(subset="geometry_type")
        return {
            layer: partial(geopandas.read_file, io.BytesIO(data), layer=layer)
            for layer in layers["name"]
        }
    collection = json.loads(decoded(data)[0])
    crs = (collection.get("crs") or {}).get("properties", {}).get("name")
    if "features" not in collection and collection["type"] == "Topology":
        return {
            layer: partial(_topology, collection, layer, crs) for layer in collection["objects"]
        }
    features = collection.get("features", [collection])
    return {name: partial(geopandas.GeoDataFrame.from_features, features, crs=crs)}


def _topology(whole: Mapping[str, Any], layer: str, crs: str | None) -> "GeoDataFrame":
    """Return the features of one layer of a TopoJSON file.

    Altitudes are dropped and nested collections flattened first, since GDAL reads neither.
    """
    part = {key: whole[key] for key in ("type", "transform") if key in whole}
    if transform := part.get("transform"):
        part["transform"] = {key: transform[key][:2] for key in ("scale", "translate")}
    part["arcs"] = [[position[:2] for position in arc] for arc in whole["arcs"]]
    flat = {"type": "GeometryCollection", "geometries": _members(whole["objects"][layer], True)}
    text = json.dumps({**part, "objects": {"layer": flat}})
    text = text.replace("<", r"\u003c")  # so that nothing in it passes for XML
    features = import_geopandas().read_file(io.BytesIO(text.encode()))
    return features.set_crs(crs or _DEGREES, allow_override=True)


def _members(shape: dict[str, Any], outermost: bool = False) -> list[dict[str, Any]]:
    """Return the shapes in a TopoJSON object as a flat list.

    A collection is just a folder of places if its members have properties and it has none, or if it
    is the outermost and neither has any or both do. Any other collection is one place, made of all
    its polygons.
    """
    if shape.get("type") != "GeometryCollection":
        return [shape]
    members = [each for member in shape["geometries"] for each in _members(member)]
    named = any(each.get("properties") for each in members)
    described = bool(shape.get("properties"))
    if (outermost and (named or not described)) or (named and not described):
        return members
    polygons = [each["arcs"] for each in members if each.get("type") == "Polygon"]
    polygons += [k for each in members if each.get("type") == "MultiPolygon" for k in each["arcs"]]
    own = {key: shape[key] for key in ("id", "properties") if key in shape}
    return [own | {"type": "MultiPolygon", "arcs": polygons}] if polygons else members


def _shapefile(parts: Mapping[str, Callable[[], bytes]]) -> "GeoDataFrame":
    if not parts[".shp"]().startswith(_SHAPEFILE):
        raise ValueError("not a shapefile")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for suffix in parts.keys() & _SHAPEFILE_PARTS:
            archive.writestr(f"layer{suffix}", parts[suffix]())
    read = partial(import_geopandas().read_file, packed.getvalue())
    try:
        features = read()
    except UnicodeDecodeError:  # its .cpg claims UTF-8 in error
        features = read(encoding="cp1252")
    for name in features.columns.drop(features.geometry.name):
        if features[name].dtype.kind in "OT":
            features[name] = features[name].map(_as_utf8, na_action="ignore")
    return features.rename(columns=_as_utf8)


def _as_utf8(text: Any) -> Any:
    """Return text decoded again as UTF-8 if it was misread as Latin-1, and else unchanged.

    Without a .cpg file, GDAL takes UTF-8 for Latin-1. True Latin-1 is hardly ever valid UTF-8.
    """
    if isinstance(text, str) and not text.isascii():
        for page in ("latin-1", "cp1252"):
            with suppress(UnicodeError):  # a field's width can cut its last letter in two
                return re.sub(rb"(?<=[a-z])\xc3$", b"", text.encode(page)).decode()
    return text


def _choose(
    layers: _Layers, wanted: str | None, rank: "Callable[[str, GeoDataFrame], Any]", file: Path
) -> "GeoDataFrame":
    if wanted is not None and wanted not in layers:
        raise InputError(f"{file}: has no layer {quoted(wanted)}. {suggestion(wanted, layers)}")
    if wanted is not None or len(layers) == 1:
        return layers[wanted or next(iter(layers))]()
    read = {name: layer() for name, layer in layers.items()}
    ranks = {name: rank(name, features) for name, features in read.items()}
    highest = max(ranks.values())
    name, *rivals = [name for name in ranks if ranks[name] == highest]
    if rivals:
        raise InputError(
            f"{file}: has the layers {listing(map(quoted, layers))}. Name the one to read after "
            f'a #, as in "{file}#{name}".'
        )
    read[name].attrs["guesses"] = (f"{file}: of its {len(read)} layers, {quoted(name)} was read.",)
    return read[name]
