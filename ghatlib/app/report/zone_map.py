"""This module simplifies the zones' outlines for the explorer's map."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ghatlib.app.report.svg import path_through

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SIZE = 4000  # of the longer side, which is fine enough to show one province
_TOLERANCE = 1.5


def outlined(
    areas: Mapping[str, str], outlines: "GeoDataFrame", country: "GeoDataFrame"
) -> dict[str, Any]:
    """Return the shapes of the explorer's map, as SVG paths and coordinates.

    ``places`` has the zones by label, ``land`` is the country behind them, and ``names`` has each
    province's name and where to write it.
    """
    import shapely

    west, south, east, north = country.total_bounds
    stretch = np.array([math.cos(math.radians((south + north) / 2)), -1])
    scale = stretch * _SIZE / max((east - west) * stretch[0], north - south)

    def placed(shapes: Any) -> np.ndarray:
        return shapely.transform(shapes.to_numpy(), lambda xy: (xy - (west, north)) * scale)

    def path(shapes: Any, holes: bool = True) -> str:
        parts = shapely.get_parts(shapely.simplify(shapes, _TOLERANCE))
        rings = shapely.get_rings(parts) if holes else shapely.get_exterior_ring(parts)
        points = (np.rint(shapely.get_coordinates(ring)).astype(int) for ring in rings)
        return "".join(f"{path_through(each[:-1])}z" for each in points)

    def middle(shape: Any) -> list[int]:
        centre, scattered = shape.centroid, shape.geom_type != "Polygon"
        point = centre if scattered or shape.contains(centre) else shape.representative_point()
        return [round(point.x), round(point.y)]

    zones = dict(zip(outlines.index, placed(outlines.geometry), strict=True))
    land, provinces = placed(country.geometry), country["province"].to_numpy()
    grouped = _by_area({label: areas[label] for label in zones})
    return {
        "outlined": True,
        "gaps": bool(shapely.area(list(zones.values())).sum() < 0.999 * shapely.area(land).sum()),
        "box": _box(shapely.total_bounds(land)),
        # Outer rings only: neighbours that do not quite meet leave slivers inside a province.
        "land": path(
            [shapely.union_all(land[provinces == n]) for n in np.unique(provinces)], False
        ),
        "names": [
            [area, *middle(shapely.union_all([zones[label] for label in labels]))]
            for area, labels in grouped.items()
            if area
        ],
        "places": {
            label: {"path": path(shape), "at": middle(shape), "box": _box(shape.bounds)}
            for label, shape in zones.items()
        },
    }


def _by_area(areas: Mapping[str, str]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for label, area in areas.items():
        grouped[area].append(label)
    return dict(sorted(grouped.items()))


def _box(bounds: Any) -> list[int]:
    return [round(each) for each in bounds]
