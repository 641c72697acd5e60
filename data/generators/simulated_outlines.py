"""The outlines of an island that does not exist, for the simulated examples."""

import json
from collections import Counter

import numpy as np
import shapely

CENTRE = np.array([-18.0, -14.0])  # longitude and latitude, in the open Atlantic


def island(rng: np.random.Generator) -> shapely.Polygon:
    angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    waves = np.arange(2, 25)[:, None]
    ripples = np.cos(waves * angles + rng.uniform(0, 2 * np.pi, waves.shape)) * 0.26 / waves**1.2
    coast = 5 * (1 + ripples.sum(axis=0)) * np.array([1.25 * np.cos(angles), np.sin(angles)])
    return shapely.Polygon(coast.T + CENTRE)


def cells_around(points: np.ndarray, land: shapely.Polygon) -> np.ndarray:
    """Each point's Voronoi cell, in the points' order."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=land))
    _, order = shapely.STRtree(cells).query(shapely.points(points), predicate="within")
    return shapely.intersection(cells[order], land)


def share_out(points: np.ndarray, among: np.ndarray, sizes: list[int]) -> list[np.ndarray]:
    """Groups of these sizes, by cutting the points across their longer side again and again."""
    if len(sizes) == 1:
        return [among]
    side = np.ptp(points[among], axis=0).argmax()
    ordered = among[points[among, side].argsort()]
    half = np.abs(np.cumsum(sizes) - len(among) / 2).argmin() + 1
    first, second = np.split(ordered, [sum(sizes[:half])])
    return share_out(points, first, sizes[:half]) + share_out(points, second, sizes[half:])


def outlines(rng: np.random.Generator, sizes: list[int]) -> list[np.ndarray]:
    """For each province, so many outlines, roughly in order of distance from one focus."""
    land = island(rng)
    points = rng.uniform(land.bounds[:2], land.bounds[2:], (10 * sum(sizes), 2))
    points = points[shapely.contains_xy(land, points)][: sum(sizes)]
    for _ in range(2):  # Lloyd's relaxation, which evens out the cells
        points = shapely.get_coordinates(shapely.centroid(cells_around(points, land)))
    cells = shapely.set_precision(cells_around(points, land), 0.001)
    provinces = []
    for group in share_out(points, np.arange(len(points)), sizes):
        distances = np.linalg.norm(points[group] - points[rng.choice(group)], axis=1)
        provinces.append(cells[group[np.argsort(distances * rng.lognormal(0, 0.3, len(group)))]])
    return provinces


def geojson_text(name: str, places: list[tuple[str, str]], rng: np.random.Generator) -> str:
    """From each zone's name and province. A province's zones come together."""
    sizes = list(Counter(province for _, province in places).values())
    features = [
        {
            "type": "Feature",
            "properties": {"zone": zone, "province": province},
            # GeoJSON wants outer rings anticlockwise, and normalising makes them clockwise.
            "geometry": shapely.geometry.mapping(shape.normalize().reverse()),
        }
        for (zone, province), shape in zip(
            places, np.concatenate(outlines(rng, sizes)), strict=True
        )
    ]
    lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    return f'{{"type":"FeatureCollection","name":"{name}","features":[\n{lines}\n]}}\n'
