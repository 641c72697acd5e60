"""Opening map files: local ones only, in longitude and latitude."""

import json
import shutil
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_UNPACKED_BYTES
from ghatlib.tables.sheets.findings import listing, quoted
from ghatlib.tables.sheets.workbook import check_unpacked_size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAP_SUFFIXES = (".geojson", ".json", ".shp", ".zip", ".gpkg")

_DEGREES = "EPSG:4326"
_SHAPEFILE, _GEOPACKAGE, _ZIP = b"\x00\x00\x27\x0a", b"SQLi", b"PK\x03\x04"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError)


def import_geopandas() -> ModuleType:
    """The geopandas module, which is slow to import and an optional extra."""
    try:
        import geopandas
    except ImportError as error:
        raise InputError(
            'Boundaries need geopandas, which is not installed. Run: pip install ".[maps]"'
        ) from error
    return geopandas


def read_layer(path: str | Path, layer: str | None = None) -> "GeoDataFrame":
    """The features of a GeoJSON file, a shapefile, a zipped shapefile or a GeoPackage."""
    import_geopandas()
    from shapely.errors import ShapelyError

    file = Path(path)
    try:
        if not file.is_file():
            raise InputError(f"{path}: there is no such file. Give a file on this computer.")
        if file.stat().st_size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Simplify the outlines."
            )
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return in_degrees(_read(file, layer), str(path))
    except InputError:
        raise
    except (*_DAMAGE, ShapelyError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: is not a map that can be read. Give GeoJSON, a GeoPackage, or a shapefile "
            "with its .shx and .dbf files, which may be zipped."
        ) from error


def in_degrees(features: "GeoDataFrame", source: str) -> "GeoDataFrame":
    """The features that have a shape, in longitude and latitude."""
    features = features[~(features.geometry.isna() | features.geometry.is_empty)]
    features = features.to_crs(_DEGREES) if features.crs else features.set_crs(_DEGREES)
    if len(features) and not (np.abs(features.total_bounds) <= [360, 90, 360, 90]).all():
        raise InputError(
            f"{source}: the coordinates are not degrees, and the file does not say what they are. "
            "Save it with its coordinate system (for a shapefile, the .prj file)."
        )
    return features


def _read(file: Path, layer: str | None) -> "GeoDataFrame":
    """Go by the file's first bytes, for GDAL also opens formats that fetch from the network."""
    geopandas = import_geopandas()
    start = _first_bytes(file)
    if start == _ZIP:
        with TemporaryDirectory() as folder:
            return _read(_unzip_shapefile(file, layer, Path(folder)), None)
    if start == _SHAPEFILE:
        return geopandas.read_file(file.resolve())
    if start == _GEOPACKAGE:
        layers = geopandas.list_layers(file.resolve()).dropna(subset="geometry_type")
        return geopandas.read_file(file.resolve(), layer=_choose(list(layers["name"]), layer, file))
    data = file.read_bytes()
    try:
        collection = json.loads(data)
    except UnicodeDecodeError:
        collection = json.loads(data.decode("cp1252"))
    crs = (collection.get("crs") or {}).get("properties", {}).get("name")
    return geopandas.GeoDataFrame.from_features(collection.get("features", [collection]), crs=crs)


def _first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(4)


def _unzip_shapefile(file: Path, layer: str | None, folder: Path) -> Path:
    with zipfile.ZipFile(file) as archive:
        check_unpacked_size(sum(part.file_size for part in archive.infolist()), str(file))
        parts = {name: PurePosixPath(name) for name in archive.namelist()}
        shapefiles = {
            path.stem: path.with_suffix("")
            for path in parts.values()
            if path.suffix.lower() == ".shp" and not path.name.startswith("._")
        }
        chosen = shapefiles[_choose(list(shapefiles), layer, file)]
        for name, path in parts.items():
            if path.suffix.lower() in _SHAPEFILE_PARTS and path.with_suffix("") == chosen:
                target = folder / f"layer{path.suffix.lower()}"
                with archive.open(name) as packed, target.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    if _first_bytes(folder / "layer.shp") != _SHAPEFILE:
        raise ValueError("not a shapefile")
    return folder / "layer.shp"


def _choose(layers: list[str], wanted: str | None, file: Path) -> str:
    if wanted is not None and wanted not in layers:
        raise InputError(f"{file}: has no layer {quoted(wanted)}. {suggestion(wanted, layers)}")
    if wanted is None and len(layers) > 1:
        raise InputError(
            f"{file}: has the layers {listing(map(quoted, layers))}. "
            "Name the one to read, or save it in a file of its own."
        )
    return wanted or layers[0]
