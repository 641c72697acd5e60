"""Read the outlines of health zones, and find the outline of each zone."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ghatlib.app.readers.places.gazetteer import Gazetteer, province_key
from ghatlib.app.readers.places.layers import import_geopandas, in_degrees, read_layer
from ghatlib.app.readers.sheets.vocabulary import header_key, meaning
from ghatlib.app.readers.spellings import plain_name
from ghatlib.errors import InputError, suggestion
from ghatlib.messages.message import listing, quoted
from ghatlib.zones.names import name_key, org_unit, tidy
from ghatlib.zones.provinces import drc_province, likely_province
from ghatlib.zones.zone import Zone, listed_province

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# Tried in order, after the headers that a table could have. Shapefiles cut names to ten letters.
_FIELDS = {
    "zone": ("zonesant", "zonedesa", "healthzon", "zsnom", "name", "nom"),
    "province": ("dps", "formerpro", "adm1name", "adm1fr", "adm1en", "name1", "region"),
    "area": ("airesant", "airedesa", "healthare"),
}
_OUTLINES = ["Polygon", "MultiPolygon", "GeometryCollection"]
_LAST_RESORTS = ("shapename", "adm2name", "adm2fr", "adm2en", "name2", "district")


def read_boundaries(
    path: "str | Path | GeoDataFrame",
    *,
    zone_field: str | None = None,
    province_field: str | None = None,
    area_field: str | None = None,
    layer: str | None = None,
) -> "GeoDataFrame":
    """Read the outlines of health zones, or of the health areas within them.

    Args:
        path: A local GeoJSON or TopoJSON file, shapefile or GeoPackage, zipped or not, or
            features already in memory, in any coordinate system.
        zone_field: The field with the zone's name, if it is not one of the usual ones.
        province_field: The field with the province, if there is one and it is not a usual one.
        area_field: The field with the health area, if there is one and it is not a usual one.
        layer: The layer to read, if the file has several and its zones are not plainly in one.
            It can also follow the path, as in ``"map.gpkg#zones"``.

    Returns:
        A row for each outline, with ``zone``, ``province``, ``area`` and a valid ``geometry`` in
        longitude and latitude. A name that is not given is an empty string.

    Raises:
        InputError: If the file cannot be read, or has no outlines with zone names.
    """
    geopandas = import_geopandas()
    if isinstance(path, geopandas.GeoDataFrame):
        source, features = "the boundaries", in_degrees(path, "the boundaries")
    else:
        source, features = str(path), read_layer(path, layer, partial(_rank, field=zone_field))
    guesses = features.attrs.get("guesses", ())
    features = features[features.geom_type.isin(_OUTLINES)]
    if features.empty:
        raise InputError(
            f"{source}: has no outlines. Give a file of polygons, not points or lines."
        )
    fields = pd.DataFrame(features.drop(columns=features.geometry.name)).rename(columns=str)
    chosen = {"zone": zone_field, "province": province_field, "area": area_field}
    names = {role: _names(fields, role, field, source) for role, field in chosen.items()}
    names = _without_dressing(names, fields)
    if not any(names["zone"]):
        raise InputError(
            f"{source}: no field is known to hold the zones' names. Rename the right one to "
            f"'zone'. The fields are: {listing(map(quoted, fields.columns)) or 'none'}."
        )
    shapes = features.geometry.force_2d().make_valid().reset_index(drop=True)
    # Repairs can leave stray lines beside the polygons, and a buffer of nothing drops them.
    mixed = ~shapes.geom_type.isin(["Polygon", "MultiPolygon"])
    shapes[mixed] = [shape.buffer(0) for shape in shapes[mixed]]
    outlines = geopandas.GeoDataFrame(names, geometry=shapes)
    outlines = outlines[(outlines["zone"] != "") & ~outlines.is_empty].reset_index(drop=True)
    if guesses:
        outlines.attrs["guesses"] = guesses
    return outlines


def outlines_for(
    zones: Mapping[str, Zone], boundaries: "GeoDataFrame"
) -> tuple["GeoDataFrame", list[str]]:
    """Find each zone's outline by its name and province.

    Args:
        zones: The zones, by label.
        boundaries: The outlines from `read_boundaries`. A zone's health areas are joined.

    Returns:
        The outlines, indexed by label, and the labels of the zones that have none. An outline
        that fits two zones equally goes to neither.
    """
    numbers = zone_numbers(boundaries)
    gazetteer = zone_gazetteer(boundaries, numbers)
    claims = {}
    for label, zone in zones.items():
        province = listed_province(zone) or ""
        if len(found := gazetteer.find(zone.name, province)) == 1:
            number = found.pop()
            closeness = (
                name_key(zone.name) == name_key(boundaries["zone"].iat[number]),
                province_key(province) == province_key(boundaries["province"].iat[number]),
            )
            claims[label] = (number, closeness)
    closest, rivals = dict(sorted(claims.values())), Counter(claims.values())
    matched = {
        label: claim[0]
        for label, claim in claims.items()
        if closest[claim[0]] == claim[1] and rivals[claim] == 1
    }
    parts = boundaries.assign(number=numbers)
    joined = parts[parts["number"].isin(matched.values())].dissolve("number")
    outlines = joined.loc[list(matched.values()), ["province", "geometry"]]
    outlines.index = pd.Index(list(matched), name="zone")
    return outlines, [label for label in zones if label not in matched]


def zone_numbers(boundaries: "GeoDataFrame") -> list[int]:
    """Return, for each outline, the position of the first outline of the same zone."""
    first: dict[tuple[str, str], int] = {}
    keys = zip(
        map(name_key, boundaries["zone"]), map(province_key, boundaries["province"]), strict=True
    )
    return [first.setdefault(key, position) for position, key in enumerate(keys)]


def zone_gazetteer(boundaries: "GeoDataFrame", numbers: list[int]) -> Gazetteer:
    """Return a gazetteer that finds the zones' `numbers` by their outlines' names.

    Outlines with a negative number are left out.
    """
    entries = zip(boundaries["zone"], boundaries["province"], numbers, strict=True)
    return Gazetteer((name, "", province, zone) for name, province, zone in entries if zone >= 0)


def _rank(name: str, features: "GeoDataFrame", field: str | None) -> tuple[bool, ...]:
    """Return a sort key that is higher the more a layer looks like one of health zones.

    It goes by the layer's fields and its name.
    """
    fields = pd.DataFrame(features.drop(columns=features.geometry.name)).rename(columns=str)
    if not features.geom_type.isin(_OUTLINES).any() or (field and field not in fields):
        return (False,)
    zones = _names(fields, "zone", field, "")
    headed = any(
        meaning(key) == "zone" or key in _FIELDS["zone"][:4] for key in map(header_key, fields)
    )
    return (
        any(zones) and not all(map(likely_province, zones)),
        headed or any(org_unit(zone).level == "zone" for zone in zones),
        bool(re.search(r"zone|(?<![a-z])(?:zs|hz)(?![a-z])", name.lower())),
    )


def _without_dressing(names: dict[str, list[str]], fields: pd.DataFrame) -> dict[str, list[str]]:
    """Return the zone, province and area names without the prefix and level that DHIS2 adds.

    A DHIS2 map can hold several levels. Among zones, outlines of other levels get a blank name. In
    a map of health areas alone, each area's parent is taken as its zone.
    """
    zones, areas = names["zone"], names["area"]
    levels = {org_unit(zone).level for zone in zones}
    parents = next((name for name in fields if header_key(name) == "parentname"), None)
    if parents and levels - {""} == {"area"}:
        areas, zones = zones, _names(fields, "zone", parents, "")
    units = [org_unit(zone) for zone in zones]
    if any(unit.level == "zone" for unit in units):
        zones = [unit.name if unit.level in ("zone", "") else "" for unit in units]
    provinces = [
        text if drc_province(text) else likely_province(text) or text or unit.province
        for text, unit in zip(names["province"], units, strict=True)
    ]
    return {"zone": zones, "province": provinces, "area": [plain_name(a, "area") for a in areas]}


def _names(fields: pd.DataFrame, role: str, field: str | None, source: str) -> list[str]:
    if field is not None and field not in fields:
        raise InputError(f"{source}: has no field {quoted(field)}. {suggestion(field, fields)}")
    if field is None:
        keys = {header_key(name): name for name in fields}
        usual = [key for key in keys if meaning(key) == role]
        if role == "province":
            usual += [key for key in keys if meaning(key) == "former_province"]
        usual += [*_FIELDS[role], *(_LAST_RESORTS if role == "zone" else ())]
        present = [keys[key] for key in usual if key in keys]
        # 'AREA' is often square kilometres, and 'ZS' a code.
        worded = [name for name in present if not pd.api.types.is_numeric_dtype(fields[name])]
        field = next(iter(worded or (present if role == "zone" else [])), None)
    if field is None:
        return [""] * len(fields)
    return [tidy(str(name)) for name in fields[field].astype(object).fillna("")]
